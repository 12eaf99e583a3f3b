"""The checks of a case that is planned from today, and the warnings about its horizon, stock and open orders."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Breach, flag, on_command_line, shown
from sourceplan.data.names import fold, suggestion
from sourceplan.data.phrases import some
from sourceplan.data.types.calendar import forecast_cycle
from sourceplan.data.types.case_tables import CaseTables, from_today, lists_products
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.checks.contracts import SETTINGS
from sourceplan.data.types.dates import first_day
from sourceplan.data.types.outset import Outset
from sourceplan.data.types.position import known_items, orders_due, stock_on_hand, stock_totals
from sourceplan.data.types.schema import FINAL_ASSEMBLY, OpenOrder
from sourceplan.data.types.spans import months_later

_TABLES = ("stock", "open_orders")
_MOST_NAMED = 5
_MONTHS_HELD = 2
"""Counted months may run so far past the forecast, as they soon do when today moves, before that is said."""
_ODD_ORDERS = {
    "over-delivered": ("quantity", Weight.NOTE, "is below 0, so nothing is due", ""),
    "long-overdue": (
        "due",
        Weight.DECISION,
        "is over a year ago, and is left out",
        "Date it if it will come.",
    ),
    "far-ahead": ("due", Weight.DECISION, "lies years ahead, and is left out", "Check the date."),
    "overdue": ("due", Weight.DOUBT, "is past, and is taken as the first period", "Ask for a new date."),
    "undated-order": ("due", Weight.DOUBT, "is not given, and is taken as a lead time from today", ""),
}
"""For each kind of odd order: the column at fault, and the weight, finding and remedy of its warning."""


def position_breaches(case: CaseTables) -> Iterator[Breach]:
    if case.today and case.start and case.today < case.start:
        text = f"{case.today} is before start, {case.start}, and the forecast does not reach back so far."
        yield Breach(f"{text} Begin the forecast sooner, or move today.", SETTINGS, None, "today", ("start",))
    dated = [index for index, order in enumerate(case.open_orders) if isinstance(order.due, date)]
    if dated and not first_day(case):
        text = f"is a date, but the case has none. Set today in case.toml, or pass {flag('today')}."
        yield Breach(text, "open_orders", dated[0], "due", ("today", "start"))
    names = _item_names(case)
    for table in _TABLES:
        if (rows := getattr(case, table)) and not any(fold(row.item) in names for row in rows):
            text = f"names no item of the case in any row, and has {shown(rows[0].item)} here."
            in_python = f"columns['{table}.item']"
            option = flag("column", f'{table}.item="HEADING"') if on_command_line() else in_python
            remedy = f"Use the case's names, or choose another column with {option}."
            yield Breach(f"{text}{suggestion(rows[0].item, names.values())} {remedy}", table, 0, "item")


def about_items(names: Sequence[str]) -> str:
    """Name the items of some rows, and count the rows if there are several."""
    listed = some([shown(name) for name in dict.fromkeys(names)], _MOST_NAMED)
    return f"{listed} ({len(names):,} rows)" if len(names) > 1 else listed


def position_warnings(case: CaseTables) -> Iterator[Breach]:
    """Yield a breach, whose text is a `Caution`, for each kind of input that the horizon leaves out or alters."""
    if not from_today(case):
        yield from _repeating(case)
        return
    yield from _forecast(case)
    yield from _unknown_items(case)
    yield from _stock(case)
    yield from _orders(case)


def _item_names(case: CaseTables) -> dict[str, str]:
    names = [row.component for row in case.suppliers] + [line.parent for line in case.bom]
    names += [product.product for product in case.products] or [FINAL_ASSEMBLY]
    return {fold(name): name for name in names}


def _repeating(case: CaseTables) -> Iterator[Breach]:
    option = flag("horizon", "from-today")
    if unused := [table.replace("_", " ") for table in _TABLES if getattr(case, table)]:
        verb = "is" if unused == ["stock"] else "are"
        text = f"is repeating, so the {' and '.join(unused)} {verb} not used."
        remedy = f"To plan from today, run sourceplan orders or pass {option}."
        caution = Caution("unused-position", Weight.NOTE, text, remedy)
        yield Breach(caution, SETTINGS, None, "horizon")
    chain = chain_of(case)
    products = chain.product_items if case.start else []
    if ended := [item for item in products if item.forecast.any() and not item.forecast[-2:].any()]:
        assert case.start
        month = int(ended[0].forecast.nonzero()[0][0])
        back = f"{ended[0].forecast[month]:,.6g} in {months_later(case.start, forecast_cycle(case) + month):%B %Y}"
        names = some([shown(item.name) for item in ended], _MOST_NAMED)
        text = f"falls to 0 for {names}, but repeats, so {shown(ended[0].name)} is assumed to come back at {back}."
        yield Breach(Caution("comes-back", Weight.DECISION, text, f"If it ends, pass {option}."), "forecast")


def _forecast(case: CaseTables) -> Iterator[Breach]:
    if not lists_products(case) or forecast_cycle(case) == 1:
        return
    if ended := [shown(item.name) for item in chain_of(case).items if item.ends and item.is_product]:
        text = f"ends at 0 for {some(ended, _MOST_NAMED)}, which is taken as a phase-out: what is left is written off."
        yield Breach(Caution("phased-out", Weight.NOTE, text), "forecast")
    end = Outset("month", case.start, first_day(case)).months(case.months)[-1]
    held = end - forecast_cycle(case)
    if held > _MONTHS_HELD:
        text = f"ends {held:.0f} months before the counted ones do, so its last month is held."
        remedy = f"Forecast further, or count fewer {flag('months')}."
        yield Breach(Caution("forecast-held", Weight.DOUBT, text, remedy), "forecast")
    if case.today and "start" not in case.model_fields_set:
        text = "is not set, so month 1 of the forecast begins today, and moves whenever today does."
        caution = Caution("start-moves", Weight.DOUBT, text, "Set it once, or date the forecast.")
        yield Breach(caution, SETTINGS, None, "start")


def _unknown_items(case: CaseTables) -> Iterator[Breach]:
    known = _item_names(case)
    for table in _TABLES:
        names = [row.item for row in getattr(case, table)]
        if unknown := [index for index, name in enumerate(names) if fold(name) not in known]:
            text = f"is not in the case, and is left out: {about_items([names[n] for n in unknown])}."
            # Among the many other items of a whole firm's export, the nearest name is no likely slip.
            few = len({names[n] for n in unknown}) <= _MOST_NAMED
            hint = suggestion(names[unknown[0]], known.values()).strip() if few else ""
            yield Breach(Caution("unknown-item", Weight.DOUBT, text, hint), table, unknown[0], "item")


def _stock(case: CaseTables) -> Iterator[Breach]:
    if not case.stock:
        text = "is from-today, but no stock is given, so every item begins with none."
        caution = Caution(
            "no-stock", Weight.DECISION, text, "Add stock.csv, with the columns item and on_hand."
        )
        yield Breach(caution, SETTINGS, None, "horizon")
        return
    items, known = chain_of(case).items, known_items(case)
    rows = {j: n for n, row in reversed(list(enumerate(case.stock))) for j in known.get(fold(row.item), ())}
    # The one product of a case with no products table goes by no name that an export would have.
    missing = [item.name for j, item in enumerate(items) if j not in rows and item.name != FINAL_ASSEMBLY]
    if missing:
        text = f"has no row for {some(list(map(shown, missing)), _MOST_NAMED)}, so none is on hand."
        hint = suggestion(missing[0], (row.item for row in case.stock if fold(row.item) not in known))
        yield Breach(Caution("missing-stock", Weight.DOUBT, text, hint.strip()), "stock")
    is_below = stock_totals(case) < stock_on_hand(case) - 1e-9
    if below := sorted((j for j in rows if is_below[j]), key=rows.__getitem__):
        text = f"adds up to less than 0 for {some([shown(items[j].name) for j in below], _MOST_NAMED)}"
        caution = Caution("negative-stock", Weight.DOUBT, f"{text}, and is taken as 0.", "Count it.")
        yield Breach(caution, "stock", rows[below[0]], "on_hand")


def _orders(case: CaseTables) -> Iterator[Breach]:
    items, known, counted = chain_of(case).items, known_items(case), {due.line for due in orders_due(case)}
    odd: dict[str | None, list[int]] = defaultdict(list)
    strangers: dict[int, list[str]] = {}
    for index, order in enumerate(case.open_orders):
        if contents := known.get(fold(order.item)):
            odd[_oddity(order, first_day(case), index in counted)].append(index)
            sources = [case.rows[n].supplier for j in contents for n in items[j].rows]
            if index in counted and order.supplier and fold(order.supplier) not in map(fold, sources):
                strangers[index] = sources
    for code, (column, weight, text, remedy) in _ODD_ORDERS.items():
        if lines := odd[code]:
            text = f"{text}: {about_items([case.open_orders[n].item for n in lines])}."
            yield Breach(Caution(code, weight, text, remedy), "open_orders", lines[0], column)
    if strangers:
        orders, first = [case.open_orders[index] for index in strangers], min(strangers)
        pairs = about_items([f"{order.item} / {order.supplier}" for order in orders])
        text = f"is no source of its item in the case, but the order counts: {pairs}."
        hint = suggestion(orders[0].supplier, strangers[first]).strip()
        caution = Caution("unknown-supplier", Weight.DOUBT, text, hint)
        yield Breach(caution, "open_orders", first, "supplier")


def _oddity(order: OpenOrder, today: date | None, counts: bool) -> str | None:
    if order.quantity <= 0:
        return "over-delivered" if order.quantity else None
    if isinstance(order.due, date) and today and order.due < today:
        return "overdue" if counts else "long-overdue"
    return "far-ahead" if not counts else "undated-order" if order.due is None else None
