"""The thesis's rules behind the seam. numba and Pyomo are slow to import, so each waits until it is needed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.case import Case
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.data.types.schema import Supplier
from sourceplan.model.outcome import Outcome, Record, Weights
from sourceplan.model.pricing import landed_factors, rounded_costs
from sourceplan.model.problem import Piece, StockFigures
from sourceplan.model.relaxation import Relaxation
from sourceplan.model.sample import Sample, laid_out
from sourceplan.model.sources import SCALED_USE
from sourceplan.model.targets import Tolls
from sourceplan.model.thesis.one_component import case_around
from sourceplan.model.thesis.pieces import piece_of, pieces_of
from sourceplan.model.thesis.problem import Network, ThesisProblem
from sourceplan.runtime.threads import stop_if_abandoned


@dataclass(frozen=True)
class ThesisRules:
    """Each month, every source makes its share of the demand and refills its own stock (equations 4.10 to 4.19)."""

    problem: ThesisProblem

    def sample(self, scenarios: Scenarios) -> Sample:
        sources = self.problem.sources
        draws = {"capacity": laid_out(scenarios.capacity, sources.case_row, sources.quantity)}
        if scenarios.price is not None:
            draws["price"] = laid_out(landed_factors(self.problem.case, scenarios.price), sources.case_row)
        return Sample(draws, scenarios.probabilities)

    def simulate(self, sample: Sample, x: Array, record: Record = Record.COSTS) -> Outcome:
        from sourceplan.model.thesis.simulation import simulate

        stop_if_abandoned()
        return simulate(self.problem, sample, x, record)

    def gradient(self, sample: Sample, x: Array, weights: Weights) -> tuple[Array, Array]:
        from sourceplan.model.thesis.simulation import gradient

        return gradient(self.problem, sample, x, weights)

    def relaxation(self, sample: Sample) -> Relaxation:
        from sourceplan.model.thesis.linear_form import LinearForm

        return LinearForm(self.problem)

    def cost_floor(self, sample: Sample | None) -> float:
        from sourceplan.model.thesis.floor import cost_floor

        return cost_floor(self.problem, sample)

    def pieces(self) -> Sequence[Piece]:
        return self._pieces

    @cached_property
    def _pieces(self) -> Sequence[Piece]:
        return list(pieces_of(self.problem))

    def piece_around(self, item: int) -> Piece | None:
        """A component's piece is its suppliers, with the plants held. The other components barely affect them."""
        network = self.problem.network
        if item == len(network.components):
            return None
        piece = piece_of(self.problem, np.array([item]))
        return piece._replace(held=np.tile(piece.sources >= network.plants.start, 2))

    def case_around(self, row: Supplier, plan: Plan) -> Case:
        return case_around(self.problem.case, row, plan)

    def scaled(self) -> ThesisProblem:
        problem, network, unit_cost = self.problem, self.problem.network, self.problem.pricing.unit_cost
        cheapest = float(unit_cost[problem.sources.cheapest].sum())
        price = max(cheapest, 1e-3 * float(np.max(unit_cost + network.penalty))) or 1.0
        space = problem.space.scaled()
        scaled = Network(
            sources=space.sources,
            balanced=network.balanced,
            holding=rounded_costs(network.holding / price),
            penalty=rounded_costs(network.penalty / price),
            closing=rounded_costs(network.closing / price),
        )
        pricing = problem.pricing.scaled(price * (network.demand / SCALED_USE), unit_cost / price)
        return replace(problem, space=space, pricing=pricing, network=scaled)

    def with_tolls(self, tolls: Tolls) -> ThesisProblem:
        """These rules have no cap and no fill target, so only a shortage can have a toll."""
        network = self.problem.network
        penalty = network.penalty + network.is_plant * tolls.shortage / (
            network.demand * self.problem.pricing.money
        )
        return replace(self.problem, network=replace(network, penalty=penalty))

    def unavoidable_cost(self) -> float:
        sources = self.problem.sources
        return float(np.minimum.reduceat(self.problem.pricing.unit_cost, sources.cheapest) @ sources.use)

    def stock_figures(self, x: Array) -> StockFigures:
        """Stock is worth the prices that the plan pays, and a finished product includes its parts."""
        space, network, sources = self.problem.space, self.problem.network, self.problem.sources
        prices = self.problem.pricing.prices(space, x)
        parts = np.sum((x[space.shares] * prices)[network.suppliers])
        order_up_to = sources.use + sources.item_totals(x[space.stocks])
        return StockFigures(prices + network.is_plant * parts, order_up_to)

    def use_deviations(self, x: Array) -> None:
        return None
