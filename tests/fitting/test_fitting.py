"""The fit against the sampler that it inverts, and against series whose answer is plain."""

import json

import numpy as np
import pytest

from sourceplan.data.errors import InputError
from sourceplan.data.files.case import read_case
from sourceplan.data.types.case import Case
from sourceplan.fitting.stoppages import UPTIME, spells
from sourceplan.fitting.suppliers import fit
from sourceplan.scenarios.sampler import sample
from support.cases import supplier
from support.histories import monthly

NOISE = np.random.default_rng(0).normal(1, 0.05, 120)


def drawn(samples, **parameters):
    row = supplier("Part", "A", 1000, 1, **parameters)
    return sample(Case(demand=1, months=1200, product_penalty=1, suppliers=[row]), samples).capacity[0].T


def fit_one(values):
    return fit(monthly(A=values)).suppliers[0]


@pytest.mark.parametrize(("mtbf", "mttr"), [(12, 2), (3, 20), (24, 150)])
def test_computed_chances_match_the_sampler(mtbf, mttr):
    uptime = drawn(256, mtbf_months=mtbf, mttr_days=mttr) / 1000
    found = spells(mttr / 30 / mtbf, mttr, 18)
    idle = np.concatenate([np.diff(np.flatnonzero(row)) - 1 for row in uptime])
    assert found.chance.sum() == pytest.approx(1)
    assert found.chance.sum(axis=1)[:3] == pytest.approx([np.mean(idle == n) for n in range(3)], abs=0.003)
    assert found.chance.sum(axis=0) @ UPTIME == pytest.approx(uptime[uptime > 0].mean(), abs=0.002)
    assert found.uptime_cv == pytest.approx(uptime.std() / uptime.mean(), rel=0.03)


@pytest.mark.parametrize(("cv", "mtbf", "mttr"), [(0, 6, 5), (0.1, 6, 10), (0.1, 24, 45), (0.3, 8, 20)])
def test_known_parameters_come_back_from_a_long_history(cv, mtbf, mttr):
    """12,000 months hold 500 failures or more, so three standard errors are about a fifth."""
    found = fit_one(drawn(10, capacity_cv=cv, mtbf_months=mtbf, mttr_days=mttr).ravel())
    assert found.capacity_mean == pytest.approx(1000, rel=0.02)
    assert found.capacity_cv == pytest.approx(cv, abs=0.015)
    assert found.mtbf_months == pytest.approx(mtbf, rel=0.2)
    assert found.mttr_days == pytest.approx(mttr, rel=0.2)
    assert found.cautions == ()


@pytest.mark.parametrize("cv", [0.1, 0.4])
def test_ordinary_variation_is_seldom_taken_for_outages(cv):
    histories = drawn(1, capacity_cv=cv).reshape(20, 60)
    found = fit(monthly(**{f"S{n}": row for n, row in enumerate(histories)})).suppliers
    assert sum(row.mtbf_months is not None for row in found) <= 3


def test_an_outage_is_not_taken_for_variation():
    values = 100 * NOISE
    values[[20, 21, 70]], values[[22, 71]] = 0, 50
    found = fit_one(values)
    assert found.capacity_mean == pytest.approx(100, rel=0.02)
    assert found.capacity_cv == pytest.approx(0.05, abs=0.015)
    assert found.mttr_days / found.mtbf_months == pytest.approx(30 * 4 / 120, rel=0.2)
    assert found.mttr_days > 30


def test_zeros_before_and_after_are_no_outages():
    found = fit_one([0] * 12 + [70] * 30 + [0] * 8)
    assert (found.months, found.first_month, found.last_month) == (30, "2021-01", "2023-06")
    assert (found.capacity_mean, found.capacity_cv, found.mtbf_months) == (70, 0, None)
    assert (found.fitted_mean, found.fitted_cv, found.cautions) == (70, 0, ("stopped",))


def test_growth_is_a_trend_and_no_outage():
    result = fit(monthly(A=np.linspace(50, 150, 120) * NOISE))
    (found,) = result.suppliers
    assert found.mtbf_months is None
    assert found.trend == pytest.approx(133.6 / 66.4 - 1, abs=0.1)
    assert result.warnings[0].code == "delivery-trend"
    assert result.warnings[-1].code == "no-orders"


def test_histories_unlike_the_model_keep_their_mean_and_cv():
    """Ramps, steps, seasons, runs of zeros and catch-up months."""
    rng, month, suppliers = np.random.default_rng(1), np.arange(96), {}
    for n in range(12):
        level = np.minimum(month / rng.integers(1, 30) + 0.1, 1) * (
            1 + (month > rng.integers(96)) * rng.random()
        )
        values = level * (1 + 0.2 * np.sin(month / 2)) * rng.lognormal(0, rng.uniform(0.02, 0.3), 96)
        for start in rng.integers(1, 90, rng.integers(4)):
            values[start : start + rng.integers(1, 4)] = 0
            values[start + 3] *= 1.5
        suppliers[f"S{n}"] = values
    for found, values in zip(fit(monthly(**suppliers)).suppliers, suppliers.values(), strict=True):
        assert found.observed_mean == pytest.approx(values.mean())
        assert found.fitted_mean == pytest.approx(values.mean(), rel=0.03)
        assert found.fitted_cv == pytest.approx(values.std(ddof=1) / values.mean(), rel=0.2)


@pytest.mark.filterwarnings("error")
def test_extreme_histories_give_finite_figures():
    result = fit(
        monthly(
            Rare=[1, *[0] * 200, 1, *[0] * 200, 1],
            Spike=[1] * 20 + [1e14],
            Tiny=[1e-300, 2e-300, 3e-300] * 3,
            Huge=[1e15, 0, 1e15] * 3,
            Apart=[1e-320, 1e15, 1e-320] * 4,
        )
    )
    json.dumps(result.to_dict(), allow_nan=False)
    assert "sparse" in result.suppliers[0].cautions
    assert "spike" in result.suppliers[1].cautions


def test_too_little_history_is_listed_apart():
    result = fit(
        monthly(A=100 * NOISE[:12], New=[0] * 9 + [5, 6, 7], Twice=[1, *[0] * 10, 1], Never=[0] * 12)
    )
    assert [(row.supplier, row.cautions) for row in result.suppliers] == [("A", ("short",))]
    assert [row.reason for row in result.skipped] == [
        "only 3 months",
        "deliveries in only 2 months",
        "no deliveries",
    ]
    with pytest.raises(InputError, match="the longest has only 4 months"):
        fit(monthly(A=[1, 2, 3, 4]))


@pytest.fixture(scope="module")
def two():
    return fit(monthly(**{"=A<b>": [10, 10, 0, 4, 10, 10, 10], "B": [5] * 7}))


def test_a_fit_becomes_a_case_once_it_has_costs(two):
    with pytest.raises(InputError, match="no cost for '=A<b>'"):
        two.to_case(demand=10, product_penalty=9, unit_cost={"b": 2})
    with pytest.raises(InputError, match="'C' is not a supplier"):
        two.to_case(demand=10, product_penalty=9, unit_cost={"C": 2})
    case = two.to_case(
        demand=10, product_penalty=9, unit_cost={"=a<b>": 1, ("Part", "B"): 2}, quantity={"part": 3}
    )
    assert [(row.unit_cost, row.quantity) for row in case.suppliers] == [(1, 3), (2, 3)]
    assert case.suppliers[0].mttr_days == two.suppliers[0].mttr_days
    assert "=A&lt;b&gt;" in two._repr_html_()
    assert "<b>'" not in two._repr_html_() + two.history._repr_html_()


@pytest.mark.parametrize("name", ["suppliers.csv", "suppliers.xlsx"])
def test_the_written_table_asks_for_its_costs(two, tmp_path, name):
    two.write(tmp_path / name)
    two.write(tmp_path / name)
    with pytest.raises(InputError) as caught:
        read_case(tmp_path / name, demand=10, product_penalty=9)
    assert [(problem.row, problem.column) for problem in caught.value.problems] == [
        (2, "unit_cost"),
        (3, "unit_cost"),
    ]
