"""Where a study stands: a row for each run."""

from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass, fields
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.display import notebook_html, table_of
from sourceplan.solve.warnings import HURRIED
from sourceplan.studies.expansion import Study, StudyRun
from sourceplan.studies.job import Figures
from sourceplan.studies.keys import label
from sourceplan.studies.stability import Group, Spread, seed_groups
from sourceplan.studies.store import RUNS, run_folder

if TYPE_CHECKING:
    import pandas as pd

    from sourceplan.results.result import Result

_FIGURES = tuple(field.name for field in fields(Figures) if field.name not in ("warnings", "version"))
_OUTCOME = ("status", *_FIGURES, "folder", "reason", "warnings")


class RunStatus(StrEnum):
    """Where one run stands, as the column `status` shows it."""

    OK = "ok"
    FAILED = "failed"
    PENDING = "pending"


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """What a study's folder holds.

    `figures` and `failures` are by run id. A run that is in neither is pending.
    """

    study: Study
    folder: Path
    figures: Mapping[str, Figures]
    failures: Mapping[str, str]
    reused: int
    """How many of the runs were finished already."""
    in_use: tuple[str, ...] = ()
    """A message for each file that could not be renewed, as another program has it open."""

    @property
    def finished(self) -> list[StudyRun]:
        return [run for run in self.study.runs if run.id in self.figures]

    @property
    def failed(self) -> list[StudyRun]:
        return [run for run in self.study.runs if run.id in self.failures]

    @property
    def warnings(self) -> list[Caution]:
        found = [Caution("file-in-use", Weight.DOUBT, message) for message in self.in_use]
        if pending := len(self.study.runs) - len(self.finished) - len(self.failed):
            finding = f"{pending:,} of the runs were not finished within the time budget."
            found.append(Caution(HURRIED, Weight.DOUBT, finding, "Run the study again to go on."))
        if warned := sum(bool(self.figures[run.id].warnings) for run in self.finished):
            finding = f"{warned:,} of the runs gave warnings."
            found.append(Caution("runs-warned", Weight.DOUBT, finding, "See that column of results.csv."))
        if len(versions := {figures.version for figures in self.figures.values()}) > 1:
            finding = f"The runs come from different releases: sourceplan {', '.join(sorted(versions))}."
            found.append(Caution("mixed-releases", Weight.DOUBT, finding))
        return found

    @property
    def header(self) -> list[str]:
        """The headings of the table. A grid key that is also a figure, as `gap` is, is headed `target_gap`."""
        keys = [f"target_{key}" if key in _OUTCOME else key for key in self.study.design.grid]
        return ["case", "seed", *keys, *_OUTCOME]

    def status(self, run: StudyRun) -> RunStatus:
        if run.id in self.figures:
            return RunStatus.OK
        return RunStatus.FAILED if run.id in self.failures else RunStatus.PENDING

    def rows(self) -> Iterator[list[Any]]:
        for run in self.study.runs:
            figures = self.figures.get(run.id)
            yield [
                run.case,
                run.seed,
                *_cells(run),
                self.status(run).value,
                *(getattr(figures, name, None) for name in _FIGURES),
                f"{RUNS}/{run.id}",
                self.failures.get(run.id),
                (figures.warnings or None) if figures else None,
            ]

    def to_dict(self) -> dict[str, Any]:
        header = self.header
        return {
            "format": 1,
            "runs": [dict(zip(header, row, strict=True)) for row in self.rows()],
            "ignored_columns": {name: list(case.ignored_columns) for name, case in self.study.cases.items()},
        }

    def to_frame(self) -> "pd.DataFrame":
        """Give the table of `results.csv`."""
        import pandas as pd

        return pd.DataFrame(list(self.rows()), columns=self.header)

    def stability(self) -> "pd.DataFrame":
        """Show how far the cost and the plan move from seed to seed, for each case and point of the grid."""
        import pandas as pd

        header = ["case", *self.header[2 : -len(_OUTCOME)], *(field.name for field in fields(Spread))]
        rows = [
            [group.runs[0].case, *_cells(group.runs[0]), *astuple(group.spread)]
            for group in self.groups()
            if group.spread
        ]
        return pd.DataFrame(rows, columns=header)

    def groups(self) -> list[Group]:
        return seed_groups(self.study, self.folder, self.figures)

    def result(self, row: int) -> "Result":
        """Read the whole result of one row of the table."""
        from sourceplan.results.result import read_result

        return read_result(run_folder(self.folder, self.study.runs[row].id))

    def __repr__(self) -> str:
        finished = f"{len(self.finished):,} of {len(self.study.runs):,} runs finished"
        return f"StudyResult({self.study.design.name!r}, {finished}, {len(self.failed):,} failed)"

    def _repr_html_(self) -> str:
        return notebook_html([table_of(self.to_frame().dropna(axis="columns", how="all"), "{:,.8g}".format)])


def _cells(run: StudyRun) -> list[Any]:
    return [value if isinstance(value, int | float) else label(value) for value in run.point]
