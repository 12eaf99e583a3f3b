import io
from datetime import date

import numpy as np
import pandas as pd
import pytest

import sourceplan as sp
from sourceplan.data.types.scenarios import draws_of
from sourceplan.studies.identity import case_digest
from tests.support.chains import pumps

FILES = {
    "suppliers": "component,supplier,unit_cost\nMotor,Far,10\n",
    "products": "product,demand,penalty\nPump,,50\nFan,4,30\n",
    "bom": "parent,component,quantity\nPump,Motor,2\nFan,Motor,\n",
    "forecast": "product,month,demand\nPump,1,10\nPump,2,20\nPump,3,30\n",
}
ONE_PRODUCT = {"products": None, "bom": None, "forecast": None, "demand": 5, "product_penalty": 50}


@pytest.fixture
def read(tmp_path):
    def read(**given):
        for name, text in FILES.items():
            (file := tmp_path / f"{name}.csv").unlink(missing_ok=True)
            if text := given.pop(name, text):
                file.write_text(text, "utf-8")
        return sp.read_case(tmp_path, **given)

    return read


def rich():
    case = pumps(demand_cv=0.2, warm_up=2, hazards=[sp.Hazard(supplier="Near", per_year=1, mean_days=9)])
    return sp.apply_edits(case, "Copper/Far:lead_time_sd_days=5")


def test_a_chain_survives_every_round_trip(tmp_path):
    case = rich()
    for target in ("folder", "book.xlsx"):
        sp.write_case(case, tmp_path / target)
        copy = sp.read_case(tmp_path / target)
        assert (copy, copy.defaults, copy.warnings) == (case, case.defaults, ())
    tables = {name: getattr(case, f"{name}_frame")() for name in ("hazards", "products", "bom", "forecast")}
    copy = sp.case_from_frames(case.to_frame(), **tables, demand_cv=0.2, warm_up=2)
    assert (copy.rows, copy.products, copy.bom, copy.forecast) == (
        case.rows,
        case.products,
        case.bom,
        case.forecast,
    )


def test_headings_and_units_as_planners_write_them(read):
    case = read(
        suppliers="Part;Vendor;Price;Capacity;Lead time (weeks);Lead time SD (days);Flexibility %;Rush surcharge\n"
        "Motor;Far;10;unlimited;6;3,5;25;10%\n;Near;12;50;2 months;;;\n",
        products="SKU,Annual demand,Std dev,Margin,Backorder cost per week\n"
        "Pump,120,2,7,\nFan,48,,,7\nTotal,168,2,7,7\n",
        bom="Assembly,Child,Qty per\nPump,,\n,Motor,2\nFan,Motor,1\nTotal,,3\n",
        forecast=None,
    )
    far, near = case.suppliers
    assert (far.capacity_mean, far.lead_time_days, far.lead_time_sd_days) == (None, 42, 3.5)
    assert (far.flexibility, far.rush_premium, near.lead_time_days, near.flexibility) == (0.25, 0.1, 60, None)
    assert [(p.demand, p.demand_cv, p.lost_margin, p.backorder_cost) for p in case.products] == [
        (10, 0.2, 7, None),
        (4, None, None, 30),
    ]
    assert [(line.parent, line.quantity) for line in case.bom] == [("Pump", 2), ("Fan", 1)]


def test_a_heading_can_be_mapped_in_one_table(read):
    case = read(
        bom="parent,component,Einsatz\nPump,Motor,2\nFan,Motor,3\n", columns={"bom.quantity": "Einsatz"}
    )
    assert [line.quantity for line in case.bom] == [2, 3]


@pytest.mark.parametrize(
    "text",
    [
        "product,month,demand\nPump,3,30\n,1,10\n,2,20\n",
        "product,month,demand\nPump,Jan,30\nPump,November,10\nPump,Dez,20\n",
        "SKU,Date,Forecast\nPump,2028-01-31,30\nPump,2027-11-30,10\nPump,2027-12-31,20\n",
        "product,month,demand\nPump,01.11.2027,10\nPump,01.12.2027,20\nPump,01.01.2028,30\n",
        "product,period,demand\nPump,202711,10\nPump,202712,20\nPump,202801,30\n",
        "product,1,2,3\nPump,10,20,30\n",
        "product,Month 1,Month 2,Month 3\nPump,10,20,30\n",
        "Sales plan\n\nProduct;Nov;Dec;Jan;Total\nPump;10;20;30;60\nTotal;10;20;30;60\n",
        "product,Nov-27,Dec-27,Jan-28\nPump,10,20,30\n",
        "product,2027-11,2027-12,2028-01\nPump,10,20,30\n",
        "month,Pump\nNov 2027,10\nDec 2027,20\nJan 2028,30\n",
    ],
)
def test_forms_of_a_forecast(read, text):
    case = read(forecast=text)
    assert sorted((entry.month, entry.demand) for entry in case.forecast) == [(1, 10), (2, 20), (3, 30)]
    assert (case.months, case.monthly_demand, case.warnings) == (3, 24, ())


@pytest.mark.parametrize(("order", "first"), [([*range(6, 13), *range(1, 6)], 6), (range(12, 0, -1), 1)])
def test_a_whole_year_of_named_months(read, order, first):
    case = read(
        forecast="product,month,demand\n" + "".join(f"Pump,{date(2027, m, 1):%b},{m}\n" for m in order)
    )
    assert [entry.demand for entry in case.forecast if entry.month == 1] == [first]


def test_a_wide_frame_with_dates_for_headings():
    tables = {name: pd.read_csv(io.StringIO(text)) for name, text in FILES.items()}
    months = pd.date_range("2027-12-01", periods=2, freq="MS")
    tables["forecast"] = pd.DataFrame([[7, 9]], pd.Index(["Pump"], name="product"), months)
    assert [(entry.month, entry.demand) for entry in sp.case_from_frames(**tables).forecast] == [
        (1, 7),
        (2, 9),
    ]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"forecast": "product,Jan,Feb\nPump,10,lots\n"},
            "row 2, demand: for month 'Feb', 'lots' is not a number",
        ),
        (
            {"forecast": "product,Jan,Mar\nPump,10,20\n"},
            "row 2, month: 'Pump' has no forecast for month 2 of 3",
        ),
        (
            {"forecast": "product,month,demand\nPump,1,10\nPump,Feb,9\n"},
            "row 3, month: 'Feb' is not written like '1'",
        ),
        (
            {"forecast": "product,month,demand\nPump,2027-W05,10\nPump,3,10\n"},
            "row 3, month [week]: '3' is not written like '2027-W05'",
        ),
        ({"forecast": None}, "products.csv, row 2, demand: 'Pump' has no demand"),
        (
            {"bom": FILES["bom"] + "Motor,Coil,1\nCoil,Motor,1\n"},
            "bom.csv, row 5, component: 'Coil' is a part of",
        ),
        ({"bom": FILES["bom"] + "Fan,Blade,3\n"}, "bom.csv, row 4, component: 'Blade' has no supplier"),
        ({"bom": FILES["bom"].replace("2", "two")}, "bom.csv, row 2, quantity: 'two' is not a number"),
        ({"bom": "a,b\n1,2\n"}, "bom.csv: has none of the columns parent, component"),
        ({"products": "a,b\n1,2\n"}, "products.csv: has none of the columns product"),
        (
            {"suppliers": FILES["suppliers"] + "Paint,Hue,1\n"},
            "suppliers.csv, row 3, component: 'Paint' is no product",
        ),
        ({"suppliers": FILES["suppliers"].replace("10", "ten")}, "row 2, unit_cost: 'ten' is not a number"),
        ({"rules": "newest"}, "rules: 'newest' is not known"),
    ],
)
def test_one_mistake_gives_one_message_with_its_place(read, files, message):
    with pytest.raises(sp.InputError) as raised:
        read(**files)
    (problem,) = raised.value.problems
    assert message in str(problem)


@pytest.mark.parametrize(
    ("given", "code", "named"),
    [
        (
            {"products": FILES["products"].replace("50", "15")},
            "penalty-below-cost",
            "row 2, penalty: 15 is less than the 20 that 'Pump' costs",
        ),
        (
            {"products": FILES["products"].replace(",,", ",99,")},
            "demand-beside-forecast",
            "row 2, demand: 99 ",
        ),
        (
            {"suppliers": "component,supplier,unit_cost,penalty\nMotor,Far,10,3\n"},
            "unused-cells",
            "row 2, penalty: ",
        ),
        (
            {"suppliers": "component,supplier,unit_cost,quantity\nMotor,Far,10,3\n"},
            "unused-cells",
            "quantity: ",
        ),
        ({"suppliers": "component,supplier,unit_cost,yield\nMotor,Far,10,0.9\n"}, "unused-cells", "yield: "),
        (
            {"suppliers": "component,supplier,unit_cost,Output\nMotor,Far,10,9\n"},
            "missing-column",
            "capacity_mean",
        ),
        ({"forecast": "product,Jan,Feb,Mrach\nPump,10,20,30\n"}, "unread-forecast", "'Mrach'"),
        ({"accounting": "published"}, "unused-setting", "accounting: "),
        ({"demand": 7}, "unused-setting", "demand: "),
    ],
)
def test_warnings_under_replenishment(read, given, code, named):
    (warning,) = read(**given).warnings
    assert warning.code == code
    assert named in warning


@pytest.mark.parametrize("cell", ["6 weeks", "4 to 6"])
def test_a_lead_time_changes_nothing_under_the_thesis_and_names_the_flag(read, cell):
    table = "component,supplier,unit_cost,capacity_mean{}\nMotor,Far,10,9{}\n"
    plain = read(suppliers=table.format("", ""), **ONE_PRODUCT)
    case = read(suppliers=table.format(",lead_time_days", f",{cell}"), **ONE_PRODUCT)
    assert (case.monthly_rules, case_digest(case)) == ("thesis", case_digest(plain))
    assert sum("rules='replenishment'" in warning for warning in case.warnings) >= 1


def test_other_tables_of_the_same_names_leave_a_case_of_one_product_as_it_is(read):
    others = {"products": "Name,Colour\nPump,red\n", "bom": "Level,Text\n1,Pump\n"}
    case = read(suppliers="component,supplier,unit_cost,capacity\nMotor,Far,10,9\n", **ONE_PRODUCT | others)
    assert (case.monthly_rules, case.products) == ("thesis", ())
    assert [(warning.code, warning.split(":")[0]) for warning in case.warnings] == [
        ("table-set-aside", "products.csv"),
        ("table-set-aside", "bom.csv"),
    ]


def test_warnings_follow_the_rules_of_a_case_made_in_python():
    row = sp.Supplier(component="A", supplier="B", unit_cost=1, capacity_mean=9, lead_time_days=30, line="")
    case = sp.Case(suppliers=[row], demand=5, product_penalty=9)
    (warning,) = case.warnings
    assert (warning.code, warning.split(":")[0]) == ("unused-by-rules", "suppliers, lead_time_days")
    assert case.replace(warnings=(warning, "Mine")).replace(rules="replenishment").warnings == ("Mine",)


@pytest.mark.parametrize("name", ["s.csv", "s.npz", None])
def test_scenarios_keep_their_demand_and_lead_times(tmp_path, name):
    drawn = sp.sample(case := rich(), 3)
    if name:
        sp.write_scenarios(drawn, tmp_path / name)
    read = sp.read_scenarios(
        tmp_path / name if name else drawn.to_frame().sample(frac=1, random_state=0), case
    )
    np.testing.assert_equal(draws_of(read), draws_of(drawn))
    assert (set(draws_of(read)), read.products) == ({"capacity", "lead_time", "demand"}, ("Small", "Large"))


def test_what_a_scenario_table_leaves_out_follows_the_case():
    table = sp.sample(case := rich(), 2).to_frame()
    table = table[table.component != "Small"].assign(lead_time_days=None)
    with pytest.warns(sp.InputWarning, match="'Small'") as caught:
        read = sp.read_scenarios(table, case)
    assert [warning.message.args[0].code for warning in caught] == ["undrawn-demand"]
    assert read.demand[0, :, 0].tolist() == [20, 30, 10, 20, 30]
    assert read.lead_time[:, 0, 0].tolist() == [45, 0, 0, 20, 0, 0]
    with pytest.raises(sp.InputError, match="'Motor' is not a product in the case"):
        sp.read_scenarios(table.assign(component=table.component.where(table.supplier != "", "Motor")), case)
    with pytest.raises(sp.InputError, match="lacks 1 of its values, such as that of Large in month 5"):
        sp.read_scenarios(table[:-1], case)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_a_plan_says_who_is_no_backup(tmp_path, name):
    table = pumps().to_frame()[["component", "supplier"]].assign(share=[1, 0, 1, 1, 1])
    assert "backup" not in sp.read_plan(table, pumps()).to_frame()
    sp.write_plan(sp.read_plan(table.assign(backup=["Yes", "no", None, True, 1]), pumps()), tmp_path / name)
    assert [row.backup for row in sp.read_plan(tmp_path / name, pumps()).allocations] == [
        True,
        False,
        *[True] * 4,
    ]


def test_edits_reach_implied_plants_and_the_hazards_of_a_firm():
    case = sp.apply_edits(rich(), ["Small/*:lead_time_days=10", "*/Near:per_year*=2"])
    assert (case.rows[-1].lead_time_days, len(case.rows), case.hazards[0].per_year) == (10, 6, 2)
    with pytest.raises(sp.InputError, match="names nothing that has a hazard of its own"):
        sp.apply_edits(case, "Copper/Near:per_year*=2")


def test_a_change_to_the_capacity_of_a_line_reaches_all_its_rows():
    case = sp.apply_edits(pumps(), ["*/Works:line=A", "*/Works:capacity_mean=60"])
    case = sp.apply_edits(case, ["Motor/Works:capacity_mean*=1.5", "Motor/Works:unit_cost=9"])
    assert [(row.capacity_mean, row.unit_cost) for row in case.suppliers[3:]] == [(90, 9), (90, 15)]


def test_the_capacity_analysis_leaves_out_what_has_no_limit():
    found = sp.capacity(pumps(), validation=700)
    assert [row.nominal for row in found.suppliers] == [200, 80, 60, 9]
    assert found.warnings == ("Rows with no limit on their capacity are left out: 1 of 5.",)


@pytest.mark.parametrize(("rules", "second"), [("thesis", "Motor"), ("replenishment", "")])
def test_a_hazard_with_no_component(rules, second):
    rows = [("Motor", "Far"), ("Motor", "Near"), ("Motor", "Only"), ("Bolt", "Near"), ("Bolt", "Nuts")]
    suppliers = pd.DataFrame(rows, columns=["component", "supplier"]).assign(capacity=9, price=1)
    hazards = pd.DataFrame(
        {"component": ["Motor", None, None, None, "*"], "supplier": ["Far", "Near", "Only", "Nuts", "Near"]}
    ).assign(per_year=range(1, 6), mean_days=2)
    case = sp.case_from_frames(suppliers, hazards, demand=5, product_penalty=9, rules=rules)
    assert [hazard.component for hazard in case.hazards] == ["Motor", second, "Motor", "", ""]
    (warning,) = case.warnings
    assert warning.code == "hazard-without-component"
    assert "row 1, component: " in warning


def test_a_product_that_is_not_sold_is_left_out_with_its_own_parts(tmp_path):
    tables = {
        "products": "product,demand,penalty\nPump,10,90\nFan,0,50\n",
        "bom": "parent,component\nPump,Motor\nFan,Motor\nFan,Blade\n",
        "suppliers": "component,supplier,unit_cost\nMotor,Near,10\nBlade,Far,2\n",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    case = sp.read_case(tmp_path)
    (unsold,) = (warning for warning in case.warnings if warning.code == "unsold-product")
    assert "row 3, demand: is 0, so 'Fan'" in unsold
    assert [row.component for row in case.rows] == ["Motor", "Pump"]
