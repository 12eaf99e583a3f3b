"""The columns of every input table. A new column is one entry here and one field of its record type."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sourceplan.data.distributions import CAPACITY, DURATION, FAILURE, listed
from sourceplan.data.plan import SHARE_TOLERANCE
from sourceplan.data.tables.layout import DAY, MONTH, YEAR, Column, Layout, StandIn


def _deviation(target: str, mean: str) -> StandIn:
    def cv(deviation: float, row: Mapping[str, Any]) -> float:
        if deviation and row.get(mean) == 0:
            raise ValueError(f"a {mean} of 0 cannot vary. Write 0, or give the mean.")
        return deviation / row[mean] if row.get(mean) else 0.0

    return StandIn(target, f"standard deviation / {mean}", cv)


def _mtbf(mttf_months: float, row: Mapping[str, Any]) -> float:
    return float(mttf_months + (row.get("mttr_days") or 0.0) / MONTH)


def _per_year(years: float, row: Mapping[str, Any]) -> float:
    if years == 0:
        raise ValueError("0 is no time between events. Write a larger number.")
    return 1 / years


# fmt: off
COMPONENT = Column(
    "component", "text", "The part that is bought, or Final Assembly for a plant.",
    "component name, part, part name, part number, part no, item, item name, material, material name, sku, "
    "commodity, component id, komponente, bauteil, composant, componente",
    required=True, carried_down=True,
)
SUPPLIER = Column(
    "supplier", "text", "The name of the supplier or plant.",
    "supplier name, vendor, vendor name, source, manufacturer, producer, provider, supplier id, vendor id, "
    "supplier plant, supplier or plant, lieferant, fournisseur, proveedor, fornecedor, fornitore",
    required=True,
)
UNIT_COST = Column(
    "unit_cost", "money", "The price of one unit; for a plant, the cost of assembly alone.",
    "cost, price, unit price, purchase price, piece price, purchase cost, production cost, "
    "preis, stuckpreis, stuckkosten, prix, prix unitaire, precio, preco, prezzo, costo, custo",
    required=True,
)
_REGION = "regions, region name, supplier region, risk region, risk zone, zone, regiao, regione"
_MIN_ORDER = (
    "minimum order, moq, minimum order quantity, min order quantity, min order qty, minimum order qty, "
    "min quantity, min qty, minimum quantity, min volume, minimum volume, mindestmenge, mindestbestellmenge"
)

SUPPLIERS = Layout("suppliers", other_names=("supplier", "vendors"), columns=(
    COMPONENT,
    SUPPLIER,
    Column("capacity_mean", "number", "Mean capacity a month before failures and scrap, in its own unit.",
           "capacity, mean capacity, average capacity, avg capacity, capacity avg, capacity average, cap, "
           "nominal capacity, production capacity, kapazitat, capacite, capacidad, capacidade, capacita",
           required=True, per=MONTH),
    UNIT_COST,
    Column("capacity_cv", "ratio", "Standard deviation of monthly capacity over its mean. Blank: 0.",
           "cv, cov, coefficient of variation, "
           "capacity coefficient of variation, cv capacity, cv of capacity, "
           "capacity variability, variability, capacity cov, sd %, std dev %, standard deviation %, "
           "capacity sd %, capacity std dev %"),
    Column("capacity_sd", "number", "Standard deviation of capacity.",
           "sd, std, stdev, std dev, standard deviation, sigma, "
           "capacity std, capacity stdev, capacity std dev, "
           "capacity standard deviation, capacity sigma, "
           "std dev of capacity, standard deviation of capacity, "
           "sd capacity, std capacity, std dev capacity",
           per=MONTH, stand_in=_deviation("capacity_cv", "capacity_mean")),
    Column("mtbf_months", "number", "Mean months from one failure to the next. Blank: never fails.",
           "mtbf, mean time between failures, mean time between failure, "
           "time between failures, between failures",
           akin="availability, uptime, downtime, reliability, failure rate, failures, breakdowns",
           lasts=MONTH, unlimited=True),
    Column("mttf_months", "number", "Mean time from a repair to the next failure.",
           "mttf, mean time to failure, time to failure, mean time to fail",
           lasts=MONTH, unlimited=True, stand_in=StandIn("mtbf_months", "MTTF + MTTR", _mtbf)),
    Column("mttr_days", "number", "Mean days that a failure lasts.",
           "mttr, mean time to repair, time to repair, repair time, mean repair time, repair, to repair, "
           "mean time to recover, mean time to recovery, recovery time, time to recover",
           lasts=DAY),
    Column("yield", "ratio", "The fraction of output that is good. Blank: 1.",
           "yield rate, first pass yield, fpy, quality yield, process yield, good rate, ausbeute, rendement",
           most=1, near_one=True),
    Column("scrap_rate", "ratio", "The fraction of output that is bad.",
           "scrap, defect rate, defects, defect, defective, reject rate, "
           "rejects, rejection rate, yield loss, "
           "ausschuss",
           most=1, stand_in=StandIn("yield", "1 - scrap rate", lambda scrap, row: round(1 - scrap, 15))),
    Column("holding_rate", "ratio", "Yearly cost of holding stock, over its value. Blank: 0.2.",
           "holding, holding cost rate, carrying rate, carrying cost rate, inventory holding rate, "
           "inventory carrying rate, holding cost %, carrying cost %, inventory holding cost %, "
           "inventory carrying cost %",
           per=YEAR),
    Column("penalty", "money", "Cost of each unit short (blank: 0); for a plant, of a lost sale.",
           "penalty cost, shortage penalty, shortage cost, stockout cost, stockout penalty, backorder cost, "
           "backorder penalty, unit penalty"),
    Column("min_share", "ratio", "The least share of its stage's orders. Blank: 0.",
           "minimum share, share min, min allocation, minimum allocation", most=1, near_one=True),
    Column("max_share", "ratio", "The greatest share of its stage's orders. Blank: 1.",
           "maximum share, share max, max allocation, maximum allocation, share cap, share limit",
           most=1, near_one=True, unlimited=True),
    Column("max_stock", "number", "The most base stock it may hold, in its own unit. Blank: no limit.",
           "maximum stock, stock max, stock limit, max inventory, "
           "maximum inventory, max base stock, storage limit",
           unlimited=True),
    Column("quantity", "number", "Units of the component in one product. Blank: 1.",
           "qty, quantity per product, qty per product, units per product, qty per, quantity per, usage, "
           "bom quantity, bom qty, quantity per assembly, qty per assembly, per product",
           per_component=True),
    Column("unit", "text", "The component's unit of measure, as a label.",
           "uom, unit of measure, unit of measurement", per_component=True),
    Column("stage", "text", "assembly for a plant; otherwise component or blank.", follows_component=True),
    Column("region", "text", "The regions whose hazards strike it, separated by semicolons.", _REGION),
    Column("fixed_cost", "money", "Paid each month if it has any share or stock. Blank: 0.",
           "fixed costs, fixed fee, fixed charge, contract fee, retainer, fixkosten", per=MONTH),
    Column("min_order", "number", "The least monthly order if it is used at all, in its own unit. Blank: 0.",
           _MIN_ORDER, per=MONTH),
    Column("price_cv", "ratio", "Standard deviation of the monthly price over its mean. Blank: 0.",
           "cost cv, unit cost cv, unit price cv, cv price, cv of price, price variability, "
           "price volatility, price sd %, price std dev %"),
    Column("price_sd", "money", "Standard deviation of the price.",
           "price std, price std dev, price stdev, price standard deviation, cost sd, unit cost sd",
           stand_in=_deviation("price_cv", "unit_cost")),
    Column("capacity_distribution", "text",
           f"One of {listed(CAPACITY)}. Blank: normal up to a CV of 0.2, then gamma.",
           "capacity dist, distribution of capacity, distribution"),
    Column("repair_distribution", "text", f"One of {listed(DURATION)}. Blank: exponential.",
           "repair dist, repair time distribution, mttr distribution"),
    Column("repair_cv", "ratio", "Standard deviation of a lognormal repair time over its mean. Blank: 1.",
           "repair time cv, mttr cv, cv repair, cv of repair time"),
    Column("failure_distribution", "text", f"One of {listed(FAILURE)}. Blank: exponential.",
           "failure dist, mtbf distribution, time between failures distribution"),
    Column("failure_shape", "number", "The Weibull shape: above 1 for wear. Blank: 2.",
           "weibull shape, weibull beta, shape parameter"),
))

HAZARDS = Layout("hazards", other_names=("hazard", "risks", "disasters"), columns=(
    replace(COMPONENT, unless="region"),
    replace(SUPPLIER, unless="region"),
    Column("region", "text", "In place of a component and supplier: it strikes all in this region at once.",
           _REGION),
    Column("category", "text", "What kind of disaster it is, in your own words.",
           "hazard, hazard type, hazard category, type, event, event type, risk, risk type, disaster, cause"),
    Column("per_year", "number", "Events a year: 0.1 is once in ten years.",
           "frequency, events, occurrences, event rate, event frequency, rate, times, per month",
           required=True, per=YEAR),
    Column("return_period_years", "number", "Mean time from one event to the next.",
           "return period, recurrence interval, between events, time between events", lasts=YEAR,
           stand_in=StandIn("per_year", "1 / return period", _per_year)),
    Column("mean_days", "number", "Mean days that an event stops the supplier.",
           "days, duration, mean duration, average duration, avg duration, downtime, outage, mean outage, "
           "outage duration, mean, average, avg, lost, down",
           required=True, lasts=DAY),
    Column("severity", "ratio", "The fraction of capacity lost on those days. Blank: 1.",
           "capacity lost, capacity loss, lost capacity, fraction lost", most=1, near_one=True),
    Column("duration_distribution", "text", f"One of {listed(DURATION)}. Blank: exponential.",
           "duration dist, days distribution, distribution"),
    Column("duration_cv", "ratio", "Standard deviation of a lognormal duration over its mean. Blank: 1.",
           "cv, cv duration, cv of duration"),
))

DISCOUNTS = Layout("discounts", other_names=("discount", "price breaks", "tiers"), columns=(
    COMPONENT,
    replace(SUPPLIER, carried_down=True),
    Column("min_order", "number", "The monthly order, in its own unit, from which the price applies.",
           f"{_MIN_ORDER}, from, from quantity, from qty, quantity from, threshold, break quantity, "
           "quantity break, break qty, quantity, qty, order quantity, volume, ab menge, staffelmenge",
           required=True, per=MONTH),
    replace(UNIT_COST, meaning="The price of every unit of such an order.",
            synonyms=f"{UNIT_COST.synonyms}, discounted price, discounted cost, tier price, net price"),
))

PLAN = Layout("plan", other_names=("allocations",), columns=(
    COMPONENT,
    SUPPLIER,
    Column("share", "ratio", "Its fraction of the stage's orders.",
           "order share, share of orders, allocation, split, proportion, fraction, volume share",
           required=True, most=1, slack=SHARE_TOLERANCE, blank=0.0, near_one=True),
    Column("base_stock", "number", "The stock that it refills to, in its own unit. Blank: 0.",
           "stock, base stock level, safety stock, buffer stock, buffer, "
           "inventory, target stock, stock level"),
))

SCENARIOS = Layout("scenarios", columns=(
    Column("scenario", "text", "A number or label for one possible future.",
           "scenario id, scenario number, scenario no, sample", required=True, carried_down=True),
    Column("month", "whole", "The month, from 1.", "period, month number, month no",
           required=True, carried_down=True),
    COMPONENT,
    replace(SUPPLIER, carried_down=True),
    Column("capacity", "number", "Effective capacity in that month, in its own unit.",
           "effective capacity, available capacity, cap", required=True, per=MONTH),
    Column("price_factor", "ratio", "That month's price over the unit cost. Blank: 1.",
           "price multiplier, cost factor, cost multiplier, relative price", blank=1.0),
))
# fmt: on

CASE_TABLES = (SUPPLIERS, HAZARDS, DISCOUNTS)
LAYOUTS = (*CASE_TABLES, PLAN, SCENARIOS)
