"""Scenarios drawn from the history itself: a circular block bootstrap, with the same months for all suppliers."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Unpack

import numpy as np

from sourceplan.data.atomic import StrPath
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, InputWarning, Mistake, flag, shown
from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.data.history.deliveries import History
from sourceplan.data.history.options import HISTORY_ENTRIES, HistoryKeywords
from sourceplan.data.history.reading import history_from
from sourceplan.data.keywords import takes_keywords
from sourceplan.data.limits import MAX_MONTHS, check_in_memory
from sourceplan.data.names import fold, key_of
from sourceplan.data.phrases import counted, some
from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.dates import capacity_left
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.fitting.suppliers import MIN_MONTHS, ORDERS_CAVEAT
from sourceplan.scenarios.sampler import sample
from sourceplan.scenarios.streams import Stream

if TYPE_CHECKING:
    import pandas as pd

_FEW_MONTHS = 36
_FLOOR_CAVEAT = Caution(
    "deliveries-as-capacity",
    Weight.DOUBT,
    "The scenarios take what was delivered for the capacity, even where no more was ordered.",
)


@dataclass(frozen=True)
class Resampled:
    scenarios: Scenarios
    months: tuple[str, ...]
    """The months of the history that were drawn from."""
    block: int
    """The number of consecutive months that were taken at a time."""
    warnings: tuple[Caution, ...]


@takes_keywords(HISTORY_ENTRIES)
def sample_history(
    history: "History | StrPath | pd.DataFrame",
    samples: int,
    *,
    case: AnyCase | None = None,
    months: int | None = None,
    block: int | None = None,
    seed: int = 0,
    **keywords: Unpack[HistoryKeywords],
) -> Scenarios:
    """Draw scenarios from deliveries, in runs of months that keep the correlation between suppliers.

    Parameters
    ----------
    history : path, DataFrame or History
        The deliveries, or what `read_history` made of them.
    samples : int
        The number of scenarios.
    case : Case, path or str, optional
        The scenarios then have its months and rows. Rows that the history lacks are drawn from their parameters.
    months : int, optional
        The length of a scenario. By default it is the case's, or 12.
    block : int, optional
        The consecutive months taken at a time. By default it is the cube root of the history's length.
    seed : int, default 0
        The seed of the draws.
    {settings}

    Returns
    -------
    Scenarios
        The scenarios. Any doubt about the history is issued as an `InputWarning`.
    """
    case = None if case is None else case_from(case)
    drawn = resample(history_from(history, keywords), samples, case, months, block, seed)
    for caution in drawn.warnings:
        if caution not in (ORDERS_CAVEAT, _FLOOR_CAVEAT):
            warnings.warn(caution, InputWarning, stacklevel=3)
    return drawn.scenarios


def resample(
    history: History, samples: int, case: Case | None, months: int | None, block: int | None, seed: int
) -> Resampled:
    if case and months not in (None, case.months):
        remedy = "Leave it out, or change the case."
        raise InputError(f"{flag('months')}: {months} is not the case's {case.months}. {remedy}")
    months = case.months if case else 12 if months is None else months
    for name, value in {"samples": samples, "months": months, "block": block, "seed": seed}.items():
        least = 0 if name == "seed" else 1
        if value is not None and value < least:
            raise InputError(f"{flag(name)}: {value} is less than {least}. Write {least} or more.")
    if months > MAX_MONTHS:
        raise InputError(f"{flag('months')}: {months} is past the limit of {MAX_MONTHS:,}. Use fewer.")
    delivering = np.flatnonzero((history.delivered > 0).any(axis=1)).tolist()
    matched = _match(history, delivering, case) if case else dict(enumerate(delivering))
    common = _common_months(history, list(matched.values()))
    months = case.simulated_months if case else months
    # The cube root is the usual rate at which a bootstrap's blocks should grow with its data.
    block = min(block or math.ceil(len(common) ** (1 / 3)), months, len(common))
    check_in_memory(len(case.rows) if case else len(matched), months, samples)

    generator = Stream(seed, "history").generator(("", ""), "blocks", 0)
    starts = (generator.random((samples, -(-months // block))) * len(common)).astype(np.intp)
    month = np.arange(months)
    # Blocks wrap round from the last month to the first, so that every month is drawn equally often.
    drawn = common[(starts[:, month // block] + month % block) % len(common)].T
    if case:
        scenarios = sample(case, samples, seed=seed)
        capacity, calendar = scenarios.capacity.copy(), calendar_of(case)
        part = capacity_left(case, calendar)[..., None] / calendar.periods_per_month
        for row, own in matched.items():
            capacity[row] = calendar.repeated(history.delivered[own, drawn]) * part[row]
        scenarios = replace(scenarios, capacity=capacity)
    else:
        names = tuple(history.names[row] for row in delivering)
        scenarios = Scenarios(names, history.delivered[delivering][:, drawn])
    caveat = ORDERS_CAVEAT if history.ordered is None else _FLOOR_CAVEAT
    notes = (*history.warnings, *_warnings(history, delivering, matched, case, len(common)), caveat)
    return Resampled(scenarios, tuple(history.months[index] for index in common), block, notes)


def _match(history: History, delivering: list[int], case: Case) -> dict[int, int]:
    """Map the case's rows to the history's. A history that names no components is matched by supplier alone."""
    rows, wanted = case.rows, defaultdict(list)
    for position, row in enumerate(case.suppliers):
        wanted[row.key if history.names_components else ("", fold(row.supplier))].append(position)
    matched: dict[int, int] = {}
    for own in delivering:
        component, supplier = history.names[own]
        found = wanted[key_of(component if history.names_components else "", supplier)]
        if len(found) > 1:
            parts = " and ".join(shown(rows[position].component) for position in found[:2])
            text = f"does not say what {shown(supplier)} delivered, and in the case it supplies {parts}."
            raise InputError(Mistake(f"{text} Pass {flag('component_column')}.", history.reading.source))
        matched |= dict.fromkeys(found, own)
    if not matched:
        component, supplier = history.names[(delivering or [0])[0]]
        text = (
            f"has deliveries from none of the case's suppliers: it names {shown(supplier)} of {shown(component)}, "
            f"and the case {shown(rows[0].supplier)} of {shown(rows[0].component)}. Spell them alike."
        )
        raise InputError(Mistake(text, history.reading.source))
    return matched


def _common_months(history: History, rows: list[int]) -> "np.typing.NDArray[np.intp]":
    known = ~np.isnan(history.delivered[rows])
    common = np.flatnonzero(known.all(axis=0))
    if rows and len(common) >= MIN_MONTHS:
        return common
    months = counted(len(common) if rows else 0, "month")
    text = f"has {months} common to all suppliers, and sampling takes {MIN_MONTHS}."
    busiest = np.argsort(-known.sum(axis=0), kind="stable")[:MIN_MONTHS]
    lacking = [history.label(row) for row, own in zip(rows, known, strict=True) if not own[busiest].all()]
    if 0 < len(lacking) < len(rows):
        text += f" Give a case without {some(lacking, 10)}, or use fit instead."
    else:
        text += " Give a longer history."
    raise InputError(Mistake(text, history.reading.source))


def _warnings(
    history: History, delivering: list[int], matched: dict[int, int], case: Case | None, common: int
) -> Iterator[Caution]:
    counts = {row: int(np.count_nonzero(~np.isnan(history.delivered[row]))) for row in matched.values()}
    if common < max(counts.values()) / 2:
        shortest = history.label(min(counts, key=counts.__getitem__))
        text = f"Only {common} months are common to all suppliers, though one has {max(counts.values())}."
        yield Caution("little-overlap", Weight.DOUBT, f"{text} The shortest history is that of {shortest}.")
    if common < _FEW_MONTHS:
        text = f"The scenarios repeat {common} months of history"
        yield Caution("few-months", Weight.DOUBT, f"{text}, and hold nothing worse than happened in them.")
    if case is None:
        return
    if absent := [shown(row.supplier) for index, row in enumerate(case.suppliers) if index not in matched]:
        text = "No deliveries in the history, so drawn independently from the case's parameters"
        yield Caution("not-in-history", Weight.DOUBT, f"{text}: {some(absent)}.")
    if unused := [history.label(row) for row in delivering if row not in counts]:
        text = f"In the history but not in the case, so left out: {some(unused)}."
        yield Caution("not-in-case", Weight.NOTE, text)
    if case.hazards:
        text = "The case's hazards are not added to suppliers drawn from the history."
        yield Caution("hazards-not-added", Weight.DOUBT, text)
