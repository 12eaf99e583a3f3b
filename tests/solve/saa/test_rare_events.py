from functools import partial

import numpy as np
import pytest
from scipy.stats import binom

import sourceplan as sp
from sourceplan.model.rules import problem_of
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.scoring.batches import validation_sample
from sourceplan.solve.scoring.scorer import score_plans
from support.bounds import stratified_sample
from support.cases import plan_of, supplier
from support.cautions import warning_of
from support.claims import count_claims
from support.newsvendor import newsvendor
from support.quake import least_quake_cost, quake, quake_cost

QUICK = {"samples": 12, "replications": 4, "validation": 4096, "refine_samples": 1024}
ALONE = {"analyses": False, "jobs": 1}


def stocked(case, stock):
    return plan_of(case, [1, 1], [stock, 0])


def test_a_hazard_once_in_five_thousand_years_is_stocked_for():
    """No stock costs 1,167 a month, and a month's stock 1,020."""
    case = quake(5_000, 1, mean_days=60)
    assert (quake_cost(case, 0), quake_cost(case, 100)) == pytest.approx((1_166.6, 1_020), abs=0.1)
    result = sp.optimize(case, **QUICK, **ALONE)
    assert result.rows[0].base_stock == pytest.approx(100, abs=1)
    assert result.bound.proven and result.bound.gap < 0.01


def test_samples_that_all_miss_a_cheaper_scenario_still_give_a_proof():
    """With stock for the whole horizon, a stoppage only saves holding. No sample of this seed has one."""
    case = quake(50, 2)
    result = sp.optimize(case, seed=6, **QUICK, **ALONE)
    assert min(each.bound for each in result.replications) > result.bound.upper
    assert result.bound.proven and result.bound.gap < 0.01
    assert result.bound.value <= least_quake_cost(case)


@pytest.mark.slow
@pytest.mark.parametrize("years", [50, 5_000])
def test_the_claim_is_true_and_useful_under_a_rare_hazard(years):
    case, seeds = quake(years, 4), 20
    counts = count_claims(case, partial(quake_cost, case), least_quake_cost(case), range(seeds), **QUICK)
    assert counts["false"] <= binom.isf(0.01, seeds, 0.05)
    assert counts["useful"] >= binom.ppf(0.01, seeds, 0.9)


def test_a_stratified_sample_of_weighted_scenarios_is_unbiased():
    case = quake(1, 4)
    problem = problem_of(case)
    pilot, other = (problem.vector(stocked(case, stock)) for stock in (200, 80))
    samples = [stratified_sample(case, problem, Stream(0, "test", m), 12, pilot) for m in range(60)]
    costs = [problem.objective(sample, other) for sample in samples]
    assert np.mean(costs) == pytest.approx(quake_cost(case, 80), abs=4 * np.std(costs) / np.sqrt(60))


@pytest.mark.parametrize("years", [500, 50_000, 40, 2])
def test_versions_of_a_rare_hazard_are_paired_and_right(years):
    base, other = quake(500, 4), quake(years, 4)
    entries = [(case, stocked(case, 50)) for case in (base, other)]
    change = score_plans(entries, validation_sample(base, 0, 20_000))[1].change(0)
    exact = quake_cost(other, 50) - quake_cost(base, 50)
    assert change.value == pytest.approx(exact, abs=change.high - change.low)
    assert change.high - change.low <= 0.35 * abs(exact)


def test_weighted_scores_are_right_and_do_not_depend_on_jobs():
    case = quake(500, 4)
    one, two = (sp.evaluate(case, stocked(case, 0), validation=5_000, jobs=jobs) for jobs in (1, 2))
    assert (one.cost, one.risk) == (two.cost, two.risk)
    assert one.cost.total == pytest.approx(quake_cost(case, 0), abs=3 * one.cost.total_se)
    assert one.risk.cost.mean == pytest.approx(one.cost.total)
    assert one.risk.cost.percentiles["99"] == pytest.approx(1_000)
    assert one.risk.cost.cvar == pytest.approx(1_000 + (one.cost.total - 1_000) / 0.05)
    assert sum(one.risk.cost.histogram.counts) == 4 * 5_000
    assert one.deployment.service_level == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_tail_that_cannot_be_drawn_on_purpose_is_not_called_proven(seed):
    """The best stock covers all but one month in a million, and capacity's own variation gets no weights."""
    result = sp.optimize(newsvendor().replace(product_penalty=5e6), seed=seed, **QUICK, **ALONE)
    assert not result.bound.proven
    assert "4,096" in warning_of(result, "thin-tail")


def test_a_rare_failure_that_is_not_poisson_is_not_called_proven():
    row = supplier("Part", "Sole", 100, 10, mtbf_months=60_000, mttr_days=60, failure_distribution="weibull")
    result = sp.optimize(
        sp.Case(demand=100, months=1, product_penalty=50_000, suppliers=[row]), **QUICK, **ALONE
    )
    assert not result.bound.proven
    assert "Part / Sole" in warning_of(result, "rare-failures")
