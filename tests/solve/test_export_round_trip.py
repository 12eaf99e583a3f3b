"""Every kind of file, in any units and with any names, has the optimum that `solve_model` finds in plain units."""

from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest

import sourceplan as sp
from sourceplan.data.types.rules import supports
from support import cases, replenishment_rules

ODD_NAMES = [
    "Müller, Söhne & Co",
    "Muller Sohne Co",
    "深圳 *:\\ 1e5",
    "end",
    "<= 3 [x]",
    "a " * 60 + "z",
    "-inf",
]
AMOUNTS = (
    "capacity_mean",
    "backup_capacity",
    "max_stock",
    "min_order",
    "lot_size",
    "pack_size",
    "storage",
    "quantity",
)
PRICES = ("unit_cost", "penalty", "overflow_cost")


def with_odd_names(case, rng):
    names = sorted({row.supplier for row in case.suppliers})
    odd = dict(zip(names, rng.permutation(ODD_NAMES).tolist(), strict=False))
    return case.replace(
        **{
            table: [row.replace(supplier=odd.get(row.supplier, row.supplier)) for row in getattr(case, table)]
            for table in ("suppliers", "discounts", "hazards")
        }
    )


def in_other_units(case, scenarios, units):
    """Count `units[item]` of each item where the case counts one. An item that is not named keeps its unit."""
    amounts = AMOUNTS[:-1] if supports(case).chains else AMOUNTS

    def restated(row):
        unit = units.get(row.component, 1)
        factors = dict.fromkeys(amounts, unit) | dict.fromkeys(PRICES, 1 / unit)
        given = {name: getattr(row, name, None) for name in factors}
        return row.replace(**{name: value * factors[name] for name, value in given.items() if value})

    bom = [
        line.replace(quantity=line.quantity * units.get(line.component, 1) / units.get(line.parent, 1))
        for line in case.bom
    ]
    other = case.replace(
        suppliers=list(map(restated, case.suppliers)), discounts=list(map(restated, case.discounts)), bom=bom
    )
    by_row = np.array([units.get(item, 1) for item, _ in scenarios.names])
    capacity = np.where(scenarios.capacity < 1e14, scenarios.capacity * by_row[:, None, None], 1e15)
    return other, replace(scenarios, capacity=capacity)


def optimum_in(path):
    """Solve a file without sourceplan, and give its optimum."""
    if path.suffix == ".nl":
        scip = pyscipopt.Model()
        scip.hideOutput()
        scip.readProblem(str(path))
        scip.optimize()
        assert scip.getStatus() == "optimal"
        return scip.getObjVal()
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 1e-7)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def optimum_of(model):
    sp.solve_model(model)
    return pyo.value(model.eq_4_7_expected_cost)


@pytest.mark.parametrize("contracts", [False, True])
@pytest.mark.parametrize("random_case", [cases.random_case, replenishment_rules.random_case])
@pytest.mark.parametrize("seed", range(4))
def test_every_export_reads_back_to_the_same_optimum(seed, random_case, contracts, tmp_path):
    rng, case = np.random.default_rng(seed), random_case(seed)
    case = with_odd_names(cases.with_contracts(case, seed) if contracts else case, rng)
    scenarios = sp.sample(case, 2, seed=seed)
    expected = pytest.approx(optimum_of(sp.extensive_form(case, scenarios)), rel=2e-6)

    products = {"Final Assembly", *(row.product for row in case.products)}
    parts = sorted({row.component for row in case.suppliers} - products)
    units = {part: float(rng.choice([1e-6, 1e-3, 1, 1e3, 1e6, 1e9])) for part in parts}
    other = in_other_units(case, scenarios, units)
    assert optimum_of(sp.extensive_form(*other)) == expected
    for suffix in (".lp", ".mps", ".nl"):
        assert optimum_in(sp.export_model(*other, tmp_path / f"model{suffix}")[0]) == expected


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6, 1e9])
def test_a_stock_is_in_its_items_own_unit_and_costs_are_in_the_cases_money(unit):
    """A month's 10 units cost 3 each. A stock of 5 that is never drawn costs a tenth of its value of 15."""
    resin = sp.Supplier(component="Resin", supplier="Near", unit_cost=3 / unit, holding_rate=1.2)
    case = sp.Case(
        months=2,
        suppliers=[resin],
        products=[sp.Product(product="Resin", demand=10 * unit, penalty=9 / unit)],
    )
    model = sp.extensive_form(case, sp.sample(case, 1))
    model.own = pyo.Constraint(expr=model.safety_stock["Resin"] >= 5 * unit)
    (row,) = sp.solve_model(model).allocations
    assert (model.safety_stock["Resin"].value, row.base_stock) == pytest.approx((5 * unit, 5 * unit))
    assert pyo.value(model.eq_4_7_expected_cost) == pytest.approx(31.5)
