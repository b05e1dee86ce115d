"""Standard output and error, whatever their encoding and whoever reads them."""

import errno
import io
import os
import sys
from typing import TYPE_CHECKING, TextIO

from verifier.problem.errors import InputError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _Forgiving(io.RawIOBase):
    """A reader that has left, as `head` does, is no failure: the exit status must stay the verdict's."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._gone = descriptor, False

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._descriptor

    def isatty(self) -> bool:
        return os.isatty(self._descriptor)

    def write(self, data: "ReadableBuffer") -> int:
        try:
            if not self._gone:
                return os.write(self._descriptor, data)
        except OSError as error:
            self._gone = True
            if self._descriptor == 1 and error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the latter
                raise InputError(f"cannot write to standard output: {error.strerror}; send it elsewhere") from None
        return memoryview(data).nbytes


def _forgiving(stream: TextIO | None) -> TextIO:
    if stream is None:
        return io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    if stream.isatty():
        return stream
    buffer = io.BufferedWriter(_Forgiving(stream.fileno()))
    return io.TextIOWrapper(buffer, stream.encoding, line_buffering=stream is sys.stderr)


def forgive_closed_pipes() -> None:
    sys.stdout, sys.stderr = _forgiving(sys.stdout), _forgiving(sys.stderr)


def escape_unprintable() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def data_output() -> TextIO:
    """Standard output for a file that we will read again: UTF-8, whatever the locale says."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape", newline="\n")
    return sys.stdout
