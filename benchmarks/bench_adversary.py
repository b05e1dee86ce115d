"""The adversary beside two general optimisers, on beta of r-pf. All three call the same evaluator."""

import time
from contextlib import suppress

from hypothesis import HealthCheck, Phase, given, seed, settings, target
from hypothesis import strategies as st
from scipy.optimize import differential_evolution
from timing import finish, report

import verifier
from verifier.adversary.subjects import PoolSubject
from verifier.algorithms import r_pf
from verifier.problem.blocks import Block
from verifier.problem.flags import make_setting
from verifier.problem.metrics import Measure

SECONDS, BLOCKS = 10.0, 5
CASES = [(100, (5, 10, 15), 0.5, 12.435411), (500, (2, 2, 8, 8, 100), 0.6, 18.775417)]


class OutOfTime(BaseException):
    pass


class Peer:
    """Each block is three numbers in [0, 1]: its labels, its value and its size, the last two on a log scale."""

    def __init__(self, policy):
        self.subject, self.best, self.deadline = PoolSubject(policy), 0.0, time.perf_counter() + SECONDS

    def __call__(self, genes):
        if time.perf_counter() > self.deadline:
            raise OutOfTime
        setting, blocks = self.subject.setting, []
        for labels, value, size in zip(*[iter(map(float, genes))] * 3, strict=True):
            mask = 1 + min(int(labels * setting.everyone), setting.everyone - 1)
            blocks.append(Block(setting.ceiling(mask) ** value, mask, round(setting.budget**size)))
        figure = self.subject.figures(blocks, [Measure("beta")])[0]
        self.best = max(self.best, figure)
        return figure


def evolution(peer):
    for restart in range(10**6):
        differential_evolution(lambda genes: -peer(genes), [(0, 1)] * 3 * BLOCKS, seed=restart, tol=1e-6, polish=False)


def targeting(peer):
    @seed(0)
    @settings(
        max_examples=2000,
        database=None,
        deadline=None,
        phases=[Phase.generate, Phase.target],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.lists(st.tuples(*[st.floats(0, 1)] * 3), min_size=1, max_size=BLOCKS))
    def climb(blocks):
        target(peer([gene for block in blocks for gene in block]))

    for restart in range(10**6):
        seed(restart)(climb)()


verifier.certify("greedy", effort="quick")  # start-up aside
for budget, theta, b, best_known in CASES:
    policy = r_pf.design(make_setting(budget, theta), b)
    published = policy.published["beta"]
    print(f"B = {budget}, θ = {theta}, b = {b}: share of the best known excess over the published beta")
    for name, optimise in (("differential evolution", evolution), ("Hypothesis target()", targeting)):
        peer = Peer(policy)
        with suppress(OutOfTime):
            optimise(peer)
        print(f"  {name}: {max(0, peer.best - published) / (best_known - published):.1%} in {SECONDS:g} s")
    for method in ("anneal", "families,anneal"):
        start = time.perf_counter()
        lower = verifier.attack("r-pf", "beta", method=method, budget=budget, theta=theta, b=b).bracket("beta").lower
        share, seconds = (lower - published) / (best_known - published), time.perf_counter() - start
        print(f"  ours, {method}: {share:.1%} in {seconds:.2f} s, with shrinking, solvers and the checker")
    report("  share of the excess", share, at_least=0.99)
    report("  our time over theirs", seconds / SECONDS, at_most=0.1)
finish()
