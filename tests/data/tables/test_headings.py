"""Synonyms, units inside headings, and --column."""

import pytest

from sourceplan.data.errors import InputError
from sourceplan.data.files.case import load_case, read_case
from support.tables import case_in, saved


def one_row(folder, cells, **options):
    """A case of one supplier, with plain columns wherever `cells` leaves a required one out."""
    given = {"component": "A", "supplier": "S", **cells}
    known = " ".join([*cells, *options.get("columns", ())]).lower()
    given |= {} if "capacity" in known else {"capacity_mean": 200}
    given |= {} if "price" in known or "unit_cost" in known else {"unit_cost": 5}
    return case_in(folder, "\t".join(given) + "\n" + "\t".join(map(str, given.values())), **options)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"Capacity (units/week)": 70}, {"capacity_mean": 300}),
        ({"Annual capacity": 2400}, {"capacity_mean": 200}),
        ({"Capacity per quarter": 90}, {"capacity_mean": 30}),
        ({"Capacity ('000 pcs)": 1.5}, {"capacity_mean": 1500}),
        ({"Capacity (hours/month)": 160}, {"capacity_mean": 160}),
        ({"Capacity (W)": 160}, None),
        ({"Price, EUR per 100": 250}, {"unit_cost": 2.5}),
        ({"UnitPrice": 7}, {"unit_cost": 7}),
        ({"MTBF (hours)": 2880, "MTTR (h)": 36}, {"mtbf_months": 4, "mttr_days": 1.5}),
        ({"MTBF [years]": 2, "Repair time, weeks": 2}, {"mtbf_months": 24, "mttr_days": 14}),
        ({"MTTF days": 57, "MTTR days": 3}, {"mtbf_months": 2, "mttr_days": 3}),
        ({"MTTF Hr": 0, "MTTR Hr": 0}, {"mtbf_months": None}),
        ({"Scrap rate": 0.03}, {"yield": 0.97}),
        ({"Defect rate (%)": 2.5}, {"yield": 0.975}),
        ({"Defects (ppm)": 500}, {"yield": 0.9995}),
        ({"Yield %": 97.3}, {"yield": 0.973}),
        ({"Yield %": "97%"}, {"yield": 0.97}),
        ({"Std dev": 30}, {"capacity_cv": 0.15}),
        ({"Weekly capacity": 70, "Capacity std dev (per week)": 7}, {"capacity_cv": 0.1}),
        ({"Std dev %": 12}, {"capacity_cv": 0.12}),
        ({"Holding cost (% p.a.)": 11}, {"holding_rate": 0.11}),
        ({"Holding rate per month": 0.02}, {"holding_rate": 0.24}),
        ({"Qty per product": 4, "UoM": "kg"}, {"quantity": 4, "unit": "kg"}),
    ],
)
def test_a_heading_gives_its_column_and_unit(tmp_path, cells, expected):
    if expected is None:
        with pytest.raises(InputError, match="has no column capacity_mean"):
            one_row(tmp_path, cells)
        return
    case = one_row(tmp_path, cells)
    assert {name: case.suppliers[0].model_dump()[name] for name in expected} == expected
    assert case.warnings == ()


@pytest.mark.parametrize(
    ("cells", "code", "named", "field", "value"),
    [
        ({"MTBF": 6, "mttr_days": 2}, "time-unit-assumed", "in months", "mtbf_months", 6),
        ({"Daily capacity": 10}, "no-days-off-assumed", "every day", "capacity_mean", 300),
        ({"Capacity (pallets)": 10}, "unit-assumed", "'pallets'", "capacity_mean", 10),
        ({"Capacity (rated)": 10}, "unknown-unit", "'rated'", "capacity_mean", 10),
        ({"Yield (%)": 0.97}, "read-as-fractions", "Yield (%)", "yield_", 0.97),
        ({"Scrap %": 0.5}, "read-as-percentages", "as 0.5%", "yield_", 0.995),
        ({"yeild": 0.9}, "similar-column-ignored", "{'yield': 'yeild'}", "yield_", 1),
        ({"Holding cost": 3}, "similar-column-ignored", "holding_rate", "holding_rate", 0.2),
        ({"Penalty per month": 3}, "similar-column-ignored", "{'penalty'", "penalty", None),
        ({"yield": 0.9, "scrap": 0.2}, "rival-columns", "Only 'yield'", "yield_", 0.9),
        ({"yield": "#N/A"}, "unknown-read-as-blank", "'#N/A'", "yield_", 1),
    ],
)
def test_a_doubtful_reading_is_called_out(tmp_path, cells, code, named, field, value):
    case = one_row(tmp_path, cells)
    assert any(warning.code == code and named in warning for warning in case.warnings)
    assert getattr(case.suppliers[0], field) == value


@pytest.mark.parametrize(
    ("cells", "warning", "field"),
    [
        ({"holding_rate": 11}, "1100% a year", "holding_rate"),
        ({"mtbf_months": 1, "mttr_days": 45}, "has no capacity", "mttr_days"),
    ],
)
def test_an_unlikely_value_is_read_as_written_and_called_out(tmp_path, cells, warning, field):
    case = one_row(tmp_path, cells)
    assert warning in " ".join(case.warnings)
    assert getattr(case.suppliers[0], field) == cells[field]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"Price": 5, "Cost": 6}, "could each be unit_cost"),
        ({"Annual price": 5}, "has no column unit_cost"),
        ({"mtbf_months (hours)": 5, "mttr_days": 1}, "two units of time"),
        ({"Capacity (kg)": 5, "Price per ton": 6}, "Give the factor"),
        ({"Price (EUR)": 5, "Penalty": "$6"}, "Give the worth"),
    ],
)
def test_headings_that_contradict_each_other_are_refused(tmp_path, cells, message):
    with pytest.raises(InputError, match=message):
        one_row(tmp_path, cells)


@pytest.mark.parametrize(
    ("columns", "mtbf"),
    [
        ({"mtbf_months": "Up"}, 1440),
        ({"mtbf_hours": "up"}, 2),
        ({"mttf_hours": "Up"}, 2.1),
        ({"mtbf_months": "Gap (days)"}, 3),
    ],
)
def test_a_mapped_column_takes_its_unit_from_the_heading_or_the_name(tmp_path, columns, mtbf):
    case = one_row(tmp_path, {"Up": 1440, "Gap (days)": 90, "mttr_days": 3}, columns=columns)
    assert case.suppliers[0].mtbf_months == pytest.approx(mtbf)


def test_a_mistyped_mapping_is_refused(tmp_path):
    with pytest.raises(InputError) as caught:
        one_row(tmp_path, {"Good": 0.9}, columns={"yield": "Goood", "pnalty": "Good"})
    assert "Did you mean 'Good'?" in str(caught.value)
    assert "Did you mean 'penalty'?" in str(caught.value)


def test_a_generator_list_in_hours_keeps_its_forced_outage_rate(tmp_path):
    content = (
        "UID,Fuel,PMax MW,FOR,MTTF Hr,MTTR Hr,Fuel $/MMBTU,Unit Type\r\n1_CT,Oil,20,0.1,450,50,10.3,CT\r\n"
    )
    path = saved(tmp_path, content + "2_PV,Solar,51.6,0,0,0,0,NA")
    columns = {
        "component": "Fuel",
        "supplier": "UID",
        "capacity_mean": "PMax MW",
        "unit_cost": "Fuel $/MMBTU",
    }
    case = read_case(path, demand=10, product_penalty=99, columns=columns | {"mtbf_months": "MTTF Hr"})
    oil, solar = case.suppliers
    assert oil.mttr_days / (30 * oil.mtbf_months) == pytest.approx(0.1)
    assert (solar.mtbf_months, case.warnings) == (None, ())


def test_case_toml_maps_columns_and_the_reading_is_recorded(tmp_path):
    saved(tmp_path, "Teil;Firma;Kapazität pro Woche;Preis;Ort\nA;S;70;2,5;Ulm\n", "Suppliers.CSV", "cp1252")
    toml = 'demand = 5\nproduct_penalty = 9\n[columns]\ncomponent = "Teil"\nsupplier = "Firma"\n'
    saved(tmp_path, toml, "case.toml", "utf-16")
    (reading,) = load_case(tmp_path).readings
    assert reading.notes == ("Windows-1252", "separated by semicolons", "decimal comma")
    assert reading.ignored == ("Ort",)
    assert reading.columns[2].conversion == "per week to per month (x 4.28571)"


def test_hazards_may_give_a_return_period(tmp_path):
    saved(tmp_path, "component,supplier,capacity,cost\nA,Total,5,1\nA,B,5,1\n", "suppliers.csv")
    hazards = "Part,Vendor,Event,Return period (years),Duration (weeks)\nA,B,Flood,20,3\nA,Total,Flood,20,3\n"
    saved(tmp_path, hazards, "hazards.csv")
    case = read_case(tmp_path, demand=1, product_penalty=9)
    assert [(hazard.per_year, hazard.mean_days) for hazard in case.hazards] == [(0.05, 21)] * 2


def test_part_of_a_known_heading_is_not_that_heading(tmp_path):
    row = one_row(tmp_path, {"Share": 0.4, "Product": 7}).suppliers[0]
    assert (row.min_share, row.quantity) == (0, 1)
    row = one_row(tmp_path, {"Share min (%)": 40, "Units per product (pcs)": 7}).suppliers[0]
    assert (row.min_share, row.quantity) == (0.4, 7)
    with pytest.raises(InputError, match="has no column unit_cost"):
        one_row(tmp_path, {"Price unit": 100})
