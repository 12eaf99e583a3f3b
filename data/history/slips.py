"""Checks for slips that would make a history's totals wrong, though every cell can be read."""

import re
from difflib import SequenceMatcher
from itertools import combinations

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag, shown
from sourceplan.data.history.deliveries import label_of, within_deliveries
from sourceplan.data.history.months import Monthly
from sourceplan.data.history.sheet import Sheet
from sourceplan.data.names import plain
from sourceplan.data.phrases import some
from sourceplan.data.tables.cells.grid import text_of

_MOST_NAMES_COMPARED = 200
_FAR = 8
"""A figure is far from its peers if it is this many times all of them but one."""
_FEWEST_PEERS = 5


def check_repeats(sheet: Sheet) -> None:
    """Check rows that have the same supplier and period.

    Such rows are added up, as for two plants or two shipments, but a copy of a row may be a mistake.
    """
    table, columns, width = sheet.table, sheet.columns, len(sheet.columns.values)
    time = sheet.day if sheet.period != "month" else sheet.axis.month(sheet.day)
    keys = (sheet.who * (np.ptp(time) + 1) + time)[::width]
    _, starts, group = np.unique(keys, return_index=True, return_inverse=True)
    counts = (sheet["quantity"] > 0).reshape(-1, width).any(axis=1)
    later = np.flatnonzero(counts & (starts[group] != np.arange(len(keys))))
    if not (repeats := list(zip(starts[group[later]].tolist(), later.tolist(), strict=True))):
        return
    copies = [(one, other) for one, other in repeats if table.rows[one] == table.rows[other]]
    one, other = (copies or repeats)[0]
    passed_over = {*columns.values, *(index for role, index in columns.roles.items() if role != "date")}
    pairs = dict(enumerate(zip(table.rows[one], table.rows[other], strict=True)))
    differing = [index for index, (cell, twin) in pairs.items() if cell != twin and index not in passed_over]
    same, entry = f"has the same {columns.who} and period as row {table.numbers[one]}", other * width
    expects_one_row = columns.who == "supplier" and sheet.period != "day"
    # Where nearly every period has one row, the table is no list of shipments.
    if expects_one_row and len(repeats) <= max(1, len(starts) / 4) and not differing:
        sheet.stop(f"{same}, and nothing tells them apart. Remove one, or add them up in one row.", entry)
    for index in differing if sheet.periods.numbered else ():
        if all(re.fullmatch(r"(19|20)\d\d", text_of(cell)) for cell in pairs[index]):
            remedy = f"Pass {flag('year_column')} with {flag('month_column')}."
            sheet.stop(f"{same}, but another year. {remedy}", entry, table.headings[index])
    if copies:
        text = f"is a copy of row {table.numbers[one]} ({len(copies):,} in all). Both were counted."
        remedy = "If they are not two shipments, remove one."
        sheet.warn(Caution("copied-row", Weight.DOUBT, text, remedy), entry)
    elif expects_one_row:
        apart = f" They differ in {some([shown(table.headings[i]) for i in differing], 3)}." * bool(differing)
        text = f"{same}, for {label_of(sheet.names, sheet.who[entry])}.{apart}"
        text += f" Such rows were added up ({len(repeats):,} in all)."
        remedy = f"If they are different parts, pass {flag('component_column')}."
        sheet.warn(Caution("rows-added-up", Weight.DOUBT, text, remedy), entry)


def check_peers(sheet: Sheet, monthly: Monthly) -> None:
    """Point out a month's total or a price that is far from the others of its supplier or product."""
    # A large lot is usual for what moves only now and then.
    moves = monthly.delivered > 0
    is_steady = moves.sum(axis=1) >= 0.9 * within_deliveries(monthly.delivered).sum(axis=1)
    who, month = np.nonzero(moves & is_steady[:, None])
    totals = monthly.delivered[who, month]
    for first in (far := _far_above(who, totals))[:1]:
        name, label = label_of(sheet.names, who[first]), monthly.labels[month[first]]
        text = f"{name} has {totals[first]:,.6g} in {label}"
        sheet.warn(_unlike(text, totals[who == who[first]], len(far)))
    priced = np.flatnonzero(sheet.used & (sheet["price"] > 1e-9) & (sheet["quantity"] > 0))
    who, price = sheet.who[priced], sheet["price"][priced]
    for first in (far := np.union1d(_far_above(who, price), _far_above(who, 1 / price)))[:1]:
        caution = _unlike(f"gives {price[first]:,.6g} a unit", price[who == who[first]], len(far))
        sheet.warn(caution, priced[first], "price")


def _unlike(figure: str, peers: Array, count: int) -> Caution:
    text = f"{figure}, against a usual {np.median(peers):,.6g} ({count:,} in all)."
    return Caution("far-from-peers", Weight.DOUBT, text, "Check it and its unit.")


def _far_above(who: Indices, values: Array) -> Indices:
    """Find the position of each supplier's largest value, if that is far above its third largest."""
    order, counts = np.lexsort((values, who)), np.bincount(who)
    tops = np.cumsum(counts)[counts > _FEWEST_PEERS] - 1
    far: Indices = order[tops[values[order[tops]] > _FAR * values[order[tops - 2]]]]
    return far


def check_spellings(sheet: Sheet, delivered: Array) -> None:
    """Warn of a name that is spelt in two ways. That splits its deliveries, and each half seems to have outages."""
    names = sheet.names
    letters = [re.sub(r"[\W_]", "", plain(" ".join(name)))[:200] for name in names]
    first: dict[str, int] = {}
    pairs = [(first[key], row) for row, key in enumerate(letters) if first.setdefault(key, row) != row]
    for one, other in combinations(first.values() if len(first) <= _MOST_NAMES_COMPARED else (), 2):
        delivering = delivered[[one, other]] > 0
        takes_turns = delivering.any(axis=1).all() and not delivering.all(axis=0).any()
        if takes_turns and all(map(_alike, names[one], names[other])):
            pairs.append((one, other))
    for one, other in pairs:
        differs = int(names[one][0] == names[other][0])
        text = f"{shown(names[one][differs])} and {shown(names[other][differs])} were read as two names."
        sheet.warn(Caution("two-spellings", Weight.DOUBT, text, "If they are one, spell them alike."))


def _alike(one: str, other: str) -> bool:
    """Whether two names may be one. Those that differ in a number or short code, as Plant A and Plant B, are not."""
    one, other = plain(one)[:100], plain(other)[:100]
    codes = [re.findall(r"\d+|\b[^\W\d]{1,2}\b", name) for name in (one, other)]
    return codes[0] == codes[1] and SequenceMatcher(None, one, other).ratio() >= 0.8
