"""Small random policies: no instance passes a bound, and the exact lemma is attained."""

import itertools
import math
import random

import pytest
from oracle import brute_beta, brute_opt
from pytest import approx

import verifier
from verifier.policies.choice import choose
from verifier.problem.blocks import Block

PRICES = (1.5, 2, 3)
TESTS = (
    "value >= {price}", "value > {price}", "2 * value < {price} + self.x", "'a' in labels", "len(labels) == 1",
    "self.sold < {n}", "self.x < {n}", "self.seen % 3 == {n}", "self.seen > {n}", "self.by['b'] < {n}",
    "self.price() <= value", "any(self.by[c] < 1 for c in labels)",
)  # fmt: skip
EFFECTS = ("pass", "self.x = min(self.x + 1, 2)", "self.x = 0", "self.x = int(value > {price})", "self.best += value")
TEMPLATE = """class Policy:
    def __init__(self, setting, rng):
        self.sold = self.x = self.seen = self.best = 0
        self.by, self.budget = {{"a": 0, "b": 0}}, setting.budget
    def price(self):
        return 1 + self.sold * 0.5
    def decide(self, value, labels):
        self.seen += 1
        if self.sold < self.budget and (self.sold < {free} or {}):
            share = min({share}, self.budget - self.sold)
            self.sold += share
            for c in labels:
                self.by[c] += share
            {}
            return share
        {}
        return 0
"""


def random_policy(rng):
    def some(choices):
        return rng.choice(choices).format(price=rng.choice(PRICES), n=rng.randint(0, 2))

    test = f"({some(TESTS)}) {rng.choice(['and', 'or', 'or not'])} ({some(TESTS)})"
    share = rng.choice(["1", "1", "1", "1 if value > 2 else 0.5"])
    return TEMPLATE.format(test, some(EFFECTS), some(EFFECTS), share=share, free=rng.choice([0, 1, 1]))


def worst_by_brute_force(box, values, length):
    setting, worst = box.setting, dict.fromkeys(("alpha", "beta", "feasibility"), 0)
    agents = [Block(value, labels, 1) for labels in setting.domain.label_sets for value in values]
    for instance in (each for size in range(1, length + 1) for each in itertools.product(agents, repeat=size)):
        if (opt := brute_opt(setting, instance)) is not None:
            policy = box.policy(setting, None)
            shares = [policy.decide(agent.value, frozenset(setting.labels(agent.labels))) for agent in instance]
            welfare = sum(agent.value * share for agent, share in zip(instance, shares, strict=True))
            served = sum(share for agent, share in zip(instance, shares, strict=True) if agent.labels & 1)
            worst["alpha"] = max(worst["alpha"], opt / welfare if welfare else math.inf)
            worst["beta"] = max(worst["beta"], brute_beta(setting, instance, shares))
            worst["feasibility"] = max(worst["feasibility"], sum(shares) - setting.budget, setting.minimums[0] - served)
    return worst


def hold(folder, seed):
    rng = random.Random(seed)
    (folder / "p.py").write_text(random_policy(rng))
    flags = rng.choice([{"theta": {"a": 4, "b": 4}}, {"levels": {"a": [1, 2, 4], "b": [1, 2, 4]}}])
    flags |= {
        "budget": rng.choice([1, 2, 2, 3]),
        "quotas": {"a": rng.choice([0, 0, 1])},
        "single_label": rng.random() < 0.4,
    }
    result = verifier.attack(f"{folder}/p.py:Policy", method="anneal", effort="quick", **flags)
    box = choose(f"{folder}/p.py:Policy").one_policy(result.setting)
    values = [1.0, 2.0, 4.0] if "levels" in flags else [1.0, math.nextafter(rng.choice(PRICES), 0), 4.0]
    for metric, figure in worst_by_brute_force(box, values, 4 if result.setting.single_label else 3).items():
        assert figure <= result.bracket(metric).upper
    assert result.bracket("alpha").lower == approx(result.bracket("alpha").upper)
    assert (result.bracket("feasibility").lower > 0) == (result.bracket("feasibility").upper > 0)


@pytest.mark.parametrize("seed", range(16))
def test_a_random_policy_against_brute_force(tmp_path, seed):
    hold(tmp_path, seed)
