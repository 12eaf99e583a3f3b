"""What `capacity`, `frontier` and `whatif` share."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from sourceplan.commands._output import note, show, show_json, warn
from sourceplan.data.atomic import together
from sourceplan.data.errors import InputError

if TYPE_CHECKING:
    from sourceplan.analysis.findings import Findings
    from sourceplan.report.terminal import Part

Found = TypeVar("Found", bound="Findings")
Only = Annotated[
    str | None, typer.Option(metavar="COMPONENT/SUPPLIER", help="List just these suppliers; * is any name.")
]
Xlsx = Annotated[bool, typer.Option("--xlsx", help="Write the tables to a workbook in --out too.")]


def workbook_names(command: str, xlsx: bool, out: Path | None) -> list[str]:
    """The name of the workbook, if one is asked for."""
    if xlsx and out is None:
        raise InputError(f"--xlsx writes {command}.xlsx beside the other results. Add --out DIR.")
    return [f"{command}.xlsx"] * xlsx


def present(
    result: Found,
    summary: Callable[[Found], Sequence["Part"]],
    write: Callable[[Found, Path, bool], list[Path]],
    out: Path | None,
    xlsx: bool,
    as_json: bool,
    quiet: bool,
) -> None:
    if as_json:
        show_json(result.to_dict())
    else:
        show(*summary(result), *result.case.ignored_notes)
    warn(result.warnings, quiet)
    if out is not None:
        with warnings.catch_warnings(record=True) as raised, together():
            written = write(result, out, xlsx)
        warn(dict.fromkeys(str(warning.message) for warning in raised), quiet)
        note(f"Wrote {', '.join(path.name for path in written)} in {out}", quiet)
