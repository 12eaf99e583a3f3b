"""A year's error in demand: one gamma factor for each product, scenario and year."""

import numpy as np
import pytest
from scipy import stats

import sourceplan as sp
from support.capacities import UNLIKELY
from support.cautions import codes
from support.chains import source


def valves(names=("Valve",), demand=100, settings=(), **terms):
    return sp.Case(
        suppliers=[source(name, "Acme", 10, lead_time_days=60) for name in names],
        products=[sp.Product(product=name, demand=demand, penalty=30, **terms) for name in names],
        **{"months": 18, "warm_up": 3, **dict(settings)},
    )


@pytest.mark.parametrize(
    ("settings", "lengths"),
    [({}, [3, 12, 6]), ({"period": "week"}, [13, 52, 26]), ({"horizon": "from-today"}, [12, 6])],
)
def test_each_product_and_year_and_the_warm_up_has_its_own_gamma_factor(settings, lengths):
    case = valves(("Valve", "Tap"), settings=settings, demand_level_cv=0.25)
    factors = sp.sample(case, 4096).demand / (100 * 12 / 52 if case.period == "week" else 100)
    years = [year for own in factors for year in np.split(own, np.cumsum(lengths)[:-1])]
    assert [len(year) for year in years] == 2 * lengths
    for year in years:
        assert np.ptp(year, axis=0).max() < 1e-12
        assert stats.kstest(year[0], stats.gamma(16, scale=1 / 16).cdf).pvalue > UNLIKELY
    correlations = np.corrcoef([year[0] for year in years])
    assert np.abs(correlations - np.eye(len(years))).max() < 4 / 64


def test_the_factor_multiplies_the_same_months_draws():
    both, months, years = (
        sp.sample(valves(demand_cv=cv, demand_level_cv=level), 64).demand
        for cv, level in ((0.3, 0.2), (0.3, 0), (0, 0.2))
    )
    np.testing.assert_allclose(both, months * years / 100)


@pytest.mark.parametrize("demand", [0.05, 4, 3000])
def test_poisson_demand_is_drawn_about_the_scaled_mean(demand):
    """A Poisson count whose mean is gamma is negative binomial."""
    drawn = sp.sample(valves(demand=demand, demand_distribution="poisson", demand_level_cv=0.5), 8192).demand
    totals, exact = drawn[0, 3:15].sum(axis=0), stats.nbinom(4, 4 / (4 + 12 * demand))
    spread = exact.cdf(totals - 1) + np.random.default_rng(0).random(len(totals)) * exact.pmf(totals)
    assert stats.kstest(spread, "uniform").pvalue > UNLIKELY


@pytest.mark.parametrize("demand", [0.05, 4, 3000])
def test_a_vanishing_error_leaves_the_poisson_counts_as_they_were(demand):
    plain, slight = (
        valves(demand=demand, demand_distribution="poisson", demand_level_cv=cv) for cv in (0, 1e-12)
    )
    np.testing.assert_array_equal(sp.sample(slight, 512).demand, sp.sample(plain, 512).demand)


def test_the_user_hears_that_the_forecast_is_never_revised_and_of_a_lost_percent_sign():
    assert "forecast-not-revised" not in codes(valves())
    assert set(codes(valves(demand_level_cv=0.1))) == {"forecast-not-revised"}
    assert "percent-sign" in codes(valves(demand_level_cv=10))
