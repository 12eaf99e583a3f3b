"""What the search for levers adds to the time of a default solve, and whether its saving lasts."""

import json
from collections.abc import Iterator

import sourceplan as sp
from benchmarks.harness import SOURCEPLAN, Figure, pair, run

ROUNDS, SCORED = 2, 8_000


def measure() -> Iterator[Figure]:
    solve = SOURCEPLAN, "solve", "pumps", "--json", "--quiet", "--levers"
    turns = [(run(*solve, "all"), run(*solve, "none")) for _ in range(ROUNDS)]
    levered, plain = (min(runs, key=lambda usage: usage.seconds) for runs in zip(*turns, strict=True))
    work, ratio = "`solve pumps --levers all`, against the plain solve", levered.seconds / plain.seconds
    yield Figure(work, ratio, pair(levered, plain), at_most=2, peak_mb=levered.peak_mb)

    result = sp.Result.model_validate(json.loads(levered.output))
    longer = result.case.replace(months=10 * result.case.months)
    without, with_levers = (
        sp.evaluate(longer, each.plan, validation=SCORED, seed=1, analyses=False).cost.total
        for each in (result.plain, result)
    )
    saving, avoidable = result.plain.saving, result.plain.cost.avoidable
    detail = f"{without - with_levers:,.0f} and {saving:,.0f}, of an avoidable cost of {avoidable:,.0f}"
    yield Figure(
        "Its saving over ten times the months", (without - with_levers) / saving, detail, at_least=0.9
    )
