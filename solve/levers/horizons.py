"""The scenarios that levers are fitted and judged on. Most are long, so that no opening stock passes for a saving."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.case import Case
from sourceplan.data.types.dates import with_look_ahead
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.drawing import draw_sample, longer_draws
from sourceplan.model.problem import Problem
from sourceplan.model.sample import LANES, Longer, Sample, equal_weights, laid_out
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.effort import Lasting, Levers, scenarios_in


@dataclass(frozen=True, eq=False)
class Horizons:
    """Samples for a problem: drawn from `case` or, if scenarios are `given`, made of those."""

    problem: Problem
    case: Case
    seed: int
    given: Scenarios | None

    def counted(self, purpose: str, cells: int) -> Sample:
        """Give scenarios of the case's own length."""
        if self.given is not None:
            return self.problem.rules.sample(self.given)
        return draw_sample(
            self.case, self.problem, Stream(self.seed, purpose), scenarios_in(cells, self.problem)
        )

    def for_fitting(self, purpose: str, cells: int) -> tuple[Problem, Sample]:
        """Give the years that levers are fitted on. CVaR is that of the case's own months, so it counts so many."""
        settling, counted = Levers.FITTING
        return self.settled(
            purpose, cells, (settling, self.case.months if self.problem.aversion.weight else counted)
        )

    def settled(self, purpose: str, cells: int, months: tuple[int, int]) -> tuple[Problem, Sample]:
        """Restate the problem with so many more months of warm-up, and so many counted. Give a sample for that.

        From today the opening is no gift, and nothing settles. The months are then those that any search counts.
        """
        problem, stream = self.problem, Stream(self.seed, purpose)
        if self.given is None and problem.calendar.outset:
            further = replace(problem, calendar=problem.calendar.with_look_ahead)
            return further, draw_sample(
                with_look_ahead(self.case), further, stream, scenarios_in(cells, problem)
            )
        if self.given is None:
            return _settled(problem, longer_draws(self.case, problem, stream), cells, months)
        given = problem.rules.sample(self.given)
        if problem.calendar.outset or problem.calendar.counted < problem.cycle:
            return problem, given
        return _settled(problem, partial(_chained, problem, given, stream), cells, months)


def _settled(problem: Problem, longer: Longer, cells: int, months: tuple[int, int]) -> tuple[Problem, Sample]:
    calendar, most = problem.calendar, Lasting.MOST_CELLS / (len(problem.sources) * LANES)
    periods = [calendar.periods_in(each) for each in months]
    affordable = min(most / sum(periods), 1)
    settling, counted = (math.ceil(each * affordable / problem.cycle) * problem.cycle for each in periods)
    settled = replace(
        problem, calendar=replace(calendar, warm_up=calendar.warm_up + settling, counted=counted)
    )
    return settled, longer(scenarios_in(cells, settled), settling + counted)


def _chained(problem: Problem, given: Sample, stream: Stream, count: int, counted: int) -> Sample:
    """Lay the counted cycles of the given scenarios end to end, and cut longer scenarios from that one run."""
    calendar, rng = problem.calendar, stream.generator(("", ""), "chain", 0)
    cycles, periods = calendar.counted // problem.cycle, calendar.warm_up + counted
    spaced = (np.arange(len(given)) + 0.5) / len(given)
    order = rng.permutation(np.searchsorted(np.cumsum(given.weights), spaced))
    firsts = np.linspace(0, len(order) * cycles, count, endpoint=False).astype(int) * problem.cycle
    place, period = np.divmod(firsts + np.arange(periods)[:, None] - calendar.warm_up, cycles * problem.cycle)
    tile, lane = np.divmod(order[place % len(order)], LANES)

    def cut(tiles: Array) -> Array:
        values = tiles[tile, calendar.warm_up + period, :, lane].transpose(2, 0, 1)
        return laid_out(values, np.arange(len(values)))

    return Sample({name: cut(tiles) for name, tiles in given.draws.items()}, equal_weights(count))
