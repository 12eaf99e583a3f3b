"""Changes to the products table, and to the forecast that stands for a product's demand."""

import math
from typing import Any

from sourceplan.data.edits.selection import ANY, unquoted
from sourceplan.data.edits.syntax import EVERYONE, PRODUCT_CELLS, Edit, takes_no_names
from sourceplan.data.names import fold
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import lists_products
from sourceplan.data.types.scenarios import unknown_product
from sourceplan.data.types.schema import SHORTAGE_COSTS, Forecast, Product


def products_named(case: Case, edit: Edit) -> list[int]:
    """Find the positions of the products that an edit changes. An edit of another table changes none."""
    table, target = edit.cell.table, edit.target
    if edit.column not in PRODUCT_CELLS:
        return []
    if not lists_products(case):
        if table == "settings" and target not in (ANY, EVERYONE):
            raise takes_no_names(edit.column)
        if table == "products" or (table == "suppliers" and target == ANY):
            text = "is for a products table under the replenishment rules, and this case uses none."
            raise ValueError(text)
        return []
    if target == ANY or (target == EVERYONE and table != "suppliers"):
        return list(range(len(case.products)))
    places = {product.key: n for n, product in enumerate(case.products)}
    for name in (unquoted(target), target):
        if fold(name) in places:
            return [places[fold(name)]]
    if table == "suppliers" and ("/" in target or any(row.is_in(target) for row in case.suppliers)):
        return []
    raise ValueError(unknown_product(target, [product.product for product in case.products]))


def product_changes(case: Case, product: Product, edits: list[Edit]) -> dict[str, Any]:
    """Give a product's changed fields.

    Scaling a blank cell scales the setting that stands in for it. A new cost of shortage replaces the old.
    """
    changes: dict[str, Any] = {}
    for edit in edits:
        now, name, value = product.model_copy(update=changes), edit.column, edit.value
        if not edit.scales:
            if name in SHORTAGE_COSTS and value is not None:
                changes |= {other: None for other in SHORTAGE_COSTS if getattr(now, other) is not None}
            changes[name] = PRODUCT_CELLS[name].field.default if value is None else value
        elif isinstance(value, float) and value != 1 and (old := _in_force(case, now, name)):
            changes[name] = old * value
    return changes


def changed_forecast(case: Case, edits: list[list[Edit]]) -> tuple[Forecast, ...]:
    """Scale each product's forecast by its edits. A new `demand` is the new mean, and seasons keep their shape."""
    factors = {}
    for product, own in zip(case.products, edits, strict=True):
        entries = case.forecast if own else ()
        months = [e.demand * (52 / 12 if e.week else 1) for e in entries if fold(e.product) == product.key]
        factor, mean = 1.0, math.fsum(months) / max(len(months), 1)
        for edit in own:
            if edit.column == "demand" and isinstance(edit.value, float) and mean:
                factor = factor * edit.value if edit.scales else edit.value / mean
        factors[product.key] = factor
    return tuple(
        entry if (scale := factors[fold(entry.product)]) == 1 else entry.replace(demand=entry.demand * scale)
        for entry in case.forecast
    )


def _in_force(case: Case, product: Product, name: str) -> float | None:
    stated: float | None = getattr(product, name)
    if stated is None and name == "demand_cv" and product.demand_distribution != "poisson":
        return case.demand_cv
    if name == "penalty" and all(getattr(product, cost) is None for cost in SHORTAGE_COSTS):
        return case.product_penalty
    return stated
