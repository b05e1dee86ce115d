import math
import random
from fractions import Fraction

import numpy as np
import pytest
from oracle import random_setting
from pytest import approx
from scipy.optimize import linprog

import verifier
from verifier.adversary.forests import alpha_trees, beta_trees
from verifier.algorithms import r_gfq, r_pf
from verifier.certification.floor import floor_of
from verifier.checker import floors, proven_floor
from verifier.checker import setting as checked
from verifier.problem.domain import members
from verifier.problem.flags import make_setting
from verifier.problem.metrics import Measure
from verifier.problem.trees import ROOT, Multipliers
from verifier.proofs.bounds import Prover


def test_one_class_comes_within_half_a_per_cent_of_one_plus_ln_theta(cli):
    found = cli("floor", "--metric", "alpha", "--theta", 15, "--json").json["floor"]
    assert 0.995 * (1 + math.log(15)) <= found <= 1 + math.log(15)


@pytest.mark.parametrize("theta", [1, 15, 1e12])
@pytest.mark.parametrize("metric", ["alpha", "beta"])
def test_a_single_staircase_has_a_closed_form(metric, theta):
    assert floor_of(metric, make_setting(theta=[theta]), None, 100).floor == approx(
        1 + 100 * (1 - theta**-0.01), rel=1e-4
    )


def test_no_algorithm_attains_the_published_single_label_beta():
    assert 3.17 <= verifier.floor("beta", theta=[5, 10], single_label=True).floor <= 3.426452


def test_the_single_label_fixed_design_is_optimal():
    assert 0.99 * 3.895558 < verifier.floor("alpha", quotas=20, single_label=True, effort="quick").floor <= 3.895558


def test_a_tighter_alpha_costs_beta_and_an_impossible_one_is_infinite():
    betas = [verifier.floor("beta", alpha=alpha, effort="quick").floor for alpha in (None, 6, 4, 3)]
    assert betas[0] < betas[1] < betas[2] < betas[3] == math.inf


def test_no_floor_is_above_a_proven_bound():
    rng = random.Random(1)
    for _ in range(25):
        setting = random_setting(rng, quotas=True)
        assert floor_of("alpha", setting, None, 40).floor <= r_gfq.design(setting, fixed=True).design_ratio * (
            1 + 1e-12
        )
        prover = Prover(r_pf.design(setting := random_setting(rng), rng.choice([0, rng.random()])))
        alpha, beta = (prover.bound(Measure(kind)).upper for kind in ("alpha", "beta"))
        assert floor_of("beta", setting, alpha, 40).floor <= beta


def junk(rng, tree):
    def draw(*shape):
        return (rng.random(shape) * (rng.random(shape) < 0.5)).tolist()

    stops, size = len(tree.stops), tree.setting.size
    return Multipliers(draw(stops), draw(stops, size), draw(sum(len(s.rivals) for s in tree.stops)), draw(stops, size))


def test_the_verifiers_recursion_equals_a_linear_program():
    rng, setting = np.random.default_rng(0), make_setting(7, [2, 3, 5], [2, 1, 1])
    for tree in [*alpha_trees(setting, 4), *beta_trees(make_setting(7, [2, 3, 5]), 12)]:
        weights, paths = junk(rng, tree), np.eye(len(tree.blocks))
        for node, parent in enumerate(tree.parents):
            paths[node] += paths[parent] * (parent != ROOT)
        gains = sum(
            paths[stop.node]
            * [b.value * y + sum(b.value * s[j] + q[j] for j in members(b.labels)) for b in tree.blocks]
            for stop, y, q, s in zip(tree.stops, weights.alpha, weights.quotas, weights.slopes, strict=True)
        )
        best = -linprog(-gains, paths, [7] * len(paths), bounds=[(0, b.size) for b in tree.blocks]).fun
        exact = floors._Tree(tree.proof(weights)["tree"], checked.Setting(tree.setting.to_dict()))
        for stop, y, q, s in zip(tree.stops, weights.alpha, weights.quotas, weights.slopes, strict=True):
            exact.weigh(stop.node, Fraction(y), [*map(Fraction, s)], [*map(Fraction, q)])
        assert float(exact.most()) == approx(best - np.sum(np.array(weights.quotas) @ tree.setting.minimums))


def test_a_wrong_dual_only_weakens_the_floor():
    rng, setting = np.random.default_rng(1), make_setting(theta=[15])
    (alpha_tree,), (beta_tree,) = alpha_trees(setting, 20), beta_trees(setting, 20)
    for _ in range(30):
        weights = junk(rng, alpha_tree)
        proof = alpha_tree.proof(weights._replace(slopes=[[0.0]] * len(weights.slopes)))
        assert proven_floor("alpha", setting.to_dict(), None, proof) < 1 + math.log(15)
        assert proven_floor("beta", setting.to_dict(), 4, beta_tree.proof(junk(rng, beta_tree))) < 1 + math.log(15)


@pytest.mark.parametrize("flags", ["alpha --quotas 5", "beta", "beta --alpha 5", "beta --alpha 2"])
def test_check_verifies_a_floor(cli, flags):
    found = cli("floor", "--metric", *flags.split(), "--effort", "quick", "--out", "o", "--json").json
    assert "No online algorithm" in cli("check", "o").out
    higher = {"alpha": 3.8} if found["floor"] == "inf" else {"floor": found["floor"] * (1 + 1e-12)}
    assert "the weights" in verifier.check(found | higher).reason
    with pytest.raises(verifier.InputError, match="run `floor` again"):
        verifier.check({key: value for key, value in found.items() if key != "proof"})


@pytest.mark.parametrize(
    "flags", ["gamma", "beta --quotas 5", "alpha --alpha 4", "beta --alpha 0.5", "alpha --effort x"]
)
def test_bad_flags(cli, flags):
    assert cli("floor", "--metric", *flags.split()).status == 2
