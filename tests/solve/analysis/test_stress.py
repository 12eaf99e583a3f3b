import numpy as np
import pytest

from sourceplan.data.case import Case, Discount
from sourceplan.data.errors import InputError
from sourceplan.model.rules import problem_of
from sourceplan.scenarios.capacity.effective import mean_capacities
from sourceplan.solve.optimize import evaluate, stress_test
from support.cases import plan_of, plant, random_case, random_plan, scenarios_of, supplier
from support.reference import run_rules

ROWS = (
    supplier("Frame", "F", 100, 10, holding_rate=0, regions=("Delta",)),
    supplier("Wheel", "W", 200, 3, holding_rate=0, quantity=2, regions=("delta", "Port")),
    supplier("Wheel", "Spare", 200, 9, holding_rate=0, quantity=2, regions=("Hills",)),
    plant("P", 100, 5, 50, holding_rate=0),
)
CASE = Case(demand=10, suppliers=ROWS)
PLAN = plan_of(CASE, [1, 1, 0, 1], [15, 0, 0, 0])


def figures(stress, name):
    (found,) = (exposure for exposure in stress.exposures if exposure.name == name)
    return found.stock_lasts, [
        (each.lost_deployment, each.cost, each.unbuilt_parts) for each in found.outages
    ]


def test_by_hand():
    stress = stress_test(CASE, PLAN)
    # A product lost for want of a frame costs 50, less the frame and the assembly. Its wheels cost 6.
    assert figures(stress, "Frame / F") == (1.5, [(0, 0, 0), (15, 15 * 35, 15 * 6), (45, 45 * 35, 45 * 6)])
    assert figures(stress, "Wheel / W") == (0, [(10 * n, 390 * n, 100 * n) for n in (1, 3, 6)])
    # A plant that is down orders no parts.
    assert figures(stress, "Final Assembly / P") == (0, [(10 * n, 290 * n, 0) for n in (1, 3, 6)])
    assert stress.exposures[0].outages[-1].cost == 390 * 6


def test_a_region_stops_everyone_in_it():
    stress = stress_test(CASE, PLAN, months=[3])
    assert {exposure.region for exposure in stress.exposures} == {None, "Delta", "Port"}
    # With no wheels nothing is built, and only the 15 frames in stock are handed over and wasted.
    assert figures(stress, "Region Delta") == (0, [(30, 30 * (50 - 5 - 6) - 15 * 10, 15 * 10)])
    assert figures(stress, "Region Port") == figures(stress, "Wheel / W")


def test_wasted_parts_cost_the_price_that_is_paid():
    case = CASE.replace(discounts=(Discount(component="Wheel", supplier="W", min_order=20, unit_cost=2),))
    assert figures(stress_test(case, PLAN, [3]), "Frame / F")[1] == [pytest.approx((15, 15 * 35, 15 * 4))]


def test_a_backup_with_a_months_stock_covers_for_good():
    lasts, outages = figures(stress_test(CASE, plan_of(CASE, [1, 1, 0, 1], [0, 0, 20, 0])), "Wheel / W")
    assert (lasts, outages) == (None, [(0, n * 20 * (9 - 3), 0) for n in (1, 3, 6)])


@pytest.mark.parametrize("seed", range(8))
def test_it_agrees_with_the_plain_rules(seed):
    case = random_case(seed)
    network = problem_of(case)
    plan, year = network.plan(random_plan(network, seed)), case.replace(months=12)
    steady = np.tile(mean_capacities(case)[:, None], 12)
    before = run_rules(year, plan, steady)
    names = [(row.component, row.supplier) for row in case.rows]
    for exposure in stress_test(case, plan).exposures:
        for outage in exposure.outages:
            capacity = steady.copy()
            capacity[names.index((exposure.component, exposure.supplier)), : outage.months] = 0
            after = run_rules(year, plan, capacity)
            assert outage.cost == pytest.approx(after.total - before.total, abs=1e-7 * before.total)
            assert outage.lost_deployment == pytest.approx(
                before.deployed - after.deployed, abs=1e-7 * case.demand
            )


def test_given_scenarios_set_the_mean_capacities():
    half_the_frames = scenarios_of(CASE, np.tile([[5], [200], [200], [100]], 12))
    result = evaluate(CASE, plan_of(CASE, [1, 1, 0, 1], [0] * 4), scenarios=half_the_frames)
    assert [lost for lost, *_ in figures(result.stress, "Frame / F")[1]] == [5, 15, 30]


@pytest.mark.parametrize("months", [[], [0], [1.5], [61], "3"])
def test_bad_lengths_are_refused(months):
    with pytest.raises(InputError, match="whole months"):
        stress_test(CASE, PLAN, months)
