"""The words of dates, in the main European languages."""

from functools import cache, lru_cache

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

PERIOD_WORDS = {
    "day": "day d tag jour dia giorno dag",
    "week": "week wk w ww yyww yyyyww cw kw woche semaine semana settimana vecka",
    "month": "month mo mon mth m monat mois mes mese maand manad maned miesiac",
    "quarter": "quarter qtr q quartal trimestre",
    "year": "year yr y fy jahr annee an ano anno jaar ar rok",
}
FISCAL_WORDS = ("p", "per", "period", "periode", "periodo")
"""The words before the number of a period, as in P01. Beside a year, they count from its start."""
NUMBERING_WORDS = ("", *FISCAL_WORDS)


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


def period_named(word: str) -> str | None:
    return next((period for period, words in PERIOD_WORDS.items() if word in words.split()), None)
