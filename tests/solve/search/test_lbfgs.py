"""The descent by itself, on functions whose minima are known.

A point is three suppliers' shares and a plant's, then their four stocks, each from 0 to 3.
"""

import math

import numpy as np
import pytest

from sourceplan.data.types.case import Case
from sourceplan.model.rules import problem_of
from sourceplan.results.status import Status
from sourceplan.solve.effort import Search
from sourceplan.solve.search import lbfgs
from support.cases import plant, supplier

START = np.array([1, 0, 0, 1, 0, 0, 0, 0.0])


def minimise(objective, *, max_share=1.0, deadline=math.inf):
    rows = [supplier("Part", name, 200, 10, max_share=max_share) for name in "ABC"]
    rows.append(plant("Plant", 200, 10, 500))
    region = lbfgs.Region(problem_of(Case(demand=100, months=3, suppliers=rows)))
    return lbfgs.descend(objective, region, START, reach=0.1, tolerance=1e-13, deadline=deadline)


def bowl(centre, curvature=1.0):
    return lambda x: (1 + float(np.sum(curvature * (x - centre) ** 2)), 2 * curvature * (x - centre))


def rosenbrock(x):
    """Rosenbrock's valley in the first two stocks, with its minimum at (1, 1)."""
    a, b = x[4:6]
    gradient = np.zeros(8)
    gradient[4:6] = -2 * (1 - a) - 400 * a * (b - a**2), 200 * (b - a**2)
    return 1 + (1 - a) ** 2 + 100 * (b - a**2) ** 2, gradient


@pytest.mark.parametrize(
    ("max_share", "shares"), [(1.0, [0.7, 0.3, 0]), (0.6, [0.6, 0.4, 0]), (0.4, [0.4, 0.4, 0.2])]
)
def test_a_round_bowl_ends_at_the_nearest_allowed_point(max_share, shares):
    point, status = minimise(bowl(np.array([0.9, 0.5, -0.3, 0, 1.5, -1, 5, 0.2])), max_share=max_share)
    assert status is Status.LOCAL_OPTIMUM
    assert point == pytest.approx([*shares, 1, 1.5, 0, 3, 0.2], abs=1e-5)


def test_shares_go_inversely_to_their_curvature():
    """By Lagrange's rule, the sum of c x^2 over shares that add up to 1 is least where c x is the same."""
    point, _ = minimise(bowl(np.zeros(8), np.array([1, 30, 900, 1, 1, 1, 1, 1])))
    assert point[:3] == pytest.approx(np.array([900, 30, 1]) / 931, abs=1e-6)


def test_a_curved_valley_is_followed_to_its_end():
    """Steepest descent would need thousands of steps here."""
    point, status = minimise(rosenbrock)
    assert status is Status.LOCAL_OPTIMUM
    assert point[4:6] == pytest.approx([1, 1], abs=1e-4)


def test_a_minimum_at_a_kink_is_found_without_leaving_the_allowed_points():
    corner, tried = np.array([0.2, 0.3, 0.5, 1, 0.5, 1, 2, 0]), []

    def distance(x):
        tried.append(x)
        return 1 + float(np.abs(x - corner).sum()), np.sign(x - corner)

    assert minimise(distance)[0] == pytest.approx(corner, abs=1e-4)
    assert np.array(tried)[:, :3].sum(axis=1) == pytest.approx(1)
    assert 0 <= np.min(tried) <= np.max(tried) <= 3


def test_stopping_early_is_never_called_an_optimum(monkeypatch):
    assert minimise(rosenbrock, deadline=-math.inf)[1] is Status.TIME_LIMIT
    monkeypatch.setattr(Search, "MOST_STEPS", 3)
    assert minimise(rosenbrock)[1] is Status.ITERATION_LIMIT
