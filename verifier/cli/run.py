from pathlib import Path
from typing import Annotated

import verifier
from verifier.cli import flags
from verifier.cli.shell import finish, progress_bar, refuse_to_overwrite


def run(
    *,
    file: flags.TableFile,
    algo: flags.Algo,
    budget: flags.Budget = None,
    agents: flags.Agents,
    b: flags.B = None,
    epsilon: flags.Epsilon = None,
    param: flags.Param = None,
    decisions: Annotated[
        Path | None, flags.option("--decisions", "OUT.csv", "Write each agent's expected and accepted decision.")
    ] = None,
    trials: Annotated[int | None, flags.option("--trials", "N", "Show how N single runs turn out.")] = None,
    value: Annotated[str, flags.option("--value", "COLUMN", "The column of values. [default: value]")] = "value",
    reading: flags.Reading,
    seed: flags.Seed = 0,
    out: Annotated[Path | None, flags.option("--out", "DIR", "Also write run.json and the reports here.")] = None,
    as_json: flags.Json = False,
) -> None:
    """Run a policy on arrivals."""
    from verifier.tables.instances import write_frame

    refuse_to_overwrite(file, decisions, "--decisions")
    with progress_bar("Running"):
        result = verifier.run(
            file,
            algo,
            budget=budget,
            **agents,
            b=b,
            params=param,
            epsilon=epsilon,
            seed=seed,
            trials=trials,
            value=value,
            **reading,
        )
        if decisions:
            write_frame(decisions, result.decisions)
        if out:
            verifier.write_report(result, out)
    finish(result, as_json, decisions or out)
