"""The files that `--out` and `report` write."""

import csv
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from sourceplan.analysis.rounding import ErpRow, erp_levers, erp_rows, rounded
from sourceplan.data.atomic import StrPath, refuse_overwrite, refuse_unwritable, together, write_text
from sourceplan.data.errors import InputError, InputWarning, Mistake
from sourceplan.data.files.plan import write_plan
from sourceplan.data.tables.cells.grid import text_of
from sourceplan.data.tables.formats.workbook import open_workbook
from sourceplan.data.tables.options import AUTOMATIC
from sourceplan.data.tables.writing import Sheet, write_csv, write_workbook
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.plan import flat_cells
from sourceplan.model.rules import compiled_with
from sourceplan.report.arguments import require
from sourceplan.report.result import bridge, cautions, levers, limits, offers, timelines, wording
from sourceplan.report.result.changes import changes_of
from sourceplan.report.result.erp import NOTES, SYSTEMS, Handover, erp_files
from sourceplan.report.result.tables import all_tables
from sourceplan.report.tables import sheet_of
from sourceplan.results.result import Result, read_result

PLAN, PAGE, WORKBOOK = "plan.csv", "report.html", "report.xlsx"
PLAIN_PLAN, STORED = "plain_plan.csv", "result.json"
FILES = (PLAN, STORED, PAGE, "erp.csv", wording.ERP_FOR_EXCEL, PLAIN_PLAN)
TABLES = tuple(name for name in FILES if name.endswith(".csv"))
_OTHER_DOCUMENTS = (
    *(".pdf", ".doc", ".docx", ".odt", ".ppt", ".pptx", ".md", ".txt"),
    *(".xls", ".xlsm", ".ods", ".csv", ".json"),
    *(".png", ".svg"),
)
"""An `--out` that ends in one of these was meant for a file, so no folder of that name is made."""


def check_folder(folder: Path | None, inputs: Iterable[StrPath | None], names: Sequence[str] = FILES) -> None:
    """Refuse, before the work, a folder that cannot take the results or where they would replace an input."""
    if folder is not None:
        outputs = [folder / name for name in names]
        refuse_unwritable(outputs)
        refuse_overwrite(outputs, inputs)


def refuse_own_plan(folder: Path, names: Iterable[str] = TABLES) -> None:
    """Refuse to replace a plan's file that differs from the result beside it, as it is then the user's."""
    text = (
        "is not the plan of a result.json beside it, so it may be your own. Move it, or choose another --out."
    )
    for file in (folder / name for name in names):
        if file.is_file() and not _is_as_written(file):
            raise InputError(Mistake(text, str(file)))


def _is_as_written(file: Path) -> bool:
    """Write a stored result's table again, and tell whether `file` has the same in every cell."""

    def write(again: Path) -> None:
        result = read_result(file.parent / STORED)
        # A release whose results have no limits gave each source a rank of its own.
        write_table(result, again, shares_ranks="limits" in result.model_fields_set)

    return holds_same_table(file, write)


def holds_same_table(file: Path, write: Callable[[Path], None]) -> bool:
    """Tell whether a CSV file or a workbook has the same in every cell as one of its name that `write` makes."""
    try:
        with TemporaryDirectory() as scratch:
            write(again := Path(scratch, file.name))
            rows = zip(_rows_in(file), _rows_in(again), strict=True)
        return all(_same_cell(*cells) for pair in rows for cells in zip(*pair, strict=True))
    except (OSError, ValueError, csv.Error):
        return False


def _rows_in(file: Path) -> list[list[str]]:
    if file.suffix == ".xlsx":  # Its notes are left out, as their figures depend on the budget.
        book = open_workbook(file.read_bytes(), str(file), AUTOMATIC)
        return [list(map(text_of, r)) for s in book.sheet_names if s not in NOTES for r in book.grid(s).rows]
    return [row for row in csv.reader(file.read_text("utf-8-sig").splitlines(keepends=True)) if row]


def _same_cell(found: str, written: str) -> bool:
    """Allow for the last digits that a spreadsheet drops on saving, but not in a whole number, such as a part's."""
    return found == written or (
        not written.isdigit() and math.isclose(float(found), float(written), rel_tol=1e-9, abs_tol=1e-9)
    )


def write_table(result: Result, path: Path, shares_ranks: bool = True) -> None:
    """Write the plan, the plain plan or one of the files for the ERP, whichever has this name."""
    if path.name in (PLAN, PLAIN_PLAN):
        write_plan(result.plain.plan if result.plain and path.name == PLAIN_PLAN else result.plan, path)
    elif path.name not in FILES:
        Handover(result, path.name.partition("-")[0]).write(path)
    else:
        write_csv(path, *_erp_table(result, shares_ranks), guarded=path.name == wording.ERP_FOR_EXCEL)


def _erp_table(result: Result, shares_ranks: bool) -> tuple[list[str], list[list[object]]]:
    """Give the headings and lines of `erp.csv`. Levers add their columns, and a note that says them in words."""
    problem, x = compiled_with(result.case, result.plan)
    whole, sources = rounded(problem, x), result.case.rows
    given = erp_levers(problem, whole)
    columns = {name: cell for own in given.values() for name, cell in own.items()}
    used = flat_cells({lever.column: columns[lever.column] for lever in Lever if lever.column in columns})
    header = [*ErpRow._fields, *used, *["note"] * bool(given)]
    for each in levers.instructions(result.case, problem.space.plan(whole).allocations):
        own = given[sources[each.row].component, sources[each.row].supplier]
        own["note"] = f"{own.get('note', '')} {each.text}".lstrip()
    lines = (row._asdict() | flat_cells(given.get(row[:2], {})) for row in erp_rows(problem, x, shares_ranks))
    return header, [[line.get(name) for name in header] for line in lines]


def report_paths(place: Path, xlsx: bool) -> list[Path]:
    """Name the reports that go to `place`, which is either a folder or the first report's own name."""
    if place.suffix.lower() in _OTHER_DOCUMENTS and not place.is_dir():
        text = "is no kind of report. End it in .html or .xlsx, or name a folder. A browser prints the page to PDF."
        raise InputError(Mistake(text, str(place)))
    is_report = place.suffix.lower() in (".html", ".htm", ".xlsx") and not place.is_dir()
    first = place if is_report else place / PAGE
    return list(dict.fromkeys([first, first.with_suffix(".xlsx")])) if xlsx else [first]


def write_folder(result: Result, folder: StrPath, xlsx: bool = False, erp: str | None = None) -> list[Path]:
    """Write a result's `plan.csv`, `result.json`, `report.html` and `erp.csv`.

    If a spreadsheet would run a name in `erp.csv` as a formula, `erp-for-excel.csv` is written too.
    A solve that kept levers also writes `plain_plan.csv`: the best plan that has none, which the bound is about.

    Parameters
    ----------
    result : Result
        What `optimize` or `evaluate` returned.
    folder : path
        Where to write. It is made if need be, and files of these names in it are replaced.
    xlsx : bool, default False
        Whether to write `report.xlsx` too.
    erp : {"odoo", "sap"}, optional
        Also write that system's tables, and a workbook that shows them and says what the system will do.
        Such files of an earlier run are removed, but one that you edited is never replaced.

    Returns
    -------
    list of Path
        The files that were written.
    """
    require(result, Result, "optimize or evaluate")
    handover = Handover(result, erp) if erp else None
    for caution in handover.warnings() if handover else ():
        warnings.warn(caution, InputWarning, stacklevel=2)
    return write_files(result, Path(folder), xlsx, handover)


def write_files(result: Result, folder: Path, xlsx: bool, handover: Handover | None) -> list[Path]:
    """Do what `write_folder` does, for a caller that shows the `handover` to an ERP itself."""
    for_erp = handover.files if handover else []
    refuse_own_plan(folder, for_erp)
    optional = [PLAIN_PLAN, *(name for system in SYSTEMS for name in erp_files(system))]
    earlier = [file for name in optional if (file := folder / name).is_file() and _is_as_written(file)]
    # An earlier run's copy for Excel must not go stale.
    for_excel = wording.formula_names(result) or (folder / wording.ERP_FOR_EXCEL).exists()
    wanted = {
        wording.ERP_FOR_EXCEL: for_excel,
        PLAIN_PLAN: result.plain and result.has_levers,
        WORKBOOK: xlsx,
    }
    paths = [folder / name for name in (*FILES, WORKBOOK, *for_erp) if wanted.get(name, True)]
    with together():
        for path in paths:
            if handover and path.name in for_erp:
                handover.write(path, handover.notes)
            elif path.name == STORED:
                write_text(path, result.to_json())
            else:
                (write_table if path.name in TABLES else write_report)(result, path)
    for stale in set(earlier) - set(paths):
        stale.unlink()
    return paths


def write_report(result: Result, path: StrPath) -> None:
    """Write a result's report.

    Parameters
    ----------
    result : Result
        What `optimize` or `evaluate` returned.
    path : path
        A name ending in `.html`, for one self-contained page, or in `.xlsx`, for its tables as a workbook.
    """
    require(result, Result, "optimize or evaluate")
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        write_workbook(path, [_summary_sheet(result), *map(sheet_of, all_tables(result))])
    elif suffix in (".html", ".htm"):
        from sourceplan.report.result.page import result_page

        write_text(path, result_page(result))
    else:
        raise InputError(Mistake("is no kind of report. End it in .html or .xlsx.", str(path)))


def _summary_sheet(result: Result) -> Sheet:
    lines = [wording.headline(result), *wording.decision(result), *wording.beside_textbook(result)]
    lines += [*limits.sentences(result), *wording.gap(result), *wording.lever_saving(result)]
    lines += [
        *offers.sentences(result),
        *offers.notes(result),
        *levers.sentences(result),
        *levers.notes(result),
    ]
    if changes := changes_of(result):
        lines += [*changes.moves(), *changes.steps(), *changes.notes()]
    lines += [*bridge.concentration(result), *bridge.notes(result)]
    lines += [*wording.leaning(result), *timelines.season(result), *wording.long_run(result)]
    lines += [*wording.rounding(result), *wording.risk(result), *wording.exposure(result)]
    if story := timelines.story_of(result):
        lines += story.sentences()
    lines += [*wording.breaches(result), *wording.defaults(result)]
    lines += [f"Warning: {warning}" for warning in cautions.ranked(result)]
    return Sheet("Summary", [f"Sourcing plan for {result.case.name}"], [[line] for line in lines])
