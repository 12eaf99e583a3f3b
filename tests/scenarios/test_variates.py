"""The compiled Normal, Gamma and binomial draws against SciPy."""

import numpy as np
import pytest
from scipy import stats

from sourceplan.scenarios import variates
from sourceplan.scenarios.capacity import binomial
from support.capacities import UNLIKELY

CELLS = 200_000
KEY = np.uint64(2007)


def good_units(trials, good, key=KEY):
    values = np.array(np.broadcast_to(trials, CELLS), dtype=float)
    binomial.scrap(values, good, key)
    return values


def uniform_if_right(counts, law):
    """The randomised probability transform of a discrete law."""
    return law.cdf(counts - 1) + np.random.default_rng(0).random(len(counts)) * law.pmf(counts)


@pytest.mark.parametrize(
    ("trials", "good"),
    [(1, 0.7), (7, 0.5), (100, 0.98), (100, 0.5), (101, 0.5), (120, 0.03), (2499, 0.98), (2501, 0.98),
     (70_000, 0.96), (900, 0.2), (10**9, 1 - 1e-8), (10**12, 0.9)],
)  # fmt: skip
def test_good_units_are_binomial(trials, good):
    values = good_units(trials, good)
    counts, seen = np.unique(np.rint(values), return_counts=True)
    assert np.abs(values - np.rint(values)).max() < 1e-3
    law = stats.binom(trials, good)
    edges = np.unique(law.ppf([1e-4, 1e-3, 0.01, *np.linspace(0.025, 0.975, 39), 0.99, 0.999, 1 - 1e-4]))
    edges = edges[edges < trials]
    observed = np.bincount(np.searchsorted(edges, counts), seen, len(edges) + 1)
    expected = CELLS * np.diff(law.cdf(edges), prepend=0, append=1)
    assert stats.chisquare(observed, expected).pvalue > UNLIKELY


def test_small_and_large_counts_side_by_side_keep_their_own_laws():
    trials = np.random.default_rng(1).integers(1, 1500, CELLS)
    counts = np.rint(good_units(trials, 0.9))
    u = uniform_if_right(counts, stats.binom(trials, 0.9))
    assert stats.kstest(u, "uniform").pvalue > UNLIKELY
    assert abs(np.corrcoef(u[1:], u[:-1])[0, 1]) < 4 / np.sqrt(CELLS)


def test_less_than_one_unit_is_all_good_or_all_scrap():
    values = good_units(0.3, 0.75)
    assert set(values) == {0, 0.3}
    assert values.mean() == pytest.approx(0.3 * 0.75, abs=4 * values.std() / np.sqrt(CELLS))


@pytest.mark.parametrize(("trials", "good"), [(50, 0.0), (0, 0.9)])
def test_nothing_comes_of_no_yield_or_no_capacity(trials, good):
    assert not good_units(trials, good).any()


@pytest.mark.parametrize(("trials", "p"), [(101, 0.5), (300, 0.17), (2501, 0.02), (70_000, 0.04)])
def test_the_squeeze_and_the_series_agree_with_the_probabilities(trials, p):
    law, mode = stats.binom(trials, p), np.floor((trials + 1) * p)
    for k in np.unique(np.clip(np.rint(mode + law.std() * np.linspace(-8, 8, 400)), 0, trials)):
        exact = law.logpmf(k) - law.logpmf(mode)
        low, high = binomial._squeeze(float(trials), p, k)
        assert low <= np.exp(exact) <= high
        assert binomial._log_against_mode(float(trials), p, k) == pytest.approx(exact, abs=1e-8)


def test_the_polynomial_is_the_exponential():
    powers = np.linspace(-70, 0, 500)
    np.testing.assert_allclose([binomial._exp(x) for x in powers], np.exp(powers), rtol=2e-13)


@pytest.mark.parametrize("shape", [0.05, 0.7, 1, 4, 24, 1e6])
def test_gamma(shape):
    values = np.random.default_rng(2).standard_normal(CELLS)
    variates.to_gamma(values, float(shape), KEY)
    assert stats.kstest(values, stats.gamma(shape, scale=1 / shape).cdf).pvalue > UNLIKELY


def test_normal_to_the_far_tails():
    values = np.empty(4_000_000)
    variates.fill_normal(values, KEY)
    half = np.concatenate([np.arange(0.01, 3.2, 0.01), [3.3, 3.5, variates.TAIL, 3.8, 4, 4.3]])
    edges = np.concatenate([[-np.inf], -half[::-1], half, [np.inf]])
    expected = len(values) * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(values, edges)[0], expected).pvalue > UNLIKELY


def test_the_top_layer_of_the_ziggurat_has_the_area_of_the_others():
    areas = variates.WIDTHS[1:-1] * np.diff(variates.HEIGHTS[1:])
    np.testing.assert_allclose(areas, 0.00492867323399, rtol=1e-9)
