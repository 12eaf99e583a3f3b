"""Warnings about sources whose figures count for more, or for less, than they seem to."""

import math
from collections import Counter
from collections.abc import Iterator

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Breach, one_of_each_kind, shown
from sourceplan.data.phrases import some
from sourceplan.data.types.case_tables import CaseTables, stock_limit
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.rules import supports

_COARSE_SCRAP = 0.05
"""The standard deviation of a month's yield from which it matters that units are scrapped whole."""


def source_warnings(case: CaseTables) -> Iterator[Breach]:
    """Yield a breach, whose text is a `Caution`, for the first row of each kind."""
    yield from one_of_each_kind(_coarse_yields(case))
    if supports(case).backups:
        yield from _closed_rows(case)
    if not supports(case).stock_by_source:
        yield from one_of_each_kind(_stock_limits(case))


def _coarse_yields(case: CaseTables) -> Iterator[Breach]:
    for index, row in enumerate(case.suppliers):
        if row.capacity_mean and row.yield_:
            spread = math.sqrt(row.yield_ * (1 - row.yield_) / max(round(row.capacity_mean), 1))
            if spread > _COARSE_SCRAP:
                finding = (
                    f"is drawn for each whole unit, and {shown(row.supplier)} makes only "
                    f"{row.capacity_mean:,.4g} a month, so scrap alone swings its output by {spread / row.yield_:.0%}."
                )
                remedy = (
                    "If less than a unit can be scrapped, count the item in a smaller one, such as kg for t."
                )
                yield Breach(
                    Caution("coarse-yield", Weight.DOUBT, finding, remedy), "suppliers", index, "yield"
                )


def _closed_rows(case: CaseTables) -> Iterator[Breach]:
    """Name the rows that can take no order. An item that has no other is warned of as short of capacity."""
    rows = case.rows
    unused = (n for item in chain_of(case).items for n in item.rows if n not in item.open_rows)
    # The reader has its own warning for a row that is closed by its `min_order`.
    if closed := sorted(n for n in unused if not rows[n].takes_orders):
        first, names = rows[closed[0]], [shown(f"{rows[n].component} / {rows[n].supplier}") for n in closed]
        column = "capacity_mean" if first.capacity_mean == 0 else "max_share" if first.yield_ else "yield"
        finding = f"is 0, so {names[0]} can take no order, and nothing on its row is used."
        remedy = "If it has no limit, leave the cell blank." if column != "yield" else "Is it the scrap rate?"
        more = f" Nor can {some(names[1:])} take any." if names[1:] else ""
        yield Breach(
            Caution("closed-row", Weight.DOUBT, finding, remedy + more), "suppliers", closed[0], column
        )


def _stock_limits(case: CaseTables) -> Iterator[Breach]:
    """Find the items whose one limit on stock seems to have been written on one of their rows, or on each."""
    rows = case.rows
    for item in chain_of(case).items:
        limits = {n: rows[n].max_stock for n in item.open_rows}
        stated = Counter(limit for limit in limits.values() if limit is not None)
        total, name = stock_limit([rows[n] for n in item.open_rows]), shown(item.name)
        if stated and total == math.inf:
            finding = (
                f"is blank, so the stock of {name} has no limit: its limit is the sum over all its rows."
            )
            remedy = f"To hold it to the {shown(math.fsum(stated.elements()))} that is given, write 0 in each blank."
            caution = Caution("stock-limit-lifted", Weight.DECISION, finding, remedy)
            yield Breach(caution, "suppliers", min(n for n in limits if limits[n] is None), "max_stock")
        elif again := [n for n, limit in limits.items() if limit and stated[limit] > 1]:
            finding = (
                f"{shown(limits[again[0]])} stands on several rows of {name}, and they add up to a limit of "
                f"{shown(total)}."
            )
            remedy = "If it is the whole item's, write it once, and 0 on the others."
            caution = Caution("stock-limit-repeated", Weight.DECISION, finding, remedy)
            yield Breach(caution, "suppliers", again[0], "max_stock")
