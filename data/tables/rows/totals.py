"""Finding the rows that add up other rows, and telling them from a supplier that happens to be called Total.

A row's looks only say how much arithmetic it takes to show that it is a sum. The arithmetic is in `sums.py`.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import shown
from sourceplan.data.names import fold
from sourceplan.data.phrases import row_list
from sourceplan.data.tables.cells.grid import Cell, Indented, Row, text_of
from sourceplan.data.tables.cells.measures import is_pack
from sourceplan.data.tables.cells.numbers import is_missing, is_numeric
from sourceplan.data.tables.rows.filling import handed_down
from sourceplan.data.tables.rows.sums import PROPORTIONS, Looks, amounts_in, sums_among
from sourceplan.data.tables.table import Table

_WORD = r"(?:grand |sub[- ]?)?(?:totals?|sum|summe|gesamt|gesamtsumme|totale|totaal|somme|average|合计|合計|итого)"
_PLAIN = re.compile(rf"\*+|\W*{_WORD}(?: general| geral| général)?\W*", re.IGNORECASE)
_WORDED = re.compile(rf"^\W*{_WORD}\b\W*| ?\b{_WORD}\W*$", re.IGNORECASE)
_COUNTED = re.compile(r" \((\d{1,7})\)$")

Shape = tuple[str | None, ...]
"""Whether the next row is indented further, and then each cell: the label of a sum, "" for a blank, or else None."""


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
    keys, other = {name, *labels}, name if other_name is None else other_name
    names = [row[other if is_missing(row[name]) else name] for row in table.rows]
    depths = [cell.depth if isinstance(cell, Indented) else 0 for cell in names]
    heads = ["indents" if above < below else None for above, below in pairwise([*depths, 0])]
    # In a column of names, a star stands for all of them.
    parts = [
        _oddities(table.column(index), index in keys or index == 0, {*real, "*"} if index in labels else real)
        for index in range(len(table.headings))
        if index not in values
    ]
    rows = _Rows(table.rows, names, keys, values, real, list(zip(heads, *parts, strict=True)))
    looks = {position: found for position in range(len(names)) if (found := rows.looks(position))}
    if not looks:
        return table
    amounts = amounts_in(table, values)
    sums = sums_among(amounts, looks)
    if chance := set(rows.by_chance(looks, sums)):
        sums = sums_among(amounts, looks | dict.fromkeys(chance, Looks.BORDER))
    kept = {rows.label(p): table.numbers[p] for p in reversed(looks) if p not in sums}
    for label in (label for label in kept if _PLAIN.fullmatch(label) and label[0] != "*"):
        text = f"{shown(label)} was read as a name, as its numbers are not the sums of the rows next to it."
        caution = Caution("total-read-as-name", Weight.DOUBT, text, "If it is a total, remove it.")
        table = table.warned(caution, kept[label])
    # Round figures add up by chance, so a sum that has a name and no label needs a grand total to bear it out.
    bare = (p for p in sums if looks[p] is Looks.POSSIBLE and not any(rows.shapes[p]))
    if len(named := sorted(table.numbers[p] for p in bare if not is_missing(names[p]))) == len(sums) > 0:
        text = f"has bare sums in {row_list(named)}, which were left out."
        remedy = "If they are real, fill their blanks."
        table = table.warned(Caution("unlabelled-totals", Weight.DECISION, text, remedy))
    table = handed_down(table, sums, keys, _group_named)
    return table.without(sums, "left out as totals")


def is_total(label: str) -> bool:
    """Whether a heading or a label begins or ends with a word for a total."""
    return bool(_WORDED.search(label[:200]))


def _group_named(label: Cell) -> Cell:
    """Give what a sum's label says it is the sum of, so that `Acme Total` and `Acme (3)` give `Acme`."""
    if not isinstance(label, str):
        return label
    return "" if _PLAIN.fullmatch(label) else _COUNTED.sub("", _WORDED.sub("", label))


@dataclass(frozen=True)
class _Rows:
    """A table's rows, with what their looks depend on."""

    rows: list[Row]
    names: list[Cell]
    keys: set[int]
    values: Collection[int]
    real: Collection[str]
    shapes: list[Shape]

    @cached_property
    def crowded(self) -> set[Shape]:
        """The shapes that neighbours share, as two sums of one level never do."""
        return {above for above, below in pairwise(self.shapes) if above == below}

    @cached_property
    def all_names(self) -> set[Cell]:
        return {row[index] for row in self.rows for index in self.keys} - {""}

    def label(self, position: int) -> str:
        return next(filter(None, self.shapes[position][1:]), "")

    def looks(self, position: int) -> Looks | None:
        row, shape, name = self.rows[position], self.shapes[position], self.names[position]
        is_real = fold(text_of(name)) in self.real
        if (is_real or len(self.values) < PROPORTIONS) and shape in self.crowded and not any(shape):
            return None
        near = [other for other in (position - 1, position + 1) if 0 <= other < len(self.rows)]
        has_gap = any(("", None) in zip(shape, self.shapes[other], strict=True) for other in near)
        repeats = is_missing(name) or any(self.names[other] in (name, "") for other in near)
        label = self.label(position)
        if _COUNTED.search(label):
            if "" in shape or _group_named(label) in self.all_names:
                return Looks.LIKELY
        elif label:
            is_plain, is_key = _PLAIN.fullmatch(label), label in (row[index] for index in (0, *self.keys))
            is_empty = all(is_missing(row[index]) for index in self.values)
            is_count = is_numeric(name) or fold(text_of(name)).startswith("all")
            if is_key and (is_missing(name) or (is_plain and not is_real and (is_empty or is_count))):
                return Looks.CERTAIN
            if name == label and (is_plain or _group_named(label) in self.all_names):
                return Looks.LIKELY if has_gap or (is_plain and len(self.keys) == 1) else Looks.POSSIBLE
            if name == label and len(self.values) > 1:
                return Looks.POSSIBLE
            if not label.strip("*") and (is_missing(name) or (repeats and has_gap)):
                return Looks.CERTAIN
            heads_row = is_key and is_total(label) and not is_real
            if is_plain and shape not in self.crowded and (repeats or heads_row):
                return Looks.LIKELY
        stands_out = has_gap and repeats and shape not in self.crowded
        if (stands_out and self._is_bare(position, near)) or (shape[0] and not is_real):
            return Looks.POSSIBLE
        return Looks.ORDINARY if len(self.values) >= PROPORTIONS and not is_real else None

    def _is_bare(self, position: int, near: list[int]) -> bool:
        """Whether a row says nothing of its own, such as a bin or a date, beside its name, numbers and a unit."""
        known = {self.names[position], *(cell for other in near for cell in self.rows[other])}
        texts = (str(c) for c in set(self.rows[position]) - known if not (is_missing(c) or is_numeric(c)))
        return all(text.isalpha() and not is_pack(text) for text in texts)

    def _is_named_alike(self, position: int, reach: int) -> bool:
        """Whether the rows that a sum adds up have its name, or none."""
        name, (first, last) = self.names[position], sorted((position, position + reach))
        return is_missing(name) or set(self.names[first : last + 1]) <= {name, ""}

    def by_chance(self, looks: dict[int, Looks], sums: dict[int, int]) -> Iterator[int]:
        """Yield the rows whose shape is not that of a sum, so that any which add up do so by chance."""
        alike, labels = defaultdict(list), Counter(map(self.label, looks))
        for position in (p for p in looks if Looks.ORDINARY < looks[p] < Looks.CERTAIN):
            # Labels such as "Tools total" and "Parts total" are of one kind.
            label = self.label(position)
            is_worded = looks[position] is Looks.POSSIBLE and labels[label] == 1 and _group_named(label)
            alike[("total",) if is_worded else self.shapes[position]].append(position)
        for shape, positions in alike.items():
            first, sizes = positions[0], [abs(sums[position]) for position in positions if position in sums]
            named_alike = (p in sums and self._is_named_alike(p, sums[p]) for p in positions)
            count = _COUNTED.search(self.label(first))
            # One blank cell is too little to go by, unless the row has no name of any kind.
            is_marked = any(shape) or all(is_missing(self.rows[first][index]) for index in self.keys)
            if (
                len(sizes) <= len(positions) / 2
                or not (is_marked or (len(positions) > 1 and all(named_alike)))
                or (looks[first] is Looks.POSSIBLE and max(sizes) == 1)
                or (count and set(sizes) != {int(count[1])})
            ):
                yield from positions


def _oddities(cells: list[Cell], is_key: bool, real: Collection[str]) -> list[str | None]:
    """Give one column's part of each row's shape. Only a column that tells rows apart has labels like `Acme total`."""
    distinct = set(cells)
    texts = [cell for cell in distinct if isinstance(cell, str) and len(cell) < 200]
    labels = [text for text in texts if _PLAIN.fullmatch(text) or (is_key and _group_named(text) != text)]
    odd: dict[Cell, str] = {label: label for label in labels if fold(label) not in real}
    odd |= dict.fromkeys(filter(is_missing, texts), "") if len(distinct) > 1 else {}
    return list(map(odd.get, cells))
