"""The exact rules applied to a plan: its costs, their gradient, and its full trajectory."""

from dataclasses import dataclass

import numpy as np

from sourceplan.data.scenarios import Array
from sourceplan.model.adjoint import cost_blocks
from sourceplan.model.kernel import LOST, Policy, Rules, new_tape, run_block, run_blocks
from sourceplan.model.network import Decision, Network
from sourceplan.model.sample import LANES, Sample
from sourceplan.scenarios.threads import in_threads, thread_count

CELLS_PER_THREAD = 1_000_000
"""Less work than this does not repay starting a thread."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a plan costs and delivers in each scenario and month of a sample."""

    ledger: Array
    closing: Array
    """Each scenario's closing charge, divided by the number of months."""
    short_months: Array
    """For each row, the number of scenario-months with a shortage."""
    demand: float

    def entry(self, entry: int) -> Array:
        """One of the kernel's ledger entries, as `[month, scenario]`."""
        return _by_scenario(self.ledger[:, :, entry], len(self.closing))

    @property
    def cost(self) -> Array:
        """Cost as `[month, scenario]`, with the closing charge spread evenly over the months."""
        return _by_scenario(self.ledger[:, :, :LOST].sum(axis=2), len(self.closing)) + self.closing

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
    ledger, closing = np.empty((count, months, LOST + 1, LANES)), np.empty((count, LANES))
    short, last_short = np.zeros((rows, LANES)), np.zeros((rows, LANES))
    run_blocks(_rules(network), _policy(network, decision), sample.blocks, ledger, closing, short, last_short)
    short_months = short.sum(axis=1) + last_short[:, : len(sample) - (count - 1) * LANES].sum(axis=1)
    return Outcome(ledger, closing.ravel()[: len(sample)] / months, short_months, network.demand)


def scenario_costs(network: Network, sample: Sample, decision: Decision) -> Array:
    """Each scenario's mean monthly cost. A decision may give each lane its own plan, as `[row, lane]`."""
    costs, _ = _run(network, sample, decision, None)
    return np.bincount(sample.scenario_of_lane, costs * sample.lane_fraction).astype(float)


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
    _, months, rows, _ = sample.blocks.shape
    rules, policy = _rules(network), _policy(network, decision)
    ledger, closing, uncounted = np.empty((months, LOST + 1, LANES)), np.empty(LANES), np.empty((0, LANES))
    tapes = [new_tape(months + 1, rows, len(network.components)) for _ in sample.blocks]
    for capacity, tape in zip(sample.blocks, tapes, strict=True):
        run_block(rules, policy, capacity, tape, ledger, closing, uncounted)

    def joined(parts: list[Array]) -> Array:
        return np.concatenate(parts, axis=-1)[..., : len(sample)]

    return Trajectory(
        made=joined([tape.made[:-1] for tape in tapes]).swapaxes(0, 1),
        stock=joined([tape.stock[1:] for tape in tapes]).swapaxes(0, 1),
        shortage=joined([tape.shortage[:-1] for tape in tapes]).swapaxes(0, 1),
        planned=joined([tape.planned[:-1] for tape in tapes]),
    )


def _run(network: Network, sample: Sample, decision: Decision, weights: Array | None) -> tuple[Array, Array]:
    """Each lane's cost and, given weights, the gradient. Blocks are summed in order whatever the threads."""
    count, months, rows, _ = sample.blocks.shape
    rules, policy = _rules(network), _policy(network, decision)
    costs = np.empty((count, LANES))
    gradients = np.empty((0 if weights is None else count, 2, rows))
    monthly = np.empty((0, LANES)) if weights is None else weights.reshape(count, LANES) / months

    def work(part: slice) -> None:
        cost_blocks(rules, policy, sample.blocks[part], monthly[part], costs[part], gradients[part])

    threads = min(thread_count(), count, sample.blocks.size // (CELLS_PER_THREAD // 2))
    if threads <= 1:
        work(slice(None))
    else:
        list(
            in_threads(
                work, [slice(count * n // threads, count * (n + 1) // threads) for n in range(threads)]
            )
        )
    return costs.ravel() / months, gradients.sum(axis=0)


def _rules(network: Network) -> Rules:
    return Rules(
        network.stage_start,
        float(network.demand),
        network.balanced,
        network.unit_cost,
        network.holding,
        network.penalty,
        network.closing,
    )


def _policy(network: Network, decision: Decision) -> Policy:
    share, base_stock = np.empty((2, len(network), LANES))
    share[:] = decision.share.reshape(len(network), -1)
    base_stock[:] = decision.base_stock.reshape(len(network), -1)
    return Policy(share, base_stock, network.demand * share + base_stock)


def _by_scenario(values: Array, count: int) -> Array:
    """`[block, month, lane]` as `[month, scenario]`."""
    return values.transpose(1, 0, 2).reshape(values.shape[1], -1)[:, :count]
