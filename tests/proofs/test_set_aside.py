import random
from dataclasses import replace
from itertools import product

import pytest
from oracle import algorithm_3, brute_beta, random_setting
from pytest import approx
from set_aside_cases import CaseSubject

import verifier
from verifier.adversary.hunt import Hunt
from verifier.adversary.search import Plan, Target, search
from verifier.adversary.subjects import PoolSubject
from verifier.algorithms import r_pf
from verifier.algorithms.curve import Curve, Ramp, Step
from verifier.checker import Rejected
from verifier.checker import pools as exact_pools
from verifier.checker import setting as checked
from verifier.checker.set_aside import set_aside
from verifier.problem.blocks import Block
from verifier.problem.flags import make_setting
from verifier.problem.metrics import Measure
from verifier.proofs.lemmas import beta_bound
from verifier.proofs.set_aside import Shape, set_aside_bound, shape_of

BETA = Measure("beta")


def policies(seed, count, budgets=(1, 2, 3, 5, 10, 25, 60, 200)):
    rng = random.Random(seed)
    for _ in range(count):
        yield r_pf.design(random_setting(rng, budgets), rng.choice([0, rng.random(), rng.random() ** 3]))


def worst(subject):
    search(hunt := Hunt(subject, [BETA]), {BETA: Target()}, Plan(effort="quick"), lambda: None)
    return hunt.worst(BETA)


def test_no_search_passes_the_bound_and_each_comes_near_it():
    for policy in policies(1, 30):
        found, upper = worst(PoolSubject(policy)), set_aside_bound(shape_of(policy)).upper
        assert upper / 1.005 <= found.figure <= upper * (1 + 1e-12), (policy.setting, policy.params, found)


def test_no_instance_passes_the_bound_of_its_own_case():
    for policy in policies(2, 30):
        assert worst(CaseSubject(policy)).figure <= 1 + 1e-12, (policy.setting, policy.params)


def test_that_search_would_notice_a_lemma_that_is_slightly_wrong(monkeypatch):
    sound = Shape._dear_agents
    monkeypatch.setattr(Shape, "_dear_agents", lambda *case: (sound(*case)[0], sound(*case)[1] - 0.05))
    assert worst(CaseSubject(r_pf.design(make_setting(), 0.5))).figure > 1 + 1e-6


@pytest.mark.parametrize(("budget", "b"), [(1, 0.3), (2, 0), (3, 0.1), (4, 0.5)])
def test_every_small_instance_by_the_papers_algorithm_and_brute_force(budget, b):
    setting = make_setting(budget, [2, 2])
    upper = set_aside_bound(shape_of(r_pf.design(setting, b))).upper
    kinds = [Block(value, labels, 1) for value in (1.0, 2.0) for labels in (1, 2, 3)]
    instances = (agents for length in range(1, 5) for agents in product(kinds, repeat=length))
    assert 1 < max(brute_beta(setting, agents, algorithm_3(setting, b, agents)) for agents in instances) <= upper + 1e-9


def test_the_checker_agrees_and_the_bound_is_under_the_general_lemma_and_the_corollary():
    for policy in policies(3, 150, budgets=(1, 3, 10, 100, 10**4, 10**9)):
        setting, bound, published = policy.setting, set_aside_bound(shape_of(policy)), policy.published["beta"]
        exact = set_aside(exact_pools.Policy(policy.to_dict(), checked.Setting(setting.to_dict())), bound.proof)
        corollary = published + max(0, (setting.size - 1) / setting.size - published / setting.budget)
        assert bound.upper == approx(float(exact), rel=1e-12)
        assert bound.upper <= min(corollary, beta_bound(policy).upper) * (1 + 1e-12)


def test_a_range_of_n_covers_each_n_in_it():
    for policy in policies(4, 40, budgets=(12,)):
        shape = shape_of(policy)
        for k in range(1, 2 if policy.setting.single_label else policy.setting.size + 1):
            for low, n, high in (ends for ends in product(range(13), repeat=3) if ends[0] <= ends[1] <= ends[2]):
                assert shape.bound(k, n, n) <= shape.bound(k, low, high) * (1 + 1e-12)


def misshapen(policy):
    first, *rest, shared = policy.pools
    larger = Curve([Step(1.0, 3.0)], [Ramp(1.0, 5.0, 3.0)])
    yield replace(policy, pools=[first._replace(curve=larger), *rest, shared])
    yield replace(policy, pools=[first._replace(curve=Curve(first.curve.steps)), *rest, shared])
    yield replace(policy, pools=[first._replace(tier=0), *rest, shared])
    yield replace(policy, pools=[first, *rest, shared._replace(tier=1)])
    yield replace(policy, pools=[first, *rest, shared, shared])
    yield replace(policy, pools=[*rest, shared])
    yield replace(policy, pools=[shared])
    yield replace(policy, quota_phase=True)


def test_pools_of_another_shape_never_get_this_lemma():
    policy = r_pf.design(make_setting(), 0.5)
    proof = set_aside_bound(shape_of(policy)).proof
    for other in misshapen(policy):
        assert shape_of(other) is None
        with pytest.raises(Rejected, match="shape"):
            set_aside(exact_pools.Policy(other.to_dict(), checked.Setting(policy.setting.to_dict())), proof)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda cuts: cuts[1:], "omits"),
        (lambda cuts: [cuts[0][1:], *cuts[1:]], "do not cover"),
        (lambda cuts: [[0, 5, 2], *cuts[1:]], "do not cover"),
        (lambda cuts: [[0, 1], *cuts[1:]], "more than the upper bound"),
    ],
)
def test_forged_cuts_are_rejected(default_result, change, reason):
    document = default_result.to_dict()
    (row,) = [row for row in document["results"] if (row["metric"], row["params"]) == ("beta", {"b": 0.5})]
    row["proof"]["cuts"] = change(row["proof"]["cuts"])
    assert reason in verifier.check(document).reason


def test_what_the_tighter_bound_settles():
    assert verifier.certify("r-pf", b=0.9, claims={"beta": "published"}, require_proof=True, effort="quick").passed
    one_class = verifier.certify("r-pf", theta=[7], b=0.4, effort="quick")
    assert one_class.bracket("beta").upper == approx(one_class.bracket("alpha").upper)
    assert verifier.certify("lila-pf", effort="quick").bracket("robustness").upper == approx(9.995632)
