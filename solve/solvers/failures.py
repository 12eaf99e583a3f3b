"""The error for a failed solve, which saves the subproblem for inspection and lists the likely causes."""

import re
import tempfile
from pathlib import Path
from typing import Any

import highspy

from sourceplan.data.errors import InputError, SolveError, flag
from sourceplan.solve.solvers.files import write_model


def failed_solve(subproblem: Any, solver: str, status: str, *, suffix: str = ".mps") -> SolveError:
    """Save a Pyomo model or a `highspy.Highs`, and make the error to raise. A nonlinear model needs `.nl`."""
    listed = "".join(f"\n  - {cause}" for cause in _likely_causes(status))
    return SolveError(
        f"{solver} ended with the status '{status}'. {_saved(subproblem, suffix)}\nLikely causes:{listed}"
    )


def _likely_causes(status: str) -> list[str]:
    samples, solver = flag("samples"), flag("solver")
    # Gurobi, CPLEX and Xpress each word a licence's size limit in their own way.
    if re.search(r"licen[cs]e|size.limit|too many rows", status, re.IGNORECASE):
        return [
            f"The solver's licence is missing, or too small for this model. Lower {samples}, or leave out {solver}."
        ]
    by_word = {
        "infeasible": "Share or stock limits, or constraints added to the model, leave no plan. Relax them.",
        "unbounded": "A term added to the objective can fall without limit. Bound its variables.",
        "limit": f"The solver stopped before it had a plan. Raise {flag('time_limit')}, or lower {samples}.",
        "memory": f"The model does not fit in memory. Lower {samples} or {flag('jobs')}.",
    }
    return [
        *(cause for word, cause in by_word.items() if word in status.lower()),
        "Costs, penalties or capacities lie many orders of magnitude apart. Look for a wrong unit in the case.",
        f"The solver met numerical trouble. Try another {solver} or {flag('seed')}, "
        f"or {flag('method', 'search')}, which needs none.",
    ]


def _saved(subproblem: Any, suffix: str) -> str:
    try:
        path = Path(tempfile.mkdtemp(prefix="sourceplan-failed-")) / f"subproblem{suffix}"
        if not isinstance(subproblem, highspy.Highs):
            write_model(subproblem, path)
        elif subproblem.writeModel(str(path)) == highspy.HighsStatus.kError:
            return "HiGHS could not save the subproblem."
    except (OSError, InputError, ValueError, RuntimeError) as error:
        return f"The subproblem could not be saved: {error}"
    return f"The subproblem is saved as {path}"
