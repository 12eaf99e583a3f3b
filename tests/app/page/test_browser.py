"""The page as a planner uses it, in a headless browser."""

import pytest

import sourceplan as sp
from support.cases import supplier
from support.chains import pumps
from support.page import MARKUP, OPTIONS, workshop
from support.visits import PATIENCE_MS, downloaded, figure, settle, shares, type_into, visiting

pytestmark = pytest.mark.slow


def test_a_plan_is_edited_and_locked_by_keyboard_and_survives_undo_and_a_reload(browser):
    with visiting(browser, workshop()) as page:
        settle(page)
        start = figure(page, "total")
        page.focus("#share-percent-0")
        for keys in ("20", "l"):
            page.keyboard.type(keys)
        page.keyboard.press("ArrowDown")
        settle(page)
        page.keyboard.type("65")
        page.keyboard.press("Tab")
        settle(page)
        assert shares(page) == ["20.0%", "65.0%", "15.0%"]
        assert page.input_value("#share-units-1") == "65"
        assert "above its max_share of 60.0%" in page.inner_text("#source-1 + tr")
        assert page.inner_text("#source-2 td") == MARKUP
        assert figure(page, "total") != start

        type_into(page, "#share-percent-2", "90")
        assert "The locked shares leave 80.0%" in page.inner_text("#notes")
        page.keyboard.press("Control+z")
        settle(page)
        page.reload()
        assert shares(page) == ["20.0%", "40.0%", "40.0%"]
        assert page.get_attribute("#lock-share-0", "aria-pressed") == "true"
        page.click("text=Redo")
        settle(page)
        assert shares(page) == ["20.0%", "65.0%", "15.0%"]


@pytest.mark.parametrize("case", [workshop(), pumps()], ids=["thesis", "replenishment"])
def test_an_uploaded_case_is_edited_and_its_figures_are_those_of_evaluate_on_the_downloads(
    browser, case, tmp_path
):
    sp.write_case(case, tmp_path / "own.xlsx")
    with visiting(browser, None) as page:
        assert page.is_visible("[data-name=e-bike]")
        page.set_input_files("#upload", tmp_path / "own.xlsx")
        type_into(page, "#share-percent-0", "55")
        type_into(page, "#stock-weeks-0", "2")
        assert "Defaults:" in page.inner_text("#banner")
        page.click("#tabs >> text=Suppliers")
        type_into(page, "#suppliers-unit_cost-1", "dear")
        assert "'dear' is not a number" in page.inner_text("#row-1 + tr")
        type_into(page, "#suppliers-unit_cost-1", "4.5")
        assert not page.is_visible("#mistakes")

        edited, plan = (downloaded(page, what, tmp_path) for what in ("case", "plan"))
        budget = float(page.input_value("#budget").replace(",", ""))
        result = sp.evaluate(
            edited, plan, seed=OPTIONS.seed, validation=OPTIONS.validation, aspiration=budget
        )
        cost = result.cost
        assert (result.case.suppliers[0].unit_cost, result.rows[0].share) == (4.5, 0.55)
        expected = {
            "total": cost.total,
            "spending": cost.production + cost.fixed + cost.closing,
            "holding": cost.holding,
            "lost_sales": cost.product_penalty + cost.component_penalty,
            "stock": sum(item.stock_value for item in result.items),
            **{f"fill-{n}": product.fill_rate for n, product in enumerate(result.products)},
            "exposure": result.stress.findings[0].outages[-1].cost,
        }
        assert {name: figure(page, name) for name in expected} == pytest.approx(expected, rel=1e-9)
        assert float(page.inner_text("#figure-total b").split()[0].replace(",", "")) == pytest.approx(
            cost.total, rel=1e-4
        )
        assert page.inner_text("#over-budget") == f"{result.risk.exceedance:.1%}"


def test_optimising_the_rest_keeps_the_locks_says_their_cost_and_proves_the_gap(browser, tmp_path):
    with visiting(browser, workshop()) as page:
        type_into(page, "#share-percent-2", "45", key="l")
        before = figure(page, "total")
        page.click("text=Optimise the rest")
        page.click("#progress >> text=Cancel")
        page.wait_for_selector(".stopped")
        assert shares(page) == ["27.5%", "27.5%", "45.0%"]

        page.click("text=Optimise the rest")
        page.wait_for_selector("#findings:has-text('(proven)'), .failure", timeout=PATIENCE_MS)
        settle(page)
        assert page.inner_text("#findings").startswith("Holding 1 cell costs")
        assert "no other plan that keeps the locks" in page.inner_text("#findings")
        assert shares(page)[2] == "45.0%"
        assert figure(page, "total") < before
        report = downloaded(page, "report", tmp_path).read_text("utf-8")
        assert "from the best plan with these locks at most, proven" in report
        assert MARKUP not in report

        page.click("text=Undo")
        settle(page)
        assert figure(page, "total") == before
        assert not page.is_visible("#findings")


def test_a_knock_out_shows_what_is_lost_and_follows_the_plan(browser):
    """North has the only wheels, so 2 months lose 200 sales, less what a stock of 150 wheels covers."""
    with visiting(browser, workshop()) as page:
        page.check("#knock-out-switch")
        page.select_option("#knock-out-target", label="Region North")
        type_into(page, "#knock-out-days", "60")
        assert "Region North delivers nothing for 60 days" in page.inner_text("#outage-totals")
        assert "with 200 lost or late" in page.inner_text("#outage-totals")
        sales = page.get_attribute("#outage figure:last-child path.line", "d")
        for row, units in {0: "200", 3: "150"}.items():
            type_into(page, f"#stock-units-{row}", units)
        new, _, old = page.inner_text("#outage-totals").partition("With the starting plan")
        assert "with 125 lost or late" in new
        assert "200 sales are lost or late" in old
        assert page.get_attribute("#outage figure:last-child path.line", "d") != sales
        assert page.get_attribute("#outage figure:last-child path.start", "d") == sales
        page.select_option("#knock-out-target", label=MARKUP)
        settle(page)
        assert MARKUP in page.inner_text("#outage-totals")


def test_a_long_plan_keeps_its_headings_in_view_and_leads_to_a_broken_limit(browser):
    rows = [supplier(f"R&D part {n // 5}", f"Firm {n}", 50, 1) for n in range(500)]
    rows[-1] = rows[-1].replace(max_share=0.1)
    with visiting(browser, sp.Case(demand=100, months=1, product_penalty=500, suppliers=rows)) as page:
        page.focus("#share-percent-59")
        for part in ("#plan thead", "#share-percent-59", "#pages"):
            box = page.locator(part).bounding_box()
            assert 0 <= box["y"] <= 768 - box["height"], part
        page.click("#pages >> text=Next")
        settle(page)
        assert (
            page.locator("#source-60").bounding_box()["y"] > page.locator("#plan thead").bounding_box()["y"]
        )
        page.click("text=1 limit broken")
        assert "above its max_share of 10.0%" in page.inner_text("#source-499 + tr")


def test_a_late_reply_never_overwrites_a_newer_one(browser):
    with visiting(browser, workshop()) as page:
        settle(page)
        late = []
        page.route("**/panel/figures*", lambda route: late.append((route, route.fetch())), times=1)
        page.fill("#share-percent-0", "10")
        page.keyboard.press("Enter")
        while not late:
            page.wait_for_timeout(20)
        type_into(page, "#share-percent-0", "60")
        newer = page.inner_text("#figures")

        route, reply = late[0]
        assert f'data-value="{figure(page, "total")}"' not in reply.text()
        page.fill("#stock-units-0", "12")
        with page.expect_request_finished(lambda request: "/panel/figures" in request.url):
            route.fulfill(response=reply)
        page.evaluate("import('/static/sync.js').then((sync) => sync.send())")
        assert page.inner_text("#figures") == newer
        assert page.input_value("#stock-units-0") == "12"
