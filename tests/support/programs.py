"""Solvers that `make test` does not install, and `.ci/run` does."""

import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

POUNCE = Path(find_spec("pounce").origin).with_name("bin") / "pounce"
"""A real solver that speaks IPOPT's .nl and .sol protocol, and takes its options."""

IPOPT = Path(shutil.which("ipopt") or POUNCE).resolve()


def if_installed(solver, program):
    missing = pytest.mark.skipif(shutil.which(program) is None, reason=f"{program} is not on PATH")
    return pytest.param(solver, marks=missing)


def if_licensed(solver, package, start):
    """`start` is a statement that takes a licence. It goes round sourceplan, whose faults must not skip a test."""
    usable = find_spec(package) is not None and _runs(f"import {package}; {start}")
    return pytest.param(
        solver, marks=pytest.mark.skipif(not usable, reason=f"{package} is missing or unlicensed")
    )


def _runs(program):
    return subprocess.run([sys.executable, "-c", program], capture_output=True).returncode == 0


COMMERCIAL_SOLVERS = [
    if_licensed("gurobi", "gurobipy", "gurobipy.Model().optimize()"),
    if_licensed("cplex", "cplex", "cplex.Cplex().solve()"),
    if_licensed("xpress", "xpress", "xpress.problem()"),
]
OTHER_SOLVERS = ["scip", if_installed("cbc", "cbc"), if_installed("glpk", "glpsol"), *COMMERCIAL_SOLVERS]
