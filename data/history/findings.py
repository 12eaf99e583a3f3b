"""What is wrong with a history's table, and what its user should know."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TypeVar

from sourceplan.data.cautions import Caution
from sourceplan.data.errors import Mistake
from sourceplan.data.tables.building import refuse
from sourceplan.data.tables.grid import Cell
from sourceplan.data.tables.table import Table

Value = TypeVar("Value")

_MOST_PROBLEMS = 1000


@dataclass
class Findings:
    """A table, with the faults, warnings and notes that reading it has given so far."""

    table: Table
    problems: list[Mistake] = field(default_factory=list)
    warnings: list[Mistake] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def _placed(self, text: str, position: int | None, column: int | None) -> Mistake:
        row = None if position is None else self.table.numbers[position]
        return Mistake(text, self.table.source, row, None if column is None else self.table.headings[column])

    def fault(self, text: str, position: int | None = None, column: int | None = None) -> None:
        problem = self._placed(text, position, column)
        if len(self.problems) < _MOST_PROBLEMS and problem.row not in self.table.misshapen:
            self.problems.append(problem)

    def warn(self, caution: Caution, position: int | None = None, column: int | None = None) -> None:
        self.warnings.append(self._placed(caution, position, column))

    def stop_if_faulty(self) -> None:
        refuse([*self.table.problems, *self.problems])

    def read_column(self, column: int, read: Callable[[Cell], Value]) -> list[Value | None]:
        """Read each cell with `read`. Where that raises ValueError, note a fault and give None."""
        cached, values = lru_cache(maxsize=1 << 14, typed=True)(read), list[Value | None]()
        for position, cell in enumerate(self.table.column(column)):
            try:
                values.append(cached(cell))
            except ValueError as error:
                values.append(None)
                self.fault(str(error), position, column)
        return values
