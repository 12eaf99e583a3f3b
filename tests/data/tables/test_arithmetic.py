"""Which columns of a table are the product of others."""

import numpy as np
import pandas as pd
import pytest

from sourceplan.data.tables.arithmetic import Equation, equations
from sourceplan.data.tables.detection import read_table


def found_in(tmp_path, text):
    (tmp_path / "table.csv").write_text(text, encoding="utf-8")
    return equations(read_table(tmp_path / "table.csv"))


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
