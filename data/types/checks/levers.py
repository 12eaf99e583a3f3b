"""Checking the levers of a plan, or of its locks, against a case."""

import warnings
from collections.abc import Iterator, Sequence
from typing import TypeVar

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Breach, InputWarning, flag, shown
from sourceplan.data.types.case_tables import CaseTables
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import Named

Row = TypeVar("Row", bound=Named)


def lever_breaches(rows: Sequence[Named], case: CaseTables) -> Iterator[Breach]:
    plants = {row.key for row in case.rows if row.is_plant and supports(case).levers}
    items = chain_of(case).items if supports(case).levers else ()
    lasting = {case.rows[n].key for item in items if not item.ends for n in item.rows}
    for index, row in enumerate(rows):
        below = [
            month for month, amount in enumerate(getattr(row, Lever.AHEAD.column), 1) if (amount or 0) < 0
        ]
        if below and row.key in lasting:
            text = f"is negative for {shown(row.component)}, as only an item whose forecast ends may be,"
            remedy = f"and only with {flag('horizon', 'from-today')}. Lower base_stock instead."
            yield Breach(f"{text} {remedy}", "plan", index, f"ahead_{below[0]}")
        if row.key in plants and Lever.EXPEDITE.is_set(row):
            text = f"is given for {shown(row.supplier)}, which makes {shown(row.component)}."
            remedy = "Only what is bought can be expedited: clear the cell."
            yield Breach(f"{text} {remedy}", "plan", index, Lever.EXPEDITE.column)


def with_usable_levers(rows: Sequence[Row], case: CaseTables) -> Sequence[Row]:
    """Clear the levers, with a warning, if the case's rules have none."""
    unusable = () if supports(case).levers else tuple(Lever)
    used = [lever.column for lever in unusable if any(map(lever.is_set, rows))]
    if not used:
        return rows
    text = f"plan, {', '.join(used)}: is not used, as only {flag('rules', 'replenishment')} has levers."
    warnings.warn(Caution("unused-lever", Weight.DOUBT, text), InputWarning, stacklevel=4)
    blanks = {name: type(rows[0]).model_fields[name].default for name in used}
    return [row.model_copy(update=blanks) for row in rows]
