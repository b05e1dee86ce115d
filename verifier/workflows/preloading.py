"""Load slow libraries on one core while Arrow and NumPy, which let go of the interpreter, work on the other."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

SWITCH_SECONDS = 2e-4
"""At the usual 5 ms, each call into NumPy would wait that long for the interpreter."""


@contextmanager
def in_background(jobs: Sequence[Callable[[], object]]) -> Iterator[list[Future[object]]]:
    """The jobs run in order. Wait for one before using what it loads; leaving the block waits for the one in hand."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_SECONDS)
    background = ThreadPoolExecutor(1)
    try:
        yield [background.submit(job) for job in jobs]
    finally:
        background.shutdown(cancel_futures=True)
        sys.setswitchinterval(usual)
