"""Load slow libraries on one core while Arrow and NumPy, which let go of the interpreter, work on the other."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

USUAL_SWITCH_SECONDS = sys.getswitchinterval()
SWITCH_SECONDS = 2e-4
"""At the usual 5 ms, each call into NumPy would wait that long for the interpreter."""


@contextmanager
def threads(count: int) -> Iterator[ThreadPoolExecutor]:
    """Leaving the block waits for the jobs in hand, and drops the rest."""
    workers = ThreadPoolExecutor(count)
    try:
        yield workers
    finally:
        workers.shutdown(cancel_futures=True)


@contextmanager
def in_background(jobs: Sequence[Callable[[], object]]) -> Iterator[list[Future[object]]]:
    """The jobs run in order. Wait for one before using what it loads."""
    sys.setswitchinterval(SWITCH_SECONDS)
    try:
        with threads(1) as background:
            yield [background.submit(job) for job in jobs]
    finally:
        sys.setswitchinterval(USUAL_SWITCH_SECONDS)
