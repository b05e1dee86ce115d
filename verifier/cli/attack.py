from pathlib import Path
from typing import Annotated

import verifier
from verifier.cli import flags
from verifier.cli.shell import REPORT, finish, out_folder, progress_bar


def attack(
    *,
    algo: flags.Algo,
    metric: Annotated[
        list[str] | None, flags.option("--metric", "M", "alpha, beta, feasibility, or one of LiLA's. [default: all]")
    ] = None,
    method: Annotated[
        list[str] | None,
        flags.option("--method", "NAME", "families, anneal, milp or exhaustive. Repeatable. [default: all that apply]"),
    ] = None,
    budget: flags.Budget = None,
    agents: flags.Agents,
    b: flags.B = None,
    epsilon: flags.Epsilon = None,
    param: flags.Param = None,
    claim: flags.Claim = None,
    require_proof: flags.RequireProof = False,
    values: Annotated[
        str | None,
        flags.option("--values", "LIST", "Only a grid for milp and exhaustive. To restrict the values, give --levels."),
    ] = None,
    blocks: Annotated[int | None, flags.option("--blocks", "N", "Blocks in their instances. [default: 2 or 3]")] = None,
    export: Annotated[Path | None, flags.option("--export", "FILE.lp", "Write the MILP for another solver.")] = None,
    effort: flags.Effort = "normal",
    seed: flags.Seed = 0,
    out: flags.Out = None,
    verbose: flags.Verbose = False,
    as_json: flags.Json = False,
) -> None:
    """Search for worst cases."""

    folder = out_folder(out, "attack", algo)
    with progress_bar("Attacking") as progress:
        result = verifier.attack(
            algo,
            metric or (),
            method=method or (),
            budget=budget,
            **agents,
            b=b,
            params=param,
            epsilon=epsilon,
            claims=claim,
            require_proof=require_proof,
            values=values,
            blocks=blocks,
            export=export,
            effort=effort,
            seed=seed,
            progress=progress,
        )
        verifier.write_report(result, folder)
    finish(result, as_json, folder / REPORT, int(not result.passed), verbose)
