"""Keyed random streams: a supplier's draws depend on its name and on nothing around it."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import DTypeLike, NDArray

from sourceplan.data.arrays import Array
from sourceplan.data.names import Key


@dataclass(frozen=True)
class Stream:
    """An endless sequence of scenarios, independent of that of any other seed, purpose or replication."""

    seed: int
    purpose: str
    replication: int = 0

    def generator(self, key: Key, source: str, batch: int) -> np.random.Generator:
        """The random numbers of one source of variation, at one supplier, in one batch of scenarios."""
        return np.random.Generator(np.random.SFC64(_Seed(self.digest(key, source, batch))))  # type: ignore[arg-type]

    def digest(self, key: Key, source: str, batch: int) -> bytes:
        label = f"{self.purpose!a} {self.replication} {key[0]!a} {key[1]!a} {source!a} {batch}"
        return hashlib.blake2b(_root(self.seed) + label.encode()).digest()


@lru_cache(maxsize=64)
def _root(seed: int) -> bytes:
    return np.random.SeedSequence(seed).generate_state(8).astype("<u4").tobytes()


class _Seed(ISeedSequence):
    """A hash as a generator's state. A `SeedSequence` for each source would cost as much as its draws."""

    def __init__(self, digest: bytes) -> None:
        self.digest = digest

    def generate_state(self, n_words: int, dtype: DTypeLike = np.uint32) -> NDArray[Any]:
        return np.frombuffer(self.digest, np.dtype(dtype).newbyteorder("<"), n_words).astype(dtype)


@dataclass(frozen=True)
class Draws:
    """One supplier's part of one batch of a stream. Arrays are `[month, scenario]`."""

    stream: Stream
    key: Key
    batch: int
    months: int
    warm_up: int = 0
    """How many of the `months` come before the first that is counted."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.months, batch_size(self.months - self.warm_up)

    def __call__(self, source: str) -> np.random.Generator:
        return self.stream.generator(self.key, source, self.batch)

    def word(self, source: str) -> np.uint64:
        """64 random bits, which key the numbers that compiled code draws for itself."""
        return np.uint64(int.from_bytes(self.stream.digest(self.key, source, self.batch)[:8], "little"))

    def normal(self, source: str) -> Array:
        """A standard Normal value for each month and scenario."""
        from sourceplan.scenarios.variates import fill_normal

        values = np.empty(self.shape)
        fill_normal(values.reshape(-1), self.word(source))
        return values


def batch_size(months: int) -> int:
    """Scenarios in a batch. Batches are always drawn whole, so long horizons get smaller ones."""
    return 128 * max(1, min(8, 192 // months))


block_size = batch_size  # alias
