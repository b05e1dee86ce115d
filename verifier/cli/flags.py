"""Flags that several commands share."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, TypedDict, get_args, get_type_hints, is_typeddict

from typer import Argument, Option

from verifier.algorithms.registry import ALGORITHMS


def option(name: str, metavar: str | None, text: str) -> object:
    return Option(name, metavar=metavar, help=text, show_default=False)


class Agents(TypedDict):
    """The setting, but for its budget. Each key is a keyword of the Python API."""

    theta: Annotated[
        str | None,
        option(
            "--theta", "LIST", "Each class's largest value: 5,10 or east=5,west=10. [default: 5,10,15, or a table's]"
        ),
    ]
    range: Annotated[
        str | None, option("--range", "LOW..HIGH", "Or values in your own units: 120..900 or a=120..300,b=400..900.")
    ]
    levels: Annotated[
        str | None, option("--levels", "LIST", "Or the only values that occur: 520,567 or 'saver=100,full=200|250'.")
    ]
    quotas: Annotated[
        str | None, option("--quotas", "LIST", "Each class's quota, written like --theta. [default: 5 for gfq, else 0]")
    ]
    single_label: Annotated[bool, option("--single-label", None, "Each agent carries exactly one label.")]
    one_of: Annotated[
        list[str] | None, option("--one-of", "A,B", "Each agent has exactly one of these classes. Repeatable.")
    ]


class Reading(TypedDict):
    """How to read a table."""

    label_columns: Annotated[
        str,
        option("--label-columns", "A,B", "Columns whose cells name classes, as A=cell. [default: the labels column]"),
    ]
    min_value: Annotated[
        float | None, option("--min-value", "X", "The least value. [default: 1 with --theta, else from the data]")
    ]
    order_by: Annotated[str | None, option("--order-by", "COLUMN", "A time column that gives the order of arrival.")]
    skip_invalid: Annotated[bool, option("--skip-invalid", None, "Leave out invalid rows, and count them.")]
    sheet: Annotated[
        str | None, option("--sheet", "NAME", "The spreadsheet's sheet. [default: the one with the columns]")
    ]
    encoding: Annotated[str | None, option("--encoding", "NAME", "The text encoding. [default: detected]")]
    decimal: Annotated[str | None, option("--decimal", "MARK", "The decimal mark, . or , [default: detected]")]
    date_format: Annotated[
        str | None, option("--date-format", "PATTERN", "Of --order-by, such as %d/%m/%Y. [default: detected]")
    ]
    no_header: Annotated[bool, option("--no-header", None, "The first row is data; the columns are 1, 2, …")]
    count: Annotated[
        str | None, option("--count", "COLUMN", "How many agents each row stands for; none ignores a count column.")
    ]
    where: Annotated[list[str] | None, option("--where", "TEST", "Keep these rows: 'year>=2024'. Repeatable.")]
    bins: Annotated[list[str] | None, option("--bins", "COLUMN=EDGES", "Bands as classes: age=25,40,60. Repeatable.")]
    min_class: Annotated[int | None, option("--min-class", "N", "Pool each column's classes of under N members.")]
    cross: Annotated[list[str] | None, option("--cross", "A,B", "These columns' combinations as classes. Repeatable.")]
    by: Annotated[str | None, option("--by", "COLUMN", "Each period or office there has a budget of its own.")]


TEXT_DEFAULTS = {"label_columns": ""}


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer a flag for each key of an argument such as `Agents`, and hand the command the filled dictionary."""
    parameters, groups = [], {}
    for name, parameter in signature(command).parameters.items():
        if is_typeddict(parameter.annotation):
            groups[name] = get_type_hints(parameter.annotation, include_extras=True)
            for key, kind in groups[name].items():
                default = False if get_args(kind)[0] is bool else TEXT_DEFAULTS.get(key)
                parameters.append(Parameter(key, Parameter.KEYWORD_ONLY, default=default, annotation=kind))
        else:
            parameters.append(parameter.replace(kind=Parameter.KEYWORD_ONLY))

    @wraps(command)
    def grouped(**flags: object) -> None:
        filled = {name: {key: flags.pop(key) for key in keys} for name, keys in groups.items()}
        command(**flags, **filled)

    grouped.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    grouped.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return grouped


Algo = Annotated[str, option("--algo", "A", f"{', '.join(ALGORITHMS)}; policy.toml; file.py:Name or module:Name.")]
Budget = Annotated[int | None, option("--budget", "B", "Units to give out. [default: 100]")]
Bs = Annotated[
    str | None, option("--b", "LIST", "r-pf's weight on efficiency, from 0 to 1. [default: 0,0.25,0.5,0.75,1]")
]
B = Annotated[str | None, option("--b", "NUMBER", "r-pf's weight on efficiency, from 0 to 1. [default: 0.5]")]
Epsilon = Annotated[str | None, option("--epsilon", "NUMBER", "LiLA's distrust of the advice. [default: 1.25]")]
Param = Annotated[
    list[str] | None,
    option("--param", "NAME=X", "A policy's parameter: burst=5, or burst=3,5 for a row each. Repeatable."),
]
Claim = Annotated[
    list[str] | None, option("--claim", "METRIC=X", "Assert a claim: beta=6.7 or beta=published. Repeatable.")
]
RequireProof = Annotated[bool, option("--require-proof", None, "Exit 1 unless every asserted claim is certified.")]
Effort = Annotated[str, option("--effort", "LEVEL", "quick, normal (the default) or deep.")]
Seed = Annotated[int, option("--seed", "N", "The same seed gives the same result. [default: 0]")]
UnusedSeed = Annotated[int, option("--seed", "N", "Changes nothing here: no random numbers are drawn.")]
Out = Annotated[Path | None, option("--out", "DIR", "Where to write the report. [default: under reports/]")]
Verbose = Annotated[bool, option("--verbose", None, "Print all the detail.")]
Json = Annotated[bool, option("--json", None, "Print the result alone, as JSON.")]

TableFile = Annotated[
    str, Argument(metavar="FILE", help="CSV, JSON, a spreadsheet or Parquet, zipped or not; - is standard input.")
]
