"""The case's sheets as a planner edits them, in a browser."""

import pytest

import sourceplan as sp
from support.cases import hazard, supplier
from support.chains import pumps
from support.page import MARKUP, workshop
from support.visits import downloaded, figure, settle, shares, type_into, visiting

pytestmark = pytest.mark.slow
PASTE = """(text) => {
  const event = new Event("paste", { bubbles: true, cancelable: true });
  document.activeElement.dispatchEvent(Object.assign(event, { clipboardData: { getData: () => text } }));
}"""


def paste(page, cell, text):
    page.focus(cell)
    page.evaluate(PASTE, text)
    settle(page)


def press(page, control, key="Enter"):
    page.press(control, key)
    settle(page)


def go(page, tab):
    press(page, f"#tabs >> text={tab}")


def column(page, name):
    return page.eval_on_selector_all(f"[data-column={name}]", "(cells) => cells.map((cell) => cell.value)")[
        :-1
    ]


def focused(page):
    return page.evaluate("document.activeElement.id")


def two_firms(**first):
    """100 frames a month from firms that never fail, so that a plan costs just its prices and its stock."""
    rows = [supplier("Frame", "Near", 200, 10, **first), supplier("Frame", "Far", 200, 20)]
    return sp.Case(demand=100, months=3, product_penalty=60, suppliers=rows)


def test_a_blank_case_says_what_it_needs_and_is_filled_by_pasting_and_typing(browser):
    with visiting(browser, None) as page:
        press(page, "#blank")
        assert "demand" in page.inner_text("#needs ul")
        assert focused(page) == "suppliers-component-1"
        paste(page, "#suppliers-component-1", f"007\t{MARKUP}\t1.200\t10,50\r\n007\t=A1\t1.200\t19,50\r\n")
        page.reload()
        assert column(page, "supplier") == [MARKUP, "=A1"]
        type_into(page, "#need-demand", "100")
        assert "the cost of a lost sale" in page.inner_text("#needs ul")
        type_into(page, "#need-product_penalty", "60")
        assert figure(page, "spending") == pytest.approx(50 * 10.5 + 50 * 19.5)
        assert (column(page, "component"), column(page, "capacity_mean")) == (["007"] * 2, ["1,200"] * 2)
        for _ in range(3):
            press(page, "body", "Control+z")
        assert column(page, "component") == []
        assert page.is_visible("#needs")


def test_an_absent_table_is_started_and_each_edit_shows_what_it_did_to_the_cost(browser):
    with visiting(browser, two_firms()) as page:
        go(page, "Suppliers")
        type_into(page, "#suppliers-unit_cost-1", "12")
        assert "moved it by +100.0, from 1,500.0" in page.inner_text("#edit-effect")
        press(page, "#start-discounts")
        assert focused(page) == "discounts-component-1"
        paste(page, "#discounts-component-1", "Frame\tFar\t40\t16")
        assert "moved it by \N{MINUS SIGN}200.0, from 1,600.0" in page.inner_text("#edit-effect")
        go(page, "Plan")
        type_into(page, "#share-percent-0", "10")
        assert not page.is_visible("#edit-effect")


def test_a_near_duplicate_name_and_a_far_price_are_pointed_out_at_their_cells(browser):
    with visiting(browser, two_firms()) as page:
        go(page, "Suppliers")
        paste(page, "#suppliers-component-3", "Frame\tNear Ltd\t200\t150")
        assert "'Near Ltd' and 'Near' are read as two firms" in page.inner_text("#row-3 + tr + tr")
        assert "150 is far from the 20" in page.inner_text("#row-3 + tr")
        assert page.locator("input.broken").count() == 2


def test_a_firm_is_renamed_everywhere_while_another_is_added_and_the_plan_is_kept(browser):
    with visiting(browser, workshop()) as page:
        type_into(page, "#share-percent-1", "50", key="l")
        type_into(page, "#stock-units-0", "30")
        go(page, "Suppliers")
        type_into(page, "#suppliers-component-5", "Frame")
        type_into(page, "#suppliers-supplier-2", "Distant")
        type_into(page, "#suppliers-supplier-1", "Close")
        assert column(page, "supplier")[:4] == ["Close", "Distant", MARKUP, "Close"]
        press(page, "#one-cell")
        assert column(page, "supplier")[:4] == ["Close", "Distant", MARKUP, "Near"]
        paste(page, "#suppliers-supplier-5", "New\t30\t8")
        go(page, "Hazards")
        assert column(page, "supplier") == ["Distant"]
        go(page, "Plan")
        assert shares(page) == ["25.0%", "50.0%", "25.0%"]
        assert page.input_value("#stock-units-0") == "30"
        assert page.get_attribute("#lock-share-1", "aria-pressed") == "true"


def test_an_items_locked_stock_outlasts_its_only_supplier(browser):
    with visiting(browser, pumps()) as page:
        type_into(page, "#stock-units-2", "400", key="l")
        go(page, "Suppliers")
        press(page, "#suppliers-unit_cost-3", "Alt+Delete")
        assert focused(page) == "suppliers-unit_cost-4"
        paste(page, "#suppliers-component-6", "Bolt\tOther\t\t0.6")
        assert "The shares of Bolt changed: Other from 0.0% to 100.0%." in page.inner_text("#notes")
        go(page, "Plan")
        assert page.input_value("[aria-label='Stock in units, Bolt']") == "400"
        assert page.get_attribute("[aria-label='Lock: Stock in units, Bolt']", "aria-pressed") == "true"


def test_the_reports_saving_is_against_the_current_plan_as_edited(browser, tmp_path):
    """The new plan costs 1,500. The current one costs 1,000 at first, and 1,800 once Far has 80%."""
    with visiting(browser, two_firms(current_share=1)) as page:
        type_into(page, "#share-percent-0", "50")
        go(page, "Suppliers")
        type_into(page, "#suppliers-current_share-1", "20%")
        assert "as it last added up" in page.inner_text("#notes")
        type_into(page, "#suppliers-current_share-2", "80%")
        assert "\N{MINUS SIGN}300.0" in page.inner_text("#figure-total b")
        report = downloaded(page, "report", tmp_path).read_text("utf-8")
        assert "Against the current plan, a year costs 3,600 less" in report


def test_removing_and_adding_rows_loses_no_other_row_no_column_and_not_the_focus(browser):
    rows = [supplier("Frame", name, 50, 10) for name in ("Near", "Far", "Third", "Fourth")]
    rows[-1] = rows[-1].replace(max_stock=9)
    with visiting(browser, two_firms().replace(suppliers=rows, hazards=[hazard(rows[1], 1, 20)])) as page:
        go(page, "Suppliers")
        headings = page.inner_text(".sheet thead")
        top = page.locator("#row-3").bounding_box()["y"]
        page.hover("#row-3 .remove")
        for count in (1, 2):  # The row below has moved up before the second click.
            page.mouse.down(click_count=count)
            page.mouse.up(click_count=count)
            settle(page)
        assert column(page, "supplier") == ["Near", "Far", "Fourth"]
        assert page.locator("#row-4").bounding_box()["y"] == pytest.approx(top, abs=3)
        press(page, "#suppliers-max_stock-4", "Alt+Delete")
        assert (page.inner_text(".sheet thead"), focused(page)) == (headings, "suppliers-max_stock-3")

        page.fill("#find", "far")
        settle(page)
        type_into(page, "#suppliers-component-3", "Bell", key="Tab")
        assert (column(page, "component"), focused(page)) == (["Frame", "Bell"], "suppliers-supplier-3")

        go(page, "Hazards")
        headings = page.inner_text(".sheet thead")
        page.click("#row-1 .remove")
        settle(page)
        assert page.inner_text(".sheet thead") == headings
        assert focused(page) == "hazards-component-1"


def test_undo_in_the_find_box_undoes_its_text_and_not_the_case(browser):
    with visiting(browser, two_firms()) as page:
        go(page, "Suppliers")
        type_into(page, "#suppliers-unit_cost-1", "12")
        page.focus("#find")
        page.keyboard.type("z")
        settle(page)
        press(page, "#find", "Control+z")
        assert (page.input_value("#find"), column(page, "unit_cost")) == ("", ["12", "20"])
