"""The linear relaxation: constraints that every exact trajectory of an allowed plan keeps.

A recourse that chose freely would need no stock, as it knows the future. So besides the balances, these
constraints say how little the rules leave to choose. The constants come from `reach`. In the reasons, `N` is
the need as far as parts allow, `H` a ceiling on it, `a` its usual size, `z` the slack by which it can lie
under `a`, `P` a share, and `L` and `U` its lower and upper limits.
"""

from collections.abc import Hashable, Iterable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.choices import tiered_sources
from sourceplan.model.relaxation import FirstStage, Quantity, Table
from sourceplan.model.replenishment.offer_form import OfferForm
from sourceplan.model.replenishment.problem import NO_LIMIT, ReplenishmentProblem, shortage_cost
from sourceplan.model.replenishment.reach import Reach, drift_of, most_overshoot
from sourceplan.model.sample import Sample

PLAIN_COLUMNS = ("share", "base_stock", "backup", "offer")


class LinearForm:
    """The relaxation, as far as all the scenarios of a sample share it."""

    def __init__(self, problem: ReplenishmentProblem, sample: Sample) -> None:
        self.problem, self.network, self.sample = problem, problem.network, sample
        network = problem.network
        if any(block.column not in PLAIN_COLUMNS for block in problem.space.blocks):
            raise NotImplementedError(
                "These constraints hold only for plans of shares, stocks, backups and offers."
            )
        self.periods, self.counted = range(sample.periods), range(problem.calendar.warm_up, sample.periods)
        self.drift = drift_of(network, problem.space, sample.periods)
        self.lags = network.supply.lags(sample, network.fast_lanes)
        self.best_prices = problem.pricing.best_prices(problem.space)
        self.overshoots = most_overshoot(self.drift) > 0
        items = range(len(problem.sources.items))
        self.parents: list[list[tuple[int, float]]] = [[] for _ in items]
        for parent in items:
            for part, quantity in network.bill.parts_of(parent):
                self.parents[part].append((parent, quantity))
        self.holding_on_order = network.holding_rate * (network.value - network.base_price)
        """What it costs to hold the parts inside a unit on order for a period."""
        self.arriving, self.still_due = network.opening.by_period(sample.periods)
        self.closing = network.ending.write_off(sample.periods) / len(self.counted)
        """What a unit that is on hand or on order at the end adds to a period's mean cost."""
        self.lost_use = network.per_product * ~(network.products.waits | network.to_order[:, None])
        """How much of each item a lost sale leaves unused, as `[item, product]`."""
        self.offers = network.offers and OfferForm(problem, network.offers, self.counted)

    @property
    def shape(self) -> Hashable:
        return self.lags.tobytes(), self.overshoots.tobytes()

    @property
    def built_in(self) -> tuple[object, ...]:
        return self.problem.pricing, self.network

    def by_period(self, places: Iterable[int]) -> list[tuple[int, int]]:
        return [(n, t) for n in places for t in self.periods]

    def _paid(self, factor: Array) -> tuple[Array, Array]:
        """Give what is paid at the best prices under these factors, and what a unit more of a price adds."""
        if not (dated := self.network.dated):
            return self.best_prices[:, None] * factor, factor
        goods, freight = dated.paid(self.best_prices, len(self.periods))
        return goods * factor + freight, dated.goods.take(self.periods, axis=1, mode="wrap") * factor

    def tables(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        network, reach = self.network, Reach(self.network, self.problem.space, self.drift, draws)
        sources, supply = network.sources, network.supply
        counted = np.isin(self.periods, self.counted) / len(self.counted)
        paid, factor = self._paid(draws.get("price", np.ones(reach.lead.shape)))
        order_cost = (paid - network.base_price[sources.item_of, None]) * counted
        for age in range(min(self.lags.max(), len(self.periods))):
            open_part = np.clip(reach.lead - age, 0, 1) * np.append(counted[age:], np.zeros(age))
            order_cost += self.holding_on_order[sources.item_of, None] * open_part
        order_cost += ((network.holding_rate * network.base_price)[sources.item_of] * supply.owned)[
            :, None
        ] * counted
        open_at_end = np.clip(reach.lead - np.array(self.periods)[::-1], 0, 1)
        order_cost += self.closing[sources.item_of, None] * open_at_end
        lags = np.arange(self.lags.max() + 1)[:, None, None]
        line_capacity = np.zeros_like(reach.line_use)
        shared = supply.line >= 0
        np.maximum.at(
            line_capacity, supply.line[shared], (reach.capacity * sources.quantity[:, None])[shared]
        )
        return {
            **reach.tables,
            **(self.offers.tables(reach, factor) if self.offers else {}),
            "arriving": np.maximum(1 - np.abs(reach.lead - lags), 0),
            "line_capacity": np.minimum(line_capacity, reach.line_use),
            "order_cost": order_cost,
            "rush_cost": supply.rush_premium[:, None] * paid * counted,
            "lowest_price": factor[:, self.counted.start :].min(axis=1),
        }

    def add_scenario(self, block: pyo.Block, first: FirstStage, tables: Mapping[str, Table]) -> Quantity:
        scenario = _Scenario(self, block, first, SimpleNamespace(**tables))
        scenario.add_balances()
        scenario.add_needs()
        scenario.add_splits()
        return scenario.add_cost()


class _Scenario:
    """One scenario's variables, by item `j` or source `i` and by period `t`, with the sums that the constraints use."""

    def __init__(self, form: LinearForm, block: pyo.Block, first: FirstStage, table: Any) -> None:
        self.form, self.network, self.block, self.first, self.table = form, form.network, block, first, table
        network = form.network
        self.sources = sources = network.sources
        self.items = form.by_period(range(len(sources.items)))
        self.split = form.by_period([i for own in sources.items if len(own) > 1 for i in own])
        made = form.by_period([j for j in range(len(sources.items)) if network.bill.parts_of(j)])
        sold = form.by_period(network.products.item.tolist())
        overshooting = [key for key in self.items if form.overshoots[key]]
        self._declare("need", self.items, lambda j, t: table.most_need[j, t])
        self._declare("overshoot", overshooting, lambda j, t: table.most_overshoot[j, t])
        self._declare("starved", made, lambda j, t: table.most_starved[j, t])
        self._declare("stock", self.items, lambda j, t: table.most_stock[j, t])
        self._declare("unmet", sold, lambda j, t: table.most_unmet[j, t])
        self._declare("regular", form.by_period(range(len(sources))), lambda i, t: table.most_taken[i, t])
        self._declare("refused", self.split, lambda i, t: table.most_need[sources.item_of[i], t])
        self._declare("rerouted", self.split, lambda i, t: table.most_taken[i, t])

    def _declare(self, name: str, keys: list[Any], most: Any) -> None:
        """Declare a variable from 0 to a constant of the scenario. A safe bound needs every variable to have limits."""
        variable = pyo.Var(keys, within=pyo.NonNegativeReals)
        self.block.add_component(name, variable)
        limit = pyo.Constraint(keys, rule=lambda _, *key: variable[key] - most(*key) <= 0)
        self.block.add_component(f"most_{name}", limit)

    def _own(self, name: str, n: int, t: int) -> Quantity:
        """Look up a variable, or give 0 where the rules leave no room for one."""
        family = self.block.component(name)
        return family[n, t] if (n, t) in family else 0  # noqa: SIM401

    def taken(self, i: int, t: int) -> Quantity:
        return self._own("regular", i, t) + self._own("rerouted", i, t)

    def ordered(self, j: int, t: int) -> Quantity:
        return sum(self.taken(i, t) for i in self.sources.items[j])

    def built_in(self, j: int, t: int) -> Quantity:
        return sum(quantity * self.ordered(parent, t) for parent, quantity in self.form.parents[j])

    def feasible_need(self, j: int, t: int) -> Quantity:
        """Give `N`, which is the need less what goes unordered for want of parts."""
        return self.block.need[j, t] - self._own("starved", j, t)

    def gap(self, j: int, t: int) -> Quantity:
        """Give how far an item's position lies under its target. The need is the gap or, if that is negative, 0."""
        if t < 0:
            return 0
        beside_gap = self.table.beside_gap[j, t] if self.network.to_order[j] else 0
        return self.block.need[j, t] - self._own("overshoot", j, t) - beside_gap

    def net_stock(self, j: int, t: int) -> Quantity:
        if t >= 0:
            return self.block.stock[j, t] - self.waiting(j, t)
        opening, safety_stock = self.network.opening, self.network.periods_per_month * self.first.stock[j]
        return float(opening.stock[j]) + opening.steady * safety_stock

    def waiting(self, j: int, t: int) -> Quantity:
        p = self.network.product_of[j]
        return self._own("unmet", j, t) if p >= 0 and self.network.products.waits[p] else 0

    def sold(self, j: int, t: int) -> Quantity:
        if t < 0 or self.network.product_of[j] < 0:
            return 0
        return self.table.demand[j, t] - self.block.unmet[j, t] + self.waiting(j, t)

    def slack(self, j: int, t: int) -> Quantity:
        """The slack is last period's lost sales and overshoot. What is built to order has only the latter."""
        if t == 0:
            return 0
        use, products = self.form.lost_use[j], self.network.products.item
        lost = sum(float(use[p]) * self.block.unmet[products[p], t - 1] for p in np.flatnonzero(use))
        return lost + self._own("overshoot", j, t - 1)

    def whole_slack(self, j: int, t: int) -> Quantity:
        """Give `z`, which includes the need that goes unordered for want of parts."""
        return self.slack(j, t) + self._own("starved", j, t)

    def add_balances(self) -> None:
        network, form, block, table, share = self.network, self.form, self.block, self.table, self.first.share
        sources, due = self.sources, network.due_per_share

        def arrived(i: int, t: int) -> Quantity:
            lags = range(form.lags[0, i], min(form.lags[1, i], t) + 1)
            opening = float(due[i, t]) * share[i] if t < due.shape[1] else 0
            return opening + sum(table.arriving[lag, i, t - lag] * self.taken(i, t - lag) for lag in lags)

        def own_gap(j: int, t: int) -> Quantity:
            inherited = sum(quantity * self.gap(parent, t) for parent, quantity in form.parents[j])
            return self.gap(j, t) - inherited

        @block.Constraint(self.items)
        def stock_balance(_: pyo.Block, j: int, t: int) -> Quantity:
            """Stock grows by what arrives, and falls by what is built in or sold."""
            change = sum(arrived(i, t) for i in sources.items[j]) - self.built_in(j, t) - self.sold(j, t)
            return self.net_stock(j, t) - self.net_stock(j, t - 1) - change - float(form.arriving[j, t]) == 0

        @block.Constraint(self.items)
        def gap_balance(_: pyo.Block, j: int, t: int) -> Quantity:
            """Apart from its parents' gaps, a gap moves with the target and with what left, less what was ordered."""
            by_shares = sum(float(form.drift.per_share[i, t]) * share[i] for i in sources.items[j])
            target = float(form.drift.constant[j, t]) + by_shares
            if t == 0 and not network.opening.steady:
                target += network.periods_per_month * self.first.stock[j]
            left = self.built_in(j, t - 1) + self.sold(j, t - 1) - self.ordered(j, t - 1)
            return own_gap(j, t) - own_gap(j, t - 1) - target - left == 0

        @block.Constraint(form.by_period(range(network.supply.line.max() + 1)))
        def line_capacity(_: pyo.Block, line: int, t: int) -> Quantity:
            """The items on a line use up one capacity."""
            plants = np.flatnonzero(network.supply.line == line).tolist()
            units = sources.quantity[plants].mean()
            used = sum(float(sources.quantity[i] / units) * self.taken(i, t) for i in plants)
            return used - table.line_capacity[line, t] / float(units) <= 0

    def add_needs(self) -> None:
        block, table = self.block, self.table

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
            """What the sources take is concave in `N`, so at any `N` it is no smaller a fraction of it than at `H`."""
            return self.ordered(j, t) - table.taken_per_need[j, t] * self.feasible_need(j, t) >= 0

        @block.Constraint(self.items)
        def usual_need_is_taken(_: pyo.Block, j: int, t: int) -> Quantity:
            """The sources take at least what they would of a need of `a`, less the slack.

            The reason is that `N >= a - z`, and a unit less of need takes at most a unit off what is ordered.
            """
            usual = table.usual_taken[j, t] + sum(
                table.usual_per_backup[i, t] * self.first.backup[i]
                + table.usual_per_share[i, t] * self.first.share[i]
                for i in self.sources.items[j]
                if (i, t) in block.refused
            )
            return self.ordered(j, t) + self.whole_slack(j, t) - usual >= 0

    def add_splits(self) -> None:
        """Split the need of items with several sources. What a source is asked for stands for the product `P N`."""
        supply, block, table, share = self.network.supply, self.block, self.table, self.first.share
        items, item_of, space = self.sources.items, self.sources.item_of, self.form.problem.space
        least, most, narrowing = self.first.min_share, self.first.max_share, self.first.narrowing

        def asked(i: int, t: int) -> Quantity:
            return block.regular[i, t] + block.refused[i, t]

        def asked_above_least(i: int, t: int) -> Quantity:
            return asked(i, t) - least[i] * self.feasible_need(item_of[i], t)

        @block.Constraint([(j, t) for j, t in self.items if len(items[j]) > 1])
        def need_is_split(_: pyo.Block, j: int, t: int) -> Quantity:
            """The shares add up to 1."""
            return sum(asked(i, t) for i in items[j]) - self.feasible_need(j, t) == 0

        @block.Constraint(self.split)
        def asked_at_most(_: pyo.Block, i: int, t: int) -> Quantity:
            """A source is asked for `P N`, and `(P - L) N <= (P - L) H`."""
            return asked_above_least(i, t) - table.most_need[item_of[i], t] * (share[i] - least[i]) <= 0

        @block.Constraint(self.split)
        def asked_at_least(_: pyo.Block, i: int, t: int) -> Quantity:
            """A source is asked for `P N`, and `(P - L) N >= (P - L) (a - z) >= (P - L) a - (U - L) z`."""
            slack = (most[i] - least[i]) * self.whole_slack(item_of[i], t)
            return (
                asked_above_least(i, t) + slack - table.usual_need[item_of[i], t] * (share[i] - least[i]) >= 0
            )

        @block.Constraint([(i, t) for i, t in self.split if narrowing or space.max_share[i] < 1])
        def highest_share(_: pyo.Block, i: int, t: int) -> Quantity:
            """A source is asked for `P N`, and `P <= U`."""
            return asked(i, t) - most[i] * self.feasible_need(item_of[i], t) <= 0

        # Branching keeps one of two shares' lower limits at 1 less the other's upper limit, which says the same.
        floored = (space.min_share > 0) | (narrowing & (np.bincount(item_of)[item_of] > 2))

        @block.Constraint([(i, t) for i, t in self.split if floored[i]])
        def lowest_share(_: pyo.Block, i: int, t: int) -> Quantity:
            """A source is asked for `P N`, and `P` is at least its lower limit."""
            return asked_above_least(i, t) >= 0

        @block.Constraint(self.split)
        def refuses_only_when_full(_: pyo.Block, i: int, t: int) -> Quantity:
            """A source is asked for at most `U H`, and takes no smaller a fraction of anything less."""
            return block.regular[i, t] - table.regular_per_asked[i, t] * asked(i, t) >= 0

        @block.Constraint(self.split)
        def usual_order_is_taken(_: pyo.Block, i: int, t: int) -> Quantity:
            """A source takes at least `P min(N, C / U)`, with `C` its capacity. That is concave in `N`.

            So from `a` to `H` it lies above its chord, of slope `s`. Under `a` it lacks at most `(1 - s) U z` of that.
            """
            chord = table.chord_start[i, t] * share[i] + table.chord_slope[i, t] * asked(i, t)
            lacking = table.chord_per_slack[i, t] * self.whole_slack(item_of[i], t)
            return block.regular[i, t] + lacking - chord >= 0

        @block.Constraint(self.split)
        def capacity(_: pyo.Block, i: int, t: int) -> Quantity:
            """A source takes at most its capacity and at most `H`, and nothing if it is left out."""
            return self.taken(i, t) - table.most_taken[i, t] * self.first.used[i] <= 0

        @block.Constraint(self.split)
        def standing_by(_: pyo.Block, i: int, t: int) -> Quantity:
            """Nothing is re-routed to a source that does not stand by."""
            return block.rerouted[i, t] - table.most_taken[i, t] * self.first.backup[i] <= 0

        @block.Constraint([(i, t) for i, t in self.split if supply.backup_capacity[i] < NO_LIMIT])
        def backup_limit(_: pyo.Block, i: int, t: int) -> Quantity:
            """A source takes at most its backup capacity and its flexibility at short notice."""
            standing = float(supply.backup_capacity[i]) * self.first.backup[i]
            return block.rerouted[i, t] - standing - float(supply.flexibility[i]) * share[i] <= 0

    def add_cost(self) -> Quantity:
        """Orders are charged at a source's best price, and `premium` is what its tier or its offer adds to that."""
        network, form, block, table = self.network, self.form, self.block, self.table
        periods, warm_up, tiered = len(form.counted), form.counted.start, tiered_sources(form.problem)
        cut = form.problem.pricing.unit_cost - form.best_prices
        for (i, _), above in form.offers.above_best.items() if form.offers else ():
            cut[i] = max(cut[i], above)

        def mean(term: Any, i: int) -> Quantity:
            return sum(term(i, t) for t in form.counted) / periods

        def most_taken(i: int, t: int) -> Quantity:
            return table.most_taken[i, t]

        # A tier adds at most `cut` to the price of a unit, with the rush premium on top.
        dearest = cut * (1 + network.supply.rush_premium)
        self._declare("premium", tiered, lambda i: float(dearest[i]) * mean(most_taken, i))

        @block.Constraint(tiered)
        def price_tier(_: pyo.Block, i: int) -> Quantity:
            """The tier's premium is paid at least on the usual order, less its share of the slack."""
            usual = mean(lambda i, t: table.regular_per_share[i, t], i) / float(self.sources.whole_order[i])
            unpaid = float(cut[i]) * self.first.max_share[i] * mean(self.whole_slack, self.sources.item_of[i])
            return block.premium[i] + unpaid - usual * self.first.premium[i] >= 0

        # Where customers wait, a toll is on the period's own demand `d` that is late: `min(B, d)` of a backlog `B`.
        products = network.products
        late = form.by_period(products.item[products.waits & (products.toll > 0)].tolist())
        self._declare("late", late, lambda j, t: table.demand[j, t])

        @block.Constraint([(j, t) for j, t in late if t])
        def new_backlog_is_late(_: pyo.Block, j: int, t: int) -> Quantity:
            """A backlog grows by no more than `d`, and by no more than all of itself."""
            return block.late[j, t] - block.unmet[j, t] + block.unmet[j, t - 1] >= 0

        room, overflow_cost = network.storage
        stored = [
            (j, t) for j, t in self.items if overflow_cost[j] and room[j] < np.inf and t in form.counted
        ]
        self._declare("overflow", stored, lambda j, t: table.most_stock[j, t])

        @block.Constraint(stored)
        def beyond_storage(_: pyo.Block, j: int, t: int) -> Quantity:
            """The overflow is `(stock - room)+`. That is convex and has a cost, so this floor holds it exactly."""
            return block.overflow[j, t] - block.stock[j, t] + float(room[j]) >= 0

        terms = [table.order_cost[key] * self.taken(*key) for key in block.regular]
        terms += [table.rush_cost[key] * block.rerouted[key] for key in block.rerouted]
        terms += [table.lowest_price[i] * block.premium[i] for i in tiered]
        if form.offers:
            terms += form.offers.add_rows(block, self.first, table, self.taken, self._declare)
        on_hand = network.holding_rate * network.value / periods
        terms += [float(on_hand[j]) * block.stock[j, t] for j, t in self.items if t in form.counted]
        terms += [float(overflow_cost[j] / periods) * block.overflow[j, t] for j, t in stored]
        unmet, sold = shortage_cost(network) / periods, network.products.item
        terms += [float(unmet[p]) * block.unmet[j, t] for p, j in enumerate(sold) for t in form.counted]
        toll = products.toll[network.product_of] / periods
        terms += [float(toll[j]) * block.late[j, t] for j, t in block.late if t in form.counted]
        # What is on order at the start is held in each counted period before it arrives.
        held = np.clip(np.arange(network.due_per_share.shape[1]) - warm_up, 0, periods) / periods
        opening = form.holding_on_order[self.sources.item_of] * (network.due_per_share @ held)
        terms += [float(opening[i]) * self.first.share[i] for i in np.flatnonzero(opening)]
        # So are the open orders that are given. What is left at the end, of those too, is charged its closing.
        given = form.holding_on_order @ form.still_due[:, warm_up:].mean(axis=1)
        for j in np.flatnonzero(form.closing).tolist():
            left = self.net_stock(j, form.periods[-1]) + float(form.still_due[j, -1])
            terms.append(float(form.closing[j]) * left)
        constant = form.problem.rules.unavoidable_cost() + float(given) - form.problem.pricing.refund
        block.cost = pyo.Expression(expr=constant + pyo.quicksum(terms))
        return block.cost
