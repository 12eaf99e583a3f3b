"""Pydantic's findings, in a planner's words."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.names import suggestion

FRACTION_REMEDY = "Write a fraction (0.97) or a percentage (97%)."


def problems_of(error: ValidationError, fields: list[str]) -> Iterator[Mistake]:
    """Yield a mistake for each of pydantic's findings, placed by a path such as `suppliers[3].yield`."""
    for finding in error.errors():
        path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in finding["loc"])
        cause = finding.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            yield from cause.problems
        else:
            yield Mistake(_explain(finding, fields), column=path.lstrip(".") or None)


def _explain(finding: Mapping[str, Any], fields: list[str]) -> str:
    value, limit = shown(finding["input"]), finding.get("ctx", {})
    match finding["type"]:
        case "missing" | "string_too_short":
            return "has no value. Give one."
        case "extra_forbidden":
            hint = suggestion(str(finding["loc"][-1]), fields) if len(finding["loc"]) == 1 else ""
            return f"is not a known name.{hint or ' Correct or remove it.'}"
        case "greater_than_equal":
            return f"{value} is less than {shown(limit['ge'])}. Write {shown(limit['ge'])} or more."
        case "greater_than":
            return f"{value} is not more than {shown(limit['gt'])}. Write a larger number."
        case "less_than_equal" if limit["le"] == 1:
            return f"{value} is more than 1. {FRACTION_REMEDY}"
        case "less_than_equal":
            return f"{value} is past the limit of {shown(limit['le'])}. Write a smaller number."
        case "finite_number":
            return f"{value} is not a finite number. Write an ordinary number."
        case "float_parsing" | "float_type":
            return f"{value} is not a number. Write one, such as 100 or 2.5."
        case "int_parsing" | "int_type" | "int_from_float":
            return f"{value} is not a whole number. Write one, such as 12."
        case "literal_error":
            return f"{value} is not known. Write {limit['expected']}."
        case kind if kind.startswith("date_"):
            return f"{value} is not a date. Write it like 2027-04-01."
        case "string_type":
            return f"{value} is not text. Put it in quotes."
        case "value_error":
            return str(limit["error"])
    return f"{value} is not allowed. {finding['msg']}."
