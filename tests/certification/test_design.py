import tomllib
from itertools import combinations_with_replacement
from pathlib import Path

import pytest
from pytest import approx

import verifier

QUICK = ["--effort", "quick"]


def test_the_file_its_certificate_and_its_floor(cli):
    done = cli("design", "--metric", "beta", "--alpha", 4, "--theta", "3,6", *QUICK, "--out", "o", "--json")
    uppers = {row["metric"]: row["upper"] for row in done.json["results"]}
    assert done.status == 0 and uppers["alpha"] == approx(4) and 1 < done.json["floor"] < uppers["beta"]
    assert "No online algorithm" in cli("check", "o", "--algo", "o/policy.toml").out
    assert not verifier.check(done.json | {"floor": done.json["floor"] + 0.1})
    assert verifier.certify("o/policy.toml", effort="quick").bracket("beta").upper == uppers["beta"]
    assert "frontier" in Path("o/report.html").read_text()


def test_on_fare_levels_no_booking_limits_do_better():
    fares, budget = [3, 5, 11], 7
    best = verifier.design("alpha", budget=budget, levels=fares, deterministic=True, effort="quick")

    def ratio(prices):
        return max(budget * fare / (sum(price for price in prices if price <= fare) or 1e-9) for fare in fares)

    assert best.upper == approx(min(map(ratio, combinations_with_replacement(fares, budget))))
    assert all(isinstance(step["units"], int) for step in tomllib.loads(best.toml)["pool"][0]["steps"])


@pytest.mark.parametrize(
    ("metric", "flags"),
    [
        ("alpha", {"quotas": 2, "single_label": True}),
        ("alpha", {"quotas": [1, 4], "range": "a=2..5,b=4..30"}),
        ("beta", {"theta": [1, 1]}),
        ("beta", {"levels": [2, 9]}),
    ],
)
def test_it_is_never_worse_than_a_built_in(metric, flags):
    flags |= {"budget": 12, "effort": "quick"}
    best = verifier.design(metric, **flags)
    for algo in ("r-pf", "nash", "release") if metric == "beta" else ("d-gfq", "r-gfq", "r-gfq-fixed", "release"):
        assert all(
            best.upper <= b.upper * (1 + 1e-9) for b in verifier.certify(algo, **flags).results if b.metric == metric
        )


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--metric beta --alpha 3", "cannot be met. No online algorithm has a worst-case alpha under 3.6"),
        ("--metric alpha --alpha 3.72 --deterministic", "Give at least 3.758462"),
        ("--metric beta --deterministic", "--deterministic"),
        ("--metric beta --quotas 5", "--quotas"),
        ("--metric gamma", "--metric"),
    ],
)
def test_what_cannot_be_designed_is_refused(cli, flags, words):
    done = cli("design", *flags.split(), *QUICK)
    assert done.status == 2 and words in done.err
