"""No edit, lock or optimum is lost or changed in silence, in a browser."""

import pytest

import sourceplan as sp
from sourceplan.data.files.plan import read_locks
from support.page import four_firms
from support.visits import downloaded, settle, shares, type_into, visiting
from support.workers import held_workers

pytestmark = pytest.mark.slow
EQUAL = ["25.0%"] * 4


@pytest.fixture
def workers():
    with held_workers() as held:
        yield held


@pytest.fixture
def page(browser, workers):
    with visiting(browser, four_firms()) as page:
        yield page


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
    settle(page)


def click(page, selector):
    page.click(selector)
    settle(page)


def answer(page, workers):
    workers.answer()
    page.evaluate("import('/static/sync.js').then((sync) => sync.send())")


def is_locked(page, cell):
    return page.get_attribute(f"#lock-{cell}", "aria-pressed") == "true"


def test_an_optimum_outlasts_a_cancelled_search_and_can_be_gone_back_to(page, workers):
    type_into(page, "#share-percent-3", "40", key="l")
    press(page, "Control+Enter")
    for _ in ("search", "proof"):
        answer(page, workers)
    best, findings = shares(page, 4), page.inner_text("#findings")
    assert findings.startswith("Holding 1 cell")
    assert "(proven)" in findings
    press(page, "Control+Enter")
    click(page, "[data-do=cancel]")
    assert findings in page.inner_text("#run")

    for units in ("7", "8"):
        type_into(page, "#stock-units-0", units)
    type_into(page, "#share-percent-0", "1")
    assert not page.is_visible("#findings")
    click(page, "#outdated button")
    assert (shares(page, 4), page.inner_text("#findings")) == (best, findings)


def test_an_edit_or_an_undo_stops_a_search_and_a_lock_stops_a_proof_and_each_says_so(page, workers):
    press(page, "Control+Enter")
    type_into(page, "#share-percent-0", "70")
    answer(page, workers)
    assert shares(page, 4) == ["70.0%", "10.0%", "10.0%", "10.0%"]
    assert "The search was stopped to keep your edit" in page.inner_text("#notes")
    press(page, "Control+Enter", "Control+z")
    answer(page, workers)
    assert shares(page, 4) == EQUAL
    press(page, "Control+y")
    assert shares(page, 1) == ["70.0%"]

    press(page, "Control+Enter")
    answer(page, workers)
    before = shares(page, 4), page.locator("#plan").bounding_box()["y"]
    click(page, "#lock-share-1")
    assert "The proof was stopped by the change to the locks" in page.inner_text("#run")
    assert (shares(page, 4), page.locator("#plan").bounding_box()["y"]) == before


def test_a_refusal_stays_until_it_is_mended_or_dropped_and_locks_nothing(page):
    type_into(page, "#share-percent-0", "140", key="l")
    press(page, "l")
    click(page, "#lock-share-0")
    assert (is_locked(page, "share-0"), shares(page, 1)) == (False, ["140"])
    for button in ("#tabs >> text=Settings", "#tabs >> text=Suppliers", "#tabs >> text=Plan"):
        click(page, button)
        assert "Valve / A: “140” was not taken. 140.0% is too much" in page.inner_text("#notes")
    press(page, "Escape")
    assert (page.is_visible("#notes"), shares(page, 4)) == (False, EQUAL)

    page.fill("#stock-units-0", "lots")
    click(page, "#lock-share-1")
    assert "'lots' is not a number" in page.inner_text("#notes")
    assert (is_locked(page, "share-1"), page.input_value("#stock-units-0")) == (True, "0")
    type_into(page, "#stock-units-0", "5")
    assert not page.is_visible("#notes")


def test_what_is_typed_is_what_stands_and_locked_values_stay_on_the_way_back_to_the_start(page):
    page.focus("#stock-units-0")
    press(page, *"500l600", "Enter")
    assert (page.input_value("#stock-units-0"), is_locked(page, "stock-0")) == ("600", True)
    # The second pass overrules the first. In the third, two cells already read 20 when that is typed.
    for column, typed in [("percent", "40 30 20 10"), ("percent", "10 80 5 5"), ("units", "40 20 20 20")]:
        page.focus(f"#share-{column}-0")
        for text in typed.split():
            press(page, *text, "Enter")
        assert shares(page, 4) == [f"{text}.0%" for text in typed.split()]
    type_into(page, "#share-percent-3", "10", key="l")
    assert shares(page, 4) == ["50.0%", "20.0%", "20.0%", "10.0%"]

    click(page, "#back")
    assert shares(page, 4) == ["30.0%", "30.0%", "30.0%", "10.0%"]
    assert page.input_value("#stock-units-0") == "600"
    assert "The locked cells keep their values" in page.inner_text("#notes")


def test_an_items_first_supplier_can_be_left_out_while_its_stock_is_locked(page, workers, tmp_path):
    type_into(page, "#stock-units-0", "90", key="l")
    type_into(page, "#share-percent-0", "0", key="l")
    page.uncheck("#backup-0")
    press(page, "Control+Enter")
    answer(page, workers)
    assert page.inner_text("#findings").startswith("Holding 3 cells")
    assert read_locks(downloaded(page, "locks", tmp_path), four_firms()) == (
        sp.Lock(component="Valve", supplier="A", share=0, backup=False),
        sp.Lock(component="Valve", supplier="B", base_stock=90),
    )
