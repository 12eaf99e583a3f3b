"""A case whose service level has a closed form."""

from sourceplan.data.case import Case
from support.cases import supplier


def newsvendor(**more):
    """One month and one supplier: demand is met if Normal(110, 20) plus the stock is 100 or more."""
    row = supplier("Part", "Sole", 110, 10, capacity_cv=20 / 110, holding_rate=6, **more)
    return Case(demand=100, months=1, product_penalty=12, suppliers=[row])
