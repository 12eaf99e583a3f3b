"""The files of a case, uploaded or on this computer, with the choices that say how to read them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sourceplan.data.edits.sheets import typed_number
from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.files.settings import read_toml
from sourceplan.data.tables.options import AUTOMATIC
from sourceplan.page.choices import Choice

_FOLDER = "my-case"
"""A browser does not tell the name of the files' folder, so a case of several files goes by this one."""


@dataclass(frozen=True)
class Files:
    path: str = ""
    """Where the case is, unless it was uploaded."""
    uploads: Mapping[str, bytes] = field(default_factory=dict)
    flags: Mapping[str, Any] = field(default_factory=dict)
    """What the command line said, under the keys of `case.toml`. The choices outrank it."""
    choices: Mapping[str, Choice] = field(default_factory=dict)
    """The choices in the order in which they were made, each under its subject."""

    @classmethod
    def uploaded(cls, files: Iterable[tuple[str, bytes]], flags: Mapping[str, Any]) -> "Files":
        uploads: dict[str, bytes] = {}
        for given, content in files:
            name = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", given)[-60:].strip(". ") or "_"
            if name.casefold() in map(str.casefold, uploads):
                raise InputError(Mistake("is the name of two files. Rename one.", name))
            uploads[name] = content
        return cls(uploads=uploads, flags=flags)

    def choosing(self, subject: str, choice: Choice | None) -> "Files":
        others = {name: each for name, each in self.choices.items() if name != subject}
        return replace(self, choices=others | {subject: choice} if choice else others)

    @property
    def chosen(self) -> dict[str, Any]:
        """The choices, under the keys of `case.toml`."""
        values: dict[str, Any] = {}
        for key, text in self.choices.values():
            name, _, value = text.partition("=")
            if key == "column":
                values.setdefault("columns", {})[name] = value
            elif key == "tables":  # No file or sheet has a slash in its name.
                values.setdefault(key, {})[name] = value.split("/")
            elif key in ("where", "default", "percent", "units", "rates"):
                values.setdefault(key, []).append(text)
            else:
                values[key] = _setting(key, text)
        return values

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """Give the path that the command line would take. Uploads lie in a temporary folder meanwhile."""
        if self.path:
            yield Path(self.path)
            return
        with TemporaryDirectory(prefix="sourceplan-") as parent:
            (folder := Path(parent, _FOLDER)).mkdir()
            for name, content in self.uploads.items():
                (folder / name).write_bytes(content)
            tables = [folder / name for name in self.uploads if not is_settings(name)]
            # A file such as export.case.toml goes with one table, and is found from that table's name.
            own = [folder / n for n in self.uploads if is_settings(n) and not n.endswith(".case.toml")]
            yield own[0] if own else tables[0] if len(tables) == 1 else folder


def _setting(key: str, text: str) -> object:
    """Read a typed amount as the page reads any other, whatever the files' decimal mark."""
    with suppress(ValueError):  # The reader will say what is wrong with it.
        if key in ("demand", "product_penalty") and not (number := typed_number(text)).percent:
            return number.value
    return text == "true" if key == "skip_unused" else text


def is_settings(name: str) -> bool:
    return name.lower().endswith(".toml")


def refuse_other_files(settings: Path) -> None:
    """Refuse uploaded settings that name a file in another folder."""
    stated = read_toml(settings, AUTOMATIC)
    for key in ("workbook", "tables"):
        value = stated.values.get(key, "")
        if any(
            re.search(r"[/\\:]", str(each))
            for each in (value.values() if isinstance(value, dict) else [value])
        ):
            text = "names a file in another folder. Give its name alone, and upload it with the others."
            raise InputError(stated.problem(key, text))
