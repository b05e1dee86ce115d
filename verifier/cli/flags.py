"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from verifier.algorithms.registry import ALGORITHMS


def option(name: str, metavar: str | None, text: str) -> Any:
    return Option(name, metavar=metavar, help=text, show_default=False)


Algo = Annotated[str, option("--algo", "A", f"{', '.join(ALGORITHMS)}; policy.toml; file.py:Name or module:Name.")]
Budget = Annotated[int | None, option("--budget", "B", "Units to give out. [default: 100]")]
Theta = Annotated[
    str | None, option("--theta", "LIST", "Each class's largest value: 5,10,15 (the default) or east=5,west=10.")
]
DataTheta = Annotated[
    str | None,
    option("--theta", "LIST", "Each class's largest value: 5,10 or east=5,west=10. [default: from the data]"),
]
Quotas = Annotated[
    str | None, option("--quotas", "LIST", "Each class's quota, written like --theta. [default: 5 for gfq, else 0]")
]
SingleLabel = Annotated[bool, option("--single-label", None, "Each agent carries exactly one label.")]
Bs = Annotated[
    str | None, option("--b", "LIST", "r-pf's weight on efficiency, from 0 to 1. [default: 0,0.25,0.5,0.75,1]")
]
B = Annotated[str | None, option("--b", "NUMBER", "r-pf's weight on efficiency, from 0 to 1. [default: 0.5]")]
Epsilon = Annotated[str | None, option("--epsilon", "NUMBER", "LiLA's distrust of the advice. [default: 1.25]")]
Claim = Annotated[
    list[str] | None, option("--claim", "METRIC=X", "Assert a claim: beta=6.7 or beta=published. Repeatable.")
]
RequireProof = Annotated[bool, option("--require-proof", None, "Exit 1 unless every asserted claim is certified.")]
Effort = Annotated[str, option("--effort", "LEVEL", "quick, normal (the default) or deep.")]
Seed = Annotated[int, option("--seed", "N", "The same seed gives the same result. [default: 0]")]
UnusedSeed = Annotated[int, option("--seed", "N", "Changes nothing here: no random numbers are drawn.")]
Out = Annotated[Path | None, option("--out", "DIR", "Where to write the report. [default: under reports/]")]
Json = Annotated[bool, option("--json", None, "Print the result alone, as JSON.")]

TableFile = Annotated[
    str, Argument(metavar="FILE", help="CSV, TSV, JSON Lines, Excel or Parquet, gzipped or not; - is standard input.")
]
Value = Annotated[str, option("--value", "COLUMN", "The column of values. [default: value]")]
LabelColumns = Annotated[
    str, option("--label-columns", "A,B", "Columns whose cells name classes, as A=cell. [default: the labels column]")
]
MinValue = Annotated[
    float | None, option("--min-value", "X", "The least value. [default: 1 with --theta, else from the data]")
]
OrderBy = Annotated[str | None, option("--order-by", "COLUMN", "A time column that gives the order of arrival.")]
SkipInvalid = Annotated[bool, option("--skip-invalid", None, "Leave out invalid rows, and count them.")]
Sheet = Annotated[str | None, option("--sheet", "NAME", "The Excel sheet. [default: the one with the columns]")]
Encoding = Annotated[str | None, option("--encoding", "NAME", "The text encoding. [default: detected]")]
Decimal = Annotated[str | None, option("--decimal", "MARK", "The decimal mark, . or , [default: detected]")]
DateFormat = Annotated[
    str | None, option("--date-format", "PATTERN", "Of --order-by, such as %d/%m/%Y. [default: detected]")
]
