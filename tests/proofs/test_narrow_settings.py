"""Ranges, levels and label groups bind both ends of a bracket. Brute force is the judge."""

import itertools
import random

import pytest
from oracle import brute_beta, brute_opt, singles
from pytest import approx

import verifier
from verifier.algorithms.engine import Engine
from verifier.checker import digest
from verifier.problem.blocks import Block

RESTRICTIONS = {
    "ranges": {"range": {"a": (2, 5), "b": (4, 9)}},
    "ranges apart": {"range": {"a": (0.1, 0.3), "b": (0.4, 0.9)}},
    "levels": {"levels": {"a": [100, 250], "b": [250, 400]}},
    "groups": {"theta": {"a": 2, "b": 4, "c": 4}, "one_of": ["a,b"]},
    "levels and groups": {"levels": {"a": [1, 3], "b": [3, 5], "c": [1, 3], "d": [5]}, "one_of": ["a,b", "c,d"]},
}


def kinds(flags):
    """Each agent who can arrive, from the flags' meaning alone. A range is sampled at its ends and its middle."""
    given = flags.get("levels") or flags.get("range") or {name: (1, top) for name, top in flags["theta"].items()}
    names, groups = list(given), [set(group.split(",")) for group in flags.get("one_of", [])]
    for size in range(1, len(names) + 1):
        for labels in itertools.combinations(names, size):
            low, high = max(given[name][0] for name in labels), min(given[name][-1] for name in labels)
            values = {low, (low + high) / 2, high} if low <= high else set()
            if "levels" in flags:
                values = set.intersection(*(set(given[name]) for name in labels))
            if all(len(group & set(labels)) == 1 for group in groups):
                yield from (
                    Block(float(value), sum(1 << names.index(n) for n in labels), 1) for value in sorted(values)
                )


def ratios(policy, agents):
    if (opt := brute_opt(policy.setting, agents)) is None:
        return {"alpha": 0, "beta": 0}
    shares = Engine(policy).units(agents)
    welfare = sum(agent.value * share for agent, share in zip(agents, shares, strict=True))
    return {"alpha": opt / welfare if welfare else float("inf"), "beta": brute_beta(policy.setting, agents, shares)}


def pools(flags, seed):
    rng, agents = random.Random(seed), list(kinds(flags))
    least, top = min(agent.value for agent in agents), max(agent.value for agent in agents)
    steps = f"steps = [{{ price = {least}, share = 0.3 }}, {{ price = {rng.uniform(least, top)}, share = 0.2 }}]"
    own = f"each_class = true\nsteps = [{{ price = {least}, share = 0.3 }}]\nramps = [{{ share = 0.2 }}]"
    return f"quota_phase = true\n[[pool]]\n{own}\n[[pool]]\ntier = 2\n{steps}"


@pytest.mark.parametrize("quotas", [0, {"a": 1}], ids=["no quotas", "quotas"])
@pytest.mark.parametrize("restriction", RESTRICTIONS)
@pytest.mark.parametrize("algo", ["r-pf", "d-gfq-fixed", "mine.toml"])
def test_brute_force_agrees_with_both_ends(tmp_path, monkeypatch, algo, restriction, quotas):
    monkeypatch.setattr("verifier.proofs.boxes.WORK", 120)  # at so small a budget the boxes spend all that they have
    flags = RESTRICTIONS[restriction]
    (tmp_path / "mine.toml").write_text(pools(flags, restriction))
    result = verifier.attack(
        tmp_path / algo if algo.endswith(".toml") else algo,
        "alpha,beta",
        method="families,anneal",
        budget=2,
        quotas=quotas,
        effort="quick",
        **flags,
    )
    allowed, (policy,) = list(kinds(flags)), result.policies
    runs = [[agent] * count for agent in allowed for count in (1, 2)]
    found = [ratios(policy, first + second) for first, second in itertools.product(runs, [[], *runs])]
    for bracket in result.results[:2]:
        assert max(each[bracket.metric] for each in found) <= bracket.lower * 1.001
        assert max(each[bracket.metric] for each in found) <= bracket.upper
        assert {block.labels for block in bracket.witness.blocks} <= {agent.labels for agent in allowed}
        assert ratios(policy, singles(bracket.witness.blocks))[bracket.metric] == approx(bracket.lower)


def booking_limits(path, limits):
    steps = ", ".join(f"{{ price = {price}, units = {units} }}" for price, units in limits.items())
    path.write_text(f"[[pool]]\nsteps = [{steps}]")
    return path


def test_booking_limits_on_four_fares_are_tight_and_the_best(tmp_path):
    fares = {"budget": 20, "levels": "1,2,4,8"}
    policy = booking_limits(tmp_path / "p.toml", {1: 8, 2: 4, 4: 4, 8: 4})
    alpha = verifier.certify(policy, claims={"alpha": 2.5}, effort="quick", **fares).bracket("alpha")
    assert (alpha.claims[0].verdict, alpha.tight) == ("certified", True)
    assert verifier.check(floor := verifier.floor("alpha", **fares)) and floor.floor == approx(2.5, rel=1e-9)


@pytest.mark.parametrize("ratio", [0.4, 0.75])
def test_two_fares_told_apart_by_label(tmp_path, ratio):
    fares = {"budget": 40, "levels": {"discount": 200 * ratio, "full": 200}}
    cheap = 40 / (2 - ratio)
    (path := tmp_path / "p.toml").write_text(
        f"[[pool]]\nsteps = [{{ price = 1, units = {cheap} }}]\n"
        f"[[pool]]\nrequires = ['full']\ntier = 2\nsteps = [{{ price = 1, units = {40 - cheap} }}]"
    )
    alpha = verifier.certify(path, effort="quick", **fares).bracket("alpha")
    assert [alpha.lower, alpha.upper, verifier.floor("alpha", **fares).floor] == approx([2 - ratio] * 3)


@pytest.mark.parametrize("algo", ["r-pf", "d-gfq", "r-gfq-fixed", "lila-pf", "lila-gfq", "greedy"])
def test_a_built_in_in_dollars_is_its_published_design_scaled(algo):
    flags = {"budget": 20, "effort": "quick", "method": "families"}
    plain = verifier.attack(algo, theta=[5, 10], **flags)
    dollars = verifier.attack(algo, range="120..600,120..1200", **flags)
    for ours, theirs in zip(dollars.results, plain.results, strict=True):
        assert [ours.upper, *(c.value for c in ours.claims)] == approx(
            [theirs.upper, *(c.value for c in theirs.claims)]
        )


def test_groups_tighten_a_proof():
    flags = {"theta": dict.fromkeys("fmyo", 5), "b": 0, "effort": "quick"}
    loose, grouped = (verifier.certify("r-pf", one_of=groups, **flags) for groups in (None, ["f,m", "y,o"]))
    assert grouped.bracket("alpha").upper == approx(loose.bracket("alpha").upper / 3)  # three pools are open, not one
    assert grouped.bracket("alpha").tight


@pytest.mark.parametrize(
    ("restriction", "edit", "reason"),
    [
        ("ranges", {"value": 1.9}, "outside what the setting allows"),
        ("ranges apart", {"labels": ["a", "b"]}, "no agent of the setting"),
        ("levels", {"value": 251}, "outside what the setting allows"),
        ("groups", {"labels": ["c"]}, "no agent of the setting"),
    ],
)
def test_the_checker_rejects_a_witness_outside_the_setting(restriction, edit, reason):
    result = verifier.certify("greedy", budget=2, effort="quick", **RESTRICTIONS[restriction]).to_dict()
    witness = result["results"][0]["witness"]
    witness["arrivals"][0] |= edit
    witness["digest"] = digest(result["setting"], witness)
    assert reason in verifier.check(result).reason


@pytest.mark.parametrize("restriction", RESTRICTIONS)
def test_every_method_family_and_floor_stays_inside(restriction):
    flags = RESTRICTIONS[restriction] | {"budget": 3}
    allowed = list(kinds(flags))
    found = verifier.attack(
        "r-gfq", "alpha", method="milp,exhaustive", quotas={"a": 1}, blocks=2, effort="quick", **flags
    )
    assert verifier.check(floor := verifier.floor("alpha", quotas={"a": 1}, effort="quick", **flags))
    assert floor.floor <= found.bracket("alpha").upper
    for family in ("i-gfq", "i-pf", "staircase", "flood", "lone-member", "random"):
        for block in (made := verifier.generate(family, **flags)).blocks:
            values = [agent.value for agent in allowed if agent.labels == block.labels]
            assert block.value in values if "levels" in flags else min(values) <= block.value <= max(values)
    assert verifier.run(made.to_frame(), "r-pf", **flags).alpha >= 1


@pytest.mark.parametrize(
    ("flags", "steps", "alpha"),
    [
        ({"budget": 2, "range": "a=10..10,c=0.5..10", "quotas": {"a": 2}}, "{ price = 0.5, share = 1 }", 1),
        ({"budget": 100001, "levels": [1, 1e6]}, "{ price = 1, units = 1e5 }, { price = 2, units = 0.1 }", 500005),
    ],
    ids=["a quota whose least value is high", "a small step that is lifted far"],
)
def test_a_bound_is_exact_in_awkward_units(tmp_path, flags, steps, alpha):
    (tmp_path / "p.toml").write_text(f"quota_phase = true\n[[pool]]\nsteps = [{steps}]")
    found = verifier.certify(tmp_path / "p.toml", effort="quick", **flags).bracket("alpha")
    assert (found.lower, found.upper) == approx((alpha, alpha), rel=1e-10)
