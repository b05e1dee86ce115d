"""The certificate checker. It imports the standard library and python-flint, and trusts nothing else."""

from verifier.checker.certificate import FORMAT, Rejected, check_certificate, digest, witness_floor
from verifier.checker.witness import CONFIDENCE

__all__ = ["CONFIDENCE", "FORMAT", "Rejected", "check_certificate", "digest", "witness_floor"]
