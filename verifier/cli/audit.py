from typing import Annotated

import verifier
from verifier.cli import flags
from verifier.cli.shell import finish, out_folder, progress_bar


def audit(
    file: flags.TableFile,
    decision: Annotated[str, flags.option("--decision", "COLUMN", "Yes/no, true/false or 1/0 for each row.")],
    accepted: Annotated[
        list[str] | None, flags.option("--accepted", "WORD", "The word that means yes in that column. Repeatable.")
    ] = None,
    value: flags.Value = "value",
    label_columns: flags.LabelColumns = "",
    budget: Annotated[int | None, flags.option("--budget", "B", "[default: the number accepted]")] = None,
    theta: flags.DataTheta = None,
    quotas: Annotated[str | None, flags.option("--quotas", "LIST", "Each class's quota, as in east=5,west=9.")] = None,
    single_label: flags.SingleLabel = False,
    b: flags.B = None,
    claim: Annotated[list[str] | None, flags.option("--claim", "METRIC=X", "Exit 1 if the log passes this.")] = None,
    min_value: flags.MinValue = None,
    order_by: flags.OrderBy = None,
    skip_invalid: flags.SkipInvalid = False,
    sheet: flags.Sheet = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    date_format: flags.DateFormat = None,
    seed: flags.UnusedSeed = 0,
    out: flags.Out = None,
    as_json: flags.Json = False,
) -> None:
    """Judge recorded decisions against hindsight and the algorithms."""
    from verifier.logs.audit_page import summary

    folder = out_folder(out, "audit", file)
    with progress_bar("Auditing"):
        result = verifier.audit(
            file,
            decision,
            accepted=accepted or (),
            budget=budget,
            theta=theta,
            quotas=quotas,
            single_label=single_label,
            b=b,
            claims=claim,
            min_value=min_value,
            value=value,
            label_columns=label_columns,
            order_by=order_by,
            skip_invalid=skip_invalid,
            sheet=sheet,
            encoding=encoding,
            decimal=decimal,
            date_format=date_format,
        )
        verifier.write_report(result, folder)
    finish(result, summary(result), as_json, folder, int(not result.passed))
