"""Histories by fiscal period and by quarter."""

import pytest

import sourceplan as sp
from support.cautions import codes
from support.tables import saved

PERIODS = [(year, period) for year in (22, 23) for period in range(1, 13)]


def long(headings, form):
    rows = (f"Arlo,{form.format(*each)},{n}" for n, each in enumerate(PERIODS, 1))
    return "\n".join([f"Supplier,{headings},Quantity", *rows])


def wide(form):
    header = ",".join(form.format(*each) for each in PERIODS)
    return f"Supplier,{header}\nArlo,{','.join(map(str, range(1, 25)))}"


@pytest.mark.parametrize(
    "content",
    [
        long("Period", "FY{} P{:02}"),
        long("Period", "20{}/{:03}"),
        long("Period", "{1:03}.20{0}"),
        long("Fiscal period", "20{}-{:02}"),
        long("Fiscal year,Period", "20{},{}"),
        long("Year,Month", "FY{},P{}"),
        wide("P{1} FY20{0}"),
    ],
)
def test_fiscal_periods_count_from_the_month_in_which_the_year_begins(tmp_path, content):
    file = saved(tmp_path, content, "deliveries.csv")
    history = sp.read_history(file, fiscal_start=4)
    assert (history.months[0], history.months[-1], codes(history)) == ("2022-04", "2024-03", [])
    assert history.delivered.tolist() == [list(range(1, 25))]
    unsaid = sp.read_history(file)
    assert (unsaid.months[0], codes(unsaid)) == ("2022-01", ["guessed-fiscal-start"])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Item,Quarter,Quantity\nLamp,1,295\nLamp,2,300\nLamp,3,290", {"date_column": "Quarter"}),
        ("Item,Quarter,Quantity\nLamp,1,295\nLamp,2,300\nLamp,3,290", {}),
        ("Sold,Period,SKU\n295,2023 Q1,Lamp\n300,2023 Q2,Lamp", {}),
        ("Year,Qtr,SKU,Sold\n2023,4,Lamp,295\n2024,1,Lamp,300", {}),
        ("SKU,Q1 FY23,Q2 FY23,Q3 FY23\nLamp,295,300,290", {}),
    ],
)
def test_sales_by_quarter_are_refused_with_the_reason(tmp_path, content, options):
    with pytest.raises(sp.InputError, match="is a quarter, which hides what happens within it"):
        sp.fit_demand(saved(tmp_path, content, "sales.csv"), **options)
