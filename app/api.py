"""The public names. Everything else is internal and may change."""

from sourceplan.data.case import Case, Discount, Hazard, Supplier
from sourceplan.data.edits.apply import apply_edits
from sourceplan.data.errors import InputError, SolveError
from sourceplan.data.files.case import case_from_frames, example, read_case
from sourceplan.data.files.case_writing import write_case
from sourceplan.data.files.plan import read_plan, write_plan
from sourceplan.data.files.scenarios import read_scenarios, write_scenarios
from sourceplan.data.history.reading import read_history
from sourceplan.data.plan import Allocation, Plan
from sourceplan.data.scenarios import Scenarios
from sourceplan.report.analyses.capacity import plot_capacity
from sourceplan.report.analyses.frontier import plot_frontier
from sourceplan.report.analyses.whatif import plot_ranking
from sourceplan.report.result.folder import write_folder, write_report
from sourceplan.report.result.plots import plot_comparisons, plot_gap, plot_risk, plot_stress
from sourceplan.report.study.page import plot_study, run_study
from sourceplan.scenarios.fitting.resampling import sample_history
from sourceplan.scenarios.fitting.suppliers import fit
from sourceplan.scenarios.sampler import sample
from sourceplan.solve.analysis.capacity import capacity
from sourceplan.solve.analysis.frontier import frontier
from sourceplan.solve.analysis.whatif import whatif
from sourceplan.solve.export import export_model, extensive_form, plan_from_model, solve_model
from sourceplan.solve.mpi_sppy import scenario_creator
from sourceplan.solve.optimize import evaluate, optimize, stress_test
from sourceplan.solve.results.result import Result, read_result
from sourceplan.solve.study.expansion import read_study

__all__ = [
    "Allocation",
    "Case",
    "Discount",
    "Hazard",
    "InputError",
    "Plan",
    "Result",
    "Scenarios",
    "SolveError",
    "Supplier",
    "apply_edits",
    "capacity",
    "case_from_frames",
    "evaluate",
    "example",
    "export_model",
    "extensive_form",
    "fit",
    "frontier",
    "optimize",
    "plan_from_model",
    "plot_capacity",
    "plot_comparisons",
    "plot_frontier",
    "plot_gap",
    "plot_ranking",
    "plot_risk",
    "plot_stress",
    "plot_study",
    "read_case",
    "read_history",
    "read_plan",
    "read_result",
    "read_scenarios",
    "read_study",
    "run_study",
    "sample",
    "sample_history",
    "scenario_creator",
    "solve_model",
    "stress_test",
    "whatif",
    "write_case",
    "write_folder",
    "write_plan",
    "write_report",
    "write_scenarios",
]
