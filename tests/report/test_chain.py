from sourceplan.data.files.case import LoadedCase, example
from sourceplan.data.tables.options import AUTOMATIC
from sourceplan.report.case import CheckedCase
from sourceplan.scenarios.capacity.effective import mean_capacities
from tests.support.chains import pumps


def checked(case):
    return CheckedCase(LoadedCase(case, (), (), AUTOMATIC), mean_capacities(case).tolist(), ())


def test_check_shows_the_chain():
    found = checked(pumps())
    figures = ("item", "mean_use", "value", "longest_lead_days", "chain_lead_days", "spare_capacity")
    assert [tuple(map(item.get, figures)) for item in found.to_dict()["items"]] == [
        ("Small", 20, 22, 0, 65, None),
        ("Large", 5, 61, 0, 65, 4),
        ("Motor", 30, 20, 20, 65, 30),
        ("Bolt", 140, 0.5, 0, 0, None),
        ("Copper", 90, 4, 45, 45, 190),
    ]
    text = " ".join(part for part in found.summary() if isinstance(part, str))
    assert "to their parents: Kit." in text
    assert text.endswith("the replenishment rules, after a warm-up of 9 months.")


def test_a_shared_line_is_spare_only_once():
    rows = [r.replace(line="A", capacity_mean=60) if r.supplier == "Works" else r for r in pumps().suppliers]
    items = checked(pumps(suppliers=rows)).to_dict()["items"]
    assert [item["spare_capacity"] for item in items[1:3]] == [60 - 30 - 5] * 2


def test_check_shows_each_items_limit_on_stock():
    def headings(found):
        return [column.heading for part in found.summary() for column in getattr(part, "columns", ())]

    rows = [
        row.replace(max_stock=limit)
        for row, limit in zip(pumps().suppliers, (70, 30, None, 0, None), strict=True)
    ]
    found = checked(pumps(suppliers=rows))
    limits = {item["item"]: item["max_stock"] for item in found.to_dict()["items"]}
    assert limits == {"Copper": 100, "Motor": 0, "Bolt": None, "Small": None, "Large": None}
    assert "Max stock" in headings(found)
    assert "Max stock" not in headings(checked(pumps()))


def test_check_shows_fast_lanes_the_calendar_and_the_start():
    parts = list(checked(example("purifiers")).summary())
    rows = [tuple(row) for part in parts for row in getattr(part, "rows", ())]
    # By air a motor lands at 17 x 1.03 + 6.5 = 24.01, and by sea at 18.41. From April they are 28.26 and 22.66.
    assert ("EC motor", "Jinhai Motor", "Sea 75 days", "Air 21 days", "30.4%") in rows
    assert (
        "EC motor / Jinhai Motor",
        "2027-04-01",
        "",
        "duty 28%, fast lane's premium 24.7%",
        "New price",
    ) in rows
    assert parts[-2] == "Orders are placed each month, from 2027-01-01. Levers: expedite, cap, wait, ahead."
