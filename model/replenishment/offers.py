"""The sources' yearly offers as arrays, and the years in which they are settled."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.schema import Commitment, Supplier
from sourceplan.model.replenishment.problem import Network, Offers, ReplenishmentProblem


def offers_of(offered: Sequence[Sequence[Commitment]]) -> Offers:
    """Lay out the offers that each source makes."""
    terms = np.zeros((len(Offers._fields), len(offered), 1 + max(map(len, offered))))
    for i, own in enumerate(offered):
        for n, row in enumerate(own, 1):
            threshold, on_excess = row.threshold * bool(row.rebate), row.rebate_on == "excess"
            terms[:, i, n] = row.volume, row.shortfall_fee, threshold, row.rebate, on_excess
    return Offers(*terms)


def most_saved(rows: Sequence[Supplier], offered: Sequence[Sequence[Commitment]], network: Network) -> float:
    """Give what a month's use costs less at each item's lowest price under any offer than at its lowest list price."""
    lowest = network.base_price.copy()
    for j, row, own in zip(network.sources.item_of, rows, offered, strict=True):
        for offer in own:
            lowest[j] = min(lowest[j], row.landed(row.unit_cost * offer.price_factor * (1 - offer.rebate)))
    return float(network.sources.use @ (network.base_price - lowest))


def years_of(problem: ReplenishmentProblem, periods: int) -> tuple[list[slice], Array]:
    """Split a run's counted periods into years. Give with them what each source's yearly volumes are multiplied by.

    That is the part of a whole year's forecast use that falls in the periods, as `[source, year]`, times the periods
    in a month, since volumes are sums of flows. From today, the months that a search looks ahead begin a new year.
    """
    calendar, network, length = problem.calendar, problem.network, problem.calendar.periods_per_year
    end = min(calendar.periods_in(problem.case.months), periods) if calendar.outset else periods
    edges = [*range(calendar.warm_up, end, length), *range(end, periods, length), periods]
    use, parts = network.forecast_over(periods + length)[network.sources.item_of], []
    for first, last in pairwise(edges):
        whole, by_time = (
            use[:, first : first + length].sum(axis=1),
            np.full(len(use), (last - first) / length),
        )
        parts.append(np.divide(use[:, first:last].sum(axis=1), whole, out=by_time, where=whole > 0))
    return [slice(*each) for each in pairwise(edges)], network.periods_per_month * np.transpose(parts)
