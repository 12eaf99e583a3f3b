"""Finding the rows that add up other rows, and telling them from a supplier that happens to be called Total.

A row's looks only say how much arithmetic it takes to show that it is a sum. The arithmetic is in `sums.py`.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Mistake, shown
from sourceplan.data.names import fold
from sourceplan.data.tables.filling import handed_down
from sourceplan.data.tables.grid import Cell, Indented, text_of
from sourceplan.data.tables.numbers import is_missing, is_numeric
from sourceplan.data.tables.sums import Looks, amounts_in, sums_among
from sourceplan.data.tables.table import Table

_WORD = r"(?:grand |sub[- ]?)?(?:totals?|sum|summe|gesamt|gesamtsumme|totale|totaal|somme|average|合计|合計|итого)"
_PLAIN = re.compile(rf"\*+|\W*{_WORD}(?: general| geral| général)?\W*", re.IGNORECASE)
_WORDED = re.compile(rf"^\W*{_WORD}\b\W*| ?\b{_WORD}\W*$", re.IGNORECASE)
_COUNTED = re.compile(r" \((\d{1,7})\)$")


def without_totals(
    table: Table,
    name: int,
    labels: Collection[int],
    values: Collection[int],
    real: Collection[str] = (),
    other_name: int | None = None,
) -> Table:
    """Give the table without its totals and subtotals, whether they stand above their rows or below.

    `name` is the column that every real row fills, `labels` are further columns that tell rows apart, and `values`
    those of amounts. The folded names in `real` are no labels of sums. A row with no name may have an `other_name`.
    """
    if not table.rows:
        return table
    rows = _Rows(table, name, labels, values, real, other_name)
    looks = {position: found for position in rows.suspects() if (found := rows.looks(position))}
    if not looks:
        return table
    amounts = amounts_in(table, values)
    sums = sums_among(amounts, looks)
    if chance := rows.chance(looks, sums):
        sums = sums_among(amounts, {position: looks[position] for position in looks.keys() - chance})
    warnings = [*table.warnings]
    for position in sorted(looks.keys() - sums.keys()):
        if _PLAIN.fullmatch(label := rows.label(position)) and label[0] != "*":
            text = (
                f"{shown(label)} was read as a name, as its numbers are not the sums of the rows next to it."
            )
            caution = Caution("total-read-as-name", Weight.DOUBT, text, "If it is a total, remove it.")
            warnings.append(Mistake(caution, table.source, table.numbers[position]))
    table = handed_down(replace(table, warnings=warnings), sums, {name, *labels}, _group_named)
    return table.without(sums, "left out as totals")


def is_total(label: str) -> bool:
    """Whether a heading or a label begins or ends with a word for a total."""
    return bool(_WORDED.search(label[:200]))


def _group_named(label: Cell) -> Cell:
    """Give what a sum's label says it is the sum of, so that `Acme Total` and `Acme (3)` give `Acme`."""
    if not isinstance(label, str):
        return label
    return "" if _PLAIN.fullmatch(label) else _COUNTED.sub("", _WORDED.sub("", label))


class _Rows:
    """A table's rows by their shape: where they have blanks or the labels of sums, and whether the next is indented."""

    def __init__(
        self,
        table: Table,
        name: int,
        labels: Collection[int],
        values: Collection[int],
        real: Collection[str],
        other_name: int | None,
    ) -> None:
        self._rows, self._values, self._real, self._keys = table.rows, values, real, {name, *labels}
        self._names = [
            r[other_name if other_name is not None and is_missing(r[name]) else name] for r in table.rows
        ]
        self._marks: dict[Cell, bool] = {}
        """Each label of a sum, and whether the rest of it is another cell of its column."""
        depths = [cell.depth if isinstance(cell, Indented) else 0 for cell in self._names]
        parts: list[list[Cell | None]] = [[above < below or None for above, below in pairwise([*depths, 0])]]
        for index in sorted(set(range(len(table.headings))).difference(values)):
            cells, is_key = set(table.column(index)), index in self._keys or index == 0
            texts = [cell for cell in cells if isinstance(cell, str) and len(cell) < 200]
            marks = [t for t in texts if _PLAIN.fullmatch(t) or (is_key and _group_named(t) != t)]
            odd: dict[Cell, Cell] = {mark: mark for mark in marks if fold(mark) not in real}
            self._marks |= {mark: _group_named(mark) in cells - {""} for mark in odd}
            odd |= dict.fromkeys(filter(is_missing, texts), "")
            parts += [list(map(odd.get, table.column(index)))] if odd else []
        self._shapes = list(zip(*parts, strict=True))
        # Two sums of one level are never neighbours.
        self._crowded = {above for above, below in pairwise(self._shapes) if above == below}

    def label(self, position: int) -> str:
        return next((cell for cell in self._shapes[position][1:] if isinstance(cell, str) and cell), "")

    def suspects(self) -> list[int]:
        usual = {shape for shape in self._crowded if not any(shape) and len(self._values) < 3}
        return [position for position, shape in enumerate(self._shapes) if shape not in usual]

    def looks(self, position: int) -> Looks | None:
        row, shape = self._rows[position], self._shapes[position]
        own, label = self._names[position], self.label(position)
        near = [other for other in (position - 1, position + 1) if 0 <= other < len(self._rows)]
        has_gap = any(("", None) in zip(shape, self._shapes[other], strict=True) for other in near)
        repeats = is_missing(own) or any(self._names[other] in (own, "") for other in near)
        stands_out = repeats and shape not in self._crowded
        is_plain, is_starred = bool(_PLAIN.fullmatch(label)), label[:1] == "*" == label[-1:] and own != label
        is_real = fold(text_of(own)) in self._real
        if _COUNTED.search(label) and (has_gap or self._marks[label]):
            return Looks.LIKELY
        if (
            label
            and not _COUNTED.search(label)
            and (is_starred or label in (row[i] for i in (0, *self._keys)))
        ):
            counts = own != label and (is_numeric(own) or fold(text_of(own)).startswith("all"))
            is_empty = self._values and all(is_missing(row[index]) for index in self._values)
            is_bare = is_plain and not is_real and (counts or is_empty)
            if is_missing(own) or is_bare or (is_starred and repeats and has_gap):
                return Looks.CERTAIN
        if is_plain and (stands_out if own != label else has_gap or len(self._keys) == 1):
            return Looks.LIKELY
        if own == label != "" and (
            is_plain or (is_total(label) and len(self._values) > 1) or self._marks[label]
        ):
            return Looks.LIKELY if self._marks[label] and has_gap else Looks.POSSIBLE
        if (has_gap and stands_out) or (shape[0] and not is_real):
            return Looks.POSSIBLE
        return Looks.ORDINARY if len(self._values) > 2 and not is_real else None

    def chance(self, looks: dict[int, Looks], sums: dict[int, int]) -> set[int]:
        """Find the rows whose shape is not that of a sum, so that any which add up do so by chance."""
        alike: dict[tuple[Cell | None, ...], list[int]] = {}
        for position in (p for p in looks if Looks.ORDINARY < looks[p] < Looks.CERTAIN):
            alike.setdefault(self._shapes[position], []).append(position)
        found = set()
        for shape, positions in alike.items():
            first, sizes = positions[0], [sums[position] for position in positions if position in sums]
            count = _COUNTED.search(self.label(first))
            # One blank cell is too little to go by, unless the row has no name of any kind.
            is_marked = any(shape) or all(is_missing(self._rows[first][index]) for index in self._keys)
            if (
                len(sizes) <= len(positions) / 2
                or not (is_marked or len(sizes) == len(positions) > 1)
                or (looks[first] is Looks.POSSIBLE and max(sizes) == 1)
                or (count and set(sizes) != {int(count[1])})
            ):
                found.update(positions)
        return found
