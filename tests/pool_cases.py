"""Seeded pool policies of the kinds that users write: reserves, ladders and a shared pool."""

import random

from verifier.policies.pool_file import toml_value


def _curve(rng, units, top, least=1):
    """Its first units go at the least value."""
    first = max(1, round(units * rng.uniform(0.3, 0.8)))
    shape = rng.choice(["flat", "ladder", "ladder", "ramp"]) if units > first else "flat"
    if shape == "flat":
        return {"steps": [{"price": least, "units": units}]}
    steps = [{"price": least, "units": first}]
    if shape == "ramp":
        return {"steps": steps, "ramps": [{"from": least, "to": top, "units": units - first}]}
    cut = rng.randint(0, units - first)
    for size in filter(None, (cut, units - first - cut)):
        steps.append({"price": round(least * (top / least) ** rng.uniform(0.1, 0.9), 1), "units": size})
    return {"steps": steps}


def users_policy(seed, classes=(2, 3), budgets=(10, 20, 30, 50, 100), narrow=False):
    """As the text of a policy file. With `narrow`, it has ranges, levels or a label group."""
    rng = random.Random(seed)
    size, budget = rng.choice(classes), rng.choice(budgets)
    budget = max(budget, 3 * size) if max(budgets) > 9 else max(budget, size + 1)
    theta = {name: rng.choice([2, 3, 4, 5, 8, 10, 15]) for name in "abcdef"[:size]}
    reserves = {name: rng.randint(1, max(1, round(budget * 0.7 / size))) for name in theta}
    setting = {"budget": budget, "theta": theta, "single_label": rng.random() < 0.3}
    tiers, alike, spare = rng.choice([(1, 2), (1, 2), (1, 2), (2, 1), (1, 1)]), rng.random() < 0.4, budget
    if alike:
        reserves = dict.fromkeys(theta, min(reserves.values()))
        pools = [{"each_class": True, "tier": tiers[0], **_curve(rng, reserves["a"], min(theta.values()))}]
    else:
        pools = [{"requires": [name], "tier": tiers[0], **_curve(rng, reserves[name], theta[name])} for name in theta]
    spare -= sum(reserves.values())
    head = {}
    if rng.random() < 0.3:
        setting["quotas"] = {name: rng.randint(0, max(1, reserves[name] // 2)) for name in theta}
        if rng.random() < 0.3 and sum(setting["quotas"].values()) < spare:
            head["quota_phase"], spare = True, spare - sum(setting["quotas"].values())
    if spare > 0:
        pools.append({"tier": tiers[1], **_curve(rng, spare, max(theta.values()))})
    if narrow:
        _narrow(rng, setting)
    lines = [f"{key} = {toml_value(value)}" for key, value in (head | {"setting": setting, "pool": pools}).items()]
    return "\n".join(lines) + "\n"


def _narrow(rng, setting):
    way, theta = rng.choice(["range", "levels", "group"]), setting["theta"]
    if way == "group":
        setting |= {"single_label": False, "one_of": [["a", "b"]]}
        return
    del setting["theta"]
    if way == "range":
        setting["range"] = {name: [rng.choice([1, 1.5, min(top, 2.5)]), top] for name, top in theta.items()}
    else:
        setting["levels"] = {name: sorted({rng.choice([1, 1, 1.5]), 2, top}) for name, top in theta.items()}
