"""The tables of a result."""

from collections.abc import Callable
from datetime import date
from operator import attrgetter
from typing import Any

from sourceplan.data.display import Column, Row, Table
from sourceplan.data.names import fold
from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import Supplier
from sourceplan.report.labels import month_name, with_currency
from sourceplan.report.numbers import as_given, chance, service, tenths
from sourceplan.report.result import bridge, levers, limits, offers, timelines, why, wording
from sourceplan.report.result.changes import BACKUP, changes_of
from sourceplan.report.result.rule_wording import rule_wording
from sourceplan.report.result.wording import exposed, lasting, margin, money_column
from sourceplan.report.tables import numeric, only_columns, percent
from sourceplan.results.comparisons import Comparisons
from sourceplan.results.result import Result
from sourceplan.results.risk import Distribution, Risk
from sourceplan.results.rows import PlanRow
from sourceplan.results.stress import Stress

PlanColumn = tuple[Column, Callable[[PlanRow, Supplier], str | float | None]]
"""A column of the plan's table, with the function that gives its cell for one source."""
_BY_SOURCE = (Lever.EXPEDITE, Lever.CAP, Lever.WAIT)


def plan_table(result: Result, everyone: bool = False) -> Table:
    """List the plan by item. `everyone` adds the unused rows, and the columns that a workbook has room for."""
    columns = _plan_columns(result, everyone)
    items: dict[str, tuple[str, list[Row]]] = {}
    flagged = supports(result.case).backups if everyone else wording.has_regular_only(result)
    for n, (row, source) in enumerate(zip(result.rows, result.case.rows, strict=True)):
        name = row.component + (f" ({source.unit})" if source.unit and not everyone else "")
        name, lines = items.setdefault(fold(row.component), (name, []))
        if everyone or wording.is_used(result, n):
            backup = _plain(wording.stands_by(result, n)) if everyone or row.share < 1 else None
            lines.append([name, *(cell(row, source) for _, cell in columns), *[backup] * flagged])
    rows = [line for _, lines in items.values() for line in lines]
    headings = [Column("Component"), *(column for column, _ in columns), *[Column("Backup")] * flagged]
    return Table("Plan", headings, rows, grouped=1)


def _plan_columns(result: Result, everyone: bool) -> list[PlanColumn]:
    """Give the columns of the plan's table that follow the item's name."""
    own_stock, like = supports(result.case).stock_by_source, _least_use(result)
    orders = "Orders a month" if calendar_of(result.case).period == "week" else "Monthly order"
    columns: list[PlanColumn] = [
        (Column("Supplier"), lambda row, _: row.supplier),
        (percent("Share"), lambda row, _: row.share if everyone or own_stock else row.share or BACKUP),
        (numeric(orders, like, 4 if own_stock else 3), lambda row, _: row.order),
    ]
    if own_stock:
        columns.append((numeric("Base stock", like, 4), lambda row, _: row.base_stock))
    else:
        columns.append((numeric("Really gets", like, 3), lambda row, _: row.bought))
        if any(row.expedited for row in result.rows):
            columns.append((numeric("Of it, fast", like, 3), lambda row, _: row.expedited or None))
        columns.append((numeric("Lead days", 0), lambda _, source: source.lead_time_days))
    served = percent("Service", service)
    columns.append((served, lambda row, _: row.service_level if row.share or own_stock else None))
    if signs := any(row.offer for row in result.rows):
        columns.append((Column("Offer"), lambda row, _: row.offer))
    if everyone or signs or result.case.discounts:
        price = Column(with_currency("Price paid", result.case), as_given, "#,##0.00##")
        columns.append(
            (price, lambda row, source: source.unit_cost if row.unit_cost is None else row.unit_cost)
        )
    if everyone:
        mean, cv = numeric("Effective capacity", like, 4, "no limit"), numeric("Capacity CV", 1, 3)
        columns.append((Column("Unit"), lambda _, source: source.unit))
        columns.append(
            (mean, lambda row, source: None if source.capacity_mean is None else row.capacity_mean)
        )
        columns.append((cv, lambda row, source: None if source.capacity_mean is None else row.capacity_cv))
        columns += [_lever_column(lever, like) for lever in _BY_SOURCE if any(map(lever.is_set, result.rows))]
    return columns


def _lever_column(lever: Lever, like: float) -> PlanColumn:
    heading = lever.column.replace("_", " ").capitalize()
    return numeric(heading, like, 3), lambda row, _: getattr(row, lever.column)


def item_table(result: Result) -> Table:
    """List each item's stock. The table is empty where the plan's table shows a stock for each source."""
    like, items = _least_use(result), () if supports(result.case).stock_by_source else result.items
    columns = [
        Column("Item"),
        numeric("Use a month", like, 3),
        numeric("Safety stock", like, 3),
        numeric("In weeks", 1, 2),
        money_column(result, "In money"),
        numeric("Order up to", like, 3),
        numeric("Mean on hand", like, 3),
    ]
    figures = attrgetter(
        "item", "use", "safety_stock", "weeks_of_cover", "stock_value", "order_up_to", "mean_stock"
    )
    rows = list(map(figures, items))
    if any(any(row.ahead) for row in result.rows):
        columns.insert(3, numeric("With ahead, up to", like, 3))
        rows = [
            (*row[:3], max(item.safety_by_month), *row[3:]) for row, item in zip(rows, items, strict=True)
        ]
    return Table("Items", columns, rows)


def product_table(result: Result) -> Table:
    """List each product's service. The table is empty under rules with one product and a fixed demand."""
    products = result.products if supports(result.case).chains else ()
    columns = [
        Column("Product"),
        numeric("Demand a month", _least_use(result), 3),
        percent("Fill rate", service),
        percent("Months fully served", service),
    ]
    rows = [
        (each.product, wording.demand_for(result, each), each.fill_rate, each.service_level)
        for each in products
    ]
    return Table("Service by product", columns, rows)


def cost_table(result: Result) -> Table:
    cost = result.cost.model_dump()
    total = cost["total"]
    rows: list[Row] = [
        (label, cost[name], cost[name] / total if total else None)
        for name, label in {**rule_wording(result.case).cost_labels, "total": "Total"}.items()
        if name != "fixed" or cost.get(name)
    ]
    strong = len(rows) - 1
    rows.append(("Standard error", cost["total_se"], None))
    if (avoidable := result.cost.avoidable) is not None and total:
        rows.append(("Avoidable: above the cheapest list prices", avoidable, avoidable / total))
    if aim := result.objective:
        rows.append((f"CVaR: the dearest {100 * (1 - aim.cvar_level):.4g}% of scenarios", aim.cvar, None))
        rows.append(("Risk-weighted cost", aim.value, None))
    columns = [Column("Expected cost"), money_column(result, "A month"), percent("Of total")]
    return Table("Costs", columns, rows, strong=strong)


def delivery_table(result: Result) -> Table:
    demand, delivered = wording.demand_of(result), result.deployment
    columns = [
        numeric("Demand a month", demand),
        numeric("Delivered a month", demand),
        numeric("CV of deliveries", 1, 4),
        percent("Months fully served", service),
    ]
    return Table("Delivery", columns, [(demand, delivered.mean, delivered.cv, delivered.service_level)])


def risk_table(result: Result, risk: Risk) -> Table:
    months, demand = result.case.months, result.case.monthly_demand

    def figures(values: Distribution) -> list[float]:
        return [values.mean, *values.percentiles.values(), values.cvar, values.worst]

    ranks = [f"Percentile {rank}" for rank in risk.cost.percentiles]
    labels = ["Mean", *ranks, f"CVaR (worst {1 - risk.level:.0%})", "Worst seen"]
    series = map(figures, (risk.cost, risk.deployment, risk.horizon.cost, risk.horizon.deployment))
    columns = [
        Column("Outcome"),
        money_column(result, "Cost a month"),
        numeric("Delivered a month", demand, 4),
        money_column(result, "Cost, whole horizon"),
        numeric("Delivered, whole horizon", demand * months, 4),
    ]
    return Table("Risk", columns, list(zip(labels, *series, strict=True)), strong=len(labels) - 2)


def budget_table(result: Result, risk: Risk) -> Table:
    columns = [Column("Period"), money_column(result, "Budget"), percent("Chance of costing more", chance)]
    periods = (("A month", risk), ("The whole horizon", risk.horizon))
    rows = [
        (name, spread.aspiration, spread.exceedance)
        for name, spread in periods
        if spread.aspiration is not None
    ]
    return Table("Budget", columns, rows)


def comparison_table(result: Result, comparisons: Comparisons) -> Table:
    own, like = comparisons.own, result.cost.total
    columns = [
        Column("Plan"),
        money_column(result, "Cost a month"),
        numeric("This plan saves", like),
        numeric("± (95%)", like),
        numeric("Delivered", result.case.monthly_demand, 4),
        percent("Fully served", service),
        numeric("CVaR of a month", like),
    ]
    outcome = attrgetter("deployment", "service_level", "cvar")
    rows: list[Row] = [("This plan", own.cost, None, None, *outcome(own))]
    for other in comparisons.others:
        name = f"{other.name} *" if other.breaks else other.name
        rows.append((name, other.cost, other.saving.value, margin(other.saving), *outcome(other)))
    return Table("Comparisons", columns, rows, strong=0)


def saving_table(result: Result, comparisons: Comparisons) -> Table:
    like = result.cost.total
    columns = [
        Column("Against"),
        money_column(result, "This plan saves"),
        numeric("In spending", like),
        numeric("In holding", like),
        numeric("In lost sales", like),
        numeric("Extra stock, by value", like),
    ]
    by_kind = attrgetter("spending", "holding", "lost_sales")
    rows: list[Row] = [
        (other.name, other.saving.value, *by_kind(other.saving_parts), other.extra_stock_value)
        for other in comparisons.others
        if other.saving_parts
    ]
    return Table("Savings", columns, rows)


def stress_table(result: Result, stress: Stress) -> Table:
    columns = [
        Column("If we lose"),
        Column("Stock lasts (months)", lambda n: f"{tenths(n):.1f}", "0.00", f"over {stress.horizon}"),
        numeric("Months out", 0),
        Column("Worst from month", lambda n: month_name(result.case, int(n), short=True), "0"),
        numeric("Products lost", result.case.monthly_demand, 4),
        money_column(result, "Extra cost"),
        numeric("Of it, parts for unbuilt products", result.cost.total),
    ]
    figures = attrgetter("months", "start_month", "lost_deployment", "cost", "unbuilt_parts")
    rows = [
        (exposed(exposure), exposure.stock_lasts, *figures(outage))
        for exposure in stress.findings
        for outage in exposure.outages
    ]
    lasts = {exposed(exposure): lasting(exposure, stress.horizon) for exposure in stress.findings}
    table = Table("Stress", columns, rows, 2, lambda row: f"{row[0]}: {lasts[row[0]]}")
    return only_columns(table, [n for n in range(7) if n not in (3, 6) or any(row[n] for row in rows)])


def stress_product_table(result: Result, stress: Stress) -> Table:
    """Split the stress table by product. The table is empty if there is only one product."""
    columns = [
        Column("If we lose"),
        numeric("Months out", 0),
        Column("Product"),
        numeric("Lost or late", result.case.monthly_demand, 4),
        money_column(result, "Cost of that"),
    ]
    rows = [
        (exposed(exposure), outage.months, loss.product, loss.lost, loss.cost)
        for exposure in stress.findings
        for outage in exposure.outages
        for loss in outage.products
        if len(result.case.products) > 1
    ]
    return Table("Stress by product", columns, rows, grouped=1)


def bound_table(result: Result) -> Table:
    rows: list[Row] = []
    if bound := result.bound:
        least = "costs at least" if bound.proven else "is estimated to cost at least"
        proved = "The plain plan" if result.has_levers else "This plan"
        kind = "plain plan" if supports(result.case).levers else "plan"
        rows = [
            (f"{proved} costs at most", bound.upper, None),
            (f"The best possible {kind} {least}", bound.value, None),
            ("Gap", bound.upper - bound.value, bound.gap),
        ]
    heading = "Risk-weighted cost" if result.objective else "Expected cost"
    columns = [Column(heading), money_column(result, "A month"), percent("Of the cost", "{:.3%}".format)]
    return Table("Gap", columns, rows, strong=2)


def sample_table(result: Result) -> Table:
    like = result.cost.total
    columns = [
        numeric("Sample", 0),
        numeric("Scenarios", 0),
        numeric("Lower bound", like, blank="none"),
        numeric("Its plan, on the sample", like),
        numeric("Its plan, on common scenarios", like),
        Column("Status"),
        numeric("Seconds", 1, 2),
    ]
    rows = [
        (n, each.scenarios, each.bound, each.objective, each.validation_cost, each.status, each.seconds)
        for n, each in enumerate(result.replications or (), 1)
    ]
    return Table("Samples", columns, rows)


def candidate_table(result: Result) -> Table:
    """Set out the candidates of the thesis's own SAA, which has no plans but those of its samples."""
    samples, like = result.replications or (), result.cost.total
    costs = [each.validation_cost for each in samples]
    best = costs.index(min(cost for cost in costs if cost is not None))
    sizes = samples[best].scenarios, result.run.settings["validation"]
    columns = [
        numeric("Candidate", 0),
        numeric("Lower bound", like, blank="none"),
        numeric(f"Cost, NS = {sizes[0]:,}", like, blank="failed"),
        numeric(f"Cost, NS' = {sizes[1]:,}", like),
        Column("Chosen"),
    ]
    rows = [
        (m + 1, each.bound, each.objective, each.validation_cost, "x*" * (m == best))
        for m, each in enumerate(samples)
    ]
    return Table("Candidates", columns, rows)


def input_tables(case: Case) -> list[Table]:
    """Give each of the case's tables under its file's headings, without the columns that hold only defaults."""
    return [
        _records_table(name.capitalize(), records)
        for name, records in case
        if isinstance(records, tuple) and records and isinstance(records[0], Frozen)
    ]


def defaults_table(result: Result) -> Table:
    return Table("Defaults", [Column("Default applied")], [(default,) for default in result.defaults])


def settings_table(result: Result) -> Table:
    run = result.run
    case = {name: value for name, value in result.case if not isinstance(value, tuple) or name == "levers"}
    case["levers"] = "none" if case["levers"] == () else case["levers"]
    groups = {"Case": case, "Run": {**run.settings, "solved with": run.solver}, "Versions": run.versions}
    rows = [
        (group, name, _plain(value))
        for group, values in groups.items()
        for name, value in values.items()
        if value not in (None, "")
    ]
    return Table("Settings", [Column("Of"), Column("Setting"), Column("Value")], rows, grouped=1)


def all_tables(result: Result) -> list[Table]:
    """Give every table that has rows, in the order of the report."""
    tables = [plan_table(result, everyone=True), levers.lever_table(result), item_table(result)]
    tables += [levers.safety_table(result), product_table(result), limits.table(result)]
    tables += offers.tables(result)
    if changes := changes_of(result):
        tables += [changes.orders(everything=True), changes.stocks(everything=True)]
    tables += [
        *bridge.tables(result),
        cost_table(result),
        delivery_table(result),
        timelines.month_table(result),
    ]
    tables += [why.split_table(result), why.stock_table(result)]
    if result.risk:
        tables += [risk_table(result, result.risk), budget_table(result, result.risk)]
    if result.comparisons:
        tables += [comparison_table(result, result.comparisons), saving_table(result, result.comparisons)]
    if result.stress:
        tables += [stress_table(result, result.stress), stress_product_table(result, result.stress)]
    if story := timelines.story_of(result):
        tables.append(story.table())
    tables += [bound_table(result), sample_table(result), *input_tables(result.case)]
    tables += [defaults_table(result), settings_table(result)]
    return [table for table in tables if table.rows]


def _least_use(result: Result) -> float:
    """Give the smallest monthly use of any item, which sets the decimals of quantities.

    A result that an earlier release stored has no items, so the use then comes from its case.
    """
    case = result.case
    return min(
        (item.use for item in result.items), default=case.monthly_demand * min(r.quantity for r in case.rows)
    )


def _records_table(name: str, records: tuple[Frozen, ...]) -> Table:
    columns, values = [], []
    for key, field in type(records[0]).model_fields.items():
        cells = [getattr(record, key) for record in records]
        if any(cell != field.default for cell in cells):
            is_number = any(isinstance(cell, float | int) for cell in cells)
            columns.append(Column(field.alias or key, as_given if is_number else None))
            values.append([_plain(cell) for cell in cells])
    return Table(name, columns, list(zip(*values, strict=True)))


def _plain(value: Any) -> Any:
    """Write lists, dictionaries, dates and switches as text, and leave numbers as they are."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return "; ".join(f"{key}: {entry}" for key, entry in value.items())
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, date):
        return value.isoformat()
    return "; ".join(map(str, value)) if isinstance(value, tuple | list) else value
