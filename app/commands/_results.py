"""What `solve` and `evaluate` ask about a plan, and what they do with the result."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sourceplan.commands._options import Json, Quiet, bundles
from sourceplan.commands._output import note, show, show_json, warn
from sourceplan.data.errors import InputError

if TYPE_CHECKING:
    from sourceplan.data.files.case import LoadedCase
    from sourceplan.data.tables.options import ReadOptions
    from sourceplan.results.result import Result

Xlsx = Annotated[bool, typer.Option("--xlsx", help="Write the report's tables to report.xlsx too.")]


@dataclass(frozen=True)
class Request:
    """The analyses that are asked for, and where the answers go."""

    aspiration: float | None
    compare: list[Path]
    details: set[str]
    out: Path | None
    xlsx: bool
    as_json: bool
    quiet: bool

    def prepare(
        self, loaded: "LoadedCase", reading: "ReadOptions", inputs: Iterable[Path | None], lone: str = ""
    ) -> dict[str, Any]:
        """Refuse what would fail after the work, and give the keywords for `optimize` or `evaluate`.

        A compared plan is named after its file or, if it is the only one, `lone`.
        """
        from sourceplan.data.files.plan import read_plan
        from sourceplan.report.result.folder import FILES, WORKBOOK, check_folder, refuse_own_plan

        if self.xlsx and self.out is None:
            raise InputError(f"--xlsx writes {WORKBOOK} beside the other results. Add --out DIR.")
        check_folder(self.out, [*loaded.files, *inputs, *self.compare], [*FILES, *[WORKBOOK] * self.xlsx])
        if self.out is not None:
            refuse_own_plan(self.out)
        names = [lone] if lone and len(self.compare) == 1 else map(str, self.compare)
        plans = {
            name: read_plan(path, loaded.case, reading)
            for name, path in zip(names, self.compare, strict=True)
        }
        return {"aspiration": self.aspiration, "compare": plans}

    def seconds_needed(self, rows: int) -> float:
        """Roughly how long it takes to deliver the result of a case with so many rows."""
        files = 0 if self.out is None else 1 + self.xlsx
        return files + (1 + files) * rows / 1_000

    def deliver(self, result: "Result") -> None:
        """Print first, so that a folder that cannot be written does not lose the answer."""
        from sourceplan.data.tables.writing import wants_bom
        from sourceplan.report.result.folder import WORKBOOK, write_folder
        from sourceplan.report.result.terminal import summary
        from sourceplan.report.result.wording import rounding

        if self.as_json:
            show_json(result.to_dict())
        else:
            show(*summary(result, self.details), *(rounding(result) if self.out else ()))
        warn(result.warnings, self.quiet)
        if self.out is not None:
            written = write_folder(result, self.out, self.xlsx)
            note(f"Wrote {', '.join(path.name for path in written)} in {self.out}", self.quiet)
            if not wants_bom() and not all((row.component + row.supplier).isascii() for row in result.rows):
                note("To open plan.csv in Excel with its names intact, add --bom. Or use --xlsx.", self.quiet)
            if not self.xlsx and (self.out / WORKBOOK).exists():
                warn([f"{self.out / WORKBOOK} is from an earlier run. Add --xlsx to renew it."], self.quiet)


def _flag(text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Analyses", show_default=False, **more)


def _request(
    aspiration: Annotated[
        float | None, _flag("A monthly budget: give the chance of costing more.", metavar="COST")
    ] = None,
    compare: Annotated[
        list[Path] | None, _flag("Compare with a plan, such as today's. Repeatable.", metavar="FILE")
    ] = None,
    risk: Annotated[bool, _flag("Print the percentiles and CVaR of cost and deliveries.", "--risk")] = False,
    baselines: Annotated[bool, _flag("Print the comparison with simple plans.", "--baselines")] = False,
    stress: Annotated[bool, _flag("Print what losing each supplier or region costs.", "--stress")] = False,
    why: Annotated[bool, _flag("Print what other splits cost, and what stocks are for.", "--why")] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write plan.csv, erp.csv, result.json and report.html here."),
    ] = None,
    xlsx: Xlsx = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> Request:
    wanted = {"risk": risk, "comparisons": baselines or compare, "stress": stress, "why": why}
    return Request(
        aspiration, compare or [], {name for name in wanted if wanted[name]}, out, xlsx, as_json, quiet
    )


answers = bundles("request", _request)
"""For a command with a parameter `request: Request`."""
