"""Reading the stock and the open orders."""

from sourceplan.data.files.days import days_of
from sourceplan.data.tables.layout import Layout
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.records import Records, records_of
from sourceplan.data.tables.table import Table


def position_records(table: Table, layout: Layout, options: ReadOptions) -> Records:
    records = records_of(table, layout, options, may_be_empty=True)
    if "open_quantity" in records.values:
        records.values["quantity"] = records.values["open_quantity"]
    cells = records.values.get("due", [])
    periods = {cell: int(cell) for cell in cells if str(cell).isdecimal() and len(cell) < 5}
    found = days_of(cell for cell in cells if cell is not None and cell not in periods)
    for index, cell in enumerate(cells):
        days, cells[index] = found.get(cell), periods.get(cell)
        if isinstance(days, str):
            records.fault(index, "due", days)
        elif days:
            cells[index] = days.first
    return records
