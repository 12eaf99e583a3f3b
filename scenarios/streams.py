"""Keyed random streams: a supplier's draws depend on its name and on nothing around it."""

import hashlib
import json
from dataclasses import dataclass

import numpy as np

from sourceplan.data.names import Key


@dataclass(frozen=True)
class Stream:
    """An endless sequence of scenarios, independent of that of any other seed, purpose or replication."""

    seed: int
    purpose: str
    replication: int = 0

    def generator(self, key: Key, source: str, block: int) -> np.random.Generator:
        """The random numbers of one source of variation, at one supplier, in one block of scenarios."""
        label = json.dumps([self.purpose, self.replication, *key, source, block])
        digest = hashlib.blake2b(label.encode(), digest_size=16).digest()
        words = tuple(np.frombuffer(digest, dtype="<u4").tolist())
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=words))


@dataclass(frozen=True)
class Draws:
    """One supplier's part of one block of a stream. Arrays are `[month, scenario]`."""

    stream: Stream
    key: Key
    block: int
    months: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.months, block_size(self.months)

    def __call__(self, source: str) -> np.random.Generator:
        return self.stream.generator(self.key, source, self.block)


def block_size(months: int) -> int:
    """Scenarios in a block. Blocks are always drawn whole, so long horizons get smaller ones."""
    return 128 * max(1, min(8, 192 // months))
