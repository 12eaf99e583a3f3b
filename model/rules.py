"""Compiling a case under its rules. This is the one place that knows every set of rules."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace

from sourceplan.data.arrays import Array
from sourceplan.data.types.case import Case
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.locks import Lock
from sourceplan.data.types.plan import Plan, complete_plan
from sourceplan.data.types.rules import supports
from sourceplan.model.cvar import NEUTRAL, Aversion
from sourceplan.model.levers import with_lever_blocks
from sourceplan.model.locks import with_locks
from sourceplan.model.problem import Problem
from sourceplan.model.replenishment.compiling import replenishment_problem
from sourceplan.model.thesis.compiling import thesis_problem

COMPILERS: dict[str, Callable[[Case], Problem]] = {
    "thesis": thesis_problem,
    "replenishment": replenishment_problem,
}


def problem_of(
    case: Case,
    aversion: Aversion = NEUTRAL,
    locks: Sequence[Lock] = (),
    *,
    plans: Iterable[Plan] = (),
    levers: Collection[Lever] = (),
) -> Problem:
    """Compile a case under its rules, with room for the levers that the `plans` set, and for the `levers`."""
    problem = replace(COMPILERS[case.monthly_rules](case), aversion=aversion)
    if supports(case).levers:
        rows = [row for plan in plans for row in complete_plan(plan, case).allocations]
        problem = with_lever_blocks(problem, [*rows, *locks], levers)
    return with_locks(problem, locks)


def compiled_with(case: Case, plan: Plan) -> tuple[Problem, Array]:
    """Compile a case for one plan, and give that plan as a vector."""
    problem = problem_of(case, plans=[plan])
    return problem, problem.vector(plan)
