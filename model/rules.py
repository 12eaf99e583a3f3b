"""Which monthly rules a case follows. This is the one place that names them all."""

from collections.abc import Sequence
from dataclasses import replace

from sourceplan.data.types.case import Case
from sourceplan.data.types.locks import Lock
from sourceplan.model.cvar import NEUTRAL, Aversion
from sourceplan.model.locks import holding
from sourceplan.model.problem import Problem
from sourceplan.model.replenishment.problem import ReplenishmentProblem
from sourceplan.model.thesis.problem import ThesisProblem

RULES: dict[str, type[Problem]] = {"thesis": ThesisProblem, "replenishment": ReplenishmentProblem}


def rules_of(case: Case) -> type[Problem]:
    return RULES[case.monthly_rules]


def problem_of(case: Case, aversion: Aversion = NEUTRAL, locks: Sequence[Lock] = ()) -> Problem:
    """Compile a case under its rules."""
    return holding(replace(rules_of(case).of(case), aversion=aversion), locks)
