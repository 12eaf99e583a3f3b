"""Opening one's own files in a browser, and moving about the page."""

import re
from pathlib import Path

import pytest

import sourceplan as sp
from sourceplan.data.errors import naming_flags
from support.page import MARKUP, workshop
from support.visits import downloaded, figure, settle, shares, type_into, visiting

pytestmark = pytest.mark.slow
TESTS = Path(__file__).parents[2]
HEAT_PUMPS = TESTS.parent / "docs/tutorial/heatpumps.xlsx"
NOT_FOR_THE_PAGE = re.compile(r"--[a-z]|⟦|\bpass |case\.toml|run sourceplan")
DROP = """files => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


def press(page, selector):
    page.press(selector, "Enter")
    settle(page)


def drop(page, files):
    page.evaluate(DROP, files)
    settle(page)


def read_as(page, title, heading):
    return page.get_by_label(f"{title}, {heading}, is read as")


def test_a_workbook_is_mended_by_choosing_and_keeps_its_warnings_and_choices(browser, tmp_path):
    with naming_flags(), visiting(browser, None) as page:
        page.set_input_files("#upload", HEAT_PUMPS)
        assert "a shortage of 'HP-6' would cost nothing" in page.inner_text("#remarks")
        assert not NOT_FOR_THE_PAGE.search(page.inner_text("#remarks"))
        assert not page.is_visible("#open-files")
        assert "weeks to days" in page.inner_text("tr:has-text('Lead time (weeks)') td:last-child")
        assert page.get_by_label("Parts is read as").input_value().startswith("suppliers=Quotes/")

        press(page, "button:has-text(\"Read 'Selling price' as penalty\")")
        read_as(page, "Quotes", "MOQ").select_option(label="Not read")
        read_as(page, "Products", "Target service level").select_option(
            "products.fill_target=Target service level"
        )
        settle(page)
        assert "demand a month 1,400 units" in page.inner_text("#part-Products")
        choices = downloaded(page, "choices", tmp_path)
        page.click("#open-files")
        page.click("#tabs >> text=Suppliers")
        type_into(page, "#suppliers-unit_cost-1", "215")
        assert "the column 'OTIF' is ignored" in page.text_content("#banner")
        assert page.text_content("#banner").count("choose “Horizon: from-today”") == 1
        assert not NOT_FOR_THE_PAGE.search(page.text_content("#desk"))
        case = sp.read_case(downloaded(page, "case", tmp_path))
        assert [product.penalty for product in case.products] == [3900, 4900, 6800]
        assert all(product.fill_target for product in case.products)
        assert (case.suppliers[0].unit_cost, any(row.lot_size for row in case.suppliers)) == (215, False)

        page.click("#open")
        page.set_input_files("#upload", [HEAT_PUMPS, choices])
        page.wait_for_selector("#open-files")
        assert read_as(page, "Products", "Selling price").input_value() == "products.penalty=Selling price"


def test_several_exports_are_dropped_and_a_warnings_choice_is_made(browser):
    files = {path.name: path.read_text("utf-8") for path in (TESTS / "app/purifier_exports").iterdir()}
    with naming_flags(), visiting(browser, workshop()) as page:
        drop(page, files)
        assert "It was not read" in page.inner_text("[id='part-sales_history.csv']")
        assert "joined by supplier to vendors.csv" in page.inner_text("[id='part-info_records.csv']")
        assert "'Aero Classic' is assumed to come back" in page.inner_text("#remarks")
        assert not NOT_FOR_THE_PAGE.search(page.inner_text("#remarks"))
        press(page, "#remarks button:has-text('Horizon: from-today')")
        assert "taken as a phase-out" in page.inner_text("#remarks")
        press(page, "#choices button:has-text('Horizon')")
        assert "is assumed to come back" in page.inner_text("#remarks")
        assert page.inner_text("h1") == "workshop"


def test_a_lone_table_is_asked_for_what_it_lacks_and_its_text_stays_text(browser):
    heading = MARKUP.replace('"', "'")
    with naming_flags(), visiting(browser, None) as page:
        drop(page, {"export.csv": f"Part,{heading},Capacity,Price\nFrame,<b>Acme,600,5\n"})
        assert not NOT_FOR_THE_PAGE.search(page.inner_text("#remarks"))
        page.select_option("#remarks select[data-key=column]", heading)
        settle(page)
        for key, value in {"demand": "80", "product_penalty": "40"}.items():
            type_into(page, f"#remarks input[data-key={key}]", value)
        page.get_by_label("Capacity, is counted in").select_option(label="per year")
        settle(page)
        assert page.locator("#reading img, #reading td b").count() == 0
        press(page, "#open-files")
        assert page.inner_text("#source-0 td") == "<b>Acme"
        assert figure(page, "spending") == pytest.approx(600 / 12 * 5)


def test_back_and_forward_lead_through_the_views_and_keep_what_was_typed(browser):
    def view(step):
        page.evaluate(f"new Promise(done => {{ onpopstate = () => done(); history.go({step}); }})")
        settle(page)
        return page.inner_text("#tabs [aria-current]"), page.input_value("#find")

    with visiting(browser, workshop()) as page:
        for tab in ("Suppliers", "Hazards", "Hazards"):
            page.click(f"#tabs >> text={tab}")
        settle(page)
        page.type("#find", "Far")
        assert view(-1) == ("Suppliers", "")
        page.fill("#suppliers-unit_cost-1", "12")
        assert view(-1) == ("Plan", "")
        assert view(2) == ("Hazards", "Far")
        view(-1)
        assert page.input_value("#suppliers-unit_cost-1") == "12"


def test_a_window_follows_an_edit_in_another(browser):
    with visiting(browser, workshop()) as page, browser.new_context() as window:
        settle(page)
        before, other = figure(page, "total"), window.new_page()
        other.goto(page.url)
        type_into(other, "#share-percent-0", "50")
        page.wait_for_selector("#share-percent-0[value='50.0%']")
        settle(page)
        assert shares(page) == ["50.0%", "25.0%", "25.0%"]
        assert figure(page, "total") == figure(other, "total") != before
