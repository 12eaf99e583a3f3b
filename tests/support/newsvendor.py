"""A case whose service level and optimum have closed forms."""

from statistics import NormalDist

from sourceplan.data.types.case import Case
from support.cases import supplier

CAPACITY = NormalDist(110, 20)
BEST_STOCK = 100 - CAPACITY.inv_cdf(5 / (5 + 50))
"""For `dear_shortage`: the critical fractile."""


def newsvendor(**more):
    """One month and one supplier: demand is met if Normal(110, 20) plus the stock is 100 or more."""
    row = supplier("Part", "Sole", 110, 10, capacity_cv=20 / 110, holding_rate=6, **more)
    return Case(demand=100, months=1, product_penalty=12, suppliers=[row])


def dear_shortage():
    """A lost sale costs 60, a part 10 and holding it 5, so some stock pays."""
    return newsvendor().replace(product_penalty=60)


def true_cost(stock):
    """Stock that is used is charged at the close, so a sale that it saves is worth 60 - 10."""

    def shortfall(level):
        z = (level - CAPACITY.mean) / CAPACITY.stdev
        return CAPACITY.stdev * (z * NormalDist().cdf(z) + NormalDist().pdf(z))

    return 100 * 10 + 5 * (stock - shortfall(100)) + (5 + 50) * shortfall(100 - stock)
