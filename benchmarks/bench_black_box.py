"""The planted faults and correct policies of the tests, at normal effort. `--seeds 20` repeats the correct ones."""

import argparse
import sys
import time
from pathlib import Path

from timing import finish, report

import verifier

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import planted

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seeds", type=int, default=1)
seeds = range(parser.parse_args().seeds)

seconds, escaped = {}, 0
for policy, (metric, flags) in planted.FAULTY.items():
    start = time.perf_counter()
    escaped += verifier.certify(policy, **flags).bracket(metric).claims[0].verdict != "refuted"
    seconds[policy.__name__] = time.perf_counter() - start
    print(f"{policy.__name__}: {seconds[policy.__name__]:.1f} s", flush=True)
report(f"of {len(seconds)} planted faults, those not refuted", escaped, at_most=0)
report("the slowest, in seconds", max(seconds.values()), at_most=20)
runs = [verifier.certify(policy, seed=seed, **flags) for policy, flags in planted.CORRECT.items() for seed in seeds]
report(f"of {len(runs)} runs on correct policies, those refuted", sum(not run.passed for run in runs), at_most=0)
finish()
