"""The folder that `--out` fills."""

import os
from collections.abc import Iterable
from pathlib import Path

from sourceplan.data.errors import InputError, Problem
from sourceplan.data.files import StrPath, refuse_overwrite, write_text
from sourceplan.data.plan_files import write_plan
from sourceplan.solve.result import Result

FILES = ("plan.csv", "result.json")


def check_folder(folder: Path | None, inputs: Iterable[StrPath | None]) -> None:
    """Refuse, before the work, a folder that cannot take the results or where they would replace an input."""
    if folder is None:
        return
    refuse_overwrite([folder / name for name in FILES], inputs)
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            Problem("is not a folder that you may write to. Choose another --out.", str(nearest))
        )


def write_folder(result: Result, folder: Path) -> list[Path]:
    plan, stored = (folder / name for name in FILES)
    write_plan(result.plan, plan)
    write_text(stored, result.to_json())
    return [plan, stored]
