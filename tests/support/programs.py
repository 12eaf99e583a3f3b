"""Solvers that are programs of their own, which pip does not install. `.ci/run` gets them from conda-forge."""

import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

POUNCE = Path(find_spec("pounce").origin).with_name("bin") / "pounce"
"""A real solver that speaks IPOPT's .nl and .sol protocol, and takes its options."""

IPOPT = Path(shutil.which("ipopt") or POUNCE).resolve()


def if_installed(solver, program):
    missing = pytest.mark.skipif(shutil.which(program) is None, reason=f"{program} is not on PATH")
    return pytest.param(solver, marks=missing)


OTHER_SOLVERS = ["scip", if_installed("cbc", "cbc"), if_installed("glpk", "glpsol")]
