"""Give every line of a large CSV file as many cells as its header has, without visiting the lines one by one."""

from typing import NamedTuple

import numpy as np

from verifier.problem.errors import InputError

STRETCH_BYTES = 1 << 24


class Squared(NamedTuple):
    data: bytes
    short: int
    first_short: int
    """How many lines ended early, and the first of them."""


def too_many_cells(name: str, line: int, cells: int, width: int, delimiter: str) -> InputError:
    return InputError(
        f"{name}, row {line}: {cells} cells under a header of {width}; put quotes around any cell that holds "
        f"{delimiter!r}"
    )


def squared(data: bytes, name: str, header_lines: int, width: int, delimiter: str) -> Squared | None:
    """None if only the strict reader can tell what the lines are, or if they are all as they should be."""
    data = data.replace(b"\r\n", b"\n").rstrip(b"\n") + b"\n"
    if b"\r" in data or f'{delimiter} "'.encode() in data or width * data.count(b"\n") > 4 * len(data) + (1 << 20):
        return None
    start = 0
    for _ in range(header_lines):
        start = data.find(b"\n", start) + 1
    parts, line, short, changed = [data[:start]], header_lines + 1, list[int](), False
    count = 0
    while start < len(data):
        end = data.find(b"\n", min(start + STRETCH_BYTES, len(data) - 1)) + 1
        text = np.frombuffer(data, np.uint8, end - start, start)
        ends, marks, quotes = (np.flatnonzero(text == ord(char)) for char in ("\n", delimiter, '"'))
        if len(quotes):
            opening, closing = quotes[::2], quotes[1::2]
            plain = np.isin(text[np.concatenate([opening - 1, closing + 1])], list(f'\n"{delimiter}'.encode())).all()
            if not plain or (np.searchsorted(quotes, ends) % 2).any():
                return None
            marks = marks[np.searchsorted(quotes, marks) % 2 == 0]
        before = np.searchsorted(marks, ends)
        cells = np.diff(before, prepend=0) + 1
        long = np.flatnonzero(cells > width)
        tails = marks[before[long] - (cells[long] - width)]
        for at in np.flatnonzero(ends[long] - tails > cells[long] - width)[:1].tolist():
            if text[tails[at] : ends[long[at]]].tobytes().decode().strip().strip(f'{delimiter} \t\xa0"'):
                raise too_many_cells(name, line + int(long[at]), int(cells[long[at]]), width, delimiter)
            return None
        early = np.flatnonzero((cells < width) & (np.diff(ends, prepend=-1) > cells))
        short, count = short or (line + early[:1]).tolist(), count + len(early)
        # Only delimiters stand past the last column, so a line's end is padded or cut.
        repeats = np.ones(len(text), np.int32)
        repeats[ends] += np.maximum(width - cells, 0).astype(np.int32)
        extra = cells[long] - width
        repeats[np.repeat(tails - np.cumsum(extra) + extra, extra) + np.arange(extra.sum())] = 0
        even = np.repeat(np.where(text == ord("\n"), np.uint8(ord(delimiter)), text), repeats)
        even[ends + np.cumsum(width - cells)] = ord("\n")
        parts.append(even.tobytes())
        start, line, changed = end, line + len(ends), changed or bool((cells != width).any())
    return Squared(b"".join(parts), count, short[0] if short else 0) if changed else None
