"""What each row of a table says of its units: in a column of them, of price units, of packs or of densities."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from sourceplan.data.errors import shown
from sourceplan.data.names import Key
from sourceplan.data.tables.cells.measures import PIECE, Amount, Factor, exact, is_pack, is_piece, measure_of
from sourceplan.data.tables.cells.units import CURRENCIES, MEASURES, PERIOD_NAMES, tokens, units_of
from sourceplan.data.tables.conversions import Counting
from sourceplan.data.tables.records import Records


class RowUnits(NamedTuple):
    """What a row says of the figures in it that name no unit. Each label is "" if it says nothing."""

    item: str
    """The folded name of its item."""
    unit: str
    """The unit of its quantities."""
    priced: str
    """The unit that its price and freight are for."""
    per: str
    """What its column of price units says, such as `100 kg`."""
    stock_unit: str


def row_units(
    records: Records, sources: Sequence[Key], price: str, quantity: str, counting: Counting
) -> Iterator[RowUnits]:
    """Read each row, and add its item's factors to `counting`. A price break that says nothing is like its source.

    `price` and `quantity` name the columns whose own units stand for the row's, where no other column gives that.
    """
    cells = map(records.cells, ("stock_uom", "price_unit", price, quantity))
    rows = zip(sources, _with_contents(records, sources, counting), *cells, strict=True)
    for index, (source, unit, stock, per, cost, amount) in enumerate(rows):
        per = _goods_in(per)
        if (basis := measure_of(per).unit)[:1].isdigit():
            records.fault(index, "price_unit", f"{shown(per)} is no price unit. Write one such as 100 or kg.")
            per = basis = ""
        basis = per if basis and measure_of(per).size == 1 else basis
        usual = counting.terms.get(source, ("", "")) if price and not (unit or basis) else ("", "")
        # A capacity in tonnes suggests a price by the tonne, but one in pallets no price by the pallet.
        beside = "" if price and is_pack(bulk_unit(amount)) else bulk_unit(amount)
        priced = basis or bulk_unit(cost) or unit or usual[1] or stock or beside
        unit = unit or usual[0] or stock or priced
        if price and priced:
            counting.terms.setdefault(source, (unit, priced))
        counting.factors[source[0]].update(_weights(records, index, stock or unit))
        yield RowUnits(source[0], unit, priced, per, stock or "")


def bulk_unit(cell: object) -> str:
    """Give a cell's unit, unless that is a heading's word for pieces, which often stands above rows of every unit."""
    return cell.unit if isinstance(cell, Amount) and not (cell.headed and is_piece(cell.unit)) else ""


@lru_cache(maxsize=4096)
def _goods_in(label: str | None) -> str:
    """Take the currency off a label such as `EUR/100 kg`. One such as `pcs/day` is not applied."""
    if not label or units_of(label).per or label.lower() in PERIOD_NAMES.values():
        return ""
    words = re.split(r"([\s/]+)", label)
    return "".join(word for word in words if word.lower() not in CURRENCIES).strip(" /")


def _with_contents(records: Records, sources: Sequence[Key], counting: Counting) -> Iterator[str]:
    """Give each row's unit, with the size that a column gives to a pack: `Box` beside a 12 is `Box of 12`."""
    units, stocks = list(map(_goods_in, records.cells("unit"))), records.cells("stock_uom")
    heading = records.heading("pack_size")
    sizes = records.cells("pack_size" if "pack" in tokens(heading) and heading != "pack_size" else "")
    loose = {item for (item, _), unit in zip(sources, units, strict=True) if unit and is_piece(unit)}
    rows = zip(sources, units, stocks, records.cells("pack_quantity"), sizes, strict=True)
    for (item, _), unit, stock, held, size in rows:
        # A pack size may count drums, unless the item is also counted in something smaller.
        held, inner = held or (size if stock or item in loose else None), stock or PIECE
        is_unsized = unit and is_pack(unit) and measure_of(unit).size == 1
        if held and is_unsized and measure_of(unit) != measure_of(inner):
            counting.factors[item].add(Factor(unit, exact(held), inner))
            unit = f"{unit} of {held:.10g} {inner}"
        yield unit


def _weights(records: Records, index: int, unit: str) -> Iterator[Factor]:
    """Give what a row's density says, and the weight of one `unit`, as far as their headings have units."""
    for name in ("density", "net_weight"):
        if name in records.values and (cell := records.values[name][index]):
            said = [word for word in tokens(records.heading(name)) if word in MEASURES or word == "cm"]
            if name == "net_weight":
                said = [*said[:1], unit]
            # Of the usual units, only kg/L and its equals give such a density.
            elif not said and 0.5 < cell < 3:
                said = ["kg", "L"]
            if len(said) == 2 and said[1] and not is_piece(said[0]):
                yield Factor("mL" if said[1] == "cm" else said[1], exact(cell), said[0])
