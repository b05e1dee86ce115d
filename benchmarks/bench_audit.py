"""Audit a large CSV, beside `pandas.read_csv` on the same file. Each is a whole process, start-up included."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import finish, python, report, side_by_side


def write_log(path, rows, accepted_share):
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    labels = np.array(["east", "west", "north", "east|senior", "west|senior", "north|senior"])
    columns = {"value": rng.lognormal(5, 0.8, rows).round(2), "labels": labels[rng.integers(0, 6, rows)]}
    pd.DataFrame(columns | {"accepted": (rng.random(rows) < accepted_share).astype(int)}).to_csv(path, index=False)


def costs(folder, rows, accepted_share):
    log = Path(folder, "log.csv")
    python(__file__, log, rows, accepted_share)  # in a process of its own, whose memory the others do not inherit
    reading, auditing = side_by_side(
        ["-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", log],
        ["-m", "verifier", "audit", log, "--decision", "accepted", "--out", folder],
        repeats=5,
    )
    print(f"{rows:,} rows, {accepted_share:.0%}: read_csv {reading.seconds:.2f} s, audit {auditing.seconds:.2f} s")
    return reading, auditing


if len(sys.argv) > 1:
    write_log(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]))
    sys.exit()
with TemporaryDirectory() as folder:
    for share in (0.01, 0.5):
        small, (reading, large) = costs(folder, 10**6, share)[1], costs(folder, 10**7, share)
        report("  audit over read_csv, ten million rows", large.seconds / reading.seconds, at_most=3)
        report("  peak MB", large.megabytes, at_most=2000)
        report("  time at ten million over time at one million", large.seconds / small.seconds, at_most=10)
finish()
