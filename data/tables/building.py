"""Building validated records from a table's values, and reporting mistakes by file, row and column."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Breach, InputError, InputWarning, Mistake, as_caution
from sourceplan.data.tables.records import Records
from sourceplan.data.types.frozen import Frozen

Row = TypeVar("Row", bound=Frozen)
_MOST_WARNINGS = 30


def build_rows(kind: type[Row], records: Records, transient: Collection[str] = ()) -> list[Row]:
    """Build a record for every row, and add any mistakes to `records`.

    A faulty row is still built from its sound cells, so that the checks across rows can report on it too.
    """
    required = {name: field.annotation for name, field in kind.model_fields.items() if field.is_required()}
    rows = []
    for index in range(len(records.rows)):
        record = {name: value for name, value in records.record(index).items() if name not in transient}
        try:
            rows.append(kind(**record))
        except InputError as error:
            for problem in error.problems:
                name = problem.column or ""
                record.pop(name, None)
                records.fault(index, name, problem.text)
            unknown = {name: type_ is str for name, type_ in required.items() if name not in record}
            sound = kind(**record, **{name: "?" if is_text else 1.0 for name, is_text in unknown.items()})
            blanks = {name: "" if is_text else math.nan for name, is_text in unknown.items()}
            rows.append(sound.model_copy(update=blanks))
    return rows


def placed(
    found: Iterable[Breach],
    tables: Mapping[str, Records],
    bad_settings: Iterable[str] = (),
    place_setting: Callable[[str, str], Mistake] = lambda key, text: Mistake(text, column=key),
) -> Iterator[Mistake]:
    """Give each breach its file and row, leaving out those that only echo an unreadable cell."""
    unsettled = set(bad_settings)
    spoilt = {table: {name for _, name in records.unreadable} for table, records in tables.items()}
    names_given = tables["suppliers"].values if "suppliers" in tables else {}
    nameless = any(None in names_given.get(name, ()) for name in ("component", "supplier"))
    for breach in found:
        names = {breach.column or "", *breach.reads}
        if breach.table not in tables:
            if not names & (unsettled | spoilt.get("suppliers", set())):
                yield place_setting(breach.column or "", breach.text)
            continue
        records = tables[breach.table]
        if breach.index is None:
            echo = bool(names & spoilt[breach.table])
        else:
            rows = (breach.index, breach.earlier)
            echo = any((index, name) in records.unreadable for index in rows for name in names)
        if breach.table != "suppliers" and breach.column in ("component", "supplier", "region"):
            echo = echo or nameless or (breach.column == "region" and "region" in spoilt["suppliers"])
        if not echo and not names & unsettled:
            other = "" if breach.earlier is None else f" The other is in row {records.rows[breach.earlier]}."
            yield records.problem(breach.index, breach.column, breach.text + other if other else breach.text)


def refuse(problems: Iterable[Mistake]) -> None:
    """Raise all the problems, if there are any, file by file and from top to bottom."""
    distinct = list(dict.fromkeys(problems))
    order = {file: rank for rank, file in enumerate(dict.fromkeys(problem.file for problem in distinct))}
    if distinct:
        raise InputError(sorted(distinct, key=lambda problem: (order[problem.file], problem.row or 0)))


def heaviest(
    found: Sequence[Mistake], shorten: Callable[[str], str], always: Container[Mistake] = ()
) -> tuple[Caution, ...]:
    """Give the heaviest warnings in their order, with their files' names shortened, and count the rest.

    Within a weight, the first of each kind outranks any second.
    """
    seen, ranks = Counter[str](), []
    for caution in (Caution.of(warning.text) for warning in found):
        seen[caution.code] += 1
        ranks.append((-caution.weight, seen[caution.code]))
    best = set(sorted(range(len(found)), key=ranks.__getitem__)[:_MOST_WARNINGS])
    kept = [
        replace(w, file=w.file and shorten(w.file)) for n, w in enumerate(found) if n in best or w in always
    ]
    text = f"{len(found) - len(kept):,} more warnings about the input are not shown."
    return *map(as_caution, kept), *[Caution("more-warnings", Weight.NOTE, text)] * (len(found) > len(kept))


def issue_warnings(records: Records, depth: int = 1) -> None:
    """Warn at the line of the user's program that is `depth` calls above the caller."""
    for warning in records.warnings:
        warnings.warn(as_caution(warning), InputWarning, stacklevel=2 + depth)
