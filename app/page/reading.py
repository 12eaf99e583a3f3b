"""Reading a case's files with the user's choices, and the view in which they are made."""

import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import sourceplan as sp
from sourceplan.data.cautions import Caution
from sourceplan.data.errors import Mistake
from sourceplan.data.files.case import Attempt, LoadedCase, attempted
from sourceplan.data.files.case_inputs import find_inputs
from sourceplan.data.files.corrections import Corrections
from sourceplan.data.files.settings import LOCATING_KEYS, Stated, reading_options
from sourceplan.data.phrases import some
from sourceplan.data.tables.formats.workbook import is_workbook, open_workbook
from sourceplan.data.tables.options import AUTOMATIC, ReadOptions
from sourceplan.data.types.schema import CaseSettings
from sourceplan.page.choices import Choice, offered
from sourceplan.page.files import Files, is_settings, refuse_other_files
from sourceplan.page.headings import JOINED, LAYOUTS, Part, parts_of, title_of
from sourceplan.report.reading import account, readings_with_totals

_OTHER_CHOICES = (
    *("name", "demand", "product_penalty", "currency", "rules", "horizon", "start", "today", "skip_unused"),
    *("where", "default", "percent", "units", "rates", "decimal", "encoding"),
)
"""The choices that are always on offer. The other settings can wait until the case is open."""
_MOST_HEADINGS = 200


@dataclass
class Survey:
    """How some files were read: the case or else the mistakes, and each file or sheet by its name."""

    files: Files
    case: sp.Case | None = None
    mistakes: list[Caution] = field(default_factory=list)
    parts: dict[str, Part] = field(default_factory=dict)
    saved_as: str = ""
    saved: bytes = b""
    """A settings file that holds the choices, if there are any."""

    @property
    def is_as_written(self) -> bool:
        """Whether there is nothing to check, since every heading is its column's own name."""
        headings = (each for part in self.parts.values() for each in part.headings)
        has_unread = not all(part.table for part in self.parts.values())
        return not has_unread and all(each.column.endswith(f".{each.text}") for each in headings)

    def uses_of(self, title: str) -> dict[str, str]:
        """Give what a file or sheet may be used as, each with the text of that choice."""
        others = [name for name, part in self.parts.items() if part.table == "suppliers" and name != title]
        joined = [name for name in others if self.parts[name].is_joined]
        uses = {table: f"{table}={title}" for table in LAYOUTS}
        uses["suppliers"] = "/".join([uses["suppliers"], *joined])
        return uses | ({JOINED: "suppliers=" + "/".join([*others, title])} if others != joined else {})


def reading_view(survey: Survey) -> dict[str, Any]:
    """Give what the template shows. A choice stands under the first message that offers it."""
    remarks, seen = [], set[Choice]()
    for remark in sorted(survey.case.warnings, key=lambda w: -w.weight) if survey.case else survey.mistakes:
        remarks.append((remark, [offer for offer in dict.fromkeys(offered(remark)) if offer not in seen]))
        seen.update(offered(remark))
    headings = (each.text for part in survey.parts.values() for each in part.headings[:_MOST_HEADINGS])
    return {
        "survey": survey,
        "remarks": remarks,
        "headings": [*dict.fromkeys(headings)],
        "most_headings": _MOST_HEADINGS,
        "other_choices": map(Choice, _OTHER_CHOICES),
        "some": some,
    }


def survey_of(files: Files) -> Survey:
    survey = Survey(files)
    with files.on_disk() as path:
        folder = path if path.is_dir() else path.parent
        try:
            _read(survey, path, folder)
        except sp.InputError as error:
            text = str(error)
            if files.uploads:
                text = text.replace(f"{folder}{os.sep}", "").replace(str(folder), folder.name)
            # Several mistakes come under a line that counts them.
            lines = text.splitlines()[1:] if error.problems[1:] else [text]
            survey.mistakes = [Caution.of(line.strip()) for line in lines]
            survey.parts = survey.parts or {title: Part() for title in _titles(files)}
    return survey


def _read(survey: Survey, path: Path, folder: Path) -> None:
    files, chosen = survey.files, survey.files.chosen
    settings_files = [folder / name for name in files.uploads if is_settings(name)]
    for file in settings_files:
        refuse_other_files(file)
    options = reading_options(Stated(values=dict(files.flags)), ReadOptions.among(chosen))
    settings = {key: v for key, v in {**files.flags, **chosen}.items() if key in CaseSettings.model_fields}
    locating = {key: chosen[key] for key in LOCATING_KEYS if key in chosen}
    if "tables" in locating and path.is_file() and not is_settings(path.name):
        locating["workbook"] = path.name
    inputs = find_inputs(path, options, "demand" in settings, locating)
    if spare := [file for file in settings_files if file != inputs.settings_file]:
        text = "holds the settings of other files. Leave it out, or upload it with those."
        raise sp.InputError(Mistake(text, str(file)) for file in spare)
    attempt = attempted(inputs, settings, options)
    survey.parts = parts_of(attempt.read)
    loaded = attempt.loaded()
    for reading in readings_with_totals(loaded):
        part = survey.parts[title_of(reading.source, inputs)]
        part.notes += account(replace(reading, source=reading.table))
    survey.case = loaded.case
    if files.choices or files.flags:
        survey.saved_as, survey.saved = _settings_file(attempt, loaded, locating)


def _settings_file(attempt: Attempt, loaded: LoadedCase, locating: dict[str, Any]) -> tuple[str, bytes]:
    """Give the name and the content of the case's settings file, with the choices added."""
    inputs, keys = attempt.read.inputs, [*attempt.overrides]
    assert inputs.settings_file is not None
    if keys and not inputs.is_alone:  # A folder's case.toml takes the place of any sheet of settings.
        keys += inputs.stated.values
    settings = {key: value for key, value in attempt.settings.items() if key in keys}
    with TemporaryDirectory(prefix="sourceplan-") as folder:
        copy = Path(folder, inputs.settings_file.name)
        copy.write_bytes(inputs.settings_file.read_bytes() if inputs.settings_file.is_file() else b"")
        Corrections(copy, loaded.corrections.values | settings | locating).save()
        return copy.name, copy.read_bytes()


def _titles(files: Files) -> list[str]:
    """List the uploaded tables, or the sheets of a lone workbook, without knowing which of them is which."""
    names = [name for name in files.uploads if not is_settings(name)]
    with suppress(sp.InputError):
        if len(names) == 1 and is_workbook(content := files.uploads[names[0]]):
            return open_workbook(content, names[0], AUTOMATIC).sheet_names
    return names
