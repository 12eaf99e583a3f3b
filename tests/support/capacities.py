"""One supplier's sampled capacities, and how to compare them with a known mean."""

import numpy as np
import pytest

from sourceplan.data.case import Case
from sourceplan.scenarios.sampler import sample
from support.cases import hazard, supplier


def alone(hazards=(), **fields):
    """A case of one supplier with a nominal capacity of 100. A hazard is `(per_year, mean_days)`."""
    row = supplier("Part", "Only", 100, 1, **fields)
    return Case(demand=80, product_penalty=9, suppliers=[row], hazards=[hazard(row, *h) for h in hazards])


def capacities(case, count=20_480):
    """The first supplier's, as `[month, scenario]`."""
    return sample(case, count).capacity[0]


def assert_mean(values, expected):
    """Within four standard errors. Months may depend on each other; scenarios do not."""
    means = np.mean(values, axis=0)
    error = means.std() / np.sqrt(len(means))
    assert means.mean() == pytest.approx(expected, abs=4 * error + 1e-6)
