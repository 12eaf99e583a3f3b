"""Where the marks of the page's charts go. Matplotlib would take longer to draw them than an edit may."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sourceplan.report.numbers import amount
from sourceplan.results.risk import Histogram

WIDTH, HEIGHT = 380, 150
LEFT, RIGHT, TOP, BOTTOM = 46, 364, 8, 128


@dataclass(frozen=True)
class Scale:
    """An axis that maps the values from `low` to `high` onto the pixels from `first` to `last`."""

    low: float
    high: float
    first: float
    last: float

    def __call__(self, value: float) -> float:
        fraction = (min(max(value, self.low), self.high) - self.low) / (self.high - self.low)
        return round(self.first + fraction * (self.last - self.first), 1)

    def ticks(self, most: int = 5) -> list[tuple[float, str]]:
        """Give the places and labels of a few round values."""
        rough = (self.high - self.low) / most
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * each for each in (1, 2, 5, 10) if power * each >= rough)
        units = ((1e9, "B"), (1e6, "M"), (1e3, "k"))
        size, suffix = next((unit for unit in units if self.high >= 2 * unit[0]), (1, ""))
        first, last = math.ceil(self.low / step), math.floor(self.high / step + 1e-9)
        values = (n * step for n in range(first, last + 1))
        return [
            (self(value), amount(value / size, step / size, 1) + suffix if value else "0") for value in values
        ]


@dataclass(frozen=True)
class Chart:
    """A chart's ticks, and its paths by style. `rules` are upright lines, and `band` is a shaded span."""

    across: list[tuple[float, str]]
    up: list[tuple[float, str]]
    paths: dict[str, str]
    rules: dict[str, float]
    band: tuple[float, float] | None = None


def cost_chart(start: Histogram, proposed: Histogram, budget: float | None) -> Chart:
    """Chart two histograms on common bins. Heights are logarithmic, since the rare months matter most."""
    low, high = min(start.low, proposed.low), max(start.high, proposed.high)
    if budget is not None:
        low, high = min(low, budget), max(high, budget)
    margin = 0.03 * (high - low) or 0.01 * high or 1.0
    across, up = Scale(low - margin, high + margin, LEFT, RIGHT), Scale(-2.5, 2, BOTTOM, TOP)
    edges = [low + (high - low or margin) * n / 40 for n in range(41)]

    def outline(histogram: Histogram) -> str:
        heights = [math.log10(100 * each) if each else up.low for each in _rebinned(histogram, edges)]
        return f"M{across(edges[0])},{BOTTOM}{_steps(edges, heights, across, up)}V{BOTTOM}"

    return Chart(
        across.ticks(),
        [(up(power), f"{10.0**power:g}%") for power in range(-2, 3)],
        {"area": outline(proposed), "start": outline(start)},
        {} if budget is None else {"budget": across(budget)},
    )


def period_chart(
    series: Mapping[str, Sequence[float]], names: Sequence[str], covered: Sequence[float]
) -> Chart:
    """Chart each series as a flat step for each named period. The part of each that is `covered` is shaded."""
    across = Scale(0, len(names), LEFT, RIGHT)
    up = Scale(0, 1.08 * max(max(values) for values in series.values()) or 1.0, BOTTOM, TOP)
    edges = list(range(len(names) + 1))
    paths = {
        name: f"M{LEFT},{up(values[0])}{_steps(edges, values, across, up)}" for name, values in series.items()
    }
    labels = [(across(n + 0.5), names[n]) for n in range(0, len(names), math.ceil(len(names) / 4))]
    begins = 1 - covered[0] if covered[1] else 0
    return Chart(labels, up.ticks(4), paths, {}, (across(begins), across(begins + sum(covered))))


def _steps(edges: Sequence[float], heights: Sequence[float], across: Scale, up: Scale) -> str:
    return "".join(f"V{up(height)}H{across(edge)}" for edge, height in zip(edges[1:], heights, strict=False))


def _rebinned(histogram: Histogram, edges: Sequence[float]) -> list[float]:
    """Give the fraction of outcomes between each two edges, taking them to lie evenly within each old bin."""
    high = max(histogram.high, histogram.low + 1e-9 * (edges[-1] - edges[0]))
    own = np.linspace(histogram.low, high, len(histogram.counts) + 1)
    below = np.interp(edges, own, np.cumsum([0, *histogram.counts]) / sum(histogram.counts))
    below[0], below[-1] = 0, 1
    fractions: list[float] = np.diff(below).tolist()
    return fractions
