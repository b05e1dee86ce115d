"""What the paper says of its experiments, each with a test that the run can fail."""

from itertools import pairwise
from typing import NamedTuple

from verifier.checker.stored import JsonObject

HIGH_EFFICIENCY = 0.8
SIGNIFICANT = 1.1
CONVERGED = 1.01


class Statement(NamedTuple):
    says: str
    borne_out: bool
    evidence: str


def judge_statements(data: JsonObject) -> list[Statement]:
    return [*_on_allocations(data), *_on_advice(data), *_on_designs(data)]


def _on_allocations(data: JsonObject) -> list[Statement]:
    fair, quota, fixed = (data["algorithms"][name] for name in ("r-pf, b = 0", "r-gfq", "d-gfq"))
    kept = fair["welfare"] / quota["welfare"]
    return [
        Statement(
            "The proportionally fair algorithm allocates more equitably than the quota algorithms.",
            fair["least_share"] > max(quota["least_share"], fixed["least_share"]),
            f"The least-served class gets {fair['least_share']:.1%} of the units under r-pf at b = 0, "
            f"{quota['least_share']:.1%} under r-gfq and {fixed['least_share']:.1%} under d-gfq.",
        ),
        Statement(
            "It keeps a high level of total utility.",
            kept >= HIGH_EFFICIENCY,
            f"Its welfare is {kept:.1%} of r-gfq's and {1 / fair['alpha']:.1%} of OPT; we read 'high' as "
            f"{HIGH_EFFICIENCY:.0%} of r-gfq's.",
        ),
        Statement(
            "The quota algorithms reach a higher total utility.",
            min(quota["welfare"], fixed["welfare"]) > fair["welfare"],
            f"Mean welfare is {quota['welfare']:.1f} for r-gfq, {fixed['welfare']:.1f} for d-gfq and "
            f"{fair['welfare']:.1f} for r-pf.",
        ),
        Statement(
            "r-gfq has better empirical competitive ratios than d-gfq.",
            quota["alpha"] < fixed["alpha"] and data["r-gfq_beats_d-gfq"] > 0.5,
            f"Mean alpha is {quota['alpha']:.4f} against {fixed['alpha']:.4f}, and r-gfq is ahead on "
            f"{data['r-gfq_beats_d-gfq']:.0%} of the instances.",
        ),
    ]


def _on_advice(data: JsonObject) -> list[Statement]:
    figures = data["algorithms"]
    pairs = [(figures["lila-gfq"], figures["r-gfq"]), (figures["lila-pf"], figures["r-pf, b = 0"])]
    (with_quotas, quotas), (with_fairness, fairness) = pairs
    curves = [curve for name, curve in data["beta_by_xi"].items() if name != "xi"]  # from most trust to least
    good, bad = [curve[0] for curve in curves], [curve[-1] for curve in curves]
    return [
        Statement(
            "With good advice, LiLA does better than its base algorithm.",
            with_quotas["welfare"] > quotas["welfare"] and with_fairness["beta"] < fairness["beta"],
            f"lila-gfq's welfare is {with_quotas['welfare']:.1f} against {quotas['welfare']:.1f}; lila-pf's beta is "
            f"{with_fairness['beta']:.3f} against {fairness['beta']:.3f}.",
        ),
        Statement(
            "Predictions improve the empirical competitive ratio.",
            all(advised["alpha"] < base["alpha"] for advised, base in pairs),
            f"Mean alpha goes from {quotas['alpha']:.3f} to {with_quotas['alpha']:.3f} with quotas, and from "
            f"{fairness['alpha']:.3f} to {with_fairness['alpha']:.3f} without.",
        ),
        Statement(
            "More reliance on the advice improves fairness when it is good, and worsens it when it is bad.",
            all(a < b for a, b in pairwise(good)) and all(a > b for a, b in pairwise(bad)),
            f"From most trust to none, mean beta is {_series(good)} at ξ = 0, and {_series(bad)} at ξ = 1.",
        ),
    ]


def _on_designs(data: JsonObject) -> list[Statement]:
    ratios, prices = data["ratio_by_budget"], data["thresholds_by_quota"]
    gaps = [fixed / random for fixed, random in zip(ratios["d-gfq"], ratios["r-gfq"], strict=True)]
    # Every curve ends at unit B, so they are compared from the end.
    rises = [
        more - fewer
        for low, high in pairwise(prices.values())
        for fewer, more in zip(reversed(low), reversed(high), strict=False)
    ]
    return [
        Statement(
            "The randomised ratio is much better at small budgets, and the two converge at large ones.",
            gaps[0] > SIGNIFICANT and 1 <= gaps[-1] < CONVERGED,
            f"The published deterministic ratio is {gaps[0] - 1:.1%} higher at B = {ratios['budget'][0]} and "
            f"{gaps[-1] - 1:.2%} at B = {ratios['budget'][-1]}; we asked for over {SIGNIFICANT - 1:.0%}, then under "
            f"{CONVERGED - 1:.0%}.",
        ),
        Statement(
            "Higher quotas lead to lower admission thresholds.",
            max(rises) <= 1e-9,
            f"Counting the quota units as sold, raising the quotas lowers {sum(rise < -1e-9 for rise in rises)} of "
            f"{len(rises)} thresholds and raises {sum(rise > 1e-9 for rise in rises)}.",
        ),
    ]


def _series(figures: list[float]) -> str:
    return ", ".join(f"{figure:.2f}" for figure in figures)
