"""Stock on hand, set against the room that there is for it."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.cautions import STORAGE_AS_MAX_STOCK, Caution, Weight
from sourceplan.data.phrases import nonzero
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import stock_limit
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.rules import supports
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.outcome import NO_SHORTAGE, Record
from sourceplan.model.problem import Problem
from sourceplan.results.rows import StorageRow
from sourceplan.runtime.progress import silent
from sourceplan.solve.scoring.batches import Batch, FreshScenarios, each_batch
from sourceplan.solve.scoring.usage import usage_scenarios

RARE = 0.01
"""Stock that passes its room in no more than this fraction of the periods gets a lighter warning."""


def storage_rows(problem: Problem, x: Array, scenarios: FreshScenarios | Scenarios) -> list[StorageRow]:
    """Measure how often, and how far, the plan's stock passes each item's room."""
    if not _rooms(problem.case):
        return []

    def work(batch: Batch) -> tuple[Array, Array]:
        sample = problem.rules.sample(batch.scenarios)
        stock = problem.rules.simulate(sample, x, Record.FLOWS | Record.PERIODS).stock
        return stock, sample.weights * len(sample)

    batches = each_batch(work, problem, usage_scenarios(problem, scenarios), "", silent)
    return list(rows_of_stock(problem, batches))


def rows_of_stock(problem: Problem, batches: Iterable[tuple[Array, Array]]) -> Iterator[StorageRow]:
    """Set stock against its room. A batch has an `Outcome.stock` and the weights of its scenarios."""
    rooms = _rooms(problem.case)
    items = chain_of(problem.case).items if rooms else ()
    found: dict[int, list[Array]] = {j: [] for j in rooms}
    for stock, weights in batches:
        for j, room in rooms.items():
            held = stock[j] * problem.sources.item_quantity[j]
            beyond = np.where(held > room + NO_SHORTAGE * items[j].mean_use, held - room, 0.0)
            found[j].append(
                np.array([weights, (beyond > 0).mean(axis=0), beyond.mean(axis=0), held.max(axis=0)])
            )
    for j, room in rooms.items():
        weights, chances, means, peaks = np.hstack(found[j])
        mean, price = np.average(means, weights=weights), items[j].overflow_cost
        yield StorageRow(
            item=items[j].name,
            room=room,
            column="storage" if items[j].storage == room else "max_stock",
            overflow_chance=np.average(chances, weights=weights),
            mean_overflow=mean,
            most_stock=peaks.max(),
            cost=None if price is None or items[j].storage != room else price * mean,
        )


def _rooms(case: Case) -> dict[int, float]:
    """Give the room of each item that has one. A `max_stock` counts if it was read from a heading about storage."""
    rows, rooms = case.rows, {}
    stands_in = any(warning.code == STORAGE_AS_MAX_STOCK for warning in case.warnings)
    for j, item in enumerate(() if supports(case).stock_by_source else chain_of(case).items):
        if item.storage < math.inf:
            rooms[j] = item.storage
        elif stands_in and (most := stock_limit([rows[n] for n in item.open_rows])) < math.inf:
            rooms[j] = most
    return rooms


def about_storage(rows: Iterable[StorageRow], period: str) -> Iterator[Caution]:
    """Warn of each item whose stock passes its room. Where that is paid for, the warning is only a note."""
    for row in (row for row in rows if row.overflow_chance):
        finding = (
            f"{row.item}: stock on hand reaches {_units(row.most_stock)} against a {row.column} of {row.room:,.10g}. "
            f"It is over at {nonzero(row.overflow_chance, '.0%')} of the {period}s' ends, "
            f"by {_units(row.mean_overflow / row.overflow_chance)} on average."
        )
        if row.cost is not None:
            yield Caution(
                "overflow-paid", Weight.NOTE, finding, "The overflow is charged in holding.", row.cost
            )
        else:
            room = "the room as storage, with " * (row.column != "storage")
            remedy = f"That limit is on the safety stock alone. To charge for the rest, give {room}an overflow_cost."
            yield Caution(
                "storage-passed",
                Weight.DECISION if row.overflow_chance > RARE else Weight.DOUBT,
                finding,
                remedy,
            )


def _units(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 100 else f"{amount:.3g}"
