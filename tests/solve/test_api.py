"""The public functions that solve and analyse: their signatures, docstrings, and what they take for a case."""

import doctest
import inspect
import re
from typing import get_args

import pytest
from pydantic import BaseModel

import sourceplan as sp
from sourceplan.results.proof import Replication
from sourceplan.results.status import Status
from sourceplan.solve.setting_help import SETTING_HELP
from sourceplan.solve.settings import Settings

PUBLIC = [getattr(sp, name) for name in sp.__all__]
FUNCTIONS = [
    each
    for each in PUBLIC
    if inspect.isfunction(each)
    and re.match(r"sourceplan\.(solve|analysis|results|api\.planning)", each.__module__)
]
QUICK = {"method": "search", "samples": 20, "replications": 1, "refine": False, "validation": 200, "jobs": 1}


def plain_types(annotation):
    """The types that an annotation allows, without their limits and without `None`."""
    if hasattr(annotation, "__metadata__"):
        return plain_types(annotation.__origin__)
    return set().union(*map(plain_types, get_args(annotation))) or {annotation} - {type(None)}


@pytest.mark.parametrize("function", [sp.optimize, sp.frontier, sp.whatif])
def test_every_setting_is_a_keyword_of_its_own_type(function):
    parameters = inspect.signature(function).parameters
    assert all(each.kind is not each.VAR_KEYWORD for each in parameters.values())
    assert list(SETTING_HELP) == list(Settings.model_fields)
    for name, field in Settings.model_fields.items():
        assert parameters[name].default is None, name
        assert plain_types(parameters[name].annotation) == plain_types(field.annotation), name
        assert field.description in function.__doc__


@pytest.mark.parametrize(
    ("function", "names"),
    [
        (
            sp.optimize,
            f"case scenarios hold levers period start horizon today max_stock_value {' '.join(SETTING_HELP)} "
            "scheduler workers aspiration compare analyses",
        ),
        (sp.prove, "case plan hold samples replications validation budget seed jobs"),
        (
            sp.evaluate,
            "case plan scenarios period start horizon today max_stock_value validation budget seed jobs "
            "aspiration compare analyses",
        ),
        (sp.capacity, "case service plan only validation budget seed jobs"),
    ],
)
def test_the_settings_stand_in_their_place_in_the_signature(function, names):
    assert list(inspect.signature(function).parameters) == [*names.split(), "progress"]


@pytest.mark.parametrize(
    ("function", "name"),
    [(sp.whatif, "levers"), (sp.capacity, "samples"), (sp.optimize, "keywords")],
)
def test_a_keyword_that_a_function_does_not_list_is_refused(function, name):
    with pytest.raises(sp.InputError, match=f"^{name}: is not a keyword of {function.__name__}"):
        function("thesis-1", **{name: 5})


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_docstring_covers_every_parameter_and_its_examples_run(function):
    text = inspect.getdoc(function)
    section = re.search(r"Parameters\n-+\n(.*)\n\nReturns\n-+\n", text, re.DOTALL)[1]
    entries = [line.split(" : ")[0] for line in section.splitlines() if not line.startswith(" ")]
    assert sorted(", ".join(entries).split(", ")) == sorted(inspect.signature(function).parameters)
    examples = doctest.DocTestParser().get_doctest(text, {"sp": sp}, function.__name__, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


@pytest.mark.parametrize("kind", [sp.InputError, TypeError])
def test_a_misspelt_keyword_is_answered_with_the_nearest(kind):
    with pytest.raises(kind, match=r"^sample: is not a keyword of optimize\. Did you mean 'samples'\?"):
        sp.optimize("thesis-1", sample=5)
    with pytest.raises(kind, match="Did you mean 'validation'"):
        sp.evaluate("thesis-1", "plan.csv", validate=5)


def test_a_name_a_path_and_a_case_give_the_same_result(tmp_path):
    case = sp.example("thesis-1")
    sp.write_case(case, tmp_path / "case")
    forms = (case, "thesis-1", tmp_path / "case")
    found = [sp.capacity(each, validation=50).suppliers for each in forms]
    assert found[0] == found[1] == found[2]


@pytest.mark.parametrize(
    "call",
    [
        sp.optimize,
        sp.frontier,
        sp.whatif,
        sp.capacity,
        lambda case: sp.evaluate(case, "plan.csv"),
        lambda case: sp.stress_test(case, "plan.csv"),
        lambda case: sp.extensive_form(case, None),
        lambda case: sp.export_model(case, None, "model.lp"),
    ],
)
def test_anything_else_is_refused_as_a_case(call):
    with pytest.raises(sp.InputError, match=r"^case: "):
        call(42)


def test_a_scheduler_is_refused_beside_scenarios_or_workers():
    with pytest.raises(sp.InputError, match=r"^scheduler spreads many samples"):
        sp.optimize("thesis-1", scheduler="", scenarios=sp.sample(sp.example("thesis-1"), 1))
    with pytest.raises(sp.InputError, match=r"^scheduler and workers"):
        sp.optimize("thesis-1", scheduler="", workers=map)


def records_in(annotation):
    """The record types that an annotation names, and those under them."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
        inner = [field.annotation for field in annotation.model_fields.values()]
    else:
        inner = get_args(annotation)
    for each in inner:
        yield from records_in(each)


def test_every_field_under_a_result_is_described():
    records = {each for each in records_in(sp.Result) if each.__module__.startswith("sourceplan.results")}
    fields = {f"{each.__name__}.{name}": f for each in records for name, f in each.model_fields.items()}
    assert "Histogram.counts" in fields
    assert [name for name, field in fields.items() if not field.description] == []


def test_a_result_and_its_parts_print_within_a_screen():
    result = sp.optimize("thesis-2", **QUICK)
    parts = [result.cost, result.run, result.risk, result.risk.horizon, result.stress, result.comparisons]
    for part in (result, *parts, result.comparisons.others[1], result.stress.exposures[0]):
        assert max(len(repr(part)), len(str(part))) < 80 * 20, type(part)


@pytest.mark.parametrize("status", ["optimal", "local optimum", "time limit", "iteration limit", "failed"])
def test_a_stored_status_is_read_and_written_as_it_was(status):
    stored = {"objective": 1.0, "bound": None, "validation_cost": None, "status": status, "seconds": 0.0}
    replication = Replication.model_validate(stored)
    assert replication.status is Status(status)
    assert replication.model_dump(mode="json", exclude_unset=True) == stored
