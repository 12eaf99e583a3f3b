"""The stock that a plan sets out to hold, and the money that this ties up."""

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.levers import ahead_by_month
from sourceplan.model.problem import Problem


def cycle_stock(problem: Problem, x: Array) -> Array:
    """Give what each item holds on average because its sources' lots are larger than a period's orders."""
    share, lots, sources = x[problem.space.shares], problem.pricing.lots, problem.sources
    beyond = lots.lacking(share) if lots else np.zeros(len(share))
    return sources.use * sources.item_totals(beyond) / 2 / problem.calendar.periods_per_month


def planned_stock_value(problem: Problem, x: Array) -> float:
    """Give the money that is tied up when every stock stands at its planned amount, in an average month."""
    space, values = problem.space, problem.rules.stock_figures(x).unit_value
    more = cycle_stock(problem, x) + ahead_by_month(space, x).mean(axis=0)
    return float(
        x[space.stocks] @ values[space.owner[space.stocks]] + more @ values[problem.sources.cheapest]
    )


def stock_by_item(problem: Problem, amounts: Array) -> Array:
    """Add up, for each item, amounts that are given for each of the plan's stocks."""
    space, sources = problem.space, problem.sources
    return np.bincount(sources.item_of[space.owner[space.stocks]], amounts, len(sources.items)).astype(float)
