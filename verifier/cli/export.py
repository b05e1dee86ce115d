import sys
from pathlib import Path
from typing import Annotated

import verifier
from verifier.cli import flags
from verifier.cli.streams import data_output
from verifier.problem.wording import printable


def export(
    *,
    algo: Annotated[str, flags.option("--algo", "A", "A built-in algorithm that takes no advice.")],
    budget: flags.Budget = None,
    agents: flags.Agents,
    b: flags.B = None,
    param: flags.Param = None,
    out: Annotated[Path | None, flags.option("--out", "FILE.toml", "[default: standard output]")] = None,
) -> None:
    """Write a built-in algorithm as a policy file."""
    from verifier.files.output import write_text

    text = verifier.export(algo, budget=budget, **agents, b=b, params=param)
    if out:
        write_text(out, text)
        print(f"Wrote {printable(str(out))}", file=sys.stderr)
    else:
        data_output().write(text)
