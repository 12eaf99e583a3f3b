"""The relaxation of the thesis's rules, put together from its flows and its two sets of constraints."""

from collections.abc import Mapping
from dataclasses import dataclass

import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.problem import FirstStage, Quantity, Table
from sourceplan.model.thesis.flows import Prices, add_flows, prices_of
from sourceplan.model.thesis.network import Network
from sourceplan.model.thesis.relaxation import Constants, add_relaxation, constants_of
from sourceplan.model.thesis.tightening import Reach, add_tightening, is_tightened, reach_of


@dataclass(frozen=True)
class LinearForm:
    network: Network

    def add_plan(self, model: pyo.Block) -> list[Quantity]:
        """Equation 4.20. Base stocks are counted in products."""
        limits = {name: (0, most) for name, most in zip(model.rows, self.network.max_stock, strict=True)}
        model.base_stock = pyo.Var(model.rows, bounds=limits)
        return list(model.base_stock.values())

    def tables(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        network, capacity = self.network, draws["capacity"]
        return {
            **constants_of(network, capacity)._asdict(),
            **(reach_of(network, capacity)._asdict() if is_tightened(network) else {}),
            **(prices_of(draws["price"])._asdict() if "price" in draws else {}),
        }

    def add_scenario(self, block: pyo.Block, first: FirstStage, tables: Mapping[str, Table]) -> Quantity:
        prices = Prices(*(tables[name] for name in Prices._fields)) if "monthly_price" in tables else None
        add_flows(block, self.network, prices)
        self.add_constraints(block, first, tables)
        self._limit_flows(block)
        return block.eq_4_7_cost

    def add_constraints(self, block: pyo.Block, first: FirstStage, tables: Mapping[str, Table]) -> None:
        """Add the relaxation to a block that has its flows."""
        constants = Constants(*(tables[name] for name in Constants._fields))
        add_relaxation(block, self.network, first, constants)
        if is_tightened(self.network):
            reach = Reach(*(tables[name] for name in Reach._fields))
            add_tightening(block, self.network, first, constants, reach)

    def _limit_flows(self, block: pyo.Block) -> None:
        """No stage holds, makes, plans or is asked for more in a month than D plus its base stocks.

        A shortage is part of what was asked, and cover is part of a stock. A premium is less than the price.
        """
        network = self.network
        most = network.demand + float(network.stage_totals(network.max_stock).max())
        for flow in block.component_data_objects(pyo.Var):
            flow.setub(most)
        for i, premium in block.premium.items():
            premium.setub(float(network.unit_cost[i]) * most)
