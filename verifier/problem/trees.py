"""Instances that share their beginnings. An online algorithm must treat a shared beginning the same way in all."""

from dataclasses import dataclass, field
from typing import NamedTuple

from verifier.problem.blocks import Block
from verifier.problem.setting import Setting

ROOT = -1


class Stop(NamedTuple):
    """An instance of the model that ends at a node, with what hindsight could do there."""

    node: int
    opt: float
    rivals: list[list[float]]
    """The classes' utilities under some feasible allocations."""


@dataclass
class Tree:
    name: str
    setting: Setting
    blocks: list[Block] = field(default_factory=list)
    parents: list[int] = field(default_factory=list)
    """Each node comes after its parent."""
    stops: list[Stop] = field(default_factory=list)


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
