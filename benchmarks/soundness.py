"""Try to break the set-aside lemma: deep search on random settings, and exhaustive search on small ones."""

import argparse
import random
import sys
from itertools import product
from pathlib import Path

from timing import finish, report

from verifier.adversary.hunt import Hunt
from verifier.adversary.search import Plan, Target, search
from verifier.adversary.subjects import PoolSubject
from verifier.algorithms import r_pf
from verifier.problem.flags import make_setting
from verifier.problem.metrics import Measure
from verifier.proofs.set_aside import set_aside_bound, shape_of

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from set_aside_cases import CaseSubject

BETA = Measure("beta")
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--settings", type=int, default=500)
evaluations = 0


def worst(subject, plan):
    global evaluations
    search(hunt := Hunt(subject, [BETA]), {BETA: Target()}, plan, lambda: None)
    evaluations += hunt.evaluations
    return hunt.worst(BETA).figure


rng, gaps, cases = random.Random(0), [], []
for seed in range(parser.parse_args().settings):
    theta = [
        rng.choice([1, 2, 20 ** rng.random(), 100 ** rng.random()])
        for _ in range(rng.choice([1, 2, 2, 3, 3, 3, 4, 5, 6]))
    ]
    setting = make_setting(round(10 ** rng.uniform(0, 3.5)), theta, None, rng.random() < 0.3)
    policy = r_pf.design(setting, rng.choice([0, rng.random(), rng.random(), rng.random() ** 3]))
    gaps.append(
        set_aside_bound(shape_of(policy)).upper / worst(PoolSubject(policy), Plan(effort="deep", seed=seed)) - 1
    )
    cases.append(worst(CaseSubject(policy), Plan(["anneal"], seed=seed)))
print(f"{len(gaps)} random settings, {evaluations:,} instances")
report("settings where an instance passes the bound", sum(gap < -1e-12 for gap in gaps), at_most=0)
report("settings where one passes the bound of its own case", sum(case > 1 + 1e-12 for case in cases), at_most=0)
print(
    f"gap: largest {max(gaps):.3%}; over 0.1% in {sum(g > 1e-3 for g in gaps)}; closed in {sum(g < 1e-6 for g in gaps)}"
)

cases, evaluations = [], 0
for budget, theta, b, single in product((1, 2, 3, 4), ([1, 1], [2, 3], [1, 2, 2]), (0, 0.1, 0.5), (False, True)):
    subject = CaseSubject(r_pf.design(make_setting(budget, theta, None, single), b))
    cases.append(worst(subject, Plan(["exhaustive"], values=[1.0, 1.5, 2.0, 3.0], blocks=3)))
print(f"{len(cases)} small settings, all {evaluations:,} instances of up to 3 blocks")
report("settings where one passes the bound of its own case", sum(case > 1 + 1e-12 for case in cases), at_most=0)
finish()
