from datetime import date

import sourceplan as sp
from sourceplan.studies.identity import case_digest


def test_a_start_or_a_mode_that_changes_no_number_keeps_a_cases_identity():
    case = sp.example("pumps")
    labelled = case.replace(start="2027-01-01", suppliers=[row.replace(mode="Sea") for row in case.suppliers])
    assert case_digest(labelled) == case_digest(case)
    closed = [labelled.replace(calendar=[{"region": "Far coast", "from": f"2027-0{n}-01"}]) for n in (2, 3)]
    others = [
        *closed,
        closed[0].replace(start="2026-12-01"),
        case.replace(period="week"),
        case.replace(levers="cap"),
    ]
    assert len(set(map(case_digest, [case, *others]))) == 6


def test_each_start_of_a_grid_has_its_own_prices_and_forecast():
    grid = {"start": [date(2027, 1, 1), "2027-04-01"], "levers": ["none", ["cap", "wait"]]}
    study = sp.read_study({"cases": ["purifiers"], "grid": grid})
    cases = [study.case(run) for run in study.runs]
    openings = [next(entry.demand for entry in case.forecast if entry.month == 1) for case in cases]
    assert [case.suppliers[0].duty_rate for case in cases] == [0.03, 0.03, 0.28, 0.28]
    assert openings == [1800, 1800, 2700, 2700]
    assert [case.levers for case in cases] == [(), ("cap", "wait")] * 2
    assert [case.suppliers[0].current_stock for case in cases] == [3590] * 4
