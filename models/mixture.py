"""The best mixture of some paths inside a box of utilities and ratios: a small LP, whose prices say what path to seek.

Each class's ratio r = R/U is relaxed to a mixture of its box's four corners.
"""

from typing import NamedTuple

import numpy as np

from verifier.models.solving import solve_dense
from verifier.problem.arrivals import Floats

PENALTY = 1e3


class Mixture(NamedTuple):
    value: float
    weights: Floats
    """By class: the prices of R, of U, and of having a dear member."""
    point: Floats
    """By class: R, U, and the relaxed ratio."""


def best_mixture(columns: Floats, utilities: Floats, ratios: Floats, counted: list[bool]) -> Mixture | None:
    """`columns[path, class]` holds R, U and the number of dear members. The other two hold each class's interval."""
    paths, classes, _ = columns.shape
    scales = np.sqrt(utilities.prod(axis=1))
    rows = np.zeros((4 * classes + 1, paths + 4 * classes))
    lower, upper, gains = np.zeros(len(rows)), np.zeros(len(rows)), np.zeros(rows.shape[1])
    for j in range(classes):
        corners, u, r = slice(paths + 4 * j, paths + 4 * j + 4), np.repeat(utilities[j], 2), np.tile(ratios[j], 2)
        gains[corners], rows[4 * j, corners], rows[4 * j + 1, corners], rows[4 * j + 3, corners] = (
            r,
            r * u / scales[j],
            -u / scales[j],
            1,
        )
        rows[4 * j, :paths], rows[4 * j + 1, :paths] = -columns[:, j, 0] / scales[j], columns[:, j, 1] / scales[j]
        rows[4 * j + 2, :paths] = -columns[:, j, 2]
        lower[4 * j : 4 * j + 4], upper[4 * j : 4 * j + 4] = (
            (-np.inf, 0, -np.inf, 1),
            (0, 0, -1 if counted[j] else np.inf, 1),
        )
    rows[-1, :paths] = lower[-1] = upper[-1] = 1
    # Any condition but the two kinds of mixing may be broken at a price, so that there is always a solution.
    slack = np.eye(len(rows))[:, [at for at in range(4 * classes) if at % 4 < 3]]
    gains = np.append(gains, np.full(2 * slack.shape[1], -PENALTY * ratios.max()))
    if (solved := solve_dense(gains, np.hstack([rows, slack, -slack]), lower, upper)) is None:
        return None
    point, prices = solved
    weights = prices[:-1].reshape(classes, 4)[:, :3] / np.column_stack([scales, scales, np.ones(classes)])
    weights[:, 2] = np.where(counted, np.maximum(weights[:, 2], 0), 0)
    relaxed = (point * gains)[paths : paths + 4 * classes].reshape(classes, 4).sum(axis=1)
    mixed = np.tensordot(point[:paths], columns, 1)
    return Mixture(float(point @ gains), weights, np.column_stack([mixed[:, :2], relaxed]))
