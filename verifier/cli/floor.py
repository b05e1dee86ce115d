from pathlib import Path
from typing import Annotated

import verifier
from verifier.cli import flags
from verifier.cli.shell import finish, progress_bar


def floor(
    *,
    metric: Annotated[str, flags.option("--metric", "M", "alpha or beta.")],
    budget: flags.Budget = None,
    agents: flags.Agents,
    alpha: Annotated[
        float | None, flags.option("--alpha", "X", "The least beta for algorithms with this alpha.")
    ] = None,
    effort: flags.Effort = "normal",
    seed: flags.UnusedSeed = 0,
    out: Annotated[Path | None, flags.option("--out", "DIR", "Also write floor.json and the reports here.")] = None,
    as_json: flags.Json = False,
) -> None:
    """A ratio that no online algorithm can beat."""

    with progress_bar("Solving"):
        result = verifier.floor(metric, budget=budget, **agents, alpha=alpha, effort=effort)
    if out:
        verifier.write_report(result, out)
    finish(result, as_json, out)
