import pytest
from scipy.stats import norm

from sourceplan.analysis import ranking
from sourceplan.analysis.effort import Effort
from sourceplan.analysis.whatif import whatif
from sourceplan.data.edits.apply import apply_edits
from sourceplan.data.errors import InputError
from sourceplan.data.types.case import Case
from sourceplan.data.types.schema import Discount, Product
from sourceplan.runtime.progress import silent
from sourceplan.solve.run import run_evaluate
from sourceplan.solve.settings import settings_of
from support.cases import plan_of, plant, random_case, supplier
from support.cautions import codes
from support.chains import source
from support.newsvendor import newsvendor

QUICK = {"method": "search", "replications": 1, "samples": 128, "refine_samples": 256, "validation": 1_024}

# Nothing is random: the best plan buys 60 at 10 and 40 at 12, for 1,080 a month.
CERTAIN = Case(
    demand=100,
    months=3,
    product_penalty=500,
    suppliers=(
        supplier("Frame", "Cheap", 60, 10, region="Delta"),
        supplier("Frame", "Dear", 200, 12),
        supplier("Frame", "Idle", 200, 15),
    ),
)
BEST = plan_of(CERTAIN, [0.6, 0.4, 0, 1], [0] * 4)
SHAKY = Case(
    demand=100,
    months=6,
    suppliers=(
        supplier("Frame", "Cheap", 90, 10, capacity_cv=0.15, mtbf_months=4, mttr_days=8),
        supplier("Frame", "Dear", 150, 12, capacity_cv=0.1),
        supplier("Motor", "Sole", 140, 30, capacity_cv=0.2, yield_=0.9),
        supplier("Motor", "Idle", 140, 60, mtbf_months=9, mttr_days=2),
        plant("Plant", 130, 5, 200),
    ),
)


@pytest.mark.parametrize(
    ("change", "kept", "reoptimized"),
    [
        ("*/Cheap:capacity_mean=80", 0, -20 * 2),
        ("*/Dear:unit_cost*=0.5", -40 * 6, 100 * 6 - 1_080),
        ("Delta:unit_cost=13", 60 * 3, 60 * 2),
        ("demand=50", -540, 500 - 1_080),
    ],
)
def test_changes_to_a_certain_case_agree_with_arithmetic(change, kept, reoptimized):
    found = whatif(CERTAIN, change, **QUICK)
    assert found.base.cost == pytest.approx(1_080, abs=0.01)
    assert found.kept.cost_change == pytest.approx(kept, abs=0.01)
    assert found.reoptimized.cost_change == pytest.approx(reoptimized, abs=0.01)


@pytest.mark.parametrize(
    ("change", "kept", "reoptimized", "broken"),
    [
        ("*/Dear:fixed_cost=100", 100, 100, None),
        ("*/Dear:fixed_cost=150", 150, 40 * 3, None),
        ("*/Dear:min_order=55", 0, 15 * 2, "min_order"),
        ("max_suppliers=1", 0, 60 * 2, "max_suppliers"),
        ("min_suppliers=3", 0, 5 * 3, "min_suppliers"),
        ("*/Idle:discount_min_order=40", 0, -40 * 1, None),
    ],
)
def test_reoptimising_keeps_contracts(change, kept, reoptimized, broken):
    tier = Discount(component="Frame", supplier="Idle", min_order=100, unit_cost=11)
    case = CERTAIN.replace(discounts=[tier]) if "discount" in change else CERTAIN
    found = whatif(case, change, plan=BEST, **QUICK)
    assert (found.kept.cost_change, found.reoptimized.cost_change) == pytest.approx(
        (kept, reoptimized), abs=0.01
    )
    assert [broken in text for text in found.kept.breaches] == [True] * bool(broken)
    assert found.reoptimized.breaches == ()


def test_with_a_least_service_the_reoptimised_plan_holds_it():
    found = whatif(newsvendor(), "*/*:capacity_mean=100", min_service=0.9, **QUICK | {"validation": 20_000})
    assert "below 90%" in found.kept.breaches[0]
    assert found.reoptimized.service_level >= 0.9
    assert 0 < found.reoptimized.allocations[0].base_stock - norm(0, 100 * 20 / 110).ppf(0.9) < 1.5


def test_an_entry_price_must_make_up_for_a_fixed_cost():
    case = apply_edits(CERTAIN, "*/Idle:fixed_cost=40")
    (idle,) = whatif(case, rank=True, only="*/Idle", plan=BEST, **QUICK).entry_prices
    assert idle.price == pytest.approx(12 - 40 / 40, rel=0.005)


def test_a_region_that_is_taken_out_loses_its_orders_until_they_are_moved():
    found = whatif(CERTAIN, without="delta", plan=BEST, **QUICK)
    assert found.kept.cost_change == pytest.approx(60 * (500 - 10))
    assert (found.kept.service_change, found.reoptimized.service_change) == (-1, 0)
    assert found.reoptimized.cost_change == pytest.approx(60 * 2, abs=0.01)


def test_a_limit_that_makes_reoptimising_dearer_is_named():
    found = whatif(CERTAIN, "*/Cheap:max_share=30%", plan=BEST, **QUICK)
    assert (found.kept.cost_change, found.reoptimized.cost_change) == pytest.approx((0, 30 * 2), abs=0.01)
    assert "Frame / Cheap" in found.kept.breaches[0]
    assert found.warnings[0].code == "kept-plan-breach"
    assert "max_share" in found.warnings[0]
    assert found.reoptimized.breaches == ()


def test_the_net_change_leaves_out_what_a_poor_plan_wastes():
    poor = plan_of(CERTAIN, [0, 0, 1, 1], [0] * 4)
    best = whatif(CERTAIN, "*/Cheap:unit_cost=9", plan=poor, **QUICK).reoptimized
    assert (best.cost_change, best.net_cost_change) == pytest.approx((1_020 - 1_500, -60), abs=0.01)


@pytest.mark.parametrize("change", ["*/*:unit_cost*=1", "Motor/Idle:mttr_days*=0.5"])
@pytest.mark.parametrize("plan", [None, plan_of(SHAKY, [0.5, 0.5, 1, 0, 1], [0] * 5)], ids=["solved", "poor"])
def test_a_change_of_nothing_is_worth_exactly_nothing(change, plan):
    found = whatif(SHAKY, change, plan=plan, **QUICK)
    moves = {v for side in (found.kept, found.reoptimized) for name, v in side if "_change" in name}
    assert moves == {0}


def test_both_changes_agree_with_separate_evaluations():
    changes = ["*/Cheap:mttr_days*=0.5", "Motor/*:capacity_cv*=0.5"]
    found, changed = whatif(SHAKY, changes, **QUICK), apply_edits(SHAKY, changes)
    settings = settings_of(validation=QUICK["validation"])
    base = run_evaluate(SHAKY, found.base.plan, settings)
    for side in (found.kept, found.reoptimized):
        alone = run_evaluate(changed, side.plan, settings)
        assert side.cost_change == pytest.approx(alone.cost.total - base.cost.total)
        assert side.service_change == pytest.approx(
            alone.deployment.service_level - base.deployment.service_level
        )
    assert found.kept.plan == found.base.plan
    assert found.reoptimized.cost_change < found.kept.cost_change < found.kept.cost_change_high < 0


@pytest.mark.parametrize("seed", range(4))
def test_reoptimising_costs_no_more_than_keeping_an_allowed_plan(seed):
    """A change of prices moves no limit, so the kept plan is still allowed."""
    change = ["*/S0:unit_cost*=1.5", "*/*:holding_rate*=3"][seed % 2]
    found = whatif(random_case(seed, "balanced"), change, **QUICK | {"refine_samples": 1_024})
    assert found.kept.breaches == found.reoptimized.breaches == ()
    assert found.reoptimized.cost <= found.kept.cost + 2 * found.kept.cost_se + 1e-6


@pytest.mark.parametrize("seed", range(4, 8))
def test_a_reoptimised_plan_keeps_the_ceilings_that_a_change_moves(seed):
    change = ["*/*:mttr_days*=0.5", "*/S0:capacity_mean*=0.7", "demand*=0.8"][seed % 3]
    assert whatif(random_case(seed, "balanced"), change, **QUICK).reoptimized.breaches == ()


def test_the_ranking_and_entry_price_of_a_certain_case():
    found = whatif(CERTAIN, rank=True, plan=BEST, **QUICK)
    worths = [(entry.edit, entry.worth) for entry in found.ranking]
    assert worths[0] == ("Frame/Cheap:capacity_mean*=1.1", pytest.approx(6 * 2, abs=0.01))
    assert [worth for _, worth in worths[1:]] == [0, 0]
    (idle,) = found.entry_prices
    assert idle.supplier == "Idle"
    assert 12 * 0.995 < idle.price < 12
    assert idle.share == pytest.approx(0.4, abs=1e-3)


@pytest.fixture(scope="module")
def ranked():
    return whatif(SHAKY, rank=True, **QUICK)


def test_a_rank_is_what_the_same_change_is_worth_alone(ranked):
    assert {entry.improvement for entry in ranked.ranking} == set(ranking.IMPROVEMENTS)
    for entry in ranked.ranking[: Effort.finalists]:
        alone = whatif(SHAKY, entry.edit, plan=ranked.base.plan, **QUICK).reoptimized
        assert entry.worth == pytest.approx(-alone.net_cost_change, rel=1e-9)
        assert 0 < entry.worth_low < -alone.net_cost_change < entry.worth_high
    assert {entry.worth for entry in ranked.ranking if entry.supplier == "Idle"} == {0}


def test_an_unused_supplier_wins_just_below_its_entry_price_and_not_above(ranked):
    (idle,) = ranked.entry_prices
    below, above = (
        whatif(SHAKY, f"Motor/Idle:unit_cost={idle.price * f}", plan=ranked.base.plan, **QUICK).reoptimized
        for f in (0.98, 1.02)
    )
    assert above.allocations[3].share < 0.01 <= below.allocations[3].share


def test_a_worth_found_on_one_component_is_marked_and_near_the_whole(ranked, monkeypatch):
    monkeypatch.setattr(Effort, "rank_work", 0)
    monkeypatch.setattr(Effort, "fewest_leaders", 0)
    best = whatif(SHAKY, rank=True, only="Motor/Sole", plan=ranked.base.plan, **QUICK).ranking[0]
    whole = next(entry for entry in ranked.ranking if entry.edit == best.edit)
    assert (best.whole_case, whole.whole_case) == (False, True)
    assert best.worth == pytest.approx(whole.worth, rel=0.1)


def test_the_number_of_cores_changes_nothing(ranked):
    one, two = (
        whatif(SHAKY, rank=True, only="*/Cheap", plan=ranked.base.plan, jobs=n, **QUICK) for n in (1, 2)
    )
    assert one.ranking == two.ranking


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing to value"),
        ({"changes": "demand=5", "only": "*/Idle"}, "Add rank=True"),
        ({"rank": True, "cvar_weight": 0.5}, "^cvar_weight: rank=True compares"),
        ({"without": "Delte"}, "^without 'Delte': .* Did you mean 'Delta'"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        whatif(CERTAIN, **options)


def test_fewer_and_shorter_hazards_are_ranked_for_a_supplier_and_for_a_region():
    """Each hazard takes 1 day in 30 of a capacity that just meets demand, and a lost sale nets 50 - 10."""
    rate = {"per_year": 12, "mean_days": 1}
    sole = supplier("Part", "Sole", 300, 10, region="Coast", max_stock=0)
    closed = supplier("Part", "Closed", 0, 10, region="Coast", max_stock=0)
    hazards = [{"component": "Part", "supplier": "Sole", **rate}, {"region": "Coast", **rate}]
    case = Case(demand=300, months=3, product_penalty=50, suppliers=[sole, closed], hazards=hazards)
    found = whatif(case, rank=True, plan=plan_of(case, [1, 0, 1], [0] * 3), **QUICK).ranking
    worths = {entry.edit: entry.worth for entry in found if "hazard" in entry.improvement}
    edits = [f"{who}:{what}*=0.5" for who in ("Part/Sole", "Coast") for what in ("per_year", "mean_days")]
    assert worths == pytest.approx(dict.fromkeys(edits, 0.5 * 10 * 40), rel=0.15)


def test_a_supplier_that_the_solve_left_out_never_wins_at_todays_price():
    case = Case(
        demand=10,
        months=1,
        product_penalty=50,
        suppliers=[supplier("Part", "A", 10, 10), supplier("Part", "B", 10, 9.999)],
    )
    plan, settings = plan_of(case, [1, 0, 1], [0, 0, 0]), settings_of(refine_samples=2, validation=2)
    cuts = [
        ranking.rank_suppliers(case, plan, case.suppliers[1:], settings, (), silent, solved)[1][0].price_cut
        for solved in (None, settings)
    ]
    assert cuts[0] == 0 < cuts[1] <= 0.002


def with_a_slow_backup(days):
    main = source("Part", "Main", 10, capacity_mean=150, mtbf_months=12, mttr_days=20, lead_time_days=days)
    rows = [main, source("Part", "Spare", 10.5, lead_time_days=30)]
    return Case(suppliers=rows, products=[Product(product="Part", demand=100, penalty=40)])


@pytest.mark.parametrize(
    ("days", "changes", "explained"),
    [
        (30, ["lead_time_days=0"], True),
        (0, ["lead_time_days=30"], True),
        (30, ["lead_time_days=0", "unit_cost=10.2"], True),
        (30, ["lead_time_days=0", "unit_cost=5"], False),
        # The price is all that these two pay for, as a source that never fails needs no notice.
        (30, ["lead_time_days=0", "unit_cost=10.2", "mttr_days=0"], False),
        (60, ["lead_time_days=30", "unit_cost=10.2"], False),
    ],
)
def test_a_lead_time_that_pays_as_notice_of_an_outage_is_explained(days, changes, explained):
    case = with_a_slow_backup(days)
    found = whatif(
        case, [f"Part/Main:{change}" for change in changes], plan=plan_of(case, [1, 0], [0, 0]), **QUICK
    )
    assert ("lead-time-is-notice" in codes(found)) == explained


def test_a_source_that_is_taken_out_is_not_warned_of():
    case = with_a_slow_backup(30)
    assert "closed-row" not in codes(
        whatif(case, without="Spare", plan=plan_of(case, [1, 0], [0, 0]), **QUICK)
    )
