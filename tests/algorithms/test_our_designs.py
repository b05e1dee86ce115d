"""release, nash and guard, against literal readings of their definitions and against brute force."""

import math
import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from oracle import brute_beta, brute_opt, classes, random_blocks, random_setting, singles
from pytest import approx

import verifier
from verifier.algorithms.engine import Engine
from verifier.algorithms.registry import built
from verifier.checker.pools import Policy
from verifier.checker.reading import working
from verifier.checker.replay import replay
from verifier.checker.setting import Setting
from verifier.problem import metrics
from verifier.problem.arrivals import Arrivals
from verifier.problem.blocks import Block
from verifier.problem.flags import make_setting
from verifier.problem.metrics import Measure
from verifier.proofs.bounds import Prover


@pytest.mark.parametrize(
    ("algo", "flags", "metric", "upper"),
    [
        ("release", {"quotas": 5}, "alpha", 3.763235),
        ("release", {"quotas": 20}, "alpha", 4.190741),
        ("release", {"budget": 10, "theta": [2, 8], "quotas": [3, 2]}, "alpha", 2.715470),
        ("release", {"budget": 1000, "theta": [2, 4, 8, 16], "quotas": [100, 50, 150, 100]}, "alpha", 4.167771),
        ("release", {"params": {"deterministic": True}}, "alpha", 3.758462),
        ("release", {"params": {"deterministic": True}, "quotas": 5}, "alpha", 3.816563),
        ("nash", {}, "beta", 4.757758),
        ("nash", {"budget": 10, "theta": [2, 8]}, "beta", 3.367506),
        ("nash", {"budget": 1000, "theta": [2, 4, 8, 16]}, "beta", 5.317102),
        ("guard", {"params": {"alpha": 4.5}, "quotas": 5}, "robustness", 4.5),
    ],
)
def test_the_known_figures_are_certified_and_attained(algo, flags, metric, upper):
    result = verifier.certify(algo, effort="quick", **flags)
    assert result.bracket(metric).upper == approx(upper, abs=1.5e-6) and result.bracket(metric).tight
    assert verifier.check(result, algo) and result.bracket("feasibility").upper == 0


def test_nash_keeps_the_alpha_that_it_is_given():
    result = verifier.certify("nash", params={"alpha": 6.157529}, require_proof=True, effort="quick")
    assert result.passed and result.bracket("beta").upper == approx(7.843788, abs=1.5e-6)
    for algo, least in (("nash", "3.708051"), ("guard", "3.758462")):
        with pytest.raises(verifier.InputError, match=least):
            verifier.certify(algo, params={"alpha": 3.7})
        assert verifier.Allocator(algo, params={"alpha": float(least)}).decide(1, "1")


def test_label_groups_lower_nashs_beta():
    def beta(**flags):
        return verifier.certify("nash", theta=[9] * 6, effort="quick", **flags).bracket("beta").upper

    assert beta(single_label=True) < beta(one_of=["1,2", "3,4,5,6"]) < 0.9 * beta()


def literal_nash(setting, scale, agents, slices=4000):
    credits, shares = [0.0] * setting.size, []
    for agent in agents:
        bought = 0
        while bought < slices:
            own = [credits[j] for j in classes(agent)]
            if (level := 1 / sum(1 / each for each in own) if all(own) else 0) >= scale * agent.value:
                break
            bought += 1
            for j in classes(agent):
                credits[j] += max(1, level / scale) / slices
        shares.append(bought / slices)
    return shares


def test_nash_sells_as_its_definition_does_in_thin_slices():
    rng = random.Random(0)
    for _ in range(12):
        policy = built("nash", setting := random_setting(rng, budgets=(5, 10)), {})
        agents = singles(random_blocks(rng, setting, 5, 2))
        assert Engine(policy).units(agents) == approx(literal_nash(setting, policy.credit, agents), abs=0.01)


def literal_guard(budget, theta, ratio, agents):
    """With no quotas, in exact arithmetic."""

    def slack(accepted, value):
        return sum(ratio * each - max(each - value, 0) for each in accepted) - budget * value

    def need(accepted):
        price = min(
            (ratio * sum(accepted) - sum(sorted(accepted)[len(accepted) - r :])) / (budget - r)
            for r in range(min(len(accepted), budget - 1) + 1)
        )
        steps = 0
        while price < theta:
            price, steps = price + ratio * max(price, 1) / budget, steps + 1
        return steps

    accepted, decisions = [], []
    for value, advised in agents:
        follows = advised and len(accepted) + 1 + need([*accepted, value]) <= budget
        decisions.append(slack(accepted, value) < 0 or follows)
        accepted += [value] * decisions[-1]
    return decisions


def test_guard_decides_as_its_definition_does():
    rng = random.Random(1)
    for _ in range(60):
        budget, theta, ratio = rng.choice([6, 12, 20]), rng.choice([4, 8]), rng.choice([4, 4.5, 6])
        chance = rng.random()
        agents = [
            (rng.choice([1, 2, theta, rng.uniform(1, 1 + (theta - 1) * at / 40)]), rng.random() < chance)
            for at in range(40)
        ]
        live = verifier.Allocator("guard", budget=budget, theta=theta, params={"alpha": ratio})
        exact = literal_guard(budget, theta, Fraction(ratio), [(Fraction(v), advised) for v, advised in agents])
        assert [live.decide(value, "1", advised) for value, advised in agents] == exact


def policies(setting):
    least = Prover(deterministic := built("release", setting, {"deterministic": True})).alpha.upper
    yield from (built("release", setting, {}), deterministic)
    yield from (built("guard", setting, {"alpha": least * room}) for room in (1 + 1e-9, 1.37))
    if not setting.reserved:
        yield from (built("nash", setting, {}), built("nash", setting, {"alpha": least * 1.1}))


def test_the_engine_the_compiled_loop_and_the_checker_agree():
    rng = random.Random(2)
    for _ in range(40):
        setting = random_setting(rng, quotas=rng.random() < 0.5)
        blocks = [block._replace(advice=rng.randint(0, 1)) for block in random_blocks(rng, setting, 10, 5)]
        for policy in policies(setting):
            units = Engine(policy).units(blocks)
            assert Engine(policy).table_units(Arrivals.of(blocks, setting.size), compiled=True)[0] == approx(units)
            assert sum(Engine(policy).units(singles(blocks))) == approx(sum(units))
            with working("", 1000):
                rows = [(b.value, frozenset(setting.labels(b.labels)), b.size, b.advice) for b in blocks]
                balls = replay(Policy(policy.to_dict(), Setting(setting.to_dict())), rows)
            assert list(map(float, balls)) == approx(units, abs=1e-9)


@pytest.mark.parametrize(
    "setting",
    [
        make_setting(3, [2, 4], [1, 1]),
        make_setting(3, [4, 2], [2, 0]),
        make_setting(2, [3, 3]),
        make_setting(3, [1, 2, 4], 1),
    ],
    ids=str,
)
def test_no_short_instance_passes_a_bound(setting):
    kinds = [Block(v, labels, 1) for labels in setting.domain.label_sets for v in {1.0, setting.ceiling(labels)}]
    rng, instances = np.random.default_rng(0), [each for n in (1, 2, 3) for each in product(kinds, repeat=n)]
    instances += [[kinds[at] for at in rng.integers(0, len(kinds), 7)] for _ in range(300)]
    optima = [(agents, opt) for agents in instances if (opt := brute_opt(setting, agents)) is not None]
    for policy in policies(setting):
        engine, (alpha, beta) = (
            Engine(policy),
            (Prover(policy).bound(Measure(kind)).upper for kind in ("alpha", "beta")),
        )
        for agents, opt in optima:
            units = engine.units([agent._replace(advice=int(rng.integers(2))) for agent in agents])
            assert opt <= alpha * metrics.welfare(agents, units) and sum(units) <= setting.budget + 1e-9
            assert metrics.shortfall(setting, agents, units) == 0
            assert beta == math.inf or brute_beta(setting, agents, units) <= beta


def test_no_run_of_floods_takes_nash_past_its_budget():
    rng, most = random.Random(3), 0
    for flags in (
        {},
        {"theta": [2, 3, 5, 9]},
        {"theta": [4] * 5, "one_of": ["1,2", "3,4,5"]},
        {"theta": [4] * 6, "one_of": ["1,2", "3,4,5,6"]},
    ):
        setting = verifier.Allocator("nash", **flags).setting
        engine, sets = Engine(built("nash", setting, {})), setting.domain.label_sets
        for _ in range(150):
            floods = [
                Block(v, labels, 100)
                for labels in rng.sample(sets, len(sets))
                for v in setting.domain.ladder(labels, 1)
            ]
            most = max(most, sum(engine.units(floods)))
    assert 95 < most <= 100


@pytest.mark.parametrize(
    ("algo", "path", "edit"),
    [
        ("nash", ("credit", "scale"), lambda scale: scale * 1.001),
        ("nash", ("credit", "tangents"), lambda _: None),
        ("nash", ("credit", "tangents"), lambda _: [1, 1, 1]),
        ("release", ("release",), lambda _: False),
        ("release", ("pools", 0, "tier"), lambda _: 2),
        ("guard", ("guard", "ratio"), lambda ratio: ratio * 0.9),
        ("guard", ("guard", "target", "ramps", 0, 2), lambda slope: slope * 3),
    ],
)
def test_check_rejects_an_edited_design(algo, path, edit):
    document = verifier.certify(algo, quotas=0 if algo == "nash" else 5, effort="quick").to_dict()
    place = document["policies"][0]
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = edit(place[path[-1]])
    assert not verifier.check(document)


def test_an_adversary_who_plays_guards_exact_prices_gains_nothing():
    rng = random.Random(4)
    for _ in range(600):
        live = verifier.Allocator("guard", budget=9, range="a=1..4,b=14..42", params={"alpha": 5.3})
        record, values, welfare = live._watch.record, [], 0.0
        for turn in range(20):
            advised = turn < rng.randint(2, 6)
            value = min(record.advised_from if advised else record.forced_from, 42) if turn < 11 else 42
            values.append(value := max(value, 1) if value <= 4 else max(value, 14))
            welfare += value * live.decide(value, "a" if value <= 4 else "b", advised)
        assert sum(sorted(values)[-9:]) <= 5.3 * welfare * (1 + 1e-9)


def test_guards_sums_do_not_drift():
    setting = verifier.Allocator("greedy", budget=200_000, levels=[0.1, 0.2, 0.4, 0.8]).setting
    floods = [Block(value, 1, 200_000) for value in (0.1, 0.2, 0.4, 0.8)]
    assert Engine(built("guard", setting, {"alpha": 2.5})).units(floods) == [80_000, 40_000, 40_000, 40_000]


@pytest.mark.parametrize("algo", ["release", "guard"])
def test_a_class_with_one_value_inside_anothers_range(algo):
    flags = {"budget": 4, "range": "a=1..10,b=2..2,c=1..10", "quotas": "a=1,b=0,c=1"}
    result = verifier.certify(algo, effort="quick", **flags)
    policy, agents = result.policies[0], [Block(2.0, 2, 1)] * 4 + [Block(1.0, 5, 1)]
    assert brute_opt(policy.setting, agents) <= result.results[0].upper * metrics.welfare(
        agents, Engine(policy).units(agents)
    )
