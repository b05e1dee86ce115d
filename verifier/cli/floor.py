from pathlib import Path
from typing import Annotated

import verifier
from verifier.cli import flags
from verifier.cli.shell import finish, progress_bar


def floor(
    metric: Annotated[str, flags.option("--metric", "M", "alpha or beta.")],
    budget: flags.Budget = None,
    theta: flags.Theta = None,
    quotas: Annotated[
        str | None, flags.option("--quotas", "LIST", "Each class's quota, for alpha. [default: 0]")
    ] = None,
    single_label: flags.SingleLabel = False,
    alpha: Annotated[
        float | None, flags.option("--alpha", "X", "The least beta for algorithms with this alpha.")
    ] = None,
    effort: flags.Effort = "normal",
    seed: flags.UnusedSeed = 0,
    out: Annotated[Path | None, flags.option("--out", "DIR", "Also write floor.json and the reports here.")] = None,
    as_json: flags.Json = False,
) -> None:
    """A ratio that no online algorithm can beat."""
    from verifier.certification.floor_page import summary

    with progress_bar("Solving"):
        result = verifier.floor(
            metric, budget=budget, theta=theta, quotas=quotas, single_label=single_label, alpha=alpha, effort=effort
        )
    if out:
        verifier.write_report(result, out)
    finish(result, summary(result), as_json, out)
