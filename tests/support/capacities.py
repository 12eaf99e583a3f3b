"""One supplier's sampled capacities, and how to compare them with a known mean."""

import numpy as np
import pytest
from scipy import stats

from sourceplan.data.types.case import Case
from sourceplan.scenarios.sampler import sample
from support.cases import hazard, supplier

UNLIKELY = 1e-4
"""The p-value below which a goodness-of-fit test fails."""


def lognormal(mean, cv):
    return stats.lognorm(np.sqrt(np.log(1 + cv**2)), scale=mean / np.sqrt(1 + cv**2))


def alone(hazards=(), hazard_fields=None, **fields):
    """A case of one supplier with a nominal capacity of 100. A hazard is `(per_year, mean_days)`."""
    row = supplier("Part", "Only", 100, 1, **fields)
    hazards = [hazard(row, *numbers).replace(**hazard_fields or {}) for numbers in hazards]
    return Case(demand=80, product_penalty=9, suppliers=[row], hazards=hazards)


def capacities(case, count=20_480):
    """The first supplier's, as `[month, scenario]`."""
    return sample(case, count).capacity[0]


def assert_mean(values, expected):
    """Within four standard errors. Months may depend on each other; scenarios do not."""
    means = np.mean(values, axis=0)
    error = means.std() / np.sqrt(len(means))
    assert means.mean() == pytest.approx(expected, abs=4 * error + 1e-6)
