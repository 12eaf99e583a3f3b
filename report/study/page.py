"""A study's `report.html`, and its plots."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from sourceplan.data.atomic import write_text
from sourceplan.data.errors import InputError, shown
from sourceplan.data.files.case import AnyCase
from sourceplan.data.names import suggestion
from sourceplan.data.types.case import Case
from sourceplan.report.arguments import require
from sourceplan.report.study import tables
from sourceplan.studies.keys import assignment, label
from sourceplan.studies.outcome import StudyResult
from sourceplan.studies.stability import Group
from sourceplan.studies.store import REPORT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_CASES = 6
"""More cases than this share their plots."""


def plot_study(
    result: StudyResult, key: str, *, case: AnyCase | None = None, panels: Sequence[str] = ()
) -> "Figure":
    """Plot a study's figures against one key of its grid.

    Parameters
    ----------
    result : StudyResult
        What `run_study` returned.
    key : str
        A key of the grid, or `"case"`.
    case : Case, path or str, optional
        One of the study's cases, as the study lists it. The default is all of them.
    panels : sequence of str, optional
        Any of `cost`, `bounds`, `gap`, `time`, `shares` and `stocks`. The last two are ranges over the
        seeds.

    Returns
    -------
    Figure
        A dot for each run, and a line of means for each combination of the other keys.
    """
    from sourceplan.report.study.plots import PANELS, draw

    require(result, StudyResult, "run_study")
    design, panels = result.study.design, [panels] if isinstance(panels, str) else panels
    if case is not None:
        case = case.name if isinstance(case, Case) else str(case)
    asked = [(key, ["case", *design.grid]), *((name, list(PANELS)) for name in panels)]
    for name, known in asked + ([] if case is None else [(case, list(design.cases))]):
        if name not in known:
            hint = suggestion(name, known) or f" Choose from {', '.join(known)}."
            raise InputError(f"{shown(name)} cannot be plotted for this study.{hint}")
    if not (groups := [group for group in result.groups() if case in (None, group.runs[0].case)]):
        raise InputError("No run has finished, so there is nothing to plot. See the reasons in results.csv.")
    return draw(groups, list(design.grid), key, panels)


def write_page(result: StudyResult) -> None:
    from sourceplan.report.pages import render

    design, groups = result.study.design, result.groups()
    page = render(
        "study.html",
        name=design.name,
        tally=tables.tally(result),
        grid={
            key: ", ".join(map(label, values))
            for key, values in {"seeds": design.seeds, **design.grid}.items()
        },
        settings=", ".join(map(assignment, design.settings, design.settings.values())),
        warnings=[*result.study.warnings, *result.study.ignored_notes, *result.warnings],
        failures=tables.failures(result),
        plots=list(_plots(groups, list(design.grid))),
        means=tables.means(result, groups),
        notes=tables.notes(result, groups),
        spreads=tables.spreads(result, groups),
    )
    write_text(result.folder / REPORT, page)


def _plots(groups: Sequence[Group], grid: list[str]) -> Iterator[tuple[str, str]]:
    """Give each plot's title and picture.

    Cases differ too much in cost to share an axis, so each has its own plots unless there are many.
    """
    from sourceplan.report.study.plots import draw
    from sourceplan.report.style import inline_svg

    cases: dict[str, list[Group]] = {}
    for group in groups:
        cases.setdefault(group.runs[0].case, []).append(group)
    sections = cases if len(cases) <= MOST_CASES else {"All cases": list(groups)}
    wanted = [(f"{name}, by {key}", members, key) for name, members in sections.items() for key in grid]
    if len(cases) > 1 or (cases and not grid):
        wanted.append(("By case", list(groups), "case"))
    for title, members, key in wanted:
        yield title, inline_svg(draw(members, grid, key), f"Cost, bounds, gap and time: {title}")
