"""The flags of `solve` are made from the description of its settings."""

from pathlib import Path

import pytest
import typer

from sourceplan.cli import app
from sourceplan.solve.settings import Settings

SOLVE = typer.main.get_command(app).commands["solve"]
FLAGS = {flag.name: flag for flag in SOLVE.params}
SCHEMA = Settings.model_json_schema()["properties"]
MANUAL = (Path(__file__).parents[2] / "docs/reference/commands.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", Settings.model_fields)
def test_a_flag_has_its_settings_help_and_type_and_is_in_the_manual(name):
    flag, stated = FLAGS[name], SCHEMA[name]
    kind = {"integer": int, "number": float, "string": str, "boolean": bool}[
        stated.get("anyOf", [stated])[0]["type"]
    ]
    kind = str if name == "min_service" else kind  # It may be written as a percentage.
    assert flag.help == stated["description"]
    words = ["thesis-1", flag.opts[0]] if kind is bool else ["thesis-1", flag.opts[0], "1"]
    assert type(SOLVE.make_context("solve", words).params[name]) is kind
    assert f"`{flag.opts[0]}" in MANUAL
