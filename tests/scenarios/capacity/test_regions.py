"""Hazards that strike a whole region, and hazards that take only part of the capacity."""

import numpy as np
import pytest
from scipy import stats

from sourceplan.api.planning import optimize
from sourceplan.data.types.case import Case
from sourceplan.data.types.schema import Hazard
from sourceplan.scenarios.capacity.effective import mean_capacities
from sourceplan.scenarios.sampler import sample
from support.capacities import UNLIKELY, alone, assert_mean, capacities
from support.cases import supplier

FLOOD = Hazard(region="Delta", category="flood", per_year=1, mean_days=25)


def case_of(regions, hazards, model="poisson", **fields):
    rows = [
        supplier(f"C{n % 2}", f"S{n}", 100, 1, regions=names, **fields) for n, names in enumerate(regions)
    ]
    return Case(demand=1, product_penalty=9, failure_model=model, suppliers=rows, hazards=hazards)


@pytest.mark.parametrize("model", ["poisson", "ageing"])
@pytest.mark.parametrize("severity", [1, 0.4])
def test_everyone_in_the_region_loses_the_same_days_and_nobody_else_does(model, severity):
    hazards = [FLOOD.replace(severity=severity), FLOOD.replace(region="Hills")]
    case = case_of(["Delta", "DELTA; Coast", "Coast", "Hills"], hazards, model)
    one, other, spared, elsewhere = sample(case, 4096).capacity[:4]
    np.testing.assert_array_equal(one, other)
    assert one.min() == pytest.approx(100 * (1 - severity))
    assert (spared == 100).all()
    assert abs(np.corrcoef(one.mean(axis=0), elsewhere.mean(axis=0))[0, 1]) < 4 / np.sqrt(4096)


@pytest.mark.parametrize("model", ["poisson", "ageing"])
@pytest.mark.parametrize("severity", [1, 0.4])
def test_a_suppliers_own_distribution_is_that_of_an_equal_independent_hazard(model, severity):
    flood, fields = FLOOD.replace(severity=severity), {"capacity_cv": 0.1, "mtbf_months": 4, "mttr_days": 9}
    shared = case_of(["Delta"] * 2, [flood], model, **fields)
    own = [flood.replace(region="", component=r.component, supplier=r.supplier) for r in shared.suppliers]
    apart = shared.replace(hazards=own)
    together, separately = sample(shared, 20_480).capacity, sample(apart, 20_480, seed=1).capacity
    np.testing.assert_allclose(mean_capacities(shared), mean_capacities(apart))
    for statistic in (lambda x: x[0], lambda x: x.mean(axis=0), lambda x: x.min(axis=0)):
        assert stats.ks_2samp(statistic(together[0]), statistic(separately[0])).pvalue > UNLIKELY
    assert np.corrcoef(together[0, 0], together[1, 0])[0, 1] > 0.04
    assert abs(np.corrcoef(separately[0, 0], separately[1, 0])[0, 1]) < 4 / np.sqrt(20_480)


def test_a_regions_draws_do_not_depend_on_who_else_is_there():
    before = sample(case_of(["Delta"], [FLOOD]), 500).capacity[0]
    crowded = case_of(["Delta", "Delta; Hills"], [FLOOD.replace(region="Hills"), FLOOD])
    np.testing.assert_array_equal(sample(crowded, 500).capacity[0], before)


def test_a_mild_hazard_lasts_as_long_as_a_full_one():
    full, mild = (capacities(alone([(0.5, 90)], hazard_fields={"severity": s}), 1024) for s in (1, 0.25))
    np.testing.assert_allclose(100 - mild, 0.25 * (100 - full), atol=1e-9)


def test_the_mean_counts_every_region_and_severity():
    hazards = [FLOOD, Hazard(region="Coast", per_year=2, mean_days=36, severity=0.5)]
    case = case_of(["Delta; Coast"], hazards, mtbf_months=5, mttr_days=15)
    mean = 100 * (1 - 0.1 - 25 / 360) * (1 - 0.5 * 0.2)
    assert mean_capacities(case)[0] == pytest.approx(mean)
    assert_mean(capacities(case), mean)


def test_a_shared_hazard_moves_stock_out_of_the_region():
    """Apart, the reserve need cover half the demand at a time; together, all of it."""
    cheap = [supplier("Part", name, 150, 10, regions="Delta", max_stock=0) for name in "AB"]
    rows, flood = [*cheap, supplier("Part", "Far", 150, 12)], FLOOD.replace(per_year=0.3)
    shared = Case(demand=100, product_penalty=300, suppliers=rows, hazards=[flood])
    apart = shared.replace(
        hazards=[flood.replace(region="", component="Part", supplier=name) for name in "AB"]
    )
    hedged, split = (
        optimize(case, method="search", replications=2, validation=4096, jobs=1).rows
        for case in (shared, apart)
    )
    assert min(split[0].share, split[1].share) > 0.3
    assert hedged[2].base_stock > 1.3 * split[2].base_stock
