"""`check --save`, and a firm's exports as they come."""

import json
import random
import shutil
import tomllib
from pathlib import Path

import pytest

import sourceplan as sp
from sourceplan.cli import main
from sourceplan.data.files.case import load_case
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.types.plan import current_plan
from support.tables import saved, workbook_bytes

HEADER = "Part;GEN UID;Price;Scrap;Status\n"
THIS_WEEK = HEADER + "Frame;Acme;1.200;2;Open\nFrame;Corvus;900;4;Blocked\n"
NEXT_WEEK = HEADER + "Frame;Łódź;1.300;5;Open\nFrame;Acme;1.250;1;Open\n"
FLAGS = [
    *("--column", "supplier=GEN UID", "--where", "Status!=Blocked", "--default", "capacity_mean=800"),
    *("--percent", "Scrap", "--decimal", "comma", "--encoding", "cp1250"),
]
SETTINGS = "demand = 100\nproduct_penalty = 9000\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(*arguments, status=0):
        with pytest.raises(SystemExit) as stopped:
            main(list(arguments))
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed.out if "--json" in arguments else printed.err

    return command


def assert_next_week(source):
    rows = [(r.supplier, r.unit_cost, r.yield_, r.capacity_mean) for r in sp.read_case(source).suppliers]
    assert rows == [("Łódź", 1300, 0.95, 800), ("Acme", 1250, 0.99, 800)]


def test_a_folder_reads_next_weeks_export_with_no_flag(run, tmp_path):
    own = "# Ours\r\n" + SETTINGS.replace("\n", "  # agreed\r\n")
    settings = saved(tmp_path, own, "case.toml")
    saved(tmp_path, THIS_WEEK, "export_2027-01-04.csv")
    assert "Add --save" in run("check", ".", *FLAGS)
    assert settings.read_bytes() == own.encode()
    assert "Saved " in run("check", ".", *FLAGS, "--save")
    assert (written := settings.read_bytes()).startswith(own.encode())
    assert "--save" not in run("check", ".", *FLAGS)
    assert "nothing to save" in run("check", ".", *FLAGS, "--save")
    assert settings.read_bytes() == written
    saved(tmp_path, NEXT_WEEK, "export_2027-01-11.csv", "cp1250")
    assert_next_week(tmp_path)


def test_a_file_given_alone_has_a_settings_file_of_its_own(run, tmp_path):
    saved(tmp_path, THIS_WEEK, "Export 04.01.2027.csv")
    run("check", "Export 04.01.2027.csv", "--demand", "100", "--product-penalty", "9000", *FLAGS, "--save")
    assert_next_week(saved(tmp_path, NEXT_WEEK, "Export 11.01.2027.csv", "cp1250"))
    assert "export.case.toml" in run("check", "Export 11.01.2027.csv")
    assert "has no column supplier" in run("check", str(saved(tmp_path, THIS_WEEK, "other.csv")), status=2)


@pytest.mark.parametrize("case", [".", "firm.xlsx"])
def test_a_workbook_keeps_its_sheet_of_settings(run, tmp_path, case):
    sheets = {name: [["Part", "Vendor", "Capacity", "Price"], ["Frame", name, 500, 5]] for name in ("A", "B")}
    saved(tmp_path, workbook_bytes(**sheets, case=[["demand", 70], ["product_penalty", 90]]), "firm.xlsx")
    run("check", case, "--sheet", "B", "--save")
    read = sp.read_case(case)
    assert (read.demand, read.suppliers[0].supplier) == (70, "B")


def test_nothing_is_saved_for_a_case_with_a_mistake_or_a_bundled_one(run, tmp_path):
    saved(tmp_path, THIS_WEEK, "suppliers.csv")
    run("check", ".", *FLAGS[:2], "--save", status=2)
    assert [file.name for file in tmp_path.iterdir()] == ["suppliers.csv"]
    assert "files of your own" in run("check", "e-bike", "--decimal", "point", "--save", status=2)


def test_a_saved_factor_is_added_to_the_items_own(tmp_path):
    settings = saved(tmp_path, SETTINGS + '[units]\nFrame = "1 box = 4 pcs"', "case.toml")
    saved(tmp_path, "Part,Vendor,Capacity,Price\nFrame,Acme,500,5", "suppliers.csv")
    load_case(tmp_path, options=ReadOptions(units={"Frame": "1 pallet = 3 box"})).corrections.save()
    assert tomllib.loads(settings.read_text())["units"] == {"Frame": ["1 box = 4 pcs", "1 pallet = 3 box"]}


OWN_LINES = [
    ["", 'where = "Part!=Seat"', 'Where = [\n  "Part!=Seat",  # sold off\n]'],
    ["", 'decimal = "point"  # a guess', "name = \u201cOurs\u201d"],
    ["", 'columns.suppliers.unit_cost = "Status"', 'columns = { component = "Part" }'],
    [
        "",
        "[defaults]\ncapacity_mean = 5  # small",
        "[default]\nsuppliers.holding_rate = 0.3",
        "[min_suppliers]\nFrame = 1",
    ],
]


@pytest.mark.parametrize("seed", range(12))
def test_saving_gives_the_case_that_the_flags_gave_and_keeps_every_comment(run, tmp_path, seed):
    rng = random.Random(seed)
    own = SETTINGS + "\n".join(map(rng.choice, OWN_LINES))
    settings = saved(tmp_path, own, "case.toml")
    saved(tmp_path, THIS_WEEK + "Seat;Acme;5;0;Open\n", "suppliers.csv")
    flagged = run("check", ".", "--json", *FLAGS, "--column", "suppliers.unit_cost=Price", "--save")
    assert json.loads(run("check", ".", "--json")) == json.loads(flagged)
    assert all(line[line.index("#") :] in settings.read_text() for line in own.split("\n") if "#" in line)


def test_exports_give_the_bundled_purifiers_and_orders_with_the_one_flag_that_is_offered(run):
    shutil.copytree(Path(__file__).parent / "purifier_exports", "firm")
    assert '--column penalty="Selling price"' in run("check", "firm")
    assert all(product.penalty is None for product in sp.read_case("firm").products)
    run("check", "firm", "--column", "penalty=Selling price", "--save")
    loaded, bundled = load_case("firm"), sp.example("purifiers")
    assert [name for name, _ in loaded.unread] == ["sales_history.csv"]
    case = loaded.case
    for table in ("hazards", "products", "bom", "forecast", "stock", "open_orders"):
        assert getattr(case, table) == getattr(bundled, table), table
    # The exports name a unit and a first day, and no days owned in transit. They give safety stock by item.
    unlike = {"unit", "first_priced", "owned_days", "expedite_owned_days", "current_stock"}
    for ours, theirs in zip(case.suppliers, bundled.suppliers, strict=True):
        assert ours.model_dump(exclude=unlike) == theirs.model_dump(exclude=unlike)
    assert [row.current_stock for row in case.suppliers[:2]] == [0.8 * 3590, 0.2 * 3590]
    assert [row.reason for row in case.calendar[:6]] == ["Chinese New Year"] * 4 + ["August shutdown"] * 2
    sp.write_plan(current_plan(case), "plan.csv")
    orders = json.loads(
        run("orders", "firm", "--plan", "plan.csv", "--jobs", "1", "--validation", "2", "--json")
    )
    motors = [line for line in orders["orders"] if (line["component"], line["mode"]) == ("EC motor", "Sea")]
    # Jinhai's info record has an MOQ of 2,000, a rounding value of 200 and 75 days from 1 January.
    assert [(m["quantity"] >= 2000, m["quantity"] % 200, m["arrives"]) for m in motors] == [
        (True, 0, "2027-03-17")
    ]
