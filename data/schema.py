"""The records that a case is made of: suppliers, hazards, discounts and settings."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from sourceplan.data import distributions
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
