"""How a kind of table is declared: its columns, their other names and their units."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

DAY, MONTH, YEAR = Fraction(1), Fraction(30), Fraction(360)

Kind = Literal["text", "number", "whole", "money", "ratio"]
"""A `ratio` may be written as a percentage, and `money` with a currency sign."""


@dataclass(frozen=True)
class StandIn:
    """How a column gives the value of another, as a scrap rate gives a yield."""

    target: str
    formula: str
    convert: Callable[[float, Mapping[str, Any]], float | None]
    """From the cell and the rest of its row. Raises ValueError, with a message, if there is no answer."""


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    synonyms: str = ""
    """Other headings, without their units, separated by commas."""
    meaning: str = ""
    required: bool = False
    akin: str = ""
    """Headings of related measures that cannot be converted, and must not be passed over in silence."""
    unless: str | None = None
    """A column that takes the place of this required one, in the rows where it has a value."""
    lasts: Fraction | None = None
    """For a length of time: its unit, in days."""
    per: Fraction | None = None
    """For a rate: its period, in days."""
    most: float | None = None
    slack: float = 1e-15
    """How far past `most` a rounded value may go."""
    blank: float | None = None
    """What an empty cell means, in a column that must itself be present."""
    near_one: bool = False
    """A ratio for which 0.97 can hardly mean 0.97%, even under a heading with a percent sign."""
    holds_names: bool = False
    """`NA` is a name in it, and no blank."""
    carried_down: bool = False
    """A blank cell repeats the one above."""
    follows_component: bool = False
    """A blank cell repeats the one above where the row's component does so too."""
    per_component: bool = False
    """One value for a whole component, which may be written on just one of its rows."""
    unlimited: bool = False
    """Words such as 'never' and 'no limit' mean the same as a blank."""
    qualified_by: str | None = None
    """An earlier column whose cell a message names too, since one row of a file may give several records."""
    stand_in: StandIn | None = None
    last_resorts: str = ""
    """Headings that give this column only where no other does, the best first."""
    divisible: bool = False
    """An amount that would be counted twice if two rows both took it from one row of another table."""
    transient: bool = False
    """It changes other columns or tables as the file is read, and is no field of the record."""
    advisory: bool = False
    """The case is whole without it, so a faulty cell is a warning, and drops the column."""

    @property
    def phrase(self) -> str:
        """The meaning, to follow a colon."""
        return self.meaning[0].lower() + self.meaning[1:]

    @property
    def target(self) -> str:
        return self.stand_in.target if self.stand_in else self.name


@dataclass(frozen=True)
class Layout:
    """A kind of table. `name` and `other_names` are what its file or sheet may be called."""

    name: str
    columns: tuple[Column, ...]
    other_names: tuple[str, ...] = ()

    @property
    def header(self) -> list[str]:
        return [column.name for column in self.columns if column.stand_in is None and not column.transient]
