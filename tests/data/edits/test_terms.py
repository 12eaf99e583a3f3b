"""Changes to offers, seasons, storage and priorities."""

from datetime import date

import pytest

import sourceplan as sp
from support.chains import pumps

CASE = pumps(
    start=date(2027, 1, 1),
    hazards=[sp.Hazard(component="Copper", supplier="Far", category="storm", per_year=1, mean_days=9)],
    commitments=[
        sp.Commitment(component="Copper", supplier=supplier, offer=name, volume=volume)
        for supplier, name, volume in (("Far", "A", 600), ("Far", "B", 400), ("Near", "A", 100))
    ],
)


@pytest.mark.parametrize(
    ("changes", "offers"),
    [
        (["b:volume=1"], "Far A 600, Far B 1, Near A 100"),
        (["A:volume*=2"], "Far A 1200, Far B 400, Near A 200"),
        (["Copper/Near/A:volume=1"], "Far A 600, Far B 400, Near A 1"),
        (["Copper/Far:rebate_from*=50%"], "Far A 300, Far B 200, Near A 100"),
        (["A:offer=none"], "Far B 400"),
        (["*/*:offer=none"], ""),
        (["*/Far:offer=none", "Bolt/Near:offer=New", "New:volume=7"], "Near A 100, Near New 7"),
    ],
)
def test_offers_are_changed_added_and_removed(changes, offers):
    found = sp.apply_edits(CASE, changes).commitments
    assert ", ".join(f"{each.supplier} {each.offer} {each.threshold:g}" for each in found) == offers


def test_each_term_can_be_set():
    changes = (
        "B:required=yes; B:rebate=3%; B:rebate_on=Excess; B:shortfall_fee=2; */Far:season=8,9,10; "
        "Small:demand_level_cv=10%; Large:priority=1; Copper/*:storage=90; Copper/Far:overflow_cost=2; "
        "Copper/Near:available_from=1 Jul 2027"
    )
    case = sp.apply_edits(CASE, changes.split("; "))
    assert case.commitments[1] == CASE.commitments[1].replace(
        required=True, rebate=0.03, rebate_on="excess", shortfall_fee=2
    )
    assert case.hazards[0].season == "Aug-Oct"
    assert (case.products[0].demand_level_cv, case.products[1].priority) == (0.1, 1)
    assert (case.suppliers[1].storage, case.suppliers[1].overflow_cost) == (90, 2)
    assert case.calendar == (sp.CalendarRow(component="Copper", supplier="Near", to=date(2027, 6, 30)),)
    blanked = sp.apply_edits(case, ["*/Far:season=any", "*:priority=none", "Copper/*:overflow_cost=none"])
    assert (blanked.hazards, blanked.products[1].priority) == (CASE.hazards, None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("C:volume=1", "'C:volume=1'.* names no offer"),
        ("Bolt/Near:volume=1", "names a source with no offer"),
        ("Copper/Far:offer=B", "listed twice"),
        ("B:rebate=3", "'B:rebate=3'"),
        ("*/Far:season=Augtober", "not a month"),
        ("*/Far:available_from=soon", "'soon' is not a date"),
    ],
)
def test_a_bad_change_is_refused(change, message):
    with pytest.raises(sp.InputError, match=message):
        sp.apply_edits(CASE, change)
