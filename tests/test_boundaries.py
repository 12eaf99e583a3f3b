"""Boundaries in the source that import-linter cannot see."""

import ast
from pathlib import Path

import pytest

from sourceplan.data.types.rules import RULE_SETS

ROOT = Path(__file__).parents[1]
SOURCE = (
    "analysis",
    "app",
    "data",
    "fitting",
    "model",
    "report",
    "results",
    "runtime",
    "scenarios",
    "solve",
    "studies",
)
MAY_COMPARE_RULES = {"data/types/rules.py", "data/types/case_tables.py", "model/rules.py"}
RULES_IDENTIFIERS = {"monthly_rules", "THESIS", "REPLENISHMENT"}


def names_rules(node):
    """Whether an operand is the name of a set of rules, or a literal collection that holds one."""
    match node:
        case ast.Constant(value=text):
            return text in RULE_SETS
        case ast.Name(id=name) | ast.Attribute(attr=name):
            return name in RULES_IDENTIFIERS
        case ast.Tuple(elts=members) | ast.List(elts=members) | ast.Set(elts=members):
            return any(map(names_rules, members))
    return False


def operands(node):
    match node:
        case ast.Compare():
            return [node.left, *node.comparators]
        case ast.Match(subject=operand) | ast.MatchValue(value=operand):
            return [operand]
    return []


def lines_comparing_rules(source):
    return [node.lineno for node in ast.walk(ast.parse(source)) if any(map(names_rules, operands(node)))]


def test_other_code_asks_what_the_rules_support_and_never_compares_their_names():
    files = {path.relative_to(ROOT).as_posix() for folder in SOURCE for path in (ROOT / folder).rglob("*.py")}
    assert files > MAY_COMPARE_RULES
    found = [
        f"{file}:{line}"
        for file in sorted(files - MAY_COMPARE_RULES)
        for line in lines_comparing_rules((ROOT / file).read_text("utf-8"))
    ]
    assert found == []


@pytest.mark.parametrize(
    "source",
    [
        'case.monthly_rules == "thesis"',
        '"replenishment" != settings["rules"]',
        "case.monthly_rules == other.monthly_rules",
        'name in ("thesis", "other")',
        "supports(case) is THESIS",
        'match name:\n    case "thesis": pass',
        "match case.monthly_rules:\n    case _: pass",
    ],
)
def test_a_comparison_of_the_rules_is_found(source):
    assert lines_comparing_rules(source)


@pytest.mark.parametrize("source", ["supports(case).chains", 'flag("rules", "thesis")', 'name == "thesis-2"'])
def test_other_mentions_of_the_rules_are_allowed(source):
    assert not lines_comparing_rules(source)
