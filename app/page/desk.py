"""What the server keeps, so that a reload loses nothing. Every tab of the browser sees the same desk."""

import threading
from dataclasses import dataclass, replace

import sourceplan as sp
from sourceplan.data.edits.sheets import Sheets
from sourceplan.page.answers import Answers
from sourceplan.page.history import History
from sourceplan.page.opening import Options
from sourceplan.page.optimising import Optimiser
from sourceplan.page.outage import KnockOut
from sourceplan.page.reading import Survey
from sourceplan.page.runs import Run
from sourceplan.page.scorer import Scorer
from sourceplan.page.work import Draft, Work


@dataclass(frozen=True)
class Refusal:
    """Why an action changed nothing."""

    lines: list[str]
    cell: str = ""
    """The label of the cell that `typed` was typed into, if any. `lock` is the id of that cell's lock."""
    typed: str = ""
    lock: str = ""
    work: Work | Draft | None = None
    """The cell shows what was typed while this is the present work, and then its true value again."""


@dataclass(frozen=True)
class OneCell:
    """The other meaning of a new name: the state `before` it was `renamed` everywhere gets these `sheets`."""

    before: Work | Draft
    renamed: Work | Draft
    sheets: Sheets


class Desk:
    """The page's whole state. Hold `mutex` to read or change it. `version` grows with every change."""

    def __init__(self, options: Options, work: Work | None = None) -> None:
        self.options, self.mutex, self.version = options, threading.RLock(), 0
        self.history = History[Work | Draft | None](work)
        self.scorer = Scorer(options.seed, options.jobs)
        self.answers = Answers(options, self.scorer)
        self.optimiser = Optimiser(self.mutex, options.seed, options.jobs, options.seconds)
        self.refusal: Refusal | None = None
        """Why the latest action changed nothing, if it was refused."""
        self.refused: dict[str, Refusal] = {}
        """The refusal of each cell, which is shown until the cell is mended or the value is dropped."""
        self.notes: list[str] = []
        """What the latest action did besides what was asked."""
        self.knock_out = KnockOut()
        self.survey: Survey | None = None
        """How the files were read that the user last looked at. They need not be those of the open case."""
        self.hidden: dict[tuple[str, str], set[int]] = {}
        """The rows that Find hides, under the table and the text of the latest search."""
        self.one_cell: OneCell | None = None

    @property
    def state(self) -> Work | Draft:
        if self.history.present is None:
            raise sp.InputError("No case is open. Choose one first.")
        return self.history.present

    @property
    def opened(self) -> Work | None:
        """The work, unless there is no case or just a blank one that cannot yet be read."""
        return self.history.present if isinstance(self.history.present, Work) else None

    @property
    def work(self) -> Work:
        if isinstance(self.state, Draft):
            raise sp.InputError("The case is not whole yet. Fill in what it still needs.")
        return self.state

    @property
    def optimised(self) -> sp.Result | None:
        """The result of a solve, if the proposed plan is that solve's plan for this case and these locks."""
        return self.opened.optimised if self.opened else None

    def changed(self) -> None:
        """Note a change, and stop a run that it outdates."""
        self.version += 1
        for cell, refusal in self.refused.items():
            if refusal.work is not self.history.present:  # So that no undo or redo brings the text back.
                self.refused[cell] = replace(refusal, work=None)
        if self.opened:
            self.notes += self.optimiser.follow(self.work)
        else:
            self.optimiser.stop()

    def adopt(self, run: Run) -> None:
        """Take the optimiser's plan, as a step that can be undone."""
        assert run.result is not None
        self.history.add(replace(self.work.with_plan(run.result.plan), run=run, typed=()))
        run.locks_found = self.work.locks
        self.version += 1
