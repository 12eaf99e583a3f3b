"""The files that `--out` writes for `capacity`, `frontier` and `whatif`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sourceplan.data.atomic import write_text
from sourceplan.data.files.plan import write_plan
from sourceplan.data.tables.writing import write_csv
from sourceplan.report.analyses.capacity import plot_capacity
from sourceplan.report.analyses.frontier import plot_frontier
from sourceplan.report.analyses.whatif import plot_ranking
from sourceplan.solve.analysis.capacity import Capacity
from sourceplan.solve.analysis.frontier import USUAL_LEVELS, Frontier
from sourceplan.solve.analysis.whatif import WhatIf
from sourceplan.solve.levels import percent

CAPACITY_FILES = ("capacity.json", "capacity.csv", "capacity.png")
WHATIF_FILES = ("whatif.json", "plan-reoptimized.csv", "ranking.csv", "ranking.png", "entry-prices.csv")
_FRONTIER_FILES = ("frontier.json", "frontier.csv", "frontier.png")
_BEST_SERVICE = "plan-best-service.csv"


def frontier_files(levels: Sequence[float] | None) -> list[str]:
    return [*_FRONTIER_FILES, _BEST_SERVICE, *map(_plan_name, (None, *(levels or USUAL_LEVELS)))]


def write_capacity(result: Capacity, folder: Path) -> list[Path]:
    from sourceplan.report.style import save_figure

    stored, listed, picture = (folder / name for name in CAPACITY_FILES)
    write_text(stored, result.to_json())
    _write_rows(listed, [row.model_dump() for row in result.suppliers])
    save_figure(plot_capacity(result), picture)
    return [stored, listed, picture]


def write_frontier(result: Frontier, folder: Path) -> list[Path]:
    """A plan that misses its level is not filed under that level."""
    from sourceplan.report.style import save_figure

    stored, listed, picture = (folder / name for name in _FRONTIER_FILES)
    write_text(stored, result.to_json())
    named = [(_plan_name(point.target) if point.reached else _BEST_SERVICE, point) for point in result.points]
    plans = {folder / name: point.plan for name, point in named}
    for path, plan in plans.items():
        write_plan(plan, path)
    _write_rows(listed, [point.model_dump(exclude={"allocations"}) | {"plan": name} for name, point in named])
    save_figure(plot_frontier(result), picture)
    return [stored, listed, picture, *plans]


def write_whatif(result: WhatIf, folder: Path) -> list[Path]:
    from sourceplan.report.style import save_figure

    stored, plan, ranking, picture, prices = (folder / name for name in WHATIF_FILES)
    write_text(stored, result.to_json())
    written = [stored]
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
    return written


def _plan_name(target: float | None) -> str:
    return f"plan-{'cheapest' if target is None else percent(target).removesuffix('%')}.csv"


def _write_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    write_csv(path, list(rows[0]), (list(row.values()) for row in rows))
