"""A study's plots, its report and its measure of stability, on runs with made-up answers."""

import json
from dataclasses import replace

import pytest

from sourceplan.api.studies import run_study
from sourceplan.data.errors import InputError
from sourceplan.data.types.case import Case
from sourceplan.report.study.page import plot_study
from sourceplan.report.study.tables import notes
from sourceplan.runtime.processes import Failure, LocalPool
from sourceplan.studies.job import Figures, Finished
from support.cases import plan_of, supplier
from support.studies import complete

NAME = "<b>$A$</b>"
CASE = Case(
    name="made up",
    demand=10,
    product_penalty=100,
    suppliers=[supplier("Part", name, 50, 1, quantity=4) for name in (NAME, "B", "C")],
)
SHARES = {1: [0.5, 0.3, 0.2, 1], 2: [0.2, 0.4, 0.4, 1]}
STOCKS = {1: [0, 30, 5, 0], 2: [0, 10, 0, 0]}


def made_up(job):
    seed, samples, refine = job.settings.seed, job.settings.samples, job.settings.refine
    plan, total = plan_of(job.case, SHARES[seed], STOCKS[seed]), 85 + 10 * seed
    figures = Figures(
        total, 1, total, seed / samples / (10 if refine else 5), 90, 110, True, 10, 1, samples, "", "1"
    )
    return Finished(json.dumps({"plan": [row.model_dump() for row in plan.allocations]}), plan, figures)


@pytest.fixture
def answer(monkeypatch):
    def use(function):
        monkeypatch.setattr(
            LocalPool, "spread", lambda pool, _, jobs, until: ((j, function(j)) for j in jobs)
        )

    use(made_up)
    return use


def design(**grid):
    return {"cases": [CASE], "seeds": [1, 2], "grid": grid}


def test_stability_by_hand(tmp_path, answer):
    (row,) = complete(design(samples=[5]), tmp_path).stability().to_dict("records")
    assert row == {
        "case": "made up",
        "samples": 5,
        "seeds": 2,
        "cost_range": 0.1,
        "share_range": 0.3,
        "share_range_at": f"Part / {NAME}",
        "stock_range": 0.5,  # 20 parts, of the 40 that a month's demand takes.
        "stock_range_at": "Part / B",
    }


def test_a_study_with_levers_says_whose_gap_it_gives(tmp_path, answer):
    case = CASE.replace(rules="replenishment")
    for levers, said in {"all": True, "none": False}.items():
        result = complete(design(samples=[5]) | {"cases": [case.replace(levers=levers)]}, tmp_path / levers)
        assert any("plain plan" in note for note in notes(result, result.groups())) is said


def test_a_line_joins_the_means_for_each_value_of_the_other_key(tmp_path, answer):
    result = complete(design(samples=[10, 5], refine=[False, True]), tmp_path)
    figure = plot_study(result, "samples", panels=["gap"])
    lines = [line for line in figure.axes[0].lines if line.get_linestyle() == "-"]
    assert [list(line.get_xdata()) for line in lines] == [[5, 10], [5, 10]]
    assert [y for line in lines for y in line.get_ydata()] == pytest.approx([0.06, 0.03, 0.03, 0.015])
    assert [text.get_text() for text in figure.legends[0].texts] == ["refine = false", "refine = true"]
    with pytest.raises(InputError, match="Did you mean 'samples'"):
        plot_study(result, "sample")


def test_the_report_plots_each_key_and_keeps_names_as_text(tmp_path, answer):
    run_study(design(samples=[5, 10], set=[f"Part/{NAME}:unit_cost=2"]), tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert page.count("<svg") == 2
    for title in ("Cost a month", "Upper and lower (dashed) bound", "Gap", "Seconds a run"):
        assert page.count(f">{title}</text>") == 2
    assert "<td>30.0%</td>" in page
    assert NAME not in page
    assert "not proven" not in page and "not a proven" not in page


def test_an_estimated_gap_is_labelled(tmp_path, answer):
    answer(lambda job: replace(done := made_up(job), figures=replace(done.figures, proven=False)))
    run_study({"cases": [CASE], "seeds": [1], "settings": {"samples": 10}}, tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "<td>~1.000%</td>" in page
    assert "estimated, not proven" in page


def test_a_study_where_every_run_fails_still_has_a_report(tmp_path, answer):
    answer(lambda job: Failure("<No plan>"))
    result = run_study(design(samples=[5]), tmp_path)
    assert (tmp_path / "report.html").read_text().count("&lt;No plan&gt;") == 2
    with pytest.raises(InputError, match="No run has finished"):
        plot_study(result, "samples")
