"""Finding the tables and settings of a case among the files of a folder or the sheets of a workbook."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from sourceplan.data.atomic import StrPath
from sourceplan.data.bundled import example_folder, example_names
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.files.locating import (
    JOINABLE,
    MASTER_DATA,
    QUOTES,
    TABLE_SUFFIXES,
    TEXT_SUFFIXES,
    Candidate,
    Place,
    foremost,
    name_of,
    named_as,
    table_at,
)
from sourceplan.data.files.settings import Stated, merged, read_sheet, read_toml, reading_options
from sourceplan.data.names import suggestion
from sourceplan.data.tables.cells.numbers import is_missing
from sourceplan.data.tables.columns.headings import match_headings, recogniser
from sourceplan.data.tables.columns.input_tables import (
    CASE_TABLES,
    FORECAST,
    POSITION_TABLES,
    PRODUCTS,
    REPLENISHMENT_SUPPLIERS,
    SUPPLIERS,
)
from sourceplan.data.tables.formats.decoding import read_bytes
from sourceplan.data.tables.formats.opening import choose_sheet, sheet_named
from sourceplan.data.tables.formats.workbook import Workbook, is_workbook, open_workbook
from sourceplan.data.tables.layout import Layout
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.types.schema import CaseSettings

_SETTINGS_FILE = "case.toml"
_SETTINGS_SHEETS = ("case", "settings", _SETTINGS_FILE, "parameters")


class Unread(NamedTuple):
    """A file or a sheet that plays no part in the case, and why."""

    name: str
    reason: str


@dataclass
class CaseInputs:
    """A case before its tables are read: the place of each table, by its layout's name, and the stated settings."""

    name: str
    tables: dict[str, Place] = field(default_factory=dict)
    stated: Stated = field(default_factory=Stated)
    files: list[Path] = field(default_factory=list)
    warnings: list[Mistake] = field(default_factory=list)
    sides: list[Place] = field(default_factory=list)
    """The tables that are joined to the suppliers."""
    unread: list[Unread] = field(default_factory=list)
    settings_file: Path | None = None
    """Where the case keeps its settings, whether or not that file is there yet."""
    is_alone: bool = False
    """Whether the case is a file that was given without its folder."""

    def spare(self, candidates: Iterable[Candidate]) -> list[Candidate]:
        return [each for each in candidates if each.place not in (*self.tables.values(), *self.sides)]

    def take(self, layout: Layout, rivals: Sequence[Candidate]) -> None:
        """Take the one place that a table has. Two stock lists must not stop a case that uses neither."""
        if len(rivals) > 1 and layout not in POSITION_TABLES:
            text = f"holds both {rivals[0].title} and {rivals[1].title}. Remove or rename the one not meant."
            raise InputError(Mistake(text, self.name))
        if rivals:
            self.tables[layout.name] = rivals[0].place

    def pass_over(self, source: str, reason: str, remedy: str = "") -> None:
        """List a file or sheet as not read. One with a remedy looks as if it belongs, and gets a warning too."""
        self.unread.append(Unread(source, reason))
        if remedy:
            caution = Caution("unread-table", Weight.DECISION, f"was not read: {reason}.", remedy)
            self.warnings.append(Mistake(caution, source))


def find_inputs(
    source: StrPath, given: ReadOptions, has_demand: bool, locating: Mapping[str, object] | None = None
) -> CaseInputs:
    """Find the inputs in a folder, in the folder of a settings file, or in a file that is given alone.

    `locating` adds to what the settings say under the keys that locate the tables.
    """
    path = _locate(source)
    folder = path if path.is_dir() else path.parent
    inputs, listing = CaseInputs(path.stem), _listing(folder)
    if path == folder or path.name.lower() == _SETTINGS_FILE:
        inputs.name = folder.resolve().name
        settings = next((f for f in listing if f.name.lower() == _SETTINGS_FILE), folder / _SETTINGS_FILE)
    elif path.suffix.lower() == ".toml":
        settings = path
    else:  # The folder may hold other cases, so this one has a settings file of its own.
        settings = folder / f"{name_of(path.name).replace(' ', '_') or 'export'}.{_SETTINGS_FILE}"
        inputs.is_alone, inputs.tables[SUPPLIERS.name] = True, (path, None)
        usual = (_SETTINGS_FILE, *(f"{layout.name}.csv" for layout in CASE_TABLES[1:]))
        for file in (f for f in listing if f.name.lower() in usual and path.stem.lower() == SUPPLIERS.name):
            inputs.pass_over(str(file), "a file was given alone", "To use it, give the folder as the case.")
    inputs.settings_file = settings
    has_settings = os.path.isfile(settings)  # noqa: PTH113
    own = read_toml(settings, given) if has_settings else Stated()
    inputs.stated = replace(own, values=merged(own.values, locating or {}))
    options = reading_options(inputs.stated, given)
    files = [Candidate((file, None), options) for file in listing if not inputs.is_alone]
    book = _add_files(inputs, folder, [f for f in files if f.title.lower().endswith(TABLE_SUFFIXES)], options)
    candidates = [*(_add_sheets(inputs, book, options) if book else ()), *files]
    if not has_demand and "demand" not in inputs.stated.values:
        _add_demand(inputs, candidates, options.as_hints())
    inputs.files = [file for file, sheet in (*inputs.tables.values(), *inputs.sides) if sheet is None]
    inputs.files += [Path(book.source)] if book and Path(book.source) not in inputs.files else []
    inputs.files += [settings] if has_settings else []
    spare = inputs.spare(candidates)
    used = {each.name: each for each in set(candidates).difference(spare)}
    for each in (each for each in spare if each.place[0] not in inputs.files):
        inputs.pass_over(each.source, *_why_unread(each, used.get(each.name), inputs))
    # Beside tables with no date, a dated one may be an old copy, unless it holds today's position.
    position = [inputs.tables.get(layout.name) for layout in POSITION_TABLES]
    lasting = [each for each in candidates if each not in spare and each.place not in position]
    if len(dated := [each for each in lasting if each.is_dated]) < len(lasting):
        caution = Caution("dated-table", Weight.DOUBT, "was read.", "If it is old, put _ before its name.")
        inputs.warnings += [Mistake(caution, each.source) for each in dated]
    return inputs


def _locate(source: StrPath) -> Path:
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path.expanduser raises for an unknown user)
    if os.fspath(source) and os.path.exists(path):  # noqa: PTH110 (Path.exists raises for an overlong name)
        return path
    if str(source) in example_names():
        return example_folder(str(source))
    hint = suggestion(path.name, [*example_names(), *(file.name for file in _listing(path.parent)[:1000])])
    text = f"There is no file, folder or bundled case {shown(str(source))}."
    raise InputError(text + (hint or f" Check the path, or try one of {', '.join(example_names())}."))


def _listing(folder: Path) -> list[Path]:
    try:
        return sorted(f for f in folder.iterdir() if not (f.name.startswith((".", "~$")) or f.is_dir()))
    except (OSError, ValueError):
        return []


def _add_files(
    inputs: CaseInputs, folder: Path, files: list[Candidate], options: ReadOptions
) -> Workbook | None:
    """Find the tables that are files, and open the workbook that holds the others."""
    books = [each for each in files if not each.title.lower().endswith(TEXT_SUFFIXES)]
    named = [each for each in files if each.name == SUPPLIERS.name or QUOTES.fullmatch(each.name)]
    if "workbook" in inputs.stated.values:
        path = folder / str(inputs.stated.values["workbook"])
        book: Workbook | None = open_workbook(read_bytes(path), str(path), options)
    else:
        book = _workbook_in(books[0].place, options) if len(books) == 1 and named in ([], books) else None
    _add_listed(inputs, folder, book)
    _add_named(inputs, files)
    if SUPPLIERS.name not in inputs.tables:
        spare = [each for each in inputs.spare(files) if not book or each.source != book.source]
        fitting = (each for each in spare if not book and each.fits(REPLENISHMENT_SUPPLIERS))
        _add_suppliers(inputs, _quotes_or(named_as(SUPPLIERS, spare), spare) or foremost(fitting), spare)
    if SUPPLIERS.name not in inputs.tables and book is None:
        hint = suggestion("suppliers.csv", (each.title for each in files[:1000]))
        text = f"has no suppliers.csv that can be read.{hint} Add one, or give the file itself as the case."
        raise InputError([Mistake(text, str(folder)), *inputs.stated.problems])
    return book or _workbook_in(inputs.tables[SUPPLIERS.name], options)


def _workbook_in(place: Place, options: ReadOptions) -> Workbook | None:
    # A pipe can be read only once, so it is left to the table reader.
    path = place[0]
    if path.is_file() and path.suffix.lower() != ".csv" and is_workbook(data := read_bytes(path)):
        return open_workbook(data, str(path), options)
    return None


def _add_listed(inputs: CaseInputs, folder: Path, book: Workbook | None) -> None:
    """Take the files and sheets that the settings list under `[tables]`."""
    written, known = inputs.stated.values.get("tables", {}), [layout.name for layout in CASE_TABLES]

    def refusal(text: str) -> InputError:
        return InputError(inputs.stated.problem("tables", text))

    def place(entry: str) -> Place:
        if book and (sheet := sheet_named(book, [entry])):
            return book, sheet
        if os.path.isfile(folder / entry):  # noqa: PTH113
            return folder / entry, None
        names = [*(book.sheet_names if book else ()), *(file.name for file in _listing(folder))]
        usage = ' For a sheet, name its file too, as in workbook = "data.xlsx".'
        raise refusal(f"there is no file or sheet {shown(entry)}.{suggestion(entry, names[:1000]) or usage}")

    if not isinstance(written, dict):
        raise refusal('must be a table: [tables], then lines such as suppliers = "Quotes".')
    for name, entries in written.items():
        entries = entries if isinstance(entries, list) else [entries]
        if name not in known:
            raise refusal(f"{shown(name)} is no table of a case. Write one of {', '.join(known)}.")
        if not entries or (len(entries) > 1 and name != SUPPLIERS.name):
            raise refusal(f"{name} needs one file or sheet. Others are joined to the suppliers alone.")
        inputs.tables[name], *sides = map(place, map(str, entries))
        inputs.sides += sides


def _add_sheets(inputs: CaseInputs, book: Workbook, options: ReadOptions) -> list[Candidate]:
    """Take from the workbook whatever the files beside it have not given, and list all its sheets but the settings."""
    sheets = {title: Candidate((book, title), options) for title in book.sheet_names}
    shown_sheets = [each for each in sheets.values() if not each.is_hidden]
    if inputs.tables.get(SUPPLIERS.name) in (None, (Path(book.source), None)):
        quotes = foremost(each for each in shown_sheets if QUOTES.fullmatch(each.name))
        names = [each.title for each in named_as(SUPPLIERS, [*sheets.values()]) or quotes]
        meant = names if len(names) == 1 else []
        usual = [sheets[choose_sheet(book, options, recogniser(SUPPLIERS, options), meant)]]
        _add_suppliers(inputs, usual if options.sheet else _quotes_or(usual, shown_sheets), shown_sheets)
    _add_named(inputs, sheets.values())
    # A case.toml that states any setting replaces the sheet. One that only says how to read the tables does not.
    may_be_read = inputs.is_alone or not inputs.stated.values.keys() & CaseSettings.model_fields.keys()
    if may_be_read and (own := sheet_named(book, _SETTINGS_SHEETS)) and inputs.spare([sheets.pop(own)]):
        inputs.stated = read_sheet(book.grid(own)).overlaid(inputs.stated)
    return [*sheets.values()]


def _add_named(inputs: CaseInputs, candidates: Collection[Candidate]) -> None:
    for layout in CASE_TABLES[1:]:
        if layout.name not in inputs.tables:
            inputs.take(layout, named_as(layout, inputs.spare(candidates)))


def _add_demand(inputs: CaseInputs, candidates: Sequence[Candidate], options: ReadOptions) -> None:
    """Take products and a forecast under a looser name, where some demand would be missing without them."""
    if PRODUCTS.name not in inputs.tables:
        inputs.take(PRODUCTS, named_as(PRODUCTS, inputs.spare(candidates), is_needed=True))
    forecasts = named_as(FORECAST, inputs.spare(candidates), is_needed=True)
    if forecasts and PRODUCTS.name in inputs.tables and FORECAST.name not in inputs.tables:
        products = table_at(inputs.tables[PRODUCTS.name], PRODUCTS, options)
        demand = match_headings(products, PRODUCTS, options).positions.get("demand")
        if demand is None or any(map(is_missing, products.column(demand))):
            inputs.take(FORECAST, forecasts)


def _quotes_or(usual: list[Candidate], candidates: Sequence[Candidate]) -> list[Candidate]:
    """Choose the suppliers table: the usual one, unless that is a mere list of firms and there are quotes."""
    quotes = [each for each in candidates if QUOTES.fullmatch(each.name)]
    if not quotes or any(each.has_both_keys() for each in usual):
        return usual
    return foremost(each for each in quotes if each.has_both_keys()) or usual or foremost(quotes)


def _add_suppliers(inputs: CaseInputs, rivals: Sequence[Candidate], others: Sequence[Candidate]) -> None:
    """Take the suppliers table, and the lists of parts or suppliers that are joined to it."""
    inputs.take(SUPPLIERS, rivals)
    lists = [each for each in inputs.spare(others) if MASTER_DATA.fullmatch(each.name)]
    for name in dict.fromkeys(each.name for each in lists):
        joinable = foremost(each for each in lists if each.name == name and each.can_be_joined())
        inputs.sides += [each.place for each in joinable[:1]]


def _why_unread(each: Candidate, namesake: Candidate | None, inputs: CaseInputs) -> tuple[str, str]:
    """Give the reason why a file or sheet is not read and, if it looks as if it belongs to the case, a remedy."""
    one_only = "Remove the one not meant."
    if each.is_hidden:
        return "it is hidden", ""
    if each.name in _SETTINGS_SHEETS[:2] or ("toml" in each.name.split() and not inputs.stated.source):
        return "the settings are not taken from it", f"To use them, put them in {_SETTINGS_FILE}."
    if not (each.sheet or each.title.lower().endswith(TABLE_SUFFIXES)):
        return "it is no table", ""
    if namesake:
        is_older = namesake.is_dated and foremost([namesake, each]) == [namesake]
        return f"{namesake.title} is read in its place", "" if is_older else one_only
    for layout in CASE_TABLES:
        is_named, is_absent = each.is_named_like(layout), layout.name not in inputs.tables
        if is_absent and (is_named or (each.is_headed_like(layout) and each.fits(layout))):
            name = layout.name if each.sheet else layout.name + each.place[0].suffix
            return f"it only resembles the {layout.name} table", f"To use it, name it {name}."
        if is_named and each.is_headed_like(layout):
            return f"the case has another {layout.name} table", one_only
    is_list = MASTER_DATA.fullmatch(each.name)
    if each.has_both_keys() if is_list else each.is_headed_like(JOINABLE, least=2) and each.can_be_joined():
        remedy = "" if each.fits(SUPPLIERS) else "To join it, list it under [tables]."
        return "it is not joined to the suppliers", remedy
    return "it has no column that a case reads" if is_list else "no table of a case has its name", ""
