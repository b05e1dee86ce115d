"""One cell of a sweep, and the two places where cells run: local processes and a Dask cluster."""

import os
import signal
import threading
import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from verifier.adversary.search import Plan
from verifier.certification.inquiry import Inquiry
from verifier.checker.stored import JsonObject
from verifier.policies.choice import choose
from verifier.policies.parameters import ParameterFlags
from verifier.problem.errors import InputError, as_keys
from verifier.problem.flags import SettingFlags

ATTEMPTS = 3
WAIT_SECONDS = 15
LOST = "its worker died each time that it ran; look for a crash in the policy, or too little memory"


class Cell(NamedTuple):
    key: str
    flags: JsonObject
    folder: str
    source: bytes | None
    """The policy's file, for a worker that does not have it."""


class Finished(NamedTuple):
    key: str
    certificate: JsonObject | None
    error: str = ""
    status: int = 0


def policy_file(algo: str) -> str | None:
    where = algo if algo.lower().endswith(".toml") else algo.rpartition(":")[0]
    return where if where.lower().endswith((".py", ".toml")) else None


def run_cell(cell: Cell) -> Finished:
    try:
        with TemporaryDirectory() as scratch:
            get, algo = cell.flags.get, cell.flags["algo"]
            here = Path(cell.folder, policy_file(algo) or "")
            if cell.source is not None and not (here.is_file() and here.read_bytes() == cell.source):
                (here := Path(scratch, here.name)).write_bytes(cell.source)
            file = here if cell.source else None
            choice = choose(algo, ParameterFlags.among(cell.flags), folder=Path(cell.folder), file=file)
            setting = choice.setting(SettingFlags.among(cell.flags))
            plan = Plan(effort=get("effort", "normal"), seed=get("seed", 0))
            result = Inquiry(choice, setting, get("claims"), plan, get("require_proof", False)).result()
            return Finished(cell.key, result.to_dict())
    except InputError as error:
        return Finished(cell.key, None, as_keys(error), 2)
    except Exception as error:
        return Finished(cell.key, None, f"internal error: {error}", 3)


def _start_worker(parent: int) -> None:
    """Ctrl-C is the parent's to handle, and a worker ends with its parent, however that ends."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def on_processes(cells: Sequence[Cell], workers: int) -> Iterator[Finished]:
    """Each worker is a pool of its own, so that its death costs only the cell that it held."""
    from loky import ProcessPoolExecutor

    def fresh() -> ProcessPoolExecutor:
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        return ProcessPoolExecutor(1, initializer=_start_worker, initargs=(os.getpid(),), env=threads)

    waiting, attempts = deque(cells), Counter[str]()
    idle = [fresh() for _ in range(min(workers, len(cells)))]
    busy: dict[Future[Finished], tuple[Cell, ProcessPoolExecutor]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                try:
                    busy[idle[-1].submit(run_cell, waiting[0])] = (waiting[0], idle[-1])
                    waiting.popleft(), idle.pop()
                except BrokenExecutor:
                    idle[-1] = fresh()
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                cell, pool = busy.pop(future)
                idle.append(pool)
                attempts[cell.key] += 1
                if not future.exception():
                    yield future.result()
                elif attempts[cell.key] < ATTEMPTS:
                    waiting.append(cell)
                else:
                    yield Finished(cell.key, None, LOST, 2)
    finally:
        for pool in [*idle, *(pool for _, pool in busy.values())]:
            pool.shutdown(kill_workers=pool not in idle)


def on_cluster(cells: Sequence[Cell], address: str) -> Iterator[Finished]:
    """The scheduler gives a lost worker's cells to the others."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask; install the `dask` extra (pip install 'dask[distributed]')") from None
    try:
        with Client(address, timeout=WAIT_SECONDS, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=WAIT_SECONDS)
            pending = {client.submit(run_cell, cell, pure=False): cell for cell in cells}
            for future in as_completed(pending, loop=client.loop):
                cell = pending.pop(future)
                try:
                    yield future.result()
                except KilledWorker:
                    yield Finished(cell.key, None, LOST, 2)
    except Exception as error:  # Dask reports a missing or lost cluster in many ways
        raise InputError(
            f"--scheduler {address}: {error}. Check that the scheduler is up and has workers with omcs-verifier "
            "installed, then run again: finished cells are kept"
        ) from None
