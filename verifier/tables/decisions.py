"""Yes-or-no columns."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from verifier.problem.arrivals import Integers, stretches
from verifier.problem.errors import InputError, first_few, suggest
from verifier.tables.table import Table, fold

BLANK = -1
WORDS = {
    **dict.fromkeys(["1", "1.0", "1,0", "1.00", "1,00", "yes", "y", "true", "t"], 1.0),
    **dict.fromkeys(["0", "0.0", "0,0", "0.00", "0,00", "no", "n", "false", "f"], 0.0),
}
HOLLOW = {"0", "no", "n", "false", "na", "n/a", "nan", "nat", "null", "none", "-", "#n/a"}


def read_filled(table: Table, name: str) -> NDArray[np.int8]:
    """1 where the cell holds anything at all, and otherwise 0."""
    import pyarrow.compute as pc

    texts = pc.utf8_trim_whitespace(table.columns[name].text())
    filled = np.asarray(pc.not_equal(texts, ""), dtype=np.int8)
    if hollow := sorted(
        set(map(fold, pc.unique(pc.filter(texts, pc.less(pc.utf8_length(texts), 8))).to_pylist())) & HOLLOW
    ):
        table.notes.append(
            f"In column {name!r}, {first_few(map(repr, hollow), 4)} counted as acceptances, being filled."
        )
    return filled


def read_decisions(table: Table, name: str, accepted: Sequence[str]) -> NDArray[np.int8]:
    """1 or 0 for each row, and BLANK where the cell is."""
    codes, cells = table.columns[name].distinct()
    keys = [fold(cell) for cell in cells]
    if not accepted:
        for code, key in enumerate(keys):
            if key and key not in WORDS:
                problem = (
                    f"{cells[code]!r} is not yes/no, true/false or 1/0; name the yes with --accepted, or give "
                    "--accepted-if-filled"
                )
                raise table.error(int(np.argmax(codes == code)), name, problem)
        return _looked_up([WORDS.get(key, BLANK) for key in keys], codes)
    for word in accepted:
        if keys and fold(word) not in keys:
            choices = suggest(word, filter(None, cells))
            raise InputError(f"--accepted: {word!r} is nowhere in column {name!r} of {table.name}; {choices}")
    yes = set(map(fold, accepted))
    others = sorted(set(keys) - yes - {""})
    listing = first_few(map(repr, others), 8)
    if others or "" in keys:
        table.notes.append(f"In column {name!r}, counted as rejections: {listing or 'blank cells'}.")
    # Where acceptances are only ticked, a blank is the one way to say no.
    return _looked_up([1 if key in yes else 0 if key or not others else BLANK for key in keys], codes)


def _looked_up(meanings: list[float], codes: Integers) -> NDArray[np.int8]:
    table = np.array(meanings, dtype=np.int8)
    return np.concatenate([table[:0], *(table[codes[rows]] for rows in stretches(len(codes)))])
