"""How to read a table, and how to shape it: the flags, and what they ask of its columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from verifier.problem.errors import InputError
from verifier.problem.numbers import exact, numbers, whole
from verifier.tables.filters import Where
from verifier.tables.labels import LISTED
from verifier.tables.table import Wanted, fold, tidy

Texts = str | Sequence[str]
Bins = Texts | Mapping[str, Sequence[float] | str]
"""`"age=25,40"`, several of those, or `{"age": [25, 40]}`."""
Crosses = Texts | Sequence[Sequence[str]]
"""`"sex,race"`, `["sex", "race"]`, or several of either."""


def texts(given: Texts | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the flag of the same name. With `value` None, the column `value` is read if there is one."""

    value: str | None = "value"
    label_columns: Texts = ()
    order_by: str | None = None
    skip_invalid: bool = False
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    decision: str | None = None
    accepted: Texts | None = ()
    advice: bool = False
    accepted_if_filled: bool = False
    no_header: bool = False
    count: str | None = None
    where: Texts | None = ()
    bins: Bins | None = ()
    min_class: int | None = None
    cross: Crosses | None = ()
    by: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is {self.decimal!r}; give . or ,")
        if self.accepted and self.accepted_if_filled:
            raise InputError("--accepted and --accepted-if-filled both say what an acceptance is; keep one")
        if self.min_class is not None:
            whole(self.min_class, "--min-class", 1, 10**15)

    @cached_property
    def conditions(self) -> list[Where]:
        return [Where.parse(text) for text in texts(self.where)]

    @cached_property
    def edges(self) -> dict[str, list[float]]:
        """Of each column that is cut into bands."""
        pairs = (
            self.bins.items()
            if isinstance(self.bins, Mapping)
            else (text.rpartition("=")[::2] for text in texts(self.bins))
        )
        found: dict[str, list[float]] = {}
        for column, given in pairs:
            if not tidy(column) or tidy(column) in found:
                raise InputError("--bins: name each column once, with its edges, as in age=25,40,60")
            edges = found[tidy(column)] = numbers(given, f"--bins {column}")
            if not edges or edges != sorted(set(edges)):
                raise InputError(f"--bins {column}: the edges must rise; write them as in {column}=25,40,60")
        return found

    @cached_property
    def crosses(self) -> list[str]:
        given = [self.cross] if isinstance(self.cross, str) else list(self.cross or ())
        if len(given) > 1 and all(isinstance(each, str) and "," not in each for each in given):
            return [",".join(map(str, given))]
        return [each if isinstance(each, str) else ",".join(each) for each in given]

    @cached_property
    def typed_labels(self) -> str:
        return ",".join(map(str, texts(self.label_columns)))

    @property
    def lists_labels(self) -> bool:
        return not (tidy(self.typed_labels.replace(",", "")) or self.edges or self.crosses)

    @property
    def count_column(self) -> str | None:
        return None if fold(str(self.count)) == "none" and self.count is not None else self.count or "count"

    def wanted(self) -> Wanted:
        named = [
            (self.value, "--value"),
            (LISTED if self.lists_labels else None, "--label-columns"),
            (self.decision, "--decision"),
            (self.order_by, "--order-by"),
            (self.count and self.count_column, "--count"),
            (self.by, "--by"),
            *((column, "--bins") for column in self.edges),
            *((where.column, "--where") for where in self.conditions),
        ]
        required = {str(column): flag for column, flag in named if column is not None}
        lists = ((self.typed_labels, "--label-columns"), *((text, "--cross") for text in self.crosses))
        taken = set(map(fold, Wanted(required, lists=lists).names)) - {fold(where.column) for where in self.conditions}
        optional = [self.count_column, "value" if self.value is None else None, "advice" if self.advice else None]
        words = {
            *Wanted({}, lists=lists).names,
            LISTED,
            self.by or "",
            "" if self.accepted_if_filled else self.decision or "",
        }
        value = "value" if self.value is None else self.value
        return Wanted(
            required,
            tuple(name for name in optional if name and fold(name) not in taken),
            words - {self.order_by, value, *self.edges},
            value if self.decimal != "," and value not in words | {where.column for where in self.conditions} else None,
            lists,
            not self.no_header,
        )

    def flags(self) -> list[str]:
        """The flags that give these options again."""
        valued = [
            ("--decision", self.decision),
            *(("--accepted", word) for word in texts(self.accepted)),
            ("--value", self.value),
            ("--label-columns", self.typed_labels),
            ("--count", self.count),
            *(("--where", text) for text in texts(self.where)),
            *(("--bins", f"{column}={','.join(map(exact, edges))}") for column, edges in self.edges.items()),
            *(("--cross", text) for text in self.crosses),
            ("--min-class", self.min_class),
            ("--by", self.by),
            ("--order-by", self.order_by),
            ("--sheet", self.sheet),
            ("--encoding", self.encoding),
            ("--decimal", self.decimal),
            ("--date-format", self.date_format),
        ]
        switches = {
            "--accepted-if-filled": self.accepted_if_filled,
            "--no-header": self.no_header,
            "--skip-invalid": self.skip_invalid,
        }
        return [word for flag, given in valued if given for word in (flag, str(given))] + [
            flag for flag, on in switches.items() if on
        ]
