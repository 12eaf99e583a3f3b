"""What the page's controls do, with no browser."""

from dataclasses import replace

import pytest

import sourceplan as sp
from sourceplan.data.edits.selection import target_of_firm
from sourceplan.data.edits.sheets import Sheets
from sourceplan.data.files.plan import read_locks
from sourceplan.page import actions
from sourceplan.page.charts import BOTTOM, LEFT, RIGHT, cost_chart
from sourceplan.page.downloads import download
from sourceplan.page.figures import figures_of
from sourceplan.page.opening import live_scenarios
from sourceplan.page.outage import KnockOut, outage_of
from sourceplan.page.paging import PAGE_ROWS
from sourceplan.page.routes import create_app
from sourceplan.page.views import TABS, desk_view
from sourceplan.results.risk import Histogram
from support.cases import supplier
from support.chains import bom, pumps, source
from support.levers import levered_plan, valves
from support.page import MARKUP, desk_for, workshop


@pytest.fixture
def desk():
    return desk_for(workshop())


def do(desk, action, name="Frame/Near", **fields):
    component, _, firm = name.partition("/")
    actions.act(desk, {"do": action, "component": component, "supplier": firm, **fields})
    return desk.refusal and " ".join(desk.refusal.lines)


def share(desk, name, text, unit="percent"):
    return do(desk, "set_share", name, unit=unit, value=text)


def cell(desk, table, row, column, text):
    do(desk, "set_cell", table=table, row=str(row), column=column, value=text)


def column(desk, name):
    return [getattr(row, name) for row in desk.work.proposed.plan.allocations]


def test_the_unlocked_shares_take_the_rest_in_proportion(desk):
    share(desk, "Frame/Far", "60")
    share(desk, "Frame/Near", "0,5e2 %")
    assert column(desk, "share")[:3] == pytest.approx([0.5, 0.375, 0.125])
    do(desk, "toggle_lock", "Frame/Far", cell="share")
    share(desk, "Frame/Near", "10", unit="units")
    assert column(desk, "share")[:3] == pytest.approx([0.1, 0.375, 0.525])


def test_shares_that_were_all_0_take_the_rest_equally(desk):
    share(desk, "Frame/Near", "100")
    share(desk, "Frame/Near", "40")
    assert column(desk, "share")[:3] == pytest.approx([0.4, 0.3, 0.3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("70", "The locked shares leave 66.7%"),
        ("-1", "not allowed"),
        ("5k", "not a number"),
        ("nan", "finite"),
    ],
)
def test_a_share_that_cannot_be_is_refused_and_changes_nothing(desk, text, message):
    do(desk, "toggle_lock", "Frame/Far", cell="share")
    before = desk.work
    assert message in share(desk, "Frame/Near", text)
    assert desk.work is before


def test_the_last_free_share_cannot_move(desk):
    for name in ("Frame/Far", f"Frame/{MARKUP}"):
        do(desk, "toggle_lock", name, cell="share")
    assert "No other supplier is free" in share(desk, "Frame/Near", "10")


@pytest.mark.parametrize(("unit", "text"), [("units", "1,400"), ("weeks", "30"), ("money", "2800")])
def test_a_stock_is_typed_in_units_weeks_or_money(desk, unit, text):
    """200 wheels a month at 2 each, and a month of 30 days."""
    do(desk, "set_stock", "Wheel/Near", unit=unit, value=text)
    stock = desk.work.find("Wheel", "Near")[1].stock
    assert (stock.units, stock.weeks, stock.value) == pytest.approx((1400, 30, 2800))


def test_a_broken_limit_stands_at_its_cell(desk):
    share(desk, "Frame/Far", "65")
    do(desk, "set_stock", f"Frame/{MARKUP}", unit="units", value="41")
    near, far, third = desk.work.proposed.review.items[0].sources
    assert (near.breaks, near.stock.breaks, far.stock.breaks, third.breaks) == ((), (), (), ())
    assert "above its max_share of 60.0%" in far.breaks[0]
    assert "above its limit of 40" in third.stock.breaks[0]


def test_an_items_one_stock_is_locked_whole_and_outlasts_a_supplier():
    desk = desk_for(pumps())
    do(desk, "set_stock", "Copper/Far", unit="units", value="90")
    do(desk, "toggle_lock", "Copper/Far", cell="stock")
    assert desk.work.locks == (sp.Lock(component="Copper", supplier="Far", base_stock=90),)
    do(desk, "remove_row", table="suppliers", row="2")
    assert (column(desk, "share")[0], column(desk, "base_stock")[0]) == (1, 90)


def test_a_supplier_that_is_locked_with_no_share_and_no_backup_is_left_out():
    desk = desk_for(pumps())
    share(desk, "Copper/Near", "")
    do(desk, "set_backup", "Copper/Near", value="off")
    do(desk, "toggle_lock", "Copper/Near", cell="share")
    assert desk.work.locks == (sp.Lock(component="Copper", supplier="Near", share=0, backup=False),)
    share(desk, "Copper/Near", "5")
    assert column(desk, "backup")[1]


def test_a_supplier_with_regular_orders_only_stays_so_when_its_share_changes():
    desk = desk_for(pumps())
    do(desk, "set_backup", "Copper/Near", value="off")
    share(desk, "Copper/Near", "30")
    assert (column(desk, "share")[1], column(desk, "backup")[1]) == (0.3, False)


def test_undo_and_redo_cover_the_plan_the_locks_and_the_case(desk):
    states = [desk.work]
    share(desk, "Frame/Far", "50")
    states.append(desk.work)
    do(desk, "toggle_lock", cell="stock")
    states.append(desk.work)
    cell(desk, "suppliers", 1, "unit_cost", "11")
    for state in reversed([states[0], *states]):
        do(desk, "undo")
        assert desk.work is state
    do(desk, "redo")
    assert desk.work is states[1]
    share(desk, "Frame/Far", "40")
    assert not desk.history.future


def test_the_readers_mistake_stands_at_its_cell_while_the_last_sound_case_stays(desk):
    case = desk.work.case
    cell(desk, "suppliers", 2, "yield", "97")
    cell(desk, "hazards", 1, "supplier", "Fra")
    cell(desk, "case", 2, "value", "many")
    errors = {tab: desk_view(desk, {"tab": tab})["errors"] for tab in ("suppliers", "hazards", "case")}
    assert "97 is more than 1" in errors["suppliers"][2, "yield"][0]
    assert "Did you mean 'Far'?" in errors["hazards"][1, "supplier"][0]
    assert "'many' is not a number" in errors["case"][2, "value"][0]
    assert desk.work.case is case
    assert "has mistakes" in do(desk, "optimise")


def test_plans_and_locks_follow_rows_that_are_renamed_added_and_removed(desk):
    share(desk, f"Frame/{MARKUP}", "20")
    do(desk, "toggle_lock", f"Frame/{MARKUP}", cell="share")
    cell(desk, "suppliers", 3, "supplier", "Third")
    assert desk.work.locks == (sp.Lock(component="Frame", supplier="Third", share=0.2),)
    for name, text in {
        "component": "Frame",
        "supplier": "New",
        "capacity_mean": "30",
        "unit_cost": "8",
    }.items():
        cell(desk, "suppliers", 5, name, text)
    assert column(desk, "share")[:5] == pytest.approx([0.4, 0.4, 0.2, 1, 0])
    do(desk, "remove_row", table="suppliers", row="1")
    assert column(desk, "share")[:4] == pytest.approx([0.8, 0.2, 1, 0])
    assert [lock.supplier for lock in desk.work.locks] == ["Third"]


@pytest.mark.parametrize("name", ["contracts", "e-bike", "pumps", "thesis-1", "thesis-2"])
def test_a_case_is_the_same_after_a_trip_through_its_sheets(name):
    case = sp.example(name)
    assert Sheets.of(case).read().replace(warnings=()) == case.replace(warnings=(), ignored_columns=())


def test_the_banner_lists_ignored_columns_and_defaults_through_an_edit(desk):
    table = b"component,supplier,capacity_mean,unit_cost,Colour\nFrame,Works,90,5,red\n"
    desk.options = replace(desk.options, flags={"demand": 80, "product_penalty": 40})
    actions.upload(desk, [("quotes.csv", table)])
    do(desk, "open_files")
    assert desk.refusal is None
    cell(desk, "suppliers", 1, "unit_cost", "6")
    page = create_app(desk, "localhost", "key").test_client().get("/desk?token=key").text
    assert desk.work.case.suppliers[0].unit_cost == 6
    assert "<b>Not read:</b> Colour (quotes.csv)" in page
    assert "holding_rate = 0.2 (all rows)" in page


@pytest.mark.parametrize("case", [workshop(), pumps()], ids=["thesis", "replenishment"])
def test_every_tab_and_panel_can_be_shown(case):
    desk = desk_for(case)
    do(desk, "switch_knock_out", value="on")
    client = create_app(desk, "localhost", "key").test_client()
    for tab in [*TABS, "open"]:
        assert f'data-version="{desk.version}"' in client.get(f"/?token=key&tab={tab}").text
    for panel in ("figures", "exposure", "outage"):
        text = client.get(f"/panel/{panel}?token=key").text
        assert f'id="{panel}"' in text
        assert "problem" not in text


@pytest.mark.parametrize("case", [workshop(), pumps()], ids=["thesis", "replenishment"])
def test_the_kinds_of_cost_add_up_to_the_total(case):
    desk = desk_for(case)
    figures = figures_of(desk.work, desk.scorer)
    assert sum(cost.value for cost in figures["costs"].values()) == pytest.approx(figures["total"].value)


def test_any_column_of_a_lock_can_be_locked():
    desk = desk_for(pumps())
    do(desk, "toggle_lock", "Copper/Near", cell="backup")
    assert desk.work.locks == (sp.Lock(component="Copper", supplier="Near", backup=True),)


def test_the_locks_download_as_a_plan_to_hold(desk, tmp_path):
    share(desk, "Frame/Far", "25")
    do(desk, "toggle_lock", "Frame/Far", cell="share")
    do(desk, "toggle_lock", "Wheel/Near", cell="stock")
    (tmp_path / "locks.csv").write_bytes(download(desk, "locks.csv"))
    assert read_locks(tmp_path / "locks.csv", desk.work.case) == desk.work.locks


def fans_and_boards():
    """Far makes both parts. Fans have the least stock, but Near has most of their orders and covers the rest."""
    rows = [
        source("Fan", "Far", 1, lead_time_days=90, current_share=0.1, current_stock=0),
        source("Fan", "Near", 2, current_share=0.9, current_stock=5),
        source("Board", "Far", 1, lead_time_days=90, current_share=1, current_stock=10),
    ]
    products = [sp.Product(product="Pump", demand=10, penalty=100)]
    return sp.Case(suppliers=rows, products=products, bom=bom("Pump Fan 1", "Pump Board 1"))


def test_a_knock_out_shows_the_item_that_runs_out_once_the_goods_on_order_are_used():
    desk = desk_for(fans_and_boards())
    shown = outage_of(desk.work, KnockOut(True, target_of_firm("Far"), days=90), desk.scorer)
    assert (shown["item"], shown["affected"]) == ("Board", 2)
    assert shown["after"].lost_deployment == pytest.approx(20)


def test_the_report_calls_the_current_plan_by_its_name():
    desk = desk_for(fans_and_boards())
    share(desk, "Fan/Far", "50")
    assert b"Against the current plan, with the largest changes first" in download(desk, "report.html")


def test_a_large_case_is_shown_in_pages_and_scored_on_fewer_scenarios():
    rows = [supplier(f"Part {n // 5}", f"Firm {n}", 50, 1) for n in range(500)]
    case = sp.Case(demand=100, months=1, product_penalty=500, suppliers=rows)
    desk = desk_for(case)
    pages = [desk_view(desk, {"page": str(n)})["paged"] for n in range(1, 10)]
    assert {len(page.entries) for page in pages[:-1]} == {PAGE_ROWS // 5}
    assert len({item.item for page in pages for _, item in page.entries}) == 101
    assert [item.item for _, item in desk_view(desk, {"find": "FIRM 499"})["paged"].entries] == ["Part 99"]
    assert live_scenarios(case.replace(months=12)) == 200


def test_the_budget_line_and_the_bars_share_one_axis():
    start, proposed = Histogram(low=0, high=100, counts=(1, 1)), Histogram(low=100, high=100, counts=(7,))
    chart = cost_chart(start, proposed, budget=50)
    assert chart.rules["budget"] == (LEFT + RIGHT) / 2
    heights = [float(step.split("H")[0]) for step in chart.paths["area"].split("V")[1:-1]]
    assert heights == [BOTTOM] * 39 + [{label: y for y, label in chart.up}["100%"]]


def test_levers_outlast_edits_and_are_scored_listed_and_downloaded(tmp_path):
    case = valves(("Far", 10, {"capacity_mean": 10}), ("Near", 99, {}), forecast=(5, 15))
    desk = desk_for(case)
    desk.history.add(
        desk.work.with_plan(levered_plan(case, {"max_order": 30}, {"backup": False, "ahead": (5, 0)}))
    )
    share(desk, "Valve/Far", "100")
    do(desk, "set_stock", "Valve/Far", unit="units", value="1")
    do(desk, "remove_row", table="suppliers", row=str(max(desk.work.sheets.tables["suppliers"])))
    # No sale is lost, and 6 and 1 are held in turn.
    assert figures_of(desk.work, desk.scorer)["total"].value == pytest.approx(100 + 3.5)
    assert desk_view(desk, {})["levers_set"] == {"cap", "ahead"}
    (tmp_path / "plan.csv").write_bytes(download(desk, "plan.csv"))
    (row,) = sp.read_plan(tmp_path / "plan.csv", desk.work.case).allocations
    assert (row.base_stock, row.max_order, row.ahead[:2]) == (1, 30, (5, 0))
