"""Reading what price lists keep in the suppliers table: price units, discounts and price breaks."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Breach, shown
from sourceplan.data.names import Key, key_of
from sourceplan.data.tables.cells.measures import measure_of, times
from sourceplan.data.tables.cells.units import tokens, units_of
from sourceplan.data.tables.columns.arithmetic import equations
from sourceplan.data.tables.columns.headings import mapped_columns, match_headings, meanings
from sourceplan.data.tables.columns.input_tables import SUPPLIERS
from sourceplan.data.tables.options import ReadOptions, column_flag
from sourceplan.data.tables.records import Records
from sourceplan.data.tables.table import Table

_TIER_COLUMNS = ("component", "supplier", "min_order", "unit_cost")
_SPENT = ("stock_uom", "price_unit", "currency", "pack_quantity", "density", "net_weight")
"""The columns that say what a row's figures were in, before they were converted."""
_CODES = {column.name for column in SUPPLIERS.columns if column.code}
_INCLUDED = {
    "discount": ("price-is-net", {"net", "netto"}),
    **dict.fromkeys(("duty_rate", "freight_per_unit"), ("price-is-landed", {"landed", "ddp"})),
}
"""The terms that a price may hold already, with the code of the note and the words of its heading that say so."""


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
    """Take the discounts off the prices, and drop the columns that have been applied to them."""
    check_price_units(suppliers)
    _doubt_packs(suppliers)
    for name in _SPENT:
        suppliers.values.pop(name, None)
    heading = suppliers.heading("unit_cost")
    for name, (code, words) in _INCLUDED.items():
        if words.intersection(tokens(heading)) and any(suppliers.values.pop(name, ())):
            text = f"is not applied to {shown(heading)}, which includes it already."
            suppliers.warn(name, Caution(code, Weight.NOTE, text))
    if any(discounts := suppliers.values.pop("discount", [])) and heading:
        suppliers.values["unit_cost"] = list(map(_less, suppliers.values["unit_cost"], discounts))
        suppliers.note("unit_cost", "less its discount")
        remedy = f"If the price is net already, pass {column_flag('discount', '')}."
        suppliers.warn(
            "discount", Caution("discount-taken", Weight.DOUBT, "was taken off the price.", remedy)
        )


def _less(price: float | None, discount: float | None) -> float | None:
    return price and times(price, 1 - Fraction(repr(discount or 0)))


def check_price_units(records: Records) -> None:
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
    is_undivided = price and not re.search("per |divided", price.conversion)
    if says_pack and is_undivided and set(records.cells(name)) - {None, 1}:
        remedy = f"If prices are for a whole pack, pass {column_flag('price_unit', heading)}."
        caution = Caution("pack-size-not-applied", Weight.DOUBT, "is not applied to the price.", remedy)
        records.warn(name, caution)


def keys_of(records: Records) -> list[Key]:
    names = zip(records.values["component"], records.values["supplier"], strict=True)
    return [key_of(component or "", supplier or "") for component, supplier in names]


def price_percentage_tiers(tiers: Records, suppliers: Records | None) -> None:
    """Price each tier that gives only a discount, by taking that off the suppliers table's price."""
    check_price_units(tiers)
    if "discount" not in tiers.values:
        return
    listed = dict(zip(keys_of(suppliers), suppliers.values["unit_cost"], strict=True)) if suppliers else {}
    prices = tiers.values.setdefault("unit_cost", [None] * len(tiers.rows))
    for index, (key, discount) in enumerate(zip(keys_of(tiers), tiers.values.pop("discount"), strict=True)):
        if prices[index] is None and listed.get(key) is not None and discount is not None:
            prices[index] = _less(listed[key], discount)
        elif prices[index] is None:
            # The tier's name or discount has a mistake, which is reported already.
            tiers.unreadable.add((index, "unit_cost"))


def warn_of_yearly_tiers(tiers: Records) -> None:
    if tiers.rows and (column := tiers.columns.get("min_order")) and "per year" in column.conversion:
        text = "is a year's, but a discount goes by the planned monthly order, and is paid whatever is really bought."
        remedy = "State a yearly rebate in commitments.csv, which settles it on each year's volume."
        tiers.warn("min_order", Caution("yearly-discount", Weight.DECISION, text, remedy))


def split_breaks(records: Records) -> tuple[Records, Records]:
    """Read rows of one item and supplier with different minimum orders as one source with price breaks."""
    groups: dict[Key, list[int]] = defaultdict(list)
    for index, key in enumerate(keys_of(records) if "min_order" in records.values else ()):
        groups[key].append(index)
    breaks, warnings = list[int](), list[Breach]()
    for key, indices in groups.items():
        starts = {records.values["min_order"][index] or 0.0: index for index in indices}
        if all(key) and len(starts) == len(indices) > 1:
            base, *tiers = (starts[start] for start in sorted(starts))
            warnings += _merge_into(records, base, tiers)
            breaks += tiers
    records.warn_once(warnings)
    tiers_table = records.subset(sorted(breaks), {name: name for name in _TIER_COLUMNS})
    return records.merged(breaks, "read as price breaks"), tiers_table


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
                    text += " The longer holds for all orders."
                    yield Breach(Caution("longest-lead-time", Weight.DOUBT, text), index=index, column=name)
                elif name in _CODES:
                    caution = Caution("two-codes", Weight.DOUBT, text, "Give one value.")
                    yield Breach(caution, index=index, column=name)
                else:
                    records.fault(index, name, f"{text} Give one value.")
