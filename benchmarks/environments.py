"""Other programs that are measured against, each in a virtual environment of its own beside the checkout."""

import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).parents[1]


def release(commit: str, extras: str = "") -> Path:
    """The `bin` folder of a commit. A variable such as `SOURCEPLAN_B957137` may name an environment that has it."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "release.zip")
        if f"SOURCEPLAN_{commit.upper()}" not in os.environ:
            subprocess.run(["git", "-C", CHECKOUT, "archive", "--output", archive, commit], check=True)
            with zipfile.ZipFile(archive) as packed:
                packed.extractall(folder)
        return _environment(commit, folder + extras, "--constraint", f"{folder}/constraints.txt")


def stockpyl() -> Path:
    """The `bin` folder of stockpyl, which needs an older NumPy. `SOURCEPLAN_STOCKPYL` may name its environment."""
    return _environment("stockpyl", "stockpyl==1.0.2", "numpy<2")


def _environment(name: str, *requirements: str) -> Path:
    if given := os.environ.get(f"SOURCEPLAN_{name.upper()}"):
        return Path(given, "bin")
    folder, uv = CHECKOUT.with_name(f"sourceplan-{name}"), Path(sys.executable).with_name("uv")
    if not folder.exists():
        subprocess.run([uv, "venv", "--quiet", "--python", sys.executable, folder], check=True)
    subprocess.run([uv, "pip", "install", "--quiet", "--python", folder, *requirements], check=True)
    return folder / "bin"
