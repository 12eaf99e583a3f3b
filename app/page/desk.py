"""What the server keeps, so that a reload loses nothing. Every tab of the browser sees the same desk."""

import threading
from dataclasses import dataclass

import sourceplan as sp
from sourceplan.page.history import History
from sourceplan.page.opening import Options
from sourceplan.page.optimising import Optimiser
from sourceplan.page.outage import KnockOut
from sourceplan.page.scorer import Scorer
from sourceplan.page.work import Work


@dataclass(frozen=True)
class Refusal:
    """Why the latest action changed nothing. `cell` is the id of the cell that `typed` was typed into."""

    lines: list[str]
    cell: str = ""
    typed: str = ""


class Desk:
    """The page's whole state. Hold `mutex` to read or change it. `version` grows with every change."""

    def __init__(self, options: Options, work: Work | None = None) -> None:
        self.options, self.mutex, self.version = options, threading.RLock(), 0
        self.history = History(work)
        self.scorer = Scorer(options.seed, options.jobs)
        self.optimiser = Optimiser(self.mutex, options.seed, options.jobs, options.seconds)
        self.refusal: Refusal | None = None
        self.knock_out = KnockOut()
        self.added_columns: dict[str, list[str]] = {}
        """The blank columns of each table that the user asked to see."""

    @property
    def work(self) -> Work:
        if self.history.present is None:
            raise sp.InputError("No case is open. Choose one first.")
        return self.history.present

    @property
    def optimised(self) -> sp.Result | None:
        """The result of the latest solve, if the proposed plan is still that solve's plan."""
        result = self.optimiser.result
        if (
            result
            and self.optimiser.is_about(self.history.present)
            and result.plan == self.work.proposed.plan
        ):
            return result
        return None

    def changed(self) -> None:
        """Note a change, and stop a run that is for another case or other locks."""
        self.version += 1
        if not self.optimiser.is_about(self.history.present):
            self.optimiser.stop()

    def adopt(self, plan: sp.Plan) -> Work:
        """Take the optimiser's plan, as a step that can be undone."""
        self.history.add(self.work.with_plan(plan))
        self.version += 1
        return self.work
