"""Where are we exposed? Each supplier, plant or region stops, while the others deliver their mean capacity.

Holding the others at their mean shows one loss alone, with no sampling error, and lets each stoppage be one
scenario of the ordinary simulation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.names import fold
from sourceplan.model.outcome import NO_SHORTAGE
from sourceplan.model.problem import Problem
from sourceplan.model.sample import LANES
from sourceplan.solve.results.stress import Exposure, Outage, Stress

MONTHS = (1, 3, 6)
RECOVERY_MONTHS = 6


@dataclass(frozen=True)
class _Target:
    """What to call it, and its positions in `case.rows`."""

    label: dict[str, str]
    rows: list[int]


def stress_of(problem: Problem, x: Array, mean_capacity: Array, months: Sequence[int] = MONTHS) -> Stress:
    """`mean_capacity` follows `case.rows`, each in its own unit."""
    horizon = max(months) + RECOVERY_MONTHS
    targets = list(_targets(problem, x))
    lengths = [*months, horizon]
    stoppages = [([], 0), *((target.rows, length) for target in targets for length in lengths)]

    def run(batch: Sequence[tuple[list[int], int]]) -> Array:
        capacity = np.tile(mean_capacity[:, None, None], (1, horizon, len(batch)))
        for scenario, (rows, length) in enumerate(batch):
            capacity[rows, :length, scenario] = 0
        sample = problem.sample(problem.steady(capacity))
        outcome = problem.simulate(sample, x)
        return np.array([-outcome.delivered, outcome.cost, problem.wasted_parts(sample, x)])

    runs = np.dstack([run(stoppages[n : n + LANES]) for n in range(0, len(stoppages), LANES)])
    extra = (runs[..., 1:] - runs[..., :1]).reshape(3, horizon, len(targets), len(lengths))
    slight = np.array([NO_SHORTAGE * problem.case.monthly_demand, *[1e-9 * np.abs(runs[1]).max()] * 2])
    extra[np.abs(extra) <= slight[:, None, None, None]] = 0
    lost, cost, parts = extra.sum(axis=1)
    exposures = [
        Exposure(
            **target.label,
            stock_lasts=_stock_lasts(extra[0, :, n, -1]),
            outages=[
                Outage(months=length, lost_deployment=lost[n, m], cost=cost[n, m], unbuilt_parts=parts[n, m])
                for m, length in enumerate(months)
            ],
        )
        for n, target in enumerate(targets)
    ]
    exposures.sort(key=lambda exposure: (-exposure.outages[-1].cost, exposure.name))
    return Stress(horizon=horizon, exposures=exposures)


def _targets(problem: Problem, x: Array) -> Iterator[_Target]:
    case, rows = problem.case, problem.case.rows
    used = np.sort(problem.case_row[problem.used(x)]).tolist()
    # The plant that stands in for a case with none is nobody's to lose.
    for n in (n for n in used if n < len(case.suppliers)):
        yield _Target({"component": rows[n].component, "supplier": rows[n].supplier}, [n])
    regions: dict[str, _Target] = {}
    for n in used:
        for region in rows[n].regions:
            regions.setdefault(fold(region), _Target({"region": region}, [])).rows.append(n)
    yield from regions.values()


def _stock_lasts(lost: Array) -> float | None:
    """The months with no loss, plus the part of a full month's loss that stock spares in the next."""
    if lost.max() <= 0:
        return None
    first = int(np.argmax(lost > 0))
    return float(first + 1 - lost[first] / lost.max())
