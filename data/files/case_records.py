"""Reading the tables of a case, each with what the earlier ones have shown."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from itertools import chain
from typing import Any

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.files.bills import AS_NEEDED, bill_records
from sourceplan.data.files.case_inputs import CaseInputs
from sourceplan.data.files.forecast import forecast_records
from sourceplan.data.files.locating import table_at
from sourceplan.data.files.offers import breaks_in_force
from sourceplan.data.files.position import position_records, with_stock_column
from sourceplan.data.files.price_lists import (
    check_price_units,
    price_percentage_tiers,
    warn_of_yearly_tiers,
    with_pack_prices,
)
from sourceplan.data.files.suppliers import assembly_plants, sources_in
from sourceplan.data.limits import MAX_MONTHS
from sourceplan.data.names import fold, key_of
from sourceplan.data.periods.days import read_span
from sourceplan.data.tables.building import build_rows
from sourceplan.data.tables.columns.headings import mapped_columns, match_headings
from sourceplan.data.tables.columns.input_tables import (
    BOM,
    CALENDAR,
    CHAIN_TABLES,
    COMMITMENTS,
    DISCOUNTS,
    FORECAST,
    HAZARDS,
    OPEN_ORDERS,
    POSITION_TABLES,
    PRODUCTS,
    REPLENISHMENT_SUPPLIERS,
    STOCK,
    SUPPLIERS,
    THESIS_SUPPLIERS,
)
from sourceplan.data.tables.conversions import Counting
from sourceplan.data.tables.layout import Layout
from sourceplan.data.tables.options import ReadOptions, column_flag
from sourceplan.data.tables.reading import records_of
from sourceplan.data.tables.records import Records
from sourceplan.data.tables.table import Table
from sourceplan.data.types.rules import chosen_rules
from sourceplan.data.types.schema import RECORD_TYPES, WHOLE_FIRM, CaseSettings
from sourceplan.data.types.spans import Span, months_from

_DATED_DISCOUNTS = replace(
    DISCOUNTS, columns=(*DISCOUNTS.columns, *(c for c in SUPPLIERS.columns if c.dated))
)
_UNSOLD = "left out as not sold"


class CaseRecords:
    """The tables that have been read, by name, each with a record for every row however faulty."""

    def __init__(self, inputs: CaseInputs, settings: Mapping[str, Any], options: ReadOptions) -> None:
        self.inputs, self.settings = inputs, settings
        currency, no_bill = settings.get("currency", ""), BOM.name not in inputs.tables
        self.counting = Counting(currency, lenient=True, no_bill=no_bill)
        self.rules, self._options = chosen_rules(settings.get("rules"), has_chain_inputs=True), options
        self.tables, self.rows = dict[str, Records](), dict[str, tuple[Any, ...]]()
        self.failed: dict[str, tuple[Mistake, ...]] = {}
        """The mistakes of each table that could not be read at all."""
        self.warnings: list[Mistake] = []
        self.opened: dict[str, list[Table]] = {}
        """The cells of each table, and then of those that are joined to it."""
        self.derived: dict[str, Records] = {}
        """The price breaks, hazards and dated prices that stand in the suppliers table."""
        self.start: date | None = settings.get("start")
        """The case's first day, as it is stated or as the forecast gives it."""
        self.first_month: int | None = None
        """The month of the year that the forecast begins with."""
        self.needed: set[str] | None = None
        """The items that the products need, or None if unneeded items are not to be left out."""
        self.from_today = settings.get("horizon") == "from-today"

    def options(self, layout: Layout) -> ReadOptions:
        """Give the options for a table. They bind the suppliers table, and are hints to the others."""
        options = replace(self._options, shared=True, items=self.items(), counting=self.counting)
        return options if layout.name == SUPPLIERS.name else options.as_hints()

    def open(self, layout: Layout) -> tuple[Table, ReadOptions]:
        """Give a table's cells and its options. A file is opened only once, as it may be a pipe."""
        options, sides = self.options(layout), self.inputs.sides if layout.name == SUPPLIERS.name else ()
        if layout.name not in self.opened:
            table = table_at(self.inputs.tables[layout.name], layout, options)
            joined = [table_at(side, layout, options.as_hints()) for side in sides]
            self.opened[layout.name] = [table, *joined]
        return self.opened[layout.name][0], options

    def take(self, layout: Layout, reader: "Callable[[CaseRecords, Layout], Records | None]") -> None:
        """Read a table if the case has it, followed by the rows that the suppliers table gave it."""
        try:
            # The stock may have no table of its own, and stand as a column in others.
            records = reader(self, layout) if layout.name in self.inputs.tables or layout is STOCK else None
        except InputError as error:
            self.failed[layout.name] = error.problems
            return
        if derived := self.derived.get(layout.name):
            records = records.followed_by(derived) if records else derived
        if records:
            transient = {column.name for column in layout.columns if column.transient}
            self.tables[layout.name] = records
            self.rows[layout.name] = tuple(build_rows(RECORD_TYPES[layout.name], records, transient))

    def problems(self, name: str) -> list[Mistake]:
        return list(self.tables[name].problems if name in self.tables else self.failed.get(name, ()))

    def filled(self, layout: Layout, *columns: str) -> list[Any]:
        """Give the filled cells of some columns, or none if the table has not been read."""
        records = self.tables.get(layout.name)
        return [cell for column in columns for cell in records.cells(column) if cell] if records else []

    def names(self, layout: Layout, *columns: str) -> set[str]:
        return set(map(fold, self.filled(layout, *columns)))

    def items(self) -> set[str]:
        """Give the items that the tables have named so far, as they spell them."""
        columns = (t.cells(name) for t in self.tables.values() for name in ("product", "parent", "component"))
        return set(filter(None, chain(*columns)))

    def skips_unused(self) -> bool:
        """Whether the items that no product needs are left out, as asked or since some products are."""
        products = self.tables.get(PRODUCTS.name)
        is_asked = self.inputs.stated.values.get("skip_unused") is True
        return products is not None and (is_asked or _UNSOLD in products.left_out.values())

    def without_unused(self, records: Records, column: str = "component") -> Records:
        """Leave out the rows, and their mistakes, whose item in `column` no product needs."""
        if self.needed is None:
            return records
        unused = [i for i, name in enumerate(records.cells(column)) if name and fold(name) not in self.needed]
        return records.without(unused, "left out as no product needs their items")

    def days(self) -> tuple[Span | None, date | None]:
        """Give the days that repeat, which are the counted months or a longer forecast's, and the last from today."""
        stated, forecast = self.settings.get("months", 0), max(self.filled(FORECAST, "month"), default=0)
        cycle = min(max(stated, forecast) or CaseSettings().months, MAX_MONTHS)
        today = self.settings.get("today") if self.from_today else None
        window = months_from(start, cycle) if (start := self.start or today) else None
        return window, months_from(today, stated or cycle)[1] if today else None

    def set_aside(self, name: str, why: Mistake, option: str = "") -> None:
        """Go on without a table that only some `option` has a use for, by default the replenishment rules."""
        for found in (self.tables, self.rows, self.failed):
            found.pop(name, None)
        option = option or flag("rules", "replenishment")
        text = f"was not read, as only {option} uses it, and it has a mistake:"
        caution = Caution("table-set-aside", Weight.DOUBT, f"{text} {replace(why, file=None)}")
        self.warnings.append(Mistake(caution, why.file))


def read_tables(inputs: CaseInputs, settings: Mapping[str, Any], options: ReadOptions) -> CaseRecords:
    """Read every table. What only the replenishment rules use never stops a case under the thesis's."""
    read = CaseRecords(inputs, settings, options)
    if inputs.tables.keys() & {PRODUCTS.name, BOM.name}:
        _learn_units(read)
    read.take(PRODUCTS, _products)
    read.take(BOM, _bill)
    rules = read.rules = chosen_rules(settings.get("rules"), "demand_cv" in settings or _has_products(read))
    read.take(FORECAST, _forecast)
    read.take(REPLENISHMENT_SUPPLIERS if rules.unlimited_capacity else SUPPLIERS, _suppliers)
    if rules.unused_columns and SUPPLIERS.name in read.tables and read.problems(SUPPLIERS.name):
        _try_without_unused_columns(read)
    read.take(HAZARDS, _hazards)
    read.take(DISCOUNTS, _discounts)
    read.take(COMMITMENTS, _commitments)
    read.take(CALENDAR, _calendar)
    # Each item's unit is settled by now, and what is on hand or on order must be turned into it.
    read.counting = replace(read.counting, lenient=False, closed=True)
    read.take(STOCK, _stock)
    read.take(OPEN_ORDERS, _position)
    if rules.unlimited_capacity:
        _warn_of_no_column(read.tables.get(SUPPLIERS.name), "no source has a limit", "capacity_mean")
    if rules.chains:
        effect = "a parent holds one of each part"
        _warn_of_no_column(read.tables.get(BOM.name), effect, "bom.quantity", "percentage", "total_quantity")
    unused = () if rules.dates and read.from_today else POSITION_TABLES
    for layout in unused if rules.chains else (*CHAIN_TABLES, CALENDAR, COMMITMENTS, *unused):
        if problems := read.problems(layout.name):
            read.set_aside(layout.name, problems[0], flag("horizon", "from-today") if rules.chains else "")
    read.tables = {name: read.tables[name] for name in RECORD_TYPES if name in read.tables}
    return read


def _learn_units(read: CaseRecords) -> None:
    """Let the suppliers table give each item its unit, ahead of the tables that must be read before it."""
    with suppress(InputError, KeyError):  # Its mistakes are reported when it is read in full.
        table, options = read.open(SUPPLIERS)
        records_of(table, SUPPLIERS, options.as_hints(), sides=read.opened[SUPPLIERS.name][1:])


def _terms(read: CaseRecords, layout: Layout) -> Records:
    """Read a table whose rows are about the case's products, items or suppliers."""
    table, options = read.open(layout)
    known = read.names(SUPPLIERS, "component", "supplier") | read.names(PRODUCTS, "product")
    return records_of(table, layout, options, known, may_be_empty=True)


def _products(read: CaseRecords, layout: Layout) -> Records:
    """Read the products, less those whose demand is 0, as exports list those that are no longer sold."""
    products = _terms(read, layout)
    unsold = [index for index, demand in enumerate(products.cells("demand")) if demand == 0]
    if FORECAST.name in read.inputs.tables or not 0 < len(unsold) < len(products.rows):
        return products
    more = f" and {len(unsold) - 1:,} more like it" if len(unsold) > 1 else ""
    name = shown(products.values["product"][unsold[0]])
    text = f"is 0, so {name}{more} and the items that no other product needs are left out."
    caution = Caution("unsold-product", Weight.NOTE, text, "Give a demand to plan for them.")
    products.warn("demand", caution, unsold[0])
    return products.without(unsold, _UNSOLD)


def _has_products(read: CaseRecords) -> bool:
    """Whether the case has a table of products to plan for, and not some other list that goes by that name."""
    records, has_demand = read.tables.get(PRODUCTS.name), "demand" in read.settings
    if records is None:
        return PRODUCTS.name in read.failed and not has_demand
    if records.rows and has_demand and not records.columns.keys() - {"item_code"} > {"product"}:
        text = "has no products with a demand or a penalty. Add those columns, or remove the table."
        read.set_aside(PRODUCTS.name, Mistake(text, records.source))
        return False
    return bool(records.rows)


def _bill(read: CaseRecords, layout: Layout) -> Records:
    bill, products = bill_records(*read.open(layout)), read.names(PRODUCTS, "product")
    if products and (read.skips_unused() or AS_NEEDED in bill.left_out.values()):
        read.needed = _with_their_parts(products, bill)
    return read.without_unused(bill, "parent")


def _with_their_parts(products: set[str], bom: Records) -> set[str]:
    parts = defaultdict(set)
    for parent, component in zip(bom.cells("parent"), bom.cells("component"), strict=True):
        parts[fold(parent or "")].add(fold(component or ""))
    needed, waiting = set(products), list(products)
    while waiting:
        new = parts[waiting.pop()] - needed
        needed |= new
        waiting += new
    return needed


def _forecast(read: CaseRecords, layout: Layout) -> Records:
    products, repeats = read.names(PRODUCTS, "product"), not read.from_today
    records, start, read.first_month = forecast_records(*read.open(layout), products, read.start, repeats)
    read.start = start if read.rules.dates else read.start
    return records


def _suppliers(read: CaseRecords, layout: Layout) -> Records:
    table, options = read.open(layout)
    # A heading that the user named, and that only an earlier table has, was meant for that one.
    used = {fold(column.heading) for records in read.tables.values() for column in records.columns.values()}
    claimed = used.difference(map(fold, table.headings))
    options = replace(options, columns={n: h for n, h in options.columns.items() if fold(h) not in claimed})
    table, options = with_pack_prices(table, options)
    if read.needed is None and read.skips_unused():
        read.needed = read.names(PRODUCTS, "product")
    records = read.without_unused(records_of(table, layout, options, sides=read.opened[layout.name][1:]))
    records, read.derived = sources_in(records, read.rules, mapped_columns(layout, options), *read.days())
    products = read.tables.get(PRODUCTS.name)
    if read.rules.chains and products and "assembly_cost" in products.values:
        sourced = {fold(name or "") for name in records.values["component"]}
        return records.followed_by(assembly_plants(products, read.names(BOM, "parent") - sourced))
    return records


def _try_without_unused_columns(read: CaseRecords) -> None:
    """Read a faulty suppliers table again, without the columns that the thesis's rules have no use for."""
    problems = read.tables.pop(SUPPLIERS.name).problems
    read.take(THESIS_SUPPLIERS, _suppliers)
    common = set(read.problems(SUPPLIERS.name))
    if gone := next((problem for problem in problems if problem not in common), None):
        text = f"{gone.text} The columns that only {flag('rules', 'replenishment')} uses were not read."
        read.warnings.append(replace(gone, text=Caution("columns-set-aside", Weight.DOUBT, text)))


def _hazards(read: CaseRecords, layout: Layout) -> Records:
    """Read the hazards, and clear the component of each that strikes a whole firm.

    Under the thesis's rules, a blank still repeats the component above wherever that supplier has it.
    """
    hazards, keys = _terms(read, layout), {row.key for row in read.rows.get(SUPPLIERS.name, ())}
    rows_of_firm, components = Counter(firm for _, firm in keys), hazards.cells("component")
    for index, (component, supplier) in enumerate(zip(components, hazards.cells("supplier"), strict=True)):
        if component is None or supplier is None:
            continue
        blank = (index, "component") in hazards.carried
        if key_of(component, supplier) not in keys:
            components[index] = None if blank or component == WHOLE_FIRM else component
        elif blank and rows_of_firm[fold(supplier)] > 1:
            components[index] = None if read.rules.firms else component
            text = f"is blank, so this hazard of {shown(supplier)} strikes "
            text += (
                "all its rows." if read.rules.firms else f"only its {shown(component)}, as in the row above."
            )
            remedy = f"To be plain, write the component, or {WHOLE_FIRM} for the whole firm."
            hazards.warn("component", Caution("hazard-without-component", Weight.DOUBT, text, remedy), index)
    return read.without_unused(hazards)


def _discounts(read: CaseRecords, layout: Layout) -> Records:
    tiers = _terms(read, _DATED_DISCOUNTS if read.rules.dates else layout)
    tiers = read.without_unused(breaks_in_force(tiers, read.days()[0]) if read.rules.dates else tiers)
    price_percentage_tiers(tiers, read.tables.get(SUPPLIERS.name))
    warn_of_yearly_tiers(tiers)
    return tiers


def _commitments(read: CaseRecords, layout: Layout) -> Records:
    table, options = read.open(layout)
    named = {*match_headings(table, layout, options).matches, *options.default}
    if table.headings and named.isdisjoint(("offer", "commitments.offer")):
        return _passed_over(read, table, "no column offer", "If it holds yearly contracts, add one.")
    offers = read.without_unused(_terms(read, layout))
    check_price_units(offers)
    return offers


def _passed_over(read: CaseRecords, table: Table, lack: str, remedy: str = "") -> Records:
    """Give no rows for a table that only has the name of one, such as a calendar of meetings."""
    caution = Caution("unread-table", Weight.DECISION, f"was not read, as it has {lack}.", remedy)
    read.warnings.append(Mistake(caution, table.source))
    return Records(table.source, [])


def _calendar(read: CaseRecords, layout: Layout) -> Records:
    table, options = read.open(layout)
    if table.headings and not match_headings(table, layout, options).matches:
        return _passed_over(read, table, "none of the columns supplier, from and to")
    records = records_of(table, layout, options, read.names(SUPPLIERS, "supplier"), may_be_empty=True)
    read_span(records, "from", "to", may_repeat=True)
    items = records.cells("component")
    records.values["component"] = [None if name == WHOLE_FIRM else name for name in items]
    return read.without_unused(records)


def _position(read: CaseRecords, layout: Layout) -> Records:
    table, options = read.open(layout)
    return position_records(table, layout, options, _own_items(read), read.names(SUPPLIERS, "supplier"))


def _stock(read: CaseRecords, layout: Layout) -> Records | None:
    """Read the stock table, and add the columns of stock that the products and suppliers tables have."""
    stock = _position(read, layout) if layout.name in read.inputs.tables else None
    # Beside a stock table, a heading that the user names is that table's.
    options = replace(read.options(layout), columns={}) if stock else read.options(layout)
    for kind in (kind for kind in (PRODUCTS, SUPPLIERS) if read.rules.dates and kind.name in read.tables):
        main, *sides = read.opened[kind.name]
        for table in (*sides, main):
            stock = with_stock_column(stock, table, kind, read.tables[kind.name], options, _own_items(read))
    return stock


def _own_items(read: CaseRecords) -> set[str]:
    made = read.names(PRODUCTS, "product") | read.names(BOM, "parent")
    return made | read.names(BOM, "component") | read.names(SUPPLIERS, "component")


def _warn_of_no_column(records: Records | None, effect: str, named: str, *others: str) -> None:
    """Warn where a table has unread columns, and lacks both the column `named` and the `others` that would do."""
    column = named.rpartition(".")[2]
    if records and records.ignored and records.columns.keys().isdisjoint((column, *others)):
        remedy = f"If another column holds it, pass {column_flag(named)}."
        text = f"has no column {column}, so {effect}."
        records.warn(None, Caution("missing-column", Weight.DECISION, text, remedy))
