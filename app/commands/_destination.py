"""The flags `--out` and `--xlsx`, and what the commands for analyses do with their findings."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from inspect import Parameter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from sourceplan.commands._flags import Flags, declared, valued
from sourceplan.commands._output import Output, OutputFlags, show, show_json
from sourceplan.data.atomic import together
from sourceplan.data.errors import InputError
from sourceplan.runtime.progress import Progress

if TYPE_CHECKING:
    from sourceplan.analysis.findings import Findings
    from sourceplan.report.terminal import Printable

Found = TypeVar("Found", bound="Findings")
Only = Annotated[str | None, valued("COMPONENT/SUPPLIER", "List just these suppliers; * is any name.")]


@dataclass(frozen=True)
class Destination:
    """Where a command's answers go: to the terminal and, with `--out`, to a folder."""

    out: Path | None
    xlsx: bool
    output: Output

    def check(self, inputs: Iterable[Path | None], names: Sequence[str], workbook: str) -> None:
        """Refuse, before the work, what would keep the files of these names from being written."""
        from sourceplan.report.result.folder import check_folder

        if self.xlsx and self.out is None:
            raise InputError(f"--xlsx writes {workbook} beside the other results. Add --out DIR.")
        check_folder(self.out, inputs, [*names, workbook] if self.xlsx else names)

    def working(self, more_reports: float = 0) -> AbstractContextManager[Progress]:
        return self.output.working(0 if self.out is None else 1 + self.xlsx / 2 + more_reports)

    def present(
        self,
        result: Found,
        summary: Callable[[Found], Sequence["Printable"]],
        write: Callable[[Found, Path, bool], list[Path]],
    ) -> None:
        """Write an analysis's files and print its findings, even if the files cannot be written."""
        try:
            with warnings.catch_warnings(record=True) as raised, together():
                written = [] if self.out is None else write(result, self.out, self.xlsx)
        finally:
            if self.output.as_json:
                show_json(result.to_dict())
            else:
                show(*summary(result), *result.case.ignored_notes)
            self.output.warn(result.warnings)
        self.output.warn(dict.fromkeys(str(warning.message) for warning in raised))
        if written:
            self.note_written(written)

    def note_written(self, files: Iterable[Path]) -> None:
        self.output.note(f"Wrote {', '.join(path.name for path in files)} in {self.out}")


def destination_flags(out: str, xlsx: str = "Write the tables to a workbook in --out too.") -> Flags:
    """Make the flags of a `Destination`, with a command's own help for `--out` and `--xlsx`."""
    flags = [
        declared("out", Path | None, valued("DIR", out)),
        declared("xlsx", bool, typer.Option("--xlsx", help=xlsx), False),
        Parameter("output", Parameter.KEYWORD_ONLY, annotation=OutputFlags),
    ]
    return Flags(Destination, flags)
