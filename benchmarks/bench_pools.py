"""How tight the brackets of random pool policies are, and how long they take."""

import argparse
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from timing import finish, report

import verifier

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from pool_cases import users_policy

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seeds", type=int, nargs="+", default=[0, 100], help="the first, and the one past the last")
parser.add_argument("--classes", type=int, nargs="+", default=[2, 3])
parser.add_argument("--narrow", action="store_true", help="with ranges, levels or a label group")
given = parser.parse_args()

gaps, seconds, undecided = {"alpha": [], "beta": []}, [], 0
with TemporaryDirectory() as folder:
    verifier.certify("greedy")  # loads the libraries
    for seed in range(*given.seeds):
        (file := Path(folder, "policy.toml")).write_text(users_policy(seed, given.classes, narrow=given.narrow))
        start = time.perf_counter()
        result = verifier.certify(file)
        seconds.append(time.perf_counter() - start)
        undecided += result.bracket("feasibility").claims[0].verdict == "open"
        for metric, found in gaps.items():
            bracket = result.bracket(metric)
            found.append(0 if bracket.tight else bracket.upper / bracket.lower - 1)
        print(
            f"seed {seed}: {seconds[-1]:.1f} s",
            *(f"{metric} {found[-1]:.2%}" for metric, found in gaps.items()),
            flush=True,
        )
for metric, found in gaps.items():
    report(f"share of {metric} brackets within 1%", sum(gap <= 0.01 for gap in found) / len(found), at_least=0.95)
    print(f"  the widest: {max(found):.1%}")
report("feasibility claims left open", undecided, at_most=0)
report("median seconds", median(seconds), at_most=2)
finish()
