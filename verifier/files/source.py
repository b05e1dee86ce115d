"""A file's bytes, unpacked and decoded."""

import codecs
import gzip
import io
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from verifier.problem.errors import InputError, with_mend

MAX_BYTES = 1 << 30
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def display_name(path: str | Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


def too_large(name: str) -> InputError:
    return InputError(f"{name} is over the limit of {MAX_BYTES >> 20:,} MiB, unpacked; split it, or drop columns")


@contextmanager
def _opened(path: str | Path) -> Iterator[IO[bytes]]:
    if str(path) == "-":
        yield sys.stdin.buffer
        return
    if Path(path).stat().st_size > MAX_BYTES:
        raise too_large(str(path))
    with Path(path).open("rb") as stream:
        yield stream


def _read_within_limit(stream: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
    data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise too_large(name)
    return data


def read_bytes(path: str | Path) -> bytes:
    """The contents of a file or of standard input ("-"), gunzipped if need be."""
    name = display_name(path)
    try:
        with _opened(path) as stream:
            data = _read_within_limit(stream, name)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}; check the path") from None
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(data)), name)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file ({error}); copy or compress it again") from None


def to_utf8(data: bytes, name: str, encoding: str | None = None) -> tuple[bytes, list[str]]:
    """The text as UTF-8 with no byte-order mark, and a note if its encoding had to be guessed."""
    notes = []
    encoding = encoding or next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in (head := data[:4096]):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        if head.count(0) < len(head) / 8:
            raise InputError(f"{name} is not a text file; save it as CSV, JSON Lines, .xlsx or Parquet")
    if encoding is None:
        if data.isascii() or _decodes(data, "utf-8"):
            return data, []
        encoding = _code_page(data, name)
        notes = [f"The file is not UTF-8 and was read as {encoding}; if a label looks wrong, give --encoding."]
    try:
        return data.decode(encoding).lstrip("\ufeff").encode(), notes
    except LookupError:
        raise InputError(f"--encoding {encoding} is no text encoding; try utf-8, cp1252 or utf-16") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{name}, row {line}: the text is not {encoding}; give the right --encoding") from None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes, name: str) -> str:
    """Windows-1252 wherever it is plausible: detectors cannot tell Latin code pages apart on a few words."""
    from charset_normalizer import from_bytes

    foreign = [(at, line) for at, line in enumerate(data.splitlines(), 1) if not line.isascii()]
    broken = [at for at, line in foreign if not _decodes(line, "utf-8")]
    sample = b"\n".join(dict.fromkeys(line for _, line in foreign[:5000]))
    in_words = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))  # accents come one or two at a time
    latin = in_words <= len(re.findall(rb"[\x80-\xff]", sample)) / 5 and _decodes(data, "cp1252")
    utf8_accent = latin and re.search(rb"[\xc2\xc3][\x80-\xbf]", sample)
    if utf8_accent or len(broken) < len(foreign) * (1 if latin else 0.5):
        raise InputError(
            f"{name}, row {broken[0]}: the file mixes UTF-8 with another encoding; "
            "save it again as UTF-8, or give --encoding"
        )
    if latin:
        return "cp1252"
    guesses = list(from_bytes(sample))
    if guesses and guesses[0].coherence > max([0.2, *(guess.coherence + 0.05 for guess in guesses[1:])]):
        return guesses[0].encoding
    likely = ", ".join(dict.fromkeys([*(guess.encoding for guess in guesses[:3]), "cp1251", "gbk", "shift_jis"]))
    raise InputError(
        f"{name}, row {broken[0]}: the text is not UTF-8, and its code page is unclear; give --encoding ({likely}, …)"
    )


def read_utf8(data: bytes, name: str) -> bytes:
    """For a file that has no --encoding flag to go with it."""
    try:
        return to_utf8(data, name)[0]
    except InputError as error:
        raise with_mend(error, "save it as UTF-8 text") from None


def read_text(path: str | Path) -> str:
    return read_utf8(read_bytes(path), display_name(path)).decode()
