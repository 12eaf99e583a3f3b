"""The columns of every input table. A new column is one entry here and one field of its record type."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sourceplan.data.tables.cells.grid import Cell, text_of
from sourceplan.data.tables.cells.measures import PIECE, Amount, factor_between, times
from sourceplan.data.tables.cells.numbers import is_missing, is_numeric, match_number
from sourceplan.data.tables.cells.units import same_money
from sourceplan.data.tables.layout import DAY, MONTH, YEAR, Column, Layout, StandIn
from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.months import season_months
from sourceplan.data.types.rules import THESIS
from sourceplan.data.types.schema import (
    SHARE_TOLERANCE,
    Allocation,
    BomLine,
    CalendarRow,
    Commitment,
    Discount,
    Forecast,
    Hazard,
    Named,
    OpenOrder,
    Product,
    Stock,
    Supplier,
    descriptions,
)


def _ratio(deviation: float, mean: float) -> float:
    if not (isinstance(deviation, Amount) and isinstance(mean, Amount)):
        return deviation / mean
    factor = factor_between(deviation.unit or mean.unit or PIECE, mean.unit or deviation.unit or PIECE)
    if not (factor and same_money(deviation.currency or mean.currency, mean.currency or deviation.currency)):
        raise ValueError("is in another unit than its mean. Give both in one.")
    return times(deviation, factor) / mean


def _deviation(target: str, mean: str) -> StandIn:
    def cv(deviation: float, row: Mapping[str, Any]) -> float:
        if deviation and row.get(mean) == 0:
            raise ValueError(f"a {mean} of 0 cannot vary. Write 0, or give the mean.")
        return _ratio(deviation, row[mean]) if row.get(mean) else 0.0

    return StandIn(target, f"standard deviation / {mean}", cv)


def _mtbf(mttf_months: float, row: Mapping[str, Any]) -> float:
    return float(mttf_months + (row.get("mttr_days") or 0.0) / MONTH)


def _per_year(years: float, row: Mapping[str, Any]) -> float:
    if years == 0:
        raise ValueError("0 is no time between events. Write a larger number.")
    return 1 / years


def _demand_cv(deviation: float, row: Mapping[str, Any]) -> float:
    if deviation and not row.get("demand"):
        raise ValueError("needs the product's demand beside it. Give that, or demand_cv in its place.")
    return _ratio(deviation, row["demand"]) if deviation else 0.0


def _are_figures(cells: Sequence[Any]) -> bool:
    """Tell a column of numbers, or a blank one, from one of words or codes under the same heading."""
    return all(map(is_missing, cells)) or any(
        match_number(text) and not re.fullmatch(r"0\d+", text) for text in map(str, cells)
    )


def _holds_seasons(cells: Sequence[Cell]) -> bool:
    """Whether a column has a season that can be read, or is empty."""
    texts = [text_of(cell) for cell in cells if not is_missing(cell)]
    for text in texts:
        with suppress(ValueError):
            return bool(season_months(text))
    return not texts


def _changed(layout: Layout, **changes: Mapping[str, Any]) -> Layout:
    return replace(layout, columns=tuple(replace(c, **changes.get(c.name, {})) for c in layout.columns))


def _layout(
    name: str, record: type[Frozen], columns: tuple[Column, ...], other_names: tuple[str, ...] = ()
) -> Layout:
    """A layout in which a column with no meaning of its own takes the description of the record's field."""
    described = descriptions(record)
    columns = tuple(replace(column, meaning=column.meaning or described[column.name]) for column in columns)
    return Layout(name, columns, other_names, prefixed=record in (Stock, OpenOrder))


# fmt: off
COMPONENT = Column(
    "component", "text",
    "component name, part, part name, part no, item, item name, material, material name, sku, "
    "commodity, component id, komponente, bauteil, composant, componente",
    required=True, holds_names=True, carried_down=True,
)
SUPPLIER = Column(
    "supplier", "text",
    "supplier name, source, manufacturer, producer, provider, supplier id, "
    "supplier plant, supplier or plant, lieferant, fournisseur, proveedor, fornecedor, fornitore",
    required=True, holds_names=True,
)
PRICE_WORDS = (
    "price, unit price, piece price, price each, preis, stuckpreis, prix, prix unitaire, precio, preco, prezzo"
)
UNIT_COST = Column(
    "unit_cost", "money",
    f"cost, purchase price, purchase cost, production cost, {PRICE_WORDS}, stuckkosten, costo, custo",
    last_resorts="net unit price, net price, nettopreis, quoted price, list price, gross price, standard price, "
    "standard cost, direct unit cost, base unit price",
    required=True, goods=-1, quoted=True,
)
_OFFER = Column("offer", "text", "offer name, signed offer", holds_names=True)
DISCOUNT = Column(
    "discount", "ratio", "discount rate, disc, rebate, price reduction, rabatt, remise, descuento",
    meaning="The fraction that is taken off the price.", most=1, transient=True,
)
_UNIT = Column(
    "unit", "text", "uom, unit of measure, unit of measurement",
    last_resorts="order unit, order uom, purchase unit, purchase uom, unit measure, unit measure code, uom code, "
    "unit of measure code, component unit, product unit of measure, product uom, un, um, u/m, einheit, "
    "mengeneinheit, oun, bestellmengeneinheit",
    patterns=("", r"^(\w+ )?(purchase|purchasing|purch|buying) (unit|uom|unit of measure)$"),
)
_STOCK_UNITS = "base unit, base unit of measure, base uom, stock unit, stock uom, inventory unit, bun"
_COUNTED_IN = replace(
    _UNIT, meaning="The unit of the quantity. Blank: the item's own.", transient=True,
    last_resorts=f"{_UNIT.last_resorts}, {_STOCK_UNITS}",
)
CURRENCY = Column(
    "currency", "text", meaning="The currency of the row's prices.", transient=True, code=True,
    patterns=("", r"^(?!.*\b(local|company|base|home|rate|in|price|amount|value)\b)"
              r".*\b(currency|curr?|ccy|crcy|waers|wahrung|devise|moneda|valuta)\b"),
    fits=lambda cells: not any(map(is_numeric, cells)),
)
_PRICE_UNIT = Column(
    "price_unit", "text", "per, price per, pricing unit, price basis, price quantity, preiseinheit, peinh",
    last_resorts="price uom, price unit of measure, opu",
    meaning="What the price is for, such as 100, kg or Box of 12.", transient=True,
)
_AS_QUOTED = (
    replace(_COUNTED_IN, meaning="The unit of the row's figures. Blank: that of its source."), _PRICE_UNIT, CURRENCY,
)
_PACKS = "pack|package|box|case|carton"
_PACK_QUANTITY = Column(
    "pack_quantity", "number", meaning="What one pack holds, where the row's unit is a pack.", transient=True,
    last_resorts="conversion factor, uom conversion factor, case pack, qty per unit of measure", advisory=True,
    patterns=("", rf"^({_PACKS}) (size|quantity|qty)$|^(units|pieces|pcs|items|qty|quantity) per ({_PACKS})$"),
)
_REGION = "regions, region name, supplier region, risk region, risk zone, zone, regiao, regione"
_MIN_ORDER = "min order, moq, min order qty, min qty, min volume, mindestmenge, mindestbestellmenge"
_DUTY = Column(
    "duty_rate", "ratio",
    "duty, duties, import duty, customs duty, customs rate, tariff, tariff rate, import tariff, zoll, "
    "zollsatz, droits de douane, arancel",
    near_one=True,
)
_FREIGHT = Column(
    "freight_per_unit", "money",
    "freight, freight cost, unit freight, shipping cost, transport cost, logistics cost, fracht, "
    "frachtkosten, transportkosten, flete",
    goods=-1, quoted=True,
)
_MODE = Column(
    "mode", "text",
    "transport mode, mode of transport, shipping mode, ship mode, shipment mode, freight mode, "
    "shipping method, ship via, versandart",
    advisory=True,
)
_ITEM_CODE = Column(
    "item_code", "text", advisory=True, code=True,
    last_resorts="material no, material code, item no, article no, internal reference, materialnummer, artikelnummer",
)
_VALID_FROM = "valid since, validity start, price valid from, effective from, effective date, gultig ab, gultig von"
_VALID_TO = "valid until, valid till, valid through, validity end, price valid to, effective to, gultig bis"

SUPPLIERS = _layout("suppliers", Supplier, other_names=("supplier", "vendors"), columns=(
    COMPONENT,
    SUPPLIER,
    Column("capacity_mean", "number",
           "capacity, cap, nominal capacity, production capacity, kapazitat, capacite, capacidad, capacidade, "
           "capacita", required=True, unless="capacity_floor", per=MONTH, divisible=True, goods=1, quoted=True),
    Column("capacity_floor", "number", per=MONTH, goods=1, quoted=True, transient=True,
           meaning="What it is known to make at least. The thesis's rules take it for a blank capacity_mean."),
    UNIT_COST,
    Column("capacity_cv", "ratio", "cv, cov, capacity variability, variability, capacity cov, sd %, capacity sd %"),
    Column("capacity_sd", "number", meaning="Standard deviation of capacity.",
           synonyms="sd, std, capacity std, std capacity", per=MONTH,
           stand_in=_deviation("capacity_cv", "capacity_mean")),
    Column("mtbf_months", "number", "mtbf, mean time between failures, mean time between failure, "
           "time between failures, between failures", lasts=MONTH, unlimited=True),
    Column("mttf_months", "number", meaning="Mean time from a repair to the next failure.",
           synonyms="mttf, mean time to failure, time to failure, mean time to fail",
           lasts=MONTH, unlimited=True, stand_in=StandIn("mtbf_months", "MTTF + MTTR", _mtbf)),
    Column("mttr_days", "number",
           "mttr, mean time to repair, time to repair, repair time, mean repair time, repair, to repair, "
           "mean time to recover, mean time to recovery, recovery time, time to recover",
           lasts=DAY),
    Column("yield", "ratio",
           "yield rate, first pass yield, fpy, quality yield, process yield, good rate, ausbeute, rendement",
           most=1, near_one=True),
    Column("scrap_rate", "ratio", meaning="The fraction of output that is bad.",
           synonyms="scrap, defect rate, defects, defect, defective, reject rate, rejects, rejection rate, "
           "yield loss, ausschuss",
           most=1, stand_in=StandIn("yield", "1 - scrap rate", lambda scrap, row: round(1 - scrap, 15))),
    Column("holding_rate", "ratio",
           "holding, holding cost rate, carrying rate, carrying cost rate, inventory holding rate, "
           "inventory carrying rate, holding cost %, carrying cost %, inventory holding cost %, "
           "inventory carrying cost %",
           per=YEAR, near_one=True),
    Column("penalty", "money",
           "penalty cost, shortage penalty, shortage cost, stockout cost, stockout penalty, backorder cost, "
           "backorder penalty, unit penalty", goods=-1),
    Column("min_share", "ratio", "share min, min allocation", most=1, near_one=True),
    Column("max_share", "ratio", "share max, max allocation, share cap, share limit", most=1, near_one=True,
           unlimited=True),
    Column("max_stock", "number", "stock max, stock limit, max inventory, max base stock, storage limit",
           unlimited=True, divisible=True, goods=1),
    Column("quantity", "number",
           "quantity per product, units per product, qty per, usage, bom quantity, quantity per assembly, "
           "per product", per_component=True, goods=1),
    _UNIT,
    Column("stock_uom", "text", meaning="The unit that the item is planned in, if it is bought in another.",
           last_resorts=f"{_STOCK_UNITS}, basismengeneinheit", per_component=True, transient=True,
           patterns=("", r"^(\w+ )?(stock|stocking|inventory|base) (unit|uom|unit of measure)$")),
    _PACK_QUANTITY,
    Column("density", "number", "specific gravity, relative density, dichte", patterns=(r"^density\b",),
           meaning="The item's density, in kg/L unless the heading says otherwise.", transient=True, advisory=True),
    Column("net_weight", "number", meaning="The weight of one stock unit, in the unit that the heading names.",
           patterns=(r"^((net|unit) )?weight( per (unit|piece|uom))?( \(| in)? (kg|g|lbs?)$",
                     r"^(kg|g|lbs?) per (unit|uom|piece)$"),
           transient=True, advisory=True),
    CURRENCY,
    Column("stage", "text", follows_component=True),
    Column("region", "text", _REGION, holds_names=True),
    Column("country", "text", meaning="It serves as the region in a row that has none.", holds_names=True,
           last_resorts="supplier country, country name, country code, country of origin, land, pays, pais",
           advisory=True, code=True, transient=True),
    Column("fixed_cost", "money",
           "fixed costs, fixed fee, fixed charge, contract fee, retainer, fixkosten", per=MONTH, divisible=True,
           quoted=True),
    Column("min_order", "number", _MIN_ORDER, per=MONTH, goods=1, quoted=True,
           last_resorts="from quantity, break quantity, scale quantity, ab menge, staffelmenge"),
    Column("price_cv", "ratio",
           "cost cv, unit cost cv, unit price cv, price variability, price volatility, price sd %"),
    Column("price_sd", "money", meaning="Standard deviation of the price.",
           synonyms="price std, cost sd, unit cost sd", stand_in=_deviation("price_cv", "unit_cost")),
    Column("capacity_distribution", "text", "distribution"),
    Column("repair_distribution", "text", "repair time distribution, mttr distribution"),
    Column("repair_cv", "ratio", "repair time cv, mttr cv"),
    Column("failure_distribution", "text", "mtbf distribution, time between failures distribution"),
    Column("failure_shape", "number", "weibull shape, weibull beta, shape parameter"),
    Column("lead_time_days", "number",
           "lead time, lead, lt, mean lead time, delivery time, planned delivery time, supplier lead time, "
           "replenishment time, lieferzeit, planlieferzeit, wiederbeschaffungszeit, delai de livraison, "
           "plazo de entrega", lasts=DAY),
    Column("lead_time_sd_days", "number", "lead time sd, lead time std, lt sd", lasts=DAY),
    Column("lead_time_cv", "ratio", "lt cv", meaning="Standard deviation of the lead time over its mean.",
           stand_in=StandIn("lead_time_sd_days", "CV x lead time", lambda cv, row: cv * row.get("lead_time_days", 0))),
    Column("backup_capacity", "number",
           "surge capacity, standby capacity, emergency capacity, short notice capacity, backup volume",
           per=MONTH, goods=1, quoted=True),
    Column("flexibility", "ratio",
           "flex, volume flexibility, upside flexibility, quantity flexibility, upside, flexibilitat"),
    Column("rush_premium", "ratio", "rush surcharge, backup premium, eilzuschlag"),
    Column("expedite_days", "number",
           "expedite lead time, expedited lead time, expediting lead time, express lead time, air lead time, "
           "air freight lead time, fast lead time",
           lasts=DAY),
    Column("expedite_premium", "ratio", "expediting premium, expedite surcharge"),
    Column("expedite_lot_size", "number", goods=1, quoted=True),
    Column("expedite_pack_size", "number", goods=1, quoted=True),
    Column("expedite_owned_days", "number", lasts=DAY),
    _MODE,
    Column("expedite_mode", "text", advisory=True),
    Column("line", "text", "production line, shared line, assembly line, work center, work centre, linie"),
    Column("lot_size", "number",
           "batch size, min lot size, minimum lot, order lot size, losgrosse, mindestlosgrosse, taille de lot",
           goods=1, quoted=True),
    Column("pack_size", "number", advisory=True, goods=1, quoted=True,
           last_resorts="rounding value, order multiple, qty multiple, rundungswert"),
    Column("owned_days", "number", "days owned, owned in transit, owned transit", lasts=DAY, advisory=True),
    Column("shelf_life_days", "number", "shelf life, total shelf life, haltbarkeit, gesamthaltbarkeit",
           lasts=DAY, unlimited=True, advisory=True),
    Column("storage", "number", unlimited=True, goods=1, fits=_are_figures),
    Column("overflow_cost", "money", "overflow storage cost, overflow fee", per=MONTH, goods=-1),
    Column("firm_cost", "money", "management cost, supplier management cost, relationship cost, supplier overhead",
           per=MONTH),
    _DUTY,
    _FREIGHT,
    Column("current_share", "ratio",
           "current split, current allocation, current volume share, share today, quota",
           last_resorts="share, allocation, split",
           most=1, near_one=True, advisory=True),
    Column("current_stock", "number",
           "safety stock, current safety stock, safety stock level, base stock, buffer stock, sicherheitsbestand",
           last_resorts="current stock", safety_stock=True, advisory=True, goods=1),
    _ITEM_CODE,
    Column("supplier_code", "text", advisory=True, code=True,
           last_resorts="vendor code, vendor number, lieferantennummer"),
    Column("first_priced", "text", advisory=True),
    Column("last_priced", "text", advisory=True),
    Column("valid_from", "text", _VALID_FROM, dated=True, transient=True,
           meaning="The first day on which the row's price holds. Blank: it always has."),
    Column("valid_to", "text", _VALID_TO, dated=True, transient=True,
           meaning="The last day on which the row's price holds. Blank: it has no end."),
    DISCOUNT,
    _PRICE_UNIT,
    Column("disruptions_per_year", "number",
           "disruptions, outages, stoppages, disruption frequency, outage frequency",
           meaning="How often a hazard stops it.", per=YEAR, transient=True),
    Column("disruption_days", "number",
           "outage, avg outage, outage duration, outage length, avg disruption, disruption duration, "
           "disruption length", meaning="The mean length of such a stop.", lasts=DAY, transient=True),
))

HAZARDS = _layout("hazards", Hazard, other_names=("hazard", "risks", "disasters"), columns=(
    replace(COMPONENT, unless="region", required=False),
    replace(SUPPLIER, unless="region"),
    Column("region", "text", _REGION, holds_names=True),
    Column("category", "text",
           "hazard, hazard type, hazard category, type, event, event type, risk, risk type, disaster, cause"),
    Column("per_year", "number",
           "frequency, events, disruptions, occurrences, event rate, event frequency, rate, times, per month",
           required=True, per=YEAR),
    Column("return_period_years", "number", meaning="Mean time from one event to the next.",
           synonyms="return period, recurrence interval, between events, time between events", lasts=YEAR,
           stand_in=StandIn("per_year", "1 / return period", _per_year)),
    Column("mean_days", "number",
           "days, duration, mean duration, downtime, outage, mean outage, outage duration, mean, lost, down",
           required=True, lasts=DAY),
    Column("severity", "ratio",
           "capacity lost, capacity loss, lost capacity, fraction lost", most=1, near_one=True),
    Column("duration_distribution", "text", "days distribution, distribution"),
    Column("duration_cv", "ratio", "cv"),
    Column("season", "text",
           "seasons, risk season, hazard season, time of year, months at risk, risk months, saison",
           fits=_holds_seasons),
))

DISCOUNTS = _layout("discounts", Discount, other_names=("discount", "price breaks", "tiers"), columns=(
    COMPONENT,
    replace(SUPPLIER, carried_down=True),
    Column("min_order", "number",
           f"{_MIN_ORDER}, from, from quantity, threshold, break quantity, quantity, order quantity, "
           "volume, ab menge, staffelmenge",
           required=True, per=MONTH, goods=1, quoted=True),
    replace(UNIT_COST, synonyms=f"{UNIT_COST.synonyms}, discounted price, discounted cost, tier price",
            unless="discount"),
    DISCOUNT,
    *_AS_QUOTED,
))

COMMITMENTS = _layout("commitments", Commitment, columns=(
    replace(COMPONENT, synonyms=f"{COMPONENT.synonyms}, covers"),
    replace(SUPPLIER, carried_down=True),
    replace(_OFFER, required=True),
    Column("required", "text", "contract required, contract only"),
    Column("volume", "number", "commitment, committed volume, contract volume, quantity",
           per=YEAR, goods=1, quoted=True),
    Column("shortfall_fee", "money", "take or pay, shortfall penalty, shortfall charge", goods=-1, quoted=True),
    Column("price_factor", "ratio", "price multiplier", near_one=True),
    Column("rebate", "ratio", "rebate rate", most=1),
    Column("rebate_from", "number", "rebate threshold, threshold", per=YEAR, goods=1, quoted=True),
    Column("rebate_on", "text", "rebate basis"),
    *_AS_QUOTED,
))

_PRODUCT = Column(
    "product", "text",
    "product name, product id, product code, finished good, finished product, end item, end product, model, "
    "sku, item, item name, article, material, name, produkt, artikel, produit, producto, produto, prodotto",
    last_resorts="item no, row labels", required=True,
)
_DEMAND = Column(
    "demand", "number",
    "mean demand, forecast, demand forecast, forecast demand, sales, sales forecast, volume, quantity, "
    "bedarf, nachfrage, absatz, demande, demanda, domanda",
    per=MONTH, is_quantity=True, goods=1, quoted=True,
)

PRODUCTS = _layout("products", Product, other_names=("product", "finished goods"), columns=(
    _PRODUCT,
    _DEMAND,
    Column("demand_cv", "ratio",
           "cv, cov, demand variability, variability, forecast error, forecast cv, sd %, demand sd %"),
    Column("demand_sd", "number", meaning="Standard deviation of a month's demand.",
           synonyms="sd, std, demand std, monthly sd",
           stand_in=StandIn("demand_cv", "standard deviation / demand", _demand_cv)),
    Column("demand_level_cv", "ratio", "level cv, demand level error, level error"),
    Column("demand_distribution", "text", "distribution"),
    Column("penalty", "money",
           "penalty cost, lost sale cost, lost sales cost, cost of a lost sale, lost sale penalty, "
           "shortage penalty, shortage cost, stockout cost, stockout penalty", goods=-1, quoted=True),
    Column("lost_margin", "money", "margin, unit margin, contribution margin, lost profit, deckungsbeitrag",
           goods=-1, quoted=True),
    Column("backorder_cost", "money",
           "backorder penalty, backlog cost, backlog penalty, late cost, lateness cost, waiting cost",
           per=MONTH, goods=-1, quoted=True),
    Column("fill_target", "ratio",
           "fill rate target, target fill rate, target fill, min fill rate, required fill rate", most=1,
           near_one=True, advisory=True),
    Column("priority", "whole", fits=_are_figures),
    _ITEM_CODE,
    Column("assembly_cost", "money", "conversion cost, cost of assembly, montagekosten", transient=True,
           meaning="The cost of making one from its parts, where the suppliers table gives it no plant.",
           goods=-1, quoted=True),
    replace(_COUNTED_IN, meaning="The unit of the demand, and of the amounts for one unit."),
    CURRENCY,
))

BOM = _layout("bom", BomLine, other_names=("bill of materials", "bill of material", "boms"), columns=(
    Column("parent", "text",
           "parent item, parent part, parent name, parent material, parent sku, parent id, assembly, product, "
           "assembly id, product assembly id, used in, goes into, finished good, baugruppe",
           required=True, carried_down=True, unless="level"),
    Column("component", "text",
           f"{COMPONENT.synonyms.replace(' material,', '')}, child, child item, child part, component item, "
           "component no", last_resorts="material, row labels", required=True),
    Column("quantity", "number",
           "qty per, usage, quantity per parent, quantity per assembly, quantity per product, bom quantity, "
           "per assembly qty, component quantity, comp qty, menge, quantite, cantidad", goods=1, quoted=True),
    Column("level", "text", "lvl, bom level, explosion level, indent, indent level, depth, stufe, niveau, nivel",
           meaning="The row's depth in an indented bill, written like 2, ..2 or 1.4.", transient=True),
    Column("position", "text", meaning="Where the part sits in its parent. A part's positions add up.",
           transient=True,
           last_resorts="pos, position no, find number, item no, line, line no, sequence, designator"),
    Column("batch", "number", "batch size, batch quantity, base quantity, output quantity, basismenge",
           meaning="The number of parents that the quantities are for.", transient=True, fits=_are_figures),
    Column("total_quantity", "number", "extended quantity, cumulative quantity",
           meaning="In an indented bill with no quantity: the units in one whole product.", transient=True,
           goods=1, quoted=True),
    Column("percentage", "ratio", "wt %, weight %, mass %, vol %", transient=True,
           meaning="In a recipe with no quantity: the part's fraction of its parent."),
    replace(_COUNTED_IN, per_component=True),
))

FORECAST = _layout("forecast", Forecast, other_names=("forecasts", "demand forecast"), columns=(
    replace(_PRODUCT, carried_down=True),
    Column("month", "text", "period, date, month number, month name, year month, monat, mois, mes",
           meaning="The month: a number from 1, a name such as January, or a date.", required=True),
    replace(_DEMAND, required=True, qualified_by="month"),
))

WEEKLY_FORECAST = _layout("forecast", Forecast, columns=(
    replace(_PRODUCT, carried_down=True),
    Column("week", "text",
           "wk, week number, iso week, calendar week, week starting, week commencing, kw, woche, semaine, semana",
           meaning="The week: a number from 1, one like 2027-W05, or the date of its first day.", required=True),
    replace(_DEMAND, meaning="Its mean demand in that week.", required=True, qualified_by="week", per=7 * DAY),
))

_CALENDARS = ("vendor calendar", "supplier calendar", "vendor_calendar", "supplier_calendar", "closures", "shutdowns")

CALENDAR = _layout("calendar", CalendarRow, other_names=_CALENDARS, columns=(
    replace(SUPPLIER, synonyms=f"{SUPPLIER.synonyms}, plant, factory", required=False),
    replace(COMPONENT, required=False, carried_down=False),
    Column("region", "text", _REGION, last_resorts="country", holds_names=True),
    Column("from", "text",
           f"closed from, from date, date from, start, start date, begin, first day, valid from, {_VALID_FROM}, "
           "closure start, shutdown start, von, ab",
           required=True, unless="to", dated=True),
    Column("to", "text",
           f"closed to, closed until, to date, date to, until, end, end date, last day, valid to, {_VALID_TO}, "
           "closure end, shutdown end, bis",
           dated=True),
    Column("capacity_factor", "ratio", "capacity left, capacity %, available capacity %, remaining capacity %",
           near_one=True),
    Column("price_factor", "ratio", "price multiplier, cost factor, relative price"),
    _DUTY,
    _FREIGHT,
    CURRENCY,
    Column("expedite_premium", "ratio"),
    Column("reason", "text", "event, description, holiday, cause, grund",
           last_resorts="note, notes, comment, remark"),
))

_ITEM = Column(
    "item", "text", required=True,
    last_resorts=f"material, component, part, product, {COMPONENT.synonyms}, item code, item number, article, artikel",
)
ON_HAND = Column(
    "on_hand", "number", required=True, signed=True, is_quantity=True, goods=1, quoted=True,
    last_resorts="unrestricted, unrestricted stock, unrestricted use, frei verwendbar, stock on hand, "
    "quantity on hand, on hand stock, in stock, soh, lagerbestand",
)

STOCK = _layout("stock", Stock, other_names=("stocks", "inventory", "on hand", "stock on hand"), columns=(
    _ITEM,
    replace(ON_HAND, last_resorts=f"{ON_HAND.last_resorts}, balance qty, closing stock, closing qty, total stock, "
            "current stock, stock, inventory, stock qty, quantity, available, available stock, bestand, menge, "
            "sum of on hand, sum of qty"),
    Column("blocked", "number", "blocked stock, blocked qty, gesperrt", signed=True, transient=True,
           meaning="What cannot be used. It is taken off a total, and not off what is headed as on hand.",
           fits=lambda cells: any(map(is_numeric, cells)), goods=1, quoted=True),
    _COUNTED_IN,
    _PACK_QUANTITY,
))

STOCK_COLUMN = _layout("stock", Stock, (_ITEM, ON_HAND))
"""The stock as a column of another table, where only a heading that plainly says so is read."""

_OPEN_ORDERS = ("open orders", "open purchase orders", "open pos", "on order")

OPEN_ORDERS = _layout("open_orders", OpenOrder, other_names=_OPEN_ORDERS, columns=(
    _ITEM,
    replace(SUPPLIER, required=False),
    Column("quantity", "number", required=True, unless="open_quantity", signed=True, is_quantity=True,
           last_resorts="qty, scheduled quantity, order quantity, ordered, ordered quantity, bestellmenge, menge",
           goods=1, quoted=True),
    Column("open_quantity", "number", meaning="What is still to come, where quantity is what was ordered.",
           last_resorts="open qty, outstanding quantity, outstanding, remaining quantity, remaining, pending qty, "
           "to be del, still to be delivered qty, offene menge", signed=True, transient=True, is_quantity=True,
           goods=1, quoted=True),
    Column("received", "number", meaning="What has come so far, which is taken off the quantity.", transient=True,
           last_resorts="received qty, delivered, delivered qty, qty fulfilled/received, rcv'd", is_quantity=True,
           goods=1, quoted=True),
    Column("units_per_pack", "number", meaning="The units in a pack, if the quantities count packs.", transient=True,
           last_resorts="pack qty, pieces per pack, qty per pack"),
    Column("due", "text", dated=True,
           last_resorts="eta, expected receipt date, expected arrival, expected date, arrival date, arrival, "
           "confirmed date, due date, delivery date, deliv date, promised date, required by, target date, "
           "order target date, due period, period, liefertermin, lieferdatum"),
    _MODE,
    Column("order", "text",
           last_resorts="po, po number, purchase order, order number, order reference, purchasing document, "
           "purch doc"),
    _COUNTED_IN,
    replace(_PACK_QUANTITY, patterns=()),
))

PLAN = _layout("plan", Allocation, other_names=("allocations",), columns=(
    COMPONENT,
    SUPPLIER,
    Column("share", "ratio",
           "order share, share of orders, allocation, split, proportion, fraction, volume share, quota",
           required=True, most=1, slack=SHARE_TOLERANCE, blank=0.0, near_one=True),
    Column("base_stock", "number", "base stock level, safety stock, buffer stock, buffer, target stock",
           last_resorts="stock, stock level, inventory", safety_stock=True),
    Column("backup", "text", "standby, stands by, is backup"),
    _OFFER,
    Column("expedite_below", "number", "expedite trigger", signed=True, unlimited=True),
    Column("max_order", "number", "order cap", per=MONTH, unlimited=True),
    Column("backup_after", "number"),
    Column("ahead", "number", numbered=True, signed=True),
))

LOCKS = _changed(PLAN, share={"required": False, "blank": None})
"""A plan in which a blank cell is not 0, but left to the solve."""

SCENARIOS = _layout("scenarios", Named, columns=(
    Column("scenario", "text", meaning="A number or label for one possible future.",
           synonyms="scenario id, scenario number, sample", required=True, carried_down=True),
    Column("month", "whole", meaning="The month, from 1.", synonyms="period, month number", required=True,
           carried_down=True),
    COMPONENT,
    replace(SUPPLIER, carried_down=True),
    Column("capacity", "number", meaning="Effective capacity in that month, in its own unit.",
           synonyms="effective capacity, available capacity, cap", required=True, per=MONTH),
    Column("price_factor", "ratio", meaning="That month's price over the unit cost. Blank: 1.",
           synonyms="price multiplier, cost factor, cost multiplier, relative price", blank=1.0),
    Column("lead_time_days", "number", meaning="The days that this month's order takes. Blank: the mean.",
           synonyms="lead time", lasts=DAY),
    Column("probability", "ratio", meaning="How likely the scenario is, on any scale. Once for each is enough.",
           synonyms="weight, scenario weight, scenario probability, prob, likelihood"),
))
# fmt: on

THESIS_SUPPLIERS = replace(
    SUPPLIERS,
    columns=tuple(c for c in SUPPLIERS.columns if c.target not in THESIS.unused_columns and not c.dated),
)
REPLENISHMENT_SUPPLIERS = _changed(SUPPLIERS, capacity_mean={"required": False, "unlimited": True})
_SCENARIO_DEMAND = "In a row with no supplier or capacity: the demand for the product in component."
_WITH_DEMAND = (*SCENARIOS.columns, Column("demand", "number", per=MONTH, meaning=_SCENARIO_DEMAND))
DEMAND_SCENARIOS = _changed(
    replace(SCENARIOS, columns=_WITH_DEMAND), supplier={"unless": "demand"}, capacity={"unless": "demand"}
)
"""A table of scenarios in which a row with no supplier gives the demand for the product in `component`."""

CHAIN_TABLES = (PRODUCTS, BOM, FORECAST)
POSITION_TABLES = (STOCK, OPEN_ORDERS)
CASE_TABLES = (SUPPLIERS, HAZARDS, DISCOUNTS, *CHAIN_TABLES, CALENDAR, *POSITION_TABLES, COMMITMENTS)
LAYOUTS = (*CASE_TABLES, PLAN, SCENARIOS)
