"""The certificate checker. It imports the standard library and python-flint, and trusts nothing else.

Start at `certificate.py`.
"""

from verifier.checker.certificate import Findings, Verified, check_certificate, digest, witness_floor
from verifier.checker.floors import check_floor, proven_floor
from verifier.checker.reading import Rejected
from verifier.checker.stored import FORMAT
from verifier.checker.witness import CONFIDENCE

__all__ = [
    "CONFIDENCE",
    "FORMAT",
    "Findings",
    "Rejected",
    "Verified",
    "check_certificate",
    "check_floor",
    "digest",
    "proven_floor",
    "witness_floor",
]
