"""Very large cases under a budget, on two cores. `python -m benchmarks.huge [CASE ...]` runs some of them alone."""

import json
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import sourceplan as sp
from benchmarks.__main__ import HEADING, line
from benchmarks.cases import large, wide_chain
from benchmarks.environments import release
from benchmarks.harness import SOURCEPLAN, Figure, Usage
from benchmarks.release import cost_of, plan_of, solve

COMMIT, FRESH = "b957137", 4_096


def proof_of(usage: Usage) -> str:
    bound = json.loads(usage.output)["bound"]
    if not bound or not bound["proven"]:
        return "no proof"
    return f"a gap of {bound['gap']:.2%}, which is {bound['avoidable_gap']:.0%} of the avoidable cost"


def proven(name: str, budget: int, usage: Usage) -> Iterator[Figure]:
    """With no proof, all that is known is that no plan saves more than the whole cost."""
    bound, peak = json.loads(usage.output)["bound"], usage.peak_mb
    gap = bound["gap"] if bound and bound["proven"] else 1
    work = f"Proven gap of {name}, with `--budget {budget}`"
    yield Figure(work, 100 * gap, proof_of(usage), at_most=10, peak_mb=peak, unit="%")
    yield Figure("Its time", usage.seconds, at_most=1.2 * budget, peak_mb=peak, unit=" s")
    yield Figure("Its memory, with its workers'", peak, at_most=4096, peak_mb=peak, unit=" MB")


def beside_the_commit(case: sp.Case, example: str, budget: int = 300) -> Iterator[Figure]:
    """Solve the case with both programs. An example under the same rules comes first, so that neither compiles."""
    programs = SOURCEPLAN, release(COMMIT) / "sourceplan"
    for program in programs:
        solve(program, example, "--samples", 3, "--replications", 2, "--validation", 256)
    with tempfile.TemporaryDirectory() as folder:
        sp.write_case(case, path := Path(folder, "case"))
        ours, theirs = (
            solve(program, path, "--budget", budget, "--out", Path(folder, f"out {n}"))
            for n, program in enumerate(programs)
        )
    yield from proven(case.name, budget, ours)
    dearer = cost_of(case, plan_of(ours), FRESH) / cost_of(case, plan_of(theirs), FRESH) - 1
    detail = f"which took {theirs.seconds:.0f} s, and has {proof_of(theirs)}"
    work = f"Its plan's cost above that of {COMMIT}"
    yield Figure(work, 100 * dearer, detail, at_most=0, peak_mb=theirs.peak_mb, unit="%")


def purifiers(budget: int = 20) -> Iterator[Figure]:
    """The commit cannot read this case. The first solve only compiles."""
    for _ in range(2):
        usage = solve(SOURCEPLAN, "purifiers", "--levers", "none", "--budget", budget)
    yield from proven("`purifiers` with no levers", budget, usage)


CASES: dict[str, Callable[[], Iterator[Figure]]] = {
    "suppliers": lambda: beside_the_commit(large(1_000), "thesis-2"),
    "parts": lambda: beside_the_commit(wide_chain(600, 20), "pumps"),
    "purifiers": purifiers,
}


def measure(*names: str) -> Iterator[Figure]:
    for name in names or CASES:
        yield from CASES[name]()


if __name__ == "__main__":
    print(HEADING, flush=True)
    for figure in measure(*sys.argv[1:]):
        print(line(figure), flush=True)
