"""Values that are allowed, but more likely to be slips than meant."""

import re
from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches
from statistics import median_low

from sourceplan.data.errors import Breach, Mistake, shown
from sourceplan.data.names import Key, fold
from sourceplan.data.types.case import DAYS_PER_MONTH, FINAL_ASSEMBLY, Case, Supplier
from sourceplan.data.types.case_tables import lists_products, rows_by_item
from sourceplan.data.types.chain import chain_of, use_by_row
from sourceplan.data.types.checks.rows import item_phrase
from sourceplan.data.types.schema import REPLENISHMENT_FIELDS, firm_scope

_FAR = 200
"""A misplaced thousands separator gives a factor of 1,000, and real siblings may differ fivefold besides."""
_MOST_NAMES_COMPARED = 300


def slips(case: Case) -> Iterator[Breach]:
    use = _use_by_row(case)
    stopped: dict[Key | str, float] = defaultdict(float)
    for hazard in case.hazards:
        if hazard.severity == 1:
            stopped[hazard.scope or hazard.key] += hazard.per_year * hazard.mean_days / 12
    for index, row in enumerate(case.suppliers):
        targets: list[Key | str] = (
            [row.key, firm_scope(row.supplier), *map(fold, row.regions)] if stopped else []
        )
        days = sum(stopped.get(target, 0.0) for target in targets)
        for column, text in _odd_values(row, case, days, use[index]):
            yield Breach(text, "suppliers", index, column)
    yield from _odd_discounts(case, use)
    yield from _unstruck_regions(case)
    groups = rows_by_item(case)
    for indices in groups.values():
        yield from _unlike_siblings(case, indices)
    # Beside a bill of materials, a misspelt name is an error of its own.
    if not lists_products(case):
        yield from _similar_components(
            case, {name: rows[0] for name, rows in groups.items() if name != fold(FINAL_ASSEMBLY)}
        )


def renewed_warnings(case: Case, changed: Case) -> tuple[str, ...]:
    """The warnings of a changed case: the original's, less the slips that are gone, and with any new ones."""
    before, after = list(slips(case)), list(slips(changed))
    gone = tuple(slip.text for slip in set(before) - set(after))
    kept = [warning for warning in case.warnings if not warning.endswith(gone)]
    old = {slip for slip in before if slip.text not in gone}
    for slip in after:
        if slip not in old:
            row = getattr(changed, slip.table)[slip.index]
            kept.append(str(Mistake(slip.text, f"{row.component} / {row.supplier}", column=slip.column)))
    return tuple(kept)


def _odd_values(
    row: Supplier, case: Case, hazard_days: float, use: float
) -> Iterator[tuple[str | None, str]]:
    as_percent = "If it is a percentage, add a percent sign."
    if row.component.startswith(("# ", "//")):
        yield "component", f"{shown(row.component)} is read as a component. To leave the row out, delete it."
    if row.capacity_cv > 2:
        yield "capacity_cv", f"{shown(row.capacity_cv)} means {row.capacity_cv:.0%} of the mean. {as_percent}"
    if row.holding_rate > 1.5:
        yield "holding_rate", f"{shown(row.holding_rate)} means {row.holding_rate:.0%} a year. {as_percent}"
    if row.yield_ < 0.3:
        yield "yield", f"{shown(row.yield_)} means that most output is bad. Is it the scrap rate?"
    if row.mtbf_months and row.mttr_days and 600 < row.mtbf_months < 100_000:
        yield "mtbf_months", f"{shown(row.mtbf_months)} months is over 50 years. Is it in hours?"
    for column, most in (("rush_premium", 3), ("flexibility", 5), ("duty_rate", 1)):
        used = case.monthly_rules == "replenishment" or column not in REPLENISHMENT_FIELDS
        if used and (fraction := getattr(row, column) or 0) > most:
            yield column, f"{shown(fraction)} is a fraction, and so means {fraction:.0%}. {as_percent}"
    if row.freight_per_unit > row.unit_cost > 0:
        text = f"{shown(row.freight_per_unit)} is more than the price, {shown(row.unit_cost)}."
        yield "freight_per_unit", f"{text} If it is for a whole shipment, divide it by the units in one."
    if row.price_cv > 1:
        yield "price_cv", f"{shown(row.price_cv)} means {row.price_cv:.0%} of the price. {as_percent}"
    if row.min_order > (largest := _largest_order(row, use)):
        yield (
            "min_order",
            f"{shown(row.min_order)} is more than its largest possible order, {shown(largest)}, so it cannot be used. "
            "It is a minimum for every month. An MOQ that can be ordered less often is a lot_size, "
            "which the replenishment rules use.",
        )
    days = hazard_days + (row.mttr_days / row.mtbf_months if row.mtbf_months else 0.0)
    if case.failure_model == "poisson" and days >= DAYS_PER_MONTH:
        text = (
            f"{shown(row.supplier)} is down for {days:,.0f} days a month on average, so it has no capacity."
        )
        yield None, f"{text} Check the units of its failures and hazards."


def _use_by_row(case: Case) -> list[float]:
    if lists_products(case):
        return use_by_row(chain_of(case))
    return [case.monthly_demand * row.quantity for row in case.suppliers]


def _largest_order(row: Supplier, use: float) -> float:
    return row.max_share * use * (1 + 1e-15)


def _odd_discounts(case: Case, use: list[float]) -> Iterator[Breach]:
    position = {row.key: index for index, row in enumerate(case.suppliers)} if case.discounts else {}
    for index, tier in enumerate(case.discounts):
        row = case.suppliers[position[tier.key]]
        if tier.unit_cost < row.unit_cost / 3:
            text = f"{shown(tier.unit_cost)} is far below the usual {shown(row.unit_cost)}."
            yield Breach(f"{text} Give the new price, not the reduction.", "discounts", index, "unit_cost")
        elif tier.min_order == 0 and tier.unit_cost < row.unit_cost:
            text = f"is 0, so this price replaces the {shown(row.unit_cost)} in the suppliers table."
            yield Breach(text, "discounts", index, "min_order")
        elif tier.min_order > (largest := _largest_order(row, use[position[tier.key]])):
            text = (
                f"{shown(tier.min_order)} is more than the largest possible monthly order, {shown(largest)}."
            )
            yield Breach(f"{text} If it is a year's, say so in the heading.", "discounts", index, "min_order")


def _unstruck_regions(case: Case) -> Iterator[Breach]:
    """A misspelt region silently makes its supplier look safe."""
    struck = {fold(hazard.region): hazard.region for hazard in case.hazards if hazard.region}
    first = {fold(name): (index, name) for index, row in enumerate(case.suppliers) for name in row.regions}
    for region, (index, written) in first.items():
        if region not in struck and len(first) * len(struck) <= _MOST_NAMES_COMPARED**2 / 10:
            parts = re.split(r" ?[/&+] ?| and ", region)
            close = [part for part in parts if part in struck] or get_close_matches(
                region[:100], struck, 1, 0.85
            )
            if close and re.findall(r"\d+|\b\w\b", close[0]) == re.findall(r"\d+|\b\w\b", region):
                text = f"the hazards of {shown(struck[close[0]])} do not strike {shown(written)}."
                remedy = "If they should, spell the regions alike, and separate several with semicolons."
                yield Breach(f"{text} {remedy}", "suppliers", index, "region")


def _unlike_siblings(case: Case, indices: list[int]) -> Iterator[Breach]:
    name = item_phrase(case, case.suppliers[indices[0]])
    for column in ("capacity_mean", "unit_cost", "penalty"):
        values = {index: value for index in indices if (value := getattr(case.suppliers[index], column))}
        usual = median_low(values.values()) if values else 0.0
        for index, value in values.items():
            if not usual / _FAR < value < usual * _FAR:
                text = f"{shown(value)} is far from the {shown(usual)} of another row for {name}."
                yield Breach(f"{text} Check their units and decimal marks.", "suppliers", index, column)
    units = {fold(row.unit): index for index in indices if (row := case.suppliers[index]).unit}
    if len(units) > 1:
        text = f"differs within {name}, and units are not converted. Give all its rows in one unit."
        yield Breach(text, "suppliers", max(units.values()), "unit")


def _similar_components(case: Case, first_rows: dict[str, int]) -> Iterator[Breach]:
    """A misspelt component silently becomes one more part that every product needs."""
    seen: dict[tuple[str, ...], dict[str, str]] = {}
    compare = len(first_rows) <= _MOST_NAMES_COMPARED
    plants = {row.key[0] for row in case.suppliers if row.is_plant}
    for folded, index in first_rows.items():
        name = re.sub(r"</?\w+>|&\w+;", "", folded)
        written, letters = case.suppliers[index].component, "".join(re.findall(r"[^\W_]+", name))[:100]
        # Names that differ in a number or a short code, as Bolt M6 and Bolt M8 do, are different parts.
        peers = seen.setdefault(tuple(re.findall(r"\d+|\b[^\W\d]{1,2}\b", name)), {})
        close = (
            [letters] if letters in peers else get_close_matches(letters, peers, 1, 0.88) if compare else []
        )
        if get_close_matches(letters, ["finalassembly"], 1, 0.8) or (letters == "assembly" and not plants):
            text = f"{shown(written)} is read as a component. For a plant, write '{FINAL_ASSEMBLY}'."
            yield Breach(text, "suppliers", index, "component")
        elif name in plants:
            text = f"{shown(written)} has both plants and suppliers. If this is a plant, set its stage to assembly."
            yield Breach(text, "suppliers", index, "component")
        elif close and letters:
            text = f"{shown(written)} and {shown(peers[close[0]])} are read as two components."
            yield Breach(f"{text} If they are one, spell them alike.", "suppliers", index, "component")
        peers.setdefault(letters, written)
