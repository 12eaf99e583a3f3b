"""A hazard's season and a year's error in demand, as people type them and as spreadsheets save them."""

from datetime import date, datetime

import pandas as pd
import pytest

import sourceplan as sp
from sourceplan.data.types.calendar import calendar_of
from sourceplan.studies.identity import case_digest
from support.cautions import codes, warning_of
from support.tables import saved

MONTHS = ["Jul", "Aug", "Sep", "Oct", "Nov", "Dec", "Jan", "Feb", "Mar", "Apr", "May", "Jun"]


@pytest.fixture
def read(tmp_path):
    def read(*seasons, **settings):
        saved(tmp_path, "component,supplier,unit_cost\nBlend,Gulf,30\n", "suppliers.csv")
        saved(tmp_path, "product,demand,penalty,demand_level_cv\nBlend,10,50,15%\n", "products.csv")
        rows = [f'Gulf,Storm {n},0.2,30,"{season}"' for n, season in enumerate(seasons)]
        saved(tmp_path, "\n".join(["supplier,category,per_year,mean_days,Season", *rows]), "hazards.csv")
        return sp.read_case(tmp_path, **settings)

    return read


def test_every_way_to_write_a_season_gives_one_form(read):
    forms = {
        "Aug-Oct": ["aug - OCT", "August\u2013October", "Aug. to Oct.", "8;9;10", "8, 9, 10", "08-10", "Aug-Okt",
                    "Aug/Sept/Oct", "Aug, Sep and Oct", "10 9 8", "août-octobre", "Aug..Oct"],
        "Nov-Feb": ["Nov-Feb", "11-2", "1;2;11;12"],
        "Mar; Aug-Sep": ["Aug-Sep, Mar"],
        "Sep": ["9", "September", "Sep-Sep"],
        "": ["any", "All", "all year", "Year-round", "Jan-Dec", "Jul-Jun", "", "n/a"],
    }  # fmt: skip
    case = read(*(text for texts in forms.values() for text in texts))
    assert [hazard.season for hazard in case.hazards] == [
        form for form, texts in forms.items() for _ in texts
    ]
    assert case.hazards[0].replace(season=[12, 1]).season == "Dec-Jan"


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        *((cell, "is not a month") for cell in ("Aug-Otc", "13", "0", "Aug-", "summer", "Ju")),
        *(
            (cell, "a spreadsheet may have")
            for cell in ("10-Aug", "Aug-10", "8. Okt", "8/10/2027", "8.1", "46609")
        ),
    ],
)
def test_a_cell_that_names_no_months_is_an_error_with_its_place(read, cell, message):
    with pytest.raises(sp.InputError, match=f"hazards.csv, row 3, Season: .*{message}.*like Aug-Oct"):
        read("Jan", cell)


def test_a_workbook_s_number_is_a_month_and_its_date_is_refused(read):
    case = read("Jan", "Feb")
    frames = {"products": pd.DataFrame([{"product": "Blend", "demand": 10, "penalty": 50}])}

    def with_seasons(*cells):
        hazards = case.hazards_frame().assign(season=pd.Series(cells, dtype=object))
        return sp.case_from_frames(case.to_frame(), hazards, **frames)

    assert [hazard.season for hazard in with_seasons(9.0, "Aug-Oct").hazards] == ["Sep", "Aug-Oct"]
    with pytest.raises(sp.InputError, match="a spreadsheet may have"):
        with_seasons(9.0, datetime(2027, 8, 10))


@pytest.mark.parametrize("cells", [("wet", "dry"), ("2026", ""), ("10-Aug",)])
def test_a_column_with_no_season_in_it_is_left_unread_with_a_warning(read, cells):
    case = read(*cells)
    assert not any(hazard.season for hazard in case.hazards)
    assert repr(cells[0]) in warning_of(case, "ignored-column")


def test_month_1_is_that_of_the_start_or_else_the_forecast_s_first(read, tmp_path):
    assert calendar_of(read("Aug-Oct")).time_of_year == 0
    saved(tmp_path, f"product,{','.join(MONTHS)}\nBlend{',10' * 12}\n", "forecast.csv")
    assert calendar_of(read("Aug-Oct")).time_of_year == 6
    assert calendar_of(read("Aug-Oct", start="2027-03-01")).time_of_year == 2


@pytest.mark.parametrize("name", ["copy", "copy.xlsx"])
def test_both_inputs_are_written_read_back_and_changed(read, tmp_path_factory, name):
    case, path = read("Nov-Feb", "3;8", "any").replace(first_month=7), tmp_path_factory.mktemp("out") / name
    sp.write_case(case, path)
    back = sp.read_case(path)
    assert [hazard.season for hazard in back.hazards] == ["Nov-Feb", "Mar; Aug", ""]
    assert (back.products[0].demand_level_cv, back.first_month) == (0.15, 7)
    changed = sp.apply_edits(back, ["*/Gulf:season=8-10", "Blend:demand_level_cv*=2"])
    assert {hazard.season for hazard in changed.hazards} == {"Aug-Oct"}
    assert changed.products[0].demand_level_cv == 0.3


@pytest.mark.parametrize("change", [{"start": date(2027, 7, 1)}, {"first_month": 7}])
def test_the_time_of_year_tells_runs_apart_only_with_a_season(read, change):
    for season, differs in (("any", False), ("Aug-Oct", True)):
        case = read(season)
        assert (case_digest(case.replace(**change)) != case_digest(case)) is differs


def test_part_of_a_year_is_warned_of_only_with_a_season(read):
    assert "part-of-a-year" in codes(read("Aug-Oct", months=18))
    assert "part-of-a-year" not in [*codes(read("Aug-Oct", months=24)), *codes(read("any", months=18))]
