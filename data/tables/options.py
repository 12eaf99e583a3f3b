"""What a user can say about how a file is to be read."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypedDict

from sourceplan.data.errors import InputError, Mistake, flag, on_command_line, shown
from sourceplan.data.tables.conversions import EVERY_ITEM, Conversions, Counting, read_factors, read_rates

_DECIMAL_MARKS = {".": ".", "point": ".", "dot": ".", "period": ".", ",": ",", "comma": ","}
_CONDITION = re.compile(r"(.+?)(!=|==?)(.*)", re.DOTALL)


class ReadKeywords(TypedDict, total=False):
    encoding: str | None
    decimal: str | None
    columns: Mapping[str, str] | None
    sheet: str | None
    where: str | Sequence[str] | None
    default: Mapping[str, object] | None
    percent: str | Sequence[str] | None


class ConversionKeywords(TypedDict, total=False):
    units: Mapping[str, str | Sequence[str]] | None
    rates: Mapping[str, float] | None


KEYWORDS = (*ReadKeywords.__annotations__, *ConversionKeywords.__annotations__)
"""The options that public functions take as keywords, and `case.toml` as keys."""


class Condition(NamedTuple):
    """A test that a row must pass. An empty `value` stands for a blank cell."""

    column: str
    equal: bool
    value: str


@dataclass(frozen=True)
class ReadOptions:
    """Overrides of what the reader would work out. `read_case` describes each."""

    encoding: str | None = None
    decimal: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    binding: bool = True
    """Whether the options outrank the file. If not, they only settle what the file itself leaves open."""
    where: Sequence[str] = ()
    default: Mapping[str, object] = field(default_factory=dict)
    percent: Sequence[str] = ()
    units: Mapping[str, Any] = field(default_factory=dict)
    rates: Mapping[str, Any] = field(default_factory=dict)
    items: Collection[str] = field(default=(), compare=False, repr=False)
    """The names that a case's earlier tables have for its items, which this one may write as `[code] name`."""
    of_case: bool = False
    """Whether the tables are a case's, whose options may stand in `case.toml`."""
    counting: Counting | None = field(default=None, compare=False, repr=False)
    """The units and the currency of a case's earlier tables, which this one is converted into and adds to."""
    typed: bool = False
    """Whether the user is typing the cells, so that a faulty one is a mistake even in an advisory column."""
    shared: bool = False
    """Whether other tables are read with these options too, so that this one may lack a column they name."""
    applied: set[tuple[str, str]] = field(default_factory=set, compare=False, repr=False)
    """Each (option, column) that some table has had. Copies of the options share this set."""
    conversions: Conversions = field(init=False, compare=False, repr=False)
    """What `units` and `rates` state, ready to use."""

    def __post_init__(self) -> None:
        if self.decimal is not None:
            mark = _DECIMAL_MARKS.get(str(self.decimal).strip().lower())
            if mark is None:
                raise _refusal("decimal", f"'{self.decimal}' is no decimal mark. Write point or comma.")
            object.__setattr__(self, "decimal", mark)
        headings = self.columns.values() if isinstance(self.columns, Mapping) else [None]
        if not all(isinstance(heading, str) for heading in headings):
            raise _refusal("columns", 'must be a table of names and headings, such as supplier = "Vendor".')
        object.__setattr__(self, "where", _texts("where", self.where, "Status=Open"))
        object.__setattr__(self, "percent", _texts("percent", self.percent, "Scrap"))
        object.__setattr__(self, "default", _defaults(self.default))
        for text in self.where:
            _condition(text)
        object.__setattr__(self, "units", _by_item(self.units))
        object.__setattr__(self, "rates", _pairs("rates", self.rates, "USD=0.92"))
        conversions = Conversions(read_factors(self.units), read_rates(self.rates), self.of_case)
        object.__setattr__(self, "conversions", conversions)

    @classmethod
    def among(cls, keywords: Mapping[str, Any]) -> "ReadOptions":
        """The options that a call's keywords give."""
        return cls(**{key: keywords[key] for key in KEYWORDS if keywords.get(key) is not None})

    @property
    def conditions(self) -> list[Condition]:
        return [_condition(text) for text in self.where]

    def as_hints(self) -> "ReadOptions":
        """The same options as hints, so that those meant for the suppliers cannot garble a run's other files."""
        return replace(self, binding=False, shared=True)

    def unless_given(self, keywords: Mapping[str, Any]) -> "ReadOptions":
        """The options among a call's keywords, if there are any, and otherwise these as hints."""
        own = ReadOptions.among(keywords)
        return self.as_hints() if own == AUTOMATIC else own

    def unapplied(self) -> list[Mistake]:
        """A mistake for each column that `where`, `default` or `percent` names, and no table has had."""
        tested = [condition.column for condition in self.conditions]
        named = {"where": tested, "default": self.default, "percent": self.percent}
        remedy = "Write a heading, or a column's name."
        return [
            Mistake(f"no table has a column {shown(column)}. {remedy}", column=flag(key))
            for key, columns in named.items()
            for column in dict.fromkeys(columns)
            if (key, column) not in self.applied
        ]


def _refusal(option: str, text: str) -> InputError:
    return InputError(Mistake(text, column=flag(option)))


def _texts(option: str, given: object, example: str) -> tuple[str, ...]:
    if isinstance(given, Mapping) and option == "where":
        choices = {key: v if isinstance(v, list | tuple | set) else [v] for key, v in given.items()}
        return tuple(f"{key}={value}" for key, values in choices.items() for value in values)
    texts = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    if not all(isinstance(text, str) for text in texts):
        raise _refusal(option, f'must be text or a list of texts, such as ["{example}"].')
    return tuple(map(str, texts))


def _by_item(given: object) -> dict[str, tuple[str, ...]]:
    """Take factors by item, or as texts such as `Resin: 1 drum = 200 kg`. One that names no item is for all."""
    example = "1 drum = 200 kg"
    if isinstance(given, Mapping):
        return {str(item): _texts("units", lines, example) for item, lines in given.items()}
    lines = defaultdict[str, tuple[str, ...]](tuple)
    for item, _, line in (text.rpartition(":") for text in _texts("units", given, example)):
        lines[item.strip() or EVERY_ITEM] += (line.strip(),)
    return dict(lines)


def _condition(text: str) -> Condition:
    found = _CONDITION.fullmatch(text.strip())
    if not found or found[1].rstrip().endswith(("<", ">")):
        raise _refusal("where", f"{shown(text)} is no condition. Write COLUMN=VALUE or COLUMN!=VALUE.")
    return Condition(found[1].strip(), found[2] != "!=", found[3].strip())


def _pairs(option: str, given: Any, example: str) -> dict[str, Any]:
    """Take a mapping, or texts such as the example."""
    is_mapping = isinstance(given, Mapping)
    pairs = given.items() if is_mapping else (t.partition("=")[::2] for t in _texts(option, given, example))
    return {str(name).strip(): value for name, value in pairs}


def _defaults(given: object) -> dict[str, object]:
    defaults = _pairs("default", given, "yield=0.98")
    for column, value in defaults.items():
        if not column or value is None or value == "" or isinstance(value, Mapping | list):
            text = f"{shown(column)} needs one value. Write COLUMN=VALUE, as in yield=0.98."
            raise _refusal("default", text)
    return defaults


def column_flag(name: str, heading: str = "HEADING") -> str:
    """The option that says which heading holds the column `name`, as its user would write it."""
    if not on_command_line():
        return flag("columns", {name: heading})
    return flag("column", f'"{name}={heading}"' if " " in name else f'{name}="{heading}"')


def default_flag(name: str, value: str = "VALUE") -> str:
    """The option that gives the column `name` a value wherever it has none."""
    return flag("default", f"{name}={value}" if on_command_line() else {name: value})


def quoted_flag(option: str, text: str) -> str:
    """The option `where` or `percent`, with a value that may hold spaces."""
    return flag(option, f'"{text}"' if on_command_line() else text)


AUTOMATIC = ReadOptions()
