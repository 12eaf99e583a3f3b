"""The worth of changes and improvements, as tables and as a plot."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sourceplan.analysis.effects import Effect, Reoptimized, Standing
from sourceplan.analysis.entry_price import LEAST_SHARE, EntryPrice
from sourceplan.analysis.ranking import Improvement
from sourceplan.analysis.whatif import Option, WhatIf
from sourceplan.data.errors import InputError
from sourceplan.data.names import tidy
from sourceplan.data.phrases import counted
from sourceplan.report.arguments import require
from sourceplan.report.labels import row_label, title
from sourceplan.report.numbers import amount, as_given, in_words
from sourceplan.report.result.changes import lever_changes
from sourceplan.report.tables import text_table
from sourceplan.report.terminal import Heading, Printable
from sourceplan.solve.levels import sampled
from sourceplan.solve.warnings import HURRIED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_LINES = 20
_REST = "--json and --out list them all."


def whatif_summary(result: WhatIf) -> list[Printable]:
    case = result.case
    content: list[Printable] = [
        title("What if, for", case),
        *(f"  {tidy(change)}" for change in result.changes),
    ]
    bad_year = f"worst {'year' if case.months >= 12 else 'run of ' + counted(case.months, 'month')} in twenty"
    if result.kept and result.reoptimized:
        content += _effects(result.base, result.kept, result.reoptimized, bad_year)
        moves = _moves(result.base, result.reoptimized, case.monthly_demand)
        moves += lever_changes(case, result.base.plan, result.reoptimized.plan)
        content += moves or ["Re-optimising leaves the plan much as it is."]
    elif kept := result.kept:
        verdict = _verdict(
            kept.cost_change, kept.cost_change_low, kept.cost_change_high, abs(kept.cost_change)
        )
        content += ["", f"With the plan kept, this {verdict}. There was no time to re-optimise."]
    is_hurried = any(each.code == HURRIED for each in result.warnings)
    if result.options:
        content += _options(result.options, bad_year, min(case.months, 12))
    if result.ranking is not None and is_hurried and not _leaders(result.ranking):
        content += ["", "No improvement that saves anything was found in the time."]
    elif result.ranking is not None:
        content += _ranking(result.ranking, bool(result.kept))
    if result.entry_prices:
        content += _prices(result.entry_prices)
    return content


def _signed(value: float, like: float) -> str:
    text = amount(value, like)
    return f"+{text}" if value > 0 and text.strip("0.") else text


def _with_margin(change: float, high: float, like: float) -> str:
    return f"{_signed(change, like)} +/- {amount(high - change, like)}"


def _payoff(best: Reoptimized) -> str:
    """Say whether a change pays for itself on average, as the end of a sentence."""
    gain, months = in_words(abs(best.gain), digits=3), math.ceil(round(best.payback_months or 0, 6))
    if best.net_cost_change == best.net_cost_change_high == 0 and best.running_cost >= 0:
        return "saves nothing: the best plan found has no use for it"
    if abs(best.gain) <= best.net_cost_change_high - best.net_cost_change:
        return "gains or loses less than the sampling error"
    if best.gain < 0:
        return f"does not pay on average: it loses {gain} a month"
    time = counted(months, "month") if months <= 36 else f"{months / 12:,.1f} years"
    return f"gains {gain} a month" + f", which repays its one-off cost in {time}" * bool(months)


def _options(options: Sequence[Option], bad_year: str, months: int) -> list[Printable]:
    size = max(max(abs(each.net_cost_change), abs(each.running_cost)) for each in options)
    tail = max(abs(each.net_bad_year_change) for each in options)

    def column(each: Option) -> dict[str, str]:
        bad = each.net_bad_year_change
        return {
            "Change in monthly cost": _with_margin(each.net_cost_change, each.net_cost_change_high, size),
            "Running cost, a month": as_given(each.running_cost),
            "Gain, a month": _signed(each.gain, size),
            "One-off cost": as_given(each.one_off_cost),
            f"Change in the {bad_year}": _with_margin(bad, each.net_bad_year_change_high, tail),
            "  with the running cost": _signed(bad + months * each.running_cost, tail),
            "Fill rate": sampled(each.fill_rate or 0.0),
        }

    content: list[Printable] = ["", *(f"{each.name} {_payoff(each)}." for each in options)]
    safest = min(options, key=lambda each: each.net_bad_year_change + months * each.running_cost)
    if safest.net_bad_year_change_high + months * safest.running_cost < 0:
        cut = in_words(-safest.net_bad_year_change - months * safest.running_cost, tail)
        content.append(f"{safest.name} cuts the {bad_year} most: by {cut}, before any one-off cost.")
    rows = zip(column(safest), *(column(each).values() for each in options), strict=True)
    note = "Each is measured from the best plan without it to the best with it. +/- is a 95% interval."
    return [*content, "", text_table(("", *(each.name for each in options)), rows), note]


def _effects(base: Standing, kept: Effect, best: Reoptimized, bad_year: str) -> list[Printable]:
    year, tail = (
        kept.bad_year - kept.bad_year_change,
        max(abs(kept.bad_year_change), abs(best.bad_year_change)),
    )
    size = max(abs(kept.cost_change), abs(best.cost_change))

    def column(after: Effect) -> dict[str, str]:
        points = [f"{100 * p:+z.2f}" for p in (after.service_change_low, after.service_change_high)]
        return {
            "Monthly cost": amount(after.cost, base.cost, 6),
            "  change": _signed(after.cost_change, size),
            "  its 95% interval": f"{_signed(after.cost_change_low, size)} to {_signed(after.cost_change_high, size)}",
            "Service level": sampled(after.service_level),
            "  change, in points": f"{100 * after.service_change:+z.2f}",
            "  their 95% interval": " to ".join(points),
            "Fill rate": sampled(after.fill_rate or 0.0),
            "CVaR (worst 5% of months)": amount(after.cvar, base.cost, 6),
            "  change in CVaR": _signed(after.cvar_change, size),
            bad_year.capitalize(): amount(after.bad_year, year, 6),
            "  change in that": _with_margin(after.bad_year_change, after.bad_year_change_high, tail),
        }

    cost, cvar = amount(base.cost, base.cost, 6), amount(base.cvar, base.cost, 6)
    before = (cost, "", "", sampled(base.service_level), "", "", sampled(base.fill_rate or 0.0), cvar, "")
    rows = zip(
        column(kept),
        (*before, amount(year, year, 6), ""),
        column(kept).values(),
        column(best).values(),
        strict=True,
    )
    as_kept = _verdict(kept.cost_change, kept.cost_change_low, kept.cost_change_high, size)
    as_best = _verdict(best.cost_change, best.cost_change_low, best.cost_change_high, size)
    content: list[Printable] = ["", f"With the plan kept, this {as_kept}. Re-optimised, it {as_best}."]
    if (anyway := best.net_cost_change - best.cost_change) > 0.01 * size:
        net = _verdict(best.net_cost_change, best.net_cost_change_low, best.net_cost_change_high, size)
        content.append(
            f"But re-optimising saves {amount(anyway, size)} a month with no change at all. "
            f"From the best plan before to the best plan after, the change itself {net}."
        )
    if best.running_cost or best.one_off_cost:
        content.append(f"Set against what it costs, it {_payoff(best)}.")
    return [*content, "", text_table(("", "Before", "Plan kept", "Re-optimised"), rows)]


def _verdict(change: float, low: float, high: float, size: float) -> str:
    if low == high == 0:
        return "changes nothing"
    if low < 0 < high:
        return "changes the cost by less than the sampling error"
    return f"{'saves' if change < 0 else 'adds'} {in_words(abs(change), size)} a month"


def _moves(before: Standing, after: Standing, demand: float) -> list[Printable]:
    """Tabulate the largest changes in share and base stock that re-optimising makes."""
    moved = []
    for old, new in zip(before.allocations, after.allocations, strict=True):
        stock = max(old.base_stock, new.base_stock)
        size = max(abs(new.share - old.share), abs(new.base_stock - old.base_stock) / max(stock, demand))
        if size >= 0.005:
            stocks = f"{amount(old.base_stock, stock, 3)} to {amount(new.base_stock, stock, 3)}"
            moved.append((size, (old.component, old.supplier, f"{old.share:.1%} to {new.share:.1%}", stocks)))
    if not moved:
        return []
    largest = sorted(moved, key=lambda move: -move[0])[:MOST_LINES]
    lines = [move[1] for move in moved if move in largest]
    return [
        "",
        Heading("How the plan moves"),
        text_table(("Component", "Supplier", "Share", "Base stock"), lines, text_columns=2),
        *([f"The largest {len(lines)} of {len(moved)} moves."] if len(lines) < len(moved) else []),
    ]


def _leaders(ranking: Sequence[Improvement]) -> list[Improvement]:
    """Pick the improvements to show, which are the first few that save anything."""
    return [entry for entry in ranking if entry.worth > 0][:MOST_LINES]


def _ranking(ranking: Sequence[Improvement], after_changes: bool) -> list[Printable]:
    leaders = _leaders(ranking)
    if not leaders:
        return ["", "None of the standard improvements saves anything."]
    like = leaders[0].worth
    lines = [
        (
            entry.component,
            entry.supplier,
            entry.improvement,
            amount(entry.worth, like) + ("" if entry.whole_case else "*"),
            amount(entry.worth_high - entry.worth, like),
            f"{100 * entry.service_change:+z.2f}",
        )
        for entry in leaders
    ]
    heading = "The most to pay for an improvement, each month"
    if after_changes:
        heading += ", before the changes"
    header = ("Component", "Supplier", "Improvement", "Worth", "+/-", "Service")
    content: list[Printable] = [
        "",
        Heading(heading),
        text_table(header, lines, text_columns=3),
        "Each is valued alone, so worths do not add up. +/- is a 95% interval; service moves in points.",
    ]
    if not all(entry.whole_case for entry in leaders):
        content.append(
            "* Valued as though no other component were ever short. --set values it in the whole case."
        )
    if len(leaders) < len(ranking):
        idle = sum(entry.worth <= 0 for entry in ranking)
        content.append(f"The best {len(leaders)} of {len(ranking)}, of which {idle} save nothing. {_REST}")
    return content


def _prices(prices: Sequence[EntryPrice]) -> list[Printable]:
    def line(entry: EntryPrice) -> list[str]:
        names = [entry.component, entry.supplier, amount(entry.unit_cost)]
        if entry.price is None:
            return [*names, "no price", "", ""]
        cut = f"{entry.price_cut:.1%}" if entry.price_cut else "none"
        return [*names, amount(entry.price, entry.unit_cost), cut, f"{entry.share:.0%}"]

    header = ("Component", "Supplier", "Price now", "Wins at", "Cut", "Share won")
    return [
        "",
        Heading(f"The price at which an unused supplier wins a share of {LEAST_SHARE:.0%} or more"),
        text_table(header, map(line, prices[:MOST_LINES]), text_columns=2),
        *([f"The nearest {MOST_LINES} of {len(prices)}. {_REST}"] if len(prices) > MOST_LINES else []),
    ]


def plot_ranking(result: WhatIf) -> "Figure":
    """Plot the most valuable improvements.

    Parameters
    ----------
    result : WhatIf
        What `whatif` returned with `rank=True`.

    Returns
    -------
    Figure
        A bar for each improvement's monthly worth, with its 95% interval.
    """
    from sourceplan.report import style

    require(result, WhatIf, "whatif")
    if result.ranking is None:
        raise InputError("There is no ranking to plot. Call whatif with rank=True.")
    leaders = _leaders(result.ranking)
    with style.styled():
        figure = style.new_figure(8.0, 1.2 + 0.25 * len(leaders))
        (axes,), places = figure.axes, range(len(leaders))
        margins = [entry.worth_high - entry.worth for entry in leaders]
        axes.barh(places, [entry.worth for entry in leaders], 0.7, xerr=margins, color=style.SKY)
        axes.set_yticks(places, [f"{row_label(e.component, e.supplier)}: {e.improvement}" for e in leaders])
        axes.set_ylim(max(len(leaders), 1) - 0.5, -0.5)
        axes.set_xlabel(f"Worth ({row_label(result.case.currency or 'currency')} a month)")
        axes.grid(visible=False, axis="y")
        axes.grid(visible=True, axis="x")
        style.number_axis(axes.xaxis)
    return figure
