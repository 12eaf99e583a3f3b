"""Print, as JSON, how long this interpreter's sourceplan takes to score a plan of one example, on one thread.

The arguments are the example's name, the number of scenarios and the number of repeats.
"""

import json
import sys
import timeit

import sourceplan as sp
from sourceplan.model.rules import problem_of
from sourceplan.solve.run import cores
from sourceplan.solve.search.local_search import even_start


def main(name: str, count: int, repeats: int) -> None:
    case = sp.example(name)
    # In earlier versions a problem was its own rules, and wrote its own plans.
    whole = problem_of(case)
    problem = getattr(whole, "rules", whole).scaled()
    sample, x = getattr(problem, "rules", problem).sample(sp.sample(case, count)), even_start(problem, 0.1)
    plan = (problem if hasattr(problem, "plan") else problem.space).plan(x)
    works = {
        "The cost": (lambda: problem.objective(sample, x), 20 * repeats),
        "The cost and gradient": (lambda: problem.objective_and_gradient(sample, x), 20 * repeats),
        "`evaluate`": (lambda: sp.evaluate(case, plan, validation=count, analyses=False, jobs=1), repeats),
    }
    with cores(1):
        # The first call, which may compile, is never the quickest.
        seconds = {
            work: min(timeit.repeat(call, number=1, repeat=times + 1))
            for work, (call, times) in works.items()
        }
    print(json.dumps({"package": sp.__file__, "seconds": seconds}))


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
