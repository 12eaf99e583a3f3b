from datetime import date, datetime
from io import StringIO

import pandas as pd
import pytest

from sourceplan import CalendarRow, Case, InputError, apply_edits, case_from_frames, read_case, write_case
from sourceplan.data.edits.sheets import Sheets
from sourceplan.data.types.case_tables import levers_of
from sourceplan.data.types.dates import price_changes, spans_of
from support.cautions import codes, warning_of
from support.chains import source
from support.tables import saved, workbook_bytes

SUPPLIERS = "component,supplier,unit_cost,capacity_mean,region\nA,Far,10,900,China\nA,Near,12,900,"
DATED = "Material,Vendor,Price,MOQ,Valid from,Valid to\n"
MODES = "component,supplier,mode,unit_cost,freight_per_unit,capacity_mean,lead_time_days\n"
YEAR = ",".join(map(str, range(1, 13)))


def case_of(folder, suppliers=SUPPLIERS, keywords=None, **tables):
    tables |= {"suppliers": suppliers, "products": "product,demand,penalty\nA,6.5,40"}
    for name, content in tables.items():
        saved(folder, content, f"{name}.csv")
    return read_case(folder, **({"start": "2027-01-01"} if keywords is None else keywords))


def changes(case):
    return [
        row.model_dump(exclude_none=True, exclude={"component", "region", "reason"}) for row in case.calendar
    ]


def refused(message, *arguments, **tables):
    with pytest.raises(InputError, match=message) as caught:
        case_of(*arguments, **tables)
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    ("written", "span"),
    [
        ("2027-02-01,2027-02-24", (date(2027, 2, 1), date(2027, 2, 24))),
        ("01/02/2027,24/02/2027", (date(2027, 2, 1), date(2027, 2, 24))),
        ("02/01/2027,02/24/2027", (date(2027, 2, 1), date(2027, 2, 24))),
        ("1 Feb 2027,46442", (date(2027, 2, 1), date(2027, 2, 24))),
        ("Feb 2027,2027-02", (date(2027, 2, 1), date(2027, 2, 28))),
        ("2027-W05,2027-W06", (date(2027, 2, 1), date(2027, 2, 14))),
        ("01.04.2027,31.12.9999", (date(2027, 4, 1), None)),
        ("1 Feb,Feb 24", ("02-01", "02-24")),
        ("02-01,02-24", ("02-01", "02-24")),
        ("--02-01,03.02.", ("02-01", "02-03")),
        ("December,February", ("12-01", "02-29")),
    ],
)
def test_days_are_read_as_planners_write_them(tmp_path, written, span):
    case = case_of(tmp_path, vendor_calendar=f"Vendor,Reason,Closed from,Closed to\nfar,New Year,{written}")
    assert case.calendar == (CalendarRow(supplier="far", reason="New Year", from_=span[0], to=span[1]),)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Far,,01/02/2027,03/02/2027", "row 2, from: .* 1 February 2027 or 2 January 2027.* like 2027-04-01"),
        ("Far,,02-01,02-03", "row 2, from: '02-01' is not plainly one day"),
        ("Far,,Feb-27,2027-03-01", "row 2, from: 'Feb-27' could end in a day or a year"),
        ("Far,,2027-02-01,30 Feb", "row 2, to: '30 Feb' is not plainly one day"),
        ("Far,,2027-02-01,3", "row 2, to: '3' is not a date"),
        ("Far,,2027-02-01,2027-01-31", "row 2, to: 2027-01-31 is before"),
        ("Far,,1 Feb,2027-02-24", "row 2, to: has a year"),
        ("Far,,1 Feb,", "row 2, to: has no value"),
        ("Far,,,", "row 2, from: has no value"),
        ("Fra,,1 Feb,2 Feb", "row 2, supplier: 'Fra' is not a supplier .* 'Far'"),
        (",Chnia,1 Feb,2 Feb", "row 2, region: no source is in 'Chnia'. Did you mean 'China'"),
        ("Near,China,1 Feb,2 Feb", "row 2, region: no source called 'Near' is in 'China'"),
        (",,1 Feb,2 Feb", "row 2, supplier: has no value"),
    ],
)
def test_a_mistake_in_the_calendar_is_placed(tmp_path, row, message):
    refused(f"calendar.csv, {message}", tmp_path, calendar=f"supplier,region,from,to\n{row}")


def test_a_calendar_asks_for_a_start_unless_the_forecast_is_dated(tmp_path):
    refused(
        "calendar.csv: needs start", tmp_path, SUPPLIERS, {}, calendar="supplier,from,to\nFar,1 Feb,2 Feb"
    )
    case = case_of(tmp_path, SUPPLIERS, {}, forecast="product,15 Oct 2027,15 Nov 2027\nA,6,7")
    assert case.start == date(2027, 10, 1)


@pytest.mark.parametrize(
    ("row", "capacity", "expected"),
    [
        ("1 Feb,24 Feb,,", "900", []),
        ("20 Dec,5 Jan,,", "900", []),
        ("2026-02-01,2026-02-24,,", "900", ["outside-the-months"]),
        ("1 Feb,24 Feb,,", "", ["closure-without-capacity"]),
        ("Feb,Mar,,", "", []),
        ("Feb,Mar,50%,", "", ["closure-without-capacity"]),
        ("Feb,Mar,50,", "900", ["percent-sign"]),
        ("2027-04-01,,,0.28", "900", ["lasting-price-repeats"]),
        ("2026-04-01,,,0.28", "900", []),
        ("2027-04-01,,,", "900", ["endless-closure"]),
    ],
)
def test_a_row_that_does_less_than_it_seems_gets_a_warning(tmp_path, row, capacity, expected):
    calendar = f"supplier,from,to,capacity_factor,duty_rate\nFar,{row}"
    assert codes(case_of(tmp_path, SUPPLIERS.replace("900", capacity, 1), calendar=calendar)) == expected


@pytest.mark.parametrize(
    ("months", "warnings"),
    [
        ([f"2026-{n:02}" for n in range(1, 13)], ["forecast-turned"]),
        (list(pd.date_range("2026", periods=12, freq="MS").strftime("%b")), []),
    ],
)
def test_month_1_of_a_forecast_is_that_of_the_start(tmp_path, months, warnings):
    case = case_of(
        tmp_path, SUPPLIERS, {"start": "Apr 2026"}, forecast=f"product,{','.join(months)}\nA,{YEAR}"
    )
    assert [entry.demand for entry in sorted(case.forecast, key=lambda e: e.month)] == [
        *range(4, 13),
        1,
        2,
        3,
    ]
    assert codes(case) == warnings


@pytest.mark.parametrize(
    ("forecast", "start"),
    [
        ("product,week,demand\nA,2,9\nA,1,8", None),
        ("SKU,Wk,Weekly demand\nA,1,8\nA,2,9", None),
        ("product,W1,W2,Total\nA,8,9,17", None),
        ("product,Week 1,Week 2\nA,8,9", None),
        ("Week,A\n1,8\n2,9", None),
        ("product,month,week,demand\nA,,1,8\nA,,2,9", None),
        ("product,2026-W53,2027-W01\nA,8,9", date(2026, 12, 28)),
        ("product,week,demand\nA,2027-W05,8\nA,2027-W06,9", date(2027, 2, 1)),
        ("product,year,week,demand\nA,2027,52,8\nA,2028,1,9", date(2027, 12, 27)),
        ("product,date,week,demand\nA,2027-01-31,5,8\nA,2027-02-07,6,9", date(2027, 1, 31)),
        ("product,11.01.2027,18.01.2027\nA,8,9", date(2027, 1, 11)),
    ],
)
def test_weeks_are_read_as_planners_write_them(tmp_path, forecast, start):
    case = case_of(tmp_path, SUPPLIERS, {}, forecast=forecast)
    assert {entry.week: entry.demand for entry in case.forecast} == {1: 8, 2: 9}
    assert (case.start, codes(case)) == (start, ["demand-beside-forecast"])


def test_week_1_of_a_forecast_is_that_of_the_start(tmp_path):
    case = case_of(tmp_path, SUPPLIERS, {"start": "2027-01-11"}, forecast="product,27W1,27W2,27W3\nA,1,2,3")
    assert [entry.week for entry in case.forecast] == [3, 1, 2]
    assert "forecast-turned" in codes(case)


@pytest.mark.parametrize(
    ("forecast", "message"),
    [
        ("product,W1,W2,Mar\nA,1,2,3", "row 2, week: 'Mar' is not plainly one of the weeks"),
        ("product,period,demand\nA,March,1\nA,W1,1", r"row 2, period \[week\]: 'March' is not"),
        ("product,month,week,demand\nA,,1,1\nA,2,,1", "row 3, week: has no value"),
        ("product,week,demand\nA,0,1\nA,1,1", "row 2, week: '0' is not"),
        ("product,week,demand\nA,2027-01-01,1\nA,2027-01-09,1", "row 3, week: '2027-01-09' is not"),
        ("product,W1,W2\nA,1,lots", "for week 'W2', 'lots' is not a number"),
        ("product,W1,W3\nA,1,2", "no forecast for week 2 of 3"),
        ("product,week,demand\nA,1,1\nA,1,2", "row 3, week: '1' is listed twice"),
        ("product,2027-W01,2027-W02\nA,1,2", "begins on 2027-01-04, and start, 2027-01-01, is not"),
        ("product,week,demand" + "".join(f"\nA,{n},1" for n in range(1, 54)), "row 54, .* week 52 or 65"),
    ],
)
def test_weeks_that_cannot_be_timed_are_refused(tmp_path, forecast, message):
    refused(message, tmp_path, forecast=forecast)


def test_sea_and_air_are_one_source_with_one_capacity(tmp_path):
    case = case_of(tmp_path, MODES + "A,Jinhai,air,10,4,600,10\nA,Jinhai,sea,10,1,,60", {})
    lanes = {
        "mode": "sea",
        "expedite_mode": "air",
        "expedite_days": 10,
        "expedite_premium": round(3 / 11, 12),
    }
    terms = {"freight_per_unit": 1, "capacity_mean": 600, "lead_time_days": 60}
    assert case.suppliers == (source("A", "Jinhai", 10, **terms, **lanes),)
    assert (len(levers_of(case)), case.warnings) == (4, ())


def test_each_mode_keeps_its_own_dated_price_and_lot(tmp_path):
    rows = "A,S,10,500,,2027-06-30,Sea,60\nA,S,12,500,2027-07-01,2027-09-30,Sea,60\nA,S,10,500,2027-10-01,,Sea,60\n"
    rows += "A,S,15,50,,2027-03-31,Air,5\nA,S,18,50,2027-04-01,2027-09-30,Air,5\nA,S,15,50,2027-10-01,,Air,5"
    case = case_of(tmp_path, DATED.strip() + ",Mode,Lead days\n" + rows)
    (row,) = case.suppliers
    assert (row.unit_cost, row.expedite_premium, row.lot_size, row.expedite_lot_size) == (10, 0.5, 500, 50)
    assert changes(case) == [
        {"supplier": "S", "from": date(2027, 4, 1), "to": date(2027, 6, 30), "expedite_premium": 0.8},
        {"supplier": "S", "from": date(2027, 7, 1), "to": date(2027, 9, 30), "price_factor": 1.2},
    ]
    assert (case.discounts, case.warnings) == ((), ())


@pytest.mark.parametrize(("keywords", "warnings"), [(None, []), ({}, ["validity-without-start"])])
def test_an_expired_row_is_no_price_and_no_break(tmp_path, keywords, warnings):
    rows = "A,S,8,500,2025-01-01,2025-12-31\n,,7,900,,\nA,S,10,100,2026-01-01,9999-12-31\n,,9,6,,"
    case = case_of(tmp_path, DATED + rows.replace(",100,", ",1,"), keywords)
    assert [(row.unit_cost, row.lot_size) for row in case.suppliers] == [(10, 1)]
    assert [(tier.min_order, tier.unit_cost) for tier in case.discounts] == [(6, 9)]
    assert (case.calendar, levers_of(case), codes(case)) == ((), (), ["supplier-repeated", *warnings])


def test_an_expired_row_of_the_discounts_is_no_break(tmp_path):
    rows = "A,Far,5,2,,2026-12-31\nA,Far,9,5,2027-01-01,2027-06-30\nA,Far,8,6,2028-01-01,\nA,Near,11,5,,"
    case = case_of(tmp_path, discounts=DATED + rows)
    assert [(tier.supplier, tier.unit_cost) for tier in case.discounts] == [("Far", 9), ("Near", 11)]
    assert "discounts.csv, row 3, Valid to" in warning_of(case, "dated-breaks")


def test_a_break_that_ends_is_warned_of_at_its_own_row(tmp_path):
    case = case_of(tmp_path, DATED + "A,S,10,1,,2028-12-31\nA,S,8,5,,2027-03-31")
    assert "row 3, MOQ" in warning_of(case, "dated-breaks")


@pytest.mark.parametrize(("year", "first"), [(2027, 2), (2028, 1 + 28 / 29)])
def test_29_february_is_a_day_of_leap_years_alone(tmp_path, year, first):
    case = case_of(
        tmp_path, SUPPLIERS, {"start": f"{year}-01-01"}, calendar="supplier,from,to\nFar,29 Feb,2 Mar"
    )
    assert spans_of(case, case.calendar[0]) == [pytest.approx((first, 2 + 2 / 31))]


def test_a_price_that_rises_and_falls_back_within_a_month_changes_twice(tmp_path):
    case = case_of(tmp_path, calendar="supplier,from,to,price_factor\nFar,11 Apr,20 Apr,1.5")
    assert price_changes(case, case.suppliers[0]) == [
        pytest.approx((3 + 1 / 3, 5)),
        pytest.approx((3 + 2 / 3, -5)),
    ]


def test_a_whole_month_is_closed_from_any_start(tmp_path):
    calendar = "supplier,from,to\nFar,2027-02-28,2027-03-30"
    case = case_of(tmp_path, SUPPLIERS.replace("900", "", 1), {"start": "2027-01-31"}, calendar=calendar)
    assert codes(case) == []


def test_a_fast_lanes_premium_with_no_percent_sign_is_doubted(tmp_path):
    table = "component,supplier,price,lead days,expedite_days,expedite_premium\nA,S,8,30,5,40"
    assert "means 4000%" in warning_of(case_of(tmp_path, table), "percent-sign")
    assert codes(case_of(tmp_path, MODES + "A,S,sea,1,0,,60\nA,S,air,1,4,,5")) == []


def test_dates_that_change_nothing_leave_a_plain_case(tmp_path):
    rows = "A,S,8,1,,2027-05-31\nA,S,8,1,2027-06-01,2027-12-31\nA,S,9,1,2028-01-01,"
    assert case_of(tmp_path, DATED + rows).calendar == ()


@pytest.mark.parametrize(
    ("column", "days"), [("Valid from", ("2026-01-01", "2027-07-01")), ("Valid to", ("2027-06-30", ""))]
)
def test_with_one_date_a_price_lasts_until_the_next(tmp_path, column, days):
    case = case_of(tmp_path, f"Material,Vendor,Price,{column}\nA,S,8,{days[0]}\nA,S,10,{days[1]}")
    assert changes(case) == [{"supplier": "S", "from": date(2027, 7, 1), "price_factor": 1.25}]


def test_a_source_with_no_valid_price_is_closed(tmp_path):
    rows = "A,Always,9,1,,\nA,Late,8,1,2027-03-01,2027-10-31\nA,Gone,1,1,,2026-12-31"
    case = case_of(tmp_path, DATED + rows)
    assert changes(case) == [
        {"supplier": "Late", "from": date(2027, 1, 1), "to": date(2027, 2, 28)},
        {"supplier": "Late", "from": date(2027, 11, 1), "to": date(2027, 12, 31)},
    ]
    assert [row.takes_orders for row in case.suppliers] == [True, True, False]
    assert "row 4, Valid to" in warning_of(case, "expired-source")
    assert codes(case).count("unpriced-days") == 2


def test_a_mode_that_follows_another_is_no_fast_lane(tmp_path):
    case = case_of(tmp_path, DATED.strip() + ",Mode\nA,S,8,1,,2027-06-30,Sea\nA,S,10,1,2027-07-01,,Rail")
    assert changes(case) == [{"supplier": "S", "from": date(2027, 7, 1), "price_factor": 1.25}]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (DATED + "A,S,8,1,,2027-03-31\nA,S,9,1,2027-03-31,", "row 3, Valid from .*: overlaps row 2"),
        (DATED + "A,S,8,1,,2027-03-30\nA,T,9,1,2027-04-01,", "leaves 'A' with no price on 2027-03-31"),
        (DATED + "A,S,8,1,,2026-12-31", "row 2, Valid to .*: leaves 'A' with no price on 2027-01-01"),
        (DATED + "A,S,8,1,2027-03-01,2026-01-01", "row 2, Valid to .*: 2026-01-01 is before"),
        (DATED + "A,S,8,1,,01/02/2027\nA,S,9,1,02/02/2027,", "row 2, Valid to .*: '01/02/2027' could be"),
        (DATED + "A,S,8,1,1 Feb,", "row 2, Valid from .*: '1 Feb' has no year"),
        (
            MODES + "A,S,sea,10,1,,60\nA,S,air,10,4,,61",
            "row 3, lead_time_days: 61 is more than the 60 by 'sea'",
        ),
        (MODES + "A,S,sea,10,1,,60\nA,S,air,10,4,,", "row 3, lead_time_days: has no value"),
        (MODES + "A,S,sea,10,1,,60\nA,S,air,10,4,,5\nA,S,rail,10,2,,20", "mode: is a third mode"),
        (MODES + "A,S,sea,10,1,,60\nA,S,air,10,4,,5\nA,S,Air,10,5,,5", "row 4, mode: overlaps row 3"),
        ("component,supplier,price,lead days,expedite_days\nA,S,8,30,31", "row 2, expedite_days: 31 is more"),
    ],
)
def test_a_mistake_in_modes_or_validity_is_placed(tmp_path, table, message):
    refused(message, tmp_path, table)


def test_a_plant_has_no_fast_lane():
    rows = [source("A", "S", 1), source("Final Assembly", "P", 1, lead_time_days=9, expedite_days=2)]
    with pytest.raises(InputError, match=r"P\), expedite_days: is given for the plant"):
        Case(demand=1, product_penalty=9, rules="replenishment", suppliers=rows)


@pytest.mark.parametrize(
    ("column", "rows", "code"),
    [
        ("capacity_mean", "Sea,10,60,,,600\nA,S,Air,12,5,,,100", "one-value-a-source"),
        ("lead_time_sd_days", "Sea,10,60,,,6\nA,S,Air,12,5,,,1", "steady-fast-lane"),
        ("current_share", "Sea,10,60,,,0.8\nA,S,Air,12,5,,,0.2", "fast-lane-quota"),
        ("MOQ", "Sea,10,60,,,1\nA,S,Air,12,5,,,1\nA,S,Air,11,5,,,5", "fast-lane-breaks"),
        ("MOQ", "Sea,10,60,,,1\nA,S,Air,12,5,,2027-05-31,1", "expired-lane"),
        ("MOQ", "Sea,10,60,,2027-05-31,1\nA,S,Sea,10,70,2027-06-01,,1", "one-value-a-source"),
        ("MOQ", "Sea,10,60,,,1\nA,S,Sea,9,60,2027-06-01,,5", "dated-breaks"),
    ],
)
def test_what_one_source_cannot_hold_is_not_dropped_in_silence(tmp_path, column, rows, code):
    header = f"component,supplier,mode,price,lead days,valid_from,valid_to,{column}\nA,S,"
    assert codes(case_of(tmp_path, header + rows)) == [code]


@pytest.mark.parametrize(
    ("beside", "premiums"),
    [("region", (0.3, None)), ("expedite_days", (0, 0.3)), ("Mode", (0, 0.3)), ("Rush surcharge", (0, 0.3))],
)
def test_an_expedite_premium_alone_is_still_the_rush_premium(tmp_path, beside, premiums):
    (row,) = case_of(tmp_path, f"component,supplier,price,Expedite premium,{beside}\nA,S,8,30%,").suppliers
    assert (row.rush_premium, row.expedite_premium) == premiums


def test_the_thesis_warns_of_each_new_input_but_the_start():
    table = "component,supplier,capacity,price,mode,valid_to,expedite_days\nA,S,9,8,Sea,2020-01-01,5"
    calendar = pd.DataFrame({"supplier": ["Nobody"], "from": "1 Feb", "to": "2 Feb"})
    settings = {"demand": 1, "product_penalty": 20, "levers": "all", "period": "week", "start": "2027-01"}
    case = case_from_frames(pd.read_csv(StringIO(table)), calendar=calendar, **settings)
    assert codes(case) == ["unused-by-rules"] * 6
    assert case.suppliers[0].capacity_mean == 9


CALENDAR = (
    CalendarRow(region="China", from_="02-01", to="02-03", reason="=New Year"),
    CalendarRow(region="China", from_=date(2027, 4, 1), to=date(2027, 5, 6), duty_rate=0.2),
    CalendarRow(supplier="Far", component="A", from_=date(2027, 7, 1), to=date(2027, 8, 9), duty_rate=0.3),
)
SOURCES = [
    source("A", name, 8, capacity_mean=9, region="China", expedite_premium=0.4) for name in ("Far", "Other")
]
CASE = Case(
    name="c",
    demand=1,
    product_penalty=20,
    demand_cv=0.1,
    suppliers=SOURCES,
    calendar=CALENDAR,
    start="2027-01-01",
    period="week",
)


@pytest.mark.parametrize(
    ("target", "levers"), [("folder", "none"), ("folder", "cap,ahead"), ("book.xlsx", "all")]
)
def test_the_new_inputs_survive_saving_and_the_page(tmp_path, target, levers):
    write_case(case := CASE.replace(levers=levers), tmp_path / target)
    assert read_case(tmp_path / target) == Sheets.of(case).read() == case


def test_a_workbook_gives_date_cells_and_settings(tmp_path):
    day = datetime.fromisoformat
    book = workbook_bytes(
        suppliers=[["Part", "Vendor", "Price", "Capacity", "Valid to"], ["A", "S", 8, 9, day("9999-12-31")]],
        case=[
            ["demand", 1],
            ["demand_cv", 0.1],
            ["product_penalty", 20],
            ["Start", day("2027-01-01")],
            ["Period", "Weekly"],
        ],
        **{
            "Vendor calendar": [
                ["Vendor", "Start date", "End date"],
                ["S", day("2027-02-01"), day("2027-02-03")],
            ]
        },
    )
    case = read_case(saved(tmp_path, book, "case.xlsx"))
    assert (case.start, case.period, case.warnings) == (date(2027, 1, 1), "week", ())
    assert changes(case) == [{"supplier": "S", "from": date(2027, 2, 1), "to": date(2027, 2, 3)}]


def test_a_new_duty_holds_on_dated_days_too_and_only_for_its_source():
    edited = apply_edits(CASE, "A/Far:duty_rate*=0.5").calendar
    assert [(row.supplier, row.duty_rate) for row in edited] == [
        ("", None),
        ("", 0.2),
        ("Far", 0.1),
        ("Far", 0.15),
    ]


def test_a_shorter_lead_time_takes_the_fast_lane_with_it():
    case = apply_edits(CASE, ["A/Far:lead_time_days=60", "A/Far:expedite_days=20"])
    assert apply_edits(case, "A/Far:lead_time_days=10").suppliers[0].expedite_days == 10


@pytest.mark.parametrize(("heading", "expected"), [("Uplift", ["read-as-closures"]), ("Vendor number", [])])
def test_an_unread_figure_does_not_close_a_supplier_in_silence(tmp_path, heading, expected):
    assert codes(case_of(tmp_path, calendar=f"Vendor,From,To,{heading}\nFar,1 Feb,9 Feb,5")) == expected
