"""A case: the suppliers, their hazards and the demand to be met."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, model_validator

from sourceplan.data.cautions import Caution
from sourceplan.data.display import notebook_html, table_of
from sourceplan.data.errors import Breach, InputError, Mistake, as_caution, shown
from sourceplan.data.names import fold
from sourceplan.data.phrases import some
from sourceplan.data.types.calendar import forecast_weeks
from sourceplan.data.types.case_tables import CaseTables, from_today, lists_products, rows_by_item
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.checks.contracts import count_limits
from sourceplan.data.types.checks.rows import breaches
from sourceplan.data.types.checks.rule_warnings import rule_warnings
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import (
    FINAL_ASSEMBLY,
    RECORD_TYPES,
    WHOLE_FIRM,
    Supplier,
    descriptions,
)
from sourceplan.data.types.spans import spelt

if TYPE_CHECKING:
    import pandas as pd


_MOST_LISTED = 40


class Case(CaseTables):
    """Everything that defines a sourcing problem. Every case has passed every check, however it was built."""

    warnings: tuple[Caution, ...] = Field(default=(), description="Likely slips that the reader noticed.")
    ignored_columns: tuple[str, ...] = Field(
        default=(),
        description="Each column that was not read, as its heading and then its table in brackets.",
    )

    @model_validator(mode="after")
    def _run_checks(self) -> Self:
        if problems := [self._placed(breach) for breach in breaches(self)]:
            raise InputError(problems)
        if self.forecast and lists_products(self) and "months" not in self.model_fields_set:
            # Bypass pydantic, so that `months` still counts as a default and follows a new forecast.
            self.__dict__["months"] = max(entry.month for entry in self.forecast)
        unsaid = [found for found in rule_warnings(self) if not any(_says(w, found) for w in self.warnings)]
        self.__dict__["warnings"] = (*self.warnings, *(as_caution(self._placed(found)) for found in unsaid))
        return self

    def replace(self, **changes: Any) -> Self:
        """Make a copy with some fields changed.

        Parameters
        ----------
        **changes
            The new value of each field, by its name.

        Returns
        -------
        Case
            The copy, checked like a new case. Its warnings about unused inputs are those that still hold.
        """
        changed = super().replace(**changes)
        may_go = self.warnings and changes.keys() - {"warnings", "ignored_columns"}
        if may_go and (gone := set(rule_warnings(self)) - set(rule_warnings(changed))):
            kept = [w for w in changed.warnings if not any(_says(w, found) for found in gone)]
            return super(Case, changed).replace(warnings=kept)
        return changed

    def _placed(self, breach: Breach) -> Mistake:
        place = breach.table
        if breach.index is not None:
            row = getattr(self, breach.table)[breach.index]
            names = (
                getattr(row, name, "") for name in ("product", "parent", "component", "item", "supplier")
            )
            place += f"[{breach.index}] ({' / '.join(filter(None, names)) or getattr(row, 'region', '')})"
        return Mistake(breach.text, place, column=breach.column)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        return self.replace(**update) if update else super().model_copy(deep=deep)

    @property
    def monthly_demand(self) -> float:
        """The demand for all products together, in an average month."""
        if lists_products(self):
            return math.fsum(item.mean_use for item in chain_of(self).product_items)
        assert self.demand is not None
        return self.demand

    @property
    def warm_up_months(self) -> int:
        """The months that are simulated before the first that is counted. The thesis's rules have none."""
        if not supports(self).lead_times or from_today(self):
            return 0
        return chain_of(self).default_warm_up if self.warm_up is None else self.warm_up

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
        found = rows_by_item(self, rows).get(fold(component))
        if found is None and any(row.key[0] == fold(component) for row in rows):
            found = rows_by_item(self, rows)[fold(FINAL_ASSEMBLY)]
        if found is None:
            raise InputError(f"{shown(component)} is not a component in the case.")
        return count_limits(self, [rows[index] for index in found])

    @property
    def defaults(self) -> tuple[str, ...]:
        """A short phrase for each default that stands in for something the user left out."""
        rules, rows = supports(self), self.suppliers
        keys = ["months", "failure_model"] + ["accounting"] * rules.accountings
        keys += ["least_share"] * bool(self.min_suppliers)
        keys += ["price_model"] * any(row.price_cv for row in rows)
        phrases = [f"{name} = {getattr(self, name)}" for name in keys if name not in self.model_fields_set]

        def note(phrase: str, left_out: list[bool], noun: str = "rows") -> None:
            if any(left_out):
                count = f"all {noun}" if all(left_out) else f"{sum(left_out)} of {len(left_out)} {noun}"
                phrases.append(f"{phrase} ({count})")

        names = ["capacity_cv", "yield_", "holding_rate", "min_share", "max_share"]
        names += [] if lists_products(self) else ["quantity"]
        names += ["lead_time_days", "lead_time_sd_days"] * rules.lead_times + ["rush_premium"] * rules.backups
        for name in names:
            field = Supplier.model_fields[name]
            left_out = [name not in row.model_fields_set for row in rows]
            note(f"{field.alias or name} = {shown(field.default)}", left_out)
        phrases += dict.fromkeys(
            f"{name} = {shown(row.spread(name))} where {chooser} is {getattr(row, chooser)}"
            for row in (*rows, *self.hazards)
            for name, (chooser, family) in row.SPREADS.items()
            if getattr(row, name) is None and (its := family[getattr(row, chooser)]).least < its.most
        )
        note("no mtbf_months: never fails", [row.mtbf_months is None for row in rows])
        if rules.unlimited_capacity:
            note("no capacity_mean: no limit", [row.capacity_mean is None for row in rows])
        if rules.backups:
            unbounded = [row.backup_capacity is None and row.flexibility is None for row in rows]
            note("no backup_capacity or flexibility: takes over orders up to its capacity", unbounded)
        most = "up to the whole horizon's demand" if rules.stock_by_source else "no limit on its item's stock"
        note(f"no max_stock: {most}", [row.max_stock is None for row in rows])
        if rules.chains:
            steady = [not item.has_random_demand for item in chain_of(self).product_items]
            note("demand_cv = 0", steady, "products")
            if self.warm_up is None and not from_today(self):
                phrases.append(f"warm_up = {self.warm_up_months}")
            if from_today(self):
                phrases += [f"today = start, {self.start}"] * bool(self.start and not self.today)
                phrases += ["no open orders: nothing is on its way"] * (not self.open_orders)
            if implied := [shown(row.component) for row in self.rows[len(rows) :]]:
                phrases.append(f"no plant rows for {some(implied, 3)}: one free plant with no limit")
            return tuple(phrases)
        note("penalty = 0", [row.penalty is None for row in rows if not row.is_plant], "suppliers")
        plants = [row.penalty is None for row in rows if row.is_plant]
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
        frame = self._frame("hazards")
        frame.loc[(frame["component"] == "") & (frame["supplier"] != ""), "component"] = WHOLE_FIRM
        return frame

    def discounts_frame(self) -> "pd.DataFrame":
        """Give the discounts as a table.

        Returns
        -------
        DataFrame
            A row for each discount.
        """
        return self._frame("discounts")

    def products_frame(self) -> "pd.DataFrame":
        """Give the products as a table.

        Returns
        -------
        DataFrame
            A row for each product of the products table.
        """
        return self._frame("products")

    def bom_frame(self) -> "pd.DataFrame":
        """Give the bill of materials as a table.

        Returns
        -------
        DataFrame
            A row for each of its lines.
        """
        return self._frame("bom")

    def forecast_frame(self) -> "pd.DataFrame":
        """Give the forecast as a table.

        Returns
        -------
        DataFrame
            A row for each product and month, or for each product and week.
        """
        return self._frame("forecast")[["product", "week" if forecast_weeks(self) else "month", "demand"]]

    def calendar_frame(self) -> "pd.DataFrame":
        """Give the calendar as a table.

        Returns
        -------
        DataFrame
            A row for each closure and change of price. A day of every year is text, such as `1 Feb`.
        """
        frame = self._frame("calendar")
        for column in ("from", "to"):
            frame[column] = [spelt(day) if isinstance(day, str) else day for day in frame[column]]
        return frame

    def stock_frame(self) -> "pd.DataFrame":
        """Give the stock on hand as a table.

        Returns
        -------
        DataFrame
            A row for each row of stock that was read.
        """
        return self._frame("stock")

    def open_orders_frame(self) -> "pd.DataFrame":
        """Give the open orders as a table.

        Returns
        -------
        DataFrame
            A row for each line, with what is still to be delivered.
        """
        return self._frame("open_orders")

    def commitments_frame(self) -> "pd.DataFrame":
        """Give the commitments as a table.

        Returns
        -------
        DataFrame
            A row for each offer.
        """
        return self._frame("commitments")

    def _frame(self, table: str) -> "pd.DataFrame":
        import pandas as pd

        rows = [row.model_dump() for row in getattr(self, table)]
        return pd.DataFrame(rows, columns=list(descriptions(RECORD_TYPES[table])))

    def _summary(self) -> str:
        rules = (
            f"{self.accounting} accounting" if supports(self).accountings else f"{self.monthly_rules} rules"
        )
        return (
            f"demand {shown(self.monthly_demand)} a month for {self.months} months, "
            f"{self.failure_model} failures, {rules}"
        )

    def __repr__(self) -> str:
        counts = (
            f"{name}: {len(getattr(self, name)):,}"
            for name in (*RECORD_TYPES, "warnings")
            if getattr(self, name) or name in ("suppliers", "hazards", "discounts", "warnings")
        )
        return f"<Case {shown(self.name)}: {self._summary()}; {', '.join(counts)}>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        tables = []
        for table in RECORD_TYPES:
            frame = self.to_frame() if table == "suppliers" else self._frame(table)
            if given := {name for row in getattr(self, table) for name in row.model_dump(exclude_unset=True)}:
                tables.append(table_of(frame[[name for name in frame.columns if name in given]], shown))
        notes = [f"Defaults: {'; '.join(self.defaults)}."] if self.defaults else []
        notes += self.ignored_notes
        notes += [f"Warning: {warning}" for warning in self.warnings]
        return notebook_html([f"{self.name}: {self._summary()}", *tables, *notes])


def _says(warning: str, found: Breach) -> bool:
    """Whether a warning reports this finding, whatever file and row it names.

    This goes by the words, since the warnings of a stored case come back with no code.
    """
    return warning.endswith(found.text) and (found.column or "") in warning.removesuffix(found.text).lower()
