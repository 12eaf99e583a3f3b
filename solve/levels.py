"""Reading and printing levels of service and stock as users write them."""

import math
import re

from sourceplan.data.errors import InputError, Mistake, shown


def service_level(given: float | str, name: str) -> float:
    """Read a fraction strictly between 0 and 1 from 0.95 or '95%'. Errors name the setting `name`."""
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


def stock_cap(given: float | str, name: str) -> float:
    """Read an amount above 0. One that begins with 0, as the 000 of 400,000 does, is a slip."""
    if not re.fullmatch(r"[1-9]\d*(\.\d+)?(e\+?\d\d?)?", str(given).strip()):
        remedy = "Write each cap as an amount with no commas in it, such as 400000."
        raise InputError(Mistake(f"{shown(given)} is not allowed. {remedy}", column=name))
    return float(given)


def percent(level: float) -> str:
    """Print a service level that was asked for, with all the digits that it has."""
    return f"{100 * level:.10g}%"


def sampled(level: float) -> str:
    """Print a service level that was measured. Only a perfect one reads 100%."""
    return "100%" if level == 1 else f"{min(level, 0.99999):.3%}"
