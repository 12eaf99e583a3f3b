"""This period's orders and the outlook, against hand calculations and the plain reference."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.data.limits import UNLIMITED
from sourceplan.data.types.schema import OpenOrder, Stock
from support.cautions import codes, warning_of
from support.levers import levered_plan, valves
from support.plain_dates import PlainTime
from support.plain_replenishment import run_rules
from support.today_rules import levered_from_today

START, MID_MONTH = date(2027, 1, 1), date(2027, 1, 13)
KINDS = ("regular", "rerouted", "expedited")


def holding(case, on_hand, *due, **settings):
    """Give the valve its stock, and open orders as their quantity and when they are due."""
    orders = [
        OpenOrder(item="Valve", quantity=q, due=when, order=f"PO{n}") for n, (q, when) in enumerate(due, 1)
    ]
    stock = [Stock(item="Valve", on_hand=on_hand)]
    return case.replace(horizon="from-today", stock=stock, open_orders=orders, **settings)


def ordered(case, *cells, **keywords):
    return sp.orders(case, levered_plan(case, *cells), validation=2, **keywords)


def lines(result, *fields):
    return [tuple(getattr(order, name) for name in fields) for order in result.orders]


def needs(result):
    return {(o.component, o.supplier, o.kind): o.need for o in result.orders if o.need}


def plain_needs(case, period):
    found = {(r.component, r.supplier, k): period[k][i] for k in KINDS for i, r in enumerate(case.rows)}
    return {key: need for key, need in found.items() if need > 1e-9}


def at_stated_capacity(case, **draws):
    time = PlainTime(case)
    capacity = [
        [
            UNLIMITED * (left > 0)
            if row.capacity_mean is None
            else row.capacity_mean * left * float(time.months)
            for left in (time.terms(i, t).capacity for t in range(1, time.counted + 1))
        ]
        for i, row in enumerate(case.rows)
    ]
    return sp.Scenarios(
        [(r.component, r.supplier) for r in case.rows], np.array(capacity)[..., None], **draws
    )


def test_the_valve_expedites_5_and_orders_12():
    far = {"lead_time_days": 60, "expedite_days": 15, "expedite_premium": 0.4, "capacity_mean": 30}
    near = {"lead_time_days": 30, "backup_capacity": 6, "rush_premium": 0.25, "capacity_mean": 30}
    case = holding(valves(("Far", 10, far), ("Near", 12, near), months=4), 2, (5, 1), (8, 2))
    result = ordered(case, {"base_stock": 4, "expedite_below": 1, "max_order": 12}, {"backup_after": 7})
    assert lines(result, "supplier", "kind", "need", "quantity", "surplus", "arrives", "value", "why") == [
        ("Far", "regular", 12, 12, 0, 3, 120, "at the plan's cap"),
        ("Far", "expedited", 5, 5, 0, 1, 70, "stock runs low"),
    ]


@pytest.mark.parametrize("seed", range(24))
def test_the_need_is_the_first_period_of_the_plain_reference(seed):
    case, plan = levered_from_today(seed)
    first = run_rules(case, plan, at_stated_capacity(case), 0).months[0]
    assert needs(sp.orders(case, plan, validation=2)) == pytest.approx(plain_needs(case, first))


def pumps(**settings):
    """A pump of two seals, which come from far away, by air if need be, or from nearby."""
    far = {"lead_time_days": 38, "expedite_days": 9, "expedite_premium": 0.3, "capacity_mean": 260}
    case = sp.Case(
        products=[sp.Product(product="Pump", demand_cv=0.3, penalty=90)],
        bom=[sp.BomLine(parent="Pump", component="Seal", quantity=2)],
        forecast=[
            sp.Forecast(product="Pump", month=n, demand=d) for n, d in enumerate([80, 130, 100, 90], 1)
        ],
        suppliers=[
            sp.Supplier(component="Seal", supplier="Far", unit_cost=5, **far),
            sp.Supplier(component="Seal", supplier="Near", unit_cost=6, lead_time_days=12, capacity_mean=90),
            sp.Supplier(component="Pump", supplier="Plant", unit_cost=4, lead_time_days=10),
        ],
        calendar=[sp.CalendarRow(supplier="Far", from_=date(2027, 2, 3), to=date(2027, 2, 20))],
        stock=[Stock(item="Pump", on_hand=45), Stock(item="Seal", on_hand=70)],
        open_orders=[OpenOrder(item="Seal", quantity=150, due=MID_MONTH + timedelta(17))],
        **{"horizon": "from-today", "start": START, "today": MID_MONTH, "months": 3} | settings,
    )
    cells = {"share": 0.8, "base_stock": 30, "expedite_below": 5, "ahead": (40, 0, 10, 0)}
    return case, levered_plan(case, cells, {"share": 0.2}, {"share": 1, "base_stock": 15})


def exported(case, result, sold, amount="quantity"):
    """Live through a week with its orders placed. Give the next week's exports, and the sales that were lost."""
    stock, today, still_open = Counter({row.item: row.on_hand for row in case.stock}), case.today, []
    placed = [OpenOrder(item=o.component, quantity=getattr(o, amount), due=o.arrives) for o in result.orders]
    for order in placed:
        for line in case.bom:
            stock[line.component] -= line.quantity * order.quantity * (line.parent == order.item)
    for order in (*case.open_orders, *placed):
        late = order.quantity * min(max((order.due - today).days / 7, 0), 1)
        stock[order.item] += order.quantity - late
        still_open += [order.replace(quantity=late)] * bool(late)
    product = case.products[0].product
    lost = max(sold - stock[product], 0)
    stock[product] -= sold - lost
    rows = [Stock(item=item, on_hand=max(on_hand, 0)) for item, on_hand in stock.items()]
    return case.replace(stock=rows, open_orders=still_open, today=today + timedelta(7)), lost


def test_week_after_week_from_the_middle_of_a_month_follows_the_simulation():
    case, plan = pumps(period="week")
    sales = np.random.default_rng(0).gamma(4, 6.5, 13)
    history = at_stated_capacity(case, demand=sales[None, :, None], products=["Pump"])
    weeks = run_rules(case, plan, history, 0).months
    assert {kind for week in weeks for *_, kind in plain_needs(case, week)} == set(KINDS)
    for week, sold in zip(weeks, sales, strict=True):
        result = sp.orders(case, plan, validation=2)
        assert needs(result) == pytest.approx(plain_needs(case, week))
        case, _ = exported(case, result, sold, "need")
        assert {row.item: row.on_hand for row in case.stock} == pytest.approx(week["stock"], abs=1e-9)


def test_a_year_of_rounding_keeps_the_shares_and_the_fill_rate_only_if_the_surplus_is_carried():
    big, small = ({"lead_time_days": 14, "lot_size": lot} for lot in (500, 5_000))
    case = valves(("Main", 10, big), ("Second", 11, small), forecast=[8_000], start=START, months=1)
    case = holding(case, 6_000, period="week", today=START)
    plan = levered_plan(case, {"share": 0.8, "base_stock": 600}, {"share": 0.2})
    sales = np.random.default_rng(0).gamma(9, 8_000 * 12 / 52 / 9, 52)

    def year(carries):
        now, result, bought, lost = case, None, Counter(), 0
        for sold in sales:
            result = sp.orders(now, plan, previous=result if carries else None, validation=2)
            for order in result.orders:
                bought[order.supplier] += order.quantity
            now, unmet = exported(now, result, sold)
            lost += unmet
        return bought["Second"] - 0.2 * bought.total(), lost, result

    whole = case.replace(months=12)
    unrounded = run_rules(
        whole, plan, at_stated_capacity(whole, demand=sales[None, :, None], products=["Valve"]), 0
    )
    past_its_share, lost, _ = year(carries=True)
    assert -500 < past_its_share < 5_000  # Each has had its share of the needs, and less than one lot more.
    assert lost <= sum(week["unmet"]["Valve"] for week in unrounded.months) > 0
    past_its_share, _, last = year(carries=False)
    assert past_its_share > sales.sum() / 2
    assert "no-previous" in codes(last)


def test_the_surplus_is_left_out_of_the_position_and_is_never_lost():
    case = valves(("Far", 10, {"lot_size": 25, "pack_size": 4}), ("Near", 12, {}), months=2)
    shares = {"share": 0.8}, {"share": 0.2}
    first = ordered(holding(case, 0), *shares)
    assert lines(first, "need", "quantity", "surplus") == [(8, 28, 20), (2, 2, 0)]
    # All 20 are in stock, and none of them counts.
    second = ordered(holding(case, 20), *shares, previous=first)
    assert lines(second, "need", "quantity", "surplus") == [(8, 0, 12), (2, 2, 0)]
    ample = ordered(holding(case, 100), *shares, previous=second)
    assert lines(ample, "need", "quantity", "surplus") == [(0, 0, 12)]
    # With 2 in stock and a surplus of 12, the position is -10.
    emptied = ordered(holding(case, 2), *shares, previous=ample)
    assert lines(emptied, "need", "quantity", "surplus") == [(16, 28, 24), (4, 4, 0)]


def test_a_forecast_with_no_start_does_not_move_along_unseen():
    case = holding(valves(("Far", 10, {}), forecast=[10, 20]), 0)
    first = ordered(case, {}, today=START)
    assert "start-moved" in codes(ordered(case, {}, today="2027-02-01", previous=first))
    anchored = ordered(case, {}, start=START, today="2027-02-01", previous=first)
    assert (lines(anchored, "need"), codes(anchored)) == ([(20,)], [])


def test_an_export_that_lacks_the_last_orders_is_noticed():
    case = valves(("Far", 10, {"lead_time_days": 60}), start=START)
    first = ordered(holding(case, 0), {})
    for due, found in ((date(2027, 1, 20), True), (date(2027, 3, 2), False)):
        result = ordered(holding(case, 0, (30, due)), {}, today="2027-02-01", previous=first)
        assert ("previous-not-open" in codes(result)) == found


def test_a_fast_lanes_surplus_is_not_counted_twice():
    case = valves(("Far", 10, {"lead_time_days": 60, "expedite_days": 0, "expedite_lot_size": 14}), months=3)
    first = ordered(holding(case, 0, (99, 3)), {"expedite_below": 0})
    assert lines(first, "kind", "need", "quantity", "surplus") == [("expedited", 10, 14, 4)]
    second = ordered(holding(case, 4, (99, 2)), {"expedite_below": 0}, previous=first)
    assert lines(second, "kind", "need", "quantity", "surplus") == [("expedited", 10, 14, 8)]


def test_regular_and_rerouted_units_share_a_lot():
    near = {"lot_size": 9, "rush_premium": 0.5, "capacity_mean": 8}
    case = holding(valves(("Far", 10, {"capacity_mean": 5}), ("Near", 12, near)), 0)
    result = ordered(case, {"share": 0.8}, {"share": 0.2})
    assert lines(result, "kind", "need", "quantity", "surplus", "value", "why") == [
        ("regular", 5, 5, 0, 50, "at its capacity"),
        ("regular", 2, 6, 4, 72, "its 20% share"),
        ("rerouted", 3, 3, 0, 54, "covers Far"),
    ]
    assert "Valve / Near" in warning_of(result, "lot-past-capacity")


@pytest.mark.parametrize(
    ("unit", "on_hand", "quantity"), [("", 2, 8.5), ("EA", 2, 9), ("kg", 2, 8.5), ("pcs", 2.25, 9)]
)
def test_only_what_is_counted_in_pieces_is_rounded_to_them(unit, on_hand, quantity):
    result = ordered(holding(valves(("Far", 10, {"unit": unit})), on_hand), {"base_stock": 0.5})
    assert lines(result, "need", "quantity") == [(10.5 - on_hand, quantity)]


@pytest.mark.parametrize(
    ("today", "price"), [(date(2027, 3, 31), 9 * 1.1 + 1), (date(2027, 4, 1), 9 * 1.3 + 1)]
)
def test_the_value_is_at_the_days_price_with_its_discount(today, price):
    case = valves(
        ("Far", 10, {"duty_rate": 0.1, "freight_per_unit": 1, "lead_time_days": 45}),
        discounts=[sp.Discount(component="Valve", supplier="Far", min_order=5, unit_cost=9)],
        calendar=[sp.CalendarRow(supplier="Far", from_=date(2027, 4, 1), duty_rate=0.3)],
        start=START,
    )
    (order,) = ordered(holding(case, 0), {}, today=today).orders
    assert order.value / order.quantity == pytest.approx(price)
    assert order.arrives == today + timedelta(45)


def test_the_outlooks_ranges_and_chances_hold_on_fresh_scenarios():
    case, plan = pumps()
    case = case.replace(hazards=[sp.Hazard(component="Seal", supplier="Far", per_year=2, mean_days=20)])
    fresh = sp.sample(case, count := 400, seed=1)
    runs = [run_rules(case, plan, fresh, s).months for s in range(count)]
    outlook = sp.orders(case, plan).outlook
    assert any(0 < row.stock_low < row.stock_high for row in outlook)
    assert {row.item for row in outlook if 0.05 < row.shortage_chance < 0.95} == {"Pump", "Seal"}

    def error(chance):
        return 3.5 * np.sqrt(chance * (1 - chance) * (1 / count + 1 / 2_048))

    for row in outlook:
        months = [run[row.period - 1] for run in runs]
        stock = np.array([month["stock"][row.item] for month in months])
        # A stock that is often exactly 0 has a quantile between these two fractions.
        for limit, level in ((row.stock_low, 0.1), (row.stock_high, 0.9)):
            assert (
                np.mean(stock < limit - 1e-6) - error(level)
                < level
                < np.mean(stock < limit + 1e-6) + error(level)
            )
        short = np.mean(
            [month["unmet" if row.item == "Pump" else "starved"]["Pump"] > 1e-3 for month in months]
        )
        assert row.shortage_chance == pytest.approx(short, abs=error(short) + 1 / count)


def test_a_shortage_names_its_part_and_what_nothing_can_prevent():
    """Seals take two months, or one by air, and the plan never flies them. So only month 1 is past help."""
    case = sp.Case(
        products=[sp.Product(product="Pump", demand=10, lost_margin=30)],
        bom=[sp.BomLine(parent="Pump", component=name) for name in ("Seal", "Case")],
        suppliers=[
            sp.Supplier(component="Seal", supplier="Far", unit_cost=5, lead_time_days=60, expedite_days=30),
            sp.Supplier(component="Case", supplier="Near", unit_cost=5),
        ],
        stock=[Stock(item="Seal", on_hand=4)],
        open_orders=[OpenOrder(item="Seal", quantity=3, due=2)],
        months=4,
    )
    result = ordered(case, {}, {"share": 1}, {"share": 1})
    (found,) = result.shortages
    assert dict(found) == {
        **{"item": "Pump", "first": 1, "last": 2, "chance": 1, "cause": "Seal"},
        **{"units": 13, "cost": 390, "unavoidable": 6},
    }
    assert lines(result, "component", "quantity", "why", "made")[-1] == ("Pump", 4, "short of Seal", True)
    by_item = result.to_frame("outlook").groupby("item").agg(list)
    assert by_item.shortage_chance.to_dict() == {"Pump": [1, 1, 0, 0], "Seal": [1, 1, 0, 0], "Case": [0] * 4}
    assert by_item.open_arrivals["Seal"] == [0, 3, 0, 0]
    assert by_item.planned_arrivals["Seal"] == [0, 0, 23, 4]


def test_open_orders_are_flagged_if_overdue_early_or_past_the_end_of_use():
    def flags(case):
        return [(f.order, f.kind, f.quantity, f.needed) for f in ordered(case, {"base_stock": 5}).open_orders]

    steady = valves(("Far", 10, {}), start=START)
    # The stock and the overdue order leave 15 after March, and just the safety stock after April.
    due = (30, date(2026, 12, 20)), (20, date(2027, 2, 1)), (10, date(2027, 7, 1))
    assert flags(holding(steady, 14, *due)) == [
        ("PO1", "overdue", 30, None),
        ("PO2", "early", 20, date(2027, 4, 1)),
    ]
    ending = valves(("Far", 10, {}), forecast=[10, 10, 10, 0, 0])
    assert flags(holding(ending, 8, (15, 1), (15, 2), (6, 5))) == [
        ("PO2", "unneeded", 8, None),
        ("PO3", "unneeded", 6, None),
    ]


def test_a_lot_past_the_remaining_use_or_the_parts_at_hand_is_named():
    ending = valves(("Far", 10, {"lot_size": 100}), forecast=[10, 10, 0])
    assert "lot-past-use" in codes(ordered(holding(ending, 0), {}))
    assert "lot-past-use" not in codes(
        ordered(holding(ending, 0, forecast=valves(("Far", 1, {}), forecast=[10]).forecast), {})
    )
    case, plan = pumps()
    assert "lot-past-parts" not in codes(sp.orders(case, plan, validation=2))
    in_lots = case.replace(suppliers=[*case.suppliers[:2], case.suppliers[2].replace(lot_size=500)])
    assert "Pump / Plant" in warning_of(sp.orders(in_lots, plan, validation=2), "lot-past-parts")
