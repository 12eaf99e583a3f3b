"""The `lp` method: the linear relaxation for a proven bound, and `search` for the plan."""

from sourceplan.data.errors import SolveError
from sourceplan.model.extensive import relaxed_form
from sourceplan.model.first_stage import first_stage_of
from sourceplan.model.network import Decision
from sourceplan.model.simulation import expected_cost
from sourceplan.solve import highs
from sourceplan.solve.methods.search import search
from sourceplan.solve.task import Solved, Task


def solve(task: Task) -> Solved:
    network, sample = task.network, task.sample
    found = search(network, sample, task.start, task.deadline).decision
    relaxed, bound, status = solve_whole(task)
    if relaxed is not None:
        polished = search(network, sample, relaxed, task.deadline).decision
        found = min(found, polished, key=lambda decision: expected_cost(network, sample, decision))
    return Solved(found, status, highs.SOLVER, bound, proves=bound is not None)


def solve_whole(task: Task) -> tuple[Decision | None, float | None, str]:
    """The extensive form in one piece: its plan and value if it finishes, and its status."""
    model = relaxed_form(task.network, task.sample)
    program, columns = highs.compile_model(model)
    solver = highs.load(program, solver="ipm", run_crossover="choose")
    status = highs.run(solver, task.deadline)
    if status == "time limit":
        return None, None, status
    if status != "optimal":
        raise SolveError(f"HiGHS ended the linear relaxation with the status '{status}'.")
    for variable, value in zip(columns, solver.getSolution().col_value, strict=True):
        variable.set_value(value, skip_validation=True)
    return first_stage_of(model).decision(), float(solver.getObjectiveValue()), status
