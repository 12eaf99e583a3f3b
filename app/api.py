"""The public names. Everything else is internal and may change."""

from sourceplan.data.bundled import example
from sourceplan.data.case import Case, Hazard, Supplier
from sourceplan.data.case_files import case_from_frames, read_case, write_case
from sourceplan.data.errors import InputError, SolveError
from sourceplan.data.plan import Allocation, Plan
from sourceplan.data.plan_files import read_plan, write_plan
from sourceplan.data.scenario_files import read_scenarios, write_scenarios
from sourceplan.data.scenarios import Scenarios
from sourceplan.scenarios.sampler import sample
from sourceplan.solve.result import Result, read_result
from sourceplan.solve.runs import evaluate, optimize

__all__ = [
    "Allocation",
    "Case",
    "Hazard",
    "InputError",
    "Plan",
    "Result",
    "Scenarios",
    "SolveError",
    "Supplier",
    "case_from_frames",
    "evaluate",
    "example",
    "optimize",
    "read_case",
    "read_plan",
    "read_result",
    "read_scenarios",
    "sample",
    "write_case",
    "write_plan",
    "write_scenarios",
]
