"""The exact rules applied to a plan: its costs, their gradient, and its flows."""

from typing import Any

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.outcome import Flows, Outcome
from sourceplan.model.replenishment.adjoint import cost_blocks
from sourceplan.model.replenishment.kernel import Draws, Records, Terms, run_blocks
from sourceplan.model.replenishment.network import Network
from sourceplan.model.sample import LANES, Sample, laid_out


def simulate(network: Network, sample: Sample, x: Array) -> Outcome:
    (costs, shortage, *_), service = _recorded(network, sample, x, (3, len(network.products), 0, 0, 0))
    units = network.item_quantity[network.products]
    demand = _draws(network, sample).demand
    counted = demand.take(range(network.warm_up, sample.capacity.shape[1]), axis=1, mode="wrap")
    by_scenario = counted.transpose(2, 1, 0, 3).reshape(len(units), counted.shape[1], -1)
    parts = dict(zip(("production", "holding", "product_penalty"), costs, strict=True))
    if network.lots:
        parts["holding"] += network.lots.cost(network.shares(x))
    return Outcome(
        {**parts, "fixed": np.full((1, len(sample)), network.fixed_cost(x))},
        demand=by_scenario[..., : len(sample) if "demand" in sample.draws else 1] * units[:, None, None],
        shortage=shortage * units[:, None, None],
        mean_demand=network.use[network.products] * units,
        source_service=service,
    )


def flows(network: Network, sample: Sample, x: Array) -> Flows:
    sizes = (0, 0, len(network), len(network), len(network.stages))
    (_, _, regular, rerouted, stock), _ = _recorded(network, sample, x, sizes)
    return Flows(regular, rerouted, np.maximum(stock, 0))


def shortage_costs(network: Network, sample: Sample, x: Array) -> Array:
    """A lost sale costs its margin, since the goods are kept. Customers who wait are a negative stock."""
    (_, shortage, *_, stock), _ = _recorded(
        network, sample, x, (0, len(network.products), 0, 0, len(network.stages))
    )
    unmet = np.where(network.waits[:, None, None], np.maximum(-stock[network.products], 0), shortage)
    costs: Array = unmet * (network.penalty - network.value[network.products] * ~network.waits)[:, None, None]
    return costs


def run_lanes(
    network: Network, sample: Sample, x: Array, weights: Array | None, on_shortage: Array | None = None
) -> tuple[Array, Array]:
    """Blocks are summed in order, so that the number of threads changes nothing."""
    count, months = len(sample.capacity), sample.capacity.shape[1] - network.warm_up
    terms, draws, plans = _terms(network, sample, x), _draws(network, sample), _in_lanes(x)
    costs, gradients = np.zeros((count, LANES)), np.zeros((0 if weights is None else count, len(x)))
    monthly = np.empty((0, LANES)) if weights is None else weights.reshape(count, LANES) / months
    shortages = np.zeros((1, 1, len(network.products), LANES)) if on_shortage is None else on_shortage

    def work(part: slice) -> None:
        *own, on_own = (each[part] if len(each) == count else each for each in (*draws, shortages))
        cost_blocks(terms, plans, Draws(*own), monthly[part], on_own, costs[part], gradients[part])

    sample.share_out(work)
    costs, gradient = costs / months + network.fixed_cost(x), gradients.sum(axis=0)
    if network.lots:
        shares = network.shares(plans).T
        costs += network.lots.cost(shares)
        gradient[network.space.shares] += months * monthly.sum(axis=0) @ network.lots.slopes(shares)
    return costs.ravel(), gradient


def shortage_gradient(network: Network, sample: Sample, x: Array, weights: Array) -> Array:
    products = np.arange(len(weights))
    blocks = laid_out(
        np.pad(weights, ((0, 0), (network.warm_up, 0), (0, 0))), products, network.use[network.products]
    )
    blocks *= sample.by_lane(np.ones(len(sample))).reshape(-1, 1, 1, LANES)
    return run_lanes(network, sample, x, np.zeros(len(blocks) * LANES), blocks)[1] * network.space.unit


def _recorded(
    network: Network, sample: Sample, x: Array, sizes: tuple[int, ...]
) -> tuple[list[Array], Array]:
    """The kernel's records with so many entries each, as `[entry, month, scenario]`, and the sources' service."""
    count, months = len(sample.capacity), sample.capacity.shape[1] - network.warm_up
    records = Records(*(np.empty((size, months, count, LANES)) for size in sizes))
    weights, refusals = sample.by_lane(sample.weights).reshape(count, LANES), np.zeros((len(network), LANES))
    run_blocks(_terms(network, sample, x), _in_lanes(x), _draws(network, sample), weights, records, refusals)
    by_scenario = [each.reshape(len(each), months, count * LANES)[..., : len(sample)] for each in records]
    return by_scenario, 1 - refusals.sum(axis=1) / (months * weights.sum())


def _terms(network: Network, sample: Sample, x: Array) -> Terms:
    own: dict[str, Any] = {"price": network.prices(x), "lags": network.lags(sample)}
    return Terms(*(own[name] if name in own else getattr(network, name) for name in Terms._fields))


def _draws(network: Network, sample: Sample) -> Draws:
    """What the sample does not draw is as expected."""
    expected = {
        "demand": network.forecast[network.products].T,
        "lead": network.lead[None],
        "price": np.ones((1, 1)),
    }
    return Draws(
        *(
            sample.draws[name]
            if name in sample.draws
            else expected[name][None, ..., None].repeat(LANES, axis=3)
            for name in Draws._fields
        )
    )


def _in_lanes(x: Array) -> Array:
    return x if x.ndim == 2 else x[:, None].repeat(LANES, axis=1)
