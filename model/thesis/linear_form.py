"""The relaxation of the thesis's rules, put together from its flows and its two sets of constraints."""

from collections.abc import Mapping
from dataclasses import dataclass

import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.relaxation import FirstStage, Quantity, Table
from sourceplan.model.thesis.flows import Charges, add_flows, charges_of
from sourceplan.model.thesis.problem import ThesisProblem
from sourceplan.model.thesis.relaxation import Constants, add_relaxation, constants_of
from sourceplan.model.thesis.tightening import Reach, add_tightening, is_tightened, reach_of


@dataclass(frozen=True)
class LinearForm:
    problem: ThesisProblem

    # A sample enters these constraints only through its tables.
    shape = ()

    @property
    def built_in(self) -> tuple[object, ...]:
        """Without contracts, costs enter only through the tables, so that like pieces share what is compiled."""
        problem = self.problem
        if problem.contracts:
            return problem.pricing, problem.network
        return problem.network.balanced, problem.pricing.overhead

    def tables(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        problem, capacity = self.problem, draws["capacity"]
        return {
            **constants_of(problem, capacity)._asdict(),
            **(reach_of(problem, capacity)._asdict() if is_tightened(problem) else {}),
            **charges_of(problem, draws)._asdict(),
        }

    def add_scenario(self, block: pyo.Block, first: FirstStage, tables: Mapping[str, Table]) -> Quantity:
        add_flows(block, self.problem, Charges(*(tables[name] for name in Charges._fields)))
        self.add_constraints(block, first, tables)
        self._limit_flows(block)
        return block.eq_4_7_cost

    def add_constraints(self, block: pyo.Block, first: FirstStage, tables: Mapping[str, Table]) -> None:
        """Add the relaxation to a block that has its flows."""
        constants = Constants(*(tables[name] for name in Constants._fields))
        add_relaxation(block, self.problem, first, constants)
        if is_tightened(self.problem):
            reach = Reach(*(tables[name] for name in Reach._fields))
            add_tightening(block, self.problem, first, constants, reach)

    def _limit_flows(self, block: pyo.Block) -> None:
        """No item holds, makes, plans or is asked for more in a month than D plus its base stocks.

        A shortage is at most what was asked, and cover at most a stock. A unit's premium is at most its list price.
        """
        problem = self.problem
        most = problem.network.demand + float(problem.sources.item_totals(problem.space.max_stock).max())
        for flow in block.component_data_objects(pyo.Var):
            flow.setub(most)
        for i, premium in block.premium.items():
            premium.setub(float(problem.pricing.unit_cost[i]) * most)
