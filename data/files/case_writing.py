"""Writing a case as a folder or as one workbook."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path

from sourceplan.data.atomic import StrPath, write_text
from sourceplan.data.bundled import example_folder
from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.files.case import AnyCase, case_from, example
from sourceplan.data.tables.columns.input_tables import CASE_TABLES, HAZARDS, WEEKLY_FORECAST
from sourceplan.data.tables.layout import Layout
from sourceplan.data.tables.writing import Sheet, write_csv, write_workbook
from sourceplan.data.types.case import Case
from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.schema import WHOLE_FIRM, CaseSettings, descriptions
from sourceplan.data.types.spans import spelt

SETTINGS_SHEET = "case"


def write_case(case: AnyCase, path: StrPath) -> None:
    """Write a case so that `read_case` reads it back. Values left at their defaults stay blank.

    Parameters
    ----------
    case : Case, path or str
        A case, its folder or file, or the name of a bundled one.
    path : path
        A workbook if the name ends in `.xlsx`, and otherwise a folder.
    """
    case, target = case_from(case), Path(path)
    if target.suffix.lower() == ".xlsx":
        write_workbook(target, case_sheets(case))
        return
    settings = _settings(case)
    for layout in CASE_TABLES:
        rows = getattr(case, layout.name)
        file, sheet = target / f"{layout.name}.csv", _sheet(layout, rows, every_column=False)
        # A table left from an earlier case would be read as part of this one.
        if rows or file.exists():
            write_csv(file, sheet.header, sheet.rows)
    write_text(target / "case.toml", "".join(f"{key} = {_toml(value)}\n" for key, value in settings.items()))


def case_sheets(case: Case) -> list[Sheet]:
    """The sheets of a case's workbook: every table with every column, and then the settings."""
    settings = _settings(case)
    keys = [row for key in CaseSettings.model_fields for row in _setting_rows(key, settings.get(key))]
    sheets = [_sheet(layout, getattr(case, layout.name), every_column=True) for layout in CASE_TABLES]
    return [*sheets, Sheet(SETTINGS_SHEET, ("setting", "value", "meaning"), keys)]


def _settings(case: Case) -> dict[str, object]:
    settings = case.model_dump(include=set(CaseSettings.model_fields), exclude_unset=True, exclude_none=True)
    return settings if case.levers is None else settings | {"levers": ", ".join(case.levers) or "none"}


def _setting_rows(key: str, value: object) -> list[tuple[str, object, str | None]]:
    if isinstance(value, dict):
        return [(f"{key}: {component}", count, None) for component, count in value.items()]
    return [(key, value, descriptions(CaseSettings)[key])]


def _sheet(layout: Layout, rows: Sequence[Frozen], every_column: bool) -> Sheet:
    records = [row.model_dump(exclude_unset=True, exclude_none=True) for row in rows]
    layout = WEEKLY_FORECAST if records and "week" in records[0] else layout
    for record in records:
        if layout is HAZARDS and record.get("supplier") and not record.get("component"):
            record["component"] = WHOLE_FIRM
        if isinstance(record.get("region"), tuple):
            record["region"] = "; ".join(record["region"])
        record |= {name: spelt(record[name]) for name in ("from", "to") if name in record}
    header = layout.header if every_column or not rows else columns_for(layout, records)
    notes = {column.name: column.meaning for column in layout.columns}
    cells = [[record.get(name) for name in header] for record in records]
    return Sheet(layout.name, header, cells, notes=notes)


def columns_for(layout: Layout, records: Iterable[Mapping[str, object]]) -> list[str]:
    """List the columns that some records fill. With no rush_premium beside it, an expedite_premium would be one."""
    given = {name for record in records for name in record}
    given |= {"rush_premium"} if "expedite_premium" in given else set()
    return [name for name in layout.header if name in given]


def _toml(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_toml(name)} = {count}' for name, count in value.items())} }}"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def copy_example(name: str, destination: StrPath) -> list[Path]:
    """Copy a bundled case to a folder, or to a workbook if the name ends in `.xlsx`, replacing nothing."""
    target, files = Path(destination), sorted(example_folder(name).iterdir())
    as_workbook = target.suffix.lower() == ".xlsx"
    copies = [target] if as_workbook else [target / file.name for file in files]
    if taken := [copy for copy in copies if copy.exists() or copy.is_symlink()]:
        text = "already exists. Choose another place, or remove it."
        raise InputError(Mistake(text, str(copy)) for copy in taken)
    if as_workbook:
        write_case(example(name), target)
    else:
        for file, copy in zip(files, copies, strict=True):
            write_text(copy, file.read_text("utf-8"))
    return copies
