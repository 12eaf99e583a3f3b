"""Units of goods, the factors between them, and exchange rates."""

from fractions import Fraction

import pytest

from sourceplan.data.errors import InputError
from sourceplan.data.tables.options import ReadOptions

RESIN = {"Resin": ["1 drum = 200 kg", "1 L = 0.8 kg; 1 pallet = 4 drums"], "*": "1 ton = 2000 lb"}


@pytest.mark.parametrize(
    ("one", "other", "factor"),
    [
        *(
            (piece, "pcs", 1)
            for piece in ("EA", "PC", "C62", "ST", "Nos", "Units", "Stück", "Unit(s)", "each.")
        ),
        *((tonne, "kg", 1000) for tonne in ("MT", "TO", "t", "Tonnes", "metric ton", "1,000 KG")),
        *((box, "Each", 12) for box in ("Box of 12", "Case(12)", "BX12", "12-pack", "12 pcs/box", "Dozen")),
        ("M", "cm", 100),
        ("lbs", "g", "453.59237"),
        ("US gal", "litres", "3.785411784"),
        ("m²", "sq ft", Fraction(10**8, 3048**2)),
        ("M3", "L", 1000),
        ("25 kg bag", "t", "0.025"),
        ("Case 12 x 0,75 l", "ml", 9000),
        ("Boxes", "box", 1),
        ("Drum", "litre", 250),
        ("US gal", "pallet", Fraction("3.785411784") / 1000),
        ("tons", "kg", "907.18474"),
    ],
)
def test_factors_are_exact(one, other, factor):
    conversions = ReadOptions(units=RESIN).conversions
    assert conversions.factor("RESIN", one, other) == Fraction(factor)
    assert conversions.factor("resin", other, one) == 1 / Fraction(factor)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("ton", "kg"),
        ("gal", "L"),
        ("PC", "m"),
        ("CT", "g"),
        ("L", "kg"),
        ("Box", "EA"),
        ("Nm3", "EA"),
        ("A4 sheet", "sheet"),
        ("20ft container", "m"),
        ("1.250 kg bag", "kg"),
    ],
)
def test_a_factor_is_never_guessed(one, other):
    with pytest.raises(ValueError, match="Give the factor") as refusal:
        ReadOptions(units={"Resin": RESIN["Resin"]}, of_case=True).conversions.factor("Wax 2", one, other)
    assert str(refusal.value).endswith(f'"Wax 2" = ["1 {one} = ? {other}"]')


def test_factors_that_contradict_are_refused():
    conversions = ReadOptions(units=["1 drum = 200 kg", "1 drum = 1 t"]).conversions
    with pytest.raises(ValueError, match="'1 drum = 1 t' contradicts"):
        conversions.factor("Resin", "drum", "kg")


@pytest.mark.parametrize(
    "line", ["1 L = 0,86 kg", "1 t = 1 000 kg", "drum = 200", "1 box = 0 pcs", "1 box = 12"]
)
def test_a_line_that_is_no_factor_is_refused(line):
    with pytest.raises(InputError, match="is no factor"):
        ReadOptions(units={"Resin": line})


def test_a_sign_takes_the_rate_of_the_one_currency_that_it_may_be():
    conversions = ReadOptions(rates={"usd": 0.92}).conversions
    assert [conversions.rate(each, "EUR") for each in ("$", "US$", "€")] == [Fraction("0.92")] * 2 + [1]
    with pytest.raises(ValueError, match="may be USD or CAD"):
        conversions.rate("$", "CAD")
    with pytest.raises(ValueError, match="worth of 1 GBP in EUR"):
        conversions.rate("£", "EUR")


@pytest.mark.parametrize("rates", [{"USD": 0}, {"USD": "0,92"}, {"demand": 100}, {"USD": True}, "USD"])
def test_what_is_no_rate_is_refused(rates):
    with pytest.raises(InputError, match="is no rate"):
        ReadOptions(rates=rates)
