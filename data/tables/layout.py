"""How a kind of table is declared: its columns, their other names and their units."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

DAY, MONTH, YEAR = Fraction(1), Fraction(30), Fraction(360)

Kind = Literal["text", "number", "whole", "money", "ratio"]
"""What a column holds. A `ratio` may be written as a percentage, and `money` with a currency sign."""


@dataclass(frozen=True)
class StandIn:
    """How a column gives the value of another, as a scrap rate gives a yield."""

    target: str
    formula: str
    convert: Callable[[float, Mapping[str, Any]], float | None]
    """Computes the target from the cell and its row. It raises ValueError, worded for the user, if it cannot."""


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    synonyms: str = ""
    """Other headings, without their units, separated by commas."""
    meaning: str = ""
    required: bool = False
    unless: str | None = None
    """A column that takes the place of this required one, in the rows where it has a value."""
    lasts: Fraction | None = None
    """The unit, in days, of a column that holds a length of time."""
    per: Fraction | None = None
    """The period, in days, of a column that holds a rate."""
    most: float | None = None
    slack: float = 1e-15
    """How far past `most` a rounded value may go."""
    blank: float | None = None
    """What an empty cell means, in a column that must itself be present."""
    near_one: bool = False
    """Whether values near 1 are usual, so that 0.97 does not mean 0.97% even under a percent sign."""
    holds_names: bool = False
    """Whether `NA` is a name in this column, and not a blank."""
    carried_down: bool = False
    """Whether a blank cell repeats the one above."""
    follows_component: bool = False
    """Whether a blank cell repeats the one above in rows whose component is blank too."""
    per_component: bool = False
    """Whether a component has one value, which may be written on just one of its rows."""
    unlimited: bool = False
    """Whether words such as 'never' and 'no limit' mean the same as a blank."""
    qualified_by: str | None = None
    """An earlier column whose cell a message names too, since one row of a file may give several records."""
    stand_in: StandIn | None = None
    last_resorts: str = ""
    """Headings that give this column only where no other does, the best first."""
    patterns: tuple[str, ...] = ()
    """Patterns for further headings' words, with those in brackets after a `(`.

    The first is as sure as a synonym, and the others come after the last resorts.
    """
    fits: Callable[[Sequence[Any]], bool] = lambda cells: True
    """Whether a column with these cells can be this one, whatever its heading."""
    is_quantity: bool = False
    """Whether the column counts goods, and so is never one that holds a quantity times a price."""
    goods: Literal[-1, 0, 1] = 0
    """The power of the item's unit in the column's: 1 for an amount of goods, and -1 for money a unit."""
    quoted: bool = False
    """Whether the row's unit and currency apply, as they do to a source's terms and not to the buyer's own."""
    divisible: bool = False
    """Whether the amount would be counted twice if two rows both took it from one row of another table."""
    transient: bool = False
    """Whether the column only changes other columns or tables as the file is read, and is no field of the record."""
    dated: bool = False
    """Whether the text is a date, so that a spreadsheet's date cell stays one."""
    signed: bool = False
    """Whether a value may be negative."""
    numbered: bool = False
    """Whether a table has this column once for each month, with a number after the name that is no unit."""
    safety_stock: bool = False
    """Whether the column holds a safety stock, which a heading may confuse with the stock on hand."""
    advisory: bool = False
    """Whether the case is whole without the column, so that a faulty cell only drops it, with a warning."""
    code: bool = False
    """Whether the column holds an ERP's codes. They keep their zeros, and never decide how a table is read."""

    @property
    def phrase(self) -> str:
        """The column's meaning, in lower case so that it can follow a colon."""
        return self.meaning[0].lower() + self.meaning[1:]

    @property
    def target(self) -> str:
        return self.stand_in.target if self.stand_in else self.name


@dataclass(frozen=True, eq=False)
class Layout:
    """A kind of table. `name` and `other_names` are what its file or sheet may be called."""

    name: str
    columns: tuple[Column, ...]
    other_names: tuple[str, ...] = ()
    prefixed: bool = False
    """Whether options must name the table before its column, since the suppliers would take the bare name."""
    names_are_headings: bool = True
    """Whether a column's name is also its surest heading. A history's `value` is not what is headed Value."""

    def named(self, column: str) -> str:
        """Give the name by which an option names one of the columns."""
        return f"{self.name}.{column}" if self.prefixed else column

    @property
    def header(self) -> list[str]:
        return [column.name for column in self.columns if column.stand_in is None and not column.transient]
