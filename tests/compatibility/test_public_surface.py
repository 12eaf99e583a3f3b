"""A program or script written for an earlier version still runs."""

import contextlib
import inspect
import json
import runpy
from pathlib import Path

import pytest
import typer

import sourceplan as sp
from sourceplan.cli import app

STORED = Path(__file__).with_name("format-1")
SURFACE = json.loads((STORED / "surface.json").read_text(encoding="utf-8"))


def public(dotted_name):
    found = sp
    for name in dotted_name.split("."):
        found = getattr(found, name)
    return found


def field_paths(value, path=""):
    """The paths of all fields in a JSON value, such as `.plan[].share`."""
    if isinstance(value, dict):
        return {path}.union(*(field_paths(item, f"{path}.{key}") for key, item in value.items()))
    if isinstance(value, list):
        return {path}.union(*(field_paths(item, f"{path}[]") for item in value if isinstance(item, dict)))
    return {path}


def test_every_name_is_still_public():
    assert set(SURFACE["names"]) <= set(sp.__all__)


@pytest.mark.parametrize("name", SURFACE["signatures"])
def test_a_function_takes_the_calls_that_it_took(name):
    stored, signature = SURFACE["signatures"][name], inspect.signature(public(name))
    positional = stored["positional"]
    assert list(signature.parameters)[: len(positional)] == positional
    signature.bind(*positional, **dict.fromkeys(stored["keywords"]))
    signature.bind(**dict.fromkeys(stored["required"]))
    for keyword, default in stored["defaults"].items():
        # `None` stands for "not given", and leaves the default to the function's body.
        assert json.loads(json.dumps(signature.parameters[keyword].default)) in (default, None), keyword


@pytest.mark.parametrize("name", SURFACE["classes"])
def test_a_class_has_the_fields_that_it_had_and_requires_no_more(name):
    stored, kind = SURFACE["classes"][name], public(name)
    fields = {*getattr(kind, "model_fields", ()), *getattr(kind, "__dataclass_fields__", ())}
    assert set(stored["attributes"]) <= {*fields, *dir(kind)}
    inspect.signature(kind).bind(**dict.fromkeys(stored["required"]))


@pytest.mark.parametrize("name", SURFACE["commands"])
def test_a_command_has_the_arguments_and_flags_that_it_had(name):
    root = typer.main.get_command(app)
    stored, command = SURFACE["commands"][name], root if name == "sourceplan" else root.commands[name]
    options = [each for each in command.params if each.param_type_name == "option"]
    flags = {flag: each for each in options for flag in (*each.opts, *each.secondary_opts)}
    assert len(command.params) - len(options) >= stored["arguments"]
    assert set(stored["switches"]) <= {flag for flag, each in flags.items() if each.is_flag}
    assert set(stored["options"]) <= {flag for flag, each in flags.items() if not each.is_flag}
    assert set(stored["repeatable"]) <= {flag for flag, each in flags.items() if each.multiple}
    assert sum(each.required for each in command.params) <= stored["required"]


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    """The variables that the user's program ends with."""
    with contextlib.chdir(tmp_path_factory.mktemp("program")):
        return runpy.run_path(str(STORED / "program.py"))


def test_a_users_program_does_what_it_asks(program):
    limited = program["limited"].to_frame().set_index("supplier")
    assert limited.share["Acme"] <= 0.3 + 1e-6
    assert limited.base_stock.sum() <= 20 + 1e-6
    assert "Nobody" in program["refusal"]


@pytest.mark.parametrize("name", SURFACE["json"])
def test_an_answer_has_the_json_fields_that_it_had(program, name):
    assert set(SURFACE["json"][name]) <= field_paths(program["printed"][name])
