"""A large network as several small ones, whose least costs add up to a bound on its own.

Components touch one another only through the plants. Each piece has a few components and its own copy of the
plants, and bears a fraction of the plants' costs. The fractions add up to 1. Any trajectory of the whole keeps
each piece's relaxation, which has no constraint about the components that it lacks, and then costs the sum of
what the pieces do. So the pieces' bounds add up to a bound, though each may now run the plants in its own way.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from sourceplan.data.arrays import Indices
from sourceplan.model.problem import Part
from sourceplan.model.thesis.network import Network

Whole = TypeVar("Whole", bound=Network)

SPLIT_ROWS = 100
"""With fewer suppliers than this, the whole is solved soon enough, and its bound is higher."""
PIECE_ROWS = 20


def part_of(network: Network, stages: Indices) -> Part:
    """These components' suppliers, and the plants."""
    sources = np.concatenate([*(network.stages[j] for j in stages), network.plants])
    return Part(sources, np.concatenate([sources, len(network) + sources]))


def pieces_of(network: Whole) -> Iterator[tuple[Whole, Part]]:
    """Components of like price go together, so that none is lost in another's last digits."""
    sizes = np.diff(network.stage_start)[:-1]
    # Contracts tie a firm's rows together, and the CVaR of a sum may be less than the sum of its parts'.
    if sizes.sum() < SPLIT_ROWS or len(sizes) < 2 or network.contracts or network.aversion.weight:
        return
    price = network.unit_cost[network.stage_start[:-2]]
    # A piece that bears a part of each lost sale in proportion to its prices has the whole's reason to build.
    fraction = price / price.sum() if price.any() else np.full(len(price), 1 / len(price))
    order = np.argsort(price, kind="stable")
    piece_of = (np.cumsum(sizes[order]) - 1) // PIECE_ROWS
    for stages in np.split(order, np.flatnonzero(np.diff(piece_of)) + 1):
        part = part_of(network, np.sort(stages))
        piece, own = network.restricted(part), float(fraction[stages].sum())
        borne = np.where(part.sources >= network.plants.start, own, 1.0)
        costs = {
            name: getattr(piece, name) * borne for name in ("unit_cost", "holding", "penalty", "closing")
        }
        yield replace(piece, overhead=own * network.overhead, **costs), part
