"""What the benchmarks share: timing a fresh process, and reporting a figure against its target."""

import compileall
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

missed: list[str] = []
# An installed package has its bytecode ready; a checkout may not.
for folder in ("verifier", "models"):
    compileall.compile_dir(Path(__file__).parent.parent / folder, quiet=1)


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def python(*words: object) -> Cost:
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, words)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {words}")
    return Cost(time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def side_by_side(*commands: Sequence[object], repeats: int = 5) -> list[Cost]:
    """Medians over interleaved runs, after one round that warms every cache."""
    rounds = [[python(*command) for command in commands] for _ in range(repeats + 1)][1:]
    return [Cost(*map(median, zip(*costs, strict=True))) for costs in zip(*rounds, strict=True)]


def report(what: str, figure: float, at_most: float | None = None, at_least: float | None = None) -> None:
    met = (at_most is None or figure <= at_most) and (at_least is None or figure >= at_least)
    target = f"at most {at_most}" if at_least is None else f"at least {at_least}"
    print(f"{what}: {figure:.4g} (target: {target}){'' if met else '  MISSED'}", flush=True)
    missed.extend([] if met else [what])


def finish() -> None:
    raise SystemExit(1 if missed else 0)
