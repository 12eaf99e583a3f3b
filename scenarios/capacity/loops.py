"""The compiled inner loops of the outage models. Arrays are `[period, scenario]`.

They stand apart from `outages` so that numba, which is slow to import, is loaded only when something is drawn.
"""

import numpy as np
from numpy.typing import NDArray

from sourceplan.data.arrays import Array
from sourceplan.runtime.compiled import compiled
from sourceplan.scenarios.variates import uniform


@compiled
def work_off(backlog: Array, days: Array, period_days: float) -> None:
    """Turn days begun into days lost, in place, leaving in `backlog` what is still owed."""
    for period in range(days.shape[0]):
        for scenario in range(days.shape[1]):
            owed = backlog[scenario] + days[period, scenario]
            days[period, scenario] = min(owed, period_days)
            backlog[scenario] = max(owed - period_days, 0.0)


@compiled
def events(key: np.uint64, first: int, last: int, cells: int) -> tuple[NDArray[np.intp], Array]:
    """Draw a cell and the quantile of a length for each of the events numbered from `first` up to `last`."""
    where, length = np.empty(last - first, np.intp), np.empty(last - first)
    for n in range(last - first):
        where[n], length[n] = int(uniform(key, first + n, 0) * cells), uniform(key, first + n, 1)
    return where, length


@compiled
def ageing_failures(key: np.uint64, lasts: Array, scenarios: int) -> tuple[NDArray[np.intp], Array]:
    """Draw the cell of each failure of an ageing machine, and the quantile of its length.

    The machine lasts through its `n`-th period since a failure with probability `lasts[n - 1]`.
    """
    age, where, found = np.zeros(scenarios, np.intp), np.empty(len(lasts) * scenarios, np.intp), 0
    for period in range(len(lasts)):
        for scenario in range(scenarios):
            cell = where[found] = period * scenarios + scenario
            survives = uniform(key, cell, 0) < lasts[age[scenario]]
            age[scenario] = (age[scenario] + 1) * survives
            found += 1 - survives
    length = np.empty(found)
    for n in range(found):
        length[n] = uniform(key, where[n], 1)
    return where[:found], length
