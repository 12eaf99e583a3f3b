import numpy as np
import pytest

import sourceplan as sp
from sourceplan.data.types.case import Case
from sourceplan.model.outcome import COST, SERVICE
from sourceplan.scenarios.sampler import Sampler
from sourceplan.solve.effort import Scoring
from sourceplan.solve.run import run_evaluate
from sourceplan.solve.scoring.batches import validation_sample
from sourceplan.solve.scoring.scorer import score_plans
from sourceplan.solve.settings import settings_of
from support.cases import hazard, plan_of, scenarios_of, supplier
from support.chains import pumps

A = supplier("Part", "A", 12, 10, capacity_cv=0.3, mtbf_months=4, mttr_days=9)
B = supplier("Part", "B", 9, 14, capacity_cv=0.1)
CASE = Case(demand=10, months=6, product_penalty=90, suppliers=(A, B))
PLAN = plan_of(CASE, [0.6, 0.4, 1], [2, 1, 0])


def test_identical_inputs_differ_by_exactly_zero():
    first, same = score_plans([(CASE, PLAN), (CASE.replace(), PLAN)], validation_sample(CASE, 0, 2500))
    assert set(same.change(COST).model_dump().values()) == {0}
    assert set(same.change(SERVICE).model_dump().values()) == {0}
    assert same.performance() == first.performance()


@pytest.mark.parametrize(
    "change",
    [
        {"suppliers": (A.replace(mttr_days=3), B)},
        {"suppliers": (A.replace(unit_cost=20), B)},
        {"hazards": (hazard(B, 2, 20),)},
        {"failure_model": "ageing"},
        {"demand": 12},
    ],
)
def test_a_change_agrees_with_two_separate_evaluations(change):
    changed = CASE.replace(**change)
    before, after = (run_evaluate(c, PLAN, settings_of(validation=2500, seed=3)) for c in (CASE, changed))
    _, found = score_plans([(CASE, PLAN), (changed, PLAN)], validation_sample(CASE, 3, 2500))
    assert (found.cost().total, found.cost().total_se) == pytest.approx(
        (after.cost.total, after.cost.total_se)
    )
    assert found.change(COST).value == pytest.approx(after.cost.total - before.cost.total)
    gain = after.deployment.service_level - before.deployment.service_level
    assert found.change(SERVICE).value == pytest.approx(gain, abs=1e-12)


def test_the_interval_by_hand():
    case = CASE.replace(months=1)
    given = scenarios_of(case, [[[10, 10, 0]], [[10, 10, 10]], [[10, 10, 10]]])
    only_b, only_a = plan_of(case, [0, 1, 1], [0] * 3), plan_of(case, [1, 0, 1], [0] * 3)
    first, found = score_plans([(case, only_b), (case, only_a)], given)
    # The differences are -40, -40 and 760: a standard error of 800 / 3, and t(2) is 4.30265.
    assert found.change(COST).value == pytest.approx(680 / 3)
    assert found.change(COST).high == pytest.approx(680 / 3 + 4.30265 * 800 / 3, rel=1e-5)
    assert (found.performance().cvar, first.performance().cvar) == (900, 140)


def test_the_streamed_cvar_is_that_of_the_first_scenarios(monkeypatch):
    monkeypatch.setattr(Scoring, "RISK_PERIODS", 6 * 1500)
    seen = []
    source = validation_sample(CASE, 0, 4000)
    (found,) = score_plans([(CASE, PLAN)], source, watch=lambda cost, *_: seen.append(cost))
    costs = np.sort(np.hstack(seen), axis=None)
    assert len(costs) == 9000
    assert found.performance().cvar == pytest.approx(costs[-450:].mean())


def test_cases_with_other_suppliers_are_refused():
    with pytest.raises(ValueError, match="same suppliers"):
        score_plans([(CASE.replace(suppliers=(B, A)), PLAN)], validation_sample(CASE, 0, 10))


def test_a_cache_draws_a_cases_scenarios_once_and_changes_no_figure(monkeypatch):
    case = pumps()
    dearer = case.replace(
        suppliers=[row.replace(capacity_cv=0.3) for row in case.suppliers[:2]] + [*case.suppliers[2:]]
    )
    plans = [plan_of(case, [0.7, 0.3, 1, 1, 1, 1], [stock] * 6) for stock in (0, 20)]
    tries = [(case, plans[0], 1), (case, plans[1], 1), (case, plans[1], 2), (dearer, plans[1], 2)]
    draws, batch = [], Sampler.batch
    monkeypatch.setattr(Sampler, "batch", lambda self, index: draws.append(index) or batch(self, index))

    def figures(case, plan, seed):
        draws.clear()
        result = sp.evaluate(case, plan, validation=100, seed=seed, analyses=["risk"])
        assert (result.comparisons, result.stress) == (None, None)
        return (result.cost, result.risk, result.rows), bool(draws)

    plain = [figures(*each)[0] for each in tries]
    with sp.ScenarioCache():
        assert [figures(*each) for each in tries] == list(zip(plain, [True, False, True, True], strict=True))
