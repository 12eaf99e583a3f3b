"""Bringing a table's amounts of goods, and its money for a unit of them, into one unit for each item."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Breach, shown
from sourceplan.data.names import Key, fold
from sourceplan.data.phrases import some
from sourceplan.data.tables.cells.measures import (
    PIECE,
    Amount,
    factor_between,
    is_pack,
    is_piece,
    measure_of,
    times,
)
from sourceplan.data.tables.conversions import Conversions, Counting
from sourceplan.data.tables.figures.exchanging import exchange
from sourceplan.data.tables.figures.row_units import RowUnits, bulk_unit, row_units
from sourceplan.data.tables.layout import Column
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.records import Records

_ONE = Fraction(1)
_STATE_IT = "To settle it, give the suppliers a column stock_uom."


def convert(
    records: Records, columns: Collection[Column], items: Sequence[str | None], options: ReadOptions
) -> Counting:
    """Convert the cells of the `columns` that hold goods or money, and give the units and currency that result.

    `items` names each row's item, or is None for a row that is to keep its unit.
    A cell's unit is its own, or else its heading's, or else its row's.
    """
    counting = options.counting or Counting()
    read = [column for column in columns if column.name in records.values]
    pairs = zip(items, records.cells("supplier"), strict=True)
    sources = [(fold(item or ""), fold(firm or "")) for item, firm in pairs]
    exchange(records, [c for c in read if c.kind == "money"], sources, options.conversions, counting)
    if not (goods := sorted((c for c in read if c.goods), key=lambda column: column.goods)):
        return counting
    price, quantity = (next((c.name for c in goods if c.goods == n and c.quoted), "") for n in (-1, 1))
    rows = list(row_units(records, sources, price, quantity, counting))
    step = _Converting(records, rows, items, price, options.conversions, counting)
    step.choose_units(quantity)
    step.follow_price_units(sources)
    changed = [column for column in goods if step.convert(column)]
    if any(c.name == "unit" for c in columns) and (changed or records.values.keys() & {"unit", "stock_uom"}):
        units = (None if n in step.failed else counting.units.get(row.item) for n, row in enumerate(rows))
        records.values["unit"] = [unit or row.unit or None for unit, row in zip(units, rows, strict=True)]
    records.warn_once(step.warnings)
    return counting


def _holds(priced: tuple[str, int] | None, other: str) -> bool:
    """Whether a price unit counts another unit than the price's: it is their factor, or that times a lot."""
    per, factor = (priced[1], float(factor_between(priced[0], other) or 0)) if priced else (0, 0)
    return abs(factor - per) < per / 100 or (1 < factor < per and (factor >= 100 or per % factor == 0))


@dataclass
class _Converting:
    """The work on one table. `price` is the column that its price units apply to."""

    records: Records
    rows: list[RowUnits]
    names: Sequence[str | None]
    price: str
    conversions: Conversions
    counting: Counting
    warnings: list[Breach] = field(default_factory=list)
    failed: set[int] = field(default_factory=set)
    """The rows that have a figure with no factor."""
    factors: dict[tuple[str, str], Fraction] = field(default_factory=dict)
    """The factor for each item and label."""

    def choose_units(self, quantity: str) -> None:
        """Give each item that has no unit yet its stock unit, or else the plainest that its rows have."""
        units, labels = self.counting.units, defaultdict[str, dict[str, int]](dict)
        for index, row in enumerate(self.rows):
            counts = row.item in units or not (self.counting.closed or self.names[index] is None)
            if counts and not units.get(row.item):
                units[row.item] = row.stock_unit
                labels[row.item].update({row.unit: index} if row.unit else {})
        for item, own in ((item, own) for item, own in labels.items() if own and not units[item]):
            best = min(own, key=lambda label: (not is_piece(label), is_pack(label)))
            (size, unit), differ = measure_of(best), len(set(map(measure_of, own))) > 1
            # A product stays in its packs, since its bill is for one of them.
            is_product = self.counting.lenient and "product" in self.records.values
            is_kept = not differ and (unit != PIECE or is_product or self.records.heading("unit") == "unit")
            units[item] = best if size == 1 or is_kept or not unit else unit
            # A price `per M` or `per C` may be for a thousand pieces, or a hundred.
            is_odd = self.price and "unit" not in self.records.values and (is_pack(best) or unit == "m")
            if (differ or size != 1 or is_odd) and not is_piece(best):
                self.counting.doubtful.add(item)
            if self.counting.closed:
                self._warn_of_no_unit(own[best], quantity, best)

    def follow_price_units(self, sources: Sequence[Key]) -> None:
        """Count an item in the unit that a bare `price_unit` leads to, as 1000 does from kg to a bill's grams."""
        units, stated = self.counting.units, self.counting.price_units
        for index, row in enumerate(self.rows):
            if row.per.isdecimal() and row.per != "1" and self.records.heading("price_unit") == "price_unit":
                stated[row.item] = row.priced, int(row.per)
                if _holds(stated[row.item], unit := units.get(row.item, "")):
                    self.rows[index] = row._replace(unit=unit, priced=unit, per=f"{row.per} {unit}")
                    self.counting.terms[sources[index]] = unit, unit
                    text = f"is taken as {row.per} {unit}, and the row as counted in {unit}."
                    remedy = f"If the price is for {row.per} {row.priced}, write that."
                    caution = Caution("bare-price-unit", Weight.DECISION, text, remedy)
                    self._warn(index, "price_unit", caution)
            elif "parent" in self.records.values and _holds(stated.get(row.item), row.unit):
                units[row.item] = row.unit

    def convert(self, column: Column) -> bool:
        """Convert a column's cells, note on it what was done, and say whether anything was."""
        name, cells = column.name, self.records.values[column.name]
        done, divided = dict[tuple[str, str], Fraction](), False
        for index, (row, cell) in enumerate(zip(self.rows, cells, strict=True)):
            if not cell or (unit := self.counting.units.get(row.item)) is None:
                continue
            label = self._label(row, column, cell)
            factor = self._factor(index, name, label, unit) if label and label != unit else _ONE
            # Beside a box of 12, a pack size or a price unit of 12 is that box again.
            if factor != 1 and not (name == "pack_size" and cell == factor):
                cells[index], done[label, unit] = times(cell, factor**column.goods), factor**column.goods
            count = measure_of(row.per).size if row.per and name == self.price else 1
            if count != 1 and not (count == factor and is_pack(label)):
                cells[index], divided = times(cells[index], _ONE / count), True
            is_unsaid = not label or (name == self.price and self.counting.no_bill)
            if is_unsaid and row.item in self.counting.doubtful:
                text = f"{shown(self.names[index])} is counted in {shown(unit)}, even where no unit is named."
                self._warn(index, name, Caution("unit-chosen", Weight.DECISION, text, _STATE_IT))
        per = "per " if column.goods < 0 else ""
        notes = [f"{per}{one} to {per}{other} (x {float(n):.6g})" for (one, other), n in done.items()]
        if notes := ["divided by its price unit"] * divided + notes:
            self.records.note(name, some(notes, 4))
        return bool(notes)

    def _label(self, row: RowUnits, column: Column, cell: float) -> str:
        label = (row.priced if column.goods < 0 else row.unit) if column.quoted else ""
        if not isinstance(cell, Amount) or (column.name == self.price and measure_of(row.per).unit):
            return label
        counts_pieces = not label or measure_of(label).unit == PIECE
        return (cell.unit if counts_pieces else bulk_unit(cell)) or label

    def _factor(self, index: int, name: str, label: str, unit: str) -> Fraction:
        """Give the item's units in one `label`. Where nothing tells, report that, and give 1."""
        if not unit:
            self._warn_of_no_unit(index, name, label)
            return _ONE
        try:
            if (key := (item := self.names[index] or "", label)) not in self.factors:
                self.factors[key] = self.conversions.factor(item, label, unit, self.counting)
            return self.factors[key]
        except ValueError as error:
            finding, _, remedy = str(error).rpartition(". ")
            if index not in self.failed and self._is_refused(index, name, label, unit):
                self.records.fault(index, name, str(error))
            elif index not in self.failed:
                text = f"{finding}, and it was not converted."
                self._warn(index, name, Caution("units-differ", Weight.DECISION, text, remedy))
            self.failed.add(index)
            return _ONE

    def _is_refused(self, index: int, name: str, label: str, unit: str) -> bool:
        """Whether a unit must have a factor. In a case, one that no heading or price unit names may be a label."""
        cell, units = self.records.values[name][index], {measure_of(label).unit, measure_of(unit).unit}
        is_headed = isinstance(cell, Amount) and cell.headed and bulk_unit(cell) and units != {"ton", "t"}
        is_priced = measure_of(label).unit == measure_of(self.rows[index].per).unit not in ("", PIECE)
        return not self.counting.lenient or (bool(is_headed or is_priced) and name != "freight_per_unit")

    def _warn_of_no_unit(self, index: int, name: str, label: str) -> None:
        if not is_piece(label):
            text = f"is in {shown(label)}, which is taken to be the unit of the price of {shown(self.names[index])}."
            self._warn(index, name, Caution("unit-assumed", Weight.DOUBT, text, "Give the suppliers a unit."))

    def _warn(self, index: int, name: str, caution: Caution) -> None:
        self.warnings.append(Breach(caution, index=index, column=name))
