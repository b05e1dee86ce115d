"""The pool engine: the expected units that a pool policy gives each arrival. LiLA's advice is mixed in elsewhere."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, cached_property
from typing import Any

import numpy as np

from verifier.algorithms import kernel
from verifier.algorithms.guard import Levels, Watch
from verifier.algorithms.kernel import Layout, State
from verifier.algorithms.policy import PoolPolicy
from verifier.problem.arrivals import Arrivals, Floats
from verifier.problem.blocks import Instance
from verifier.problem.domain import members
from verifier.problem.flags import make_setting
from verifier.problem.process import exclusive

COMPILE_FROM_ROWS = 200_000
"""Under this, loading the compiled loop costs more than it saves."""


class Engine:
    def __init__(self, policy: PoolPolicy) -> None:
        self.policy = policy
        rules = [float(policy.release), policy.credit, policy.setting.domain.least]
        self.layout = layout = Layout([], [], [], [], rules, [], [], [0], [0], [], [0], [])
        self._kinds: dict[int, int] = {}
        self._by_first_label: dict[int, list[int]] = defaultdict(list)
        placed: dict[int, int] = {}
        for index, (requires, _, curve) in enumerate(policy.pools):
            if id(curve) not in placed:
                placed[id(curve)] = len(layout.price)
                layout.price.extend(curve.prices)
                layout.below.extend(curve.below)
                layout.at.extend(curve.at)
                layout.slope.extend(curve.slopes)
            layout.first_knot.append(placed[id(curve)])
            layout.end_knot.append(placed[id(curve)] + len(curve.prices))
            self._by_first_label[requires.bit_length() - 1].append(index)

    def kind(self, labels: int) -> int:
        """The layout's index for a label set, added when it is first met."""
        if labels not in self._kinds:
            layout, pools = self.layout, self.policy.pools
            tiers = defaultdict(list)
            for label in (-1, *members(labels)):
                for index in self._by_first_label[label]:
                    if not pools[index].requires & ~labels:
                        tiers[pools[index].tier].append(index)
            for tier in sorted(tiers):
                layout.pool.extend(tiers[tier])
                layout.tier_pools.append(len(layout.pool))
            layout.kind_tiers.append(len(layout.tier_pools) - 1)
            layout.classes.extend(members(labels) if self.policy.quota_phase or self.policy.credit else ())
            layout.kind_classes.append(len(layout.classes))
            self._kinds[labels] = len(self._kinds)
        return self._kinds[labels]

    def fresh_state(self) -> State:
        zeros = [0.0] * len(self.policy.pools)
        short = [float(quota) if self.policy.quota_phase else 0.0 for quota in self.policy.setting.minimums]
        return State(zeros, short, [0.0] * len(short), [0.0], zeros[:], zeros[:], zeros[:], zeros[:])

    def _serve(self, values: list[float], kinds: list[int], counts: list[int]) -> tuple[list[float], list[float]]:
        units, outright, refused = [0.0] * len(values), [0.0] * len(values), [-1.0] * len(self._kinds)
        kernel.serve(self.layout, self.fresh_state(), values, kinds, counts, refused, units, outright)
        return units, outright

    def units(self, blocks: Instance) -> list[float]:
        kinds = [self.kind(block.labels) for block in blocks]
        units = self._serve([block.value for block in blocks], kinds, [block.size for block in blocks])[0]
        if self.policy.guard:
            return self._guarded(((block.value, block.size, block.advice) for block in blocks), units)
        return units

    def fresh_watch(self) -> Watch:
        return Watch(self._levels)

    @cached_property
    def _levels(self) -> Levels:
        return Levels(self.policy)

    def _guarded(self, rows: Iterable[tuple[float, int, float]], outright: Iterable[float]) -> list[float]:
        """The guard decides on those whom the quota phase leaves."""
        watch, pairs = self.fresh_watch(), zip(rows, outright, strict=True)
        return [given + watch.serve(value, size - int(given), advice > 0) for (value, size, advice), given in pairs]

    def table_units(self, arrivals: Arrivals, compiled: bool = False) -> tuple[Floats, Floats]:
        """Each row's units, and the part of them that is not rounded."""
        units, outright = self._table_units(arrivals, compiled)
        if self.policy.guard:
            assert arrivals.advice is not None
            rows = zip(arrivals.values.tolist(), arrivals.counts.tolist(), arrivals.advice.tolist(), strict=True)
            units = outright = np.array(self._guarded(rows, outright.tolist()))
        return units, outright

    def _table_units(self, arrivals: Arrivals, compiled: bool) -> tuple[Floats, Floats]:
        known = np.array([self.kind(labels) for labels in arrivals.label_sets], dtype=np.int64)
        in_order = np.array_equal(known, np.arange(len(known)))
        kinds, rows = arrivals.kinds if in_order else known[arrivals.kinds], len(arrivals.values)
        if rows < COMPILE_FROM_ROWS and not compiled:
            lists = self._serve(arrivals.values.tolist(), kinds.tolist(), arrivals.counts.tolist())
            return np.array(lists[0]), np.array(lists[1])
        layout: Any = [np.array(part, dtype=float if at < 5 else np.int64) for at, part in enumerate(self.layout)]
        state: Any = [np.array(part, dtype=float) for part in self.fresh_state()]
        units, outright, refused = np.zeros(rows), np.zeros(rows), np.full(len(self._kinds), -1.0)
        columns = (arrivals.values, kinds, arrivals.counts)
        compiled_serve()(Layout(*layout), State(*state), *columns, refused, units, outright)
        return units, outright


def warm_up() -> None:
    """Load the compiled loop ahead of its use, for a table of single agents."""
    one = np.broadcast_to(np.int64(1), 2)
    Engine(PoolPolicy("", make_setting(), [])).table_units(Arrivals(np.ones(2), 0 * one, one, [1], 1), compiled=True)


@exclusive
@cache
def compiled_serve() -> Callable[..., None]:
    import numba
    from numba.extending import register_jitable

    # The loop allocates nothing, and counting references to its arrays would take most of its time.
    for helper in kernel.HELPERS:
        register_jitable(_nrt=False, forceinline=True)(helper)
    try:
        compiled: Callable[..., None] = numba.njit(cache=True, nogil=True, _nrt=False)(kernel.serve)
    except RuntimeError:  # no folder in which to keep the cache
        compiled = numba.njit(nogil=True, _nrt=False)(kernel.serve)
    return compiled
