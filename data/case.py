"""A case: the suppliers, their hazards and the demand to be met."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, model_validator

from sourceplan.data.case_tables import CaseTables, lists_products, stages
from sourceplan.data.chain import Chain, chain_of
from sourceplan.data.checks.contracts import count_limits
from sourceplan.data.checks.rows import breaches
from sourceplan.data.display import notebook_html, table_of
from sourceplan.data.errors import Breach, InputError, Mistake, shown
from sourceplan.data.names import fold
from sourceplan.data.schema import (
    DAYS_PER_MONTH,
    FINAL_ASSEMBLY,
    Accounting,
    Amount,
    BomLine,
    CaseSettings,
    Discount,
    FailureModel,
    Forecast,
    Fraction,
    Hazard,
    Named,
    Positive,
    PriceModel,
    Product,
    Supplier,
)

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "DAYS_PER_MONTH",
    "FINAL_ASSEMBLY",
    "Accounting",
    "Amount",
    "BomLine",
    "Case",
    "CaseSettings",
    "Discount",
    "FailureModel",
    "Forecast",
    "Fraction",
    "Hazard",
    "Named",
    "Positive",
    "PriceModel",
    "Product",
    "Supplier",
]

_MOST_LISTED = 40


class Case(CaseTables):
    """Everything that defines a sourcing problem. However it is built, it has passed every check."""

    warnings: tuple[str, ...] = Field(default=(), description="Likely slips that the reader noticed.")
    ignored_columns: tuple[str, ...] = Field(
        default=(),
        description="Each column that was not read, as its heading and then its table in brackets.",
    )

    @model_validator(mode="after")
    def _run_checks(self) -> Self:
        if problems := [self._placed(breach) for breach in breaches(self)]:
            raise InputError(problems)
        if self.forecast and lists_products(self) and "months" not in self.model_fields_set:
            # Set behind pydantic's back, so that it still counts as a default and follows a new forecast.
            self.__dict__["months"] = max(entry.month for entry in self.forecast)
        return self

    def _placed(self, breach: Breach) -> Mistake:
        place = breach.table
        if breach.index is not None:
            row = getattr(self, breach.table)[breach.index]
            names = (getattr(row, name, "") for name in ("product", "parent", "component", "supplier"))
            place += f"[{breach.index}] ({' / '.join(filter(None, names)) or row.region})"
        return Mistake(breach.text, place, column=breach.column)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        return self.replace(**update) if update else super().model_copy(deep=deep)

    @cached_property
    def _chain(self) -> Chain:
        return chain_of(self)

    @property
    def monthly_demand(self) -> float:
        """The demand for all products together, in an average month."""
        if lists_products(self):
            return math.fsum(self._chain.items[n].mean_use for n in self._chain.products)
        assert self.demand is not None
        return self.demand

    @property
    def warm_up_months(self) -> int:
        """The months that are simulated before the first that is counted. The thesis's rules have none."""
        if self.monthly_rules == "thesis":
            return 0
        return self._chain.default_warm_up if self.warm_up is None else self.warm_up

    @property
    def simulated_months(self) -> int:
        """The length of a scenario: the warm-up, and then the counted months."""
        return self.warm_up_months + self.months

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
        rows = self.rows
        found = stages(self, rows).get(fold(component))
        if found is None and any(row.key[0] == fold(component) for row in rows):
            found = stages(self, rows)[fold(FINAL_ASSEMBLY)]
        if found is None:
            raise InputError(f"{shown(component)} is not a component in the case.")
        return count_limits(self, [rows[index] for index in found])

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

    @property
    def ignored_notes(self) -> list[str]:
        """A sentence that lists the ignored columns, if there are any."""
        listed, more = self.ignored_columns[:_MOST_LISTED], len(self.ignored_columns) - _MOST_LISTED
        rest = f", and {more:,} more" if more > 0 else ""
        return [f"Columns that were not read: {', '.join(listed)}{rest}."] if listed else []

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
            f"demand {shown(self.monthly_demand)} a month for {self.months} months, "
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
        notes += self.ignored_notes
        notes += [f"Warning: {warning}" for warning in self.warnings]
        return notebook_html([f"{self.name}: {self._summary()}", *tables, *notes])
