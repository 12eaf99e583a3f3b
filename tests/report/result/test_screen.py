"""The first screen, its warnings, and the bridge in words, tables and a picture."""

import io
import textwrap

import pytest
from openpyxl import load_workbook
from rich.console import Console

import sourceplan as sp
from sourceplan.cli import main
from sourceplan.data.cautions import Caution, Weight
from sourceplan.report.result import bridge, cautions, plots, wording
from sourceplan.report.result.changes import plan_rows
from sourceplan.report.result.screen import screen
from sourceplan.report.terminal import show
from support.cases import plan_of
from support.chains import bom, source


@pytest.fixture(scope="module")
def pumps():
    """Ten pumps a month. Today Near makes 6 motors at 14, and Far the other 4 at 10. The plan buys all from Far."""
    case = sp.Case(
        suppliers=[
            source("Motor", "Far", 10, regions=("China",), current_share=0.4, holding_rate=0.24),
            source("Motor", "Near", 14, regions=("Italy",), current_share=0.6),
            source("Bolt", "Smith", 1, regions=("Italy",), current_share=1),
        ],
        products=[sp.Product(product="Pump", demand=10, penalty=100)],
        bom=bom("Pump Motor 1", "Pump Bolt 1"),
        months=1,
    )
    return sp.evaluate(
        case, plan_of(case, [1, 0, 1, 1], [7, 0, 0, 0]), validation=2, analyses=["comparisons"]
    )


def printed(result):
    """Give the screen's lines on a terminal of 80 columns, with those of standard error."""
    lines, notes = screen(result)
    console = Console(file=io.StringIO(), width=80, force_terminal=True, color_system=None)
    show(*lines, console=console)
    texts = [*console.file.getvalue().splitlines(), *(f"Warning: {note}" for note in notes)]
    return [line for text in texts for line in textwrap.wrap(text, 80) or [""]]


def warning(code, finding, weight=Weight.DECISION, stake=None):
    return Caution(code, weight, finding, "Mend it.", stake)


def test_the_screen_gives_the_moves_the_saving_by_kind_and_the_concentration(pumps):
    # Six motors a month cost 4 less, and holding seven costs 1.40. The spend was 40 + 84 + 10, and is 100 + 10.
    said = " ".join(printed(pumps))
    assert "a year costs 271 less in cash, and the same in expected losses." in said
    assert "It ties up 70.00 more cash in stock, once." in said
    assert "China goes from 30% to 91%, and Far goes from 30% to 91%." in said
    assert plan_rows(pumps) == [
        ["Motor", "Far", "40% to 100%", "10.0", "7.0", "0.0 to 3.0"],
        ["Motor", "Near", "60% to backup", "0.0", "", ""],
        ["Bolt", "Smith", "100%", "10.0", "0.0", "0.0"],
    ]


def test_a_rise_in_concentration_is_told_with_or_without_a_hazard_and_a_fall_is_not(pumps):
    assert "no hazard to all of China" in bridge.concentration(pumps)[1]
    struck = pumps.case.replace(hazards=[sp.Hazard(region="china", per_year=0.1, mean_days=9)])
    assert bridge.concentration(pumps.replace(case=struck)) == bridge.concentration(pumps)[:1]
    back = {
        name: [each.replace(shares=each.shares[::-1]) for each in getattr(pumps.bridge, name)]
        for name in ("firms", "regions")
    }
    assert bridge.concentration(pumps.replace(bridge=pumps.bridge.replace(**back))) == []


def test_a_dearer_plan_says_what_the_current_one_breaks(pumps):
    far, *others = pumps.case.suppliers
    case = pumps.case.replace(suppliers=[far.replace(max_share=0.2), *others])
    result = sp.evaluate(case, plan_of(case, [0, 1, 1, 1], [0] * 4), validation=2, analyses=["comparisons"])
    assert "the current plan, which breaks 1 limit, a year costs 192 more in cash" in wording.headline(result)
    assert "its share of 40.0% is above its max_share of 20.0%" in wording.saving(result)[1]


def test_the_workbook_and_the_waterfall_hold_the_bridge(pumps, tmp_path):
    sp.write_report(pumps, tmp_path / "report.xlsx")
    book = load_workbook(tmp_path / "report.xlsx")
    figures = {name: cause if cause is not None else total for name, cause, total in book["Bridge"].values}
    expected = {"Price": 288, "Holding stock": -16.8, "Cash saved": 271.2, "Cash tied up in stock, once": -70}
    assert {name: figures[name] for name in expected} == pytest.approx(expected)
    assert list(book["Spend by region"].values)[2] == pytest.approx(("Italy", 1128, 120, 94 / 134, 1 / 11))
    bars = plots.figure_of(plots.bridge_drawings(pumps)).axes[0].patches
    spans = [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in bars]
    assert [*spans[0], *spans[4], *spans[-1]] == pytest.approx([0, 288, 288, 271.2, 0, 271.2])


def test_a_cap_is_on_the_screen_the_page_and_in_the_workbook(pumps, tmp_path):
    result = sp.evaluate(pumps.case.replace(max_stock_value=50), pumps.plan, validation=2, analyses=False)
    for name in ("report.html", "report.xlsx"):
        sp.write_report(result, tmp_path / name)
    book = load_workbook(tmp_path / "report.xlsx")
    page = (tmp_path / "report.html").read_text("utf-8")
    for said in (" ".join(printed(result)), page, str(list(book["Summary"].values))):
        assert "above the cap of 50" in said
    assert book["Limits"]["B2"].value == "missed"


def test_warnings_rank_by_weight_and_then_by_the_money_at_stake(pumps):
    expected = [
        warning("a", "The whole plan, of 111 a month, is in doubt."),
        warning("b", "Motor / Near, of 100 a month, is."),
        warning("c", "This was measured.", stake=50),
        warning("d", "'Smith' gets 10 a month."),
        warning("e", "This matters less, whatever its stake.", Weight.DOUBT, 1e6),
    ]
    assert cautions.ranked(pumps.replace(warnings=expected[::-1])) == expected


def test_warnings_of_one_kind_are_joined_and_the_hidden_ones_counted(pumps):
    alike = [warning("a", f"No {n}.", stake=n) for n in range(5)]
    unused = warning("unused-position", "The stock is not used.", Weight.NOTE)
    result = pumps.replace(warnings=[*alike, unused, "Stored."], case=pumps.case.replace(warnings=[unused]))
    shown, rest = screen(result)[1]
    assert shown == "No 4. No 3. The same goes for 3 more. Mend it."
    assert rest.startswith("Not shown: 2 more warnings (1 on unused or doubtful inputs)")
    assert [text for text, _ in cautions.joined(pumps.replace(warnings=["One.", "Two."]))] == ["One.", "Two."]


def test_a_large_case_with_long_names_and_many_warnings_takes_one_screen():
    parts = [f"Hexagon socket head cap screw, stainless, number {n}" for n in range(200)]
    firms = ("Wollongong Worldwide Manufacturing and Warehousing", "Ann")
    case = sp.Case(
        suppliers=[source(part, firm, 1 + n) for n, part in enumerate(parts) for firm in firms],
        products=[sp.Product(product="Pump", demand=10, penalty=1e6)],
        bom=[sp.BomLine(parent="Pump", component=part) for part in parts],
        months=1,
    )
    result = sp.evaluate(case, plan_of(case, [0.5] * 400 + [1], [0] * 401), validation=2, analyses=False)
    lines = printed(result.replace(warnings=[warning(f"{n}", "It is so. " * 20) for n in range(30)]))
    assert 30 < len(lines) <= 40
    first = next(line for line in lines if line.startswith("Hexagon"))
    assert "number 199" in first
    assert "50%" in first
    shown = sum(line.startswith("Warning: It is so.") for line in lines)
    assert f"{30 - shown} more warnings ({30 - shown} could change the plan)" in " ".join(lines)


def test_details_prints_what_the_screen_leaves_out(pumps, tmp_path, capsys):
    sp.write_case(pumps.case, tmp_path / "case")
    sp.write_plan(pumps.plan, tmp_path / "plan.csv")
    (tmp_path / "case" / "stock.csv").write_text("item,on_hand\nMotor,3\n")

    def run(*flags):
        arguments = [tmp_path / "case", "--plan", tmp_path / "plan.csv", "--validation", 2, *flags]
        with pytest.raises(SystemExit):
            main(["evaluate", *map(str, arguments)])
        return "".join(capsys.readouterr())

    brief, whole = run("--aspiration", 100), run("--details")
    for text in ("Recovered margin", "Spend by firm", "Order up to", "the stock is not used"):
        assert (text in brief, text in whole) == (False, True)
    assert "1 warning (1 on unused or doubtful inputs)" in brief
    assert "The chance that a month costs more than 100" in brief
