"""Keyed random streams: a supplier's draws depend on its name and on nothing around it."""

import hashlib
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import DTypeLike, NDArray

from sourceplan.data.arrays import Array
from sourceplan.data.names import Key
from sourceplan.data.types.calendar import Calendar


@dataclass(frozen=True)
class Stream:
    """An endless sequence of scenarios, independent of that of any other seed, purpose or replication."""

    seed: int
    purpose: str
    replication: int = 0

    def generator(self, key: Key, label: str, batch: int) -> np.random.Generator:
        """Give the random numbers that `key` owns in one batch of scenarios, for the use that `label` names."""
        return np.random.Generator(np.random.SFC64(_Seed(self.digest(key, label, batch))))  # type: ignore[arg-type]

    def digest(self, key: Key, label: str, batch: int) -> bytes:
        address = f"{self.purpose!a} {self.replication} {key[0]!a} {key[1]!a} {label!a} {batch}"
        return hashlib.blake2b(_root(self.seed) + address.encode()).digest()


@lru_cache(maxsize=64)
def _root(seed: int) -> bytes:
    return np.random.SeedSequence(seed).generate_state(8).astype("<u4").tobytes()


class _Seed(ISeedSequence):
    """A hash that serves as a generator's state. A `SeedSequence` for each would cost as much as the draws."""

    def __init__(self, digest: bytes) -> None:
        self.digest = digest

    def generate_state(self, n_words: int, dtype: DTypeLike = np.uint32) -> NDArray[Any]:
        return np.frombuffer(self.digest, np.dtype(dtype).newbyteorder("<"), n_words).astype(dtype)


@dataclass(frozen=True)
class Draws:
    """The random numbers that one key owns in one batch of a stream. Arrays are `[period, scenario]`."""

    stream: Stream
    key: Key
    batch: int
    calendar: Calendar
    """The periods that are drawn. They may begin with a longer warm-up than the case simulates."""
    size: int = 0
    """The number of scenarios, if it is not the `batch_size` of those periods."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.calendar.horizon, self.size or batch_size(self.calendar.counted)

    @property
    def monthly(self) -> "Draws":
        """The same numbers, for what is drawn once a month whatever the period."""
        return replace(self, calendar=self.calendar.monthly, size=self.shape[1])

    def generator(self, label: str) -> np.random.Generator:
        return self.stream.generator(self.key, label, self.batch)

    def word(self, label: str) -> np.uint64:
        """Give 64 random bits, which key the numbers that compiled code draws for itself."""
        return np.uint64(int.from_bytes(self.stream.digest(self.key, label, self.batch)[:8], "little"))

    def normal(self, label: str) -> Array:
        """Draw a standard Normal value for each period and scenario."""
        from sourceplan.scenarios.variates import fill_normal

        values = np.empty(self.shape)
        fill_normal(values.reshape(-1), self.word(label))
        return values


def batch_size(counted_periods: int) -> int:
    """Count the scenarios in a batch. Batches are always drawn whole, so long horizons get smaller ones."""
    return 128 * max(1, min(8, 192 // counted_periods))
