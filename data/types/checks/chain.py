"""The checks of products, their forecast, the bill of materials, shared lines and firms."""

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from graphlib import CycleError

from sourceplan.data.errors import Breach, flag, shown
from sourceplan.data.limits import MAX_NUMBER
from sourceplan.data.names import Roster, fold
from sourceplan.data.types.calendar import QUARTER_WEEKS, forecast_weeks
from sourceplan.data.types.case_tables import CaseTables, from_today, rows_by_item
from sourceplan.data.types.chain import STORAGE_TERMS, Chain, bill_of
from sourceplan.data.types.checks.contracts import spread_breaches
from sourceplan.data.types.schema import SHORTAGE_COSTS, Supplier

LINE_FIGURES = (
    "capacity_mean",
    "capacity_cv",
    "capacity_distribution",
    "mtbf_months",
    "mttr_days",
    "yield_",
    "repair_distribution",
    "repair_cv",
    "failure_distribution",
    "failure_shape",
)
"""The fields of `Supplier` that belong to a shared line as a whole."""
_MOST_IN_CYCLE = 8


def chain_breaches(case: CaseTables) -> Iterator[Breach]:
    """Yield whatever keeps the tables from describing one chain of items."""
    if not case.products:
        for table in ("bom", "forecast"):
            if getattr(case, table):
                yield Breach("needs a products table beside it. Add one that lists what is sold.", table)
        return
    yield from _products(case)
    yield from _forecast(case)
    # A name that could not be read would make every item that it links look loose.
    names = [name for line in case.bom for name in line.key] + [row.component for row in case.suppliers]
    if all(names) and all(product.product for product in case.products):
        yield from _bill(case)


def repeats(keys: Iterable[Hashable]) -> Iterator[tuple[int, int]]:
    """Yield the position of each repeated key, with the position of its first occurrence."""
    first: dict[Hashable, int] = {}
    for index, key in enumerate(keys):
        if (earlier := first.setdefault(key, index)) != index:
            yield index, earlier


def _products(case: CaseTables) -> Iterator[Breach]:
    for index, earlier in repeats(product.key for product in case.products):
        text = f"{shown(case.products[index].product)} is listed twice. Remove or rename one."
        yield Breach(text, "products", index, "product", (), earlier)
    forecast: dict[str, float] = defaultdict(float)
    for entry in case.forecast:
        forecast[fold(entry.product)] += entry.demand
    for index, product in enumerate(case.products):
        name = shown(product.product)
        if not forecast.get(product.key, product.demand):
            fault = "a forecast of 0 in every month" if product.key in forecast else "no demand"
            text = f"{name} has {fault}. Give its demand a month or a forecast, or remove the product."
            yield Breach(text, "products", index, "demand", ("product",))
        costs = [column for column in SHORTAGE_COSTS if getattr(product, column) is not None]
        if len(costs) > 1:
            text = (
                f"stands beside {costs[0]} for {name}. Keep one: penalty or lost_margin if a sale that "
                "cannot be met is lost, or backorder_cost if the customer waits."
            )
            yield Breach(text, "products", index, costs[1])
        elif not costs and case.product_penalty is None and not product.fill_target:
            text = (
                f"has no value, so a shortage of {name} would cost nothing. Give the price that is lost "
                f"with a sale, or a lost_margin, backorder_cost or fill_target, or pass {flag('product_penalty')}."
            )
            yield Breach(
                text, "products", index, "penalty", (*SHORTAGE_COSTS, "fill_target", "product_penalty")
            )
        if product.demand_distribution != "poisson":
            cv = case.demand_cv if product.demand_cv is None else product.demand_cv
            yield from spread_breaches(product.model_copy(update={"demand_cv": cv}), "products", index)


def _forecast(case: CaseTables) -> Iterator[Breach]:
    if any(not entry.product or math.isnan(entry.month) for entry in case.forecast):
        return
    weeks, by_month = forecast_weeks(case), [n for n, entry in enumerate(case.forecast) if not entry.week]
    if weeks and by_month:
        text = "is a month among weeks. Give the whole forecast by week, or all of it by month."
        yield Breach(text, "forecast", by_month[0], "month")
        return
    period, numbers = "week" if weeks else "month", [entry.week or entry.month for entry in case.forecast]
    products, roster = {product.key: product.product for product in case.products}, Roster(())
    for index, earlier in repeats((fold(entry.product), entry.month, entry.week) for entry in case.forecast):
        name = shown(case.forecast[index].product)
        text = f"{period} {numbers[index]} is listed twice for {name}. Keep one, or add them up."
        yield Breach(text, "forecast", index, period, (), earlier)
    # Any other length would meet the months again only after many years: 53 weeks after 13 years.
    if weeks > QUARTER_WEEKS and (odd := weeks % QUARTER_WEEKS) and not from_today(case):
        text = (
            f"runs for {weeks} weeks, so it would slip against the months each time that it repeats. "
            f"Give whole quarters of 13 weeks: end it with week {weeks - odd} or {weeks - odd + QUARTER_WEEKS}."
        )
        yield Breach(text, "forecast", numbers.index(weeks), "week")
    entries: dict[str, list[int]] = defaultdict(list)
    for index, entry in enumerate(case.forecast):
        entries[fold(entry.product)].append(index)
    cycle = max(numbers, default=0)
    for key, indices in entries.items():
        name = case.forecast[indices[0]].product
        if key not in products:
            hint = roster.hint(name, products.values()) or " Add it there, or remove its forecast."
            text = f"{shown(name)} is not in the products table.{hint}"
            yield Breach(text, "forecast", indices[0], "product")
        elif missing := set(range(1, cycle + 1)) - {numbers[index] for index in indices}:
            text = (
                f"{shown(name)} has no forecast for {period} {min(missing)} of {cycle}. "
                f"Give every {period} from the first to the last, with 0 where none is sold."
            )
            yield Breach(text, "forecast", indices[0], period)


def _bill(case: CaseTables) -> Iterator[Breach]:
    for index, earlier in repeats(line.key for line in case.bom):
        line = case.bom[index]
        text = f"{shown(line.component)} is listed twice for {shown(line.parent)}."
        yield Breach(
            f"{text} Add up the quantities, or give each line its own position.",
            "bom",
            index,
            "component",
            (),
            earlier,
        )
    try:
        bill_of(case)
    except CycleError as error:
        yield _cycle(case, error.args[1][::-1])
        return
    yield from _loose_ends(case)


def _cycle(case: CaseTables, path: list[str]) -> Breach:
    position = {line.key: index for index, line in enumerate(case.bom)}
    indices = [position[pair] for pair in itertools.pairwise(path)]
    last = indices.index(max(indices))  # The line that was written last is the likeliest slip.
    lines = [case.bom[index] for index in indices[last:] + indices[:last]]
    names = [shown(line.parent) for line in lines[:_MOST_IN_CYCLE]]
    if len(lines) > _MOST_IN_CYCLE:
        names.append("...")
    text = (
        f"{names[0]} is a part of itself: {' > '.join([*names, names[0]])}. "
        "Remove one of these lines, or swap its parent and component."
    )
    return Breach(text, "bom", indices[last], "component")


def _loose_ends(case: CaseTables) -> Iterator[Breach]:
    """Find the items that nothing supplies, and those that nothing uses. A misspelt name makes one of each."""
    products = {product.key: product.product for product in case.products}
    made = {fold(line.parent): line.parent for line in case.bom}
    parts = {fold(line.component): line.component for line in case.bom}
    sourced = {row.key[0]: row.component for row in case.suppliers}
    supplied, needed = made | sourced, parts | products
    unused = {key: name for key, name in supplied.items() if key not in needed}
    lacking = {key: name for key, name in needed.items() if key not in supplied}
    roster, reported = Roster(()), set()

    def loose(name: str, table: str, index: int, column: str) -> Iterator[Breach]:
        if (key := fold(name)) in reported:
            return
        if key in lacking:
            text = f"{shown(name)} has no supplier and no parts.{roster.hint(name, (unused or sourced).values())}"
            text += " Give it a row in the suppliers table or, if it is made, parts in the bill of materials."
        elif key in unused:
            text = f"{shown(name)} is no product, and nothing uses it.{roster.hint(name, lacking.values())}"
            text += " List it as a product or in the bill of materials,"
            text += " or set skip_unused = true in case.toml."
        else:
            return
        reported.add(key)
        yield Breach(text, table, index, column)

    for index, product in enumerate(case.products):
        yield from loose(product.product, "products", index, "product")
    for index, line in enumerate(case.bom):
        yield from loose(line.parent, "bom", index, "parent")
        yield from loose(line.component, "bom", index, "component")
        if line.key[1] in products:
            text = (
                f"{shown(line.component)} is a product, and so cannot be a part. To sell it as well, list a "
                f"product such as {shown(line.component + ' spare')} whose only component it is."
            )
            yield Breach(text, "bom", index, "component")
    for index, row in enumerate(case.suppliers):
        yield from loose(row.component, "suppliers", index, "component")


def size_breaches(chain: Chain) -> Iterator[Breach]:
    """Find a use or a value too extreme to compute with, since quantities multiply down the bill of materials."""
    for item in chain.items:
        if not (1 / MAX_NUMBER <= item.mean_use <= MAX_NUMBER and item.value <= MAX_NUMBER):
            text = (
                f"{shown(item.name)} comes to a use of {item.mean_use:.3g} a month and a value of "
                f"{item.value:.3g}, too far from 1 to compute with. Check the quantities, or change its unit."
            )
            yield Breach(text, reads=("quantity", "unit_cost"))
            return


def line_breaches(case: CaseTables) -> Iterator[Breach]:
    """Check that only plants share a line, and that all plants on a line state the same capacity."""
    rows = case.rows[: len(case.suppliers)]
    first: dict[str, int] = {}
    for index, row in enumerate(rows):
        if not row.line:
            continue
        earlier = first.setdefault(fold(row.line), index)
        if not row.is_plant:
            text = (
                f"is {shown(row.line)}, but {shown(row.component)} is bought, and only plants can share a line. "
                "Leave it blank, and give the capacity that is set aside for this item."
            )
            yield Breach(text, "suppliers", index, "line", ("component", "stage"))
        for name in LINE_FIGURES:
            if getattr(row, name) != getattr(rows[earlier], name):
                text = (
                    f"differs from that of {shown(rows[earlier].component)} on the line {shown(row.line)}. "
                    "Give the figures of the whole line on each of its rows."
                )
                yield Breach(text, "suppliers", index, Supplier.model_fields[name].alias or name, (), earlier)
    for index, earlier in repeats((row.key[0], fold(row.line) or n) for n, row in enumerate(rows)):
        row = rows[index]
        text = f"{shown(row.component)} has two rows on the line {shown(row.line)}."
        yield Breach(
            f"{text} Keep one, or rename a line.", "suppliers", index, "line", ("component",), earlier
        )


def storage_breaches(case: CaseTables) -> Iterator[Breach]:
    """Check that the rows of an item agree on its storage, and on the cost of its overflow."""
    rows = case.suppliers
    for own, name in itertools.product(rows_by_item(case).values(), STORAGE_TERMS):
        stated = [(n, value) for n in own if (value := getattr(rows[n], name)) is not None]
        for index, value in stated[1:]:
            if not math.isclose(value, stated[0][1]):
                text = (
                    f"is {shown(value)} here and {shown(stated[0][1])} on another row of "
                    f"{shown(rows[index].component)}. Give one value for the whole item, with its tanks added up."
                )
                yield Breach(text, "suppliers", index, name, ("component",), stated[0][0])


def firm_breaches(case: CaseTables) -> Iterator[Breach]:
    """Check that the rows of a firm agree on its `firm_cost`."""
    rows = case.suppliers
    for index, earlier in repeats(n if row.firm_cost is None else row.key[1] for n, row in enumerate(rows)):
        if rows[index].firm_cost != rows[earlier].firm_cost:
            text = (
                f"is {shown(rows[index].firm_cost)} here and {shown(rows[earlier].firm_cost)} on another row of "
                f"{shown(rows[index].supplier)}. Give one value for the firm, and each row's own as fixed_cost."
            )
            yield Breach(text, "suppliers", index, "firm_cost", ("supplier",), earlier)
