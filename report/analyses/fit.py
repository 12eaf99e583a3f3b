"""A fit as a planner reads it on a terminal."""

import shlex
from collections import defaultdict
from pathlib import Path

from sourceplan.data.history.deliveries import History, counted, some
from sourceplan.report.numbers import amount
from sourceplan.report.tables import text_table
from sourceplan.report.terminal import Part
from sourceplan.scenarios.fitting.fitted import Fit, SupplierFit
from sourceplan.scenarios.fitting.resampling import Resampled

_HEADER = (
    "Supplier",
    "Months",
    "Capacity",
    "CV",
    "MTBF",
    "MTTR",
    "Mean seen",
    "fitted",
    "CV seen",
    "fitted",
    "Note",
)


def _how_read(history: History) -> list[str]:
    reading = history.reading
    lines = [
        f"{reading.source}: {'; '.join([counted(reading.rows, 'row'), *reading.notes])}",
        f"Columns: {'; '.join(f'{column.name} = {column.heading}' for column in reading.columns)}",
    ]
    return lines + [f"Ignored: {some(reading.ignored, 20)}"] * bool(reading.ignored)


def how_drawn(history: History, drawn: Resampled) -> list[str]:
    months = drawn.months
    return [
        *_how_read(history),
        f"Drew blocks of {counted(drawn.block, 'month')} from the {len(months):,} that the suppliers have in "
        f"common, {months[0]} to {months[-1]}.",
    ]


def fit_summary(fit: Fit) -> list[Part]:
    history = fit.history
    groups: dict[str, list[SupplierFit]] = defaultdict(list)
    for row in fit.suppliers:
        groups[row.component].append(row)
    lines: list[tuple[str, ...]] = []
    for component, rows in groups.items():
        if history.names_components:
            lines.append((component, *[""] * (len(_HEADER) - 1)))
        lines += [_line(row, "  " if history.names_components else "") for row in rows]
    width = len(_HEADER) - (not any(row.cautions for row in fit.suppliers))
    parts: list[Part] = [
        *_how_read(history),
        "",
        f"{counted(len(fit.suppliers), 'supplier')} fitted, from {history.months[0]} to {history.months[-1]}",
        text_table(_HEADER[:width], [line[:width] for line in lines]),
        "Capacity and CV are of a month with no outage. MTBF is in months and MTTR in days; blank means that no "
        "outage stood out. Seen is the history, and fitted is a sample drawn from these parameters.",
    ]
    reasons: dict[str, list[str]] = defaultdict(list)
    for each in fit.skipped:
        reasons[each.reason].append(each.supplier)
    if reasons:
        parts += ["", f"Too little history, so left out ({len(fit.skipped):,}):"]
        parts += [f"  {reason}: {some(names, 30)}" for reason, names in sorted(reasons.items())]
    return parts


def next_steps(fit: Fit, out: Path | None) -> list[str]:
    """Say how to get from the suppliers that were written to `out` to a plan."""
    if out is None:
        return ["Nothing was written. To keep the suppliers, add --out suppliers.csv."]
    steps = "add a column quantity if a product takes more or less than one unit"
    if any(row.unit_cost is None for row in fit.suppliers):
        steps = f"fill in unit_cost and {steps}"
    return [
        f"Wrote {out}. Next, {steps}. Then:",
        f"  sourceplan solve {shlex.quote(str(out))} --demand PRODUCTS --product-penalty COST",
    ]


def _line(row: SupplierFit, indent: str) -> tuple[str, ...]:
    return (
        indent + row.supplier,
        str(row.months),
        amount(row.capacity_mean),
        f"{row.capacity_cv:.2f}",
        *("" if value is None else amount(value, digits=2) for value in (row.mtbf_months, row.mttr_days)),
        *(amount(mean, row.capacity_mean) for mean in (row.observed_mean, row.fitted_mean)),
        *(f"{cv:.2f}" for cv in (row.observed_cv, row.fitted_cv)),
        ", ".join(row.cautions),
    )
