import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sourceplan.data.edits.apply import apply_edits, removal
from sourceplan.data.edits.selection import target_of
from sourceplan.data.edits.syntax import CELLS, parse_edit
from sourceplan.data.errors import InputError
from sourceplan.data.names import key_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.schema import CaseSettings, Discount, Hazard, Supplier
from support.cases import hazard, supplier

ACME = supplier("Frame", "Acme", 100, 10, mtbf_months=6, mttr_days=4, yield_=0.9)
CASE = Case(
    demand=50,
    product_penalty=900,
    suppliers=(ACME, supplier("Frame", "Bolt", 80, 12), supplier("Motor", "Acme", 60, 30)),
    hazards=(hazard(ACME, 0.5, 20),),
)


def named(*names):
    return Case(demand=1, product_penalty=9, suppliers=[supplier(c, s, 1, 1) for c, s in names])


def column(case, name):
    return [getattr(row, name) for row in case.suppliers]


@pytest.mark.parametrize(
    ("texts", "name", "expected"),
    [
        (["Frame/Bolt:unit_cost=7"], "unit_cost", [10, 7, 30]),
        ([" frame / BOLT : Unit Cost = 7 "], "unit_cost", [10, 7, 30]),
        (["*/Acme:unit_cost*=0.5"], "unit_cost", [5, 12, 15]),
        (["Frame/*:capacity_mean*=150%"], "capacity_mean", [150, 120, 60]),
        (["*/*:unit_cost=4", "Motor/*:unit_cost*=2"], "unit_cost", [4, 4, 8]),
        (["*/Bolt:yield=97%"], "yield_", [0.9, 0.97, 1]),
        (["*/*:scrap_rate*=0.5"], "yield_", [0.95, 1, 1]),
        (["*/Bolt:scrap_rate=2%"], "yield_", [0.9, 0.98, 1]),
        (["*/*:mtbf_months*=2"], "mtbf_months", [12, None, None]),
        (["*/*:mttr_days=1"], "mttr_days", [1, 0, 0]),
        (["Frame/Acme:mtbf_months=never"], "mttr_days", [0, 0, 0]),
        (["*/Bolt:mtbf_months=3", "*/Bolt:mttr_days=2"], "mttr_days", [4, 2, 0]),
        (["Motor/*:unit=kg: net=dry"], "unit", ["", "", "kg: net=dry"]),
    ],
)
def test_an_edit_changes_the_cells_that_it_names(texts, name, expected):
    assert column(apply_edits(CASE, texts), name) == expected


def test_a_change_of_nothing_gives_an_equal_case():
    texts = ["*/*:unit_cost*=1", "*/*:scrap_rate*=1", "Frame/Acme:yield=90%", "Final Assembly/*:penalty*=1"]
    assert apply_edits(CASE, texts) == CASE


def test_hazards_change_with_their_supplier():
    assert apply_edits(CASE, ["*/*:per_year*=4"]).hazards == (hazard(ACME, 2, 20),)


def test_the_implied_plant_changes_only_when_named():
    assert len(apply_edits(CASE, ["*/*:capacity_mean*=0.5"]).suppliers) == 3
    assert apply_edits(CASE, ["Final Assembly/*:penalty*=2"]).rows[-1].penalty == 1800


@pytest.mark.parametrize(
    "name", ["<b>x</b>", "=1+1", "$5 [bold]", "a/b", "a:b", "a:unit_cost=3", "a*", '"q"', "O'Neil's", "a/*"]
)
def test_awkward_names_need_no_quotes(name):
    case = named((name, name), (name, "other"))
    assert column(apply_edits(case, [f"{name}/{name}:unit_cost=2"]), "unit_cost") == [2, 1]


def test_true_ambiguity_is_refused_with_quotings_that_work():
    case = named(("a/b", "c"), ("a", "b/c"), ("a", "*"))
    with pytest.raises(InputError, match='"a"/"b/c" or "a/b"/"c"'):
        apply_edits(case, ["a/b/c:unit_cost=2"])
    texts = ['"a/b"/c:unit_cost=2', "a/'b/c':unit_cost=3", 'a/"*":unit_cost=4']
    assert column(apply_edits(case, texts), "unit_cost") == [2, 3, 4]


NAMES = st.text("ab/:=*\"' ", min_size=1, max_size=4).filter(str.strip)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.lists(st.tuples(NAMES, NAMES), min_size=1, max_size=4, unique_by=lambda pair: key_of(*pair)))
def test_any_row_can_be_named_alone(names):
    case = named(*names)
    changed = apply_edits(case, [f"{target_of(case.suppliers[0])}:unit_cost=2"])
    assert column(changed, "unit_cost") == [2] + [1] * (len(names) - 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Frame/Acme", "is not a change"),
        ("Acme:unit_cost=1", "needs two names"),
        ("Frame/Acme:price=1", "Did you mean 'unit_cost'"),
        ("Frame/Acme:yeild=1", "Did you mean 'yield'"),
        ("Frame/Acme:supplier=B", "not a column that can be changed"),
        ("Frame/Acne:yield=1", "Did you mean 'Acme'"),
        ("*/Acne:yield=1", "Did you mean 'Acme'"),
        ("Frames/*:yield=1", "Did you mean 'Frame'"),
        ("*/*:unit_cost=1,000", "is not a number"),
        ("*/*:unit_cost=1e999", "is not a number"),
        ("*/*:unit_cost=", "is not a number"),
        ("*/*:unit_cost=90%", "To scale it"),
        ("*/*:unit_cost*=+10%", "takes no sign"),
        ("*/*:unit*=2", "cannot be scaled"),
        ("*/*:scrap_rate=3", "not from 0 to 1"),
        ("*/Bolt:yield*=1.1", "'Bolt', yield: 1.1 is more than 1"),
        ("Frame/Bolt:mttr_days=3", "mtbf_months: has no value"),
        ("Frame/*:max_share=0.3", "leaves no split"),
        ("*/Bolt:per_year=1", "nothing that has a hazard"),
        ("*/Bolt:discount_unit_cost=1", "nothing that has a discount"),
        ("unit_cost=1", "does not say whose"),
        ("Frame/*:demand=1", "setting of the whole case"),
        ("months=6", "Give it with months"),
        ("demand=0", "demand: 0 is not more than 0"),
        ("max_suppliers*=2", "cannot be scaled"),
        ("max_suppliers=1.5", "not a number of suppliers"),
        ("Frame/Acme:max_suppliers=1", "belongs to a whole component"),
        ("min_suppliers=2", "is 2 for .Motor., but the case lists only 1"),
        ("*/*:capacity_distribution=cauchy", "not known here"),
    ],
)
def test_a_bad_edit_says_what_to_write(text, message):
    with pytest.raises(InputError, match=message):
        apply_edits(CASE, [text])


def test_all_mistakes_come_together():
    with pytest.raises(InputError) as caught:
        apply_edits(CASE, ["nonsense", "X/Y:yield=1", "*/Bolt:unit_cost=-1"])
    assert len(caught.value.problems) == 3


def test_parsing_needs_no_case():
    edit = parse_edit("A/B: x/C:mttr_days*=50%")
    assert (edit.target, edit.column, edit.value, edit.scales) == ("A/B: x/C", "mttr_days", 0.5, True)


def bought(component, name, cost, region, **more):
    return supplier(component, name, 100, cost, region=region, **more)


REGIONAL = Case(
    demand=50,
    product_penalty=900,
    max_suppliers=2,
    suppliers=(
        bought("Frame", "Acme", 10, "Asia; Coast/North", repair_distribution="lognormal", min_share=0.1),
        bought("Frame", "Asia", 12, "Europe"),
        bought("Motor", "Cole", 30, "Asia"),
        bought("Motor", "Dale", 32, "Europe"),
    ),
    hazards=(Hazard(region="Asia", per_year=1, mean_days=9), hazard(ACME, 0.5, 20)),
    discounts=[
        Discount(component="Frame", supplier="Acme", min_order=order, unit_cost=cost)
        for order, cost in ((20, 9), (40, 8))
    ],
)


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        ("asia", [1, 0, 1, 0]),
        ("Coast/North", [1, 0, 0, 0]),
        ("Motor/Asia", [0, 0, 1, 0]),
        ("*/Europe", [0, 1, 0, 1]),
        ("Frame/Asia", [0, 1, 0, 0]),
    ],
)
def test_a_region_names_its_suppliers_unless_a_supplier_has_its_name(target, expected):
    assert column(apply_edits(REGIONAL, f"{target}:fixed_cost=1"), "fixed_cost") == expected


def test_a_misspelt_region_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'Europe'"):
        apply_edits(REGIONAL, "Europa:yield=0.5")


@pytest.mark.parametrize(
    ("target", "expected"), [("Asia", [2, 0.5]), ("Frame/Acme", [1, 1]), ("*/*", [2, 1])]
)
def test_a_regional_hazard_changes_only_for_all_whom_it_strikes(target, expected):
    assert [h.per_year for h in apply_edits(REGIONAL, f"{target}:per_year*=2").hazards] == expected


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("unit_cost*=2", [(20, 18), (40, 16)]),
        ("unit_cost=8.5", [(20, 8.5), (40, 8)]),
        ("discount_unit_cost*=0.5", [(20, 4.5), (40, 4)]),
        ("discount_min_order*=0.5", [(10, 9), (20, 8)]),
        ("discount_unit_cost=none", []),
        ("min_order=5", [(20, 9), (40, 8)]),
    ],
)
def test_discounts_follow_the_price_and_can_be_changed_alone(change, expected):
    tiers = apply_edits(REGIONAL, f"*/Acme:{change}").discounts
    assert [(tier.min_order, tier.unit_cost) for tier in tiers] == expected


def test_settings_change_and_the_implied_plant_follows_them():
    changed = apply_edits(CASE, ["Final Assembly/*:unit_cost=2", "demand*=120%", "product_penalty=500"])
    plant = changed.rows[-1]
    assert (changed.demand, plant.capacity_mean, plant.penalty, plant.unit_cost) == (60, 60, 500, 2)
    assert apply_edits(CASE, "price_model=Market").price_model == "market"


def test_supplier_counts_change_overall_or_for_one_component():
    changed = apply_edits(REGIONAL, ["min_suppliers=1", "Motor/*:max_suppliers=1", "frame/*:min_suppliers=2"])
    assert [changed.supplier_limits(name) for name in ("Frame", "Motor")] == [(2, 2), (1, 1)]
    assert apply_edits(REGIONAL, "max_suppliers=none").max_suppliers is None


def test_text_and_blank_spreads_change():
    changed = apply_edits(REGIONAL, ["*/*:repair_cv*=0.5", "*/Dale:region=Asia; Coast", "*/Cole:region=none"])
    assert column(changed, "repair_cv") == [0.5, None, None, None]
    assert column(changed, "regions")[2:] == [(), ("Asia", "Coast")]


def test_a_region_can_be_taken_out():
    changed = apply_edits(REGIONAL, removal("Asia"))
    assert column(changed, "capacity_mean") == [0, 100, 0, 100]
    assert column(changed, "min_share") == [0, 0, 0, 0]


def test_every_field_of_a_case_can_be_changed_but_for_its_labels_and_horizon():
    kinds = {"suppliers": Supplier, "hazards": Hazard, "discounts": Discount, "settings": CaseSettings}
    fields = {(table, name) for table, kind in kinds.items() for name in kind.model_fields}
    fixed = {name for _, name in fields - {(cell.table, cell.name) for cell in CELLS.values()}}
    assert fixed - {"rules", "warm_up", "levers", "period", "start", "horizon", "today"} == {
        "component",
        "supplier",
        "stage",
        "region",
        "category",
        "name",
        "currency",
        "months",
    }
