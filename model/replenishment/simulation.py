"""The exact rules applied to a plan: its costs and flows, and their gradient."""

import math
from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.levers import Lever
from sourceplan.model.blocks import Index, Kind
from sourceplan.model.levers import BLOCKS, ahead_by_month, lever_entries
from sourceplan.model.outcome import Outcome, Record, Settlement, Weights
from sourceplan.model.replenishment.adjoint import TileWeights, cost_tiles
from sourceplan.model.replenishment.kernel import Draws, Policy, Records, Terms, run_tiles
from sourceplan.model.replenishment.problem import ReplenishmentProblem, shortage_cost
from sourceplan.model.replenishment.schedule import Schedule, plain_schedule, schedule_of, slopes_by_ahead
from sourceplan.model.replenishment.settlement import ACCOUNT_SIZE, FEE, REBATE, VOLUME, Signed, signed_by
from sourceplan.model.sample import LANES, Sample, laid_out

COST_TERMS = ("production", "holding", "product_penalty")
"""The terms of the cost, in the order in which the kernel records them."""
SOURCE_LEVERS = [block for block in BLOCKS.values() if block.index is Index.SOURCE]


def simulate(problem: ReplenishmentProblem, sample: Sample, x: Array, record: Record) -> Outcome:
    network, space, pricing = problem.network, problem.space, problem.pricing
    sold, draws = network.products.item, _draws(problem, sample, x)
    found, service, closing, settlement = _recorded(problem, sample, draws, x, record)
    by_month = (lambda values: values) if Record.PERIODS in record else problem.calendar.by_month
    *costs, tied_up = by_month(found.totals)
    terms, tied_up = dict(zip(COST_TERMS, costs, strict=True)), tied_up / network.periods_per_month
    terms["fixed"] = np.full((1, len(sample)), pricing.fixed_cost(space, x) - pricing.refund)
    if problem.calendar.outset:
        terms["closing"] = closing[None]
    if lots := pricing.lots:
        lacking = np.resize(lots.lacking(x[space.shares].T), (len(sample), len(lots.share)))
        terms["holding"] += lacking @ lots.rate
        tied_up += lacking @ lots.value

    extras: dict[str, Array] = {}
    if Record.FLOWS in record:
        extras.update(regular=found.regular, rerouted=found.rerouted, expedited=found.expedited)
        extras["stock"] = np.maximum(found.stock, 0) / network.periods_per_month
    if Record.PAYMENTS in record:
        price = _counted(problem, sample, draws, "price") * _list_prices(problem, x)[:, None, None]
        fast = network.fast_lanes.premium.take(
            range(problem.calendar.warm_up, sample.periods), 0, mode="wrap"
        )
        rushed = found.rerouted * network.supply.rush_premium[:, None, None]
        extras["paid"] = price * (found.regular + found.rerouted + found.expedited)
        extras["premiums"] = price * (rushed + found.expedited * fast.T[..., None])
    if Record.ON_ORDER in record:
        extras["on_order"] = found.on_order / network.periods_per_month
    if Record.WANTED in record:
        extras["wanted"] = np.maximum(found.gap, 0)
    if Record.LOSSES in record:
        # Customers who wait are a negative stock, and are charged for again in each period.
        waiting = np.maximum(-found.stock[sold], 0)
        unmet = np.where(network.products.waits[:, None, None], waiting, found.shortage)
        extras["shortage_costs"] = unmet * shortage_cost(network)[:, None, None]
        extras["wasted_parts"] = np.zeros(unmet.shape[1:])

    units = problem.sources.item_quantity[sold]
    return Outcome(
        terms,
        demand=by_month(_counted(problem, sample, draws, "demand")) * units[:, None, None],
        shortage=by_month(found.shortage) * units[:, None, None],
        mean_demand=problem.sources.use[sold] * units,
        source_service=service,
        chances=sample.weights,
        stock_value=tied_up,
        settlement=settlement and settlement._replace(spread=by_month(settlement.spread)),
        **{name: by_month(values) for name, values in extras.items()},
    )


def _counted(problem: ReplenishmentProblem, sample: Sample, draws: Draws, name: str) -> Array:
    """Give one kind of draw in the counted periods, so that it broadcasts to `[entry, period, scenario]`."""
    tiles = getattr(draws, name).take(range(problem.calendar.warm_up, sample.periods), axis=1, mode="wrap")
    values: Array = tiles.transpose(2, 1, 0, 3).reshape(tiles.shape[2], tiles.shape[1], -1)
    return values[..., : len(sample) if name in sample.draws else 1]


def _list_prices(problem: ReplenishmentProblem, x: Array) -> Array:
    """Give what the draws of the price multiply. Dated prices are whole in the draws."""
    return (
        np.ones(len(problem.sources)) if problem.network.dated else problem.pricing.prices(problem.space, x)
    )


def gradient(
    problem: ReplenishmentProblem, sample: Sample, x: Array, weights: Weights
) -> tuple[Array, Array]:
    """Give the lanes' costs and the gradient. Tiles are summed in order, so the number of threads changes nothing."""
    space, pricing = problem.space, problem.pricing
    tiles, periods = len(sample.capacity), sample.periods - problem.calendar.warm_up
    (terms, policy), draws = _terms_and_policy(problem, sample, x), _draws(problem, sample, x)
    on_tiles, wanted = _on_tiles(problem, sample, weights), any(each is not None for each in weights)
    costs = np.zeros((tiles, LANES))
    slopes = Policy(*(np.zeros((tiles if wanted else 0, len(block))) for block in policy))
    builds = wanted and Lever.AHEAD in lever_entries(space)
    by_schedule = Schedule(*(np.zeros((tiles, len(each) * builds, each.shape[1])) for each in terms.schedule))

    def work(run: slice) -> None:
        own_draws = Draws(*(each[run] if len(each) == tiles else each for each in draws))
        own_weights = TileWeights(*(each[run] if len(each) == tiles else each for each in on_tiles))
        own_slopes = Policy(*(each[run] for each in slopes)), Schedule(*(each[run] for each in by_schedule))
        cost_tiles(terms, policy, own_draws, own_weights, costs[run], *own_slopes)

    sample.share_out(work)
    costs = costs / periods + pricing.fixed_cost(space, x) - pricing.refund
    slope = np.zeros(len(space))
    for block, entries in space.blocks.items():
        if block.variable in Policy._fields:
            slope[entries] = getattr(slopes, block.variable).sum(axis=0)
        elif block.months and wanted:
            summed = Schedule(*(each.sum(axis=0) for each in by_schedule))
            by_period = slopes_by_ahead(problem.network, terms.schedule, summed)
            slope[entries] = (_month_weights(problem, block.months) @ by_period.T).ravel()
    if lots := pricing.lots:
        costs += lots.lacking(policy.share.T) @ lots.rate
        on_cost, on_value = (
            periods * each.sum(axis=0) @ lots.is_short(policy.share.T)
            for each in (on_tiles.cost, on_tiles.stock_value)
        )
        slope[space.shares] -= on_cost * lots.rate + on_value * lots.value * problem.network.periods_per_month
    return costs.ravel(), slope * space.unit * _scale(problem)


def _on_tiles(problem: ReplenishmentProblem, sample: Sample, weights: Weights) -> TileWeights:
    """Lay the weights out for the adjoint, each as what one period of one lane counts for."""
    warm_up, sold = problem.calendar.warm_up, problem.network.products.item

    def per_period(given: Array | None) -> Array:
        if given is None:
            return np.zeros((1, LANES))
        return sample.by_lane(given).reshape(-1, LANES) / (sample.periods - warm_up)

    shortage = np.zeros((1, 1, len(sold), LANES))
    if weights.shortage is not None:
        counted = sample.periods - warm_up
        by_period = weights.shortage / counted
        if weights.shortage.shape[1] > 1:
            by_period = problem.calendar.period_weights(weights.shortage, counted)
            by_period = np.pad(by_period, ((0, 0), (warm_up, 0), (0, 0)))
        shortage = laid_out(by_period, np.arange(len(sold)), problem.sources.use[sold])
        shortage *= sample.by_lane(np.ones(len(sample))).reshape(-1, 1, 1, LANES)
    on_value = per_period(weights.stock_value) / problem.network.periods_per_month
    return TileWeights(per_period(weights.cost), shortage, on_value)


def _recorded(
    problem: ReplenishmentProblem, sample: Sample, draws: Draws, x: Array, record: Record
) -> tuple[Records, Array, Array, Settlement | None]:
    """Run the kernel. Give its records as `[entry, period, scenario]`, the sources' service, and what ends the run."""
    tiles, periods = len(sample.capacity), sample.periods - problem.calendar.warm_up
    sources, items, flows = len(problem.sources), len(problem.sources.items), Record.FLOWS in record

    def room(entries: int) -> Array:
        return np.empty((entries, periods, tiles, LANES))

    records = Records(
        totals=room(len(COST_TERMS) + 1),
        shortage=room(len(problem.products)),
        regular=room(sources if flows else 0),
        rerouted=room(sources if flows else 0),
        expedited=room(sources if flows else 0),
        stock=room(items if record else 0),
        on_order=room(items if Record.ON_ORDER in record else 0),
        gap=room(items if Record.WANTED in record else 0),
    )
    weights, refusals = sample.by_lane(sample.weights).reshape(tiles, LANES), np.zeros((sources, LANES))
    (terms, policy), closing = _terms_and_policy(problem, sample, x), np.zeros((tiles, LANES))
    accounts = np.empty((tiles, *terms.signed.terms.shape[:2], ACCOUNT_SIZE, LANES))
    run_tiles(terms, policy, draws, weights, records, refusals, closing, accounts.reshape(tiles, -1))
    found = Records(
        *(each.reshape(len(each), periods, tiles * LANES)[..., : len(sample)] for each in records)
    )
    settlement = _settled(problem, terms.signed, accounts, found.totals[0]) if accounts.size else None
    service = 1 - refusals.sum(axis=1) / (periods * weights.sum())
    return found, service, closing.ravel()[: len(sample)] / periods, settlement


def _settled(problem: ReplenishmentProblem, signed: Signed, accounts: Array, production: Array) -> Settlement:
    """Read the tiles' accounts, and spread what each year settles over its periods of `production`."""
    entries = np.concatenate(accounts, axis=-1)[..., : production.shape[1]]
    volume, fees, rebates = (entries[:, :, entry] for entry in (VOLUME, FEE, REBATE))
    promised, _, threshold, *_, periods = signed.terms.transpose(2, 0, 1)[..., None]
    spread = np.sum((fees - rebates) / periods, axis=0)[signed.year[problem.calendar.warm_up :]]
    production += spread
    sums = (each / problem.network.periods_per_month for each in (promised, threshold, volume, fees, rebates))
    return Settlement._make((signed.source, *sums, spread))


def _terms_and_policy(problem: ReplenishmentProblem, sample: Sample, x: Array) -> tuple[Terms, Policy]:
    amounts = (x.T * _scale(problem)).T if problem.network.periods_per_month != 1 else x
    network, sources, policy = problem.network, problem.sources, _policy(problem, amounts)
    expedites, levered = np.zeros(len(sources), bool), len(policy.trigger) > 0
    if levered and Lever.EXPEDITE in lever_entries(problem.space):
        unit = sources.whole_order * network.periods_per_month
        expedites = BLOCKS[Lever.EXPEDITE].is_set(policy.trigger[:, 0], unit)
    terms = Terms(
        warm_up=problem.calendar.warm_up,
        item_start=sources.item_start,
        use=sources.use,
        quantity=sources.quantity,
        price=_list_prices(problem, x),
        lags=network.supply.lags(sample, network.fast_lanes),
        bill=network.bill,
        supply=network.supply,
        fast_lanes=network.fast_lanes,
        products=network.products,
        storage=network.storage,
        opening=network.opening,
        ending=network.ending,
        write_off=network.ending.write_off(sample.periods),
        product_of=network.product_of,
        to_order=network.to_order,
        forecast=network.forecast,
        value=network.value,
        base_price=network.base_price,
        holding_rate=network.holding_rate,
        schedule=_schedule(problem, amounts),
        expedites=expedites,
        levered=levered,
        signed=signed_by(problem, x, sample.periods),
    )
    return terms, policy


def _scale(problem: ReplenishmentProblem) -> Array:
    """Give what turns each entry of a plan into the network's units. Of its amounts, only a cap is a flow."""
    scale = np.ones(len(problem.space))
    for block, entries in problem.space.blocks.items():
        if block.kind is Kind.BOX and block.lever is not Lever.CAP:
            scale[entries] = problem.network.periods_per_month
    return scale


def _policy(problem: ReplenishmentProblem, x: Array) -> Policy:
    """Give each lane its plan. If the problem has some of the sources' levers, the others are off."""
    lanes = x if x.ndim == 2 else x[:, None].repeat(LANES, axis=1)
    found = {b.variable: lanes[at] for b, at in problem.space.blocks.items() if b.variable in Policy._fields}
    absent = [block for block in SOURCE_LEVERS if block.variable not in found]
    for block in absent:
        off = np.empty(0) if len(absent) == len(SOURCE_LEVERS) else block.off * problem.sources.whole_order
        found[block.variable] = off[:, None].repeat(LANES, axis=1)
    return Policy(**found)


def _schedule(problem: ReplenishmentProblem, x: Array) -> Schedule:
    """Work out the plan's schedule. All lanes build ahead as the first does."""
    if Lever.AHEAD not in lever_entries(problem.space):
        return plain_schedule(problem.network)
    ahead = ahead_by_month(problem.space, x if x.ndim == 1 else x[:, 0])
    return schedule_of(problem.network, np.ascontiguousarray(ahead.T @ _month_weights(problem, len(ahead))))


def _month_weights(problem: ReplenishmentProblem, months: int) -> Array:
    """Give the weight of each month's `ahead` in each period's, over whole cycles of it and of the forecast."""
    laid_out = problem.network.forecast.shape[1]
    weights = replace(problem.calendar, counted=laid_out).between_month_ends(months)
    cycle = math.lcm(weights.shape[1], laid_out)
    return weights.take(np.arange(cycle) - problem.calendar.warm_up, axis=1, mode="wrap")


def _draws(problem: ReplenishmentProblem, sample: Sample, x: Array) -> Draws:
    """Whatever the sample does not draw takes its expected value. Dated prices stand whole in place of the factors."""
    network = problem.network
    expected = {
        "demand": network.forecast[network.products.item].T,
        "lead": network.supply.lead[None],
        "price": np.ones((1, 1)),
    }
    missing = {name: values for name, values in expected.items() if name not in sample.draws}
    tiled = {name: values[None, ..., None].repeat(LANES, axis=3) for name, values in missing.items()}
    draws = Draws(**sample.draws, **tiled)
    if network.dated:
        periods = sample.periods if "price" in sample.draws else network.dated.goods.shape[1]
        goods, freight = network.dated.paid(problem.pricing.prices(problem.space, x), periods)
        return draws._replace(
            price=np.ascontiguousarray(draws.price * goods.T[..., None] + freight.T[..., None])
        )
    return draws
