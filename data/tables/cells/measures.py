"""Units of goods as buyers write them, such as `EA`, `MT` or `Box of 12`, and the factors between them."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple

from sourceplan.data.errors import shown
from sourceplan.data.names import plain
from sourceplan.data.tables.cells.units import MEASURES

PIECE = "pcs"
_PACKS = "bag box bundle carton case cs ctn drum pack package pallet pk pkg reel roll set sleeve tray tube"
PACKS = frozenset(_PACKS.split())
# Only these words reach pint, which would take PC for a parsec and CT for a carat. A ton, a gallon, an ounce and a
# barrel come in several sizes, so each is an item's own unit, as a drum is.
_PHYSICAL = {
    "mg": "milligram",
    "g": "gram gr gm grm gramm gramme",
    "kg": "kilogram kgm kilo kilogramm kilogramme",
    "t": "tonne mt to tne metricton metrictonne",
    "lb": "pound lbr",
    "short_ton": "uston",
    "long_ton": "ukton",
    "mL": "milliliter millilitre cc cm3",
    "cL": "centiliter centilitre",
    "L": "liter litre lt ltr dm3",
    "hL": "hectoliter hectolitre",
    "m³": "cbm mtq kl cubicmeter cubicmetre",
    "ft³": "cuft cubicfoot cubicfeet",
    "US_liquid_gallon": "usgal usgallon galus gallonus gll",
    "imperial_gallon": "impgal ukgal ukgallon galuk gli",
    "mm": "millimeter millimetre",
    "cm": "centimeter centimetre",
    "m": "meter metre mtr lfm",
    "km": "kilometer kilometre",
    "inch": "in inche",
    "ft": "foot feet",
    "yd": "yard",
    "m²": "sqm qm mtk squaremeter squaremetre",
    "ft²": "sqft squarefoot squarefeet",
    "kWh": "",
    "MWh": "",
}
_COUNTS = {"dozen": 12, "hundred": 100, "thousand": 1000}
_SPELLINGS = {
    **_PHYSICAL,
    PIECE: "piece pc pce pz pza each ea unit un st stk stuck no nr item c62 h87",
    **{"dozen": "doz dz dzn", "hundred": "", "thousand": "tsd"},
    **{"ton": "", "gal": "gallon", "oz": "ounce", "bbl": "barrel", "box": "bx boxe"},
}
_NAMES = {
    w: name for name, words in _SPELLINGS.items() for w in (plain(name).replace("_", ""), *words.split())
}
_PART = re.compile(r"\b(?:[a-z]?m|ft|in|yd)[23]\b|\b(?![glmtx])[a-z]\d+\b|[^\W\d_]+|\d+(?:[.,]\d+)?")
_UNCLEAR = re.compile(r"[1-9]\d{0,2}[.,]\d{3}|[0.,]+")
_AGREEMENT = 0.01
"""How far rounded factors may be from one another, as a fraction."""


class Amount(float):
    """A number whose cell or heading names a unit or a currency."""

    unit = currency = ""
    headed = False
    """Whether the unit is the heading's."""
    displayed = ""
    """The currency that a spreadsheet's format shows, which is often only that of the computer."""


def labelled(value: float, like: float = 0, **labels: object) -> Amount:
    """Give a number with the labels of the number `like`, if that has any, and then with these."""
    amount = Amount(value)
    vars(amount).update(vars(like) if isinstance(like, Amount) else {}, **labels)
    return amount


class Measure(NamedTuple):
    """A label as so many of one unit, which is "" if the label is a bare number."""

    size: Fraction
    unit: str


class Factor(NamedTuple):
    """What an item's user or file states: one `unit` is `size` of the unit `of`."""

    unit: str
    size: Fraction
    of: str

    def __str__(self) -> str:
        return f"1 {self.unit} = {float(self.size):.10g} {self.of}"


@lru_cache(maxsize=4096)
def measure_of(label: str) -> Measure:
    """Read a label. `Case(12)` is 12 pieces, `25 kg bag` is 25 kilograms, and `drum` is one drum."""
    text = re.sub(r"(?<=\d)[,.' ](?=000(?!\d))", "", plain(label[:100]).replace("(s)", "").replace("^", ""))
    parts = [part for part in _PART.findall(text) if part not in ("per", "of", "x")]
    numbers = [n for n, part in enumerate(parts) if part[0].isdecimal()]
    is_product = len(numbers) == 1 + len(re.findall(r"\d ?[x\u00d7*] ?(?=\d)", text))
    size, unit = Fraction(1), _name(parts)
    # The length of a container is not what it holds.
    if is_product and "container" not in text and not any(_UNCLEAR.fullmatch(parts[n]) for n in numbers):
        counted = _counted(_name(parts[: numbers[0]]), parts[numbers[-1] + 1 :], " of " in text)
        if counted is not None:
            size *= math.prod(Fraction(parts[n].replace(",", ".")) for n in numbers)
            unit = counted
    return Measure(size * _COUNTS[unit], PIECE) if unit in _COUNTS else Measure(size, unit)


def _counted(before: str, after: Sequence[str], says_of: bool) -> str | None:
    """Find what the number between these words counts. In `Plant 2` it counts nothing."""
    for name in (_name(after[:2]), _name(after[:1])):
        if name in _SPELLINGS:
            return name
    if after:
        return PIECE if _name(after) in ("pack", "pk", "ct", "count") else _name(after)
    if before in PACKS or before == PIECE or says_of:
        return PIECE
    return before if before in _PHYSICAL or not before else None


def _name(words: Sequence[str]) -> str:
    word = "".join(words)
    single = word.removesuffix("s") if len(word) > 2 else word
    return _NAMES.get(word) or _NAMES.get(single, single)


def is_piece(label: str) -> bool:
    return measure_of(label) == Measure(Fraction(1), PIECE)


def is_pack(label: str) -> bool:
    """Whether a label is anything but one piece or one physical unit."""
    size, unit = measure_of(label)
    return size != 1 or not (unit in _PHYSICAL or unit in MEASURES)


def exact(number: float) -> Fraction:
    """Give the decimal number that was written, and not the binary one that is nearest to it."""
    return Fraction(repr(float(number)))


def times(number: float, factor: Fraction) -> float:
    """Multiply exactly, so that 3,100 for a tonne is the very same number as 3.1 for a kilogram."""
    return float(exact(number) * factor)


def factor_between(one: str, other: str, factors: Sequence[Factor] = ()) -> Fraction | None:
    """How many of the unit `other` make one of `one`, or None if neither physics nor an item's `factors` tell.

    Factors that contradict one another raise ValueError, worded for the user.
    """
    start, end = measure_of(one), measure_of(other)
    if start.unit == end.unit:
        return start.size / end.size if start.unit else None
    end = _in_base_units(other)
    sizes = {end.unit: 1 / end.size}
    for factor in [*factors] * (len(factors) + 1):
        left, right = _in_base_units(factor.unit), _in_base_units(factor.of)
        ratio = factor.size * right.size / left.size
        if right.unit in sizes:
            size = sizes.setdefault(left.unit, ratio * sizes[right.unit])
            if abs(size / (ratio * sizes[right.unit]) - 1) > _AGREEMENT:
                text = "contradicts what else is known of its units. Correct it."
                raise ValueError(f"{shown(str(factor))} {text}")
        elif left.unit in sizes:
            sizes[right.unit] = sizes[left.unit] / ratio
    start = _in_base_units(one)
    return start.size * sizes[start.unit] if start.unit in sizes else None


@lru_cache(maxsize=4096)
def _in_base_units(label: str) -> Measure:
    size, unit = measure_of(label)
    if unit not in _PHYSICAL:
        return Measure(size, unit)
    quantity = _registry().Quantity(size, unit).to_base_units()
    return Measure(Fraction(quantity.magnitude), repr(sorted(quantity.dimensionality.items())))


@cache
def _registry() -> Any:
    import pint  # It takes half a second to load, and most cases have one unit for each item.

    return pint.UnitRegistry(non_int_type=Fraction)
