"""The factors and exchange rates that a user states, and what to tell one who has left some out."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from sourceplan.data.errors import InputError, Mistake, flag, on_command_line, on_page, shown
from sourceplan.data.names import Key, fold
from sourceplan.data.tables.cells.measures import Factor, factor_between
from sourceplan.data.tables.cells.units import currency_of, same_money

EVERY_ITEM = "*"
GIVE_THE_FACTOR = "Give the factor"
_AMOUNT = r"(?=[0.]*[1-9])(\d{0,12}\.?\d{1,20}(?:e-0\d)?)"
_FACTOR = re.compile(rf"\s*{_AMOUNT}(?![\d.,])\s*([^=]+?)\s*=\s*{_AMOUNT}(?![\d.,])\s*([^=]+?)\s*")


@dataclass
class Counting:
    """What the tables that were read so far say of units and currencies. Items go by their folded names."""

    currency: str = ""
    """The currency that a case states."""
    lenient: bool = False
    """Whether a unit that may be a mere label, and has no factor, gives a warning and not an error."""
    closed: bool = False
    """Whether all items are known by now, so that the rows of any other are of no account."""
    no_bill: bool = False
    """Whether the case has no bill of materials, so that nothing says in which unit a product uses an item."""
    money: str = ""
    """The currency that all amounts are brought into."""
    units: dict[str, str] = field(default_factory=dict)
    doubtful: set[str] = field(default_factory=set)
    """The items whose unit was chosen among several, so that a figure with no unit may be in another."""
    factors: dict[str, set[Factor]] = field(default_factory=lambda: defaultdict(set))
    """What the tables say of each item's density, weight and packs."""
    terms: dict[Key, tuple[str, str]] = field(default_factory=dict)
    """The units of each source's quantities and of its price."""
    price_units: dict[str, tuple[str, int]] = field(default_factory=dict)
    """The unit of each item's price, and the bare number by which its `price_unit` divides that."""
    currencies: dict[Key, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Conversions:
    """Both methods give an exact multiplier, or raise ValueError with a text that follows the name of a cell."""

    factors: Mapping[str, Sequence[Factor]] = field(default_factory=dict)
    """The factors of each item, by its folded name."""
    rates: Mapping[str, Fraction] = field(default_factory=dict)
    of_case: bool = False
    """Whether a missing factor or rate belongs in `case.toml`, and not in an option."""

    def factor(self, item: str, one: str, other: str, counting: Counting | None = None) -> Fraction:
        """How many of the unit `other` make one of `one`. What the tables say, in `counting`, yields to the user."""
        own = self.factors.get(fold(item), ())
        given = sorted(counting.factors[fold(item)] if counting else ())
        for factors in (own, [*own, *given], [*own, *given, *self.factors.get(EVERY_ITEM, ())]):
            if factor := factor_between(one, other, factors):
                return factor
        key, lines = item or EVERY_ITEM, [*map(str, own), f"1 {one} = ? {other}"]
        in_toml, in_shell = json.dumps(lines, ensure_ascii=False), f'"{key}: {"; ".join(lines)}"'
        remedy = self._remedy("units", key, in_toml, in_shell, lines)
        counted = f"{shown(item)} is counted" if item else "other rows are"
        raise ValueError(f"is in {shown(one)}, but {counted} in {shown(other)}. {GIVE_THE_FACTOR}: {remedy}")

    def rate(self, one: str, other: str) -> Fraction:
        """What one of the currency `one` is worth in `other`, the currency into which the rates convert."""
        one, other = currency_of(one), currency_of(other)
        rates = {**self.rates, other: Fraction(1)}
        meant = [one] if one in rates else [each for each in rates if same_money(each, one)]
        if len(meant) == 1:
            return rates[meant[0]]
        text = f"which may be {' or '.join(meant)}" if meant else f"and other amounts in {other}"
        remedy = self._remedy("rates", one, "?", f"{one}=?", "?")
        raise ValueError(f"is in {one}, {text}. Give the worth of 1 {one} in {other}: {remedy}")

    def _remedy(self, option: str, key: str, in_toml: str, in_shell: str, in_python: object) -> str:
        if self.of_case and not on_page():
            key = key if re.fullmatch(r"[\w-]+", key, re.ASCII) else json.dumps(key, ensure_ascii=False)
            return f"under [{option}] in case.toml, write {key} = {in_toml}"
        return f"pass {flag(option, in_shell if on_command_line() else {key: in_python})}."


def read_factors(stated: Mapping[str, Sequence[str]]) -> dict[str, list[Factor]]:
    """Read each item's lines, such as `1 drum = 200 kg`. Semicolons may separate several."""
    factors: dict[str, list[Factor]] = {}
    for item, lines in stated.items():
        for line in ";".join(lines).split(";"):
            found = _FACTOR.fullmatch(line[:200])
            # In `1 t = 1 000 kg` the thousands would be read as part of the unit.
            if not found or any(re.match(r"\W*\d+\b(?! ?[a-zA-Z]+ )|\W*$", found[n]) for n in (2, 4)):
                text = f'{shown(line)} is no factor. Write it like "1 drum = 1212.5 kg", with no commas.'
                raise InputError(Mistake(text, column=flag("units")))
            factor = Factor(found[2], Fraction(found[3]) / Fraction(found[1]), found[4])
            factors.setdefault(fold(item), []).append(factor)
    return factors


def read_rates(stated: Mapping[str, object]) -> dict[str, Fraction]:
    for currency, rate in stated.items():
        if len(currency_of(str(currency))) > 3 or not re.fullmatch(_AMOUNT, str(rate).strip()):
            text = f"{shown(f'{currency} = {rate}')} is no rate. Give a currency and its worth, as in USD = 0.92."
            raise InputError(Mistake(text, column=flag("rates")))
    return {currency_of(currency): Fraction(str(rate)) for currency, rate in stated.items()}
