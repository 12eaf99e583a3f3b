"""Reading a bill of materials as one line for each part of each parent, with the quantity in one parent."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import shown
from sourceplan.data.files.bill_layouts import as_lines, depths_of
from sourceplan.data.names import fold, respelt
from sourceplan.data.phrases import some
from sourceplan.data.tables.cells.measures import measure_of, times
from sourceplan.data.tables.cells.units import tokens
from sourceplan.data.tables.columns.headings import mapped_columns
from sourceplan.data.tables.columns.input_tables import BOM
from sourceplan.data.tables.conversions import Counting
from sourceplan.data.tables.options import ReadOptions, column_flag, default_flag
from sourceplan.data.tables.reading import records_of
from sourceplan.data.tables.records import Records
from sourceplan.data.tables.table import Table

AS_NEEDED = "left out as 0"
"""What becomes of a line with a quantity of 0."""

_HEADERS = "read as headers"
_SHARES_BY = {"wt": "kg", "weight": "kg", "mass": "kg", "vol": "L"}

Heads = list[int | None]
"""For each row, the index of the row that heads its list of parts, if one does."""


def bill_records(table: Table, options: ReadOptions) -> Records:
    """Read a bill of any layout. The items that `options` knows are the products."""
    products = list(options.items)
    known = set(map(fold, products))
    table, options = as_lines(table, options, known)
    bill = records_of(table, BOM, options, known, may_be_empty=True)
    if not bill.rows or not all(bill.values["component"]):
        bill.unreadable.update((index, "parent") for index in range(len(bill.rows)) if "level" in bill.values)
        return bill
    bill.values.update(parent=bill.cells("parent"), batch=bill.cells("batch"))
    if "level" in bill.values:  # The products then stand among the components.
        bill.values["component"] = respelt(bill.values["component"], products)
    bill.values["parent"] = respelt(bill.values["parent"], {*bill.values["component"], *products})
    given = next((name for name in ("quantity", "percentage", "total_quantity") if name in bill.values), "")
    bill.values["quantity"] = [1.0 if quantity is None else quantity for quantity in bill.cells(given)]
    heads = ("level" in bill.values and _indented(bill, known, products)) or [None] * len(bill.rows)
    if given == "percentage":
        _convert_shares(bill, options)
    if bill.problems:  # The headers go all the same, or each would be refused for having no parent.
        headers = (index for index, parent in enumerate(bill.values["parent"]) if not parent)
        return bill.merged(headers if "level" in bill.values else (), _HEADERS)
    named = mapped_columns(BOM, options)
    if "batch" not in named and set(heads) == {None}:
        _doubt_batches(bill)
    _divide(bill, heads, are_totals=given == "total_quantity")
    if given == "quantity" and "quantity" not in named:
        _doubt_totals(bill, heads)
    return _without_zeros(_each_line_once(bill, heads))


def _indented(bill: Records, known: Collection[str], products: Sequence[str]) -> Heads | None:
    """Put each row into the nearest above it that is one level up. Give None if the rows only list their levels."""
    parts, parents, depths = bill.values["component"], bill.values["parent"], depths_of(bill.values["level"])
    inner = set(map(fold, parts)).difference(known)
    names_each_parent = any(parent and fold(parent) in inner for parent in parents)
    heads, owners, path = list[int | None](), list[str | None](), list[int]()
    faults, top, base = {}, None, 0
    for index, (part, parent) in enumerate(zip(parts, parents, strict=True)):
        is_product = fold(part) in known
        depth = 0 if depths[index] is None and is_product else depths[index]
        if parent and parent != top and not (names_each_parent and fold(parent) in inner):
            path, top = [], parent
        base = base if path else depth or 0
        if depth is None:
            faults[index] = "is no level. Write it like 2, ..2 or 1.4."
        elif not 0 <= depth - base <= len(path):
            text = f"is level {depth}, with no row of level {depth - 1} above it."
            faults[index] = f"{text} Correct the levels."
        else:
            del path[depth - base :]
        heads.append(path[-1] if path else None)
        if path:
            owners.append(parts[path[-1]])
        elif is_product or (depth == 0 and not (parent and names_each_parent and parent != part)):
            owners.append(None)
        else:
            owners.append(top or (products[0] if len(products) == 1 else ""))
        path.append(index)
    agree = all(fold(own or "") == fold(p) for own, p in zip(owners, parents, strict=True) if p and own)
    if any(parents) and (not any(depths) or (names_each_parent and (faults or not agree))):
        bill.note("level", "not needed, as each row names its parent")
        del bill.values["level"]
        return None
    for index, text in list(faults.items())[:1]:
        bill.fault(index, "level", text)
    if "" in owners:
        text = f"is no product, nor under one. Add one with level 0, or pass {default_flag('bom.parent', 'NAME')}."
        bill.fault(owners.index(""), "component", text)
    bill.values["parent"] = owners
    bill.note("level", "each row goes into the nearest above it that is one level up")
    return heads


def _convert_shares(bill: Records, options: ReadOptions) -> None:
    """Turn each fraction of a parent, by weight or volume if the heading says so, into the part's own unit."""
    counting, factor = options.counting or Counting(), options.conversions.factor
    by = next((_SHARES_BY[word] for word in tokens(bill.heading("percentage")) if word in _SHARES_BY), "")
    units = [counting.units.get(fold(part), "") for part in bill.values["component"]]
    are_alike = len({measure_of(unit) for unit in units if unit}) < 2
    for index, line in enumerate(map(bill.record, range(len(units)))):
        whole = counting.units.get(fold(parent := line.get("parent", "")))
        try:
            if whole and units[index]:
                size = factor(parent, whole, by or whole, counting)
                size *= factor(line["component"], by or whole, units[index], counting)
                bill.values["quantity"][index] = times(line["quantity"], size)
            elif parent and not whole and not are_alike:
                remedy = f"Give it one, as with {default_flag('products.unit', 'kg')}."
                raise ValueError(f"is a fraction of {shown(parent)}, which has no unit. {remedy}")
        except ValueError as error:
            bill.fault(index, "percentage", str(error))
    bill.note("percentage", "a fraction of one parent, in each part's own unit")


def _divide(bill: Records, heads: Heads, are_totals: bool) -> None:
    """Divide each quantity by the number of parents that it is for: a batch, or all that one product holds."""
    stated, batches = list(bill.values["quantity"]), bill.values["batch"]
    is_on_each_line = None not in batches
    for index, head in enumerate(heads):
        if head is None or is_on_each_line:
            count = batches[index]
        else:
            count = batches[head] or (stated[head] if are_totals or not bill.values["parent"][head] else None)
        bill.values["quantity"][index] /= count or 1.0
    if stated != bill.values["quantity"]:
        bill.notes.append("quantities divided by the number of parents that they are for")


def _doubt_batches(bill: Records) -> None:
    """Warn of a `Batch` or `Batch size`, which may be a lot's. It divides only quantities that could fill it."""
    batches = dict(zip(bill.values["parent"], bill.values["batch"], strict=True))
    if (heading := bill.heading("batch")) != "batch" and fold(heading) in ("batch", "batch size"):
        text, other = "divides the quantities.", ""
        if 2 * sum(bill.values["quantity"]) < sum(filter(None, batches.values())):
            text, other = "does not divide the quantities.", heading
            bill.values["batch"] = [None] * len(bill.rows)
        remedy = f"If that is wrong, pass {column_flag('bom.batch', other)}."
        bill.warn("batch", Caution("batch-in-doubt", Weight.DECISION, text, remedy))


def _doubt_totals(bill: Records, heads: Heads) -> None:
    """Warn where the quantities of an indented bill may be multiplied through already, as some ERPs print them."""
    quantities, heading = bill.values["quantity"], bill.columns["quantity"].heading
    parents, pairs = bill.values["parent"], ((n, head) for n, head in enumerate(heads) if head is not None)
    ratios = [quantities[n] / quantities[head] for n, head in pairs if parents[head] and quantities[head] > 1]
    if ratios and all(ratio.is_integer() for ratio in ratios) and "per" not in tokens(heading):
        text = "was read as the quantity in one parent, but each is a whole multiple of its parent's."
        remedy = f"If they are totals for the product, pass {column_flag('bom.total_quantity', heading)}."
        bill.warn("quantity", Caution("quantities-may-be-totals", Weight.DECISION, text, remedy))


def _each_line_once(bill: Records, heads: Heads) -> Records:
    """Add up a part's positions in one parent, and keep one list of parts for a parent that is listed again."""
    parts, parents, quantities = (bill.values[name] for name in ("component", "parent", "quantity"))
    lists: dict[str, dict[int | None, dict[Hashable, int]]] = defaultdict(lambda: defaultdict(dict))
    gone, positions = {index: _HEADERS for index, parent in enumerate(parents) if not parent}, set()
    for index, head in ((index, head) for index, head in enumerate(heads) if parents[index]):
        line, lines = bill.record(index), lists[fold(parents[index])][head]
        part = fold(parts[index]), fold(line.get("unit", ""))
        position = (fold(parents[index]), part, line.get("position"))
        is_apart = "level" in line or (index, "parent") in bill.carried or position not in positions
        positions.add(position)
        if part in lines and is_apart:
            quantities[lines[part]] += quantities[index]
            gone[index] = "added to the part's first line"
        else:  # The case's checks refuse a line that comes twice.
            lines[index if part in lines else part] = index
    for first, *others in (own.values() for own in lists.values()):
        for other in others:
            gone |= dict.fromkeys(other.values(), "left out as a parent's parts listed again")
            _compare_lists(bill, first, other)
    return bill.merged(gone, gone.__getitem__)


def _compare_lists(bill: Records, first: Mapping[Hashable, int], other: Mapping[Hashable, int]) -> None:
    """Refuse a parent's second list of parts unless it says what the first does."""
    quantities, index, row = bill.values["quantity"], min(other.values()), bill.rows[min(first.values())]
    agree = (math.isclose(quantities[first[part]], quantities[other[part]], rel_tol=1e-3) for part in other)
    if other.keys() != first.keys() or not all(agree):
        text = (
            f"begins other parts or quantities for {shown(bill.values['parent'][index])} than row {row} does."
        )
        totals = f", or pass {column_flag('bom.total_quantity')} if they are totals for the product"
        bill.fault(index, "component", f"{text} Keep one list{totals if 'level' in bill.values else ''}.")


def _without_zeros(bill: Records) -> Records:
    if zeros := [index for index, quantity in enumerate(bill.values["quantity"]) if quantity == 0]:
        names = some([shown(bill.values["component"][index]) for index in zeros])
        text = f"is 0, so such lines are left out, with the items that nothing else needs: {names}."
        caution = Caution("zero-quantity", Weight.DOUBT, text, "To plan for one, give its mean use.")
        bill.warn("quantity", caution, zeros[0])
    return bill.without(zeros, AS_NEEDED)
