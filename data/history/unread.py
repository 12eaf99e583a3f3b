"""What the user is told of the columns of a history that were not read."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag, shown
from sourceplan.data.history.columns import is_summary
from sourceplan.data.history.headings import PURCHASES
from sourceplan.data.history.marks import are_telling, figures_in
from sourceplan.data.history.sheet import Sheet
from sourceplan.data.periods.dates import is_dated
from sourceplan.data.tables.cells.numbers import numbers_in
from sourceplan.data.tables.columns.concerns import Concern, have_numbers
from sourceplan.data.tables.columns.input_tables import DISCOUNT
from sourceplan.data.tables.columns.unread import concerns_of, said, units_above
from sourceplan.data.tables.options import quoted_flag

_TELLING = (
    r"\w*(discount|return|retour|revers|cancel|storn|delet|reject|defect|scrap|accepted|yield|price|preis|factor|"
    r"surcharge|exchange|currency|status|outstanding|ordered|backorder)\w*|pack\w*|cost|per|fx|open|"
) + DISCOUNT.synonyms.replace(", ", "|")


def check_unread(sheet: Sheet) -> None:
    table, columns = sheet.table, sheet.columns
    for index in columns.spare(table) + columns.signs:
        if len(figures := figures_in(set(table.column(index)))) > 1:
            keep = " or ".join(quoted_flag("where", f"{table.headings[index]}={each}") for each in figures)
            text = f"tells apart {' and '.join(map(shown, figures))}, whose quantities cannot be added up."
            sheet.stop(f"{text} Keep one kind, with {keep}.", role=table.headings[index])
    found: dict[int, Concern] = {}
    for indices, concern in _concerns(sheet):
        found = concerns_of(table, indices, [concern]) | found
    sheet.records.warnings.extend([*units_above(table, ()), *said(table, PURCHASES.layout, found)])
    if columns.suppliers == ["Supplier"] and columns.roles.keys() & {"order", "component"}:
        text = "names no supplier, so all rows were read as one's."
        sheet.warn(Caution("no-supplier", Weight.DOUBT, text, f"If it does, pass {flag('supplier_column')}."))


def _doubt(code: str, remedy: str, pattern: str = "") -> Concern:
    return Concern(pattern, remedy, finding="is not read.", code=code, weight=Weight.DOUBT)


def _concerns(sheet: Sheet) -> Iterator[tuple[Iterable[int], Concern]]:
    """Give each concern with the columns that it may fit. A column gets the first that does."""
    table, columns, roles = sheet.table, sheet.columns, sheet.columns.roles
    spare = columns.spare(table)
    if columns.periods:
        among = (i for i in spare if i >= columns.values[0] - 1 and not is_summary(table.headings[i]))
        remedy = "If it holds quantities, head it like the other periods."
        yield among, replace(_doubt("numbers-ignored", remedy), shows=have_numbers)
    if columns.who == "supplier" and not (columns.is_wide or columns.has_orders):
        # A heading such as Order may stand for a quantity, though it was taken for a number.
        others = spare + ([roles["order"]] if "order" in roles else [])
        remedy = f"It is what was delivered or a little more. If it is what was ordered, pass {flag('ordered_column')}."
        yield (i for i in others if _is_like_orders(sheet, i)), _doubt("possible-orders-unread", remedy)
    if columns.has_orders and "order_date" in roles and "date" not in roles:
        remedy = f"If it dates the receipts, pass {flag('date_column')} for a lead time."
        dated = (index for index in spare if any(map(is_dated, table.column(index)[:100])))
        yield dated, _doubt("dates-unread", remedy)
    telling = _doubt("column-not-applied", f"Name the right columns, or leave rows out with {flag('where')}.")
    telling = replace(telling, finding="may change what the quantities or prices mean, but is not applied.")
    headed = concerns_of(table, spare, [replace(telling, pattern=_TELLING)])
    yield (i for i in spare if i in {*headed, *columns.rivals} or are_telling(set(table.column(i)))), telling
    if columns.who == "supplier" and "component" not in roles:
        option = flag("component_column")
        remedy = f"Each supplier's rows were added up. If it tells parts apart, pass {option}."
        yield spare, _doubt("no-component", remedy, "item|material|part|product|sku|article|commodity")


def _is_like_orders(sheet: Sheet, index: int) -> bool:
    numbers, came = np.abs(numbers_in(sheet.table.column(index), sheet.records.style)), sheet["quantity"]
    return bool(np.mean(numbers >= came) > 0.9 and np.mean(numbers <= 1.5 * came) > 0.5)
