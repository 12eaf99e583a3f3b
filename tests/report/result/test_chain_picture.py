"""The picture of the chain, and a chain's names in its report."""

import re
from html import unescape
from itertools import pairwise

from openpyxl import load_workbook

from sourceplan import evaluate, write_folder
from sourceplan.report.result.chain_picture import BOX_HEIGHT, MOST_BOXES, picture_of
from support.cases import plan_of
from support.chains import pumps
from support.results import HOSTILE, deep_chain, hostile_chain


def picture(case, plan):
    return picture_of(evaluate(case, plan, validation=2, analyses=False))


def test_every_firm_item_and_link_is_drawn_and_no_link_passes_behind_a_box():
    case = pumps()
    drawn = picture(case, plan_of(case, [0.75, 0.25, 1, 1, 1, 1], [0] * 6))
    assert [sorted(box.name for box in column) for column in drawn.columns] == [
        ["Far", "Near"],
        ["Bolt", "Copper"],
        ["", "Motor"],
        ["Large", "Small"],
    ]
    assert {(start.name, end.name, share) for start, end, share in drawn.links} == {
        ("Far", "Copper", 0.75),
        ("Near", "Copper", 0.25),
        ("Near", "Bolt", 1),
        *((part, parent, None) for part in ("Motor", "") for parent in ("Small", "Large")),
        ("Copper", "Motor", None),
        ("Bolt", "", None),
    }
    assert [box.name for column in drawn.columns for box in column if box.kind == "alone"] == ["Bolt"]


def test_a_large_chain_keeps_its_dearest_boxes_and_counts_the_rest():
    drawn = picture(*deep_chain(tiers=7, width=15))
    assert [len(column) for column in drawn.columns] == [MOST_BOXES] * 6
    assert [column[-1].name for column in drawn.columns] == [f"{n} others" for n in (4, 4, 4, 4, 34, 4)]
    assert {box.name for box in drawn.columns[0][:-1]} == {f"Firm {n}" for n in range(4, 15)}
    assert all(b.y - a.y > BOX_HEIGHT for column in drawn.columns for a, b in pairwise(column))
    assert len(drawn.notes) == 2


def test_the_names_of_products_items_and_firms_stay_text(tmp_path):
    case, plan = hostile_chain()
    write_folder(evaluate(case, plan, validation=20, analyses=["comparisons", "stress"]), tmp_path, xlsx=True)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert not re.search("<(script|img|u)[ >]", page)
    drawn = unescape(re.search('<svg class="chain".*?</svg>', page, re.DOTALL)[0])
    assert all(row.component in drawn for row in case.rows)
    outage = re.search('id="outage".*?</svg>', page, re.DOTALL)[0]
    assert f">_{HOSTILE[2][:7]}" in outage

    book = load_workbook(tmp_path / "report.xlsx")
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert book["Order changes"]["A2"].value == case.rows[0].component
