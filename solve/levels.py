"""Service levels as users write them."""

import math

from sourceplan.data.errors import InputError, Mistake, shown


def service_level(given: float | str, name: str) -> float:
    """A fraction strictly between 0 and 1, from 0.95 or '95%'. `name` is the setting that holds it."""
    text = str(given).strip()
    try:
        level = round(float(text.removesuffix("%")) / (100 if text.endswith("%") else 1), 12)
    except ValueError:
        level = math.nan
    if not 0 < level < 1:
        reason = "No sample can show that a shortage never happens. " if level == 1 else ""
        remedy = "Write a fraction between 0 and 1 (0.95) or a percentage (95%)."
        raise InputError(Mistake(f"{shown(given)} is not allowed. {reason}{remedy}", column=name))
    return level


def percent(level: float) -> str:
    """A level that was asked for, with the digits that it has."""
    return f"{100 * level:.10g}%"


def sampled(level: float) -> str:
    """A level that was measured. It reads 100% only if it is."""
    return "100%" if level == 1 else f"{min(level, 0.99999):.3%}"
