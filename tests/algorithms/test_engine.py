import math
import random

import numpy as np
import pytest
from oracle import algorithm_3, random_blocks, random_pool_policy, random_setting, singles
from pytest import approx

from verifier.algorithms import engine, r_pf
from verifier.algorithms.curve import Curve, Ramp, Step
from verifier.algorithms.engine import Engine
from verifier.algorithms.policy import Pool, PoolPolicy
from verifier.checker import pools as exact_pools
from verifier.checker import replay
from verifier.checker import setting as checked
from verifier.problem.arrivals import Arrivals
from verifier.problem.blocks import Block
from verifier.problem.flags import make_setting


def by_block(blocks, shares):
    shares = iter(shares)
    return [sum(next(shares) for _ in range(block.size)) for block in blocks]


def test_r_pf_in_blocks_is_the_papers_algorithm_agent_by_agent():
    rng = random.Random(1)
    for _ in range(200):
        setting, b = random_setting(rng), rng.choice([0, 1, rng.random()])
        blocks = random_blocks(rng, setting, 8)
        expected = by_block(blocks, algorithm_3(setting, b, singles(blocks)))
        assert Engine(r_pf.design(setting, b)).units(blocks) == approx(expected, abs=1e-9)


def test_any_pool_policy_gives_blocks_the_same_as_single_agents_and_as_the_checker():
    rng = random.Random(2)
    for _ in range(400):
        setting = random_setting(rng, quotas=True)
        policy, blocks = random_pool_policy(rng, setting), random_blocks(rng, setting, 10)
        units = Engine(policy).units(blocks)
        assert by_block(blocks, Engine(policy).units(singles(blocks))) == approx(units, abs=1e-9)
        exact = replay.replay(
            exact_pools.Policy(policy.to_dict(), checked.Setting(setting.to_dict())),
            [replay.Block(b.value, frozenset(setting.labels(b.labels)), b.size, 0) for b in blocks],
        )
        assert [float(ball) for ball in exact] == approx(units, abs=1e-7)


def test_the_compiled_loop_matches_the_interpreted_one(monkeypatch):
    rng = random.Random(3)
    for _ in range(60):
        setting = random_setting(rng, quotas=True)
        policy, blocks = random_pool_policy(rng, setting), random_blocks(rng, setting, 30)
        arrivals = Arrivals.of(blocks, setting.size)
        plain = Engine(policy).table_units(arrivals)
        with monkeypatch.context() as patch:
            patch.setattr(engine, "COMPILE_FROM_ROWS", 0)
            np.testing.assert_allclose(Engine(policy).table_units(arrivals), plain, atol=1e-12)


@pytest.mark.parametrize(("value", "units"), [(2.0, 3.0), (math.nextafter(2, 0), 0.0)])
def test_a_tie_buys(value, units):
    policy = PoolPolicy("p", make_setting(5, [4]), [Pool(0, 1, Curve([Step(2.0, 3.0)]))])
    assert Engine(policy).units([Block(value, 1, 5)]) == [units]


def test_cheapest_first_within_a_tier_and_tier_by_tier():
    dear, cheap = Curve([Step(3.0, 1.0)]), Curve([Step(1.0, 1.0)])
    blocks, setting = [Block(3.0, 1, 1), Block(1.0, 1, 1)], make_setting(2, [4])
    assert Engine(PoolPolicy("p", setting, [Pool(0, 1, dear), Pool(0, 1, cheap)])).units(blocks) == [1, 0]
    assert Engine(PoolPolicy("p", setting, [Pool(0, 1, dear), Pool(0, 2, cheap)])).units(blocks) == [1, 1]


def test_ramps_rise_to_a_common_price():
    pools = [Pool(1, 1, Curve(ramps=[Ramp(1.0, math.e, 1.0)])), Pool(2, 1, Curve(ramps=[Ramp(1.0, math.e, 3.0)]))]
    blocks = [Block(math.e, 3, 1), Block(math.e, 1, 1)]
    assert Engine(PoolPolicy("p", make_setting(4, [3, 3]), pools)).units(blocks) == approx([1, 0.75])


def test_one_agent_counts_towards_all_its_quotas():
    policy = PoolPolicy("p", make_setting(3, [2, 2], [1, 2]), [], quota_phase=True)
    assert Engine(policy).units([Block(1.0, 3, 1), Block(2.0, 1, 5), Block(2.0, 2, 5)]) == [1, 0, 1]
