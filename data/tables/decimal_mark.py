"""Which decimal mark a table uses. Libraries guess at `1,200`; this refuses unless the table shows which."""

from collections import Counter
from collections.abc import Collection, Iterable

from sourceplan.data.errors import Mistake, flag, shown
from sourceplan.data.tables.numbers import (
    MARK_NAMES,
    PLAINLY_POINT,
    NumberStyle,
    is_ambiguous,
    match_number,
    possible_marks,
)
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.table import Table


def number_style(
    table: Table, columns: Collection[int], options: ReadOptions, fractions: Collection[int] = ()
) -> NumberStyle:
    """The decimal mark of a table, judged first by the `columns` that will be read as numbers.

    `fractions` are those that cannot pass 1, where `1.000` has only one meaning.
    """
    if options.decimal and options.binding:
        return NumberStyle(options.decimal, f"that {flag('decimal')} asks for")
    proofs, doubtful = _evidence(table, columns, fractions)
    if proofs:
        votes = Counter(proofs.values())
        mark = max(MARK_NAMES, key=votes.__getitem__)
        example = next(text for text in proofs if proofs[text] == mark)
        return NumberStyle(mark, f"of other numbers, such as {shown(example)}")
    if options.decimal:
        return NumberStyle(options.decimal, f"that {flag('decimal')} asks for")
    if not doubtful:
        return NumberStyle(None)
    if table.separator == "," and not any("," in text for text in doubtful):
        return NumberStyle(".", "that goes with commas between cells")
    if all(text.startswith(("$", "£")) and "," in text for text in doubtful):
        return NumberStyle(".", "that goes with its currency")
    proofs, _ = _evidence(table, set(range(len(table.headings))) - set(columns), ())
    if len(set(proofs.values())) != 1:
        return NumberStyle(None)
    # A column that is not read may hold codes such as 1.2, so this much evidence deserves a warning.
    example, mark = next(iter(proofs.items()))
    text = (
        f"{shown(doubtful[0])} was read with a decimal {MARK_NAMES[mark]}, going by {shown(example)} in "
        f"another column. If that is wrong, pass {flag('decimal')}."
    )
    return NumberStyle(mark, f"of {shown(example)}", Mistake(text, table.source))


def _evidence(
    table: Table, columns: Iterable[int], fractions: Collection[int]
) -> tuple[dict[str, str], list[str]]:
    """The cells that make sense under one mark alone, with that mark; and those that differ by mark."""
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
