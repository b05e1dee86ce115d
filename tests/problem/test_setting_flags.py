"""The setting as users state it."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import verifier
from verifier.problem.flags import SettingFlags

QUICK = ("--budget", 4, "--effort", "quick")


@pytest.mark.parametrize(
    "forms",
    [
        [{"range": "120..900"}, {"range": (120, 900)}, {"range": {"1": "120..900"}}],
        [{"range": "a=1..3,b=4..9"}, {"range": {"a": [1, 3], "b": (4, 9)}}],
        [{"levels": "8,1,2"}, {"levels": [1, 2, 8, 2]}, {"levels": "1|2|8"}],
        [{"levels": "d=100,f=200|250"}, {"levels": {"d": 100, "f": [250, 200]}}],
        [{"theta": "f=2,m=2", "single_label": True}, {"theta": 2, "one_of": "f,m"}, {"theta": 2, "one_of": ["f", "m"]}],
        [{"theta": [5, 10]}, {"range": "1..5,1..10"}],
    ],
)
def test_each_way_to_write_a_setting_gives_the_same(forms):
    first, *others = (SettingFlags(**form).checked() for form in forms)
    assert all(other == first for other in others)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--range 900..120", "is empty"),
        ("--range 0..5", "positive"),
        ("--range 120", "120..900"),
        ("--range 1..5 --theta 5", "both state the values"),
        ("--levels 1,x", "not a finite number"),
        ("--levels ''", "--levels"),
        ("--one-of 1,4", "'4' is not a class"),
        ("--one-of 1,2 --one-of 2,3", "twice"),
        ("--one-of 1,2 --single-label", "contradicts"),
        ("--range a=1..2,b=1..9,c=5..9 --one-of a --one-of b,c", "no agent can be in class 'c'"),
        ("--param burst=5", "'burst' is not a parameter of r-pf"),
        ("--param b=0 --b 1", "keep one"),
        ("--param b=high", "not a finite number"),
        ("--param b", "NAME=VALUE"),
    ],
)
def test_a_contradictory_or_empty_setting_is_refused(cli, flags, cause):
    done = cli("certify", "--algo", "r-pf", *shlex.split(flags))
    assert done.status == 2 and cause in done.err


@pytest.mark.parametrize(
    "flags",
    ["--range 0.5..9", "--levels 'd=100,f=200|250'", "--levels 1,2,4 --one-of f,m --one-of y,o", "--levels '1|2,2|3'"],
)
def test_a_results_command_and_an_exported_file_give_its_setting_again(cli, flags):
    first = cli("certify", "--algo", "greedy", *QUICK, *shlex.split(flags), "--json").json
    assert cli(*shlex.split(first["command"])[3:], "--json").json == first
    cli("export", "--algo", "r-pf", "--budget", 4, *shlex.split(flags), "--out", "p.toml")
    assert verifier.certify("p.toml", effort="quick").setting.to_dict() == first["setting"]


def test_a_python_policy_is_told_the_setting_in_the_users_units():
    seen = {}

    class Policy:
        def __init__(self, setting, rng):
            seen.update(least=setting.least, levels=setting.levels, groups=setting.groups)

        def decide(self, value, labels):
            seen.setdefault("agents", set()).add((value, *sorted(labels)))
            return False

    verifier.attack(Policy, method="families", budget=1, levels="d=100,f=200|250,x=200", one_of="d,f", effort="quick")
    assert seen == {
        "least": {"d": 100, "f": 200, "x": 200},
        "levels": {"d": (100,), "f": (200, 250), "x": (200,)},
        "groups": (("d", "f"),),
        "agents": {(100, "d"), (200, "f"), (250, "f"), (200, "f", "x")},
    }


def test_values_is_only_a_grid(cli):
    done = cli("attack", "--algo", "greedy", "--values", "1,2", "--method", "exhaustive", "--blocks", 2, *QUICK)
    assert "only a grid" in done.out and "--levels" in done.out
    assert "no agent" in cli("attack", "--algo", "greedy", "--levels", "1,3", "--values", "2").err


LOG = pd.DataFrame(
    {"value": [1, 5, 3, 4, 2, 5] * 5, "sex": [*"fmfmmf"] * 5, "age": [*"yyooyo"] * 5, "ok": [1, 0, 0] * 10}
)
LISTED = LOG.assign(labels="sex=" + LOG.sex + "|age=" + LOG.age)


@pytest.mark.parametrize("columns", [["sex", "age"], ["sex"]])
def test_label_columns_tighten_what_is_proven_and_change_no_decision(columns):
    listed = LISTED if len(columns) == 2 else LOG.assign(labels="sex=" + LOG.sex)
    grouped = verifier.run(LOG, "r-pf", budget=10, label_columns=columns)
    loose = verifier.run(listed, "r-pf", budget=10)
    assert grouped.decisions.equals(loose.decisions) and grouped.to_dict()["setting"]["one_of"]
    assert grouped.proven["beta"] <= loose.proven["beta"]
    ours, theirs = verifier.audit(LOG, "ok", label_columns=columns), verifier.audit(listed, "ok")
    assert [c.outcome for c in ours.comparisons] == [c.outcome for c in theirs.comparisons]
    if len(columns) == 2:
        setting = {"budget": 10, "theta": ours.log.setting.theta, "one_of": ours.log.narrowed.groups}
        proved = verifier.attack("r-pf", "alpha", method="families", b=0.5, **setting)
        assert ours.comparisons[0].proven["alpha"] == approx(proved.bracket("alpha").lower)
        assert ours.comparisons[0].proven["alpha"] < 0.9 * theirs.comparisons[0].proven["alpha"]


def test_a_column_with_a_blank_is_no_group():
    gap = LOG.assign(age=["", *LOG.age[1:]])
    assert verifier.run(gap, "r-pf", label_columns=["sex", "age"]).log.narrowed.groups == (("sex=f", "sex=m"),)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--range 2..5", "row 2: the value 1 is outside [2, 5]"),
        ("--levels 1,3,5", "row 5: the value 4 is not a level"),
        ("--one-of sex=f,age=y", "row 2: the agent has 2 classes"),
        ("--range 1..5 --min-value 1", "leave it out"),
    ],
)
def test_a_row_that_cannot_arrive_is_named(cli, flags, cause):
    LISTED.to_csv("log.csv", index=False)
    done = cli("audit", "log.csv", "--decision", "ok", *shlex.split(flags))
    assert done.status == 2 and cause in done.err


def test_guarantee_and_sweep_files_take_the_setting(cli, no_workers):
    Path("g.toml").write_text(
        "[[guarantee]]\nalgo = 'greedy'\nbudget = 2\nlevels = [100, 300]\none_of = [['f', 'm'], ['y', 'o']]\n"
        "claims = { alpha = 2.9 }"
    )
    found = [cli("regress", "g.toml", "--json").json["guarantees"][0]["results"][0] for _ in range(2)]
    assert (found[0]["lower"], found[1]["search"]["found_by"]) == (approx(3), "corpus")
    Path("s.toml").write_text("algo = 'greedy'\nbudget = 2\n[grid]\nrange = [[2, 4], '2..8']")
    rows = cli("sweep", "s.toml", "--workers", 1, "--json").json["rows"]
    assert [(row["range"], row["lower"]) for row in rows if row["metric"] == "alpha"] == [
        ("(2|4)", approx(2)),
        ("(2|8)", approx(4)),
    ]
    assert json.loads(Path("reports/sweep-s", rows[0]["certificate"]).read_text())["setting"]["least"] == {"1": 2}


def test_a_policy_is_never_told_of_the_groups_that_a_log_shows(tmp_path):
    (tmp_path / "p.toml").write_text("[[pool]]\nramps = [{ share = 1 }]")  # it ends at its buyers' largest value
    flags = {"budget": 9, "range": "sex=f=1..5,sex=m=1..5,age=o=1..5,age=y=1..50"}
    grouped = verifier.run(LOG, tmp_path / "p.toml", label_columns=["sex", "age"], **flags)
    assert grouped.decisions.equals(verifier.run(LISTED, tmp_path / "p.toml", **flags).decisions)


def test_a_dead_end_among_many_groups_is_seen_at_once():
    ranges = {f"{at}{side}": (1, 10) for at in range(40) for side in "ab"} | {"0a": (1, 5), "1a": (4, 10)}
    groups = [f"{at}a,{at}b" for at in range(40)]
    domain = SettingFlags(range=ranges | {"y": (1, 3), "z": (6, 10)}, one_of=[*groups, "y,z"]).checked().domain
    assert not any(domain.smallest_with(0b101))
