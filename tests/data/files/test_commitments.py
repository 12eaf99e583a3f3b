"""Reading and writing the commitments table, and the offers that plans and locks name."""

import pandas as pd
import pytest

import sourceplan as sp
from sourceplan.data.files.plan import read_locks
from sourceplan.report.case import term_tables
from support.cautions import codes, warning_of

CASE = {
    "suppliers": "component,supplier,unit_cost,capacity_mean\nDisp,Gulf,3000,400\n",
    "products": "product,demand,penalty\nBlend,500,5000\n",
    "bom": "parent,component,quantity\nBlend,Disp,1\n",
}
OFFER = "Material,Supplier,Offer,Annual volume,Rebate %\nDisp,Gulf,Year,6000,3\n"


def read(folder, **tables):
    for name, text in (CASE | tables).items():
        (folder / f"{name}.csv").write_text(text)
    return sp.read_case(folder)


def plan_file(folder, offer):
    (path := folder / "signed.csv").write_text(f"component,supplier,share,offer\nDisp,Gulf,1,{offer}\n")
    return path


def test_a_yearly_threshold_among_the_discounts_points_to_the_commitments(tmp_path):
    case = read(tmp_path, discounts="Material,Supplier,Annual volume,Rebate %\nDisp,Gulf,6000,3\n")
    assert "commitments.csv" in warning_of(case, "yearly-discount")
    monthly = read(tmp_path, discounts="Material,Supplier,Volume,Rebate %\nDisp,Gulf,300,3\n")
    assert "yearly-discount" not in codes(monthly)


def test_no_rebate_is_paid_below_its_threshold(tmp_path):
    result = sp.evaluate(
        read(tmp_path, commitments=OFFER), plan_file(tmp_path, "year"), validation=2, analyses=False
    )
    assert (result.rows[0].offer, result.cost.production) == ("Year", pytest.approx(1_200_000))


@pytest.mark.parametrize("name", ["copy", "copy.xlsx"])
def test_a_case_and_a_plan_survive_writing(tmp_path, name):
    text = "Covers,Supplier,Offer,Monthly volume,Take-or-pay,Price factor,Rebate,Rebate from,Rebate on,Required\n"
    case = read(
        tmp_path, commitments=f"{text}Disp,Gulf,2027,400,620,95%,3%,5000,Excess,Y\nDisp,Gulf,Spot,,,,,,,\n"
    )
    terms = {"volume": 4800, "shortfall_fee": 620, "price_factor": 0.95, "rebate": 0.03, "rebate_from": 5000}
    assert case.commitments[0] == sp.Commitment(
        component="Disp", supplier="Gulf", offer="2027", required=True, rebate_on="excess", **terms
    )
    sp.write_case(case, tmp_path / name)
    assert sp.read_case(tmp_path / name).commitments == case.commitments
    plan = sp.read_plan(plan_file(tmp_path, 2027), case)
    sp.write_plan(plan, tmp_path / f"plan-{name}")
    assert sp.read_plan(tmp_path / f"plan-{name}", case).allocations[0].offer == "2027"


def test_frames_give_commitments_and_check_shows_them(tmp_path):
    case = read(tmp_path, commitments=OFFER)
    frames = {name: pd.read_csv(tmp_path / f"{name}.csv") for name in CASE}
    again = sp.case_from_frames(**frames, commitments=case.commitments_frame())
    shown = [row for table, _ in term_tables(again) for row in table.rows]
    assert shown == [("Disp", "Gulf", "Year", "3% back on all units, from 6000")]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Disp,Golf,A,10,", r"commitments.csv, row 2, supplier: .*'Golf'.*'Gulf'"),
        ("Disp,Gulf,A,10,\nDisp,Gulf,a,20,", r"commitments.csv, row 3, offer: 'a' is listed twice"),
        ("Disp,Gulf,A,,620", r"commitments.csv, row 2, volume: has no value"),
        ("Disp,Gulf,Unsigned,,", r"commitments.csv, row 2, offer: is what a plan writes"),
    ],
)
def test_a_mistake_in_an_offer_names_its_cell(tmp_path, rows, message):
    with pytest.raises(sp.InputError, match=message):
        read(tmp_path, commitments=f"component,supplier,offer,volume,shortfall_fee\n{rows}\n")


@pytest.mark.parametrize("reader", [sp.read_plan, read_locks])
def test_signing_an_unknown_offer_names_its_cell(tmp_path, reader):
    with pytest.raises(
        sp.InputError, match=r"signed.csv, row 2, offer: 'Yaer' is no offer of 'Gulf'.*Write 'Year'"
    ):
        reader(plan_file(tmp_path, "Yaer"), read(tmp_path, commitments=OFFER))


def test_terms_that_do_nothing_or_look_like_slips_get_warnings(tmp_path):
    text = "component,supplier,offer,volume,rebate_from,price_factor\nDisp,Gulf,A,10,20,0.05\n"
    case = read(tmp_path, commitments=text)
    assert sorted(codes(case)) == ["odd-price-factor", "unused-cells", "unused-cells"]


def test_the_rules_of_the_thesis_warn_that_they_use_no_offer():
    case = sp.example("thesis-2")
    row = case.suppliers[0]
    case = case.replace(
        commitments=[sp.Commitment(component=row.component, supplier=row.supplier, offer="A")]
    )
    assert warning_of(case, "unused-by-rules").startswith("commitments")
