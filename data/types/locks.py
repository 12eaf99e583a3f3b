"""Locks: the cells of a plan that a solve must leave as they are."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from pydantic import Field

from sourceplan.data.atomic import StrPath
from sourceplan.data.errors import Breach, InputError, Mistake, shown
from sourceplan.data.names import Roster
from sourceplan.data.tables.building import build_rows, issue_warnings, placed, refuse
from sourceplan.data.tables.layouts import LOCKS
from sourceplan.data.tables.options import AUTOMATIC, ReadOptions
from sourceplan.data.tables.records import read_records
from sourceplan.data.tables.writing import write_csv
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import rows_by_item
from sourceplan.data.types.checks.rows import duplicates, item_phrase
from sourceplan.data.types.fields import YesOrNo
from sourceplan.data.types.schema import SHARE_TOLERANCE, Amount, Fraction, Named

if TYPE_CHECKING:
    import pandas as pd


class Lock(Named):
    """What is held for one supplier or plant. A field that is `None` is left to the solve."""

    share: Fraction | None = Field(default=None, description="The share to hold.")
    base_stock: Amount | None = Field(
        default=None,
        description="The stock to hold, in its own unit. Where an item has one stock, its locks add up to it.",
    )
    backup: YesOrNo | None = Field(
        default=None, description="True keeps the supplier in use, and False leaves it out altogether."
    )

    @property
    def cells(self) -> int:
        """How many cells it holds."""
        return sum(value is not None for value in (self.share, self.base_stock, self.backup))


def read_locks(
    source: "StrPath | pd.DataFrame", case: Case, options: ReadOptions = AUTOMATIC
) -> tuple[Lock, ...]:
    """The filled cells of a plan's table. Each mistake is placed by its row."""
    records = read_records(source, LOCKS, options, {row.key[1] for row in case.rows})
    locks = build_rows(Lock, records)
    refuse([*records.problems, *placed(_breaches(locks, case), {"plan": records})])
    issue_warnings(records, depth=2)
    return tuple(lock for lock in locks if lock.cells)


def checked_locks(locks: Sequence[Lock], case: Case) -> tuple[Lock, ...]:
    if found := list(_breaches(locks, case)):
        raise InputError(Mistake(breach.text, "hold", column=breach.column) for breach in found)
    return tuple(lock for lock in locks if lock.cells)


def write_locks(locks: Sequence[Lock], path: StrPath) -> None:
    """Write a plan's table in which only the held cells are filled."""
    words = {True: "yes", False: "no", None: None}
    records = [lock.model_dump() | {"backup": words[lock.backup]} for lock in locks]
    header = [name for name in LOCKS.header if name != "backup" or any(r["backup"] for r in records)]
    write_csv(path, header, [[record[name] for name in header] for record in records])


def _breaches(locks: Sequence[Lock], case: Case) -> Iterator[Breach]:
    rows = case.rows
    roster = Roster((row.component, row.supplier) for row in rows)
    yield from duplicates(locks, "plan")
    for index, lock in enumerate(locks):
        if lock.key not in roster.index:
            column, text = roster.unknown(lock.component, lock.supplier)
            yield Breach(text, "plan", index, column, ("component", "supplier"))
        elif lock.backup is False and (lock.share or lock.base_stock):
            text = (
                f"no leaves {shown(lock.supplier)} out, but it is held at more than 0. Clear one of the two."
            )
            yield Breach(text, "plan", index, "backup")
    position = {lock.key: index for index, lock in enumerate(locks) if lock.share is not None}
    for indices in rows_by_item(case, rows).values():
        held = [position[rows[n].key] for n in indices if rows[n].key in position]
        total = math.fsum(locks[index].share or 0.0 for index in held)
        excess = abs(total - 1) if len(held) == len(indices) else total - 1
        if excess > SHARE_TOLERANCE + 1e-12:
            text = (
                f"is held at {shown(total)} in all for {item_phrase(case, rows[indices[0]])}. "
                "Hold shares that add up to 1 (100%), or to less with another left blank."
            )
            yield Breach(text, "plan", held[0], "share")
