"""Finding the tables and settings of a case among the files of a folder or the sheets of a workbook."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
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
    named_as,
    undated,
    words_of,
)
from sourceplan.data.files.settings import Stated, read_sheet, read_toml, reading_options
from sourceplan.data.names import suggestion
from sourceplan.data.tables.decoding import read_bytes
from sourceplan.data.tables.headings import recogniser
from sourceplan.data.tables.input_tables import (
    CASE_TABLES,
    POSITION_TABLES,
    REPLENISHMENT_SUPPLIERS,
    SUPPLIERS,
)
from sourceplan.data.tables.opening import choose_sheet, sheet_named
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.workbook import Workbook, is_workbook, open_workbook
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

    def places(self) -> list[Place]:
        return [*self.tables.values(), *self.sides]

    def spare(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        return [each for each in candidates if each.place not in self.places()]

    def pass_over(self, source: str, reason: str, remedy: str = "") -> None:
        """List a file or sheet as not read. One with a remedy looks as if it belongs, and gets a warning too."""
        self.unread.append(Unread(source, reason))
        if remedy:
            caution = Caution("unread-table", Weight.DECISION, f"was not read: {reason}.", remedy)
            self.warnings.append(Mistake(caution, source))


def find_inputs(source: StrPath, given: ReadOptions) -> CaseInputs:
    """Find the inputs in a folder, in the folder of a settings file, or in a file that is given alone."""
    path = _locate(source)
    folder = path if path.is_dir() else path.parent
    is_alone = path != folder and path.suffix.lower() != ".toml"
    is_folder = path == folder or path.name.lower() == _SETTINGS_FILE
    settings = _settings_file(path, is_alone)
    name = folder.resolve().name if is_folder else path.stem
    inputs = CaseInputs(name, settings_file=settings, is_alone=is_alone)
    if os.path.isfile(settings):  # noqa: PTH113 (Path.is_file raises for an overlong name)
        inputs.stated = read_toml(settings, given)
    options = reading_options(inputs.stated, given)
    listing = [] if is_alone and path.stem.lower() != SUPPLIERS.name else _listing(folder)
    if is_alone:
        inputs.tables[SUPPLIERS.name] = path, None
        usual = (_SETTINGS_FILE, *(f"{layout.name}.csv" for layout in CASE_TABLES[1:]))
        for file in (file for file in listing if file.name.lower() in usual):
            inputs.pass_over(str(file), "a file was given alone", "To use it, give the folder as the case.")
    files = [Candidate(file.name, (file, None), options) for file in listing if not is_alone]
    book = _add_files(inputs, folder, [f for f in files if f.title.lower().endswith(TABLE_SUFFIXES)], options)
    inputs.files = [file for file, sheet in inputs.places() if sheet is None]
    inputs.files += [Path(book.source)] if book and Path(book.source) not in inputs.files else []
    inputs.files += [settings] if inputs.stated.source else []
    candidates = [*(_add_sheets(inputs, book, options) if book else ()), *files]
    used = [each for each in candidates if each.place in inputs.places()]
    for each in inputs.spare(candidates):
        if each.place[0] not in inputs.files:
            inputs.pass_over(each.source, *_why_unread(each, used, inputs))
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


def _settings_file(path: Path, is_alone: bool) -> Path:
    """A file that is given alone has settings of its own, since its folder may hold other cases."""
    if is_alone:
        return path.with_name(
            "_".join(undated(words_of(path.name)).split() or ["export"]) + f".{_SETTINGS_FILE}"
        )
    usual = (file for file in _listing(path) if file.name.lower() == _SETTINGS_FILE)
    return next(usual, path / _SETTINGS_FILE) if path.is_dir() else path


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
        usual = foremost(each for each in spare if each.name == SUPPLIERS.name)
        fitting = (each for each in spare if not book and each.fits(REPLENISHMENT_SUPPLIERS))
        if main := _quotes_or(usual, spare) or foremost(fitting):
            inputs.tables[SUPPLIERS.name] = main.place
        elif book is None:
            hint = suggestion("suppliers.csv", (each.title for each in files[:1000]))
            text = (
                f"has no suppliers.csv that can be read.{hint} Add one, or give the file itself as the case."
            )
            raise InputError([Mistake(text, str(folder)), *inputs.stated.problems])
        _add_sides(inputs, spare)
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
            raise refusal(
                f"{name} needs one file or sheet. Only the suppliers can have others joined to them."
            )
        inputs.tables[name], *sides = map(place, map(str, entries))
        inputs.sides += sides


def _add_sheets(inputs: CaseInputs, book: Workbook, options: ReadOptions) -> list[Candidate]:
    """Take from the workbook whatever the files beside it have not given, and list all its sheets but the settings."""
    sheets = [Candidate(title, (book, title), options, book.is_hidden(title)) for title in book.sheet_names]
    shown_sheets = [each for each in sheets if not each.hidden]
    if inputs.tables.get(SUPPLIERS.name) in (None, (Path(book.source), None)):
        names = [each.title for each in named_as(SUPPLIERS, sheets)]
        quotes = [each.title for each in shown_sheets if QUOTES.fullmatch(each.name)]
        title = choose_sheet(
            book, options, recogniser(SUPPLIERS, options), names or quotes * (len(quotes) == 1)
        )
        usual = sheets[book.sheet_names.index(title)]
        main = _quotes_or(usual, shown_sheets if options.sheet is None else [])
        inputs.tables[SUPPLIERS.name] = (main or usual).place
        _add_sides(inputs, shown_sheets)
    _add_named(inputs, sheets)
    # A case.toml that states any setting replaces the sheet. One that only says how to read the tables does not.
    may_be_read = inputs.is_alone or not inputs.stated.values.keys() & CaseSettings.model_fields.keys()
    if may_be_read and (own := sheet_named(book, _SETTINGS_SHEETS)) and (book, own) not in inputs.places():
        inputs.stated = read_sheet(book.grid(own)).overlaid(inputs.stated)
        return [each for each in sheets if each.title != own]
    return sheets


def _add_named(inputs: CaseInputs, candidates: Sequence[Candidate]) -> None:
    for layout in CASE_TABLES[1:]:
        if layout.name not in inputs.tables:
            # Two stock lists must not stop a case that uses neither.
            found = foremost(named_as(layout, inputs.spare(candidates)), layout not in POSITION_TABLES)
            inputs.tables |= {layout.name: found.place} if found else {}


def _quotes_or(usual: Candidate | None, candidates: Sequence[Candidate]) -> Candidate | None:
    """Choose the suppliers table: the usual one, unless that is a mere list of firms and there are quotes."""
    quotes = [each for each in candidates if QUOTES.fullmatch(each.name)]
    if not quotes or (usual and usual.keys == 2):
        return usual
    return foremost(each for each in quotes if each.keys == 2) or usual or foremost(quotes)


def _add_sides(inputs: CaseInputs, candidates: Sequence[Candidate]) -> None:
    lists = [each for each in inputs.spare(candidates) if MASTER_DATA.fullmatch(each.name)]
    for name in dict.fromkeys(each.name for each in lists):
        if side := foremost((each for each in lists if each.name == name and each.can_be_joined()), False):
            inputs.sides.append(side.place)


def _why_unread(each: Candidate, used: Sequence[Candidate], inputs: CaseInputs) -> tuple[str, str]:
    """Give the reason why a file or sheet is not read and, if it looks as if it belongs to the case, a remedy."""
    (source, sheet), one_only = each.place, "Remove the one not meant."
    if each.hidden:
        return "it is hidden", ""
    if each.name in _SETTINGS_SHEETS[:2] or ("toml" in each.name.split() and not inputs.stated.source):
        return "it is not where the settings are taken from", f"To use them, put them in {_SETTINGS_FILE}."
    if not sheet and source.suffix.lower() not in TABLE_SUFFIXES:
        return "it is no table", ""
    if twin := next((other for other in used if other.name == each.name), None):
        return f"{twin.title} is read in its place", one_only if twin.name == twin.words else ""
    for layout in CASE_TABLES:
        is_named, is_absent = each.is_named_like(layout), layout.name not in inputs.tables
        if is_absent and (is_named or (each.is_headed_like(layout) and each.fits(layout))):
            name = layout.name if sheet else layout.name + source.suffix
            return f"it only resembles the {layout.name} table", f"To use it, name it {name}."
        if is_named and each.is_headed_like(layout):
            return f"the case has another {layout.name} table", one_only
    if each.is_headed_like(JOINABLE, least=2) and each.can_be_joined():
        return "it is not named like a list of parts or suppliers", "To join it, list it under [tables]."
    return "no table of a case has its name", ""
