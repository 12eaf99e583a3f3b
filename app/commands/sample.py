from pathlib import Path
from typing import Annotated

import typer

from sourceplan.commands._options import CaseSource, Json, Quiet, Seed, reads_case
from sourceplan.commands._output import show, show_json, warn


@reads_case
def command(
    source: CaseSource,
    samples: Annotated[int, typer.Option(help="How many scenarios to draw.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .csv or .npz file.")],
    seed: Seed = 0,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Write capacity scenarios to a file."""
    from sourceplan.data.files import refuse_overwrite
    from sourceplan.data.scenario_files import write_scenarios
    from sourceplan.scenarios.sampler import sample

    loaded = source.load()
    refuse_overwrite([out], loaded.files)
    scenarios = sample(loaded.case, samples, seed=seed)
    write_scenarios(scenarios, out)
    if as_json:
        show_json({"file": str(out), "samples": len(scenarios), "months": scenarios.months, "seed": seed})
    else:
        show(f"Wrote {len(scenarios):,} scenarios of {scenarios.months} months to {out}")
    warn(loaded.case.warnings, quiet)
