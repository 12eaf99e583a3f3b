import pandas as pd
import pytest

from sourceplan.data.errors import InputError, InputWarning
from sourceplan.data.files.plan import read_locks, read_plan, write_locks, write_plan
from sourceplan.data.types.case import Case
from sourceplan.data.types.locks import Lock
from sourceplan.data.types.plan import Plan, complete_plan, flat_cells
from sourceplan.data.types.schema import Allocation
from sourceplan.results.rows import PlanRow
from support.chains import source
from support.tables import saved

SOURCES = [source("Frame", name, 10, capacity_mean=20) for name in ("Far", "Near")]
CASE = Case(demand=10, product_penalty=50, rules="replenishment", suppliers=SOURCES)
FAR, NEAR = ({"component": "Frame", "supplier": name} for name in ("Far", "Near"))
LEVERED = Plan(
    allocations=[
        Allocation(**FAR, share=1, expedite_below=-2.5, max_order=12, ahead=range(108)),
        Allocation(**NEAR, share=0, backup_after=7),
    ]
)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_levers_round_trip_and_no_month_is_read_as_a_scale(tmp_path, name):
    write_plan(LEVERED, tmp_path / name)
    assert read_plan(tmp_path / name, CASE) == complete_plan(LEVERED, CASE)
    assert Plan.from_frame(LEVERED.to_frame()) == LEVERED


def test_a_plan_shows_its_levers():
    assert "'Frame', expedite_below -2.5, max_order 12, ahead up to 107\n" in repr(LEVERED)


@pytest.mark.parametrize("plan", [LEVERED, Plan(allocations=[Allocation(**FAR, share=1)])])
def test_the_rows_of_a_result_read_back_as_its_plan(plan):
    plan, figures = complete_plan(plan, CASE), dict.fromkeys(PlanRow.model_fields, 1.0)
    frame = pd.DataFrame([flat_cells(figures | row.model_dump()) for row in plan.allocations])
    assert read_plan(frame, CASE) == plan


@pytest.mark.parametrize(
    ("last", "months", "forecast", "cycle"),
    [(2, 12, 1, 12), (12, 30, 1, 12), (14, 12, 1, 14), (13, 24, 1, 24), (8, 12, 4, 8), (6, 12, 4, 12)],
)
def test_ahead_is_padded_to_the_months_after_which_it_repeats(tmp_path, last, months, forecast, cycle):
    demand = [{"product": "Frame", "month": n + 1, "demand": 10} for n in range(forecast)]
    products = [{"product": "Frame", "penalty": 50}]
    case = Case(months=months, suppliers=SOURCES, products=products, forecast=demand)
    plan = read_plan(saved(tmp_path, f"component,supplier,share,Ahead 1,ahead_{last}\nFrame,Far,1,5,"), case)
    assert [row.ahead for row in plan.allocations] == [(5, *[0] * (cycle - 1)), (0,) * cycle]


def test_a_month_may_be_a_keyword():
    assert Allocation(**FAR, share=1, ahead_2=5).ahead == (0, 5)


def test_a_blank_lever_is_not_held(tmp_path):
    locks = (Lock(**FAR, expedite_below=-1, ahead_2=0), Lock(**NEAR, max_order=0))
    write_locks(locks, tmp_path / "locks.csv")
    assert read_locks(tmp_path / "locks.csv", CASE) == locks
    assert (locks[0].ahead, locks[0].cells) == ((None, 0), 2)


@pytest.mark.parametrize("read", [read_plan, read_locks])
@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("expedite_below\nFinal Assembly,Assembly,1,3", "row 2, expedite_below: .* Only what is bought"),
        ("ahead_3\nFinal Assembly,Assembly,1,-3", "row 2, ahead_3: is negative for 'Final Assembly'"),
        ("ahead_0\nFinal Assembly,Assembly,1,3", "'ahead_0' names no month"),
    ],
)
def test_a_faulty_lever_is_placed(tmp_path, read, table, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, f"component,supplier,share,{table}\nFrame,Far,1,"), CASE)


def test_ahead_with_no_month_is_not_passed_over(tmp_path):
    with pytest.warns(InputWarning, match="resembles ahead_1"):
        read_plan(saved(tmp_path, "component,supplier,share,ahead\nFrame,Far,1,5"), CASE)


def test_the_thesis_drops_levers_with_a_warning():
    thesis = CASE.replace(rules="thesis")
    with pytest.warns(InputWarning) as caught:
        plan, locks = complete_plan(LEVERED, thesis), read_locks(LEVERED.to_frame(), thesis)
    assert [warning.message.args[0].code for warning in caught] == ["unused-lever"] * 2
    assert list(plan.to_frame()) == ["component", "supplier", "share", "base_stock"]
    assert [lock.cells for lock in locks] == [2, 2]
