"""The tables in docs/explanation/model.md name constraints and functions that exist."""

import re
from pathlib import Path
from pkgutil import resolve_name

ROOT = Path(__file__).parents[3]


def test_the_names_from_equation_to_code():
    section = (
        (ROOT / "docs/explanation/model.md")
        .read_text("utf-8")
        .split("## From equation to code")[1]
        .split("\n## ")[0]
    )
    names = re.findall(r"`([\w.]+)`", "".join(re.findall(r"^\|.*", section, re.MULTILINE)))
    words = set(re.findall(r"\w+", " ".join(path.read_text("utf-8") for path in ROOT.glob("model/**/*.py"))))
    assert len(names) > 30
    for name in names:
        if "." in name:
            assert callable(resolve_name(f"sourceplan.model.{name}"))
        else:
            assert name in words
