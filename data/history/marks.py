"""What the words in a history's cells say of their rows: a return, or a kind of figure.

Headings differ from one system to the next far more than these words do, so the words also identify their column.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from sourceplan.data.names import plain
from sourceplan.data.tables.cells.grid import Cell, text_of
from sourceplan.data.tables.cells.units import CURRENCIES
from sourceplan.data.tables.rows.marks import CANCELLED, NO, YES, RowStatus, status_of, word_of

_SIDES = (
    frozenset({"s", "d", "dr", "debit", "soll", "in", "+"}),
    frozenset({"h", "c", "cr", "credit", "haben", "out", "minus"}),
)
_PLAIN_SIDES = ({"s", "h"}, {"dr", "cr"}, {"debit", "credit"}, {"soll", "haben"}, {"+", "minus"})
_RETURNED = r"return|retour|revers|refund|credit (note|memo)|gutschrift|^(rtv|rma)$"
# The numbers are SAP's movement types: reversed receipts and returns to the vendor, and then receipts.
_RETURN = re.compile(rf"{_RETURNED}|storn|^(102|122|161|{YES})$")
_RECEIPT = re.compile(rf"recei|deliver|purchase|invoice|sale|order|^(gr|we|101|123|162|{NO})$")
_FIGURES = {
    "order": r"(purchase |sales )?order(ed|s)?|po",
    "receipt": r"(goods )?(receipts?|received)|deliver(y|ies|ed)|gr",
    "invoice": r"invoices?( receipt)?|ir",
    "forecast": r"forecast|fcst|plan|budget",
    "actual": r"actuals?|sales|sold",
}
_MOST_KINDS = 12


def sign_words(cells: Sequence[Cell]) -> list[str]:
    """Give the word in each cell of a column of signs. A dash is a blank, unless other rows have a plus."""
    distinct = set(cells)
    words = {cell: "minus" if cell == "-" and "+" in distinct else word_of(cell) for cell in distinct}
    return [words[cell] for cell in cells]


def return_words(words: Sequence[str], are_purchases: bool) -> tuple[set[str], list[str]]:
    """The words that mark a return, and those that are not understood.

    Systems differ in which of debit and credit is a receipt, so the side with fewer rows holds the returns.
    """
    counts = Counter(words)
    sizes = [sum(counts[word] for word in side) for side in _SIDES]
    if not all(sizes):
        # Beside invoices or blanks, a credit is a return.
        side = _SIDES[1] if sizes[1] < len(words) / 2 or counts["invoice"] else frozenset()
    else:
        side = _SIDES[sizes[1] < sizes[0] or (sizes[1] == sizes[0] and are_purchases)]
    returns = {word for word in counts if word in side or _RETURN.search(word)}
    known = returns.union(*_SIDES)
    return returns, [word for word in counts if word not in known and not _RECEIPT.search(word)]


def role_shown_by(cells: Collection[Cell]) -> str | None:
    """The role of a column with these distinct cells, where they leave no doubt of it."""
    if len(cells) > _MOST_KINDS:
        return None
    words = set(sign_words(list(cells))) - {""}
    if words and words <= CURRENCIES.keys():
        return "currency"
    if words in _PLAIN_SIDES:
        return "sign"
    kinds = set(map(status_of, cells))
    if {RowStatus.CANCELLED, RowStatus.DONE} <= kinds and RowStatus.UNKNOWN not in kinds:
        return "status"
    returned = {word for word in words if re.search(_RETURNED, word)}
    return "sign" if returned and all(map(_RECEIPT.search, words - returned)) else None


def figures_in(cells: Collection[Cell]) -> list[str]:
    """A cell for each kind of figure that a column names, such as an order and its receipt, or sales and a plan."""
    texts = sorted(map(text_of, cells)) if len(cells) <= _MOST_KINDS else []
    found = {kind: t for t in texts for kind, words in _FIGURES.items() if re.fullmatch(words, plain(t))}
    return list(found.values())


def are_telling(cells: Collection[Cell]) -> bool:
    """Whether a column's distinct cells may mark rows that never came or went back, or be price units."""
    if not 1 < len(cells) <= _MOST_KINDS:
        return False
    words = set(map(word_of, cells)) - {""}
    if "1" in words and len(words) > 1 and all(re.fullmatch(r"1(0+|[.,]000)?", word) for word in words):
        return True
    return words in ({"d", "c"}, {"in", "out"}, {"101", "102"}, {"101", "122"}, {"101", "102", "122"}) or any(
        re.search(rf"{CANCELLED}|{_RETURNED}|^(pending|open)$", word) for word in words
    )
