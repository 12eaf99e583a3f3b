"""Warnings about likely slips: values that are allowed but odd."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import lru_cache
from statistics import median_low

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Breach, Mistake, as_caution, shown
from sourceplan.data.names import Key, fold
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import lists_products, rows_by_item
from sourceplan.data.types.chain import chain_of, use_by_row
from sourceplan.data.types.checks.rows import item_phrase
from sourceplan.data.types.checks.rule_warnings import missing_percent_sign
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import DAYS_PER_MONTH, FINAL_ASSEMBLY, Supplier, firm_scope

FAR = {
    ("suppliers", "capacity_mean"): 200,
    ("suppliers", "unit_cost"): 10,
    ("suppliers", "penalty"): 200,
    ("bom", "quantity"): 200,
    ("forecast", "demand"): 200,
    ("open_orders", "quantity"): 200,
}
"""The ratio to an item's other rows from which a figure looks like a slip.

A misplaced thousands separator gives a factor of 1,000, and a pack's price one of a dozen.
"""
_FRACTIONS = {
    "capacity_cv": (2, " of the mean"),
    "holding_rate": (1.5, " a year"),
    "rush_premium": (3, ""),
    "expedite_premium": (3, ""),
    "flexibility": (5, ""),
    "duty_rate": (1, ""),
    "price_cv": (1, " of the price"),
}
"""The value past which a fraction looks like a percentage, and what it is a fraction of."""
_MOST_NAMES_COMPARED = 300
_NO_PART_OF_A_NAME = re.compile(r"</?\w+>|&\w+;| (ltd|limited|inc|llc|corp|gmbh|plc)\.?$")
"""Markup that an export left behind, and a firm's legal form."""
_MARKS = re.compile(r"\d+|\b[^\W\d]{1,2}\b|north|south|east|west")
"""What sets names apart on purpose, as in Bolt M6 and Bolt M8, or East Plant and West Plant."""


def slips(case: Case, ratios: Mapping[tuple[str, str], int] = FAR) -> Iterator[Breach]:
    """Yield a breach, whose text is a `Caution`, for each value that is more likely a slip than meant."""
    largest = _largest_orders(case)
    stopped: dict[Key | str, float] = defaultdict(float)
    for hazard in case.hazards:
        if hazard.severity == 1:
            stopped[hazard.scope or hazard.key] += hazard.per_year * hazard.mean_days / 12
    for index, row in enumerate(case.suppliers):
        scopes = (firm_scope(row.supplier), *map(fold, row.regions)) if stopped else ()
        days = sum((stopped.get(scope, 0.0) for scope in scopes), stopped.get(row.key, 0.0))
        for column, caution in _odd_values(row, case, days, largest[index]):
            yield Breach(caution, "suppliers", index, column)
    yield from _odd_discounts(case, largest)
    yield from _unstruck_regions(case)
    yield from _unpriced(case)
    yield from _far_from_peers(case, ratios)
    yield from _similar_firms(case)
    # Beside a bill of materials, a misspelt name is an error of its own.
    if not lists_products(case):
        yield from _similar_components(case)


def renewed_warnings(case: Case, changed: Case) -> tuple[Caution, ...]:
    """Give the warnings of a changed case: the original's, less the slips that are gone, plus any new ones."""
    before, after = list(slips(case)), list(slips(changed))
    gone = tuple(slip.text for slip in set(before) - set(after))
    kept = [warning for warning in case.warnings if not warning.endswith(gone)]
    old = {slip for slip in before if slip.text not in gone}
    for slip in after:
        if slip not in old:
            place = " / ".join(_names(getattr(changed, slip.table)[slip.index]))
            kept.append(as_caution(Mistake(slip.text, place, column=slip.column)))
    return tuple(kept)


def _slip(code: str, finding: str, remedy: str = "") -> Caution:
    """Make the warning of a slip. If it is one, the plan is for another case than the user meant."""
    return Caution(code, Weight.DECISION, finding, remedy)


def _odd_values(
    row: Supplier, case: Case, stopped: float, largest: float
) -> Iterator[tuple[str | None, Caution]]:
    """Yield the odd cells of a source that hazards keep `stopped` for so many days a month."""
    if row.component.startswith(("# ", "//")):
        text = f"{shown(row.component)} is read as a component."
        yield "component", _slip("comment-as-component", text, "To leave the row out, delete it.")
    unused = supports(case).unused_columns
    for column, (most, whole) in _FRACTIONS.items():
        # A mode's premium is worked out from its price.
        is_typed = not (column == "expedite_premium" and row.expedite_mode)
        if (value := getattr(row, column) or 0) > most and is_typed and column not in unused:
            yield column, missing_percent_sign(f"{shown(value)} means {value:.0%}{whole}.")
    if row.yield_ < 0.3:
        text = f"{shown(row.yield_)} means that most output is bad."
        yield "yield", _slip("low-yield", text, "Is it the scrap rate?")
    if row.mtbf_months and row.mttr_days and 600 < row.mtbf_months < 100_000:
        text = f"{shown(row.mtbf_months)} months is over 50 years."
        yield "mtbf_months", _slip("long-mtbf", text, "Is it in hours?")
    if row.freight_per_unit > row.unit_cost > 0:
        text = f"{shown(row.freight_per_unit)} is more than the price, {shown(row.unit_cost)}."
        remedy = "If it is for a whole shipment, divide it by the units in one."
        yield "freight_per_unit", _slip("freight-above-price", text, remedy)
    if row.min_order > largest:
        text = f"{shown(row.min_order)} is more than its largest possible order, {shown(largest)}"
        text += ", so it cannot be used. It is a minimum for every month."
        remedy = "An MOQ that can be ordered less often is a lot_size, which the replenishment rules use."
        yield "min_order", _slip("unreachable-minimum", text, remedy)
    days = stopped + (row.mttr_days / row.mtbf_months if row.mtbf_months else 0.0)
    if case.failure_model == "poisson" and days >= DAYS_PER_MONTH:
        text = f"{shown(row.supplier)} is down for {days:,.0f} days a month on average"
        remedy = "Check the units of its failures and hazards."
        yield None, _slip("always-down", f"{text}, so it has no capacity.", remedy)


def _largest_orders(case: Case) -> list[float]:
    """Give the largest monthly order that each source can get."""
    own = (case.monthly_demand * row.quantity for row in case.suppliers)
    use = use_by_row(chain_of(case)) if lists_products(case) else own
    return [row.max_share * each * (1 + 1e-15) for row, each in zip(case.suppliers, use, strict=False)]


def _odd_discounts(case: Case, largest: list[float]) -> Iterator[Breach]:
    position = {row.key: index for index, row in enumerate(case.suppliers)} if case.discounts else {}
    for index, tier in enumerate(case.discounts):
        row = case.suppliers[position[tier.key]]
        if tier.unit_cost < row.unit_cost / 3:
            text = f"{shown(tier.unit_cost)} is far below the usual {shown(row.unit_cost)}."
            caution = _slip("reduction-as-price", text, "Give the new price, not the reduction.")
            yield Breach(caution, "discounts", index, "unit_cost")
        elif tier.min_order == 0 and tier.unit_cost < row.unit_cost:
            text = f"is 0, so this price replaces the {shown(row.unit_cost)} in the suppliers table."
            yield Breach(_slip("discount-from-zero", text), "discounts", index, "min_order")
        elif (least := tier.min_order) > (most := largest[position[tier.key]]):
            text = f"{shown(least)} is more than the largest possible monthly order, {shown(most)}."
            caution = _slip("unreachable-discount", text, "If it is a year's, say so in the heading.")
            yield Breach(caution, "discounts", index, "min_order")


def _unstruck_regions(case: Case) -> Iterator[Breach]:
    """Find regions that are nearly a hazard's. A misspelt region silently makes its supplier look safe."""
    struck = {fold(hazard.region): hazard.region for hazard in case.hazards if hazard.region}
    first = {fold(name): (index, name) for index, row in enumerate(case.suppliers) for name in row.regions}
    for region, (index, written) in first.items():
        if region not in struck and len(first) * len(struck) <= _MOST_NAMES_COMPARED**2 / 10:
            within = [name for name in re.split(r" ?[/&+] ?| and ", region) if name in struck]
            close = within or get_close_matches(region[:100], struck, 1, 0.85)
            if close and re.findall(r"\d+|\b\w\b", close[0]) == re.findall(r"\d+|\b\w\b", region):
                text = f"the hazards of {shown(struck[close[0]])} do not strike {shown(written)}."
                remedy = "If they should, spell the regions alike, and separate several with semicolons."
                yield Breach(_slip("similar-regions", text, remedy), "suppliers", index, "region")


def _far_from_peers(case: Case, ratios: Mapping[tuple[str, str], int]) -> Iterator[Breach]:
    for (table, column), far in ratios.items():
        peers: dict[str, dict[int, float]] = defaultdict(dict)
        for index, row in enumerate(rows := getattr(case, table)):
            if (value := getattr(row, column) or 0) > 0:
                peers[fold(_names(row)[0])][index] = value
        for values in peers.values():
            usual = median_low(values.values())
            for index in [n for n, value in values.items() if not usual / far < value < usual * far][:1]:
                name = shown(_names(rows[index])[0])
                text = f"{shown(values[index])} is far from the {shown(usual)} of another row for {name}."
                caution = _slip("far-from-others", text, "Check their units and decimal marks.")
                yield Breach(caution, table, index, column)


def _names(row: object) -> list[str]:
    """Give the item that a row of any table is about, and then its supplier if it has one."""
    names = (getattr(row, column, "") for column in ("component", "product", "item", "supplier"))
    return list(filter(None, names))


def _unpriced(case: Case) -> Iterator[Breach]:
    priced = {row.key[0] for row in case.suppliers if row.unit_cost and not row.is_plant}
    priced -= {fold(line.parent) for line in case.bom}
    for index, row in enumerate(case.suppliers):
        if row.unit_cost == 0 and not row.is_plant and row.key[0] in priced:
            text = f"is 0, so {shown(row.supplier)} looks the cheapest source of {item_phrase(case, row)}."
            caution = _slip("no-price", text, "If it has not quoted yet, give its price or remove the row.")
            yield Breach(caution, "suppliers", index, "unit_cost")


def _similar_components(case: Case) -> Iterator[Breach]:
    """Find names that look misspelt. Such a name silently becomes one more part that every product needs."""
    first_rows = {name: rows[0] for name, rows in rows_by_item(case).items() if name != fold(FINAL_ASSEMBLY)}
    twins = _near_duplicates(tuple(first_rows))
    plants = {row.key[0] for row in case.suppliers if row.is_plant}
    for name, index in first_rows.items():
        written, letters = case.suppliers[index].component, _letters(name)
        code, text, remedy = "plant-as-component", "", ""
        if get_close_matches(letters, ["finalassembly"], 1, 0.8) or (letters == "assembly" and not plants):
            text, remedy = "is read as a component.", f"For a plant, write '{FINAL_ASSEMBLY}'."
        elif name in plants:
            text, remedy = "has both plants and suppliers.", "If this is a plant, set its stage to assembly."
        elif name in twins:
            code, remedy = "similar-components", "If they are one, spell them alike."
            text = (
                f"and {shown(case.suppliers[first_rows[twins[name]]].component)} are read as two components."
            )
        if text:
            yield Breach(_slip(code, f"{shown(written)} {text}", remedy), "suppliers", index, "component")


def _similar_firms(case: Case) -> Iterator[Breach]:
    """Find firms that look misspelt. One firm under two names silently looks like two that fail apart."""
    first_rows: dict[str, int] = {}
    for index, row in enumerate(case.suppliers):
        first_rows.setdefault(row.key[1], index)
    for pair in _near_duplicates(tuple(first_rows)).items():
        names = " and ".join(shown(case.suppliers[first_rows[name]].supplier) for name in pair)
        caution = _slip(
            "similar-firms", f"{names} are read as two firms.", "If they are one, spell them alike."
        )
        yield Breach(caution, "suppliers", first_rows[pair[0]], "supplier")


@lru_cache(maxsize=8)
def _near_duplicates(names: tuple[str, ...]) -> Mapping[str, str]:
    """Map each folded name that is nearly an earlier one to that one."""
    seen: dict[tuple[str, ...], dict[str, str]] = {}
    twins = {}
    for name in names:
        marks = _MARKS.findall(_NO_PART_OF_A_NAME.sub("", name))
        peers, letters = seen.setdefault(tuple(marks), {}), _letters(name)
        candidates = peers if len(names) <= _MOST_NAMES_COMPARED else {}
        close = [letters] if letters in peers else get_close_matches(letters, candidates, 1, 0.88)
        if close and letters:
            twins[name] = peers[close[0]]
        peers.setdefault(letters, name)
    return twins


def _letters(name: str) -> str:
    return "".join(re.findall(r"[^\W_]+", _NO_PART_OF_A_NAME.sub("", name)))[:100]
