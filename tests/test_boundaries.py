"""Boundaries in the source that import-linter cannot see."""

import ast
import inspect
from importlib import import_module
from pathlib import Path

import pytest

from sourceplan.data.types.rules import RULE_SETS
from sourceplan.model.replenishment.relaxation import LinearForm
from sourceplan.model.thesis.problem import ThesisProblem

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
MAY_COMPARE_RULES = {"data/types/rules.py", "model/rules.py"}
RULES_IDENTIFIERS = {"monthly_rules", "THESIS", "REPLENISHMENT"}
MOST_MEMBERS = 25


def source_files(*folders):
    return {path.relative_to(ROOT).as_posix() for folder in folders for path in (ROOT / folder).rglob("*.py")}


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
    files = source_files(*SOURCE)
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


def members(cls):
    """Name the fields, methods and properties that our own source gives a class and its bases.

    A field counts whether it is declared or is only set on `self`. Private and special methods count too.
    """
    names = set()
    for each in cls.__mro__:
        if each.__module__.partition(".")[0] == cls.__module__.partition(".")[0]:
            (definition,) = ast.parse(inspect.getsource(each)).body
            for statement in definition.body:
                if isinstance(statement, ast.FunctionDef):
                    names.add(statement.name)
                    names |= {node.attr for node in ast.walk(statement) if sets_a_field(node)}
                else:
                    stored = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
                    names |= {node.id for node in stored if isinstance(node.ctx, ast.Store)}
    return names


def sets_a_field(node):
    match node:
        case ast.Attribute(value=ast.Name(id="self"), ctx=ast.Store()):
            return True
    return False


def test_no_class_of_the_model_has_many_members():
    sizes = {}
    for file in source_files("model"):
        module = import_module(
            "sourceplan." + file.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        )
        for name, cls in inspect.getmembers(module, inspect.isclass):
            if cls.__module__ == module.__name__:
                sizes[f"{file}:{name}"] = len(members(cls))
    assert "model/problem.py:Problem" in sizes
    assert {name: size for name, size in sizes.items() if size > MOST_MEMBERS} == {}


def test_members_of_every_kind_are_counted():
    assert members(ThesisProblem) > {"network", "case", "cycle", "rules", "sources", "costs"}
    assert members(LinearForm) > {"__init__", "lags"}


def test_no_source_file_passes_its_arguments_on_by_locals():
    found = [
        f"{file}:{node.lineno}"
        for file in sorted(source_files(*SOURCE))
        for node in ast.walk(ast.parse((ROOT / file).read_text("utf-8")))
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == "locals"
    ]
    assert found == []
