"""Reading a case's settings, from `case.toml` or from a workbook's `case` sheet."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.names import fold, suggestion
from sourceplan.data.periods.days import first_day
from sourceplan.data.tables.cells.grid import Broken, Grid, code_of, text_of
from sourceplan.data.tables.cells.numbers import NumberStyle, is_numeric, parse_number
from sourceplan.data.tables.cells.units import tokens
from sourceplan.data.tables.columns.input_tables import LAYOUTS
from sourceplan.data.tables.formats.decoding import decode, read_bytes
from sourceplan.data.tables.options import KEYWORDS, ReadOptions
from sourceplan.data.types.checks.contracts import COUNT_KEYS, OVERALL
from sourceplan.data.types.schema import CaseSettings

LOCATING_KEYS = {
    "workbook": "The workbook that holds the tables, unless it is the folder's only one.",
    "tables": "The sheet or file of each table. The first of a list is the table, and the rest are joined to it.",
    "skip_unused": "true leaves out the items that no product needs, which are otherwise an error.",
}
_READING_KEYS = (*KEYWORDS, *LOCATING_KEYS)
_KEYS = (*CaseSettings.model_fields, *_READING_KEYS)
_TABLE_KEYS = (*COUNT_KEYS, "units", "rates")
"""The settings whose entries a sheet gives on rows of their own, such as `rates.USD`."""
_COLUMNS = {column.name for layout in LAYOUTS for column in layout.columns}
_NO_ENTRIES = {*CaseSettings.model_fields, "encoding", "decimal"} - _COLUMNS
"""A line that is added at the end of `case.toml` falls into its last table, where these keys have no meaning."""
_WORD_KEYS = ("failure_model", "accounting", "price_model", "rules", "period", "horizon")
_TEXT_KEYS = ("name", "currency", "plant", *_WORD_KEYS)
_OTHER_SPELLINGS = {
    "monthly_demand": "demand",
    "demand_per_month": "demand",
    "defaults": "default",
    "aging": "ageing",
    "monthly": "month",
    "weekly": "week",
    "start_date": "start",
    "as_of": "today",
    "stock_date": "today",
    "from_today": "from-today",
    "warmup": "warm_up",
    "warm_up_months": "warm_up",
    "minimum_suppliers": "min_suppliers",
    "maximum_suppliers": "max_suppliers",
}


@dataclass(frozen=True)
class Stated:
    """Settings as a user wrote them, with the file and row of each."""

    source: str | None = None
    values: dict[str, Any] = field(default_factory=dict)
    places: dict[str, tuple[str | None, int | None]] = field(default_factory=dict)
    problems: list[Mistake] = field(default_factory=list)
    readable: bool = True

    def problem(self, key: str, text: str) -> Mistake:
        return Mistake(text, *self.places.get(key, (self.source, None)), key)

    def overlaid(self, top: "Stated") -> "Stated":
        """These settings together with those of `top`, which outrank them."""
        problems = self.problems + top.problems
        return Stated(self.source, self.values | top.values, self.places | top.places, problems, top.readable)

    def add(self, written: str, value: object, row: int | None) -> None:
        key = key_named(written)
        key = "months" if key == "horizon" and is_numeric(str(value)) else key
        stem, *component = re.split("[:.]", written, maxsplit=1)
        if component and key_named(stem) in _TABLE_KEYS and not isinstance(value, dict):
            key, value = key_named(stem), {component[0].strip(): value}
        if key in _TABLE_KEYS and key in self.values:
            old, new = (v if isinstance(v, dict) else {OVERALL: v} for v in (self.values[key], value))
            if not old.keys() & new.keys():
                self.values[key] = old | new
                return
        if isinstance(value, dict) and key != "default" and (misplaced := sorted(value.keys() & _NO_ENTRIES)):
            text = f"holds the setting {misplaced[0]}. Move it above [{key}]."
            self.problems.append(Mistake(text, self.source, row, key))
        elif key not in _KEYS:
            hint = suggestion(key, _KEYS) or f" The settings are {', '.join(_KEYS)}."
            self.problems.append(Mistake(f"{shown(written)} is not a setting.{hint}", self.source, row))
        elif key in self.values:
            self.problems.append(Mistake("is set twice. Remove one.", self.source, row, key))
        elif value is not None and value != "":
            self.values[key], self.places[key] = value, (self.source, row)


def key_named(written: str) -> str:
    """The setting that a key means, however it is spelled."""
    key = "_".join(tokens(written))
    return _OTHER_SPELLINGS.get(key, key)


def read_toml(path: Path, options: ReadOptions) -> Stated:
    try:
        document = tomllib.loads(text := toml_text(path, options))
    except InputError as error:
        return Stated(str(path), problems=list(error.problems), readable=False)
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        lines = text.rstrip("\n").split("\n")
        row = min(int(line[1]), len(lines)) if line else len(lines)
        reason = (
            f"{shown(lines[row - 1])} is not valid TOML "
            f"({str(error).split(' (at')[0].lower()}). Set each key once, "
            'with text in quotes and no commas in numbers, as in demand = 1200.5 or accounting = "balanced".'
        )
        if any(key in lines[row - 1] for key in COUNT_KEYS):
            reason += f" Inside a table of limits by component, write the overall one as {OVERALL} = 2."
        return Stated(str(path), problems=[Mistake(reason, str(path), row)], readable=False)
    rows: dict[str, int] = {}
    for number, content in enumerate(text.split("\n"), 1):
        rows.setdefault(content.split("=")[0].strip(" \t\"'[]"), number)
    stated = Stated(str(path))
    for key, value in document.items():
        stated.add(key, value, rows.get(key))
    return stated


def toml_text(path: Path, options: ReadOptions) -> str:
    """Give a settings file's text. If only curly quotes and no-break spaces spoil it, they are made plain."""
    text = decode(read_bytes(path), str(path), options.as_hints()).text
    with suppress(ValueError, RecursionError):
        tomllib.loads(text)
        return text
    return text.translate(str.maketrans("\u201c\u201d\u2018\u2019\u00a0", "\"\"'' "))


def read_sheet(grid: Grid) -> Stated:
    """Read settings from a sheet: each beside its value in a row, or a row of them above a row of values."""
    stated = Stated(grid.source)
    if len(grid.rows) == 2 and sum(key_named(text_of(cell)) in _KEYS for cell in grid.rows[0]) > 1:
        for heading, value in zip(*grid.rows, strict=False):
            if heading != "":
                stated.add(text_of(heading), value, grid.numbers[1])
        return stated
    started = False
    for number, row in zip(grid.numbers, grid.rows, strict=True):
        first = next(index for index, cell in enumerate(row) if cell != "")
        key, value = text_of(row[first]), row[first + 1] if first + 1 < len(row) else ""
        if str(value).casefold() == "value":
            continue
        # Titles come before the first setting, and a note has no value beside it.
        started = started or key_named(key) in _KEYS or isinstance(value, int | float)
        if started and value != "":
            stated.add(key, value, number)
    return stated


def reading_options(stated: Stated, given: ReadOptions) -> ReadOptions:
    """Fill the gaps in the caller's options from the case's own. Mistakes are added to `stated`."""
    options = replace(given, of_case=True)
    for key in (key for key in KEYWORDS if key in stated.values):
        try:
            own = getattr(ReadOptions.among({key: _dotted(stated.values[key])}), key)
        except InputError as error:
            stated.problems.append(stated.problem(key, error.problems[0].text))
        else:
            options = replace(options, **{key: merged(own, getattr(given, key))})
    return options


def merged(own: Any, passed: Any) -> Any:
    """Add what was passed to the case's own lists, such as an item's factors. Any other value is replaced."""
    if isinstance(own, dict):
        return own | {key: merged(own.get(key), value) for key, value in passed.items()}
    if isinstance(own, tuple):
        return tuple(dict.fromkeys(own + passed))
    return str(own) if passed is None else passed


def _dotted(value: Any) -> Any:
    """Restore names with a dot. TOML reads `products.penalty = 5` as a table inside a table."""
    if not isinstance(value, dict):
        return value
    flat = {key: inner for key, inner in value.items() if not isinstance(inner, dict)}
    return flat | {f"{key}.{name}": v for key in value if key not in flat for name, v in value[key].items()}


def resolve_settings(
    stated: Stated, overrides: Mapping[str, object], options: ReadOptions
) -> tuple[dict[str, Any], list[Mistake], set[str]]:
    """Apply the overrides, and return the valid settings, the mistakes and the keys whose value is unknown."""
    given = {key: value for key, value in overrides.items() if value is not None}
    written = {key: value for key, value in stated.values.items() if key not in _READING_KEYS} | given
    values, faults = dict[str, Any](), dict[str, str]()
    for key, value in written.items():
        try:
            values[key] = getattr(CaseSettings(**{key: _value(key, value, options)}), key)
        except ValueError as error:
            faults[key] = error.problems[0].text if isinstance(error, InputError) else str(error)
    problems = [
        Mistake(text, column=key) if key in given else stated.problem(key, text)
        for key, text in faults.items()
        if stated.readable or key in given
    ]
    unknown = set(faults) if stated.readable else set(CaseSettings.model_fields) - set(given)
    return values, [*stated.problems, *problems], unknown


def _value(key: str, value: object, options: ReadOptions) -> Any:
    if isinstance(value, Broken):
        raise ValueError(value.text)
    if key in _WORD_KEYS and isinstance(value, str):
        return _OTHER_SPELLINGS.get("_".join(tokens(value)), fold(value).rstrip("."))
    if key in ("start", "today"):
        return first_day(text_of(value) if isinstance(value, date | float) else str(value).strip())
    if key in _TEXT_KEYS:
        return code_of(value) if isinstance(value, int | float) else value
    if key in COUNT_KEYS and isinstance(value, Mapping):
        return {name: v if isinstance(v, Mapping) else _value(key, v, options) for name, v in value.items()}
    if key in CaseSettings.model_fields and key != "levers" and isinstance(value, str | bool):
        cell = value.strip() if isinstance(value, str) else value
        number = parse_number(cell, NumberStyle(options.decimal, f"that {flag('decimal')} asks for"))
        if number is None or (number.percent and key not in ("least_share", "demand_cv")) or number.unit:
            raise ValueError(f"{shown(value)} is not a plain number. Write one, such as 12.")
        return number.value
    return value
