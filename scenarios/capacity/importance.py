"""Importance sampling: rare stoppages are drawn far more often than they happen, and weighted back.

All of a case's rare events are laid along one line, in bands from the rarest to the least rare, as a Poisson
process of rate 1. One uniform number then says where a scenario's first event lies, or that it has none. A
batch cuts the range of that number into an interval for each scenario, narrow in the rare bands, and a
scenario's weight is the width of its interval. Events after the first keep their natural rates.

So the weights add up to exactly 1, a weighted mean is unbiased at any sample size, and no weight is more than
a few times the usual one, however many hazards there are.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.data.types.calendar import Calendar, calendar_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.schema import Supplier
from sourceplan.scenarios.capacity.causes import (
    FAILURES,
    POISSON,
    Cause,
    failures,
    outage_calendar,
    stoppage_groups,
)
from sourceplan.scenarios.capacity.effective import capacity_key, hazards_by_supplier
from sourceplan.scenarios.capacity.outages import run_in_segments
from sourceplan.scenarios.capacity.rare_events import LEAST_TAIL, Origin, Rare, RareEvents, origin_of
from sourceplan.scenarios.streams import Stream

RARE = 0.04
"""An event is rare if a scenario has fewer than this many of its kind on average."""
HIGH_STAKES = 100.0
"""Above these stakes the best stock outlasts all but rare stoppages, so the longest of any cause count as rare."""
NEGLIGIBLE = 1e-4
"""The bands go down to events that would add this fraction to the cost if each of them lost a period."""
BAND = 8.0
"""Each band's events are this many times as rare as those of the next."""
FAVOURED = 0.25
"""The fraction of the scenarios that is shared out among the bands. The rest fall as they naturally would."""
_TAILS = np.geomspace(1, LEAST_TAIL, 213)


@dataclass(frozen=True, eq=False)
class Importance:
    """The line of rare events. It is made of pieces: one origin's events in one band and one run of periods."""

    limits: dict[Origin, Array]
    """Each origin's `RareEvents.limits`."""
    origin: Indices
    """The position in `limits` of each piece's origin."""
    latest: Indices
    """The last period of each piece's run, counted backwards from the end of the horizon."""
    periods: Indices
    """The number of periods in each piece's run."""
    rarest: Array
    """The rarity at which each piece starts."""
    edges: Array
    """Where each piece starts on the line, and where the last one ends."""
    band_ends: Array

    def batch(self, stream: Stream, batch: int, count: int) -> tuple[Rare, Array]:
        """Draw the rare events of a batch of `count` scenarios, and each scenario's probability within the batch."""
        generator, length = stream.generator(("", ""), "rare events", batch), self.edges[-1]
        cuts, order = self._cuts(count), generator.permutation(count)
        weights = np.diff(cuts)[order]
        first = -np.log1p(-np.minimum(cuts[order] + weights * generator.random(count), 1 - LEAST_TAIL))
        struck = np.flatnonzero(first < length)
        again = np.repeat(struck, generator.poisson(length - first[struck]))
        place = np.concatenate([first[struck], generator.uniform(first[again], length)])
        piece = np.searchsorted(self.edges[1:-1], place, "right")
        periods_ago = self.latest[piece] + generator.integers(self.periods[piece])
        rarity = self.rarest[piece] + (place - self.edges[piece]) / self.periods[piece]
        scenario, by_origin = np.concatenate([struck, again]), np.argsort(self.origin[piece], kind="stable")
        starts = np.searchsorted(self.origin[piece][by_origin], np.arange(1, len(self.limits)))
        return {
            origin: RareEvents(limits, periods_ago[own], scenario[own], rarity[own])
            for (origin, limits), own in zip(self.limits.items(), np.split(by_origin, starts), strict=True)
        }, weights

    def _cuts(self, count: int) -> Array:
        """Cut the range from 0 to 1 into `count` intervals. Bands share an interval only if `count` is too small."""
        reached = -np.expm1(-self.band_ends)
        # Favouring a band is of no use where most scenarios have had their first event before it.
        favour = np.cumsum(np.exp(self.band_ends[0] - self.band_ends))
        used = np.ceil(count * ((1 - FAVOURED) * reached + FAVOURED * favour / favour[-1]))
        kept = np.diff(np.minimum(used, count), append=count) > 0
        cuts: Array = np.interp(np.arange(count + 1), [0, *used[kept], count], [0, *reached[kept], 1])
        return cuts


def importance_of(versions: Sequence[Case], stakes: float) -> Importance | None:
    """Lay out one line for a case and its other versions, so that all have the same weights.

    `stakes` is the cost of a period in which nothing is supplied, divided by the cost of a usual period.
    The result is `None` if no event is rare.
    """
    horizons = [_calendar(case).horizon for case in versions]
    least, most = NEGLIGIBLE / stakes, RARE / horizons[0]
    limits: dict[Origin, Array] = {}
    ordinary, seen = set[Origin](), set[tuple[Origin, Cause, int]]()
    for case in versions:
        period_days = _calendar(case).period_days
        for origin, cause, run_in in _causes(case):
            if cause.per_period >= most * (1 - 1e-9) and stakes <= HIGH_STAKES:
                if case is versions[0]:
                    ordinary.add(origin)
            # A version that makes an ordinary cause rarer keeps some of its events, and needs no others.
            elif (case is versions[0] or origin not in ordinary) and (origin, cause, run_in) not in seen:
                seen.add((origin, cause, run_in))
                own = np.minimum(_reaching(cause, np.arange(run_in, dtype=float) * period_days, least), most)
                limits[origin] = _larger(own, limits.get(origin, own))
    return _line(dict(sorted(limits.items())), max(horizons), least) if limits else None


def unfavoured_causes(case: Case) -> list[tuple[Supplier, Cause]]:
    """List the causes that are drawn only as often as they happen, however rare they are. Their rates are a month's."""
    calendar = calendar_of(case).monthly
    own = [(row, cause) for row in case.suppliers for cause in failures(row, calendar)]
    return [(row, cause) for row, cause in own if not _is_poisson(cause, case)]


def _calendar(case: Case) -> Calendar:
    return outage_calendar(calendar_of(case), case.failure_model)


def _causes(case: Case) -> Iterator[tuple[Origin, Cause, int]]:
    """Yield each row's Poisson causes, with the number of periods in their run-in before the horizon."""
    hazards, calendar = hazards_by_supplier(case), _calendar(case)
    for row in case.suppliers:
        for group in stoppage_groups(row, hazards[row.key], calendar):
            carried = case.failure_model == "poisson" and group.load < 1
            run_in = sum(run_in_segments(group)) if carried else 0
            for cause in group.causes:
                if _is_poisson(cause, case):
                    yield origin_of(cause, capacity_key(case, row)), cause, run_in


def _is_poisson(cause: Cause, case: Case) -> bool:
    return cause.gap == POISSON if case.failure_model == "poisson" else cause.label != FAILURES


def _reaching(cause: Cause, days_before: Array, least: float) -> Array:
    """Give the cause's rate in the horizon, and then the rates of earlier stoppages that may reach the horizon.

    `days_before` holds the time from the end of each period of the run-in to the start of the horizon.
    """
    shorter = np.searchsorted(cause.days(1 - _TAILS), days_before)
    tails = np.concatenate([[1], _TAILS[:-1], [0]])[shorter]
    rates: Array = cause.per_period * np.append(1, tails)
    return rates[rates > min(least, cause.per_period) / 100]


def _larger(one: Array, other: Array) -> Array:
    size = max(len(one), len(other))
    return np.maximum(np.pad(one, (0, size - len(one))), np.pad(other, (0, size - len(other))))


def _line(limits: dict[Origin, Array], horizon: int, least: float) -> Importance:
    """Lay the events along the line. Each origin has a limit for the horizon, and then for each period before it."""
    tops = np.concatenate(list(limits.values()))
    origin = np.repeat(np.arange(len(limits)), [len(own) for own in limits.values()])
    before = np.arange(len(tops)) - np.searchsorted(origin, origin)
    latest, periods = np.where(before, horizon - 1 + before, 0), np.where(before, 1, horizon)
    count = 1 + max(math.ceil(round(math.log(tops.max() / least, BAND), 6)), 0)
    bounds = np.append(0, tops.max() / BAND ** np.arange(count)[::-1])
    lengths = np.diff(np.minimum(bounds[:, None], tops), axis=0) * periods
    band, run = np.nonzero(lengths)
    edges = np.append(0, np.cumsum(lengths[band, run]))
    return Importance(
        {key: np.concatenate([np.full(horizon, own[0]), own[1:], [0]]) for key, own in limits.items()},
        origin[run],
        latest[run],
        periods[run],
        bounds[band],
        edges,
        edges[np.searchsorted(band, np.arange(count), "right")],
    )
