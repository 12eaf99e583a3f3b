"""Bringing a table's amounts of goods, and its money for a unit of them, into one unit for each item."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Breach, shown
from sourceplan.data.names import Key, key_of
from sourceplan.data.phrases import some
from sourceplan.data.tables.conversions import Conversions, Counting
from sourceplan.data.tables.exchanging import exchange
from sourceplan.data.tables.layout import Column
from sourceplan.data.tables.measures import PIECE, Amount, Factor, exact, is_pack, is_piece, measure_of, times
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.units import CURRENCIES, MEASURES, PERIOD_NAMES, tokens, units_of

if TYPE_CHECKING:
    from sourceplan.data.tables.records import Records


class _Row(NamedTuple):
    """What a row says of the figures in it that name no unit."""

    item: str
    """The folded name of its item."""
    unit: str
    """The unit of its quantities."""
    priced: str
    """The unit that its price and freight are for."""
    per: str
    """What its column of price units says, such as `100 kg`."""
    stock_unit: str


def convert(
    records: "Records", columns: Collection[Column], items: Sequence[str | None], options: ReadOptions
) -> Counting:
    """Convert the cells of the `columns` that hold goods or money, and give the units and currency that result.

    `items` names each row's item, or is None for a row that has none.
    A cell's unit is its own, or else its heading's, or else its row's.
    """
    counting = options.counting or Counting()
    # An order that gives the units in its pack is multiplied out by its own reader.
    items = [
        None if size else item for item, size in zip(items, records.cells("units_per_pack"), strict=True)
    ]
    read = [column for column in columns if column.name in records.values]
    sources = [
        key_of(item or "", firm or "") for item, firm in zip(items, records.cells("supplier"), strict=True)
    ]
    exchange(records, [c for c in read if c.kind == "money"], sources, options.conversions, counting)
    if not (goods := [column for column in read if column.goods]):
        return counting
    price = next((column.name for column in goods if column.goods < 0 and column.quoted), "")
    quantity = next((column.name for column in goods if column.goods > 0 and column.quoted), "")
    rows = list(_rows(records, sources, price, quantity, counting))
    step = _Converting(records, rows, items, price, options.conversions, counting)
    step.choose_units(quantity)
    _keep_factors(records, rows, counting)
    changed = [column for column in goods if step.convert(column)]
    if any(c.name == "unit" for c in columns) and (changed or records.values.keys() & {"unit", "stock_uom"}):
        units = (None if n in step.failed else counting.units.get(row.item) for n, row in enumerate(rows))
        records.values["unit"] = [unit or row.unit or None for unit, row in zip(units, rows, strict=True)]
    records.warn_once(step.warnings)
    return counting


def _rows(
    records: "Records", sources: Sequence[Key], price: str, quantity: str, counting: Counting
) -> Iterator[_Row]:
    """Read what each row says. A price break that says nothing has the units of its source."""
    names = ("stock_uom", "price_unit", price, quantity)
    cells = zip(sources, _with_contents(records, sources, counting), *map(records.cells, names), strict=True)
    for index, (source, unit, stock, per, cost, amount) in enumerate(cells):
        per = _goods_in(per)
        basis = per and measure_of(per).unit
        if basis[:1].isdigit():
            records.fault(index, "price_unit", f"{shown(per)} is no price unit. Write one such as 100 or kg.")
            per = basis = ""
        usual = counting.terms.get(source, ("", "")) if price and not (unit or basis) else ("", "")
        # A capacity in tonnes suggests a price by the tonne, but one in pallets no price by the pallet.
        beside = "" if price and is_pack(_bulk_unit(amount)) else _bulk_unit(amount)
        priced = basis or _bulk_unit(cost) or unit or usual[1] or stock or beside
        unit = unit or usual[0] or stock or priced
        if price and priced:
            counting.terms.setdefault(source, (unit, priced))
        yield _Row(source[0], unit, priced, per, stock or "")


def _with_contents(records: "Records", sources: Sequence[Key], counting: Counting) -> Iterator[str]:
    """Give each row's unit, with the size that a column gives to a pack: `Box` beside a 12 is `Box of 12`."""
    units, stocks = list(map(_goods_in, records.cells("unit"))), records.cells("stock_uom")
    heading = records.columns["pack_size"].heading if "pack_size" in records.columns else ""
    sizes = records.cells("pack_size" if "pack" in tokens(heading) and heading != "pack_size" else "")
    loose = {item for (item, _), unit in zip(sources, units, strict=True) if is_piece(unit)}
    rows = zip(sources, units, stocks, records.cells("pack_quantity"), sizes, strict=True)
    for (item, _), unit, stock, held, size in rows:
        # A pack size may count drums, unless the item is also counted in something smaller.
        held = held or (size if stock or item in loose else None)
        if (
            held
            and unit
            and is_pack(unit)
            and measure_of(unit).size == 1
            and measure_of(unit) != measure_of(stock or "")
        ):
            counting.factors[item].add(Factor(unit, exact(held), stock or PIECE))
            yield f"{unit} of {held:.10g} {stock or PIECE}"
        else:
            yield unit


@lru_cache(maxsize=4096)
def _goods_in(label: str | None) -> str:
    """Take the currency off a label such as `EUR/100 kg`. One such as `pcs/day` is not applied."""
    if not label or units_of(label).per or label.lower() in PERIOD_NAMES.values():
        return ""
    words = re.split(r"([\s/]+)", label)
    return "".join(word for word in words if word.lower() not in CURRENCIES).strip(" /")


def _bulk_unit(cell: object) -> str:
    """Give a cell's unit, unless that is a heading's word for pieces, which often stands above rows of every unit."""
    return cell.unit if isinstance(cell, Amount) and not (cell.headed and is_piece(cell.unit)) else ""


def _keep_factors(records: "Records", rows: Sequence[_Row], counting: Counting) -> None:
    """Keep what a column of densities or of weights says of each item, if its heading has the unit."""
    for name in [name for name in ("density", "net_weight") if name in records.values]:
        said = [word for word in tokens(records.columns[name].heading) if word in MEASURES or word == "cm3"]
        for row, cell in zip(rows, records.values[name], strict=True):
            if name == "net_weight":
                units = [*said[:1], row.stock_unit or row.unit]
            else:  # Of the usual units, only kg/L and its equals give a density near 1.
                units = said or (["kg", "L"] if 0.5 < (cell or 0) < 3 else [])
            if cell and len(units) == 2 and units[1] and not is_piece(units[0]):
                counting.factors[row.item].add(Factor(units[1], exact(cell), units[0]))


@dataclass
class _Converting:
    """The work on one table. `price` is the column that its price units apply to."""

    records: "Records"
    rows: list[_Row]
    names: Sequence[str | None]
    price: str
    conversions: Conversions
    counting: Counting
    warnings: list[Breach] = field(default_factory=list)
    failed: set[int] = field(default_factory=set)
    """The rows that have a figure with no factor."""
    refused: set[int] = field(default_factory=set)
    found: dict[tuple[str, str], Fraction | str] = field(default_factory=dict)

    def choose_units(self, quantity: str) -> None:
        """Give each item that has no unit yet its stock unit, or else the plainest that its rows have."""
        units, labels = self.counting.units, defaultdict[str, dict[str, int]](dict)
        for index, row in enumerate(self.rows):
            counts = row.item in units or not (self.counting.closed or self.names[index] is None)
            if counts and not units.setdefault(row.item, ""):
                units[row.item] = row.stock_unit
                labels[row.item].setdefault(row.unit, index)
        is_stated = "unit" in self.records.columns and self.records.columns["unit"].heading == "unit"
        for item, own in labels.items():
            own.pop("", None)
            if units[item] or not own:
                continue
            best = min(own, key=lambda label: (not is_piece(label), is_pack(label)))
            (size, unit), differ = measure_of(best), len(set(map(measure_of, own))) > 1
            units[item] = best if size == 1 or (is_stated and not differ) else unit or PIECE
            # A price `per M` or `per C` may be for a thousand pieces, or a hundred.
            is_odd = "unit" not in self.records.values and self.price and (is_pack(best) or best == "m")
            if (differ or size != 1 or is_odd) and not is_piece(best):
                self.counting.doubtful.add(item)
            if self.counting.closed:
                self._warn_of_no_unit(own[best], quantity, best)

    def convert(self, column: Column) -> bool:
        """Convert a column's cells, note on it what was done, and say whether anything was."""
        cells, notes = self.records.values[column.name], dict[str, None]()
        for index, (row, cell) in enumerate(zip(self.rows, cells, strict=True)):
            if not cell or row.item not in self.counting.units:
                continue
            label, unit = self._label(row, column, cell), self.counting.units[row.item]
            factor = self._factor(index, column.name, label, unit) if label and label != unit else 1
            # Beside a box of 12, a pack size or a price unit of 12 is that box again.
            if factor != 1 and not (column.name == "pack_size" and cell == factor):
                cells[index] = times(cell, factor**column.goods)
                notes[
                    f"{'per ' * (column.goods < 0)}{label} to {unit} (x {float(factor**column.goods):.6g})"
                ] = None
            count = measure_of(row.per).size if column.name == self.price else 1
            if count != 1 and not (count == factor and is_pack(label)):
                cells[index] = times(cells[index], 1 / Fraction(count))
                notes["divided by its price unit"] = None
            if row.item in self.counting.doubtful and (
                not label or (column.goods < 0 and self.counting.no_bill)
            ):
                text = f"{shown(self.names[index])} is counted in {shown(unit)}, as are its figures that name no unit."
                self._warn(
                    index, column.name, "unit-chosen", text, "To settle it, give the suppliers a stock_uom."
                )
        if notes:
            self.records.note(column.name, some(list(notes), 4))
        return bool(notes)

    def _label(self, row: _Row, column: Column, cell: float) -> str:
        label = (row.priced if column.goods < 0 else row.unit) if column.quoted else ""
        if not isinstance(cell, Amount) or (column.name == self.price and measure_of(row.per).unit):
            return label
        counts_pieces = not label or measure_of(label).unit == PIECE
        return (cell.unit if counts_pieces else _bulk_unit(cell)) or label

    def _factor(self, index: int, name: str, label: str, unit: str) -> Fraction:
        """Give the item's units in one `label`. Where nothing tells, report that, and give 1."""
        row = self.rows[index]
        if not unit:
            self._warn_of_no_unit(index, name, label)
            return Fraction(1)
        if (key := (row.item, label)) not in self.found:
            given = sorted(self.counting.factors[row.item])
            try:
                self.found[key] = self.conversions.factor(self.names[index] or "", label, unit, given)
            except ValueError as error:
                self.found[key] = str(error)
        if isinstance(factor := self.found[key], Fraction):
            return factor
        if not self.counting.lenient or self._is_firm(index, name, label, unit):
            if index not in self.refused:
                self.records.fault(index, name, factor)
            self.refused.add(index)
        else:
            finding, _, remedy = factor.rpartition(". ")
            self._warn(index, name, "units-differ", f"{finding}, and it was not converted.", remedy)
        self.failed.add(index)
        return Fraction(1)

    def _is_firm(self, index: int, name: str, label: str, unit: str) -> bool:
        """Whether a unit comes from a price unit or a heading. Elsewhere it may be meant as a mere label."""
        cell, units = self.records.values[name][index], {measure_of(label).unit, measure_of(unit).unit}
        is_headed = isinstance(cell, Amount) and cell.headed and _bulk_unit(cell) and units != {"ton", "t"}
        return name != "freight_per_unit" and bool(
            is_headed or label == measure_of(self.rows[index].per).unit
        )

    def _warn_of_no_unit(self, index: int, name: str, label: str) -> None:
        if not is_piece(label):
            text = f"is in {shown(label)}, which is taken to be the unit of the price of {shown(self.names[index])}."
            caution = Caution("unit-assumed", Weight.DOUBT, text, "Give the suppliers a unit.")
            self.warnings.append(Breach(caution, index=index, column=name))

    def _warn(self, index: int, name: str, code: str, finding: str, remedy: str) -> None:
        self.warnings.append(
            Breach(Caution(code, Weight.DECISION, finding, remedy), index=index, column=name)
        )
