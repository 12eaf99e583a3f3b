"""Keeping drawn scenarios, for a program that scores many plans of one case. Drawing is most of the work."""

import math
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar, Token
from typing import Self

from sourceplan.data.types.case import Case
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.runtime.budget import deadline
from sourceplan.solve.effort import Scoring

_active: ContextVar["ScenarioCache | None"] = ContextVar("scenario_cache", default=None)


class ScenarioCache:
    """Inside `with`, the scenarios of the latest `Case` are drawn only once. No result changes.

    It can be entered again and again, by one thread at a time.

    Examples
    --------
    >>> case = sp.example("thesis-2")
    >>> plan = sp.optimize(case, method="search", replications=1, refine=False, validation=500).to_frame()
    >>> with sp.ScenarioCache():
    ...     costs = [sp.evaluate(case, plan.assign(base_stock=n), analyses=False).cost for n in (0, 50)]
    >>> costs[0].holding < costs[1].holding
    True
    """

    def __init__(self) -> None:
        self._case: Case | None = None
        self._batches: dict[Hashable, Scenarios] = {}
        self._entries: list[Token[ScenarioCache | None]] = []

    def __enter__(self) -> Self:
        self._entries.append(_active.set(self))
        return self

    def __exit__(self, *error: object) -> None:
        _active.reset(self._entries.pop())


def cached_under_budget() -> AbstractContextManager[object]:
    """Open a cache if there is a budget and none is open, as hurried steps all use the same few scenarios."""
    return ScenarioCache() if deadline() < math.inf and _active.get() is None else nullcontext()


def remembering(draw: Callable[[int], Scenarios], case: Case, sample: Hashable) -> Callable[[int], Scenarios]:
    """Route `draw` through the cache, if one is open. `sample` is all that the batches depend on besides the case."""
    cache = _active.get()
    if cache is None:
        return draw
    if cache._case is not case:
        cache._case, cache._batches = case, {}
    batches = cache._batches

    def batch(index: int) -> Scenarios:
        if (known := batches.get((sample, index))) is not None:
            return known
        drawn = draw(index)
        if sum(each.capacity.size for each in [drawn, *batches.values()]) <= Scoring.CACHED_DRAWS:
            batches[sample, index] = drawn
        return drawn

    return batch
