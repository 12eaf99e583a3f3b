from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from sourceplan.commands._case import OptionalCaseFlags, reads_case
from sourceplan.commands._flags import valued
from sourceplan.commands._output import note
from sourceplan.commands._settings import Hold, Jobs, Seed
from sourceplan.data.errors import InputError
from sourceplan.runtime.progress import silent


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
    from dataclasses import replace

    from sourceplan.api.planning import plan_to_follow
    from sourceplan.data.files.plan import read_locks, read_plan
    from sourceplan.page.desk import Desk
    from sourceplan.page.opening import Options, opened
    from sourceplan.page.server import listening

    # The flags describe CASE. If there is none, they describe whatever is opened on the page.
    options, work = Options(seed, validation, jobs, budget), None
    if source.path:
        case = source.load().case
        start = None if plan is None else read_plan(plan, case, source.reading)
        locks = () if hold is None else read_locks(hold, case, source.reading)
        if unapplied := source.reading.unapplied():
            raise InputError(unapplied)
        work = opened(case, options, start, plan.name if plan else "")
        if locks:  # A short search fills in the cells that are not held.
            limits = {"budget": budget or 10, "seed": seed, "jobs": jobs}
            work = work.with_plan(plan_to_follow(case, locks, silent, limits)[0]).with_locks(locks)
    else:
        options = replace(options, read=lambda path: replace(source, path=path).load().case)
    with listening(Desk(options, work), port) as site:
        print(site.address, flush=True)
        note("Open that address in a browser. Download your work before you end this with Ctrl-C.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(site.address,), daemon=True).start()
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        site.server.serve_forever()
    # Only Ctrl-C ends the server, which swallows it. Raising it again gives the right exit code.
    raise KeyboardInterrupt
