from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from sourceplan.commands._case import CaseSource, OptionalCaseFlags, reads_case
from sourceplan.commands._flags import valued
from sourceplan.commands._history import HistoryFlags
from sourceplan.commands._output import OutputFlags, show, show_json
from sourceplan.commands._settings import Seed
from sourceplan.data.errors import InputError

if TYPE_CHECKING:
    from sourceplan.data.history.options import HistoryOptions


@reads_case
def command(
    *,
    samples: Annotated[int, typer.Option(help="How many scenarios to draw.")],
    out: Annotated[Path, valued("FILE", "A .csv or .npz file.")],
    history: Annotated[
        str | None, valued("FILE", "Draw from this delivery history. CASE is then optional.")
    ] = None,
    block: Annotated[
        int | None,
        typer.Option(
            help="Consecutive months to take from the history at a time.", show_default="its cube root"
        ),
    ] = None,
    seed: Seed = 0,
    output: OutputFlags,
    source: OptionalCaseFlags,
    layout: HistoryFlags,
) -> None:
    """Write capacity scenarios to a file, drawn from a case's parameters or from a delivery history."""
    from sourceplan.data.atomic import refuse_overwrite, refuse_unwritable
    from sourceplan.data.files.scenarios import write_scenarios
    from sourceplan.data.history.reading import load_history
    from sourceplan.data.types.calendar import calendar_of
    from sourceplan.fitting.resampling import resample
    from sourceplan.scenarios.sampler import sample

    _check_flags(source, layout, history, block)
    # Given a history, --encoding, --decimal and --sheet describe that file. They are only hints for the case.
    reading = source.reading if history is None else source.reading.as_hints()
    loaded = replace(source, reading=reading).load() if source.path else None
    deliveries = None if history is None else load_history(history, layout, source.reading)
    refuse_overwrite([out], [*(loaded.files if loaded else ()), deliveries.file if deliveries else None])
    refuse_unwritable([out])
    lines, facts = list[str](), dict[str, Any]()
    warnings = list[str](loaded.case.warnings if loaded else ())
    if deliveries:
        from sourceplan.report.analyses.fit import how_drawn

        months = cast(int | None, source.settings["months"])
        drawn = resample(deliveries, samples, loaded.case if loaded else None, months, block, seed)
        scenarios, lines = drawn.scenarios, how_drawn(deliveries, drawn)
        warnings += drawn.warnings
        facts = {"history": {"months": drawn.months, "block": drawn.block}}
    elif loaded:
        scenarios = sample(loaded.case, samples, seed=seed)
    if loaded:
        lines, facts["ignored_columns"] = [*lines, *loaded.case.ignored_notes], loaded.case.ignored_columns
    write_scenarios(scenarios, out)
    warm_up = loaded.case.warm_up_months if loaded else 0
    opening = f", the first {calendar_of(loaded.case).warm_up} of them warm-up," if loaded and warm_up else ""
    if output.as_json:
        written = {"file": str(out), "samples": len(scenarios), "months": scenarios.months, "seed": seed}
        show_json(written | {"warm_up": warm_up} | facts | {"warnings": warnings})
    else:
        show(
            *lines,
            f"Wrote {len(scenarios):,} scenarios of {scenarios.periods} {scenarios.step}s{opening} to {out}",
        )
    output.warn(warnings)


def _check_flags(
    source: CaseSource, layout: "HistoryOptions", history: str | None, block: int | None
) -> None:
    if history is None and not source.path:
        raise InputError("There is nothing to draw from. Give a CASE, such as thesis-2, or --history FILE.")
    of_case = {**source.settings, "months": None, "column": source.reading.columns or None}
    of_history = {**vars(layout), "block": block}
    of_history |= {f"{role}_column": heading for role, heading in of_history.pop("headings").items()}
    for flags, present, needed in (
        (of_history, history is not None, "--history FILE"),
        (of_case, bool(source.path), "a CASE"),
    ):
        if not present and (given := [name for name, value in flags.items() if value is not None]):
            raise InputError(
                f"--{given[0].replace('_', '-')} takes {needed}. Give one, or leave the flag out."
            )
