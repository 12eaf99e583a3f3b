"""The linear relaxation: constraints that every exact trajectory of an allowed plan keeps.

A recourse that chose freely would need no stock, as it knows the future. So besides the balances, these
constraints say how little the rules leave to choose. The constants come from `reach`. In the reasons, `N` is
the need as far as parts allow, `H` a ceiling on it, `a` its usual size, `z` the slack by which it can lie
under `a`, `P` a share and `U` its upper limit.
"""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.problem import FirstStage, Quantity, Table
from sourceplan.model.replenishment.network import NO_LIMIT, Network
from sourceplan.model.replenishment.reach import Reach, drift_of, most_overshoot
from sourceplan.model.sample import Sample


class LinearForm:
    """The shape of the relaxation, which all the scenarios of a sample share."""

    def __init__(self, network: Network, sample: Sample) -> None:
        self.network, self.months = network, range(sample.capacity.shape[1])
        self.counted = self.months[network.warm_up :]
        self.drift, self.lags = drift_of(network, len(self.months)), network.lags(sample)
        self.overshoots = (most_overshoot(self.drift) > 0) & ~network.to_order[:, None]
        self.parents: list[list[tuple[int, float]]] = [[] for _ in network.stages]
        for parent in range(len(network.stages)):
            for part, quantity in network.bill(parent):
                self.parents[part].append((parent, quantity))
        own = np.zeros((len(network.stages), len(network.products)))
        own[network.products, range(len(network.products))] = ~network.waits
        self.lost_use = network.exploded(own)
        """By item and product, how much of the item a lost sale leaves unused."""

    def add_plan(self, model: pyo.Block) -> list[Quantity]:
        network = self.network
        items = [network.stock_name(stage.start) for stage in network.stages]
        lower, upper = (network.backups(limits) for limits in (network.space.lower, network.space.upper))
        model.safety_stock = pyo.Var(
            items, bounds={j: (0, most) for j, most in zip(items, network.max_stock, strict=True)}
        )
        model.backup = pyo.Var(
            model.rows, bounds=dict(zip(model.rows, zip(lower, upper, strict=True), strict=True))
        )
        return [*model.safety_stock.values(), *model.backup.values()]

    def tables(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        network, reach = self.network, Reach(self.network, self.drift, draws)
        counted = np.isin(self.months, self.counted) / len(self.counted)
        factor = draws.get("price", np.ones(reach.lead.shape))
        paid = network.best_prices[:, None] * factor
        order_cost = (paid - network.base_price[network.stage_of, None]) * counted
        for age in range(self.lags.max()):
            open_part = np.clip(reach.lead - age, 0, 1) * np.append(counted[age:], np.zeros(age))
            order_cost += network.holding_on_order[network.stage_of, None] * open_part
        lags = np.arange(self.lags.max() + 1)[:, None, None]
        line_capacity = np.zeros_like(reach.line_use)
        shared = network.line >= 0
        np.maximum.at(
            line_capacity, network.line[shared], (reach.capacity * network.quantity[:, None])[shared]
        )
        return {
            **reach.tables,
            "arriving": np.maximum(1 - np.abs(reach.lead - lags), 0),
            "line_capacity": np.minimum(line_capacity, reach.line_use),
            "order_cost": order_cost,
            "rush_cost": network.rush_premium[:, None] * paid * counted,
            "lowest_price": factor[:, network.warm_up :].min(axis=1),
        }

    def add_scenario(self, block: pyo.Block, first: FirstStage, tables: Mapping[str, Table]) -> Quantity:
        scenario = _Scenario(self, block, first, SimpleNamespace(**tables))
        scenario.add_balances()
        scenario.add_needs()
        scenario.add_splits()
        return scenario.add_cost()


class _Scenario:
    """One scenario's variables, by item `j` or source `i` and by month `t`, and the words for their sums."""

    def __init__(self, form: LinearForm, block: pyo.Block, first: FirstStage, table: Any) -> None:
        self.form, self.network, self.block, self.first, self.table = form, form.network, block, first, table
        network, self.backup = form.network, first.x[form.network.space.tied]
        self.items = self._by_month(range(len(network.stages)))
        self.split = self._by_month([i for stage in network.stages if len(stage) > 1 for i in stage])
        made = self._by_month([j for j in range(len(network.stages)) if network.bill(j)])
        need, stage_of = table.most_need, network.stage_of
        self._declare("need", self.items, lambda j, t: need[j, t])
        self._declare(
            "overshoot",
            [key for key in self.items if form.overshoots[key]],
            lambda j, t: table.most_overshoot[j, t],
        )
        self._declare("starved", made, lambda j, t: table.most_starved[j, t])
        self._declare("stock", self.items, lambda j, t: table.most_stock[j, t])
        self._declare("unmet", self._by_month(network.products.tolist()), lambda j, t: table.most_unmet[j, t])
        self._declare("regular", self._by_month(range(len(network))), lambda i, t: table.most_taken[i, t])
        self._declare("refused", self.split, lambda i, t: need[stage_of[i], t])
        self._declare("rerouted", self.split, lambda i, t: table.most_taken[i, t])

    def _by_month(self, places: Any) -> list[tuple[int, int]]:
        return [(n, t) for n in places for t in self.form.months]

    def _declare(self, name: str, keys: list[Any], most: Any) -> None:
        """A variable from 0 to a constant of the scenario. A safe bound needs every variable to have limits."""
        variable = pyo.Var(keys, within=pyo.NonNegativeReals)
        self.block.add_component(name, variable)
        limit = pyo.Constraint(keys, rule=lambda _, *key: variable[key] - most(*key) <= 0)
        self.block.add_component(f"most_{name}", limit)

    def _own(self, name: str, n: int, t: int) -> Quantity:
        """A variable, or 0 where the rules leave no room for one."""
        family = self.block.component(name)
        return family[n, t] if (n, t) in family else 0  # noqa: SIM401

    def taken(self, i: int, t: int) -> Quantity:
        return self._own("regular", i, t) + self._own("rerouted", i, t)

    def ordered(self, j: int, t: int) -> Quantity:
        return sum(self.taken(i, t) for i in self.network.stages[j])

    def built_in(self, j: int, t: int) -> Quantity:
        return sum(quantity * self.ordered(parent, t) for parent, quantity in self.form.parents[j])

    def feasible_need(self, j: int, t: int) -> Quantity:
        return self.block.need[j, t] - self._own("starved", j, t)

    def gap(self, j: int, t: int) -> Quantity:
        if t < 0:
            return 0
        if self.network.to_order[j]:
            forecast = self.network.forecast[j, t % self.network.forecast.shape[1]]
            return self.block.need[j, t] + float(forecast) - self.table.demand[j, t]
        return self.block.need[j, t] - self._own("overshoot", j, t)

    def waiting(self, j: int, t: int) -> Quantity:
        p = self.network.product_of[j]
        return self._own("unmet", j, t) if p >= 0 and self.network.waits[p] else 0

    def sold(self, j: int, t: int) -> Quantity:
        if t < 0 or self.network.product_of[j] < 0:
            return 0
        return self.table.demand[j, t] - self.block.unmet[j, t] + self.waiting(j, t)

    def slack(self, j: int, t: int) -> Quantity:
        """Last month's lost sales and overshoot. A product that is built to order needs its demand regardless."""
        if t == 0 or self.network.to_order[j]:
            return 0
        use, products = self.form.lost_use[j], self.network.products
        lost = sum(float(use[p]) * self.block.unmet[products[p], t - 1] for p in np.flatnonzero(use))
        return lost + self._own("overshoot", j, t - 1)

    def share_of_slack(self, i: int, t: int) -> Quantity:
        j = self.network.stage_of[i]
        return float(self.network.max_share[i]) * (self.slack(j, t) + self._own("starved", j, t))

    def add_balances(self) -> None:
        network, form, block, table, share = self.network, self.form, self.block, self.table, self.first.share

        def arrived(i: int, t: int) -> Quantity:
            lags = range(form.lags[0, i], min(form.lags[1, i], t) + 1)
            opening = float(network.opening_due[i, t]) * share[i] if t < network.opening_due.shape[1] else 0
            return opening + sum(table.arriving[lag, i, t - lag] * self.taken(i, t - lag) for lag in lags)

        def net_stock(j: int, t: int) -> Quantity:
            return block.stock[j, t] - self.waiting(j, t) if t >= 0 else self.first.stock[j]

        def own_gap(j: int, t: int) -> Quantity:
            return self.gap(j, t) - sum(
                quantity * self.gap(parent, t) for parent, quantity in form.parents[j]
            )

        @block.Constraint(self.items)
        def stock_balance(_: pyo.Block, j: int, t: int) -> Quantity:
            """Stock grows by what arrives, and falls by what is built in or sold."""
            change = sum(arrived(i, t) for i in network.stages[j]) - self.built_in(j, t) - self.sold(j, t)
            return net_stock(j, t) - net_stock(j, t - 1) - change == 0

        @block.Constraint(self.items)
        def gap_balance(_: pyo.Block, j: int, t: int) -> Quantity:
            """Apart from its parents' gaps, a gap moves with the target and with what left, less what was ordered."""
            target = float(form.drift.forecast[j, t]) + sum(
                float(form.drift.per_share[i, t]) * share[i] for i in network.stages[j]
            )
            left = self.built_in(j, t - 1) + self.sold(j, t - 1) - self.ordered(j, t - 1)
            return own_gap(j, t) - own_gap(j, t - 1) - target - left == 0

        @block.Constraint(self._by_month(range(network.line.max() + 1)))
        def line_capacity(_: pyo.Block, line: int, t: int) -> Quantity:
            """The items on a line use up one capacity."""
            plants = np.flatnonzero(network.line == line).tolist()
            units = network.quantity[plants].mean()
            used = sum(float(network.quantity[i] / units) * self.taken(i, t) for i in plants)
            return used - table.line_capacity[line, t] / float(units) <= 0

    def add_needs(self) -> None:
        network, block, table = self.network, self.block, self.table

        @block.Constraint(list(block.overshoot))
        def overshoot_needs_slack(_: pyo.Block, j: int, t: int) -> Quantity:
            """The overshoot is at most `(z - a)+`, which is convex in `z` and so lies under its chord."""
            chord = table.sure_overshoot[j, t] + table.overshoot_per_slack[j, t] * self.slack(j, t)
            return block.overshoot[j, t] - chord <= 0

        @block.Constraint(self.items)
        def within_need(_: pyo.Block, j: int, t: int) -> Quantity:
            """No more is ordered than is needed."""
            return self.ordered(j, t) - self.feasible_need(j, t) <= 0

        @block.Constraint(self.items)
        def no_holding_back(_: pyo.Block, j: int, t: int) -> Quantity:
            """What the sources take is concave in `N`, so at any `N` it is no smaller a part of it than at `H`."""
            return self.ordered(j, t) - table.taken_per_need[j, t] * self.feasible_need(j, t) >= 0

        @block.Constraint(self.items)
        def usual_need_is_taken(_: pyo.Block, j: int, t: int) -> Quantity:
            """The sources take at least what they would of a need of `a`, less the slack."""
            usual = table.usual_taken[j, t] + sum(
                table.usual_per_backup[i, t] * self.backup[i]
                + table.usual_per_share[i, t] * self.first.share[i]
                for i in network.stages[j]
                if (i, t) in block.refused
            )
            return self.ordered(j, t) + self.slack(j, t) + self._own("starved", j, t) - usual >= 0

    def add_splits(self) -> None:
        """For items with several sources. What a source is asked for stands for the product `P N`."""
        network, block, table, share = self.network, self.block, self.table, self.first.share
        stage_of, low, high = network.stage_of, network.min_share, network.max_share

        def asked(i: int, t: int) -> Quantity:
            return block.regular[i, t] + block.refused[i, t]

        @block.Constraint([(j, t) for j, t in self.items if len(network.stages[j]) > 1])
        def need_is_split(_: pyo.Block, j: int, t: int) -> Quantity:
            """The shares add up to 1."""
            return sum(asked(i, t) for i in network.stages[j]) - self.feasible_need(j, t) == 0

        @block.Constraint(self.split)
        def asked_at_most(_: pyo.Block, i: int, t: int) -> Quantity:
            """`N <= H`."""
            return asked(i, t) - table.most_need[stage_of[i], t] * share[i] <= 0

        @block.Constraint(self.split)
        def asked_at_least(_: pyo.Block, i: int, t: int) -> Quantity:
            """`N >= a - z`, and `P z <= U z`."""
            return asked(i, t) + self.share_of_slack(i, t) - table.usual_need[stage_of[i], t] * share[i] >= 0

        @block.Constraint([(i, t) for i, t in self.split if high[i] < 1])
        def highest_share(_: pyo.Block, i: int, t: int) -> Quantity:
            """`P <= U`."""
            return asked(i, t) - float(high[i]) * self.feasible_need(stage_of[i], t) <= 0

        @block.Constraint([(i, t) for i, t in self.split if low[i] > 0])
        def lowest_share(_: pyo.Block, i: int, t: int) -> Quantity:
            """`P` is at least its lower limit."""
            return asked(i, t) - float(low[i]) * self.feasible_need(stage_of[i], t) >= 0

        @block.Constraint(self.split)
        def refuses_only_when_full(_: pyo.Block, i: int, t: int) -> Quantity:
            """It is asked for at most `U H`, and takes no smaller a part of anything less."""
            return block.regular[i, t] - table.regular_per_asked[i, t] * asked(i, t) >= 0

        @block.Constraint(self.split)
        def usual_order_is_taken(_: pyo.Block, i: int, t: int) -> Quantity:
            """It takes its share of `a - z` or else its capacity, which is at least `P / U` times itself."""
            return (
                block.regular[i, t] + self.share_of_slack(i, t) - table.regular_per_share[i, t] * share[i]
                >= 0
            )

        @block.Constraint(self.split)
        def capacity(_: pyo.Block, i: int, t: int) -> Quantity:
            """A source that is left out takes nothing."""
            return self.taken(i, t) - table.most_taken[i, t] * self.backup[i] <= 0

        @block.Constraint([(i, t) for i, t in self.split if network.backup_capacity[i] < NO_LIMIT])
        def backup_limit(_: pyo.Block, i: int, t: int) -> Quantity:
            """The most that it takes at short notice."""
            most = (
                float(network.backup_capacity[i]) * self.backup[i] + float(network.flexibility[i]) * share[i]
            )
            return block.rerouted[i, t] - most <= 0

    def add_cost(self) -> Quantity:
        """Orders are charged at a source's best price, and `premium` is what its price tier adds to that."""
        network, form, block, table = self.network, self.form, self.block, self.table
        months, cut = len(form.counted), network.unit_cost - network.best_prices
        tiered = [
            i
            for i in range(len(network))
            if any(
                network.unit_cost[i] * level.price > network.best_prices[i]
                for level in network.levels(i)
                if level.used
            )
        ]

        def mean(term: Any, i: int) -> Quantity:
            return sum(term(i, t) for t in form.counted) / months

        dearest = cut * (1 + network.rush_premium)
        self._declare(
            "premium", tiered, lambda i: float(dearest[i]) * mean(lambda i, t: table.most_taken[i, t], i)
        )

        @block.Constraint(tiered)
        def price_tier(_: pyo.Block, i: int) -> Quantity:
            """The tier's premium is paid at least on the usual order, less its share of the slack."""
            usual = mean(lambda i, t: table.regular_per_share[i, t], i) / float(network.whole_order[i])
            return (
                block.premium[i]
                + float(cut[i]) * mean(self.share_of_slack, i)
                - usual * self.first.premium[i]
                >= 0
            )

        terms = [table.order_cost[key] * self.taken(*key) for key in block.regular]
        terms += [table.rush_cost[key] * block.rerouted[key] for key in block.rerouted]
        terms += [table.lowest_price[i] * block.premium[i] for i in tiered]
        on_hand = network.holding_rate * network.value / months
        terms += [float(on_hand[j]) * block.stock[j, t] for j, t in self.items if t in form.counted]
        unmet = (network.penalty - network.value[network.products] * ~network.waits) / months
        terms += [
            float(unmet[p]) * block.unmet[j, t] for p, j in enumerate(network.products) for t in form.counted
        ]
        # What is on order at the start is held in each counted month before it arrives.
        held = np.clip(np.arange(network.opening_due.shape[1]) - network.warm_up, 0, months) / months
        opening = network.holding_on_order[network.stage_of] * (network.opening_due @ held)
        terms += [float(opening[i]) * self.first.share[i] for i in np.flatnonzero(opening)]
        block.cost = pyo.Expression(expr=network.unavoidable_cost() + pyo.quicksum(terms))
        return block.cost
