"""Finding the columns of a bill of materials that is written as a matrix, an outline, or headers and lines."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.names import fold
from sourceplan.data.tables.cells.grid import Cell, Row, text_of
from sourceplan.data.tables.cells.numbers import is_missing, is_numeric
from sourceplan.data.tables.cells.units import units_of
from sourceplan.data.tables.columns.headings import identify, mapped_columns, match_headings
from sourceplan.data.tables.columns.input_tables import BOM
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.rows.filling import filled_down
from sourceplan.data.tables.rows.totals import is_total, without_totals
from sourceplan.data.tables.table import Table

_POSITION = re.compile(r"\d+([.,]\d+)*\.?")


def as_lines(table: Table, options: ReadOptions, products: Collection[str]) -> tuple[Table, ReadOptions]:
    """Give a table with a row for each line, and options that name its columns. `products` are folded names."""
    at = match_headings(table, BOM, options).positions
    if table.rows and not (at.keys() >= {"parent", "component"} or "level" in at):
        table = _from_matrix(table, products)
    table, found = _levels(table, match_headings(table, BOM, options).positions)
    options = _naming(options, found)
    options = _naming(options, _held_names(table, options, products))
    if (at := match_headings(table, BOM, options).positions).keys() >= {"parent", "component"}:
        options = _naming(options, _batch(table, at["parent"], at["component"]))
        table = _headers_as_levels(table, match_headings(table, BOM, options).positions)
    return table, options


def depths_of(cells: Sequence[str | None]) -> list[int | None]:
    """Read levels that are written as `2`, `..2` or `..`, or as positions such as `1.4`. Any other cell gives None."""
    is_outline = any(re.match(r"[1-9]\d*[.,]\d*[1-9]", cell or "") for cell in cells)

    def depth(cell: str) -> int | None:
        if is_outline:
            return len(re.findall(r"\d+", cell)) - (cell == "0") if _POSITION.fullmatch(cell) else None
        # A spreadsheet turns `.1` into 0.1.
        number = re.fullmatch(r"(?:0[.,](?=[1-9])|[\D]*?)(\d{1,4})(?:[.,]0+)?", cell)
        return int(number[1]) if number else cell.count(".") or None

    return [depth(cell or "") for cell in cells]


def _naming(options: ReadOptions, found: dict[str, str]) -> ReadOptions:
    """Add headings that were worked out, except where the user has named the column or its heading."""
    named = mapped_columns(BOM, options)
    own = {f"bom.{n}": h for n, h in found.items() if n not in named and h not in options.columns.values()}
    return replace(options, columns={**options.columns, **own})


def _held_names(table: Table, options: ReadOptions, products: Collection[str]) -> dict[str, str]:
    """Where a heading is missing, find the one column that holds products, and the one that holds bought parts."""
    at = match_headings(table, BOM, options).positions
    parts = {*(options.counting.units if options.counting else ())}.difference(products)
    cells = {h: {fold(text_of(c)) for c in table.column(i)} for i, h in enumerate(table.headings) if h}
    kinds = {"component": parts} if "level" in at else {"component": parts, "parent": {*products}}
    holders = {name: [h for h in cells if cells[h] & known] for name, known in kinds.items()}
    found = {name: each[0] for name, each in holders.items() if len(each) == 1}
    return found if len({*found.values()}) == len(kinds) and not at.keys() >= kinds.keys() else {}


def _from_matrix(table: Table, products: Collection[str]) -> Table:
    """Give a row to each filled cell of a matrix, whose products may run across the top or down the side."""
    columns = [table.column(index) for index in range(len(table.headings))]
    figures = [i for i, cells in enumerate(columns) if sum(map(_is_entry, cells)) > len(cells) / 2]
    across = [index for index, heading in enumerate(table.headings) if fold(heading) in products]
    labels = [index for index in range(len(columns)) if index not in figures + across] or [0]
    figures = sorted({i for i in figures + across if table.headings[i] and not is_total(table.headings[i])})
    for label in sorted(labels, key=lambda index: not identify(table.label(index), BOM)):
        names = {fold(text_of(cell)) for cell in columns[label]}
        if across and label not in across:
            spread = [i for i in figures if i in across or fold(table.headings[i]) in names]
            roles = ("component", "parent")
        elif not across and not names.isdisjoint(products) and len(figures) > 1:
            spread = [i for i in figures if i != label and not identify(table.label(i), BOM)]
            roles = ("parent", "component")
        else:
            continue
        if len(spread) < len({*figures} - {label}) and roles[0] == "parent":
            break
        is_percent = units_of(table.label(label)).percent or any("%" in str(c) for c in columns[spread[0]])
        table = without_totals(table, label, [label], spread, products)
        headings = tuple(roles[0] if i == label else table.label(i) for i in range(len(columns)))
        lines = replace(table, headings=headings, units=("",) * len(columns)).unpivoted(
            {i: table.headings[i] for i in spread}, roles[1], "percentage (%)" if is_percent else "quantity"
        )
        quantities = [1.0 if cell in ("x", "X") else cell for *_, cell in lines.rows]
        lines = lines.with_cells(len(lines.headings) - 1, quantities)
        unused = [n for n, (*_, cell) in enumerate(lines.rows) if is_missing(cell) or text_of(cell) == "0"]
        return replace(lines, titles=table.titles).without(unused, "left out as empty")
    return table


def _is_entry(cell: Cell) -> bool:
    return is_numeric(cell) or is_missing(cell) or cell in ("x", "X")


def _levels(table: Table, at: Mapping[str, int]) -> tuple[Table, dict[str, str]]:
    """Find levels that no heading names: positions, dots before the names, or a column for each level."""
    if "level" in at:
        return table, {}
    steps = [i for i, heading in enumerate(table.headings) if re.fullmatch(r"(?i)(level|lvl) ?\d+", heading)]
    filled = [[index for index in steps if row[index] != ""] for row in table.rows]
    if steps and all(len(own) == 1 for own in filled):
        if "component" not in at:
            names = [row[own[0]] for row, own in zip(table.rows, filled, strict=True)]
            table = table.with_column("component", names)
        return table.with_column("level", [table.headings[own[0]] for own in filled]), {}
    for index, heading in enumerate(table.headings):
        role = next((name for name in at if at[name] == index), "")
        texts = list(map(text_of, table.column(index)))
        indents = [_indent(cell) for cell in table.column(index)] if role == "component" else []
        if any(indents) and "parent" not in at:
            levels = {indent: f"{level}" for level, indent in enumerate(sorted(set(indents)), 1)}
            table = table.with_cells(index, [text.lstrip(". ") for text in texts])
            return table.with_column("level", [levels[indent] for indent in indents]), {}
        if indents and max(indents) - min(indents) > 1:
            text = "is indented, but each row was put into its parent."
            caution = Caution("indents-unused", Weight.DECISION, text, "To nest them, add a column Level.")
            table = table.warned(caution, column=index)
        is_deep = role == "position" and max(filter(None, depths_of(texts)), default=0) > 1
        is_free = role in ("", "component", "item_code") and "parent" not in at
        if (is_deep or is_free) and _is_outline(texts):
            return table, {"level": heading}
    return table, {}


def _indent(cell: Cell) -> int:
    return len(text_of(cell)) - len(text_of(cell).lstrip(". ")) + getattr(cell, "depth", 0)


def _is_outline(texts: Sequence[str]) -> bool:
    """Whether some position begins with the one above it, as 1.2.1 follows 1.2, and none is anything else."""
    pairs = pairwise(text.replace(",", ".").rstrip(".") for text in texts)
    is_nested = any(re.fullmatch(rf"{re.escape(above)}\.0*10*", below) for above, below in pairs)
    return is_nested and all(_POSITION.fullmatch(text) for text in texts if text and not is_total(text))


def _batch(table: Table, parent: int, part: int) -> dict[str, str]:
    """Tell two quantities apart. The batch has one value for each parent, and stands on its side of the components."""
    meanings = [identify(table.label(index), BOM) for index in range(len(table.headings))]
    rivals = [index for index, found in enumerate(meanings) if found and found.name == "quantity"]
    parents = filled_down(table, [parent]).column(parent)
    for batch, quantity in (rivals, rivals[::-1]) if len(rivals) == 2 else ():
        stated = {pair for pair in zip(parents, table.column(batch), strict=True) if pair[1] != ""}
        is_beside = (batch < part) == (parent < part) != (quantity < part)
        is_rarer = table.column(batch).count("") > table.column(quantity).count("") == 0
        if len(stated) == len(dict(stated)) and (is_beside or (is_rarer and parents != table.column(parent))):
            return {"batch": table.headings[batch], "quantity": table.headings[quantity]}
    return {}


def _headers_as_levels(table: Table, at: Mapping[str, int]) -> Table:
    """Write headers, which give a parent's batch, as rows of level 0 with their lines below them."""
    parent, part, batch, quantity = at["parent"], at["component"], at.get("batch"), at.get("quantity")
    has_headers = any(row[part] == "" != row[parent] and quantity and row[quantity] for row in table.rows)
    pairs = (pair for pair in pairwise(table.rows) if pair[1][parent] in ("", pair[0][parent]))
    is_once = batch is not None and any(row[batch] == "" != above[batch] for above, row in pairs)
    if "level" in at or not (has_headers or is_once):
        return table
    numbers, rows = [], list[Row]()
    last: Cell = ""
    for number, row in zip(table.numbers, table.rows, strict=True):
        is_whole = row[part] == "" != row[parent]
        if is_whole or row[parent] not in ("", last) or (batch is not None and row[batch] != ""):
            last = row[parent] or last
            header = {parent: "", part: last} | ({} if is_whole else {quantity: ""})
            rows.append((*(header.get(index, cell) for index, cell in enumerate(row)), "0"))
            numbers.append(number)
        if not is_whole:
            rows.append((*("" if index in (parent, batch) else cell for index, cell in enumerate(row)), "1"))
            numbers.append(number)
    return replace(table.with_column("level", [""] * len(table.rows)), numbers=numbers, rows=rows)
