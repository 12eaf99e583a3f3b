"""Finding a table's decimal mark.

Libraries guess at `1,200`. Here such a number is refused unless something in the table shows the mark.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Mistake, flag, shown
from sourceplan.data.tables.cells.numbers import (
    MARK_NAMES,
    PLAINLY_POINT,
    NumberStyle,
    is_ambiguous,
    match_number,
    possible_marks,
)
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.table import Table

_CENTS = re.compile(r",\d\d\b")


def number_style(
    table: Table, columns: Collection[int], options: ReadOptions, fractions: Collection[int] = ()
) -> NumberStyle:
    """Find the decimal mark of a table, going first by the `columns` that will be read as numbers.

    `fractions` are the columns whose values cannot pass 1, so that `1.000` has only one meaning.
    """
    asked = NumberStyle(options.decimal, f"that {flag('decimal')} asks for")
    if options.decimal and options.binding:
        return asked
    proofs, doubtful = _evidence(table, columns, fractions)
    if proofs:
        votes = Counter(proofs.values())
        mark = max(MARK_NAMES, key=votes.__getitem__)
        example = next(text for text in proofs if proofs[text] == mark)
        return NumberStyle(mark, f"of other numbers, such as {shown(example)}")
    if options.decimal:
        return asked
    if not doubtful:
        return NumberStyle(None)
    if all(text.startswith(("$", "£")) and "," in text for text in doubtful):
        return NumberStyle(".", "that goes with its currency")
    proofs, _ = _evidence(table, set(range(len(table.headings))) - set(columns), ())
    is_plain = table.separator == "," and not any("," in text for text in doubtful)
    if is_plain and "," not in proofs.values():
        return NumberStyle(".", "that goes with commas between cells")
    if len(set(proofs.values())) != 1 and not is_plain:
        return NumberStyle(None)
    # A column that is not read may hold codes such as 1.2, so this much evidence deserves a warning.
    example = max(proofs, key=lambda text: (proofs[text] == ",", bool(_CENTS.search(text))))
    # Where commas separate the cells, 1,2 may be a list, and only an amount such as 6,00 settles the mark.
    mark = "." if is_plain and ("." in proofs.values() or not _CENTS.search(example)) else proofs[example]
    why = f"{'going by' if mark == proofs[example] else 'despite'} {shown(example)} in another column"
    text = f"was read with a decimal {MARK_NAMES[mark]}, {why}."
    remedy = f"If that is wrong, pass {flag('decimal')}."
    caution = Caution("guessed-decimal-mark", Weight.DOUBT, f"{shown(doubtful[0])} {text}", remedy)
    return NumberStyle(mark, "that was guessed", Mistake(caution, table.source))


def _evidence(
    table: Table, columns: Iterable[int], fractions: Collection[int]
) -> tuple[dict[str, str], list[str]]:
    """Find the cells that fit only one mark, each with that mark, and the cells that could be read either way."""
    proofs, doubtful = {}, []
    for column in sorted(columns):
        for cell in dict.fromkeys(table.column(column)):
            if isinstance(cell, str) and PLAINLY_POINT.fullmatch(cell):
                proofs[cell] = "."
            elif isinstance(cell, str) and not cell.isdecimal() and (written := match_number(cell)):
                digits = written["digits"]
                marks = possible_marks(digits)
                if len(marks) == 1:
                    proofs[cell] = marks
                elif is_ambiguous(digits, marks) and column in fractions:
                    proofs[cell] = "." if "." in digits else ","
                elif is_ambiguous(digits, marks):
                    doubtful.append(cell)
    return proofs, doubtful
