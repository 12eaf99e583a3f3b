import math

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.drawing import draw_sample, stakes_of
from sourceplan.model.rules import problem_of
from sourceplan.scenarios.capacity.effective import mean_capacities
from sourceplan.scenarios.capacity.importance import importance_of
from sourceplan.scenarios.sampler import Sampler
from sourceplan.scenarios.streams import Stream
from support.cases import hazard, supplier
from support.quake import quake


def batches(case, count, stakes=5_000):
    sampler = Sampler(case, Stream(0, "test"), count, importance_of([case], stakes))
    return [sampler.batch(n) for n in sampler.batches]


def many_hazards(count, per_year=0.02):
    rows = [supplier("Part", f"S{n}", 100, 10) for n in range(count)]
    hazards = [hazard(row, per_year / (1 + n % 7), 30) for n, row in enumerate(rows)]
    return sp.Case(demand=100, months=12, product_penalty=50_000, suppliers=rows, hazards=hazards)


@pytest.mark.parametrize("name", ["e-bike", "contracts", "thesis-1", "thesis-2"])
def test_a_case_with_nothing_rare_is_drawn_plainly(name):
    case = sp.example(name)
    assert importance_of([case], stakes_of(problem_of(case))) is None


def test_scenarios_for_the_user_are_never_weighted():
    assert sp.sample(quake(5_000, 12), 10).weight is None


@pytest.mark.parametrize("hazards", [1, 30, 600])
@pytest.mark.parametrize("count", [1, 2, 7, 1024])
def test_weights_add_up_to_one_and_stay_small_however_many_hazards(hazards, count):
    _, weights = importance_of([many_hazards(hazards)], 5_000).batch(Stream(0, "test"), 0, count)
    assert weights.sum() == pytest.approx(1, abs=1e-12)
    assert 0 < weights.min() <= weights.max() < 4 / count


@pytest.mark.parametrize(
    "case",
    [
        quake(5_000, 1, mean_days=60),
        quake(50, 12),
        quake(0.5, 3),
        quake(500, 6).replace(failure_model="ageing"),
        many_hazards(40),
    ],
    ids=["reaching in", "rare", "common with a rare tail", "ageing", "many"],
)
def test_the_weighted_loss_of_capacity_is_the_exact_mean(case):
    exact, drawn = (100 - mean_capacities(case)[:-1]).sum(), batches(case, 20 * 1024)
    lost = [(100 - batch.capacity[:-1]).sum(axis=0).mean(axis=0) @ batch.weight for batch in drawn]
    error = np.std(lost, ddof=1) / math.sqrt(len(lost))
    assert error < 0.03 * exact
    assert np.mean(lost) == pytest.approx(exact, abs=4 * error)


def test_a_sample_too_small_for_the_bands_is_still_unbiased():
    """The chance that a one-month horizon sees a stoppage begin is known, whatever the lengths."""
    case = quake(3, 1).replace(failure_model="ageing")
    importance = importance_of([case], 5_000)
    struck = []
    for n in range(2_000):
        rare, weights = importance.batch(Stream(0, "test"), n, 3)
        struck.append(weights[np.unique(next(iter(rare.values())).scenario)].sum())
    assert np.mean(struck) == pytest.approx(-math.expm1(-1 / 36), rel=1e-9)


def test_a_region_s_rare_hazard_strikes_its_suppliers_together():
    rows = [supplier("Part", name, 100, 10, region="Delta") for name in "AB"]
    flood = sp.Hazard(region="Delta", category="Flood", per_year=0.001, mean_days=40)
    (batch,) = batches(sp.Case(demand=100, product_penalty=50, suppliers=rows, hazards=[flood]), 256, 5)
    assert (batch.capacity[0] < 100).any(axis=0).sum() > 20
    assert np.array_equal(batch.capacity[0], batch.capacity[1])


def test_thinning_a_sample_keeps_its_rare_scenarios():
    case = quake(5_000, 12)
    thinned = draw_sample(case, problem_of(case), Stream(0, "test"), 2048).thinned(128)
    assert thinned.weights.sum() == pytest.approx(1)
    assert (thinned.capacity < 100).any(axis=(0, 1, 2)).sum() > 5
