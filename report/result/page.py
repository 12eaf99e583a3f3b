"""`report.html`: a result as one self-contained page."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from sourceplan.data.phrases import counted
from sourceplan.data.types.rules import supports
from sourceplan.report.numbers import rounded, service
from sourceplan.report.pages import render
from sourceplan.report.result import (
    bridge,
    cautions,
    chain_picture,
    levers,
    limits,
    offers,
    timeline_plots,
    timelines,
    why,
    wording,
)
from sourceplan.report.result import plots as result_plots
from sourceplan.report.result import tables as result_tables
from sourceplan.report.result.changes import changes_of
from sourceplan.report.result.repeat import repeat_commands
from sourceplan.report.result.rule_wording import rule_wording
from sourceplan.report.style import inline_svg
from sourceplan.report.tables import narrowed
from sourceplan.results.result import Result

_PLOTS: dict[str, tuple[Callable[[Result], dict[str, result_plots.Drawing]], tuple[float, ...]]] = {
    "bridge": (result_plots.bridge_drawings, ()),
    "risk": (result_plots.risk_drawings, (0.17, 0.17, 0.94, 0.88)),
    "comparisons": (result_plots.comparison_drawings, (0.03, 0.17, 0.94, 0.98)),
    "stress": (result_plots.stress_drawings, (0.03, 0.17, 0.94, 0.88)),
    "months": (timeline_plots.month_drawings, (0.19, 0.17, 0.96, 0.88)),
    "safety": (timeline_plots.safety_drawings, (0.19, 0.17, 0.96, 0.88)),
    "outage": (timeline_plots.outage_drawings, (0.19, 0.17, 0.96, 0.86)),
    "gap": (result_plots.gap_drawings, ()),
}
"""What makes each group of panels, and their margins if those are known."""


def result_page(result: Result) -> str:
    return render(
        "result.html",
        **section_values(result),
        why=why,
        cautions=cautions,
        tables=result_tables,
        timelines=timelines,
        changes=changes_of(result),
        story=timelines.story_of(result),
        chain=chain_picture,
        counted=counted,
        narrowed=narrowed,
        assumptions=rule_wording(result.case).assumptions,
        cards=_cards(result),
        commands=repeat_commands(result),
    )


def section_values(result: Result) -> dict[str, Any]:
    """Give the values that `sections.html` needs. A plot is drawn only when a template asks for it."""
    words = {"say": wording, "bridge": bridge, "levers": levers, "limits": limits, "offers": offers}
    return {"result": result, "plots": partial(_plots, result), **words}


def _plots(result: Result, name: str) -> list[str]:
    """Draw each panel as a figure of its own, so that panels can stand side by side or one above the other."""
    drawings, margins = _PLOTS[name]
    svgs = []
    for label, draw in drawings(result).items():
        figure = result_plots.figure_of({label: draw})
        # Measuring the labels takes longer than drawing, and known margins fit all but the widest numbers.
        if margins:
            figure.set_layout_engine(None)
            figure.subplots_adjust(*margins)
        svgs.append(inline_svg(figure, label))
    return svgs


def _cards(result: Result) -> list[tuple[str, str]]:
    """Give the headline figures, each with its meaning."""
    unit = f"{result.case.currency} a month".strip()
    cards = [(rounded(result.cost.total), f"{unit}, expected cost")]
    meanings = (("cash saved", "more cash spent"), ("expected losses avoided", "more in expected losses"))
    for saved, (gain, loss) in zip(wording.saved_in_a_year(result) or (), meanings, strict=False):
        if not wording.shows_as_zero(result, saved):
            meaning = f"{result.case.currency} a year, {gain if saved > 0 else loss}"
            cards.append((rounded(abs(saved)), meaning.strip()))
    if (fill := wording.fill_rate(result)) is None:
        cards.append((service(result.deployment.service_level), "of months with all demand met"))
    else:
        cards.append((service(fill), "of demand met on time"))
    if result.plain and result.has_levers:
        # The gap is the plain plan's, and among this plan's figures it would be taken for its own.
        saved = result.plain.saving
        way = "less" if saved >= 0 else "more"
        cards.append((rounded(abs(saved)), f"{unit} {way} than the best plan with no levers"))
    elif bound := result.bound:
        gap = max(math.ceil(round(bound.gap * 1e4, 6)), 1) / 1e4
        best = "the best plain plan" if supports(result.case).levers else "the best plan"
        best += " with these locks" if result.hold else ""
        cards.append((f"{gap:.2%}", f"from {best} at most, {'proven' if bound.proven else 'not proven'}"))
    return cards
