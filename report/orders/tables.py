"""A period's orders and their exceptions, as the sentences and tables of the terminal and the page."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import replace
from textwrap import fill

from sourceplan.analysis.ordering.records import OpenOrderFlag, Order, Orders, When
from sourceplan.data.display import Column, Row, Table
from sourceplan.data.phrases import counted, some
from sourceplan.report.labels import shortened, title
from sourceplan.report.numbers import amount
from sourceplan.report.terminal import Heading, Printable

MOST_ORDERS, MOST_EXCEPTIONS, WIDTH = 40, 5, 80
"""The terminal shows no more lines than these, and no wider ones."""


def _units(value: float) -> str:
    return amount(value, digits=1 if value % 1 == 0 else 3)


def _table(name: str, headings: str, rows: list[Row]) -> Table:
    shows = {"Quantity": _units, "Need": _units, "Units": _units, "Chance": "{:.0%}".format}
    shows |= dict.fromkeys(("Value", "Cost"), "{:,.0f}".format)
    return Table(name, [Column(heading, shows.get(heading)) for heading in headings.split(", ")], rows)


def _when(result: Orders, when: When) -> str:
    """Write a date, without its year if that is today's, or else name the period."""
    if isinstance(when, int):
        return f"{result.case.period} {when}"
    return f"{when.day} {when:%b}" + f" {when:%y}" * bool(result.today and when.year != result.today.year)


def heading(result: Orders) -> Heading:
    span = f"the {result.case.period} from {result.today}" if result.today else f"{result.case.period} 1"
    return title(f"Orders for {span}:", result.case)


def totals(result: Orders) -> str:
    sentences = []
    for made, words, source in ((False, "Buy {} from {}", "supplier"), (True, "Build {} at {}", "plant")):
        if lines := [order for order in result.orders if order.quantity and order.made == made]:
            counts = counted(len(lines), "line"), counted(len({line.supplier for line in lines}), source)
            sentences.append(f"{words.format(*counts)} for {sum(line.value for line in lines):,.0f}.")
    return " ".join(sentences) or f"Nothing needs ordering this {result.case.period}."


def order_table(result: Orders, left_out: Container[Order] = ()) -> Table:
    """List the lines under their suppliers. A supplier's total counts those that are left out too."""
    by_supplier = defaultdict(list)
    for order in result.orders:
        by_supplier[order.made, order.supplier].append(order)
    rows: list[Row] = []
    for (_, supplier), own in by_supplier.items():
        if lines := [line for line in own if line.quantity and line not in left_out]:
            rows.append((supplier, None, None, None, None, sum(line.value for line in own), None))
        for line in lines:
            why = line.why + f", by {line.mode}" * bool(line.mode and line.kind == "expedited")
            when = _when(result, line.arrives)
            rows.append((f"- {line.component}", line.quantity, line.need, line.kind, when, line.value, why))
    return _table("Orders", "Item, Quantity, Need, Kind, Arrives, Value, Why", rows)


def shortage_table(result: Orders) -> Table:
    rows: list[Row] = [
        (s.item, _when(result, s.first), _when(result, s.last), s.chance, s.units, s.cost, s.cause)
        for s in result.shortages
    ]
    return _table("What may run short", "Product, From, To, Chance, Units, Cost, For lack of", rows)


def shortage_notes(result: Orders) -> list[str]:
    """Say what is past preventing, where that is over a tenth of a shortage."""
    if not result.shortages:
        return [f"No product has a one in ten chance of running short in any {result.case.period}."]
    found = [f"{_units(s.unavoidable)} {s.item}" for s in result.shortages if s.unavoidable > s.units / 10]
    return [f"No new order can land in time, even by the fastest lane, for {some(found, 3)}."] * bool(found)


def open_order_table(result: Orders) -> Table:
    def action(flag: OpenOrderFlag) -> str:
        if flag.kind == "early":
            return f"put off to {_when(result, flag.needed)}" if flag.needed else "put off: no need in sight"
        return "chase: overdue" if flag.kind == "overdue" else "cancel these: use ends"

    rows: list[Row] = [
        (f.order or f.supplier, f.item, _when(result, f.due), f.quantity, f.value, action(f))
        for f in result.open_orders
    ]
    return _table("Open orders to act on", "Order, Item, Due, Quantity, Value, Action", rows)


def orders_summary(result: Orders) -> list[Printable]:
    """Give the buyer's list and then the exceptions, cut to the dearest of each."""
    placed = sorted((order for order in result.orders if order.quantity), key=lambda order: -order.value)
    content: list[Printable] = [heading(result), totals(result)]
    if placed:
        content += [
            "",
            _folded(order_table(result, set(placed[MOST_ORDERS:]))),
            *_rest(len(placed) - MOST_ORDERS),
        ]
    if covered := sum(order.need > 0 for order in result.orders if not order.quantity):
        content.append(f"Earlier lots still cover {counted(covered, 'other need')}.")
    for table, notes in ((shortage_table(result), shortage_notes(result)), (open_order_table(result), [])):
        content += [""] * bool(table.rows or notes)
        if table.rows:
            content += [Heading(table.name), _folded(replace(table, rows=table.rows[:MOST_EXCEPTIONS]))]
        content += [*_rest(len(table.rows) - MOST_EXCEPTIONS), *(fill(note, WIDTH) for note in notes)]
    return content


def _folded(table: Table) -> Table:
    """Fold the widest columns of text until the table fits, as output that is piped has no window to fit."""
    rows = [[shortened(text, WIDTH) for text in table.texts(row)] for row in table.rows]
    widths = [max(map(len, cells)) for cells in zip([c.heading for c in table.columns], *rows, strict=True)]
    texts = [n for n, column in enumerate(table.columns) if not column.show]
    for _ in range(sum(widths) + 2 * (len(widths) - 1) - WIDTH):
        widths[max(reversed(texts), key=widths.__getitem__)] -= 1
    folded = [[fill(text, max(width, 8)) for text, width in zip(row, widths, strict=True)] for row in rows]
    return replace(table, rows=folded)


def _rest(count: int) -> list[str]:
    return [f"And {counted(count, 'more line')}, which --out writes with the rest."] * (count > 0)
