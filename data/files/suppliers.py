"""From the rows of a suppliers table to one row for each source, and the other tables that stand among them."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import replace
from datetime import date

from sourceplan.data.cautions import STORAGE_AS_MAX_STOCK, Caution, Weight
from sourceplan.data.errors import flag
from sourceplan.data.files.folding import folded
from sourceplan.data.files.offers import VALIDITY
from sourceplan.data.files.price_lists import apply_price_columns, keys_of, split_breaks
from sourceplan.data.names import IMPLIED_PLANT, fold
from sourceplan.data.tables.cells.units import tokens, units_of
from sourceplan.data.tables.columns.input_tables import CALENDAR, DISCOUNTS, HAZARDS
from sourceplan.data.tables.records import Records
from sourceplan.data.types.checks.rule_warnings import unused_by_rules
from sourceplan.data.types.rules import RuleSet
from sourceplan.data.types.spans import Span

_STAGES = {
    **dict.fromkeys(["assembly", "final assembly", "plant"], "assembly"),
    **dict.fromkeys(["component", "components", "supplier", "supply", "part"], "component"),
}
_STORES = frozenset({"storage", "tank", "silo", "warehouse"})
_DISRUPTION_COLUMNS = {"disruptions_per_year": "per_year", "disruption_days": "mean_days"}


def sources_in(
    records: Records, rules: RuleSet, named: Container[str], window: Span | None, until: date | None
) -> tuple[Records, dict[str, Records]]:
    """Give the sources, and by table the price breaks, hazards and dated prices that stood among them.

    The user has `named` some columns, and those mean just what they are called. The days are as for `folded`.
    """
    _normalise(records)
    _take_countries_as_regions(records)
    _take_floors(records, rules)
    apply_price_columns(records)
    if "expedite_premium" not in named:
        _read_premium_as_rush(records)
    if not rules.stock_by_source and _STORES.intersection(tokens(records.heading("max_stock"))):
        text = "was read as max_stock, which limits the safety stock, and not the stock on hand."
        remedy = "If it is the room that you have, head it storage."
        records.warn("max_stock", Caution(STORAGE_AS_MAX_STOCK, Weight.NOTE, text, remedy))
    as_lot = _has_moq(records) and "lot_size" not in rules.unused_columns and "min_order" not in named
    if not rules.dates:
        _drop_lanes_and_dates(records)
    records, calendar = folded(records, window, as_lot, until)
    records, breaks = split_breaks(records)
    _spread_item_stock(records)
    if as_lot:
        _read_moq_as_lot(records)
    others = {DISCOUNTS.name: breaks, HAZARDS.name: _disruptions(records), CALENDAR.name: calendar}
    return records, {name: table for name, table in others.items() if table.rows}


def assembly_plants(products: Records, made: set[str]) -> Records:
    """Make a plant's row for each product in `made` that has an assembly cost."""
    costs = products.values.get("assembly_cost", [])
    names = products.values["product"]
    costed = [index for index, cost in enumerate(costs) if cost is not None]
    chosen = [index for index in costed if fold(names[index] or "") in made]
    plants = products.subset(chosen, {"product": "component", "assembly_cost": "unit_cost"} if costs else {})
    plants.values["supplier"] = [IMPLIED_PLANT[1]] * len(chosen)
    if len(chosen) < len(costed):
        text = "is not used for products that have no parts, or have rows in the suppliers table."
        products.warn("assembly_cost", Caution("unused-assembly-cost", Weight.DOUBT, text))
    return plants


def _normalise(records: Records) -> None:
    """Spell each component one way, translate the words for a `stage`, and read an MTBF of 0 as no failures."""
    values, spellings = records.values, dict[str, str]()
    values["component"] = [name and spellings.setdefault(fold(name), name) for name in values["component"]]
    for index, stage in enumerate(values.get("stage", ())):
        values["stage"][index] = stage and _STAGES.get(fold(stage).rstrip("."), stage)
    for index, days in enumerate(records.cells("mttr_days") if "mtbf_months" in values else ()):
        if values["mtbf_months"][index] == 0 and not days:
            values["mtbf_months"][index] = None


def _take_countries_as_regions(suppliers: Records) -> None:
    given = suppliers.cells("region")
    regions = [region or country for region, country in zip(given, suppliers.cells("country"), strict=True)]
    if regions != given:
        suppliers.values["region"] = regions
        suppliers.columns.setdefault("region", replace(suppliers.columns["country"], name="region"))
        text = "serves as the region where none is given."
        suppliers.warn("country", Caution("country-as-region", Weight.NOTE, text))


def _take_floors(suppliers: Records, rules: RuleSet) -> None:
    """Say what becomes of a blank capacity beside a floor. Rules that need a capacity take the floor."""
    pairs = list(zip(suppliers.cells("capacity_mean"), suppliers.cells("capacity_floor"), strict=True))
    if any(mean is None and floor for mean, floor in pairs):
        if not rules.unlimited_capacity:
            suppliers.values["capacity_mean"] = [floor if mean is None else mean for mean, floor in pairs]
        text = f"is blank beside a floor, and was read as {'no limit' if rules.unlimited_capacity else 'that floor'}."
        caution = Caution("capacity-is-floor", Weight.DECISION, text, "Ask the supplier.")
        suppliers.warn("capacity_mean", caution)


def _read_premium_as_rush(suppliers: Records) -> None:
    """Read an expedite premium as the rush premium, if the table speaks of no fast lane and no other premium."""
    named = suppliers.columns.keys() & {"expedite_premium", "expedite_days", "mode", "rush_premium"}
    if named == {"expedite_premium"}:
        suppliers.values["rush_premium"] = suppliers.values.pop("expedite_premium")
        column = suppliers.columns.pop("expedite_premium")
        suppliers.columns["rush_premium"] = replace(column, name="rush_premium")


def _has_moq(suppliers: Records) -> bool:
    """Whether the minimum order has a heading that names no period, and so is the least of one order."""
    units = units_of(heading := suppliers.heading("min_order"))
    is_monthly = units.per or units.lasts or units.words[-2:] == ("min", "order") or "volume" in units.words
    return bool(heading) and not is_monthly


def _read_moq_as_lot(suppliers: Records) -> None:
    """Read the minimum order as a lot size. If both are given, the larger holds."""
    orders, column = suppliers.values.pop("min_order"), suppliers.columns.pop("min_order")
    lots = zip(orders, suppliers.values.get("lot_size", orders), strict=True)
    suppliers.values["lot_size"] = [max(filter(None, pair), default=None) for pair in lots]
    suppliers.columns.setdefault("lot_size", replace(column, name="lot_size"))
    suppliers.note("lot_size", f"at least {column.heading}, in one order")


def _drop_lanes_and_dates(records: Records) -> None:
    """Warn of the columns that tell a source's rows apart, under rules that have no use for them."""
    for name in ("mode", *VALIDITY):
        if any(records.values.pop(name, ())):
            unused = records.problem(None, name, unused_by_rules())
            records.warnings.append(replace(unused, option=flag("rules", "replenishment")))


def _spread_item_stock(records: Records) -> None:
    """Split a safety stock that comes from a table of items among each item's sources, like its orders."""
    stocks, shares = records.cells("current_stock"), records.cells("current_share")
    rows: dict[str, list[int]] = defaultdict(list)
    for index, component in enumerate(records.values["component"]):
        rows[fold(component or "")].append(index)
    origin = records.origins.get("current_stock")
    if origin and origin.keys == ("component",) and any(stocks):
        for indices in rows.values():
            weights = [shares[index] or 0.0 for index in indices]
            weights = weights if any(weights) else [1.0] * len(indices)
            for index, weight in zip(indices, weights, strict=True):
                stocks[index] = stocks[index] and stocks[index] * weight / sum(weights)
        records.note("current_stock", "split like the current shares")
    elif any(len(own) > 1 and len({stocks[i] for i in own}) == 1 and stocks[own[0]] for own in rows.values()):
        text = "is the same on several rows of a part, and they are added up."
        remedy = "If it is the part's, write it once."
        records.warn("current_stock", Caution("repeated-stock", Weight.DOUBT, text, remedy))


def _disruptions(records: Records) -> Records:
    """Make a hazard of each row's disruptions. Those joined by the supplier's name alone strike the whole firm."""
    given = [name for name in _DISRUPTION_COLUMNS if name in records.values]
    hazards = Records(records.source, [])
    if len(given) == 1:
        text = f"is not used, as a hazard needs both {' and '.join(_DISRUPTION_COLUMNS)}."
        records.warn(given[0], Caution("half-a-hazard", Weight.DECISION, text, "Add the other."))
    elif given:
        by_firm = given[0] in records.origins and records.origins[given[0]].keys == ("supplier",)
        first = {key[by_firm:]: index for index, key in reversed([*enumerate(keys_of(records))])}
        struck = sorted(index for index in first.values() if records.values[given[0]][index])
        names = {name: name for name in ("component", "supplier")[by_firm:]}
        hazards = records.subset(struck, names | _DISRUPTION_COLUMNS)
    for name in given:
        del records.values[name]
    return hazards
