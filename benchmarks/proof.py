"""What a default solve proves, and what `--gap` and `--budget` add, beside a released commit on two cores.

`python -m benchmarks.proof [PART ...]` runs some of the parts alone.
"""

import json
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import sourceplan as sp
from benchmarks.__main__ import HEADING, line
from benchmarks.cases import hard, small_chain
from benchmarks.defaults import HALVED
from benchmarks.environments import release
from benchmarks.harness import Figure, Usage, pair
from benchmarks.release import gap_of
from benchmarks.released import COMMIT, WARM_UP, Side, both_sides, in_turn


def on_both(sides: Sequence[Side], case: sp.Case, *flags: object) -> list[Usage]:
    with tempfile.TemporaryDirectory() as folder:
        sp.write_case(case, path := Path(folder, "case"))
        return [side.solve(path, flags) for side in sides]


def gap(work: str, runs: Sequence[Usage], at_most: float) -> Figure:
    bounds = [json.loads(usage.output)["bound"] for usage in runs]
    detail = f"; {COMMIT}: ".join(
        f"{bound['gap']:.2%}, of which {bound['relaxation']:.2%} is slack, in {usage.seconds:.0f} s"
        for bound, usage in zip(bounds, runs, strict=True)
    )
    return Figure(work, 100 * gap_of(runs[0]), detail, at_most=at_most, peak_mb=runs[0].peak_mb, unit="%")


def default(sides: Sequence[Side]) -> Iterator[Figure]:
    runs = in_turn(lambda side: side.solve("pumps"), sides, 2)
    ours, theirs = (min(own, key=lambda usage: usage.seconds) for own in runs)
    yield gap("`pumps`: gap", (ours, theirs), 1.5)
    ratio = ours.seconds / theirs.seconds
    yield Figure(f"Its time against {COMMIT}", ratio, pair(ours, theirs), at_most=1, peak_mb=ours.peak_mb)


def target(sides: Sequence[Side]) -> Iterator[Figure]:
    runs = [side.solve("pumps", ("--gap", 0.011, "--budget", 180)) for side in sides]
    yield gap("`pumps --gap 0.011 --budget 180`", runs, 1.1)


def long(sides: Sequence[Side]) -> Iterator[Figure]:
    yield gap("`pumps --budget 600`", [side.solve("pumps", ("--budget", 600)) for side in sides], 0.5)


def chains(sides: Sequence[Side]) -> Iterator[Figure]:
    for case in map(small_chain, range(3)):
        runs = on_both(sides, case, "--gap", 0.016, "--budget", 180)
        yield gap(f"{case.name}, `--gap 0.016 --budget 180`", runs, 1.6)


def thesis(sides: Sequence[Side]) -> Iterator[Figure]:
    for name in HALVED:
        runs = on_both(sides, hard()[name], "--budget", 120)
        yield gap(f"`thesis-2` with {name}, `--budget 120`", runs, round(50 * gap_of(runs[1]), 2))


PARTS: dict[str, Callable[[Sequence[Side]], Iterator[Figure]]] = {
    part.__name__: part for part in (default, target, long, chains, thesis)
}


def measure(*names: str) -> Iterator[Figure]:
    sides = both_sides(release(COMMIT) / "python")
    for side in sides:  # So that neither is timed while it compiles.
        for example in ("pumps", "thesis-2"):
            side.solve(example, WARM_UP)
    for name in names or PARTS:
        yield from PARTS[name](sides)


if __name__ == "__main__":
    print(HEADING, flush=True)
    for figure in measure(*sys.argv[1:]):
        print(line(figure), flush=True)
