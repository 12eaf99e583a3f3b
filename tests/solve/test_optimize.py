import json

import numpy as np
import pytest

from sourceplan.analysis.suite import with_analyses
from sourceplan.api.planning import evaluate, optimize
from sourceplan.data.errors import InputError
from sourceplan.data.types.case import Case
from sourceplan.data.types.schema import Discount
from sourceplan.model.cvar import cvar
from sourceplan.results.result import read_result
from support.cases import hand_check, plan_of, plant, random_case, scenarios_of, supplier

A = supplier("Part", "A", 6, 10, capacity_cv=0.15)
B = supplier("Part", "B", 9, 14, capacity_cv=0.1)
C = supplier("Part", "C", 20, 30)
CASE = Case(demand=10, months=4, product_penalty=90, suppliers=(B, A, C))
PLAN = plan_of(CASE, [0.5, 0.5, 0, 1], [2, 1, 0, 0])
QUICK = {"method": "search", "samples": 64, "replications": 2, "refine": False, "validation": 300, "jobs": 1}


def shares(result, kind):
    (other,) = (other for other in result.comparisons.others if other.kind == kind)
    return {row.supplier: row.share for row in other.allocations if row.component == "Part"}


def test_risk_by_hand():
    """A month costs 100 in full, and 80 more for each product that is lost."""
    case = Case(demand=10, months=2, product_penalty=90, suppliers=(supplier("Part", "A", 10, 10),))
    capacity = np.full((2, 2, 10), 10.0)
    capacity[0, :, 0], capacity[0, 1, 1] = (0, 5), 8
    found = evaluate(
        case, plan_of(case, [1, 1], [0, 0]), scenarios=scenarios_of(case, capacity), aspiration=260
    ).risk
    # The months cost 900, 500, 260 and seventeen times 100; the scenarios 1400, 360 and eight times 200.
    assert (found.cost.mean, found.cost.cvar, found.cost.percentiles["95"]) == (168, 900, 500)
    assert (found.deployment.cvar, found.deployment.percentiles["50"]) == (0, 10)
    assert found.exceedance == 0.1
    assert (found.horizon.aspiration, found.horizon.exceedance) == (520, 0.1)
    assert (found.horizon.cost.worst, found.horizon.deployment.worst) == (1400, 5)
    assert (sum(found.cost.histogram.counts), found.cost.histogram.counts[0]) == (20, 17)


def test_cvar_counts_the_last_value_in_part():
    assert cvar(np.arange(30.0), np.full(30, 1 / 30), 0.95) == pytest.approx((29 + 28 / 2) / 1.5)


def test_exceedance_agrees_with_the_normal_distribution():
    case = Case(demand=10, product_penalty=90, suppliers=(supplier("Part", "A", 10, 10, capacity_cv=0.1),))
    found = evaluate(case, plan_of(case, [1, 1], [0, 0]), aspiration=180, validation=5000).risk
    assert found.exceedance == pytest.approx(0.158655, abs=4 * np.sqrt(0.16 * 0.84 / 60_000))


def test_the_simple_rules_by_hand():
    result = evaluate(CASE, PLAN, validation=200)
    assert shares(result, "cheapest") == {"A": 1}
    assert shares(result, "equal") == pytest.approx(dict.fromkeys("ABC", 1 / 3))
    assert shares(result, "mean_capacity") == pytest.approx({"A": 0.6, "B": 0.4}, abs=1e-6)
    assert [bool(other.breaks) for other in result.comparisons.others] == [True, False, False, True, False]


def test_the_simple_rules_under_contracts():
    """The whole order costs 100 + 25 at A, 10 * 12 at B and 300 at C."""
    case = CASE.replace(
        suppliers=(B, A.replace(fixed_cost=25), C.replace(min_order=4)),
        discounts=(Discount(component="Part", supplier="B", min_order=8, unit_cost=12),),
        min_suppliers=2,
        max_suppliers=2,
    )
    result = evaluate(case, PLAN, validation=200)
    cheapest, equal, certain, *_ = (" ".join(other.breaks) for other in result.comparisons.others)
    assert shares(result, "cheapest") == {"B": 1}
    assert "min_suppliers is 2" in cheapest
    assert "min_order of 4" in equal
    assert "max_suppliers is 2" in equal
    # At a discount price of 12, 8 from B and 2 from A cost 141, as do 4 from B and 6 from A.
    for price, best in ((11.5, {"A": 0.2, "B": 0.8}), (12.5, {"A": 0.6, "B": 0.4})):
        changed = case.replace(discounts=(case.discounts[0].replace(unit_cost=price),))
        assert shares(evaluate(changed, PLAN, validation=2), "mean_capacity") == pytest.approx(best, abs=1e-6)
    assert certain == ""


def test_a_supplier_with_no_capacity_is_in_no_simple_rule():
    case = CASE.replace(suppliers=(B, A.replace(capacity_mean=0), C))
    result = evaluate(case, PLAN, validation=50)
    assert (shares(result, "cheapest"), shares(result, "equal")) == ({"B": 1}, {"B": 0.5, "C": 0.5})


@pytest.mark.parametrize("seed", range(6))
def test_comparisons_agree_with_separate_evaluations(seed):
    case = random_case(seed)
    result = optimize(case, seed=seed, **QUICK)
    assert result.risk.cost.mean == pytest.approx(result.cost.total)
    for other in result.comparisons.others:
        alone = evaluate(case, other.plan, validation=300, seed=seed, analyses=False)
        assert other.saving.value == pytest.approx(
            alone.cost.total - result.cost.total, abs=1e-9 * other.cost
        )
        gain = result.deployment.service_level - alone.deployment.service_level
        assert other.service_gain.value == pytest.approx(gain, abs=1e-12)
        assert other.service_gain.low <= other.service_gain.value <= other.service_gain.high


def test_a_plan_saves_exactly_nothing_against_itself():
    same, *_ = evaluate(CASE, PLAN, compare=PLAN.to_frame(), validation=200).comparisons.others
    assert (same.kind, same.saving.low, same.saving.value, same.saving.high) == ("given", 0, 0, 0)


def test_analyses_can_be_added_later():
    bare = evaluate(CASE, PLAN, validation=200, seed=4, analyses=False)
    assert bare.stress is None
    assert with_analyses(bare).risk == evaluate(CASE, PLAN, validation=200, seed=4).risk


@pytest.mark.parametrize("aspiration", [-1, float("nan"), float("inf"), "much"])
def test_a_bad_aspiration_is_refused_before_the_solve(aspiration):
    with pytest.raises(InputError, match="aspiration"):
        optimize(CASE, aspiration=aspiration, workers=None)


def test_replications_go_to_the_given_workers():
    seen = []

    def workers(function, jobs):
        seen.extend(jobs)
        return map(function, jobs)

    optimize(CASE, workers=workers, **QUICK)
    assert len(seen) == 2


def free_case():
    case = Case(demand=1, months=1, suppliers=(supplier("Part", "A", 0, 0), plant("P", 0, 0, 0)))
    return evaluate(case, plan_of(case, [1, 1], [0, 0]), validation=2)


def one_scenario():
    case, plan, scenario = hand_check()
    return evaluate(case, plan, scenarios=scenario, aspiration=0)


@pytest.mark.parametrize("make", [free_case, one_scenario, lambda: optimize(CASE, compare=PLAN, **QUICK)])
def test_a_result_is_strict_json_and_reads_back_whole(make, tmp_path):
    result = make()
    (tmp_path / "result.json").write_text(result.to_json())
    assert json.loads(result.to_json(), parse_constant=pytest.fail)["format"] == 1
    assert read_result(tmp_path) == result
    for part in (result, result.risk, result.comparisons, result.stress):
        html = part._repr_html_()
        assert "<table" in html
        assert not any(f">{blank}<" in html for blank in ("nan", "NaN", "None", "&lt;NA&gt;"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "cannot be read"),
        ("{", "damaged"),
        ("[]", "damaged"),
        ('{"format": 1}', "damaged"),
        ('{"format": 2}', "newer"),
    ],
)
def test_a_bad_result_file_gets_one_plain_error(text, message, tmp_path):
    if text is not None:
        (tmp_path / "result.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_result(tmp_path)


@pytest.mark.parametrize(("months", "samples", "remedy"), [(12, 50_000, "samples"), (1_200, None, "months")])
def test_a_long_wait_is_announced_before_any_work(months, samples, remedy):
    def stop(step, done, total):
        raise InterruptedError(step)

    with pytest.raises(InterruptedError, match=f"expect a long wait or lower {remedy}"):
        optimize(CASE.replace(months=months), samples=samples, progress=stop)
