"""A study's tables and sentences, for the terminal and the report alike."""

from collections.abc import Iterable, Sequence
from statistics import fmean

from sourceplan.data.display import Column, Table
from sourceplan.data.types.case_tables import levers_of
from sourceplan.report.numbers import amount, service
from sourceplan.report.tables import percent
from sourceplan.studies.keys import label
from sourceplan.studies.outcome import StudyResult
from sourceplan.studies.stability import Group


def run_list(result: StudyResult) -> Table:
    """List every run, and whether the folder has it already."""
    header = ["Case", "Seed", *result.study.design.grid, "Status"]
    rows = [
        [run.case, str(run.seed), *map(label, run.point), result.status(run)] for run in result.study.runs
    ]
    return Table("Runs", list(map(Column, header)), rows)


def means(result: StudyResult, groups: Iterable[Group]) -> Table:
    columns = [
        Column("Seeds", str),
        Column("Cost a month", lambda value: amount(value, digits=6)),
        Column("Gap", str, blank="none"),
        Column("Delivered", amount),
        percent("Service", service),
        Column("Seconds", lambda value: amount(value, digits=2)),
    ]
    rows = [
        [
            *_grid_cells(group),
            len(group.runs),
            fmean(each.total for each in group.figures),
            _gap(group),
            fmean(each.deployment for each in group.figures),
            fmean(each.service_level for each in group.figures),
            fmean(each.seconds for each in group.figures),
        ]
        for group in groups
    ]
    return Table("Means", [*_grid_columns(result), *columns], rows)


def notes(result: StudyResult, groups: Sequence[Group]) -> list[str]:
    """Give the notes that a reader of the table of means needs."""
    found = ["A gap marked ~ is an estimate, not a proven bound."] if any(map(_estimated, groups)) else []
    if any(each.objective != each.total for group in groups for each in group.figures):
        found.append("With cvar_weight, the bounds and the gap are those of the risk-weighted cost.")
    if any(levers_of(result.study.case(group.runs[0])) for group in groups):
        found.append(
            "The cost is that of the plan with any levers. The bounds and the gap are the best plain plan's."
        )
    return found


def spreads(result: StudyResult, groups: Iterable[Group]) -> Table:
    """Tabulate how far each plan moves from seed to seed, with the least stable plans first."""
    found = [(group, group.spread) for group in groups if group.spread]
    found.sort(key=lambda pair: (pair[1].share_range, pair[1].stock_range), reverse=True)
    columns = [
        percent("Cost", "{:.2%}".format),
        percent("Share"),
        Column("Widest at"),
        Column("Stock (months)", "{:.2f}".format),
        Column("Widest at"),
    ]
    rows = [
        [*_grid_cells(group), s.cost_range, s.share_range, s.share_range_at, s.stock_range, s.stock_range_at]
        for group, s in found
    ]
    return Table("Stability", [*_grid_columns(result), *columns], rows)


def failures(result: StudyResult) -> list[str]:
    return [f"{result.study.describe(run)}: {result.failures[run.id]}" for run in result.failed]


def tally(result: StudyResult) -> str:
    text = f"{len(result.finished):,} of {len(result.study.runs):,} runs finished"
    text += f" ({result.reused:,} of them earlier)" if result.reused else ""
    return text + (f", and {len(result.failed):,} failed." if result.failures else ".")


def _estimated(group: Group) -> bool:
    return any(each.proven is False for each in group.figures)


def _grid_columns(result: StudyResult) -> list[Column]:
    return list(map(Column, ["Case", *result.study.design.grid]))


def _grid_cells(group: Group) -> list[str]:
    return [group.runs[0].case, *map(label, group.runs[0].point)]


def _gap(group: Group) -> str | None:
    gaps = [each.gap for each in group.figures if each.gap is not None]
    return f"{'~' if _estimated(group) else ''}{fmean(gaps):.3%}" if gaps else None
