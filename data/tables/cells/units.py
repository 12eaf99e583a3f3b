"""Units inside headings, such as `MTTR (hours)`, `Weekly capacity` or `Price, EUR per 100`."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from sourceplan.data.names import plain
from sourceplan.data.tables.layout import DAY, MONTH, YEAR

# Each period has a name, its length in days, words for one of it, words for several, and words for "each".
_PERIODS = (
    ("minute", DAY / 1440, "minute", "minutes mins", ""),
    ("hour", DAY / 24, "hour hr h", "hours hrs stunden heures horas", "hourly"),
    ("day", DAY, "day d tag jour dia", "days tage jours dias", "daily"),
    ("working day", 7 * DAY / 5, "workday", "workdays arbeitstage werktage", ""),
    ("week", 7 * DAY, "week wk w woche semaine semana", "weeks wks wochen semaines semanas", "weekly"),
    ("month", MONTH, "month mo mth mon monat mois mes", "months mos mths monate meses", "monthly"),
    ("quarter", 3 * MONTH, "quarter qtr", "quarters", "quarterly"),
    ("year", YEAR, "year yr y annum jahr ano", "years yrs jahre ans anos", "yearly annual annually pa"),
)
PERIOD_NAMES = {days: name for name, days, *_ in _PERIODS}
DURATIONS = {word: days for _, days, one, many, _ in _PERIODS for word in f"{one} {many}".split()}
_PLURALS = {word for *_, many, _ in _PERIODS for word in many.split()}
_EACH = {word: days for _, days, _, _, each in _PERIODS for word in each.split()}
_SCALES = {
    **dict.fromkeys(["k", "thousand", "thousands", "000", "tsd"], Fraction(1000)),
    **dict.fromkeys(["million", "millions", "mio", "mn", "mln"], Fraction(10**6)),
    **dict.fromkeys(["cent", "cents", "ct", "pence"], Fraction(1, 100)),
    "ppm": Fraction(1, 10**6),
}
_CODES = (
    "usd eur gbp jpy cny chf cad aud nzd inr brl mxn sek nok dkk pln czk huf zar krw sgd hkd "
    "thb twd myr idr php vnd try ils aed rub uah clp egp ngn pkr bdt"
)
CURRENCIES = {
    **{code: code.upper() for code in _CODES.split()},
    **{"$": "$", "dollar": "$", "dollars": "$", "€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP"},
    **{"¥": "¥", "rmb": "CNY", "₹": "INR", "₩": "KRW", "₽": "RUB", "₺": "TRY", "kr": "kr", "zł": "PLN"},
}
_FAMILIES = (
    "$ US$ USD, $ C$ CA$ CAD, $ A$ AU$ AUD, $ NZ$ NZD, $ S$ SGD, $ HK$ HKD, $ MX$ MXN, $ R$ BRL, "
    "¥ JPY, ¥ CNY, kr SEK, kr NOK, kr DKK"
)
PIECES = frozenset({"unit", "units", "piece", "pieces", "pc", "pcs", "each", "ea", "stk", "stuck"})
_BULK = (
    "kg kgs g t mt ton tons tonne tonnes lb lbs oz l ml litre litres liter liters m2 m3 sm3 bbl gal gallon gallons "
    "usgal metre metres meter meters ft mw mwh kw kwh"
)
MEASURES = PIECES.union(_BULK.split())
_FILLERS = frozenset(["in", "x", "s", "fraction", "decimal", "ratio", "optional", "required"])
_PERCENT = frozenset(["%", "pct", "percent", "percentage"])
_TOKEN = re.compile(r"\bs?m[23]\b|[^\W\d_]+|\d+|[%$€£¥₹₩₽₺]")
_SCALED_MONEY = re.compile(r"(?:[$€£¥]|\b(?:x|in)) ?10*[,.' ]?000", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[{][^)\]}]*[)\]}]?")


@dataclass(frozen=True)
class Units:
    """What a heading says of its unit. `words` has the heading's other words."""

    words: tuple[str, ...]
    lasts: Fraction | None = None
    """A length of time named without `per`, in days."""
    counted: bool = False
    """Whether `lasts` is what the column counts, as in `Capacity (hours)`, and so no period of a rate."""
    per: Fraction | None = None
    scale: Fraction = Fraction(1)
    percent: bool = False
    currency: str | None = None
    measure: str | None = None
    lot: bool = False
    """Whether `scale` counts goods, as in `(1000 pcs)` or `1000+`, so that it cannot multiply a price."""

    @property
    def found(self) -> bool:
        return self != Units(self.words)


@lru_cache(maxsize=1 << 14)
def tokens(text: str) -> list[str]:
    """Give the words of a heading, in lower case and without accents. Callers share the list, and never change it."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text[:200])
    text = re.sub(r"\bp\.a\b", " pa ", re.sub(r"\bper cent\b", "%", plain(text))).replace("/", " per ")
    text = re.sub(r"(?<=\d)[,.' ](?=000)", "", re.sub(r"\b[kt](eur|usd|gbp)\b", r"k \1", text))
    text = re.sub(r"\b(?:work|working|business)[ _]days\b", "workdays", text)
    text = re.sub(r"\bus[ _]gal(lons?)?\b", "usgal", text)
    return _TOKEN.findall(re.sub(r"\bcalendar[ _](?=days\b)", "", text))


def without_brackets(text: str) -> str:
    return _BRACKETS.sub(" ", text)


@lru_cache(maxsize=4096)
def units_of(heading: str) -> Units:
    found = tokens(heading)
    words: list[str] = []
    lasts = per = currency = None
    scale, count = Fraction(1), 1
    counted = dividing = lot = False
    for position, word in enumerate(found):
        following = found[position + 1] if position + 1 < len(found) else None
        # "min" means minutes only at the end: before another word it means "minimum".
        days = DURATIONS.get("minute" if word == "min" and following is None else word)
        if word in ("per", "pro", "a") or (word, following) == ("1", "per"):
            dividing = True
            continue
        if word.isdecimal() and following in DURATIONS and dividing and 0 < int(word) <= 10_000:
            count = int(word)
            continue
        if days and dividing and per in (None, days):
            per = days * count
        elif days and not dividing and lasts in (None, days):
            lasts, counted = days, word in _PLURALS or len(word) == 1 or days < DAY
        elif word in _EACH and per in (None, _EACH[word]):
            per = _EACH[word]
        elif (word in _SCALES or re.fullmatch("10{1,9}", word)) and 1e-9 < scale < 1e9:
            factor = _SCALES.get(word) or Fraction(word)
            scale = scale / factor if dividing else scale * factor
            lot = lot or (not dividing and factor > 1 and _counts_goods(word, following, heading))
        elif word in CURRENCIES:
            currency = CURRENCIES[word] if currency in (None, "$") else currency
        elif word not in MEASURES and word not in _FILLERS and word not in _PERCENT:
            words.append(word)
        dividing = False
    measure = min((word for word in found if word in MEASURES), key=PIECES.__contains__, default=None)
    percent = bool(_PERCENT.intersection(found))
    return Units(tuple(words), lasts, counted, per, scale, percent, currency, measure, lot)


def _counts_goods(word: str, following: str | None, heading: str) -> bool:
    """Whether a scale counts goods.

    A word such as `thousand` does if a measure follows it. A numeral does unless it is tied to money.
    """
    if following in MEASURES or "+" in heading or "@" in heading:
        return True
    return word not in _SCALES and following not in (*CURRENCIES, "s") and not _SCALED_MONEY.search(heading)


def is_unit(text: str) -> bool:
    """Whether a cell names a unit and nothing else."""
    units = units_of(text)
    return not units.words and (units.found or text.strip("()[] ").lower() in ("fraction", "ratio"))


def currency_of(label: str) -> str:
    """Give a currency's code, or its sign where that may stand for several."""
    return CURRENCIES.get(label.strip().lower(), label.strip().upper())


def same_money(one: str, other: str) -> bool:
    """Whether two signs or codes may be one currency."""
    return one == other or any({one, other} <= set(family.split()) for family in _FAMILIES.split(","))
