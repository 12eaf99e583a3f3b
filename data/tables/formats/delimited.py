"""Splitting text into cells, at the separator that fits it best."""

import csv
import re
from collections import Counter
from contextlib import suppress
from functools import lru_cache
from itertools import islice

from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.names import tidy
from sourceplan.data.tables.cells.grid import HEADER_WITHIN, Grid, Recogniser, check_size, text_cell
from sourceplan.data.tables.formats.decoding import Decoded
from sourceplan.data.tables.writing import unguarded

# The separators are in order of preference. The comma comes last, as it is the likeliest to turn up inside cells.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "pipes", ",": "commas"}
_DECLARED = re.compile(r'"?sep=([^\w\n"])"?[,;\t ]*(?=\n)', re.IGNORECASE)
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')


def text_grid(decoded: Decoded, source: str, recognise: Recogniser) -> Grid:
    text = decoded.text
    check_size(source, text.count("\n"))
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _fit(text, candidate, recognise))
    check_size(source, 0, cells=text.count(separator))
    notes = [decoded.encoding, f"separated by {_SEPARATORS.get(separator, repr(separator))}"]
    grid = Grid(source, [], [], separator, notes, [Mistake(decoded.doubt, source)] if decoded.doubt else [])
    # The cache also makes repeated cells share one string.
    clean = lru_cache(maxsize=1 << 14)(_clean)
    # Spaces before a cell show its level, and are skipped only where they would hide its opening quote.
    skips = separator != " " and re.search(rf'(^|{re.escape(separator)}) +"', text, re.MULTILINE)
    lines = (found[0] for found in _LINE.finditer(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=bool(skips))
    line = 1
    try:
        for cells in reader:
            if len(cells) > 1000:
                check_size(source, 0, len(cells))
            if reader.line_num > line or (cells and cells[-1].endswith("\n")):
                _check_quotes(cells, separator)
            row = tuple(map(clean, cells))
            if any(row):
                grid.numbers.append(line)
                grid.rows.append(row)
            line = reader.line_num + 1
    except csv.Error:
        text = 'has a quotation mark (") that is not closed, or an endless cell. Close or remove it.'
        raise InputError(Mistake(text, source, line)) from None
    return grid


def _check_quotes(cells: list[str], separator: str) -> None:
    """Refuse a quoted cell that has swallowed further rows. A cell that merely spans lines is allowed."""
    for cell in cells:
        if "\n" in cell:
            lines = cell.split("\n")
            # The cell's first and last lines would be the two ends of rows whose other cells were split.
            swallowed = max(line.count(separator) for line in (*lines[1:-1], lines[0] + lines[-1]))
            left_open = cell is cells[-1] and separator in lines[0][:-1] and not lines[-1]
            if left_open or swallowed >= max(len(cells) - 1, 1):
                raise csv.Error


def _clean(cell: str) -> str:
    text = text_cell(cell)
    kept = _KEPT_AS_TEXT.fullmatch(text)
    return kept[1].strip() if kept else unguarded(text)


def _fit(text: str, separator: str, recognise: Recogniser) -> tuple[int, int]:
    """Score a separator on the first rows: first by the headings that it finds, then by rows of equal width."""
    reader = csv.reader(_LINE.findall(text[:200_000]), delimiter=separator, skipinitialspace=True)
    split: list[list[str]] = []
    with suppress(csv.Error):  # The full reading reports it, with its row.
        split.extend([*map(tidy, row)] for row in islice(filter(any, reader), HEADER_WITHIN) if len(row) > 1)
    headings = max(map(recognise, split), default=0)
    return headings if headings > 1 else 0, max(Counter(map(len, split)).values(), default=0)
