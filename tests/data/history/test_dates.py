"""Dates are read one way for a whole column, and never by a guess."""

from datetime import date, datetime

import pytest

from sourceplan.data.periods.dates import EPOCH, read_dates


def read(*cells, order=None, period=None):
    dates = read_dates(cells, order, period, None)
    assert not dates.faults
    return [date.fromordinal(dates.moments[cell].day + EPOCH).isoformat() for cell in cells]


def fault(*cells, order=None, period=None):
    return " ".join(read_dates(cells, order, period, None).faults.values())


@pytest.mark.parametrize(
    "cell",
    [
        *["2024-03-15", "2024/3/15", "2024.03.15", "20240315", "15.03.2024", "3/15/2024", "15-Mar-24"],
        *["2024-03-15T08:30:00Z", "2024-03-15 23:30:00.5+02:00", "3/15/2024 11:30 PM", "Fri, 15 Mar 2024"],
        *["Friday, March 15th, 2024", "15. März 2024", "15 de marzo de 2024", "15MAR2024", "2024年3月15日"],
        *["15 marca 2024", "45366", 45366, 45366.75, 20240315.0, datetime(2024, 3, 15, 8), date(2024, 3, 15)],
    ],
)
def test_a_day(cell):
    assert read(cell) == ["2024-03-15"]


@pytest.mark.parametrize(
    "cell",
    ["2024-03", "3/2024", "03.2024", "202403", 202403, "2024M03", "Mar-24", "Mrz 24", "mar/24", "2024 mars"],
)
def test_a_month(cell):
    assert read(cell) == ["2024-03-01"]


@pytest.mark.parametrize(
    "names",
    [
        "JAN FEV MAR ABR MAI JUN JUL AGO SET OUT NOV DEZ",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "Jän Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        "ene feb mar abr may jun jul ago sep oct nov dic",
        "gen feb mar apr mag giu lug ago set ott nov dic",
        "jan feb mrt apr mei jun jul aug sep okt nov dec",
        "sty lut mar kwi maj cze lip sie wrz paź lis gru",
        "leden únor březen duben květen červen červenec srpen září říjen listopad prosinec",
        "янв фев март апр май июн июл авг сент окт ноя дек",
    ],
)
def test_month_names(names):
    assert read(*(f"{name} 2024" for name in names.split())) == [f"2024-{m:02}-01" for m in range(1, 13)]


def test_iso_weeks_start_on_monday():
    assert read("2021-W01", "KW 53/2020") == ["2021-01-04", "2020-12-28"]
    assert read("202101", period="week") == ["2021-01-04"]


def test_one_date_settles_the_order_for_all():
    assert read("03/04/2024", "13/04/2024") == ["2024-04-03", "2024-04-13"]
    assert read("03/04/2024", "04/13/2024") == ["2024-03-04", "2024-04-13"]
    assert read("01/04/24", "30/04/24") == ["2024-04-01", "2024-04-30"]


@pytest.mark.parametrize("mark", "/.-")
def test_day_first_or_month_first_is_never_guessed(mark):
    cells = [mark.join(["01", f"{month:02}", "2024"]) for month in range(1, 13)]
    assert "1 February 2024 or 2 January 2024" in fault(*cells)
    assert "date_order='dmy' or date_order='mdy'" in fault(*cells)
    assert read(*cells, order="dmy")[1] == "2024-02-01"
    assert read(*cells, order="mdy")[1] == "2024-01-02"


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["13/04/2024", "14/04/2024", "04/15/2024"], "'04/15/2024' is no date when read day first"),
        (["21/03/01", "22/03/01", "23/03/01"], "date_order='ymd'"),
        (["2023-02-29"], "no date in the calendar"),
        (["2024-13"], "no date in the calendar"),
        (["2021", "2022", "2023"], "is a year"),
        (["2024-Q1"], "is a quarter"),
        (["03/24"], "which number is the year"),
        (["March"], "has no year"),
        (["jui 2024"], "not a date"),
        ([2024.1], "not a date"),
        ([f"Jan {day:02}" for day in range(1, 32)], "a day or a year"),
        (["2024-03-15", "2024-03-16", "7"], "not the same kind"),
        ([date(2024, 3, 4), "13/04/2024"], "swapped"),
    ],
)
def test_what_is_refused(cells, words):
    assert words in fault(*cells)
