"""One bought part as a case of its own, so that trying a change there takes no longer in a large case.

The part is sold as it is, and a unit short loses the margin of what it would have gone into. That leaves out
the stocks further down the chain, the shortages of other parts, and what firms cost.
"""

import numpy as np

from sourceplan.data.limits import MAX_CV
from sourceplan.data.types.case import Case, Forecast, Product, Supplier
from sourceplan.data.types.checks.contracts import COUNT_KEYS
from sourceplan.model.replenishment.network import Network

SMALL = 40
"""A case with no more sources than this is quick enough to try whole."""


def case_around(network: Network, row: Supplier) -> Case:
    """Plants affect the parts that they use, so they get the whole case. So does a product."""
    case = network.case
    item = network.stage_of[network.names.index((row.component, row.supplier))]
    if len(network) <= SMALL or network.bill(item) or item in network.products:
        return case
    kept = tuple(
        other.replace(penalty=None, quantity=1.0, firm_cost=None, stage="component")
        for other in case.suppliers
        if other.key[0] == row.key[0]
    )
    use, units, sold = network.use[item], network.item_quantity[item], network.products
    margins = network.penalty - network.value[sold] * ~network.waits
    margin = (network.per_product[item] > 0) @ (np.maximum(margins, 0) * network.use[sold])
    product = Product(
        product=row.component,
        demand_cv=min(network.use_variances[item] ** 0.5 / use, MAX_CV),
        lost_margin=margin * network.money / (use * units),
    )
    forecast = np.roll(network.forecast[item], -network.warm_up) * units
    limits = dict(zip(COUNT_KEYS, case.supplier_limits(row.component), strict=True))
    return Case(
        **case.model_dump(include={"name", "months", "failure_model", "price_model", "least_share"}),
        **{key: count for key, count in limits.items() if count and getattr(case, key) is not None},
        warm_up=network.warm_up,
        suppliers=kept,
        products=(product,),
        forecast=tuple(
            Forecast(product=row.component, month=n, demand=each) for n, each in enumerate(forecast, 1)
        ),
        hazards=tuple(hazard for hazard in case.hazards if any(map(hazard.strikes, kept))),
        discounts=tuple(tier for tier in case.discounts if tier.key[0] == row.key[0]),
    )
