"""Reading a case."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sourceplan.data.building import build_rows, refuse
from sourceplan.data.bundled import example_folder
from sourceplan.data.case import Case, Hazard, Supplier
from sourceplan.data.case_writing import write_case
from sourceplan.data.layouts import HAZARDS, SUPPLIERS
from sourceplan.data.tables.options import AUTOMATIC, ReadOptions
from sourceplan.data.tables.records import Reading, read_records

__all__ = ["LoadedCase", "case_from_frames", "load_case", "read_case", "write_case"]


@dataclass(frozen=True)
class LoadedCase:
    case: Case
    files: tuple[Path, ...]
    readings: tuple[Reading, ...]


def load_case(
    source: Any, settings: Mapping[str, object] = {}, options: ReadOptions = AUTOMATIC
) -> LoadedCase:
    path = Path(source) if Path(source).exists() else example_folder(str(source))
    files = (
        [path / name for name in ("suppliers.csv", "hazards.csv", "case.toml")] if path.is_dir() else [path]
    )
    keys = tomllib.loads(files[2].read_text()) if path.is_dir() and files[2].exists() else {}
    hazards = files[1] if path.is_dir() and files[1].exists() else None
    given = {key: value for key, value in settings.items() if value is not None}
    case = case_from_frames(files[0], hazards, **{"name": path.stem, **keys, **given})
    return LoadedCase(case, tuple(file for file in files if file.exists()), ())


def read_case(
    source: Any,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    **settings: object,
) -> Case:
    return load_case(source, settings, ReadOptions(encoding, decimal, columns or {}, sheet)).case


def case_from_frames(suppliers: Any, hazards: Any = None, **settings: Any) -> Case:
    records = read_records(suppliers, SUPPLIERS, AUTOMATIC)
    rows = build_rows(Supplier, records)
    refuse(records.problems)
    risks = [] if hazards is None else build_rows(Hazard, read_records(hazards, HAZARDS, AUTOMATIC))
    return Case(suppliers=tuple(rows), hazards=tuple(risks), **settings)
