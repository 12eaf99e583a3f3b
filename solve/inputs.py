"""The forms in which the public functions take a plan, locks and settings."""

import inspect
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeAlias, TypedDict, get_args

from sourceplan.data.atomic import StrPath
from sourceplan.data.errors import InputError
from sourceplan.data.files.plan import read_locks, read_plan
from sourceplan.data.keywords import Answer, Arguments, takes_keywords
from sourceplan.data.types.case import Case
from sourceplan.data.types.locks import Lock, checked_locks
from sourceplan.data.types.plan import Plan, complete_plan
from sourceplan.results.result import Result
from sourceplan.solve.setting_help import SETTING_HELP
from sourceplan.solve.settings import Saa, Sampling

if TYPE_CHECKING:
    import pandas as pd

AnyPlan: TypeAlias = "Plan | Result | pd.DataFrame | StrPath"
"""A plan, a result that holds one, a table with a plan's columns, or the path of such a table."""
AnyLocks: TypeAlias = "AnyPlan | Sequence[Lock] | None"


def plan_from(plan: AnyPlan, case: Case) -> Plan:
    """Read a plan in any of the forms that users have, and complete it for this case."""
    plan = plan.plan if isinstance(plan, Result) else plan
    return complete_plan(plan, case) if isinstance(plan, Plan) else read_plan(plan, case)


def locks_from(hold: AnyLocks, case: Case) -> tuple[Lock, ...]:
    """Read the locks that a user gives. A table locks its filled cells, and a whole plan locks every cell."""
    if hold is None:
        return ()
    if isinstance(hold, Plan | Result):
        rows = plan_from(hold, case).allocations
        return checked_locks([Lock(**row.model_dump()) for row in rows], case)
    if isinstance(hold, str) or not isinstance(hold, Sequence):
        return read_locks(hold, case)
    locks = [lock for lock in hold if isinstance(lock, Lock)]
    if len(locks) < len(hold):
        raise InputError("hold: give a plan, a table whose filled cells are held, or a list of Lock.")
    return checked_locks(locks, case)


class ScoringKeywords(TypedDict, total=False):
    """The settings of a function that draws scenarios and solves nothing."""

    validation: int | None
    seed: int | None
    jobs: int | None


class TimedKeywords(ScoringKeywords, total=False):
    """The same settings, for a function that keeps to a budget."""

    budget: float | None


class _SampleKeywords(ScoringKeywords, total=False):
    samples: int | None
    replications: int | None


class ProofKeywords(_SampleKeywords, total=False):
    """The settings of the proof of a given plan."""

    budget: float | None


class AllKeywords(ProofKeywords, total=False):
    """Every setting."""

    method: str | None
    saa: Saa | None
    refine: bool | None
    refine_samples: int | None
    sampling: Sampling | None
    gap: float | None
    time_limit: float | None
    solver: str | None
    share_step: float | None
    cvar_weight: float | None
    cvar_level: float | None
    min_service: float | None


def takes_settings(before: str) -> Callable[[Callable[Arguments, Answer]], Callable[Arguments, Answer]]:
    """Spell out the settings of a function that ends in `**keywords: Unpack[...]`.

    Its signature lists them ahead of the parameter `before`, and its docstring lists them at `{settings}`.
    Any other keyword is refused, with the nearest real one.
    """
    return takes_keywords(_docstring_entry, before, order=SETTING_HELP)


def _docstring_entry(parameter: inspect.Parameter) -> str:
    about, kind = SETTING_HELP[parameter.name], get_args(parameter.annotation)[0]
    default = f"default {about.shown_default}" if about.shown_default else "optional"
    name = "str" if kind in (Saa, Sampling) else kind.__name__
    return f"{parameter.name} : {name}, {default}\n    {about.description}"
