from pathlib import Path
from typing import Annotated

import verifier
from verifier.cli import flags
from verifier.cli.shell import finish, progress_bar, refuse_to_overwrite


def run(
    file: flags.TableFile,
    algo: flags.Algo,
    budget: flags.Budget = None,
    theta: flags.DataTheta = None,
    quotas: flags.Quotas = None,
    single_label: flags.SingleLabel = False,
    b: flags.B = None,
    epsilon: flags.Epsilon = None,
    decisions: Annotated[
        Path | None, flags.option("--decisions", "OUT.csv", "Write each agent's expected and accepted decision.")
    ] = None,
    trials: Annotated[int | None, flags.option("--trials", "N", "Show how N single runs turn out.")] = None,
    value: flags.Value = "value",
    label_columns: flags.LabelColumns = "",
    min_value: flags.MinValue = None,
    order_by: flags.OrderBy = None,
    skip_invalid: flags.SkipInvalid = False,
    sheet: flags.Sheet = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    date_format: flags.DateFormat = None,
    seed: flags.Seed = 0,
    out: Annotated[Path | None, flags.option("--out", "DIR", "Also write run.json and the reports here.")] = None,
    as_json: flags.Json = False,
) -> None:
    """Run a policy on arrivals."""
    from verifier.files.output import write_frame
    from verifier.logs.run_page import summary

    refuse_to_overwrite(file, decisions, "--decisions")
    with progress_bar("Running"):
        result = verifier.run(
            file,
            algo,
            budget=budget,
            theta=theta,
            quotas=quotas,
            single_label=single_label,
            b=b,
            epsilon=epsilon,
            min_value=min_value,
            seed=seed,
            trials=trials,
            value=value,
            label_columns=label_columns,
            order_by=order_by,
            skip_invalid=skip_invalid,
            sheet=sheet,
            encoding=encoding,
            decimal=decimal,
            date_format=date_format,
        )
        if decisions:
            write_frame(decisions, result.decisions)
        if out:
            verifier.write_report(result, out)
    finish(result, summary(result), as_json, decisions or out)
