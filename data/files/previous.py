"""Reading each source's surplus back from the last run of `orders`."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from sourceplan.data.atomic import StrPath
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.limits import MAX_NUMBER
from sourceplan.data.names import Key, fold, key_of
from sourceplan.data.periods.days import Days, days_of
from sourceplan.data.phrases import counted, some
from sourceplan.data.tables.building import issue_warnings, refuse
from sourceplan.data.tables.columns.input_tables import COMPONENT, SUPPLIER
from sourceplan.data.tables.layout import Column, Layout
from sourceplan.data.tables.options import AUTOMATIC, ReadOptions
from sourceplan.data.tables.reading import open_table, records_of
from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.dates import first_day

ORDERS_FILE = "orders.csv"
_KINDS = ("regular", "rerouted", "expedited")
_LAYOUT = Layout("orders", columns=(
    COMPONENT,
    SUPPLIER,
    Column("kind", "text", meaning="The kind of order, as the last run wrote it.", required=True),
    Column("surplus", "number", meaning="The surplus, as the last run wrote it.", required=True, blank=0.0),
    Column("quantity", "number", blank=0.0),
    Column("ordered", "text", dated=True),
))  # fmt: skip


class Previous(NamedTuple):
    """The lines of an earlier run, with its date if that is known, and what messages call it."""

    lines: Iterable[Mapping[str, Any]]
    day: date | None
    source: str = "previous"


def previous_file(path: StrPath) -> Path:
    return Path(path, ORDERS_FILE) if Path(path).is_dir() else Path(path)


def read_previous(path: StrPath, case: Case, options: ReadOptions = AUTOMATIC) -> Previous:
    """Read the JSON, the CSV file, the workbook or the folder that `orders` wrote."""
    file = previous_file(path)
    if file.suffix.lower() == ".json":
        return _from_json(file)
    table = open_table(file, _LAYOUT, options)
    records = records_of(table, _LAYOUT, options, {row.key[1] for row in case.rows}, may_be_empty=True)
    for index, kind in enumerate(records.values.get("kind", ())):
        if kind and fold(kind) not in _KINDS:
            records.fault(index, "kind", f"{shown(kind)} is unknown. Write {', '.join(_KINDS)}.")
    refuse(records.problems)
    issue_warnings(records)
    days = days_of(filter(None, records.values.get("ordered", ()))).values()
    day = max((each.first for each in days if isinstance(each, Days)), default=None)
    return Previous([records.record(index) for index in range(len(records.rows))], day, str(file))


def _from_json(file: Path) -> Previous:
    try:
        stored = json.loads(file.read_bytes())
        types = {"component": str, "supplier": str, "kind": str, "surplus": float, "quantity": float}
        lines = [{name: kind(line[name]) for name, kind in types.items()} for line in stored["orders"]]
        if not all(line["kind"] in _KINDS and 0 <= line["surplus"] <= MAX_NUMBER for line in lines):
            raise ValueError
        return Previous(lines, stored["today"] and date.fromisoformat(stored["today"]), str(file))
    except (OSError, ValueError, LookupError, TypeError) as error:
        text = f"cannot be read as the JSON of an earlier run of orders. Give that, or its {ORDERS_FILE}."
        raise InputError(Mistake(text, str(file))) from error


def surpluses_in(previous: Previous) -> dict[tuple[Key, str], float]:
    """Add up the surpluses by source and kind of order."""
    found: dict[tuple[Key, str], float] = defaultdict(float)
    for line in previous.lines:
        found[key_of(line["component"], line["supplier"]), fold(line["kind"])] += line["surplus"]
    return found


def previous_warnings(previous: Previous | None, case: Case) -> Iterator[Caution]:
    """Refuse an earlier run that cannot be the last one of this case, and warn of one that may not be."""
    if previous is None:
        if any(r.lot_size or r.pack_size or r.expedite_lot_size or r.expedite_pack_size for r in case.rows):
            text = "Rounding to lots and packs starts afresh. If it does so in every run, shares will drift."
            remedy = f"Pass the last run's orders as {flag('previous')}."
            yield Caution("no-previous", Weight.DOUBT, text, remedy)
        return
    named = {key_of(line["component"], line["supplier"]): line for line in previous.lines}
    unknown = named.keys() - {row.key for row in case.rows}
    names = some(sorted(f"{named[key]['component']} / {named[key]['supplier']}" for key in unknown))
    if len(unknown) > len(named) / 2:
        text = f"seems to be of another case, as this one has no {names}. Give this case's last orders."
        raise InputError(Mistake(text, previous.source))
    if unknown:
        text = f"The previous orders name {names}, which the case does not have."
        yield Caution("previous-unknown", Weight.NOTE, text, "Any surplus of theirs now counts as stock.")
    if case.today and case.forecast and "start" not in case.model_fields_set:
        text = "The case has no start, so month 1 of its forecast has moved on to today."
        remedy = f"Unless the forecast is new, pass {flag('start')} with the day on which it begins."
        yield Caution("start-moved", Weight.DECISION, text, remedy)
    today, check = first_day(case), "Check that they are the last run's."
    if today and previous.day:
        days, step = (today - previous.day).days, calendar_of(case).period_days
        if days <= 0:
            text = f"is of {previous.day}, and today is {today}, so its orders would count twice."
            text += f" Give the run before it, or a later {flag('today')}."
            raise InputError(Mistake(text, previous.source))
        yield from _missing_orders(previous, case, today, days)
        if not step / 2 < days < 1.5 * step:
            text = f"The previous orders are {counted(days, 'day')} old, but each run orders for one {case.period}."
            other = "week" if days < step else "month"
            remedy = check if other == case.period else f"To order this often, pass {flag('period', other)}."
            yield Caution("previous-period", Weight.DECISION, text, remedy)
    elif today and named:
        text = "The previous orders have no date that can be read."
        yield Caution("previous-undated", Weight.NOTE, text, check)


def _missing_orders(previous: Previous, case: Case, today: date, days: int) -> Iterator[Caution]:
    """Warn of last run's orders that cannot have landed yet, and are more than their item still has coming."""
    on_order: dict[str, float] = defaultdict(float)
    for order in case.open_orders:
        if not (isinstance(order.due, date) and order.due < today):
            on_order[fold(order.item)] += order.quantity
    slow = {row.key for row in case.rows if row.lead_time_days > days}
    missing = [
        line["component"]
        for line in previous.lines
        if key_of(line["component"], line["supplier"]) in slow
        and fold(line["kind"]) != "expedited"
        and 0.9 * line.get("quantity", 0) > on_order[fold(line["component"])]
    ]
    if missing:
        text = f"The open orders seem to lack the last run's order of {some(list(dict.fromkeys(missing)))}."
        remedy = "Export them again, or it is ordered twice. If it was not placed, take it off its surplus."
        yield Caution("previous-not-open", Weight.DECISION, text, remedy)
