"""The main job, beside importing the libraries that it cannot do without."""

import subprocess
import sys
from tempfile import TemporaryDirectory

from timing import finish, report, side_by_side

with TemporaryDirectory() as folder:
    imports, job = side_by_side(
        ["-c", "import pyomo.environ, cvxpy, pandas"], ["-m", "verifier", "certify", "--algo", "r-pf", "--out", folder]
    )
print(f"imports {imports.seconds:.2f} s, certify {job.seconds:.2f} s")
report("certify over imports", job.seconds / imports.seconds, at_most=3)
report("certify, peak MB", job.megabytes, at_most=1000)

log = subprocess.run([sys.executable, "-X", "importtime", "-m", "verifier", "--help"], capture_output=True, text=True)
loaded = {line.rpartition("|")[2].strip() for line in log.stderr.splitlines()}
report("heavy libraries that --help imports", len(loaded & {"pyomo", "cvxpy", "pandas"}), at_most=0)
finish()
