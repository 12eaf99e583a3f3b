"""Expanding a study's design into its runs, and checking every one of them."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from sourceplan.data.atomic import StrPath
from sourceplan.data.bundled import example_folder, example_names
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.edits.apply import apply_edits
from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.files.case import load_case
from sourceplan.data.files.slips import renewed_warnings
from sourceplan.data.names import suggestion
from sourceplan.data.tables.options import AUTOMATIC, ReadOptions
from sourceplan.data.types.case import Case
from sourceplan.data.types.locks import Lock
from sourceplan.solve.inputs import AnyLocks, locks_from
from sourceplan.solve.method_table import METHODS
from sourceplan.solve.settings import Settings, check_sizes, refuse_unhonoured, settings_of
from sourceplan.studies.design import Design, read_design
from sourceplan.studies.identity import case_digest, run_id
from sourceplan.studies.keys import Choices, assignment, choices_of

Point = tuple[Any, ...]
"""A value for each of the grid's keys, in their order."""


@dataclass(frozen=True, slots=True)
class StudyRun:
    """One case, seed and point of the grid. Its inputs are built only when needed, so long studies stay small."""

    case: str
    seed: int
    point: Point
    id: str
    locks: tuple[Lock, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A checked study. It holds its cases as they were read, so editing a file midway changes nothing."""

    design: Design
    cases: Mapping[str, Case]
    files: tuple[Path, ...]
    runs: tuple[StudyRun, ...]
    warnings: tuple[Caution, ...]
    by_dates: Mapping[tuple[str, str], Case] = field(default_factory=dict)
    """Each case as it is read for the dates and months of the grid, which settle its forecast and prices."""

    def case(self, run: StudyRun) -> Case:
        choices = _choices(self.design, run.point)
        case = self.by_dates.get((run.case, _dates(choices)), self.cases[run.case])
        return _with_own_warnings(case, choices)

    def settings(self, run: StudyRun) -> Settings:
        return _settings(self.design, _choices(self.design, run.point)).replace(seed=run.seed, jobs=1)

    @property
    def ignored_notes(self) -> list[str]:
        return [f"{name}: {note}" for name, case in self.cases.items() for note in case.ignored_notes]

    def describe(self, run: StudyRun) -> str:
        values = map(assignment, self.design.grid, run.point)
        return ", ".join([run.case, f"seed {run.seed}", *values])

    def __repr__(self) -> str:
        return f"Study({self.design.name!r}, {len(self.runs):,} runs)"


def read_study(
    source: StrPath | Mapping[str, Any], reading: ReadOptions = AUTOMATIC, hold: AnyLocks = None
) -> Study:
    """Read a study and check all its runs, without solving any.

    Parameters
    ----------
    source : path, str or dict
        A TOML file, a bundled study's name, or a dictionary laid out like the file. In a dictionary,
        `cases` may hold `Case` objects as well as paths and bundled names.
    reading : ReadOptions, optional
        How to read the cases' tables, where that cannot be worked out.
    hold : DataFrame, path, Plan or list of Lock, optional
        The cells that every run holds, as in `optimize`.

    Returns
    -------
    Study
        The checked study, for `run_study`.

    Examples
    --------
    >>> sp.read_study({"cases": ["thesis-1"], "seeds": [1, 2], "grid": {"samples": [5, 10, 20]}})
    Study('study', 6 runs)
    """
    design = read_design(source)
    problems, points = list(design.problems), list(product(*design.grid.values()))
    for point in points:
        try:
            _settings(design, _choices(design, point))
        except InputError as error:
            problems += [Mistake(str(problem), design.place) for problem in error.problems]
    cases, runs = dict[str, Case](), list[StudyRun]()
    files = [Path(each) for each in (design.file, hold) if isinstance(each, str | Path)]
    groups, by_dates = defaultdict[str, list[Point]](list), dict[tuple[str, str], Case]()
    for point in points:
        groups[_dates(_choices(design, point))].append(point)
    for name, (dates, members) in product(design.cases, groups.items()):
        try:
            by_dates[name, dates], read = _load(design, name, _choices(design, members[0]), reading)
            cases.setdefault(name, by_dates[name, dates])
            files += read
            runs += _runs(design, name, by_dates[name, dates], members, hold)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(dict.fromkeys(problems))
    order = {key: n for n, key in enumerate(product(design.cases, map(repr, points)))}
    runs.sort(key=lambda run: order[run.case, repr(run.point)])
    return Study(
        design, cases, tuple(files), tuple(runs), tuple(_warnings(design, cases, points, runs)), by_dates
    )


def _warnings(
    design: Design, cases: Mapping[str, Case], points: list[Point], runs: list[StudyRun]
) -> Iterator[Caution]:
    for name, case in cases.items():
        for warning in _in_every_run(design, case, points):
            yield Caution(warning.code, warning.weight, f"{name}: {warning.finding}", warning.remedy)
    sets_penalty = "product_penalty" in design.grid or "product_penalty" in design.settings
    for name, case in cases.items():
        if sets_penalty and {row.penalty is None for row in case.suppliers if row.is_plant} == {False}:
            finding = f"{name}: product_penalty has no effect, as every plant states a penalty of its own."
            remedy = 'To change those, use the key "Final Assembly/*:penalty".'
            yield Caution("idle-product-penalty", Weight.DOUBT, finding, remedy)
    if shared := len(runs) - len({run.id for run in runs}):
        finding = f"{shared:,} of the runs have the same inputs as another, and share its result."
        yield Caution("duplicate-runs", Weight.NOTE, finding)


def _choices(design: Design, point: Point) -> Choices:
    return choices_of([*design.settings.items(), *zip(design.grid, point, strict=True)])


def _dates(choices: Choices) -> str:
    return repr([choices.case.get(key) for key in ("start", "months", "horizon", "today")])


def _settings(design: Design, choices: Choices) -> Settings:
    """Build a run's settings. Where the grid compares methods, each gets only the settings that it takes."""

    def accepted(method: object) -> set[str]:
        entry = METHODS.get(str(method).strip().lower())
        return set(entry.accepts) if entry else set()

    others = set[str]().union(*map(accepted, design.grid.get("method", ())))
    idle = others - accepted(choices.solve.get("method"))
    return settings_of(**{key: value for key, value in choices.solve.items() if key not in idle})


def _variant(case: Case, choices: Choices) -> Case:
    case = case.replace(**choices.case) if choices.case else case
    return apply_edits(case, choices.edits) if choices.edits else case


def _with_own_warnings(case: Case, choices: Choices) -> Case:
    variant = _variant(case, choices)
    return case if variant is case else variant.replace(warnings=renewed_warnings(case, variant))


def _by_variant(design: Design, points: list[Point]) -> Iterable[list[Point]]:
    """Group the points that change the case in the same way, so that each variant need be built only once."""
    variants: dict[str, list[Point]] = defaultdict(list)
    for point in points:
        choices = _choices(design, point)
        variants[repr((choices.case, choices.edits))].append(point)
    return variants.values()


def _in_every_run(design: Design, case: Case, points: list[Point]) -> list[Caution]:
    """List the case's warnings that hold at every point of the grid. A run's result has all of its own."""
    shared = list(case.warnings)
    for members in _by_variant(design, points):
        if shared:
            own = _with_own_warnings(case, _choices(design, members[0])).warnings
            shared = [warning for warning in shared if warning in own]
    return shared


def _load(design: Design, name: str, first: Choices, reading: ReadOptions) -> tuple[Case, tuple[Path, ...]]:
    """Read a case with the first run's settings, since a case may leave its demand or penalty to the study."""
    entry = design.cases[name]
    if isinstance(entry, Case):
        return entry, ()
    path = (design.file.parent if design.file else Path()) / os.path.expanduser(entry)  # noqa: PTH111
    if not os.path.exists(path):  # noqa: PTH110 (never raises)
        if entry not in example_names():
            hint = suggestion(entry, example_names()) or " Paths start from the study file's folder."
            text = f"{shown(entry)} is not a bundled case, and there is no {shown(str(path))}.{hint}"
            raise InputError(Mistake(text, design.place, column="cases"))
        path = example_folder(entry)
    try:
        loaded = load_case(path, first.case, reading)
    except InputError:
        # If the case is sound by itself, the fault is the study's, and is reported with the runs.
        with suppress(InputError):
            alone = load_case(path, {}, reading)
            return alone.case, alone.files
        raise
    return loaded.case, loaded.files


def _runs(design: Design, name: str, case: Case, points: list[Point], hold: AnyLocks) -> list[StudyRun]:
    """Check one case at every point of the grid, and list its runs."""
    runs, problems = list[StudyRun](), list[Mistake]()
    for members in _by_variant(design, points):
        try:
            variant = _variant(case, _choices(design, members[0]))
            locks = locks_from(hold, variant)
        except InputError as error:
            problems += error.problems
            continue
        digest = case_digest(variant)
        for point in members:
            try:
                settings = _settings(design, _choices(design, point))
            except InputError:  # `read_study` reports this once, rather than for each case.
                continue
            try:
                refuse_unhonoured(variant, settings.method, settings, holds=bool(locks))
                check_sizes(variant, settings)
            except InputError as error:
                problems += error.problems
            for seed in design.seeds:
                runs.append(
                    StudyRun(name, seed, point, run_id(digest, settings.replace(seed=seed), locks), locks)
                )
    if problems:
        raise InputError(Mistake(str(problem), f"{design.place}, case {shown(name)}") for problem in problems)
    return runs
