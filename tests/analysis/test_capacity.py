import pytest
from scipy import stats

from sourceplan.analysis.capacity import capacity
from sourceplan.data.errors import InputError
from sourceplan.data.types.case import Case
from sourceplan.data.types.schema import Hazard
from sourceplan.solve.run import run_evaluate
from sourceplan.solve.settings import settings_of
from support.cases import hazard, plan_of, supplier


def alone(row, **more):
    return Case(demand=25, product_penalty=90, suppliers=[row], **more)


def ordered(case, stock=0, **options):
    return capacity(case, plan=plan_of(case, [1, 1], [stock, 0]), **options).suppliers[0]


@pytest.mark.parametrize(
    ("cv", "spread"), [(0.1, stats.norm(100, 10)), (0.5, stats.gamma(4, scale=25))], ids=["normal", "gamma"]
)
@pytest.mark.parametrize("level", [0.9, 0.99])
def test_the_promise_is_a_quantile_and_the_contract_scales_it_to_the_order(cv, spread, level):
    found = ordered(alone(supplier("Wheel", "Acme", 100, 10, capacity_cv=cv, quantity=2)), service=level)
    assert found.largest_order == pytest.approx(spread.ppf(1 - level), rel=0.015)
    assert found.order == 50
    assert found.fill_rate == pytest.approx(spread.sf(50), abs=0.003)
    assert found.nominal_needed == pytest.approx(50 * 100 / spread.ppf(1 - level), rel=0.015)


def test_the_losses_follow_the_closed_form():
    row = supplier("Frame", "Acme", 200, 10, mtbf_months=3, mttr_days=9, yield_=0.9)
    (found,) = capacity(alone(row, hazards=[hazard(row, 1.2, 15)]), validation=100).suppliers
    parts = (found.lost_to_failures, found.lost_to_hazards, found.lost_to_yield, found.effective)
    assert parts == pytest.approx((20, 10, 17, 153))


def test_a_regional_hazard_takes_its_severity_from_those_in_the_region():
    rows = [supplier("Frame", name, 200, 10, region=name) for name in ("Delta", "Hills")]
    flood = Hazard(region="Delta", per_year=0.6, mean_days=60, severity=0.4, duration_distribution="fixed")
    case = Case(demand=25, product_penalty=90, suppliers=rows, hazards=[flood])
    delta, hills = capacity(case, 0.98, validation=2_000).suppliers
    # A tenth of the days are flooded, and in more than 2% of months all of them are.
    assert (delta.lost_to_hazards, delta.largest_order) == pytest.approx((200 * 0.1 * 0.4, 200 * 0.6))
    assert (hills.lost_to_hazards, hills.largest_order) == (0, 200)


@pytest.mark.parametrize(("stock", "field"), [(0, "nominal_needed"), (8, "nominal_needed_with_stock")])
def test_a_supplier_with_the_capacity_needed_just_reaches_the_level_in_evaluate(stock, field):
    row = supplier("Frame", "Acme", 26, 10, capacity_cv=0.3, mtbf_months=4, mttr_days=3, yield_=0.8)
    needed = getattr(ordered(alone(row), stock, validation=4_000), field)

    def service(nominal):
        case = alone(row.replace(capacity_mean=nominal))
        plan = plan_of(case, [1, 1], [stock, 0])
        return run_evaluate(case, plan, settings_of(validation=4_000)).rows[0].service_level

    assert service(0.97 * needed) < 0.95 <= service(needed)


@pytest.mark.parametrize("good", [1, 0.9])
def test_no_capacity_is_enough_for_one_that_stands_still_too_often(good):
    row = supplier("Frame", "Acme", 100, 10, yield_=good)
    found = ordered(alone(row, hazards=[hazard(row, 1, 120)]), 5, validation=1_000)
    assert (found.largest_order, found.nominal_needed, found.nominal_needed_with_stock) == (0, None, None)


def test_one_supplier_has_the_figures_that_it_has_in_the_whole_list():
    rows = [supplier("Frame", name, 100, 10, capacity_cv=0.2) for name in ("Acme", "Bolt")]
    case = Case(demand=25, product_penalty=90, suppliers=rows)
    whole, one = (capacity(case, only=only, validation=500) for only in (None, "*/bolt"))
    assert one.suppliers == whole.suppliers[1:]
    assert list(whole.to_frame().columns)[-1] == "largest_order"


def test_a_level_beyond_the_sample_is_warned_about():
    found = capacity(alone(supplier("Frame", "Acme", 100, 10)), "99.99%", validation=100)
    assert found.warnings[0].code == "too-few-short-months"


@pytest.mark.parametrize("level", [0, 1, 95, "high", float("nan")])
def test_a_level_that_is_no_fraction_is_refused(level):
    with pytest.raises(InputError, match=r"service: .* Write a fraction"):
        capacity(alone(supplier("Frame", "Acme", 100, 10)), level)
