"""A result in words, tables, plots and files."""

import csv
import io

import pytest
from openpyxl import load_workbook
from rich.console import Console

from sourceplan.api.planning import evaluate
from sourceplan.data.errors import InputError
from sourceplan.data.files.plan import read_plan
from sourceplan.data.types.case import Case
from sourceplan.report import numbers
from sourceplan.report.result import plots as result_plots
from sourceplan.report.result import wording
from sourceplan.report.result.folder import write_folder, write_report
from sourceplan.report.result.page import result_page
from sourceplan.report.result.terminal import summary
from sourceplan.report.terminal import show
from sourceplan.results.proof import Replication
from sourceplan.results.result import Objective
from sourceplan.solve.saa.interval import bound_between
from support.cases import hand_check, plan_of, plant, supplier
from support.results import HOSTILE, hostile_case

EVERYTHING = ("risk", "comparisons", "stress")


@pytest.fixture(scope="module")
def hostile():
    case = hostile_case()
    plan = plan_of(case, [0.5, 0.3, 0.2, 1], [9, 8, 7, 0])
    return evaluate(case, plan, compare={HOSTILE[1]: plan}, aspiration=1200, validation=300)


def printed(result, width=200):
    console = Console(file=io.StringIO(), width=width)
    show(*summary(result, EVERYTHING), console=console)
    return console.file.getvalue()


def certain(shares, **more):
    """10 a month from A at 10 or B at 14, with nothing left to chance."""
    rows = (supplier("Part", "A", 10, 10), supplier("Part", "B", 10, 14))
    case = Case(demand=10, months=2, product_penalty=90, currency="EUR", suppliers=rows)
    plans = {name: plan_of(case, [*split, 1], [0] * 3) for name, split in more.items()}
    return evaluate(case, plan_of(case, [*shares, 1], [0] * 3), compare=plans, validation=10)


def test_the_opening_says_what_is_saved_and_against_what():
    cheaper = certain((1, 0), old=(0, 1))
    assert wording.headline(cheaper) == (
        "This plan orders 100% from A. "
        "Against the plan old, a year costs 480 EUR less in cash, and the same in expected losses"
    )
    assert wording.saving(cheaper) == ["It saves 40.00 EUR a month, or 28.6%, against the plan old."]
    assert wording.headline(certain((1, 0))) == "This plan orders 100% from A, at 100 EUR a month"
    dearer = certain((0.25, 0.75))
    assert wording.headline(dearer).startswith(
        "This plan orders 75% from B and 25% from A. Against ordering all"
    )
    assert "a year costs 360 EUR more in cash" in wording.headline(dearer)
    assert (
        "costs 30.00 EUR a month, or 30.0%, more than ordering all from the cheapest"
        in wording.saving(dearer)[0]
    )
    assert wording.saving(certain((1, 0)))[0].startswith("It costs the same as")


def test_the_summary_has_the_worked_example():
    case, plan, scenario = hand_check()
    lines = [
        " ".join(line.split()) for line in printed(evaluate(case, plan, scenarios=scenario)).splitlines()
    ]
    assert "Part Cheap 60.0% 6.00 1.00 33.3%" in lines
    assert "Lost sales 266.67 38.7%" in lines
    assert "Total 688.67 100.0%" in lines
    assert any(line.startswith("It delivers 8.667 of 10 products a month") for line in lines)


def test_a_gap_about_a_risk_weighted_cost_says_so():
    sample = Replication(objective=119, bound=118, validation_cost=120, status="optimal", seconds=1)
    result = certain((1, 0)).replace(
        objective=Objective(cvar_weight=0.25, cvar_level=0.9, cvar=180, value=120, value_se=1),
        bound=bound_between(117, 122, 1, 0.95, True),
        replications=(sample, sample),
    )
    for text in (printed(result), result_page(result).replace("&#39;", "'")):
        assert "no other plan saves more than 4.10% of this plan's risk-weighted cost" in text
        assert "75% of the expected cost plus 25% of the mean monthly cost in the dearest 10%" in text


def test_a_gap_that_is_missing_for_lack_of_time_says_so():
    late = Replication(objective=119, bound=None, validation_cost=120, status="time limit", seconds=1)
    assert wording.gap(certain((1, 0)).replace(replications=(late, late))) == [
        "This plan is unproven: time ran out on 2 of 2 samples before they gave a bound, so no gap is stated."
    ]


def test_names_stay_text_on_a_terminal(hostile):
    assert all(printed(hostile).count(name) >= 2 for name in HOSTILE)


def test_a_narrow_terminal_splits_no_number():
    case = Case(
        demand=100,
        suppliers=(supplier("Part", "A long name " * 3, 90, 4e5, capacity_cv=0.2),),
        product_penalty=1e6,
    )
    result = evaluate(case, plan_of(case, [1, 1], [5, 0]), validation=50)
    figures = {word for word in printed(result).split() if word[-1].isdigit()}
    assert figures <= set(printed(result, 80).split())


def test_the_folder_holds_text_as_text_and_numbers_as_numbers(hostile, tmp_path):
    write_folder(hostile, tmp_path, xlsx=True)
    assert read_plan(tmp_path / "plan.csv", hostile.case) == hostile.plan
    cells = [cell for row in csv.reader((tmp_path / "plan.csv").read_text().splitlines()) for cell in row]
    assert not any(cell.startswith("=") for cell in cells)

    book = load_workbook(tmp_path / "report.xlsx")
    assert {"Summary", "Plan", "Costs", "Risk", "Budget", "Comparisons", "Stress", "Suppliers"} <= set(
        book.sheetnames
    )
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert tuple(cell.value for cell in book["Plan"]["B"][1:4]) == HOSTILE
    share = book["Plan"]["C2"]
    assert (share.value, share.number_format) == (0.5, "0.00%")
    assert {row[0]: row[1] for row in book["Costs"].values}["Total"] == hostile.cost.total
    assert book["Budget"]["C2"].value == hostile.risk.exceedance
    assert book["Stress"]["E4"].value == hostile.stress.exposures[0].outages[2].cost


def test_plots_name_their_units_and_show_in_a_notebook(hostile):
    for plot in (result_plots.plot_risk, result_plots.plot_comparisons, result_plots.plot_stress):
        figure = plot(hostile)
        assert all(axes.get_xlabel().endswith(")") for axes in figure.axes)
        assert figure._repr_png_().startswith(b"\x89PNG")
    assert "<script>" not in hostile._repr_html_() + hostile.stress._repr_html_()
    with pytest.raises(InputError, match="no interval"):
        result_plots.plot_gap(hostile)


def test_a_case_in_which_nothing_happens_has_a_report(tmp_path):
    case = Case(demand=1, months=1, suppliers=(supplier("Part", "A", 0, 0), plant("P", 0, 0, 0)))
    result = evaluate(case, plan_of(case, [1, 1], [0, 0]), validation=2)
    assert "at 0 a month" in result_page(result)
    with pytest.raises(InputError, match="no kind of report"):
        write_report(result, tmp_path / "report.pdf")


@pytest.mark.parametrize(
    ("show", "value", "text"),
    [
        (numbers.rounded, 999_700, "1.00M"),
        (numbers.rounded, 484_987, "485k"),
        (numbers.rounded, 12_345.6, "12,346"),
        (numbers.service, 0.99999, "99.9%"),
        (numbers.chance, 1e-5, "under 0.1%"),
    ],
)
def test_rounding_claims_no_more_than_is_so(show, value, text):
    assert show(value) == text


def test_a_plan_that_no_single_loss_harms_is_not_given_a_worst_one():
    rows = [supplier("Part", name, 100, 10, holding_rate=0) for name in "AB"]
    case = Case(demand=10, product_penalty=50, suppliers=rows)
    result = evaluate(case, plan_of(case, [0.5, 0.5, 1], [100, 100, 0]), validation=2)
    assert wording.exposure(result) == [
        "Losing any one supplier for 6 months loses no sale and adds no cost."
    ]


def test_the_headline_counts_firms_and_does_not_call_any_other_plan_current():
    rows = [supplier(part, name, 10, 5) for part in ("Frame", "Wheel") for name in ("Acme", "Bolt")]
    case = Case(demand=10, months=1, product_penalty=90, suppliers=rows)
    plan, other = (plan_of(case, [1, 0, 1, 0, 1], [stock, 0, 0, 0, 0]) for stock in (0, 9))
    headline = wording.headline(evaluate(case, plan, compare=other, validation=2))
    assert "from 1 of 2 suppliers" in headline
    assert "Against the other plan" in headline
