"""A study as tables of text, for the terminal and the report alike."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from sourceplan.report.terminal import amount, service
from sourceplan.solve.study.keys import label
from sourceplan.solve.study.outcome import StudyResult
from sourceplan.solve.study.stability import Group

ESTIMATED = "A gap marked ~ is an estimate, not a proven bound."


@dataclass(frozen=True)
class TextTable:
    header: list[str]
    rows: list[list[str]]
    text_columns: int


def run_list(result: StudyResult) -> TextTable:
    """Every run, and whether the folder has it already."""
    header = ["Case", "Seed", *result.study.design.grid, "Status"]
    rows = [
        [run.case, str(run.seed), *map(label, run.point), result.status(run)] for run in result.study.runs
    ]
    return TextTable(header, rows, len(header))


def means(result: StudyResult, groups: Iterable[Group]) -> TextTable:
    header = ["Seeds", "Cost a month", "Gap", "Deployment", "Service", "Seconds"]
    rows = [
        [
            *_place(group),
            str(len(group.runs)),
            amount(fmean(each.total for each in group.figures), digits=6),
            _gap(group),
            amount(fmean(each.deployment for each in group.figures)),
            service(fmean(each.service_level for each in group.figures)),
            amount(fmean(each.seconds for each in group.figures), digits=2),
        ]
        for group in groups
    ]
    return _by_point(result, header, rows)


def spreads(result: StudyResult, groups: Iterable[Group]) -> TextTable:
    """The least stable plans come first."""
    found = [(group, group.spread) for group in groups if group.spread]
    found.sort(key=lambda pair: (pair[1].share_range, pair[1].stock_range), reverse=True)
    rows = [
        [
            *_place(group),
            f"{spread.cost_range:.2%}",
            f"{spread.share_range:.1%}",
            spread.share_range_at,
            f"{spread.stock_range:.2f}",
            spread.stock_range_at,
        ]
        for group, spread in found
    ]
    return _by_point(result, ["Cost", "Share", "Widest at", "Stock (months)", "Widest at"], rows)


def failures(result: StudyResult) -> list[str]:
    return [f"{result.study.describe(run)}: {result.failures[run.id]}" for run in result.failed]


def tally(result: StudyResult) -> str:
    text = f"{len(result.finished):,} of {len(result.study.runs):,} runs finished"
    text += f" ({result.reused:,} of them earlier)" if result.reused else ""
    return text + (f", and {len(result.failed):,} failed." if result.failures else ".")


def has_estimates(groups: Iterable[Group]) -> bool:
    return any(each.proven is False for group in groups for each in group.figures)


def _by_point(result: StudyResult, header: Sequence[str], rows: list[list[str]]) -> TextTable:
    keys = ["Case", *result.study.design.grid]
    return TextTable([*keys, *header], rows, len(keys))


def _place(group: Group) -> list[str]:
    return [group.runs[0].case, *map(label, group.runs[0].point)]


def _gap(group: Group) -> str:
    gaps = [each.gap for each in group.figures if each.gap is not None]
    return f"{'~' if has_estimates([group]) else ''}{fmean(gaps):.3%}" if gaps else ""
