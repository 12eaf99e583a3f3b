"""Each distribution, as a case asks for it, against SciPy's."""

import numpy as np
import pytest
from scipy import stats

from sourceplan.data.errors import InputError
from sourceplan.data.types import distributions as offered
from sourceplan.scenarios import distributions
from sourceplan.scenarios.capacity.effective import mean_capacities
from support.capacities import UNLIKELY, alone, assert_mean, capacities, lognormal


def weibull(mean, shape):
    return stats.weibull_min(shape, scale=mean / stats.weibull_min(shape).mean())


@pytest.mark.parametrize("family", ["CAPACITY", "DURATION", "FAILURE"])
def test_every_name_on_offer_has_a_function(family):
    assert getattr(offered, family).keys() == getattr(distributions, family).keys()


@pytest.mark.parametrize(
    ("name", "cv", "law"),
    [
        ("normal", 0.3, stats.norm(100, 30)),
        ("gamma", 0.1, stats.gamma(100)),
        ("lognormal", 0.1, lognormal(100, 0.1)),
        ("lognormal", 1.5, lognormal(100, 1.5)),
        ("triangular", 0.1, stats.triang(0.5, 100 - 10 * 6**0.5, 20 * 6**0.5)),
        ("triangular", 6**-0.5, stats.triang(0.5, 0, 200)),
    ],
)
def test_capacity(name, cv, law):
    assert (law.mean(), law.std()) == pytest.approx((100, 100 * cv))
    drawn = capacities(alone(capacity_cv=cv, capacity_distribution=name), 8192)
    assert stats.kstest(drawn.ravel(), law.cdf).pvalue > UNLIKELY
    assert_mean(drawn, 100)


@pytest.mark.parametrize(("name", "cv"), [("normal", 0.4), ("triangular", 0.45)])
def test_a_cv_that_would_need_negative_capacities_is_refused(name, cv):
    with pytest.raises(InputError, match="capacity_cv"):
        alone(capacity_cv=cv, capacity_distribution=name)


@pytest.mark.parametrize(
    ("name", "cv", "law"),
    [("exponential", None, stats.expon(scale=1)), ("lognormal", 0.6, lognormal(1, 0.6))],
)
@pytest.mark.parametrize("of", ["repair", "hazard"])
def test_duration(of, name, cv, law):
    """Under ageing a month holds one repair at most, and two of these rare hazards once in 2,400 times."""
    if of == "repair":
        case = alone(mtbf_months=3, mttr_days=1, repair_distribution=name, repair_cv=cv)
    else:
        case = alone([(0.01, 1)], hazard_fields={"duration_distribution": name, "duration_cv": cv})
    days = 30 - 0.3 * capacities(case.replace(failure_model="ageing"), 8192 if of == "repair" else 300_000)
    days = days[days > 0]
    assert stats.kstest(days, law.cdf).pvalue > UNLIKELY
    assert_mean([days], 1)


def test_fixed_repairs_count_poisson_failures():
    failures = 30 - 0.3 * capacities(alone(mtbf_months=0.5, mttr_days=1, repair_distribution="fixed"), 4096)
    np.testing.assert_allclose(failures, np.rint(failures), atol=1e-9)
    observed = np.bincount(np.minimum(np.rint(failures).astype(int), 8).ravel())
    expected = failures.size * np.diff(stats.poisson(2).cdf(np.arange(8)), prepend=0, append=1)
    assert stats.chisquare(observed, expected).pvalue > UNLIKELY


@pytest.mark.parametrize("shape", [0.5, 2, 8])
def test_weibull_gaps_and_the_wait_for_the_first_failure(shape):
    """Repairs of a thousandth of a day count the failures, and a gap of 60 months dates them finely."""
    fields = {"failure_distribution": "weibull", "failure_shape": shape, "repair_distribution": "fixed"}
    case = alone(mtbf_months=60, mttr_days=1e-3, **fields).replace(months=600)
    so_far = np.rint(1e3 * (30 - 0.3 * capacities(case, 4096))).cumsum(axis=0)
    first, second = (so_far < 1).sum(axis=0), (so_far < 2).sum(axis=0)
    law, months = weibull(60, shape), np.arange(0, 301)

    # In steady state the wait has the density sf / mean.
    fine = np.linspace(0, 300, 300_001)
    waited = np.cumsum(law.sf(fine))[::1000] / 1000 / 60
    assert np.abs((first[:, None] < months).mean(axis=0) - waited).max() < stats.kstwo.isf(UNLIKELY, 4096)

    gaps = (second - first)[first < 300]
    seen, limit = (gaps[:, None] <= months[:-1]).mean(axis=0), stats.kstwo.isf(UNLIKELY, len(gaps))
    # Whole months blur a gap by less than one.
    assert (law.cdf(months[:-1]) - limit < seen).all()
    assert (seen < law.cdf(months[1:]) + limit).all()


@pytest.mark.parametrize(
    ("function", "spread", "law"),
    [(distributions.weibull, 0.3, weibull(1, 0.3)), (distributions.weibull, 20, weibull(1, 20)),
     (distributions.lognormal_time, 10, lognormal(1, 10)), (distributions.exponential, 1, stats.expon())],
)  # fmt: skip
def test_quantiles(function, spread, law):
    u = np.linspace(1e-4, 1 - 1e-4, 101)
    np.testing.assert_allclose(function(u, spread), law.ppf(u), rtol=1e-9)


@pytest.mark.parametrize(
    "fields",
    [
        {"repair_distribution": "fixed", "mttr_days": 75},
        {"repair_distribution": "lognormal", "repair_cv": 2.5},
        {"failure_distribution": "weibull", "failure_shape": 0.4},
        {"failure_distribution": "weibull", "failure_shape": 6, "mtbf_months": 30, "mttr_days": 200},
        {"failure_distribution": "weibull", "mtbf_months": 0.1, "mttr_days": 1},
    ],
)
def test_the_mean_is_kept_from_the_first_month(fields):
    fields = {"mtbf_months": 8, "mttr_days": 25} | fields
    case = alone([(0.5, 18)], hazard_fields={"duration_distribution": "lognormal"}, **fields)
    mean = 100 * (1 - fields["mttr_days"] / (30 * fields["mtbf_months"]) - 0.5 * 18 / 360)
    drawn = capacities(case, 10_240)
    assert mean_capacities(case)[0] == pytest.approx(mean)
    for months in (drawn, drawn[:1], drawn[-1:]):
        assert_mean(months, mean)


@pytest.mark.parametrize("name", ["lognormal", "fixed"])
def test_the_ageing_mean_follows_the_durations(name):
    fields = {"duration_distribution": name, "severity": 0.6}
    case = alone([(3, 20)], hazard_fields=fields, mtbf_months=5, mttr_days=22, repair_distribution=name)
    case = case.replace(failure_model="ageing")
    assert_mean(capacities(case), mean_capacities(case)[0])
