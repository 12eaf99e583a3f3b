"""The `search` method: local search alone, with no bound."""

from sourceplan.solve.search.local_search import search
from sourceplan.solve.task import Solved, Task

SOLVER = "projected L-BFGS on the compiled simulation"


def solve(task: Task) -> Solved:
    found = search(task.problem, task.sample, task.start, task.deadline)
    return Solved(found.x, found.status, SOLVER)
