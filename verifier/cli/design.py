from typing import Annotated

import verifier
from verifier.cli import flags
from verifier.cli.shell import finish, out_folder, progress_bar


def design(
    *,
    metric: Annotated[str, flags.option("--metric", "M", "alpha or beta: the guarantee to make best.")],
    budget: flags.Budget = None,
    agents: flags.Agents,
    alpha: Annotated[float | None, flags.option("--alpha", "X", "The efficiency that the policy must keep.")] = None,
    deterministic: Annotated[bool, flags.option("--deterministic", None, "Use no chance. For alpha only.")] = False,
    effort: flags.Effort = "normal",
    seed: flags.Seed = 0,
    out: flags.Out = None,
    verbose: flags.Verbose = False,
    as_json: flags.Json = False,
) -> None:
    """Write the best policy that we can prove, with its certificate."""

    folder = out_folder(out, "design", metric)
    with progress_bar("Designing"):
        result = verifier.design(
            metric, budget=budget, **agents, alpha=alpha, deterministic=deterministic, effort=effort, seed=seed
        )
        verifier.write_report(result, folder)
    finish(result, as_json, folder / "policy.toml", verbose=verbose)
