"""Saving the options that a case was read with, so that the next export needs none."""

from collections.abc import Mapping, MutableMapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sourceplan.data.atomic import write_text
from sourceplan.data.bundled import example_folder, example_names
from sourceplan.data.errors import InputError
from sourceplan.data.files.case_inputs import CaseInputs
from sourceplan.data.files.settings import key_named, reading_options, toml_text
from sourceplan.data.tables.options import AUTOMATIC, KEYWORDS, ReadOptions

_NEEDED_ALONE = ("demand", "product_penalty")
"""A suppliers file that is given alone is no case without these, so they are saved with it."""


@dataclass(frozen=True)
class Corrections:
    """What the caller said of a case that its settings do not say yet, under the keys of `case.toml`."""

    file: Path | None = None
    """The settings file, which may not be there yet. A bundled case and a pipe have none to write to."""
    values: dict[str, Any] = field(default_factory=dict)

    def save(self) -> None:
        """Write them into the file, and leave its other keys and its comments as they are."""
        import tomlkit

        if self.file is None:
            raise InputError("Only a case in files of your own can be saved. Copy it to a folder first.")
        if self.values:
            exists = self.file.exists()
            document = tomlkit.parse(toml_text(self.file, AUTOMATIC) if exists else "")
            spelled = {key_named(written): written for written in document}
            _merge(document, {spelled.get(key, key): value for key, value in self.values.items()})
            ending = "\r\n" if exists and b"\r\n" in self.file.read_bytes() else "\n"
            write_text(self.file, tomlkit.dumps(document).replace("\n", ending))


def corrections(inputs: CaseInputs, overrides: Mapping[str, object], options: ReadOptions) -> Corrections:
    """Find what the overrides and the options in force add to the case's own settings."""
    own = reading_options(replace(inputs.stated, problems=[]), AUTOMATIC)
    values = {key: getattr(options, key) for key in KEYWORDS if getattr(options, key) != getattr(own, key)}
    for key in _NEEDED_ALONE if inputs.is_alone else ():
        if overrides.get(key) not in (None, inputs.stated.values.get(key)):
            values[key] = overrides[key]
    is_own = inputs.files and inputs.files[0].is_file()
    is_own = is_own and inputs.files[0].parent not in map(example_folder, example_names())
    return Corrections(inputs.settings_file if is_own else None, values)


def _merge(table: MutableMapping[str, Any], values: Mapping[str, Any]) -> None:
    """Change only the entries that differ, so that the comments beside the others stay."""
    for key, value in values.items():
        old, (outer, _, inner) = table.get(key), key.partition(".")
        if inner and isinstance(table.get(outer), Mapping):  # The user wrote `bom.parent` with no quotes.
            _merge(table[outer], {inner: value})
        elif isinstance(old, Mapping) and isinstance(value, Mapping):
            _merge(table[key], value)
        elif isinstance(old, list) and isinstance(value, tuple) and set(old) <= set(value):
            old.extend(each for each in value if each not in old)
        elif old != value:
            table[key] = value
