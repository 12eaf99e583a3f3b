"""The arrays that the thesis's rules work on. Every amount is counted in products."""

from dataclasses import dataclass

from sourceplan.data.arrays import Array
from sourceplan.model.problem import Problem


@dataclass(frozen=True, eq=False, kw_only=True)
class Network(Problem):
    """The stages are the components and then the plants. A plan is P and then S, for each source."""

    balanced: bool
    holding: Array
    penalty: Array
    closing: Array
    """The charge for a unit of base stock that is missing at the end."""

    @property
    def demand(self) -> float:
        return float(self.use[-1])

    @property
    def components(self) -> list[range]:
        return self.stages[:-1]

    @property
    def suppliers(self) -> range:
        return range(self.plants.start)

    @property
    def plants(self) -> range:
        return self.stages[-1]
