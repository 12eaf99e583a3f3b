"""A warning is a record to the code, and a plain sentence to users and their files."""

import copy
import json
import pickle

import pytest

import sourceplan as sp
from sourceplan.data.cautions import UNCODED, Caution, Weight
from sourceplan.data.errors import Mistake, as_caution

CAUTION = Caution("low-yield", Weight.DECISION, "0.1 is low.", "Is it the scrap rate?")
SENTENCE = "0.1 is low. Is it the scrap rate?"


def fields(caution):
    return type(caution), caution.code, caution.weight, caution.finding, caution.remedy


def case_with(*warnings, **columns):
    row = sp.Supplier(component="A", supplier="B", unit_cost=1, capacity_mean=9, **columns)
    return sp.Case(suppliers=[row], demand=5, product_penalty=9, warnings=warnings)


def test_a_caution_is_its_own_sentence():
    assert CAUTION == SENTENCE
    assert Caution("note", Weight.NOTE, "No remedy.") == "No remedy."


@pytest.mark.parametrize(
    "carry",
    [
        lambda case: case,
        lambda case: pickle.loads(pickle.dumps(case)),
        copy.deepcopy,
        lambda case: case.replace(months=3),
        lambda case: sp.Case.model_validate(dict(case)),
    ],
    ids=["built", "pickled", "copied", "replaced", "validated"],
)
def test_a_caution_stays_whole_in_a_record(carry):
    (found,) = carry(case_with(CAUTION)).warnings
    assert fields(found) == fields(CAUTION)


def test_a_caution_is_written_as_a_plain_string():
    case = case_with(CAUTION)
    assert json.loads(case.model_dump_json())["warnings"] == [SENTENCE]
    for mode in ("python", "json"):
        (written,) = case.model_dump(mode=mode)["warnings"]
        assert (type(written), written) == (str, SENTENCE)


def test_a_stored_sentence_comes_back_uncoded():
    (found,) = sp.Case.model_validate_json(case_with(CAUTION).model_dump_json()).warnings
    assert fields(found) == (Caution, UNCODED, Weight.DOUBT, SENTENCE, "")


def test_a_warning_must_be_text():
    with pytest.raises(sp.InputError, match=r"warnings\[0\]: 3 is not text"):
        case_with(3)


def test_a_stored_warning_is_not_repeated_and_goes_when_it_no_longer_holds():
    case = case_with(lead_time_days=30)
    stored = case.replace(warnings=[str(warning) for warning in case.warnings])
    assert [warning.code for warning in (*case.warnings, *stored.warnings)] == ["unused-by-rules", UNCODED]
    assert stored.replace(rules="replenishment").warnings == ()


def test_the_place_of_a_slip_goes_before_its_finding():
    found = as_caution(Mistake(CAUTION, "suppliers.csv", 2, "yield"))
    assert found == f"suppliers.csv, row 2, yield: {SENTENCE}"
    assert (found.code, found.weight, found.remedy) == (CAUTION.code, CAUTION.weight, CAUTION.remedy)
