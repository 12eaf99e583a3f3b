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
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_type_hints

import typer
from pydantic import BaseModel

import sourceplan as sp
from sourceplan.cli import app
from sourceplan.data.files.settings import LOCATING_KEYS
from sourceplan.data.tables.columns import input_tables as layouts
from sourceplan.data.tables.columns.headings import EITHER_END, SHORT_FORMS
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


# Input files

LAYOUTS = {layout.name: layout for layout in (*layouts.LAYOUTS, layouts.DEMAND_SCENARIOS)}


def columns(name: str) -> str:
    def meaning(column: Column) -> str:
        notes = [column.meaning]
        if column.required:
            notes.append(
                f"Required, unless the row has a `{column.unless}`." if column.unless else "Required."
            )
        if column.carried_down:
            notes.append("A blank repeats the one above.")
        if column.per_component:
            notes.append("One value serves the whole component.")
        if column.stand_in:
            notes.append(f"In place of `{column.target}`, as {column.stand_in.formula}.")
        if name == "suppliers" and column.target in THESIS.unused_columns:
            notes.append("Replenishment rules only.")
        return prose(" ".join(notes))

    layout = layouts.REPLENISHMENT_SUPPLIERS if name == "suppliers" else LAYOUTS[name]
    return table(("Column", "Meaning"), ((f"`{each.name}`", meaning(each)) for each in layout.columns))


def headings() -> str:
    def section(name: str) -> str:
        known = {c.name: ", ".join(filter(None, (c.synonyms, c.last_resorts))) for c in LAYOUTS[name].columns}
        others = ", ".join(LAYOUTS[name].other_names)
        return paragraphs(
            f"## `{name}`",
            others and f"Its [other names](case-files.md#which-files-and-sheets-are-read): {others}.",
            table(("Column", "Also headed"), ((f"`{key}`", text) for key, text in known.items() if text)),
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


class Flag(NamedTuple):
    group: str
    spelling: str
    meaning: str


def flags_of(command: Any) -> Iterator[Flag]:
    for parameter in sorted(command.params, key=lambda each: each.param_type_name != "argument"):
        if parameter.param_type_name == "argument":
            spelling = parameter.metavar
        else:
            value = "" if parameter.is_flag else parameter.metavar or ""
            spelling = f"{', '.join([*parameter.opts, *parameter.secondary_opts])} {value}".strip()
        default = parameter.show_default and parameter.default
        if isinstance(parameter.show_default, str):
            default = parameter.show_default
        shown = (
            "" if default is None or default == "" or isinstance(default, bool) else f" Default: {default}."
        )
        yield Flag(parameter.rich_help_panel or "", f"`{spelling}`", prose(parameter.help + shown))


def commands() -> str:
    """Describe each command, and then once each group of flags that several of them have."""
    known = typer.main.get_command(app).commands  # type: ignore[attr-defined]
    flags = {name: list(flags_of(command)) for name, command in known.items()}
    uses = Counter(flag for own in flags.values() for flag in own)
    groups: dict[str, list[Flag]] = {}
    for flag in uses:
        if flag.group:
            groups.setdefault(flag.group, []).append(flag)
    # A group is stated apart with the flags that all its commands have. The others stay with their command.
    shared = {
        group: [flag for flag in members if uses[flag] == max(uses[other] for other in members)]
        for group, members in groups.items()
    }
    titles = {group: group.partition(" (")[0] for group in shared}

    def flag_table(members: Iterable[Flag]) -> str:
        return table(("Flag", "Meaning"), (flag[1:] for flag in members))

    def section(name: str) -> str:
        whole = [group for group, members in shared.items() if set(members) <= set(flags[name])]
        own = [flag for flag in flags[name] if flag.group not in whole or flag not in shared[flag.group]]
        links = ", ".join(f"[{titles[group].lower()}](#{anchor(titles[group])})" for group in whole)
        return paragraphs(f"## `{name}`", flag_table(own), links and f"It also has the flags for: {links}.")

    return paragraphs(
        table(("Command", "Job"), ((f"[`{name}`](#{name})", prose(known[name].help)) for name in known)),
        *map(section, known),
        "## Shared flags",
        *(paragraphs(f"### {titles[group]}", flag_table(members)) for group, members in shared.items()),
    )


def anchor(title: str) -> str:
    return title.lower().replace(" ", "-").replace(".", "")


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

INPUT_RECORDS = {sp.Case: "settings.md", sp.Allocation: "columns.md#plan", sp.Lock: "python.md#class-splock"}
"""The records in a result that another page describes."""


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

    def sections(record: type) -> Iterator[str]:
        if record in seen:
            return
        seen.add(record)
        bases = [base for base in record.__bases__ if getattr(base, "model_fields", None)]
        rows, inner = [], list(bases)
        for name, text, kind in fields_of(record):
            held = records_in(kind)
            brackets = "[]" if "tuple[" in str(kind) else ""
            rows.append((f"`{name}{brackets}`", " ".join([prose(text), *(f"See {link(r)}." for r in held)])))
            inner += held
        yield f"{'##' if record in roots else '###'} {record.__name__}"
        yield " ".join(
            [prose(record.__doc__ or ""), *(f"It has the fields of {link(b)} too." for b in bases)]
        )
        yield table(("Field", "Meaning"), rows)
        for each in inner:
            yield from sections(each)

    return paragraphs(*(block for root in roots for block in sections(root)))


# Python


def docstring(value: Any) -> str:
    """Turn a docstring in NumPy's style into Markdown."""
    summary, *sections = re.split(r"^(\w[\w ]*)\n-+\n", inspect.getdoc(value) or "", flags=re.MULTILINE)
    blocks = [prose(paragraph) for paragraph in summary.strip().split("\n\n")]
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        entries = re.findall(r"^(\S.*)((?:\n+ .*)*)", text, re.MULTILINE)
        if title == "Examples":
            blocks.append(f"```pycon\n{text.strip()}\n```")
        elif title in ("Parameters", "Attributes"):
            split = ((*head.partition(" : ")[::2], body) for head, body in entries)
            rows = ((f"`{name}`", prose(kind), prose(body)) for name, kind, body in split)
            blocks.append(table((title.removesuffix("s"), "Type", "Meaning"), rows))
        else:
            blocks += [f"{title} `{head}`. {prose(body)}".strip() for head, body in entries]
    return paragraphs(*blocks)


def signature(name: str, function: Callable[..., Any]) -> str:
    """Show how to call a function, without the keywords that have defaults."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    shown = []
    for parameter in parameters:
        bare = parameter.replace(annotation=parameter.empty)
        if parameter.kind is not parameter.KEYWORD_ONLY:
            shown.append(str(bare))
        elif parameter.default is parameter.empty:
            shown.append(f"{parameter.name}=...")
    return f"`{name}({', '.join(shown + ['...'] * (len(shown) < len(parameters)))})`"


def class_section(name: str, value: type) -> str:
    """Describe a class with its methods and properties. One with no full docstring is internal."""
    blocks = [docstring(value)]
    if value is sp.Lock:
        blocks.append(
            table(("Field", "Meaning"), ((f"`{n}`", prose(text)) for n, text, _ in fields_of(value)))
        )
    rows, longer = [], []
    for member, attribute in inspect.getmembers_static(value):
        function = attribute.fget if isinstance(attribute, property) else getattr(value, member, None)
        text = inspect.getdoc(function) or ""
        module = getattr(function, "__module__", None) or ""
        if member.startswith(("_", "model_")) or not module.startswith("sourceplan.") or member == "replace":
            continue
        if "\nParameters\n" in text:
            longer += [f"#### {signature(f'{name}.{member}', function)}", docstring(function)]
        elif "\nReturns\n" in text:
            rows.append((f"`{member}()`", docstring(function).replace("\n\n", " ")))
        elif isinstance(attribute, property) and text:
            rows.append((f"`{member}`", prose(text)))
    return paragraphs(*blocks, table(("Member", "Meaning"), rows) if rows else "", *longer)


def python() -> str:
    stub = Path(sp.__file__).with_suffix(".pyi").read_text("utf-8")
    modules = {name: f"sourceplan.{path}" for path, name in re.findall(r"from \.(\S+) import (\w+)", stub)}

    def kind(name: str) -> str:
        value = getattr(sp, name)
        return "Functions" if inspect.isfunction(value) else "Classes" if inspect.isclass(value) else "Types"

    def section(name: str) -> str:
        value = getattr(sp, name)
        if kind(name) == "Functions":
            return paragraphs(signature(f"sp.{name}", value), docstring(value))
        if kind(name) == "Classes":
            return class_section(name, value)
        return prose(assigned_docstrings(modules[name])[name])

    def heading(name: str) -> str:
        """Tell `Fit` from `fit`, whose anchors would be the same."""
        return f"class sp.{name}" if kind(name) == "Classes" else f"sp.{name}"

    order = ("Functions", "Classes", "Types").index
    ordered = sorted(modules, key=lambda name: (order(kind(name)), name))
    groups = {title: list(names) for title, names in groupby(ordered, kind)}
    blocks = []
    for title, names in groups.items():
        links = ",\n".join(f"[{name}](#{anchor(heading(name))})" for name in names)
        blocks.append(f"**{title}:**\n{links}")
    for title, names in groups.items():
        blocks += [f"## {title}", *(paragraphs(f"### {heading(name)}", section(name)) for name in names)]
    return paragraphs(*blocks)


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
