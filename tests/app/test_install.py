"""The package as users get it.

The real installs download the dependencies and compile from cold, which takes minutes. They use the last
commit, and run with `make test-slow`.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
UV = Path(sys.executable).with_name("uv")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
SOLVE = "solve thesis-2 --samples 3 --replications 2 --refine-samples 500 --validation 2000 --jobs 1 --json"


def required(name, system, machine):
    wanted, place = (
        map(Requirement, PROJECT["dependencies"]),
        {"sys_platform": system, "platform_machine": machine},
    )
    return [each for each in wanted if each.name == name and (not each.marker or each.marker.evaluate(place))]


def test_casadi_is_asked_for_only_where_it_has_a_wheel():
    for place in ("win32 AMD64", "linux x86_64", "linux aarch64", "darwin arm64", "darwin x86_64"):
        assert required("casadi", *place.split())
    for place in ("win32 ARM64", "linux ppc64le"):
        assert not required("casadi", *place.split())


def test_no_numba_is_allowed_that_is_newer_than_the_one_tested():
    tested = max(map(int, re.findall(r"numba==0\.(\d+)", (ROOT / "constraints.txt").read_text("utf-8"))))
    (numba,) = required("numba", "win32", "AMD64")
    assert f"0.{tested}.0" in numba.specifier and f"0.{tested + 1}.0" not in numba.specifier


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def install(source, folder):
    """A new environment in `folder`, with nothing but the package and what it asks for."""
    requirement = f"git+{ROOT.as_uri()}@{run('git', 'rev-parse', 'HEAD', cwd=ROOT).strip()}"
    if source == "wheel":
        run("git", "clone", ROOT, folder / "clone")
        run(UV, "build", "--out-dir", folder / "dist", folder / "clone")
        shutil.rmtree(folder / "clone")
        (requirement,) = (folder / "dist").glob("*.whl")
    environment = folder / "environment"
    run(UV, "venv", "--python", sys.executable, environment, cwd=folder)
    constraints = ["--constraint", ROOT / "constraints.txt"]
    run(UV, "pip", "install", "--python", environment / "bin/python", *constraints, requirement, cwd=folder)
    return environment


def read_only(folder):
    """A prefix under which a command cannot write to `folder`. File modes would not stop root."""
    script = 'mount --bind -o ro "$0" "$0" && ! touch "$0/probe" 2>/dev/null && exec "$@"'
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, str(folder)]
    if not shutil.which("unshare") or subprocess.run([*prefix, "true"], capture_output=True).returncode:
        pytest.skip("needs Linux mount namespaces")
    return prefix


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "locked"), [("wheel", ""), ("wheel", "install"), ("git", "install and home")]
)
def test_an_installed_copy_solves_the_thesis_case(source, locked, tmp_path):
    environment = install(source, tmp_path)
    home = (environment if "home" in locked else tmp_path) / "home"
    home.mkdir()
    prefix = read_only(environment) if locked else []
    variables = {"PATH": os.environ["PATH"], "HOME": str(home)}
    output = run(*prefix, environment / "bin/sourceplan", *SOLVE.split(), cwd=tmp_path, env=variables)
    result = json.loads(output)
    assert result["cost"]["total"] == pytest.approx(35.986e6, rel=0.01)
    assert result["bound"]["proven"]
    assert any(environment.rglob("*.nbi")) == (not locked)
    assert any(home.rglob("*.nbi")) == (locked == "install")
