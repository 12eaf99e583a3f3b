"""Scenarios: equally likely futures of every supplier's capacity."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sourceplan.data.names import Key, key_of

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Scenarios:
    """`capacity[row, month, scenario]` in each component's own unit; `names[row]` says whose it is."""

    names: tuple[tuple[str, str], ...]
    capacity: Array

    def __post_init__(self) -> None:
        self.capacity.flags.writeable = False

    def __len__(self) -> int:
        return int(self.capacity.shape[2])

    @property
    def months(self) -> int:
        return int(self.capacity.shape[1])

    @property
    def keys(self) -> tuple[Key, ...]:
        return tuple(key_of(*name) for name in self.names)
