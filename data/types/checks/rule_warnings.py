"""Warnings about inputs that a case's rules do not use, and about doubtful figures of its products and sources."""

import math
from collections.abc import Iterable, Iterator

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Breach, flag, shown
from sourceplan.data.names import fold
from sourceplan.data.types.case_tables import CaseTables, from_today, is_seasonal, lists_products
from sourceplan.data.types.chain import Item, chain_of
from sourceplan.data.types.checks.contracts import SETTINGS
from sourceplan.data.types.checks.dates import calendar_warnings
from sourceplan.data.types.checks.position import position_warnings
from sourceplan.data.types.checks.source_warnings import source_warnings
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import Product, Supplier

_OTHER_DEMAND = 0.01
"""A product's demand within this fraction of its forecast's mean only repeats it."""


def rule_warnings(case: CaseTables) -> Iterator[Breach]:
    """Yield a breach, whose text is a `Caution`, for each unused input and each doubtful figure."""
    if supports(case).chains:
        yield from _unused_columns(case)
        yield from _unused_settings(case)
        yield from _products(case)
        yield from _storage(case)
        yield from calendar_warnings(case)
        yield from position_warnings(case)
        yield from _commitments(case)
    else:
        yield from _unused_chain_inputs(case)
    yield from source_warnings(case)
    if is_seasonal(case) and case.months % 12:
        text = f"is {case.months}, which is not whole years, so a hazard's season counts for too much or too little."
        caution = Caution("part-of-a-year", Weight.DOUBT, text, "Count 12 months, or 24.")
        yield Breach(caution, SETTINGS, None, "months")


def _stated(row: Supplier, name: str) -> bool:
    return name in row.model_fields_set and bool(getattr(row, name) != Supplier.model_fields[name].default)


def _unused(table: str, column: str, found: Iterable[bool], text: str, remedy: str = "") -> Iterator[Breach]:
    """Warn once of a column that some rows fill in vain, at the first of those rows."""
    if indices := [index for index, is_unused in enumerate(found) if is_unused]:
        more = f" This holds for {len(indices):,} rows." if len(indices) > 1 else ""
        text, remedy = (text, remedy + more) if remedy else (text + more, "")
        yield Breach(Caution("unused-cells", Weight.DOUBT, text, remedy), table, indices[0], column)


def unused_by_rules() -> Caution:
    remedy = f"To use it, pass {flag('rules', 'replenishment')}."
    return Caution("unused-by-rules", Weight.DECISION, "is not used by the thesis's rules.", remedy)


def _unused_chain_inputs(case: CaseTables) -> Iterator[Breach]:
    caution = unused_by_rules()
    for name in supports(case).unused_columns:
        if any(_stated(row, name) for row in case.suppliers):
            yield Breach(caution, "suppliers", None, name)
    tables = ("products", "bom", "forecast", "calendar", "stock", "open_orders", "commitments")
    yield from (Breach(caution, table) for table in tables if getattr(case, table))
    for key in ("warm_up", "demand_cv", "levers", "period", "horizon", "today", "max_stock_value"):
        if getattr(case, key) and getattr(case, key) != CaseTables.model_fields[key].default:
            yield Breach(caution, SETTINGS, None, key)


def _unused_columns(case: CaseTables) -> Iterator[Breach]:
    listed, rows = lists_products(case), list(zip(case.suppliers, case.rows, strict=False))
    where = "in the products table" if listed else "on the plants"
    text = f"is not used by the replenishment rules, where a shortage costs only what is stated {where}."
    unused = (bool(given.penalty) and (listed or not row.is_plant) for given, row in rows)
    yield from _unused("suppliers", "penalty", unused, text)
    if listed:
        text, remedy = "is not used beside a products table.", "Give it in the bill of materials."
        yield from _unused("suppliers", "quantity", (r.quantity != 1 for r in case.suppliers), text, remedy)
        text = "says assembly, but the bill of materials gives this item no parts, so it is bought."
        yield from _unused("suppliers", "stage", (g.stage == "assembly" != r.stage for g, r in rows), text)
    elif len(penalties := {row.penalty for _, row in rows if row.is_plant}) > 1:
        highest = shown(max(filter(None, penalties)))
        text = f"differs among the plants. A lost sale has one cost here: the highest, {highest}."
        yield Breach(Caution("penalties-differ", Weight.DOUBT, text), "suppliers", None, "penalty")
    text, remedy = "is not used where capacity has no limit.", "Give a capacity_mean, or leave it blank."
    for name in ("capacity_cv", "yield_"):
        unused = (row.capacity_mean is None and _stated(row, name) for row in case.suppliers)
        yield from _unused("suppliers", name.rstrip("_"), unused, text, remedy)
    text, remedy = "is more than the lead time, so only that counts.", "Is the lead time right?"
    yield from _unused(
        "suppliers", "owned_days", (r.owned_days > r.lead_time_days for r, _ in rows), text, remedy
    )


def _unused_settings(case: CaseTables) -> Iterator[Breach]:
    def unused(key: str, reason: str, remedy: str = "") -> Breach:
        caution = Caution("unused-setting", Weight.NOTE, f"is not used {reason}.", remedy)
        return Breach(caution, SETTINGS, None, key)

    if case.accounting != "balanced":
        yield unused(
            "accounting", "by the replenishment rules", f"To use it, pass {flag('rules', 'thesis')}."
        )
    if from_today(case) and case.warm_up:
        yield unused("warm_up", "from today, which begins with the stock and open orders")
    if case.today and not from_today(case):
        yield unused(
            "today", "while the horizon is repeating", f"To use it, pass {flag('horizon', 'from-today')}."
        )
    if case.start and case.first_month not in (1, case.start.month):
        yield unused("first_month", "beside a start")
    if case.products:
        if case.demand is not None:
            yield unused("demand", "beside a products table, which gives each product's own")
        if case.demand_cv and all(p.demand_cv is not None for p in case.products):
            yield unused("demand_cv", "as every product states its own")
        costs = ((p.penalty, p.lost_margin, p.backorder_cost) for p in case.products)
        if case.product_penalty is not None and (None, None, None) not in costs:
            yield unused("product_penalty", "as every product states the cost of its own shortage")


def _commitments(case: CaseTables) -> Iterator[Breach]:
    rows = case.commitments
    unused = (bool(row.rebate_from) and not row.rebate for row in rows)
    yield from _unused("commitments", "rebate_from", unused, "is not used, as the offer has no rebate.")
    unused = (bool(row.volume) and not (row.shortfall_fee or row.rebate) for row in rows)
    remedy = "For take-or-pay, give the price as the shortfall_fee."
    yield from _unused(
        "commitments", "volume", unused, "costs nothing to miss, with no shortfall_fee.", remedy
    )
    for index, row in enumerate(rows):
        if not 0.5 <= row.price_factor <= 2:
            text = f"{shown(row.price_factor)} makes the price {row.price_factor:.0%} of the unit_cost."
            caution = Caution("odd-price-factor", Weight.DECISION, text, "For 5% off, write 0.95.")
            yield Breach(caution, "commitments", index, "price_factor")
    if rows and from_today(case):
        text = "count their year from today, as what was bought before it is not known."
        remedy = "For a contract that is running, give the volumes that are left."
        yield Breach(Caution("year-from-today", Weight.DOUBT, text, remedy), "commitments")


def _storage(case: CaseTables) -> Iterator[Breach]:
    stored = {n for item in chain_of(case).items if item.storage < math.inf for n in item.rows}
    unused = (bool(row.overflow_cost) and n not in stored for n, row in enumerate(case.suppliers))
    yield from _unused("suppliers", "overflow_cost", unused, "is not used, as the item has no storage.")
    if stored:
        text = "is set against a period's end, the stock's low point, so room for an arriving lot is not counted."
        remedy = "To allow for that, give the room less one delivery."
        yield Breach(Caution("storage-at-low-point", Weight.NOTE, text, remedy), "suppliers", None, "storage")


def _products(case: CaseTables) -> Iterator[Breach]:
    text = "is not used, as a Poisson demand's spread follows from its mean."
    poisson = (bool(p.demand_cv) and p.demand_distribution == "poisson" for p in case.products)
    yield from _unused("products", "demand_cv", poisson, text, "Leave it blank, or choose gamma.")
    if any(product.demand_level_cv for product in case.products):
        text = "moves a whole year's demand, but stock targets follow the forecast, which is never revised."
        yield Breach(Caution("forecast-not-revised", Weight.NOTE, text), "products", None, "demand_level_cv")
    chain, forecast = chain_of(case), {fold(entry.product) for entry in case.forecast}
    for index, item in enumerate(chain.product_items):
        product = case.products[index] if case.products else None
        table, row = ("products", index) if product else ("suppliers", None)
        for column, caution in _doubtful_figures(item, product, fold(item.name) in forecast):
            yield Breach(caution, table, row, column)


def _doubtful_figures(item: Item, row: Product | None, has_forecast: bool) -> Iterator[tuple[str, Caution]]:
    """Yield each doubtful column of a product with its warning. `row` is None with no products table."""
    name, value = shown(item.name), shown(item.value)
    if item.backorder_cost is None and item.penalty < item.value:
        text = f"{shown(item.penalty)} is less than the {value} that {name} costs to buy or make"
        text += ", so losing a sale would save money."
        remedy = f"Give the selling price{', or the margin as lost_margin' if row else ''}."
        yield "penalty", Caution("penalty-below-cost", Weight.DECISION, text, remedy)
    elif row and row.lost_margin and row.lost_margin < min(1, item.value / 20):
        text = f"{shown(row.lost_margin)} is read as money, and {name} costs {value} to buy or make."
        remedy = "If it is a fraction of the price, give the amount."
        yield "lost_margin", Caution("margin-as-fraction", Weight.DECISION, text, remedy)
    elif item.backorder_cost == 0:
        text = f"is 0, so customers of {name} may wait for ever at no cost."
        remedy = "Give the cost of a late unit."
        yield "backorder_cost", Caution("free-backorders", Weight.DECISION, text, remedy)
    # A slow mover's CV is rightly large. The second figure is the size of the sales that it implies.
    if item.demand_cv > 3 and item.demand_cv**2 * item.mean_use > 50:
        text = f"{shown(item.demand_cv)} means {item.demand_cv:.0%} of the demand for {name}."
        yield "demand_cv", missing_percent_sign(text)
    if item.demand_level_cv > 1:
        text = (
            f"{shown(item.demand_level_cv)} means {item.demand_level_cv:.0%} of a year's demand for {name}."
        )
        yield "demand_level_cv", missing_percent_sign(text)
    stated = row.demand if row and has_forecast else None
    if stated and abs(stated - item.mean_use) > _OTHER_DEMAND * item.mean_use:
        text = f"{shown(stated)} is not used, as {name} has a forecast, whose mean is {item.mean_use:,.4g}."
        yield "demand", Caution("demand-beside-forecast", Weight.DOUBT, text)


def missing_percent_sign(finding: str) -> Caution:
    """Warn of a fraction that is so large that a percentage was probably meant."""
    return Caution("percent-sign", Weight.DECISION, finding, "If it is a percentage, add a percent sign.")
