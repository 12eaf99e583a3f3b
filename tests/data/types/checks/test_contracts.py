"""Regions, discounts, distributions, prices and the rules on choosing suppliers."""

import itertools
import random

import numpy as np
import pytest
from scipy import stats

from sourceplan.data.errors import InputError, InputWarning
from sourceplan.data.files.case import example, read_case
from sourceplan.data.files.case_writing import write_case
from sourceplan.data.files.scenarios import read_scenarios, write_scenarios
from sourceplan.data.types import distributions
from sourceplan.data.types.case import Case
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.report.case import term_tables
from support.tables import saved, workbook_bytes

SUPPLIERS = """component,supplier,capacity_mean,unit_cost,region
Frame,Acme,80,10,Delta; Coast
,Bolt,80,11,delta
,Crane,80,12,
Motor,Dyno,200,30,"Hills, Coast"
"""
TIERS = "component,supplier,min_order,unit_cost\n"
REGIONAL = "component,supplier,region,category,per_year,mean_days\n"


def folder_case(folder, suppliers=SUPPLIERS, toml="", **tables):
    saved(folder, f"demand = 100\nproduct_penalty = 500\n{toml}", "case.toml")
    for name, content in {"suppliers": suppliers, **tables}.items():
        saved(folder, content, f"{name}.csv")
    return read_case(folder)


def one_supplier(**cells):
    return f"component,supplier,capacity_mean,unit_cost,{','.join(cells)}\nA,S,200,8,{','.join(cells.values())}\n"


def stage(*rows, **settings):
    suppliers = [
        {"component": "A", "supplier": f"S{n}", "capacity_mean": 100, "unit_cost": 1, **row}
        for n, row in enumerate(rows)
    ]
    return Case(demand=100, product_penalty=9, suppliers=suppliers, **settings)


def struck(case):
    return [[row.supplier for row in case.suppliers if hazard.strikes(row)] for hazard in case.hazards]


def test_a_regional_hazard_needs_no_component_or_supplier_column(tmp_path):
    case = folder_case(tmp_path, hazards="Region,Frequency,Duration (weeks),Capacity lost\nCOAST,0.5,2,60%\n")
    assert struck(case) == [["Acme", "Dyno"]]
    assert (case.hazards[0].mean_days, case.hazards[0].severity, case.warnings) == (14, 0.6, ())


def test_a_regional_row_inherits_no_component_and_is_no_totals_row(tmp_path):
    rows = "Frame,Crane,,Fire,1,2\n,,Delta,Total blackout,1,2\nN/A,-,Hills,Snow,1,2\nTotal,,,,3,6\n"
    assert struck(folder_case(tmp_path, hazards=REGIONAL + rows)) == [["Crane"], ["Acme", "Bolt"], ["Dyno"]]


def test_a_price_list_may_name_each_supplier_once(tmp_path):
    tiers = "Part,Vendor,From quantity per year,Price\nTotal station,Acme,600,9\n,,900,8.5\nTotal station,,960,8\n"
    case = folder_case(tmp_path, SUPPLIERS.replace("Frame", "Total station"), discounts=tiers)
    assert [(d.supplier, d.min_order, d.unit_cost) for d in case.discounts] == [
        ("Acme", 50, 9),
        ("Acme", 75, 8.5),
        ("Acme", 80, 8),
    ]


@pytest.mark.parametrize(
    ("heading", "cell", "field", "value"),
    [
        ("Annual fixed cost (EUR)", "1200", "fixed_cost", 100),
        ("Fixed cost per unit", "3", "fixed_cost", 0),
        ("MOQ", "20", "min_order", 20),
        ("Min order per week", "7", "min_order", 30),
        ("Price SD", "2", "price_cv", 0.25),
        ("Price volatility (%)", "12", "price_cv", 0.12),
        ("Distribution", "Log-Normal", "capacity_distribution", "lognormal"),
        ("Repair distribution", "Constant", "repair_distribution", "fixed"),
        ("Regions", "a | B;A", "regions", ("A", "B")),
    ],
)
def test_a_heading_gives_its_term(tmp_path, heading, cell, field, value):
    assert getattr(folder_case(tmp_path, one_supplier(**{heading: cell})).suppliers[0], field) == value


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"hazards": REGIONAL + ",,Detla,,1,2"}, "row 2, region: no supplier .* Did you mean 'delta'"),
        ({"hazards": REGIONAL + ",,Delta; Hills,,1,2"}, "Name one region in a row"),
        ({"hazards": REGIONAL + "Frame,Acme,Delta,,1,2"}, "Give the region alone"),
        ({"hazards": REGIONAL + "Frame,,,,1,2"}, "row 2, supplier: has no value"),
        ({"hazards": REGIONAL + ",,Delta,,1,2\n,,DELTA,,1,2"}, "listed twice"),
        ({"hazards": "region,per_year,mean_days,severity\nDelta,1,2,3"}, "severity: 3 is more than 1"),
        ({"hazards": "region,per_year,mean_days,duration_cv\nDelta,1,2,3"}, "distribution to lognormal"),
        ({"discounts": TIERS + "Frame,Acme,50,10.5"}, "row 2, unit_cost: 10.5 is more than the 10 in the supp"),
        ({"discounts": TIERS + "Frame,Acme,70,9.5\n,,50,9"}, "row 2, unit_cost: .* other is in row 3"),
        ({"discounts": TIERS + "Frame,Acme,50,9\n,,50,8"}, "row 3, min_order: 50 is listed twice"),
        ({"discounts": TIERS + "Frame,Dyno,50,9"}, "lists it under 'Motor'"),
        ({"discounts": TIERS + "Frame,Acme,50,$9", "suppliers": SUPPLIERS.replace(",10,", ",€10,")}, "worth of"),
        ({"suppliers": one_supplier(cv="0.41", distribution="triangular")}, "below 0. Write from 0 to 0.408"),
        ({"suppliers": one_supplier(cv="0.4", distribution="normal")}, "would raise its mean"),
        ({"suppliers": one_supplier(distribution="weibull")}, "Write normal, gamma, lognormal or triangular"),
        ({"suppliers": one_supplier(distribution="Gaussian", cv="x", region="Delta")}, "not a number"),
        ({"suppliers": one_supplier(distribution="Gaussian", quantity="0")}, "not more than 0"),
        ({"suppliers": one_supplier(repair_distribution="fixed", repair_cv="0.5")}, "always has 0"),
        ({"suppliers": one_supplier(failure_shape="2")}, "set failure_distribution to weibull"),
        ({"suppliers": one_supplier(**{"price_cv ($)": "2"})}, "a unit that price_cv cannot have"),
        ({"suppliers": one_supplier(failure_dist="weibull"), "toml": 'failure_model = "ageing"'}, "ageing"),
        ({"toml": "min_suppliers = 2"}, "case.toml, row 3, min_suppliers: is 2 for 'Motor', but .* only 1"),
        ({"toml": "max_suppliers = 1\n[min_suppliers]\nFrame = 2"}, "more than max_suppliers, 1"),
        ({"toml": "max_suppliers = 0", "suppliers": one_supplier(cv="0")}, "Write 1 or more"),
        ({"toml": "max_suppliers = 1.5"}, "1.5 is not a number of suppliers"),
        ({"toml": "[max_suppliers]\nFrames = 2"}, "Did you mean 'Frame'"),
        ({"toml": "[max_suppliers]\nFrame = 2\nmonths = 3"}, "Move it above"),
        ({"toml": "[max_suppliers]\n'Final Assembly' = 1"}, "no plant rows"),
        ({"toml": "max_suppliers = 2\n[max_suppliers]\nFrame = 1"}, "default = 2"),
        ({"toml": 'price_model = "shared"'}, "'independent' or 'market'"),
    ],
)  # fmt: skip
def test_one_mistake_gives_one_problem(tmp_path, parts, message):
    with pytest.raises(InputError, match=message) as caught:
        folder_case(tmp_path, **parts)
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    ("parts", "code", "named"),
    [
        ({"discounts": TIERS + "Frame,Acme,50,0.05"}, "reduction-as-price", "0.05"),
        ({"discounts": TIERS + "Frame,Acme,0,9"}, "discount-from-zero", "the 10"),
        ({"discounts": TIERS + "Frame,Acme,600,9"}, "unreachable-discount", ", 100."),
        (
            {"hazards": REGIONAL + ",,Hills,,12,20\nMotor,Dyno,,,12,15"},
            "always-down",
            "'Dyno' is down for 35 days",
        ),
        ({"discounts": ""}, "empty-table", "no discounts"),
        ({"discount": TIERS}, "unread-table", "discounts.csv"),
        ({"suppliers": one_supplier(min_order="101") + "A,T,200,8,"}, "unreachable-minimum", "101"),
        (
            {"suppliers": SUPPLIERS.replace("; ", "/"), "hazards": REGIONAL + ",,Delta,,1,2"},
            "similar-regions",
            "'Delta'",
        ),
        (
            {"suppliers": SUPPLIERS.replace("delta", "Deltas"), "hazards": REGIONAL + ",,Delta,,1,2"},
            "similar-regions",
            "'Deltas'",
        ),
    ],
)
def test_a_likely_slip_is_one_warning(tmp_path, parts, code, named):
    (found,) = folder_case(tmp_path, **parts).warnings
    assert found.code == code
    assert named in found


def test_the_widest_normal_keeps_its_mean_when_cut_off_at_zero():
    cv = distributions.CAPACITY["normal"].most
    assert stats.norm(1, cv).expect(lb=0) == pytest.approx(1, abs=2e-4)


def test_an_overall_limit_spares_the_plants_and_a_named_one_overrides_it():
    case = example("contracts")
    names = ("compressor", "Copper tube", "Fan", "Final Assembly")
    assert [case.supplier_limits(name) for name in names] == [(2, 3), (0, 3), (0, 2), (0, 2)]
    single = case.replace(min_suppliers=1, max_suppliers={"default": 1, "COMPRESSOR": 2})
    assert [single.supplier_limits(name) for name in names] == [(1, 2), (1, 1), (1, 1), (0, 2)]
    assert case.replace(max_suppliers={"Final Assembly": 1}).supplier_limits("Final Assembly") == (0, 1)
    assert hash(single) == hash(Case.model_validate_json(single.model_dump_json()))


@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
def test_limits_by_component_survive_saving(tmp_path, target):
    case = stage({"component": 'M6: "A" 1.5'}, {}, max_suppliers={"default": 2, 'M6: "A" 1.5': 1}, name="x")
    write_case(case, tmp_path / target)
    assert read_case(tmp_path / target) == case


def test_a_workbook_holds_discounts_and_both_kinds_of_limit(tmp_path):
    rows = [line.split(",")[:4] for line in SUPPLIERS.splitlines()]
    keys = [("Demand", 100), ("Max suppliers", 1), ("Max suppliers: Frame", 2), ("Least share", "10%")]
    tiers = [("Part", "Vendor", "From", "Price"), ("Frame", "Acme", 50, 9)]
    book = saved(tmp_path, workbook_bytes(Suppliers=rows, Settings=keys, Discounts=tiers), "case.xlsx")
    case = read_case(book, product_penalty=500)
    assert (case.supplier_limits("Frame"), case.least_share) == ((0, 2), 0.1)
    assert (case.max_suppliers["default"], case.discounts[0].unit_cost, case.warnings) == (1, 9, ())


RULES = ("min_order", "min_share", "max_share", "min_suppliers", "max_suppliers")


@pytest.mark.parametrize(
    ("rows", "settings", "named"),
    [
        ([{"min_order": 60}] * 2, {"min_suppliers": 2, "max_suppliers": 2}, {"min_order", "min_suppliers"}),
        ([{"min_order": 60, "min_share": 0.1}] * 2, {}, {"min_order", "min_share"}),
        ([{"min_order": 60, "max_share": 0.7}] * 2, {}, {"min_order", "max_share"}),
        ([{"min_order": 101}] * 2, {}, {"min_order"}),
        ([{"max_share": 0.4, "min_order": 5}] * 3, {"max_suppliers": 2}, {"max_share", "max_suppliers"}),
        ([{"min_share": 0.1}] * 3, {"max_suppliers": 2}, {"min_share", "max_suppliers"}),
        ([{}] * 3, {"min_suppliers": 3, "least_share": 0.4}, {"min_suppliers"}),
        ([{"min_share": 0.97}, {}], {"min_suppliers": 2}, {"min_share", "min_suppliers"}),
        ([{"min_order": 60, "min_share": 0.1, "max_share": 0.5}, {}], {}, set(RULES[:3])),
        ([{"min_order": 30, "max_share": 0.3}] * 60, {}, {"min_order", "max_share"}),
        ([{"max_share": 0.001}] * 3000, {"max_suppliers": 999}, {"max_share", "max_suppliers"}),
    ],
)
def test_a_conflict_names_its_rules_and_no_others(rows, settings, named):
    with pytest.raises(InputError) as caught:
        stage(*rows, **settings)
    (problem,) = caught.value.problems
    assert {rule for rule in RULES if rule in str(problem)} == named


def has_a_split(rows, least, most, least_share):
    """By enumeration: each row is left out, used, or used and counted."""
    for roles in itertools.product(range(3), repeat=len(rows)):
        if roles.count(2) < least or len(rows) - roles.count(0) > most:
            continue
        lower = [
            max(row["min_share"], row["min_order"] / 100 * (role > 0), least_share * (role == 2))
            for row, role in zip(rows, roles, strict=True)
        ]
        upper = [row["max_share"] * (role > 0) for row, role in zip(rows, roles, strict=True)]
        if all(map(float.__le__, lower, upper)) and round(sum(lower), 9) <= 1 <= round(sum(upper), 9):
            return True
    return False


def test_a_stage_is_refused_exactly_when_enumeration_finds_no_split():
    rng, verdicts = random.Random(0), []
    for _ in range(1000):
        rows = [
            {
                "min_order": rng.choice([0, 10, 30, 45, 60]),
                "min_share": rng.choice([0.0, 0.0, 0.0, 0.0, 0.02, 0.3]),
                "max_share": rng.choice([0.1, 0.3, 0.45, 0.6, 1.0, 1.0]),
            }
            for _ in range(rng.randint(1, 5))
        ]
        least, most, least_share = rng.choice([0, 1, 2, 3]), rng.randint(2, 5), rng.choice([0.05, 0.2, 0.4])
        try:
            verdicts.append(
                bool(stage(*rows, min_suppliers=least, max_suppliers=most, least_share=least_share))
            )
        except InputError:
            verdicts.append(False)
        assert verdicts[-1] == has_a_split(rows, least, most, least_share), (rows, least, most, least_share)
    assert 200 < sum(verdicts) < 800


def test_a_question_too_hard_to_settle_quickly_is_left_to_the_solver():
    rng = random.Random(0)
    shares = [rng.uniform(0.03, 0.09) for _ in range(60)]
    assert len(stage(*({"min_order": 100 * p, "max_share": p} for p in shares)).suppliers) == 60


@pytest.mark.parametrize("name", ["sample.csv", "sample.npz"])
def test_price_factors_follow_their_rows_through_a_file(tmp_path, name):
    case = stage({"price_cv": 0.1}, {}, months=2)
    capacity, price = np.random.default_rng(0).uniform(0.5, 1.5, (2, 2, 2, 3))
    names = (("A", "S1"), ("A", "S0"))
    write_scenarios(Scenarios(names, capacity, price), tmp_path / name)
    read = read_scenarios(tmp_path / name, case)
    assert np.array_equal(read.price, [price[1], price[0], np.ones((2, 3))])
    assert np.array_equal(read_scenarios(read.to_frame(), case).price, read.price)
    for other, code in ((None, "undrawn-prices"), (price * 50, "odd-price-factor")):
        write_scenarios(Scenarios(names, capacity, other), tmp_path / name)
        with pytest.warns(InputWarning) as caught:
            read_scenarios(tmp_path / name, case)
        assert [warning.message.args[0].code for warning in caught] == [code]
    for wrong in (price[:1], -price):
        with pytest.raises(InputError, match="price factor"):
            Scenarios(names, capacity, wrong)


def test_terms_are_shown_only_where_a_case_has_them():
    assert not list(term_tables(example("e-bike")))
    contracts, counts, regions, spreads = (table for table, _ in term_tables(example("contracts")))
    assert contracts.rows[0] == (
        "Compressor",
        "Delta Scroll",
        "6000",
        "200",
        "",
        "402 from 500; 394 from 750",
    )
    assert counts.rows == [("Compressor", "4", "2", "3")]
    assert regions.rows[0][2] == "Delta Scroll, Estuary Rotary, Delta Air"
    assert spreads.rows[0][2:] == ("repair", "lognormal, repair_cv 1.5")
