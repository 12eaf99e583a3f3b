"""Holding a gradient to finite differences."""

import numpy as np
import pytest

from sourceplan.model.space import changed
from support.cases import random_plan


def inner_plan(problem, seed):
    space, x = problem.space, random_plan(problem, seed, on_edges=False)
    moved = (x + 0.01 * space.unit) * np.random.default_rng(seed).uniform(0.9, 1.1, len(x))
    share = moved[problem.space.shares]
    share = share / problem.sources.item_totals(share)[problem.sources.item_of]
    return changed(space.point(share, moved[space.stocks]), space.offers, x[space.offers])


def check_slopes(function, slopes, x, problem, seed):
    """Hold `slopes` to each small move that keeps the shares' sums, and list which moves met no kink."""
    value, smooth, steps = function(x), [], np.diag(1e-6 * problem.space.unit)
    shifts = [steps[i] - steps[own.start] for own in problem.sources.items for i in own[1:]]
    for n, step in enumerate([*shifts, *steps[problem.space.stocks]]):
        rise, fall = function(x + step) - value, value - function(x - step)
        smooth.append(abs(rise - fall) <= 1e-11 * value)
        if smooth[-1]:
            assert slopes @ step == pytest.approx((rise + fall) / 2, abs=1e-11 * value), (seed, n)
    return smooth
