"""Which columns of a table are the product of others, and how that tells quantity, price and value apart."""

import numpy as np
import pandas as pd
import pytest

import sourceplan as sp
from sourceplan.data.history.options import SalesOptions
from sourceplan.data.history.sales import load_sales
from sourceplan.data.tables.columns.arithmetic import Equation, equations
from sourceplan.data.tables.columns.input_tables import OPEN_ORDERS, STOCK
from sourceplan.data.tables.options import AUTOMATIC
from sourceplan.data.tables.reading import open_table, records_of
from sourceplan.data.tables.rows.detection import read_table
from support.tables import saved


def found_in(tmp_path, text):
    return equations(read_table(saved(tmp_path, text)))


def test_a_value_is_quantity_times_price_whatever_the_signs_and_the_rounding(tmp_path):
    text = "a;b;c;d\nBolt;1.200;0,33;396,00\nNut;-7;1,255;8,79\nPin;0;4,10;0\nCap;3;19,99 €;59,97 €\n"
    assert found_in(tmp_path, text) == [Equation(3, (1, 2))]


def test_a_pack_is_a_third_factor_though_most_rows_have_none(tmp_path):
    rows = "".join(f"{n},1,2.5,{n * 2.5}\n" for n in range(2, 9))
    assert found_in(tmp_path, f"a,b,c,d\n{rows}3,12,2,72\n5,6,4,120\n") == [Equation(3, (0, 1, 2))]


def test_a_price_unit_is_a_divisor(tmp_path):
    text = "a,b,c,d\n500,12,100,60\n30,7,1,210\n4000,45,1000,180\n"
    assert Equation(3, (0, 1), 2) in found_in(tmp_path, text)


def test_a_copy_of_a_column_is_no_product(tmp_path):
    rows = "".join(f"{n},{n},1\n" for n in range(2, 40))
    assert found_in(tmp_path, f"a,b,c\n{rows}5,5,12\n") == []


@pytest.mark.parametrize("seed", range(5))
def test_the_one_product_is_found_among_other_numbers_despite_a_few_odd_rows(seed):
    random = np.random.default_rng(seed)
    cells = random.uniform(2, 90, (300, 7)).round(2)
    total, one, other = random.permutation(7)[:3].tolist()
    cells[10:, total] = (cells[10:, one] * cells[10:, other]).round(2)
    table = read_table(pd.DataFrame(cells, columns=list("abcdefg")))
    assert equations(table) == [Equation(total, tuple(sorted((one, other))))]


def sales(header, *lines):
    return "\n".join([header, *(line.replace("@", f"2025-{n:02}") for n in range(1, 13) for line in lines)])


@pytest.mark.parametrize(
    "text",
    [
        sales(
            "ORDERDATE,PRODUCTCODE,QUANTITYORDERED,PRICEEACH,SALES",
            "@-01,LAMP-1,12,80,960",
            "@-28,LAMP-1,18,80,1440",
        ),
        sales("Sales,Rate,Item,Antal,Month", "800,80,LAMP-1,10,@", "1600,80,LAMP-1,20,@"),
        sales("Month;Product;Net value;Store no;Price;Sztuki", "@;LAMP-1;2.400,00;7;80,00;30"),
        sales("Month,Product,Sales,Qty out,Cena", "@,LAMP-1,2400,30,80"),
    ],
)
def test_revenue_is_not_read_as_units(tmp_path, text):
    read = load_sales(saved(tmp_path, text), SalesOptions(), AUTOMATIC)
    assert (read.sold.tolist(), read.prices) == ([[30] * 12], (80,))


def test_two_readings_are_refused_by_name_and_the_answer_settles_the_price_too(tmp_path):
    path = saved(tmp_path, sales("Month,Product,Sztuki,Cena,Sales", "@,LAMP-1,30,80,2400"))
    with pytest.raises(sp.InputError, match="'Sztuki', 'Cena' could each be the quantity"):
        load_sales(path, SalesOptions(), AUTOMATIC)
    read = load_sales(path, SalesOptions({"value": "Sztuki"}), AUTOMATIC)
    assert (read.sold.tolist(), read.prices) == ([[30] * 12], (80,))


@pytest.mark.parametrize(
    "header", ["Cases,Units per case,Sales", "Cases,Contents,Sales (pcs)", "Sales,Price,Revenue"]
)
def test_sales_that_count_goods_stay_the_quantity(tmp_path, header):
    cells = "60,5,300" if header.startswith("Sales") else "5,12,60"
    path = saved(tmp_path, sales(f"Month,Product,{header}", f"@,LAMP-1,{cells}"))
    assert load_sales(path, SalesOptions(), AUTOMATIC).sold.tolist() == [[60] * 12]


def test_deliveries_under_unknown_headings_are_told_apart_and_the_user_is_told(tmp_path):
    text = sales("Vendor,Month,Amount,Price per 100,Per,Ilosc", "Arlo,@,210,42,100,500")
    history = sp.read_history(saved(tmp_path, text))
    assert (history.delivered.tolist(), history.unit_costs) == ([[500] * 12], (pytest.approx(0.42),))
    assert "told-by-arithmetic" in [warning.code for warning in history.warnings]


def test_a_freight_rate_is_no_price(tmp_path):
    text = sales("Vendor,Month,Qty,Freight cost,Freight total", "Arlo,@,500,0.2,100")
    assert sp.read_history(saved(tmp_path, text)).unit_costs == (None,)


def position(tmp_path, layout, text):
    return records_of(open_table(saved(tmp_path, text), layout, AUTOMATIC), layout, AUTOMATIC)


@pytest.mark.parametrize(
    ("layout", "header", "column"),
    [
        (STOCK, "Item,Inventory,Unit cost,Count", "on_hand"),
        (STOCK, "Item,Stock value,Valuation rate,Saldo", "on_hand"),
        (STOCK, "Item,Total stock,Price,Qty", "on_hand"),
        (OPEN_ORDERS, "Item,Outstanding,Net price,Rest", "open_quantity"),
    ],
)
def test_the_value_of_a_stock_or_an_order_is_not_its_quantity(tmp_path, layout, header, column):
    records = position(tmp_path, layout, f"{header}\nValve,250,12.5,20\nHose,105,2.1,50\n")
    assert (records.values[column], records.problems) == ([20, 50], [])


def test_a_stock_with_two_values_is_refused_by_name(tmp_path):
    text = "Item,Start,End,Cost,Start value,End value\nValve,8,20,12.5,100,250\nHose,70,50,2,140,100\n"
    (problem,) = position(tmp_path, STOCK, text).problems
    assert "'Start' and 'End' could each be on_hand" in problem.text


def test_a_column_of_pieces_a_pack_converts_the_rows_in_packs(tmp_path):
    text = sales("Month,Product,UOM,Units per case,Qty", "@,LAMP-1,EA,20,5", "@,LAMP-1,CASE,20,2")
    assert load_sales(saved(tmp_path, text), SalesOptions(), AUTOMATIC).sold.tolist() == [[45] * 12]
