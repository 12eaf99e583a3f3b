"""The checks of a case that span several cells or rows. `Case` and the file reader both run them."""

import math
from collections.abc import Iterator, Sequence

from sourceplan.data.errors import Breach, flag, shown
from sourceplan.data.limits import MAX_CV, MAX_EVENTS_PER_MONTH, MAX_NUMBER
from sourceplan.data.names import REGION_SEPARATOR, Roster, fold
from sourceplan.data.types.case_tables import CaseTables, from_today, lists_products, rows_by_item
from sourceplan.data.types.chain import chain_of, use_by_row
from sourceplan.data.types.checks import contracts
from sourceplan.data.types.checks.chain import (
    chain_breaches,
    firm_breaches,
    line_breaches,
    repeats,
    size_breaches,
    storage_breaches,
)
from sourceplan.data.types.checks.commitments import commitment_breaches
from sourceplan.data.types.checks.dates import calendar_breaches, lane_breaches
from sourceplan.data.types.checks.position import position_breaches
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import Hazard, Named, Supplier

_SLACK = 1e-9


def breaches(case: CaseTables) -> Iterator[Breach]:
    """Yield every failed check. A NaN stands for a required number that could not be read."""
    suppliers, listed, rules = case.suppliers, lists_products(case), supports(case)
    yield from duplicates(suppliers, "suppliers")
    if case.demand is None and not listed:
        text = f"is not given. Pass {flag('demand')}, or set it in case.toml or on the sheet 'case'."
        if (case.bom or case.forecast) and not case.products:
            text += " To use the bill of materials or the forecast, list the products in a products table."
        yield Breach(text, contracts.SETTINGS, None, "demand", ("rules",))
    use = [row.quantity * (math.nan if listed else case.demand or math.nan) for row in suppliers]
    broken = list(chain_breaches(case)) if rules.chains else []
    yield from broken
    yield from line_breaches(case) if rules.shared_lines else ()
    yield from firm_breaches(case) if rules.firms else ()
    yield from () if rules.stock_by_source else storage_breaches(case)
    if listed and not broken and _is_whole(case):
        chain = chain_of(case)
        yield from (broken := list(size_breaches(chain)))
        use = use if broken else use_by_row(chain)
    for index, row in enumerate(suppliers):
        yield from _within_row(index, row, case, use[index])
    if not listed:
        yield from _one_product(case)
    rows = case.rows if listed else suppliers
    for indices in rows_by_item(case).values():
        yield from _within_item(case, [rows[index] for index in indices], indices[0], use[indices[0]])
    yield from contracts.unknown_limit_names(case, rows)
    yield from _hazards(suppliers, case.hazards)
    yield from lane_breaches(rows) if rules.levers else ()
    yield from calendar_breaches(case) if rules.dates else ()
    yield from position_breaches(case) if from_today(case) else ()
    yield from contracts.discount_breaches(suppliers, case.discounts)
    yield from commitment_breaches(case)


def _is_whole(case: CaseTables) -> bool:
    """Whether every name and month that the chain is built from could be read."""
    names = [row.component for row in case.suppliers] + [name for line in case.bom for name in line.key]
    names += [product.product for product in case.products] + [entry.product for entry in case.forecast]
    return all(names) and not any(math.isnan(entry.month + entry.demand) for entry in case.forecast)


def _one_product(case: CaseTables) -> Iterator[Breach]:
    """Check a case whose suppliers table is also its bill of materials."""
    suppliers = case.suppliers
    yield from _product_penalty(suppliers, case.product_penalty)
    if all(row.is_plant for row in suppliers):
        yield Breach("has no supplier of any component. Add a row for each.", reads=("component",))
    if not any(row.is_plant for row in suppliers):
        yield from contracts.limits_on_implied_plant(case)
    for indices in rows_by_item(case).values():
        first = suppliers[indices[0]]
        for index in indices:
            if (quantity := suppliers[index].quantity) != 1 and first.is_plant:
                text = f"is {shown(quantity)}, but a plant builds whole products. Write 1."
                yield Breach(text, "suppliers", index, "quantity")
            elif quantity != first.quantity and not first.is_plant:
                text = (
                    f"is {shown(quantity)} here and {shown(first.quantity)} for another supplier of "
                    f"{shown(first.component)}. Give one quantity per product for the whole component."
                )
                yield Breach(text, "suppliers", index, "quantity", ("component",), indices[0])


def item_phrase(case: CaseTables, row: Supplier) -> str:
    """Name a source's item as messages do."""
    return "the plants" if row.is_plant and not lists_products(case) else shown(row.component)


def duplicates(rows: Sequence[Named], table: str) -> Iterator[Breach]:
    for index, earlier in repeats(row.key for row in rows):
        row = rows[index]
        text = f"{shown(row.supplier)} is listed twice for {shown(row.component)}. Remove or rename one."
        yield Breach(text, table, index, "supplier", ("component",), earlier)


def _within_row(index: int, row: Supplier, case: CaseTables, use: float) -> Iterator[Breach]:
    def breach(column: str, text: str, *reads: str) -> Breach:
        return Breach(text, "suppliers", index, column, reads)

    both = "Give both, or neither for a supplier that never fails."
    if row.mtbf_months is None:
        if row.mttr_days > 0:
            yield breach("mtbf_months", f"has no value, but mttr_days is {shown(row.mttr_days)}. {both}")
    elif "mttr_days" not in row.model_fields_set:
        yield breach("mttr_days", f"has no value, but mtbf_months is {shown(row.mtbf_months)}. {both}")
    elif row.mtbf_months * MAX_EVENTS_PER_MONTH < 1:
        text = f"{shown(row.mtbf_months)} months means over {MAX_EVENTS_PER_MONTH:,} failures a month."
        yield breach("mtbf_months", f"{text} Check the unit.")
    for column in ("capacity_cv", "price_cv"):
        if (cv := getattr(row, column)) > MAX_CV:
            text = f"{shown(cv)} is past the limit of {MAX_CV}."
            yield breach(column, f"{text} Write the standard deviation over the mean, such as 0.2.")
    yield from contracts.spread_breaches(row, "suppliers", index)
    if row.failure_distribution != "exponential" and case.failure_model == "ageing":
        text = f"is {row.failure_distribution}, but the ageing failure_model sets the time between failures itself."
        yield breach("failure_distribution", f'{text} Leave it blank, or set failure_model = "poisson".')
    if row.min_share > 0 and _orders_too_much(row, use):
        text = (
            f"{shown(row.min_order)} is more than the largest possible order, "
            f"{shown(row.max_share * use)} (demand x quantity x max_share), "
            "but min_share forces this supplier in. Lower min_order, or leave min_share blank."
        )
        yield breach("min_order", text, "quantity")
    if row.min_share > row.max_share:
        text = f"{shown(row.min_share)} is more than max_share, {shown(row.max_share)}."
        yield breach("min_share", f"{text} Lower the one or raise the other.")
    if row.quantity * MAX_NUMBER < 1:
        yield breach("quantity", f"{shown(row.quantity)} is too small to compute with. Use a smaller unit.")
    if row.capacity_mean is None and not supports(case).unlimited_capacity:
        text = f"has no value. Give one: only {flag('rules', 'replenishment')} reads a blank as no limit."
        yield breach("capacity_mean", text, "rules")
    if row.lead_time_sd_days > MAX_CV * row.lead_time_days and supports(case).lead_times:
        text = f"is {shown(row.lead_time_sd_days)}, but a lead time of {shown(row.lead_time_days)} days"
        yield breach("lead_time_sd_days", f"{text} cannot vary so much. Give its mean.", "lead_time_days")


def _orders_too_much(row: Supplier, use: float) -> bool:
    return row.min_order > (row.max_share + _SLACK) * use


def _product_penalty(suppliers: Sequence[Supplier], product_penalty: float | None) -> Iterator[Breach]:
    if product_penalty is not None:
        return
    remedy = f"set product_penalty in case.toml or pass {flag('product_penalty')}."
    plants = [(index, row) for index, row in enumerate(suppliers) if row.is_plant]
    if not plants:
        text = "has no plant, so the cost of a lost sale is unknown. Add a 'Final Assembly' row"
        yield Breach(f"{text} with a penalty, {remedy}", reads=("product_penalty", "stage"))
    for index, row in plants:
        if row.penalty is None:
            text = f"has no value, and a plant needs one. Give the cost of a lost sale here, or {remedy}"
            yield Breach(text, "suppliers", index, "penalty", ("product_penalty",))


def _within_item(case: CaseTables, rows: Sequence[Supplier], first: int, use: float) -> Iterator[Breach]:
    """Check the limits on one item's sources, the first of which is at index `first` of the suppliers table."""
    name = item_phrase(case, rows[0])
    least, most = math.fsum(row.min_share for row in rows), math.fsum(row.max_share for row in rows)
    if least > 1 + _SLACK:
        text = f"adds up to {shown(least)} for {name}, which leaves no split. Lower them to 1 or less in all."
        yield Breach(text, "suppliers", first, "min_share", ("component",))
    if most < 1 - _SLACK:
        text = f"adds up to {shown(most)} for {name}, which leaves no split. Raise them to 1 or more in all."
        yield Breach(text, "suppliers", first, "max_share", ("component",))
    reported = any(r.min_share > r.max_share or (r.min_share and _orders_too_much(r, use)) for r in rows)
    if least <= 1 + _SLACK and most >= 1 - _SLACK and not reported:
        yield from contracts.conflicting_limits(case, rows, name, first, use)


def _hazards(suppliers: Sequence[Supplier], hazards: Sequence[Hazard]) -> Iterator[Breach]:
    if not hazards:
        return
    roster = Roster((row.component, row.supplier) for row in suppliers)
    regions = {fold(region): region for row in suppliers for region in row.regions}
    seen: dict[tuple[object, ...], int] = {}
    for index, hazard in enumerate(hazards):
        if fault := _target_fault(hazard, roster, regions):
            yield Breach(fault[1], "hazards", index, fault[0], ("component", "supplier", "region"))
        yield from contracts.spread_breaches(hazard, "hazards", index)
        if hazard.per_year > 12 * MAX_EVENTS_PER_MONTH:
            text = f"{shown(hazard.per_year)} is over {MAX_EVENTS_PER_MONTH:,} events a month."
            yield Breach(f"{text} Check the unit.", "hazards", index, "per_year")
        # One category may have a mild and a severe form, so only an exact repeat is a duplicate.
        whose = (hazard.key, fold(hazard.region), fold(hazard.category), hazard.season)
        earlier = seen.setdefault((*whose, hazard.per_year, hazard.mean_days, hazard.severity), index)
        if earlier != index:
            name = shown(hazard.region or hazard.supplier)
            text = f"the same hazard is listed twice for {name}. Remove or rename one."
            reads = ("component", "supplier", "region", "per_year", "mean_days", "severity", "season")
            yield Breach(text, "hazards", index, "category", reads, earlier)


def _target_fault(hazard: Hazard, roster: Roster, regions: dict[str, str]) -> tuple[str, str] | None:
    """Give the column at fault and the message if a hazard names no known supplier, firm or region."""
    if not hazard.region:
        if not hazard.supplier:
            return "supplier", "has no value. Name the supplier that it strikes, or a region."
        if not hazard.component:
            return roster.unknown_firm(hazard.supplier)
        return None if hazard.key in roster.index else roster.unknown(hazard.component, hazard.supplier)
    if hazard.component or hazard.supplier:
        return "region", (
            f"{shown(hazard.region)} stands beside {shown(hazard.supplier or hazard.component)}. "
            "Give the region alone to strike all its suppliers at once, or leave it blank to strike one supplier."
        )
    if fold(hazard.region) in regions:
        return None
    if REGION_SEPARATOR.search(hazard.region):
        hint = " Name one region in a row. For one disaster in several, give them a common name too."
    else:
        hint = roster.hint(hazard.region, regions.values()) or " Add it to the suppliers' column region."
    return "region", f"no supplier or plant is in {shown(hazard.region)}.{hint}"
