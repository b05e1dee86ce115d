"""`check` vouches for a whole result: what it states, what it leaves out, and whose it is."""

import copy
import json
import re
from pathlib import Path

import planted
import pytest
from oracle import CASES, FIXTURES, ROOT

import verifier
from verifier.certification.floor import floor_of
from verifier.checker import digest
from verifier.problem.flags import make_setting

QUICK = {"budget": 4, "theta": [2, 3], "effort": "quick"}
KINDS = {
    "set-aside": lambda: verifier.certify("r-pf", b=0.1, claims={"beta": 9}, **QUICK),
    "quotas": lambda: verifier.certify("d-gfq", quotas=1, **QUICK),
    "advice": lambda: verifier.certify("lila-gfq", quotas=1, epsilon=0.5, **QUICK),
    "pools": lambda: verifier.certify(CASES / "oversell.toml", claims={"alpha": 10}, effort="quick"),
    "black box": lambda: verifier.attack(planted.OffByOne, "alpha", method="anneal", claims={"alpha": 1.5}, **QUICK),
    "sampled": lambda: verifier.attack(planted.TiltedCoin, "alpha", method="anneal", claims={"alpha": 1.5}, **QUICK),
    "narrow": lambda: verifier.certify("greedy", budget=2, levels="a=2|3,b=3,c=3", one_of="a,b", effort="quick"),
    "release": lambda: verifier.certify("release", quotas=1, **QUICK),
    "nash": lambda: verifier.certify("nash", params={"alpha": 3.5}, **QUICK),
    "guard": lambda: verifier.certify("guard", quotas=1, **QUICK),
    "model": lambda: verifier.certify(planted.OneSteepPrice, budget=2, theta=4, effort="quick"),
    "floor on alpha": lambda: small_floor("alpha", None, quotas=1),
    "floor on beta": lambda: small_floor("beta", 2.5),
}
DELETED = object()


def small_floor(metric, alpha, **flags):
    return floor_of(metric, make_setting(4, [2, 3], **flags), alpha, 4)


def places(item, path=()):
    for key, value in item.items() if isinstance(item, dict) else enumerate(item) if isinstance(item, list) else ():
        yield (*path, key), value
        yield from places(value, (*path, key))


def edits(value):
    yield from (DELETED, "x", None, [], {})
    if isinstance(value, bool):
        yield not value
    elif isinstance(value, int | float):
        yield from (value * 2 + 1, value / 2, -1)
    elif isinstance(value, str):
        yield from ("certified", "refuted", "open", "asserted", "published", "alpha", "beta")


def changed(document, path, value):
    document = place = copy.deepcopy(document)
    for key in path[:-1]:
        place = place[key]
    if value is DELETED:
        del place[path[-1]]
    else:
        place[path[-1]] = value
    return document


def documented(row):
    """The fields in one row of the reference's table of what `check` lets pass."""
    line = next(
        line for line in (ROOT / "docs" / "reference.md").read_text().splitlines() if line.startswith(f"| {row}")
    )
    return set(re.findall(r"`(\w+)`", line.split("|")[2]))


@pytest.mark.parametrize("kind", KINDS)
def test_each_edit_of_each_field_is_rejected_or_documented(kind):
    honest = json.loads(json.dumps(KINDS[kind]().to_dict()))
    said, rejected = verifier.check(honest), 0
    information, weaker, evidence = map(documented, ("for information", "a weaker statement", "other evidence"))
    for path, value in places(honest):
        for edit in edits(value):
            if edit == value:
                continue
            try:
                checked = verifier.check(changed(honest, path, edit))
            except verifier.InputError:
                checked = False
            rejected += not checked
            if checked and not information & set(path):
                field = [key for key in path if isinstance(key, str)][-1]
                assert evidence & set(path) or (field in weaker and checked != said), (path, edit)
    assert said and rejected > 300


@pytest.fixture(scope="module")
def overselling():
    return verifier.certify(CASES / "oversell.toml", claims={"alpha": 10}, effort="quick").to_dict()


def test_no_ratio_is_certified_of_a_policy_that_oversells(cli):
    done = cli("certify", "--algo", CASES / "oversell.toml", "--claim", "alpha=10", "--effort", "quick")
    assert done.status == 1 and "the policy oversells" in done.out and "certified \n" not in done.out
    stored = cli("check", FIXTURES / "format-1" / "oversells.json", "--json")
    assert stored.status == 0 and "oversells" in stored.json["warnings"][0]
    assert [claim["verdict"] for claim in stored.json["claims"]] == ["open", "refuted"]


def test_the_search_attains_the_most_that_can_be_oversold(tmp_path):
    pools = [
        f"[[pool]]\nrequires = {labels}\nsteps = [{{ price = 2, units = 30.2 }}]" for labels in ([1, 2], [2, 3], [1])
    ]
    (tmp_path / "p.toml").write_text("quota_phase = true\n" + "\n".join(pools))
    feasibility = verifier.certify(tmp_path / "p.toml", quotas=4, effort="quick").bracket("feasibility")
    assert (feasibility.lower, feasibility.upper) == (3, 3)


@pytest.mark.parametrize(
    ("path", "edit"),
    [
        (("results", 2), DELETED),
        (("results", 2, "claims"), []),
        (("results", 2, "claims", 0), {"source": "asserted", "value": 5, "verdict": "certified"}),
    ],
)
def test_feasibility_cannot_be_dropped_or_raised(overselling, path, edit):
    assert "feasibility" in verifier.check(changed(overselling, path, edit)).reason


def test_overselling_cannot_hide_behind_a_weaker_bound(overselling):
    weaker = {"lower": 0, "smallest": None, "claims": [{"source": "asserted", "value": 0, "verdict": "open"}]}
    assert (
        "oversells"
        in verifier.check(changed(overselling, ("results", 2), overselling["results"][2] | weaker)).warnings[0]
    )


def test_a_dropped_published_claim_is_named_and_the_rest_are_printed(cli, default_result):
    Path("r.json").write_text(json.dumps(changed(default_result.to_dict(), ("results", 5), DELETED)))
    done = cli("check", "r.json")
    assert done.status == 0 and "leaves out these published claims, true or not: beta at b = 0 ≤ 6.047178" in done.out
    assert "budget 100; θ = (5, 10, 15)" in done.out and re.search(
        r"beta at b = 0.5 +published +12.094356.*refuted", done.out
    )


def test_a_lost_sample_keeps_the_word_statistical():
    result = json.loads((FIXTURES / "format-1" / "statistical.json").read_text())
    for witness in filter(None, (row[key] for row in result["results"] for key in ("witness", "smallest"))):
        witness.pop("sample", None)
        witness["digest"] = digest(result["setting"], witness)
    assert any("statistical" in note for note in verifier.check(result).notes)


@pytest.mark.parametrize(
    ("epsilon", "trust"), [(0, 1 - 9e-12), (0, 1 - 2e-16), (1e-300, 1 - 1e-15), (1e-12, 1 - 9e-12)]
)
def test_a_trust_that_is_nearly_1_is_not_1(epsilon, trust):
    result = verifier.certify("lila-pf", epsilon=epsilon, **QUICK).to_dict()
    assert "does not match ε" in verifier.check(changed(result, ("policies", 0, "trust"), trust)).reason


@pytest.mark.parametrize(("theta", "epsilon"), [(1, 1e-15), (1, 1e-12), (1 + 5e-12, 1e-15)])
def test_the_trust_is_pinned_where_the_base_is_all_but_perfect(theta, epsilon):
    result = verifier.certify("lila-pf", budget=2, theta=[theta], epsilon=epsilon, effort="quick").to_dict()
    assert verifier.check(result)
    result["policies"][0]["trust"] = 0.0
    result["results"] = [row for row in result["results"] if row["metric"] == "feasibility"]
    witness = result["results"][0]["witness"]
    witness.update(arrivals=[{"value": 1, "labels": ["1"], "count": 1, "advice": 1}], units=[1], rival=[1])
    witness["digest"], result["results"][0]["smallest"] = digest(result["setting"], witness), None
    assert "does not match ε" in verifier.check(result).reason


def test_algo_confirms_the_pools(cli):
    text = (CASES / "steep.toml").read_text()
    Path("p.toml").write_text(text)
    cli("certify", "--algo", "p.toml", "--effort", "quick", "--out", "o")
    Path("p.toml").write_text("# A comment changes nothing.\n" + text)
    assert "The pools are those of p.toml." in cli("check", "o", "--algo", "p.toml").out
    for other in (
        text.replace("units = 90", "units = 90.00000001"),
        text.replace("5.0001", "5.0002"),
        text + "tier = 2",
    ):
        Path("p.toml").write_text(other)
        assert cli("check", "o", "--algo", "p.toml").status == 1
    assert [cli("check", "o", "--algo", algo).status for algo in ("greedy", "absent.toml")] == [1, 2]


def test_algo_runs_a_python_policy_on_each_witness():
    def reopened(claim):
        return claim | {"verdict": "open"} if claim["verdict"] == "certified" else claim

    result = KINDS["black box"]().to_dict()
    assert "decides as recorded" in verifier.check(result, algo=planted.OffByOne).notes[-1]
    assert "model is not the one" in verifier.check(result, algo=planted.Fractional).reason
    unproved = result | {
        "models": [],
        "results": [row | {"upper": None, "claims": list(map(reopened, row["claims"]))} for row in result["results"]],
    }
    assert "decides otherwise" in verifier.check(unproved, algo=planted.Fractional).reason
    assert "SHA-256" in verifier.check(result, algo=f"{CASES}/rare_explorer.py:Policy").reason


def test_a_stored_result_that_was_wrong_is_rejected():
    assert "the witness attains 0.0" in verifier.check(FIXTURES / "wrong" / "path-of-probability-0.json").reason


def test_brackets_cannot_carry_an_unchecked_floor(default_result):
    assert "both brackets and a floor" in verifier.check(default_result.to_dict() | {"floor": 99}).reason
