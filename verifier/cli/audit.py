from typing import Annotated

import verifier
from verifier.cli import flags
from verifier.cli.shell import REPORT, finish, out_folder, progress_bar


def audit(
    *,
    file: flags.TableFile,
    decision: Annotated[str, flags.option("--decision", "COLUMN", "Yes/no, true/false or 1/0 for each row.")],
    accepted: Annotated[
        list[str] | None, flags.option("--accepted", "WORD", "The word that means yes in that column. Repeatable.")
    ] = None,
    accepted_if_filled: Annotated[
        bool,
        flags.option("--accepted-if-filled", None, "A blank decision is a rejection, anything else an acceptance."),
    ] = False,
    value: Annotated[
        str | None, flags.option("--value", "COLUMN", "The column of values. [default: value, or 1 for everyone]")
    ] = None,
    reading: flags.Reading,
    budget: Annotated[int | None, flags.option("--budget", "B", "[default: the number accepted]")] = None,
    agents: flags.Agents,
    b: flags.B = None,
    param: flags.Param = None,
    claim: Annotated[
        list[str] | None,
        flags.option("--claim", "METRIC=X", "Exit 1 if the log breaks it: alpha=1.2, impact-ratio=0.8."),
    ] = None,
    seed: flags.UnusedSeed = 0,
    out: flags.Out = None,
    verbose: flags.Verbose = False,
    as_json: flags.Json = False,
) -> None:
    """Judge recorded decisions against hindsight and the algorithms."""

    folder = out_folder(out, "audit", file)
    with progress_bar("Auditing"):
        result = verifier.audit(
            file,
            decision,
            accepted=accepted or (),
            accepted_if_filled=accepted_if_filled,
            value=value,
            budget=budget,
            **agents,
            b=b,
            params=param,
            claims=claim,
            **reading,
        )
        verifier.write_report(result, folder)
    finish(result, as_json, folder / REPORT, int(not result.passed), verbose)
