"""Running a study and reporting on it, which joins `studies` to `report`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sourceplan.data.atomic import StrPath
from sourceplan.data.errors import InputError
from sourceplan.report.study.page import write_page
from sourceplan.runtime.budget import time_budget
from sourceplan.runtime.progress import Progress, silent
from sourceplan.solve.inputs import AnyLocks
from sourceplan.solve.settings import settings_of
from sourceplan.studies.driver import complete
from sourceplan.studies.expansion import Study, read_study
from sourceplan.studies.outcome import StudyResult


def run_study(
    study: Study | StrPath | Mapping[str, Any],
    out: StrPath,
    *,
    hold: AnyLocks = None,
    budget: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> StudyResult:
    """Solve the runs that a study's folder lacks, and write its `results.csv` and `report.html`.

    Parameters
    ----------
    study : Study, path, str or dict
        A TOML file, a bundled study's name, a dictionary laid out like the file, or what `read_study` returned.
    out : path
        The folder that keeps the runs. Those that it holds already are reused.
    hold : DataFrame, path, Plan or list of Lock, optional
        The cells that every run holds. A `Study` has them from `read_study`.
    budget : float, optional
        The seconds allowed for all the runs. Those that are unfinished then stay pending, for a later call.
    jobs : int, optional
        How many runs to solve at once, on a core each. The default is all cores.
    scheduler : str, optional
        The address of a Dask cluster to solve the runs on, in place of this machine.
    progress : callable, optional
        Called with a sentence on how far the study is, the number of runs done, and the number in all.

    Returns
    -------
    StudyResult
        A row for each run. A failed run raises nothing: see `failed`, or `status` and `reason` in `to_frame()`.
    """
    if isinstance(study, Study) and hold is not None:
        raise InputError("hold: this study has been read already. Give hold to read_study.")
    with time_budget(settings_of(budget=budget).budget):
        study = study if isinstance(study, Study) else read_study(study, hold=hold)
        return complete(
            study, Path(out), jobs=jobs, scheduler=scheduler, progress=progress, finish=write_page
        )
