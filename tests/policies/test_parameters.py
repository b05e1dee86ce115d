"""`--param`, for Python policies and built-ins."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import verifier
from verifier.policies.parameters import ParameterFlags, combinations_of, parameter_flags

POLICY = """class Policy:
    def __init__(self, setting, rng, price, epsilon=0, note=""):
        self.left, self.price = setting.budget, price
    def decide(self, value, labels):
        accepted = self.left > 0 and (value >= self.price or self.left > 1)
        self.left -= accepted
        return accepted
"""
SMALL = ("--algo", "p.py:Policy", "--budget", 2, "--levels", "1,4", "--effort", "quick")


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("x=5", [5]),
        ("x=.5, 2,1e3", [0.5, 2, 1000.0]),
        ("x=True,false", [True, False]),
        ("x=fast,slow", ["fast", "slow"]),
        ('x="5","a,b"', ["5", "a,b"]),
        ("x=[8,12],[1]", [[8, 12], [1]]),
        ({"x": np.arange(2)}, [0, 1]),
        ({"x": [(8, 12)]}, [[8, 12]]),
        ({"x": {"a": 1}}, [{"a": 1}]),
    ],
)
def test_values_keep_their_types_and_their_flags_give_them_again(given, values):
    found = ParameterFlags(params=given).values()
    assert repr(found) == repr({"x": values})
    assert repr(ParameterFlags(params=parameter_flags(combinations_of(found))[1]).values()) == repr(found)


def test_a_list_gives_a_row_each(cli):
    Path("p.py").write_text(POLICY)
    done = cli("certify", *SMALL, "--param", "price=1,4", "--param", "note=a/b,A/B", "--out", "o", "--json")
    alphas = [(row["params"]["price"], row["lower"]) for row in done.json["results"] if row["metric"] == "alpha"]
    assert alphas == [(1, approx(4))] * 2 + [(4, approx(2))] * 2
    assert len({path.name.lower() for path in Path("o/witnesses").glob("alpha*")}) == 4
    assert cli("check", "o", "--algo", "p.py:Policy").status == 0
    assert "price=1,4" in shlex.split(done.json["command"])


def test_a_parameter_called_epsilon_asks_for_no_advice(cli):
    Path("p.py").write_text(POLICY)
    arrivals = verifier.generate("flood", budget=2).to_frame()
    assert verifier.run(arrivals, "p.py:Policy", budget=2, params={"price": 9, "epsilon": 1}).units == 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--param prize=1", "did you mean 'price'"),
        ("--param price=1 --param rng=1", "'rng' is not a parameter"),
        ("", "needs a value for 'price'"),
        ("--param price=nan", "finite"),
        ("--param price=[1", "not JSON"),
        ("--param price=1 --param price=2", "twice"),
        ("--param price=1 --epsilon 1", "--param epsilon="),
    ],
)
def test_a_bad_parameter_is_named(cli, flags, cause):
    Path("p.py").write_text(POLICY)
    done = cli("certify", *SMALL, *shlex.split(flags))
    assert done.status == 2 and cause in done.err


def test_a_built_ins_parameter_is_its_flag():
    assert verifier.export("r-pf", params={"b": 0.25}) == verifier.export("r-pf", b=0.25) != verifier.export("r-pf")


def test_a_sweep_ranges_over_a_parameter_of_the_policies_that_take_it(cli, no_workers):
    Path("p.py").write_text(POLICY)
    Path("s.toml").write_text(
        "budget = 2\nlevels = [1, 4]\neffort = 'quick'\n[grid]\nalgo = ['greedy', 'p.py:Policy']\nparams.price = [1, 4]"
    )
    table = verifier.sweep("s.toml", "o", workers=1).to_frame().query("metric == 'alpha'")
    assert (table["params.price"].tolist(), table.lower.tolist()) == (["", "1", "4"], approx([4, 4, 2]))
    Path("s.toml").write_text("algo = 'greedy'\n[grid]\nparams.price = [1]")
    assert "price is not a parameter of greedy" in cli("sweep", "s.toml").err
