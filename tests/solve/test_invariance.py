"""Another unit of money or of an item, or a row that can deliver nothing, changes no plan, cost or bound.

An optimum can be flat, so that a rounding error leads the search to another plan that is as good. Scaling by a
power of two rounds nothing, and there the plan itself is held. Otherwise only its cost and each sample's bound are.
"""

from functools import cache
from itertools import count, islice

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.solve.run import run_evaluate, run_solve
from sourceplan.solve.settings import settings_of
from support import cases, replenishment_rules

USUAL = settings_of(samples=4, replications=2, refine_samples=128, validation=256, jobs=1)
STEADY = USUAL.replace(samples=2, sampling="plain")
"""The settings under which a rounding error moves no bound.

Stratified samples are picked by a first plan, and so are others if it differs by a hair. Cuts stop short by a part
of the relaxation's slack, but a sample of two is solved whole.
"""
CASES = [
    *(("thesis", number) for number in range(4)),
    *(pytest.param("replenishment", number, marks=pytest.mark.slow) for number in range(3)),
]
FACTORS = {True: (2**14, 2**14, 2**-14, 2**-14), False: (0.0137, 0.001, 453.6, 1000)}
"""Each case's factor where the plan is held exactly, and where it is not."""
ROUNDING = 1e-9
SEARCH = 1e-3
"""The fraction of the cost by which two searches, or two bounds, that stop at a tolerance may differ."""

PER_UNIT = ("unit_cost", "penalty", "freight_per_unit", "lost_margin", "backorder_cost", "overflow_cost")
PER_MONTH = ("fixed_cost", "firm_cost")
AMOUNTS = (
    "capacity_mean",
    "max_stock",
    "min_order",
    "backup_capacity",
    "lot_size",
    "pack_size",
    "storage",
    "demand",
)
TABLES = ("suppliers", "discounts", "products", "forecast")


def drawn(rules, seed):
    if rules == "thesis":  # A yield counts whole units, and so rests on the unit.
        return sp.apply_edits(cases.random_case(seed, "balanced"), "*/*:yield=1")
    return replenishment_rules.random_case(seed)


@cache
def solved(rules, number, exact):
    """Solve one of the random cases that are small and leave a choice. Every second one gets contracts."""
    every = (drawn(rules, seed) for seed in count())
    small = (
        c
        for c in every
        if len({row.component for row in c.rows}) < len(c.rows) <= 6 and items_with_a_free_unit(c)
    )
    case = next(islice(small, number, None))
    return run_solve(cases.with_contracts(case, number) if number % 2 else case, USUAL if exact else STEADY)


def scaled(record, fields, factor):
    return record.replace(
        **{name: value * factor for name in fields if (value := getattr(record, name, None))}
    )


def in_other_money(case, factor):
    tables = {t: [scaled(row, PER_UNIT + PER_MONTH, factor) for row in getattr(case, t)] for t in TABLES}
    return scaled(case.replace(**tables), ["product_penalty"], factor)


def in_other_unit(case, item, factor):
    """Count an item in a unit of which `factor` make the old one."""

    def restated(row):
        if item not in (getattr(row, "component", None), getattr(row, "product", None)):
            return row
        amounts = AMOUNTS if case.products else (*AMOUNTS, "quantity")
        return scaled(scaled(row, amounts, factor), PER_UNIT, 1 / factor)

    bom = [
        scaled(line, ["quantity"], factor ** ((line.component == item) - (line.parent == item)))
        for line in case.bom
    ]
    return case.replace(bom=bom, **{table: list(map(restated, getattr(case, table))) for table in TABLES})


def items_with_a_free_unit(case):
    """List the items whose unit no rule rests on.

    A shared line has one unit for all its items, Poisson demand comes in whole units, and products get a scarce
    part in the order of their margins for one unit.
    """
    bound = {row.component for row in case.suppliers if row.line} | {"Final Assembly"}
    bound |= {
        p.product for p in case.products if p.demand_distribution == "poisson" or len(case.products) > 1
    }
    return sorted({row.component for row in case.suppliers} - bound)


def cells(plan):
    return [float(cell) for row in plan.allocations for cell in (row.share, row.base_stock, row.backup)]


def assert_same(before, case, *, money=1.0, units=None, exact=False):
    """Solve the restated `case`, and compare. `units` has the factor of each item that is counted otherwise."""
    settings = USUAL if exact else STEADY
    after, keys = run_solve(case, settings), {row.key for row in before.case.rows}

    def carried(plan, power):
        rows = (row for row in plan.allocations if row.key in keys)
        factors = {item: factor**power for item, factor in (units or {}).items()}
        return sp.Plan(
            allocations=[scaled(row, ["base_stock"], factors.get(row.component, 1)) for row in rows]
        )

    old_plan_there = run_evaluate(case, carried(before.plan, 1), settings)
    old_plan_here = run_evaluate(before.case, before.plan, settings)
    assert old_plan_there.cost.total / money == pytest.approx(old_plan_here.cost.total, rel=ROUNDING)
    tolerance = ROUNDING if exact else SEARCH
    assert after.cost.total / money == pytest.approx(before.cost.total, rel=tolerance)
    bounds = [sample.bound / money for sample in after.replications]
    assert bounds == pytest.approx([sample.bound for sample in before.replications], rel=tolerance)
    if exact:
        assert after.bound.value / money == pytest.approx(before.bound.value, rel=ROUNDING)
        assert cells(carried(after.plan, -1)) == pytest.approx(cells(before.plan), rel=ROUNDING, abs=ROUNDING)
    return after


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(("rules", "number"), CASES)
def test_the_unit_of_money_changes_nothing(rules, number, exact):
    before, factor = solved(rules, number, exact), FACTORS[exact][number]
    assert_same(before, in_other_money(before.case, factor), money=factor, exact=exact)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(("rules", "number"), CASES)
def test_the_unit_of_an_item_changes_nothing(rules, number, exact):
    before, factor = solved(rules, number, exact), FACTORS[exact][number]
    item = str(np.random.default_rng(number).choice(items_with_a_free_unit(before.case)))
    assert_same(before, in_other_unit(before.case, item, factor), units={item: factor}, exact=exact)


@pytest.mark.parametrize(("rules", "number"), CASES)
def test_a_row_that_can_deliver_nothing_changes_nothing(rules, number):
    """The row is cheap, slow and has no limit on stock. Under the thesis, a dear one would change a product's value."""
    before, rng = solved(rules, number, False), np.random.default_rng(number)
    like = before.case.suppliers[rng.integers(len(before.case.suppliers))]
    closed = [{"capacity_mean": 0}, {"max_share": 0, "backup_capacity": 0}][
        rules != "thesis" and number // 2 % 2
    ]
    own = like.model_dump(include={"component", "quantity", "penalty"})
    row = sp.Supplier(**own, **closed, supplier="Gone", unit_cost=1, holding_rate=0.01, lead_time_days=200)
    after = assert_same(before, before.case.replace(suppliers=[*before.case.suppliers, row]))
    assert [(each.share, each.base_stock) for each in after.plan.allocations if each.key == row.key] == [
        (0, 0)
    ]
