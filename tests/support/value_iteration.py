"""The least avoidable cost a month of small one-item cases, over all ways of ordering, by value iteration.

Each function takes the chances of a demand of 0, 1, 2 and so on. Holding is charged on a month's closing stock.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def _gain(step: Callable[[Array], Array], values: Array) -> float:
    """Iterate until every state gains the same from one more step. Half steps keep the iteration from cycling."""
    while np.ptp(gains := step(values) - values) > 1e-5:
        values = values + (gains - gains.flat[0]) / 2
    return float(gains.mean())


def _month(stock: Array, chances: Array, holding: float, shortage: float) -> tuple[Array, NDArray[np.int64]]:
    """Give the month's cost from each stock, and the place among `stock` that each demand leads to."""
    left = stock[:, None] - np.arange(len(chances))
    cost = (holding * np.maximum(left, 0) + shortage * np.maximum(-left, 0)) @ chances
    return cost, np.maximum(left - stock[0], 0).astype(np.int64)


def with_lead_time(
    chances: Array, months: int, holding: float, shortage: float, premium: float | None
) -> float:
    """Customers wait if a second source delivers at once for a `premium`. With none, unmet demand is lost.

    A state is the stock once this month's order has arrived, and then each order that is still on its way.
    """
    most = int(np.searchsorted(np.cumsum(chances), 1 - 1e-4)) + 1
    stock = np.arange(0.0 if premium is None else -most, (months + 1) * most)
    cost, after = _month(stock, chances, holding, shortage)
    arrived = np.minimum(after[:, :, None] + np.arange(most), len(stock) - 1)
    column = (-1, *[1] * (months - 1))

    def step(values: Array) -> Array:
        best = np.tensordot(chances, values[arrived], (0, 1)).min(axis=-1) + cost.reshape(column)
        if premium is None:
            return best
        paid = premium * stock.reshape(column)
        return np.minimum.accumulate((best + paid)[::-1])[::-1] - paid

    return _gain(step, np.zeros((len(stock), *[most] * (months - 1))))


def with_capacity(seasons: Sequence[Array], capacity: int, holding: float, shortage: float) -> float:
    """One source delivers at once, up to its capacity. Customers wait, and `seasons` has each month's demand."""
    stock = np.arange(-20.0 * capacity, 20.0 * capacity)
    reach = np.minimum(np.arange(len(stock))[:, None] + np.arange(capacity + 1), len(stock) - 1)
    months = [(chances, *_month(stock, chances, holding, shortage)) for chances in seasons]

    def year(values: Array) -> Array:
        for chances, cost, after in reversed(months):
            values = (cost + values[after] @ chances)[reach].min(axis=1)
        return values

    return _gain(year, np.zeros(len(stock))) / len(seasons)
