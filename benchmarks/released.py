"""Scoring, `search` and default solves beside those of a git commit, as this checkout's time over the commit's.

`python -m benchmarks.released [--commit COMMIT | --python PYTHON] [--rounds N]` chooses the other side.
"""

import argparse
import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.__main__ import HEADING, line
from benchmarks.environments import release
from benchmarks.harness import Figure, Usage, pair, run

COMMIT, ROUNDS = "b957137", 3
CASES = ("thesis-2", "pumps")
"""There is one case for each set of rules."""
SCENARIOS, REPEATS = 5_000, 5
SOLVES = {"`solve {} --method search`": ("--method", "search"), "Default `solve {}`": ()}
WARM_UP = ("--samples", 3, "--replications", 2, "--refine-samples", 128, "--validation", 128)
NO_SLOWER = 1.05
"""The quickest of a few runs of the same code can differ by this much."""


class Side(NamedTuple):
    """An interpreter that has one version of sourceplan, with the environment to run it in."""

    python: Path
    env: Mapping[str, str]

    def run(self, *arguments: object) -> Usage:
        return run(self.python, *arguments, env=self.env)

    def solve(self, name: object, flags: Sequence[object] = ()) -> Usage:
        return self.run("-m", "sourceplan", "solve", name, *flags, "--jobs", 2, "--json", "--quiet")


def both_sides(python: Path) -> tuple[Side, Side]:
    """Give this checkout's side, and that of an interpreter which has another version."""
    # Without bytecode, a checkout would start more slowly than an installed release.
    ours = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    # A PYTHONPATH that leads to this checkout would make the other side import it too.
    apart = {name: value for name, value in ours.items() if name != "PYTHONPATH"}
    return Side(Path(sys.executable), ours), Side(python, apart)


def in_turn(work: Callable[[Side], Usage], sides: Sequence[Side], rounds: int) -> list[list[Usage]]:
    """Give each side's runs. Each goes first in every other round, as a shared machine's speed drifts."""
    runs: list[list[Usage]] = [[] for _ in sides]
    for turn in range(rounds):
        for n in sorted(range(len(sides)), reverse=turn % 2 == 1):
            runs[n].append(work(sides[n]))
    return runs


def scoring(sides: Sequence[Side], name: str, rounds: int) -> Iterator[Figure]:
    script = Path(__file__).with_name("peers") / "scoring_times.py"
    runs = in_turn(lambda side: side.run(script, name, SCENARIOS, REPEATS), sides, rounds)
    printed = [[json.loads(usage.output) for usage in own] for own in runs]
    if printed[0][0]["package"] == printed[1][0]["package"]:
        raise AssertionError(f"Both sides import {printed[0][0]['package']}.")
    for work in printed[0][0]["seconds"]:
        ours, theirs = (min(each["seconds"][work] for each in own) for own in printed)
        detail = f"{1e3 * ours:.2f} ms and {1e3 * theirs:.2f} ms"
        label = f"{work} of `{name}`, on {SCENARIOS:,} scenarios"
        yield Figure(label, ours / theirs, detail, at_most=NO_SLOWER, peak_mb=runs[0][0].peak_mb)


def solves(sides: Sequence[Side], name: str, rounds: int) -> Iterator[Figure]:
    for side in sides:  # So that neither is timed while it compiles.
        side.solve(name, WARM_UP)
    for work, flags in SOLVES.items():
        runs = in_turn(partial(Side.solve, name=name, flags=flags), sides, rounds)
        ours, theirs = (min(own, key=lambda usage: usage.seconds) for own in runs)
        ratio = ours.seconds / theirs.seconds
        yield Figure(work.format(name), ratio, pair(ours, theirs), at_most=NO_SLOWER, peak_mb=ours.peak_mb)


def measure(commit: str = COMMIT, python: Path | None = None, rounds: int = ROUNDS) -> Iterator[Figure]:
    """The commit is installed beside the checkout, unless `python` is an interpreter that already has it."""
    sides = both_sides(python or release(commit) / "python")
    for figures in (scoring, solves):
        for name in CASES:
            yield from figures(sides, name, rounds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    other = parser.add_mutually_exclusive_group()
    other.add_argument("--commit", default=COMMIT, help="the commit to install and measure against")
    other.add_argument("--python", type=Path, help="an interpreter that already has the other version")
    parser.add_argument("--rounds", type=int, default=ROUNDS, help="how often each side runs each work")
    chosen, missed = parser.parse_args(), False
    print(HEADING, flush=True)
    for figure in measure(chosen.commit, chosen.python, chosen.rounds):
        print(line(figure), flush=True)
        missed |= not figure.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
