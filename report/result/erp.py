"""The tables that `--erp` writes, under each system's own field names, and what that system will do with them."""

import hashlib
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from sourceplan.analysis.erp import SCORING, Item, items_of, prices_of, scores_of
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.display import Column, Row, Table
from sourceplan.data.errors import InputError, flag, shown
from sourceplan.data.names import fold
from sourceplan.data.phrases import some
from sourceplan.data.tables.cells.units import CURRENCIES
from sourceplan.data.tables.writing import Sheet, write_csv, write_workbook
from sourceplan.data.types.dates import first_day
from sourceplan.data.types.rules import supports
from sourceplan.data.types.spans import months_from
from sourceplan.model.outcome import COST
from sourceplan.report.result.wording import margin, money_column
from sourceplan.report.tables import percent, sheet_of
from sourceplan.report.terminal import Printable
from sourceplan.results.result import Result
from sourceplan.runtime.budget import ledger
from sourceplan.solve.scoring.score import Score
from sourceplan.solve.warnings import about_budget

SYSTEMS = {
    "odoo": {
        "product.supplierinfo": "id product_tmpl_id partner_id sequence min_qty delay currency_id price "
        "date_start date_end",
        "stock.warehouse.orderpoint": "id product_id warehouse_id product_min_qty product_max_qty qty_multiple",
    },
    "sap": {
        "quota-arrangement": "material plant supplier validityStartDate validityEndDate purchasingSourceQuota "
        "quotaDeterminationPriority materialMinLotSizeQuantity plannedDeliveryDurationInDays",
        "source-list": "material plant supplier validityStartDate validityEndDate",
        "supply-planning": "product plant safetyStockQuantity lotSizeRoundingQuantity",
    },
}
"""Each system's tables, with their fields. `docs/how-to/erp.md` gives the sources."""
_ADVICE = {
    "odoo": "Odoo has no quotas: an order goes whole to the first vendor by sequence, which is the largest quota. "
    "Each minimum includes the use over the lead time: take off any that you book that far ahead.",
    "sap": "In SAP, plan on your forecast, with a lot-sizing procedure that splits quotas: any other gives whole "
    "orders to the vendors in turn. The MRP type and the purchasing organisation are yours to set.",
}
NOTES = ("Notes", "Costs")
"""The sheets of the workbook that are none of a system's tables."""
Lines = list[Row]
"""A table's header, and then its lines."""
_MISSED = 1.1
"""A fill target counts as missed once the unmet demand is over this many times what it allows."""


def erp_files(system: str) -> list[str]:
    """Name the files that are written for a system. The workbook that shows its tables is last."""
    if (name := fold(system)) not in SYSTEMS:
        raise InputError(f"{flag('erp')}: {shown(system)} is not known. Choose odoo or sap, or load erp.csv.")
    return [*(f"{name}-{table}.csv" for table in SYSTEMS[name]), f"{name}-for-excel.xlsx"]


class Handover:
    """A result as one system takes it."""

    def __init__(self, result: Result, system: str) -> None:
        self.files, self.system = erp_files(system), fold(system)
        self.result, self.case, self.items = result, result.case, items_of(result)
        self._stated = defaultdict[tuple[str, str], list[str]](list)
        for product in self.case.products:
            self._stated["item_code", product.key].append(product.item_code)
        for row in self.case.suppliers:
            self._stated["item_code", row.key[0]].append(row.item_code)
            self._stated["supplier_code", row.key[1]].append(row.supplier_code)
        self._codes: dict[tuple[str, str], list[str]] = {}
        """The distinct codes of each item and supplier that the tables name."""
        self._tables: list[Lines] = [[fields.split()] for fields in SYSTEMS[self.system].values()]
        for item in self.items:
            if item.vendors or item.stock.any() or self.case.products:  # Otherwise the case only implies it.
                add = self._add_for_odoo if self.system == "odoo" else self._add_for_sap
                add(item, self._code("item_code", item.sources[0].row.component), *self._tables)

    def _code(self, column: str, name: str) -> str:
        """Give the first code that any row states for an item or a supplier, or else its name."""
        self._codes[column, name] = list(dict.fromkeys(filter(None, self._stated[column, fold(name)])))
        return next(iter(self._codes[column, name]), name)

    def _add_for_odoo(self, item: Item, code: str, prices: Lines, rules: Lines) -> None:
        """List even the unused vendors, last, so that a second import demotes one that the plan has dropped."""
        currency = CURRENCIES.get(fold(self.case.currency), self.case.currency)
        for sequence, each in enumerate(item.vendors, 1):
            vendor = self._code("supplier_code", each.row.supplier)
            terms = sequence, each.row.lot_size, math.ceil(each.row.lead_time_days), currency
            for first, last, price in prices_of(self.case, each):
                prices.append((_id(code, vendor, first), code, vendor, *terms, price, first, last))
        pack = item.first.row.pack_size
        rules.append((_id(code, self.case.plant), code, self.case.plant, *item.min_and_max(), pack))

    def _add_for_sap(self, item: Item, code: str, quotas: Lines, listed: Lines, stocks: Lines) -> None:
        """List the vendors that the plan uses. Where the user gives no date, a line holds for the plan's months."""
        start, end = months_from(day, self.case.months) if (day := first_day(self.case)) else (None, None)
        for each in (each for each in item.vendors if each.rank):
            names = code, self.case.plant, self._code("supplier_code", each.row.supplier)
            terms = each.rank, each.row.lot_size or None, math.ceil(each.row.lead_time_days)
            quotas.append((*names, start, end, round(100 * each.planned.share), *terms))
            listed += [(*names, first or start, last or end) for first, last, _ in prices_of(self.case, each)]
        pack, *others = {each.row.pack_size or None for each in item.sources if each.planned.share}
        stocks.append((code, self.case.plant, item.stock_on_arrival(), None if others else pack))

    def write(self, path: Path, notes: Sequence[Printable] = ()) -> None:
        """Write the one of the `files` that has this name. The workbook begins with the `notes`."""
        tables = zip(SYSTEMS[self.system], self._tables, strict=True)
        sheets = [Sheet(name, header, lines) for name, (header, *lines) in tables]
        if path.suffix == ".csv":
            sheet = sheets[self.files.index(path.name)]
            write_csv(path, sheet.header, sheet.rows, guarded=False)
        else:
            said = Sheet(NOTES[0], NOTES[:1], [[each] for each in notes if isinstance(each, str)])
            write_workbook(path, [said, *(sheet_of(t) for t in notes if isinstance(t, Table)), *sheets])

    def warnings(self) -> Iterator[Caution]:
        """Warn of what the system needs and the case does not settle."""
        for column in ("item_code", "supplier_code"):
            codes = {shown(name): found for (own, name), found in self._codes.items() if own == column}
            if lacking := [name for name in codes if not codes[name]]:
                finding = f"There is no {column} for {some(lacking, 3)}, so the name is written."
                yield Caution("no-code", Weight.DOUBT, finding, "Give it on any one row of each.")
            uses = Counter(code for found in codes.values() for code in found)
            if mixed := [f"{name} {own}" for name, own in codes.items() if sum(uses[c] for c in own) > 1]:
                finding = f"These have two {column}s, or share one: {some(mixed, 3)}. The first is written."
                yield Caution("two-codes", Weight.DOUBT, finding, "Give each name one code of its own.")
        for key in ("plant", "start" if self.system == "sap" else "currency"):
            if not getattr(self.case, key):
                finding = f"The case has no {key}, so cells that the ERP needs are blank."
                yield Caution("blank-for-erp", Weight.DOUBT, finding, f"Set {key} in case.toml.")
        yield from about_budget([step for step in ledger().hurried if step == SCORING])

    @cached_property
    def notes(self) -> list[Printable]:
        """The nearest settings, what is left for the buyer, and what it costs to leave that undone."""
        scores, day = scores_of(self.result, self.items, self.system), first_day(self.case)
        costs = [money_column(self.result, each) for each in ("Extra a month", "±", "Stock value")]
        fractions = [percent("Of avoidable cost", _part), percent("Fill rate")]
        columns = [Column("Ordering by"), *costs[:2], *fractions, costs[2], Column("Targets missed")]
        left = (
            f"Stock levels are for orders placed in {f'{day:%B %Y}' if day else 'month 1'}. Re-routing, fast orders, "
            "caps and other months' levels are left to the buyer: sourceplan orders works them out."
        )
        return [
            _ADVICE[self.system],
            *[left] * supports(self.case).backups,
            Table(NOTES[1], columns, [(name, *self._figures(scored)) for name, scored in scores.items()]),
            "A way that misses a target may look cheaper for that. All follow the forecast, on the same fresh "
            "scenarios: our rules cannot score a fixed order-up-to level, or whole orders given in turn.",
            f"No file was tried on a real system. Read them in {self.files[-1]}: Excel spoils the codes in a CSV.",
        ]

    def _figures(self, scored: Score) -> Row:
        _, demand, shortage, _ = scored.products.mean
        sold = zip(self.case.products, shortage / np.maximum(demand, 1e-100), strict=False)
        missed = [p.product for p, unmet in sold if unmet > _MISSED * (1 - (p.fill_target or 0)) + 1e-9]
        extra, avoidable = scored.change(COST), self.result.cost.room
        part, stock = extra.value / avoidable if avoidable > 0 else None, scored.performance().stock_value
        return extra.value, margin(extra), part, scored.fill_rate, stock, some(missed, 2)


def _part(fraction: float) -> str:
    return f"{fraction:z.1%}" if abs(fraction) <= 1 else f"{fraction:,.1f} times"


def _id(*key: object) -> str:
    """Make an external ID that every run gives the same record."""
    return "sourceplan_" + hashlib.sha256("\n".join(map(str, key)).encode()).hexdigest()[:20]
