"""How far apart the two sides of each rule can lie in one scenario, under any allowed plan.

These are the big-Ms of the integer form. A span that does not cross zero decides its rule in advance.
Amounts are bounded per unit of share where they can be, since an item's shares add up to only 1.
The reasons use the symbols of docs/explanation/model.md, with V for the sum of the plants' plans Y.
"""

from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.space import Space
from sourceplan.model.thesis.problem import ThesisProblem


class Cell(NamedTuple):
    """One use of a rule. `row` is a row of the network or, for a rule of whole components, an item."""

    rule: str
    row: int
    month: int


class Span(NamedTuple):
    low: float
    high: float


Spans = dict[Cell, Span]
"""The range of `a - b` in each `min(a, b)`, of `x` in each `max(x, 0)`, and of what multiplies a share."""


def spans_of(problem: ThesisProblem, capacity: Array) -> Spans:
    """Work out the spans from one scenario's capacities, given as `[row, month]`.

    The arrays have an entry for every row, but a rule of suppliers or of plants reads only theirs.
    """
    network, sources, space = problem.network, problem.sources, problem.space
    demand, least, most, most_stock = network.demand, space.min_share, space.max_share, space.max_stock
    suppliers, plants, items = network.suppliers, network.plants, range(len(network.components))
    item_of = sources.item_of
    spans: Spans = {}

    def note(rule: str, rows: range, low: Array | float, high: Array | float) -> None:
        for i in rows:
            ends = (float(end[i] if isinstance(end, np.ndarray) else end) for end in (low, high))
            spans[Cell(rule, i, t)] = Span(*ends)

    # A row wants to make Q + S - I', which is Q at first. A plant's S - I' is at most P times `fallen`.
    wanted_low, wanted_high, fallen = demand * least, demand * most, np.zeros(len(sources))
    stock_high, target_high = most_stock, demand * most + most_stock
    last_of_item = np.isin(np.arange(len(sources)), sources.item_start - 1)
    for t in range(capacity.shape[1]):
        able = capacity[:, t]
        # A supplier has available, and a plant plans, at least min(CAP, Q), and so at least P times `rate`.
        rate = np.minimum(np.divide(able, most, out=np.full(len(able), np.inf), where=most > 0), demand)
        assured = _least_mix(space, rate)

        # A plant's stock lies between 0 and S, so it wants Q and at most its fall in stock.
        wanted_low[plants] = demand * least[plants]
        wanted_high[plants] = (demand * most + np.minimum(most * fallen, most_stock))[plants]
        # Both rules take the lesser of the capacity, which is known, and what is wanted.
        note("eq_4_14_plan", plants, able - wanted_high, able - wanted_low)
        note("eq_4_10_output", suppliers, able - wanted_high, able - wanted_low)
        made_low, made_high = np.minimum(able, wanted_low), np.minimum(able, wanted_high)
        # V is at least the plants' worst mix of rates. It is at most their most output, and D plus refills.
        planned_low = assured[-1]
        refill = min(_most_mix(space, fallen)[-1], most_stock[plants].sum())
        planned_high = max(min(made_high[plants].sum(), demand + refill), planned_low)
        note("eq_4_12_call", suppliers, planned_low, planned_high)

        # A supplier has at most Q + S, and at most its capacity plus last month's stock.
        available_high = np.minimum(target_high, able + stock_high)
        # After the call P V it keeps at most S + P (D - V), and is short by at most P (V - rate).
        surplus_high = most * (demand - planned_low)
        left_high = np.minimum(available_high - least * planned_low, most_stock + surplus_high)
        short_rate = np.maximum(planned_high - rate, 0)
        note("eq_4_12_stock", suppliers, -most * short_rate, left_high)
        left_high = np.maximum(left_high, 0)

        # A component has at least its worst mix of rates, and at most its suppliers' most, or D + sum S.
        parts_high = np.minimum(sources.item_totals(available_high), demand + sources.item_totals(most_stock))
        # Kits are a running minimum over components, so each step compares those before it with the next.
        kits_low, kits_high = np.minimum.accumulate(assured[:-1]), np.minimum.accumulate(parts_high[:-1])
        apart = np.roll(kits_low, 1) - parts_high[:-1], np.roll(kits_high, 1) - assured[:-1]
        note("eq_4_17_kits", items[1:], *apart)
        note("eq_4_17_parts", plants, kits_low[-1], kits_high[-1])

        # This compares Y with P times the kits. Y is at most P (D + fallen), so the two differ by at most
        # P (D + fallen - kits_low). The highest share makes the most of that, as `kits_low` is at most D.
        unbuilt_high = np.minimum(made_high - least * kits_low[-1], most * (demand + fallen - kits_low[-1]))
        note("eq_4_16_build", plants, made_low - most * kits_high[-1], unbuilt_high)
        # A plant builds at least P min(rate, kits), so it misses Q by at most P times `lost_rate`.
        # Its stock falls by no more than that, and never passes S.
        lost_rate = demand - np.minimum(rate, kits_low[-1])
        note("eq_4_18_stock", plants, -most * lost_rate, most_stock)
        fallen = fallen + lost_rate

        # The need is the component's shortages less what was planned and not built, which is at most V.
        # A sole supplier needs no cover: the plants leave unbuilt at least what it is short of.
        need_high = _most_mix(space, short_rate) * (np.diff(sources.item_start) > 1) * network.balanced
        note("cover_need", items, -min(np.maximum(unbuilt_high[plants], 0).sum(), planned_high), need_high)
        # The need is at most `need_high`, and the stock at most `left_high`. A component's parts are at
        # least what was built, so its stocks meet the need, and the last supplier's meets what remains.
        note("cover_drawn", suppliers, -left_high, np.where(last_of_item, 0, need_high[item_of]))
        # A supplier with stock left has no shortage itself, so it covers at most its siblings'.
        siblings_short = sources.item_totals(most * short_rate)[item_of] - most * short_rate
        cover_high = np.minimum(np.minimum(need_high[item_of], siblings_short), left_high)

        # Next month a supplier wants at most what it left unmade, plus its call and cover, or Q + S.
        # It wants at least the lesser of its call and Q, and `planned_low` is at most D.
        backlog = np.maximum(wanted_high - able, 0)
        wanted_high = np.minimum(backlog + most * planned_high + cover_high, target_high)
        wanted_low, stock_high = least * planned_low, left_high

    # S - I at the end is what a row would want next month, less Q. It is at most S.
    # A supplier's stock passes S by at most P (D - V), and a plant's never does.
    note("closing", suppliers, -surplus_high, np.minimum(wanted_high - demand * least, most_stock))
    note("closing", plants, 0, np.minimum(most * fallen, most_stock))
    return spans


def _least_mix(space: Space, values: Array) -> Array:
    """Find each item's least share-weighted sum of `values`, by giving the lowest values the most share.

    It treats all items at once, and so rounds differently from the replenishment rules' `least_mix`.
    """
    sources, least = space.sources, space.min_share
    order = np.lexsort((values, sources.item_of))
    room = (space.max_share - least)[order]
    before = np.cumsum(room) - room
    before -= before[sources.cheapest][sources.item_of]
    spare = (1 - sources.item_totals(least))[sources.item_of]
    return sources.item_totals((least[order] + np.clip(spare - before, 0, room)) * values[order])


def _most_mix(space: Space, values: Array) -> Array:
    return -_least_mix(space, -values)
