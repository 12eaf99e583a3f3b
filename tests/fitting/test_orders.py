"""Known parameters come back from orders that the sampler's capacities fill, or fail to."""

import numpy as np
import pandas as pd
import pytest

import sourceplan as sp
from sourceplan.fitting.censored import estimate_from_orders
from support.cases import supplier

MONTHS = 1200


@pytest.mark.parametrize(("low", "high", "every"), [(800, 1400, 1), (400, 1000, 1), (600, 1300, 2)])
def test_known_parameters_come_back(low, high, every):
    """600 months with an order hold 100 failures, so three standard errors of an outage's figures are about 40%."""
    row = supplier("Part", "A", 1000, 1, capacity_cv=0.1, mtbf_months=6, mttr_days=12)
    capacity = sp.sample(sp.Case(demand=1, months=MONTHS, product_penalty=1, suppliers=[row]), 1).capacity[
        0, :, 0
    ]
    rng = np.random.default_rng(0)
    ordered = rng.integers(low, high, MONTHS)
    received = np.minimum(ordered, capacity).astype(int)
    placed = pd.date_range("1920-01-01", periods=MONTHS, freq="MS")
    lines = pd.DataFrame(
        {
            "Vendor": "A",
            "Order date": placed,
            "Receipt date": placed + pd.to_timedelta(rng.gamma(25, 1.6, MONTHS).round(), "D"),
            "Ordered": ordered,
            "Received": received,
            "Rejected": rng.binomial(received, 0.04),
        }
    )
    (found,) = sp.fit(lines[::every]).suppliers
    assert found.capacity_mean == pytest.approx(1000, rel=0.04)
    assert found.capacity_cv == pytest.approx(0.1, abs=0.03)
    assert (found.mtbf_months, found.mttr_days) == pytest.approx((6, 12), rel=0.4)
    assert found.yield_ == pytest.approx(0.96, abs=0.001)
    assert (found.lead_time_days, found.lead_time_sd_days) == pytest.approx((40, 8), abs=1)
    assert found.fitted_fill == pytest.approx(found.observed_fill, abs=0.005)


def test_small_orders_do_not_make_a_supplier_look_large():
    """Five years of such orders leave an error of about 7% in one capacity, and so 1.6% in the median of 30."""
    row = supplier("Part", "A", 1000, 1, capacity_cv=0.1, mtbf_months=6, mttr_days=12)
    capacity = sp.sample(sp.Case(demand=1, months=60, product_penalty=1, suppliers=[row]), 30).capacity[0].T
    orders = np.random.default_rng(0).uniform(400, 1000, capacity.shape)
    found = map(estimate_from_orders, orders, np.minimum(orders, capacity))
    assert np.median([each.capacity_mean for each in found]) == pytest.approx(1000, rel=0.05)


def test_the_fill_is_held_where_shortfalls_are_unlike_the_model():
    """Small orders come a tenth short, or not at all, while large ones are filled."""
    ordered = np.tile([10.0, 1000, 50, 400], 9)
    months = pd.period_range("2022-01", periods=36, freq="M")
    frames = [
        pd.DataFrame(
            {
                "Vendor": name,
                "Month": months,
                "Ordered": ordered,
                "Delivered": np.where(ordered < 99, part, 1) * ordered,
            }
        )
        for name, part in (("Nearly", 0.9), ("Never", 0))
    ]
    for found in sp.fit(pd.concat(frames)).suppliers:
        assert found.fitted_fill == pytest.approx(found.observed_fill, abs=0.01)
