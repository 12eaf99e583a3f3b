"""How far the answer moves when only the seed changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from sourceplan.data.names import key_of
from sourceplan.studies.expansion import Study, StudyRun
from sourceplan.studies.job import Figures
from sourceplan.studies.store import plan_rows, run_folder


@dataclass(frozen=True, slots=True)
class Spread:
    """How far the runs of one group differ.

    A range is the highest value over the seeds less the lowest. Those of shares and stocks are given for the source
    where they are widest, which the fields that end in `_at` name.
    """

    seeds: int
    cost_range: float
    """The range of the cost, as a fraction of its mean."""
    share_range: float
    share_range_at: str
    stock_range: float
    """The range of a base stock in months of demand, so that items with different units compare."""
    stock_range_at: str


@dataclass(frozen=True, slots=True)
class Group:
    """The finished runs of one case at one point of the grid. A lone run has no spread."""

    runs: tuple[StudyRun, ...]
    figures: tuple[Figures, ...]
    spread: Spread | None


def seed_groups(study: Study, folder: Path, figures: Mapping[str, Figures]) -> list[Group]:
    groups = []
    finished = (run for run in study.runs if run.id in figures)
    for _, members in groupby(finished, lambda run: (run.case, run.point)):
        runs = tuple(members)
        found = tuple(figures[run.id] for run in runs)
        groups.append(Group(runs, found, _spread(study, folder, runs, found) if len(runs) > 1 else None))
    return groups


def _spread(study: Study, folder: Path, runs: Sequence[StudyRun], figures: Sequence[Figures]) -> Spread:
    case = study.case(runs[0])
    plans = [
        {key_of(row["component"], row["supplier"]): row for row in plan_rows(run_folder(folder, run.id))}
        for run in runs
    ]
    shares, stocks = {"": 0.0}, {"": 0.0}
    for row in case.rows:
        name, cells = f"{row.component} / {row.supplier}", [plan[row.key] for plan in plans]
        shares[name] = _range([cell["share"] for cell in cells], 1)
        stocks[name] = _range([cell["base_stock"] for cell in cells], case.monthly_demand * row.quantity)
    costs = [each.total for each in figures]
    share_at, stock_at = max(shares, key=shares.__getitem__), max(stocks, key=stocks.__getitem__)
    cost_range = _range(costs, sum(costs) / len(costs) or 1)
    return Spread(len(runs), cost_range, shares[share_at], share_at, stocks[stock_at], stock_at)


def _range(values: Sequence[float], unit: float) -> float:
    """Give the range in `unit`s, rounded so that a solver's last digits do not pass for a difference."""
    return round((max(values) - min(values)) / unit, 6)
