"""Slow, literal routes that share no code with the product, and seeded random cases."""

import math
from itertools import combinations, combinations_with_replacement
from pathlib import Path

from verifier.algorithms.curve import Curve, Ramp, Step
from verifier.algorithms.policy import Pool, PoolPolicy
from verifier.problem.blocks import Block
from verifier.problem.flags import make_setting

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
CASES = FIXTURES / "cases"
SMALL = ROOT / "instances" / "examples" / "small.csv"


def classes(block):
    return [j for j in range(block.labels.bit_length()) if block.labels >> j & 1]


def singles(blocks):
    return [block._replace(size=1) for block in blocks for _ in range(block.size)]


def algorithm_3(setting, b, agents):
    """The paper's relaxation phase, an agent at a time, with the level h found by bisection."""
    size, budget = setting.size, setting.budget
    ratios = sorted(1 + math.log(theta) for theta in setting.thetas)
    weight = sum(ratios) if setting.single_label else sum((size - j) * ratio for j, ratio in enumerate(ratios))
    used, shared, shares = {}, 0.0, []
    for agent in agents:
        reach = budget * (1 - b) / weight * (1 + math.log(agent.value))
        levels = {pair: used.get(pair, 0.0) for pair in combinations_with_replacement(classes(agent), 2)}
        low, high = 0.0, reach
        for _ in range(80):
            middle = (low + high) / 2
            low, high = (middle, high) if sum(max(middle - z, 0) for z in levels.values()) <= 1 else (low, middle)
        own = sum(max(low - z, 0) for z in levels.values())
        used.update({pair: max(z, low) for pair, z in levels.items()})
        extra = max(0, min(1 - own, budget * b / ratios[-1] * (1 + math.log(agent.value)) - shared))
        shared += extra
        shares.append(own + extra)
    return shares


def subsets(agents, budget):
    return (chosen for size in range(min(budget, len(agents)) + 1) for chosen in combinations(agents, size))


def brute_opt(setting, agents):
    def meets_quotas(chosen):
        return all(sum(j in classes(a) for a in chosen) >= quota for j, quota in enumerate(setting.minimums))

    return max((sum(a.value for a in c) for c in subsets(agents, setting.budget) if meets_quotas(c)), default=None)


def brute_beta(setting, agents, shares):
    ours = [
        sum(a.value * x for a, x in zip(agents, shares, strict=True) if j in classes(a)) for j in range(setting.size)
    ]

    def ratio(chosen):
        theirs = [sum(a.value for a in chosen if j in classes(a)) for j in range(setting.size)]
        return sum(0 if not y else y / x if x else math.inf for y, x in zip(theirs, ours, strict=True)) / setting.size

    return max(map(ratio, subsets(agents, setting.budget)))


def random_setting(rng, budgets=(1, 2, 3, 5, 10, 40), quotas=False, most_classes=4):
    size, budget = rng.randint(1, most_classes), rng.choice(budgets)
    theta = [rng.choice([1, 2, 2, 5, round(rng.uniform(1, 30), 2)]) for _ in range(size)]
    minimums = [0] * size
    for _ in range(rng.choice([0, budget, rng.randint(0, budget), budget // 4]) if quotas else 0):
        minimums[rng.randrange(size)] += 1
    return make_setting(budget, theta, minimums, rng.random() < 0.3)


def random_blocks(rng, setting, most_blocks=6, most_size=4):
    blocks = []
    for _ in range(rng.randint(1, most_blocks)):
        labels = 1 << rng.randrange(setting.size) if setting.single_label else rng.randint(1, setting.everyone)
        top = setting.ceiling(labels)
        value = rng.choice([1.0, top, min(top, 2.0), rng.uniform(1, top)])
        blocks.append(Block(value, labels, rng.randint(1, most_size)))
    return blocks


def random_pool_policy(rng, setting):
    """Any tiers, labels, steps and ramps; it need not fit the budget."""
    pools = []
    for _ in range(rng.randint(1, 5)):
        scale = setting.budget / 6
        prices = [1.0, 1.0, 2.0, rng.uniform(1, 6)]
        steps = [Step(rng.choice(prices), rng.choice([1.0, scale * rng.random()])) for _ in range(rng.randint(0, 3))]
        ramps = [Ramp(*sorted([rng.choice(prices), rng.uniform(1, 9)]), scale * rng.random()) for _ in range(2)]
        requires = rng.choice([0, 1 << rng.randrange(setting.size), rng.randint(0, setting.everyone)])
        pools.append(Pool(requires, rng.randint(1, 2), Curve(steps, ramps[: rng.randint(0, 2)])))
    return PoolPolicy("random.toml", setting, pools, quota_phase=rng.random() < 0.7)
