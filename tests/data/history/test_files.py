"""Histories in every layout give the monthly totals that can be added up by hand."""

from datetime import date, timedelta

import pandas as pd
import pytest

from sourceplan.data.errors import InputError
from sourceplan.data.history.reading import read_history
from support.histories import history_in, ledger, series
from support.tables import saved, workbook_bytes

EXPECTED = {"Acme": [10, 0, 30], "Bolt": [4, 5, 6]}
MONTHS = ("2023-11", "2023-12", "2024-01")
ROWS = [
    (name, month, value) for name, row in EXPECTED.items() for month, value in zip(MONTHS, row, strict=True)
]


def days(first, last, step=1):
    first = date.fromisoformat(first)
    return [first + timedelta(n) for n in range(0, (date.fromisoformat(last) - first).days + 1, step)]


@pytest.mark.parametrize(
    "content",
    [
        ledger(ROWS),
        ledger(reversed(ROWS), "Vendor,Period,Qty received"),
        ledger(ROWS, "who,when,how much"),
        ledger([(s, f"{m}-28", v) for s, m, v in ROWS]),
        ledger([(s, *m.split("-"), v) for s, m, v in ROWS], "Lieferant,Jahr,Monat,Menge"),
        ledger([(s, m[:4], m, v) for s, m, v in ROWS], "supplier,year,month,quantity"),
        ledger([(s, *m.split("-"), v) for s, m, v in ROWS], "supplier,year,period,quantity"),
        ledger(
            [(len(s) + ord(s[0]), s, m, 99, v) for s, m, v in ROWS], "Vendor ID,Vendor,Date,Ordered,Delivered"
        ),
        ledger([(s, m, v / 1000) for s, m, v in ROWS], "supplier,date,quantity (thousands)"),
        ledger([*ROWS, ("Total", "", 55)]),
        ledger([*ROWS[:3], ("Acme Total", "", 40), *ROWS[3:], ("Bolt", "", "")]),
        ledger([(s if m == MONTHS[0] else "", m, v) for s, m, v in ROWS]),
        "Deliveries\n\nsupplier,2023-11,2023-12,2024-01,Total\nAcme,10,0,30,40\nBolt,4,5,6,15\nTotal,14,5,36,55\n",
        "supplier,Jan-24,Dec-23,Nov-23\nAcme,30,,10\nBolt,6,5,4\n",
        ",Qty Nov 2023,Qty Dec 2023,Q4 2023,Qty Jan 2024\nAcme,10,-,10,30\nBolt,4,5,9,6\n",
        "supplier,202311,202312,202401\nAcme,10,0,30\nBolt,4,5,6\n",
        "month,Acme,Bolt,Total\n2023-11,10,4,14\n2023-12,0,5,5\n2024-01,30,6,36\n",
    ],
)
def test_layouts(tmp_path, content):
    history = history_in(tmp_path, content)
    assert history.months == MONTHS
    assert series(history) == EXPECTED


@pytest.mark.parametrize(
    "header", ["1,2,3", "M1,M2,M3", "Month 1,Month 2,Month 3", "t0,t1,t2", "Nov,Dec,Jan"]
)
def test_periods_that_are_merely_numbered(tmp_path, header):
    assert series(history_in(tmp_path, f"supplier,{header}\nAcme,10,0,30\nBolt,4,5,6\n")) == EXPECTED


def test_a_row_for_each_year(tmp_path):
    history = history_in(tmp_path, "supplier,year,Jan,Feb,Dec\nAcme,2023,,,3\nAcme,2024,4,5,\n")
    assert dict(zip(history.months, series(history)["Acme"], strict=True)) == dict.fromkeys(
        history.months
    ) | {
        "2023-12": 3,
        "2024-01": 4,
        "2024-02": 5,
    }


def test_data_frames():
    long = pd.DataFrame(ROWS, columns=["supplier", "date", "quantity"]).astype({"date": "datetime64[ns]"})
    by_date = long.pivot_table(index="date", columns="supplier", values="quantity").rename_axis(None)
    for frame in (long, by_date, by_date.T, by_date.to_period("M"), long.set_index(["supplier", "date"])):
        assert series(read_history(frame)) == EXPECTED


def test_a_statistics_office_export(tmp_path):
    """Portuguese months out of order, zeros for years without a plant, and two plants under one name."""
    rows = [
        "2020;ABR;SUL;Óleo Azul;DIESEL;7,5",
        "2020;FEV;SUL;Óleo Azul;DIESEL;1200,25",
        "2020;JAN;SUL;Óleo Azul;DIESEL;0",
        "2020;MAR;SUL;Óleo Azul;DIESEL;0",
        "2020;JUN;SUL;Óleo Azul;DIESEL;9",
        "2020;JUL;SUL;Óleo Azul;DIESEL;0",
        "2020;ABR;NORTE;Óleo Azul;DIESEL;2",
        "2020;MAI;NORTE;Parada;DIESEL;0",
    ]
    history = history_in(tmp_path, "\n".join(["\ufeffANO;MÊS;REGIÃO;PRODUTOR;PRODUTO;PRODUÇÃO", *rows]))
    assert history.names == (("DIESEL", "Óleo Azul"), ("DIESEL", "Parada"))
    assert series(history) == {"Óleo Azul": [None, 1200.25, 0, 9.5, None, 9, None], "Parada": [None] * 7}
    assert history.warnings[0].code == "rows-added-up" and "'REGIÃO'" in history.warnings[0]
    assert history.warnings[1].code == "months-left-out" and "2020-05" in history.warnings[1]


def test_a_workbook_of_wells(tmp_path):
    """Two sheets, a row of units, NULL for what was not measured, and several things that could be meant."""
    by_month = [
        ["Wellbore name", "Year", "Month", "Oil", "Gas"],
        [None, None, None, "Sm3", "Sm3"],
        *(["1/2-A B", 2020, month, oil, 7] for month, oil in enumerate(["NULL", 31, "NULL", 62], 1)),
    ]
    by_day = [
        ["DAY_OF", "WELL_CODE", "OIL_VOL"],
        *([day, "1/2-A B", 2] for day in days("2020-01-20", "2020-04-01")),
    ]
    file = saved(tmp_path, workbook_bytes(Daily=by_day, Monthly=by_month), "wells.xlsx")
    with pytest.raises(InputError, match=r"value_column.*'Oil', 'Gas'"):
        read_history(file)
    history = read_history(file, value_column="oil")
    assert (series(history), history.units) == ({"1/2-A B": [None, 31, None, 62]}, ("sm3",))
    assert series(read_history(file, sheet="Daily")) == {"1/2-A B": [58, 62]}


@pytest.mark.parametrize("period", [None, "day", "month"])
def test_days_add_up_to_whole_months(tmp_path, period):
    rows = [("Acme", day, 10) for day in days("2024-01-15", "2024-05-10")]
    rows += [("Late", day, 1) for day in days("2024-02-20", "2024-05-10")]
    history = history_in(tmp_path, ledger(rows), period=period)
    assert history.months == ("2024-02", "2024-03", "2024-04")
    assert series(history) == {"Acme": [290, 310, 300], "Late": [None, 31, 30]}


def test_a_weekend_at_either_end_leaves_the_month_complete(tmp_path):
    rows = [("Acme", day, 1) for day in days("2024-06-01", "2024-08-31") if day.weekday() < 5]
    assert series(history_in(tmp_path, ledger(rows))) == {"Acme": [20, 23, 22]}


@pytest.mark.parametrize(("heading", "shift"), [("date", 0), ("week ending", 6)])
def test_weeks_are_spread_over_their_days(tmp_path, heading, shift):
    rows = [("Acme", day + timedelta(shift), 70) for day in days("2024-01-01", "2024-04-08", 7)]
    assert series(history_in(tmp_path, ledger(rows, f"supplier,{heading},quantity"))) == {
        "Acme": [310, 290, 310]
    }


@pytest.mark.parametrize(("word", "count", "period", "month"), [("W", 14, None, 30), ("", 95, "day", 210)])
def test_numbered_weeks_and_days_make_months_of_30_days(tmp_path, word, count, period, month):
    content = ledger(
        [["Acme", *[7] * count]], ",".join(["supplier", *(f"{word}{n + 1}" for n in range(count))])
    )
    assert series(history_in(tmp_path, content, period=period)) == {"Acme": [month] * 3}


def test_shipments_with_a_return_and_a_month_of_none(tmp_path):
    rows = [
        ("01-05", 10, 2),
        ("01-25", 30, 4),
        ("01-26", -5, 4),
        ("03-05", 20, 2),
        ("04-05", 20, ""),
        ("04-25", 0, 9),
    ]
    content = ledger(
        [("A", f"2024-{day}", *rest) for day, *rest in rows], "supplier,date,qty,unit price (EUR)"
    )
    history = history_in(tmp_path, content)
    assert series(history) == {"A": [35, 0, 20, 20]}
    assert (history.unit_costs, history.currency) == (((20 + 120 + 40) / 60,), "EUR")
    assert history.warnings[0].code == "returns-taken-off"
    assert history.warnings[1].code == "months-read-as-zero"


def test_a_column_of_row_totals_is_no_unit_cost(tmp_path):
    rows = [(s, m, v, 3 * v) for s, m, v in ROWS]
    totals = history_in(tmp_path, ledger(rows, "supplier,date,qty,Line total"), cost_column="line total")
    assert totals.unit_costs == (3, 3)
    assert history_in(tmp_path, ledger(rows, "supplier,date,qty,cost")).unit_costs == (None, None)
    doubtful = history_in(tmp_path, ledger(rows, "supplier,date,qty,cost"), cost_column="cost")
    assert doubtful.warnings[0].code == "price-may-be-total"


def test_a_daily_rate_is_turned_into_a_total(tmp_path):
    history = history_in(tmp_path, ledger(ROWS, "supplier,date,output (t/day)"))
    assert series(history)["Bolt"] == [120, 155, 186]


@pytest.mark.parametrize(
    ("row", "gaps", "read"),
    [(None, None, 0), (None, "skip", None), ("N/A", None, None), ("", None, None), ("N/A", "zero", 0)],
)
def test_a_month_with_no_quantity(tmp_path, row, gaps, read):
    rows = [each for each in ROWS if each[2]] + [("Acme", "2023-12", row)] * (row is not None)
    assert series(history_in(tmp_path, ledger(rows), gaps=gaps))["Acme"] == [10, read, 30]


def test_a_month_missing_for_everybody_is_no_outage(tmp_path):
    rows = [(name, f"2024-0{month}", 5) for name in "AB" for month in (1, 2, 4)]
    assert series(history_in(tmp_path, ledger(rows)))["A"] == [5, 5, None, 5]


def test_since_and_until(tmp_path):
    assert series(history_in(tmp_path, ledger(ROWS), since="Dec 2023")) == {
        "Acme": [None, 30],
        "Bolt": [5, 6],
    }
    assert history_in(tmp_path, ledger(ROWS), until="2023").months == MONTHS[:2]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("supplier,date,quantity\n", "no rows"),
        (ledger([*ROWS, ROWS[0]]), "row 8: has the same supplier and period as row 2"),
        (ledger([*ROWS, ("Acme", "2024-02", -3)]), "row 8: -3 is negative"),
        (ledger([*ROWS, ("Acme", "2024-02", "inf")]), "row 8, quantity: 'inf' is not a finite"),
        (ledger([*ROWS, ("Acme", "2024-02", "$5")]), "is money"),
        (ledger([*ROWS, ("Acme", "2024-02")]), "row 8: is cut short"),
        (ledger([*[("", "2024-02", 1)] * 7, *ROWS]), "row 2, supplier: has no value, like most rows"),
        (ledger([*ROWS, ("Acme", "2042-02", 1)]), "row 8: has a date that is 18 years from the rest"),
        (ledger([("A", f"2024-{m:02}-01", 1) for m in (1, 4, 7, 10)]), "only every 3 months"),
        (ledger([(*row, 1) for row in ROWS], "supplier,date,shipped,received"), "Choose with value_column"),
        (ledger(ROWS, "supplier,date,ordered"), "value_column"),
        (ledger([(*r, "kg" if r[2] > 5 else "L") for r in ROWS], "supplier,date,qty,unit"), "the factor"),
        (
            ledger([(*r, "$1" if r[2] > 5 else "€1") for r in ROWS], "supplier,date,qty,price"),
            "worth of 1 EUR",
        ),
        (
            ledger([("A", y, m, 1) for y in (2020, 2021) for m in (1, 2)], "supplier,FJ,month,qty"),
            "another year",
        ),
        ("supplier,2024-01,2024-02,Feb 2024\nA,1,2,3\n", "same period"),
        ("supplier,2021,2022,2023\nA,1,2,3\n", "is a year"),
        ("supplier,Q1,Q2,Q3\nA,1,2,3\n", "is a quarter"),
        ("supplier,01/01/2024,01/02/2024,01/03/2024\nA,1,2,3\n", "date_order="),
        ("supplier;date;qty\nA;2024-01;1.200\nA;2024-02;1.300\n", "decimal="),
    ],
)
def test_what_is_refused(tmp_path, content, words):
    with pytest.raises(InputError) as caught:
        history_in(tmp_path, content)
    assert words in str(caught.value)


def test_a_misspelt_period_is_not_lost_in_silence(tmp_path):
    history = history_in(tmp_path, "supplier,Jan-24,Fbe-24,Mar-24,Apr-24\nA,1,2,3,4\n")
    assert series(history) == {"A": [1, None, 3, 4]}
    assert history.warnings[0].code == "numbers-ignored" and "'Fbe-24'" in history.warnings[0]


@pytest.mark.parametrize(
    ("other", "warned"), [("Muller GmbH.", True), ("Müllre GmbH", True), ("Müller GmbH 2", False)]
)
def test_a_name_spelt_in_two_ways_is_called_out(tmp_path, other, warned):
    rows = [(other if month == 2 else "Müller GmbH", f"2024-0{month}", 5) for month in (1, 2, 3)]
    assert (history_in(tmp_path, ledger(rows)).warnings[-1].code == "two-spellings") == warned


def test_a_misspelt_option_is_named(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'value_column'"):
        history_in(tmp_path, ledger(ROWS), values_column="quantity")


@pytest.mark.parametrize("row", ["4,5,6", "2010.5,1999.2,2001.1"])
def test_quantities_that_resemble_periods_are_no_header(tmp_path, row):
    history = history_in(tmp_path, f"month,A,B,C\n2024-01,{row}\n2024-02,{row}\n")
    assert series(history)["A"] == [float(row.split(",")[0])] * 2
