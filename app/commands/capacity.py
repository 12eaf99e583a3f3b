from pathlib import Path
from typing import Annotated, Any

from sourceplan.commands._case import CaseFlags, reads_case
from sourceplan.commands._destination import Destination, Only, destination_flags
from sourceplan.commands._flags import valued
from sourceplan.commands._settings import Budget, Jobs, Seed, Validation


@reads_case
def command(
    *,
    service: Annotated[str, valued("LEVEL", "The fraction of months in which an order is filled.")] = "0.95",
    plan: Annotated[Path | None, valued("FILE", "Also give the capacity that its orders need.")] = None,
    only: Only = None,
    validation: Validation = None,
    budget: Budget = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    destination: Annotated[Destination, destination_flags("Write the table and a plot here.")],
    source: CaseFlags,
) -> None:
    """Show what each supplier can really promise, and the capacity to put in a contract."""
    from sourceplan.data.files.plan import read_plan

    loaded = source.load()
    given = None if plan is None else read_plan(plan, loaded.case, source.reading)

    from sourceplan.analysis.capacity import capacity
    from sourceplan.report.analyses.capacity import capacity_summary
    from sourceplan.report.analyses.files import CAPACITY_FILES, write_capacity

    destination.check([*loaded.files, plan], CAPACITY_FILES, "capacity.xlsx")
    scoring: dict[str, Any] = {"validation": validation, "budget": budget, "seed": seed, "jobs": jobs}
    with destination.working() as progress:
        result = capacity(loaded.case, service, plan=given, only=only, progress=progress, **scoring)
    destination.present(result, capacity_summary, write_capacity)
