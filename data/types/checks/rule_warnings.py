"""Inputs that a case states and its rules do not use, and costs of a shortage that make it worth having."""

from collections.abc import Iterable, Iterator

from sourceplan.data.errors import Breach, flag, shown
from sourceplan.data.names import fold
from sourceplan.data.types.case_tables import CaseTables, lists_products
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.checks.contracts import SETTINGS
from sourceplan.data.types.schema import REPLENISHMENT_FIELDS, Supplier

_OTHER_DEMAND = 0.01
"""A product's demand within this fraction of its forecast's mean only repeats it."""


def rule_warnings(case: CaseTables) -> Iterator[Breach]:
    """Yield one warning for each such column, table or setting, and for each such product."""
    if case.monthly_rules == "thesis":
        yield from _unused_by_thesis(case)
    else:
        yield from _unused_sources(case)
        yield from _unused_settings(case)
        yield from _products(case)


def _stated(row: Supplier, name: str) -> bool:
    return bool(getattr(row, name) != Supplier.model_fields[name].default)


def _first(text: str, table: str, column: str, found: Iterable[bool]) -> Iterator[Breach]:
    """One warning for a column, at the first row that it is about."""
    if indices := [index for index, is_so in enumerate(found) if is_so]:
        more = f" This holds for {len(indices):,} rows." if len(indices) > 1 else ""
        yield Breach(text + more, table, indices[0], column)


def _unused_by_thesis(case: CaseTables) -> Iterator[Breach]:
    text = f"is not used by the thesis's rules. To use it, pass {flag('rules', 'replenishment')}."
    for name in REPLENISHMENT_FIELDS:
        if any(_stated(row, name) for row in case.suppliers):
            yield Breach(text, "suppliers", None, name)
    for table in ("products", "bom", "forecast"):
        if getattr(case, table):
            yield Breach(text, table)
    for key in ("warm_up", "demand_cv"):
        if getattr(case, key):
            yield Breach(text, SETTINGS, None, key)


def _unused_sources(case: CaseTables) -> Iterator[Breach]:
    listed, rows = lists_products(case), list(zip(case.suppliers, case.rows, strict=False))
    where = "in the products table" if listed else "on the plants"
    text = f"is not used by the replenishment rules, where a shortage costs only what is stated {where}."
    unused = (bool(given.penalty) and (listed or not row.is_plant) for given, row in rows)
    yield from _first(text, "suppliers", "penalty", unused)
    if listed:
        text = "is not used beside a products table. Give it in the bill of materials."
        yield from _first(text, "suppliers", "quantity", (row.quantity != 1 for row in case.suppliers))
        text = "says assembly, but the bill of materials gives this item no parts, so it is bought."
        yield from _first(text, "suppliers", "stage", (g.stage == "assembly" != r.stage for g, r in rows))
    elif len(penalties := {row.penalty for _, row in rows if row.is_plant}) > 1:
        highest = shown(max(filter(None, penalties)))
        text = f"differs among the plants. A lost sale has one cost here: the highest, {highest}."
        yield Breach(text, "suppliers", None, "penalty")
    for name in ("capacity_cv", "yield_"):
        text = "is not used where capacity has no limit. Give a capacity_mean, or leave it blank."
        unused = (row.capacity_mean is None and _stated(row, name) for row in case.suppliers)
        yield from _first(text, "suppliers", name.rstrip("_"), unused)


def _unused_settings(case: CaseTables) -> Iterator[Breach]:
    reasons = {}
    if case.accounting != "balanced":
        reasons["accounting"] = f"by the replenishment rules. To use it, pass {flag('rules', 'thesis')}"
    if case.products:
        if case.demand is not None:
            reasons["demand"] = "beside a products table, which gives each product's own"
        if case.demand_cv and all(p.demand_cv is not None for p in case.products):
            reasons["demand_cv"] = "as every product states its own"
        costs = ((p.penalty, p.lost_margin, p.backorder_cost) for p in case.products)
        if case.product_penalty is not None and (None, None, None) not in costs:
            reasons["product_penalty"] = "as every product states the cost of its own shortage"
    for key, reason in reasons.items():
        yield Breach(f"is not used {reason}.", SETTINGS, None, key)


def _products(case: CaseTables) -> Iterator[Breach]:
    text = "is not used, as a Poisson demand's spread follows from its mean. Leave it blank, or choose gamma."
    poisson = (bool(p.demand_cv) and p.demand_distribution == "poisson" for p in case.products)
    yield from _first(text, "products", "demand_cv", poisson)
    chain, forecast = chain_of(case), {fold(entry.product) for entry in case.forecast}
    for index, item in enumerate(chain.items[n] for n in chain.products):
        table, row = ("products", index) if case.products else ("suppliers", None)
        name = shown(item.name)
        if item.backorder_cost is None and item.penalty < item.value:
            text = (
                f"{shown(item.penalty)} is less than the {shown(item.value)} that {name} costs to buy or make, "
                "so losing a sale would save money. Give the selling price"
            )
            yield Breach(
                f"{text}{', or the margin as lost_margin' if case.products else ''}.", table, row, "penalty"
            )
        elif case.products and 0 < (margin := case.products[index].lost_margin or 0) < min(
            1, item.value / 20
        ):
            text = f"{shown(margin)} is read as money, and {name} costs {shown(item.value)} to buy or make."
            yield Breach(
                f"{text} If it is a fraction of the price, give the amount.", table, row, "lost_margin"
            )
        elif item.backorder_cost == 0:
            text = f"is 0, so customers of {name} may wait for ever at no cost. Give the cost of a late unit."
            yield Breach(text, table, row, "backorder_cost")
        if item.demand_cv > 3:
            text = f"{shown(item.demand_cv)} means {item.demand_cv:.0%} of the demand for {name}."
            yield Breach(f"{text} If it is a percentage, add a percent sign.", table, row, "demand_cv")
        stated = case.products[index].demand if fold(item.name) in forecast else None
        if stated and abs(stated - item.mean_use) > _OTHER_DEMAND * item.mean_use:
            text = (
                f"{shown(stated)} is not used, as {name} has a forecast, whose mean is {item.mean_use:,.4g}."
            )
            yield Breach(text, table, row, "demand")
