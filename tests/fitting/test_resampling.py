"""Scenarios from the history itself."""

import numpy as np
import pytest

from sourceplan.data.errors import InputError, InputWarning
from sourceplan.data.types.case import Case
from sourceplan.fitting.resampling import sample_history
from sourceplan.scenarios.sampler import sample
from support.cases import plant, supplier
from support.histories import monthly

MONTH = np.arange(1.0, 49)
HISTORY = monthly(A=MONTH, B=100 + MONTH)


def test_suppliers_share_their_months_which_run_on_within_a_block():
    a, b = sample_history(HISTORY, 4000, months=10, block=4).capacity
    assert (b == a + 100).all()
    follows = a[1:] == a[:-1] % 48 + 1
    assert follows[[0, 1, 2, 4, 5, 6, 8]].all()
    assert follows[[3, 7]].mean() == pytest.approx(1 / 48, abs=0.006)
    assert np.bincount(a.astype(int).ravel())[1:] / a.size == pytest.approx(1 / 48, rel=0.15)


def test_only_months_common_to_all_are_drawn():
    late = np.where(MONTH > 8, 7.0, 0)
    late[20] = 0
    a, b = sample_history(monthly(A=MONTH, B=late), 300).capacity
    assert set(a.ravel()) == set(MONTH[8:])
    assert ((b == 0) == (a == 21)).all()


def test_a_larger_sample_begins_with_the_smaller_one():
    small, large, other = (
        sample_history(HISTORY, n, seed=seed).capacity for n, seed in [(5, 1), (9, 1), (5, 2)]
    )
    assert (large[:, :, :5] == small).all()
    assert (other != small).any()


def test_rows_that_the_history_lacks_come_from_the_case():
    rows = [supplier("Frame", "b", 1, 1), plant("East", 50, 1, 9, capacity_cv=0.1)]
    case = Case(demand=10, months=5, suppliers=rows)
    with pytest.warns(InputWarning) as caught:
        scenarios = sample_history(HISTORY, 20, case=case)
    assert scenarios.names == (("Frame", "b"), ("Final Assembly", "East"))
    assert scenarios.capacity[0].min() > 100
    assert (scenarios.capacity[1] == sample(case, 20).capacity[1]).all()
    assert [str(warning.message).split(": ")[-1] for warning in caught] == ["'East'.", "'A'."]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([("Frame", "A"), ("Fork", "A")], "component_column"),
        ([("Frame", "Z")], "none of the case's suppliers"),
    ],
)
def test_a_case_that_does_not_match_is_refused(rows, words):
    case = Case(demand=10, product_penalty=9, suppliers=[supplier(*row, 1, 1) for row in rows])
    with pytest.raises(InputError, match=words):
        sample_history(HISTORY, 5, case=case)


def test_suppliers_that_never_overlap_are_named():
    with pytest.raises(InputError, match=r"0 months common.*without 'Gone'"):
        sample_history(monthly(Gone=MONTH < 10, A=MONTH > 20, B=MONTH > 20), 5)
