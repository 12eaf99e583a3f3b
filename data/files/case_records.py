"""Reading the tables of a case. What they must hold depends on the rules that the case follows."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain
from typing import Any

from sourceplan.data.cautions import STORAGE_AS_MAX_STOCK, Caution, Weight
from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.files.bills import AS_NEEDED, bill_records
from sourceplan.data.files.case_inputs import CaseInputs
from sourceplan.data.files.folding import folded
from sourceplan.data.files.forecast import forecast_records
from sourceplan.data.files.locating import table_at
from sourceplan.data.files.offers import VALIDITY, breaks_in_force
from sourceplan.data.files.position import position_records, with_stock_column
from sourceplan.data.files.price_lists import (
    apply_price_columns,
    assembly_plants,
    has_moq,
    price_percentage_tiers,
    read_moq_as_lot,
    read_premium_as_rush,
    unfolded,
    warn_of_yearly_tiers,
    with_pack_prices,
)
from sourceplan.data.limits import MAX_MONTHS
from sourceplan.data.names import fold, key_of
from sourceplan.data.periods.days import read_span
from sourceplan.data.tables.building import build_rows
from sourceplan.data.tables.conversions import Counting
from sourceplan.data.tables.headings import mapped_columns, match_headings
from sourceplan.data.tables.input_tables import (
    BOM,
    CALENDAR,
    CASE_TABLES,
    CHAIN_TABLES,
    COMMITMENTS,
    DISCOUNTS,
    FORECAST,
    HAZARDS,
    POSITION_TABLES,
    PRODUCTS,
    REPLENISHMENT_SUPPLIERS,
    STOCK,
    SUPPLIERS,
    THESIS_SUPPLIERS,
)
from sourceplan.data.tables.layout import Layout
from sourceplan.data.tables.numbers import is_numeric
from sourceplan.data.tables.options import ReadOptions, column_flag
from sourceplan.data.tables.reading import records_of
from sourceplan.data.tables.records import Records
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.units import tokens
from sourceplan.data.types.checks.rule_warnings import unused_by_rules
from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.rules import RuleSet, chosen_rules
from sourceplan.data.types.schema import RECORD_TYPES, WHOLE_FIRM, CaseSettings
from sourceplan.data.types.spans import Span, months_from

_STAGES = {
    **dict.fromkeys(["assembly", "final assembly", "plant"], "assembly"),
    **dict.fromkeys(["component", "components", "supplier", "supply", "part"], "component"),
}
_DATED_DISCOUNTS = replace(
    DISCOUNTS, columns=(*DISCOUNTS.columns, *(c for c in SUPPLIERS.columns if c.dated))
)
_ITEM_COLUMNS = ("product", "parent", "component")
_NO_FIGURES = frozenset({"number", "no", "id", "code", "days", "weeks", "year"})
_STORES = frozenset({"storage", "tank", "silo", "warehouse"})
_TRANSIENT = {layout.name: {c.name for c in layout.columns if c.transient} for layout in CASE_TABLES}


@dataclass
class CaseRecords:
    """The tables that could be read, by name, each with a record for every row however faulty."""

    tables: dict[str, Records] = field(default_factory=dict)
    rows: dict[str, tuple[Frozen, ...]] = field(default_factory=dict)
    failed: dict[str, tuple[Mistake, ...]] = field(default_factory=dict)
    """The mistakes of each table that could not be read at all."""
    warnings: list[Mistake] = field(default_factory=list)
    derived: dict[str, Records] = field(default_factory=dict)
    """The price breaks, hazards and dated prices that stand in the suppliers table."""
    start: date | None = None
    """The case's first day, as it is stated or as the forecast gives it."""
    first_month: int | None = None
    """The month of the year that the forecast begins with."""
    needed: set[str] | None = None
    """The items that the products need, or None if unneeded items are not to be left out."""

    def problems(self, name: str) -> list[Mistake]:
        return list(self.tables[name].problems if name in self.tables else self.failed.get(name, ()))

    def names(self, table: str, *columns: str) -> set[str]:
        values = self.tables[table].values if table in self.tables else {}
        return {fold(name) for column in columns for name in values.get(column, ()) if name}

    def items(self) -> set[str]:
        """Give the items that the tables have named so far, as they spell them."""
        columns = (table.values.get(name, ()) for table in self.tables.values() for name in _ITEM_COLUMNS)
        return set(filter(None, chain(*columns)))

    def without_unused(self, records: Records, column: str) -> Records:
        """Leave out the rows, and their mistakes, whose item in `column` no product needs."""
        if self.needed is None or column not in records.values:
            return records
        unused = [
            i for i, name in enumerate(records.values[column]) if name and fold(name) not in self.needed
        ]
        return records.without(unused, "left out as no product needs their items")

    def add(self, name: str, records: Records) -> None:
        """Take a table, followed by the rows that the suppliers table gave it."""
        if derived := self.derived.pop(name, None):
            records = records.followed_by(derived)
        self.tables[name] = records
        self.rows[name] = tuple(build_rows(RECORD_TYPES[name], records, _TRANSIENT[name]))

    def set_aside(self, name: str, why: Mistake, option: str = "") -> None:
        """Go on without a table that only some `option` has a use for, by default the replenishment rules."""
        for found in (self.tables, self.rows, self.failed):
            found.pop(name, None)
        text = (
            f"was not read, as only {option or flag('rules', 'replenishment')} uses it, and it has a mistake:"
        )
        caution = Caution("table-set-aside", Weight.DOUBT, f"{text} {replace(why, file=None)}")
        self.warnings.append(Mistake(caution, why.file))


def read_tables(inputs: CaseInputs, settings: Mapping[str, Any], options: ReadOptions) -> CaseRecords:
    """Read every table. What only the replenishment rules use never stops a case under the thesis's."""
    read = CaseRecords(start=settings.get("start"))
    has_chain_inputs, skips_unused = "demand_cv" in settings, inputs.stated.values.get("skip_unused") is True
    from_today = settings.get("horizon") == "from-today"
    holders: list[tuple[Layout, Table]] = []
    counting = Counting(settings.get("currency", ""), lenient=True, no_bill=BOM.name not in inputs.tables)
    options = replace(options, counting=counting)
    if inputs.tables.keys() & {PRODUCTS.name, BOM.name}:
        _read_units(inputs, options)
    for layout in (PRODUCTS, BOM, FORECAST, SUPPLIERS, HAZARDS, DISCOUNTS, COMMITMENTS, CALENDAR):
        if layout is FORECAST:
            has_chain_inputs = has_chain_inputs or _has_products(read, "demand" in settings)
        rules = chosen_rules(settings.get("rules"), has_chain_inputs)
        products = read.names(PRODUCTS.name, "product")
        if layout.name not in inputs.tables:
            if layout.name in read.derived:
                read.add(layout.name, read.derived.pop(layout.name))
            continue
        options = replace(options, items=read.items())
        own = replace(options, shared=True) if layout is SUPPLIERS else options.as_hints()
        try:
            table = table_at(inputs.tables[layout.name], layout, own)
            if layout is SUPPLIERS:
                sides = [table_at(side, layout, own.as_hints()) for side in inputs.sides]
                holders += [(layout, each) for each in (*sides, table)]
                if skips_unused and read.needed is None and PRODUCTS.name in read.tables:
                    read.needed = products
                _read_suppliers(table, sides, _unclaimed(own, table, read), rules, read, settings)
            elif layout is FORECAST:
                records, start, read.first_month = forecast_records(
                    table, own, products, read.start, repeats=not from_today
                )
                read.start = start if rules.dates else read.start
                read.add(layout.name, records)
            elif layout is BOM:
                records = bill_records(table, own)
                if (skips_unused or AS_NEEDED in records.left_out.values()) and products:
                    read.needed = _with_their_parts(products, records)
                read.add(layout.name, read.without_unused(records, "parent"))
            elif layout is CALENDAR:
                _read_calendar(table, own, read)
            else:
                known = read.names(SUPPLIERS.name, "component", "supplier") | products
                holders += [(layout, table)] * (layout is PRODUCTS)
                dated = layout is DISCOUNTS and rules.dates
                records = records_of(
                    table, _DATED_DISCOUNTS if dated else layout, own, known, may_be_empty=True
                )
                if dated:
                    records = breaks_in_force(records, _planned(read, settings))
                elif layout is PRODUCTS and FORECAST.name not in inputs.tables:
                    listed, records = len(records.rows), _without_unsold(records)
                    skips_unused |= len(records.rows) < listed
                elif layout is HAZARDS:
                    _mark_whole_firms(records, read.rows.get(SUPPLIERS.name, ()), rules)
                records = read.without_unused(records, "component")
                price_percentage_tiers(records, read.tables.get(SUPPLIERS.name))
                read.add(layout.name, records)
        except InputError as error:
            read.failed[layout.name] = error.problems
    options = replace(
        options.as_hints(), items=read.items(), counting=replace(counting, lenient=False, closed=True)
    )
    _read_position(inputs, holders if rules.dates else [], options, read)
    sources = read.tables.get(SUPPLIERS.name)
    if rules.unlimited_capacity and sources and sources.ignored and "capacity_mean" not in sources.columns:
        _warn_of_no_column(sources, "capacity_mean", "has no column capacity_mean, so no source has a limit.")
    if (tiers := read.tables.get(DISCOUNTS.name)) and tiers.rows:
        warn_of_yearly_tiers(tiers)
    if rules.chains and BOM.name in read.tables:
        _check_quantities(read.tables[BOM.name])
    unused = () if rules.dates and from_today else POSITION_TABLES
    for layout in unused if rules.chains else (*CHAIN_TABLES, CALENDAR, COMMITMENTS, *unused):
        if problems := read.problems(layout.name):
            read.set_aside(layout.name, problems[0], flag("horizon", "from-today") if rules.chains else "")
    read.tables = {name: read.tables[name] for name in RECORD_TYPES if name in read.tables}
    return read


def _read_units(inputs: CaseInputs, options: ReadOptions) -> None:
    """Let the suppliers table give each item its unit, ahead of the tables that must be read before it."""
    with suppress(InputError, KeyError):  # Its mistakes are reported when it is read in full.
        table, *sides = (
            table_at(p, SUPPLIERS, options) for p in (inputs.tables[SUPPLIERS.name], *inputs.sides)
        )
        records_of(table, SUPPLIERS, options.as_hints(), sides=sides)


def _planned(read: CaseRecords, settings: Mapping[str, Any]) -> Span | None:
    """Give the days that repeat: the counted months, or the forecast's if it is longer."""
    months = [settings.get("months"), *getattr(read.tables.get(FORECAST.name), "values", {}).get("month", ())]
    longest = max(filter(None, months), default=CaseSettings().months)
    start = read.start or _today(settings)
    return months_from(start, min(longest, MAX_MONTHS)) if start else None


def _today(settings: Mapping[str, Any]) -> date | None:
    return settings.get("today") if settings.get("horizon") == "from-today" else None


def _counted_until(read: CaseRecords, settings: Mapping[str, Any]) -> date | None:
    """Give the last day that is counted from a stated today."""
    forecast = getattr(read.tables.get(FORECAST.name), "values", {}).get("month", ())
    months = settings.get("months") or max(filter(None, forecast), default=CaseSettings().months)
    return months_from(today, min(months, MAX_MONTHS))[1] if (today := _today(settings)) else None


def _read_position(
    inputs: CaseInputs, holders: Sequence[tuple[Layout, Table]], options: ReadOptions, read: CaseRecords
) -> None:
    """Read the stock and the open orders. `holders` are the tables on which the stock may stand as a column."""
    items = read.names(PRODUCTS.name, "product") | read.names(BOM.name, "parent", "component")
    items |= read.names(SUPPLIERS.name, "component")
    for layout in POSITION_TABLES:
        try:
            records = None
            if layout.name in inputs.tables:
                table = table_at(inputs.tables[layout.name], layout, options)
                records = position_records(
                    table, layout, options, items, read.names(SUPPLIERS.name, "supplier")
                )
            # Beside a stock table, a heading that the user names is that table's.
            named = replace(options, columns={}) if records else options
            for kind, table in holders if layout is STOCK else ():
                records = with_stock_column(records, table, kind, read.tables.get(kind.name), named, items)
            if records:
                read.add(layout.name, records)
        except InputError as error:
            read.failed[layout.name] = error.problems


def _read_calendar(table: Table, options: ReadOptions, read: CaseRecords) -> None:
    """Read the calendar. A table that is only called so, such as a list of meetings, is passed over."""
    if table.headings and not match_headings(table, CALENDAR, options).matches:
        text = "was not read, as it has none of the columns supplier, from and to."
        read.warnings.append(Mistake(Caution("unread-table", Weight.DECISION, text), table.source))
        records = Records(table.source, [])
    else:
        records = records_of(
            table, CALENDAR, options, read.names(SUPPLIERS.name, "supplier"), may_be_empty=True
        )
    read_span(records, "from", "to", may_repeat=True)
    if "component" in records.values:
        records.values["component"] = [None if n == WHOLE_FIRM else n for n in records.values["component"]]
        records = read.without_unused(records, "component")
    _warn_of_unread_figures(table, records)
    read.add(CALENDAR.name, records)


def _warn_of_unread_figures(table: Table, calendar: Records) -> None:
    """Warn where a calendar's only figures are in a column that is not read, which makes every row a closure."""
    if any(column.kind != "text" and column.name in calendar.columns for column in CALENDAR.columns):
        return
    for index, heading in enumerate(table.headings):
        is_figure = heading in calendar.ignored and _NO_FIGURES.isdisjoint(tokens(heading))
        if is_figure and any(map(is_numeric, table.column(index))):
            text = f"the column {shown(heading)} is not read, so every row is a closure."
            remedy = "If they are not, give a capacity_factor, price_factor or duty_rate."
            caution = Caution("read-as-closures", Weight.DECISION, text, remedy)
            calendar.warnings.append(Mistake(caution, table.source))


def _without_unsold(products: Records) -> Records:
    """Leave out the products whose demand is given as 0, as exports list those that are no longer sold."""
    unsold = {index for index, demand in enumerate(products.values.get("demand", ())) if demand == 0}
    if not 0 < len(unsold) < len(products.rows):
        return products
    more = f" and {len(unsold) - 1:,} more like it" if len(unsold) > 1 else ""
    name = shown(products.values["product"][min(unsold)])
    text = f"is 0, so {name}{more} and the items that no other product needs are left out."
    caution = Caution("unsold-product", Weight.NOTE, text, "Give a demand to plan for them.")
    products.warnings.append(products.problem(min(unsold), "demand", caution))
    return products.without(unsold, "left out as not sold")


def _check_quantities(bom: Records) -> None:
    """Warn where the quantities of a bill of materials may be unread."""
    if not bom.columns.keys() & {"quantity", "percentage", "total_quantity"} and bom.ignored:
        _warn_of_no_column(bom, "bom.quantity", "has no column quantity, so a parent holds one of each part.")


def _warn_of_no_column(records: Records, column: str, text: str) -> None:
    remedy = f"If another column holds it, pass {column_flag(column)}."
    records.warnings.append(Mistake(Caution("missing-column", Weight.DECISION, text, remedy), records.source))


def _unclaimed(options: ReadOptions, suppliers: Table, read: CaseRecords) -> ReadOptions:
    """Drop from the options each heading that the suppliers table lacks and an earlier table has used."""
    used = (column.heading for records in read.tables.values() for column in records.columns.values())
    claimed = set(map(fold, used)) - set(map(fold, suppliers.headings))
    return replace(options, columns={n: h for n, h in options.columns.items() if fold(h) not in claimed})


def _with_their_parts(products: set[str], bom: Records) -> set[str]:
    parts = defaultdict(set)
    for parent, component in zip(bom.values.get("parent", ()), bom.values.get("component", ()), strict=True):
        parts[fold(parent or "")].add(fold(component or ""))
    needed, waiting = set(products), list(products)
    while waiting:
        new = parts[waiting.pop()] - needed
        needed |= new
        waiting += new
    return needed


def _has_products(read: CaseRecords, has_demand: bool) -> bool:
    """Whether the case has a table of products to plan for, and not some other list that goes by that name."""
    records = read.tables.get(PRODUCTS.name)
    if records is None:
        return PRODUCTS.name in read.failed and not has_demand
    if records.rows and has_demand and not records.columns.keys() - {"item_code"} > {"product"}:
        text = "has no products with a demand or a penalty. Add those columns, or remove the table."
        read.set_aside(PRODUCTS.name, Mistake(text, records.source))
        return False
    return bool(records.rows)


def _read_suppliers(
    table: Table,
    sides: list[Table],
    options: ReadOptions,
    rules: RuleSet,
    read: CaseRecords,
    settings: Mapping[str, Any],
) -> None:
    table, options = with_pack_prices(table, options)

    def attempt(layout: Layout) -> Records:
        records = read.without_unused(records_of(table, layout, options, sides=sides), "component")
        _normalise_suppliers(records)
        _take_countries_as_regions(records)
        _take_floors(records, rules)
        apply_price_columns(records)
        mapped, dated = mapped_columns(layout, options), Records(records.source, [])
        if "expedite_premium" not in mapped:
            read_premium_as_rush(records)
        if not rules.stock_by_source and _STORES.intersection(tokens(records.heading("max_stock"))):
            text = "was read as max_stock, which limits the safety stock, and not the stock on hand."
            remedy = "If it is the room that you have, head it storage."
            records.warn("max_stock", Caution(STORAGE_AS_MAX_STOCK, Weight.NOTE, text, remedy))
        as_lot = has_moq(records) and "lot_size" not in rules.unused_columns and "min_order" not in mapped
        if rules.dates:
            records, dated = folded(records, _planned(read, settings), as_lot, _counted_until(read, settings))
        else:
            _drop_lanes_and_dates(records)
        read.derived = unfolded(records) | ({CALENDAR.name: dated} if dated.rows else {})
        records = read.derived.pop(SUPPLIERS.name)
        if as_lot:
            read_moq_as_lot(records)
        products = read.tables.get(PRODUCTS.name)
        if rules.chains and products and "assembly_cost" in products.values:
            sourced = {fold(name or "") for name in records.values["component"]}
            records = records.followed_by(assembly_plants(products, read.names(BOM.name, "parent") - sourced))
        read.add(SUPPLIERS.name, records)
        return records

    records = attempt(REPLENISHMENT_SUPPLIERS if rules.unlimited_capacity else SUPPLIERS)
    if records.problems and rules.unused_columns:
        plain = attempt(THESIS_SUPPLIERS)
        common = set(plain.problems)
        if others := [problem for problem in records.problems if problem not in common]:
            text = f"The columns that only {flag('rules', 'replenishment')} uses were not read."
            caution = Caution("columns-set-aside", Weight.DOUBT, f"{others[0].text} {text}")
            plain.warnings.append(replace(others[0], text=caution))


def _drop_lanes_and_dates(records: Records) -> None:
    """Warn of the columns that tell a source's rows apart, under rules that have no use for them."""
    for name in ("mode", *VALIDITY):
        if any(records.values.pop(name, ())):
            unused = records.problem(None, name, unused_by_rules())
            records.warnings.append(replace(unused, option=flag("rules", "replenishment")))


def _mark_whole_firms(hazards: Records, suppliers: Sequence[Any], rules: RuleSet) -> None:
    """Clear the component of each hazard that strikes a whole firm.

    Under the thesis's rules, a blank still repeats the component above wherever that supplier has it.
    """
    keys = {row.key for row in suppliers}
    rows_of_firm = Counter(firm for _, firm in keys)
    components, firms = hazards.values.get("component", []), hazards.values.get("supplier", [])
    for index, (component, supplier) in enumerate(zip(components, firms, strict=False)):
        if component is None or supplier is None:
            continue
        blank = (index, "component") in hazards.carried
        if key_of(component, supplier) not in keys:
            if blank or component == WHOLE_FIRM:
                components[index] = None
        elif blank and rows_of_firm[fold(supplier)] > 1:
            components[index] = None if rules.firms else component
            struck = "all its rows" if rules.firms else f"only its {shown(component)}, as in the row above"
            text = f"is blank, so this hazard of {shown(supplier)} strikes {struck}."
            remedy = f"To be plain, write the component, or {WHOLE_FIRM} for the whole firm."
            caution = Caution("hazard-without-component", Weight.DOUBT, text, remedy)
            hazards.warnings.append(hazards.problem(index, "component", caution))


def _take_countries_as_regions(suppliers: Records) -> None:
    countries = suppliers.values.get("country", [])
    regions = suppliers.values.get("region", [None] * len(countries))
    if any(country and not region for country, region in zip(countries, regions, strict=False)):
        suppliers.values["region"] = [
            region or country for region, country in zip(regions, countries, strict=True)
        ]
        suppliers.columns.setdefault("region", replace(suppliers.columns["country"], name="region"))
        text = "serves as the region where none is given."
        suppliers.warn("country", Caution("country-as-region", Weight.NOTE, text))


def _take_floors(suppliers: Records, rules: RuleSet) -> None:
    """Say what becomes of a blank capacity beside a floor. Rules that need a capacity take the floor."""
    pairs = list(zip(suppliers.cells("capacity_mean"), suppliers.cells("capacity_floor"), strict=True))
    if any(mean is None and floor for mean, floor in pairs):
        if not rules.unlimited_capacity:
            suppliers.values["capacity_mean"] = [floor if mean is None else mean for mean, floor in pairs]
        text = f"is blank beside a floor, and was read as {'no limit' if rules.unlimited_capacity else 'that floor'}."
        suppliers.warn(
            "capacity_mean", Caution("capacity-is-floor", Weight.DECISION, text, "Ask the supplier.")
        )


def _normalise_suppliers(records: Records) -> None:
    """Spell each component one way, translate the words for a `stage`, and read an MTBF of 0 as no failures."""
    values, spellings = records.values, dict[str, str]()
    for index in range(len(records.rows)):
        record = records.record(index)
        if "component" in record:
            values["component"][index] = spellings.setdefault(fold(record["component"]), record["component"])
        if "stage" in record:
            values["stage"][index] = _STAGES.get(fold(record["stage"]).rstrip("."), record["stage"])
        if record.get("mtbf_months") == 0 and not record.get("mttr_days"):
            values["mtbf_months"][index] = None
