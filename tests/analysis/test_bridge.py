"""The bridge from the user's own plan: by hand, and against the plain rules on random chains."""

from datetime import date

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.analysis.bridge import CAUSES
from sourceplan.data.types.schema import CalendarRow
from support.cases import plan_of, supplier
from support.chains import bom, source
from support.levers import random_levered
from support.today_rules import levered_from_today


@pytest.fixture(autouse=True)
def only_the_two_plans(monkeypatch):
    """Leave out the simple plans and the small changes, which take most of the time."""
    monkeypatch.setattr("sourceplan.analysis.comparisons._simple_plans", lambda *_: [])
    monkeypatch.setattr("sourceplan.analysis.suite._with_small_changes", lambda result, *_: result)
    monkeypatch.setattr("sourceplan.analysis.suite.with_timelines", lambda result, *_: result)


def bridged(case, new, old, **settings):
    return sp.evaluate(case, new, compare=old, analyses=["comparisons"], **{"validation": 2} | settings)


def lines(bridge):
    return {name: getattr(bridge, name) for name in CAUSES}


def motors(far=None, **settings):
    """Ten pumps a month. Far's motor lands at 8 + 2 of duty + 1 of freight, and Near makes only 6, at 14."""
    far = {"duty_rate": 0.25, "freight_per_unit": 1, "regions": ("Asia", "China")} | (far or {})
    return sp.Case(
        suppliers=[
            source("Motor", "Far", 8, holding_rate=0.24, **far),
            source("Motor", "Near", 14, capacity_mean=6, fixed_cost=5),
        ],
        products=[sp.Product(product="Pump", demand=10, penalty=100)],
        bom=bom("Pump Motor 1"),
        **settings,
    )


def motor_plan(far, stock=0, backup=False):
    rows = (("Far", far, stock), ("Near", 1 - far, 0))
    return sp.Plan(
        allocations=[
            sp.Allocation(component="Motor", supplier=name, share=share, base_stock=units, backup=backup)
            for name, share, units in rows
        ]
    )


def test_each_line_is_that_of_a_hand_calculation():
    result = bridged(motors(), motor_plan(1, stock=5), motor_plan(0))
    # Six motors a month move from Near to Far. The other four are for sales that were lost, at 100 less 11.
    monthly = {"price": 6 * 6, "duty": -6 * 2, "freight": -6, "holding": -5 * 11 * 0.02, "fixed": 5}
    expected = {
        name: 12 * each for name, each in (monthly | {"margin": 4 * 89, "rush": 0, "closing": 0}).items()
    }
    bridge = result.bridge
    assert lines(bridge) == pytest.approx(expected)
    assert (bridge.cash, bridge.losses, bridge.tied_up) == pytest.approx((12 * 21.9, 12 * 356, 55))
    assert [(each.name, each.before, each.after) for each in (*bridge.firms, *bridge.regions)] == [
        ("Far", 0, 1320),
        ("Near", 1008, 0),
        ("Asia", 0, 1320),
        ("China", 0, 1320),
        ("", 1008, 0),
    ]
    assert sp.Result.model_validate_json(result.to_json()).bridge == bridge


def test_rerouted_orders_count_as_bought_and_their_premium_as_rush():
    bridge = bridged(motors({"rush_premium": 0.5}), motor_plan(1), motor_plan(0, backup=True)).bridge
    # Far took four motors a month that Near could not, at half as much again.
    assert (bridge.rush, bridge.margin, bridge.price) == pytest.approx((12 * 4 * 5.5, 0, 12 * 36))
    assert bridge.firms[0].before == pytest.approx(12 * 4 * 16.5)


@pytest.mark.parametrize("period", ["month", "week"])
def test_a_dated_duty_is_duty_and_a_dated_price_bears_duty(period):
    terms = {"price_factor": 1.5, "duty_rate": 0.5, "freight_per_unit": 3}
    calendar = [CalendarRow(supplier="Far", from_=date(2027, 7, 1), **terms)]
    case = motors(start=date(2027, 1, 1), calendar=calendar, period=period)
    bridge = bridged(case, motor_plan(1), motor_plan(0.5)).bridge
    # Five motors a month move to Far. From July they cost 12, with 6 of duty and 3 of freight.
    late = 0.5 if period == "month" else (25 + 1 / 7 + 1) / 52
    expected = [60 * (14 - 8 - 4 * late), -60 * (2 + 4 * late), -60 * (1 + 2 * late)]
    assert [bridge.price, bridge.duty, bridge.freight] == pytest.approx(expected)


def test_a_discount_lowers_the_price_and_its_duty():
    case = motors(discounts=[sp.Discount(component="Motor", supplier="Far", min_order=8, unit_cost=6)])
    bridge = bridged(case, motor_plan(1), motor_plan(0.5)).bridge
    assert (bridge.price, bridge.duty) == pytest.approx((12 * (5 * 8 + 5 * 14 - 60), 12 * (5 * 2 - 15)))


def with_terms(case, seed):
    """Add duty, freight, discounts and fixed costs, which the generators draw seldom or never."""
    rng = np.random.default_rng([seed, 3])
    terms = {"duty_rate": [0, 0.2], "freight_per_unit": [0, 3], "fixed_cost": [0, 40], "price_cv": [0, 0.2]}
    rows = [row.replace(**{name: rng.choice(each) for name, each in terms.items()}) for row in case.suppliers]
    tier = {
        "component": rows[0].component,
        "supplier": rows[0].supplier,
        "unit_cost": 0.8 * rows[0].unit_cost,
    }
    return case.replace(suppliers=rows, discounts=[sp.Discount(min_order=1, **tier)] * (seed % 2))


@pytest.mark.parametrize("seed", range(1, 11))
@pytest.mark.parametrize("draw", [random_levered, levered_from_today])
def test_the_lines_add_up_to_the_saving_that_is_scored_apart_from_them(draw, seed):
    case, new = draw(seed)
    case = with_terms(case, seed)
    plain = {"expedite_below": None, "max_order": None, "backup_after": None, "ahead": ()}
    old = sp.Plan(allocations=[row.replace(base_stock=0, backup=False, **plain) for row in new.allocations])
    result = bridged(case, new, old, validation=150)
    saving, error = 12 * result.comparisons.rival.saving.value, 1e-10 * abs(result.cost.total)
    assert abs(saving) > 1e3 * error
    assert sum(lines(result.bridge).values()) == pytest.approx(saving, abs=error)
    assert result.bridge.cash + result.bridge.losses == pytest.approx(result.bridge.total, abs=error)


def test_there_is_none_without_a_plan_of_the_users_or_under_the_thesiss_rules(monkeypatch):
    case = sp.Case(demand=10, months=1, product_penalty=90, suppliers=[supplier("Part", "A", 10, 10)])
    assert bridged(case, plan_of(case, [1, 1], [0, 0]), plan_of(case, [1, 1], [3, 0])).bridge is None
    monkeypatch.undo()
    assert bridged(motors(months=1), motor_plan(1), None).bridge is None
