"""Matching a table's headings to the columns of a layout, helped by its cells and its arithmetic."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.names import fold
from sourceplan.data.tables.cells.grid import Cell, Recogniser, Row, text_of
from sourceplan.data.tables.cells.numbers import NumberStyle, numbers_in
from sourceplan.data.tables.cells.units import Units, tokens, units_of, without_brackets
from sourceplan.data.tables.columns.arithmetic import Valuation, sample, says_quantity, valuations
from sourceplan.data.tables.layout import DAY, Column, Layout
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.table import Table

SHORT_FORMS = {
    "qty": "quantity",
    "no": "number|num|nr",
    "min": "minimum",
    "max": "maximum",
    "mean": "average|avg",
    "sd": "standard deviation|std dev|stdev|sigma",
    "cv": "coefficient of variation",
    "dist": "distribution",
    "supplier": "vendor",
}
"""Words that mean the same in any heading, under the form in which the layouts write them."""
EITHER_END = ("qty", "mean", "sd", "cv", "dist")
"""Words that may stand before or after the rest of a heading."""
BY_ARITHMETIC = 9
"""The rank of a match that no heading supports."""
ON_HAND = (
    r"\b(on ?hand|in (hand|stock|store)|soh|physical|unrestricted|available|opening|closing|lagerbestand)\b"
)

_LONG_FORM = re.compile("|".join(["of", *(f"(?P<{k}>{v})" for k, v in SHORT_FORMS.items())]), re.VERBOSE)
_PATH = re.compile(r"[^/(]*(\w[ _]?(lines?|ids|items|details|moves)|^components|^lines)\s*[/>]\s*", re.I)
"""What an export puts before the columns of a document's lines, as in `Order Lines/Product`."""
_ASSESSMENT = re.compile(
    r"\b(scores?|scale|rating|rank(ing)?|points|pts|stars|out of \d+|\d (is )?(best|worst|low|high|poor|good))\b|"
    r"^(% )?(grade|class|index|weighting|change|variance|trend|utili[sz]ation|used|y(es)? per no?)( %)?$"
)
_SCALE = re.compile(r"[(\[] ?(?:[01] ?(?:-|\u2013|to|\.\.+|bis)|/) ?([3-9]|100?) ?[)\]]")


@dataclass(frozen=True)
class Match:
    column: Column
    index: int
    units: Units
    unexplained: str = ""
    """Words in the heading's brackets that are no known unit."""
    rank: float = 0
    """How sure the heading is, from the lowest: the column's own name has -1, a synonym 0 and a last resort more."""
    in_path: bool = False
    """Whether the heading has a path before the name, as `Order Lines/Quantity` has."""


@dataclass(frozen=True)
class Matching:
    matches: dict[str, Match] = field(default_factory=dict)
    """Each match, under the name of the column that it fills."""
    rivals: dict[str, list[Match]] = field(default_factory=dict)
    """All the candidates for each column that the user did not name, the surest first."""
    ignored: dict[int, str] = field(default_factory=dict)
    """A name for each column that is neither read nor wholly blank, by its position."""
    unfound: dict[str, tuple[Mistake, ...]] = field(default_factory=dict)
    """What is wrong with each heading that the user named and the table lacks."""
    refused: set[str] = field(default_factory=set)
    """The columns that the user said the table does not have."""
    valuations: list[Valuation] = field(default_factory=list)
    """The ways to read some column as a quantity times a price."""

    @property
    def positions(self) -> dict[str, int]:
        return {name: match.index for name, match in self.matches.items()}

    def tied(self, name: str) -> list[Match]:
        """Give the surest candidates for a column. Where there are several, the user must choose."""
        rivals = self.rivals.get(name, [])
        return [match for match in rivals if _sureness(match) == _sureness(rivals[0])]


def _sureness(match: Match) -> tuple[bool, float]:
    return not match.in_path, match.rank


def key_of(words: Sequence[str]) -> str:
    """Run a heading's words together in their short forms, so that it does not matter how they were spaced."""
    return _LONG_FORM.sub(lambda found: found.lastgroup or "", "".join(words))


def _turned(words: Sequence[str], may_turn: bool) -> list[str]:
    keys = [key_of(words)]
    if may_turn and key_of(words[:1]) in EITHER_END:
        keys.append(key_of([*words[1:], words[0]]))
    if may_turn and key_of(words[-1:]) in EITHER_END:
        keys.append(key_of([words[-1], *words[:-1]]))
    return keys


@cache
def _keys(spelling: str, is_name: bool) -> tuple[list[str], list[str]]:
    """Give the keys of a known heading: as it is written, and without its unit."""
    words, units = tokens(spelling), units_of(spelling)
    # Without its unit, "share min" or "per product" would be a word that means something else.
    stands_alone = len(units.words) > 1 or (units.words and (is_name or len(words) - units.percent == 1))
    bare = _turned(units.words, "per" not in words) if stands_alone else []
    return _turned(words, "per" not in words) if words else [], [key + "%" * units.percent for key in bare]


@lru_cache(maxsize=64)
def spellings(layout: Layout) -> tuple[dict[str, Match], dict[str, Match]]:
    """Index the columns by the key of each known heading: as it is written, and without its unit."""
    whole: dict[str, Match] = {}
    bare: dict[str, Match] = {}
    for column in layout.columns:
        resorts = column.last_resorts.split(",")
        ranked = [(each, 0.0) for each in column.synonyms.split(",")]
        ranked += [(each, place / (len(resorts) + 1)) for place, each in enumerate(resorts, 1)]
        for spelling, rank in ranked + [(column.name, 0.0)] * layout.names_are_headings:
            match, keys = Match(column, 0, Units(()), rank=rank), _keys(spelling, spelling == column.name)
            for key in keys[0]:
                whole.setdefault(key, match)
            for key in () if column.numbered else keys[1]:
                bare.setdefault(key, match)
    return whole, bare


@lru_cache(maxsize=16384)
def meanings(heading: str, layout: Layout) -> tuple[Match, ...]:
    """Give the columns that a heading may mean, the likeliest first."""
    if not any(map(str.isalpha, heading[:200])):
        return ()
    if (path := _PATH.match(heading[:200])) and (found := meanings(heading[path.end() :], layout)):
        return tuple(replace(match, in_path=True) for match in found)
    known, units = spellings(layout)[0].get(key_of(tokens(heading))), units_of(heading)
    if known and layout.names_are_headings and _is_own_name(heading, known):
        known = replace(known, rank=-1)
    others = [*_by_pattern(heading, layout), *_without_unit(heading, layout)]
    others = [m for m in others if not (m.column.safety_stock and re.search(ON_HAND, words_of(heading)))]
    return tuple(replace(m, units=Units(()) if m.column.numbered else units) for m in (known, *others) if m)


def _is_own_name(heading: str, match: Match) -> bool:
    """Whether a heading is its column's name. `Current stock` may be what is on hand, so it must be exact."""
    name = match.column.target
    return heading == name if match.column.safety_stock else "".join(tokens(heading)) == name.replace("_", "")


def words_of(heading: str) -> str:
    return " ".join(tokens(heading))


def _by_pattern(heading: str, layout: Layout) -> Iterator[Match]:
    units, outside = units_of(heading), without_brackets(heading)
    inside = [word for word in tokens(heading) if word not in tokens(outside)]
    for column in (column for column in layout.columns if column.patterns):
        forms = [tokens(outside), list(units_of(outside).words)] if column.is_quantity else [tokens(outside)]
        texts = [" ".join([*words, "(", *inside] if inside else words) for words in forms]
        is_other = column.is_quantity and (units.currency or units.percent or units.counted)
        for rank, pattern in enumerate(() if is_other else column.patterns):
            if pattern and any(re.search(pattern, text) for text in texts):
                yield Match(column, 0, units, rank=rank)


def _without_unit(heading: str, layout: Layout) -> Iterator[Match]:
    whole, bare = spellings(layout)
    units, outside = units_of(heading), without_brackets(heading)
    if tokens(outside)[-1:] == ["unit"] and "per" not in tokens(outside) and units.words:
        return  # "Price unit" says what a price is for, and is not one.
    for words in (units.words, units_of(outside).words):
        exact = whole.get(key_of(tokens(outside))) if words == units_of(outside).words else None
        share, plain = (bare.get(key_of(words) + sign) for sign in ("%", ""))
        for match in filter(None, (share if units.percent else None, exact, plain)):
            # These small words are no unit: "In qty" is what came in, and "kg per UoM" names no unit.
            small_word = r"(?i)^in |\bper " if match.column.kind == "text" else "(?i)^in "
            is_other = match is not exact and re.search(small_word, outside)
            if (match is exact and match.column.dated) or (_suits(match.column, units) and not is_other):
                yield replace(match, unexplained=" ".join(word for word in units.words if word not in words))


def _suits(column: Column, units: Units) -> bool:
    """Whether the unit is one that the column can have: an annual cost is no unit cost."""
    if column.kind == "text":
        return not (units.percent or units.currency or units.per or units.lasts)
    if (units.percent and column.kind != "ratio") or (units.currency and column.kind != "money"):
        return False
    if units.measure and (
        column.kind == "ratio" or (column.kind == "money" and column.per and not column.goods)
    ):
        return False
    if column.lasts:
        return units.per is None
    if column.per:
        return units.per is not None or not units.counted or (units.lasts or DAY) < DAY
    return units.per is None and units.lasts is None


def identify(heading: str, layout: Layout) -> Column | None:
    """Give the column that a heading most likely means."""
    return next((match.column for match in meanings(heading, layout)), None)


def is_rating(heading: str, cells: Sequence[Cell]) -> bool:
    """Whether a heading's brackets say that the column assesses the measure, as `Lead time (1-5)` does."""
    if scale := _SCALE.search(heading):
        numbers = numbers_in([text_of(cell).replace(",", ".") for cell in cells], NumberStyle("."))
        return not (numbers > int(scale[1])).any()
    return any(_ASSESSMENT.search(words_of(each)) for each in re.findall(r"[(\[][^)\]]*", heading[:200]))


def recogniser(layout: Layout, options: ReadOptions) -> Recogniser:
    mapped = {fold(heading) for heading in options.columns.values()}

    @cache
    def meaning(cell: str) -> str | None:
        found = identify(cell, layout)
        return cell if fold(cell) in mapped else found.target if found and not found.code else None

    def recognise(row: Row) -> int:
        return len({meaning(cell) for cell in row[:300] if isinstance(cell, str) and cell} - {None})

    return recognise


def match_headings(
    table: Table, layout: Layout, options: ReadOptions, hidden: Collection[int] = ()
) -> Matching:
    """Match every column but the `hidden` ones. `unread.remarks` has what the user must be told of the result."""
    matching = Matching()
    for name, heading in mapped_columns(layout, options).items():
        if not (found := identify(name, layout)):
            continue  # It is another table's.
        if not heading:
            matching.refused.add(found.target)
            continue
        try:
            matching.matches[found.target] = _as_named(name, heading, table, layout)
        except InputError as error:
            matching.unfound[found.target] = error.problems
    taken, candidates = {*hidden, *(match.index for match in matching.matches.values())}, defaultdict(list)
    for index in (index for index in range(len(table.headings)) if index not in taken):
        if match := next((m for m in meanings(table.label(index), layout) if _fits(m, table, index)), None):
            candidates[match.column.target].append(replace(match, index=index))
    if any(column.is_quantity for column in layout.columns):
        matching.valuations.extend(valuations(table))
        _apply_arithmetic(table, layout, candidates, matching.valuations, taken)
    for name, rivals in candidates.items():
        if rivals and name not in {*matching.matches, *matching.refused}:
            named = [match for match in rivals if not _numbers_lines(table, match, rivals)]
            matching.rivals[name] = sorted(named or rivals, key=_sureness)
            matching.matches[name] = matching.rivals[name][0]
    taken = {*hidden, *(match.index for match in matching.matches.values())}
    for index, heading in enumerate(table.headings):
        if index not in taken and (heading or any(row[index] != "" for row in table.rows)):
            name, origin = heading or f"column {index + 1}, which has no heading", table.origins.get(index)
            matching.ignored[index] = f"{name} [{origin.name}]" if origin else name
    return matching


def _fits(match: Match, table: Table, index: int) -> bool:
    column, cells = match.column, sample(table, index)
    return column.fits(cells) and (column.kind == "text" or not is_rating(table.label(index), cells))


def _numbers_lines(table: Table, match: Match, rivals: list[Match]) -> bool:
    """Whether a column headed Item only counts an order's lines, since another than its name tells the part."""
    headings = [words_of(table.headings[rival.index]) for rival in rivals if rival is not match]
    if fold(table.headings[match.index]) != "item" or all(re.search("name|descr|text", h) for h in headings):
        return False
    return all(re.fullmatch(r"0*\d{0,3}", text_of(cell)) for cell in sample(table, match.index))


def _apply_arithmetic(
    table: Table, layout: Layout, candidates: dict[str, list[Match]], found: list[Valuation], taken: set[int]
) -> None:
    """Take no value for a quantity. Where that leaves a needed column without a heading, offer its factors."""
    values = {each.value for each in found if not says_quantity(table.label(each.value))}
    for column in (column for column in layout.columns if column.is_quantity):
        own = {match.index for match in candidates[column.name]}
        candidates[column.name] = [match for match in candidates[column.name] if match.index not in values]
        if candidates[column.name] or not (own or (column.required and not candidates[column.unless or ""])):
            continue
        used = taken.union(match.index for rivals in candidates.values() for match in rivals)
        factors = {each.quantity for each in found if each.value in (own or values)} - used
        # Where no heading vouches for the value, any other quantity may be the one meant.
        if factors and not own:
            factors |= {i for i in range(len(table.headings)) if says_quantity(table.label(i))} - used
        for i in sorted(factors):
            candidates[column.name].append(Match(column, i, units_of(table.label(i)), rank=BY_ARITHMETIC))


def mapped_columns(layout: Layout, options: ReadOptions) -> dict[str, str]:
    """The headings that the user named. One for this table alone, such as `bom.quantity`, outranks the rest."""
    prefix = f"{layout.name}."
    own = {name.removeprefix(prefix): h for name, h in options.columns.items() if name.startswith(prefix)}
    return {name: heading for name, heading in options.columns.items() if "." not in name} | own


def _as_named(name: str, heading: str, table: Table, layout: Layout) -> Match:
    """Match a heading that the user named.

    In `mtbf_months="MTTF Hr"` the heading still says what it holds, and in `mtbf_hours=X` the name does.
    """
    index, column = table.find(heading), meanings(name, layout)[0].column
    units, named, own = units_of(table.label(index)), units_of(name), identify(table.label(index), layout)
    timed = (named.lasts or named.per) and not (units.lasts or units.per)
    if timed or (named.found and fold(name) != column.name and (units.lot or not named.measure)):
        units = named
    if "fraction" in tokens(name):
        units = replace(units, percent=False)
    return Match(own if own and own.target == column.name else column, index, units, rank=-1)
