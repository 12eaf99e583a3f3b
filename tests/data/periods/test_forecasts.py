"""Forecasts by location, quarter, week and fiscal period, against calculations by hand."""

import random
from datetime import date, timedelta

import pytest

import sourceplan as sp
from sourceplan.data.files.case import load_case
from sourceplan.data.types.chain import chain_of
from support.cautions import codes
from support.tables import saved

CHAIN = {
    "suppliers": "component,supplier,unit_cost\nTyre,Alder,6",
    "products": "product,demand_cv,penalty\nCart,0.2,900",
    "bom": "parent,component,quantity\nCart,Tyre,4",
}
MONDAYS = [date(2027, 2, 1) + timedelta(weeks=n) for n in range(39)]


@pytest.fixture
def read(tmp_path):
    def read(forecast, **keywords):
        for name, text in (CHAIN | {"forecast": forecast}).items():
            saved(tmp_path, text, f"{name}.csv")
        return sp.read_case(tmp_path, **keywords)

    return read


def demands(case):
    return [entry.demand for entry in sorted(case.forecast, key=lambda entry: entry.week or entry.month)]


@pytest.mark.parametrize(
    "forecast",
    [
        "Item,Location,Month,Forecast\nCart,North,2027-01,60\nCart,South,2027-01,40\n"
        "Cart,North,2027-02,70\nCart,South,2027-02,50",
        "Plant;Customer name;SKU;UoM;Jan-27;Feb-27;Total\n1000;Arlo;Cart;EA;10;20;30\n;Brisk;Cart;EA;55;45;100\n"
        "2000;Arlo;Cart;EA;35;55;90\nTotal;;;;100;120;220",
        "Product,Site,Jan 2027,Feb 2027\nCart,North,60,70\n,South,40,50\nCart,Total,100,120",
        "Year,Month,Warehouse,Cart\n2027,2,NA,120\n2027,1,NA,25\n2027,1,EU,75",
    ],
)
def test_locations_add_up(read, forecast):
    case = read(forecast)
    assert (demands(case), case.start, codes(case)) == ([100, 120], date(2027, 1, 1), [])


def test_rows_that_were_added_to_others_are_accounted_for(read, tmp_path):
    read("Item,Location,Month,Forecast\nCart,North,1,60\nCart,South,1,40\nCart,North,2,70")
    (reading,) = (each for each in load_case(tmp_path).readings if "forecast" in each.source)
    assert (reading.used, [each.rows for each in reading.left_out]) == (2, [(3,)])


def test_a_unit_holds_for_the_further_rows_of_its_product_and_for_no_other(tmp_path):
    saved(tmp_path, CHAIN["suppliers"], "suppliers.csv")
    saved(tmp_path, "product,unit,penalty\nCart,kg,900\nWax,kg,900", "products.csv")
    saved(tmp_path, CHAIN["bom"] + "\nWax,Tyre,1", "bom.csv")
    saved(tmp_path, "Item,UoM,Plant,Jan\nCart,t,A,1\n,,B,2\nWax,,A,5", "forecast.csv")
    assert demands(sp.read_case(tmp_path)) == [3000, 5]


def test_a_column_of_unknown_meaning_is_added_over_only_when_it_is_named(read):
    forecast = "Item,Version,Month,Forecast\nCart,A,1,60\nCart,B,1,40"
    with pytest.raises(sp.InputError, match=r"row 3, Month: '1' is listed twice .*forecast\.location"):
        read(forecast)
    assert demands(read(forecast, columns={"forecast.location": "Version"})) == [100]
    assert demands(read(forecast, where="Version=B")) == [40]


def test_a_location_that_looks_like_the_sum_of_the_others_is_called_out(read):
    (warning,) = read("Item,Region,1,2\nCart,Europe,100,120\nCart,DE,60,70\nCart,FR,40,50").warnings
    assert "'Europe' has as much of 'Cart' as the others together" in warning


@pytest.mark.parametrize(
    ("forecast", "start"),
    [
        ("product,Q1 2027,Q2 2027,Q3 2027,Q4 2027\nCart,300,600,900,300", date(2027, 1, 1)),
        (
            "Qty,Qtr,Year,Plant,SKU\n300,2,2028,A,Cart\n100,3,2027,A,Cart\n200,3,2027,B,Cart\n"
            "600,4,2027,A,Cart\n900,1,2028,A,Cart",
            date(2027, 7, 1),
        ),
        ("Period,Cart\n3Q27,300\n4Q27,600\n1Q28,900\n2Q28,300", date(2027, 7, 1)),
        ("product,Q1,Q2,Q3,Q4,Total\nCart,300,600,900,300,2100", None),
        ("product,Q3 FY27,Q4 FY27,Q1 FY28,Q2 FY28\nCart,300,600,900,300", None),
        ("product,quarter,monthly demand\nCart,1,100\nCart,2,200\nCart,3,300\nCart,4,100", None),
    ],
)
def test_a_quarter_is_a_third_in_each_month(read, forecast, start):
    case = read(forecast)
    assert demands(case) == [100] * 3 + [200] * 3 + [300] * 3 + [100] * 3
    assert (case.start, codes(case)) == (start, [])


def test_a_start_within_a_quarter_leaves_its_earlier_months_behind(read):
    case = read("product,2027-Q1,2027-Q2\nCart,300,600", start="2027-03-01", horizon="from-today")
    assert demands(case) == [100, 200, 200, 200]


@pytest.mark.parametrize(
    ("forecast", "start"),
    [
        ("product,date,demand" + "".join(f"\nCart,{day},70" for day in MONDAYS), MONDAYS[0]),
        ("product,week,demand" + "".join(f"\nCart,{n},70" for n in range(1, 53)), None),
        (
            "Week ending;DC;Item;Qty"
            + "".join(f"\n{d + timedelta(6):%d.%m.%Y};{n};Cart;{n}" for d in MONDAYS for n in (30, 40)),
            MONDAYS[0],
        ),
    ],
)
def test_ten_a_day_by_the_week(read, forecast, start):
    case = read(forecast)
    cart = next(item for item in chain_of(case).items if item.name == "Cart")
    assert (cart.mean_use, case.start) == (pytest.approx(2730 / 9), start)


@pytest.mark.parametrize(
    "forecast",
    [
        "product,FY27 P11,FY27 P12,FY28 P01\nCart,1,2,3",
        "product,fiscal period,demand\nCart,2028/001,3\nCart,2027/011,1\nCart,2027/012,2",
        "product,FY,Period,demand\nCart,2027/28,11,1\nCart,,12,2\nCart,2028/29,1,3",
        "product,P1,P2,P3\nCart,1,2,3",
        "product,Fiscal year,Month,demand\nCart,2027,Nov,1\nCart,2027,Dec,2\nCart,2027,Jan,3",
    ],
)
def test_fiscal_periods_keep_their_order_and_give_no_start(read, forecast):
    case = read(forecast)
    assert (demands(case), case.start, codes(case)) == ([1, 2, 3], None, [])


def test_the_first_fiscal_period_begins_on_the_start_and_that_is_said(read):
    case = read("product,FY27 P01,FY27 P02\nCart,1,2", start="2026-10-01")
    assert (demands(case), codes(case)) == ([1, 2], ["guessed-fiscal-start"])


@pytest.mark.parametrize(
    ("forecast", "message"),
    [
        (
            "Item,Location,Month,Qty\nCart,North,1,6\nCart,South,1,4\nCart,south,1,4",
            "row 4, Month: '1' is listed twice for 'Cart'. The other is in row 3",
        ),
        ("Item,Plant,UoM,Jan,Feb\nCart,A,kg,6,7\nCart,B,L,4,5", "row 3, UoM .*cannot be added up"),
        ("Item,Plant,Month,Qty\nCart,A,1,6\nCart,B,1,lots", "row 3, Qty .*'lots' is not a number"),
        ("Item,Plant,Month,Qty\nCart,A,1,6\nCart,B,1,-2", "row 3, Qty .*-2"),
        ("Item,Period,Qty\nCart,2027-01,6\nCart,2027-Q2,4", "row 2, .*'2027-01' is not"),
        ("Item,Quarter,Qty\nCart,2027-01-01,6", "not plainly one of the quarters"),
        ("Item,Q1 2027,Q3 2027\nCart,6,4", "no forecast for month 4 of 9"),
        ("Item,FY27 P12,FY27 P13\nCart,6,4", "'FY27 P13' is not plainly one of the months"),
    ],
)
def test_what_is_refused(read, forecast, message):
    with pytest.raises(sp.InputError, match=message):
        read(forecast)


@pytest.mark.parametrize("seed", range(12))
def test_any_split_in_any_order_gives_the_same_months(read, seed):
    rng = random.Random(seed)
    form, months = rng.choice([("{}-{:02}", 1), ("FY{} P{:02}", 1), ("{}/{:03}", 1), ("{}-Q{}", 3)])
    first, count, a_year = rng.randrange(12), rng.randint(2, 14), 12 // months
    labels = [form.format(2027 + n // a_year, n % a_year + 1) for n in range(first, first + count)]
    cells = {(site, label): 3 * rng.randint(1, 99) for site in "AB" for label in labels}
    expected = [(cells["A", label] + cells["B", label]) / months for label in labels for _ in range(months)]
    long = [f"Cart,{site},{label},{amount}" for (site, label), amount in cells.items()]
    rng.shuffle(long)
    rng.shuffle(labels)
    wide = [",".join(["Cart", site, *(str(cells[site, label]) for label in labels)]) for site in "AB"]
    assert demands(read("\n".join(["Item,Site,Period,Qty", *long]))) == expected
    assert demands(read("\n".join([",".join(["Item,Site", *labels]), *wide]))) == expected
