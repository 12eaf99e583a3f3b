from itertools import pairwise, product

import numpy as np
import pytest
from scipy.stats import norm

from sourceplan.analysis.frontier import frontier
from sourceplan.data.errors import InputError
from sourceplan.data.types.case import Case
from sourceplan.solve.run import run_evaluate
from sourceplan.solve.scoring.batches import validation_sample
from sourceplan.solve.scoring.scorer import score_plans
from sourceplan.solve.settings import settings_of
from support.cases import plan_of, supplier
from support.newsvendor import newsvendor

QUICK = {"method": "search", "replications": 1, "samples": 128, "refine_samples": 1_024}
PAIR = Case(
    demand=100,
    months=4,
    product_penalty=25,
    suppliers=(
        supplier("Part", "Cheap", 130, 10, capacity_cv=0.3, mtbf_months=5, mttr_days=10, holding_rate=1),
        supplier("Part", "Steady", 110, 13, capacity_cv=0.1, holding_rate=1),
    ),
)


def test_the_stock_for_a_level_is_the_normal_quantile():
    found = frontier(newsvendor(), "90%, 0.99", validation=50_000, **QUICK)
    for point, level in zip(found.points[1:], (0.9, 0.99), strict=True):
        # The margin for sampling error adds up to one and a half units.
        assert 0 < point.allocations[0].base_stock - norm(100 - 110, 20).ppf(level) < 1.5
        assert point.reached


@pytest.fixture(scope="module")
def traced():
    return frontier(PAIR, [0.96, 0.99], validation=4_096, **QUICK)


def test_points_agree_with_evaluate_and_rise_in_cost_and_service(traced):
    for point in traced.points:
        alone = run_evaluate(PAIR, point.plan, settings_of(validation=4_096))
        assert (point.cost, point.service_level) == pytest.approx(
            (alone.cost.total, alone.deployment.service_level)
        )
        assert point.extra_cost == pytest.approx(point.cost - traced.points[0].cost)
    for lower, higher in pairwise(traced.points):
        assert lower.cost < higher.cost
        assert lower.service_level < higher.target <= higher.service_level


def test_no_plan_on_a_grid_gives_the_same_service_for_less(traced):
    grid = product(np.linspace(0, 1, 11), range(0, 90, 10), range(0, 60, 10))
    entries = [(PAIR, plan_of(PAIR, [p, 1 - p, 1], [s, t, 0])) for p, s, t in grid]
    scores = score_plans(entries, validation_sample(PAIR, 0, 4_096))
    for point in traced.points:
        assert point.cost <= 1.002 * min(
            s.cost().total for s in scores if s.service_level >= point.service_level
        )


def test_a_level_out_of_reach_gets_the_best_service_and_says_so():
    found = frontier(newsvendor(max_stock=10), [0.99], **QUICK)
    last = found.points[-1]
    assert not last.reached
    assert last.service_level == pytest.approx(norm(110, 20).sf(100 - 10), abs=0.01)
    assert found.warnings[-1].code == "levels-not-reached"
    assert " 99%" in found.warnings[-1]


def test_default_levels_lie_above_the_cheapest_plan():
    cheapest, *others = frontier(newsvendor(), validation=2_000, **QUICK).points
    assert len(others) >= 3
    assert all(point.target > cheapest.service_level for point in others)


def test_every_bad_level_is_named():
    with pytest.raises(InputError) as caught:
        frontier(PAIR, "0.9,100%,many")
    assert len(caught.value.problems) == 2
