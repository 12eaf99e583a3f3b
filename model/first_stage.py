"""The first stage in Pyomo: the plan, which is decided before anything is drawn."""

from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numvalue import is_potentially_variable

from sourceplan.model.blocks import BACKUPS, Block, Index
from sourceplan.model.choices import options_of
from sourceplan.model.contracts import Contracts, Lots
from sourceplan.model.problem import Problem
from sourceplan.model.relaxation import FirstStage, Quantity
from sourceplan.model.space import Space


def first_stage_model(problem: Problem) -> pyo.ConcreteModel:
    """State equations 4.8, 4.9 and 4.20, and the contracts. A source's index is `(component, supplier)`."""
    space, sources, contracts = problem.space, problem.sources, problem.contracts
    model, place = pyo.ConcreteModel(name="sourceplan"), {name: i for i, name in enumerate(sources.names)}
    model.problem, model.network = problem, problem.network
    model.rows = pyo.Set(initialize=sources.names, dimen=2)
    x = [variable for block in space.blocks for variable in _add_block(model, space, block)]
    model.eq_4_8_order = pyo.Expression(
        model.rows, rule=lambda _, *name: float(sources.whole_order[place[name]]) * model.share[name]
    )
    other_costs: list[Quantity] = []
    if contracts is not None:
        _add_choices(model, problem, contracts, x)
        if len(contracts.firm_cost):
            other_costs.append(_add_firms(model, sources.names, contracts))
        if problem.pricing.lots is not None:
            other_costs.append(_add_lots(model, problem, problem.pricing.lots))
    model.eq_4_9_shares = pyo.Constraint(
        range(len(sources.items)), rule=lambda _, j: sum(x[i] for i in sources.items[j]) == 1
    )

    signed = [_signed(model, problem, i) for i in range(len(sources))]
    if space.offers.stop:
        model.offer_is_signed = pyo.Constraint(
            range(len(sources)),
            rule=lambda _, i: x[space.offers][i] == sum(n * on for n, on in signed[i].items()),
        )

    def terms(name: str, otherwise: Quantity) -> list[Quantity]:
        component = model.component(name)
        return [otherwise if component is None else component[row].expr for row in model.rows]

    model.first_stage = FirstStage(
        x=x,
        share=x[space.shares],
        stock=x[space.stocks],
        backup=x[space.blocks.get(BACKUPS, slice(0))],
        order=terms("eq_4_8_order", None),
        used=terms("used", 1),
        premium=terms("premium", 0),
        signed=signed,
        fixed_cost=sum(terms("fixed_cost", 0) + other_costs, problem.pricing.overhead),
        min_share=space.min_share.tolist(),
        max_share=space.max_share.tolist(),
    )
    return model


def _signed(model: pyo.Block, problem: Problem, i: int) -> dict[int, Quantity]:
    """Add up the binaries that sign each offer of source `i`. An only option has none, and counts as 1."""
    options, signed = options_of(problem, i), dict[int, Quantity]()
    for m, option in enumerate(options):
        if option.offer:
            chosen = model.chosen[*problem.sources.names[i], m] if len(options) > 1 else 1
            signed[option.offer] = signed.get(option.offer, 0) + chosen
    return signed


def _add_block(model: pyo.Block, space: Space, block: Block) -> list[Quantity]:
    """Declare a variable for each entry of a block, with its limits as bounds."""
    entries, names = space.blocks[block], space.sources.names
    index = model.rows if block.index is Index.SOURCE else [names[i][0] for i in space.sources.cheapest]
    limits = zip(space.lower[entries].tolist(), space.upper[entries].tolist(), strict=True)
    variable = pyo.Var(index, bounds=dict(zip(index, limits, strict=True)))
    model.add_component(block.variable, variable)
    return list(variable.values())


def _add_choices(model: pyo.Block, problem: Problem, contracts: Contracts, x: list[Quantity]) -> None:
    """Add a binary for each option of a source that has several, and the source's share under that option."""
    space, sources, names = problem.space, problem.sources, problem.sources.names
    offered = [options_of(problem, i) for i in range(len(names))]
    options = {
        (*names[i], m): (i, option)
        for i, each in enumerate(offered)
        for m, option in enumerate(each)
        if option.used and len(each) > 1
    }
    model.chosen = pyo.Var(list(options), within=pyo.Binary)
    model.share_at = pyo.Var(list(options), bounds=(0, 1))
    model.used, model.premium, model.fixed_cost = (pyo.Expression(model.rows) for _ in range(3))
    model.one_level, model.levels_add_up, model.stock_needs_use = (
        pyo.Constraint(model.rows) for _ in range(3)
    )
    model.level_floor, model.level_ceiling = (pyo.Constraint(list(options)) for _ in range(2))
    # Under the chosen option a share lies between that option's least share and its own limit. Under others it is 0.
    for key, (i, option) in options.items():
        model.level_floor[key] = model.share_at[key] >= option.least_share * model.chosen[key]
        highest = float(space.max_share[i] * option.ordered)
        model.level_ceiling[key] = model.share_at[key] <= highest * model.chosen[key]

    counted: list[Quantity] = []
    # Beside its share, a source has one entry that it loses if it is left out: its stock, or its backup flag.
    (entries,) = space.source_blocks.values()
    listed, best = problem.pricing.unit_cost, problem.pricing.best_prices(space)
    for i, (name, each) in enumerate(zip(names, offered, strict=True)):
        share, entry = model.share[name], x[entries.start + i]
        own = {(*name, m): option for m, option in enumerate(each) if (*name, m) in options}
        if own:
            used = sum(model.chosen[key] for key in own)
            model.one_level[name] = used == 1 if each[0].used else used <= 1
            model.levels_add_up[name] = share == sum(model.share_at[key] for key in own)
            # The entry's own upper limit is the big-M, so this takes nothing from a source that is used.
            model.stock_needs_use[name] = entry <= float(entry.ub) * used
            counted.append(sum(model.chosen[key] for key, option in own.items() if option.counts))
        else:
            used = int(each[0].used)
            share.bounds = (each[0].least_share, space.max_share[i] * used)
            entry.setub(entry.ub * used)
            counted.append(int(each[0].counts))
        model.used[name] = 1 if each[0].used else used
        model.fixed_cost[name] = float(contracts.fixed_cost[i]) * used
        model.premium[name] = float(sources.whole_order[i]) * sum(
            float(listed[i] * option.price - best[i]) * model.share_at[key] for key, option in own.items()
        )

    items = range(len(sources.items))
    model.min_suppliers, model.max_suppliers = pyo.Constraint(items), pyo.Constraint(items)
    for j, item in enumerate(sources.items):
        count, in_use = sum(counted[i] for i in item), sum(model.used[names[i]].expr for i in item)
        if contracts.fewest[j] and is_potentially_variable(count):
            model.min_suppliers[j] = count >= int(contracts.fewest[j])
        if contracts.most[j] < len(item) and is_potentially_variable(in_use):
            model.max_suppliers[j] = in_use <= int(contracts.most[j])


def _add_firms(model: pyo.Block, names: Sequence[tuple[str, str]], contracts: Contracts) -> Quantity:
    """Add the firms, and return their fixed costs.

    `firm_used` needs no binary, since its cost holds it down to the use of the firm's most used source.
    """
    firms = range(len(contracts.firm_cost))
    model.firm_used = pyo.Var(firms, bounds=(0, 1))
    model.use_needs_firm = pyo.Constraint(model.rows)
    for firm, i in np.argwhere(contracts.firm_rows).tolist():
        model.use_needs_firm[names[i]] = model.firm_used[firm] >= model.used[names[i]].expr
    return sum(float(contracts.firm_cost[firm]) * model.firm_used[firm] for firm in firms)


def _add_lots(model: pyo.Block, problem: Problem, lots: Lots) -> Quantity:
    """Add the lots, and return the cost of their cycle stock. `under_lot` is how far a share lies under a lot."""
    sources = {problem.sources.names[i]: i for i in np.flatnonzero(lots.share * lots.rate).tolist()}
    model.under_lot = pyo.Var(list(sources), bounds={name: (0, lots.share[i]) for name, i in sources.items()})
    model.lot_is_held = pyo.Constraint(list(sources))
    for name, i in sources.items():
        options = options_of(problem, i)
        ordered = sum(
            model.chosen[*name, m] if len(options) > 1 else 1
            for m, option in enumerate(options)
            if option.ordered
        )
        # A source that gets orders holds what its share lacks of a lot. The cost keeps `under_lot` down to that.
        model.lot_is_held[name] = model.under_lot[name] + model.share[name] >= float(lots.share[i]) * ordered
    return sum(float(lots.rate[i]) * model.under_lot[name] for name, i in sources.items())
