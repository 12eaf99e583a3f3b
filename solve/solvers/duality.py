"""Lower bounds by weak duality, which hold however inexact the solver was (Neumaier and Shcherbina, 2004).

For any duals, `cost @ x = duals @ (matrix @ x) + reduced @ x`, where `reduced = cost - duals @ matrix`.
Each term on the right is least at a limit of its row or variable, so the sum of those least terms is a
bound. Poor duals make it weak, never wrong. Only the rounding of that sum is left, in the sixteenth digit.
"""

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.solve.solvers.highs import Program


def safe_bound(program: Program, duals: Array, claimed: float) -> float:
    """Bound the program with its integers relaxed. The bound is no higher than the optimum `claimed`.

    Only a solution that costs less than `claimed` could break the bound, and that puts an upper limit on every
    variable that has a cost. The bound is `-inf` if it needs a limit that is still missing.
    """
    cost, lower = program.cost, program.lower
    spare = max(claimed - program.offset - least_sum(cost, lower, program.upper), 0.0)
    upper, priced = program.upper.copy(), (cost > 0) & np.isfinite(lower)
    upper[priced] = np.minimum(upper[priced], lower[priced] + spare / cost[priced])
    # A dual whose sign points to a limit that its row does not have is replaced by 0.
    duals = np.where(np.isfinite(np.where(duals > 0, program.row_lower, program.row_upper)), duals, 0.0)
    rows = least_sum(duals, program.row_lower, program.row_upper)
    return min(program.offset + rows + least_sum(cost - duals @ program.matrix, lower, upper), claimed)


def least_sum(rates: Array, lower: Array, upper: Array) -> float:
    """Give the least that `rates @ values` can be, for values within their limits."""
    return float(rates @ np.where(rates > 0, lower, np.where(rates < 0, upper, 0.0)))
