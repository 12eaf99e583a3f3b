"""A plan: each supplier's share and base stock."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from sourceplan.data.case import Amount, Case, Fraction, Named, Supplier
from sourceplan.data.checks.rows import duplicates, stage_name, stages
from sourceplan.data.errors import Breach, InputError, Mistake, shown
from sourceplan.data.frozen import Frozen
from sourceplan.data.names import Roster

if TYPE_CHECKING:
    import pandas as pd

SHARE_TOLERANCE = 0.005
_ROUNDING = 1e-12


class Allocation(Named):
    """One supplier's share of its stage's orders, and its base stock in the component's own unit."""

    share: Fraction
    base_stock: Amount = 0.0


class Plan(Frozen):
    """What is decided once, before any capacity is known."""

    allocations: tuple[Allocation, ...]

    @classmethod
    def from_frame(cls, frame: "pd.DataFrame") -> "Plan":
        """A plan from a table with the columns of a plan file."""
        from sourceplan.data.files.plan import plan_as_written

        return plan_as_written(frame)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([row.model_dump() for row in self.allocations])

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(index=False)


def complete_plan(plan: "Plan | pd.DataFrame", case: Case) -> Plan:
    """One allocation for each of `case.rows`, in that order, with each stage's shares adding up to 1."""
    if not isinstance(plan, Plan):
        from sourceplan.data.files.plan import read_plan

        return read_plan(plan, case)
    found = list(plan_breaches(plan.allocations, case))
    if found:
        raise InputError(Mistake(breach.text, "plan", column=breach.column) for breach in found)
    rows = case.rows
    given = _by_row(plan.allocations, rows, case)
    shares = [share for share, _ in given]
    for indices in stages(rows).values():
        total = math.fsum(shares[index] for index in indices)
        if abs(total - 1) > _ROUNDING:
            for index in indices:
                shares[index] /= total
    return Plan(
        allocations=tuple(
            Allocation(component=row.component, supplier=row.supplier, share=share, base_stock=base_stock)
            for row, share, (_, base_stock) in zip(rows, shares, given, strict=True)
        )
    )


def plan_breaches(allocations: Sequence[Allocation], case: Case) -> Iterator[Breach]:
    """Why these allocations are no plan for this case. A NaN share stands for one that was unreadable."""
    rows = case.rows
    roster = Roster((row.component, row.supplier) for row in rows)
    yield from duplicates(allocations, "plan")
    first: dict[str, int] = {}
    explained = set()
    for index, allocation in enumerate(allocations):
        first.setdefault(allocation.key[0], index)
        if allocation.key not in roster.index:
            column, text = roster.unknown(allocation.component, allocation.supplier)
            explained.add(allocation.key[0] if column == "supplier" else None)
            yield Breach(text, "plan", index, column, ("component", "supplier"))
    given = _by_row(allocations, rows, case)
    for indices in stages(rows).values():
        row = rows[indices[0]]
        total = math.fsum(given[index][0] for index in indices)
        # A misspelt name takes its share with it: one mistake should not be reported as two.
        if row.key[0] in explained or (None in explained and total < 1):
            continue
        if abs(total - 1) > SHARE_TOLERANCE + _ROUNDING:
            text = f"adds up to {shown(total)} for {stage_name(row)}. Give shares that add up to 1 (100%)."
            yield Breach(text, "plan", first.get(row.key[0]), "share")


def _by_row(
    allocations: Sequence[Allocation], rows: Sequence[Supplier], case: Case
) -> list[tuple[float, float]]:
    given = {allocation.key: (allocation.share, allocation.base_stock) for allocation in allocations}
    if len(rows) > len(case.suppliers):
        given.setdefault(rows[-1].key, (1.0, 0.0))
    return [given.get(row.key, (0.0, 0.0)) for row in rows]
