"""The first stage in Pyomo: the plan, which is decided before anything is drawn."""

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numvalue import is_potentially_variable

from sourceplan.model.contracts import Contracts, Lots
from sourceplan.model.problem import FirstStage, Problem, Quantity, Relaxation


def first_stage_model(problem: Problem, relaxation: Relaxation) -> pyo.ConcreteModel:
    """Equations 4.8 and 4.9, and the contracts. Variables are indexed by `(component, supplier)`."""
    model, source = pyo.ConcreteModel(name="sourceplan"), {name: i for i, name in enumerate(problem.names)}
    model.network = problem
    model.rows = pyo.Set(initialize=problem.names, dimen=2)
    model.share = pyo.Var(
        model.rows, bounds={name: (problem.min_share[i], problem.max_share[i]) for name, i in source.items()}
    )
    x = [*model.share.values(), *relaxation.add_plan(model)]
    for stock, least in zip(x[problem.space.stocks], problem.stocks(problem.space.lower), strict=True):
        stock.setlb(float(least))
    model.eq_4_8_order = pyo.Expression(
        model.rows, rule=lambda _, *name: float(problem.whole_order[source[name]]) * model.share[name]
    )
    other_costs: list[Quantity] = []
    if problem.contracts is not None:
        _add_choices(model, problem, problem.contracts, x[problem.space.tied])
        if len(problem.contracts.firm_cost):
            other_costs.append(_add_firms(model, problem, problem.contracts))
        if problem.lots is not None:
            other_costs.append(_add_lots(model, problem, problem.lots))
    model.eq_4_9_shares = pyo.Constraint(
        range(len(problem.stages)), rule=lambda _, j: sum(x[i] for i in problem.stages[j]) == 1
    )

    def terms(name: str, otherwise: Quantity) -> list[Quantity]:
        component = model.component(name)
        return [otherwise if component is None else component[row].expr for row in model.rows]

    model.first_stage = FirstStage(
        x=x,
        share=x[problem.space.shares],
        stock=x[problem.space.stocks],
        order=terms("eq_4_8_order", None),
        used=terms("used", 1),
        premium=terms("premium", 0),
        fixed_cost=sum(terms("fixed_cost", 0) + other_costs),
    )
    return model


def _add_choices(model: pyo.Block, problem: Problem, contracts: Contracts, tied: list[Quantity]) -> None:
    """A binary for each level of a source that has a choice, and the part of its share at that level."""
    names, options = problem.names, [problem.levels(i) for i in range(len(problem))]
    levels = {
        (*names[i], m): (i, level)
        for i, each in enumerate(options)
        for m, level in enumerate(each)
        if level.used and len(each) > 1
    }
    model.chosen = pyo.Var(list(levels), within=pyo.Binary)
    model.share_at = pyo.Var(list(levels), bounds=(0, 1))
    model.used, model.premium, model.fixed_cost = (pyo.Expression(model.rows) for _ in range(3))
    model.one_level, model.levels_add_up, model.stock_needs_use = (
        pyo.Constraint(model.rows) for _ in range(3)
    )
    model.level_floor, model.level_ceiling = (pyo.Constraint(list(levels)) for _ in range(2))
    for key, (i, level) in levels.items():
        model.level_floor[key] = model.share_at[key] >= level.least_share * model.chosen[key]
        highest = float(problem.max_share[i] * level.ordered)
        model.level_ceiling[key] = model.share_at[key] <= highest * model.chosen[key]

    counted: list[Quantity] = []
    flags = problem.space.tied_are_flags
    for i, (name, each) in enumerate(zip(names, options, strict=True)):
        share, own = (
            model.share[name],
            {(*name, m): level for m, level in enumerate(each) if (*name, m) in levels},
        )
        if own:
            used = sum(model.chosen[key] for key in own)
            model.one_level[name] = used == 1 if each[0].used else used <= 1
            model.levels_add_up[name] = share == sum(model.share_at[key] for key in own)
            model.stock_needs_use[name] = tied[i] == used if flags else tied[i] <= float(tied[i].ub) * used
            counted.append(sum(model.chosen[key] for key, level in own.items() if level.counts))
        else:
            used = int(each[0].used)
            share.bounds = (each[0].least_share, problem.max_share[i] * used)
            most = tied[i].ub * used
            tied[i].bounds = (most if flags else tied[i].lb, most)
            counted.append(int(each[0].counts))
        model.used[name] = 1 if each[0].used else used
        model.fixed_cost[name] = float(contracts.fixed_cost[i]) * used
        model.premium[name] = float(problem.whole_order[i]) * sum(
            float(problem.unit_cost[i] * level.price - problem.best_prices[i]) * model.share_at[key]
            for key, level in own.items()
        )

    stages = range(len(problem.stages))
    model.min_suppliers, model.max_suppliers = pyo.Constraint(stages), pyo.Constraint(stages)
    for j, stage in enumerate(problem.stages):
        count, in_use = sum(counted[i] for i in stage), sum(model.used[names[i]].expr for i in stage)
        if contracts.fewest[j] and is_potentially_variable(count):
            model.min_suppliers[j] = count >= int(contracts.fewest[j])
        if contracts.most[j] < len(stage) and is_potentially_variable(in_use):
            model.max_suppliers[j] = in_use <= int(contracts.most[j])


def _add_firms(model: pyo.Block, problem: Problem, contracts: Contracts) -> Quantity:
    """Return the firms' costs. `firm_used` needs no binary: its cost holds it down to the most used row's."""
    firms = range(len(contracts.firm_cost))
    model.firm_used = pyo.Var(firms, bounds=(0, 1))
    model.use_needs_firm = pyo.Constraint(model.rows)
    for firm, i in np.argwhere(contracts.firm_rows).tolist():
        model.use_needs_firm[problem.names[i]] = model.firm_used[firm] >= model.used[problem.names[i]].expr
    return sum(float(contracts.firm_cost[firm]) * model.firm_used[firm] for firm in firms)


def _add_lots(model: pyo.Block, problem: Problem, lots: Lots) -> Quantity:
    """Return the cost of cycle stock. `under_lot` is how far the share of a source that has one lies under a lot."""
    sources = {problem.names[i]: i for i in np.flatnonzero(lots.share * lots.rate).tolist()}
    model.under_lot = pyo.Var(list(sources), bounds={name: (0, lots.share[i]) for name, i in sources.items()})
    model.lot_is_held = pyo.Constraint(list(sources))
    for name, i in sources.items():
        levels = problem.levels(i)
        ordered = sum(
            model.chosen[*name, m] if len(levels) > 1 else 1
            for m, level in enumerate(levels)
            if level.ordered
        )
        model.lot_is_held[name] = model.under_lot[name] + model.share[name] >= float(lots.share[i]) * ordered
    return sum(float(lots.rate[i]) * model.under_lot[name] for name, i in sources.items())
