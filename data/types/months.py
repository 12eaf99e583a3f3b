"""The names of months in the main European languages, and the seasons that are written with them."""

import re
from functools import cache, lru_cache

from sourceplan.data.errors import shown
from sourceplan.data.names import plain

_MAIN_MONTHS = (
    "january february march april may june july august september october november december",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "janner feber marts april maj juni juli augusti setiembre oktober november desember",
)
_OTHER_MONTHS = (
    "styczen luty marzec kwiecien maj czerwiec lipiec sierpien wrzesien pazdziernik listopad grudzien",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia wrzesnia pazdziernika listopada grudnia",
    "leden unor brezen duben kveten cerven cervenec srpen zari rijen listopad prosinec",
    "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie",
    "januar februar marcius aprilis majus junius julius augusztus szeptember oktober november december",
    "tammikuu helmikuu maaliskuu huhtikuu toukokuu kesakuu heinakuu elokuu syyskuu lokakuu marraskuu joulukuu",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
)
_IRREGULAR_MONTHS = {"mrz": 3, "mrt": 3, "maerz": 3}

_ALL_YEAR = re.compile(r"|(any|all)([ -]?(time|year|months?))?|(all )?year[ -]round")
_RANGE = re.compile(r"\s*(?:[-\u2010-\u2015~]+|\.\.+|\b(?:to|through|until|bis)\b)\s*")
_SEPARATOR = re.compile(r"(?:[\s,;/|&+]|\band\b)+")


@lru_cache(maxsize=1024)
def month_number(word: str) -> int | None:
    """The month that a plain word names, in full or by three or more letters that fit no other."""
    for names in _month_names():
        if word in names:
            return names[word]
        months = {month for name, month in names.items() if len(word) > 2 and name.startswith(word)}
        if months:
            return months.pop() if len(months) == 1 else None
    return None


@cache
def _month_names() -> list[dict[str, int]]:
    main, other = (
        {plain(name): month for names in languages for month, name in enumerate(names.split(), 1)}
        for languages in (_MAIN_MONTHS, _OTHER_MONTHS)
    )
    return [main | _IRREGULAR_MONTHS, other]


@lru_cache(maxsize=1024)
def season_months(season: str) -> frozenset[int]:
    """Read the months of a season such as `Aug-Oct`, `Nov-Feb` or `8;9;10`. A blank has all twelve."""
    text, months = plain(season).strip(), set[int]()
    if _ALL_YEAR.fullmatch(text):
        return frozenset(range(1, 13))
    remedy = "Write it like Aug-Oct or 8;9;10, or write any."
    # A spreadsheet turns 8-10 into 10-Aug or a whole date, and 8,10 into 8.1. Neither tells what was typed.
    if re.search(r"\d{3}|\d\.\d|\d\W*[a-z]{3}\w*\W*$|^[a-z]{3}\w*\W+\d", text):
        raise ValueError(
            f"{shown(season)} is a date or a number, which a spreadsheet may have made of it. {remedy}"
        )
    for run in _SEPARATOR.split(_RANGE.sub("-", text).strip(",;")):
        ends = [word.rstrip(".") for word in run.split("-", 1)]
        numbers = [int(word) if word.isdecimal() else month_number(word) or 0 for word in ends]
        if unknown := [word for word, number in zip(ends, numbers, strict=True) if not 1 <= number <= 12]:
            raise ValueError(f"{shown(unknown[0] or season)} is not a month. {remedy}")
        months.update((numbers[0] + n - 1) % 12 + 1 for n in range((numbers[-1] - numbers[0]) % 12 + 1))
    return frozenset(months)


def season_name(season: object) -> str:
    """Write a season in its one form, which no spreadsheet takes for a date. The whole year is a blank."""
    listed = season if isinstance(season, list | tuple | range) else ["" if season is None else season]
    months, names = season_months(";".join(map(str, listed))), _MAIN_MONTHS[0].title().split()
    runs = []
    for first in sorted(month for month in months if (month - 2) % 12 + 1 not in months):
        last = next(n for n in range(first, first + 12) if n % 12 + 1 not in months)
        runs.append("-".join(dict.fromkeys(names[(n - 1) % 12][:3] for n in (first, last))))
    return "; ".join(runs)
