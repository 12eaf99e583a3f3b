"""One press of Optimise: what was asked, how far it has got, and what it found."""

import json
import time
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

import sourceplan as sp
from sourceplan.runtime.progress import Step


class Phase(StrEnum):
    SEARCHING = "searching"
    PROVING = "proving"
    DONE = "done"
    STOPPED = "stopped"
    FAILED = "failed"


@dataclass(frozen=True)
class Job:
    case: sp.Case
    locks: tuple[sp.Lock, ...]
    seed: int
    jobs: int
    seconds: float | None
    log: Path
    """The file to which the process writes its progress, a line at a time."""

    def log_progress(self, step: str, done: int, total: int) -> None:
        with suppress(OSError), self.log.open("a", encoding="utf-8") as file:
            text = f"{step}: {step.detail}" if isinstance(step, Step) and step.detail else step
            print(json.dumps([text, done, total]), file=file)


@dataclass(eq=False)
class Run:
    job: Job
    phase: Phase = Phase.SEARCHING
    result: sp.Result | None = None
    locks_found: tuple[sp.Lock, ...] | None = None
    """The job's locks as they read in the plan that was found. A last digit may differ."""
    ending: str = ""
    """What to tell the user, if it was stopped or it failed."""
    began: float = field(default_factory=time.monotonic)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.began

    @property
    def progress(self) -> tuple[str, int, int]:
        with suppress(OSError, IndexError):
            step, done, total = json.loads(self.job.log.read_text("utf-8").split("\n")[-2])
            return step, done, total
        return "Starting", 0, 1

    def is_for(self, case: sp.Case, locks: tuple[sp.Lock, ...]) -> bool:
        return self.job.case is case and locks in (self.job.locks, self.locks_found)
