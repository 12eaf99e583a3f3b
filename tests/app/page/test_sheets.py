"""Edits to the case's sheets, and what becomes of the plan, with no browser."""

import pytest

import sourceplan as sp
from sourceplan.data.edits.pasting import pasted
from sourceplan.data.edits.sheets import LAYOUTS, Sheets
from sourceplan.page import actions
from sourceplan.page.paging import PAGE_ROWS
from sourceplan.page.views import desk_view
from support.cases import supplier
from support.chains import pumps
from support.page import MARKUP, desk_for, workshop


def do(desk, action, **fields):
    actions.act(desk, {"do": action, **{name: str(value) for name, value in fields.items()}})
    return " ".join(desk.refusal.lines if desk.refusal else desk.notes)


def cell(desk, row, column, text, table="suppliers"):
    return do(desk, "set_cell", table=table, row=row, column=column, value=text)


def paste(desk, row, column, text, table="suppliers", find=""):
    return do(desk, "paste", table=table, row=row, column=column, value=text, find=find)


def remove(desk, row, table="suppliers"):
    return do(desk, "remove_row", table=table, row=row)


def lock(desk, item, firm, name, value):
    names = {"component": item, "supplier": firm}
    do(desk, f"set_{name}", **names, unit="percent" if name == "share" else "units", value=value)
    do(desk, "toggle_lock", **names, cell=name)


def shares(desk, item):
    return {row.supplier: row.share for row in desk.work.proposed.plan.allocations if row.component == item}


def typed(desk, table, column):
    return [row.get(column) for row in desk.state.sheets.tables[table].values()]


@pytest.mark.parametrize(
    ("block", "values", "note"),
    [
        ("1,200.50\r\n1,300\r\n", [1200.5, 1300], ""),
        ("1.200,50\n1.300", [1200.5, 1300], ""),
        ("1\u00a0200,5\n1,300", [1200.5, 1.3], ""),
        ("1.2E+03\n 7 ", [1200, 7], ""),
        ("1.200 €\n1,125 €\n2,5 €", [1200, 1.125], ""),
        ("1,200\n7", [1200, 7], "'1,200' was read as 1200."),
    ],
)
def test_a_blocks_numbers_are_read_with_the_decimal_mark_that_they_show(block, values, note):
    sheets, notes = pasted(Sheets.of(workshop()), "suppliers", [1, 2, 3], "unit_cost", block)
    assert "".join(notes[1:]) == note
    assert [row.unit_cost for row in sheets.read().suppliers[:2]] == values


@pytest.mark.parametrize("table", LAYOUTS)
def test_each_heading_that_the_page_shows_leads_to_its_own_column(table):
    names, sheets = LAYOUTS[table].header, Sheets.blank()
    block = "\t".join(names).replace("_", " ") + "\n" + "\t".join(f"a {name}" for name in names)
    sheets, _ = pasted(sheets, table, [], sheets.columns(table)[0], block)
    assert sheets.tables[table] == {1: {name: f"a {name}" for name in names}}


def test_a_first_row_of_names_is_not_taken_for_headings():
    sheets, _ = pasted(Sheets.blank(), "suppliers", [], "component", "Component A\tSupplier A\nBolt\tNear")
    assert [row["supplier"] for row in sheets.tables["suppliers"].values()] == ["Supplier A", "Near"]


def test_pasted_text_stays_text_and_a_bad_number_stays_in_its_cell():
    desk = desk_for(workshop())
    paste(desk, 5, "component", '007\t=1+1\t5\t1\n12" rim\t"Two\nlines"\t5\t#N/A!\n')
    paste(desk, 7, "component", '1E5\t"Best" Ltd\t5\t1')
    assert typed(desk, "suppliers", "component")[4:] == ["007", '12" rim', "1E5"]
    assert typed(desk, "suppliers", "supplier")[4:] == ["=1+1", "Two lines", '"Best" Ltd']
    assert [(mistake.row, mistake.column) for mistake in desk.work.mistakes] == [(6, "unit_cost")]


def test_headings_choose_the_columns_and_none_is_dropped_or_misread_in_silence():
    desk = desk_for(pumps())
    header = "Vendor\tPart\tUnit price ($)\tYield %\tLead time (weeks)\tColour\tcurrent stock"
    told = paste(desk, 6, "component", f"{header}\nNew\tBolt\t0.4\t97\t3\tred\t5")
    assert "Not pasted: 'Lead time (weeks)', 'Colour'." in told
    row = desk.work.case.suppliers[5]
    assert (row.component, row.supplier, row.unit_cost, row.yield_) == ("Bolt", "New", 0.4, 0.97)
    assert (row.lead_time_days, row.current_stock) == (0, 5)


def test_a_forecast_is_pasted_with_its_months_across():
    desk = desk_for(pumps(forecast=(), products=[p.replace(demand=5) for p in pumps().products]))
    paste(desk, 1, "product", "Product\t2027-01\t2027-02\nSmall\t4\t6\nLarge\t1\t2", "forecast")
    forecast = {(row.product, row.month): row.demand for row in desk.work.case.forecast}
    assert forecast == {("Small", 1): 4, ("Small", 2): 6, ("Large", 1): 1, ("Large", 2): 2}


def test_a_block_that_does_not_fit_is_refused_whole():
    desk = desk_for(workshop())
    before = desk.work
    assert "1 row and 2 columns does not fit" in paste(desk, 1, "region", "North\t5")
    assert "does not fit" in paste(desk, 2, "value", "1\n" * 50, "case")
    assert "past the limit of 16,384 columns" in paste(desk, 1, "component", "\t" * 20_000)
    assert desk.work is before


def test_a_paste_passes_over_the_rows_that_find_hides():
    desk = desk_for(workshop())
    paste(desk, 1, "unit_cost", "11\n3", find="near")
    assert typed(desk, "suppliers", "unit_cost") == [11, 9, 14, 3]


def test_rows_that_are_pasted_in_another_order_keep_their_own_shares():
    desk = desk_for(pumps())
    lock(desk, "Copper", "Far", "share", 80)
    paste(desk, 1, "supplier", "Near\nFar")
    assert shares(desk, "Copper") == pytest.approx({"Near": 0.2, "Far": 0.8})
    assert [each.supplier for each in desk.work.locks] == ["Far"]


def test_an_item_and_a_product_are_renamed_in_every_table_setting_and_lock():
    desk = desk_for(pumps(min_suppliers={"Copper": 2}))
    lock(desk, "Copper", "Far", "stock", 90)
    lock(desk, "Small", "Assembly", "stock", 7)
    cell(desk, 2, "component", "Wire")
    cell(desk, 1, "product", "Mini", "products")
    assert desk.work.mistakes == ()
    assert desk.work.case.min_suppliers == {"Wire": 2}
    assert {each.component: each.base_stock for each in desk.work.locks} == {"Wire": 90, "Mini": 7}
    assert typed(desk, "forecast", "product") == ["Mini"] * 3


def test_a_known_name_moves_one_row_and_takes_no_share_along():
    desk = desk_for(workshop())
    told = paste(desk, 3, "component", "component\tquantity\nWheel\t2")
    cell(desk, 3, "supplier", "Far")
    assert typed(desk, "suppliers", "supplier") == ["Near", "Far", "Far", "Near"]
    assert shares(desk, "Wheel") == {"Far": 0, "Near": 1}
    assert "Near from 33.3% to 50.0%" in told


def test_mending_a_new_row_that_repeats_another_renames_nothing():
    desk = desk_for(workshop())
    paste(desk, 5, "component", "Frame\tFar\t30\t8")
    cell(desk, 5, "supplier", "Farther")
    assert typed(desk, "suppliers", "supplier") == ["Near", "Far", MARKUP, "Near", "Farther"]


def test_a_locked_share_outlasts_another_supplier_and_a_lost_lock_is_told():
    desk = desk_for(workshop())
    lock(desk, "Frame", MARKUP, "share", 20)
    lock(desk, "Frame", "Near", "stock", 30)
    told = remove(desk, 1)
    assert shares(desk, "Frame") == pytest.approx({"Far": 0.8, MARKUP: 0.2})
    assert "Far from 40.0% to 80.0%" in told
    assert "The stock of Frame went from 30 to 0." in told
    assert "The lock on the stock of Frame / Near is gone" in told
    assert "Wheel has left the plan" in remove(desk, 4)


def test_a_new_row_does_not_inherit_from_a_removed_one_with_its_number():
    desk = desk_for(pumps(suppliers=pumps().suppliers[::-1]))
    cell(desk, 1, "unit_cost", "dear")
    remove(desk, 5)
    paste(desk, 5, "component", "Copper\tNew\t50\t4")
    cell(desk, 1, "unit_cost", "15")
    assert shares(desk, "Copper") == {"Near": 1, "New": 0}


def test_an_offer_that_is_removed_leaves_the_plan_and_not_a_mistake():
    case = pumps(commitments=[sp.Commitment(component="Copper", supplier="Far", offer="A", price_factor=0.9)])
    desk = desk_for(case)
    first, *others = desk.work.proposed.plan.allocations
    desk.history.add(desk.work.with_plan(sp.Plan(allocations=(first.replace(offer="A"), *others))))
    assert "offer for Copper / Far was cleared" in remove(desk, 1, "commitments")
    assert (desk.work.mistakes, desk.work.proposed.plan.allocations[0].offer) == ((), "")


def test_a_start_that_the_user_kept_does_not_follow_the_current_plan():
    desk = desk_for(workshop())
    do(desk, "keep_as_start")
    paste(desk, 1, "component", "current share\tcurrent stock\n100%\t5")
    assert desk.work.case.suppliers[0].current_share == 1
    assert desk.work.start.plan.allocations[0].share == pytest.approx(1 / 3)


def test_a_faulty_current_share_is_a_mistake_at_its_cell_and_does_not_drop_its_column():
    desk = desk_for(workshop())
    cell(desk, 2, "current_share", "40")
    assert [(mistake.row, mistake.column) for mistake in desk.work.mistakes] == [(2, "current_share")]


def test_a_forecast_by_week_can_be_edited():
    weeks = [sp.Forecast(product="Small", week=n, demand=3) for n in range(1, 14)]
    desk = desk_for(pumps(forecast=weeks, period="week"))
    cell(desk, 2, "demand", "4", "forecast")
    assert [(row.week, row.demand) for row in desk.work.case.forecast[:2]] == [(1, 3), (2, 4)]


def test_a_row_that_is_added_to_a_full_page_stays_on_its_page():
    rows = [supplier("Frame", f"Firm {n}", 50, 1) for n in range(PAGE_ROWS)]
    desk = desk_for(sp.Case(demand=100, months=1, product_penalty=500, suppliers=rows))
    query = {"tab": "suppliers", "page": "2"}
    assert desk_view(desk, query)["paged"].entries == [(PAGE_ROWS + 1, {})]
    cell(desk, PAGE_ROWS + 1, "component", "Bell")
    assert desk_view(desk, query)["paged"].entries[0] == (PAGE_ROWS + 1, {"component": "Bell"})
