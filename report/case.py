"""What `check` tells of a case: how it was read, what its suppliers can make, and its terms."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sourceplan.data.display import Table
from sourceplan.data.errors import shown
from sourceplan.data.files.case import LoadedCase
from sourceplan.data.limits import UNLIMITED
from sourceplan.data.names import Key, fold
from sourceplan.data.tables.records import Reading
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import firm_costs, from_today, item_name, levers_of, rows_by_item
from sourceplan.data.types.chain import chain_of, use_by_row
from sourceplan.data.types.checks.contracts import count_limits
from sourceplan.data.types.dates import first_day
from sourceplan.data.types.position import orders_due, stock_on_hand
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import Hazard, Supplier
from sourceplan.data.types.spans import spelt
from sourceplan.model.rules import problem_of
from sourceplan.report.chain import chain_summary, checked_items
from sourceplan.report.numbers import amount, as_given
from sourceplan.report.reading import account, readings_with_totals
from sourceplan.report.tables import only_columns, text_table
from sourceplan.report.terminal import Printable
from sourceplan.scenarios.capacity.effective import mean_capacities


@dataclass(frozen=True)
class CheckedCase:
    """A valid case, with the mean effective capacity of each of its rows."""

    loaded: LoadedCase
    means: list[float]
    warnings: Sequence[str]

    def to_dict(self) -> dict[str, Any]:
        case = self.loaded.case
        suppliers = [
            {
                "component": r.component,
                "supplier": r.supplier,
                "nominal": r.capacity_mean,
                "capacity_mean": None if mean >= UNLIMITED and r.capacity_mean is None else mean,
            }
            for r, mean in zip(case.rows, self.means, strict=True)
        ]
        return {
            "format": 1,
            "suppliers": suppliers,
            "rules": case.monthly_rules,
            "warm_up": case.warm_up_months,
            "levers": levers_of(case),
            "items": [asdict(item) for item in checked_items(case, self.means)],
            "tables": [asdict(reading) for reading in readings_with_totals(self.loaded)],
            "unread": [each._asdict() for each in self.loaded.unread],
            "defaults": case.defaults,
            "warnings": self.warnings,
            "case": case.model_dump(mode="json"),
        }

    def summary(self) -> Iterator[Printable]:
        case = self.loaded.case
        for reading in readings_with_totals(self.loaded):
            yield from _how_read(reading)
        if unread := [f"  {each.name}: {each.reason}" for each in self.loaded.unread]:
            yield from ("Not read:", *unread, "")
        yield _capacities(case, self.means)
        yield from ("Effective is the mean capacity a month after failures, hazards and scrap.", "")
        yield from chain_summary(case, checked_items(case, self.means))
        yield from _position(case) if from_today(case) else ()
        for table, note in term_tables(case):
            yield from (table, note, "") if note else (table, "")
        if case.defaults:
            yield from ("Defaults applied:", *(f"  {default}" for default in case.defaults), "")
        if supports(case).dates and (case.start or case.period != "month" or levers_of(case)):
            first = first_day(case)
            since = f", from {first}" if first else ""
            yield f"Orders are placed each {case.period}{since}. Levers: {', '.join(levers_of(case)) or 'none'}."
        rules = f"the {case.monthly_rules} rules, after a warm-up of {case.warm_up_months} months"
        if from_today(case):
            rules = f"the {case.monthly_rules} rules, from today's stock and open orders"
        elif supports(case).accountings:
            rules = f"{case.accounting} accounting"
        yield (
            f"{shown(case.name)} is valid: {as_given(case.monthly_demand)} products a month for {case.months} months, "
            f"with {case.failure_model} failures and {rules}."
        )


def check_case(loaded: LoadedCase) -> CheckedCase:
    case = loaded.case
    return CheckedCase(loaded, mean_capacities(case).tolist(), list(problem_of(case).warnings))


def _how_read(reading: Reading) -> Iterator[Printable]:
    yield from account(reading)
    if reading.columns:
        rows = [(c.name, c.heading, c.conversion or "as written", c.blanks or None) for c in reading.columns]
        yield text_table(("Column", "Heading", "Read", "Blanks"), rows, text_columns=3)
    if reading.ignored:
        yield f"Ignored: {', '.join(reading.ignored)}"
    yield ""


def _capacities(case: Case, means: list[float]) -> Table:
    def figures(row: Supplier, mean: float, use: float) -> tuple[str, ...]:
        if row.capacity_mean is None:
            return "no limit", "no limit" if mean else "0", ""
        return amount(row.capacity_mean), amount(mean, row.capacity_mean), f"{mean / use:,.0%}"

    if supports(case).chains:
        uses = use_by_row(chain_of(case))
    else:
        uses = [row.quantity * case.monthly_demand for row in case.rows]
    rows = [
        (
            row.component + (f" ({row.unit})" if row.unit else ""),
            row.supplier,
            amount(row.landed_cost),
            *figures(row, mean, use),
        )
        for row, mean, use in zip(case.rows, means, uses, strict=True)
    ]
    cost = "Landed cost" if any(row.landed_cost != row.unit_cost for row in case.suppliers) else "Unit cost"
    header = ("Component", "Supplier", cost, "Nominal", "Effective", "Of demand")
    return text_table(header, rows, text_columns=2)


def _position(case: Case) -> Iterator[Printable]:
    """Tabulate what counts of the stock and the open orders."""
    items, orders = chain_of(case).items, defaultdict(list)
    for due in orders_due(case):
        orders[due.item].append(due.quantity)
    rows = [
        (item.name, shown(float(stock)), shown(math.fsum(orders[j])), len(orders[j]) or None)
        for j, (item, stock) in enumerate(zip(items, stock_on_hand(case), strict=True))
    ]
    day = first_day(case) or "the first day"
    yield text_table(("Item", "On hand", "On order", "Orders"), rows, text_columns=1)
    yield from (f"This is the position on {day}, without the rows that were left out.", "")


def term_tables(case: Case) -> list[tuple[Table, str]]:
    """Give the tables of contracts, regions and distributions that have rows, each with its note."""
    terms = (
        (_landed_costs(case), ""),
        _supply_terms(case),
        (_fast_lanes(case), ""),
        (_calendar(case), ""),
        _contracts(case),
        _commitments(case),
        _counts(case),
        (_regions(case), ""),
        (_distributions(case), ""),
    )
    return [(table, note) for table, note in terms if table.rows]


def _without_empty_columns(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    used = [n for n in range(len(header)) if any(row[n] for row in rows)]
    return only_columns(text_table(header, rows, len(header)), used)


def _landed_costs(case: Case) -> Table:
    rows = []
    for row in case.suppliers:
        if row.landed_cost != row.unit_cost:
            figures = (row.unit_cost, row.duty_rate * 100, row.freight_per_unit, row.landed_cost)
            rows.append((row.component, row.supplier, *map(shown, figures)))
    header = ("Component", "Supplier", "Price", "Duty %", "Freight", "Landed cost")
    return text_table(header, rows, text_columns=2)


def _supply_terms(case: Case) -> tuple[Table, str]:
    """Tabulate lead times, backups, lines, lots and firms' costs, under rules that use them."""
    rows, firms = [], firm_costs(case)
    for row in case.suppliers if supports(case).lead_times else ():
        days = (
            shown(round(value, 1)) if value else "" for value in (row.lead_time_days, row.lead_time_sd_days)
        )
        limits = [] if row.backup_capacity is None else [shown(row.backup_capacity)]
        limits += [] if row.flexibility is None else [f"{shown(row.flexibility * 100)}%"]
        premium = f"{shown(row.rush_premium * 100)}%" if row.rush_premium else ""
        amounts = (
            shown(round(value, 2)) if value else ""
            for value in (row.lot_size, row.pack_size, firms.get(row.key[1]))
        )
        if any(cells := (*days, " + ".join(limits), premium, row.line, *amounts)):
            rows.append((row.component, row.supplier, *cells))
    note = "A backup's limit is in units a month, or a percentage of its mean regular order."
    terms = ("Lead days", "SD", "Backup limit", "Rush premium", "Line", "Lot", "Pack", "Firm cost")
    return _without_empty_columns(("Component", "Supplier", *terms), rows), note if any(
        row[4] for row in rows
    ) else ""


def _percent(fraction: float) -> str:
    return f"{shown(round(fraction * 100, 1))}%"


def _fast_lanes(case: Case) -> Table:
    rows = [
        (
            row.component,
            row.supplier,
            f"{row.mode} {shown(round(row.lead_time_days, 1))} days".strip(),
            f"{row.expedite_mode} {shown(round(row.fast_days, 1))} days".strip(),
            _percent(row.fast_premium),
        )
        for row in case.suppliers
        if supports(case).levers and (row.expedite_days, row.expedite_premium) != (None, None)
    ]
    return _without_empty_columns(("Component", "Supplier", "Ordinary lane", "Fast lane", "Premium"), rows)


def _calendar(case: Case) -> Table:
    rows = []
    for entry in case.calendar if supports(case).dates else ():
        terms = (
            ("capacity", None if entry.capacity_left in (0, 1) else entry.capacity_left, _percent),
            ("price", entry.price_factor, _percent),
            ("duty", entry.duty_rate, _percent),
            ("freight", entry.freight_per_unit, shown),
            ("fast lane's premium", entry.expedite_premium, _percent),
        )
        changes = ["closed"] * (not entry.capacity_left)
        changes += [f"{name} {write(value)}" for name, value, write in terms if value is not None]
        who = " / ".join(filter(None, (entry.component, entry.supplier, entry.region)))
        rows.append((who, spelt(entry.from_) or "", spelt(entry.to) or "", ", ".join(changes), entry.reason))
    return _without_empty_columns(("Calendar of", "From", "To", "On those days", "Reason"), rows)


def _contracts(case: Case) -> tuple[Table, str]:
    tiers: dict[Key, list[str]] = defaultdict(list)
    for tier in sorted(case.discounts, key=lambda tier: tier.min_order):
        tiers[tier.key].append(f"{shown(tier.unit_cost)} from {shown(tier.min_order)}")
    rows = []
    for row in case.suppliers:
        numbers = (shown(value) if value else "" for value in (row.fixed_cost, row.min_order, row.price_cv))
        if any(cells := (*numbers, "; ".join(tiers[row.key]))):
            rows.append((row.component, row.supplier, *cells))
    note = "Fixed costs and orders are per month."
    if any(row.price_cv for row in case.suppliers):
        together = case.price_model == "market"
        note += f" The prices of a component move {'together' if together else 'independently'}."
    header = ("Component", "Supplier", "Fixed cost", "Min order", "Price CV", "Discounts")
    return _without_empty_columns(header, rows), note


def _commitments(case: Case) -> tuple[Table, str]:
    rows = []
    for row in case.commitments:
        units = "each unit beyond" if row.rebate_on == "excess" else "all units, from"
        terms = {
            f"price times {shown(row.price_factor)}": row.price_factor != 1,
            f"{shown(row.shortfall_fee)} for each unit short of {shown(row.volume)}": row.shortfall_fee,
            f"{100 * row.rebate:.4g}% back on {units} {shown(row.threshold)}": row.rebate,
            "no orders without a contract": row.required,
        }
        rows.append(
            (row.component, row.supplier, row.offer, "; ".join(text for text in terms if terms[text]))
        )
    header = ("Component", "Supplier", "Offer", "Terms")
    return _without_empty_columns(
        header, rows
    ), "Volumes are a year's. A plan signs at most one offer of a source."


def _counts(case: Case) -> tuple[Table, str]:
    """Tabulate the limits on each item's number of suppliers."""
    rows: list[tuple[str, ...]] = []
    sources = case.rows
    for indices in rows_by_item(case).values():
        own = [sources[index] for index in indices]
        least, most = count_limits(case, own)
        if least or most < len(own):
            name = item_name(case, own[0])
            rows.append((name, str(len(own)), str(least or ""), str(most) if most < len(own) else ""))
    note = (
        f"A supplier counts towards the least from a share of {shown(case.least_share * 100)}%, "
        "and towards the most with any share or stock."
    )
    return _without_empty_columns(("Component", "Suppliers", "At least", "At most"), rows), note


def _regions(case: Case) -> Table:
    members: dict[str, list[str]] = defaultdict(list)
    hazards: dict[str, list[str]] = defaultdict(list)
    names: dict[str, str] = {}
    for row in case.suppliers:
        for region in row.regions:
            names.setdefault(fold(region), region)
            members[fold(region)].append(row.supplier)
    for hazard in case.hazards:
        hazards[fold(hazard.region)].append(
            f"{hazard.category or 'Hazard'}: {hazard.per_year:.3g} a year{hazard.season and f' in {hazard.season}'}, "
            f"{hazard.mean_days:.3g} days, {hazard.severity:.0%} lost"
        )
    rows: list[tuple[str, ...]] = [
        (name, "; ".join(hazards[key]) or "none", ", ".join(dict.fromkeys(members[key])))
        for key, name in names.items()
    ]
    return _without_empty_columns(("Region", "Shared hazards", "Suppliers and plants"), rows)


def _distributions(case: Case) -> Table:
    rows: list[tuple[str, ...]] = []
    records: tuple[Supplier | Hazard, ...] = (*case.suppliers, *case.hazards)
    for row in records:
        for field, (chooser, family) in row.SPREADS.items():
            if (name := getattr(row, chooser)) != type(row).model_fields[chooser].default:
                if family[name].least < family[name].most:
                    name += f", {field} {shown(row.spread(field))}"
                who, what = row.supplier, chooser.removesuffix("_distribution")
                if isinstance(row, Hazard):
                    who, what = row.region or who, f"{row.category} {what}".strip()
                rows.append((row.component, who, what, name))
    return _without_empty_columns(("Component", "Supplier or region", "Of", "Distribution"), rows)
