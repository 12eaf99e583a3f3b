"""Which way the goods of each row went: a ledger's receipts and corrections are no sales, and returns go back."""

import re

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag, shown
from sourceplan.data.history.columns import Columns
from sourceplan.data.history.marks import return_words, sign_words
from sourceplan.data.names import plain
from sourceplan.data.phrases import counted, some
from sourceplan.data.tables.options import quoted_flag
from sourceplan.data.tables.records import Records
from sourceplan.data.tables.rows.marks import without_marked, word_of
from sourceplan.data.tables.table import Table

# A kind of movement is a whole cell, so that Transfer paper is none. The numbers are SAP's movement types.
_BESIDE = (
    "stock|inventory|item|goods|material|positive|negative|neg|pos|physical|order|note|entry|balance|return|receipt"
    "|shipment|invoice|credit|memo|issue|count|adjustment|in|out|to|from|for|of|customer|vendor|supplier"
)
_DEMAND, _NO_DEMAND = (
    re.compile(rf"^(({_BESIDE})\W+)*({kinds})(\W+({_BESIDE}))*\W*$")
    for kinds in (
        "sales?|sold|shipment|delivery|invoice|fulfill?ment|issue|gi|go|consumption|usage|verkauf|verbrauch|vente|venta"
        "|warenausgang|[26]0[12]|26[12]|65[1-4]",
        r"purchases?|transfer|adj\w*|correction|count|stock ?take|reconciliation|scrap|write.?off|output|opening|gr"
        r"|(?<!return )receipt|einkauf|umlagerung|inventur|wareneingang|achat|compra|[1357]\d\d|64\d",
    )
)
_SENT_BACK = re.compile(r"return|retour|rucklief|^(rtv|rma|12[23]|16[12])$")
_KIND = re.compile(r"typ|kind|mov|mvt|trans|art\b|reason")
_REVERSED = re.compile(r"revers|storn")
_MOST_KINDS = 30


def without_other_movements(table: Table, columns: Columns) -> Table:
    """Leave a ledger's purchases, transfers and adjustments out of its sales, by a column that names each kind."""
    for index in columns.signs + columns.spare(table):
        cells = set(table.column(index))
        words = {cell: word_of(cell) for cell in cells if len(cells) <= _MOST_KINDS}
        goods_in = "gi" if "go" in words.values() else None  # With no GO beside it, GI is a goods issue.
        others = {cell for cell, word in words.items() if _NO_DEMAND.search(word) or word == goods_in}
        demand = {word for cell, word in words.items() if _DEMAND.search(word) and cell not in others}
        # Codes are read only under a known heading, and beside those of sales.
        is_known = any(index in columns.signs or not word.isdecimal() for word in demand)
        # Beside invoices alone, a transfer is a way to pay and a receipt is a till's.
        is_payment = demand == {"invoice"} and {words[cell] for cell in others} <= {"transfer", "receipt"}
        # Beside a word such as Pickup or Rental, a transfer or a purchase is a way to ship or to sell.
        rest = (word for cell, word in words.items() if word and cell not in others and word not in demand)
        is_ledger = _KIND.search(plain(table.headings[index])) or all(map(_SENT_BACK.search, rest))
        if others and is_known and (is_ledger or index in columns.signs) and not is_payment:
            table = without_marked(table, index, others.__contains__)
            columns.signs.extend({index}.difference(columns.signs))
    return table


def marked_returns(table: Table, columns: Columns, records: Records) -> tuple[Mask, Mask]:
    """Find the entries that a mark makes negative, and those whose mark says that goods went back."""
    negative, sent_back = np.zeros((2, len(table.rows)), dtype=bool)
    for index in columns.signs:
        words, heading = sign_words(table.column(index)), table.headings[index]
        returns, unknown = return_words(words, columns.who == "supplier")
        back = {word for word in set(words) if _SENT_BACK.search(word) and not _REVERSED.search(word)}
        negative |= np.isin(words, [*returns])
        sent_back |= np.isin(words, [*(returns if _SENT_BACK.search(plain(heading)) else back)])
        if (unknown := [word for word in unknown if not _DEMAND.search(word)]) and len(set(words)) > 1:
            text = f"holds {some([*map(shown, unknown)])}, whose rows were counted as written."
            remedy = f"If some are returns, leave them out with {flag('where')}."
            records.warn(heading, Caution("unclear-sign", Weight.DOUBT, text, remedy))
    return negative.repeat(len(columns.values)), sent_back.repeat(len(columns.values))


def issues_as_sales(records: Records, table: Table, columns: Columns) -> Records:
    """Turn the signs of a ledger that writes what goes out as negative.

    What comes in is then a return if its kind says so, or is that of a sale. The rest are taken for receipts if
    they make up for much of what went out.
    """
    quantity = numbers(records, "quantity")
    out, back = quantity < 0, quantity > 0
    issued, received = -quantity[out].sum(), quantity[back].sum()
    if out.sum() <= back.sum() and (out.sum() < back.sum() / 2 or issued <= 0.7 * received):
        return records
    records.values["quantity"] = [cell and -cell for cell in records.values["quantity"]]
    records.notes.append("what goes out is written as negative")
    for words in (sign_words(table.column(index)) for index in columns.signs if not columns.is_wide):
        known = [word for word in set(words) if _DEMAND.search(word) or _SENT_BACK.search(word)]
        back &= ~np.isin(words, known)
    if columns.is_wide or not back.any():
        return records
    are_receipts = quantity[back].sum() > issued / 4
    fate = "left out as receipts into stock, and not taken off as returns"
    if not are_receipts:
        fate = "taken off as returns, and not left out as receipts into stock"
    text = f"is negative for what goes out, so its {counted(back.sum(), 'positive row')} were {fate}."
    remedy = "If that is wrong, export the kind of each movement too."
    records.warn("quantity", Caution("issues-negative", Weight.DOUBT, text, remedy))
    return records.without(np.flatnonzero(back & are_receipts).tolist(), "left out as receipts into stock")


def without_bookkeeping(records: Records, columns: Columns) -> Records:
    """Leave out the lines of sales that have a negative price, or neither a price nor a customer."""
    quantity, price = numbers(records, "quantity"), numbers(records, "price")
    priced = np.abs(price) > 0
    if columns.is_wide or not priced.any():
        return records
    # Where most amounts are negative, that is how the ledger writes a sale.
    booked = (price < 0) & (quantity > 0) & ((price < 0).sum() < priced.sum() / 2)
    anonymous = np.array([not name for name in records.cells("customer")]) & ("customer" in records.values)
    corrects = ~priced & anonymous & (np.abs(quantity) > 0) & (priced.mean() > 0.5)
    for lines, fault in ((booked, "is negative"), (corrects, "is 0 or blank, with no customer")):
        if lines.any():
            text = f"{fault}, so the line was left out as bookkeeping ({lines.sum():,} in all)."
            records.warn("price", Caution("bookkeeping-left-out", Weight.NOTE, text), lines.argmax())
    if (free := (price == 0) & (np.abs(quantity) > 0)).any() and "customer" not in records.values:
        text = f"is 0 ({free.sum():,} in all). Such lines count as sales, but not towards the price."
        option = quoted_flag("where", f"{records.columns['price'].heading}!=0")
        caution = Caution("free-lines", Weight.DOUBT, text, f"If they only correct the stock, pass {option}.")
        records.warn("price", caution, free.argmax())
    gone = np.flatnonzero(booked | corrects).tolist()
    return records.without(gone, "left out as bookkeeping") if gone else records


def numbers(records: Records, role: str) -> Array:
    """Give a column's values, with NaN for a blank or where there is no such column."""
    return np.array(records.cells(role), float)
