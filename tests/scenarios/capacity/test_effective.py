"""Sampled capacities against closed forms."""

import numpy as np
import pytest
from scipy import stats

from sourceplan.data.types.calendar import Calendar
from sourceplan.data.types.case import Case
from sourceplan.scenarios.capacity.effective import mean_capacities
from sourceplan.scenarios.capacity.expected import mean_uptime
from sourceplan.scenarios.capacity.outages import uptime
from sourceplan.scenarios.sampler import sample
from sourceplan.scenarios.streams import Draws, Stream
from support.capacities import UNLIKELY, alone, assert_mean, capacities
from support.cases import hazard, supplier


def test_a_supplier_with_no_risk_is_constant_and_so_is_the_implied_plant():
    drawn = sample(alone(), 5).capacity
    assert (drawn[0] == 100).all()
    assert (drawn[1] == 80).all()


@pytest.mark.parametrize(
    ("cv", "law"),
    [(0.05, stats.norm(100, 5)), (0.2, stats.norm(100, 20)), (0.25, stats.gamma(16, scale=6.25)),
     (2, stats.gamma(0.25, scale=400))],
)  # fmt: skip
def test_nominal_capacity_is_normal_up_to_a_cv_of_a_fifth_and_then_gamma(cv, law):
    assert stats.kstest(capacities(alone(capacity_cv=cv), 8192).ravel(), law.cdf).pvalue > UNLIKELY


def test_scrap_is_binomial_on_what_was_made():
    drawn = capacities(alone(capacity_cv=0.3, yield_=0.6))
    assert_mean(drawn, 60)
    assert_mean((drawn - 60) ** 2, 0.6**2 * 30**2 + 100 * 0.6 * 0.4)


@pytest.mark.parametrize(
    ("mtbf", "mttr", "hazards"),
    [(4, 2, []), (0.1, 0.5, []), (3, 25, []), (9, 4, [(0.6, 9), (0.2, 14)]), (None, 0, [(0.3, 240)]),
     (2, 30, [(2, 45)])],
)  # fmt: skip
def test_poisson_outages_have_the_closed_form_mean_from_the_first_month(mtbf, mttr, hazards):
    case = alone(hazards, capacity_cv=0.1, yield_=0.9, mtbf_months=mtbf, mttr_days=mttr)
    lost = mttr / (30 * (mtbf or 1)) + sum(rate * days / 360 for rate, days in hazards)
    drawn = capacities(case)
    assert mean_capacities(case)[0] == pytest.approx(90 * (1 - lost))
    for months in (drawn, drawn[:1], drawn[-1:]):
        assert_mean(months, 90 * (1 - lost))


def test_short_failures_are_a_compound_poisson_sum():
    days = 30 - 0.3 * capacities(alone(mtbf_months=0.5, mttr_days=1))
    assert_mean(days < 1e-12, np.exp(-2))
    assert_mean((days - 2) ** 2, 2 * 2)


def test_a_long_outage_carries_into_the_next_month_only_under_poisson():
    case = alone([(0.1, 90)])
    stopped = capacities(case) == 0
    assert stopped[1:][stopped[:-1]].mean() == pytest.approx(np.exp(-30 / 90), abs=0.04)
    stopped = capacities(case.replace(failure_model="ageing")) == 0
    assert stopped[1:][stopped[:-1]].mean() < 0.02


def test_more_stoppage_than_time_leaves_nothing():
    case = alone(mtbf_months=1, mttr_days=31)
    assert not capacities(case, 10).any()
    assert mean_capacities(case)[0] == 0


def test_ageing_failures_by_hand():
    case = alone(mtbf_months=4, mttr_days=20).replace(failure_model="ageing", months=2)
    first = 1 - np.exp(-1 / 4)
    second = first * first + (1 - first) * (1 - np.exp(-2 / 4))
    drawn = capacities(case, 50_000)
    assert_mean(drawn[:1] < 100, first)
    assert_mean(drawn[1:] < 100, second)
    mean = 100 * (1 - (first + second) / 2 * 20 * (1 - np.exp(-30 / 20)) / 30)
    assert_mean(drawn, mean)
    assert mean_capacities(case)[0] == pytest.approx(mean, rel=1e-6)


@pytest.mark.parametrize(("per_year", "days"), [(0.5, 60), (24, 10), (600, 0.4), (600, 20)])
def test_ageing_hazards_have_the_mean_of_a_poisson_mixture_of_gammas(per_year, days):
    events = np.arange(1, 200)
    spare = 30 * stats.gamma.cdf(30, events, scale=days) - events * days * stats.gamma.cdf(
        30, events + 1, scale=days
    )
    law = stats.poisson(per_year / 12)
    mean = 100 * (law.pmf(0) + law.pmf(events) @ spare / 30)
    case = alone([(per_year, days)]).replace(failure_model="ageing")
    assert mean_capacities(case)[0] == pytest.approx(mean, abs=0.005)
    assert_mean(capacities(case, 2048), mean)


@pytest.mark.parametrize("model", ["poisson", "ageing"])
def test_mean_capacities_agree_with_a_sample_of_random_suppliers(model):
    rng = np.random.default_rng(0)
    rows = [
        supplier(
            "Part", f"S{n}", 10 ** rng.uniform(0, 5), 1, capacity_cv=rng.uniform(0, 0.6),
            mtbf_months=rng.uniform(2, 20), mttr_days=rng.uniform(1, 25), yield_=rng.uniform(0.4, 1),
        )
        for n in range(12)
    ]  # fmt: skip
    hazards = [hazard(row, rng.uniform(0, 2), rng.uniform(1, 40)) for row in rows[:8] + rows[:4]]
    case = Case(demand=1, product_penalty=9, failure_model=model, suppliers=rows, hazards=hazards)
    for drawn, mean in zip(sample(case, 8192).capacity, mean_capacities(case), strict=True):
        assert_mean(drawn, mean)


def test_outages_take_the_length_of_a_period_from_the_calendar():
    row = supplier("Part", "A", 100, 1, mtbf_months=2, mttr_days=6)
    calendar = Calendar(counted=52, period="week")
    working = uptime(row, (), "poisson", Draws(Stream(0, "test"), row.key, 0, calendar))
    assert mean_uptime(row, (), "poisson", calendar) == pytest.approx(1 - 6 * 6 / 364)
    assert_mean(working, 1 - 6 * 6 / 364)
