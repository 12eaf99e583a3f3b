"""The forms in which the public functions take a case or a plan."""

import os
from typing import TYPE_CHECKING, TypeAlias

from sourceplan.data.atomic import StrPath
from sourceplan.data.case import Case
from sourceplan.data.files.plan import read_plan
from sourceplan.data.plan import Plan, complete_plan
from sourceplan.solve.results.result import Result

if TYPE_CHECKING:
    import pandas as pd

AnyPlan: TypeAlias = "Plan | Result | pd.DataFrame | StrPath"


def plan_from(plan: AnyPlan, case: Case) -> Plan:
    """A plan in any of the forms that users have, completed for this case."""
    if isinstance(plan, str | os.PathLike):
        return read_plan(plan, case)
    return complete_plan(plan.plan if isinstance(plan, Result) else plan, case)
