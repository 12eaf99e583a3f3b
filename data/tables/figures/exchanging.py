"""Bringing a table's money into one currency."""

from functools import cache
from itertools import chain

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Breach, shown
from sourceplan.data.names import Key
from sourceplan.data.tables.cells.measures import Amount, labelled, times
from sourceplan.data.tables.cells.units import CURRENCIES, currency_of, same_money, units_of
from sourceplan.data.tables.conversions import Conversions, Counting
from sourceplan.data.tables.layout import Column
from sourceplan.data.tables.records import Records

_BARE = Amount()


def exchange(
    records: Records, columns: list[Column], sources: list[Key], stated: Conversions, counting: Counting
) -> None:
    """Convert the `columns` of money by the rates. With no rates, all that is named must be one currency."""
    named = _currencies(records, columns, sources, counting, has_rates=bool(stated.rates))
    if not stated.rates:
        _warn_of_formats(records, columns)
    if found := list(dict.fromkeys(filter(None, chain(*named.values())))):
        _choose_currency(records, found, stated, counting)
        if stated.of_case and not stated.rates and counting.currency.lower() not in CURRENCIES:
            _warn_of_blanks(records, named.get("unit_cost", []))
    rate_of = cache(lambda currency: stated.rate(currency, counting.money))
    faults: dict[int, tuple[str, str]] = {}
    for name, currencies in named.items():
        cells, used = records.values[name], {}
        for index, currency in enumerate(currencies):
            try:
                if currency and cells[index] and (rate := rate_of(currency)) != 1:
                    cells[index], used[currency] = labelled(times(cells[index], rate), cells[index]), rate
            except ValueError as error:
                faults.setdefault(index, (name, str(error)))
        for currency, rate in used.items():
            records.note(name, f"{currency} to {counting.money or 'your currency'} (x {float(rate):.6g})")
    for index, (name, text) in faults.items():
        records.fault(index, name, text)


def _choose_currency(records: Records, found: list[str], stated: Conversions, counting: Counting) -> None:
    """Settle what the money is brought into: the case's currency, unless there are no rates and all is in another."""
    own, is_one = currency_of(counting.currency), all(same_money(each, found[0]) for each in found)
    if stated.rates:
        bases = (each for each in (*stated.rates, *found) if _is_base(each, stated))
        counting.money = own or counting.money or next(bases, "")
        return
    money = counting.money or (found[0] if is_one or not own else own)
    counting.money = max((each for each in (money, *found) if same_money(each, money)), key=len)
    if counting.currency.lower() in CURRENCIES and not same_money(own, counting.money):
        text = f"is in {counting.money}, but the case's currency is {own}. Nothing was converted."
        remedy = f"Correct that, or give the rate of {counting.money} under [rates] in case.toml."
        records.warn(None, Caution("other-currency", Weight.DECISION, text, remedy))


def _is_base(currency: str, conversions: Conversions) -> bool:
    """Whether a currency may be the one that the rates convert into."""
    return all(rate == 1 for other, rate in conversions.rates.items() if same_money(currency, other))


def _currencies(
    records: Records, columns: list[Column], sources: list[Key], counting: Counting, has_rates: bool
) -> dict[str, list[str]]:
    """Give each cell's currency: its own or its heading's, or else its row's, its price's or its source's."""
    codes, unlike = records.cells("currency"), []
    pairs = zip(codes, records.cells("price_unit"), strict=True)
    rows = [currency_of(code) if code else units_of(per or "").currency or "" for code, per in pairs]
    named: dict[str, list[str]] = {}
    for column in sorted(columns, key=lambda column: not column.quoted):
        named[column.name] = found = []
        for index, (cell, source) in enumerate(zip(records.values[column.name], sources, strict=True)):
            said = cell if isinstance(cell, Amount) else _BARE
            own, row = said.currency, rows[index] if column.quoted else ""
            currency = row if row and same_money(own or row, row) else own or said.displayed * has_rates
            if own and codes[index] and row and not same_money(own, row):
                text = f"is marked {own}, and was read so, though its row's currency is {row}."
                caution = Caution("two-currencies", Weight.DECISION, text)
                unlike.append(Breach(caution, index=index, column=column.name))
                row = row if has_rates else own  # With no rates, the row's other amounts follow its price.
            if column.quoted and cell is not None:
                rows[index] = row or currency or counting.currencies.get(source, "")
                currency = currency or rows[index]
                if currency and source[1]:
                    counting.currencies.setdefault(source, currency)
            found.append(currency if cell is not None else "")
    records.warn_once(unlike)
    return named


def _warn_of_blanks(records: Records, currencies: list[str]) -> None:
    """Warn of prices with no currency beside some with one, since an export leaves its own currency blank."""
    prices, codes = enumerate(records.cells("unit_cost")), list(filter(str.isalpha, currencies))
    if codes and (blank := [index for index, price in prices if price and not currencies[index]]):
        text = f"has no currency, and was taken to be in {codes[0]} as other rows are."
        remedy = "Give the case its currency in case.toml, and any other its worth under [rates]."
        records.warn("unit_cost", Caution("blank-currency", Weight.DECISION, text, remedy), blank[0])


def _warn_of_formats(records: Records, columns: list[Column]) -> None:
    cells = (cell for column in columns for cell in records.values[column.name] if isinstance(cell, Amount))
    signs = list(dict.fromkeys(cell.displayed for cell in cells if cell.displayed))
    if other := next((sign for sign in signs if not same_money(sign, signs[0])), None):
        text = f"shows amounts in {shown(signs[0])} and {shown(other)}, and they were not converted."
        records.warn(
            None, Caution("mixed-currency-formats", Weight.DECISION, text, "Give [rates] in case.toml.")
        )
