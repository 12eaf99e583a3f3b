"""Reading a case from a folder, a file, a workbook or DataFrames, with all its mistakes in one message."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from sourceplan.data.atomic import StrPath
from sourceplan.data.bundled import example_folder
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, flag, on_command_line, shown
from sourceplan.data.files.case_inputs import CaseInputs, Unread, find_inputs
from sourceplan.data.files.case_records import CaseRecords, read_tables
from sourceplan.data.files.corrections import Corrections, corrections
from sourceplan.data.files.forecast import ANY_FORECAST
from sourceplan.data.files.settings import reading_options, resolve_settings
from sourceplan.data.files.slips import slips
from sourceplan.data.keywords import takes_keywords
from sourceplan.data.names import fold, suggestion
from sourceplan.data.phrases import some
from sourceplan.data.tables.building import heaviest, placed, refuse
from sourceplan.data.tables.cells.units import currency_of
from sourceplan.data.tables.columns.headings import identify
from sourceplan.data.tables.columns.input_tables import CHAIN_TABLES, LAYOUTS, SUPPLIERS
from sourceplan.data.tables.conversions import EVERY_ITEM
from sourceplan.data.tables.options import (
    AUTOMATIC,
    ConversionKeywords,
    ReadKeywords,
    ReadOptions,
    column_flag,
)
from sourceplan.data.tables.records import Reading
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import CaseTables
from sourceplan.data.types.checks.rows import breaches
from sourceplan.data.types.checks.rule_warnings import rule_warnings
from sourceplan.data.types.plan import current_plan
from sourceplan.data.types.schema import (
    CASE_ENTRIES,
    RECORD_TYPES,
    CaseKeywords,
    CaseSettings,
    settings_among,
)

if TYPE_CHECKING:
    import pandas as pd

AnyCase = Case | StrPath
"""A case, the path of its folder or file, or the name of a bundled case."""


@dataclass(frozen=True)
class LoadedCase:
    """A case, the files that it came from, and how each table and column was read."""

    case: Case
    files: tuple[Path, ...]
    readings: tuple[Reading, ...]
    options: ReadOptions
    """The caller's options together with the case's own `[columns]`, for reading its plans and scenarios."""
    unread: tuple[Unread, ...] = ()
    corrections: Corrections = field(default_factory=Corrections)


def case_from(case: AnyCase) -> Case:
    """Return a case as it is, or read the one that a path or the name of a bundled case stands for."""
    if isinstance(case, Case):
        return case
    if isinstance(case, str | os.PathLike):
        return load_case(case).case
    raise InputError(
        f"case: expected a Case, a path or the name of a bundled case, but got {type(case).__name__}. "
        "To make a Case from DataFrames, use case_from_frames."
    )


def example(name: str) -> Case:
    """Load a case that comes with the package.

    Parameters
    ----------
    name : str
        Its name, such as `thesis-2`. The command `sourceplan example` lists them.

    Returns
    -------
    Case
        The bundled case.

    Examples
    --------
    >>> import sourceplan as sp
    >>> sp.example("thesis-2").months
    12
    """
    return load_case(example_folder(name)).case


class _CaseOverrides(TypedDict, total=False):
    demand: float | None
    months: int | None
    accounting: str | None
    failure_model: str | None
    product_penalty: float | None
    rules: str | None
    warm_up: int | None
    demand_cv: float | None
    levers: str | Sequence[str] | None
    period: str | None
    start: date | str | None
    horizon: str | None
    today: date | str | None
    max_stock_value: float | None


class ReadCaseKeywords(_CaseOverrides, ReadKeywords, ConversionKeywords, total=False):
    """The settings that `read_case` can override, and then how it reads the files."""


@takes_keywords()
def read_case(source: "StrPath | pd.DataFrame", **keywords: Unpack[ReadCaseKeywords]) -> Case:
    """Read a case, and raise one `InputError` that lists all its mistakes.

    Parameters
    ----------
    source : path, str or DataFrame
        A case folder, a workbook, a table of suppliers, or the name of a bundled case.
    demand, months, accounting, failure_model, product_penalty, rules, warm_up, demand_cv : optional
        The settings of the same names in `Case`. They override those in `case.toml`.
    levers, period, start, horizon, today, max_stock_value : optional
        Likewise, as in `levers="all"`, `period="week"` and `start="2027-01-01"`.
    encoding : str, optional
        The encoding of a text file, such as `cp1252`. By default it is worked out.
    decimal : {"point", "comma"}, optional
        The decimal mark. By default it is worked out, and a file that leaves it in doubt is refused.
    columns : mapping, optional
        The heading of each column that is not recognised, as in `{"supplier": "Vendor"}`.
    sheet : str, optional
        The name or number of the workbook's sheet that holds the table.
    where : str or list of str, optional
        Conditions that a row must meet, such as `"Status!=Blocked"`. Values wanted of one column are alternatives.
    default : mapping, optional
        A column's value wherever the table gives none, as in `{"capacity_mean": 5000}`.
    percent : str or list of str, optional
        The columns in which 2.5 means 2.5%.
    units : mapping, optional
        The factors between each item's own units, as in `{"Resin": ["1 drum = 200 kg", "1 L = 0.86 kg"]}`.
    rates : mapping, optional
        What one of each other currency is worth in the case's, as in `{"USD": 0.92}`.

    Returns
    -------
    Case
        The case. Values that are allowed but look like slips are listed in its `warnings`.

    Examples
    --------
    >>> import sourceplan as sp
    >>> sp.read_case("thesis-2", months=6).months
    6
    """
    return load_case(source, settings_among(keywords), ReadOptions.among(keywords)).case


@takes_keywords(CASE_ENTRIES)
def case_from_frames(
    suppliers: "pd.DataFrame",
    hazards: "pd.DataFrame | None" = None,
    discounts: "pd.DataFrame | None" = None,
    *,
    products: "pd.DataFrame | None" = None,
    bom: "pd.DataFrame | None" = None,
    forecast: "pd.DataFrame | None" = None,
    calendar: "pd.DataFrame | None" = None,
    stock: "pd.DataFrame | None" = None,
    open_orders: "pd.DataFrame | None" = None,
    commitments: "pd.DataFrame | None" = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    where: str | Sequence[str] | None = None,
    default: Mapping[str, object] | None = None,
    percent: str | Sequence[str] | None = None,
    units: Mapping[str, str | Sequence[str]] | None = None,
    rates: Mapping[str, float] | None = None,
    demand: float | None = None,
    **settings: Unpack[CaseKeywords],
) -> Case:
    """Make a case from tables like the files of a case folder.

    Parameters
    ----------
    suppliers, hazards, discounts : DataFrame
        Tables with the fields of `Supplier`, `Hazard` and `Discount` as columns. The last two are optional.
    products, bom, forecast : DataFrame, optional
        Tables with the fields of `Product`, `BomLine` and `Forecast`. A forecast may have a column a month or week.
    calendar : DataFrame, optional
        Closures and changes of price, with the fields of `CalendarRow` as columns.
    stock, open_orders : DataFrame, optional
        What is on hand and on order today, with the fields of `Stock` and `OpenOrder` as columns.
    commitments : DataFrame, optional
        The yearly contracts that are on offer, with the fields of `Commitment` as columns.
    columns, decimal, where, default, percent, units, rates : optional
        As for `read_case`.
    demand : float
        The products wanted each month. It must be given unless `products` is.
    {settings}

    Returns
    -------
    Case
        The case, checked as `read_case` checks it.

    Examples
    --------
    >>> import sourceplan as sp
    >>> import pandas as pd
    >>> table = pd.DataFrame({"Part": "Frame", "Vendor": ["Acme", "Bolt"], "Capacity": 80, "Price": [9, 11]})
    >>> case = sp.case_from_frames(table, demand=100, product_penalty=50)
    >>> [row.unit_cost for row in case.suppliers]
    [9.0, 11.0]
    """
    chain, position = (products, bom, forecast), (stock, open_orders)
    frames = (suppliers, hazards, discounts, *chain, calendar, *position, commitments)
    given = dict(zip(RECORD_TYPES, frames, strict=True))
    inputs = CaseInputs("case", {name: (frame, None) for name, frame in given.items() if frame is not None})
    reading = {"columns": columns, "decimal": decimal, "where": where, "default": default, "percent": percent}
    options = ReadOptions.among(reading | {"units": units, "rates": rates})
    return _load(inputs, settings_among({"demand": demand, **settings}), options).case


def load_case(
    source: "StrPath | pd.DataFrame",
    settings: Mapping[str, object] = MappingProxyType({}),
    options: ReadOptions = AUTOMATIC,
) -> LoadedCase:
    """Read a case as `read_case` does, and record how. `settings` override `case.toml`, except where None."""
    if isinstance(source, str | os.PathLike):
        return _load(find_inputs(source, options, settings.get("demand") is not None), settings, options)
    return _load(CaseInputs("case", {SUPPLIERS.name: (source, None)}), settings, options)


def changed_case(case: AnyCase, **settings: Any) -> Case:
    """Give the case with the settings that are not `None`. A file is read with them, as `start` picks its prices."""
    given = {name: value for name, value in settings.items() if value is not None}
    if given and isinstance(case, str | os.PathLike):
        return load_case(case, given).case
    return case_from(case).replace(**given) if given else case_from(case)


def case_from_inputs(inputs: CaseInputs) -> Case:
    """Read tables that are already at hand, as the user has typed them."""
    return _load(inputs, {}, ReadOptions(typed=True)).case


def _load(inputs: CaseInputs, overrides: Mapping[str, object], given: ReadOptions) -> LoadedCase:
    return attempted(inputs, overrides, given).loaded()


@dataclass(frozen=True)
class Attempt:
    """A case's tables as far as they could be read, with the mistakes that keep them from being a case."""

    read: CaseRecords
    settings: Mapping[str, Any]
    overrides: Mapping[str, object]
    options: ReadOptions
    problems: Sequence[Mistake]

    def loaded(self) -> LoadedCase:
        """Make the case, or raise an `InputError` with all the mistakes."""
        refuse(self.problems)
        read, inputs = self.read, self.read.inputs
        case = Case(**{"name": inputs.name, **self.settings, "suppliers": (), **read.rows})
        short = partial(_short, inputs=inputs)
        readings = tuple(replace(r.reading, source=short(r.source), table=n) for n, r in read.tables.items())
        ignored = tuple(f"{heading} ({each.source})" for each in readings for heading in each.ignored)
        case = case.replace(warnings=_warnings(case, read, self.options), ignored_columns=ignored)
        unread = tuple(Unread(short(name), reason) for name, reason in inputs.unread)
        unsaved = corrections(inputs, self.overrides, self.options)
        return LoadedCase(case, tuple(inputs.files), readings, self.options, unread, unsaved)


def attempted(inputs: CaseInputs, overrides: Mapping[str, object], given: ReadOptions) -> Attempt:
    """Read and check every table, and gather the mistakes without raising them."""
    options = reading_options(inputs.stated, given)
    settings, problems, unsettled = resolve_settings(inputs.stated, overrides, options)
    problems += _unknown_column_names(options)
    read = read_tables(inputs, settings, options)
    tables = read.tables
    settings |= {"start": read.start} if read.start else {}
    if not read.start and read.first_month not in (None, 1):
        settings.setdefault("first_month", read.first_month)
    problems += [problem for found in read.failed.values() for problem in found]
    if not read.failed:
        # The caller's own options may be meant for a file that it reads next.
        later = given.unapplied() if given.shared else []
        problems += [problem for problem in options.unapplied() if problem not in later]
    own = currency_of(settings.get("currency", ""))
    if options.rates and (not own or options.conversions.rates.get(own, 1) != 1):
        text = 'give the worth of other currencies in the case\'s own, so set currency to that, as in currency = "EUR".'
        problems.append(inputs.stated.problem("rates", text))
    problems += [problem for records in tables.values() for problem in records.problems]
    rows: dict[str, Any] = {"suppliers": (), **read.rows}
    # Without one of the chain's tables, whatever the others name would look unknown.
    if read.failed.keys().isdisjoint(layout.name for layout in CHAIN_TABLES):
        broken = breaches(CaseTables.model_construct(**settings, **rows))
        if not rows["suppliers"]:
            broken = (breach for breach in broken if breach.column == "demand" and breach.index is None)
        problems += placed(broken, tables, unsettled, inputs.stated.problem)
    faulty = {problem.file for problem in problems}
    problems += [w for records in tables.values() for w in records.warnings if w.option and w.file in faulty]
    return Attempt(read, settings, overrides, options, problems)


def _warnings(case: Case, read: CaseRecords, options: ReadOptions) -> tuple[Caution, ...]:
    inputs, tables = read.inputs, read.tables
    found = [*inputs.warnings, *(warning for records in tables.values() for warning in records.warnings)]
    found += placed(slips(case), tables)
    of_rules = list(placed(rule_warnings(case), tables, (), inputs.stated.problem))
    found += [*read.warnings, *of_rules]
    known = {EVERY_ITEM, *map(fold, read.items())}
    if unknown := [shown(item) for item in options.units if fold(item) not in known]:
        text = f"has factors for {some(unknown)}, which no table lists, so they are not used."
        found.append(inputs.stated.problem("units", Caution("unused-factors", Weight.NOTE, text)))
    try:
        current_plan(case)
    except InputError as error:
        text = f"{error.problems[0].text} Until then, there is no current plan to compare with."
        caution = Caution("partial-current-plan", Weight.NOTE, text)
        found.append(tables[SUPPLIERS.name].problem(None, "current_share", caution))
    # A case finds its rules' warnings again if it lacks them.
    return heaviest(found, partial(_short, inputs=inputs), always=set(of_rules))


def _short(source: str, inputs: CaseInputs) -> str:
    """Name a file without its folder, since warnings go into results that users pass on."""
    if not inputs.files:
        return source
    folder = inputs.files[0].parent
    return inputs.name if source == str(folder) else source.removeprefix(f"{folder}{os.sep}")


def _unknown_column_names(options: ReadOptions) -> Iterator[Mistake]:
    layouts = (*LAYOUTS, ANY_FORECAST)
    names = [column.name for layout in layouts for column in layout.columns]
    for written in options.columns:
        table, _, rest = written.partition(".")
        name = rest if table in RECORD_TYPES else written
        if name not in CaseSettings.model_fields and not any(identify(name, layout) for layout in layouts):
            usage = f" Give a name and its heading, as in {column_flag('supplier', 'Vendor')}."
            text = f"{shown(name)} is not the name of a column.{suggestion(name, names) or usage}"
            yield Mistake(text, column=flag("column" if on_command_line() else "columns"))
