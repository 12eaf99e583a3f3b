"""From a study's file to its runs, and the identity of each."""

import numpy as np
import pytest

from sourceplan.data.errors import InputError
from sourceplan.data.files.case import example
from sourceplan.data.types.case import Case
from sourceplan.data.types.schema import Supplier
from sourceplan.solve.settings import Settings
from sourceplan.studies.expansion import read_study
from sourceplan.studies.identity import case_digest, run_id
from sourceplan.studies.keys import parse_key
from support.studies import SUPPLIERS, write_case, write_study


def ids(file):
    return [run.id for run in read_study(file).runs]


def refusal(source):
    with pytest.raises(InputError) as caught:
        read_study(source)
    return str(caught.value)


def test_every_combination_is_run_and_paths_start_from_the_file(tmp_path):
    write_case(tmp_path / "configurations" / "b")
    (tmp_path / "study.toml").write_text(
        'cases = ["thesis-1", "configurations/b"]\nseeds = [1, 2, 3]\n'
        '[grid]\nsamples = [10, 20, 50]\ndemand = [100, 120]\n[settings]\nmethod = "lp"\n'
    )
    study = read_study(tmp_path / "study.toml")
    found = [
        (
            len(study.case(run).suppliers),
            settings.seed,
            settings.samples,
            study.case(run).demand,
            settings.method,
        )
        for run in study.runs
        for settings in [study.settings(run)]
    ]
    expected = [
        (rows, seed, samples, demand, "lp")
        for rows in (18, 2)
        for seed in (1, 2, 3)
        for samples in (10, 20, 50)
        for demand in (100, 120)
    ]
    assert sorted(found) == sorted(expected)
    assert len({run.id for run in study.runs}) == 36


@pytest.mark.parametrize(
    ("grid", "settings", "costs"),
    [
        ('"Part/Cheap:unit_cost" = [8, 9.5]', "", [[8, 11], [9.5, 11]]),
        ('"*/*:unit_cost*=" = [1, 2]', "", [[10, 11], [20, 22]]),
        ('"Part/Cheap:unit_cost" = [7, "*=50%"]', "", [[7, 11], [5, 11]]),
        ('set = ["", ["Part/Cheap:unit_cost=1", "*/Steady:unit_cost=2"]]', "", [[10, 11], [1, 2]]),
        ('set = ["*/*:unit_cost*=2"]', 'set = "Part/Cheap:unit_cost=3"', [[6, 22]]),
    ],
)
def test_edits_stand_in_either_table(tmp_path, grid, settings, costs):
    study = read_study(write_study(tmp_path, grid, [0], settings))
    assert [[row.unit_cost for row in study.case(run).suppliers] for run in study.runs] == costs


def test_a_setting_of_the_case_can_be_scaled(tmp_path):
    study = read_study(write_study(tmp_path, '"demand*=" = [1, 1.5]', [0]))
    assert [study.case(run).demand for run in study.runs] == [10, 15]


def test_every_setting_of_solve_and_of_the_case_is_a_key():
    tables = {
        "suppliers",
        "hazards",
        "discounts",
        "products",
        "bom",
        "forecast",
        "calendar",
        "stock",
        "open_orders",
        "commitments",
        "warnings",
        "ignored_columns",
    }
    for name in {*Settings.model_fields, *Case.model_fields} - tables:
        assert parse_key(name, []) == (name, [])
    assert parse_key("--no-refine", [True]) == ("refine", [False])
    assert parse_key("time-limit", [5]) == ("time_limit", [5])


def test_python_takes_cases_ranges_and_arrays():
    study = read_study(
        {"cases": [example("thesis-1")], "seeds": range(2), "grid": {"samples": np.array([5, 6])}}
    )
    assert [(run.seed, *run.point) for run in study.runs] == [(0, 5), (1, 5), (0, 6), (1, 6)]


def test_contract_terms_are_keys_and_part_of_a_runs_identity(tmp_path):
    grid = 'max_suppliers = [1, {Part = 2}]\n"*/Cheap:fixed_cost" = [0, 5]\n"*/Cheap:region" = ["North", "South"]'
    study = read_study(write_study(tmp_path, grid, [0], 'price_model = "market"'))
    assert len({run.id for run in study.runs}) == 8
    last = study.case(study.runs[-1])
    assert (last.max_suppliers, last.price_model) == ({"Part": 2}, "market")
    assert (last.suppliers[0].fixed_cost, last.suppliers[0].regions) == (5, ("South",))
    assert "max_suppliers = Part: 2" in study.describe(study.runs[-1])
    assert "min_suppliers" in refusal(write_study(tmp_path, "min_suppliers = [2, 3]"))


def test_a_setting_goes_only_to_the_methods_that_take_it():
    study = read_study({"cases": "thesis-1", "grid": {"method": ["lp", "search"]}, "settings": {"gap": 0.01}})
    assert [study.settings(run).gap for run in study.runs] == [0.01, None]


def test_the_study_may_supply_what_the_case_leaves_out(tmp_path):
    (write_case(tmp_path / "tiny") / "case.toml").unlink()
    study = read_study(write_study(tmp_path, "demand = [5, 6]", [0], "product_penalty = 50"))
    assert [study.case(run).demand for run in study.runs] == [5, 6]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"grid": {"sampels": [1]}}, "Did you mean 'samples'?"),
        ({"settings": {"demnd": 1}}, "Did you mean 'demand'?"),
        ({"gird": {}}, "Did you mean 'grid'?"),
        ({"method": "lp"}, "Move it under [grid] or [settings]"),
        ({"cases": ["thesis1"]}, "Did you mean 'thesis-1'?"),
        ({"cases": []}, "needs bundled names or paths"),
        ({"seeds": [1, 1]}, "listed twice"),
        ({"seeds": [-1]}, "whole numbers"),
        ({"grid": {"samples": []}}, "has no values"),
        ({"grid": {"samples": [True]}}, "Give a number"),
        ({"grid": {"samples": [5, 0]}}, "samples: 0"),
        ({"grid": {"demand": [100, -1]}}, "demand"),
        ({"grid": {"method": ["lp", "serch"]}}, "Did you mean 'search'?"),
        ({"grid": {"samples": [5]}, "settings": {"samples": 6}}, "in both"),
        ({"settings": {"samples": [5, 6]}}, "is a list"),
        ({"grid": {"*/*:yield": [0.9, 1.4]}}, "1.4"),
        ({"grid": {"*/Nobody:yield": [0.9]}}, "Nobody"),
        ({"grid": {"*/*:yeild": [0.9]}}, "Did you mean 'yield'?"),
        (
            {"grid": {"method": ["lp", "nlp"], "cvar_weight": [0, 0.5]}},
            "cvar_weight: the method 'nlp' cannot",
        ),
        ({"cases": "contracts", "grid": {"method": ["lp", "milp"]}}, "discounts: the method 'milp' cannot"),
        ({"seeds": range(1000), "grid": {"samples": range(1, 1000)}}, "Split it"),
    ],
)
def test_a_mistake_in_any_run_is_refused_with_a_remedy(change, words):
    assert words in refusal({"cases": ["thesis-1"], **change})


def test_mistakes_are_reported_together_and_once(tmp_path):
    message = refusal(write_study(tmp_path, "samples = [2, 0]\ndemand = [5, -1]\nmonhts = [3]"))
    assert message.startswith("3 problems")
    assert message.count("study.toml") == 3


def test_a_file_that_is_not_a_study(tmp_path):
    (tmp_path / "study.toml").write_text("cases = [thesis-1]")
    assert "line 1" in refusal(tmp_path / "study.toml")
    assert "Did you mean 'saa-gap'?" in refusal("saa-gaps")


def test_a_penalty_that_would_change_nothing_is_warned_about(tmp_path):
    grid = {"product_penalty": [1, 2]}
    warning = read_study({"cases": "thesis-1", "grid": grid}).warnings[-1]
    assert (warning.code, warning.split(":")[0]) == ("idle-product-penalty", "thesis-1")
    assert not read_study({"cases": write_case(tmp_path / "tiny"), "grid": grid}).warnings


def test_identity_follows_content_alone(tmp_path):
    before = ids(write_study(tmp_path / "a"))
    header, cheap, steady = SUPPLIERS.splitlines()
    write_case(
        tmp_path / "b" / "tiny", "\n".join([header, steady, cheap.replace("0.4", "40%")]).replace(",", ";")
    )
    assert (
        ids(write_study(tmp_path / "b", settings='jobs = 2\naccounting = "balanced"\nname = "other"'))
        == before
    )
    write_case(tmp_path / "b" / "tiny", SUPPLIERS.replace("0.4", "0.400001"))
    assert not set(ids(tmp_path / "b" / "study.toml")) & set(before)
    assert not set(ids(write_study(tmp_path / "a", settings="time_limit = 9"))) & set(before)


def test_a_later_optional_field_keeps_identities_until_it_is_used():
    class LaterSupplier(Supplier):
        later: float = 0.0

    class LaterSettings(Settings):
        later: float = 0.0

    def case(kind, **more):
        row = kind(component="Part", supplier="A", capacity_mean=1, unit_cost=1, **more)
        return Case(demand=1, product_penalty=9, suppliers=[row])

    assert (
        case_digest(case(Supplier))
        == case_digest(case(LaterSupplier))
        != case_digest(case(LaterSupplier, later=1))
    )
    assert run_id("", Settings()) == run_id("", LaterSettings()) != run_id("", LaterSettings(later=1))


def test_the_bundled_study_varies_samples_and_the_refine_step():
    study = read_study("saa-gap")
    assert list(study.design.grid) == ["samples", "refine"]
    assert {study.settings(run).refine for run in study.runs} == {False, True}


def test_each_run_has_the_warnings_of_its_own_inputs(tmp_path):
    (tmp_path / "s.csv").write_text(
        "component,supplier,capacity,price,min_order\nA,B,2000,1,1000\nA,C,2000,2,\n"
    )
    for demands in ([900, 1400], [1400, 900]):
        design = {
            "cases": [str(tmp_path / "s.csv")],
            "settings": {"product_penalty": 9},
            "grid": {"demand": demands},
        }
        study = read_study(design)
        warned = {case.demand: " ".join(case.warnings) for case in map(study.case, study.runs)}
        assert "largest possible order, 900, so it cannot be used" in warned[900]
        assert (warned[1400], study.warnings) == ("", ())
