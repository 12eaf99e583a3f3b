"""The records that cases and plans are made of. A field's description is also its note in a workbook."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self, TypedDict

from pydantic import BeforeValidator, Field, model_validator

from sourceplan.data.limits import MAX_CV, MAX_LEAD_DAYS, MAX_MONTHS, MAX_NUMBER
from sourceplan.data.names import IMPLIED_PLANT, Key, fold, key_of
from sourceplan.data.types.distributions import CAPACITY, DEMAND, DURATION, FAILURE, Spread, listed
from sourceplan.data.types.fields import (
    DATE_OR_PERIOD,
    CapacityDistribution,
    DemandDistribution,
    DurationDistribution,
    FailureDistribution,
    Label,
    Name,
    RebateBasis,
    Regions,
    SupplierCount,
    YesOrNo,
)
from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.levers import Levers, with_ahead_gathered
from sourceplan.data.types.months import season_name

FINAL_ASSEMBLY = IMPLIED_PLANT[0]
DAYS_PER_MONTH = 30
MAX_WEEKS = MAX_MONTHS * 52 // 12
WHOLE_FIRM = "*"
"""The component that a table of hazards writes for a hazard that strikes all of a supplier's rows."""
NO_OFFER = "unsigned"
"""What a table of locks writes in its `offer` column to sign none, since a blank cell locks nothing."""
SHARE_TOLERANCE = 0.005
"""The sum of an item's shares may miss 1 by this much, since users round their plans."""

Accounting = Literal["balanced", "published"]
FailureModel = Literal["poisson", "ageing"]
Horizon = Literal["repeating", "from-today"]
MonthlyRules = Literal["thesis", "replenishment"]
Period = Literal["month", "week"]
PriceModel = Literal["independent", "market"]
Amount = Annotated[float, Field(ge=0, le=MAX_NUMBER)]
Signed = Annotated[float, Field(ge=-MAX_NUMBER, le=MAX_NUMBER)]
Positive = Annotated[float, Field(gt=0, le=MAX_NUMBER)]
Fraction = Annotated[float, Field(ge=0, le=1)]
LeadDays = Annotated[float, Field(ge=0, le=MAX_LEAD_DAYS)]
YearlyDay = Annotated[str, Field(pattern=r"^\d\d-\d\d$")]
"""A day of every year, as month and day: `02-24`."""
Spreads = dict[str, tuple[str, dict[str, Spread]]]
"""Each field that holds a CV or a shape, with the field that names its distribution and the choices for it."""


class Named(Frozen):
    """A record about one supplier or plant."""

    component: Name = Field(
        description="The item that is bought or made; Final Assembly for a plant of the one product."
    )
    supplier: Name = Field(description="The name of the supplier or plant.")

    SPREADS: ClassVar[Spreads] = {}

    def spread(self, field: str) -> float:
        """The value of `repair_cv`, `failure_shape` or `duration_cv`, or its distribution's default if blank."""
        chooser, family = self.SPREADS[field]
        value: float | None = getattr(self, field)
        return family[getattr(self, chooser)].default if value is None else value

    @property
    def key(self) -> Key:
        return key_of(self.component, self.supplier)


class Supplier(Named):
    """A supplier of one component, or an assembly plant. Quantities and money are per own unit."""

    capacity_mean: Amount | None = Field(
        default=None,
        description="Mean capacity a month before failures and scrap, in its own unit. "
        "Blank, under the replenishment rules: no limit.",
    )
    unit_cost: Amount = Field(description="The price of one unit; for a plant, the cost of assembly alone.")
    capacity_cv: Amount = Field(
        default=0.0, description="Standard deviation of monthly capacity over its mean. Blank: 0."
    )
    mtbf_months: Positive | None = Field(
        default=None,
        description="Mean months from one failure to the next. Blank or 0, with mttr_days the same: never fails.",
    )
    mttr_days: Amount = Field(
        default=0.0, description="Mean days that a failure lasts. Give it with mtbf_months."
    )
    yield_: Fraction = Field(
        default=1.0, alias="yield", description="The fraction of output that is good. Blank: 1."
    )
    holding_rate: Amount = Field(
        default=0.2, description="Yearly cost of holding stock, over its value. Blank: 0.2."
    )
    penalty: Amount | None = Field(
        default=None,
        description="Cost of each unit short (blank: 0); for a plant, the price lost with a sale, "
        "not the margin (blank: product_penalty).",
    )
    min_share: Fraction = Field(default=0.0, description="The least share of its item's orders. Blank: 0.")
    max_share: Fraction = Field(default=1.0, description="The greatest share of its item's orders. Blank: 1.")
    max_stock: Amount | None = Field(
        default=None,
        description="The most base stock it may hold, in its own unit. Blank: the horizon's demand. "
        "Under the replenishment rules an item's rows add up, and one blank means no limit.",
    )
    quantity: Positive = Field(default=1.0, description="Units of the component in one product. Blank: 1.")
    unit: str = Field(
        default="", description="The unit of the row's price and quantities, such as kg or Box of 12."
    )
    stage: Literal["component", "assembly"] = Field(
        default="component", description="assembly for a plant; otherwise component or blank."
    )
    regions: Regions = Field(
        default=(),
        alias="region",
        description="The regions whose hazards strike it, separated by semicolons, commas or pipes.",
    )
    fixed_cost: Amount = Field(
        default=0.0, description="Paid each month if it has a share, holds stock or stands by. Blank: 0."
    )
    min_order: Amount = Field(
        default=0.0, description="The least monthly order if it is used at all, in its own unit. Blank: 0."
    )
    price_cv: Amount = Field(
        default=0.0, description="Standard deviation of the monthly price over its mean. Blank: 0."
    )
    capacity_distribution: CapacityDistribution | None = Field(
        default=None, description=f"One of {listed(CAPACITY)}. Blank: normal up to a CV of 0.2, then gamma."
    )
    repair_distribution: DurationDistribution = Field(
        default="exponential", description=f"One of {listed(DURATION)}. Blank: exponential."
    )
    repair_cv: Amount | None = Field(
        default=None, description="Standard deviation of a lognormal repair time over its mean. Blank: 1."
    )
    failure_distribution: FailureDistribution = Field(
        default="exponential", description=f"One of {listed(FAILURE)}. Blank: exponential."
    )
    failure_shape: Positive | None = Field(
        default=None, description="The Weibull shape: above 1 for wear. Blank: 2."
    )
    lead_time_days: LeadDays = Field(default=0.0, description="Mean days from order to arrival. Blank: 0.")
    lead_time_sd_days: LeadDays = Field(
        default=0.0, description="Standard deviation of the lead time, in days. Blank: 0."
    )
    backup_capacity: Amount | None = Field(
        default=None,
        description="Units a month that it takes over from others at short notice. "
        "With flexibility blank too: all its spare capacity.",
    )
    flexibility: Amount | None = Field(
        default=None,
        description="What it takes over at short notice, as a fraction of its mean regular order. "
        "It adds to backup_capacity.",
    )
    rush_premium: Amount = Field(
        default=0.0, description="The surcharge on units taken over, as a fraction of the price. Blank: 0."
    )
    expedite_days: LeadDays | None = Field(
        default=None,
        description="Days from order to arrival by its fast lane, such as air freight. Blank: its lead time.",
    )
    expedite_premium: Amount | None = Field(
        default=None,
        description="The surcharge on units by its fast lane, as a fraction of the price. Blank: its rush_premium.",
    )
    expedite_lot_size: Amount = Field(
        default=0.0, description="The least that one order by its fast lane can be for. Blank: 0."
    )
    expedite_pack_size: Amount = Field(
        default=0.0, description="An order by its fast lane is a multiple of this. Blank: its pack_size."
    )
    expedite_owned_days: LeadDays | None = Field(
        default=None, description="The owned_days of its fast lane. Blank: the same, as far as that takes."
    )
    mode: Label = Field(
        default="",
        description="How its goods travel, such as Sea. Two rows of one source that differ in it are its ordinary "
        "lane, which is the cheaper, and its fast lane.",
    )
    expedite_mode: Label = Field(default="", description="What its fast lane is called, such as Air.")
    line: Label = Field(
        default="",
        description="Plants that name the same line share one capacity. Each states the whole line's figures, "
        "and a hazard or a change of one applies to all.",
    )
    lot_size: Amount = Field(
        default=0.0,
        description="The least that one order can be for. It need not be ordered every month. Blank: 0.",
    )
    pack_size: Amount = Field(
        default=0.0, description="An order is rounded up to a multiple of this. Blank: any amount."
    )
    owned_days: LeadDays = Field(
        default=0.0,
        description="The days of its lead time in which the goods are yours, and so are held as stock. Blank: 0.",
    )
    shelf_life_days: Positive | None = Field(
        default=None,
        description="Safety stock and one lot together may come to so many days' use. "
        "Blank: the shortest on its item's other rows, or no limit.",
    )
    storage: Amount | None = Field(
        default=None,
        description="The room for its item on hand. One value serves all the item's rows. Blank: no limit.",
    )
    overflow_cost: Amount | None = Field(
        default=None,
        description="The cost a month of each unit of its item beyond the storage, on top of holding it. "
        "Blank: the storage limits the safety stock.",
    )
    firm_cost: Amount | None = Field(
        default=None,
        description="Paid each month, once, if any row of this supplier is used. Blank: as on its other rows, or 0.",
    )
    duty_rate: Amount = Field(default=0.0, description="Import duty, as a fraction of the price. Blank: 0.")
    freight_per_unit: Amount = Field(
        default=0.0, description="The cost of shipping one unit, which bears no duty. Blank: 0."
    )
    current_share: Fraction | None = Field(
        default=None, description="Its share of the orders today, which a solve compares with the best plan."
    )
    current_stock: Amount | None = Field(
        default=None,
        description="The safety stock in force today, in its own unit, and not the stock on hand.",
    )
    item_code: Label = Field(default="", description="The item's number in your ERP.")
    supplier_code: Label = Field(default="", description="The supplier's number in your ERP.")
    first_priced: date | None = Field(default=None, description="For the ERP: its first price's valid_from.")
    last_priced: date | None = Field(default=None, description="For the ERP: its last price's valid_to.")

    SPREADS: ClassVar[Spreads] = {
        "capacity_cv": ("capacity_distribution", CAPACITY),
        "repair_cv": ("repair_distribution", DURATION),
        "failure_shape": ("failure_distribution", FAILURE),
    }

    def replace(self, **changes: Any) -> Self:
        """Make a copy with some fields changed.

        Parameters
        ----------
        **changes
            The new value of each field, by its name.

        Returns
        -------
        Supplier
            The copy, checked like a new record. A new lead time that is shorter than its fast lane's is that too.
        """
        changed = super().replace(**changes)
        if changes.keys() & {"lead_time_days", "expedite_days"} == {"lead_time_days"} and self.expedite_days:
            return changed.replace(expedite_days=min(self.expedite_days, changed.lead_time_days))
        return changed

    def landed(self, price: float) -> float:
        """The cost of a unit that is bought at `price`, with duty and freight."""
        return price * (1 + self.duty_rate) + self.freight_per_unit

    @property
    def landed_cost(self) -> float:
        """The `unit_cost` with duty and freight: the list price that every plan is costed at."""
        return self.landed(self.unit_cost)

    @property
    def fast_days(self) -> float:
        """The lead time of its fast lane, which is its ordinary lane unless it has `expedite_days`."""
        return self.lead_time_days if self.expedite_days is None else self.expedite_days

    @property
    def fast_premium(self) -> float:
        """The surcharge on its fast lane."""
        return self.rush_premium if self.expedite_premium is None else self.expedite_premium

    @property
    def least_order(self) -> float:
        """The least that one regular order comes to: its lot, in whole packs."""
        if not self.pack_size:
            return self.lot_size
        return self.pack_size * max(math.ceil(round(self.lot_size / self.pack_size, 9)), 1)

    @property
    def takes_orders(self) -> bool:
        """Whether the source has any capacity, and may be given a share or re-routed orders."""
        takes_over = self.backup_capacity or (self.backup_capacity is None and self.flexibility is None)
        return self.capacity_mean != 0 and self.yield_ > 0 and bool(self.max_share or takes_over)

    def is_in(self, region: str) -> bool:
        """Whether the source lies in the named region, in any letter case."""
        return fold(region) in map(fold, self.regions)

    @property
    def is_plant(self) -> bool:
        """Whether the source is a plant, which assembles its item, and not a supplier."""
        return self.stage == "assembly" or fold(self.component) == fold(FINAL_ASSEMBLY)


class Hazard(Named):
    """A kind of disaster: `per_year` events of `mean_days` each, which take `severity` of the capacity.

    A hazard names one supplier of a component, a whole firm, or a `region`, and strikes all their rows at once.
    """

    component: Label = Field(
        default="",
        description="The component whose supplier it strikes. * for all of that firm's; blank for a region.",
    )
    supplier: Label = Field(
        default="", description="The supplier or plant that it strikes. Blank for a region."
    )
    region: Label = Field(
        default="", description="In place of a component and supplier: it strikes all in this region at once."
    )
    category: str = Field(default="", description="What kind of disaster it is, in your own words.")
    per_year: Amount = Field(description="Events a year: 0.1 is once in ten years.")
    mean_days: Amount = Field(description="Mean days that an event stops the supplier.")
    severity: Fraction = Field(
        default=1.0, description="The fraction of capacity lost on those days. Blank: 1."
    )
    duration_distribution: DurationDistribution = Field(
        default="exponential", description=f"One of {listed(DURATION)}. Blank: exponential."
    )
    duration_cv: Amount | None = Field(
        default=None, description="Standard deviation of a lognormal duration over its mean. Blank: 1."
    )
    season: Annotated[str, BeforeValidator(season_name)] = Field(
        default="",
        description="The months in which its events start, such as Aug-Oct or 8;9;10. Blank: any.",
    )

    SPREADS: ClassVar[Spreads] = {"duration_cv": ("duration_distribution", DURATION)}

    def strikes(self, row: Supplier) -> bool:
        """Whether this hazard stops the supplier `row`."""
        if self.region:
            return row.is_in(self.region)
        return row.key == self.key if self.component else row.key[1] == self.key[1]

    @property
    def scope(self) -> str:
        """A label for the region or firm that the hazard strikes as a whole, or "" if it strikes one row."""
        return fold(self.region) if self.region or self.component else firm_scope(self.supplier)


def firm_scope(supplier: str) -> str:
    """The `Hazard.scope` of a whole firm. Folded names hold no capitals, so no region has the same."""
    return f"FIRM {fold(supplier)}"


class Discount(Named):
    """A lower price for all units, which applies once the contracted monthly order reaches `min_order`."""

    min_order: Amount = Field(description="The monthly order, in its own unit, from which the price applies.")
    unit_cost: Amount = Field(description="The price of every unit of such an order.")


class Commitment(Named):
    """A yearly contract that a source offers. A plan signs at most one of a source's offers."""

    offer: Name = Field(description="The offer's name, by which a plan signs it.")
    required: YesOrNo = Field(
        default=False,
        description="yes if the source takes no order unless one of its offers is signed. Blank: no.",
    )
    volume: Amount = Field(default=0.0, description="The units that are promised for a year. Blank: 0.")
    shortfall_fee: Amount = Field(default=0.0, description="Paid on each unit short of the volume. Blank: 0.")
    price_factor: Positive = Field(
        default=1.0, description="What multiplies the unit_cost while it is signed, such as 0.95. Blank: 1."
    )
    rebate: Fraction = Field(
        default=0.0,
        description="The fraction of the year's mean price, with duty, that is paid back. Blank: 0.",
    )
    rebate_from: Amount | None = Field(
        default=None, description="The units a year from which the rebate is earned. Blank: the volume."
    )
    rebate_on: RebateBasis = Field(
        default="all", description="all units, or only the excess over rebate_from. Blank: all."
    )

    @property
    def threshold(self) -> float:
        """The units a year from which the rebate is earned."""
        return self.volume if self.rebate_from is None else self.rebate_from


class CalendarRow(Frozen):
    """Something that is known ahead, such as a closure or a duty rise. It names a supplier, a source or a region."""

    supplier: Label = Field(default="", description="The supplier or plant that it applies to.")
    component: Label = Field(default="", description="Blank for all that the supplier or region supplies.")
    region: Label = Field(default="", description="In place of a supplier: it applies to all in this region.")
    from_: date | YearlyDay | None = Field(
        default=None, alias="from", description="Its first day. With no year, it comes back every year."
    )
    to: date | YearlyDay | None = Field(default=None, description="Its last day. Blank: it has no end.")
    capacity_factor: Amount | None = Field(
        default=None,
        description="The fraction of capacity that is left. Blank: 0, a closure, unless the row changes a price.",
    )
    price_factor: Amount | None = Field(default=None, description="What multiplies the unit_cost. Blank: 1.")
    duty_rate: Amount | None = Field(default=None, description="The duty on those days. Blank: as usual.")
    freight_per_unit: Amount | None = Field(
        default=None, description="The freight on those days. Blank: as usual."
    )
    expedite_premium: Amount | None = Field(
        default=None, description="The surcharge on the fast lane on those days. Blank: as usual."
    )
    reason: str = Field(default="", description="What it is, in your own words.")

    @property
    def changes_price(self) -> bool:
        terms = self.price_factor, self.duty_rate, self.freight_per_unit, self.expedite_premium
        return any(term is not None for term in terms)

    @property
    def capacity_left(self) -> float:
        """The factor on capacity. A row that gives nothing else is a closure."""
        return float(self.changes_price) if self.capacity_factor is None else self.capacity_factor

    def applies_to(self, row: Supplier) -> bool:
        """Whether the source `row` has each of the names that this row gives."""
        named = zip(key_of(self.component, self.supplier), row.key, strict=True)
        return all(name in ("", own) for name, own in named) and (not self.region or row.is_in(self.region))


class Allocation(Named):
    """One source's share of its item's orders, and its base stock in the component's own unit."""

    share: Fraction = Field(description="Its fraction of the item's orders.")
    base_stock: Amount = Field(
        default=0.0, description="The stock that it refills to, in its own unit. Blank: 0."
    )
    backup: YesOrNo = Field(
        default=True, description="Whether it stands by for orders that others cannot take. Blank: yes."
    )
    offer: Label = Field(
        default="", description="The offer in the commitments table that is signed. Blank: none."
    )
    expedite_below: Signed | None = Field(
        default=None,
        description="It gets a fast order if stock is heading below this before one could land. Blank: never.",
    )
    max_order: Amount | None = Field(
        default=None,
        description="The most that it is asked for as a regular order, a month. Blank: no limit.",
    )
    backup_after: Amount | None = Field(
        default=None, description="So much refused volume waits before it is called as a backup. Blank: 0."
    )
    ahead: tuple[Signed, ...] = Field(
        default=(),
        description="What to end each month with above the safety stock: in a table, the columns ahead_1, "
        "ahead_2 and so on. An item's rows add up. It may be negative only for an item that ends. Blank: 0.",
    )

    @model_validator(mode="before")
    @classmethod
    def _gather_ahead(cls, cells: Any) -> Any:
        return with_ahead_gathered(cells, 0.0)


class Product(Frozen):
    """Something that is sold, with its demand, and with one cost of a shortage or a fill target or both."""

    product: Name = Field(description="The name of the product.")
    demand: Amount | None = Field(default=None, description="Mean demand a month, unless it has a forecast.")
    demand_cv: Amount | None = Field(
        default=None,
        description="Standard deviation of a month's demand over its forecast. Blank: the case's, or 0.",
    )
    demand_level_cv: float = Field(
        default=0.0,
        ge=0,
        le=MAX_CV,
        description="Standard deviation of a whole year's level of demand over its forecast. "
        "The demand_cv is then about that level. Blank: 0.",
    )
    demand_distribution: DemandDistribution = Field(
        default="gamma", description=f"One of {listed(DEMAND)}. Blank: gamma."
    )
    penalty: Amount | None = Field(
        default=None, description="If unmet demand is lost: the selling price, with any goodwill."
    )
    lost_margin: Amount | None = Field(
        default=None, description="In place of penalty: the same, less the cost of the product and its parts."
    )
    backorder_cost: Amount | None = Field(
        default=None, description="If customers wait: the cost of one unit that is a month late."
    )
    fill_target: Fraction | None = Field(
        default=None,
        description="The least fraction of its demand to meet on time, such as 98%. "
        "With one, a shortage needs no cost.",
    )
    priority: Annotated[int, Field(ge=1)] | None = Field(
        default=None,
        description="Its turn for a scarce part or a shared line: 1 is first, and equals go by margin. Blank: last.",
    )
    item_code: Label = Field(default="", description="The product's number in your ERP.")

    SPREADS: ClassVar[Spreads] = {"demand_cv": ("demand_distribution", DEMAND)}

    @property
    def key(self) -> str:
        """The product's name, in the form in which names are compared."""
        return fold(self.product)


class BomLine(Frozen):
    """A line of the bill of materials: one `parent` holds `quantity` units of `component`."""

    parent: Name = Field(description="The product or sub-assembly that is made.")
    component: Name = Field(description="The part or sub-assembly that goes into it.")
    quantity: Positive = Field(default=1.0, description="Units of the component in one parent. Blank: 1.")

    @property
    def key(self) -> Key:
        """The parent and the component, in the form in which names are compared."""
        return key_of(self.parent, self.component)


def month_of_week(week: int) -> int:
    """Give the month in which a week ends, where both count from 1."""
    return -(-12 * week // 52)


class Forecast(Frozen):
    """A product's mean demand in one month, or in one week. A forecast repeats after its last."""

    product: Name = Field(description="The name of the product.")
    month: int = Field(
        default=...,
        ge=1,
        le=MAX_MONTHS,
        description="The month, from 1 for the first that is counted. A week sets it to the one in which it ends.",
    )
    demand: Amount = Field(description="Its mean demand in that month or week.")
    week: int | None = Field(
        default=None, ge=1, le=MAX_WEEKS, description="The week, from 1, if the forecast is by week."
    )

    @model_validator(mode="wrap")
    @classmethod
    def _with_month(cls, fields: Any, checked: Callable[[Any], Self]) -> Self:
        by_week = isinstance(fields, dict) and fields.get("week") is not None
        entry = checked(fields | {"month": 1} if by_week else fields)
        if entry.week:
            entry.__dict__["month"] = month_of_week(entry.week)
        return entry


class Stock(Frozen):
    """What is on hand of an item today, in one place or lot. The rows of an item add up."""

    item: Name = Field(description="The product, sub-assembly or part.")
    on_hand: Signed = Field(
        description="What is free to use. Below 0, it is what waiting customers are owed."
    )


class OpenOrder(Frozen):
    """What is still to come of a purchase or production order. The parts of the latter have left the stock."""

    item: Name = Field(description="The product, sub-assembly or part.")
    supplier: Label = Field(default="", description="The supplier or plant that has the order.")
    quantity: Signed = Field(description="What is still to be delivered.")
    due: Annotated[Annotated[int, Field(ge=1, le=MAX_WEEKS)] | date | None, DATE_OR_PERIOD] = Field(
        default=None,
        description="The date on which it arrives, or the period from 1. Blank: a lead time from today.",
    )
    mode: Label = Field(default="", description="How it travels, such as Air.")
    order: Label = Field(default="", description="Its number, which messages name it by.")


class CaseSettings(Frozen):
    """The keys of `case.toml`."""

    name: str = Field(default="case", description="What results call this case. Blank: the name of the file.")
    demand: Positive | None = Field(
        default=None, description="Products wanted each month. Not needed beside a products table."
    )
    months: int = Field(
        default=12,
        ge=1,
        le=MAX_MONTHS,
        description="The months that are counted. Blank: 12, or the length of the forecast.",
    )
    failure_model: FailureModel = Field(
        default="poisson", description="poisson, or the thesis's ageing. Blank: poisson."
    )
    accounting: Accounting = Field(
        default="balanced", description="balanced, or the thesis's published. Blank: balanced."
    )
    product_penalty: Amount | None = Field(
        default=None,
        description="The price lost with a sale, not the margin, for plants with no penalty of their own.",
    )
    currency: str = Field(
        default="", description="The currency of all amounts, such as EUR. The rates convert into it."
    )
    plant: Label = Field(default="", description="For the ERP: your plant in SAP, or warehouse in Odoo.")
    min_suppliers: SupplierCount = Field(
        default=None,
        description="The least suppliers of each component. For one alone, add a row 'min_suppliers: NAME'.",
    )
    max_suppliers: SupplierCount = Field(
        default=None,
        description="The most suppliers of each component. For one alone, add a row 'max_suppliers: NAME'.",
    )
    least_share: float = Field(
        default=0.05,
        gt=0,
        le=1,
        description="The share from which a supplier counts towards min_suppliers. Blank: 0.05.",
    )
    price_model: PriceModel = Field(
        default="independent",
        description="independent, or market for one price draw per component. Blank: independent.",
    )
    rules: MonthlyRules | None = Field(
        default=None,
        description="thesis or replenishment. Blank: replenishment with a products table or a demand_cv.",
    )
    warm_up: int | None = Field(
        default=None,
        ge=0,
        le=MAX_MONTHS,
        description="Months simulated before any is counted. Blank: 6 and the longest chain of lead times.",
    )
    demand_cv: float | None = Field(
        default=None,
        ge=0,
        le=MAX_CV,
        description="Standard deviation of a month's demand over its mean, for products with none of their own.",
    )
    levers: Levers = Field(
        default=None,
        description="What a solve may add to a plain plan: all, none, or some of expedite, cap, wait and ahead. "
        "Blank: all with an expedite_days, a calendar or from-today, ahead with a seasonal hazard, and otherwise none.",
    )
    period: Period = Field(
        default="month", description="How often orders are placed: month or week. Blank: month."
    )
    start: date | None = Field(
        default=None,
        ge=date(1900, 1, 1),
        le=date(3000, 1, 1),
        description="The first day of month 1. Blank: that of a dated forecast.",
    )
    first_month: int = Field(
        default=1,
        ge=1,
        le=12,
        description="With no start, the month of the year that month 1 is, for hazards' seasons. "
        "Blank: the forecast's first named month, or 1.",
    )
    horizon: Horizon = Field(
        default="repeating",
        description="repeating, for a standing policy, or from-today, to begin with the stock and open orders. "
        "Blank: repeating.",
    )
    today: date | None = Field(
        default=None,
        ge=date(1900, 1, 1),
        le=date(3000, 1, 1),
        description="The date of the stock and open orders, on which the first period begins. Blank: start.",
    )
    max_stock_value: Positive | None = Field(
        default=None,
        description="The most that stock may be worth on average: on hand, inside production orders, "
        "and owned in transit. Blank: no limit.",
    )

    @model_validator(mode="after")
    def _start_today(self) -> Self:
        if self.horizon == "from-today" and self.start is None:
            self.__dict__["start"] = self.today  # Bypass pydantic, so that it still counts as a default.
        return self


SHORTAGE_COSTS = ("penalty", "lost_margin", "backorder_cost")
"""The fields of `Product` that can give the cost of a shortage. A product states at most one."""
RECORD_TYPES: dict[str, type[Frozen]] = {
    "suppliers": Supplier,
    "hazards": Hazard,
    "discounts": Discount,
    "products": Product,
    "bom": BomLine,
    "forecast": Forecast,
    "calendar": CalendarRow,
    "stock": Stock,
    "open_orders": OpenOrder,
    "commitments": Commitment,
}
"""The type of a row in each of a case's tables."""


def descriptions(record: type[Frozen]) -> dict[str, str]:
    """The description of each field, by the name that files give it."""
    return {field.alias or name: field.description or "" for name, field in record.model_fields.items()}


class CaseKeywords(TypedDict, total=False):
    """The settings as keywords of a public function that makes a case. Each function states `demand` itself."""

    name: str | None
    months: int | None
    failure_model: FailureModel | None
    accounting: Accounting | None
    product_penalty: float | None
    currency: str | None
    plant: str | None
    min_suppliers: int | Mapping[str, int] | None
    max_suppliers: int | Mapping[str, int] | None
    least_share: float | None
    price_model: PriceModel | None
    rules: MonthlyRules | None
    warm_up: int | None
    demand_cv: float | None
    levers: str | Sequence[str] | None
    period: Period | None
    start: date | str | None
    first_month: int | None
    horizon: Horizon | None
    today: date | str | None
    max_stock_value: float | None


CASE_ENTRIES = """\
name, months, failure_model, accounting, product_penalty, currency, plant, price_model : optional
    The settings of the same names in `Case`.
rules, warm_up, demand_cv, levers, period, start, first_month, horizon, today, max_stock_value : optional
    The monthly rules and their settings, as in `Case`.
min_suppliers, max_suppliers, least_share : optional
    The limits on the number of suppliers, as in `Case`."""
"""The entries for `CaseKeywords` in a docstring."""


def settings_among(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of a call that are settings of a case, and were given a value."""
    return {key: keywords[key] for key in CaseSettings.model_fields if keywords.get(key) is not None}
