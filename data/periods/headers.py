"""Tables that have a column for each period, and how they get a row for each instead."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from itertools import pairwise

from sourceplan.data.errors import Mistake, shown
from sourceplan.data.limits import MAX_MONTHS
from sourceplan.data.names import plain
from sourceplan.data.periods.dates import is_dated, period_in, read_dates, written
from sourceplan.data.periods.words import NUMBERING_WORDS, period_named
from sourceplan.data.tables.building import refuse
from sourceplan.data.tables.cells.grid import Cell, Row
from sourceplan.data.tables.table import Table


def month_alone(label: Cell) -> int | None:
    """Give the month that a label names with no year, such as 3 for `Mar`."""
    form = written(label)
    return form.month if not form.numbers else None


def _is_period(label: Cell) -> bool:
    form = written(label)
    if form.number:
        is_counted = form.word in NUMBERING_WORDS or period_named(form.word) in ("week", "month", "quarter")
        return is_counted and (int(form.number) <= MAX_MONTHS or len(form.number) > 4)
    return is_dated(label) or bool(month_alone(label) or form.fiscal)


def period_headings(header: Row, noise: Collection[str] = ()) -> dict[int, Cell]:
    """Find the headings that name a period, by position. Each comes without its `noise` words, such as "sales"."""

    def label_in(text: str) -> str:
        return re.sub(r"[^\W\d_]+", lambda word: "" if plain(word[0]) in noise else word[0], text)

    labels = (label_in(cell).strip(" _-:()") if isinstance(cell, str) else cell for cell in header)
    periods = {index: label for index, label in enumerate(labels) if _is_period(label)}
    # Quarterly subtotals may stand between the months.
    return {index: label for index, label in periods.items() if period_in(label) != "quarter"} or periods


def dated_headings(header: Row, noise: Collection[str] = ()) -> dict[int, Cell]:
    """Find the headings that are dates, or else those that are names of months if there are more of them."""
    periods = period_headings(header, noise).items()
    dated, named = ({i: label for i, label in periods if fits(label)} for fits in (is_dated, month_alone))
    return max(dated, named, key=len)


def numbered_headings(header: Row) -> dict[int, Cell]:
    """Find the largest group of headings that are a number after one and the same word, or after none."""
    groups: dict[tuple[str, bool], dict[int, Cell]] = defaultdict(dict)
    for index, cell in enumerate(header):
        if (form := written(cell)).number:
            groups[form.word, len(form.number) > 4][index] = cell
    return max(groups.values(), key=len, default={})


def unpivot_periods(table: Table, labels: Mapping[int, Cell], value: str, has_years: bool) -> Table:
    """Unpivot the periods of a history. Months that have no year, here or in a column, are numbered from 1."""
    months, problems = [*filter(None, map(month_alone, labels.values()))], []
    if months and not has_years:
        if any(later != earlier % 12 + 1 for earlier, later in pairwise(months)):
            text = "has months with no year that do not follow one another. Write their years too."
            problems.append(Mistake(text, table.source))
        labels = {index: f"month {number}" for number, index in enumerate(labels, 1)}
    moments, first = read_dates(labels.values()).moments, dict[object, int]()
    for index, label in labels.items():
        period = moments[label].day if label in moments else month_alone(label) or label
        if (earlier := first.setdefault(period, index)) != index:
            text = f"is the same period as the earlier column {shown(table.headings[earlier])}."
            remedy = "Remove one, or correct its heading."
            problems.append(Mistake(f"{text} {remedy}", table.source, column=table.headings[index]))
    refuse(problems)
    return table.unpivoted(labels, "period", value)
