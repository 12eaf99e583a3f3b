"""Stand-ins for the page's searches and proofs, which take no time and answer only when a test lets them."""

import random
import threading
from contextlib import contextmanager
from unittest.mock import patch

import sourceplan as sp
from sourceplan.data.types.case_tables import rows_by_item
from sourceplan.data.types.locks import checked_locks
from sourceplan.page import optimising
from sourceplan.results.comparisons import Change
from sourceplan.results.proof import Bound
from sourceplan.results.result import Hold
from sourceplan.runtime.processes import Failure
from support.dask_cluster import wait_until

BOUND = Bound(value=198, upper=200, gap=0.01, confidence=0.95, proven=True, relaxation=0, sampling=0.01)


def search(job):
    """Give a random plan that keeps the locks, which must be such as a solve accepts."""
    case, draw = job.case, random.Random(repr(job.locks))
    locks = {lock.key: lock.model_dump(exclude_defaults=True) for lock in checked_locks(job.locks, case)}
    rows = [{"component": r.component, "supplier": r.supplier} | locks.get(r.key, {}) for r in case.rows]
    for indices in rows_by_item(case, case.rows).values():
        item = [rows[n] for n in indices]
        weights = [0 if "share" in row else draw.randint(1, 9) for row in item]
        rest = max(1 - sum(row.get("share", 0) for row in item), 0)
        is_held = any("base_stock" in row for row in item)
        for row, weight in zip(item, weights, strict=True):
            row.setdefault("share", weight and rest * weight / sum(weights))
            row.setdefault("base_stock", 0 if is_held else weight)
    return _scored(sp.Plan(allocations=rows), job)


def prove(plan, job):
    return _scored(plan, job).replace(bound=BOUND)


def _scored(plan, job):
    hold = Hold(locks=job.locks, free_cost=1000, extra_cost=Change(value=50, low=40, high=60))
    result = sp.evaluate(job.case, plan, validation=8, jobs=1, analyses=False)
    return result.replace(hold=hold) if job.locks else result


class Workers:
    def __init__(self):
        self._gates, self.is_closed = {}, False

    def call(self, function, job):
        gate = self._gates[threading.current_thread()] = threading.Event()
        gate.wait()
        try:
            return Failure("It was stopped.") if self.is_closed else function(job)
        except sp.InputError as error:
            return Failure(str(error))

    def answer(self):
        """Let each search and proof end in turn, even one that was stopped, and wait for the desk to take it."""
        self._settle()
        for thread in list(self._gates):
            self._gates.pop(thread).set()
            self._settle()

    def _settle(self):
        wait_until(lambda: all(t in self._gates for t in threading.enumerate() if t.name == "optimising"))


@contextmanager
def held_workers():
    workers = Workers()
    with (
        patch.object(optimising.Worker, "call", workers.call),
        patch.multiple(optimising, search=search, prove=prove),
    ):
        try:
            yield workers
        finally:
            workers.is_closed = True
            workers.answer()
