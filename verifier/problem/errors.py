"""The two ways in which a job fails."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from itertools import islice


class InputError(ValueError):
    """Bad input. The message names the cause and the mend; the command line exits 2.

    >>> import verifier
    >>> verifier.certify("r-pf", budget=0)
    Traceback (most recent call last):
    verifier.problem.errors.InputError: --budget is 0; give a whole number from 1 to 1,000,000,000
    """


class InternalError(RuntimeError):
    """Two of our own routes disagree, so no verdict is given. The command line exits 3.

    Attributes:
        evidence: what to send with a report of the bug, as JSON data, or None.

    >>> import verifier
    >>> verifier.InternalError("the routes disagree", {"lower": 2, "upper": 1}).evidence["lower"]
    2
    """

    def __init__(self, message: str, evidence: Mapping[str, object] | None = None) -> None:
        super().__init__(message)
        self.evidence = evidence


def first_few(words: Iterable[str], most: int) -> str:
    head = list(islice(words, most + 1))
    return ", ".join(head[:most]) + (", …" if len(head) > most else "")


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, and the others."""
    known = list(choices)
    listing = first_few(known, 20)
    nearest = get_close_matches(word, known, n=1)
    return f"did you mean {nearest[0]!r}? The choices are: {listing}" if nearest else f"use one of: {listing}"


def as_keys(error: InputError) -> str:
    """A message about flags, for a file that holds them as keys."""
    keys = {"claim": "claims", "metric": "claims, pins or refuted", "param": "params"}
    return re.sub(
        r"(?<![\w-])--(?!update)([a-z-]+)", lambda flag: keys.get(flag[1], flag[1].replace("-", "_")), str(error)
    )


def with_mend(error: InputError, mend: str) -> InputError:
    """The same fault with another mend, for a file that the usual one does not suit."""
    return InputError(f"{str(error).rpartition(';')[0]}; {mend}")


def clash_in_words(error: BaseException) -> str | None:
    """The cause and the mend, if this is an import that failed on another library's copy of HiGHS."""
    if not isinstance(error, ImportError) or not re.search(
        r"(?is)(symbol|procedure).*highs|highs.*(symbol|procedure)", str(error)
    ):
        return None
    return (
        "OR-Tools and highspy each ship a copy of the HiGHS solver, and one process cannot load both (so run this job "
        "in a process of its own, and import OR-Tools at the top of the policy's file or not at all)"
    )
