"""The best that any online algorithm can do on a tree of instances: an LP for alpha, a convex program for beta.

The variables are the expected units for each block, as shares of the budget, so they cover randomised
algorithms too. Only the dual solution leaves this module.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from verifier.models.solving import Status, solve_cvxpy
from verifier.problem.arrivals import Amounts, Arrivals, Floats
from verifier.problem.process import exclusive
from verifier.problem.trees import ROOT, Multipliers, Tree

if TYPE_CHECKING:
    from cvxpy import Constraint, Expression


class Dual(NamedTuple):
    status: Status
    multipliers: Multipliers | None


class _Program:
    def __init__(self, tree: Tree) -> None:
        import cvxpy as cp
        from scipy import sparse

        self.cp, self.tree, self.budget, size = cp, tree, tree.setting.budget, len(tree.blocks)
        arrivals = Arrivals.of(tree.blocks, tree.setting.size)
        self.unit = tree.setting.domain.least  # values and utilities are counted in it, to keep them well scaled
        self.values, self.members = arrivals.values / self.unit, arrivals.membership[arrivals.kinds]
        children = [node for node, parent in enumerate(tree.parents) if parent != ROOT]
        to_parent = (np.ones(len(children)), (children, [tree.parents[node] for node in children]))
        self._increments = sparse.eye(size) - sparse.csr_matrix(to_parent, shape=(size, size))
        self.stops = [stop.node for stop in tree.stops]
        self.opts = np.array([tree.welfare(stop.opt) for stop in tree.stops]) / self.budget / self.unit
        self.shares = cp.Variable(size, bounds=[np.zeros(size), arrivals.counts / self.budget])
        self.rules: list[Constraint] = []
        self.rules.append(self.along_paths(np.ones(size)) <= 1)

    def along_paths(self, weights: Floats) -> "Expression":
        """For each node, the weighted sum of the shares from the root to it."""
        from scipy import sparse

        # Each sum is measured against the largest weight on its path, so that a wide θ stays well scaled.
        scales = np.maximum(weights, 1.0)
        for node, parent in enumerate(self.tree.parents):
            scales[node] = max(scales[node], 1.0 if parent == ROOT else scales[parent])
        totals, increments = (
            self.cp.Variable(len(weights)),
            sparse.diags(1 / scales) @ self._increments @ sparse.diags(scales),
        )
        self.rules.append(increments @ totals == self.cp.multiply(weights / scales, self.shares))
        return self.cp.multiply(scales, totals)

    def at_stops(self, weights: Amounts) -> "Expression":
        return self.along_paths(weights)[self.stops]

    def competitive(self, inverse_ratio: "Expression | float") -> "Constraint":
        self.rules.append(rule := self.cp.multiply(1 / self.opts, self.at_stops(self.values)) >= inverse_ratio)
        return rule


def _prices(rule: "Constraint") -> Floats:
    return np.asarray(np.maximum(np.nan_to_num(np.atleast_1d(rule.dual_value), posinf=0), 0), dtype=np.float64)


@exclusive
def solve_alpha_floor(tree: Tree) -> Dual:
    program, zeros = _Program(tree), np.zeros((len(tree.stops), tree.setting.size))
    cp, minimums = program.cp, tree.setting.minimums
    inverse_ratio = cp.Variable()
    ratios = program.competitive(inverse_ratio)
    quotas = {j: program.at_stops(program.members[:, j]) >= m / program.budget for j, m in enumerate(minimums) if m}
    outcome = solve_cvxpy(cp.Problem(cp.Maximize(inverse_ratio), [*program.rules, *quotas.values()]), cp.HIGHS)
    if not outcome.solved or ratios.dual_value is None:
        return Dual(outcome.status, None)
    by_class = zeros.copy()
    for j, rule in quotas.items():
        by_class[:, j] = _prices(rule)
    return Dual(
        outcome.status,
        Multipliers((_prices(ratios) / program.opts / program.unit).tolist(), by_class.tolist(), [], zeros.tolist()),
    )


@exclusive
def solve_beta_floor(tree: Tree, alpha: float | None) -> Dual:
    """The least beta, among algorithms whose alpha is at most `alpha` if that is given."""
    from scipy import sparse

    program, classes = _Program(tree), tree.setting.size
    cp, stops, whole = program.cp, len(tree.stops), program.budget * program.unit
    owners = np.array([at for at, stop in enumerate(tree.stops) for _ in stop.rivals])
    rivals = np.array([tree.utilities(rival) for stop in tree.stops for rival in stop.rivals]) / whole
    # Each utility that some rival divides by is measured against the largest such rival's, to keep it near 1.
    scales = np.zeros((stops, classes))
    np.maximum.at(scales, owners, rivals)
    used = np.flatnonzero(scales)
    utilities = cp.vec(
        cp.vstack([program.at_stops(program.values * column) for column in program.members.T]), order="F"
    )
    scaled, beta = cp.Variable(len(used)), cp.Variable()
    earned = scaled <= cp.multiply(1 / scales.flat[used], utilities[used])
    row, j = np.nonzero(rivals)
    weights = (rivals[row, j] / scales[owners[row], j], (row, np.searchsorted(used, owners[row] * classes + j)))
    fair = sparse.csr_matrix(weights, shape=(len(rivals), len(used))) @ cp.inv_pos(scaled) <= classes * beta
    ratios = None if alpha is None else program.competitive(1 / alpha)
    outcome = solve_cvxpy(cp.Problem(cp.Minimize(beta), [*program.rules, earned, fair]), cp.CLARABEL)
    if not outcome.solved or fair.dual_value is None:
        return Dual(outcome.status, None)
    slopes = np.zeros((stops, classes))
    slopes.flat[used] = _prices(earned) / scales.flat[used] / whole
    on_alpha = np.zeros(stops) if ratios is None else _prices(ratios) / program.opts / whole
    return Dual(
        outcome.status, Multipliers(on_alpha.tolist(), (0 * slopes).tolist(), _prices(fair).tolist(), slopes.tolist())
    )
