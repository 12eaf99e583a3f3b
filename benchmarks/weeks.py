"""A week's step against a month's, on one thread. Each is timed on as many periods, and stated for one of them."""

import sourceplan as sp
from benchmarks.harness import Figure, best_time
from sourceplan.model.rules import problem_of
from sourceplan.solve.run import cores
from sourceplan.solve.search.local_search import even_start

PERIODS, ROUNDS = 200_000, 3


def seconds_a_step(case: sp.Case) -> dict[str, float]:
    problem = problem_of(case).rules.scaled()
    count, x = 128 * round(PERIODS / problem.calendar.horizon / 128), even_start(problem, 0.1)
    sample = problem.rules.sample(sp.sample(case, count))
    work = {
        "drawing": lambda: sp.sample(case, count),
        "scoring": lambda: problem.rules.simulate(sample, x),
        "cost and gradient": lambda: problem.objective_and_gradient(sample, x),
    }
    return {name: best_time(each) / (count * sample.periods) for name, each in work.items()}


def measure() -> list[Figure]:
    monthly = sp.example("pumps")
    with cores(1):  # The two take turns, as a shared machine's speed drifts.
        turns = [list(map(seconds_a_step, (monthly.replace(period="week"), monthly))) for _ in range(ROUNDS)]
    figures = []
    for name in turns[0][0]:
        week, month = (min(run[name] for run in runs) for runs in zip(*turns, strict=True))
        detail = f"{1e9 * week:.0f} ns and {1e9 * month:.0f} ns for each scenario"
        figures.append(
            Figure(f"A week of `pumps` against a month: {name}", week / month, detail, at_most=1.2)
        )
    return figures
