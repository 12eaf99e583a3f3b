"""A seasonal hazard has its stated events a year, and none starts out of season."""

from datetime import date

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.scenarios.capacity.effective import mean_capacities
from sourceplan.scenarios.capacity.importance import importance_of
from sourceplan.scenarios.sampler import Sampler
from sourceplan.scenarios.streams import Stream
from support.capacities import alone, assert_mean, capacities
from support.cases import supplier


def stormy(per_year=1.5, season="Aug-Oct", days=1, **settings):
    """By default each event takes one day, so that the days lost in a period count the events that start in it."""
    return alone([(per_year, days)], {"season": season, "duration_distribution": "fixed"}).replace(**settings)


def days_lost(case, capacity):
    days, full = (7, 100 * 12 / 52) if case.period == "week" else (30, 100)
    return np.round(days * (1 - capacity / full), 9)


def assert_events(events, expected):
    for drawn, mean in zip(events, expected, strict=True):
        assert drawn.mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / len(drawn)))


@pytest.mark.parametrize("model", ["poisson", "ageing"])
@pytest.mark.parametrize(
    ("settings", "season", "struck"),
    [
        ({}, "Aug-Oct", {8: 0.5, 9: 0.5, 10: 0.5}),
        ({}, "Nov-Mar", dict.fromkeys([1, 2, 3, 11, 12], 0.3)),
        ({"first_month": 7}, "Aug-Oct", {2: 0.5, 3: 0.5, 4: 0.5}),
        ({"start": date(2027, 10, 1), "months": 14}, "Aug-Oct", dict.fromkeys([1, 11, 12, 13], 0.5)),
        ({"start": date(2027, 4, 16)}, "Aug-Oct", {4: 0.25, 5: 0.5, 6: 0.5, 7: 0.25}),
        ({"months": 6}, "Aug-Oct", {}),
        ({"demand_cv": 0.1, "warm_up": 5}, "Aug-Oct", dict.fromkeys([1, 2, 3, 13, 14, 15], 0.5)),
        (
            {"demand_cv": 0.1, "horizon": "from-today", "start": date(2027, 1, 1), "today": date(2027, 9, 1)},
            "Aug-Oct",
            {1: 0.5, 2: 0.5, 12: 0.5},
        ),
    ],
)
def test_events_start_evenly_in_season_and_never_outside_it(model, settings, season, struck):
    case = stormy(season=season, failure_model=model, **settings)
    events = days_lost(case, capacities(case, 4096))
    assert_events(events, [struck.get(month + 1, 0) for month in range(case.simulated_months)])
    if struck:
        assert events.sum(axis=0).var() == pytest.approx(
            sum(struck.values()), rel=0.1
        )  # As a Poisson count's.


def test_a_week_has_its_part_of_the_season():
    """August begins a third of the way into week 31, and October ends a third of the way into week 44."""
    case = stormy(2.6, demand_cv=0.1, warm_up=0, period="week")
    parts = [0] * 30 + [2 / 3] + [1] * 12 + [1 / 3] + [0] * 8
    assert_events(days_lost(case, capacities(case, 4096)), 0.2 * np.array(parts))


def test_under_ageing_a_week_takes_after_its_month():
    case = stormy(demand_cv=0.1, warm_up=0, period="week", failure_model="ageing", first_month=2)
    struck = np.flatnonzero(days_lost(case, capacities(case, 512)).any(axis=1))
    assert struck.tolist() == list(range(26, 39))


@pytest.mark.parametrize(
    "settings",
    [{}, {"failure_model": "ageing"}, {"months": 9}, {"demand_cv": 0.1, "warm_up": 3, "period": "week"}],
    ids=str,
)
@pytest.mark.parametrize("per_year", [0.001, 1.5])
def test_weighted_rare_events_keep_the_rate_and_the_season(settings, per_year):
    case = stormy(per_year, **settings)
    sampler = Sampler(case, Stream(0, "test"), 16_384, importance_of([case], 5_000))
    counted = 52 if case.period == "week" else case.months
    batches = [sampler.batch(n) for n in sampler.batches]
    events = np.array([days_lost(case, b.capacity[0, -counted:]) @ b.weight for b in batches])
    first, end = (30, 44) if case.period == "week" else (7, 10)
    assert not events[:, :first].any()
    assert not events[:, end:].any()
    exact, totals = per_year * (2 / 3 if case.months == 9 else 1), events.sum(axis=1)
    error = totals.std(ddof=1) / np.sqrt(len(totals))
    assert error < 0.03 * exact  # With no weights it would be 25% for the rarer.
    assert totals.mean() == pytest.approx(exact, abs=4 * error)


def test_an_event_runs_on_past_the_season_and_into_the_next_year():
    """One of 45 days that starts in December takes half of January. Two at once are rare."""
    lost = days_lost(stormy(), capacities(stormy(0.02, "Dec", 45), 40_960)).mean(axis=1)
    assert (lost[11], lost[0]) == pytest.approx((0.02 * 30, 0.02 * 15), rel=0.15)
    assert not lost[4:11].any()


def test_a_region_is_struck_as_one():
    rows = [supplier("Part", name, 100, 1, region="Gulf") for name in "AB"]
    storm = sp.Hazard(region="Gulf", per_year=1, mean_days=20, season="Jun-Dec")
    first, second, _ = sp.sample(alone().replace(suppliers=rows, hazards=[storm]), 256).capacity
    assert first.min() < 100
    np.testing.assert_array_equal(first, second)


def test_a_season_moves_a_scenarios_events_and_keeps_them():
    spread, seasonal = (
        days_lost(stormy(), capacities(stormy(season=each), 256)) for each in ("any", "Aug-Oct")
    )
    np.testing.assert_array_equal(spread.sum(axis=0), seasonal.sum(axis=0))
    np.testing.assert_array_equal(spread[:4].sum(axis=0), seasonal[7])


@pytest.mark.parametrize(
    "case",
    [
        stormy(4, "Sep", 20),
        stormy(4, "Sep", 20, failure_model="ageing"),
        stormy(300, "Jun", 0.5),
        stormy(0.1, "Nov-Dec", 70, months=1),
        stormy(3, days=20, months=9, failure_model="ageing"),
    ],
    ids=["piling up", "cut off", "many short", "reaching in", "part of a year"],
)
def test_the_mean_capacity_is_that_of_the_counted_months(case):
    assert_mean(capacities(case), mean_capacities(case)[0])


def test_hazards_of_one_season_overlap_more_than_those_of_two():
    """Each takes a tenth of each month of its season. Together they leave 0.9 * 0.95 of a month."""
    case = stormy(9)
    together, apart = (
        case.replace(hazards=[*case.hazards, case.hazards[0].replace(severity=0.5, season=season)])
        for season in ("Aug-Oct", "Jan-Mar")
    )
    assert mean_capacities(together)[0] == pytest.approx(100 * (9 + 3 * 0.9 * 0.95) / 12)
    assert mean_capacities(apart)[0] == pytest.approx(100 * (6 + 3 * 0.9 + 3 * 0.95) / 12)
