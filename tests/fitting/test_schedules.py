"""Months hold four or five of a weekday, and 20 to 23 working days. Neither is an outage or variation."""

import numpy as np
import pandas as pd
import pytest

import sourceplan as sp

SCHEDULES = {"weekly": "W-TUE", "fortnightly": "2W-FRI", "working days": "B", "daily": "D"}
DAYS = 3 * 365


def ledger(name, frequency):
    """Three years of equal deliveries, which come to 1,000 in a mean month."""
    days = pd.date_range("2021-01-01", "2023-12-31", freq=frequency)
    return pd.DataFrame({"Supplier": name, "Date": days, "Delivered": 36_000 / len(days)})


def assert_steady(found, capacity=1000):
    assert (found.mtbf_months, found.capacity_cv) == (None, 0)
    assert found.capacity_mean == pytest.approx(capacity, rel=0.01)


@pytest.mark.parametrize("name", SCHEDULES)
def test_a_steady_schedule_is_steady(name):
    assert_steady(sp.fit(ledger(name, SCHEDULES[name])).suppliers[0])


def test_each_supplier_keeps_its_own_schedule():
    frames = [ledger(*each) for each in (SCHEDULES | {"monthly": "MS"}).items()]
    result = sp.fit(pd.concat(frames))
    assert len(result.suppliers) == 5
    for found in result.suppliers:
        assert_steady(found)
    assert result.history.to_frame().droplevel(0, axis=1)["weekly"].round().nunique() == 2


@pytest.mark.parametrize("name", SCHEDULES)
def test_real_outages_are_still_found(name):
    """Three outages of four weeks lose 84 days, to within the part of a month in which each falls."""
    rows = ledger(name, SCHEDULES[name])
    day = (rows["Date"] - rows["Date"][0]).dt.days
    (found,) = sp.fit(rows[(day % 350 < 140) | (day % 350 >= 168)]).suppliers
    assert found.mttr_days / found.mtbf_months / 30 == pytest.approx(84 / DAYS, rel=0.15)
    assert found.capacity_mean == pytest.approx(1000, rel=0.02)
    assert found.capacity_cv < 0.02


def test_one_missed_week_is_an_outage_and_a_days_slip_is_none():
    rows = ledger("A", "W-TUE")
    assert sp.fit(rows[rows["Date"] != "2022-06-14"]).suppliers[0].mtbf_months
    rows.loc[rows["Date"].isin(pd.to_datetime(["2021-08-31", "2022-11-29"])), "Date"] += pd.Timedelta(days=1)
    assert sp.fit(rows).suppliers[0].mtbf_months is None


def test_real_variation_is_kept():
    rows = ledger("A", "W-TUE")
    level = np.random.default_rng(0).normal(1, 0.1, 36)
    rows["Delivered"] *= level[(rows["Date"].dt.year - 2021) * 12 + rows["Date"].dt.month - 1]
    (found,) = sp.fit(rows).suppliers
    assert found.capacity_cv == pytest.approx(level.std(ddof=1) / level.mean(), abs=0.005)


@pytest.mark.parametrize("asked", [1, 1.2])
def test_weekly_orders_show_a_mean_month_and_not_one_of_five_weeks(asked):
    rows = ledger("A", "W-TUE")
    (found,) = sp.fit(rows.assign(Ordered=rows["Delivered"] * asked)).suppliers
    assert_steady(found)
    assert found.capacity_is_floor == (asked == 1)


def test_orders_on_no_schedule_are_left_as_they_came():
    rng = np.random.default_rng(0)
    days = pd.Timestamp("2022-01-01") + pd.to_timedelta(rng.integers(0, 730, 1200), "D")
    rows = pd.DataFrame({"Supplier": list("ABCDEFGHIJ") * 120, "Date": days, "Ordered": 10, "Delivered": 10})
    most = rows.groupby(["Supplier", days.to_period("M")])["Delivered"].sum().groupby("Supplier").max()
    assert {row.supplier: row.capacity_mean for row in sp.fit(rows).suppliers} == most.to_dict()
