"""What `solve` and `evaluate` ask about a plan, and what they do with the result."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sourceplan.commands._destination import Destination, destination_flags
from sourceplan.commands._flags import Flags, valued
from sourceplan.commands._output import show, show_json
from sourceplan.data.errors import InputError
from sourceplan.runtime.progress import Progress

if TYPE_CHECKING:
    from sourceplan.data.files.case import LoadedCase
    from sourceplan.data.tables.options import ReadOptions
    from sourceplan.results.result import Result

XLSX_HELP = "Write the report's tables to report.xlsx too."


def _flag(text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Analyses", show_default=False, **more)


@dataclass(frozen=True, kw_only=True)
class Request:
    """The flags that ask for analyses, and where the answers go."""

    details: Annotated[
        bool, typer.Option("--details", help="Print the whole plan, the bridge and every warning.")
    ] = False
    aspiration: Annotated[
        float | None, _flag("A monthly budget: give the chance of costing more.", metavar="COST")
    ] = None
    compare: Annotated[
        list[Path] | None, _flag("Compare with a plan, such as today's. Repeatable.", metavar="FILE")
    ] = None
    risk: Annotated[bool, _flag("Print the percentiles and CVaR of cost and deliveries.", "--risk")] = False
    baselines: Annotated[bool, _flag("Print the comparison with simple plans.", "--baselines")] = False
    stress: Annotated[bool, _flag("Print what losing each supplier or region costs.", "--stress")] = False
    why: Annotated[bool, _flag("Print what other splits cost, and what stocks are for.", "--why")] = False
    erp: Annotated[str | None, valued("SYSTEM", "Write files for odoo or sap in --out too.")] = None
    destination: Annotated[
        Destination,
        destination_flags("Write plan.csv, erp.csv, result.json and report.html here.", XLSX_HELP),
    ]

    def prepare(
        self,
        loaded: "LoadedCase",
        reading: "ReadOptions",
        inputs: Iterable[Path | None],
        lone_name: str = "",
    ) -> dict[str, Any]:
        """Refuse what would fail after the work, and give the keywords for `optimize` or `evaluate`.

        A compared plan is named after its file. If it is the only one, it takes `lone_name` where that is given.
        """
        from sourceplan.data.files.plan import read_plan
        from sourceplan.report.result.erp import erp_files
        from sourceplan.report.result.folder import FILES, TABLES, WORKBOOK, refuse_own_plan

        compared = self.compare or []
        for_erp = erp_files(self.erp) if self.erp else ()
        if for_erp and self.destination.out is None:
            raise InputError("--erp writes its files beside the other results. Add --out DIR.")
        self.destination.check([*loaded.files, *inputs, *compared], [*FILES, *for_erp], WORKBOOK)
        if self.destination.out is not None:
            refuse_own_plan(self.destination.out, [*TABLES, *for_erp])
        name = lone_name if len(compared) == 1 else ""
        plans = {name or str(path): read_plan(path, loaded.case, reading) for path in compared}
        return {"aspiration": self.aspiration, "compare": plans}

    def working(self) -> AbstractContextManager[Progress]:
        return self.destination.working(more_reports=2 * bool(self.erp))

    def deliver(self, result: "Result") -> None:
        """Write the result first, as a pager can hold up the printing. Print it even if it cannot be written."""
        from sourceplan.data.cautions import Caution, Weight
        from sourceplan.data.tables.writing import wants_bom
        from sourceplan.report.result.erp import Handover
        from sourceplan.report.result.folder import WORKBOOK, write_files

        out, xlsx, output = self.destination.out, self.destination.xlsx, self.destination.output
        handover = Handover(result, self.erp) if self.erp else None
        try:
            written = [] if out is None else write_files(result, out, xlsx, handover)
        finally:
            self._print(result)
        if out is not None:
            if handover:
                show(*() if output.as_json else ("", *handover.notes))
                output.warn(handover.warnings())
            self.destination.note_written(written)
            if not wants_bom() and not all((row.component + row.supplier).isascii() for row in result.rows):
                output.note("To open plan.csv in Excel with its names intact, add --bom. Or use --xlsx.")
            if not xlsx and (out / WORKBOOK).exists():
                finding = f"{out / WORKBOOK} is from an earlier run."
                output.warn([Caution("stale-workbook", Weight.NOTE, finding, "Add --xlsx to renew it.")])

    def _print(self, result: "Result") -> None:
        from sourceplan.report.result import cautions, screen, terminal, wording

        output, rounding = self.destination.output, wording.rounding(result) if self.destination.out else []
        if output.as_json:
            show_json(result.to_dict())
            output.warn(result.warnings)
        elif self.details:
            show(*terminal.summary(result, self._analyses()), *rounding)
            output.warn(cautions.ranked(result))
        else:
            lines, notes = screen.screen(result, self._analyses())
            show(*lines, *rounding[1 if result.rounding else 0 :])  # What rounding costs has its own warning.
            output.warn(notes[:-1])
            output.note(notes[-1])

    def _analyses(self) -> set[str]:
        """Name the analyses whose whole tables are to be printed."""
        comparisons = self.baselines or self.compare
        wanted = {"risk": self.risk, "comparisons": comparisons, "stress": self.stress, "why": self.why}
        return {name for name in wanted if wanted[name]}


RequestFlags = Annotated[Request, Flags(Request)]
