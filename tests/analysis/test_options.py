"""What `whatif` says of bad years, of costs beyond the case, and of options side by side."""

import json
from datetime import date

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.cli import main
from sourceplan.data.edits.options import parse_options
from support.cases import plan_of
from support.chains import source

QUICK = {"method": "search", "replications": 1, "refine_samples": 128, "validation": 128, "jobs": 1}
CERTAIN = sp.Case(
    suppliers=[source("Drum", "Gulf", 10), source("Drum", "North", 12)],
    products=[sp.Product(product="Drum", demand=100, penalty=50)],
    start=date(2027, 1, 1),
)
PLAN = plan_of(CERTAIN, [1, 0], [0, 0])
OFFER = sp.Commitment(component="Drum", supplier="Gulf", offer="A", volume=1200, price_factor=0.9)


def test_options_are_set_against_their_costs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sp.write_case(CERTAIN, "case")
    options = [
        "Switch: */North:unit_cost=8; running_cost=50; one_off_cost=1,500",
        "Sign: */Gulf:offer=A; A:price_factor=90%; running_cost=130",
        # It is closed for half of the year, and with no stock to bridge that, its orders go to Gulf.
        "Late: */North:unit_cost=8; */North:available_from=2027-07-01; */*:max_stock=0",
    ]
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in QUICK.items()]
    with pytest.raises(SystemExit, match="0"):
        main(
            [
                "whatif",
                "case",
                "--set",
                "Drum:demand*=2",
                *(f"--option={o}" for o in options),
                *flags,
                "--out=o",
            ]
        )
    switch, sign, late = json.loads((tmp_path / "o/whatif.json").read_text())["options"]
    assert (switch["gain"], switch["payback_months"]) == pytest.approx((350, 1500 / 350))
    assert switch["net_bad_year_change"] == pytest.approx(-12 * 400)
    assert (sign["gain"], late["gain"]) == pytest.approx((70, 200))
    assert (
        sp.read_plan("o/plan-option-2.csv", CERTAIN.replace(commitments=[OFFER])).allocations[0].offer == "A"
    )
    printed = capsys.readouterr().out
    assert "Switch gains 350 a month, which repays its one-off cost in 5 months." in printed
    assert "Switch cuts the worst year in twenty most: by 4,200," in printed


def test_a_change_that_costs_more_than_it_saves_never_pays_back():
    changes = ["*/Gulf:unit_cost=9", "running_cost=130", "one-off cost=10"]
    best = sp.whatif(CERTAIN, changes, plan=PLAN, **QUICK).reoptimized
    assert (best.gain, best.payback_months) == (pytest.approx(-30), None)


@pytest.mark.parametrize(
    ("change", "added"), [({"changes": "A:offer=none"}, 100), ({"without": "Gulf"}, 300)]
)
def test_a_signed_offer_can_be_taken_away(change, added):
    plan = sp.Plan(allocations=[PLAN.allocations[0].replace(offer="A"), PLAN.allocations[1]])
    case = CERTAIN.replace(commitments=[OFFER.replace(shortfall_fee=3)])
    found = sp.whatif(case, **change, plan=plan, **QUICK)
    assert (found.kept.cost_change, found.reoptimized.cost_change) == pytest.approx((added, added))


def test_the_worst_year_in_twenty_and_its_error_are_those_of_normal_prices():
    # A month's 100 drums cost 1,000 with a deviation of 10, and are charged at the forecast otherwise.
    case = CERTAIN.replace(suppliers=[source("Drum", "Gulf", 10, price_cv=0.01)])
    count, deviation = 20_000, 10 * np.sqrt(12)
    found = sp.whatif(case, "*/*:price_cv=0", plan=plan_of(case, [1], [0]), **QUICK | {"validation": count})
    # Beyond z = 1.645, a normal's mean is 2.063, and (Z - z)+ / 0.05 has a deviation of 2.466.
    error = 2.466 * deviation / np.sqrt(count)
    assert found.kept.bad_year == pytest.approx(12_000)
    assert found.kept.bad_year_change == pytest.approx(-2.063 * deviation, abs=4 * error)
    assert found.kept.bad_year_change_high - found.kept.bad_year_change == pytest.approx(
        1.96 * error, rel=0.1
    )


@pytest.mark.slow
def test_reoptimising_builds_ahead_of_a_season_that_the_base_plan_never_had():
    storm = sp.Hazard(component="Drum", supplier="Gulf", category="storm", per_year=0.5, mean_days=30)
    case = CERTAIN.replace(
        suppliers=[source("Drum", "Gulf", 10, capacity_mean=200, holding_rate=1)], hazards=[storm]
    )
    found = sp.whatif(case, "*/Gulf:season=Sep", **QUICK | {"refine_samples": 1024, "validation": 4096})
    ahead = found.reoptimized.allocations[0].ahead
    assert not found.base.plan.has_levers
    assert ahead[7] > 10 + ahead[2]
    assert found.reoptimized.cost < found.kept.cost


def test_a_season_may_hold_semicolons_and_a_name_may_come_twice():
    options = parse_options(["A: Gulf:season=8;9;10; running_cost=1;", "A:demand*=2"])
    assert options == {"A": ["Gulf:season=8;9;10", "running_cost=1", "demand*=2"]}


def test_bad_options_are_refused():
    with pytest.raises(sp.InputError, match="write a name, a colon"):
        parse_options(["demand=3"])
    with pytest.raises(sp.InputError, match=r"running_cost=much.* is not a number"):
        sp.whatif(CERTAIN, options={"A": "running_cost=much"})
    with pytest.raises(sp.InputError, match="a cost belongs to one option"):
        sp.whatif(CERTAIN, "running_cost=1", options={"A": "Drum:demand=2"})
