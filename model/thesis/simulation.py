"""The exact rules applied to a plan: its costs, their gradient, and its full trajectory."""

from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.sample import LANES, Sample
from sourceplan.model.thesis import kernel
from sourceplan.model.thesis.adjoint import cost_blocks
from sourceplan.model.thesis.kernel import LOST, Policy, Rules, run_blocks
from sourceplan.model.thesis.network import Decision, Network
from sourceplan.runtime.threads import in_threads, thread_count

CELLS_PER_THREAD = 500_000
"""Less work than this does not repay starting a thread."""
CERTAIN_PRICES = np.ones((1, 1, 1, LANES))


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a plan costs and delivers in each scenario and month of a sample."""

    ledger: Array
    closing: Array
    """Each scenario's closing charge, divided by the number of months."""
    short_months: Array
    """For each row, the number of scenario-months with a shortage."""
    demand: float
    fixed: float
    """Fixed costs, the same every month."""

    def entry(self, entry: int) -> Array:
        """One of the kernel's ledger entries, as `[month, scenario]`."""
        return _by_scenario(self.ledger[:, :, entry], len(self.closing))

    @property
    def cost(self) -> Array:
        """Cost as `[month, scenario]`, with fixed costs, and the closing charge spread evenly."""
        return _by_scenario(self.ledger[:, :, :LOST].sum(axis=2), len(self.closing)) + (
            self.closing + self.fixed
        )

    @property
    def deployment(self) -> Array:
        """Products deployed, as `[month, scenario]`."""
        return self.demand - self.entry(LOST)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Every flow as `[row, month, scenario]`. `stock` is at the end of the month, after any cover."""

    made: Array
    stock: Array
    shortage: Array
    planned: Array
    """What the plants planned to build in all, as `[month, scenario]`."""


def simulate(network: Network, sample: Sample, decision: Decision) -> Outcome:
    """Apply the rules to every scenario. The horizon is the sample's."""
    count, months, rows, _ = sample.blocks.shape
    ledger, closing = np.empty((count, months, LOST + 1, LANES)), np.zeros((count, LANES))
    short = np.zeros((2, rows, LANES))
    rules, policy = _rules(network, decision), _policy(network, decision)
    run_blocks(rules, policy, sample.blocks, _prices(sample), ledger, closing, short)
    short_months = short[0].sum(axis=1) + short[1, :, : len(sample) - (count - 1) * LANES].sum(axis=1)
    charges = closing.ravel()[: len(sample)] / months
    return Outcome(ledger, charges, short_months, network.demand, network.fixed_cost(decision))


def scenario_costs(network: Network, sample: Sample, decision: Decision) -> Array:
    """Each scenario's mean monthly cost. Without contracts, each lane may have a plan, as `[row, lane]`."""
    costs, _ = _run(network, sample, decision, None)
    if len(costs) == len(sample):
        return costs
    return np.bincount(sample.scenario_of_lane, costs * sample.lane_fraction).astype(float)


def objective(network: Network, sample: Sample, decision: Decision) -> float:
    """What the methods minimise: the expected cost, unless the network is averse to risk."""
    return network.aversion.value(scenario_costs(network, sample, decision), sample.weights)


def objective_and_gradient(network: Network, sample: Sample, decision: Decision) -> tuple[float, Decision]:
    if not network.aversion.weight:
        return cost_and_gradient(network, sample, decision)
    weights = network.aversion.weights(scenario_costs(network, sample, decision), sample.weights)
    return cost_and_gradient(network, sample, decision, weights)


def expected_cost(network: Network, sample: Sample, decision: Decision) -> float:
    """Equation 4.7 on a sample."""
    return float(np.sum(scenario_costs(network, sample, decision) * sample.weights))


def cost_and_gradient(
    network: Network, sample: Sample, decision: Decision, weights: Array | None = None
) -> tuple[float, Decision]:
    """The weighted sum of scenario costs, and its gradient. `weights` defaults to the probabilities."""
    lanes = (sample.weights if weights is None else weights)[sample.scenario_of_lane] * sample.lane_fraction
    costs, gradient = _run(network, sample, decision, lanes)
    return float(np.sum(costs * lanes)), Decision(gradient[0], gradient[1])


def trajectory(network: Network, sample: Sample, decision: Decision) -> Trajectory:
    count, months, rows, _ = sample.blocks.shape
    rules, policy = _rules(network, decision), _policy(network, decision)
    state = kernel.new_state(rules, policy)
    flows, planned = np.empty((3, rows, months, count * LANES)), np.empty((months, count * LANES))
    for b, block in enumerate(sample.blocks):
        lanes = slice(b * LANES, (b + 1) * LANES)
        kernel.open_block(policy, state)
        for t, capacity in enumerate(block):
            kernel.run_month(rules, capacity, CERTAIN_PRICES[0, 0], state)
            planned[t, lanes] = state.totals[kernel.PLANNED :][:LANES]
            for flow, offset in zip(flows, (kernel.MADE, kernel.STOCK, kernel.SHORTAGE), strict=True):
                flow[:, t, lanes] = state.rows[:, offset : offset + LANES]
    made, stock, shortage = flows[..., : len(sample)]
    return Trajectory(made, stock, shortage, planned[:, : len(sample)])


def _run(network: Network, sample: Sample, decision: Decision, weights: Array | None) -> tuple[Array, Array]:
    """Each lane's cost and, given weights, the gradient. Blocks are summed in order whatever the threads."""
    count, months, rows, _ = sample.blocks.shape
    rules, policy = _rules(network, decision), _policy(network, decision)
    costs = np.zeros((count, LANES))
    gradients = np.empty((0 if weights is None else count, 2, rows))
    monthly = np.empty((0, LANES)) if weights is None else weights.reshape(count, LANES) / months

    def work(part: slice) -> None:
        prices = CERTAIN_PRICES if sample.prices is None else sample.prices[part]
        cost_blocks(rules, policy, sample.blocks[part], prices, monthly[part], costs[part], gradients[part])

    threads = min(thread_count(), count, sample.blocks.size // CELLS_PER_THREAD)
    if threads <= 1:
        work(slice(None))
    else:
        list(
            in_threads(
                work, [slice(count * n // threads, count * (n + 1) // threads) for n in range(threads)]
            )
        )
    return costs.ravel() / months + network.fixed_cost(decision), gradients.sum(axis=0)


def _prices(sample: Sample) -> Array:
    return CERTAIN_PRICES if sample.prices is None else sample.prices


def _rules(network: Network, decision: Decision) -> Rules:
    return Rules(
        network.stage_start,
        float(network.demand),
        network.balanced,
        network.prices(decision),
        network.holding,
        network.penalty,
        network.closing,
    )


def _policy(network: Network, decision: Decision) -> Policy:
    share, base_stock = np.empty((2, len(network), LANES))
    share[:] = decision.share.reshape(len(network), -1)
    base_stock[:] = decision.base_stock.reshape(len(network), -1)
    return Policy(share, base_stock)


def _by_scenario(values: Array, count: int) -> Array:
    """`[block, month, lane]` as `[month, scenario]`."""
    return values.transpose(1, 0, 2).reshape(values.shape[1], -1)[:, :count]
