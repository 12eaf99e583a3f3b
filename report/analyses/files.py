"""The files that `--out` writes for `backtest`, `capacity`, `frontier`, `outage` and `whatif`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sourceplan.analysis.backtest.record import Backtest, PolicyReplay
from sourceplan.analysis.capacity import Capacity
from sourceplan.analysis.effects import Standing
from sourceplan.analysis.findings import Findings
from sourceplan.analysis.frontier import USUAL_LEVELS, Frontier
from sourceplan.analysis.outage import Followed
from sourceplan.analysis.whatif import WhatIf
from sourceplan.data.atomic import write_text
from sourceplan.data.files.plan import write_plan
from sourceplan.data.tables.writing import Sheet, write_csv, write_workbook
from sourceplan.data.types.plan import flat_cells, plan_columns
from sourceplan.data.types.schema import Allocation
from sourceplan.report.analyses.backtest import backtest_page, plot_backtest
from sourceplan.report.analyses.capacity import plot_capacity
from sourceplan.report.analyses.frontier import plot_frontier
from sourceplan.report.analyses.outage import outage_figure, outage_rows
from sourceplan.report.analyses.whatif import plot_ranking
from sourceplan.solve.levels import percent

BACKTEST_FILES = ("backtest.json", "backtest.csv", "backtest.png", "backtest.html")
CAPACITY_FILES = ("capacity.json", "capacity.csv", "capacity.png")
OUTAGE_FILES = ("outage.json", "outage.csv", "outage.png")
_WHATIF_FILES = ("whatif.json", "plan-reoptimized.csv", "ranking.csv", "ranking.png", "entry-prices.csv")
_FRONTIER_FILES = ("frontier.json", "frontier.csv", "frontier.png")
_NEAREST = {False: "plan-best-service.csv", True: "plan-least-stock.csv"}
"""The name of a plan that misses its level, by whether the levels are caps on stock."""
_FRACTIONS = (
    *("share", "target", "fill_rate", "price_cut", "effective_cv"),
    *("service_level", "service_change", "service_change_low", "service_change_high"),
)


def frontier_files(levels: Sequence[float] | None, are_caps: bool) -> list[str]:
    names = (_plan_name(level, are_caps) for level in (None, *(levels or USUAL_LEVELS)))
    return [*_FRONTIER_FILES, _NEAREST[are_caps], *names]


def whatif_files(options: int) -> list[str]:
    return [*_WHATIF_FILES, "options.csv", *(f"plan-option-{n + 1}.csv" for n in range(options))]


def write_backtest(result: Backtest, folder: Path, xlsx: bool) -> list[Path]:
    from sourceplan.report.style import save_figure

    written = stored, listed, picture, page = [folder / name for name in BACKTEST_FILES]
    write_text(stored, result.to_json())
    _write_rows(listed, result.period_rows)
    save_figure(plot_backtest(result), picture)
    write_text(page, backtest_page(result))
    sheets = {
        "Policies": [policy.model_dump(exclude={"allocations"}) for policy in result.policies],
        "Periods": result.period_rows,
        "Plans": _plan_rows({policy.kind: policy for policy in result.policies}),
    }
    return [*written, *([_write_book(result, stored, sheets)] if xlsx else [])]


def write_capacity(result: Capacity, folder: Path, xlsx: bool) -> list[Path]:
    from sourceplan.report.style import save_figure

    stored, listed, picture = (folder / name for name in CAPACITY_FILES)
    write_text(stored, result.to_json())
    rows = [row.model_dump() for row in result.suppliers]
    _write_rows(listed, rows)
    save_figure(plot_capacity(result), picture)
    return [stored, listed, picture, *([_write_book(result, stored, {"Capacity": rows})] if xlsx else [])]


def write_frontier(result: Frontier, folder: Path, xlsx: bool) -> list[Path]:
    """Write a frontier's files. A plan that misses its service level is not named after that level."""
    from sourceplan.report.style import save_figure

    stored, listed, picture = (folder / name for name in _FRONTIER_FILES)
    write_text(stored, result.to_json())
    caps = result.by_stock_value
    named = [
        (_plan_name(point.target, caps) if point.reached else _NEAREST[caps], point)
        for point in result.points
    ]
    plans = {folder / name: point.plan for name, point in named}
    for path, plan in plans.items():
        write_plan(plan, path)
    rows = [point.model_dump(exclude={"allocations"}) | {"plan": name} for name, point in named]
    rows = [{"cap": row.pop("target"), **row} for row in rows] if caps else rows
    _write_rows(listed, rows)
    save_figure(plot_frontier(result), picture)
    sheets = {"Frontier": rows, "Plans": _plan_rows(dict(named))}
    return [stored, listed, picture, *plans, *([_write_book(result, stored, sheets)] if xlsx else [])]


def write_outage(result: Followed, folder: Path, xlsx: bool) -> list[Path]:
    from sourceplan.report.style import save_figure

    stored, listed, picture = (folder / name for name in OUTAGE_FILES)
    write_text(stored, result.to_json())
    _write_rows(listed, rows := outage_rows(result.trace))
    save_figure(outage_figure(result.trace), picture)
    return [stored, listed, picture, *([_write_book(result, stored, {"Outage": rows})] if xlsx else [])]


def write_whatif(result: WhatIf, folder: Path, xlsx: bool) -> list[Path]:
    from sourceplan.report.style import save_figure

    paths = (folder / name for name in whatif_files(len(result.options)))
    stored, plan, ranking, picture, prices, listed, *of_options = paths
    write_text(stored, result.to_json())
    written = [stored, *of_options]
    options = [
        {"name": each.name} | each.model_dump(exclude={"allocations", "breaches", "changes"})
        for each in result.options
    ]
    for path, option in zip(of_options, result.options, strict=True):
        write_plan(option.plan, path)
    if options:
        _write_rows(listed, options)
        written.append(listed)
    if result.reoptimized:
        write_plan(result.reoptimized.plan, plan)
        written.append(plan)
    if result.ranking:
        _write_rows(ranking, [entry.model_dump() for entry in result.ranking])
        save_figure(plot_ranking(result), picture)
        written += [ranking, picture]
    if result.entry_prices:
        _write_rows(prices, [entry.model_dump() for entry in result.entry_prices])
        written.append(prices)
    if xlsx:
        plans = {name: each for name in ("base", "kept", "reoptimized") if (each := getattr(result, name))}
        sheets = {
            "Effect": [
                {"plan": name, **each.model_dump(exclude={"allocations", "breaches"})}
                for name, each in plans.items()
            ],
            "Options": options,
            "Changes": [{"change": change} for change in result.changes]
            + [{"change": change, "option": each.name} for each in result.options for change in each.changes],
            "Plans": _plan_rows({name: each for name, each in plans.items() if name != "kept"})
            + _plan_rows({each.name: each for each in result.options}),
            "Ranking": [entry.model_dump() for entry in result.ranking or ()],
            "Entry prices": [entry.model_dump() for entry in result.entry_prices or ()],
        }
        written.append(_write_book(result, stored, sheets))
    return written


def _plan_name(target: float | None, is_cap: bool) -> str:
    if target and is_cap:
        return f"plan-stock-{target:.15g}.csv"
    return f"plan-{'cheapest' if target is None else percent(target).removesuffix('%')}.csv"


def _plan_rows(plans: Mapping[str, Standing | PolicyReplay]) -> list[dict[str, Any]]:
    rows = [(name, row) for name, each in plans.items() for row in each.allocations]
    columns = {"backup", *plan_columns(Allocation, [row for _, row in rows])}
    return [
        {"plan": name} | {key: cell for key, cell in flat_cells(row.model_dump()).items() if key in columns}
        for name, row in rows
    ]


def _write_book(result: Findings, stored: Path, tables: Mapping[str, Sequence[Mapping[str, Any]]]) -> Path:
    """Write the tables that have rows, and the warnings, as a workbook named after the stored result."""
    sheets = []
    for name, rows in {**tables, "Warnings": [{"warning": text} for text in result.warnings]}.items():
        if header := list(dict.fromkeys(key for row in rows for key in row)):
            formats = {key: "0.00%" if key in _FRACTIONS else "#,##0.00" for key in header}
            cells = [[row.get(key, "") for key in header] for row in rows]
            sheets.append(Sheet(name, header, cells, formats))
    write_workbook(path := stored.with_suffix(".xlsx"), sheets)
    return path


def _write_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    write_csv(path, list(rows[0]), (list(row.values()) for row in rows))
