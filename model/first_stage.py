"""The first stage in Pyomo: the plan, which is decided before anything is drawn."""

import pyomo.environ as pyo
from pyomo.core.expr.numvalue import is_potentially_variable

from sourceplan.model.contracts import Contracts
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
    model.eq_4_8_order = pyo.Expression(
        model.rows, rule=lambda _, *name: float(problem.whole_order[source[name]]) * model.share[name]
    )
    if problem.contracts is not None:
        _add_choices(model, problem, problem.contracts, x[problem.space.tied])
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
        fixed_cost=sum(terms("fixed_cost", 0)),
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
        model.level_ceiling[key] = model.share_at[key] <= float(problem.max_share[i]) * model.chosen[key]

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
            tied[i].bounds = (used * flags, tied[i].ub * used)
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
