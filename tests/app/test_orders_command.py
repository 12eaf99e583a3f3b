"""`orders` as a buyer runs it, week after week, with names that a program might misread."""

import csv
import json
from datetime import date
from pathlib import Path

import pytest

import sourceplan as sp
from sourceplan.cli import main
from sourceplan.data.types.schema import Stock
from support.levers import levered_plan, valves

FAR = "=1+1 $x$ <b>"
CASE = valves(
    (FAR, 10, {"lot_size": 25.5}),
    ("Near", 12, {}),
    months=2,
    start=date(2027, 1, 1),
    stock=[Stock(item="Valve", on_hand=0)],
)
PLAN = levered_plan(CASE, {"share": 0.8}, {"share": 0.2})


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sp.write_case(CASE, "case")
    sp.write_plan(PLAN, "plan.csv")

    def command(*arguments, status=0, case="case", plan=("--plan", "plan.csv")):
        with pytest.raises(SystemExit) as stopped:
            main(["orders", case, "--jobs", "1", "--validation", "2", *plan, *arguments])
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed.out if "--json" in arguments else printed.out + printed.err

    return command


def test_every_file_carries_the_surplus_to_the_next_run(run):
    assert "shares will drift" in run("--out", "january")
    assert "<b>" not in Path("january/orders.html").read_text("utf-8")
    rows = list(csv.reader(Path("january/orders.csv").read_text("utf-8").splitlines()))
    assert rows[1][1] == f"'{FAR}"
    with Path("saved.csv").open("w", newline="", encoding="utf-8-sig") as file:
        german = ([c.replace(".", ",").replace("2027-01-01", "01.01.2027") for c in row] for row in rows)
        csv.writer(file, delimiter=";").writerows(german)
    for previous in ("january", "saved.csv", *(f"january/orders.{kind}" for kind in ("csv", "xlsx", "json"))):
        result = json.loads(run("--today", "2027-02-01", "--previous", previous, "--json"))
        # January left 25.5 - 8 = 17.5. With no stock, the need is 80% of 10 + 17.5.
        assert [result["orders"][0][name] for name in ("need", "quantity", "surplus")] == pytest.approx(
            [22, 25.5, 21]
        )
        assert result["warnings"] == []
    assert "would be overwritten" in run(
        "--today", "2027-02-01", "--previous", "january", "--out", "january", status=2
    )


def test_a_previous_run_that_is_not_the_last_one_is_caught(run):
    Path("last.json").write_text(stored := run("--today", "2027-01-15", "--json"))
    for today in ("2027-01-15", "2027-01-08"):
        assert "count twice" in run("--today", today, "--previous", "last.json", status=2)
    assert "pass --period week" in run("--today", "2027-01-22", "--previous", "last.json")
    assert "Warning" not in run("--today", "2027-01-22", "--previous", "last.json", "--period", "week")
    Path("other.json").write_text(stored.replace("Valve", "Pump"))
    assert "another case" in run("--today", "2027-02-15", "--previous", "other.json", status=2)
    Path("renamed.json").write_text(stored.replace("Near", "Old"))
    assert "Valve / Old" in run("--today", "2027-02-15", "--previous", "renamed.json")
    assert "surplus" in run("--previous", "plan.csv", status=2)


def test_with_no_plan_it_solves_and_writes_the_plan_but_never_over_a_users_own(run):
    quick = ("--method", "search", "--samples", "2", "--replications", "1", "--no-refine", "--levers", "none")
    Path("mine").mkdir()
    for name in ("plan.csv", "orders.csv", "orders.xlsx"):
        Path("mine", name).write_text("my own")
        assert "may be your own" in run("--out", "mine", *quick, plan=(), status=2)
        Path("mine", name).unlink()
    solved = json.loads(run("--out", "mine", "--json", *quick, plan=()))
    assert (
        json.loads(run("--json", "--out", "mine", plan=("--plan", "mine/plan.csv")))["orders"]
        == solved["orders"]
        != []
    )


def test_what_has_no_use_is_refused_or_named(run):
    assert "always planned from today" in run("--horizon", "repeating", status=2)
    assert "--rules replenishment" in run(case="thesis-2", plan=(), status=2)
    assert "no use for --method, --hold" in run("--method", "search", "--hold", "plan.csv")


def test_a_long_list_of_long_names_is_cut_to_the_dearest_and_fits_80_columns(run):
    names = [f"Stainless hexagon socket head screw, size {n}" for n in range(1, 61)]
    rows = [
        sp.Supplier(
            component=name, supplier="Fasteners and Fixings International", unit_cost=n, lead_time_days=30
        )
        for n, name in enumerate(names, 1)
    ]
    case = sp.Case(
        products=[sp.Product(product=name, demand=1e6, penalty=99) for name in names],
        suppliers=rows,
        months=2,
    )
    sp.write_case(case, "wide")
    sp.write_plan(levered_plan(case, *[{"share": 1}] * 60), "plan.csv")
    printed = run("--quiet", case="wide")
    assert max(map(len, printed.splitlines())) <= 80
    assert "And 20 more lines" in printed
    assert "And 55 more lines" in printed
    assert " 42,000,000 " in printed
    assert " 40,000,000 " not in printed


def test_the_picture_marks_a_closure_and_refuses_an_unknown_item():
    closed = CASE.replace(
        calendar=[sp.CalendarRow(supplier="Near", from_=date(2027, 2, 1), to=date(2027, 2, 14))]
    )
    result = sp.orders(closed, PLAN, validation=2)
    (axes,) = sp.plot_outlook(result, "valve").axes
    (span,) = (patch for patch in axes.patches if "closed" in patch.get_label())
    assert span.get_window_extent().transformed(axes.transData.inverted()).intervalx == pytest.approx(
        [1, 1.5]
    )
    assert "&lt;b&gt;" in result._repr_html_()
    with pytest.raises(sp.InputError, match="Did you mean"):
        sp.plot_outlook(result, "Valves")
