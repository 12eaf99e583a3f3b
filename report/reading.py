"""How a table was read, with an account of its rows and the totals that show a wrong reading at a glance."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from sourceplan.data.files.case import LoadedCase
from sourceplan.data.names import fold
from sourceplan.data.phrases import counted, row_list, some
from sourceplan.data.tables.records import Reading, Total
from sourceplan.data.types.case import Case
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.position import known_items
from sourceplan.report.numbers import amount


def account(reading: Reading) -> Iterator[str]:
    """Say what became of a table's rows, and what those that were used add up to."""
    rows = reading.used + sum(len(each.rows) for each in reading.left_out)
    yield f"{reading.source}: {'; '.join([counted(rows, 'row'), *reading.notes])}"
    if reading.left_out:
        fates = [f"{len(each.rows):,} {each.reason} ({row_list(each.rows)})" for each in reading.left_out]
        yield f"Rows: {'; '.join([f'{reading.used:,} read as they stand', *fates])}."
    sums = defaultdict(list)
    for total in reading.totals:
        figure = f"{total.amount:,.0f}" if total.amount == round(total.amount) else amount(total.amount)
        sums[total.name].append(f"{figure} {total.unit}".strip())
    if sums:
        yield f"Totals: {'; '.join(f'{name} {some(figures)}' for name, figures in sums.items())}."


def readings_with_totals(loaded: LoadedCase) -> list[Reading]:
    """Give the reading of each of a case's tables, with totals of what the case took from it."""
    return [
        replace(reading, totals=tuple(_totals(loaded.case, reading.table))) for reading in loaded.readings
    ]


def _totals(case: Case, table: str) -> Iterator[Total]:
    """Amounts are added up unit by unit, and valued at each item's lowest landed price."""
    units = {row.key[0]: row.unit for row in case.suppliers if row.unit}
    items = chain_of(case).items

    def by_unit(name: str, amounts: Iterable[tuple[str, float]]) -> Iterator[Total]:
        sums: dict[str, float] = defaultdict(float)
        for item, figure in amounts:
            sums[units.get(fold(item), "units")] += figure
        return (Total(name, figure, unit) for unit, figure in sums.items())

    if table == "suppliers":
        bought = sum(item.price * item.mean_use for item in items)
        yield Total("a month's use costs at least", bought, case.currency)
    elif table == "products":
        yield from by_unit(
            "demand a month", ((row.product, row.demand) for row in case.products if row.demand)
        )
    elif table == "forecast":
        periods = {row.week or row.month for row in case.forecast}
        span = counted(len(periods), "week" if any(row.week for row in case.forecast) else "month")
        yield from by_unit(f"demand in {span}", ((row.product, row.demand) for row in case.forecast))
    elif table == "bom":
        yield from by_unit("parts used a month", ((i.name, i.mean_use) for i in items if not i.parts))
    elif table in ("stock", "open_orders"):
        known = known_items(case)
        lines = [(row.item, row.on_hand) for row in case.stock]
        lines = lines if table == "stock" else [(row.item, row.quantity) for row in case.open_orders]
        lines = [(item, figure) for item, figure in lines if fold(item) in known]
        yield from by_unit("on hand" if table == "stock" else "on order", lines)
        worth = (figure * n * items[j].value for item, figure in lines for j, n in known[fold(item)].items())
        yield Total("worth", sum(worth), case.currency)
