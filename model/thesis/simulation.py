"""The exact rules applied to a plan: its costs, their gradient, and its full trajectory."""

from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.outcome import Outcome
from sourceplan.model.sample import LANES, Sample
from sourceplan.model.thesis import kernel
from sourceplan.model.thesis.adjoint import cost_blocks
from sourceplan.model.thesis.kernel import LOST, Policy, Terms, run_blocks
from sourceplan.model.thesis.network import Network

CERTAIN_PRICES = np.ones((1, 1, 1, LANES))
LEDGER = ("production", "holding", "component_penalty", "product_penalty")


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Every flow as `[row, month, scenario]`. `stock` is at the end of the month, after any cover."""

    made: Array
    stock: Array
    shortage: Array
    planned: Array
    """What the plants planned to build in all, as `[month, scenario]`."""


def simulate(network: Network, sample: Sample, x: Array) -> Outcome:
    count, months, rows, _ = sample.capacity.shape
    ledger, closing = np.empty((LOST + 1, months, count, LANES)), np.zeros((count, LANES))
    weights, short = sample.by_lane(sample.weights).reshape(count, LANES), np.zeros((rows, LANES))
    terms, policy, prices = _terms(network, x), _policy(network, x), sample.draws.get("price", CERTAIN_PRICES)
    run_blocks(terms, policy, sample.capacity, prices, weights, ledger, closing, short)
    entries = ledger.reshape(LOST + 1, months, -1)[..., : len(sample)]
    parts = dict(zip(LEDGER, entries[:LOST], strict=True))
    parts["closing"] = closing.reshape(1, -1)[:, : len(sample)] / months
    parts["fixed"] = np.full((1, len(sample)), network.fixed_cost(x))
    return Outcome(
        parts,
        demand=np.full((1, 1, 1), network.demand),
        shortage=entries[LOST:],
        mean_demand=network.use[-1:],
        source_service=1 - short.sum(axis=1) / (months * weights.sum()),
    )


def run_lanes(network: Network, sample: Sample, x: Array, weights: Array | None) -> tuple[Array, Array]:
    """Blocks are summed in order, so that the number of threads changes nothing."""
    count, months, rows, _ = sample.capacity.shape
    terms, policy = _terms(network, x), _policy(network, x)
    costs = np.zeros((count, LANES))
    gradients = np.empty((0 if weights is None else count, 2, rows))
    monthly = np.empty((0, LANES)) if weights is None else weights.reshape(count, LANES) / months

    def work(part: slice) -> None:
        prices = sample.draws["price"][part] if "price" in sample.draws else CERTAIN_PRICES
        cost_blocks(terms, policy, sample.capacity[part], prices, monthly[part], costs[part], gradients[part])

    sample.share_out(work)
    return costs.ravel() / months + network.fixed_cost(x), gradients.sum(axis=0).ravel()


def trajectory(network: Network, sample: Sample, x: Array) -> Trajectory:
    count, months, rows, _ = sample.capacity.shape
    terms, policy = _terms(network, x), _policy(network, x)
    state = kernel.new_state(terms, policy)
    flows, planned = np.empty((3, rows, months, count * LANES)), np.empty((months, count * LANES))
    for b, block in enumerate(sample.capacity):
        lanes = slice(b * LANES, (b + 1) * LANES)
        kernel.open_block(policy, state)
        for t, capacity in enumerate(block):
            kernel.run_month(terms, capacity, CERTAIN_PRICES[0, 0], state, True)
            planned[t, lanes] = state.totals[kernel.PLANNED :][:LANES]
            for flow, offset in zip(flows, (kernel.MADE, kernel.STOCK, kernel.SHORTAGE), strict=True):
                flow[:, t, lanes] = state.rows[:, offset : offset + LANES]
    made, stock, shortage = flows[..., : len(sample)]
    return Trajectory(made, stock, shortage, planned[:, : len(sample)])


def wasted_parts(network: Network, sample: Sample, x: Array) -> Array:
    """What was paid for parts that were handed over and not built in, as `[month, scenario]`."""
    flows, first_plant = trajectory(network, sample, x), network.plants.start
    opening = np.roll(flows.stock, 1, axis=1)
    opening[:, 0] = network.stocks(x)[:, None]
    handed = (flows.made + opening - flows.stock)[:first_plant]
    starts = network.stage_start[:-2]
    units = np.add.reduceat(handed, starts)
    value = np.add.reduceat(handed * network.prices(x)[:first_plant, None, None], starts)
    spare = np.maximum(units - flows.made[first_plant:].sum(axis=0), 0)
    wasted: Array = np.sum(value * spare / np.where(units > 0, units, 1), axis=0)
    return wasted


def _terms(network: Network, x: Array) -> Terms:
    return Terms(
        network.stage_start,
        network.demand,
        network.balanced,
        network.prices(x),
        network.holding,
        network.penalty,
        network.closing,
    )


def _policy(network: Network, x: Array) -> Policy:
    lanes = np.empty((2, len(network), LANES))
    lanes[:] = x.reshape(2, len(network), -1)
    return Policy(lanes[0], lanes[1], varies=x.ndim > 1)
