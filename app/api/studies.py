"""Running a study and reporting on it, which joins `studies` to `report`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sourceplan.data.atomic import StrPath
from sourceplan.report.study.page import write_page
from sourceplan.runtime.progress import Progress, silent
from sourceplan.studies.driver import complete
from sourceplan.studies.expansion import Study, read_study
from sourceplan.studies.outcome import StudyResult


def run_study(
    study: Study | StrPath | Mapping[str, Any],
    out: StrPath,
    *,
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
    study = study if isinstance(study, Study) else read_study(study)
    return complete(study, Path(out), jobs=jobs, scheduler=scheduler, progress=progress, finish=write_page)
