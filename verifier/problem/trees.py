"""Instances that share their beginnings. An online algorithm must treat a shared beginning the same way in all."""

from dataclasses import dataclass, field
from typing import NamedTuple

from verifier.checker.stored import FloorProof, StoredRival, StoredStop
from verifier.problem import metrics
from verifier.problem.blocks import Block, to_records
from verifier.problem.setting import Setting

ROOT = -1


Allocation = dict[int, int]
"""The units for each node that gets any."""


class Stop(NamedTuple):
    """An instance of the model that ends at a node, with what hindsight could do there."""

    node: int
    opt: Allocation
    rivals: list[Allocation]


@dataclass
class Tree:
    name: str
    setting: Setting
    blocks: list[Block] = field(default_factory=list)
    parents: list[int] = field(default_factory=list)
    """Each node comes after its parent."""
    stops: list[Stop] = field(default_factory=list)

    def welfare(self, allocation: Allocation) -> float:
        return metrics.welfare([self.blocks[node] for node in allocation], list(allocation.values()))

    def utilities(self, allocation: Allocation) -> list[float]:
        return metrics.utilities(self.setting, [self.blocks[node] for node in allocation], list(allocation.values()))

    def proof(self, weights: "Multipliers") -> FloorProof:
        """What the checker needs. A stop with no weight is left out."""
        stops, on_rivals = list[StoredStop](), iter(weights.beta)
        for at, (node, opt, rivals) in enumerate(self.stops):
            welfare, quotas, slopes = weights.alpha[at], weights.quotas[at], weights.slopes[at]
            pairs = [(next(on_rivals, 0.0), rival) for rival in rivals]
            weighed = [StoredRival(weight=weight, units=list(rival.items())) for weight, rival in pairs if weight]
            if weighed or any([welfare, *quotas, *slopes]):
                best = list(opt.items())
                stops.append(
                    StoredStop(node=node, opt=best, rivals=weighed, welfare=welfare, quotas=quotas, slopes=slopes)
                )
        nodes = zip(self.parents, to_records(self.setting, self.blocks), strict=True)
        return {"tree": [{"parent": parent, **block} for parent, block in nodes], "stops": stops}


class Multipliers(NamedTuple):
    """A dual solution. Any non-negative numbers prove some floor; the solver's prove a good one."""

    alpha: list[float]
    """By stop."""
    quotas: list[list[float]]
    """By stop and class."""
    beta: list[float]
    """By rival, through all the stops in turn."""
    slopes: list[list[float]]
    """By stop and class: the worth of a unit of utility."""
