"""Compiling a case under its rules. This is the one place that knows every set of rules."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from sourceplan.data.types.case import Case
from sourceplan.data.types.locks import Lock
from sourceplan.model.cvar import NEUTRAL, Aversion
from sourceplan.model.locks import with_locks
from sourceplan.model.problem import Problem
from sourceplan.model.replenishment.compiling import replenishment_problem
from sourceplan.model.thesis.compiling import thesis_problem

COMPILERS: dict[str, Callable[[Case], Problem]] = {
    "thesis": thesis_problem,
    "replenishment": replenishment_problem,
}


def problem_of(case: Case, aversion: Aversion = NEUTRAL, locks: Sequence[Lock] = ()) -> Problem:
    """Compile a case under its rules."""
    return with_locks(replace(COMPILERS[case.monthly_rules](case), aversion=aversion), locks)
