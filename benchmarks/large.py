"""Default solves of large cases, on two cores."""

import json
import tempfile
from collections.abc import Iterator

import sourceplan as sp
from benchmarks.cases import large, with_contracts
from benchmarks.harness import SOURCEPLAN, Figure, run


def measure() -> Iterator[Figure]:
    for case in (large(30), with_contracts(large(20))):
        with tempfile.TemporaryDirectory() as folder:
            sp.write_case(case, f"{folder}/case")
            usage = run(SOURCEPLAN, "solve", f"{folder}/case", "--jobs", 2, "--json", "--quiet")
        bound = json.loads(usage.output)["bound"]
        detail = f"proves {bound['gap']:.2%}, of which {bound['sampling']:.2%} is sampling error"
        work = f"Default `solve`, {case.name}"
        yield Figure(work, usage.seconds, detail, at_most=300, peak_mb=usage.peak_mb, unit=" s")
