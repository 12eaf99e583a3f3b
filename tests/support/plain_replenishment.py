"""The rules of docs/explanation/replenishment.md, one scenario at a time, written to be read.

It shares no code with the product, and works the chain out from the case's tables for itself.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache, lru_cache

from support.plain_dates import PlainTime


@dataclass
class Books:
    """Sums over the counted months, and every period's flows by item name or by position in `case.rows`."""

    production: float = 0
    holding: float = 0
    product_penalty: float = 0
    closing: float = 0
    deployed: float = 0
    months: list = field(default_factory=list)
    years: dict = field(default_factory=dict)
    """The volume, the shortfall and the units that earn the rebate, by position in `case.rows` and year."""

    @property
    def total(self):
        return self.production + self.holding + self.product_penalty + self.closing


@dataclass(frozen=True)
class PlainOpening:
    """What is there before month 1, by item name. An item's open orders are listed by month of arrival."""

    stock: dict = field(default_factory=dict)
    due: dict = field(default_factory=dict)
    steady: bool = True
    """Whether full safety stocks and the forecast on order come on top of these."""


STEADY = PlainOpening()


def w(x):
    return min(max(x, 0), 1)


@lru_cache(maxsize=8)
class PlainChain:
    """Items are known by name, and period 1 is the first of the warm-up. Amounts are a period's."""

    REMEMBERED = ("ahead", "cheapest", "holding_rate", "last_use", "mean_use", "to_order", "use", "value")
    """Every period of every scenario asks these again."""

    def __init__(self, case, plan=None):
        self.plan = plan
        self.case, self.rows = case, case.rows
        self.products = {product.product: product for product in case.products}
        self.sources = defaultdict(list)
        for i, row in enumerate(self.rows):
            self.sources[row.component].append(i)
        self.parts = {item: self._parts(item) for item in self.sources}
        self.parents = {j: {k: q[j] for k, q in self.parts.items() if j in q} for j in self.parts}
        self.cycle = max((entry.month for entry in case.forecast), default=1)
        self.time = PlainTime(case)
        for name in self.REMEMBERED:
            setattr(self, name, cache(getattr(self, name)))
        self.in_order = sorted(self.parts, key=lambda j: (-self.depth(j), self.turn(j), j.lower()))

    def _parts(self, item):
        parts = defaultdict(float)
        for line in (line for line in self.case.bom if line.parent == item):
            inside = {line.component: 1} if line.component in self.sources else self._parts(line.component)
            for part, quantity in inside.items():
                parts[part] += line.quantity * quantity
        return dict(parts)

    def lead(self, i):
        return self.rows[i].lead_time_days / self.time.days

    def open_sources(self, j):
        """Leave out the rows that can take no order, if any other can."""

        def is_open(row):
            stands_by = row.backup_capacity or (row.backup_capacity, row.flexibility) == (None, None)
            return row.capacity_mean != 0 and (row.max_share or stands_by)

        return [i for i in self.sources[j] if is_open(self.rows[i])] or self.sources[j]

    def cheapest(self, j):
        return min(
            (self.rows[i] for i in self.open_sources(j)), key=lambda row: (row.landed_cost, row.supplier)
        )

    def value(self, j):
        return self.cheapest(j).landed_cost + sum(q * self.value(m) for m, q in self.parts[j].items())

    def holding_rate(self, j):
        """An implied plant states none, and takes that of its parts."""
        if self.sources[j][0] < len(self.case.suppliers):
            return self.cheapest(j).holding_rate
        return sum(q * self.value(m) * self.holding_rate(m) for m, q in self.parts[j].items()) / self.value(j)

    def depth(self, j):
        return max((1 + self.depth(k) for k in self.parents[j]), default=0)

    def penalty(self, j):
        product = self.products[j]
        return product.penalty if product.lost_margin is None else product.lost_margin + self.value(j)

    def margin(self, j):
        return self.products[j].backorder_cost or self.penalty(j) - self.value(j)

    def turn(self, j):
        if j not in self.products:
            return min(map(self.turn, self.parents[j]))
        return self.products[j].priority or math.inf, -round(self.margin(j), 8)

    def of_item(self, j, column, blank):
        """Give the value that any of an item's rows states."""
        stated = (getattr(self.rows[i], column) for i in self.sources[j])
        return next((value for value in stated if value is not None), blank)

    def to_order(self, j):
        return j in self.products and bool(self.parts[j]) and not any(map(self.lead, self.open_sources(j)))

    def fast_lead(self, i):
        days = self.rows[i].expedite_days
        return self.lead(i) if days is None else days / self.time.days

    def within(self, n, length):
        """Find the entry of a table that stands for month or week `n`."""
        return min(max(n, 0), length - 1) if self.time.from_today else n % length

    def ahead(self, j, t):
        rows = [self.plan.allocations[i].ahead for i in self.sources[j]] if self.plan else []
        ended, since = divmod(self.time.end(t), 1)
        before, after = (
            sum(each[self.within(n, len(each))] for each in rows if each) for n in (ended - 1, ended)
        )
        return before + float(since) * (after - before)

    def wanted(self, j, t):
        return self.use(j, t) + self.ahead(j, t) - self.ahead(j, t - 1)

    def forecast(self, j, month):
        stated = {entry.month - 1: entry.demand for entry in self.case.forecast if entry.product == j}
        return stated[self.within(month, self.cycle)] if stated else self.products[j].demand

    def weekly_forecast(self, j, t):
        """Add up the weeks that lie in a period, each for the part of it that does."""
        stated = {entry.week - 1: entry.demand for entry in self.case.forecast if entry.product == j}
        if self.time.from_today and self.case.start:
            weeks = ((day - self.case.start).days // 7 for day in self.time.dates(t))
            return sum(stated[self.within(n, len(stated))] / 7 for n in weeks)
        first, last = (self.time.end(each) * 52 / 12 for each in (t - 1, t))
        weeks = range(math.floor(first), math.ceil(last))
        return sum(
            stated[self.within(n, len(stated))] * float(min(last, n + 1) - max(first, n)) for n in weeks
        )

    def use(self, j, t):
        if any(entry.week and entry.product == j for entry in self.case.forecast):
            return self.weekly_forecast(j, t)
        if j in self.products:
            return sum(part * self.forecast(j, month) for month, part in self.time.parts(t))
        ahead = {k: math.floor(max(map(self.lead, self.open_sources(k))) + 0.5) for k in self.parents[j]}
        return sum(q * self.wanted(k, t + ahead[k]) for k, q in self.parents[j].items())

    def mean_use(self, j):
        """Give a month's use, which depends on the period only for a product with a forecast by week."""
        if self.time.from_today and self.case.start:
            return PlainChain(
                self.case.replace(start=None, today=None, calendar=(), open_orders=())
            ).mean_use(j)
        if self.case.period == "week" and any(each.week and each.product == j for each in self.case.forecast):
            weeks = [self.use(j, self.time.warm_up + 1 + t) for t in range(self.time.counted)]
            return sum(weeks) / len(weeks) / self.time.months
        if self.case.period != "month":
            return PlainChain(self.case.replace(period="month")).mean_use(j)
        counted = [self.use(j, self.time.warm_up + 1 + t) for t in range(self.case.months)]
        if any(counted) or not self.time.from_today:
            return sum(counted) / len(counted)
        whole = [self.use(j, 1 + t) for t in range(self.cycle)]
        return sum(whole) / len(whole) or self.use_in_products(j)

    def use_in_products(self, j):
        """Give the mean use of an item that was all needed before the start."""
        parents = self.parents[j].items()
        return sum(q * self.use_in_products(k) for k, q in parents) if parents else self.mean_use(j)

    def last_use(self, j):
        """Give the last period that uses an item, from today. No forecast here runs for 200 periods."""
        if not self.time.from_today or self.use(j, 200):
            return math.inf
        return max((t for t in range(1, 200) if self.use(j, t)), default=0)

    def is_awaited(self, j):
        if j in self.products:
            return self.products[j].backorder_cost is not None
        return any(map(self.is_awaited, self.parents[j]))

    def value_in(self, j, t):
        """Give an item's value at a period's lowest prices, among the sources that stay open."""
        able = self.open_sources(j)
        terms = {
            i: self.time.terms(i, t) for i in [i for i in able if not self.time.is_closed_for_good(i)] or able
        }
        price = min(self.rows[i].unit_cost * each.goods + each.freight for i, each in terms.items())
        return price + sum(q * self.value_in(m, t) for m, q in self.parts[j].items())

    def opening(self):
        """Read the stock and open orders, which must be tidy."""
        stock, due = defaultdict(float), defaultdict(lambda: [0.0] * 60)
        for row in self.case.stock:
            stock[row.item] += row.on_hand
        for order in self.case.open_orders:
            is_period = isinstance(order.due, int)
            lead = (
                order.due - 1
                if is_period
                else max((order.due - self.time.first_day(1)).days, 0) / self.time.days
            )
            due[order.item][int(lead)] += order.quantity * (1 - lead % 1)
            due[order.item][int(lead) + 1] += order.quantity * (lead % 1)
        return PlainOpening(stock, due, steady=False)


def run_rules(case, plan, scenarios, s, opening=STEADY):
    """Scenario `s`. The plan's allocations and the scenarios' rows follow `case.rows`."""
    chain, bare, books = PlainChain(case, plan), PlainChain(case), Books()
    mean_use, last_use = bare.mean_use, bare.last_use
    opening = chain.opening() if chain.time.from_today else opening
    rows, f, items, planned = chain.rows, chain.use, chain.in_order, plan.allocations
    time, of_month = chain.time, float(chain.time.months)
    share = [allocation.share for allocation in plan.allocations]
    safety = {j: sum(plan.allocations[i].base_stock for i in chain.sources[j]) for j in items}
    stock = {j: opening.stock.get(j, 0) for j in items}
    due = {j: defaultdict(float, enumerate(opening.due.get(j, ()), 1)) for j in items}
    if opening.steady:
        stock = {j: stock[j] + safety[j] + chain.ahead(j, 0) for j in items}
        for i, row in enumerate(rows):
            for t in range(1, math.ceil(chain.lead(i)) + 1):
                due[row.component][t] += (
                    share[i] * max(chain.wanted(row.component, t), 0) * w(chain.lead(i) - t + 1)
                )

    def most_rerouted(i):
        row = rows[i]
        if not plan.allocations[i].backup:
            return 0
        if row.backup_capacity is None and row.flexibility is None:
            return math.inf
        return of_month * (
            (row.backup_capacity or 0) + (row.flexibility or 0) * share[i] * mean_use(row.component)
        )

    def lead(i, t):
        return chain.lead(i) if scenarios.lead_time is None else scenarios.lead_time[i, t - 1, s] / time.days

    signed = {
        i: offer
        for i, row in enumerate(rows)
        for offer in case.commitments
        if (offer.component, offer.supplier, offer.offer) == (row.component, row.supplier, planned[i].offer)
    }

    def goods(i, t):
        drawn = 1 if scenarios.price is None else scenarios.price[i, t - 1, s]
        return (
            rows[i].unit_cost
            * drawn
            * time.terms(i, t).goods
            * (signed[i].price_factor if i in signed else 1)
        )

    def price(i, t):
        return goods(i, t) + time.terms(i, t).freight

    def is_too_late(j, t, lead):
        return t + int(lead) > last_use(j) and not chain.is_awaited(j)

    def order(j, t, amount, lead):
        due[j][t + int(lead)] += amount * (1 - lead % 1)
        due[j][t + int(lead) + 1] += amount * (lead % 1)

    for t in range(1, time.warm_up + time.counted + 1):
        demand = {j: f(j, t) for j in chain.products}
        if scenarios.demand is not None:
            demand = dict(zip(scenarios.products, scenarios.demand[:, t - 1, s].tolist(), strict=True))
        gap, month, line_use = {}, defaultdict(dict), defaultdict(float)
        for j in reversed(items):
            own = safety[j] + chain.ahead(j, t) + (f(j, t) if j in chain.products else 0)
            for i in chain.sources[j]:
                ahead = range(1, math.ceil(chain.lead(i)) + 1)
                own += share[i] * sum(w(chain.lead(i) - n + 1) * chain.wanted(j, t + n) for n in ahead)
            gap[j] = (
                own - stock[j] - sum(due[j].values()) + sum(q * gap[k] for k, q in chain.parents[j].items())
            )

        production = holding = penalty = 0
        for j in items:
            sources = chain.sources[j]
            able = {i: max(scenarios.capacity[i, t - 1, s] - line_use[rows[i].line or i], 0) for i in sources}
            fast = month["expedited"]
            for i in sorted(sources, key=lambda i: (chain.fast_lead(i), rows[i].supplier)):
                fast[i] = 0
                if planned[i].expedite_below is None or is_too_late(j, t, chain.fast_lead(i)):
                    continue
                pull = (
                    f(j, t) if j in chain.products else sum(q * gap[k] for k, q in chain.parents[j].items())
                )
                heading = stock[j] + due[j][t] - pull
                for n in range(1, math.ceil(chain.fast_lead(i)) + 1):
                    heading += w(chain.fast_lead(i) - n + 1) * (due[j][t + n] - f(j, t + n))
                fast[i] = min(max(planned[i].expedite_below - heading, 0), able[i], most_rerouted(i))
                able[i] -= fast[i]
                order(j, t, fast[i], lead(i, t) if rows[i].expedite_days is None else chain.fast_lead(i))
                premium = time.terms(i, t).premium
                production += (price(i, t) * (1 + premium) - chain.cheapest(j).landed_cost) * fast[i]
            to_order = safety[j] + chain.ahead(j, t) + demand.get(j, 0) - stock[j]
            wanted = max(to_order if chain.to_order(j) else gap[j] - sum(fast[i] for i in sources), 0)
            need = min([wanted, *(max(stock[m], 0) / q for m, q in chain.parts[j].items())])
            caps = {i: math.inf if planned[i].max_order is None else planned[i].max_order for i in sources}
            asked = {i: min(share[i] * need, of_month * caps[i]) for i in sources}
            able = {i: 0 if is_too_late(j, t, chain.lead(i)) else able[i] for i in sources}
            regular = {i: min(able[i], asked[i]) for i in sources}
            rest = max(sum(asked.values()) - sum(regular.values()), 0)
            for i in sorted(
                sources, key=lambda i: (rows[i].landed_cost * (1 + rows[i].rush_premium), rows[i].supplier)
            ):
                offered = max(rest - (planned[i].backup_after or 0), 0)
                extra = min(offered, able[i] - regular[i], most_rerouted(i) - fast[i])
                rest, taken = rest - extra, regular[i] + extra
                line_use[rows[i].line or i] += taken
                for m, q in chain.parts[j].items():
                    stock[m] -= q * taken
                order(j, t, taken, lead(i, t))
                production += (price(i, t) - chain.cheapest(j).landed_cost) * taken
                production += rows[i].rush_premium * price(i, t) * extra
                month["regular"][i], month["rerouted"][i] = regular[i], extra
                month["refused"][i] = asked[i] - regular[i]
            stock[j] += due[j].pop(t, 0)
            month["need"][j], month["starved"][j], month["overshoot"][j] = (
                wanted,
                wanted - need,
                max(-(to_order if chain.to_order(j) else gap[j]), 0),
            )

        deployed = 0
        for j, product in chain.products.items():
            unmet = month["unmet"][j] = max(demand[j] - stock[j], 0)
            lost = unmet if product.backorder_cost is None else 0
            stock[j] -= demand[j] - lost
            deployed += max(demand[j] - unmet, 0)
            production += chain.value(j) * (f(j, t) - lost)
            penalty += unmet * (of_month * (product.backorder_cost or 0) or chain.penalty(j))
        for j in items:
            month["stock"][j], inside = max(stock[j], 0), chain.value(j) - chain.cheapest(j).landed_cost
            month["stock_value"][j] = chain.value(j) * month["stock"][j] + inside * sum(due[j].values())
            for i in chain.sources[j]:
                row, lot = rows[i], rows[i].lot_size
                if row.pack_size:
                    lot = max(math.ceil(lot / row.pack_size), 1) * row.pack_size
                cycle_stock = max(lot - share[i] * mean_use(j) * of_month, 0) / 2 if share[i] else 0
                by_air = row.owned_days if row.expedite_owned_days is None else row.expedite_owned_days
                at_sea = min(row.owned_days, row.lead_time_days) * (
                    month["regular"][i] + month["rerouted"][i]
                )
                at_sea += min(by_air, row.fast_days) * month["expedited"][i]
                month["stock_value"][j] += chain.value(j) * cycle_stock
                month["stock_value"][j] += (
                    chain.cheapest(j).landed_cost * at_sea / (7 if case.period == "week" else 30)
                )
            holding += chain.holding_rate(j) / 12 * of_month * month["stock_value"][j]
            month["overflow"][j] = max(stock[j] - chain.of_item(j, "storage", math.inf), 0)
            holding += chain.of_item(j, "overflow_cost", 0) * of_month * month["overflow"][j]
        books.months.append(month)
        if t > time.warm_up:
            stretch = case.months / (time.counted * of_month)  # Whole weeks may not make whole months.
            books.production += stretch * production
            books.holding += stretch * holding
            books.product_penalty += stretch * penalty
            books.deployed += stretch * deployed
    length, end = 52 if case.period == "week" else 12, time.warm_up + time.counted + 1
    for i, offer in signed.items():
        for y, first in enumerate(range(time.warm_up + 1, end, length)):
            year = range(first, min(first + length, end))
            whole = [bare.use(offer.component, t) for t in range(first, first + length)]
            part = sum(whole[: len(year)]) / sum(whole) if sum(whole) else len(year) / length
            volume = sum(
                books.months[t - 1][kind][i] for t in year for kind in ("regular", "rerouted", "expedited")
            )
            short = max(part * offer.volume - volume, 0)
            start = part * (offer.volume if offer.rebate_from is None else offer.rebate_from)
            earning = (volume if offer.rebate_on == "all" else volume - start) * (
                volume >= start * (1 - 1e-9)
            )
            rebate = offer.rebate * sum(goods(i, t) for t in year) / len(year)
            books.production += stretch * (offer.shortfall_fee * short - rebate * earning)
            books.years[i, y] = volume, short, earning
    for j in items if time.from_today else ():
        worth = chain.value_in(j, t) if last_use(j) > t else 0
        books.closing += stretch * (chain.value(j) - worth) * (stock[j] + sum(due[j].values()))
    return books
