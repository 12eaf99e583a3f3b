"""Locks: the cells of a plan that a solve must leave as they are."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import Field, model_validator

from sourceplan.data.errors import Breach, InputError, Mistake, shown
from sourceplan.data.names import Roster
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import rows_by_item
from sourceplan.data.types.checks.commitments import unknown_offers
from sourceplan.data.types.checks.levers import lever_breaches, with_usable_levers
from sourceplan.data.types.checks.rows import duplicates, item_phrase
from sourceplan.data.types.fields import Label, YesOrNo
from sourceplan.data.types.levers import with_ahead_gathered
from sourceplan.data.types.schema import NO_OFFER, SHARE_TOLERANCE, Amount, Fraction, Named, Signed


class Lock(Named):
    """The cells of one source's allocation that a solve must keep. A field that is `None` is left to the solve."""

    share: Fraction | None = Field(default=None, description="The share to hold.")
    base_stock: Amount | None = Field(
        default=None,
        description="The stock to hold, in its own unit. Where an item has one stock, its locks add up to it.",
    )
    backup: YesOrNo | None = Field(
        default=None,
        description="True keeps it standing by. False re-routes no orders to it and, unless it is held at a share, "
        "leaves it out altogether.",
    )
    offer: Label | None = Field(default=None, description=f"The offer to sign, or {NO_OFFER} to sign none.")
    expedite_below: Signed | None = Field(default=None, description="The trigger of fast orders to hold.")
    max_order: Amount | None = Field(default=None, description="The cap on its regular orders to hold.")
    backup_after: Amount | None = Field(default=None, description="The volume that waits, to hold.")
    ahead: tuple[Signed | None, ...] = Field(
        default=(), description="What to hold above the safety stock, month by month."
    )

    @model_validator(mode="before")
    @classmethod
    def _gather_ahead(cls, cells: Any) -> Any:
        return with_ahead_gathered(cells, None)

    @property
    def cells(self) -> int:
        """The number of cells that are locked."""
        values = [value for name, value in self if name not in {*Named.model_fields, "ahead"}]
        return sum(value is not None for value in (*values, *self.ahead))


def checked_locks(locks: Sequence[Lock], case: Case) -> tuple[Lock, ...]:
    """Refuse locks that do not fit the case, and drop those that lock nothing."""
    if found := list(lock_breaches(locks, case)):
        raise InputError(Mistake(breach.text, "hold", column=breach.column) for breach in found)
    return tuple(lock for lock in with_usable_levers(locks, case) if lock.cells)


def lock_breaches(locks: Sequence[Lock], case: Case) -> Iterator[Breach]:
    rows = case.rows
    roster = Roster((row.component, row.supplier) for row in rows)
    yield from duplicates(locks, "plan")
    yield from lever_breaches(locks, case)
    yield from unknown_offers(locks, case)
    for index, lock in enumerate(locks):
        if lock.key not in roster.index:
            column, text = roster.unknown(lock.component, lock.supplier)
            yield Breach(text, "plan", index, column, ("component", "supplier"))
        elif lock.backup is False and lock.base_stock and not lock.share:
            text = f"no leaves {shown(lock.supplier)} out, but its stock is held at more than 0."
            yield Breach(f"{text} Clear one of the two, or hold its share too.", "plan", index, "backup")
    position = {lock.key: index for index, lock in enumerate(locks) if lock.share is not None}
    for indices in rows_by_item(case, rows).values():
        locked = [position[rows[n].key] for n in indices if rows[n].key in position]
        total = math.fsum(locks[index].share or 0.0 for index in locked)
        excess = abs(total - 1) if len(locked) == len(indices) else total - 1
        if excess > SHARE_TOLERANCE + 1e-12:
            text = (
                f"is held at {shown(total)} in all for {item_phrase(case, rows[indices[0]])}. "
                "Hold shares that add up to 1 (100%), or to less with another left blank."
            )
            yield Breach(text, "plan", locked[0], "share")
