"""Lower bounds by weak duality, which hold however inexact the solver was (Neumaier and Shcherbina, 2004).

For any duals, `cost @ x = duals @ (matrix @ x) + reduced @ x`, where `reduced = cost - duals @ matrix`.
Each term on the right is least at a limit of its row or variable, so the sum of those least terms is a
bound. Poor duals make it weak, never wrong. Only the rounding of that sum is left, in the sixteenth digit.
"""

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.solve.solvers.highs import Program


def safe_bound(program: Program, duals: Array, claimed: float) -> float:
    """A bound on the program with its integers relaxed, which is no higher than the optimum `claimed`.

    Only solutions that cost less than that claim could break it, which limits every variable that has a
    cost. The bound is `-inf` if it needs a limit that is still missing.
    """
    cost, lower = program.cost, program.lower
    spare = max(claimed - program.offset - least_sum(cost, lower, program.upper), 0.0)
    upper, priced = program.upper.copy(), (cost > 0) & np.isfinite(lower)
    upper[priced] = np.minimum(upper[priced], lower[priced] + spare / cost[priced])
    duals = usable_duals(duals, program.row_lower, program.row_upper)
    rows = least_sum(duals, program.row_lower, program.row_upper)
    return min(program.offset + rows + least_sum(cost - duals @ program.matrix, lower, upper), claimed)


def usable_duals(duals: Array, lower: Array, upper: Array) -> Array:
    """The duals, with 0 for any whose sign points to a limit that its row does not have."""
    return np.where(np.isfinite(np.where(duals > 0, lower, upper)), duals, 0.0)


def least_sum(rates: Array, lower: Array, upper: Array) -> float:
    """The least that `rates @ values` can be, for values within their limits."""
    return float(rates @ np.where(rates > 0, lower, np.where(rates < 0, upper, 0.0)))
