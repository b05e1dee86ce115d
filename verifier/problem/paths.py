"""A path through the graph of a finite-state policy."""

from typing import NamedTuple

from verifier.problem.blocks import Block


class Stride(NamedTuple):
    """Equal agents, the share that each gets, and the state in which they leave the policy."""

    agents: Block
    share: float
    state: int
