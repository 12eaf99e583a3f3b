"""A study as its file states it: cases, seeds, a grid and shared settings."""

import math
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

from sourceplan.data.atomic import StrPath
from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.names import suggestion
from sourceplan.data.types.case import Case
from sourceplan.studies.keys import EDITS, label, parse_key

MAX_RUNS = 100_000
_SECTIONS = ("cases", "seeds", "grid", "settings")
_Found = list[tuple[str, str]]
"""The mistakes found so far, each as the key that it is about and its text."""


@dataclass(frozen=True, eq=False)
class Design:
    """A study's file as far as it could be read. `problems` lists the mistakes in it."""

    name: str
    file: Path | None
    cases: Mapping[str, str | Case]
    seeds: tuple[int, ...]
    grid: Mapping[str, tuple[Any, ...]]
    settings: Mapping[str, Any]
    problems: tuple[Mistake, ...]

    @property
    def place(self) -> str:
        """The name by which messages refer to the study."""
        return str(self.file or "The study")


def read_design(source: StrPath | Mapping[str, Any]) -> Design:
    """Read a TOML file, a bundled study by its name, or a dictionary laid out like the file."""
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(
            f"study: expected a TOML file, the name of a bundled study or a dictionary, but got "
            f"{type(source).__name__}. To study one case, give {{'cases': [case], 'seeds': [1, 2, 3]}}."
        )
    file = None if isinstance(source, Mapping) else _locate(Path(source))
    stated = source if isinstance(source, Mapping) else _parse(Path(file or source))
    found = [
        (shown(key), f"is not a part of a study.{_misplaced(str(key))}")
        for key in stated
        if key not in _SECTIONS
    ]
    cases = _cases(stated.get("cases"), found)
    grid, settings = _table("grid", stated, found), _table("settings", stated, found)
    found += [
        (key, "is in both [grid] and [settings]. Keep one.")
        for key in grid
        if key in settings and key != EDITS
    ]
    seeds = _seeds(stated.get("seeds"), grid.pop("seed", None) or settings.pop("seed", None), found)
    place = str(file or "The study")
    if (count := len(cases) * len(seeds) * math.prod(map(len, grid.values()))) > MAX_RUNS:
        raise InputError(Mistake(f"has {count:,} runs, past the limit of {MAX_RUNS:,}. Split it.", place))
    return Design(
        name=file.stem if file else "study",
        file=file,
        cases=cases,
        seeds=seeds,
        grid=grid,
        settings={key: value for key, (value,) in settings.items()},
        problems=tuple(Mistake(text, place, column=key) for key, text in found),
    )


def _locate(path: Path) -> Path:
    """Find a study's file. A folder that is named like a bundled study is most likely that study's output."""
    if os.path.isfile(path):  # noqa: PTH113 (never raises)
        return path
    folder = Path(str(files("sourceplan.studies") / "bundled"))
    bundled = {file.stem: file for file in sorted(folder.glob("*.toml"))}
    if str(path) in bundled:
        return bundled[str(path)]
    hint = suggestion(str(path), bundled) or f" Give a .toml file, or one of: {', '.join(bundled)}."
    raise InputError(Mistake(f"is not a study file or a bundled study.{hint}", str(path)))


def _parse(file: Path) -> dict[str, Any]:
    try:
        raw = file.read_bytes()
        return tomllib.loads(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        text = f"cannot be read ({error.strerror}). Check its permissions."
    except UnicodeDecodeError:
        text = "is not UTF-8 text. Save it as UTF-8."
    except (ValueError, RecursionError) as error:
        text = f"is not valid TOML: {error}. Put text, paths and edits in straight quotes, with / in paths."
    raise InputError(Mistake(text, str(file)))


def _misplaced(key: str) -> str:
    """Suggest what to do about an unknown key at the top of the file."""
    if key in ("case", "seed"):
        return suggestion(key, _SECTIONS)
    try:
        parse_key(key, [])
    except InputError:
        return suggestion(key, _SECTIONS) or f" Choose from {', '.join(_SECTIONS)}."
    return " Move it under [grid] or [settings]."


def _plain(value: Any) -> Any:
    """Turn NumPy's arrays and numbers into Python's."""
    return value.tolist() if hasattr(value, "tolist") else value


def _listed(value: Any) -> list[Any]:
    value = _plain(value)
    return list(map(_plain, value)) if isinstance(value, list | tuple | range) else [value]


def _repeats(values: list[Any]) -> list[str]:
    """Give a message for each value that repeats an earlier one."""
    seen: set[str] = set()
    repeated = []
    for text in map(label, values):
        if text in seen:
            repeated.append(f"{shown(text)} is listed twice. Remove one.")
        seen.add(text)
    return repeated


def _cases(stated: Any, found: _Found) -> dict[str, str | Case]:
    entries = [os.fspath(entry) if isinstance(entry, os.PathLike) else entry for entry in _listed(stated)]
    if not entries or not all(isinstance(entry, str | Case) and entry for entry in entries):
        found.append(("cases", 'needs bundled names or paths. Write, at the top: cases = ["thesis-1"].'))
        return {}
    names = [entry.name if isinstance(entry, Case) else entry for entry in entries]
    found += [("cases", text) for text in _repeats(names)]
    return dict(zip(names, entries, strict=True))


def _seeds(stated: Any, in_table: tuple[Any, ...] | None, found: _Found) -> tuple[int, ...]:
    if stated is not None and in_table:
        found.append(("seed", "is also given as seeds. Keep one."))
    seeds = _listed((in_table or 0) if stated is None else stated)
    if not seeds or not all(type(seed) is int and seed >= 0 for seed in seeds):
        found.append(("seeds", f"{shown(seeds)} is not allowed. List whole numbers from 0, as in [1, 2, 3]."))
        return (0,)
    found += [("seeds", text) for text in _repeats(seeds)]
    return tuple(seeds)


def _table(section: str, stated: Mapping[str, Any], found: _Found) -> dict[str, tuple[Any, ...]]:
    """Read each key's values. A key has any number of them in the grid, and one in the settings."""
    given, table = stated.get(section, {}), dict[str, tuple[Any, ...]]()
    if not isinstance(given, Mapping):
        found.append(
            (section, f"is not a table. Write [{section}] on a line of its own, with its keys below.")
        )
        return table
    for key, value in given.items():
        try:
            name, values = parse_key(str(key), _listed(value) if section == "grid" else [_plain(value)])
        except InputError as error:
            mistakes = [problem.text for problem in error.problems]
        else:
            mistakes = _repeats(values) if values else ["has no values. List some, or remove it."]
            mistakes += [f"is another spelling of {shown(name)}. Keep one."] if name in table else []
            table |= {name: tuple(values)} if values else {}
        found += [(f"[{section}] {shown(key)}", text) for text in mistakes]
    return table
