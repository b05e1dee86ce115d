"""`certify` on Python code with its proof, beside the search alone; and a model of 40,000 states."""

from pathlib import Path
from tempfile import TemporaryDirectory

from timing import finish, python, report, side_by_side

LITERATURE = Path(__file__).parent.parent / "instances" / "policies" / "literature.py"
WITH_PROOF = "from verifier.cli import launch; launch()"
SEARCH_ALONE = (
    "import verifier.certification.examiners as examiners, verifier.symbolic.drawing as drawing;"
    f"examiners.draw = lambda *_: drawing.Drawing(reason='not asked for');{WITH_PROOF}"
)
CASES = {"ExponentialThreshold": [], "TokenBucket": ["--budget", 20, "--theta", 10], "Ramp": ["--theta", 15]}

with TemporaryDirectory() as folder:
    for name, flags in CASES.items():
        job = ["certify", "--algo", f"{LITERATURE}:{name}", *flags, "--out", folder]
        proof, search = side_by_side(["-c", WITH_PROOF, *job], ["-c", SEARCH_ALONE, *job], repeats=1)
        print(f"{name}: with the proof {proof.seconds:.1f} s, the search alone {search.seconds:.1f} s")
        report("  the first over the second", proof.seconds / search.seconds, at_most=1)
    job = ["certify", "--algo", f"{LITERATURE}:Reserves", "--param", "reserve=7", "--require-proof", "--out", folder]
    large = python("-m", "verifier", *job)
    report("40,960 states, seconds", large.seconds, at_most=60)
    report("40,960 states, peak MB", large.megabytes, at_most=1000)
finish()
