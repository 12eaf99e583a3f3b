"""Choosing rows, filling columns and marking percentages, without editing the file."""

import json

import pytest
from typer.testing import CliRunner

import sourceplan as sp
from sourceplan.data.errors import InputError
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.rows.detection import read_table
from support.tables import case_in

QUOTES = """Part,Vendor,Weekly capacity,Price,Status,Plant,Scrap
Pump,Acme,70,4,Blocked,1000,2.5
,Bolt,,5,Open,1000,0.4
Seal,Cole,140,6,open,2000,
Seal,Dale,NULL,7,NULL,3000,1
"""
READABLE = {"default": {"capacity_mean": 900}, "percent": "Scrap"}


def names(case):
    return [f"{row.component} {row.supplier}" for row in case.suppliers]


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("Status=OPEN", ["Pump Bolt", "Seal Cole"]),
        ("status != Blocked", ["Pump Bolt", "Seal Cole", "Seal Dale"]),
        ("Status=", ["Seal Dale"]),
        (["Plant=1000", "Plant=3000", "Status!="], ["Pump Acme", "Pump Bolt"]),
        ("component=Pump", ["Pump Acme", "Pump Bolt"]),
        ({"Plant": [2000, 3000]}, ["Seal Cole", "Seal Dale"]),
    ],
)
def test_where_chooses_rows_and_keeps_a_part_that_is_written_once(tmp_path, where, expected):
    assert names(case_in(tmp_path, QUOTES, where=where, **READABLE)) == expected


def test_a_default_is_in_the_unit_of_the_name_that_it_is_given_under(tmp_path):
    for default, blank in ({"capacity_mean": 900}, 900), ({"Weekly capacity": "7"}, 30):
        case = case_in(
            tmp_path,
            QUOTES,
            default=default | {"yield": "90%", "mttr_hours": 12, "mtbf_months": 9},
            percent="Scrap",
        )
        assert [row.capacity_mean for row in case.suppliers] == [300, blank, 600, blank]
        assert [row.yield_ for row in case.suppliers] == [0.975, 0.996, 0.9, 0.99]
        assert {row.mttr_days for row in case.suppliers} == {0.5}


def test_a_default_has_a_decimal_point_whatever_the_file_has(tmp_path):
    case = case_in(tmp_path, "Part;Vendor;Price\nPump;Acme;4,5", default={"capacity": "1.250"})
    assert (case.suppliers[0].unit_cost, case.suppliers[0].capacity_mean) == (4.5, 1.25)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "State=Open"}, "no table has a column 'State'"),
        ({"where": "Status=Opne"}, "Did you mean 'open'"),
        ({"where": "Price>=4"}, "is no condition"),
        ({"percent": ["Scrap", "Price"]}, "is a percentage"),
        ({"default": {"capacity": 9, "colour": 1}}, "no table has a column 'colour'"),
        ({"default": {"capacity": "many"}}, "'many' is not a number"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        case_in(tmp_path, QUOTES, **READABLE | options)


def test_case_toml_holds_the_options_and_they_spare_regional_hazards(tmp_path):
    (tmp_path / "suppliers.csv").write_text(QUOTES)
    (tmp_path / "hazards.csv").write_text(
        "component,supplier,region,per_year,mean_days\nSeal,Cole,,1,2\n,,EU,1,3\nPump,Bolt,,1,4"
    )
    (tmp_path / "case.toml").write_text(
        'demand = 10\nproduct_penalty = 99\nwhere = ["component=Pump"]\npercent = ["Scrap"]\n'
        '[default]\nsuppliers.capacity_mean = 900\nregion = "EU"'
    )
    case = sp.read_case(tmp_path, where="Status=Open")
    assert names(case) == ["Pump Bolt"]
    assert [(hazard.region, hazard.mean_days) for hazard in case.hazards] == [("EU", 3), ("", 4)]


def test_any_table_takes_the_options_by_heading(tmp_path):
    file = tmp_path / "orders.csv"
    file.write_text("Vendor,Item,Status,Rate\nAcme,Pump,Cancelled,1\n,Seal,Open,2\nBolt,Pump,Open,\n")
    options = ReadOptions(where="Status=Open", default={"Rate": "5%", "Site": "Ulm"}, percent="Rate")
    table = read_table(file, options)
    assert table.rows == [("Acme", "Seal", "Open", "2%", "Ulm"), ("Bolt", "Pump", "Open", "5%", "Ulm")]
    assert table.numbers == [3, 4]


def test_a_flag_may_name_a_column_of_the_plan_alone(tmp_path):
    from sourceplan.cli import app

    case, plan = tmp_path / "quotes.csv", tmp_path / "plan.csv"
    case.write_text("Part,Vendor,Price\nPump,Acme,4\nPump,Bolt,5\n")
    plan.write_text("Version,Part,Vendor,Share\n1,Pump,Acme,100\n2,Pump,Acme,25\n2,Pump,Bolt,75\n")
    words = "--demand 100 --months 1 --product-penalty 50 --default capacity=500 --where Version=2 --percent share"
    ran = CliRunner().invoke(
        app,
        [
            "evaluate",
            str(case),
            "--plan",
            str(plan),
            *words.split(),
            "--json",
            "--validation",
            "100",
            "--jobs",
            "1",
        ],
    )
    assert [row["share"] for row in json.loads(ran.stdout)["plan"][:2]] == [0.25, 0.75]
