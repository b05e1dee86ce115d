import math
import random

import cvxpy as cp
import numpy as np
from oracle import brute_beta, brute_opt, random_blocks, random_setting, singles
from pytest import approx

from verifier.models import fairness, solving
from verifier.models.fairness import solve_fairness
from verifier.models.offline import solve_offline
from verifier.models.optimum import best_allocation
from verifier.models.solving import Status
from verifier.problem import metrics, ranking
from verifier.problem.arrivals import Arrivals
from verifier.problem.blocks import Block


def test_formula_primal_dual_and_brute_force_agree():
    rng = random.Random(1)
    for _ in range(60):
        setting = random_setting(rng, budgets=(1, 2, 4, 20))
        agents = singles(random_blocks(rng, setting, 4, 2))
        shares = [rng.choice([0, 1, rng.random(), rng.random()]) for _ in agents]
        utilities, arrivals = metrics.utilities(setting, agents, shares), Arrivals.of(agents, setting.size)
        scores = arrivals.scores(np.array(utilities))
        solved, truth = solve_fairness(scores, arrivals.counts, setting.budget), brute_beta(setting, agents, shares)
        routes = [metrics.beta(setting, agents, utilities), ranking.beta(arrivals, np.array(utilities), setting.budget)]
        assert [*routes, solved.primal.value, solved.dual.value] == approx([truth] * 4)
        assert solved.relaxed.value == approx(setting.budget * scores.max())


def test_a_long_table_is_reduced_without_loss():
    rng = np.random.default_rng(0)
    scores = rng.random(10 * fairness.BAND)
    for counts in (np.ones(len(scores), dtype=np.int64), rng.integers(1, 4, len(scores))):
        for budget in (1, 2500, 4990, 20_000):
            solved, truth = solve_fairness(scores, counts, budget), np.sort(scores.repeat(counts))[-budget:].sum()
            assert [solved.primal.value, solved.dual.value] == approx([truth, truth])


def test_opt_under_quotas_matches_brute_force():
    rng, infeasible = random.Random(2), 0
    for _ in range(120):
        setting = random_setting(rng, budgets=(1, 2, 3, 4, 5), quotas=True)
        blocks = random_blocks(rng, setting, 5, 2)
        arrivals, truth = Arrivals.of(blocks, setting.size), brute_opt(setting, singles(blocks))
        status, taken = solve_offline(arrivals, setting.budget, setting.minimums)
        assert status is (Status.INFEASIBLE if truth is None else Status.OPTIMAL)
        if truth is None:
            infeasible += 1
        else:
            best, most = best_allocation(arrivals, setting.budget, setting.minimums)
            assert (arrivals.values @ taken, arrivals.values @ best, most) == (approx(truth), approx(truth), None)
            greedy = metrics.offline_allocation(setting, blocks)
            assert sum(greedy) <= setting.budget and metrics.shortfall(setting, blocks, greedy) == 0
    assert 10 < infeasible < 80


def test_opt_beats_the_greedy_cover_when_one_agent_fills_two_quotas():
    blocks = [Block(1.0, 3, 1), Block(1.1, 1, 1), Block(1.1, 2, 1), Block(9.0, 4, 2)]
    assert solve_offline(Arrivals.of(blocks, 3), 2, [1, 1, 0]).taken.tolist() == [1, 0, 0, 1]


def test_a_time_limit_is_a_status():
    rng = random.Random(3)
    blocks = [Block(rng.uniform(1, 9), rng.randint(1, 255), 1) for _ in range(400)]
    assert solve_offline(Arrivals.of(blocks, 8), 40, [25] * 8, time_limit=0).status is Status.LIMIT


def test_infeasible_unbounded_and_unfinished_convex_solves_are_statuses():
    x = cp.Variable(30)
    assert solving.solve_cvxpy(cp.Problem(cp.Minimize(0), [x >= 1, x <= 0]), cp.HIGHS)[:2] == (Status.INFEASIBLE, False)
    assert solving.solve_cvxpy(cp.Problem(cp.Minimize(cp.sum(x))), cp.CLARABEL)[:2] == (Status.UNBOUNDED, False)
    entropy = cp.Problem(cp.Maximize(cp.sum(cp.log(x))), [np.arange(1, 31) @ x <= 1])
    assert solving.solve_cvxpy(entropy, cp.CLARABEL, max_iter=1).status in (Status.LIMIT, Status.INACCURATE)
    assert solve_fairness(np.array([math.inf]), np.array([1]), 1).primal == (Status.UNBOUNDED, math.inf)
