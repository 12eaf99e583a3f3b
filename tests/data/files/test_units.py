"""Cases whose tables count in several units and currencies. Each expected value is worked out by hand."""

import random
import subprocess
import sys
from datetime import timedelta

import pandas as pd
import pytest

import sourceplan as sp
from sourceplan.data.cautions import Weight
from sourceplan.data.files.case import load_case

BLEND = {"products": "product,demand,penalty\nBlend,1000,5000\n"}
CART = {
    "products": "product,demand,demand_cv,penalty\nCart,100,0.2,300\n",
    "bom": "parent,component,quantity\nCart,Tyre,4\nCart,Deck,1\n",
}
DENSITY = '[units]\nDisp = ["1 L = 0.86 kg"]\n'


def read(folder, toml="", **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    (folder / "case.toml").write_text(toml, encoding="utf-8")
    return sp.read_case(folder)


def column(rows, name):
    return pytest.approx([getattr(row, name) for row in rows], rel=1e-12)


def codes(case):
    return [warning.code for warning in case.warnings]


def test_kilograms_in_the_bill_are_not_priced_as_litres(tmp_path):
    tables = BLEND | {
        "bom": "parent,component,Quantity (kg)\nBlend,Disp,200\n",
        "suppliers": "Material,Supplier,Price (USD/litre),Capacity (litres/month)\n"
        "Disp,Gulf,0.95,800000\nDisp,Ont,1.1,320000\n",
    }
    with pytest.raises(sp.InputError, match=r'bom.csv, row 2.*write Disp = \["1 kg = \? litre"\]'):
        read(tmp_path, **tables)
    case = read(tmp_path, DENSITY, **tables)
    assert case.bom[0].quantity * case.suppliers[0].unit_cost == pytest.approx(220.93, abs=0.005)
    assert not case.warnings


def test_a_price_by_the_litre_is_not_set_against_one_by_the_kilogram(tmp_path):
    tables = BLEND | {
        "bom": "parent,component,Quantity\nBlend,Disp,200\n",
        "suppliers": "Material,Supplier,Price,Per,Capacity\nDisp,Gulf,0.95,L,800000\nDisp,Ont,1.05,kg,320000\n",
    }
    with pytest.raises(sp.InputError, match=r'row 3.*write Disp = \["1 kg = \? L"\]'):
        read(tmp_path, **tables)
    case = read(tmp_path, DENSITY, **tables)
    assert column(case.suppliers, "unit_cost") == [0.95, 1.05 * 0.86]
    assert column(case.suppliers, "capacity_mean") == [800000, 320000 / 0.86]
    assert codes(case) == ["unit-chosen"]  # Nothing says what the bill's 200 counts.


def test_every_table_comes_into_the_stock_unit_and_the_currency(tmp_path):
    toml = (
        'currency = "EUR"\nhorizon = "from-today"\ntoday = "2027-01-04"\n'
        '[rates]\nUSD = 0.9\n[units]\nResin = "1 drum = 200 kg"\n'
    )
    case = read(
        tmp_path,
        toml,
        products="product,demand,penalty\nPanel,100,900\n",
        suppliers="Vendor;Ccy;Order unit;MOQ;Price;Freight;Capacity;Part;Base unit;Density (kg/m3)\n"
        "Ash;USD;MT;2;3000;100;50;Resin;kg;800\nAsh;;;10;2800;;;Resin;kg;\n"
        "Elm;EUR;drum;4;500;20;100;Resin;kg;\nOak;EUR;L;1000;2;;9000;Resin;kg;\n"
        "Own;EUR;EA;;7;;500;Core;EA;\n",
        discounts="component,supplier,min_order,unit_cost\nResin,Elm,10,480\n",
        bom="parent,component,quantity,uom\nPanel,Core,2,pcs\nCore,Resin,500,g\nPanel,Resin,1.5,litres\n",
        stock="item,on hand,unit\nResin,3,drums\nResin,0.5,t\nRags,1,bale\nRags,2,kg\n",
        open_orders="item,supplier,ordered,received,unit,due\nResin,Ash,4,1,TO,2027-02-01\n",
    )
    resin = case.suppliers[:3]
    assert {row.unit for row in resin} == {"kg"}
    assert column(resin, "unit_cost") == [2.7, 2.5, 2.5]
    assert column(resin, "freight_per_unit") == [0.09, 0.1, 0]
    assert column(resin, "capacity_mean") == [50_000, 20_000, 7200]
    assert column(resin, "lot_size") == [2000, 800, 800]
    assert [(tier.min_order, tier.unit_cost) for tier in case.discounts] == [(2000, 2.4), (10_000, 2.52)]
    assert column(case.bom, "quantity") == [2, 0.5, 1.2]
    assert sum(row.on_hand for row in case.stock if row.item == "Resin") == 1100
    assert case.open_orders[0].quantity == 3000
    (suppliers,) = (reading for reading in load_case(tmp_path).readings if reading.source == "suppliers.csv")
    (price,) = (each.conversion for each in suppliers.columns if each.name == "unit_cost")
    assert "USD to EUR (x 0.9)" in price
    assert "per drum to per kg (x 0.005)" in price


@pytest.mark.parametrize(
    "suppliers",
    [
        "Item,Vendor,Purchase Price,Primary Purchase Unit,Primary Stock Unit,Lead time (days),Capacity\n"
        "Tyre,Alder,48,Case(12),Each,20,900\nTyre,Birch,5,Each,Each,20,900\nDeck,Birch,30,Each,Each,10,300\n",
        "UoM,Part,Supplier,Cost\nBox of 12,Tyre,Alder,48\nPC,Tyre,Birch,5\nPC,Deck,Birch,30\n",
        "Part,Supplier,Cost,UoM,Pieces per pack\nTyre,Alder,48,BOX,12\nTyre,Birch,5,EA,1\nDeck,Birch,30,EA,1\n",
        "Part,Supplier,Cost,UoM,Pack size,Stock UoM\nTyre,Alder,48,CS,12,EA\nTyre,Birch,20,CS,4,EA\n"
        "Deck,Birch,30,EA,1,EA\n",
        "Part,Supplier,Price,Pack qty,Unit price\nTyre,Alder,48,12,4\nTyre,Birch,20,4,5\nDeck,Birch,30,1,30\n",
        "Part,Supplier,Price,Pack size,Works out at\nTyre,Alder,48,12,4\nTyre,Birch,20,4,5\nDeck,Birch,30,1,30\n",
        "Part,Supplier,UoM,Case price,Case qty,Unit cost\nTyre,Alder,CS,48,12,4\nTyre,Birch,CS,20,4,5\n"
        "Deck,Birch,EA,30,1,30\n",
        "Part,Supplier,Price,Per\nTyre,Alder,48,dozen\nTyre,Birch,500,100 pcs\nDeck,Birch,30,1\n",
        "Part,Supplier,Price,Per,UoM\nTyre,Alder,48,12,Box of 12\nTyre,Birch,5,1,EA\nDeck,Birch,30,1,EA\n",
        "Part,Supplier,Price per piece,UoM\nTyre,Alder,4,Box of 12\nTyre,Birch,5,EA\nDeck,Birch,30,EA\n",
    ],
)
def test_the_price_of_a_pack_is_not_that_of_a_piece(tmp_path, suppliers):
    case = read(tmp_path, suppliers=suppliers, **CART)
    assert column(case.suppliers, "unit_cost") == [4, 5, 30]
    assert {row.pack_size for row in case.suppliers} <= {0, 1, 4, 12}
    assert set(codes(case)) <= {"missing-column", "rival-columns", "unit-chosen"}


def test_a_stored_case_with_no_factor_opens_with_a_weighty_warning(tmp_path):
    suppliers = "component,supplier,unit_cost,unit\nTyre,Alder,48,box\nTyre,Birch,5,EA\nDeck,Birch,30,EA\n"
    case = read(tmp_path, suppliers=suppliers, **CART)
    (warning,) = case.warnings
    assert (warning.code, warning.weight) == ("units-differ", Weight.DECISION)
    assert warning.remedy.endswith('write Tyre = ["1 box = ? EA"]')
    assert [(row.unit_cost, row.unit) for row in case.suppliers] == [(48, "box"), (5, "EA"), (30, "EA")]


@pytest.mark.parametrize(
    ("suppliers", "bom", "code"),
    [
        ("Part,Vendor,Price,Per\nTyre,A,45,M\n", "parent,component,qty\nCart,Tyre,4\n", "unit-chosen"),
        (
            "Part,Vendor,Price,Unit\nTyre,A,45,Plant 2\nTyre,B,45,Plant 3\n",
            "parent,component\nCart,Tyre\n",
            "units-differ",
        ),
        (
            "Part,Vendor,Price,Unit\nTyre,A,45,1000\nTyre,B,45,2000\n",
            "parent,component\nCart,Tyre\n",
            "units-differ",
        ),
        (
            "Part,Vendor,Price,UoM\nTyre,A,45,kg\n",
            "parent,component,qty,CUn\nCart,Tyre,4,lb\n",
            "ignored-column",
        ),
    ],
)
def test_a_doubtful_unit_changes_no_price_and_is_named(tmp_path, suppliers, bom, code):
    case = read(tmp_path, products=CART["products"], suppliers=suppliers, bom=bom)
    assert {row.unit_cost for row in case.suppliers} == {45}
    assert code in codes(case)


def test_a_factor_or_a_rate_that_cannot_apply_is_named(tmp_path):
    tables = CART | {"suppliers": "Part,Vendor,Price\nTyre,Ash,4\nDeck,Ash,30\n"}
    assert codes(read(tmp_path, '[units]\nTire = "1 box = 6 pcs"\n', **tables)) == ["unused-factors"]
    with pytest.raises(sp.InputError, match="row 2, rates: give the worth of other currencies"):
        read(tmp_path, 'currency = "USD"\n[rates]\nUSD = 0.9\n', **tables)


def test_units_and_signs_in_cells_convert():
    frame = pd.DataFrame(
        {
            "Part": "Wire",
            "Vendor": ["Ash", "Elm", "Oak"],
            "Stock unit": "kg",
            "Price": ["€3.50/kg", "$4000 per t", "2 GBP/lb"],
            "Capacity": ["500 kg", "2 MT", "3 reels"],
        }
    )
    given = {"currency": "EUR", "demand": 10, "product_penalty": 99, "units": {"Wire": "1 reel = 25 kg"}}
    case = sp.case_from_frames(frame, rates={"USD": 0.9, "GBP": 1.2}, **given)
    assert column(case.suppliers, "unit_cost") == [3.5, 3.6, 2.4 / 0.45359237]
    assert column(case.suppliers, "capacity_mean") == [500, 2000, 75]
    with pytest.raises(sp.InputError, match=r"row 2, Price.*write GBP = \?"):
        sp.case_from_frames(frame, rates={"USD": 0.9}, **given)
    with pytest.raises(sp.InputError, match="set currency"):
        sp.case_from_frames(frame, rates={"USD": 0.9}, **given | {"currency": ""})


def test_a_column_of_currencies_is_known_by_its_cells_and_spares_the_buyers_own_costs(tmp_path):
    suppliers = "Part,Vendor,Price,In,Fixed cost,Penalty\nTyre,Alder,10,CHF,100,7\nDeck,Birch,30,EUR,50,7\n"
    case = read(tmp_path, 'currency = "€"\n[rates]\nCHF = 1.05\n', suppliers=suppliers, **CART)
    assert [(r.unit_cost, r.fixed_cost, r.penalty) for r in case.suppliers] == [(10.5, 105, 7), (30, 50, 7)]


def test_a_recipe_in_percentages_comes_into_each_parts_unit(tmp_path):
    tables = {
        "products": "product,demand,penalty,UoM\nBlend,10,5000,MT\n",
        "bom": "parent,component,wt %\nBlend,Disp,48\nBlend,Oil,43\nBlend,Foam,9\n",
        "suppliers": "Part,Vendor,Price,UoM,kg per UoM\nDisp,A,3,kg,1\nOil,A,1,L,0.86\nFoam,A,900,drum,180\n",
    }
    assert column(read(tmp_path, **tables).bom, "quantity") == [480, 500, 0.5]
    with pytest.raises(sp.InputError, match="'Blend', which has no unit"):
        read(tmp_path, **tables | BLEND)


def test_a_forecast_is_added_up_in_the_products_unit(tmp_path):
    case = read(
        tmp_path,
        products="product,Penalty (USD/t)\nBlend,5000\n",
        forecast="Item,Plant,UoM,Jan,Feb\nBlend,A,kg,600,700\nBlend,B,MT,4,5\n",
        suppliers="Part,Vendor,Price\nBlend,Works,80\n",
    )
    assert column(case.forecast, "demand") == [4.6, 5.7]


def test_a_deviation_in_another_unit_than_its_mean_gives_the_right_cv():
    frame = pd.DataFrame(
        {"Part": "A", "Vendor": "S", "Price": 1, "Capacity (t)": [2], "Capacity SD (kg)": 500}
    )
    assert sp.case_from_frames(frame, demand=1, product_penalty=9).suppliers[0].capacity_cv == 0.25


@pytest.mark.parametrize("seed", range(5))
def test_a_case_reads_alike_in_whatever_units_it_is_quoted(seed):
    rng = random.Random(seed)
    kilograms = {
        "kg": 1,
        "MT": 1000,
        "lbs": 0.45359237,
        "25 kg bag": 25,
        "drum": 180,
        "US gal": 3.785411784 * 0.9,
    }
    euros, rows = {"EUR": 1, "USD": 0.92, "JPY": 0.006}, []
    for n in range(1, 9):
        unit, money = rng.choice([*kilograms]), rng.choice([*euros])
        size, rate = kilograms[unit], euros[money]
        rows.append(("Oil", f"S{n}", "kg", unit, money, n * size / rate, 0.1 * size / rate, 900 * n / size))
    frame = pd.DataFrame(
        rows, columns=["Part", "Vendor", "Stock UoM", "UoM", "Cur", "Price", "Freight", "Capacity"]
    )
    units = {"Oil": ["1 drum = 200 L", "1 L = 0.9 kg"]}
    case = sp.case_from_frames(frame, demand=9, product_penalty=99, currency="EUR", rates=euros, units=units)
    assert column(case.suppliers, "unit_cost") == list(range(1, 9))
    assert column(case.suppliers, "freight_per_unit") == [0.1] * 8
    assert column(case.suppliers, "capacity_mean") == list(range(900, 8100, 900))


def test_pint_is_not_loaded_for_spellings_of_one_unit(tmp_path):
    read(
        tmp_path, suppliers="Part,Vendor,Price,UoM\nTyre,A,4,KG\nTyre,B,5,kilos\nDeck,B,9,Box of 6\n", **CART
    )
    program = "import sys, sourceplan as sp; sp.read_case(sys.argv[1]); sys.exit('pint' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program, tmp_path], check=False).returncode == 0


@pytest.mark.parametrize(
    ("heading", "cells", "days"),
    [
        ("Lead Time", ["2M", "3W", "10D"], [60, 21, 10]),
        ("lead time", ["14 00:00:00", "7 00:00:00", "12:00:00"], [14, 7, 0.5]),
        ("Delivery time (weeks)", ["<1M+2W>", "P10D", "2"], [44, 10, 14]),
        ("LT", ["3 days, 6:00:00", timedelta(days=2, hours=12), "1Q"], [3.25, 2.5, 90]),
    ],
)
def test_lead_times_as_programs_write_them(heading, cells, days):
    frame = pd.DataFrame({"Item": "Tyre", heading: cells, "Vendor": ["A", "B", "C"], "Price": 4})
    case = sp.case_from_frames(frame, demand=9, product_penalty=99, rules="replenishment")
    assert column(case.suppliers, "lead_time_days") == days
    assert not case.warnings


@pytest.mark.parametrize(("heading", "cell"), [("MTTR", "30M"), ("Capacity", "2M"), ("Price", "5 kg")])
def test_a_letter_that_may_mean_something_else_is_refused(heading, cell):
    frame = pd.DataFrame(
        [{"Item": "A", "Vendor": "S", "Price": 4, "Capacity": 9, "MTBF (months)": 6, heading: cell}]
    )
    with pytest.raises(sp.InputError, match="has a unit that cannot be applied"):
        sp.case_from_frames(frame, demand=9, product_penalty=99)


@pytest.mark.parametrize(
    "suppliers",
    [
        "component,supplier,min qty,price,lead time (days),capacity\n"
        "Tyre,Alder,1,7,10,9000\nTyre,Alder,100,6,20,9000\nDeck,Cedar,1,30,30,9000\n",
        "Vendor,Part,Mode,LT (days),From qty,Cost\n"
        "Alder,Tyre,Road,5,1,7\nAlder,Tyre,,20,100,6\nAlder,Tyre,,12,300,5.5\nCedar,Deck,Road,30,1,30\n",
    ],
)
def test_price_breaks_with_their_own_lead_times_take_the_longest(tmp_path, suppliers):
    case = read(tmp_path, suppliers=suppliers, **CART)
    assert column(case.suppliers, "lead_time_days") == [20, 30]
    assert (case.discounts[0].min_order, case.discounts[0].unit_cost) == (100, 6)
    assert "longest-lead-time" in codes(case)


@pytest.mark.parametrize(
    ("suppliers", "row"),
    [
        ("Part,Vendor,Price,Capacity\nTyre,Alder,0.00,900\nTyre,Birch,5.00,900\nDeck,Birch,30.00,300\n", 2),
        ("Supplier,Cost,Item\nNorth,0,Cart\nSouth,2,Cart\nAsh,$5,Tyre\nElm,$ -,Tyre\nElm,$30,Deck\n", 5),
    ],
)
def test_a_vendor_with_no_price_yet_is_named_and_a_plant_at_0_is_not(tmp_path, suppliers, row):
    (warning,) = read(tmp_path, suppliers=suppliers, **CART).warnings
    assert (warning.code, warning.weight) == ("no-price", Weight.DECISION)
    assert f"row {row}," in warning
