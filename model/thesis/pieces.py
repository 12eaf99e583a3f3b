"""A large problem as several small ones, whose least costs add up to a bound on its own.

Components touch one another only through the plants. Each piece has a few components and its own copy of the
plants, and bears a fraction of the plants' costs. The fractions add up to 1. Any trajectory of the whole keeps
each piece's relaxation, which has no constraint about the components that it lacks, and then costs the sum of
what the pieces do. So the pieces' bounds add up to a bound, though each may now run the plants in its own way.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Indices
from sourceplan.model.choices import without_contracts
from sourceplan.model.problem import Piece
from sourceplan.model.space import subspace
from sourceplan.model.thesis.problem import Network, ThesisProblem

SPLIT_ROWS = 100
"""With fewer suppliers than this, the whole is solved soon enough, and its bound is higher."""
PIECE_ROWS = 5
"""About how many suppliers a piece has. The fewer they are, the better its few scenarios hold their outages."""


def piece_of(whole: ThesisProblem, components: Indices, fraction: float = 1.0) -> Piece:
    """Make the piece of these components' suppliers and the plants, which bears this fraction of the plants' costs."""
    network = whole.network
    kept = np.concatenate([*(network.components[j] for j in components), network.plants])
    (space, entries), borne = (
        subspace(whole.space, kept),
        np.where(kept >= network.plants.start, fraction, 1.0),
    )
    piece = replace(
        whole,
        space=space,
        pricing=whole.pricing.borne(kept, borne, fraction),
        network=Network(
            sources=space.sources,
            balanced=network.balanced,
            holding=network.holding[kept] * borne,
            penalty=network.penalty[kept] * borne,
            closing=network.closing[kept] * borne,
        ),
    )
    return Piece(piece, kept, entries)


def pieces_of(whole: ThesisProblem) -> Iterator[Piece]:
    """Split a large problem. Components of like price go together, so that none is lost in another's last digits."""
    sizes = np.diff(whole.sources.item_start)[:-1]
    if sizes.sum() < SPLIT_ROWS or len(sizes) < 2:
        return
    whole = without_contracts(whole)
    price = whole.pricing.unit_cost[whole.sources.cheapest[:-1]]
    # A piece that bears each lost sale in proportion to its prices has the same reason to build as the whole.
    fraction = price / price.sum() if price.any() else np.full(len(price), 1 / len(price))
    order = np.argsort(price, kind="stable")
    numbers = (np.cumsum(sizes[order]) - 1) // PIECE_ROWS
    for components in np.split(order, np.flatnonzero(np.diff(numbers)) + 1):
        yield piece_of(whole, np.sort(components), float(fraction[components].sum()))
