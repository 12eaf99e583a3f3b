"""The page's searches and proofs, made tiny and held back until a test lets them answer."""

import threading
from contextlib import contextmanager
from functools import partial
from unittest.mock import patch

import sourceplan as sp
from sourceplan.page import optimising
from sourceplan.runtime.processes import Failure
from support.dask_cluster import wait_until

TINY = {"samples": 2, "validation": 16}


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
        patch.object(sp, "optimize", partial(sp.optimize, refine_samples=16, **TINY)),
        patch.object(sp, "prove", partial(sp.prove, replications=2, **TINY)),
    ):
        try:
            yield workers
        finally:
            workers.is_closed = True
            workers.answer()
