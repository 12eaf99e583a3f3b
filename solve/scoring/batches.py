"""Going through scenarios a batch at a time, so that memory stays flat however many there are."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

from sourceplan.data.types.case import Case
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.drawing import stakes_of
from sourceplan.model.problem import Problem
from sourceplan.runtime.progress import Progress
from sourceplan.runtime.threads import in_threads
from sourceplan.scenarios.capacity.importance import importance_of
from sourceplan.scenarios.sampler import Sampler
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.scoring.cache import remembering

Value = TypeVar("Value")


@dataclass(frozen=True)
class FreshScenarios:
    """Scenarios that are drawn as they are needed."""

    case: Case
    stream: Stream
    count: int

    def __len__(self) -> int:
        return self.count

    @property
    def months(self) -> int:
        return self.case.months


@dataclass(frozen=True)
class Batch:
    """A run of scenarios, beginning with number `start`."""

    start: int
    scenarios: Scenarios
    in_version: Callable[[Case], Scenarios]
    """This gives the same scenarios in another version of the case, from the same random numbers."""


def validation_sample(case: Case, seed: int, count: int, round_: int = 0) -> FreshScenarios:
    """Give the scenarios that results are reported on. No plan is chosen or fitted on them."""
    return FreshScenarios(case, Stream(seed, "validation", round_), count)


def at_most(scenarios: FreshScenarios | Scenarios, count: int) -> FreshScenarios | Scenarios:
    """Keep no more than the first `count` fresh scenarios. Those that are given stay whole."""
    if isinstance(scenarios, Scenarios):
        return scenarios
    return replace(scenarios, count=min(len(scenarios), count))


def each_batch(
    function: Callable[[Batch], Value],
    problem: Problem,
    scenarios: FreshScenarios | Scenarios,
    step: str,
    progress: Progress,
    versions: Iterable[Case] = (),
) -> Iterator[Value]:
    """Apply `function` to each batch, in order. The problem's stakes say which events are drawn more often.

    A scenario has the same weight in all `versions` of the case, and given `Scenarios` are the same in all.
    """
    if isinstance(scenarios, Scenarios):
        yield function(Batch(0, scenarios, lambda _: scenarios))
        return
    stream, count = scenarios.stream, len(scenarios)
    distinct = {id(case): case for case in versions}
    importance = importance_of([scenarios.case, *distinct.values()], stakes_of(problem))
    base = Sampler(scenarios.case, stream, count, importance)
    samplers = {key: Sampler(case, stream, count, importance) for key, case in distinct.items()}
    changes = {key: sampler.changes_from(base) for key, sampler in samplers.items()}

    draw: Callable[[int], Scenarios] = base.batch
    if distinct.keys() <= {id(scenarios.case)}:  # Other versions change which events are drawn more often.
        draw = remembering(draw, scenarios.case, (stream, count, stakes_of(problem)))

    def work(index: int) -> Value:
        drawn = draw(index)

        def in_version(case: Case) -> Scenarios:
            return samplers[id(case)].redrawn(index, drawn, changes[id(case)])

        return function(Batch(index * base.size, drawn, in_version))

    progress(step, 0, count)
    for done, value in enumerate(in_threads(work, base.batches, base.threads), 1):
        progress(step, min(done * base.size, count), count)
        yield value
