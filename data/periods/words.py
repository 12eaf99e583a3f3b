"""The words of dates, in the main European languages."""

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


def period_named(word: str) -> str | None:
    return next((period for period, words in PERIOD_WORDS.items() if word in words.split()), None)
