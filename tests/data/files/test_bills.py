"""Bills of materials as CAD and ERP systems write them. Each expected use is worked out by hand."""

import random
import re
from contextlib import suppress

import pytest

import sourceplan as sp
from sourceplan.data.files.case import load_case
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.position import stock_on_hand

CART = {"Tyre": 400, "Bolt": 2800, "Deck": 100}
"""100 carts, each with a deck, 8 bolts, and 4 wheels of a tyre and 5 bolts."""


def write(folder, bill, parts=tuple(CART), products=("Cart",)):
    (folder / "bom.csv").write_text(bill)
    (folder / "products.csv").write_text(
        "product,demand,penalty\n" + "".join(f"{p},100,900\n" for p in products)
    )
    (folder / "suppliers.csv").write_text(
        "component,supplier,unit_cost\n" + "".join(f"{p},Alder,1\n" for p in parts)
    )
    return folder


def uses(case):
    return {item.name: item.mean_use for item in chain_of(case).items if not item.parts}


def refusal(folder, bill, **options):
    with pytest.raises(sp.InputError) as raised:
        sp.read_case(write(folder, bill), **options)
    return str(raised.value)


CARTS = {
    "level": "Level,Part Number,Qty\n0,Cart,1\n1,Wheel,4\n2,Tyre,1\n2,Bolt,5\n1,Deck,1\n1,Bolt,8",
    "levels from 1": "Qty per,Lvl,Material\n,1,Cart\n8,2,Bolt\n1,2,Deck\n4,2,Wheel\n1,3,Rim\n5,4,Bolt\n1,3,Tyre",
    "no top row": "BOM level,Component,Qty\n1,Wheel,4\n2,Tyre,1\n2,Bolt,5\n1,Deck,1\n1,Bolt,8",
    "product beside levels": "Product,Level,Component,Qty\nCart,1,Wheel,4\nCart,2,Tyre,1\nCart,2,Bolt,5\n"
    "Cart,1,Deck,1\nCart,1,Bolt,8",
    "product once": "Finished good,Depth,Item,Usage\nCart,0,Cart,\n,1,Deck,1\n,1,Bolt,8\n"
    ",1,Wheel,4\n,2,Bolt,5\n,2,Tyre,1",
    "dotted levels": "Explosion level;Material;Menge\n.1;Wheel;4\n..2;Tyre;1\n..2;Bolt;5\n.1;Deck;1\n.1;Bolt;8",
    "dotted levels, saved again": "Level,Material,Qty\n0.1,Wheel,4\n..2,Tyre,1\n..2,Bolt,5\n0.1,Deck,1\n0.1,Bolt,8",
    "dotted names": "Part,Qty\nCart,1\n. Wheel,4\n. . Tyre,1\n. . Bolt,5\n. Deck,1\n. Bolt,8",
    "indented names": "Item,Qty\nCart,1\n    Deck,1\n    Wheel,4\n        Bolt,5\n        Tyre,1\n    Bolt,8",
    "positions": "ITEM NO.,PART NUMBER,QTY.\n1,Wheel,4\n1.1,Tyre,1\n1.2,Hub,1\n1.2.1,Bolt,5\n2,Deck,1\n3,Bolt,8",
    "positions as items": "Item;Part Number;Qty\n1;Deck;1\n2;Wheel;4\n2,1;Bolt;5\n2,2;Tyre;1\n3;Bolt;8",
    "positions beside the product": "Product,Pos,Part,Qty\nCart,10,Wheel,4\nCart,10.10,Tyre,1\nCart,10.20,Bolt,5\n"
    "Cart,20,Deck,1\nCart,30,Bolt,8",
    "a column a level": "Level 0,Level 1,Level 2,Qty\nCart,,,1\n,Wheel,,4\n,,Tyre,1\n,,Bolt,5\n,Deck,,1\n,Bolt,,8",
    "totals": "Level,Part,Total qty\n0,Cart,2\n1,Wheel,8\n2,Tyre,8\n2,Bolt,40\n1,Deck,2\n1,Bolt,16",
    "listed twice": "Level,Part,Qty\n0,Cart,1\n1,Wheel,2\n2,Tyre,1\n2,Bolt,5\n1,Deck,1\n1,Wheel,2\n"
    "2,Bolt,5\n2,Tyre,1\n1,Bolt,8",
    "parents and levels": "Level,Parent,Component,Qty\n1,Cart,Wheel,3\n2,Wheel,Tyre,1\n2,Wheel,Bolt,5\n1,Cart,Deck,1\n"
    "1,Cart,Wheel,1\n2,Wheel,Tyre,1\n2,Wheel,Bolt,5\n1,Cart,Bolt,8",
    "levels out of order": "Parent,Component,BOM level,Qty\nWheel,Tyre,2,1\nCart,Deck,1,1\n,Cart,0,1\nWheel,Bolt,2,5\n"
    "Cart,Wheel,1,4\nCart,Bolt,1,8",
    "headers of 1": "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity\nCart,1,Wheel,4\n,,Deck,1\n,,Bolt,8\n"
    "Wheel,1,Tyre,1\n,,Bolt,5",
    "batches": "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity\nCart,1,Wheel,4\n,,Deck,1\n,,Bolt,8\n"
    "Wheel,10,Tyre,10\n,,Bolt,50",
    "batches from the right": "Lines/Quantity,Lines/Component,Quantity,Product\n4,Wheel,1,Cart\n1,Deck,,\n8,Bolt,,\n"
    "10,Tyre,10,Wheel\n50,Bolt,,",
    "matrix from the right": "Wheel,Cart,Material\n,4,Wheel\n1,,Tyre\n5,8,Bolt\n,1,Deck",
    "positions and a total": "No,Part,Qty\n1,Wheel,4\n1.1,Tyre,1\n1.2,Bolt,5\n2,Deck,1\n3,Bolt,8\nTotal,,19",
    "header rows": "Assembly,Part,Qty\nWheel,,20\n,Bolt,60\n,Tyre,20\n,Bolt,40\n"
    "Cart,,5\nCart,Deck,5\nCart,Wheel,20\nCart,Bolt,40",
    "base quantity": "Parent,Base quantity,Material,Qty\nCart,100,Wheel,400\nWheel,2,Tyre,2\nCart,100,Deck,100\n"
    "Wheel,2,Bolt,10\nCart,100,Bolt,800",
    "several positions": "Parent,Position,Component,Qty\nCart,10,Tyre,4\nCart,20,Bolt,14\n"
    "Cart,30,Deck,1\nCart,40,Bolt,14",
    "matrix": "Part,Note,Cart,Wheel,Total\nWheel,made,4,,4\nTyre,,,x,1\nBolt,M8,8,5,13\nDeck,,1,0,1",
    "matrix on its side": "Product,Wheel,Tyre,Bolt,Deck\nCart,4,-,8,1\nWheel,,1,5,",
}  # fmt: skip


@pytest.mark.parametrize("bill", CARTS.values(), ids=CARTS)
def test_every_layout_gives_the_same_use_and_accounts_for_its_rows(tmp_path, bill):
    loaded = load_case(write(tmp_path, bill))
    assert uses(loaded.case) == pytest.approx(CART)
    assert not [warning for warning in loaded.case.warnings if "bom.csv" in warning]
    reading = next(reading for reading in loaded.readings if reading.source == "bom.csv")
    assert reading.used + sum(len(each.rows) for each in reading.left_out) == bill.count("\n")


def test_the_flags_that_earlier_errors_asked_for_still_serve(tmp_path):
    columns = {"component": "BoM Lines/Component", "bom.quantity": "BoM Lines/Quantity"}
    assert uses(sp.read_case(write(tmp_path, CARTS["batches"]), columns=columns)) == CART


def test_a_sub_assembly_of_two_products_counts_once_in_each(tmp_path):
    bill = (
        "Level,Part,Qty\n0,Cart,1\n1,Wheel,4\n2,Tyre,1\n1,Deck,1\n0,Barrow,1\n1,Wheel,1\n2,Tyre,1\n1,Bolt,2"
    )
    case = sp.read_case(write(tmp_path, bill, products=("Cart", "Barrow")))
    assert uses(case) == {"Tyre": 500, "Deck": 100, "Bolt": 200}


@pytest.mark.parametrize(
    ("bill", "parts"),
    [
        ("parent,component,quantity\nCart,Tyre,4\nCart,Bolt,8", ("[T-10] Tyre", "[B-20] Bolt")),
        (
            "Level,Part,Qty per\n0,[C1] Cart,1\n1,[W] Wheel,4\n2,[T-10] Tyre,1\n2,[B-20] Bolt,2",
            ("T-10", "bolt"),
        ),
        (
            "Product,Part,Qty\n[C1] Cart,[W] Wheel,4\nWheel,[T] Tyre,1\nWheel,[B] Bolt,2",
            ("[T] Reifen", "Bolt"),
        ),
    ],
)
def test_a_label_with_a_code_is_the_item_of_its_code_or_its_name(tmp_path, bill, parts):
    (tmp_path / "stock.csv").write_text(f"item,on_hand\n{parts[0]},7\n[C1] Cart,2")
    case = sp.read_case(write(tmp_path, bill, parts), horizon="from-today")
    assert sorted(uses(case).values()) == [400, 800]
    assert sorted(stock_on_hand(case)) == [0, 2, 7]


def test_two_codes_with_one_name_stay_two_items(tmp_path):
    write(tmp_path, "parent,component\nCart,Tyre", ("[T-10] Tyre", "[T-11] Tyre"))
    with pytest.raises(sp.InputError, match="'Tyre' has no supplier"):
        sp.read_case(tmp_path)
    write(tmp_path, "parent,component\nCart,[T-10] Tyre", ("[T-11] Tyre",))
    with pytest.raises(sp.InputError, match="Tyre' has no supplier"):
        sp.read_case(tmp_path)


def test_a_recipe_in_percent(tmp_path):
    bill = "Raw material (wt %),Red,Blue\nOil,60,99.5\nDye,40,0.5\nTotal,100,100"
    case = sp.read_case(write(tmp_path, bill, ("Oil", "Dye"), ("Red", "Blue")))
    assert uses(case) == pytest.approx({"Oil": 159.5, "Dye": 40.5})


@pytest.mark.parametrize(
    "bill",
    [
        "parent,component,quantity\nCart,Tyre,4\nCart,Deck,1\nCart,Bolt,28\nCart,Grease,0",
        "Qty,Level,Item\n0,1,Lubricant\n2,2,Grease\n28,1,Bolt\n1,1,Deck\n4,1,Tyre",
    ],
)
def test_a_line_of_0_is_left_out_with_what_only_it_needs(tmp_path, bill):
    case = sp.read_case(write(tmp_path, bill, (*CART, "Grease")))
    assert uses(case) == CART
    assert any("is 0, so such lines are left out" in warning for warning in case.warnings)


def test_quantities_that_may_be_multiplied_through_get_a_warning_with_the_flag(tmp_path):
    write(tmp_path, "Level,Part,Qty\n1,Wheel,4\n2,Tyre,4\n2,Bolt,20\n1,Deck,1\n1,Bolt,8")
    assert any("bom.total_quantity" in warning for warning in sp.read_case(tmp_path).warnings)
    assert uses(sp.read_case(tmp_path, columns={"bom.total_quantity": "Qty"})) == CART


@pytest.mark.parametrize(
    ("bill", "message"),
    [
        ("Level,Part,Qty\n0,Cart,1\n1,Deck,1\n3,Tyre,4\n1,Bolt,8", "row 4, Level: is level 3, with no row of level 2"),
        ("Level,Part,Qty\n0,Cart,1\n1,Deck,1\nlow,Tyre,4\n1,Bolt,8", "row 4, Level: is no level"),
        ("Level,Part,Qty\n1,Wheel,4\n2,Hub,1\n3,Wheel,1", "row 4, Part [component]: 'Hub' is a part of itself"),
        ("Level,Part,Qty\n1,Wheel,2\n2,Tyre,1\n1,Wheel,2\n2,Tyre,3", "row 5, Part [component]: begins other parts"),
        ("Part,Cart\nTyre,4\nDeck,about 1\nBolt,28", "row 3, quantity: 'about 1' is not a number"),
        ("Parent,Part,Qty\nCart,Bolt,8\nCart,Bolt,6", "row 3, Part [component]: 'Bolt' is listed twice"),
        ("Parent,Pos,Part,Qty\nCart,1,Bolt,8\nCart,1,Bolt,8", "row 3, Part [component]: 'Bolt' is listed twice"),
    ],
)  # fmt: skip
def test_a_faulty_bill_names_its_row(tmp_path, bill, message):
    assert message in refusal(tmp_path, bill)


def test_one_faulty_cell_of_an_indented_bill_is_one_mistake(tmp_path):
    message = refusal(tmp_path, CARTS["level"].replace("Tyre,1", "Tyre,one"))
    assert "row 4, Qty [quantity]: 'one' is not a number" in message
    assert "problems" not in message


@pytest.mark.parametrize("seed", range(6))
def test_a_random_tree_reads_alike_as_levels_positions_and_lines(tmp_path, seed):
    rng, rows, expected = random.Random(seed), [], {}
    bills = {}
    for number in range(5, -1, -1):
        parts = [f"Sub{n}" for n in range(number + 1, 6)] + ["Axle", "Bolt", "Cap"]
        bills[f"Sub{number}" if number else "Cart"] = [
            (rng.choice(parts), rng.randint(1, 3)) for _ in range(3)
        ]

    def explode(parent, position, count):
        for place, (part, quantity) in enumerate(bills[parent], 1):
            rows.append((len(position) + 1, ".".join(map(str, (*position, place))), parent, part, quantity))
            if part in bills:
                explode(part, (*position, place), count * quantity)
            else:
                expected[part] = expected.get(part, 0) + count * quantity

    explode("Cart", (), 100)
    for header, columns in (("Level", (0,)), ("Position", (1,)), ("Level,Parent", (0, 2))):
        lines = [",".join(str(row[index]) for index in (*columns, 3, 4)) for row in rows]
        write(tmp_path, "\n".join([f"{header},Part,Qty per", *lines]), tuple(expected))
        assert uses(sp.read_case(tmp_path)) == expected


def test_a_damaged_bill_is_read_or_refused_and_never_crashes(tmp_path):
    rng, read = random.Random(0), 0
    assert "'Tyre' is no product" in refusal(tmp_path, "")
    for bill in CARTS.values():
        for _ in range(4):
            rows = [re.split("[,;]", row) for row in bill.splitlines()]
            for _ in range(rng.randint(1, 3)):
                row = rng.choice(rows)
                row[rng.randrange(len(row))] = rng.choice(["", "0", "1", "-2", "x", "1.1", "Cart", "Total"])
            write(tmp_path, "\n".join(map(",".join, rows[: rng.choice([1, 2, 99, 99])])))
            with suppress(sp.InputError):
                read += bool(sp.read_case(tmp_path))
    assert read
