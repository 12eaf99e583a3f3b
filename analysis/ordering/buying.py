"""This period's orders: the first period of the simulation with no surprises, rounded to lots and packs."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from sourceplan.analysis.ordering.lots import Lane, lanes_of
from sourceplan.analysis.ordering.outlook import Outlook
from sourceplan.analysis.ordering.records import Kind, Order
from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.limits import UNLIMITED
from sourceplan.data.names import Key
from sourceplan.data.phrases import some
from sourceplan.data.types.dates import capacity_left, terms_on_first_day
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.position import orders_due, stock_on_hand
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.levers import lever_entries

NOTABLE = 0.25
"""The fraction of a month's use that is worth a word if built ahead, and of the remaining use if left over."""
_LIMITS = {
    "capacity": ("past a month's capacity", "Ask whether it can be made in time."),
    "use": ("far past the item's remaining use", "Ask for a smaller last lot, or go without."),
    "parts": ("past the parts at hand", "Build less, or wait for them."),
}


class Buying:
    """The orders under an outlook's plan. `surpluses` are the last run's, by source and kind of order."""

    def __init__(self, outlook: Outlook, plan: Plan, surpluses: Mapping[tuple[Key, str], float]) -> None:
        problem, case, sources = outlook.problem, outlook.problem.case, outlook.problem.sources
        self.outlook, self.problem, self.rows = outlook, problem, [case.rows[n] for n in sources.case_row]
        self.planned = [plan.allocations[n] for n in sources.case_row]
        self.position = stock_on_hand(case)
        for due in orders_due(case):
            self.position[due.item] += due.quantity
        self.lanes = [
            (i, lane, sum(surpluses.get((row.key, kind), 0.0) for kind in lane.kinds))
            for i, row in enumerate(self.rows)
            for lane in lanes_of(row)
        ]
        """Each lane's source, its terms, and its surplus so far."""
        left = capacity_left(case, problem.calendar)[:, 0]
        stated = np.array([row.capacity_mean for row in case.rows], float)
        capacity = np.where(np.isnan(stated), UNLIMITED * (left > 0), stated * left)
        self.monthly_capacity = capacity[sources.case_row]
        names = tuple((row.component, row.supplier) for row in case.rows)
        scenario = Scenarios(names, outlook.in_units(capacity)[:, None, None])
        self.now = Outlook(problem, self._without_surplus(outlook.x.copy()), scenario)

    def _without_surplus(self, x: Array) -> Array:
        """Leave the surplus out of the position, by raising the targets as much.

        The goods are real, so production may still use them. A trigger passes over the surplus of the lanes
        that take fast orders, as that is taken off those orders afterwards.
        """
        space, sources = self.problem.space, self.problem.sources
        levers = lever_entries(space)
        for i, lane, surplus in self.lanes:
            j = sources.item_of[i]
            x[space.stocks][j] += surplus
            self.position[j] -= surplus
            if "expedited" in lane.kinds and self.planned[i].expedite_below is not None:
                x[levers[Lever.EXPEDITE][sources.items[j]]] += surplus
        return x

    def _need(self, i: int, kind: Kind) -> float:
        need = float(self.now.in_units(getattr(self.now.outcome, kind)[i, 0, 0]))
        return need if need > self.now.slight[self.problem.sources.item_of[i]] else 0.0

    @cached_property
    def lines(self) -> list[tuple[int, Order]]:
        """Each order with its source, by supplier and then by plant."""
        lines = [(i, order) for i, lane, surplus in self.lanes for order in self._orders(i, lane, surplus)]
        return sorted(lines, key=lambda line: (line[1].made, self.rows[line[0]].key[::-1]))

    def _orders(self, i: int, lane: Lane, surplus: float) -> Iterator[Order]:
        row, j = self.rows[i], self.problem.sources.item_of[i]
        needs = {kind: need for kind in lane.kinds if (need := self._need(i, kind))}
        if not (needs or surplus):
            return
        needs = needs or {lane.kinds[0]: 0.0}
        lacking = sum(needs.values()) - surplus
        quantities = lane.quantities(needs, lacking if lacking > self.now.slight[j] else 0.0)
        surplus = sum(quantities.values()) - lacking
        for kind, quantity in quantities.items():
            is_fast = kind == "expedited" and row.expedite_days is not None
            yield Order(
                component=row.component,
                supplier=row.supplier,
                kind=kind,
                mode=row.expedite_mode if is_fast else row.mode,
                quantity=quantity,
                need=needs[kind],
                surplus=surplus if surplus > self.now.slight[j] else 0.0,
                arrives=self.now.after(row.fast_days if is_fast else row.lead_time_days),
                value=quantity * self._prices[kind][i],
                why=self._why(i, kind) if quantity else "covered by surplus",
                made=bool(self.now.items[j].parts),
            )
            surplus = 0.0

    @cached_property
    def _prices(self) -> dict[Kind, Array]:
        problem = self.problem
        goods, freight, premium = terms_on_first_day(problem.case)[:, problem.sources.case_row]
        usual_freight, rush = np.array([(row.freight_per_unit, row.rush_premium) for row in self.rows]).T
        price = (problem.pricing.prices(problem.space, self.outlook.x) - usual_freight) * goods + freight
        return {"regular": price, "rerouted": price * (1 + rush), "expedited": price * (1 + premium)}

    def _why(self, i: int, kind: Kind) -> str:
        now, sources, share = self.now, self.problem.sources, self.outlook.x[self.problem.space.shares]
        j = sources.item_of[i]
        item, wanted = now.items[j], now.in_units(now.outcome.wanted[j, 0, 0])
        refused = {k: share[k] * wanted - self._need(k, "regular") for k in sources.items[j]}
        if kind == "expedited":
            return "stock runs low"
        if kind == "rerouted":
            return f"covers {self.rows[max(refused, key=refused.__getitem__)].supplier}"
        if refused[i] > now.slight[j]:
            if out := [part for part, _ in item.parts if now.outcome.stock[part, 0, 0] <= now.slight[part]]:
                return f"short of {now.items[out[0]].name}"
            cap = (self.planned[i].max_order or np.inf) / self.problem.calendar.periods_per_month
            return "at the plan's cap" if self._need(i, kind) > cap - now.slight[j] else "at its capacity"
        landing = int(self.problem.calendar.in_periods(self.rows[i].lead_time_days))
        if self.outlook.ahead[j].take(landing, mode="clip") > NOTABLE * item.mean_use:
            return "builds stock ahead"
        if item.to_order:
            return "for the forecast"
        if share[i] < 0.995:
            return f"its {share[i]:.0%} share"
        fast = sum(self._need(k, "expedited") for k in sources.items[j])
        return f"refills to {self.position[j] + fast + wanted:,.0f}"

    def warnings(self) -> Iterator[Caution]:
        """Say where rounding has made an order that a buyer should look at."""
        outlook, sources = self.outlook, self.problem.sources
        quantity, surplus = np.zeros((2, len(sources)))
        for i, order in self.lines:
            quantity[i] += order.quantity
            surplus[i] += order.surplus
        unneeded = np.where(outlook.last_use < np.inf, NOTABLE * outlook.use.mean(axis=2).sum(axis=1), np.inf)
        # Rounding to a whole piece is passed over.
        added = sources.item_totals(quantity) - np.ceil(self.now.ordered[:, 0, 0])
        is_out = outlook.parts_in(added) > self.now.outcome.stock[:, 0, 0] + outlook.slight
        overbuilt = (added > 0) & [any(is_out[part] for part, _ in item.parts) for item in outlook.items]
        found = {
            "capacity": quantity > np.ceil(self.monthly_capacity),
            "use": surplus > np.maximum(unneeded, 1)[sources.item_of],
            "parts": overbuilt[sources.item_of],
        }
        for limit, (words, remedy) in _LIMITS.items():
            if names := [" / ".join(sources.names[i]) for i in np.flatnonzero(found[limit] & (quantity > 0))]:
                text = f"Rounding takes an order {words}: {some(names)}."
                yield Caution(f"lot-past-{limit}", Weight.DECISION, text, remedy)
