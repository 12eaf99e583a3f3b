"""The forms in which the public functions take a case or a plan."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from sourceplan.data.atomic import StrPath
from sourceplan.data.errors import InputError
from sourceplan.data.files.plan import read_locks, read_plan
from sourceplan.data.types.case import Case
from sourceplan.data.types.locks import Lock, checked_locks
from sourceplan.data.types.plan import Plan, complete_plan
from sourceplan.results.result import Result

if TYPE_CHECKING:
    import pandas as pd

AnyPlan: TypeAlias = "Plan | Result | pd.DataFrame | StrPath"
"""A plan, a result that holds one, a table with a plan's columns, or the path of such a table."""
AnyLocks: TypeAlias = "AnyPlan | Sequence[Lock] | None"


def plan_from(plan: AnyPlan, case: Case) -> Plan:
    """A plan in any of the forms that users have, completed for this case."""
    if isinstance(plan, str | os.PathLike):
        return read_plan(plan, case)
    return complete_plan(plan.plan if isinstance(plan, Result) else plan, case)


def locks_from(hold: AnyLocks, case: Case) -> tuple[Lock, ...]:
    """The cells that are to be held. A table holds its filled cells, and a whole plan all of them."""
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
