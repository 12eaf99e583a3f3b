"""The look of every plot, and the ways that a plot leaves the program. Nothing here needs a display."""

import io
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from sourceplan.data.atomic import StrPath, atomic
from sourceplan.data.errors import InputError, Mistake
from sourceplan.report.fonts import lend_fonts

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY)
INK, GREY, RULE = "#1b2733", "#566370", "#dde3e9"
PICTURE_TYPES = (".png", ".svg", ".pdf")

_SETTINGS: dict[Any, Any] = {
    "font.size": 9.5,
    "text.color": INK,
    "text.parse_math": False,
    "text.usetex": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": RULE,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "sourceplan",
}
_drawing = threading.RLock()
"""Only one thread draws at a time, since all share Matplotlib's settings."""


class _PlainFigure(Figure):
    """A figure that draws all its text as written, so that a name with two `$` in it is no formula."""

    def draw(self, renderer: RendererBase) -> None:
        for text in self.findobj(Text):
            text.set_parse_math(False)
        with styled():
            super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        """Find a font for every letter before saving, except in an SVG file, whose viewer draws the text."""
        kind = options.get("format") or str(fname).rpartition(".")[2]
        if kind.lower() != "svg":
            lend_fonts(self.findobj(Text))
        super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        with styled():
            self.savefig(picture, format="png", dpi=120)
        return picture.getvalue()


@contextmanager
def styled() -> Iterator[None]:
    """Apply the house style, which axes and legends need when they are added to an existing figure."""
    with _drawing, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        # Matplotlib warns of each missing letter. `lend_fonts` does so once, and only where it matters.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def new_figure(width: float = 6.4, height: float = 3.6, rows: int = 1, columns: int = 1) -> Figure:
    """Make a figure of this size in inches, with a grid of styled axes in `figure.axes`."""
    with styled():
        figure = _PlainFigure(figsize=(width, height), layout="constrained")
        FigureCanvasAgg(figure)
        figure.subplots(rows, columns)
    return figure


def number_axis(axis: Axis, ticks: int = 5) -> None:
    """Label an axis with numbers such as 950, 12.5k or 28.6M.

    A logarithmic axis needs this, since Matplotlib's own labels for one are formulas.
    """

    def label(value: float, _: int) -> str:
        size = max(map(abs, axis.get_view_interval())) if axis.get_scale() == "linear" else abs(value)
        steps = ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e4, "k"))
        scale, suffix = next((step for step in steps if size >= step[0] and value), (1, ""))
        return f"{value / (1e3 if suffix == 'k' else scale):z,.8g}{suffix}"

    if axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(label))
    axis.set_minor_formatter(NullFormatter())


def inline_svg(figure: Figure, description: str) -> str:
    """Write a figure as an HTML element that scales with its page. Screen readers get `description`."""
    drawn = io.StringIO()
    with styled():
        figure.savefig(drawn, format="svg", transparent=True)
    box, body = re.findall(r'<svg [^>]*viewBox="([^"]*)".*?</metadata>(.*)', drawn.getvalue(), re.DOTALL)[0]
    # The style sheet would reach the whole page, and the groups' names would clash with the next figure's.
    body = re.sub(r'<style.*?</style>|(?<=<g) id="[^"]*"', "", body, flags=re.DOTALL)
    return f'<svg class="plot" viewBox="{box}" role="img" aria-label="{escape(description)}">{body}'


def save_figure(figure: Figure, path: StrPath) -> None:
    """Write a PNG, SVG or PDF file, atomically."""
    if Path(path).suffix.lower() not in PICTURE_TYPES:
        raise InputError(Mistake(f"is no kind of picture. End it in {', '.join(PICTURE_TYPES)}.", str(path)))
    with atomic(path) as scratch, styled():
        figure.savefig(scratch, dpi=160)
