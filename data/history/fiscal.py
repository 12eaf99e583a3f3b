"""Putting the months of fiscal years in their order."""

import re

import numpy as np

from sourceplan.data.arrays import Indices
from sourceplan.data.errors import flag
from sourceplan.data.history.findings import Findings
from sourceplan.data.names import plain
from sourceplan.data.tables.grid import text_of

_FISCAL = re.compile(r"fisc|financial|\bfy|geschafts|\d{4}[-/]\d\d")


def is_fiscal(column: int, found: Findings) -> bool:
    """Whether a column of years says, in its heading or its first cell, that they are fiscal."""
    return bool(_FISCAL.search(plain(f"{found.table.label(column)} {text_of(found.table.rows[0][column])}")))


def in_calendar_order(day: Indices, start: int | None, column: int, found: Findings) -> Indices:
    """Move the months before a fiscal year's first on by a year. `start` is worked out if it is None."""
    month = day.astype("M8[D]").astype("M8[M]")

    def moved(first: int) -> Indices:
        months: Indices = month.astype(np.int64)
        return months + 12 * (months % 12 + 1 < first)

    if start is None:
        # Under the right start, the months of a sorted table follow one another without a jump.
        steps = [np.abs(np.diff(moved(first).ravel())) for first in range(1, 13)]
        smooth = [int((step == 1).sum()) for step in steps]
        start = 1 + int(np.argmax(smooth))
        if smooth[start - 1] < 0.7 * np.count_nonzero(steps[start - 1]):
            text = "holds fiscal years, and the rows do not show in which month they begin."
            found.fault(
                f"{text} Pass {flag('fiscal_start', 4)} for April, or 1 for numbered periods.", column=column
            )
        else:
            found.warn(
                f"holds fiscal years. By the order of the rows, each was taken to begin in month {start} of the "
                f"year that it names. If that is wrong, pass {flag('fiscal_start')}.",
                column=column,
            )
    shift: Indices = (moved(start).astype("M8[M]").astype("M8[D]") - month.astype("M8[D]")).astype(np.int64)
    return day + shift
