"""The files that `--out` and `report` write."""

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from sourceplan.analysis.rounding import ErpRow, erp_rows
from sourceplan.data.atomic import StrPath, refuse_overwrite, refuse_unwritable, together, write_text
from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.files.plan import write_plan
from sourceplan.data.tables.writing import Sheet, write_csv, write_workbook
from sourceplan.model.rules import compiled_with
from sourceplan.report.arguments import require
from sourceplan.report.result import timelines, wording
from sourceplan.report.result.changes import changes_of
from sourceplan.report.result.tables import all_tables
from sourceplan.report.tables import sheet_of
from sourceplan.results.result import Result, read_result

PLAN, PAGE, WORKBOOK = "plan.csv", "report.html", "report.xlsx"
FILES = (PLAN, "result.json", PAGE, "erp.csv", wording.ERP_FOR_EXCEL)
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


def refuse_own_plan(folder: Path) -> None:
    """Refuse to replace a `plan.csv` or `erp.csv` that differs from the result beside it, as it is the user's."""
    plan, stored, _, *erp_files = (folder / name for name in FILES)
    text = f"is not the plan of a {stored.name} beside it, so it may be your own. Move it, or choose another --out."
    for file in (plan, *erp_files):
        if file.is_file() and not _is_as_written(file, stored):
            raise InputError(Mistake(text, str(file)))


def _is_as_written(file: Path, stored: Path) -> bool:
    """Write a stored result's table again, and tell whether `file` has the same in every cell."""
    try:
        with TemporaryDirectory() as scratch:
            _write_table(read_result(stored), again := Path(scratch, file.name))
            rows = zip(_csv_rows(file), _csv_rows(again), strict=True)
        return all(_same_cell(*cells) for pair in rows for cells in zip(*pair, strict=True))
    except (OSError, ValueError, csv.Error):
        return False


def _csv_rows(file: Path) -> list[list[str]]:
    return [row for row in csv.reader(file.read_text("utf-8-sig").splitlines(keepends=True)) if row]


def _same_cell(found: str, written: str) -> bool:
    """Allow for the last digits that a spreadsheet drops on saving, but not in a whole number, such as a part's."""
    return found == written or (
        not written.isdigit() and math.isclose(float(found), float(written), rel_tol=1e-9, abs_tol=1e-9)
    )


def _write_table(result: Result, path: Path) -> None:
    """Write the plan or one of the files for the ERP, whichever has this name."""
    if path.name == PLAN:
        write_plan(result.plan, path)
    else:
        rows = erp_rows(*compiled_with(result.case, result.plan))
        write_csv(path, ErpRow._fields, rows, guarded=path.name == wording.ERP_FOR_EXCEL)


def report_paths(place: Path, xlsx: bool) -> list[Path]:
    """Name the reports that go to `place`, which is either a folder or the first report's own name."""
    if place.suffix.lower() in _OTHER_DOCUMENTS and not place.is_dir():
        text = "is no kind of report. End it in .html or .xlsx, or name a folder. A browser prints the page to PDF."
        raise InputError(Mistake(text, str(place)))
    is_report = place.suffix.lower() in (".html", ".htm", ".xlsx") and not place.is_dir()
    first = place if is_report else place / PAGE
    return list(dict.fromkeys([first, first.with_suffix(".xlsx")])) if xlsx else [first]


def write_folder(result: Result, folder: StrPath, xlsx: bool = False) -> list[Path]:
    """Write a result's `plan.csv`, `result.json`, `report.html` and `erp.csv`.

    If a spreadsheet would run a name in `erp.csv` as a formula, `erp-for-excel.csv` is written too.

    Parameters
    ----------
    result : Result
        What `optimize` or `evaluate` returned.
    folder : path
        Where to write. It is made if need be, and files of these names in it are replaced.
    xlsx : bool, default False
        Whether to write `report.xlsx` too.

    Returns
    -------
    list of Path
        The files that were written.
    """
    require(result, Result, "optimize or evaluate")
    paths = [Path(folder, name) for name in (*FILES, *[WORKBOOK] * xlsx)]
    plan, stored, page, erp, for_excel, *workbook = paths
    with together():
        _write_table(result, plan)
        write_text(stored, result.to_json())
        _write_table(result, erp)
        if wording.formula_names(result) or for_excel.exists():  # An earlier run's copy must not go stale.
            _write_table(result, for_excel)
        else:
            paths.remove(for_excel)
        for path in (page, *workbook):
            write_report(result, path)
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
    lines = [wording.headline(result), *wording.opening(result)]
    if changes := changes_of(result):
        lines += [*changes.moves(), *changes.steps(), *changes.concentration(), *changes.notes()]
    lines += [*wording.leaning(result), *timelines.season(result), *wording.long_run(result)]
    lines += [*wording.rounding(result), *wording.risk(result), *wording.exposure(result)]
    if story := timelines.story_of(result):
        lines += story.sentences()
    lines += [*wording.breaches(result), *wording.defaults(result)]
    lines += [f"Warning: {warning}" for warning in wording.warnings(result)]
    return Sheet("Summary", [f"Sourcing plan for {result.case.name}"], [[line] for line in lines])
