import math
import random

from flint import arb
from oracle import random_blocks, random_pool_policy, random_setting
from pytest import approx

from verifier.adversary.anneal import anneal
from verifier.adversary.hunt import Hunt
from verifier.adversary.subjects import PoolSubject
from verifier.algorithms import r_pf
from verifier.checker import bounds
from verifier.checker import pools as exact_pools
from verifier.checker import setting as checked
from verifier.problem.flags import make_setting
from verifier.problem.metrics import BASE_MEASURES
from verifier.proofs import lemmas
from verifier.proofs.bounds import Prover


def random_policies(seed, count):
    rng = random.Random(seed)
    for at in range(count):
        setting = random_setting(rng, quotas=at % 3 == 0)
        yield rng, random_pool_policy(rng, setting) if at % 2 else r_pf.design(setting, rng.choice([0, rng.random()]))


def test_no_instance_passes_an_upper_bound():
    finite = 0
    for rng, policy in random_policies(1, 60):
        hunt, prover = Hunt(PoolSubject(policy), list(BASE_MEASURES.values())), Prover(policy)
        for _ in range(20):
            hunt.visit(random_blocks(rng, policy.setting, 8, policy.setting.budget))
        for measure in hunt.measures:
            upper = prover.bound(measure).upper
            finite += upper < math.inf
            anneal(hunt, measure, 250, rng)
            assert hunt.worst(measure).figure <= upper + 1e-9, (policy, hunt.worst(measure))
    assert finite > 120


def feasibility(policy):
    return bounds.capacity(policy) if policy.quota_phase else bounds.reserves(policy)


def test_the_checker_derives_the_same_bounds():
    routes = {lemmas.alpha_bound: bounds.alpha, lemmas.beta_bound: bounds.beta, lemmas.capacity_bound: feasibility}
    for _, policy in random_policies(2, 200):
        exact = exact_pools.Policy(policy.to_dict(), checked.Setting(policy.setting.to_dict()))
        for ours, theirs in routes.items():
            assert ours(policy).upper == approx(float(arb(theirs(exact))), rel=1e-11)


def test_the_general_beta_lemma_gives_its_closed_forms():
    assert lemmas.beta_bound(r_pf.design(make_setting(), 0)).upper == approx(6.713845)
    assert lemmas.beta_bound(r_pf.design(make_setting(10), 0)).upper == approx(6.442461)
    assert lemmas.beta_bound(r_pf.design(make_setting(single_label=True), 0.5)).upper == approx(6.951782)
