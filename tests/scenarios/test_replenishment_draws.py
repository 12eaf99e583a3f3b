import numpy as np
import pytest
from scipy import stats

from sourceplan import Hazard, InputError, InputWarning, Scenarios, example, sample
from sourceplan.data.limits import UNLIMITED
from sourceplan.data.types.scenarios import align, draws_of, on_horizon
from sourceplan.scenarios.capacity.effective import mean_capacities
from sourceplan.scenarios.sampler import Sampler, draw_row
from sourceplan.scenarios.streams import Stream
from tests.support.chains import pumps

FIRE = {"per_year": 2, "mean_days": 40}


def edited(case, table, index, **changes):
    rows = list(getattr(case, table))
    rows[index] = rows[index].replace(**changes)
    return case.replace(**{table: rows})


def test_nothing_is_drawn_that_does_not_vary():
    drawn = sample(pumps(), 3)
    assert (drawn.months, drawn.lead_time, drawn.demand, drawn.products) == (9 + 3, None, None, ())
    assert (drawn.capacity[[2, 5]] == UNLIMITED).all()
    assert mean_capacities(pumps()).tolist() == [200, 80, UNLIMITED, 60, 9, UNLIMITED]


@pytest.mark.parametrize(("distribution", "cv"), [("gamma", 0.8), ("normal", 0.2)])
@pytest.mark.parametrize("warm_up", [0, 4])
def test_demand_follows_the_season_from_the_first_counted_month(distribution, cv, warm_up):
    case = edited(pumps(warm_up=warm_up), "products", 0, demand_cv=cv, demand_distribution=distribution)
    drawn = sample(case, 8000)
    means = np.array([30, 10, 20, 30, 10, 20, 30][4 - warm_up :])
    assert drawn.products == ("Small", "Large")
    assert drawn.demand[0].mean(axis=1) == pytest.approx(means, rel=4 * cv / 8000**0.5)
    assert drawn.demand[0].std(axis=1) == pytest.approx(means * cv, rel=0.06)
    assert (drawn.demand[1] == 5).all()


@pytest.mark.parametrize("mean", [0.3, 5, 4000, 3e7])
def test_poisson_demand(mean):
    demand = sample(edited(pumps(), "products", 1, demand=mean, demand_distribution="poisson"), 2000).demand[
        1
    ]
    points = stats.poisson.ppf([0.01, 0.2, 0.5, 0.8, 0.99], mean)
    assert (demand == np.rint(demand)).all()
    assert [(demand <= k).mean() for k in points] == pytest.approx(stats.poisson.cdf(points, mean), abs=0.012)


def test_lead_times_are_gamma_and_cut_off_and_move_no_other_draw():
    base = edited(pumps(demand_cv=0.2), "suppliers", 0, capacity_cv=0.9)
    before, drawn = sample(base, 2000), sample(edited(base, "suppliers", 0, lead_time_sd_days=45), 2000)
    days = drawn.lead_time[0].ravel()
    assert days.max() == 6 * 45
    assert stats.kstest(days, stats.expon(scale=45).cdf).statistic < 0.012
    assert abs(np.corrcoef(days, drawn.capacity[0].ravel())[0, 1]) < 0.03
    assert (drawn.lead_time[3] == 20).all()
    assert np.array_equal(drawn.capacity, before.capacity)
    assert np.array_equal(drawn.demand, before.demand)


def test_an_unlimited_source_stops_only_in_a_month_lost_in_full():
    hazards = [Hazard(supplier="Near", **FIRE)]
    _, limited, unlimited, *others = sample(pumps(hazards=hazards), 200).capacity
    assert 0 < (limited == 0).mean() < (limited < 80).mean()
    assert np.array_equal(unlimited, np.where(limited > 0, UNLIMITED, 0))
    assert (others[0] == 60).all()


def test_a_firm_is_struck_on_the_same_days_under_the_thesis_too():
    rows = [row.replace(capacity_mean=50, capacity_cv=0) for row in pumps().suppliers]
    case = pumps(suppliers=rows, rules="thesis", demand=5, product_penalty=9)
    firm = sample(case.replace(hazards=[Hazard(supplier="near", **FIRE)]), 50).capacity
    apart = [Hazard(component=part, supplier="Near", **FIRE) for part in ("Copper", "Bolt")]
    assert firm[1].min() == 0
    assert np.array_equal(firm[1], firm[2])
    assert not np.array_equal(*sample(case.replace(hazards=apart), 50).capacity[1:3])
    with pytest.raises(InputError, match=r"'Neer' is not a supplier in the case\. Did you mean 'Near'"):
        case.replace(hazards=[Hazard(supplier="Neer", **FIRE)])


@pytest.mark.parametrize("struck", [["Motor"], ["Motor", "Large"]])
def test_a_line_is_drawn_once(struck):
    case = pumps(hazards=[Hazard(component=item, supplier="Works", **FIRE) for item in struck])
    line = {"line": "A", "capacity_mean": 60, "capacity_cv": 0.1}
    case = case.replace(suppliers=[r.replace(**line) if r.supplier == "Works" else r for r in case.suppliers])
    drawn = sample(case, 50).capacity
    assert np.array_equal(drawn[3], drawn[4])
    assert np.array_equal(draw_row(case, case.rows[4], Stream(0, "sample"), 50), drawn[4, -3:])
    assert mean_capacities(case)[3:5] == pytest.approx(60 * (1 - 80 / 360))


@pytest.mark.parametrize(
    ("table", "changes"),
    [
        ("products", {"demand_cv": 0.4}),
        ("forecast", {"demand": 15}),
        ("suppliers", {"lead_time_sd_days": 4}),
        ("suppliers", {"lead_time_days": 46}),
        ("suppliers", {"lead_time_days": 100}),
        ("suppliers", {"capacity_mean": 150}),
    ],
)
def test_a_changed_case_is_redrawn_from_the_same_random_numbers(table, changes):
    case = pumps(demand_cv=0.2, hazards=[Hazard(supplier="Works", **FIRE)])
    base, changed = (Sampler(c, Stream(0, "test"), 40) for c in (case, edited(case, table, 0, **changes)))
    before = base.batch(0)
    after = changed.redrawn(0, before, changed.changes_from(base))
    np.testing.assert_equal(draws_of(after), draws_of(changed.batch(0)))
    assert np.array_equal(after.capacity[1:, -3:], before.capacity[1:, -3:])
    assert np.array_equal(after.demand[1, -3:], before.demand[1, -3:])


def test_given_scenarios_are_completed_and_count_the_warm_up():
    case = pumps(warm_up=1)
    names = [(row.component, row.supplier) for row in case.suppliers][::-1]
    values = np.arange(25.0).reshape(5, 5, 1)
    given = Scenarios(names, values, lead_time=values, demand=values[:1], products=["large"])
    case = on_horizon(case, given)
    aligned = align(given, case)
    assert case.months == 4
    assert aligned.capacity[:, 0, 0].tolist() == [20, 15, 10, 5, 0, UNLIMITED]
    assert aligned.lead_time[:, 0, 0].tolist() == [20, 15, 10, 5, 0, 0]
    assert aligned.demand[..., 0].tolist() == [[30, 10, 20, 30, 10], [0, 1, 2, 3, 4]]
    assert align(aligned, case) is aligned
    with pytest.raises(InputError, match="last 5 months and the case 12: 9 of warm-up and 3 that count"):
        align(given, on_horizon(pumps(), given))


def test_the_thesis_says_that_it_uses_no_drawn_demand():
    case = example("e-bike")
    with pytest.warns(InputWarning, match="rules='replenishment'"):
        assert align(sample(case.replace(demand_cv=0.2, warm_up=0), 2), case).demand is None
