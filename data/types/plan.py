"""A plan: each supplier's share and base stock."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pydantic import Field

from sourceplan.data.display import notebook_html
from sourceplan.data.errors import Breach, InputError, Mistake, shown
from sourceplan.data.names import Roster, fold
from sourceplan.data.types.calendar import forecast_cycle
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import firm_costs, rows_by_item
from sourceplan.data.types.checks.commitments import unknown_offers
from sourceplan.data.types.checks.contracts import count_limits
from sourceplan.data.types.checks.levers import lever_breaches, with_usable_levers
from sourceplan.data.types.checks.rows import duplicates, item_phrase
from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import SHARE_TOLERANCE, Allocation, Named, Supplier

if TYPE_CHECKING:
    import pandas as pd


_MOST_SHOWN = 20
_ROUNDING = 1e-12
_ALWAYS_WRITTEN = ("component", "supplier", "share", "base_stock")


class Plan(Frozen):
    """What is decided once, before any capacity is known."""

    allocations: tuple[Allocation, ...] = Field(
        description="The share and base stock of each supplier and plant."
    )

    @property
    def has_levers(self) -> bool:
        """Whether the plan sets any lever. If not, it is a plain plan."""
        return any(lever.is_set(row) for lever in Lever for row in self.allocations)

    @classmethod
    def from_frame(cls, frame: "pd.DataFrame") -> "Plan":
        """Make a plan from a table, without checking it against a case.

        Parameters
        ----------
        frame : DataFrame
            The columns `component`, `supplier`, `share` and, optionally, the other fields of `Allocation`.

        Returns
        -------
        Plan
            An allocation for each row of the table.
        """
        from sourceplan.data.files.plan import allocations_in

        return cls(allocations=allocations_in(frame))

    def to_frame(self) -> "pd.DataFrame":
        """Give the plan as a table.

        Returns
        -------
        DataFrame
            A row for each allocation, with the columns of a plan file.
        """
        import pandas as pd

        cells = [flat_cells(row.model_dump()) for row in self.allocations]
        return pd.DataFrame(cells, columns=plan_columns(Allocation, self.allocations))

    def __repr__(self) -> str:
        lines = [
            f"  {row.share:6.1%}, base stock {row.base_stock:<9,.6g} {shown(row.supplier)} of {shown(row.component)}"
            + (f", offer {shown(row.offer)}" if row.offer else "")
            + "".join(f", {phrase}" for phrase in _lever_phrases(row))
            for row in self.allocations[:_MOST_SHOWN]
        ]
        if (more := len(self.allocations) - _MOST_SHOWN) > 0:
            lines.append(f"  and {more:,} more: see to_frame()")
        return "\n".join(["Plan:", *lines])

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return notebook_html([self.to_frame()])


def _lever_phrases(row: Allocation) -> Iterator[str]:
    for name in (lever.column for lever in Lever):
        if isinstance(value := getattr(row, name), float):
            yield f"{name} {value:,.6g}"
        elif value and any(value):
            yield f"{name} up to {max(value):,.6g}"


def flat_cells(row: Mapping[str, Any]) -> dict[str, Any]:
    """Give a dumped row as the cells of a table, with `ahead_1`, `ahead_2`, ... in the place of `ahead`."""
    cells: dict[str, Any] = {}
    for name, value in row.items():
        is_by_month = name == Lever.AHEAD.column
        cells |= {f"{name}_{n}": cell for n, cell in enumerate(value, 1)} if is_by_month else {name: value}
    return cells


def plan_columns(record: type[Named], rows: Sequence[Named]) -> list[str]:
    """List the columns to write for allocations or locks. An optional one that no row uses is left out."""
    used = {
        name: max((getattr(row, name) for row in rows), key=len) if name == Lever.AHEAD.column else None
        for name, field in record.model_fields.items()
        if name in _ALWAYS_WRITTEN or any(getattr(row, name) != field.default for row in rows)
    }
    return list(flat_cells(used))


def complete_plan(plan: Plan, case: Case) -> Plan:
    """Give a plan one allocation for each of `case.rows`, in that order, with each item's shares summing to 1.

    If any row builds ahead, every row's `ahead` gets one length: the months after which it repeats.
    """
    if found := list(plan_breaches(plan.allocations, case)):
        raise InputError(Mistake(breach.text, "plan", column=breach.column) for breach in found)
    rows = case.rows
    given = _by_row(with_usable_levers(plan.allocations, case), rows, case)
    cycle = _months_ahead(max(len(allocation.ahead) for allocation in given), case)
    shares = [allocation.share for allocation in given]
    for indices in rows_by_item(case, rows).values():
        total = math.fsum(shares[index] for index in indices)
        if abs(total - 1) > _ROUNDING:
            for index in indices:
                shares[index] /= total
    fields, allocations = list(Allocation.model_fields), []
    spelt = {(each.key, fold(each.offer)): each.offer for each in case.commitments}
    required = {each.key for each in case.commitments if each.required}
    for row, share, allocation in zip(rows, shares, given, strict=True):
        settled = {"component": row.component, "supplier": row.supplier, "share": share}
        settled["ahead"] = allocation.ahead + (0.0,) * (cycle - len(allocation.ahead))
        settled["offer"] = spelt.get((row.key, fold(allocation.offer)), "")
        if row.key in required and not settled["offer"]:
            settled["backup"] = False
        allocations.append(Allocation(**{name: getattr(allocation, name) for name in fields} | settled))
    return Plan(allocations=tuple(allocations))


def _months_ahead(given: int, case: Case) -> int:
    """Give the months after which `ahead` repeats. Columns that fill whole years or forecasts are a cycle already."""
    is_cycle = any(given % length == 0 for length in (12, forecast_cycle(case)) if length > 1)
    return given if is_cycle else max(given, case.months)


def current_plan(case: Case) -> Plan | None:
    """The plan that the suppliers' `current_share` and `current_stock` give, or None if they give none.

    Plants, and an item's only source, need no share. Any other item's shares must add up to 1, or this raises
    `InputError`. Every other field of an allocation takes its default.
    """
    if all(row.current_share is None and row.current_stock is None for row in case.suppliers):
        return None
    alone = {indices[0] for indices in rows_by_item(case).values() if len(indices) == 1}
    allocations = tuple(
        Allocation(
            component=row.component,
            supplier=row.supplier,
            share=1.0 if index in alone else row.current_share or 0.0,
            base_stock=row.current_stock or 0.0,
        )
        for index, row in enumerate(case.suppliers)
        if row.current_share or row.current_stock or index in alone
    )
    return complete_plan(Plan(allocations=allocations), case)


def plan_breaches(allocations: Sequence[Allocation], case: Case) -> Iterator[Breach]:
    """Yield each reason that the allocations are no plan for the case. A NaN share is one that was unreadable."""
    rows = case.rows
    roster = Roster((row.component, row.supplier) for row in rows)
    yield from duplicates(allocations, "plan")
    yield from lever_breaches(allocations, case)
    yield from unknown_offers(allocations, case)
    first: dict[str, int] = {}
    explained = set()
    for index, allocation in enumerate(allocations):
        first.setdefault(allocation.key[0], index)
        if allocation.key not in roster.index:
            column, text = roster.unknown(allocation.component, allocation.supplier)
            explained.add(allocation.key[0] if column == "supplier" else None)
            yield Breach(text, "plan", index, column, ("component", "supplier"))
    given = _by_row(allocations, rows, case)
    for indices in rows_by_item(case, rows).values():
        row = rows[indices[0]]
        total = math.fsum(given[index].share for index in indices)
        # A misspelt name takes its share with it: one mistake should not be reported as two.
        if row.key[0] in explained or (None in explained and total < 1):
            continue
        if abs(total - 1) > SHARE_TOLERANCE + _ROUNDING:
            text = f"adds up to {shown(total)} for {item_phrase(case, row)}. Give shares that add up to 1 (100%)."
            yield Breach(text, "plan", first.get(row.key[0]), "share")


def _by_row(allocations: Sequence[Allocation], rows: Sequence[Supplier], case: Case) -> list[Allocation]:
    """Give an allocation for each row, with no share for a source that the plan leaves out.

    If the plan leaves out all the plants of an item, they share its orders by capacity.
    """
    given = {allocation.key: allocation for allocation in allocations}
    shares: dict[int, float] = {}
    for indices in rows_by_item(case, rows).values():
        if rows[indices[0]].is_plant and not any(rows[index].key in given for index in indices):
            shares |= zip(indices, _by_capacity([rows[index] for index in indices]), strict=True)
    costly = _costly_backups(case, rows, {each.key[1] for each in allocations if each.share})
    return [
        given.get(row.key)
        or Allocation(
            component=row.component,
            supplier=row.supplier,
            share=shares.get(n, 0.0),
            backup=n in shares or n not in costly,
        )
        for n, row in enumerate(rows)
    ]


def _costly_backups(case: Case, rows: Sequence[Supplier], firms_in_use: set[str]) -> set[int]:
    """Find the sources that cost money or count towards a limit if they stand by. They do so only on request."""
    if not supports(case).backups:
        return set()
    charging = firm_costs(case).keys() - firms_in_use
    costly = {n for n, row in enumerate(rows) if row.fixed_cost or row.min_order or row.key[1] in charging}
    for indices in rows_by_item(case, rows).values() if case.max_suppliers is not None else ():
        if count_limits(case, [rows[n] for n in indices])[1] < len(indices):
            costly.update(indices)
    return costly


def _by_capacity(plants: Sequence[Supplier]) -> list[float]:
    """Split orders in proportion to nominal capacity. Plants with no limit take them all, in equal shares."""
    sizes = [plant.capacity_mean or 0.0 for plant in plants]
    if any(plant.capacity_mean is None for plant in plants):
        sizes = [float(plant.capacity_mean is None) for plant in plants]
    return [size / math.fsum(sizes) if any(sizes) else 1 / len(sizes) for size in sizes]
