"""A case's settings and tables before they are checked together, and the items that they describe."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from pydantic import Field

from sourceplan.data.names import IMPLIED_PLANT, Key, fold
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.rules import chosen_rules, supports
from sourceplan.data.types.schema import (
    FINAL_ASSEMBLY,
    BomLine,
    CalendarRow,
    CaseSettings,
    Commitment,
    Discount,
    Forecast,
    Hazard,
    MonthlyRules,
    OpenOrder,
    Product,
    Stock,
    Supplier,
)


class CaseTables(CaseSettings):
    """The unchecked contents of a `Case`. The checks take this type, since they also run on faulty tables."""

    suppliers: tuple[Supplier, ...] = Field(description="The suppliers of each component, and the plants.")
    hazards: tuple[Hazard, ...] = Field(default=(), description="The disasters that can stop suppliers.")
    discounts: tuple[Discount, ...] = Field(default=(), description="Lower prices for larger orders.")
    products: tuple[Product, ...] = Field(default=(), description="What is sold, if not just one product.")
    bom: tuple[BomLine, ...] = Field(default=(), description="The bill of materials of the products.")
    forecast: tuple[Forecast, ...] = Field(default=(), description="The products' demand, month by month.")
    calendar: tuple[CalendarRow, ...] = Field(default=(), description="Closures and price changes, by date.")
    stock: tuple[Stock, ...] = Field(default=(), description="What is on hand today.")
    open_orders: tuple[OpenOrder, ...] = Field(default=(), description="What is on order today.")
    commitments: tuple[Commitment, ...] = Field(
        default=(), description="The yearly contracts that are on offer."
    )

    @property
    def monthly_rules(self) -> MonthlyRules:
        """The rules that the case follows: its `rules`, or by default those that its inputs call for."""
        return chosen_rules(self.rules, bool(self.products) or self.demand_cv is not None).name

    @property
    def rows(self) -> tuple[Supplier, ...]:
        """Every supplier and plant, with blank penalties filled, and then the plants that are implied."""
        return self._rows

    @cached_property
    def _rows(self) -> tuple[Supplier, ...]:
        rows = [*_with_plants_marked(self), *_implied_plants(self)]
        lost_sale = self.product_penalty or 0.0
        return tuple(
            row.model_copy(update={"penalty": lost_sale if row.is_plant else 0.0})
            if row.penalty is None
            else row
            for row in rows
        )

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the fields alone. Another process can derive the cached rows and chain again."""
        fields = {name: self.__dict__[name] for name in type(self).model_fields}
        return super().__getstate__() | {"__dict__": fields}


def lists_products(case: CaseTables) -> bool:
    """Whether the items come from a products table. If not, the case has one product, which its plants build."""
    return bool(case.products) and supports(case).chains


def from_today(case: CaseTables) -> bool:
    """Whether a run opens with the stock and open orders, and ends. If not, it has a warm-up, and its months repeat."""
    return case.horizon == "from-today" and supports(case).dates


def is_seasonal(case: CaseTables) -> bool:
    """Whether any hazard strikes in some months only."""
    return any(hazard.season for hazard in case.hazards)


def levers_of(case: CaseTables) -> tuple[Lever, ...]:
    """List the levers that a solve may choose. By default it has those that the case gives a use for."""
    if not supports(case).levers:
        return ()
    if case.levers is not None:
        return case.levers
    called_for = (
        case.calendar or from_today(case) or any(row.expedite_days is not None for row in case.suppliers)
    )
    return tuple(Lever) if called_for else (Lever.AHEAD,) * is_seasonal(case)


def rows_by_item(case: CaseTables, rows: Sequence[Supplier] | None = None) -> dict[str, list[int]]:
    """Map each item's folded name to the positions of its sources in `rows`, by default the suppliers table."""
    listed, found = lists_products(case), defaultdict(list)
    for index, row in enumerate(case.suppliers if rows is None else rows):
        found[fold(FINAL_ASSEMBLY if row.is_plant and not listed else row.component)].append(index)
    return dict(found)


def supplier_rows(case: CaseTables) -> list[int]:
    """Give the positions in `case.rows` of the sources of bought items, which leaves out the plants."""
    made = {fold(line.parent) for line in case.bom}
    return [n for n, row in enumerate(case.rows) if not row.is_plant and row.key[0] not in made]


def item_name(case: CaseTables, row: Supplier) -> str:
    """The name of the item that a row is a source of."""
    return FINAL_ASSEMBLY if row.is_plant and not lists_products(case) else row.component


def stock_limit(sources: Sequence[Supplier]) -> float:
    """Give the most safety stock of an item that has one stock: the sum of its sources' `max_stock`.

    One blank among them makes it infinite. The sources that count are the item's `open_rows`.
    """
    return math.fsum(math.inf if row.max_stock is None else row.max_stock for row in sources)


def firm_costs(case: CaseTables) -> dict[str, float]:
    """Map the folded name of each firm that has a monthly cost to that cost. Any of its rows may state it."""
    return {row.key[1]: row.firm_cost for row in case.suppliers if row.firm_cost}


def offers_by_source(case: CaseTables) -> dict[Key, list[Commitment]]:
    """Map each source that makes offers to those offers, in the order of their names."""
    found = defaultdict(list)
    for row in sorted(case.commitments, key=lambda row: fold(row.offer)):
        found[row.key].append(row)
    return dict(found)


def _with_plants_marked(case: CaseTables) -> Sequence[Supplier]:
    """Set each row's `stage` from the bill of materials, if there is one: an item with parts is made at plants."""
    if not lists_products(case):
        return case.suppliers
    made = {fold(line.parent) for line in case.bom}
    return [
        row.model_copy(update={"stage": stage})
        if (stage := "assembly" if row.key[0] in made else "component") != row.stage
        else row
        for row in case.suppliers
    ]


def _implied_plants(case: CaseTables) -> list[Supplier]:
    def free_plant(product: str, **limits: float | None) -> Supplier:
        plant = Supplier(component=product, supplier=IMPLIED_PLANT[1], unit_cost=0.0)
        return plant.model_copy(update=limits)

    if lists_products(case):
        without = {fold(line.parent) for line in case.bom} - {row.key[0] for row in case.suppliers}
        return [free_plant(p.product).replace(stage="assembly") for p in case.products if p.key in without]
    if any(row.is_plant for row in case.suppliers):
        return []
    if supports(case).unlimited_capacity:
        return [free_plant(FINAL_ASSEMBLY)]
    return [free_plant(FINAL_ASSEMBLY, capacity_mean=case.demand, max_stock=0.0)]
