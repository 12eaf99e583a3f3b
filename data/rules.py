"""The rules of a case that span several cells or rows, shared by the type and the reader."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sourceplan.data.errors import shown
from sourceplan.data.limits import MAX_CV, MAX_EVENTS_PER_MONTH, MAX_NUMBER
from sourceplan.data.names import Key, Roster, fold

if TYPE_CHECKING:
    from sourceplan.data.case import Hazard, Named, Supplier

IMPLIED_PLANT = ("Final Assembly", "Assembly")
_SLACK = 1e-9


@dataclass(frozen=True)
class Breach:
    """A broken rule, placed by table and index. It says nothing new if a cell in `reads` was unreadable."""

    text: str
    table: str = "suppliers"
    index: int | None = None
    column: str | None = None
    reads: tuple[str, ...] = ()
    earlier: int | None = None
    """The index of the row that this one conflicts with."""


def breaches(
    suppliers: Sequence["Supplier"], hazards: Sequence["Hazard"], product_penalty: float | None
) -> Iterator[Breach]:
    yield from duplicates(suppliers, "suppliers")
    for index, row in enumerate(suppliers):
        yield from _within_row(index, row)
    yield from _product_penalty(suppliers, product_penalty)
    if all(row.is_plant for row in suppliers):
        yield Breach("has no supplier of any component. Add a row for each.", reads=("component",))
    for indices in stages(suppliers).values():
        yield from _within_stage(suppliers, indices)
    yield from _hazards(suppliers, hazards)


def stages(suppliers: Sequence["Supplier"]) -> dict[str | None, list[int]]:
    """Row indices by folded component. All plants form the one stage `None`, whatever their component."""
    found: dict[str | None, list[int]] = defaultdict(list)
    for index, row in enumerate(suppliers):
        found[None if row.is_plant else fold(row.component)].append(index)
    return found


def stage_name(row: "Supplier") -> str:
    return "the plants" if row.is_plant else shown(row.component)


def duplicates(rows: Sequence["Named"], table: str) -> Iterator[Breach]:
    first: dict[Key, int] = {}
    for index, row in enumerate(rows):
        earlier = first.setdefault(row.key, index)
        if earlier != index:
            text = f"{shown(row.supplier)} is listed twice for {shown(row.component)}. Remove or rename one."
            yield Breach(text, table, index, "supplier", ("component",), earlier)


def _within_row(index: int, row: "Supplier") -> Iterator[Breach]:
    def breach(column: str, text: str, *reads: str) -> Breach:
        return Breach(text, "suppliers", index, column, reads)

    both = "Give both, or neither for a supplier that never fails."
    if row.mtbf_months is None:
        if row.mttr_days > 0:
            yield breach("mtbf_months", f"has no value, but mttr_days is {shown(row.mttr_days)}. {both}")
    elif "mttr_days" not in row.model_fields_set:
        yield breach("mttr_days", f"has no value, but mtbf_months is {shown(row.mtbf_months)}. {both}")
    elif row.mtbf_months * MAX_EVENTS_PER_MONTH < 1:
        text = f"{shown(row.mtbf_months)} months means over {MAX_EVENTS_PER_MONTH:,} failures a month."
        yield breach("mtbf_months", f"{text} Check the unit.")
    if row.capacity_cv > MAX_CV:
        text = f"{shown(row.capacity_cv)} is past the limit of {MAX_CV}."
        yield breach("capacity_cv", f"{text} Write the standard deviation over the mean, such as 0.2.")
    if row.min_share > row.max_share:
        text = f"{shown(row.min_share)} is more than max_share, {shown(row.max_share)}."
        yield breach("min_share", f"{text} Lower the one or raise the other.")
    if row.quantity * MAX_NUMBER < 1:
        yield breach("quantity", f"{shown(row.quantity)} is too small to compute with. Use a smaller unit.")
    if row.is_plant and row.quantity != 1:
        yield breach("quantity", f"is {shown(row.quantity)}, but a plant builds whole products. Write 1.")


def _product_penalty(suppliers: Sequence["Supplier"], product_penalty: float | None) -> Iterator[Breach]:
    if product_penalty is not None:
        return
    remedy = "set product_penalty in case.toml or pass --product-penalty."
    plants = [(index, row) for index, row in enumerate(suppliers) if row.is_plant]
    if not plants:
        text = (
            "has no plant, so the cost of a lost sale is unknown. Add a 'Final Assembly' row with a penalty"
        )
        yield Breach(f"{text}, {remedy}", reads=("product_penalty", "stage"))
    for index, row in plants:
        if row.penalty is None:
            text = f"has no value, and a plant needs one. Give the cost of a lost sale here, or {remedy}"
            yield Breach(text, "suppliers", index, "penalty", ("product_penalty",))


def _within_stage(suppliers: Sequence["Supplier"], indices: list[int]) -> Iterator[Breach]:
    first, name = suppliers[indices[0]], stage_name(suppliers[indices[0]])
    least = math.fsum(suppliers[index].min_share for index in indices)
    most = math.fsum(suppliers[index].max_share for index in indices)
    if least > 1 + _SLACK:
        text = f"adds up to {shown(least)} for {name}, which leaves no split. Lower them to 1 or less in all."
        yield Breach(text, "suppliers", indices[0], "min_share", ("component",))
    if most < 1 - _SLACK:
        text = f"adds up to {shown(most)} for {name}, which leaves no split. Raise them to 1 or more in all."
        yield Breach(text, "suppliers", indices[0], "max_share", ("component",))
    for index in indices:
        row = suppliers[index]
        if row.quantity != first.quantity and not row.is_plant:
            text = (
                f"is {shown(row.quantity)} here and {shown(first.quantity)} for another supplier of {name}. "
                "Give one quantity per product for the whole component."
            )
            yield Breach(text, "suppliers", index, "quantity", ("component",), indices[0])


def _hazards(suppliers: Sequence["Supplier"], hazards: Sequence["Hazard"]) -> Iterator[Breach]:
    if not hazards:
        return
    roster = Roster((row.component, row.supplier) for row in suppliers)
    seen: dict[tuple[object, ...], int] = {}
    for index, hazard in enumerate(hazards):
        if hazard.key not in roster.index:
            column, text = roster.unknown(hazard.component, hazard.supplier)
            yield Breach(text, "hazards", index, column, ("component", "supplier"))
        if hazard.per_year > 12 * MAX_EVENTS_PER_MONTH:
            text = (
                f"{shown(hazard.per_year)} is over {MAX_EVENTS_PER_MONTH:,} events a month. Check the unit."
            )
            yield Breach(text, "hazards", index, "per_year")
        # One category may have a mild and a severe form, so only an exact repeat is a duplicate.
        earlier = seen.setdefault(
            (hazard.key, fold(hazard.category), hazard.per_year, hazard.mean_days), index
        )
        if earlier != index:
            text = f"the same hazard is listed twice for {shown(hazard.supplier)}. Remove or rename one."
            reads = ("component", "supplier", "per_year", "mean_days")
            yield Breach(text, "hazards", index, "category", reads, earlier)
