"""Uploads, the choices that say how to read them, and the words that stand for flags."""

import pytest

import sourceplan as sp
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag, naming_flags
from sourceplan.page import actions
from sourceplan.page.choices import Choice, in_plain_words, offered
from support.page import desk_for, workshop
from support.tables import workbook_bytes

HEADER = "Part,Vendor,Capacity,Price"
QUOTES = f"{HEADER}\nFrame,Acme,500,5\n"
SETTINGS = "demand = 80\nproduct_penalty = 40\n"
WORKS = "Липецкий завод двигателей для машин"
ROWS = [HEADER.split(","), ["Frame", "Acme", 500, 5]]


@pytest.fixture(autouse=True)
def on_page():
    with naming_flags(marked=True):
        yield


def uploaded(files, desk=None):
    desk = desk or desk_for(None)
    actions.upload(desk, [(name, v if isinstance(v, bytes) else v.encode()) for name, v in files.items()])
    return desk


def choose(desk, key, value, text="…"):
    actions.act(desk, {"do": "choose", "key": key, "text": text, "value": value})
    return desk.survey


def offers(survey):
    messages = survey.case.warnings if survey.case else survey.mistakes
    return [offer for message in messages for offer in offered(message)]


@pytest.mark.parametrize(
    ("table", "offer", "value", "expected"),
    [
        ("Part,GEN,Capacity,Price\nFrame,Acme,500,5", ("column", "supplier=…"), "GEN", {"supplier": "Acme"}),
        ("Part,Vendor,Price\nFrame,Acme,5", ("default", "capacity_mean=…"), "70", {"capacity_mean": 70}),
        ("Part;Vendor;Capacity;Price\nFrame;Acme;500;1.200", ("decimal", "comma"), "", {"unit_cost": 1200}),
        (f"{HEADER},Scrap\nFrame,Acme,500,5,2", ("percent", "…"), "Scrap", {"yield_": 0.98}),
        (
            f"{HEADER},Status\nFrame,Old,500,4,Blocked\nFrame,Acme,500,5,Open",
            ("where", "Status=…"),
            "Open",
            {"supplier": "Acme"},
        ),
        (
            f"{HEADER},Currency\nFrame,Acme,500,5,USD\nFrame,Bolt,500,5,EUR",
            ("rates", "USD=…"),
            "0.8",
            {"unit_cost": 4},
        ),
        (
            f"{HEADER},Unit\nResin,Acme,10,400,drum\nResin,Bolt,500,3,kg",
            ("units", "Resin: 1 drum = … kg"),
            "200",
            {"capacity_mean": 2000, "unit_cost": 2},
        ),
        (f"{HEADER}\nFrame,{WORKS},500,5".encode("cp1251"), ("encoding", "…"), "cp1251", {"supplier": WORKS}),
    ],
    ids=lambda each: each[0] if isinstance(each, tuple) else "",
)
def test_what_a_message_offers_mends_the_reading_and_is_saved(table, offer, value, expected, tmp_path):
    desk = uploaded({"suppliers.csv": table, "case.toml": SETTINGS + 'currency = "EUR"  # ours\n'})
    assert offer in offers(desk.survey)
    survey = choose(desk, offer[0], value, offer[1])
    assert {name: getattr(survey.case.suppliers[0], name) for name in expected} == expected

    (tmp_path / "suppliers.csv").write_bytes(survey.files.uploads["suppliers.csv"])
    (tmp_path / survey.saved_as).write_bytes(survey.saved)
    assert sp.read_case(tmp_path).suppliers == survey.case.suppliers
    assert b"# ours" in survey.saved


def test_choices_belong_to_one_case_and_can_be_taken_back():
    desk = uploaded({"quotes.csv": QUOTES.replace("500", "lots")})
    choose(desk, "product_penalty", "40")
    uploaded({"quotes.csv": QUOTES}, desk)
    assert choose(desk, "demand", "1,200").case.demand == 1200
    actions.act(desk, {"do": "open_files"})
    assert Choice("demand") in offers(uploaded({"quotes.csv": QUOTES}, desk).survey)

    actions.act(desk, {"do": "survey_files"})
    assert desk.survey.case.demand == 1200
    actions.act(desk, {"do": "forget_choice", "subject": "demand"})
    assert offers(desk.survey) == [Choice("demand")]
    assert desk.work.case.demand == 1200


def test_a_file_or_a_sheet_is_chosen_as_a_table_or_joined_to_one():
    sheets = {"A": ROWS, "B": [ROWS[0], ["Frame", "Bolt", 300, 6]], "C": [["Vendor", "Yield"], ["Bolt", 0.9]]}
    desk = uploaded({"firm.xlsx": workbook_bytes(**sheets, case=[["demand", 70], ["product_penalty", 90]])})
    assert Choice("sheet") in offers(desk.survey)
    for title, use in {"B": "suppliers", "C": "joined to the suppliers"}.items():
        survey = choose(desk, "tables", desk.survey.uses_of(title)[use])
    assert [(row.supplier, row.yield_) for row in survey.case.suppliers] == [("Bolt", 0.9)]
    assert {title: part.use for title, part in survey.parts.items()} == {
        "A": "",
        "B": "suppliers",
        "C": "joined to the suppliers",
    }
    again = uploaded({**survey.files.uploads, survey.saved_as: survey.saved}).survey
    assert again.case.suppliers == survey.case.suppliers


def test_workbooks_whose_sheets_have_one_name_go_by_their_files():
    books = {
        "suppliers.xlsx": ROWS,
        "hazards.xlsx": [["component", "supplier", "per_year", "mean_days"], ["Frame", "Acme", 1, 9]],
        "tiers.xlsx": [["component", "supplier", "min_order", "unit_cost"], ["Frame", "Acme", 50, 4]],
    }
    desk = uploaded(
        {name: workbook_bytes(Sheet1=rows) for name, rows in books.items()} | {"case.toml": SETTINGS}
    )
    survey = choose(desk, "tables", desk.survey.uses_of("tiers.xlsx")["discounts"])
    tables = {title: part.table for title, part in survey.parts.items()}
    assert tables == {"Sheet1": "suppliers", "hazards.xlsx": "hazards", "tiers.xlsx": "discounts"}
    assert survey.case.discounts[0].unit_cost == 4


def test_a_saved_setting_does_not_lose_those_on_a_sheet():
    book = workbook_bytes(suppliers=ROWS, case=[["demand", 70], ["product_penalty", 90]])
    files = {"firm.xlsx": book, "hazards.csv": "component,supplier,per_year,mean_days\nFrame,Acme,1,9"}
    survey = choose(uploaded(files), "currency", "EUR")
    again = uploaded(files | {survey.saved_as: survey.saved}).survey.case
    assert (again.demand, again.product_penalty, again.currency) == (70, 90, "EUR")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"case.toml": 'workbook = "../other.xlsx"', "a.csv": QUOTES}, "names a file in another folder"),
        ({"case.toml": "[Tables]\nsuppliers = ['a.csv', '..\\b.csv']"}, "names a file in another folder"),
        ({"quotes.csv": QUOTES, "other.case.toml": SETTINGS}, "other.case.toml: holds the settings of other"),
        ({"../up.xlsx": b"PK\x03\x04broken"}, "_up.xlsx: is damaged"),
        ({"wide.csv": "component,supplier," + "x," * 20_000 + "\nA,B\n"}, "past the limit of 16,384 columns"),
        ({"a.csv": "x\n1", "b.csv": "y\n2"}, "my-case: has no suppliers.csv"),
    ],
    ids=["workbook elsewhere", "table elsewhere", "other settings", "damaged", "too wide", "no suppliers"],
)
def test_a_bad_upload_gets_the_readers_message_and_keeps_the_work(files, message):
    desk = desk_for(workshop())
    before = desk.work
    text = "\n".join(uploaded(files, desk).survey.mistakes)
    assert message in text
    assert "sourceplan-" not in text
    actions.act(desk, {"do": "open_files"})
    assert desk.work is before


def test_an_upload_keeps_the_limit_on_an_unpacked_workbook(monkeypatch):
    book = workbook_bytes(suppliers=ROWS)
    monkeypatch.setattr("sourceplan.data.tables.formats.workbook.MAX_WORKBOOK_BYTES", len(book))
    assert "MB unpacked" in uploaded({"firm.xlsx": book}).survey.mistakes[0]


def test_two_files_of_one_name_are_refused():
    assert "two files" in uploaded({"a.csv": QUOTES, "A.csv": QUOTES}).refusal.lines[0]


def test_a_warning_names_a_choice_or_loses_a_remedy_that_the_page_lacks():
    caution = Caution(
        "test", Weight.NOTE, "It repeats.", f"If it ends, pass {flag('horizon', 'from-today')}."
    )
    assert in_plain_words(caution) == "It repeats. If it ends, choose “Horizon: from-today”."
    hurried = Caution("test", Weight.NOTE, "It needs a minute:", f"raise {flag('budget')}.")
    assert in_plain_words(hurried) == "It needs a minute."
    assert in_plain_words("A firm in case.toml") == "A firm in case.toml"
