"""Dates as people write them. A whole column is read one way.

Libraries guess at a date such as 03/04/2024. This reader refuses it unless another date shows the order.
"""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from sourceplan.data.errors import flag, shown
from sourceplan.data.names import plain
from sourceplan.data.periods.words import FISCAL_WORDS, period_named
from sourceplan.data.tables.cells.grid import Broken, Cell, text_of
from sourceplan.data.tables.cells.numbers import is_missing
from sourceplan.data.types.months import month_number

EPOCH = date(1970, 1, 1).toordinal()
PERIOD_DAYS = {"day": 1, "week": 7, "month": 30, "quarter": 90}
"""The length in days of a period that has a number but no date."""

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal()
_SERIALS = range(20_000, 80_000)
_TIME = re.compile(
    r"(?:t|,? )\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)? ?(?:z|utc|gmt)? ?(?:[+-][\d:]+)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? (?=.*\d\D+\d)")
_PIECES = re.compile(r"[0-9]+|[^\W\d_]+")
_FILLERS = frozenset(["de", "del", "of", "st", "nd", "rd", "th", "er", "年", "月", "日"])
_ONLY_TIME = re.compile(r"\d\d?:\d\d(:\d\d)?([.,]\d+)?( ?[ap]m)?", re.IGNORECASE)
_FISCAL_YEAR = re.compile(r"fy ?'?((?:19|20)\d\d|\d\d)(?:[-/]\d+(?=\W*[a-z]))?|^((?:19|20)\d\d)(?=0\d\d$)")
"""The year of a fiscal period, as in FY22 P01, Q1 FY2022/23 or 2022001."""
_SHORT_WEEK = re.compile(r"(\d\d)\W*(?:w|ww|wk|cw|kw)\W*(\d\d?)")
_NOT_A_DATE = "is not a date. Write it like 2024-03-15, 2024-03 or March 2024."


class Written(NamedTuple):
    """The numbers and words of a date, before any is known to be the day or the year. Other text has none."""

    numbers: tuple[str, ...] = ()
    month: int | None = None
    word: str = ""
    fiscal: bool = False

    @property
    def number(self) -> str:
        """The digits of a number that stands alone or after a word, as in `W05`. Any other form has none."""
        return self.numbers[0] if len(self.numbers) == 1 and not self.month else ""

    @property
    def is_dated(self) -> bool:
        """Whether this is plainly a date, rather than a number that might be one."""
        if self.word:
            return len(self.numbers) == 2 and period_named(self.word) in ("week", "month", "quarter")
        lengths = sorted(map(len, self.numbers))
        if self.month or len(lengths) != 2:
            return bool(self.month and lengths) or (len(lengths) == 3 and set(lengths) <= {1, 2, 4})
        within, year = sorted(self.numbers, key=len)
        return len(within) < 3 and 1 <= int(within) <= 12 and len(year) == 4


class Moment(NamedTuple):
    day: int
    """The first day of the period, counted from 1970 or from the start of period 1."""
    kind: str
    """The period that the cell names: `day`, `week`, `month`, `quarter`, or `number` if it merely numbers one."""


@dataclass
class Dates:
    """The reading of each distinct cell, or why it has none."""

    moments: dict[Cell, Moment] = field(default_factory=dict)
    faults: dict[Cell, str] = field(default_factory=dict)
    period: str | None = None
    """What one entry covers. It is None for full dates, where the gaps between them decide."""
    numbered: bool = False
    first_number: int = 1
    """The number of the period that begins on day 0, if periods are numbered."""
    order: str | None = None
    """The order of day, month and year, where any date needed one."""
    fiscal: bool = False
    """Whether the cells name periods of fiscal years, which were read as if those began in January."""

    def refuse(self, cell: Cell, fault: str) -> None:
        self.faults[cell] = f"{shown(text_of(cell))} {fault}"


@lru_cache(maxsize=1 << 15, typed=True)
def written(cell: Cell) -> Written:
    if len(text := text_of(cell)) > 60:
        return Written()
    text = _WEEKDAY.sub("", _TIME.sub("", plain(text).lstrip("'")))
    text, fiscal = _FISCAL_YEAR.subn(lambda year: f" {full_year(year[1] or year[2])} ", text)
    if week := _SHORT_WEEK.fullmatch(text):
        return Written((str(full_year(week[1])), week[2]), None, "week")
    pieces = [each for each in _PIECES.findall(re.sub(r"^(\d+)[.,]0$", r"\1", text)) if each not in _FILLERS]
    numbers, words = tuple(filter(str.isdecimal, pieces)), [each for each in pieces if not each.isdecimal()]
    too_many = len(words) > 1 or len(numbers) > 3
    if too_many or re.match(r"-|\d+,\d+$", text) or not "".join(numbers).isascii():
        return Written()
    if words and (month := month_number(words[0])):
        return Written(numbers, month, fiscal=bool(fiscal)) if len(numbers) < 3 else Written()
    word = "".join(words)
    if len(numbers) == 2:
        within, year = sorted(numbers, key=len)
        if period_named(word) == "quarter" and (len(within), len(year)) == (1, 2):
            numbers = (str(full_year(year)), within)
        elif len(year) == 4 and (word in FISCAL_WORDS or re.fullmatch(r"0\d\d", within)):
            return Written((year, str(int(within))), None, "" if word in FISCAL_WORDS else word, True)
    return Written(numbers, None, word, bool(fiscal)) if numbers else Written()


def period_in(cell: Cell) -> str | None:
    """Give the length of period that a cell names in a word, as `W05` and `Q1 2027` do."""
    return period_named(written(cell).word)


def is_dated(cell: Cell) -> bool:
    if isinstance(cell, str):
        return written(cell).is_dated and not re.fullmatch(r"\d+\.\d", cell)
    return isinstance(cell, date)


def is_undated(cell: Cell) -> bool:
    """Whether a cell in a column of dates is blank, or holds the zeros that some systems write for none."""
    return is_missing(cell) or cell in ("00.00.0000", "00/00/0000", "0000-00-00", "00000000")


def read_dates(
    cells: Iterable[Cell],
    order: str | None = None,
    period: str | None = None,
    named: str | None = None,
    remedy: str = "",
    quarters: bool = False,
) -> Dates:
    """Read a column or a header of dates. `named` is the period that its heading names, if any.

    `remedy` tells what to do about a date that can be read two ways, where no option can give the order.
    Quarters are refused unless the caller can use `quarters`.
    """
    dates, forms = Dates(), dict[Cell, Written]()
    for cell in dict.fromkeys(cells):
        if isinstance(cell, date):
            dates.moments[cell] = Moment(cell.toordinal() - EPOCH, "day")
        elif isinstance(cell, Broken):
            dates.faults[cell] = cell.text
        elif _ONLY_TIME.fullmatch(text_of(cell)):
            dates.refuse(cell, "is a time of day with no date. Export the column with its dates.")
        elif (found := written(_as_text(cell))) != Written():
            forms[cell] = found
        else:
            dates.refuse(cell, _NOT_A_DATE)
    order = _settle_order(forms, order, dates, remedy)
    stated, dates.fiscal = period or named, any(form.fiscal for form in forms.values())
    forms = _with_short_years(forms, stated, dates)
    _refuse_days_without_years(forms, dates)
    if dates.faults:
        return dates
    for cell, found in forms.items():
        try:
            dates.moments[cell] = _moment(found, order, stated)
        except ValueError as error:
            dates.refuse(cell, str(error))
    if dates.moments:
        _settle_period(forms, period, named, dates)
    if dates.period == "year" or (dates.period == "quarter" and not quarters):
        text = f"is a {dates.period}, which hides what happens within it. Give months, weeks or days."
        dates.refuse(next(iter(dates.moments)), text)
    return dates


def _as_text(cell: Cell) -> str:
    """Give a cell as text, less a serial number's time of day. Any other fraction, such as 2024.1, is no date."""
    if isinstance(cell, float) and not cell.is_integer():
        return str(int(cell)) if _SERIALS.start < cell < _SERIALS.stop else ""
    return re.sub(r"^(\d{5})[.,]\d+$", r"\1", text_of(cell))


def _with_short_years(forms: dict[Cell, Written], period: str | None, dates: Dates) -> dict[Cell, Written]:
    """Read a column of numbers such as 2201 as years with their weeks or months, if it is known which."""
    digits = {
        # A spreadsheet drops the zero of 0901.
        cell: form.number.zfill(4)
        for cell, form in forms.items()
        if len(form.number) in (3, 4) and (not form.word or period_named(form.word))
    }
    years, within = {n[:2] for n in digits.values()}, {int(n[2:]) for n in digits.values()}
    if not digits or len(digits) < len(forms) or (len(years) == 1 and min(years) < "10"):
        return forms
    first = next(iter(digits))
    period = period_named(forms[first].word) or period
    if period in ("week", "month") and len(years) > max(len(within), 6):
        dates.refuse(first, "may end in its year. Write it like 2024-W05 or 2024-03.")
    elif min(within) >= 1 and max(within) <= {"week": 53, "month": 12}.get(period or "", 0):
        return {c: Written((str(full_year(n[:2])), n[2:]), None, forms[c].word) for c, n in digits.items()}
    if not period and min(within) >= 1 and max(within) <= 53 and not years <= {"19", "20"}:
        text = "could be a year with its week or its month."
        dates.refuse(first, f"{text} Pass {flag('period', 'week')} or {flag('period', 'month')}.")
    return forms


def _day(year: str, month: str | int, day: str | int = 1) -> int:
    try:
        return date(full_year(year), int(month), int(day)).toordinal() - EPOCH
    except (ValueError, OverflowError):
        raise ValueError("is no date in the calendar. Correct it.") from None


def full_year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) < 69 else 1900)
    if len(digits) != 4 or digits < "1000":
        raise ValueError(_NOT_A_DATE)
    return int(digits)


def _within_year(year: str, number: str, period: str | None) -> Moment:
    """Read a year's week or quarter, or else its month."""
    if period == "quarter":
        return Moment(_day(year, 3 * int(number) - 2), period)
    if period != "week":
        return Moment(_day(year, number), "month")
    try:
        return Moment(date.fromisocalendar(full_year(year), int(number), 1).toordinal() - EPOCH, period)
    except (ValueError, OverflowError):
        raise ValueError("is no week of the ISO calendar. Write the date of the week's first day.") from None


def _in_order(numbers: tuple[str, ...], order: str) -> int:
    year, month, day = (numbers[order.index(letter)] for letter in "ymd")
    return _day(year, month, day)


def _moment(form: Written, order: str, period: str | None) -> Moment:
    numbers, named = form.numbers, period_named(form.word)
    if form.month:
        if not numbers:
            raise ValueError(f"has no year. Write one, or name its column with {flag('year_column')}.")
        if len(numbers) == 1:
            return Moment(_day(numbers[0], form.month), "month")
        year_first = len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) < 4)
        year, day = numbers if year_first else numbers[::-1]
        return Moment(_day(year, form.month, day), "day")
    if len(numbers) == 1 and not (form.word and not named and 1900 <= int(numbers[0]) <= 2100):
        return _from_number(numbers[0], named or period)
    if form.word and (len(numbers) != 2 or named not in ("week", "month", "quarter")):
        raise ValueError(_NOT_A_DATE)
    if len(numbers) == 3:
        return Moment(_in_order(numbers, "ymd" if len(numbers[0]) == 4 else order), "day")
    if 4 not in map(len, numbers):
        raise ValueError("does not show which number is the year. Write the year with four digits.")
    year, within = sorted(numbers, key=len, reverse=True)
    # Only its word, or a single digit, tells the number of a quarter from that of a month.
    return _within_year(year, within, named or (None if period == "quarter" and len(within) > 1 else period))


def _from_number(digits: str, period: str | None) -> Moment:
    if len(digits) == 8:
        return Moment(_day(digits[:4], digits[4:6], digits[6:]), "day")
    if len(digits) == 6 and digits[:2] in ("19", "20", "21"):
        return _within_year(digits[:4], digits[4:], "week" if period == "week" else None)
    if len(digits) > 5:
        raise ValueError(_NOT_A_DATE)
    if int(digits) in _SERIALS:
        return Moment(int(digits) + _SPREADSHEET_EPOCH - EPOCH, "day")
    return Moment(int(digits), "number")


def _settle_order(forms: dict[Cell, Written], order: str | None, dates: Dates, remedy: str) -> str:
    """Find the one order of day, month and year that fits all the dates written like 03/04/2024."""
    unordered = {c: p.numbers for c, p in forms.items() if len(p.numbers) == 3 and len(p.numbers[0]) < 4}
    if not unordered:
        return order or "dmy"
    days = {each: dict[Cell, int]() for each in ([order] if order else ORDERS)}
    for each, cell in product(days, unordered):
        with suppress(ValueError):
            days[each][cell] = _in_order(unordered[cell], each)
    most = max(map(len, days.values()))
    fitting = [each for each in days if len(days[each]) == most]
    if most and len(fitting) > 1 and "ymd" in fitting:
        # Days of the month taken for years scatter a history over three decades.
        spans = {each: max(days[each].values()) - min(days[each].values()) for each in fitting}
        if spans["ymd"] > max(25 * 365, 2 * min(spans.values())):
            fitting.remove("ymd")
    chosen, best = fitting[0], days[fitting[0]]
    dates.order = chosen
    reason = f"{flag('date_order')} asks" if order else "the other dates are"
    for cell in (cell for cell in unordered if cell not in best):
        dates.refuse(cell, f"is no date when read {ORDERS[chosen]}, as {reason}. Correct it.")
    rivals = [(c, days[o][c]) for o in fitting[1:] for c in best if days[o].get(c, best[c]) != best[c]]
    if rivals and not dates.faults:
        cell, other = rivals[0]
        text = f"could be {_spelt(best[cell])} or {_spelt(other)}, and no other date shows which."
        remedy = remedy or f"Pass {' or '.join(flag('date_order', each) for each in fitting)}."
        dates.refuse(cell, f"{text} {remedy}")
    typed = [cell for cell in dates.moments if isinstance(cell, date)]
    if typed and all(cell.day <= 12 for cell in typed) and any(cell.day != cell.month for cell in typed):
        text = "is text among date cells that all fall on days 1 to 12, so the spreadsheet has probably"
        text += " swapped their days and months. Import the dates again as text."
        dates.refuse(next(iter(unordered)), text)
    return chosen


def _spelt(day: int) -> str:
    moment = date.fromordinal(day + EPOCH)
    return f"{moment.day} {moment:%B %Y}"


def _refuse_days_without_years(forms: dict[Cell, Written], dates: Dates) -> None:
    """Refuse days with no year, such as Jan 15, which look like months."""
    short = {c: int(p.numbers[0]) for c, p in forms.items() if p.month and [*map(len, p.numbers)] == [2]}
    if short and max(short.values()) in range(28, 32) and max(short.values()) - min(short.values()) > 15:
        cell = max(short, key=short.__getitem__)
        dates.refuse(cell, "could end in a day or a year. Write the year with four digits.")


def _settle_period(forms: dict[Cell, Written], period: str | None, named: str | None, dates: Dates) -> None:
    """Find the length of period that all the cells must share, and lay numbered periods out in days."""
    kinds, first = Counter(moment.kind for moment in dates.moments.values()), next(iter(dates.moments))
    usual = kinds.most_common(1)[0][0]
    days = [moment.day for moment in dates.moments.values()]
    # A spreadsheet turns the month names that it knows into the first of the month, and leaves the rest as text.
    if set(kinds) == {"day", "month"} and all(date.fromordinal(day + EPOCH).day == 1 for day in days):
        usual = "month"
    else:
        like = shown(text_of(next(cell for cell, moment in dates.moments.items() if moment.kind == usual)))
        for cell in (cell for cell, moment in dates.moments.items() if moment.kind != usual):
            dates.refuse(cell, f"is not the same kind of date as {like}. Write all in one way.")
    if usual == "number":
        words = {period_named(form.word) for form in forms.values()} - {None}
        if len(words) > 1:
            dates.refuse(first, "is among periods of different lengths. Write all in one way.")
        are_years = not words and 1900 <= min(days) <= max(days) <= 2100
        dates.numbered, dates.period = True, "year" if are_years else period or next(iter(words), named)
        length = PERIOD_DAYS.get(dates.period or "month", 30)
        start = min(days) if length < 30 else 1
        dates.first_number = start if dates.period == "week" else 1
        dates.moments = {c: Moment((m.day - start) * length, m.kind) for c, m in dates.moments.items()}
    elif usual == "day":
        dates.period = period or (named if named == "week" else None)
    else:
        dates.period = usual
        if period not in (None, usual):
            dates.refuse(first, f"is a {usual}. Leave out {flag('period', period)}.")
