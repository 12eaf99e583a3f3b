"""The checks of a case that is planned from today, and the warnings about its stock and open orders."""

from collections.abc import Iterator
from datetime import date

from sourceplan.data.errors import Breach, flag
from sourceplan.data.types.case_tables import CaseTables
from sourceplan.data.types.checks.contracts import SETTINGS


def position_breaches(case: CaseTables) -> Iterator[Breach]:
    if case.today and case.start and case.today < case.start:
        text = f"{case.today} is before start, {case.start}, and the forecast does not reach back so far."
        yield Breach(f"{text} Begin the forecast sooner, or move today.", SETTINGS, None, "today", ("start",))
    dated = [index for index, order in enumerate(case.open_orders) if isinstance(order.due, date)]
    if dated and not (case.today or case.start):
        text = f"is a date, but the case has none. Set today in case.toml, or pass {flag('today')}."
        yield Breach(text, "open_orders", dated[0], "due", ("today", "start"))
