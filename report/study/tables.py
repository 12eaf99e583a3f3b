"""A study's tables and sentences, for the terminal and the report alike."""

from collections.abc import Iterable, Sequence
from statistics import fmean

from sourceplan.data.display import Column, Table
from sourceplan.report.numbers import amount, service
from sourceplan.report.tables import percent
from sourceplan.studies.keys import label
from sourceplan.studies.outcome import StudyResult
from sourceplan.studies.stability import Group


def run_list(result: StudyResult) -> Table:
    """Every run, and whether the folder has it already."""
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
            *_place(group),
            len(group.runs),
            fmean(each.total for each in group.figures),
            _gap(group),
            fmean(each.deployment for each in group.figures),
            fmean(each.service_level for each in group.figures),
            fmean(each.seconds for each in group.figures),
        ]
        for group in groups
    ]
    return Table("Means", [*_keys(result), *columns], rows)


def notes(groups: Sequence[Group]) -> list[str]:
    """What a reader of `means` must know."""
    found = ["A gap marked ~ is an estimate, not a proven bound."] if any(map(_estimated, groups)) else []
    if any(each.objective != each.total for group in groups for each in group.figures):
        found.append("With cvar_weight, the bounds and the gap are those of the risk-weighted cost.")
    return found


def spreads(result: StudyResult, groups: Iterable[Group]) -> Table:
    """The least stable plans come first."""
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
        [*_place(group), s.cost_range, s.share_range, s.share_range_at, s.stock_range, s.stock_range_at]
        for group, s in found
    ]
    return Table("Stability", [*_keys(result), *columns], rows)


def failures(result: StudyResult) -> list[str]:
    return [f"{result.study.describe(run)}: {result.failures[run.id]}" for run in result.failed]


def tally(result: StudyResult) -> str:
    text = f"{len(result.finished):,} of {len(result.study.runs):,} runs finished"
    text += f" ({result.reused:,} of them earlier)" if result.reused else ""
    return text + (f", and {len(result.failed):,} failed." if result.failures else ".")


def _estimated(group: Group) -> bool:
    return any(each.proven is False for each in group.figures)


def _keys(result: StudyResult) -> list[Column]:
    return list(map(Column, ["Case", *result.study.design.grid]))


def _place(group: Group) -> list[str]:
    return [group.runs[0].case, *map(label, group.runs[0].point)]


def _gap(group: Group) -> str | None:
    gaps = [each.gap for each in group.figures if each.gap is not None]
    return f"{'~' if _estimated(group) else ''}{fmean(gaps):.3%}" if gaps else None
