"""The arithmetic around a scenario's solve, compiled: its limits under a plan, and the cut that its duals give.

The cut is worked out as in `solvers.duality`, so it holds whatever HiGHS made of the scenario.
"""

from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.runtime.compiled import compiled


class Entries(NamedTuple):
    """A sparse matrix."""

    row: Indices
    column: Indices
    value: Array


class Limits(NamedTuple):
    """The flows' bounds, then the sides of the constraints and of the limits, as in a `Template`."""

    lower: Array
    upper: Array
    floors: Array
    caps: Array


@compiled
def move_limits(limits: Limits, shift: Entries, limited: Indices, x: Array, set_by: Indices) -> float:
    """Move a template's limits to the first stage `x`, which ends in 1, and give what `x` adds to the cost.

    `set_by[side, flow]` becomes the row that sets that bound of the flow, if any does.
    """
    lower, upper, floors, caps = limits
    cost = 0.0
    for n in range(len(shift.row)):
        row, amount = shift.row[n], shift.value[n] * x[shift.column[n]]
        if row == len(floors):
            cost += amount
        else:
            floors[row] -= amount
            caps[row] -= amount
    # Backwards, so that of the limits that tie, the first is the one that counts.
    for n in range(len(limited) - 1, -1, -1):
        row, flow = len(floors) - len(limited) + n, limited[n]
        if floors[row] >= lower[flow]:
            lower[flow], set_by[0, flow] = floors[row], row
        if caps[row] <= upper[flow]:
            upper[flow], set_by[1, flow] = caps[row], row
    return cost


@compiled
def cut_from(
    duals: Array,
    reduced: Array,
    limits: Limits,
    set_by: Indices,
    recourse: Entries,
    shift: Entries,
    slope: Array,
) -> float:
    """Give the least cost that these duals prove, and add its slope by the first stage to `slope`.

    `duals` has an entry for each row of `shift`: HiGHS's for the constraints, 0 for the limits, and for the cost
    the negative of its weight. `reduced` arrives as the costs. Both are overwritten.
    """
    height = 0.0
    for row in range(len(limits.floors)):
        side = limits.floors[row] if duals[row] > 0 else limits.caps[row]
        if np.isfinite(side):
            height += duals[row] * side
        else:
            duals[row] = 0.0
    for n in range(len(recourse.row)):
        reduced[recourse.column[n]] -= duals[recourse.row[n]] * recourse.value[n]
    # A flow's reduced cost is the dual of the limit that sets the bound at which it is counted.
    for flow in range(len(reduced)):
        rate = reduced[flow]
        height += rate * (limits.lower[flow] if rate > 0 else limits.upper[flow])
        row = set_by[0 if rate > 0 else 1, flow]
        if row >= 0:
            duals[row] = rate
    for n in range(len(shift.row)):
        slope[shift.column[n]] -= duals[shift.row[n]] * shift.value[n]
    return height
