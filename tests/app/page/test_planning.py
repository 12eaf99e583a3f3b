"""The plan's other views, in a browser. Demand is steady, and a valve costs 1 a month to hold."""

import csv
import re
from datetime import date
from zipfile import ZipFile

import pytest

import sourceplan as sp
from sourceplan.page import optimising
from sourceplan.results.proof import Bound
from sourceplan.solve.effort import Levers
from support.levers import valves
from support.offer_rules import offer
from support.page import MARKUP
from support.visits import PATIENCE_MS, downloaded, figure, settle, type_into, visiting

pytestmark = pytest.mark.slow
APRIL = date(2027, 4, 1)


@pytest.fixture
def searching_here(monkeypatch):
    """Run a small search in this process, and let its proof find a very wide gap."""
    wide = Bound(value=1, upper=200, gap=0.9, confidence=0.95, proven=True, relaxation=0.9, sampling=0)

    def prove(plan, job):
        scored = sp.evaluate(job.case, plan, validation=2, analyses=False)
        return scored.replace(bound=wide.replace(avoidable_gap=3.28), replications=())

    monkeypatch.setattr(optimising.Worker, "call", lambda _, function, job: function(job))
    monkeypatch.setattr(optimising, "prove", prove)
    for name in ("CELLS", "CHOOSING_CELLS"):
        monkeypatch.setattr(Levers, name, 1)


def look(page, part):
    page.click(f"#parts >> text={part}")
    settle(page)


def choose(page, control, value):
    page.select_option(control, value)
    settle(page)


def optimise(page):
    page.click("[data-do=optimise]")
    page.wait_for_selector("#findings >> text=(proven)", timeout=PATIENCE_MS)
    settle(page)


def cells(page, table):
    return [row.strip().split("\t") for row in page.locator(f"{table} tbody tr").all_inner_texts()]


def peak(**settings):
    """Far makes 10 a month, so 5 of every second month's 15 are lost unless they were bought ahead."""
    return valves(("Far", 10, {"capacity_mean": 10}), forecast=(5, 15), start=APRIL, **settings)


def test_levers_are_typed_locked_valued_and_drawn_against_the_calendar(browser, tmp_path):
    rise = sp.CalendarRow(supplier="Far", from_=date(2027, 5, 1), duty_rate=1e-9)
    with visiting(browser, peak(calendar=[rise])) as page:
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        type_into(page, "#stock-units-0", "0")
        assert not any(re.search("_worths|_plots|_causes|_list", address) for address in asked)
        look(page, "Stock by month")
        assert page.inner_text("#ahead-cells thead").split()[-2:] == ["Apr", "May"]
        start = figure(page, "total")
        type_into(page, "#ahead-0-0", "5", "l")
        # In two months, 5 more sales earn 40 each and 5 are held once.
        assert start - figure(page, "total") == pytest.approx((5 * 40 - 5) / 2)
        assert "Price change" in page.text_content("svg[aria-label='Safety stock of Valve']")
        type_into(page, "#ahead-1-0", "-1")
        assert "Month 2 is negative" in page.inner_text("#desk")
        page.keyboard.press("Escape")
        look(page, "Levers")
        assert "an extra 5 in stock by the end of April" in page.inner_text("#lever_worths")
        type_into(page, "#expedite_below-0-0", "", "l")
        assert "A blank lever has no value to lock" in page.inner_text("#desk")
        type_into(page, "#max_order-0-0", "8", "l")
        type_into(page, "#expedite_below-0-0", "-200")
        (row,) = sp.read_plan(downloaded(page, "plan", tmp_path), peak()).allocations
        assert (row.ahead, row.max_order, row.expedite_below) == ((5, 0), 8, -200)
        type_into(page, "#max_order-0-0", "")
        (lock,) = csv.DictReader(downloaded(page, "locks", tmp_path).read_text().splitlines())
        assert (float(lock["ahead_1"]), lock.get("max_order", "")) == (5, "")
        assert page.inner_text("#unlock") == "Unlock 1 cell"
        type_into(page, "#max_order-0-0", "-1")
        assert page.get_attribute("#max_order-0-0", "aria-invalid")


@pytest.mark.usefixtures("searching_here")
def test_a_search_finds_the_levers_that_are_asked_for_and_a_wide_gap_is_put_plainly(browser):
    forecast = (5, 5, 5, 5, 5, 15)
    with visiting(browser, valves(("Far", 10, {"capacity_mean": 10}), forecast=forecast)) as page:
        look(page, "Stock by month")
        choose(page, "#setting-levers", "all")
        optimise(page)
        ahead = [float(page.input_value(f"#ahead-{month}-0") or 0) for month in range(6)]
        assert ahead == pytest.approx([0, 0, 0, 0, 5, 0], abs=0.2)
        assert "the proof is too loose" in page.inner_text("#findings")
        assert "328" not in page.inner_text("#findings")
        look(page, "Levers")
        assert "Against it the levers save" in page.inner_text("#lever_worths")


@pytest.mark.usefixtures("searching_here")
def test_a_target_and_a_cap_are_set_and_a_search_prices_them(browser, tmp_path):
    with visiting(browser, peak(penalty=10)) as page:
        look(page, "Targets")
        type_into(page, "#fill-target-1", "90")
        assert page.input_value("#fill-target-1") == "90%"
        type_into(page, "#setting-max_stock_value", "1000")
        assert [row[1] for row in cells(page, "#limit_prices")] == ["missed", "kept"]
        optimise(page)
        target, _ = cells(page, "#limit_prices")
        # A point is 0.2 more valves, which are held in every second month.
        assert (target[1], float(target[-1])) == ("binds", pytest.approx(0.1, rel=0.2))
        assert "A higher cap would save nothing" in page.inner_text("#limit_prices")
        report = downloaded(page, "report", tmp_path).read_text("utf-8")
        assert "a point more costs" in report
        assert "⟦" not in report


def test_the_bridge_puts_a_saving_down_to_its_cause(browser):
    with visiting(browser, valves(("Far", 10, {}), (MARKUP, 10, {"freight_per_unit": 2}))) as page:
        type_into(page, "#share-percent-0", "100")
        look(page, "Savings")
        saved = {row[0]: row[-1] for row in cells(page, "#bridge")}
        assert [float(saved[cause]) for cause in ("Price", "Freight")] == [0, 12 * 5 * 2]
        assert MARKUP in saved
        page.click("#back")
        settle(page)
        assert "The new plan is still the start" in page.inner_text("#saving_causes")


def test_an_offer_is_signed_locked_and_valued(browser):
    case = valves(("Gulf", 10, {})).replace(commitments=[offer("Gulf", "A", volume=100, rebate=0.1)])
    with visiting(browser, case) as page:
        look(page, "Offers")
        assert figure(page, "total") == pytest.approx(100)
        choose(page, "#offer-0", "A")
        assert figure(page, "total") == pytest.approx(90)
        assert re.search(r"A saves 120(\.0+)? a year against no contract", page.inner_text("#offer_worths"))
        page.focus("#offer-0")
        for key in ("Tab", "Space"):
            page.keyboard.press(key)
        page.click("#back")
        settle(page)
        assert page.input_value("#offer-0") == "A"


def test_an_outage_has_a_date_and_an_allocation_and_is_told_in_plain_words(browser):
    case = valves(("Far", 10, {"backup_capacity": 5}), ("Near", 12, {"backup_capacity": 0}), start=APRIL)
    with visiting(browser, case) as page:
        page.check("#knock-out-switch")
        page.select_option("#knock-out-target", label="Far")
        for term, text in {"start": "2027-06-01", "days": "30", "left": "40"}.items():
            type_into(page, f"#knock-out-{term}", text)
        told = page.inner_text("#outage-totals")
        assert "Far delivers 40% of its regular orders for 30 days from 1 June 2027" in told
        # Of Far's 5, 3 are lost, at a margin of 40.
        assert float(page.get_attribute("#outage-totals", "data-cost")) == pytest.approx(3 * 40)
        assert "Jun 2027" in page.text_content("#outage svg")

        page.select_option("#knock-out-target", label="Near")
        type_into(page, "#knock-out-left", "0")
        assert "It saves" in page.inner_text("#outage-totals")
        type_into(page, "#knock-out-start", "2030-01-01")
        assert page.inner_text("#outage").startswith("2030-01-01 is not in the counted months.")
        assert "budget" not in page.inner_text("#desk").lower()


def test_orders_are_listed_by_month_or_week_and_downloaded_with_the_files_for_an_erp(browser, tmp_path):
    case = valves(("Far", 10, {"lot_size": 25})).replace(stock=[sp.Stock(item="Valve", on_hand=2)])
    with visiting(browser, case) as page:
        type_into(page, "#stock-units-0", "4")
        look(page, "Orders")
        type_into(page, "#setting-start", "2027-01-04")
        assert "Orders for the month from 2027-01-04" in page.inner_text("#order_list")
        # The month's 10 and the safety stock of 4, less the 2 on hand.
        assert cells(page, ".orders")[1][:3] == ["- Valve", "25", "12"]
        assert page.is_visible("#order_list svg")
        orders = downloaded(page, "orders-csv", tmp_path)
        (line,) = csv.DictReader(orders.read_text().splitlines())
        assert (float(line["quantity"]), float(line["surplus"])) == (25, 13)
        with ZipFile(downloaded(page, "sap-zip", tmp_path)) as files:
            assert {"erp.csv", "sap-for-excel.xlsx"} <= set(files.namelist())
            assert b"Valve,,Far,2027-01-04,2028-01-03,100" in files.read("sap-quota-arrangement.csv")

        page.set_input_files("#last-orders", orders)
        settle(page)
        assert page.inner_text("#order_list").startswith(orders.name)
        assert "would count twice" in page.inner_text("#order_list")
        page.click("#forget-orders")
        choose(page, "#setting-period", "week")
        assert "Orders for the week from 2027-01-04" in page.inner_text("#order_list")
        # The week has 7 of the 31 days of January.
        assert float(cells(page, ".orders")[1][2]) == pytest.approx(10 * 7 / 31 + 4 - 2, abs=0.005)
