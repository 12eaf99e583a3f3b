"""Where the rules, and not the suppliers, make a plan dearer, a warning says so."""

from pathlib import Path

import pytest

import sourceplan as sp
from sourceplan.data.bundled import example_names
from sourceplan.model.rules import problem_of
from sourceplan.solve.side_effects import side_effects
from support.cases import plan_of, plant, supplier
from support.cautions import warning_of
from support.chains import bom, source

SEASON = (0, 0, 0, 300, 300, 300, 0, 0, 0, 0, 0, 0)
FLAT = (100,) * 12


def found(case, shares):
    problem = problem_of(case)
    x = problem.vector(plan_of(case, shares, [50] * len(shares)))
    return {warning.code: warning for warning in side_effects(problem, x)}


def pump(part_days, plant_days, forecast=SEASON, **terms):
    """A pump of one part, with a source for each of these lead times."""
    rows = [source("Part", f"Firm {days}", 10, lead_time_days=days) for days in part_days]
    return sp.Case(
        suppliers=rows + [source("Pump", f"Plant {days}", 1, lead_time_days=days) for days in plant_days],
        products=[sp.Product(product="Pump", **terms or {"penalty": 50})],
        bom=bom("Pump Part 1"),
        forecast=[sp.Forecast(product="Pump", month=n, demand=each) for n, each in enumerate(forecast, 1)],
    )


def test_the_demand_that_the_monthly_step_loses_is_measured():
    # Half of the first month's 300 is ordered a month ahead, and half in that month. Half of that comes late.
    rows = [source("Pump", "Far", 10, lead_time_days=15, capacity_mean=400, mtbf_months=2, mttr_days=9)]
    case = pump([0], [0]).replace(suppliers=rows, bom=[])
    result = sp.evaluate(case, plan_of(case, [1], [200]), validation=128, jobs=1)
    assert f"{75 / 900:.1%} of the demand for 'Pump'" in warning_of(result, "monthly-step")


@pytest.mark.parametrize(
    ("case", "shares", "warned"),
    [
        (pump([30], [16]), [1, 1], True),
        (pump([30], [14]), [1, 1], True),
        (pump([45], [0]), [1, 1], True),
        (pump([30], [16], backorder_cost=5), [1, 1], True),
        (pump([30], [16], penalty=50, demand_cv=0.3), [1, 1], True),
        (pump([30], [16], penalty=50, demand_cv=1.5), [1, 1], False),
        (pump([30], [30]), [1, 1], False),
        (pump([30], [16], FLAT), [1, 1], False),
        (pump([30, 45], [0]), [1, 0, 1], False),
        # This split loses much of the season at any step.
        (pump([0, 45, 90], [0]), [0.5, 0, 0.5, 1], False),
    ],
)
def test_the_monthly_step_is_blamed_only_for_its_own_loss(case, shares, warned):
    assert ("monthly-step" in found(case, shares)) == warned


@pytest.mark.parametrize(
    ("days", "forecast", "shares", "effect"),
    [
        ([0, 90], FLAT, [1, 0], "'Plant 90' keeps 'Pump' from being built to order"),
        ([0, 5], FLAT, [1, 0], "'Plant 5' keeps 'Pump' from being built to order"),
        ([30, 90], SEASON, [1, 0], "'Plant 90' has the parts of 'Pump' bought too early"),
        ([30, 90], FLAT, [1, 0], None),
        ([30, 40], SEASON, [1, 0], None),
        ([0, 90], SEASON, [0.9, 0.1], None),
        ([0, 90], SEASON, [0, 1], None),
    ],
)
def test_a_plant_with_no_share_is_named_where_it_changes_the_rule(days, forecast, shares, effect):
    warning = found(pump([30], days, forecast), [1, *shares]).get("slow-unused-plant")
    assert warning.finding.endswith(f": {effect}.") if effect else warning is None


def test_a_plant_that_can_take_no_order_is_not_blamed():
    case = sp.apply_edits(pump([30], [0, 90], FLAT), "Pump/Plant 90:capacity_mean=0")
    assert found(case, [1, 1, 0]) == {}


def with_a_dear_row(price, quantity=1, **terms):
    rows = [
        supplier("Part", name, 900, cost, quantity=quantity) for name, cost in [("Acme", 10), ("Dear", price)]
    ]
    return sp.Case(suppliers=[*rows, plant("Plant", 130, 5, 100, **terms)], demand=100)


@pytest.mark.parametrize(("quantity", "values"), [(1, "15 to 35"), (4, "45 to 125")])
def test_the_unused_supplier_that_sets_a_products_value_is_named(quantity, values):
    (warning,) = found(with_a_dear_row(30, quantity), [1, 0, 1]).values()
    assert warning.code == "dear-unused-supplier"
    assert f"'Part / Dear' raises it from {values}" in warning


@pytest.mark.parametrize(
    ("case", "shares"),
    [
        (with_a_dear_row(30), [0.9, 0.1, 1]),
        (with_a_dear_row(12), [1, 0, 1]),
        (with_a_dear_row(30, max_stock=0), [1, 0, 1]),
        (with_a_dear_row(30).replace(accounting="published"), [1, 0, 1]),
        (with_a_dear_row(30).replace(rules="replenishment"), [1, 0, 1]),
    ],
)
def test_a_dear_supplier_that_changes_little_is_not_named(case, shares):
    assert found(case, shares) == {}


@pytest.mark.parametrize("name", [*example_names(), "tutorial"])
def test_ordinary_cases_have_no_side_effects_on_their_cheapest_sources(name):
    workbook = Path(__file__).parents[2] / "docs/tutorial/heatpumps.xlsx"
    case = (
        sp.read_case(workbook, columns={"penalty": "Selling price"})
        if name == "tutorial"
        else sp.example(name)
    )
    cheapest = {row.component: row for row in sorted(case.rows, key=lambda row: -row.landed_cost)}
    effects = set(found(case, [float(row in cheapest.values()) for row in case.rows]))
    has_steep_seasons = name in ("purifiers", "blender")
    assert effects == ({"monthly-step"} if has_steep_seasons else set())
