"""A case: the suppliers, their hazards and the demand to be met."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from sourceplan.data.names import Key, fold, key_of

FINAL_ASSEMBLY = "Final Assembly"
DAYS_PER_MONTH = 30

Accounting = Literal["balanced", "published"]
FailureModel = Literal["poisson", "ageing"]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]


class Frozen(BaseModel):
    """An immutable record that refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_by_name=True, serialize_by_alias=True
    )

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**{**{name: getattr(self, name) for name in self.model_fields_set}, **changes})


class Named(Frozen):
    """A record about one supplier or plant."""

    component: Name
    supplier: Name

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

    @property
    def is_plant(self) -> bool:
        return self.stage == "assembly" or fold(self.component) == fold(FINAL_ASSEMBLY)


class Hazard(Named):
    """A kind of disaster that stops one supplier: `per_year` events of `mean_days` each."""

    category: str = ""
    per_year: Amount
    mean_days: Amount


class Case(Frozen):
    """Everything that defines a sourcing problem."""

    name: str = "case"
    demand: Positive
    months: int = Field(default=12, ge=1)
    failure_model: FailureModel = "poisson"
    accounting: Accounting = "balanced"
    product_penalty: Amount | None = None
    currency: str = ""
    suppliers: tuple[Supplier, ...]
    hazards: tuple[Hazard, ...] = ()
    warnings: tuple[str, ...] = ()
    """Likely slips that the reader noticed."""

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
                    supplier="Assembly",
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
    def defaults(self) -> tuple[str, ...]:
        """A short phrase for each default that stands in for something the user left out."""
        settings = [
            f"{name} = {getattr(self, name)}"
            for name in ("months", "failure_model", "accounting")
            if name not in self.model_fields_set
        ]
        return tuple(settings)
