"""Orders that never reach a supplier's capacity give a floor, and no case takes that for a ceiling."""

import numpy as np
import pandas as pd
import pytest

import sourceplan as sp
from sourceplan.data.errors import InputError
from sourceplan.fitting.censored import estimate_from_orders
from sourceplan.report.analyses.fit import next_steps
from support.cases import supplier

OUTAGES = {"mtbf_months": 6, "mttr_days": 12}
SUPPLIERS = [{}, {"capacity_cv": 0.1}, OUTAGES, {"capacity_cv": 0.1, **OUTAGES}]
SETTINGS = {"demand": 1500, "product_penalty": 90}


def estimates(low, high, parameters):
    """Fit 12 histories of three years, whose true capacity is 1,000."""
    row = supplier("Part", "A", 1000, 1, **parameters)
    capacity = sp.sample(sp.Case(demand=1, months=36, product_penalty=1, suppliers=[row]), 12).capacity[0].T
    ordered = np.random.default_rng(0).uniform(low, high, capacity.shape)
    delivered = np.minimum(ordered, capacity)
    return list(map(estimate_from_orders, ordered, delivered)), delivered


@pytest.mark.parametrize("parameters", SUPPLIERS)
@pytest.mark.parametrize(("low", "high"), [(300, 300), (400, 600)])
def test_small_orders_give_a_floor(low, high, parameters):
    found, delivered = estimates(low, high, parameters)
    assert all(each.is_floor for each in found)
    assert [each.capacity_mean for each in found] == list(delivered.max(axis=1))
    assert any(each.mtbf_months for each in found) == ("mtbf_months" in parameters)


@pytest.mark.parametrize("parameters", SUPPLIERS)
def test_orders_that_reach_the_capacity_show_it(parameters):
    """About 15 short months with a CV of 0.1 leave an error of 3%, and outages add to it.

    By chance, a history in some dozens has too few of them to rule out a larger supplier, and gives a floor.
    """
    found, _ = estimates(800, 1100, parameters)
    shown = np.array([each.capacity_mean for each in found if not each.is_floor])
    assert len(shown) >= 11
    assert shown == pytest.approx(1000, rel=0.12)


def test_a_shortfall_in_step_with_the_orders_is_no_ceiling():
    ordered = np.random.default_rng(0).uniform(400, 700, 36)
    assert estimate_from_orders(ordered, 0.97 * ordered).is_floor


@pytest.fixture(scope="module")
def fitted():
    """Arlo fills every order, of up to 600. Brisk is asked for 1,200 and delivers 1,000."""
    months = pd.period_range("2022-01", periods=24, freq="M")
    frames = [
        pd.DataFrame({"Vendor": name, "Month": months, "Ordered": ordered, "Received": received, "Price": 9})
        for name, ordered, received in (("Arlo", [400, 600] * 12, [400, 600] * 12), ("Brisk", 1200, 1000))
    ]
    return sp.fit(pd.concat(frames))


def test_a_floor_is_named_as_one(fitted):
    result = fitted.to_dict()
    assert [(row["capacity_mean"], row["capacity_is_floor"]) for row in result["suppliers"]] == [
        (600, True),
        (1000, False),
    ]
    assert "'Arlo' (at least 600 a month)" in " ".join(result["warnings"])
    assert "--rules replenishment" in next_steps(fitted, "suppliers.csv")[-1]


def test_a_case_has_no_limit_or_the_one_that_is_stated(fitted):
    def capacities(**keywords):
        return [row.capacity_mean for row in fitted.to_case(**SETTINGS, **keywords).suppliers]

    assert capacities(rules="replenishment") == [None, 1000]
    assert capacities(capacity_mean={"arlo": 2500}) == [2500, 1000]
    assert capacities() == [600, 1000]


@pytest.mark.parametrize("name", ["suppliers.csv", "suppliers.xlsx"])
def test_the_written_table_has_a_blank_for_a_floor(fitted, tmp_path, name):
    fitted.write(tmp_path / name)
    fitted.write(tmp_path / name)
    case = sp.read_case(tmp_path / name, rules="replenishment", **SETTINGS)
    assert [row.capacity_mean for row in case.suppliers] == [None, 1000]
    case = sp.read_case(tmp_path / name, **SETTINGS)
    assert [row.capacity_mean for row in case.suppliers] == [600, 1000]
    assert "capacity-is-floor" in [warning.code for warning in case.warnings]


def test_what_is_typed_beside_a_floor_is_not_replaced(fitted, tmp_path):
    fitted.write(file := tmp_path / "suppliers.csv")
    text = file.read_text(encoding="utf-8")
    file.write_text(text.replace("Arlo,,", "Arlo,2500,"), encoding="utf-8")
    with pytest.raises(InputError, match="would not write again"):
        fitted.write(file)
