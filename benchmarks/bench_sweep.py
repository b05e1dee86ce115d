"""A sweep of 200 cells on two workers, beside the same on one."""

from pathlib import Path
from tempfile import TemporaryDirectory

from timing import finish, python, report

GRID = f"""algo = "r-pf"
[grid]
budget = {list(range(10, 210, 10))}
b = {[step / 10 for step in range(10)]}
"""

with TemporaryDirectory() as folder:
    (grid := Path(folder, "grid.toml")).write_text(GRID)
    one, two = (python("-m", "verifier", "sweep", grid, "--workers", n, "--out", Path(folder, str(n))) for n in (1, 2))
    tables = {Path(folder, str(n), "sweep.csv").read_text() for n in (1, 2)}
print(f"one worker {one.seconds:.1f} s, two workers {two.seconds:.1f} s")
report("speed-up", one.seconds / two.seconds, at_least=1.6)
report("different tables", len(tables), at_most=1)
finish()
