import json
import math
import random
import tomllib
from itertools import product

import pytest
from oracle import CASES, ROOT, brute_beta, brute_opt, random_pool_policy, random_setting
from pool_cases import users_policy
from pytest import approx

import verifier
from verifier.algorithms import kernel
from verifier.algorithms.engine import Engine
from verifier.checker.boxes import Leaf
from verifier.checker.pools import Policy
from verifier.checker.reading import working
from verifier.checker.setting import Setting
from verifier.models.boxes import FLOOD, Market, Relaxation, Unbounded
from verifier.models.sparse import Solver
from verifier.policies.pool_file import PolicyFile
from verifier.problem import metrics
from verifier.problem.blocks import Block
from verifier.problem.metrics import Measure


@pytest.mark.parametrize(
    ("path", "alpha", "beta"),
    [
        (CASES / "protect-one.toml", 5.3448, math.inf),
        (CASES / "quota-by-reserve.toml", 6, 25),
        (CASES / "reserved-steps.toml", 6.6667, 20),
        (CASES / "class-ladders.toml", 8.3333, 10.4167),
        (CASES / "shared-first.toml", 5.70, 18.245),
        (ROOT / "instances" / "policies" / "reserved.toml", 25, 33.3333),
    ],
    ids=lambda each: getattr(each, "stem", ""),
)
def test_users_policies_close_to_half_a_per_cent(path, alpha, beta):
    result = verifier.certify(path, effort="quick")
    for bracket, figure in ((result.bracket("alpha"), alpha), (result.bracket("beta"), beta)):
        assert bracket.upper <= bracket.lower * 1.005 and bracket.lower == approx(figure, rel=0.005)
    assert result.bracket("feasibility").upper == 0


@pytest.mark.parametrize(("claim", "verdict"), [(10.4168, "certified"), (10.4166, "refuted")])
def test_it_works_on_until_an_asserted_claim_is_decided(claim, verdict):
    assert (
        verifier.certify(CASES / "class-ladders.toml", claims={"beta": claim}).bracket("beta").claims[0].verdict
        == verdict
    )


def test_a_search_that_stops_early_still_certifies(monkeypatch):
    monkeypatch.setattr("verifier.proofs.boxes.WORK", 8)
    result = verifier.certify(CASES / "class-ladders.toml", effort="quick")
    assert 10.5 < result.bracket("beta").upper < 12.875 and verifier.check(result)


def policy_of(seed, **kinds):
    file = PolicyFile.of(tomllib.loads(users_policy(seed, **kinds)), "policy.toml")
    return file.build(file.defaults.checked())


def random_run(rng, policy):
    domain, blocks = policy.setting.domain, []
    for labels in rng.choices(domain.label_sets, k=rng.randint(1, 7)):
        value = rng.choice([0, math.inf, rng.choice(policy.knots), domain.draw(labels, rng)])
        blocks.append(Block(domain.at_most(value, labels), labels, rng.choice([1, 1, 3, policy.setting.budget])))
    return blocks


def box_around(rng, policy, blocks, kind):
    """A case and a box that hold the run, or None if everyone is saturated."""
    setting, units, domain = policy.setting, Engine(policy).units(blocks), policy.setting.domain
    short = [at for at, block in enumerate(blocks) if units[at] < block.size]
    scores = metrics.scores(blocks, metrics.utilities(setting, blocks, units))
    if not short:
        return None
    worst = blocks[max(short, key=lambda at: scores[at] if kind == "beta" else blocks[at].value)]
    star = worst.labels if kind == "beta" else rng.choice([s for s in domain.smallest_with(0) if not s & ~worst.labels])
    box = {("value",): (worst.value * rng.choice([1, 0.9, 0]), worst.value * rng.choice([1.001, 1.3, math.inf]))}
    engine = Engine(policy)
    state, kinds = engine.fresh_state(), [engine.kind(block.labels) for block in blocks]
    room = [[0.0] * len(blocks) for _ in range(2)]
    kernel.serve(engine.layout, state, [b.value for b in blocks], kinds, [b.size for b in blocks], [-1.0] * 64, *room)
    for at, (pool, sold) in enumerate(zip(policy.pools, state.sold, strict=True)):
        prices = sorted({*policy.knots, *(b.value * side for b in blocks for side in (1, 1.001))})
        through = [0.0, *(p for p in prices if pool.curve.level(p) <= sold)]
        not_through = [*(p for p in prices if pool.curve.level(p) > sold + 1e-9), math.inf]
        box["pool", at] = float(rng.choice(through[-2:])), float(rng.choice(not_through[:2]))
    rival = metrics.rival_allocation(Measure(kind), setting, blocks, units)
    if kind == "beta":  # a block's saturated agents may be taken first
        floods = sum(max(taken - math.floor(own), 0) for taken, own in zip(rival, units, strict=True))
        box["count", star, FLOOD] = floods, floods
    return star, box, metrics.measure_of(Measure(kind), setting, blocks, units, rival)


@pytest.mark.parametrize("family", ["users", "narrow", "odd"])
def test_no_run_is_cut_off_by_a_box_that_holds_it(family):
    rng, solver, tried = random.Random(family), Solver(), 0
    for seed in range(40):
        odd = random_pool_policy(rng, random_setting(rng, (5, 10, 40), rng.random() < 0.4, 3))
        market = Market(policy := odd if family == "odd" else policy_of(seed, narrow=family == "narrow"))
        for kind in ("alpha", "beta") * 4:
            blocks = random_run(rng, policy)
            if not metrics.in_model(policy.setting, blocks) or not (held := box_around(rng, policy, blocks, kind)):
                continue
            star, box, ratio = held
            try:
                solution = solver.solve(program := Relaxation(market, kind, star, box))
            except Unbounded:
                continue
            with working(""):
                stored = Policy(policy.to_dict(), Setting(policy.setting.to_dict()))
                spelled = [
                    {" ".join(map(str, key)): each for key, each in pairs}
                    for pairs in (box.items(), solution.multipliers)
                ]
                checked = float(Leaf(stored, kind, frozenset(policy.setting.labels(star)), *spelled).bound())
            assert checked == approx(solution.bound / len(program.ratios), rel=1e-7) and checked >= ratio * (1 - 1e-9)
            tried += 1
    assert tried > 80


@pytest.mark.parametrize("seed", range(4))
def test_brute_force_passes_no_bound_and_feasibility_is_decided(tmp_path, seed):
    (tmp_path / "p.toml").write_text(users_policy(seed + 20, classes=(2,), budgets=(3, 4), narrow=seed % 2))
    result = verifier.certify(tmp_path / "p.toml", effort="quick")
    (policy,), setting, domain = result.policies, result.setting, result.setting.domain
    values = [0, math.inf, *(knot * side for knot in policy.knots for side in (1 - 1e-9, 1))]
    kinds = {Block(domain.at_most(value, labels), labels, 1) for labels in domain.label_sets for value in values}
    rng, engine = random.Random(seed), Engine(policy)
    for agents in [*product(kinds, repeat=2), *(rng.choices(rng.sample(sorted(kinds), 3), k=8) for _ in range(300))]:
        if (opt := brute_opt(setting, agents)) is not None:
            units = engine.units(agents)
            assert metrics.quotient(opt, metrics.welfare(agents, units)) <= result.bracket("alpha").upper
            assert brute_beta(setting, agents, units) <= result.bracket("beta").upper
    assert result.bracket("feasibility").claims[0].verdict != "open"


@pytest.mark.parametrize(
    ("pools", "values", "bracket"),
    [
        ('{ requires = ["a"], steps = [{ price = 1, units = 2.5 }] }', "theta = { a = 4, b = 4 }", (0.5, 1)),
        ('{ requires = ["a"], steps = [{ price = 1.5, units = 3 }] }', "theta = { a = 4, b = 4 }", (3, 3)),
        ("{ steps = [{ price = 5, units = 3 }] }", "range = { a = [5, 9], b = [1, 4] }", (0, 0)),
        ("{ steps = [{ price = 4, units = 3 }] }", "range = { a = [5, 9], b = [1, 4] }", (3, 3)),
    ],
)
def test_a_quota_is_met_just_by_units_that_no_outsider_can_take(tmp_path, pools, values, bracket):
    (tmp_path / "p.toml").write_text(f"pool = [{pools}]\n[setting]\nbudget = 5\nquotas = {{ a = 3 }}\n{values}")
    found = verifier.attack(tmp_path / "p.toml", "feasibility", method="families").bracket("feasibility")
    assert (found.lower, found.upper) == approx(bracket)


def test_a_forged_tree_proves_nothing_false():
    honest = verifier.certify(CASES / "class-ladders.toml", effort="quick").to_dict()

    def forged(change):
        document = json.loads(json.dumps(honest))
        change(document["results"][1]["proof"]["trees"])
        return verifier.check(document).reason

    def branching(trees):
        return next(tree for tree in trees if "halves" in tree["tree"])

    def leaf(node):
        return leaf(node["halves"][0]) if "halves" in node else node["multipliers"]

    assert "cases" in forged(list.pop)
    assert "malformed" in forged(lambda trees: branching(trees)["tree"]["halves"].pop())
    assert "more than the upper bound" in forged(lambda trees: branching(trees).update(tree={"multipliers": {}}))
    assert "outside" in forged(lambda trees: leaf(trees[0]["tree"]).update(budget=-1))
    assert "no row" in forged(lambda trees: leaf(trees[0]["tree"]).update(wish=1))


@pytest.mark.parametrize(
    ("setting", "pools", "upper"),
    [
        (
            "budget = 100, theta = { a = 2, b = 2 }, quotas = { a = 29 }",
            'requires = ["a"], steps = [{ price = 1, share = 0.29 }]',
            0,
        ),
        (
            "budget = 1000000000, theta = { a = 2 }, quotas = { a = 1000000000 }",
            "steps = [{ price = 1, units = 999999999.9996 }]",
            1,
        ),
        (
            "budget = 1000000000, theta = { a = 2, b = 2 }, quotas = { a = 900000000 }",
            'requires = ["a"], steps = [{ price = 1, units = 9e8 }] }, '
            '{ requires = ["b"], steps = [{ price = 1, units = 100000000.0005 }]',
            9e8,
        ),
        (
            "budget = 5, range = { a = [6, 8], b = [1, 4] }, quotas = { a = 1 }",
            "ramps = [{ from = 1, to = 4, units = 4 }]",
            1,
        ),
    ],
    ids=["a share", "drift", "the trim", "nothing kept"],
)
def test_only_a_negligible_chance_of_missing_a_quota_is_forgiven(tmp_path, setting, pools, upper):
    (tmp_path / "p.toml").write_text(f"setting = {{ {setting} }}\npool = [{{ {pools} }}]")
    assert verifier.attack(tmp_path / "p.toml", "feasibility", method="families").bracket("feasibility").upper == upper


def test_a_certified_reserve_is_not_trimmed_for_the_last_bit_of_another_pool(tmp_path):
    (tmp_path / "p.toml").write_text(
        "setting = { budget = 1000000000, theta = { a = 2, b = 2, c = 2 }, quotas = { a = 900000000 } }\n"
        'pool = [{ requires = ["a"], steps = [{ price = 1, units = 9e8 }] },'
        '{ requires = ["b"], steps = [{ price = 1, units = 99999999 }, { price = 2, units = 0.7 }] },'
        '{ requires = ["c"], steps = [{ price = 1, units = 0.3 }] }]'
    )
    result = verifier.attack(tmp_path / "p.toml", "feasibility", method="families")
    assert result.bracket("feasibility").upper == 0 and result.policies[0].trim == 1


@pytest.mark.parametrize("one_price", [False, True])
@pytest.mark.parametrize(
    ("quota", "steps", "units"), [(10**7, 725, 13793.103448275868), (9 * 10**8, 950, 947368.4210526318)]
)
def test_a_reserve_of_many_steps_sells_all_that_the_lemma_counts(tmp_path, quota, steps, units, one_price):
    ladder = ", ".join(f"{{ price = {1 if one_price else at + 1}, units = {units} }}" for at in range(steps))
    (tmp_path / "p.toml").write_text(
        f"setting = {{ budget = {quota + 1}, range = {{ a = [2000, 3000] }}, quotas = {{ a = {quota} }} }}\n"
        f"pool = [{{ steps = [{ladder}] }}]"
    )
    result = verifier.attack(tmp_path / "p.toml", "feasibility", method="families")
    assert result.bracket("feasibility").upper == 0
    assert Engine(result.policies[0]).units([Block(2000.0, 1, quota)]) == [quota]
