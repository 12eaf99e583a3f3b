"""The files for Odoo and SAP, against figures worked out by hand."""

import csv
import io

import openpyxl
import pandas as pd
import pytest

import sourceplan as sp
from sourceplan.cli import main
from sourceplan.report.result.erp import Handover
from sourceplan.report.result.folder import refuse_own_plan

SUPPLIERS = """\
component,supplier,unit_cost,duty_rate,lead_time_days,lot_size,pack_size,valid_from,valid_to,item_code,supplier_code
Motor,Far,10,0.1,45,50,20,2026-07-01,2027-03-31,00042,0071
Motor,Far,11,0.1,45,50,20,2027-04-01,2028-06-30,,
Motor,Near,14,,15,,,,,,=72
Motor,Spare,15,,15,,,,,,0073
Motor,Idle,16,,15,,,,,,0074
Pump,Works,5,,0,,,,,007,
"""
PLAN = """\
component,supplier,share,base_stock,backup,ahead_1,ahead_2,ahead_3
Motor,Far,0.7,30,yes,0,8,40
Motor,Near,0.3,0,yes,,,
Motor,Spare,0,0,yes,,,
Motor,Idle,0,0,no,,,
Pump,Works,1,0,yes,,,
"""
PRICES, RULES = "odoo-product.supplierinfo.csv", "odoo-stock.warehouse.orderpoint.csv"


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype=str)


def scored(case, plan):
    return sp.evaluate(case, plan, validation=2, analyses=False)


def pumps(suppliers=SUPPLIERS, plan=PLAN, **more):
    """A pump holds two motors. 50 are sold in January, 100 in February, and then 150 a month."""
    forecast = pd.DataFrame({"product": "Pump", "month": range(1, 13), "demand": [50, 100, *[150] * 10]})
    settings = {"plant": "0100", "currency": "€", "start": "2027-01-01"} | more
    products, bom = frame("product,penalty\nPump,90"), frame("parent,component,quantity\nPump,Motor,2")
    case = sp.case_from_frames(frame(suppliers), products=products, bom=bom, forecast=forecast, **settings)
    return scored(case, frame(plan))


@pytest.fixture(scope="module")
def result():
    return pumps()


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr("sourceplan.report.result.folder.write_report", lambda *_: None)
    monkeypatch.setattr("sourceplan.analysis.effort.Effort.erp_scenarios", 128)


def lines(result, name, folder, skip=0):
    Handover(result, name.partition("-")[0]).write(folder / name)
    return [",".join(row[skip:]) for row in csv.reader((folder / name).read_text().splitlines())]


def test_odoo_gets_a_line_for_each_price_of_each_vendor(result, tmp_path):
    assert lines(result, PRICES, tmp_path, skip=1) == [
        "product_tmpl_id,partner_id,sequence,min_qty,delay,currency_id,price,date_start,date_end",
        "00042,0071,1,50,45,EUR,10,2026-07-01,2027-03-31",
        "00042,0071,1,50,45,EUR,11,2027-04-01,2028-06-30",
        "00042,=72,2,0,15,EUR,14,,",
        "00042,0073,3,0,15,EUR,15,,",
        "00042,0074,4,0,15,EUR,16,,",
    ]


def test_odoos_minimum_covers_the_lead_time_and_the_stock_of_the_month_of_arrival(result, tmp_path):
    # Far's 45 days use 100 + 200 / 2 motors. By March the stock is 30 + 40. One more month's use is 200.
    assert lines(result, RULES, tmp_path, skip=1)[1:] == ["00042,0100,270,470,20", "007,0100,0,0,0"]


def test_from_today_the_levels_are_those_of_todays_month(tmp_path):
    later = pumps(plan=PLAN.replace("0,8,40", ",,"), horizon="from-today", today="2027-05-01")
    assert lines(later, RULES, tmp_path, skip=1)[1] == f"00042,0100,{30 + 450},{30 + 450 + 300},20"
    assert "May 2027" in Handover(later, "odoo").notes[1]


def test_the_ids_are_distinct_and_outlast_a_new_plan_and_price(result, tmp_path):
    other = pumps(SUPPLIERS.replace("Far,11", "Far,12"), PLAN.replace("0.7", "0").replace("0.3", "1"))
    first, second = ({line.split(",")[0] for line in lines(r, PRICES, tmp_path)[1:]} for r in (result, other))
    assert first == second
    assert len(first) == 5


def test_a_gap_a_yearly_surcharge_and_a_discount_reach_the_price(tmp_path):
    calendar = frame("supplier,from,to,price_factor\nNear,1 Nov,30 Nov,1.5")
    discounts = frame("component,supplier,min_order,unit_cost\nMotor,Near,20,12\nMotor,Near,500,9")
    found = pumps(SUPPLIERS.replace("2027-04-01", "2027-05-01"), calendar=calendar, discounts=discounts)
    assert lines(found, PRICES, tmp_path, skip=7)[1:6] == [
        "10,2026-07-01,2027-03-31",
        "11,2027-05-01,2028-06-30",
        "12,,2027-10-31",
        "18,2027-11-01,2027-11-30",
        "12,2027-12-01,",
    ]


def test_sap_gets_quotas_sources_and_stocks(result, tmp_path):
    assert lines(result, "sap-quota-arrangement.csv", tmp_path)[1:] == [
        "00042,0100,0071,2027-01-01,2027-12-31,70,1,50,45",
        "00042,0100,=72,2027-01-01,2027-12-31,30,1,,15",
        "00042,0100,0073,2027-01-01,2027-12-31,0,3,,15",
    ]
    assert lines(result, "sap-source-list.csv", tmp_path, skip=2)[1:4] == [
        "0071,2026-07-01,2027-03-31",
        "0071,2027-04-01,2028-06-30",
        "=72,2027-01-01,2027-12-31",
    ]
    # The mean lead time is 36 days, so the stock is February's.
    assert lines(result, "sap-supply-planning.csv", tmp_path)[1:] == ["00042,0100,38,", "007,0100,0,"]


def test_what_the_case_lacks_or_states_twice_gets_a_warning(result, tmp_path):
    assert not [*Handover(result, "sap").warnings(), *Handover(result, "odoo").warnings()]
    unsure = pumps(SUPPLIERS.replace(",,=72", ",43,"), plant="")
    with pytest.warns(sp.InputWarning) as raised:
        sp.write_folder(unsure, tmp_path, erp="sap")
    two, none, plant = (str(each.message) for each in raised)
    assert "'Motor' ['00042', '43']" in two
    assert "supplier_code for 'Near'," in none
    assert "no plant" in plant
    assert "00042,,Near," in (tmp_path / "sap-source-list.csv").read_text()


def test_two_names_with_one_code_get_a_warning():
    (warning,) = Handover(pumps(SUPPLIERS.replace("0074", "0073")), "odoo").warnings()
    assert "'Spare' ['0073'], 'Idle' ['0073']" in warning


def test_a_plant_that_the_thesis_implies_is_in_no_file(tmp_path):
    suppliers = frame("component,supplier,capacity_mean,unit_cost,quantity\nBolt,A,90,1,4\nBolt,B,90,2,4")
    plan = frame("component,supplier,share,base_stock\nBolt,A,0.5,7\nBolt,B,0.5,5")
    found = scored(sp.case_from_frames(suppliers, demand=10, product_penalty=50), plan)
    assert lines(found, RULES, tmp_path, skip=1)[1:] == ["Bolt,,12,52,0"]
    assert lines(found, PRICES, tmp_path, skip=1)[1:] == ["Bolt,A,1,0,0,,1,,", "Bolt,B,2,0,0,,2,,"]
    assert Handover(found, "odoo").notes[1].rows[2][1] == pytest.approx(-20, abs=0.1)


def test_each_way_to_order_costs_what_a_hand_calculation_gives():
    # Far takes 6 of the 7 that it is asked for. Odoo gives all to Far, though Near has the larger lot.
    suppliers = frame(
        "component,supplier,unit_cost,capacity_mean,lot_size\nValve,Far,10,6,\nValve,Near,40,,1"
    )
    products = frame("product,demand,penalty,fill_target\nValve,10,20,0.95")
    plan = frame("component,supplier,share\nValve,Far,0.7\nValve,Near,0.3")
    found = scored(sp.case_from_frames(suppliers, products=products), plan)
    odoo, sap = ({row[0]: row[1:] for row in Handover(found, s).notes[2].rows} for s in ("odoo", "sap"))
    part = Handover(found, "sap").notes[2].columns[3].show
    assert (part(0.328), part(3.28)) == ("32.8%", "3.3 times")
    # The plan's avoidable cost is 4 x 30. A lost sale costs 20 - 10, so it is cheaper than Near.
    for row, extra, fill, missed in [
        (odoo["No re-routing"], -20, 0.9, "Valve"),
        (odoo["Top vendor only"], -80, 0.6, "Valve"),
        (odoo["No levers"], 0, 1, ""),
        (odoo["These files alone"], -80, 0.6, "Valve"),
        (sap["These files alone"], -20, 0.9, "Valve"),
    ]:
        assert (row[0], row[2], row[3]) == pytest.approx((extra, extra / 120, fill), abs=1e-6)
        assert row[-1] == missed


def test_ranks_by_place_are_a_users_edit_unless_an_earlier_release_wrote_them(result, tmp_path):
    sp.write_folder(result, tmp_path)
    table = pd.read_csv(tmp_path / "erp.csv", dtype=str)
    assert list(table["rank"][:3]) == ["1", "1", "3"]
    table.loc[1, "rank"] = "2"
    table.to_csv(tmp_path / "erp.csv", index=False)
    with pytest.raises(sp.InputError, match="may be your own"):
        refuse_own_plan(tmp_path)
    (tmp_path / "result.json").write_text(result.model_dump_json(exclude={"limits"}), encoding="utf-8")
    refuse_own_plan(tmp_path)


def test_the_workbook_shows_codes_as_text(result, tmp_path):
    sp.write_folder(result, tmp_path, erp="odoo")
    sheet = openpyxl.load_workbook(tmp_path / "odoo-for-excel.xlsx")["product.supplierinfo"]
    assert [(cell.value, cell.data_type) for cell in sheet[4][1:3]] == [("00042", "s"), ("=72", "s")]
    ranks = [row["rank"] for row in csv.DictReader((tmp_path / "erp.csv").read_text().splitlines())]
    assert ranks == ["1", "1", "3", "", "1"]


def test_an_earlier_runs_files_go_but_the_users_own_stay(result, tmp_path):
    sp.write_folder(result, tmp_path, erp="odoo")
    book = openpyxl.load_workbook(edited := tmp_path / "odoo-for-excel.xlsx")
    book["product.supplierinfo"]["D2"] = 9
    book.save(edited)
    with pytest.raises(sp.InputError, match="may be your own"):
        sp.write_folder(result, tmp_path, erp="odoo")
    for _ in range(2):
        sp.write_folder(result, tmp_path, erp="sap")
    assert list(tmp_path.glob("odoo*")) == [edited]
    sp.write_folder(result, tmp_path)
    assert not list(tmp_path.glob("sap*"))


@pytest.mark.parametrize(
    ("flags", "text"), [(["sap"], "Add --out"), (["oracle", "--out", "x"], "odoo or sap")]
)
def test_the_flag_is_refused_before_the_work(flags, text, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["solve", "thesis-2", "--erp", *flags])
    assert text in capsys.readouterr().err
