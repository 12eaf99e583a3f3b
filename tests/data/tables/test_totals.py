"""Sums are left out wherever they stand, real rows never are, and every row is accounted for."""

import random

import pytest

from sourceplan.data.tables.cells.numbers import is_numeric
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.rows.detection import read_table
from sourceplan.data.tables.rows.filling import is_written_once, without_group_headings
from sourceplan.data.tables.rows.totals import without_totals
from support.tables import saved


def table_of(folder, text, **options):
    """Read rows that are separated by slashes."""
    return read_table(saved(folder, text.replace("/", "\n")), ReadOptions(**options))


def totalled(table, labels=(), real=()):
    """Leave out the totals of a table whose names are headed N, and whose amounts have headings in lower case."""
    values = [index for index, heading in enumerate(table.headings) if heading.islower()]
    return without_totals(table, table.headings.index("N"), labels, values, real)


# fmt: off
SUMS = {
    "below": ("N,a/A,1/B,2/Total,3", [4]),
    "above": ("N,a/Total,3/A,1/B,2", [2]),
    "rounded": ("N,a/A,1000/B,2000/Total,3001", [4]),
    "with an average": ("N,a,b/A,10,2/B,20,5/Total,30,3.9", [4]),
    "with thousands points": ("N;a/A;1.200/B;800/Summe;2.000", [4]),
    "unlabelled": ("N,U,a/A,kg,1/B,kg,2/,kg,3", [4]),
    "named after the group": ("N,M,a/A,Jan,1/,Feb,2/A Total,,3/B,Jan,5/Total B,,5/Grand total,,8", [4, 6, 7]),
    "starred": ("S,N,L,a/,A,x,5/,A,y,2-/*,A,,3/,B,x,7/*,B,,7/**,,,10", [4, 6, 7]),
    "starred, for each unit": ("L,S,N,U,a/1,,A,kg,5/1,,B,m,2/,**,,kg,5/,**,,m,2", [4, 5]),
    "labelled in another column": ("N,L,a/A,x,5/A,y,2/A,Total,7/B,x,1/B,Total,1", [4, 6]),
    "labelled beside some name": ("P,N,a,b/Oil,A,1,5/Gas,B,2,6/Total,Various,3,", [4]),
    "counted, in two levels": (
        "N,L,a/Tools (3),,9/A (2),,4/A,x,1/A,y,3/B (1),,5/B,x,5/Parts (2),,0/C (2),,0/C,x,4/C,y,-4", [2, 3, 6, 8, 9]),
    "above, with a blank": ("N,L,a/A,,3/A,x,1/A,y,2/B,,5/B,x,5", [2, 5]),
    "below, with a blank": ("M,N,a/1,A,1/1,B,2/1,,3/2,A,4/2,,4/,,7", [4, 6, 7]),
    "indented": ("N,a/Tools,30/  A,10/  B,20/Parts,5/  C,5", [2, 5]),
    "unmarked, above": (
        "N,a,b,c,d/Tools,9,12,20,10/A,1,5,9,7/B,8,7,11,3/Parts,2,3,4,6/C,2,3,4,6/Total,11,15,24,16", [2, 5, 7]),
    "unmarked, below": ("N,a,b,c,d/X,7,7,1,2/A,1,5,9,7/B,8,7,11,3/Tools,9,12,20,10", [5]),
    "groups of one under a total": (
        "N,a,b,c,d/Total,3,8,13,13/Tools,1,5,9,7/A,1,5,9,7/Parts,2,3,4,6/C,2,3,4,6", [2, 3, 5]),
    "two equal rows in a group": ("N,a,b,c,d/Tools,10,17,29,17/A,1,5,9,7/B,1,5,9,7/C,8,7,11,3", [2]),
}
NO_SUMS = {
    "two equal rows": "N,a,b,c,d/A,1,5,9,7/B,1,5,9,7",
    "a stray space": "N,a/A,5/ B,5/C,1",
    "flat amounts that happen to add up": "N,a,b,c,d/A,100,100,100,100/B,60,60,60,60/C,40,40,40,40",
    "one season for all": "N,a,b,c,d/A,100,200,150,300/B,60,120,90,180/C,40,80,60,120",
    "a name with the word": "N,a/A,1/B,2/Total Energy,3",
    "a name with a number": "N,a/Screw (2),2/Nut,1/Bolt,1",
    "a rating": "N,R,a/A,Good,1/B,Poor,2/C,Average,3",
    "a starred favourite": "S,N,a/,A,1/,B,2/*,C,3",
    "a name written once": "N,L,a/A,x,8/,y,12/,z,20/B,x,5/,y,5",
    "a bin of its own": "N,L,a/A,Bin 1,100/B,Bin 1,100/,Bin 2,200",
    "undated orders": "N,a,D/A,100,/A,100,May/C,200,/C,100,May",
    "one blank cell": "N,D,a/A,Jan,20/A,Feb,20/A,,40",
}
# fmt: on


@pytest.mark.parametrize("kind", SUMS)
def test_sums_are_left_out(tmp_path, kind):
    text, rows = SUMS[kind]
    table = totalled(table_of(tmp_path, text))
    assert table.left_out == dict.fromkeys(rows, "left out as totals")
    assert len(table.warnings) == (kind == "above, with a blank")


@pytest.mark.parametrize("kind", NO_SUMS)
def test_real_rows_stay(tmp_path, kind):
    table = totalled(table_of(tmp_path, NO_SUMS[kind]))
    assert (table.left_out, table.warnings) == ({}, [])


@pytest.mark.parametrize(
    "text",
    [
        "P,N,a,b/Oil,Total,5,1/Oil,B,5,1",
        "P,N,a,b/Oil,A,5,2/Oil,B,3,4/Oil,Total,8,2.5",
        "P,N,a/Jan,A,1/Jan,B,2/Jan,Total,3/Feb,A,1/Feb,B,2/Feb,Total,9/Mar,A,1/Mar,B,2/Mar,Total,7",
    ],
)
def test_a_supplier_called_total_stays_with_one_warning(tmp_path, text):
    table = totalled(table_of(tmp_path, text), labels=[0])
    assert (table.left_out, [each.text.code for each in table.warnings]) == ({}, ["total-read-as-name"])


def test_a_star_among_names_is_no_total(tmp_path):
    table = table_of(tmp_path, "P,N,Why,a/Oil,A,Fire,1/*,A,,1")
    assert totalled(table, labels=[0]).left_out == {}


def test_a_known_name_is_no_sum(tmp_path):
    table = table_of(tmp_path, "N,a,b,c,d/Kit,9,12,20,10/A,1,5,9,7/B,8,7,11,3")
    assert totalled(table, real={"kit"}).left_out == {}


def test_a_sum_or_a_heading_above_hands_its_name_down(tmp_path):
    table = totalled(table_of(tmp_path, "N,M,a/A (2),,3/,Jan,1/,Feb,2/B,,/,Jan,4/,Feb,9"))
    table = without_group_headings(table, [0], [1, 2])
    assert table.column(0) == ["A", "", "B", ""]
    assert is_written_once(table, 0, [1])


@pytest.mark.parametrize("seed", range(30))
def test_a_random_tree_gives_its_leaves(tmp_path, seed):
    rng = random.Random(seed)
    is_above, form = rng.random() < 0.5, rng.choice(["{}", "{} total", "Total {}"])

    def tree(name, depth):
        if not depth:
            amounts = [rng.randint(10, 900) for _ in range(8)]
            return [[f"leaf{name}", *amounts]], amounts
        parts = [tree(f"{name}.{n}", depth - 1) for n in range(rng.randint(1 + (name == "g"), 4))]
        total = [sum(column) for column in zip(*(amounts for _, amounts in parts), strict=True)]
        rows, own = [row for rows, _ in parts for row in rows], [[form.format(name), *total]]
        return own + rows if is_above else rows + own, total

    rows, _ = tree("g", rng.randint(1, 4))
    table = table_of(tmp_path, "/".join(",".join(map(str, row)) for row in [["N", *"abcdefgh"], *rows]))
    assert totalled(table).column(0) == [row[0] for row in rows if row[0].startswith("leaf")]


def test_every_row_below_the_header_is_used_or_left_out_with_a_reason(tmp_path):
    top = "Stock list,,,Page {}/N,Bin,Site,qty/---,---,---,---"
    text = f"{top.format(1)}/A,1,x,5/# recounted/B,1,y,6/Page 1 of 2/{top.format(2)}/C,1,x,7//As of March"
    table = read_table(
        saved(tmp_path, text.replace("/", "\n")), ReadOptions(where="Site=x"), lambda row: 2 * ("N" in row)
    )
    assert table.numbers == [4, 11] and all(map(is_numeric, table.column(3)))
    assert table.left_out == {
        **dict.fromkeys([3, 7, 8, 9, 10], "left out as headers or ruled lines"),
        **dict.fromkeys([5, 13], "left out as remarks"),
        6: "left out by where",
    }


def test_a_row_that_is_worded_like_the_title_stays(tmp_path):
    table = read_table(
        saved(tmp_path, "Pump 2027\nN,Bin,Site,qty\nPump,,,5\n"), recognise=lambda row: 2 * ("N" in row)
    )
    assert table.numbers == [3]
