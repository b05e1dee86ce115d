import math
import random
from collections import defaultdict

import numpy as np
from oracle import random_blocks, random_setting, singles
from pytest import approx

from verifier.algorithms import r_pf
from verifier.algorithms.engine import Engine
from verifier.algorithms.rounding import chances, coin_tosses, round_rows


def test_exact_marginals_are_the_shares_and_the_count_stays_beside_their_total():
    rng = random.Random(1)
    for _ in range(200):
        paths, total = {0: 1.0}, 0.0
        for share in [rng.choice([0, 1, 0.5, 0.25, rng.random()]) for _ in range(25)]:
            after, marginal = defaultdict(float), 0.0
            for sold, weight in paths.items():
                chance = chances(total % 1, share)[sold > math.floor(total)]
                marginal += weight * chance
                after[sold + 1] += weight * chance
                after[sold] += weight * (1 - chance)
            total += share
            paths = {sold: weight for sold, weight in after.items() if weight > 1e-13}
            assert marginal == approx(share, abs=1e-10)
            assert paths.keys() <= {math.floor(total), math.ceil(total)}


def test_sampled_runs_have_those_marginals():
    shares = [0.3, 0.9, 0.05, 0.75, 0.5, 0.6]
    tosses = np.array(list(coin_tosses(shares, 100_000, np.random.default_rng(0))))
    assert tosses.mean(axis=1) == approx(shares, abs=0.006)
    assert set(tosses.sum(axis=0)) == {3, 4}


class AlwaysAccepts:
    def random(self, size):
        return np.zeros(size)


def test_drift_never_sells_one_more():
    shares = np.array([0.1, 0.2, 0.7 + 1e-15, 1.0])
    assert round_rows(shares, 3, AlwaysAccepts()).sum() == 3
    assert round_rows(shares, 2, AlwaysAccepts()).sum() == 2


def test_the_budget_holds_on_every_path_even_the_greediest():
    rng = random.Random(2)
    for _ in range(150):
        setting = random_setting(rng)
        policy = r_pf.design(setting, rng.choice([0, 1, rng.random()]))
        units = np.array(Engine(policy).units(singles(random_blocks(rng, setting, 30))))
        assert units.sum() <= setting.budget + 1e-9
        for coins in (AlwaysAccepts(), np.random.default_rng(0)):
            assert round_rows(units, policy.pool_units, coins).sum() <= setting.budget
