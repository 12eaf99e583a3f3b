"""What the user is told of the columns that were not read, and of those that were read in doubt."""

import re
from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Mistake, shown
from sourceplan.data.names import fold
from sourceplan.data.phrases import some
from sourceplan.data.tables.cells.grid import text_of
from sourceplan.data.tables.cells.numbers import is_missing
from sourceplan.data.tables.cells.units import is_unit, units_of, without_brackets
from sourceplan.data.tables.columns.concerns import CONCERNS, NEAR_MISS, RATING, Concern
from sourceplan.data.tables.columns.headings import (
    BY_ARITHMETIC,
    ON_HAND,
    Match,
    Matching,
    identify,
    is_rating,
    key_of,
    spellings,
    words_of,
)
from sourceplan.data.tables.layout import MONTH, Column, Layout
from sourceplan.data.tables.options import ReadOptions, column_flag, default_flag, quoted_flag
from sourceplan.data.tables.table import Table

_OTHER_THINGS = re.compile(
    r"\b(pack|package|box|case|carton|pallet|order|ordered|open|received|hand|total|line|last|previous|old|"
    r"freight|shipping|transport|tooling|setup|management|assembly|date|code|id|score|rating|rank|"
    r"location|bin|type|class|conditions?|temp\w*)\b"
)
"""Words that turn a heading into something else: a pack quantity is no quantity in one product."""
_UNIT_IN_TITLE = re.compile(
    r"\b(thousands?|millions?|000s|per (hour|day|week|quarter|year))\b|'000|\bin (hours|weeks|years)\b"
    r"|\b(hourly|daily|weekly|quarterly|yearly|annual) (capacit|figures|volumes|quantities)\w*",
    re.I,
)


def concerns_of(table: Table, spare: Iterable[int], concerns: Sequence[Concern]) -> dict[int, Concern]:
    """Give each of these columns the first concern that fits its heading and its cells, if one does."""
    found = {}
    for index in spare:
        words = words_of(table.headings[index])
        headed = (each for each in concerns if not each.pattern or re.search(rf"\b({each.pattern})\b", words))
        if concern := next((each for each in headed if each.shows(table.column(index))), None):
            found[index] = concern
    return found


def said(table: Table, layout: Layout, concerns: dict[int, Concern]) -> Iterator[Mistake]:
    """Word the concerns. Columns of which the same is to be said share one message."""
    headings = defaultdict(list)
    for index, concern in sorted(concerns.items()):
        heading, cells = table.headings[index], dict.fromkeys(map(text_of, table.column(index)))
        option, none = (column_flag(layout.named(concern.column), each) for each in (heading, ""))
        where, held = quoted_flag("where", f"{heading}=VALUE"), some([*map(shown, cells)], 4)
        remedy = concern.remedy.format(
            column=concern.column, option=option, none=none, where=where, cells=held
        )
        # The flag that reads a column as the penalty may mend a case that is refused for lack of one.
        headings[concern, remedy, option if concern.column == "penalty" else None].append(shown(heading))
    for (concern, remedy, mend), names in headings.items():
        subject = f"each of the columns {some(names, 10)}" if names[1:] else f"the column {names[0]}"
        finding = f"{subject} {concern.finding.format(column=concern.column)}"
        text = Caution(concern.code, concern.weight, finding, remedy) if concern.weight else None
        yield Mistake(text or f"{finding} {remedy}", table.source, option=mend)


def remarks(table: Table, layout: Layout, options: ReadOptions, matching: Matching) -> Iterator[Mistake]:
    """Say all that there is to say of a table's headings. A remark whose text is a `Caution` is a warning."""
    matches = matching.matches
    for name, problems in matching.unfound.items():
        yield from problems if options.binding or name not in matches else ()
    yield from _doubtful_matches(table, layout, matching)
    yield from units_above(table, [match for match in matches.values() if match.column.kind != "text"])
    yield from _units_beside(table, matches.values())
    # What was received does not matter beside what is open.
    settled = {*matches, *matching.refused, *(["received"] if "open_quantity" in matches else [])}
    lacking = {c.name: c for c in layout.columns if c.target not in (matches if c.required else settled)}
    rivals = {m.index for each in matching.rivals.values() for m in each if m.column.kind != "text"}
    spare = {index: table.label(index) for index in matching.ignored if index not in table.tested | rivals}
    own = [c for c in CONCERNS if layout.name in c.tables.split() and (not c.column or c.column in lacking)]
    found = concerns_of(table, spare, own)
    found |= {i: RATING for i, h in spare.items() if identify(h, layout) and is_rating(h, table.column(i))}
    explained = {index for index, concern in found.items() if concern.column or concern is RATING}
    codes = {match.index for match in matches.values() if match.column.code}
    wanted = {name: column for name, column in lacking.items() if not (column.transient or column.advisory)}
    near = _near_misses(table, sorted(spare.keys() - explained | codes), layout, wanted)
    misfits = {fold(without_brackets(h)): h for h in spare.values() if not identify(h, layout)}
    for name, column in wanted.items():
        if name in misfits and column.kind != "text":
            text = f"{shown(misfits[name])} has a unit that {name} cannot have. Correct it: {column.phrase}"
            yield Mistake(text, table.source)
        elif column.required and not {name, column.unless} & {*matches, *matching.unfound}:
            yield _absence(column, layout.named(name), near.get(name), table)
        elif name in near and not (column.stand_in and column.target in near):
            found[near[name]] = replace(NEAR_MISS, column=name)
    yield from said(table, layout, found)


def _doubtful_matches(table: Table, layout: Layout, matching: Matching) -> Iterator[Mistake]:
    for name, match in matching.matches.items():
        rivals, tied, heading = matching.rivals.get(name, []), matching.tied(name), table.label(match.index)
        listed = " and ".join(shown(table.label(each.index)) for each in (tied if tied[1:] else rivals)[:5])
        text = f"{listed} could each be {name}."
        if tied[1:] and not match.column.code:
            option = column_flag(layout.named(name))
            yield Mistake(f"{text} Remove one, or choose with {option}.", table.source)
        elif tied[1:] or (rivals[1:] and match.column.kind != "text"):
            caution = Caution("rival-columns", Weight.DOUBT, f"{text} Only {shown(heading)} was read.")
            yield Mistake(caution, table.source)
        elif match.rank == BY_ARITHMETIC:
            yield told_by_arithmetic(table, matching, match.index)
        if match.column.safety_stock and (match.rank > 0 or re.search(ON_HAND, words_of(heading))):
            text = f"the column {shown(heading)} was read as the safety stock in force, not as stock on hand."
            remedy = (
                "If it is what lies in the store today, head it 'On hand', and give the level that you keep as "
                "'Safety stock'. If it is that level, head it so."
            )
            yield Mistake(Caution("read-as-safety-stock", Weight.DECISION, text, remedy), table.source)


def told_by_arithmetic(table: Table, matching: Matching, index: int) -> Mistake:
    found = next(each for each in matching.valuations if each.quantity == index)
    quantity, price, value = (shown(table.label(each)) for each in found)
    text = f"{quantity} was read as the quantity, since {value} is its value at {price}."
    return Mistake(Caution("told-by-arithmetic", Weight.DOUBT, text), table.source)


def _absence(column: Column, named: str, near: int | None, table: Table) -> Mistake:
    likeliest = None if near is None else table.label(near)
    option, default = column_flag(named, likeliest or "HEADING"), default_flag(named)
    if likeliest:
        text = f"If {shown(likeliest)} is meant, rename it or pass {option}."
    else:
        text = f"Add it, name the one that holds it with {option}, or give all rows one value with {default}."
    # A default name would merge all rows into one, so for a column of text the option offered is the heading.
    option = option if likeliest or column.kind == "text" else default
    return Mistake(f"has no column {column.name}. {text}", table.source, option=option)


def _near_misses(table: Table, spare: list[int], layout: Layout, wanted: Container[str]) -> dict[str, int]:
    """Find, for each column that the table lacks, an unread heading that looks like a slip for it."""
    whole, bare = spellings(layout)
    known = {key: match.column for key, match in (whole | bare).items() if not match.column.code}
    absent = {key: column for key, column in known.items() if column.name in wanted}
    near: dict[str, int] = {}
    for index in spare[:500]:
        words = units_of(table.label(index)).words
        if (written := key_of(words)) in known and written not in absent:
            continue  # The heading means a column that was found, and so is no slip for another.
        counts = any(key in whole and whole[key].column.kind != "text" for key in map(key_of, zip(words)))
        alike = [k for k, c in absent.items() if k[:1] == written[:1] and not (counts and c.kind == "text")]
        is_short = len(words) < 4 and not _OTHER_THINGS.search(words_of(table.label(index)))
        runs = [words[i:j] for i in range(len(words)) for j in range(i + 1, 4)] if is_short else []
        within = {key_of(run) for run in runs if len("".join(run)) > 3}
        parts = [key for key, column in absent.items() if key in within and column.kind != "text"]
        for key in (get_close_matches(written, alike, n=1, cutoff=0.8) or parts)[:1]:
            near.setdefault(absent[key].name, index)
    return near


def units_above(table: Table, numeric: Collection[Match]) -> Iterator[Mistake]:
    """Warn of a unit in a title, or above the heading of one of these columns."""
    for number, row in table.titles.items():
        above = [text_of(row[m.index]) for m in numeric if m.index < len(row) and not m.units.found]
        found = _UNIT_IN_TITLE.search(" ".join(map(text_of, row)))
        if unit := found[0] if found else next(filter(_changes_numbers, above), None):
            text = f"says {shown(unit)}, but only units in headings are applied."
            caution = Caution("unit-above-header", Weight.DECISION, text, "Put it in the heading.")
            yield Mistake(caution, table.source, number)


def _units_beside(table: Table, matches: Collection[Match]) -> Iterator[Mistake]:
    """Warn of a column that holds periods or thousands, such as `per week`, which no number is multiplied by."""
    read = {match.index for match in matches if match.column.name != "unit"}
    for index in sorted(set(range(len(table.headings))) - read):
        cells = [text_of(cell) for cell in dict.fromkeys(table.column(index)) if not is_missing(cell)]
        if odd := all(map(is_unit, cells)) and list(filter(_changes_numbers, cells)):
            text = f"holds {shown(odd[0])}, but only a heading's periods and multiples are applied."
            remedy = "Put it in the heading, or convert the numbers."
            caution = Caution("unit-in-column", Weight.DECISION, text, remedy)
            yield Mistake(caution, table.source, column=table.headings[index] or f"column {index + 1}")


def _changes_numbers(text: str) -> bool:
    """Whether a cell names a unit in which a number is not a month's, or counts thousands."""
    units = units_of(text)
    timed = (units.per or MONTH) != MONTH or ((units.lasts or MONTH) != MONTH and len(text) > 2)
    return is_unit(text) and (timed or (units.scale > 1 and len(text) > 1 and not text.isdecimal()))
