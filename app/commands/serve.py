from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sourceplan.commands._case import CaseSource, OptionalCaseFlags, reads_case
from sourceplan.commands._flags import valued
from sourceplan.commands._output import note
from sourceplan.commands._settings import Hold, Jobs, Seed
from sourceplan.data.errors import InputError, naming_flags
from sourceplan.runtime.progress import silent

if TYPE_CHECKING:
    from sourceplan.page.opening import Options
    from sourceplan.page.work import Work


@reads_case
def command(
    *,
    plan: Annotated[Path | None, valued("FILE", "The plan to start from.")] = None,
    hold: Hold = None,
    port: Annotated[int, typer.Option(min=0, max=65_535, help="The port. 0 picks a free one.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    validation: Annotated[
        int | None, typer.Option(min=2, help="Scenarios to score each edit on.", show_default="by size")
    ] = None,
    budget: Annotated[
        float | None,
        typer.Option(min=1, metavar="SECONDS", help="The time for each search, and for each proof."),
    ] = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    source: OptionalCaseFlags,
) -> None:
    """Try plans on a page in the browser: edit, lock, optimise the rest, and see the figures move."""
    if find_spec("flask") is None:
        raise InputError('The page needs Flask. Install it with: pip install "sourceplan[page]"')
    if (plan or hold) and not source.path:
        raise InputError(f"--{'plan' if plan else 'hold'} needs the case that it is for. Give CASE too.")
    import signal
    import threading
    import webbrowser

    from sourceplan.data.tables.options import KEYWORDS
    from sourceplan.page.desk import Desk
    from sourceplan.page.opening import Options
    from sourceplan.page.server import listening

    given = source.settings | {key: getattr(source.reading, key) or None for key in KEYWORDS}
    flags = {key: value for key, value in given.items() if value is not None}
    # The flags describe CASE. If there is none, they describe whatever is opened on the page.
    options = Options(seed, validation, jobs, budget, {} if source.path else flags)
    first_work = partial(_first_work, source, flags, plan, hold, options)
    try:
        with naming_flags(marked=True):
            work = first_work() if source.path else None
    except InputError:  # It is for the terminal, so it is found again with the flags' own names.
        work = first_work()
    with listening(Desk(options, work), port) as site:
        print(site.address, flush=True)
        note("Open that address in a browser. Download your work before you end this with Ctrl-C.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(site.address,), daemon=True).start()
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        site.server.serve_forever()
    # Only Ctrl-C ends the server, which swallows it. Raising it again gives the right exit code.
    raise KeyboardInterrupt


def _first_work(
    source: CaseSource, flags: dict[str, object], plan: Path | None, hold: Path | None, options: "Options"
) -> "Work":
    from sourceplan.api.planning import plan_to_follow
    from sourceplan.data.files.plan import read_locks, read_plan
    from sourceplan.page.files import Files
    from sourceplan.page.opening import opened

    case = source.load().case
    start = None if plan is None else read_plan(plan, case, source.reading)
    locks = () if hold is None else read_locks(hold, case, source.reading)
    if unapplied := source.reading.unapplied():
        raise InputError(unapplied)
    work = opened(case, options, start, plan.name if plan else "")
    if locks:  # A short search fills in the cells that are not held.
        limits = {"budget": options.seconds or 10, "seed": options.seed, "jobs": options.jobs}
        work = work.with_plan(plan_to_follow(case, locks, silent, limits)[0]).with_locks(locks)
    return replace(work, files=Files(source.path, flags=flags))
