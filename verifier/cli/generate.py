import sys
from pathlib import Path
from typing import Annotated

from typer import Argument

import verifier
from verifier.cli import flags
from verifier.cli.streams import data_output
from verifier.problem.wording import printable


def generate(
    *,
    family: Annotated[
        str, Argument(metavar="FAMILY", help="i-gfq, i-pf, staircase, flood, lone-member, random or trace.")
    ],
    budget: flags.Budget = None,
    agents: flags.Agents,
    steps: Annotated[int | None, flags.option("--steps", "N", "Steps in a staircase. [default: 50]")] = None,
    labels: Annotated[str | None, flags.option("--labels", "A|B", "Who floods or climbs.")] = None,
    value: Annotated[float | None, flags.option("--value", "X", "A flood's value, or a staircase's top.")] = None,
    count: Annotated[int | None, flags.option("--count", "N", "Agents in a flood (B) or at random (10 B).")] = None,
    trace: Annotated[str | None, flags.option("--trace", "FILE", "A Google cluster trace to convert.")] = None,
    advice: Annotated[str | None, flags.option("--advice", "KIND", "Add advice: fair, optimal or worst.")] = None,
    seed: flags.Seed = 0,
    out: Annotated[
        Path | None, flags.option("--out", "PATH", "A .csv file, or a folder. [default: standard output]")
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """Write the paper's hard instances and random ones."""
    from verifier.files.output import dump_csv, to_json, write_csv

    made = verifier.generate(
        family,
        budget=budget,
        **agents,
        steps=steps,
        labels=labels,
        value=value,
        count=count,
        trace=trace,
        advice=advice,
        seed=seed,
    )
    if out:
        path = out if out.suffix and not out.is_dir() else out / f"{family}.csv"
        write_csv(path, *made.table())
        print(f"Wrote {printable(str(path))}", file=sys.stderr)
    if as_json:
        sys.stdout.write(to_json(made.to_dict()))
    elif not out:
        dump_csv(data_output(), *made.table())
