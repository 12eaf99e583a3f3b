"""A case: the suppliers, their hazards and the demand to be met."""

from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from sourceplan.data import distributions
from sourceplan.data.checks.contracts import count_limits
from sourceplan.data.checks.rows import breaches
from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.fields import (
    CapacityDistribution,
    DurationDistribution,
    FailureDistribution,
    Label,
    Name,
    Regions,
    SupplierCount,
)
from sourceplan.data.frozen import Frozen
from sourceplan.data.limits import MAX_MONTHS, MAX_NUMBER
from sourceplan.data.names import IMPLIED_PLANT, Key, fold, key_of

if TYPE_CHECKING:
    import pandas as pd

FINAL_ASSEMBLY = IMPLIED_PLANT[0]
DAYS_PER_MONTH = 30

Accounting = Literal["balanced", "published"]
FailureModel = Literal["poisson", "ageing"]
PriceModel = Literal["independent", "market"]
Amount = Annotated[float, Field(ge=0, le=MAX_NUMBER)]
Positive = Annotated[float, Field(gt=0, le=MAX_NUMBER)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Spreads = dict[str, tuple[str, dict[str, distributions.Spread]]]
"""For each field that is a CV or a shape: the field that names its distribution, and the choices there."""


class Named(Frozen):
    """A record about one supplier or plant."""

    component: Name
    supplier: Name

    SPREADS: ClassVar[Spreads] = {}

    def spread(self, field: str) -> float:
        """`repair_cv`, `failure_shape` or `duration_cv`; if it is blank, its distribution's default."""
        chooser, family = self.SPREADS[field]
        value: float | None = getattr(self, field)
        return family[getattr(self, chooser)].default if value is None else value

    @property
    def key(self) -> Key:
        return key_of(self.component, self.supplier)


class Supplier(Named):
    """A supplier of one component, or an assembly plant. Quantities and money are per own unit."""

    capacity_mean: Amount
    unit_cost: Amount
    capacity_cv: Amount = 0.0
    mtbf_months: Positive | None = None
    mttr_days: Amount = 0.0
    yield_: Fraction = Field(default=1.0, alias="yield")
    holding_rate: Amount = 0.2
    penalty: Amount | None = None
    min_share: Fraction = 0.0
    max_share: Fraction = 1.0
    max_stock: Amount | None = None
    quantity: Positive = 1.0
    unit: str = ""
    stage: Literal["component", "assembly"] = "component"
    regions: Regions = Field(default=(), alias="region")
    fixed_cost: Amount = 0.0
    min_order: Amount = 0.0
    price_cv: Amount = 0.0
    capacity_distribution: CapacityDistribution | None = None
    """None stands for Normal up to a CV of 0.2, and Gamma above it."""
    repair_distribution: DurationDistribution = "exponential"
    repair_cv: Amount | None = None
    failure_distribution: FailureDistribution = "exponential"
    failure_shape: Positive | None = None

    SPREADS: ClassVar[Spreads] = {
        "capacity_cv": ("capacity_distribution", distributions.CAPACITY),
        "repair_cv": ("repair_distribution", distributions.DURATION),
        "failure_shape": ("failure_distribution", distributions.FAILURE),
    }

    def is_in(self, region: str) -> bool:
        return fold(region) in map(fold, self.regions)

    @property
    def is_plant(self) -> bool:
        return self.stage == "assembly" or fold(self.component) == fold(FINAL_ASSEMBLY)


class Hazard(Named):
    """A kind of disaster: `per_year` events of `mean_days` each, which take `severity` of the capacity.

    It names either one supplier, or a `region` whose suppliers it strikes on the same days.
    """

    component: Label = ""
    supplier: Label = ""
    region: Label = ""
    category: str = ""
    per_year: Amount
    mean_days: Amount
    severity: Fraction = 1.0
    duration_distribution: DurationDistribution = "exponential"
    duration_cv: Amount | None = None

    SPREADS: ClassVar[Spreads] = {"duration_cv": ("duration_distribution", distributions.DURATION)}

    def strikes(self, row: Supplier) -> bool:
        return row.is_in(self.region) if self.region else row.key == self.key


class Discount(Named):
    """The price of all units once the contracted monthly order, in its own unit, is `min_order` or more."""

    min_order: Amount
    unit_cost: Amount


class CaseSettings(Frozen):
    """The keys of `case.toml`."""

    name: str = "case"
    demand: Positive
    months: int = Field(default=12, ge=1, le=MAX_MONTHS)
    failure_model: FailureModel = "poisson"
    accounting: Accounting = "balanced"
    product_penalty: Amount | None = None
    currency: str = ""
    min_suppliers: SupplierCount = None
    max_suppliers: SupplierCount = None
    least_share: float = Field(default=0.05, gt=0, le=1)
    """The share from which a supplier counts towards `min_suppliers`."""
    price_model: PriceModel = "independent"


class Case(CaseSettings):
    """Everything that defines a sourcing problem. However it is built, it obeys `rules.breaches`."""

    suppliers: tuple[Supplier, ...]
    hazards: tuple[Hazard, ...] = ()
    discounts: tuple[Discount, ...] = ()
    warnings: tuple[str, ...] = ()
    """Likely slips that the reader noticed."""

    @model_validator(mode="after")
    def _obeys_the_rules(self) -> Self:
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

    def supplier_limits(self, component: str) -> tuple[int, int]:
        """The least and most suppliers of a component; of plants, for `Final Assembly`.

        With no limits that is 0 and the number of its rows. A supplier counts towards the least from
        `least_share` up, and towards the most with any share or stock.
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
        """The suppliers table, with every default filled in."""
        import pandas as pd

        stage = {True: "assembly", False: "component"}
        return pd.DataFrame(
            row.model_dump() | {"stage": stage[row.is_plant], "region": "; ".join(row.regions)}
            for row in self.suppliers
        )

    def hazards_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([row.model_dump() for row in self.hazards], columns=list(Hazard.model_fields))

    def discounts_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([row.model_dump() for row in self.discounts], columns=list(Discount.model_fields))

    def _repr_html_(self) -> str:
        summary = (
            f"demand {shown(self.demand)} a month for {self.months} months, "
            f"{self.failure_model} failures, {self.accounting} accounting"
        )
        tables = []
        for rows, frame in (
            (self.suppliers, self.to_frame()),
            (self.hazards, self.hazards_frame()),
            (self.discounts, self.discounts_frame()),
        ):
            if given := {name for row in rows for name in row.model_dump(exclude_unset=True)}:
                tables.append(frame[[name for name in frame.columns if name in given]])
        notes = [f"Defaults: {'; '.join(self.defaults)}."] if self.defaults else []
        notes += [f"Warning: {warning}" for warning in self.warnings]
        return "".join(
            [
                f"<p><b>{escape(self.name)}</b>: {summary}</p>",
                *(table.fillna("").to_html(index=False, max_rows=60) for table in tables),
                *(f"<p>{escape(note)}</p>" for note in notes),
            ]
        )
