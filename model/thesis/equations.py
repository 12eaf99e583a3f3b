"""Equations 4.10 to 4.19 and the balanced accounting, stated once for both exact forms.

How a minimum or a product with a share is written is known only to the `Form` that is passed in.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.relaxation import FirstStage, Quantity, Table
from sourceplan.model.thesis.big_m import Cell, Span, Spans, spans_of
from sourceplan.model.thesis.flows import add_flows, charges_of, opening_stock
from sourceplan.model.thesis.problem import ThesisProblem


class Form(Protocol):
    """A way to write what is not linear. It also gives each variable its value under the present plan."""

    def minimum(
        self, block: pyo.Block, cell: Cell, result: Quantity, a: Quantity, b: Quantity, span: Span
    ) -> None:
        """State `result = min(a, b)`, where `a - b` lies in `span` and may have either sign."""

    def positive_part(
        self, block: pyo.Block, cell: Cell, result: Quantity, amount: Quantity, span: Span
    ) -> None:
        """State `result = max(amount, 0)`, where `amount` lies in `span` and may have either sign."""

    def times_share(self, block: pyo.Block, cell: Cell, amount: Quantity, span: Span) -> Quantity:
        """Multiply the share of the cell's row by a variable that lies in `span`."""


def state(block: pyo.Block, cell: Cell, relation: Quantity, *side: object) -> None:
    """Add a constraint to the family that is named after the cell's rule."""
    if block.component(cell.rule) is None:
        block.add_component(cell.rule, pyo.Constraint(pyo.Any))
    block.component(cell.rule)[cell.row, cell.month, *side] = relation


def variable(block: pyo.Block, name: str, index: tuple[int, ...], domain: Quantity = pyo.Reals) -> Quantity:
    """Add a member to the family of variables called `name`."""
    if block.component(name) is None:
        block.add_component(name, pyo.Var(pyo.Any, dense=False, within=domain))
    return block.component(name)[index]


def assign(result: Quantity, value: Quantity) -> None:
    """Give a variable a value, unless an analyst has fixed it."""
    if not result.fixed:
        result.set_value(float(pyo.value(value)), skip_validation=True)


def define(block: pyo.Block, cell: Cell, result: Quantity, value: Quantity) -> None:
    """State `result = value` and work it out. The block keeps these in order, to work them out again."""
    state(block, cell, result == value)
    assign(result, value)
    block.definitions.append((result, value))


def hold_plan(first: FirstStage, x: Array) -> None:
    """Give the first stage's variables the values of the plan `x`, without fixing them."""
    for result, value in zip(first.x, x, strict=True):
        assign(result, float(value))


@dataclass(frozen=True)
class Month:
    """One month of one scenario, and the words in which its rules are written."""

    problem: ThesisProblem
    first: FirstStage
    flows: pyo.Block
    capacity: Table
    form: Form
    spans: Spans
    t: int

    @property
    def slack(self) -> float:
        """The size of a rounding error. A span that crosses zero by less has decided its rule."""
        return 1e-10 * self.problem.network.demand

    def opening(self, i: int) -> Quantity:
        return opening_stock(self.flows, self.first, i, self.t)

    def wanted(self, i: int) -> Quantity:
        return self.first.order[i] + self.first.stock[i] - self.opening(i)

    def available(self, i: int) -> Quantity:
        """Equations 4.13 and 4.19."""
        return self.flows.made[i, self.t] + self.opening(i)

    def new(self, name: str, i: int) -> Quantity:
        return variable(self.flows.rules, name, (i, self.t))

    def equal(self, rule: str, i: int, result: Quantity, value: Quantity) -> None:
        define(self.flows.rules, Cell(rule, i, self.t), result, value)

    def minimum(self, rule: str, i: int, result: Quantity, a: Quantity, b: Quantity) -> None:
        cell = Cell(rule, i, self.t)
        span, slack = self.spans[cell], self.slack
        if span.high <= slack or span.low >= -slack:
            self.equal(rule, i, result, a if span.high <= slack else b)
        else:
            self.form.minimum(self.flows.rules, cell, result, a, b, span)

    def positive_part(self, rule: str, i: int, result: Quantity, amount: Quantity) -> None:
        cell = Cell(rule, i, self.t)
        span, slack = self.spans[cell], self.slack
        if span.high <= slack or span.low >= -slack:
            self.equal(rule, i, result, 0.0 if span.high <= slack else amount)
        else:
            self.form.positive_part(self.flows.rules, cell, result, amount, span)

    def times_share(self, rule: str, i: int, amount: Quantity) -> Quantity:
        cell = Cell(rule, i, self.t)
        span, space = self.spans[cell], self.problem.space
        if span.high - span.low <= self.slack:
            return span.low * self.first.share[i]
        if space.min_share[i] == space.max_share[i]:
            return float(space.min_share[i]) * amount
        return self.form.times_share(self.flows.rules, cell, amount, span)


def add_rules(
    flows: pyo.Block, problem: ThesisProblem, first: FirstStage, draws: Mapping[str, Array], form: Form
) -> Quantity:
    """State a scenario's flows and its block `rules`, and return its cost. `first` must hold a plan's values."""
    network, capacity = problem.network, draws["capacity"]
    add_flows(flows, problem, charges_of(problem, draws))
    flows.rules = pyo.Block()
    flows.rules.definitions = []
    spans = spans_of(problem, capacity)
    for t in range(problem.calendar.counted):
        month = Month(problem, first, flows, capacity, form, spans, t)
        plans = plant_plans(month)
        left = {i: supplier_flows(month, i) for i in network.suppliers}
        kits = scarcest_component(month)
        for k in network.plants:
            plant_flows(month, k, plans[k], kits)
        if network.balanced:
            for j in range(len(network.components)):
                cover(month, j, left)
    if network.balanced:
        closing_charge(month)
    return flows.eq_4_7_cost


def plant_plans(month: Month) -> dict[int, Quantity]:
    """Equations 4.14-4.15: Y fills the order and refills the base stock, as far as capacity allows."""
    plans = {k: month.new("plant_plan", k) for k in month.problem.network.plants}
    for k, plan in plans.items():
        month.minimum("eq_4_14_plan", k, plan, float(month.capacity[k, month.t]), month.wanted(k))
    month.equal("eq_4_15_planned", 0, month.flows.planned[month.t], sum(plans.values()))
    return plans


def supplier_flows(month: Month, i: int) -> Quantity:
    """Equations 4.10-4.13. Returns what the supplier has left before any cover is drawn."""
    flows, t = month.flows, month.t
    month.minimum("eq_4_10_output", i, flows.made[i, t], float(month.capacity[i, t]), month.wanted(i))
    net = month.available(i) - month.times_share("eq_4_12_call", i, flows.planned[t])
    left = month.new("left", i) if month.problem.network.balanced else flows.stock[i, t]
    month.positive_part("eq_4_12_stock", i, left, net)
    month.equal("eq_4_12_shortage", i, flows.shortage[i, t], left - net)
    return left


def scarcest_component(month: Month) -> Quantity:
    """Equation 4.17: the least that any component has available, taken one component at a time."""
    kits = None
    for j, suppliers in enumerate(month.problem.network.components):
        so_far, kits = kits, month.new("kits", j)
        available = sum(month.available(i) for i in suppliers)
        if so_far is None:
            month.equal("eq_4_17_kits", j, kits, available)
        else:
            month.minimum("eq_4_17_kits", j, kits, so_far, available)
    return kits


def plant_flows(month: Month, k: int, plan: Quantity, kits: Quantity) -> None:
    """Equations 4.16 and 4.18-4.19: build as far as the plant's share of the parts allows, and deploy."""
    flows, t = month.flows, month.t
    month.minimum("eq_4_16_build", k, flows.made[k, t], plan, month.times_share("eq_4_17_parts", k, kits))
    net = month.available(k) - month.first.order[k]
    month.positive_part("eq_4_18_stock", k, flows.stock[k, t], net)
    month.equal("eq_4_18_shortage", k, flows.shortage[k, t], flows.stock[k, t] - net)


def cover(month: Month, j: int, left: dict[int, Quantity]) -> None:
    """Parts that stood in for a sibling's shortfall leave stock, cheapest first."""
    flows, t, suppliers = month.flows, month.t, month.problem.network.components[j]
    unbuilt = flows.planned[t] - sum(flows.made[k, t] for k in month.problem.network.plants)
    need = month.new("need", j)
    month.positive_part("cover_need", j, need, sum(flows.shortage[i, t] for i in suppliers) - unbuilt)
    for i in suppliers:
        month.minimum("cover_drawn", i, flows.cover[i, t], need, left[i])
        month.equal("cover_stock", i, flows.stock[i, t], left[i] - flows.cover[i, t])
        need = need - flows.cover[i, t]


def closing_charge(last: Month) -> None:
    """Base stock that is missing after the last month is charged for."""
    for i, unreplaced in last.flows.unreplaced.items():
        last.positive_part("closing", i, unreplaced, last.first.stock[i] - last.flows.stock[i, last.t])
