"""Scoring the page's plans. The latest answers are kept, so that the start and an undo cost nothing."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

import sourceplan as sp
from sourceplan.page.work import Work

Answer = TypeVar("Answer")

REMEMBERED = 12
MONTHS_WITHOUT = 6
"""The longest stoppage of the report's stress test, by which it ranks the exposures."""


class Scorer:
    def __init__(self, seed: int, jobs: int | None) -> None:
        self._seed, self._jobs, self._drawn = seed, jobs, sp.ScenarioCache()
        self._results, self._stresses = Memory[sp.Result](), Memory[sp.Stress]()

    def result(self, work: Work, plan: sp.Plan) -> sp.Result:
        def evaluate() -> sp.Result:
            with self._drawn:
                return sp.evaluate(
                    work.case,
                    plan,
                    validation=work.scenarios,
                    seed=self._seed,
                    jobs=self._jobs,
                    aspiration=work.budget,
                    analyses=["risk"],
                )

        return self._results.recall(work.case, plan, work.budget, evaluate)

    def stress(self, work: Work, plan: sp.Plan) -> sp.Stress:
        return self._stresses.recall(
            work.case, plan, None, lambda: sp.stress_test(work.case, plan, [MONTHS_WITHOUT])
        )


class Memory(Generic[Answer]):
    """A cache of the latest answers. It knows cases and plans by identity, since comparing large ones is slow."""

    def __init__(self) -> None:
        self._mutex = threading.Lock()
        self._known: dict[Hashable, tuple[Answer, sp.Case, sp.Plan]] = {}

    def recall(
        self, case: sp.Case, plan: sp.Plan, detail: Hashable, work_out: Callable[[], Answer]
    ) -> Answer:
        key = id(case), id(plan), detail
        with self._mutex:
            # The entry holds the case and the plan, so that their ids are not reused.
            self._known[key] = entry = self._known.pop(key, None) or (work_out(), case, plan)
            if len(self._known) > REMEMBERED:
                del self._known[next(iter(self._known))]
            return entry[0]
