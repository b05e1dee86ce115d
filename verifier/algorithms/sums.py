"""A running sum that does not drift."""

import math
from dataclasses import dataclass


@dataclass
class Sum:
    """What rounding drops is kept, or many additions would drift past a reserve's slack and guard's easing."""

    total: float = 0.0
    dropped: float = 0.0

    def add(self, amount: float) -> None:
        parts = (self.total, self.dropped, amount)
        self.total = math.fsum(parts)
        self.dropped = math.fsum((*parts, -self.total))
