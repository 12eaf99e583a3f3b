"""A standard deviation is divided by its mean, whatever signs and units the two are written with."""

import pandas as pd
import pytest

import sourceplan as sp


def source(**cells):
    table = pd.DataFrame([{"Part": "Fan", "Vendor": "Acme", "Capacity": 80, "Price": 8, **cells}])
    return sp.case_from_frames(table, demand=10, product_penalty=50).suppliers[0]


def test_a_deviation_may_have_the_currency_sign_of_its_price():
    assert source(Price="$8", **{"Price SD": "$2"}).price_cv == 0.25


def test_a_deviation_in_another_currency_is_refused():
    with pytest.raises(sp.InputError, match="another unit than its mean"):
        source(Price="$8", **{"Price SD": "€2"})
