"""The inner loops of the outage models, compiled. Arrays are `[month, scenario]`."""

import numpy as np
from numpy.typing import NDArray

from sourceplan.data.arrays import Array
from sourceplan.runtime.compiled import compiled
from sourceplan.scenarios.variates import uniform


@compiled
def work_off(backlog: Array, days: Array, per_month: float) -> None:
    """Turn days begun into days lost, in place, leaving in `backlog` what is still owed."""
    for month in range(days.shape[0]):
        for scenario in range(days.shape[1]):
            owed = backlog[scenario] + days[month, scenario]
            days[month, scenario] = min(owed, per_month)
            backlog[scenario] = max(owed - per_month, 0.0)


@compiled
def events(key: np.uint64, first: int, last: int, cells: int) -> tuple[NDArray[np.intp], Array]:
    """For each of the events numbered from `first` up to `last`: its cell, and the quantile of its length."""
    where, length = np.empty(last - first, np.intp), np.empty(last - first)
    for n in range(last - first):
        where[n], length[n] = int(uniform(key, first + n, 0) * cells), uniform(key, first + n, 1)
    return where, length


@compiled
def ageing_failures(key: np.uint64, lasts: Array, scenarios: int) -> tuple[NDArray[np.intp], Array]:
    """As `events`, for machines that last their `n`-th month since a failure with probability `lasts[n - 1]`."""
    age, where, found = np.zeros(scenarios, np.intp), np.empty(len(lasts) * scenarios, np.intp), 0
    for month in range(len(lasts)):
        for scenario in range(scenarios):
            cell = where[found] = month * scenarios + scenario
            survives = uniform(key, cell, 0) < lasts[age[scenario]]
            age[scenario] = (age[scenario] + 1) * survives
            found += 1 - survives
    length = np.empty(found)
    for n in range(found):
        length[n] = uniform(key, where[n], 1)
    return where[:found], length
