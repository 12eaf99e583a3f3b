import pytest

from sourceplan.data.errors import InputError
from sourceplan.report.pages import render
from sourceplan.report.style import inline_svg, new_figure, number_axis, save_figure

HOSTILE = r"$\nonsense$ <b>&"


def hostile_figure():
    figure = new_figure()
    (axes,) = figure.axes
    axes.barh([HOSTILE, "東京"], [2.5e6, 1e6], label=HOSTILE)
    axes.legend()
    number_axis(axes.xaxis)
    return figure


def test_user_text_stays_text_in_an_inline_plot():
    svg = inline_svg(hostile_figure(), '"><i>')
    assert svg.count(r"$\nonsense$ &lt;b&gt;&amp;") == 2
    assert ">2M<" in svg
    assert not any(text in svg for text in ("<b>", "<i>", "http"))


def test_pictures_are_written_by_their_ending(tmp_path):
    save_figure(hostile_figure(), tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="no kind of picture"):
        save_figure(hostile_figure(), tmp_path / "plot.txt")


def test_the_base_page_carries_its_own_style():
    assert "@media print" in render("base.html")
