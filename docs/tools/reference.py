"""Fill in the manual's reference from the source: `make reference`.

A page marks a place with `<!-- from the source: NAME ARGUMENT -->` and `<!-- end -->`. What stands between the
two is replaced by what the writer of that name returns.
"""

import ast
import dataclasses
import inspect
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_type_hints

import typer
from pydantic import BaseModel

import sourceplan as sp
from sourceplan.cli import app
from sourceplan.data.files.settings import LOCATING_KEYS
from sourceplan.data.tables.cells.units import tokens
from sourceplan.data.tables.columns import input_tables as layouts
from sourceplan.data.tables.columns.headings import EITHER_END, SHORT_FORMS, key_of
from sourceplan.data.tables.layout import Column
from sourceplan.data.types import distributions
from sourceplan.data.types.rules import THESIS
from sourceplan.data.types.schema import CaseSettings, descriptions
from sourceplan.solve.method_table import METHODS

DOCS = Path(__file__).parents[1]
PLACE = re.compile(r"(<!-- from the source: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)


def prose(text: str) -> str:
    """Set a description on one line of Markdown, with the names and flags in it as code."""
    pieces = " ".join(text.split()).split("`")
    for index in range(0, len(pieces), 2):
        escaped = re.sub(r"[*<$]", r"\\\g<0>", pieces[index])
        pieces[index] = re.sub(r"--[a-z][a-z-]+|\b[a-z]+(_[a-z]+)+\b", r"`\g<0>`", escaped)
    return "`".join(pieces)


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    head, *body = ([cell.replace("|", r"\|") for cell in row] for row in (header, *rows))
    lines = [f"| {' | '.join(row)} |" for row in (head, *body)]
    return "\n".join([lines[0], "|---" * len(head) + "|", *lines[1:]])


def paragraphs(*blocks: str) -> str:
    return "\n\n".join(filter(None, blocks))


def listed(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def merged(rows: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """Give the rows of names and texts, with one row for all the names that point to the same place."""
    names: dict[tuple[str, str], list[str]] = {}
    for name, text in rows:
        names.setdefault((text, "" if text.startswith("As in ") else name), []).append(name)
    return [(", ".join(each), text) for (text, _), each in names.items()]


def anchor(title: str) -> str:
    return title.lower().replace(" ", "-").replace(".", "")


# Input files

LAYOUTS = {layout.name: layout for layout in (*layouts.LAYOUTS, layouts.DEMAND_SCENARIOS)}


def columns(name: str) -> str:
    """Describe a table's columns. Those that mean the same as in the suppliers table only point there."""
    suppliers = layouts.REPLENISHMENT_SUPPLIERS.columns
    described = {(each.name, each.meaning) for each in suppliers if name != "suppliers"}

    def meaning(column: Column) -> str:
        notes = [
            "As in [suppliers](#suppliers)." if (column.name, column.meaning) in described else column.meaning
        ]
        if column.required:
            notes.append(
                f"Required, unless the row gives `{column.unless}`." if column.unless else "Required."
            )
        if column.carried_down:
            notes.append("A blank repeats the one above.")
        if column.per_component:
            notes.append("One value serves the whole component.")
        if column.stand_in:
            notes.append(f"In place of `{column.target}`, as {column.stand_in.formula}.")
        return prose(" ".join(notes))

    def column_table(members: Iterable[Column]) -> str:
        return table(("Column", "Meaning"), merged((f"`{each.name}`", meaning(each)) for each in members))

    if name != "suppliers":
        return column_table(LAYOUTS[name].columns)
    return paragraphs(
        column_table(each for each in suppliers if each.target not in THESIS.unused_columns),
        "Only the replenishment rules use the following columns.",
        column_table(each for each in suppliers if each.target in THESIS.unused_columns),
    )


def synonyms(column: Column) -> dict[str, str]:
    """Give a column's other headings by their keys, without those that are only another form of one before."""
    known = {key_of(tokens(column.name)): column.name}
    for heading in f"{column.synonyms},{column.last_resorts}".split(","):
        known.setdefault(key_of(tokens(heading)), heading.strip())
    return {key: heading for key, heading in known.items() if heading}


def headings() -> str:
    """List each column's other headings. A list that holds the whole of an earlier one points to it."""
    earlier: dict[tuple[str, str], set[str]] = {}

    def row(layout: str, column: Column) -> tuple[str, str]:
        own = synonyms(column)
        within = [place for place, keys in earlier.items() if len(keys) > 3 and keys <= own.keys()]
        place = max(within, key=lambda place: len(earlier[place]), default=None)
        others = ", ".join(own[key] for key in list(own)[1:] if not place or key not in earlier[place])
        earlier[layout, column.name] = set(own)
        if not place:
            return f"`{column.name}`", others
        pointer = f"As in `{place[0]}`" if place[1] == column.name else f"As `{place[1]}` in `{place[0]}`"
        return f"`{column.name}`", f"{pointer}, and also {others}" if others else pointer

    def section(name: str) -> str:
        rows = [row(name, column) for column in LAYOUTS[name].columns]
        others = ", ".join(LAYOUTS[name].other_names)
        return paragraphs(
            f"## `{name}`",
            others and f"The table may also be called: {others}.",
            table(("Column", "Also headed"), merged(each for each in rows if each[1])),
        )

    alike = "; ".join(f"{short}, {forms.replace('|', ', ')}" for short, forms in SHORT_FORMS.items())
    turned = ", ".join(EITHER_END)
    words = f"Each list gives one form of these words, and the others serve too: {alike}."
    return paragraphs(f"{words} These may stand first or last: {turned}.", *map(section, LAYOUTS))


def settings(kind: str) -> str:
    keys = {"case": descriptions(CaseSettings), "locating": LOCATING_KEYS}[kind]
    return table(("Key", "Meaning"), ((f"`{key}`", prose(text)) for key, text in keys.items()))


def spreads() -> str:
    families = {
        ("`capacity_distribution`", "`capacity_cv`"): distributions.CAPACITY,
        ("`demand_distribution`", "`demand_cv`"): distributions.DEMAND,
        (
            "`repair_distribution`, `duration_distribution`",
            "`repair_cv`, `duration_cv`",
        ): distributions.DURATION,
        ("`failure_distribution`", "`failure_shape`"): distributions.FAILURE,
    }
    rows = []
    for (chooser, parameter), family in families.items():
        for index, (name, spread) in enumerate(family.items()):
            span = f"{parameter} from {spread.least:.3g} to {spread.most:.3g}"
            span += f"; past that, {spread.why}" if spread.why else ""
            rows.append(
                (
                    "" if index else chooser,
                    f"`{name}`",
                    span if spread.least < spread.most else "None to give",
                )
            )
    return table(("Column", "Value", "Spread"), rows)


# Commands


COMMANDS = typer.main.get_command(app).commands  # type: ignore[attr-defined]


class Flag(NamedTuple):
    name: str
    spelling: str
    meaning: str


def flags_of(command: Any) -> dict[Flag, str]:
    """Give a command's arguments and then its flags, each with the title of its group in `--help`."""
    flags = {}
    for parameter in sorted(command.params, key=lambda each: each.param_type_name != "argument"):
        if parameter.param_type_name == "argument":
            name = spelling = parameter.metavar
        else:
            name, value = parameter.opts[0], "" if parameter.is_flag else parameter.metavar or ""
            spelling = f"{', '.join([*parameter.opts, *parameter.secondary_opts])} {value}".strip()
        default = parameter.show_default and parameter.default
        if isinstance(parameter.show_default, str):
            default = parameter.show_default
        shown = (
            "" if default is None or default == "" or isinstance(default, bool) else f" Default: {default}."
        )
        flag = Flag(name, f"`{spelling}`", prose(parameter.help + shown))
        flags[flag] = (parameter.rich_help_panel or "").partition(" (")[0]
    return flags


def commands() -> str:
    """Describe each command's own flags, and then once the flags that several commands have."""
    flags = {name: flags_of(command) for name, command in COMMANDS.items()}
    in_groups = Counter(pair for own in flags.values() for pair in own.items() if pair[1])
    # A group is stated apart with the flags that all its commands have.
    groups: dict[str, list[Flag]] = {}
    for (flag, group), count in in_groups.items():
        if count == max(each for (_, other), each in in_groups.items() if other == group):
            groups.setdefault(group, []).append(flag)
    # Any other flag is shared in the meaning that it has for most of its commands.
    shared = {flag.name: flag for members in groups.values() for flag in members}
    uses = Counter(flag for own in flags.values() for flag in own)
    names = Counter(flag.name for flag in uses.elements())
    ungrouped = {
        flag.name: flag
        for flag, count in sorted(uses.items())
        if flag.name not in shared and count > max(1, names[flag.name] / 2)
    }
    shared |= ungrouped

    def flag_table(members: Iterable[Flag]) -> str:
        return table(("Flag", "Meaning"), (flag[1:] for flag in members))

    def section(name: str) -> str:
        whole = [group for group, members in groups.items() if set(members) <= set(flags[name])]
        rest = [flag for flag in flags[name] if not any(flag in groups[group] for group in whole)]
        own = [flag for flag in rest if flag != shared.get(flag.name)]
        named = listed(flag.name for flag in rest if flag not in own)
        links = ", ".join(f"[{group.lower()}](#{anchor(group)})" for group in whole)
        return paragraphs(
            f"## `{name}`",
            prose(COMMANDS[name].help),
            flag_table(own),
            named and f"[Shared flags](#shared-flags): {named}{links and f', and all those for {links}'}.",
        )

    return paragraphs(
        *map(section, COMMANDS),
        "## Shared flags",
        flag_table(ungrouped.values()),
        *(paragraphs(f"### {group}", flag_table(members)) for group, members in groups.items()),
    )


def methods() -> str:
    rows = (
        (
            f"`{name}`",
            ", ".join(f"`--{key.replace('_', '-')} {value}`" for key, value in method.defaults.items()),
            ", ".join(f"`{key}`" for key in (*method.accepts, *method.honours)),
            f"`{method.only_rules.name}`" if method.only_rules else "Both",
        )
        for name, method in METHODS.items()
    )
    return table(("Method", "Defaults", "Optional inputs that it takes", "Rules"), rows)


# Results

INPUT_RECORDS = {
    sp.Case: "case-files.md#settings",
    sp.Allocation: "columns.md#plan",
    sp.Lock: "python.md#splock",
}
"""The records in a result that another page describes."""
ERROR_OF = re.compile(
    r"The (lower|upper) end of (its paired 95%|that) interval\.|(Its|The) standard error( of .*)?\."
)
"""The description of a field that gives another's sampling error, which the page explains once."""


@cache
def assigned_docstrings(module: str, within: str = "") -> dict[str, str]:
    """Find the strings that follow assignments in a module or in one of its classes, which Python discards."""
    body = ast.parse(inspect.getsource(sys.modules[module])).body
    if within:
        body = next(node.body for node in body if isinstance(node, ast.ClassDef) and node.name == within)
    return {
        ast.unparse(node.target if isinstance(node, ast.AnnAssign) else node.targets[0]): after.value.value
        for node, after in pairwise(body)
        if isinstance(node, ast.Assign | ast.AnnAssign)
        and isinstance(after, ast.Expr)
        and isinstance(after.value, ast.Constant)
    }


def fields_of(record: type) -> Iterator[tuple[str, str, Any]]:
    """Give each field's name in files, its description and its type. Every field must have a description."""
    if issubclass(record, BaseModel):
        inherited = getattr(record.__base__, "model_fields", {})
        for name, field in record.model_fields.items():
            if not field.description:
                raise ValueError(f"{record.__name__}.{name} has no description.")
            if name not in inherited:
                yield field.alias or name, field.description, field.annotation
    else:
        described = assigned_docstrings(record.__module__, record.__name__)
        for name, kind in get_type_hints(record).items():
            # A fit keeps the history that it was made from, which is no part of its JSON.
            if name not in ("history", "sales"):
                yield name.removesuffix("_"), described[name], kind


def records_in(kind: Any) -> list[type]:
    if inspect.isclass(kind) and (issubclass(kind, BaseModel) or dataclasses.is_dataclass(kind)):
        return [kind]
    return [record for part in get_args(kind) for record in records_in(part)]


def results(*names: str) -> str:
    """Describe these public records, and once each record within them."""
    roots = [getattr(sp, name) for name in names]
    seen = set(INPUT_RECORDS)

    def link(record: type) -> str:
        return f"[{record.__name__}]({INPUT_RECORDS.get(record, '#' + anchor(record.__name__))})"

    def rows(record: type) -> Iterable[list[str]]:
        """Give a row for each field, which the fields for its sampling error share."""
        found: dict[str, list[str]] = {}
        for name, text, kind in fields_of(record):
            if ERROR_OF.fullmatch(text) and (figure := name.rpartition("_")[0]) in found:
                found[figure][0] += f", `{name}`"
            else:
                brackets = "[]" if "tuple[" in str(kind) else ""
                links = (f"See {link(held)}." for held in records_in(kind))
                found[name] = [f"`{name}{brackets}`", " ".join([prose(text), *links])]
        return found.values()

    def sections(record: type) -> Iterator[str]:
        if record in seen:
            return
        seen.add(record)
        bases = [base for base in record.__bases__ if getattr(base, "model_fields", None)]
        yield f"{'##' if record in roots else '###'} {record.__name__}"
        yield " ".join(
            [prose(record.__doc__ or ""), *(f"It has the fields of {link(b)} too." for b in bases)]
        )
        yield table(("Field", "Meaning"), rows(record))
        for each in (*bases, *(held for *_, kind in fields_of(record) for held in records_in(kind))):
            yield from sections(each)

    return paragraphs(*(block for root in roots for block in sections(root)))


# Python

SHARED_PARAMETERS = {
    sp.evaluate: ("case", "plan", "compare", "analyses", "progress"),
    sp.optimize: ("hold",),
    sp.read_case: ("decimal", "columns", "where", "default", "percent", "units", "rates"),
}
"""The parameters that are described once for all functions, under the function whose description is used."""
COMMAND_OF = {
    "solve": ("optimize", "prove"),
    "check": ("read_case", "read_plan", "read_scenarios"),
    "fit": ("read_history",),
    "fit-demand": ("fit_demand",),
    "sample": ("sample_history",),
    "export": ("export_model",),
    "study": ("run_study",),
}
"""The functions whose keywords are the flags of a command with another name."""


class Parameter(NamedTuple):
    name: str
    kind: str
    text: str


class Docstring(NamedTuple):
    summary: str
    parameters: list[Parameter]
    returns: tuple[str, str] | None
    """The type that is returned, and its description."""


def docstring(value: Any) -> Docstring:
    """Take a docstring in NumPy's style apart. Its examples are left to `help()`."""
    summary, *parts = re.split(r"^(\w[\w ]*)\n-+\n", inspect.getdoc(value) or "", flags=re.MULTILINE)
    sections = {
        title: [(head, prose(body)) for head, body in re.findall(r"^(\S.*)((?:\n+ .*)*)", text, re.MULTILINE)]
        for title, text in zip(parts[::2], parts[1::2], strict=True)
    }
    parameters = [
        Parameter(name, head.partition(" : ")[2], text)
        for head, text in sections.get("Parameters", [])
        for name in re.findall(r"\w+", head.partition(" : ")[0])
    ]
    return Docstring(prose(summary), parameters, next(iter(sections.get("Returns", [])), None))


@cache
def shared_parameters() -> dict[str, Parameter]:
    return {
        each.name: each
        for function, names in SHARED_PARAMETERS.items()
        for each in docstring(function).parameters
        if each.name in names
    }


def parameter_table(parameters: Iterable[Parameter]) -> str:
    names: dict[tuple[str, str], list[str]] = {}
    for each in parameters:
        names.setdefault((prose(each.kind), each.text), []).append(each.name)
    rows = [(listed(alike), *described) for described, alike in names.items()]
    return table(("Parameter", "Type", "Meaning"), rows) if rows else ""


def is_described_elsewhere(parameter: Parameter, command: str) -> bool:
    """Whether this is a shared parameter, a setting of the case or a flag of the command."""
    if parameter.name in CaseSettings.model_fields:
        # One with a type of its own may only share the name, as the `months` of an outage do.
        return parameter.kind in ("", "optional")
    flags = [flag.name for flag in flags_of(COMMANDS[command])] if command in COMMANDS else []
    return parameter.name in shared_parameters() or f"--{parameter.name.replace('_', '-')}" in flags


def signature(name: str, function: Callable[..., Any]) -> str:
    """Show how to call a function, without the keywords that have defaults."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    shown = []
    for parameter in parameters:
        if isinstance(parameter.default, sp.ReadOptions):
            shown.append(f"{parameter.name}=ReadOptions()")
        elif parameter.kind is not parameter.KEYWORD_ONLY:
            shown.append(str(parameter.replace(annotation=parameter.empty)))
        elif parameter.default is parameter.empty:
            shown.append(f"{parameter.name}=...")
    return f"`{name}({', '.join(shown + ['...'] * (len(shown) < len(parameters)))})`"


def function_section(name: str, function: Callable[..., Any]) -> str:
    """Describe a function and its optional parameters. The required ones are left to `help()`."""
    summary, parameters, returns = docstring(function)
    bare = name.removeprefix("sp.")
    command = next((command for command, names in COMMAND_OF.items() if bare in names), bare)
    declared = inspect.signature(function).parameters
    optional = [each for each in parameters if declared[each.name].default is not inspect.Parameter.empty]
    own = [each for each in optional if not is_described_elsewhere(each, command)]
    own = [each for each in parameters if each not in optional and each.text in (o.text for o in own)] + own
    keywords = [each for each in optional if declared[each.name].kind is inspect.Parameter.KEYWORD_ONLY]
    named = listed(each.name for each in keywords if each not in own)
    flags = f" (see [`{command}`](commands.md#{command}))" if command in COMMANDS else ""
    if returns:
        kind, text = returns
        # A public class has a description of its own, which one sentence would only repeat.
        text = "" if hasattr(sp, kind) and ". " not in text else text
        summary += f" Returns `{kind}`. {text}".rstrip()
    return paragraphs(
        f"### {signature(name, function)}",
        summary,
        parameter_table(own),
        named and f"{'Other keywords' if own else 'Keywords'}{flags}: {named}.",
    )


def members(value: type) -> Iterator[tuple[str, Any, bool]]:
    """Give the name and function of each public member, and whether it is a property.

    A method with no full docstring is internal.
    """
    for name, attribute in inspect.getmembers_static(value):
        is_property = isinstance(attribute, property)
        function = attribute.fget if is_property else getattr(value, name, None)
        module = getattr(function, "__module__", None) or ""
        if name.startswith(("_", "model_")) or not module.startswith("sourceplan.") or name == "replace":
            continue
        summary, parameters, returns = docstring(function)
        if parameters or returns or (is_property and summary):
            yield name, function, is_property


def classes(values: dict[str, type]) -> Iterator[str]:
    """Describe the classes, and then their members. Those that the page of results describes are only linked."""
    results_page = (DOCS / "reference/json.md").read_text("utf-8")
    in_results = set(re.findall(r"^#+ (\w+)$", filled(results_page), re.MULTILINE))
    # `Stock` is also the name of a record within a review.
    linked = [name for name in values if name in in_results and name != "Stock"]
    properties, with_parameters = [], []
    owners: dict[str, list[str]] = {}
    for owner, value in values.items():
        for name, function, is_property in members(value):
            if is_property:
                properties.append((f"`{owner}.{name}`", docstring(function).summary))
            elif docstring(function).parameters:
                with_parameters.append(function_section(f"{owner}.{name}", function))
            else:
                owners.setdefault(f"{name}()", []).append(owner)
    conversions: dict[str, list[str]] = {}
    for name, having in owners.items():
        conversions.setdefault(listed(having), []).append(name)
    yield "## Classes"
    yield f"These are results: {', '.join(f'[`{name}`](json.md#{anchor(name)})' for name in linked)}."
    others = [name for name in values if name not in (*linked, "Lock", "Scenarios")]
    yield table(("Class", "Meaning"), ((f"`{name}`", docstring(values[name]).summary) for name in others))
    yield from ("### `sp.Lock`", docstring(sp.Lock).summary)
    yield table(("Field", "Meaning"), ((f"`{name}`", prose(text)) for name, text, _ in fields_of(sp.Lock)))
    yield from ("### `sp.Scenarios`", docstring(sp.Scenarios).summary)
    yield parameter_table(docstring(sp.Scenarios).parameters)
    yield from ("## Properties", table(("Property", "Meaning"), properties), "## Methods")
    yield (
        "`to_dict()` gives the plain values that `--json` prints, and `to_json()` gives them as text. "
        "A method whose name ends in `_frame` gives a DataFrame."
    )
    yield table(("Method", "Classes"), ((listed(names), having) for having, names in conversions.items()))
    yield from with_parameters


def python() -> str:
    stub = Path(sp.__file__).with_suffix(".pyi").read_text("utf-8")
    modules = {name: f"sourceplan.{path}" for path, name in re.findall(r"from \.(\S+) import (\w+)", stub)}
    values = {name: getattr(sp, name) for name in sorted(modules)}
    functions = {name: value for name, value in values.items() if inspect.isfunction(value)}
    records = {name: value for name, value in values.items() if inspect.isclass(value)}
    aliases = [name for name in values if name not in functions | records]
    plots = {name: docstring(value) for name, value in functions.items() if name.startswith("plot_")}
    simple = {name: text for name, text in plots.items() if len(text.parameters) == 1}
    return paragraphs(
        "## Shared parameters",
        parameter_table(shared_parameters().values()),
        "## Functions",
        *(function_section(f"sp.{name}", value) for name, value in functions.items() if name not in plots),
        "## Plots",
        "Each returns a Matplotlib `Figure`.",
        table(
            ("Function", "Takes", "Job"),
            ((f"`sp.{name}`", text.parameters[0].kind, text.summary) for name, text in simple.items()),
        ),
        *(function_section(f"sp.{name}", functions[name]) for name in plots if name not in simple),
        *classes(records),
        "## Types",
        table(("Type", "Meaning"), ((f"`{n}`", prose(assigned_docstrings(modules[n])[n])) for n in aliases)),
    )


WRITERS: dict[str, Callable[..., str]] = {
    writer.__name__: writer
    for writer in (columns, headings, settings, spreads, commands, methods, results, python)
}


def filled(text: str) -> str:
    """Give a page with each of its marked places written afresh."""

    def fill(place: re.Match[str]) -> str:
        name, *arguments = place[2].split()
        return f"{place[1]}\n{WRITERS[name](*arguments)}\n\n{place[3]}"

    return PLACE.sub(fill, text)


if __name__ == "__main__":
    for page in sorted((DOCS / "reference").glob("*.md")):
        old = page.read_text("utf-8")
        if (new := filled(old)) != old:
            page.write_text(new, "utf-8", newline="\n")
            print(f"Wrote {page}")
