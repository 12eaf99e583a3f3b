"""Where are we exposed? Each supplier, plant or region stops, while the others deliver their mean capacity.

Holding the others at their mean shows one loss alone, with no sampling error, and lets each stoppage be one
scenario of the ordinary simulation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.case import Case
from sourceplan.data.names import fold
from sourceplan.data.scenarios import Scenarios
from sourceplan.model.sample import LANES, Sample, sample_of
from sourceplan.model.thesis.kernel import NO_SHORTAGE
from sourceplan.model.thesis.network import Decision, Network
from sourceplan.model.thesis.simulation import simulate, trajectory
from sourceplan.solve.results.stress import Exposure, Outage, Stress

MONTHS = (1, 3, 6)
RECOVERY_MONTHS = 6


@dataclass(frozen=True)
class _Target:
    """What to call it, and its positions in `case.rows`."""

    label: dict[str, str]
    rows: list[int]


def stress_of(
    case: Case, network: Network, decision: Decision, mean_capacity: Array, months: Sequence[int] = MONTHS
) -> Stress:
    """`mean_capacity` follows `case.rows`, each in its own unit."""
    horizon = max(months) + RECOVERY_MONTHS
    targets = list(_targets(case, network, decision))
    lengths = [*months, horizon]
    stoppages = [([], 0), *((target.rows, length) for target in targets for length in lengths)]
    names = tuple((row.component, row.supplier) for row in case.rows)

    def run(batch: Sequence[tuple[list[int], int]]) -> Array:
        capacity = np.tile(mean_capacity[:, None, None], (1, horizon, len(batch)))
        for scenario, (rows, length) in enumerate(batch):
            capacity[rows, :length, scenario] = 0
        sample = sample_of(network, Scenarios(names, capacity))
        outcome = simulate(network, sample, decision)
        return np.array([-outcome.deployment, outcome.cost, _unbuilt_parts(network, sample, decision)])

    runs = np.dstack([run(stoppages[n : n + LANES]) for n in range(0, len(stoppages), LANES)])
    extra = (runs[..., 1:] - runs[..., :1]).reshape(3, horizon, len(targets), len(lengths))
    scale = np.array([network.demand, *[np.abs(runs[1]).max()] * 2])
    extra[np.abs(extra) <= NO_SHORTAGE * scale[:, None, None, None]] = 0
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


def _targets(case: Case, network: Network, decision: Decision) -> Iterator[_Target]:
    rows = case.rows
    used = np.sort(network.case_row[decision.used]).tolist()
    # The plant that stands in for a case with none is nobody's to lose.
    for n in (n for n in used if n < len(case.suppliers)):
        yield _Target({"component": rows[n].component, "supplier": rows[n].supplier}, [n])
    regions: dict[str, _Target] = {}
    for n in used:
        for region in rows[n].regions:
            regions.setdefault(fold(region), _Target({"region": region}, [])).rows.append(n)
    yield from regions.values()


def _unbuilt_parts(network: Network, sample: Sample, decision: Decision) -> Array:
    """What was paid for parts that were handed over and not built in, as `[month, scenario]`."""
    flows, first_plant = trajectory(network, sample, decision), network.plants.start
    opening = np.roll(flows.stock, 1, axis=1)
    opening[:, 0] = decision.base_stock[:, None]
    handed = (flows.made + opening - flows.stock)[:first_plant]
    starts = network.stage_start[:-2]
    units = np.add.reduceat(handed, starts)
    value = np.add.reduceat(handed * network.prices(decision)[:first_plant, None, None], starts)
    spare = np.maximum(units - flows.made[first_plant:].sum(axis=0), 0)
    wasted: Array = np.sum(value * spare / np.where(units > 0, units, 1), axis=0)
    return wasted


def _stock_lasts(lost: Array) -> float | None:
    """The months with no loss, plus the part of a full month's loss that stock spares in the next."""
    if lost.max() <= 0:
        return None
    first = int(np.argmax(lost > 0))
    return float(first + 1 - lost[first] / lost.max())
