"""The extensive form for an analyst to take, extend, solve or write to a file."""

import math
import time
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sourceplan.data.atomic import StrPath
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, InputWarning, Mistake, SolveError, shown
from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.data.names import suggestion
from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.scenarios import Scenarios, align, on_horizon
from sourceplan.results.status import Status
from sourceplan.solve.settings import refuse_unhonoured

if TYPE_CHECKING:
    import pyomo.environ as pyo

FORMS = ("lp", "milp", "nlp")
MOST_CELLS = {"lp": 1_000_000, "milp": 150_000, "nlp": 500_000}
"""The most rows times months times scenarios of each form. Pyomo needs some gigabytes for so many."""


def extensive_form(
    case: AnyCase, scenarios: Scenarios, method: str = "lp", *, share_step: float | None = None
) -> "pyo.ConcreteModel":
    """Build a Pyomo model of equations 4.7 to 4.20, in the case's money and in products.

    Parameters
    ----------
    case : Case, path or str
        The case, the path of its folder or workbook, or the name of a bundled case.
    scenarios : Scenarios
        The scenarios, each of which becomes a block of the model.
    method : {"lp", "milp", "nlp"}, default "lp"
        The linear relaxation, the exact rules with shares on a grid, or the smoothed rules.
    share_step : float, optional
        The step of the grid of shares, for `milp`.

    Returns
    -------
    pyomo.environ.ConcreteModel
        `model.share` and `model.base_stock` are indexed by `(component, supplier)`. The forms `milp` and
        `nlp` hold a good plan's values, to start a solver from.

    Examples
    --------
    >>> case = sp.example("thesis-2")
    >>> model = sp.extensive_form(case, sp.sample(case, 2))
    >>> plan = sp.solve_model(model)
    """
    from sourceplan.model.portable import portable_form
    from sourceplan.model.rules import problem_of
    from sourceplan.model.targets import targets_of
    from sourceplan.model.thesis.binary_form import binary_form
    from sourceplan.model.thesis.grid import grid_of
    from sourceplan.model.thesis.problem import as_thesis
    from sourceplan.model.thesis.smooth_form import WIDTHS, smooth_form
    from sourceplan.solve.methods.milp import grid_start
    from sourceplan.solve.search.local_search import search

    case = on_horizon(case_from(case), scenarios)
    method = check_form(case, len(scenarios), method, share_step)
    problem, scenarios = problem_of(case), align(scenarios, case)
    if targets_of(case) or (problem.contracts and np.isfinite(problem.contracts.room).any()):
        finding = "The model leaves out fill targets, the cap on stock, and how shelf life differs by source."
        warnings.warn(
            Caution("limits-left-out", Weight.DECISION, finding, "Add them as constraints."), InputWarning, 2
        )
    if method == "lp":
        model = portable_form(problem, scenarios)
    elif method == "milp":
        grid, sample = grid_of(as_thesis(problem), share_step), problem.rules.sample(scenarios)
        model = binary_form(grid, sample, grid_start(grid, sample))
    else:
        sample = problem.rules.sample(scenarios)
        model = smooth_form(as_thesis(problem), sample, search(problem, sample).x, WIDTHS[-1])
    model.method = method
    return model


def solve_model(
    model: "pyo.ConcreteModel", *, solver: str | None = None, time_limit: float | None = None
) -> Plan:
    """Solve a model from `extensive_form`, with whatever was added to it, and return its plan.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        The model. Its variables keep the solution.
    solver : str, optional
        The name of a solver that Pyomo can drive, in place of HiGHS or IPOPT.
    time_limit : float, optional
        Seconds allowed. A solver that stops at a limit gives its best plan, with a warning.

    Returns
    -------
    Plan
        The shares and base stocks of the solution.
    """
    from sourceplan.solve.methods.milp import solve_integer
    from sourceplan.solve.methods.nlp import sharpen
    from sourceplan.solve.solvers.failures import failed_solve

    method = _method_of(model)
    _check_additions(model, method, solver)
    if time_limit is not None and not time_limit > 0:
        text = f"{shown(time_limit)} is not allowed. Give seconds above 0."
        raise InputError(Mistake(text, column="time_limit"))
    deadline = time.monotonic() + (time_limit or math.inf)
    if method == "nlp":
        ending = list(sharpen(model, solver, deadline))[-1].ending
    else:
        ending = solve_integer(model, solver, deadline)
    # An interior point that stops early need not keep the analyst's constraints.
    if ending.objective is None or (method == "nlp" and ending.status != Status.OPTIMAL):
        raise failed_solve(model, ending.solver, ending.status, suffix=".nl" if method == "nlp" else ".mps")
    if ending.status != Status.OPTIMAL:
        bound = "" if ending.bound is None else f" The model's optimum is at least {ending.bound:,.8g}."
        text = f"The solver stopped at the {ending.status}, so the plan may not be the best.{bound}"
        warnings.warn(text, stacklevel=2)
    return plan_from_model(model)


def plan_from_model(model: "pyo.ConcreteModel") -> Plan:
    """Read the plan from a model that you solved yourself.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        A model from `extensive_form` or `scenario_creator`.

    Returns
    -------
    Plan
        The shares, and the base stocks in each component's own unit.
    """
    from sourceplan.model.choices import NOTHING

    _method_of(model)
    first = model.first_stage
    if all(share.value is None for share in first.share):
        raise SolveError("The model holds no plan yet. Solve it first, for instance with solve_model(model).")
    space, x = model.problem.space, first.vector()
    # A relaxation takes only the fraction of a backup that it needs, and a plan must have all of it or none.
    x[space.flags] = x[space.flags] > NOTHING
    plan: Plan = space.plan(x)
    return plan


def export_model(
    case: AnyCase, scenarios: Scenarios, path: StrPath, method: str = "lp", *, share_step: float | None = None
) -> list[Path]:
    """Write the extensive form to a file that other solvers read.

    Parameters
    ----------
    case, scenarios, method, share_step
        As for `extensive_form`.
    path : path
        A name that ends in `.lp`, `.mps` or `.nl`. Only the last can hold the form `nlp`.

    Returns
    -------
    list of Path
        The files written. A `.nl` has its names beside it, in a `.col` and a `.row`.
    """
    from sourceplan.solve.solvers.files import write_model

    files = export_files(path, method)
    write_model(extensive_form(case, scenarios, method, share_step=share_step), files[0])
    return files


def export_files(path: StrPath, method: str) -> list[Path]:
    """List the files that an export would write. A `.nl` has its names beside it."""
    path = Path(path)
    if path.suffix.lower() == ".nl":
        return [path, path.with_suffix(".col"), path.with_suffix(".row")]
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(Mistake("is no kind of solver file. End its name in .lp, .mps or .nl.", str(path)))
    if method.strip().lower() == "nlp":
        raise InputError(Mistake("cannot hold the nonlinear form. End its name in .nl.", str(path)))
    return [path]


def check_form(case: Case, samples: int, method: str, share_step: float | None) -> str:
    """Give the form's own name, if it can be built for this case at this size."""
    name, cells = method.strip().lower(), len(case.rows) * calendar_of(case).horizon
    if name not in FORMS:
        hint = suggestion(name, FORMS)
        text = f"{shown(method)} has no extensive form.{hint} Choose from {', '.join(FORMS)}."
        raise InputError(Mistake(text, column="method"))
    refuse_unhonoured(case, name)
    problems = []
    if share_step is not None and name != "milp":
        text = f"the form '{name}' has no grid of shares. Leave it out, or choose milp."
        problems.append(Mistake(text, column="share_step"))
    if samples * cells > MOST_CELLS[name]:
        text = (
            f"{samples:,} scenarios would make the form '{name}' too large to hold in memory. "
            f"Use at most {MOST_CELLS[name] // cells:,}, or fewer months."
        )
        problems.append(Mistake(text, column="samples"))
    if problems:
        raise InputError(problems)
    return name


def _check_additions(model: "pyo.ConcreteModel", method: str, solver: str | None) -> None:
    """Refuse what the built-in solver of a form would get wrong without a word, or fail on obscurely."""
    import pyomo.environ as pyo

    from sourceplan.solve.solvers.linear import is_built_in

    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or not objectives[0].is_minimizing():
        raise InputError("model: it needs one active objective, to be minimised. Negate one that is not.")
    if not is_built_in(solver, method):
        return
    if method == "nlp":
        unfit = (v for v in model.component_data_objects(pyo.Var) if v.is_integer() and not v.fixed)
        fault = "is an integer, which IPOPT would ignore. Use the form 'milp'."
    else:
        rows = (*model.component_data_objects(pyo.Constraint, active=True), *objectives)
        unfit = (row for row in rows if row.expr.polynomial_degree() not in (0, 1))
        fault = "is not linear. Use the form 'nlp'."
    if (member := next(unfit, None)) is not None:
        raise InputError(f"model: {shown(member.name)} {fault}")


def _method_of(model: "pyo.ConcreteModel") -> str:
    method = getattr(model, "method", None)
    if not isinstance(method, str):
        raise InputError(
            "model: this is not a model of sourceplan's. Make one with extensive_form(case, scenarios)."
        )
    return method
