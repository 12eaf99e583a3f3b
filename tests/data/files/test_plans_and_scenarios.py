import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from sourceplan.data.errors import InputError, InputWarning
from sourceplan.data.files.plan import read_locks, read_plan, write_locks, write_plan
from sourceplan.data.files.scenarios import read_scenarios, write_scenarios
from sourceplan.data.tables.columns.input_tables import LOCKS, PLAN
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.types.case import Case
from sourceplan.data.types.locks import Lock
from sourceplan.data.types.plan import Plan, complete_plan, plan_columns
from sourceplan.data.types.scenarios import Scenarios, align
from sourceplan.data.types.schema import Allocation
from support.tables import saved

NAMES = (("Frame", "=Acme"), ("Frame", "Total"), ("Frame", "Müller"), ("Final Assembly", "Assembly"))
CASE = Case(
    demand=10,
    months=2,
    product_penalty=9,
    suppliers=[{"component": c, "supplier": s, "capacity_mean": 9, "unit_cost": 1} for c, s in NAMES[:3]],
)
HEADER = "component,supplier,share,base_stock\n"


def decisions(plan):
    return [(row.share, row.base_stock) for row in plan.allocations]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("frame,MÜLLER,1,3", [(0, 0), (0, 0), (1, 3)]),
        ("Frame,=Acme,50%,\n,Total,0.5,\n,Müller,,2", [(0.5, 0), (0.5, 0), (0, 2)]),
        ("Frame,=Acme,0.498,0\nFrame,Total,0.498,0", [(0.5, 0), (0.5, 0), (0, 0)]),
        ("Frame,=Acme,1.004,0", [(1, 0), (0, 0), (0, 0)]),
        ("Frame,=Acme,0.995,0", [(1, 0), (0, 0), (0, 0)]),
    ],
)
def test_a_plan_is_completed_for_its_case(tmp_path, rows, expected):
    plan = read_plan(saved(tmp_path, HEADER + rows), CASE)
    assert tuple((row.component, row.supplier) for row in plan.allocations) == NAMES
    assert decisions(plan) == [*expected, (1, 0)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Frame,Total,0.994,0", "row 2, share: adds up to 0.994 for 'Frame'"),
        ("Frame,Muller,1,0", "row 2, supplier: .* Did you mean 'Müller'"),
        ("Fram,Total,1,0", "row 2, component: .* Did you mean 'Frame'"),
        ("Frame,Total,1,0\nFrame,total,1,0", "row 3, supplier: .* listed twice"),
        ("Frame,Total,100,0", "more than 1"),
        ("Frame,Total,1,-2", "negative"),
        ("", "no rows"),
    ],
)
def test_one_mistake_in_a_plan_gives_one_problem(tmp_path, rows, message):
    with pytest.raises(InputError, match=message) as caught:
        read_plan(saved(tmp_path, HEADER + rows), CASE)
    assert len(caught.value.problems) == 1


def test_a_misspelt_stock_column_is_called_out(tmp_path):
    with pytest.warns(InputWarning, match="resembles base_stock"):
        read_plan(saved(tmp_path, "component,supplier,share,base_stok\nFrame,Total,1,5"), CASE)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_a_plan_round_trips_exactly_whatever_flags_its_case_needs(tmp_path, name):
    shares = zip(NAMES, [1 / 3, 0.1 + 0.2, 1 - 1 / 3 - 0.3, 1], strict=True)
    plan = Plan(
        allocations=[Allocation(component=c, supplier=s, share=p, base_stock=1.125) for (c, s), p in shares]
    )
    write_plan(plan, tmp_path / name)
    flags = ReadOptions("cp1251", ",", {"supplier": "Firma"}, "Data")
    assert read_plan(tmp_path / name, CASE, flags) == plan
    assert complete_plan(plan, CASE) == read_plan(plan.to_frame(), CASE) == plan
    assert Plan.from_frame(plan.to_frame().iloc[[0]]).allocations == plan.allocations[:1]


def test_allocations_locks_and_their_tables_have_the_same_columns():
    assert list(Allocation.model_fields) == list(Lock.model_fields) == PLAN.header == LOCKS.header


def test_a_further_column_is_written_only_if_a_row_uses_it():
    class Capped(Allocation):
        cap: float | None = None

    row, usual = Capped(component="Frame", supplier="Total", share=1), HEADER.strip().split(",")
    assert plan_columns(Capped, [row]) == usual
    assert plan_columns(Capped, [row, row.replace(cap=0)]) == [*usual, "cap"]


@pytest.mark.parametrize(
    ("cells", "written"),
    [
        ({"base_stock": 0}, HEADER + "Frame,Total,,0\n"),
        ({"backup": False}, "component,supplier,share,base_stock,backup\nFrame,Total,,,no\n"),
        ({"backup": True}, "component,supplier,share,base_stock,backup\nFrame,Total,,,yes\n"),
    ],
)
def test_a_lock_fills_only_its_own_cell(tmp_path, cells, written):
    lock = Lock(component="Frame", supplier="Total", **cells)
    write_locks([lock], tmp_path / "locks.csv")
    assert (lock.cells, (tmp_path / "locks.csv").read_text()) == (1, written)
    assert read_locks(tmp_path / "locks.csv", CASE) == (lock,)


def sample(rows=4, scenarios=11):
    return Scenarios(NAMES[:rows], np.random.default_rng(0).random((rows, 2, scenarios)) * 1000)


@pytest.mark.parametrize("name", ["sample.csv", "sample.npz"])
def test_scenarios_round_trip_exactly(tmp_path, name):
    write_scenarios(sample(), tmp_path / name)
    read = read_scenarios(tmp_path / name, CASE)
    assert read.names == NAMES
    assert np.array_equal(read.capacity, sample().capacity)


def test_the_order_of_a_scenario_table_does_not_matter():
    frame = sample().to_frame()
    assert tuple(frame.iloc[13]) == (2, 2, "Frame", "Total", sample().capacity[1, 1, 1])
    assert np.array_equal(
        read_scenarios(frame.sample(frac=1, random_state=0), CASE).capacity, sample().capacity
    )


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda f: f.drop(index=13), "lacks 1 of .* Frame / Total in month 2 of scenario '2'"),
        (lambda f: f.iloc[:-1], "lacks 1 of .* Assembly in month 2 of scenario '11'"),
        (lambda f: pd.concat([f, f.iloc[[3]]]), "row 88: repeats .* of row 3"),
        (lambda f: f.assign(month=f.month - 1), "Number the months from 1"),
        (lambda f: f[f.month == 1], "with months=1"),
        (lambda f: f[f.supplier != "Total"], "no capacities for 'Total'"),
        (lambda f: f.replace("Müller", "Muller"), "Did you mean 'Müller'"),
        (lambda f: f.assign(capacity=np.nan), "capacity: has no value"),
    ],
)
def test_a_faulty_scenario_table_is_refused(edit, message):
    with pytest.raises(InputError, match=message):
        read_scenarios(edit(sample().to_frame()), CASE)


def test_align_orders_rows_fills_the_implied_plant_and_copies_only_if_it_must():
    aligned, partial = sample(), sample(rows=3)
    assert align(aligned, CASE) is aligned
    filled = align(Scenarios(partial.names[::-1], partial.capacity[::-1]), CASE)
    assert np.array_equal(filled.capacity[:3], partial.capacity)
    assert (filled.capacity[3] == 10).all()


@pytest.mark.parametrize(
    "capacity", [[[[np.nan]]], [[[-1]]], [[[np.inf]]], [[1]], np.zeros((1, 0, 3)), "text"]
)
def test_scenarios_validate_themselves(capacity):
    with pytest.raises(InputError):
        Scenarios(NAMES[:1], capacity)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"component": np.array([{}], dtype=object)}, "pickled objects are never loaded"),
        ({"format": 2}, "format that this version cannot read"),
        ({"capacity": np.ones((2, 2, 2))}, "shape"),
        ({"capacity": None}, "lacks one of the arrays"),
    ],
)
def test_a_foreign_archive_is_refused(tmp_path, changes, message):
    arrays = {
        "format": 1,
        "component": ["Frame"],
        "supplier": ["Total"],
        "capacity": np.ones((1, 2, 2)),
    } | changes
    np.savez(tmp_path / "s.npz", **{name: array for name, array in arrays.items() if array is not None})
    with pytest.raises(InputError, match=rf"s\.npz: .*{message}"):
        read_scenarios(tmp_path / "s.npz", CASE)


def test_an_archive_is_refused_on_its_declared_size(tmp_path):
    np.savez(tmp_path / "s.npz", format=1, component=["Frame"], supplier=["Total"])
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (1, 2, 10**12)}
    )
    with zipfile.ZipFile(tmp_path / "s.npz", "a") as archive:
        archive.writestr("capacity.npy", header.getvalue())
    with pytest.raises(InputError, match="past the limit"):
        read_scenarios(tmp_path / "s.npz", CASE)
