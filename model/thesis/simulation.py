"""The exact rules applied to a plan: its costs and flows, and their gradient."""

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.outcome import Outcome, Record, Weights
from sourceplan.model.sample import LANES, Sample
from sourceplan.model.thesis.adjoint import cost_tiles
from sourceplan.model.thesis.kernel import LOST, Policy, Records, Terms, run_tiles
from sourceplan.model.thesis.problem import ThesisProblem

CERTAIN_PRICES = np.ones((1, 1, 1, LANES))
COST_TERMS = ("production", "holding", "component_penalty", "product_penalty")
"""The terms of the cost, in the order of the kernel's ledger."""


def simulate(problem: ThesisProblem, sample: Sample, x: Array, record: Record) -> Outcome:
    tiles, months, sources, _ = sample.capacity.shape
    recorded = sources if record else 0
    records = Records(*(np.empty((size, months, tiles, LANES)) for size in (LOST + 1, recorded, recorded)))
    closing, short = np.zeros((tiles, LANES)), np.zeros((sources, LANES))
    weights = sample.by_lane(sample.weights).reshape(tiles, LANES)
    prices = sample.draws.get("price", CERTAIN_PRICES)
    run_tiles(_terms(problem, x), _policy(x), sample.capacity, prices, weights, records, closing, short)
    ledger, made, stock = (
        each.reshape(len(each), months, tiles * LANES)[..., : len(sample)] for each in records
    )

    terms = dict(zip(COST_TERMS, ledger[:LOST], strict=True))
    terms["closing"] = closing.reshape(1, -1)[:, : len(sample)] / months
    terms["fixed"] = np.full((1, len(sample)), problem.pricing.fixed_cost(problem.space, x))
    extras: dict[str, Array] = {}
    if Record.FLOWS in record:
        extras["regular"] = made
        extras["rerouted"] = extras["expedited"] = np.broadcast_to(0.0, made.shape)
        extras["stock"] = problem.sources.item_totals(stock)
    if Record.LOSSES in record:
        extras["wasted_parts"] = _wasted_parts(problem, x, made, stock)
        extras["shortage_costs"] = np.empty((0, months, len(sample)))
    return Outcome(
        terms,
        demand=np.full((1, 1, 1), problem.network.demand),
        shortage=ledger[LOST:],
        mean_demand=problem.sources.use[-1:],
        source_service=1 - short.sum(axis=1) / (months * weights.sum()),
        settlement=None,
        **extras,
    )


def gradient(problem: ThesisProblem, sample: Sample, x: Array, weights: Weights) -> tuple[Array, Array]:
    if weights.stock_value is not None:
        raise NotImplementedError("The thesis's rules do not record the value of stock.")
    costs, slope = _run(_terms(problem, x), sample, x, weights.cost)
    slope *= problem.space.unit
    if weights.shortage is not None:
        each = sample.periods // weights.shortage.shape[1]
        slope += _shortage_gradient(problem, sample, x, weights.shortage[0].repeat(each, axis=0) / each)
    return costs + problem.pricing.fixed_cost(problem.space, x), slope


def _shortage_gradient(problem: ThesisProblem, sample: Sample, x: Array, weights: Array) -> Array:
    """Take the gradient of the shortages, which are weighted by month, as that of a cost of 1 for each lost sale.

    The adjoint weighs whole scenarios. A month's loss is the loss up to it less the loss before it, so each
    shorter horizon is run with the difference of two months' weights.
    """
    network, nothing = problem.network, np.zeros(len(problem.sources))
    terms = _terms(problem, x)._replace(
        unit_cost=nothing, holding=nothing, closing=nothing, penalty=network.is_plant
    )
    slope = np.zeros(len(x))
    for months, step in enumerate(-np.diff(weights, axis=0, append=0), 1):
        if len(chosen := np.flatnonzero(step)):
            shorter = Sample({"capacity": sample.capacity[:, :months]}, sample.weights)
            shorter = shorter.select(chosen, months * step[chosen])
            slope += _run(terms, shorter, x, shorter.weights)[1] / (network.demand / problem.space.unit)
    return slope


def _run(terms: Terms, sample: Sample, x: Array, weights: Array | None) -> tuple[Array, Array]:
    """Give each lane's mean cost and, given the scenarios' weights, the gradient of their weighted sum by `x`.

    Tiles are summed in order, so that the number of threads changes nothing.
    """
    tiles, months, sources, _ = sample.capacity.shape
    policy, costs = _policy(x), np.zeros((tiles, LANES))
    slopes = np.empty((0 if weights is None else tiles, 2, sources))
    monthly = (
        np.empty((0, LANES)) if weights is None else sample.by_lane(weights).reshape(tiles, LANES) / months
    )

    def work(run: slice) -> None:
        prices = sample.draws["price"][run] if "price" in sample.draws else CERTAIN_PRICES
        cost_tiles(terms, policy, sample.capacity[run], prices, monthly[run], costs[run], slopes[run])

    sample.share_out(work)
    return costs.ravel() / months, slopes.sum(axis=0).ravel()


def _wasted_parts(problem: ThesisProblem, x: Array, made: Array, stock: Array) -> Array:
    """Work out what was paid for parts that were handed over and not built in, as `[month, scenario]`."""
    first_plant, starts = problem.network.plants.start, problem.sources.cheapest[:-1]
    opening = np.roll(stock, 1, axis=1)
    opening[:, 0] = x[problem.space.stocks, None]
    handed = (made + opening - stock)[:first_plant]
    units = np.add.reduceat(handed, starts)
    prices = problem.pricing.prices(problem.space, x)[:first_plant, None, None]
    value = np.add.reduceat(handed * prices, starts)
    spare = np.maximum(units - made[first_plant:].sum(axis=0), 0)
    wasted: Array = np.sum(value * spare / np.where(units > 0, units, 1), axis=0)
    return wasted


def _terms(problem: ThesisProblem, x: Array) -> Terms:
    network = problem.network
    return Terms(
        problem.sources.item_start,
        network.demand,
        network.balanced,
        problem.pricing.prices(problem.space, x),
        network.holding,
        network.penalty,
        network.closing,
    )


def _policy(x: Array) -> Policy:
    lanes = np.empty((2, len(x) // 2, LANES))
    lanes[:] = x.reshape(2, len(x) // 2, -1)
    return Policy(lanes[0], lanes[1], varies=x.ndim > 1)
