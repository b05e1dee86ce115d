"""State that belongs to the whole process, and so to every thread that calls us."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TextIO, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")
_LIBRARIES = threading.RLock()


def exclusive(job: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """One thread at a time: Pyomo, CVXPY, Matplotlib and the filters on warnings all keep global state."""

    @wraps(job)
    def guarded(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
        with _LIBRARIES:
            return job(*arguments, **keywords)

    return guarded


class _Switchboard:
    """Stands in for standard output while any thread runs a user's code. Other threads print as before."""

    lock = threading.Lock()

    def __init__(self, usual: TextIO) -> None:
        self.usual, self.threads = usual, list[int]()

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stderr if threading.get_ident() in self.threads else self.usual, name)


@contextmanager
def printing_to_stderr() -> Iterator[None]:
    """What this thread prints goes to standard error, so that it cannot spoil a result."""
    with _Switchboard.lock:
        board = sys.stdout if isinstance(sys.stdout, _Switchboard) else _Switchboard(sys.stdout)
        board.threads.append(threading.get_ident())
        sys.stdout = board
    try:
        yield
    finally:
        with _Switchboard.lock:
            board.threads.remove(threading.get_ident())
            if not board.threads and sys.stdout is board:
                sys.stdout = board.usual
