import warnings
from pathlib import Path
from typing import Annotated

import typer

from sourceplan.commands._case import CaseFlags, reads_case
from sourceplan.commands._flags import valued
from sourceplan.commands._output import OutputFlags, show, show_json
from sourceplan.commands._settings import Seed
from sourceplan.data.errors import InputError

DEFAULT_SAMPLES = 10


@reads_case
def command(
    *,
    out: Annotated[Path, valued("FILE", "A .lp, .mps or .nl file.")],
    method: Annotated[str, typer.Option(help="The form: lp, milp or nlp.")] = "lp",
    samples: Annotated[
        int | None, typer.Option(help="Scenarios to draw.", show_default=str(DEFAULT_SAMPLES))
    ] = None,
    scenarios: Annotated[Path | None, valued("FILE", "Use these scenarios instead.")] = None,
    share_step: Annotated[
        float | None, typer.Option(help="The grid of shares for milp.", show_default="0.05")
    ] = None,
    seed: Seed = 0,
    output: OutputFlags,
    source: CaseFlags,
) -> None:
    """Write the optimisation model to a file, for any solver."""
    from sourceplan.data.atomic import refuse_overwrite, refuse_unwritable, together
    from sourceplan.data.files.scenarios import read_scenarios
    from sourceplan.scenarios.sampler import sample
    from sourceplan.solve.export import check_form, export_files, export_model

    if samples is not None and scenarios is not None:
        raise InputError(
            "samples: the scenario file already says how many there are. Leave out one of the two."
        )
    loaded, count = source.load(), DEFAULT_SAMPLES if samples is None else samples
    refuse_overwrite(export_files(out, method), [*loaded.files, scenarios])
    refuse_unwritable(export_files(out, method))
    method = check_form(loaded.case, 1 if scenarios else count, method, share_step)
    if scenarios is None:
        used = sample(loaded.case, count, seed=seed)
    else:
        used = read_scenarios(scenarios, loaded.case, source.reading)
    with warnings.catch_warnings(record=True) as raised, together():
        files = [str(path) for path in export_model(loaded.case, used, out, method, share_step=share_step)]
    cautions = [*loaded.case.warnings, *(str(each.message) for each in raised)]
    if output.as_json:
        written = {"files": files, "method": method, "samples": len(used), "months": used.months}
        show_json(written | {"warnings": cautions, "ignored_columns": loaded.case.ignored_columns})
    else:
        show(
            f"Wrote the {method} form of {len(used):,} scenarios of {used.periods} {used.step}s to {', '.join(files)}",
            *loaded.case.ignored_notes,
        )
    output.warn(cautions)
