"""A study's figures against one key of its grid."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from sourceplan.report.style import GREY, PALETTE, new_figure, number_axis, styled
from sourceplan.studies.keys import assignment, label
from sourceplan.studies.stability import Group

MARKERS = "osD^vP"
MOST_TICKS = 10


@dataclass(frozen=True)
class Panel:
    title: str
    fields: tuple[str, ...]
    """The fields to draw, of which a second is dashed. One that ends in `_range` is a group's, and not a run's."""
    percent: bool = False


PANELS = {
    "cost": Panel("Cost a month", ("total",)),
    "bounds": Panel("Upper and lower (dashed) bound", ("upper_bound", "lower_bound")),
    "gap": Panel("Gap", ("gap",), percent=True),
    "time": Panel("Seconds a run", ("seconds",)),
    "shares": Panel("Widest range of a share", ("share_range",), percent=True),
    "stocks": Panel("Widest range of a stock (months)", ("stock_range",)),
}


def draw(groups: Sequence[Group], grid: Sequence[str], key: str, panels: Sequence[str] = ()) -> Figure:
    """Draw a dot for each run, and a line of means for each combination of the other keys."""
    points = [{"case": g.runs[0].case, **dict(zip(grid, g.runs[0].point, strict=True))} for g in groups]
    apart, pooled = _other_keys(points, key)
    values = {label(point[key]): point[key] for point in points}
    numeric = all(type(value) in (int, float) for value in values.values())
    places = values if numeric else {text: place for place, text in enumerate(values)}
    series: dict[str, list[tuple[float, Group]]] = defaultdict(list)
    for point, group in zip(points, groups, strict=True):
        name = ", ".join(assignment(other, point[other]) for other in apart)
        series[name].append((places[label(point[key])], group))

    spread = any(group.spread for group in groups)
    chosen = [PANELS[name] for name in panels or list(PANELS)[: None if spread else 4]]
    columns = 3 if len(chosen) % 3 == 0 else min(len(chosen), 2)
    rows = math.ceil(len(chosen) / columns)
    figure = new_figure(9.6 if columns > 1 else 6.4, 0.7 + 2.7 * rows, rows, columns)
    with styled():
        for axes, panel in zip(figure.axes, chosen, strict=False):
            _panel(axes, panel, list(series.values()), joined=numeric)
            _key_axis(axes, key, places, numeric)
        for axes in figure.axes[len(chosen) :]:
            axes.remove()
        notes = [f"means over {', '.join(pooled)}"] if pooled else []
        _legend(figure, list(series), notes, any(f.proven is False for g in groups for f in g.figures))
    return figure


def _other_keys(points: Sequence[Mapping[str, Any]], key: str) -> tuple[list[str], list[str]]:
    """Split the other keys into those that get a line for each value, and those that are averaged over.

    Keys get lines for as long as the colours last.
    """
    counts = {other: len({label(point[other]) for point in points}) for other in points[0] if other != key}
    apart, pooled, lines = list[str](), list[str](), 1
    for other in sorted(counts, key=counts.__getitem__):
        if lines * counts[other] > len(PALETTE):
            pooled.append(other)
        elif counts[other] > 1:
            apart.append(other)
            lines *= counts[other]
    return apart, pooled


def _dots(members: Sequence[tuple[float, Group]], field: str) -> list[tuple[float, float, bool]]:
    """Give each dot's place, its value, and whether it is an estimate that is not proven."""
    if field.endswith("_range"):
        return [(x, getattr(group.spread, field), False) for x, group in members if group.spread]
    return [
        (x, value, field in ("gap", "lower_bound") and not figures.proven)
        for x, group in members
        for figures in group.figures
        if (value := getattr(figures, field)) is not None
    ]


def _panel(axes: Axes, panel: Panel, series: Sequence[Sequence[tuple[float, Group]]], joined: bool) -> None:
    heights: list[float] = []
    for n, members in enumerate(series):
        shift = 0 if joined else 0.1 * (n - (len(series) - 1) / 2)
        for field, dashes in zip(panel.fields, ("-", "--"), strict=False):
            dots, by_place = _dots(members, field), defaultdict(list)
            for x, y, _ in dots:
                by_place[x + shift].append(y)
                heights.append(y)
            means = [fmean(by_place[x]) for x in sorted(by_place)]
            axes.plot(sorted(by_place), means, ls=dashes, marker=MARKERS[n], ms=4.5, color=PALETTE[n], lw=1.4)
            for estimated, marker in ((False, "."), (True, "x")):
                # Dots that would cover each other are drawn once, which keeps a large study's page small.
                seen = sorted({(x + shift, float(f"{y:.5g}")) for x, y, rough in dots if rough == estimated})
                across, up = [x for x, _ in seen], [y for _, y in seen]
                axes.plot(across, up, marker, color=PALETTE[n], alpha=0.45, ms=5)
    axes.set_title(panel.title, loc="left", fontsize="medium", fontweight="bold")
    if not heights:
        axes.text(0.5, 0.5, "No run has this", color=GREY, ha="center", transform=axes.transAxes)
        axes.set_yticks([])
        return
    if panel.fields[0] in ("gap", "seconds") and 0 < 10 * min(heights) < max(heights):
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    elif panel.fields[0] not in ("total", "upper_bound"):
        axes.set_ylim(0, 1.08 * max(heights) or 1)
    number_axis(axes.yaxis)
    if panel.percent:
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:.4g}%"))


def _key_axis(axes: Axes, key: str, places: Mapping[str, float], numeric: bool) -> None:
    axes.set_xlabel(_short(key, 44))
    if not numeric:
        texts = [_short(text, 22) for text in places]
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, texts)) > 28 else {}
        axes.set_xticks(list(places.values()), texts, **slant)
        axes.set_xlim(-0.5, len(places) - 0.5)
        return
    if 0 < 10 * min(places.values()) <= max(places.values()):
        axes.set_xscale("log")
    number_axis(axes.xaxis)
    if len(places) <= MOST_TICKS:
        axes.set_xticks(list(places.values()))
        axes.xaxis.set_minor_locator(NullLocator())


def _legend(figure: Figure, names: Sequence[str], notes: Sequence[str], estimates: bool) -> None:
    entries = [
        Line2D([], [], color=PALETTE[n], marker=MARKERS[n], ms=4.5, label=_short(name, 70))
        for n, name in enumerate(names)
        if name
    ]
    if estimates:
        entries.append(Line2D([], [], color=GREY, marker="x", ls="", label="estimated, not proven"))
    entries += [Line2D([], [], ls="", label=_short(note, 70)) for note in notes]
    if entries:
        texts = [str(entry.get_label()) for entry in entries]
        columns = int(figure.get_figwidth() * 13 // (max(map(len, texts)) + 8))
        figure.legend(entries, texts, loc="outside lower center", ncols=max(columns, 1))


def _short(text: str, most: int) -> str:
    """Cut out the middle of a long text, since edits and paths differ at their ends."""
    return text if len(text) <= most else f"{text[: most // 2 - 1]}\u2026{text[-(most // 2) :]}"
