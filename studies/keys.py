"""What a key of `[grid]` or `[settings]` means: a setting of the solve or of the case, or an edit."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, get_origin

from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.names import suggestion
from sourceplan.data.types.case import Case
from sourceplan.solve.settings import Settings

EDITS = "set"
"""The key whose values are whole edits, as `whatif --set` takes them."""

_CASE_FIELDS = {name: f for name, f in Case.model_fields.items() if get_origin(f.annotation) is not tuple}
_FIELDS = {**_CASE_FIELDS, **Settings.model_fields}
_SWITCHES = [name for name, f in _FIELDS.items() if f.annotation in (bool, bool | None)]


@dataclass
class Choices:
    """One run's keys, sorted by what they change."""

    solve: dict[str, Any] = field(default_factory=dict)
    case: dict[str, Any] = field(default_factory=dict)
    edits: list[str] = field(default_factory=list)


def parse_key(key: str, values: list[Any]) -> tuple[str, list[Any]]:
    """Give a key and its values as the study keeps them: `--no-refine = true` becomes `refine = false`."""
    name = key.strip() if _is_edit(key) else re.sub(r"[\s-]+", "_", key.strip().lstrip("-").lower())
    negated = name not in _FIELDS and name.startswith("no_") and name[3:] in _SWITCHES
    name = name[3:] if negated else name
    if not (_is_edit(name) or name == EDITS or name in _FIELDS):
        raise InputError(_unknown(name))
    values = [_as_text(value) if name in ("levers", "start", "today") else value for value in values]
    if mistakes := [text for value in values if (text := _mistake(name, value))]:
        raise InputError(map(Mistake, mistakes))
    if name == EDITS:
        return name, [tuple(filter(None, [v] if isinstance(v, str) else v)) for v in values]
    return name, [not value for value in values] if negated else values


def _as_text(value: object) -> object:
    """Write a date, or a list of levers, as the text that means the same."""
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value)) or "none"
    return value.isoformat() if isinstance(value, date) else value


def choices_of(pairs: Iterable[tuple[str, Any]]) -> Choices:
    choices = Choices()
    for key, value in pairs:
        if key == EDITS:
            choices.edits += value
        elif _is_edit(key):
            choices.edits.append(_edit_text(key, value))
        else:
            (choices.solve if key in Settings.model_fields else choices.case)[key] = value
    return choices


def label(value: object) -> str:
    """Write a key's value as tables and plots show it."""
    if isinstance(value, tuple):
        return "; ".join(value) or "no change"
    if isinstance(value, Mapping):
        return "; ".join(f"{name}: {label(entry)}" for name, entry in value.items())
    if isinstance(value, bool):
        return str(value).lower()
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


def assignment(key: str, value: object) -> str:
    """Write a key with its value, as in `samples = 10`."""
    return _edit_text(key, value) if _is_edit(key) else f"{key} = {label(value)}"


def _is_edit(key: str) -> bool:
    return ":" in key or key.rstrip().endswith("*=")


def _edit_text(key: str, value: object) -> str:
    """Join a key and its value into one edit.

    The operator may end the key (`"*/*:mttr_days*="`), or start the value (`"*=0.5"`), or be left out.
    """
    text = label(value).strip()
    return key.rstrip("*= ") + text if text.startswith(("*=", "=")) else f"{key.removesuffix('=')}={text}"


def _unknown(name: str) -> str:
    if name == "scenarios":
        return "cannot be used in a study, whose runs each draw their own scenarios. Did you mean 'samples'?"
    if name in ("cases", "seeds"):
        return "belongs at the top of the file. Move it above the first [table]."
    known = [*_FIELDS, EDITS]
    hint = suggestion(name, known) or f" Choose from {', '.join(known)}, or 'Component/Supplier:column'."
    return f"is not a setting of solve or of the case.{hint}"


def _mistake(name: str, value: object) -> str | None:
    """Find a mistake that the settings' own checks would let through, such as `true` for a number."""
    if name == EDITS:
        texts = value if isinstance(value, list | tuple) else [value]
        if all(isinstance(text, str) for text in texts):
            return None
        return f'{shown(value)} is not an edit. Write it in quotes, as "Component/Supplier:column=value".'
    if name in _SWITCHES:
        return None if isinstance(value, bool) else f"{shown(value)} is not true or false. Write one of them."
    if isinstance(value, Mapping) and name in _CASE_FIELDS:
        return None
    if isinstance(value, list | tuple):
        return f"{shown(value)} is a list. Give one value, or try each of a plain list under [grid]."
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return f"{shown(value)} is not allowed. Give a number, or text in quotes."
    return None
