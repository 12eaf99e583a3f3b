"""Reading what price lists keep in the suppliers table: price units, discounts, price breaks and disruptions."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Breach, shown
from sourceplan.data.names import IMPLIED_PLANT, Key, fold, key_of
from sourceplan.data.tables.arithmetic import equations
from sourceplan.data.tables.headings import mapped_columns, match_headings, meanings
from sourceplan.data.tables.input_tables import DISCOUNTS, HAZARDS, SUPPLIERS
from sourceplan.data.tables.measures import measure_of, times
from sourceplan.data.tables.options import ReadOptions, column_flag
from sourceplan.data.tables.records import Records
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.units import tokens, units_of

_TIER_COLUMNS = ("component", "supplier", "min_order", "unit_cost")
_SPENT = ("stock_uom", "price_unit", "currency", "pack_quantity", "density", "net_weight")
"""The columns that say what a row's figures were in, before they were converted."""
_CODES = {column.name for column in SUPPLIERS.columns if column.code}
_DISRUPTION_COLUMNS = {"disruptions_per_year": "per_year", "disruption_days": "mean_days"}


def with_pack_prices(table: Table, options: ReadOptions) -> tuple[Table, ReadOptions]:
    """Where one price is another times the size of the pack, read the first as the price of a pack."""
    matches = match_headings(table, SUPPLIERS, options).matches
    pack = matches.get("pack_quantity") or matches.get("pack_size")
    if not pack or "price_unit" in matches or "unit_cost" in mapped_columns(SUPPLIERS, options):
        return table, options
    others = {match.index for name, match in matches.items() if name != "unit_cost"} - {pack.index}
    for each in equations(table, set(range(len(table.headings))) - others):
        # Beside a unit such as Box, even a price that is plainly headed may be a piece's.
        named = (each.total, *each.factors) if "unit" in matches else (each.total,)
        is_price = any(
            m.column.name == "unit_cost" for i in named for m in meanings(table.label(i), SUPPLIERS)
        )
        if is_price and pack.index in each.factors and len(each.factors) == 2 and each.divisor is None:
            heading = f"{table.headings[pack.index]}, as price unit"
            chosen = {"unit_cost": table.headings[each.total], "price_unit": heading}
            table = table.with_column(heading, table.column(pack.index))
            return table, replace(options, columns={**options.columns, **chosen})
    return table, options


def apply_price_columns(suppliers: Records) -> None:
    _check_price_units(suppliers)
    _doubt_packs(suppliers)
    for name in _SPENT:
        suppliers.values.pop(name, None)
    _apply_discounts(suppliers)
    _spare_landed_prices(suppliers)


def unfolded(suppliers: Records) -> dict[str, Records]:
    """Return the suppliers, and the price breaks and hazards that stand among them."""
    suppliers, breaks = _split_breaks(suppliers)
    _spread_item_stock(suppliers)
    tables = {DISCOUNTS.name: breaks, HAZARDS.name: _disruptions(suppliers)}
    return {SUPPLIERS.name: suppliers} | {name: records for name, records in tables.items() if records.rows}


def has_moq(suppliers: Records) -> bool:
    """Whether the minimum order has a heading that names no period, and so is the least of one order."""
    units = units_of(heading := suppliers.heading("min_order"))
    is_monthly = units.per or units.lasts or units.words[-2:] == ("min", "order") or "volume" in units.words
    return bool(heading) and not is_monthly


def read_premium_as_rush(suppliers: Records) -> None:
    """Read an expedite premium as the rush premium, if the table speaks of no fast lane and no other premium."""
    named = suppliers.columns.keys() & {"expedite_premium", "expedite_days", "mode", "rush_premium"}
    if named == {"expedite_premium"}:
        suppliers.values["rush_premium"] = suppliers.values.pop("expedite_premium")
        suppliers.columns["rush_premium"] = replace(
            suppliers.columns.pop("expedite_premium"), name="rush_premium"
        )


def read_moq_as_lot(suppliers: Records) -> None:
    """Read the minimum order as a lot size. If both are given, the larger holds."""
    orders, column = suppliers.values.pop("min_order"), suppliers.columns.pop("min_order")
    lots = zip(orders, suppliers.values.get("lot_size", orders), strict=True)
    suppliers.values["lot_size"] = [max(filter(None, pair), default=None) for pair in lots]
    suppliers.columns.setdefault("lot_size", replace(column, name="lot_size"))
    suppliers.note("lot_size", f"at least {column.heading}, in one order")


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


def _scale_price(records: Records, index: int, factor: Fraction) -> None:
    if (price := records.values["unit_cost"][index]) is not None:
        records.values["unit_cost"][index] = times(price, factor)


def _check_price_units(records: Records) -> None:
    """Refuse a price that is divided twice."""
    for index, cell in enumerate(records.cells("price_unit")):
        if cell and measure_of(cell).size > 1 > units_of(records.heading("unit_cost")).scale:
            text = f"would divide a price that its heading divides too. Pass {column_flag('price_unit', '')}."
            records.fault(index, "price_unit", text)


def _doubt_packs(records: Records) -> None:
    """Warn of a column of packs beside prices that nothing has divided."""
    name = "pack_quantity" if "pack_quantity" in records.values else "pack_size"
    price, heading = records.columns.get("unit_cost"), records.heading(name)
    says_pack = name == "pack_quantity" or ("pack" in tokens(heading) and heading != name)
    if (
        says_pack
        and set(records.cells(name)) - {None, 1}
        and price
        and not re.search("per |divided", price.conversion)
    ):
        remedy = f"If prices are for a whole pack, pass {column_flag('price_unit', heading)}."
        caution = Caution("pack-size-not-applied", Weight.DOUBT, "is not applied to the price.", remedy)
        records.warn(name, caution)


def _apply_discounts(records: Records) -> None:
    cells = records.values.pop("discount", [])
    if not any(cells) or "unit_cost" not in records.columns:
        return
    if {"net", "netto"} & set(tokens(records.heading("unit_cost"))):
        text = f"is not taken off {shown(records.heading('unit_cost'))}, which is net already."
        records.warn("discount", Caution("price-is-net", Weight.NOTE, text))
        return
    for index, discount in enumerate(cells):
        _scale_price(records, index, 1 - Fraction(repr(discount or 0)))
    records.note("unit_cost", "less its discount")
    remedy = f"If the price is net already, pass {column_flag('discount', '')}."
    records.warn("discount", Caution("discount-taken", Weight.DOUBT, "was taken off the price.", remedy))


def _spare_landed_prices(records: Records) -> None:
    if {"landed", "ddp"} & set(tokens(records.heading("unit_cost"))):
        for name in ("duty_rate", "freight_per_unit"):
            if any(records.values.pop(name, ())):
                text = f"is not added to {shown(records.heading('unit_cost'))}, which includes it already."
                records.warn(name, Caution("price-is-landed", Weight.NOTE, text))


def _keys(records: Records) -> list[Key]:
    names = zip(records.values["component"], records.values["supplier"], strict=True)
    return [key_of(component or "", supplier or "") for component, supplier in names]


def price_percentage_tiers(tiers: Records, suppliers: Records | None) -> None:
    """Price each tier that gives only a discount, by taking that off the suppliers table's price."""
    _check_price_units(tiers)
    if "discount" not in tiers.values:
        return
    listed = dict(zip(_keys(suppliers), suppliers.values["unit_cost"], strict=True)) if suppliers else {}
    prices = tiers.values.setdefault("unit_cost", [None] * len(tiers.rows))
    for index, (key, discount) in enumerate(zip(_keys(tiers), tiers.values.pop("discount"), strict=True)):
        if prices[index] is None and listed.get(key) is not None and discount is not None:
            prices[index] = listed[key]
            _scale_price(tiers, index, 1 - Fraction(repr(discount)))
        elif prices[index] is None:
            # The tier's name or discount has a mistake, which is reported already.
            tiers.unreadable.add((index, "unit_cost"))


def warn_of_yearly_tiers(tiers: Records) -> None:
    if (column := tiers.columns.get("min_order")) and "per year" in column.conversion:
        text = "is a year's, but a discount goes by the planned monthly order, and is paid whatever is really bought."
        remedy = "State a yearly rebate in commitments.csv, which settles it on each year's volume."
        tiers.warn("min_order", Caution("yearly-discount", Weight.DECISION, text, remedy))


def _split_breaks(records: Records) -> tuple[Records, Records]:
    """Read rows of one item and supplier with different minimum orders as one source with price breaks."""
    groups: dict[Key, list[int]] = defaultdict(list)
    for index, key in enumerate(_keys(records) if "min_order" in records.values else ()):
        groups[key].append(index)
    breaks, warnings = list[int](), list[Breach]()
    for key, indices in groups.items():
        starts = {records.values["min_order"][index] or 0.0: index for index in indices}
        if all(key) and len(starts) == len(indices) > 1:
            base, *tiers = (starts[start] for start in sorted(starts))
            warnings += _merge_into(records, base, tiers)
            breaks += tiers
    records.warn_once(warnings)
    if not breaks:
        return records, Records(records.source, [])
    tiers_table = records.subset(sorted(breaks), {name: name for name in _TIER_COLUMNS})
    return replace(records.without(breaks, "read as price breaks"), problems=records.problems), tiers_table


def _merge_into(records: Records, base: int, tiers: Sequence[int]) -> Iterator[Breach]:
    """Give a source the cells that only its price breaks have, and yield a warning for those that differ."""
    for name, cells in records.values.items():
        for index in tiers if name not in _TIER_COLUMNS else ():
            if cells[base] is None:
                cells[base] = cells[index]
            elif cells[index] not in (None, cells[base]):
                text = f"differs from row {records.rows[base]}, whose price break this is."
                if name in ("lead_time_days", "lead_time_sd_days"):
                    cells[base] = max(cells[base], cells[index])
                    caution = Caution(
                        "longest-lead-time", Weight.DOUBT, f"{text} The longer holds for all orders."
                    )
                    yield Breach(caution, index=index, column=name)
                elif name in _CODES:
                    yield Breach(
                        Caution("two-codes", Weight.DOUBT, text, "Give one value."), index=index, column=name
                    )
                else:
                    records.fault(index, name, f"{text} Give one value.")


def _spread_item_stock(records: Records) -> None:
    """Split a safety stock that comes from a table of items among each item's sources, like its orders."""
    stocks, shares = records.values.get("current_stock"), records.values.get("current_share")
    if not stocks:
        return
    rows: dict[str, list[int]] = defaultdict(list)
    for index, component in enumerate(records.values["component"]):
        rows[fold(component or "")].append(index)
    origin = records.origins.get("current_stock")
    if origin and origin.keys == ("component",):
        for indices in rows.values():
            weights = [(shares and shares[index]) or 0.0 for index in indices]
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
    origin = records.origins.get("disruptions_per_year")
    by_firm = origin is not None and origin.keys == ("supplier",)
    given = [name for name in _DISRUPTION_COLUMNS if name in records.values]
    found = Records(records.source, [])
    if len(given) == 1:
        text = f"is not used, as a hazard needs both {' and '.join(_DISRUPTION_COLUMNS)}."
        records.warn(given[0], Caution("half-a-hazard", Weight.DECISION, text, "Add the other."))
    elif given:
        keys = [key[by_firm:] for key in _keys(records)]
        first = dict(zip(reversed(keys), reversed(range(len(keys))), strict=True))
        struck = sorted(index for index in first.values() if records.values[given[0]][index])
        names = ["supplier"] if by_firm else ["component", "supplier"]
        found = records.subset(struck, {name: name for name in names} | _DISRUPTION_COLUMNS)
    for name in given:
        del records.values[name]
    return found
