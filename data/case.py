"""A case: the suppliers, their hazards and the demand to be met."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, model_validator

from sourceplan.data.checks.contracts import count_limits
from sourceplan.data.checks.rows import breaches
from sourceplan.data.display import notebook_html, table_of
from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.names import IMPLIED_PLANT, fold
from sourceplan.data.schema import (
    DAYS_PER_MONTH,
    FINAL_ASSEMBLY,
    Accounting,
    Amount,
    CaseSettings,
    Discount,
    FailureModel,
    Fraction,
    Hazard,
    Named,
    Positive,
    PriceModel,
    Supplier,
)

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "DAYS_PER_MONTH",
    "FINAL_ASSEMBLY",
    "Accounting",
    "Amount",
    "Case",
    "CaseSettings",
    "Discount",
    "FailureModel",
    "Fraction",
    "Hazard",
    "Named",
    "Positive",
    "PriceModel",
    "Supplier",
]


class Case(CaseSettings):
    """Everything that defines a sourcing problem. However it is built, it has passed every check."""

    suppliers: tuple[Supplier, ...] = Field(description="The suppliers of each component, and the plants.")
    hazards: tuple[Hazard, ...] = Field(default=(), description="The disasters that can stop suppliers.")
    discounts: tuple[Discount, ...] = Field(default=(), description="Lower prices for larger orders.")
    warnings: tuple[str, ...] = Field(default=(), description="Likely slips that the reader noticed.")

    @model_validator(mode="after")
    def _run_checks(self) -> Self:
        problems = []
        for breach in breaches(self, self.suppliers, self.hazards, self.discounts):
            place = breach.table
            if breach.index is not None:
                row = getattr(self, breach.table)[breach.index]
                place += f"[{breach.index}] ({' / '.join(filter(None, (row.component, row.supplier))) or row.region})"
            problems.append(Mistake(breach.text, place, column=breach.column))
        if problems:
            raise InputError(problems)
        return self

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        return self.replace(**update) if update else super().model_copy(deep=deep)

    @property
    def rows(self) -> tuple[Supplier, ...]:
        """Every supplier and plant, with blank penalties filled and the implied plant if none is given.

        Built on each call: keep it in a variable inside loops.
        """
        rows = self.suppliers
        if not any(row.is_plant for row in rows):
            rows += (
                Supplier(
                    component=FINAL_ASSEMBLY,
                    supplier=IMPLIED_PLANT[1],
                    capacity_mean=self.demand,
                    unit_cost=0.0,
                    max_stock=0.0,
                ),
            )
        return tuple(
            row.model_copy(update={"penalty": self.product_penalty if row.is_plant else 0.0})
            if row.penalty is None
            else row
            for row in rows
        )

    @property
    def monthly_demand(self) -> float:
        """The demand for all products together, in an average month."""
        return self.demand

    def supplier_limits(self, component: str) -> tuple[int, int]:
        """Give the limits on the number of a component's suppliers.

        Parameters
        ----------
        component : str
            The component, or `Final Assembly` for the plants.

        Returns
        -------
        (int, int)
            The least and the most; with no limits, 0 and the number of its rows. A supplier counts towards
            the least from `least_share` up, and towards the most with any share or stock.
        """
        named = [row for row in self.suppliers if row.key[0] == fold(component)]
        if not named and fold(component) != fold(FINAL_ASSEMBLY):
            raise InputError(f"{shown(component)} is not a component in the case.")
        rows = [row for row in named if not row.is_plant] or [row for row in self.rows if row.is_plant]
        return count_limits(self, rows)

    @property
    def defaults(self) -> tuple[str, ...]:
        """A short phrase for each default that stands in for something the user left out."""
        keys = ["months", "failure_model", "accounting"]
        keys += ["least_share"] * bool(self.min_suppliers)
        keys += ["price_model"] * any(row.price_cv for row in self.suppliers)
        phrases = [f"{name} = {getattr(self, name)}" for name in keys if name not in self.model_fields_set]

        def note(phrase: str, left_out: list[bool], rows: str = "rows") -> None:
            if any(left_out):
                count = f"all {rows}" if all(left_out) else f"{sum(left_out)} of {len(left_out)} {rows}"
                phrases.append(f"{phrase} ({count})")

        for name in ("capacity_cv", "yield_", "holding_rate", "min_share", "max_share", "quantity"):
            field = Supplier.model_fields[name]
            left_out = [name not in row.model_fields_set for row in self.suppliers]
            note(f"{field.alias or name} = {shown(field.default)}", left_out)
        phrases += dict.fromkeys(
            f"{name} = {shown(row.spread(name))} where {chooser} is {getattr(row, chooser)}"
            for row in (*self.suppliers, *self.hazards)
            for name, (chooser, family) in row.SPREADS.items()
            if getattr(row, name) is None and (its := family[getattr(row, chooser)]).least < its.most
        )
        note("no mtbf_months: never fails", [row.mtbf_months is None for row in self.suppliers])
        note("no max_stock: up to the whole horizon's demand", [r.max_stock is None for r in self.suppliers])
        note("penalty = 0", [row.penalty is None for row in self.suppliers if not row.is_plant], "suppliers")
        plants = [row.penalty is None for row in self.suppliers if row.is_plant]
        penalty = f"penalty = product_penalty, {shown(self.product_penalty)}"
        note(penalty, plants, "plants")
        if not plants:
            phrases.append(f"no plant rows: one free, reliable plant with no stock and {penalty}")
        return tuple(phrases)

    def to_frame(self) -> "pd.DataFrame":
        """Give the suppliers as a table.

        Returns
        -------
        DataFrame
            A row for each supplier and plant, with every default filled in.
        """
        import pandas as pd

        stage = {True: "assembly", False: "component"}
        return pd.DataFrame(
            row.model_dump() | {"stage": stage[row.is_plant], "region": "; ".join(row.regions)}
            for row in self.suppliers
        )

    def hazards_frame(self) -> "pd.DataFrame":
        """Give the hazards as a table.

        Returns
        -------
        DataFrame
            A row for each hazard.
        """
        import pandas as pd

        return pd.DataFrame([row.model_dump() for row in self.hazards], columns=list(Hazard.model_fields))

    def discounts_frame(self) -> "pd.DataFrame":
        """Give the discounts as a table.

        Returns
        -------
        DataFrame
            A row for each discount.
        """
        import pandas as pd

        return pd.DataFrame([row.model_dump() for row in self.discounts], columns=list(Discount.model_fields))

    def _summary(self) -> str:
        return (
            f"demand {shown(self.demand)} a month for {self.months} months, "
            f"{self.failure_model} failures, {self.accounting} accounting"
        )

    def __repr__(self) -> str:
        counts = (
            f"{name}: {len(getattr(self, name)):,}"
            for name in ("suppliers", "hazards", "discounts", "warnings")
        )
        return f"<Case {shown(self.name)}: {self._summary()}; {', '.join(counts)}>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        tables = []
        for rows, frame in (
            (self.suppliers, self.to_frame()),
            (self.hazards, self.hazards_frame()),
            (self.discounts, self.discounts_frame()),
        ):
            if given := {name for row in rows for name in row.model_dump(exclude_unset=True)}:
                tables.append(table_of(frame[[name for name in frame.columns if name in given]], shown))
        notes = [f"Defaults: {'; '.join(self.defaults)}."] if self.defaults else []
        notes += [f"Warning: {warning}" for warning in self.warnings]
        return notebook_html([f"{self.name}: {self._summary()}", *tables, *notes])
