"""The files that `orders --out` writes."""

from pathlib import Path

from sourceplan.analysis.ordering.records import TABLES, Orders
from sourceplan.data.atomic import StrPath, together, write_text
from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.files.plan import write_plan
from sourceplan.data.files.previous import ORDERS_FILE
from sourceplan.data.tables.writing import Sheet, write_csv, write_workbook
from sourceplan.data.types.schema import descriptions
from sourceplan.report.arguments import require
from sourceplan.report.orders import tables
from sourceplan.report.orders.plot import plot_outlook

WORKBOOK, PAGE, PICTURE, STORED, PLAN = "orders.xlsx", "orders.html", "outlook.png", "orders.json", "plan.csv"


def file_names(solved: bool) -> list[str]:
    return [ORDERS_FILE, WORKBOOK, PAGE, PICTURE, STORED, *[PLAN] * solved]


def refuse_own_files(folder: Path, solved: bool) -> None:
    """Refuse to replace a table that no earlier run wrote, or that has been changed since."""
    from sourceplan.report.result.folder import holds_same_table

    def write_again(path: Path) -> None:
        _write_table(Orders.model_validate_json((folder / STORED).read_bytes()), path)

    for file in (folder / name for name in (ORDERS_FILE, WORKBOOK, *[PLAN] * solved)):
        table = folder / ORDERS_FILE if file.name == WORKBOOK else file
        if file.is_file() and not holds_same_table(table, write_again):
            text = (
                f"is not of the {STORED} beside it, so it may be your own. Move it, or choose another --out."
            )
            raise InputError(Mistake(text, str(file)))


def write_orders(result: Orders, folder: StrPath, xlsx: bool = False) -> list[Path]:
    """Write `orders.csv`, `orders.xlsx`, `orders.html`, `orders.json` and `outlook.png`.

    If the run solved for its plan, `plan.csv` is written too.

    Parameters
    ----------
    result : Orders
        What `orders` returned.
    folder : path
        Where to write. It is made if need be, and files of these names in it are replaced.
    xlsx : bool, default False
        Whether the workbook also gets the whole outlook, which is slow for a large case.

    Returns
    -------
    list of Path
        The files that were written.
    """
    from sourceplan.report.pages import render
    from sourceplan.report.style import inline_svg, save_figure

    require(result, Orders, "orders")
    paths = [Path(folder, name) for name in file_names(result.solved)]
    listed, workbook, page, picture, stored, *plan = paths
    sheets = [_sheet(result, name) for name in TABLES if xlsx or name != "outlook"]
    figure = plot_outlook(result)
    with together():
        for path in (listed, *plan):
            _write_table(result, path)
        write_workbook(
            workbook, [*sheets, Sheet("Warnings", ["warning"], [[text] for text in result.warnings])]
        )
        save_figure(figure, picture)
        plot = inline_svg(figure, "Each item's projected stock")
        write_text(page, render("orders.html", result=result, say=tables, plot=plot))
        write_text(stored, result.to_json())
    return paths


def _write_table(result: Orders, path: Path) -> None:
    if path.name == PLAN:
        write_plan(result.plan, path)
    else:
        sheet = _sheet(result, "orders")
        write_csv(path, sheet.header, sheet.rows)


def _sheet(result: Orders, name: str) -> Sheet:
    """Lay out one of the result's tables. The orders get their date, by which the next run knows them."""
    notes = descriptions(TABLES[name])
    dated = {"ordered": result.today} if name == "orders" else {}
    rows = [[*dict(row).values(), *dated.values()] for row in getattr(result, name)]
    formats = {key: "0%" if key.endswith("chance") else "#,##0.00" for key in notes}
    formats |= dict.fromkeys(("quantity", "period", "arrives", "first", "last", "due", "needed"), "General")
    return Sheet(name.replace("_", " ").capitalize(), [*notes, *dated], rows, formats, notes)
