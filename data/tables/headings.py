"""Matching a table's headings to the columns of a layout."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cache

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.names import fold
from sourceplan.data.tables import stock_headings
from sourceplan.data.tables.grid import Recogniser, Row
from sourceplan.data.tables.layout import DAY, Column, Layout
from sourceplan.data.tables.options import ReadOptions, column_flag, default_flag
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.units import Units, tokens, units_of, without_brackets

_OTHER_THINGS = re.compile(
    r"\b(pack|package|box|case|carton|pallet|order|ordered|open|received|hand|total|line|last|previous|old|"
    r"freight|shipping|transport|tooling|setup|management|assembly|date|code|id)\b"
)
"""Words that turn a heading into something else: a pack quantity is no quantity in one product."""


@dataclass(frozen=True)
class Match:
    column: Column
    index: int
    units: Units
    unexplained: str = ""
    """Words in the heading's brackets that are no known unit."""


@dataclass(frozen=True)
class Matching:
    matches: dict[str, Match] = field(default_factory=dict)
    """Each match, under the name of the column that it fills."""
    ignored: list[str] = field(default_factory=list)
    warnings: list[Mistake] = field(default_factory=list)
    problems: list[Mistake] = field(default_factory=list)


@cache
def _spellings(layout: Layout) -> tuple[dict[str, Column], dict[str, Column]]:
    """Index the columns by each known heading, with its words run together: as written, and without its unit."""
    whole: dict[str, Column] = {}
    bare: dict[str, Column] = {}
    for column in layout.columns:
        spellings = [column.name, *column.synonyms.split(","), *column.last_resorts.split(",")]
        for spelling in filter(None, spellings):
            units = units_of(spelling)
            whole.setdefault("".join(tokens(spelling)), column)
            # Without its unit, "share min" or "per product" would be a word that means something else.
            stands_alone = spelling == column.name or len(tokens(spelling.strip("%"))) == 1
            if not column.numbered and (len(units.words) > 1 or (units.words and stands_alone)):
                bare.setdefault("".join(units.words) + "%" * units.percent, column)
    return whole, bare


def identify(heading: str, layout: Layout) -> tuple[Column, str] | None:
    """The column that a heading means, and any words in its brackets that were not understood."""
    whole, bare = _spellings(layout)
    if column := whole.get("".join(tokens(heading))):
        return column, ""
    units, outside = units_of(heading), without_brackets(heading)
    if tokens(outside)[-1:] == ["unit"] and "per" not in tokens(outside) and units.words:
        return None  # "Price unit" says what a price is for, and is not one.
    for words in (units.words, units_of(outside).words):
        key = "".join(words)
        column = bare.get(f"{key}%") if units.percent else None
        exact = whole.get("".join(tokens(outside))) if words == units_of(outside).words else None
        column = column or (exact if exact and _suits(exact, units) else bare.get(key))
        if column and _suits(column, units):
            if column.safety_stock and stock_headings.says_on_hand(heading):
                return None
            return column, " ".join(word for word in units.words if word not in words)
    return None


def _suits(column: Column, units: Units) -> bool:
    """Whether the unit is one that the column can have: an annual cost is no unit cost."""
    if column.kind == "text":
        return not (units.percent or units.currency or units.per or units.lasts)
    if (units.percent and column.kind != "ratio") or (units.currency and column.kind != "money"):
        return False
    if units.measure and (column.kind == "ratio" or (column.kind == "money" and column.per)):
        return False
    if column.lasts:
        return units.per is None
    if column.per:
        return units.per is not None or not units.counted or (units.lasts or DAY) < DAY
    return units.per is None and units.lasts is None


def recogniser(layout: Layout, options: ReadOptions) -> Recogniser:
    mapped = {fold(heading) for heading in options.columns.values()}

    @cache
    def meaning(cell: str) -> str | None:
        found = identify(cell, layout) if any(map(str.isalpha, cell[:200])) else None
        return cell if fold(cell) in mapped else found[0].target if found and not found[0].code else None

    def recognise(row: Row) -> int:
        return len({meaning(cell) for cell in row[:300] if isinstance(cell, str) and cell} - {None})

    return recognise


def match_headings(
    table: Table, layout: Layout, options: ReadOptions, hidden: Collection[int] = ()
) -> Matching:
    """Match every column but the `hidden` ones."""
    matching = Matching()
    unfound = dict(_match_mapped(table, layout, options, matching))
    unwanted = {
        found[0].target
        for name, heading in mapped_columns(layout, options).items()
        if not heading and (found := identify(name, layout))
    }
    taken, chosen = {*hidden, *(match.index for match in matching.matches.values())}, set(matching.matches)
    candidates: dict[str, list[Match]] = defaultdict(list)
    for index in range(len(table.headings)):
        if index not in taken and (found := identify(table.label(index), layout)):
            units = Units(()) if found[0].numbered else units_of(table.label(index))
            candidates[found[0].target].append(Match(found[0], index, units, found[1]))
    for name, rivals in candidates.items():
        if name not in matching.matches and name not in unwanted:
            matching.matches[name] = _choose(name, rivals, table, layout, matching)
    for name, problems in unfound.items():
        if options.binding or name not in matching.matches:
            matching.problems.extend(problems)

    taken = {*hidden, *(match.index for match in matching.matches.values())}
    spare = [index for index in range(len(table.headings)) if index not in taken]
    codes = [match.index for match in matching.matches.values() if match.column.code]
    near = _near_misses([table.label(index) for index in sorted(spare + codes)], layout, matching)
    for index in spare:
        if table.headings[index] or any(row[index] != "" for row in table.rows):
            heading = table.headings[index] or f"column {index + 1}, which has no heading"
            origin = table.origins.get(index)
            matching.ignored.append(f"{heading} [{origin.name}]" if origin else heading)
    for column in (column for column in layout.columns if column.target not in unwanted or column.required):
        name, heading = column.name, near.get(column.name, "")
        option = column_flag(layout.named(name), heading or "HEADING")
        misfit = next((i for i in spare if fold(without_brackets(table.label(i))) == name), None)
        if column.safety_stock:
            if match := matching.matches.get(name):
                doubts = list(
                    stock_headings.about_read_stock(column, table.label(match.index), name in chosen)
                )
            else:
                doubts = list(stock_headings.about_ignored_stock(column, [table.label(i) for i in spare]))
            matching.warnings.extend(Mistake(doubt, table.source) for doubt in doubts)
            heading = "" if doubts else heading
        if column.transient or column.advisory:
            continue
        if misfit is not None and column.kind != "text" and column.target not in matching.matches:
            text = f"{shown(table.label(misfit))} has a unit that {name} cannot have. Correct it: {column.phrase}"
            matching.problems.append(Mistake(text, table.source))
        elif column.required and not {name, column.unless} & {*matching.matches, *unfound}:
            matching.problems.append(_absence(column, layout.named(name), heading, table))
        elif heading and any(other.strip() in fold(heading) for other in column.akin.split(",") if other):
            remedy = f"To allow for it, give {name}: {column.phrase}"
            # A related amount of money is in the right unit, and so may be what the user would give.
            usable = column_flag(name, heading) if column.kind == "money" else None
            remedy += f" If it holds that, pass {usable}." if usable else ""
            text = f"the column {shown(heading)} is ignored."
            caution = Caution("related-column-ignored", Weight.DECISION, text, remedy)
            matching.warnings.append(Mistake(caution, table.source, option=usable))
        elif heading:
            text = f"the column {shown(heading)} is ignored, but resembles {name}."
            remedy = f"To use it, rename it or pass {option}."
            caution = Caution("similar-column-ignored", Weight.DOUBT, text, remedy)
            matching.warnings.append(Mistake(caution, table.source))
    return matching


def _absence(column: Column, named: str, likeliest: str | None, table: Table) -> Mistake:
    option, default = column_flag(named, likeliest or "HEADING"), default_flag(named)
    if likeliest:
        text = f"If {shown(likeliest)} is meant, rename it or pass {option}."
    else:
        text = f"Add it, name the one that holds it with {option}, or give all rows one value with {default}."
    # A default name would merge all rows into one, so for a column of text the option offered is the heading.
    option = option if likeliest or column.kind == "text" else default
    return Mistake(f"has no column {column.name}. {text}", table.source, option=option)


def mapped_columns(layout: Layout, options: ReadOptions) -> dict[str, str]:
    """The headings that the user named. One for this table alone, such as `bom.quantity`, outranks the rest."""
    prefix = f"{layout.name}."
    own = {name.removeprefix(prefix): h for name, h in options.columns.items() if name.startswith(prefix)}
    return {name: heading for name, heading in options.columns.items() if "." not in name} | own


def _match_mapped(
    table: Table, layout: Layout, options: ReadOptions, matching: Matching
) -> Iterator[tuple[str, tuple[Mistake, ...]]]:
    """Match the headings that the user named, and yield those not found. Other tables' columns are skipped."""
    for name, heading in mapped_columns(layout, options).items():
        if not heading or not (found := identify(name, layout)):
            continue
        column = found[0]
        try:
            index = table.find(heading)
        except InputError as error:
            yield column.target, error.problems
            continue
        units, own = units_of(table.label(index)), identify(table.label(index), layout)
        named = units_of(name)
        # In `mtbf_months="MTTF Hr"` the heading still says what it holds; in `mtbf_hours=X` the name does.
        if own and own[0].target == column.name:
            column = own[0]
        timed = (named.lasts or named.per) and not (units.lasts or units.per)
        name_has_unit = named.found and fold(name) != found[0].name
        if timed or (name_has_unit and (units.lot or not named.measure)):
            units = named
        if "fraction" in tokens(name):
            units = replace(units, percent=False)
        matching.matches[column.target] = Match(column, index, units)


def _choose(name: str, rivals: list[Match], table: Table, layout: Layout, matching: Matching) -> Match:
    """Choose among headings with one meaning: the column's own name wins, and a last resort loses.

    If that leaves several, the user must choose.
    """
    own_name = name.replace("_", "")
    proper = [match for match in rivals if "".join(tokens(table.headings[match.index])) == own_name]
    if rivals[0].column.safety_stock:  # Beside "Safety stock", "Current stock" is what is on hand.
        plain = [match for match in rivals if stock_headings.says_safety_stock(table.label(match.index))]
        proper = [match for match in proper if match in plain or table.headings[match.index] == name] or plain
    resorts = [tuple(tokens(each)) for each in rivals[0].column.last_resorts.split(",") if each]
    ranks = [resorts.index(words) if (words := _words(table, match)) in resorts else -1 for match in rivals]
    best = proper or [match for match, rank in zip(rivals, ranks, strict=True) if rank == min(ranks)]
    tied = best if len(best) > 1 else rivals
    listed = " and ".join(shown(table.label(match.index)) for match in tied[:5])
    if len(best) > 1 and not best[0].column.code:
        text = f"{listed} could each be {name}. Remove one, or choose with {column_flag(layout.named(name))}."
        matching.problems.append(Mistake(text, table.source))
    elif len(best) > 1 or (len(rivals) > 1 and best[0].column.kind != "text"):
        text = f"{listed} could each be {name}. Only {shown(table.headings[best[0].index])} was read."
        matching.warnings.append(Mistake(Caution("rival-columns", Weight.DOUBT, text), table.source))
    return best[0]


def _words(table: Table, match: Match) -> tuple[str, ...]:
    """A heading's words with no unit, except the word `unit` itself."""
    return tuple(w for w in tokens(table.headings[match.index]) if w == "unit" or w in match.units.words)


def _near_misses(headings: list[str], layout: Layout, matching: Matching) -> dict[str, str]:
    """Find, for each column that the table lacks, an ignored heading that looks like a slip for it."""
    whole, bare = ({key: c for key, c in each.items() if not c.code} for each in _spellings(layout))
    absent = {key: c for key, c in (whole | bare).items() if c.target not in matching.matches}
    absent = {key: column for key, column in absent.items() if not (column.transient or column.advisory)}
    absent |= {
        "".join(tokens(other)): column
        for column in layout.columns
        for other in column.akin.split(",")
        if other and column.name not in matching.matches
    }
    telling = [key for key, column in absent.items() if column.kind != "text" and len(key) > 3]
    near: dict[str, str] = {}
    for heading in headings[:500]:
        words = units_of(heading).words
        runs = {"".join(words[i:j]) for i in range(len(words)) for j in range(i + 1, 4) if len(words) < 4}
        written = "".join(words)
        if written in (whole | bare) and written not in absent:
            continue  # The heading means a column that was found, and so is no slip for another.
        runs = set() if _OTHER_THINGS.search(" ".join(tokens(heading))) else runs
        counts = any(word in whole and whole[word].kind != "text" for word in words)
        alike = [k for k, c in absent.items() if k[:1] == written[:1] and not (counts and c.kind == "text")]
        close = get_close_matches(written, alike, n=1, cutoff=0.8)
        for key in close or [key for key in telling if key in runs][:1]:
            near.setdefault(absent[key].name, heading)
    for column in layout.columns:
        if column.stand_in and column.name in near and column.target in near:
            del near[column.name]
    return near
