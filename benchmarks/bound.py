"""The `lp` bound on thesis-2 against mpi-sppy, and as the sample grows. All on one thread."""

import contextlib
import io
import math
import time
from collections.abc import Iterator
from typing import Any, cast
from unittest.mock import patch

import sourceplan as sp
from benchmarks.harness import Figure
from sourceplan.model.thesis import tightening

PEER_SCENARIOS, FEW_SCENARIOS = 200, 20
PATIENCE = 12
"""The peer is stopped at this multiple of our time, since it may need hours. The ratio is then a lower limit."""
ONE_THREAD = {"threads": 1}


def ours(case: sp.Case, count: int) -> tuple[float, float]:
    """Seconds for the whole method, with its search for a plan, and the bound."""
    result = sp.optimize(case, scenarios=sp.sample(case, count), jobs=1, analyses=False)
    (only,) = result.replications
    if only.status != "optimal":
        raise AssertionError(f"{count} scenarios ended at the {only.status}.")
    return only.seconds, only.bound


def peer_whole(names: list[str], given: dict[str, Any], seconds: float) -> float | None:
    """Its optimum, unless the solver runs out of `seconds`."""
    from mpisppy.opt.ef import ExtensiveForm

    peer = ExtensiveForm({"solver": "highs"}, names, sp.scenario_creator, given)
    # At this size the interior point method is many times quicker than HiGHS's default.
    peer.solve_extensive_form({"solver": "ipm", "run_crossover": "off", "time_limit": seconds, **ONE_THREAD})
    return cast(float | None, peer.get_objective_value())


def peer_lshaped(names: list[str], given: dict[str, Any], seconds: float, near: float) -> float:
    """Its bound once that reaches `near`, or once it has had `seconds`."""
    from mpisppy.opt.lshaped import LShapedMethod

    deadline = time.perf_counter() + seconds

    class Stop:
        def __init__(self, method: Any, *_: object) -> None:
            self.method = method

        def convergence_value(self) -> None:
            pass

        def is_converged(self) -> bool:
            return bool(time.perf_counter() > deadline or self.method.root.obj() >= near)

    options = {
        "root_solver": "highs",
        "sp_solver": "highs",
        "root_solver_options": ONE_THREAD,
        "sp_solver_options": ONE_THREAD,
        "valid_eta_lb": dict.fromkeys(names, 0),
        "max_iter": 1000,
        "verbose": False,
    }
    peer = LShapedMethod(options, names, sp.scenario_creator, scenario_creator_kwargs=given)
    peer.lshaped_algorithm(Stop)
    return float(peer.root.obj())


def against_peer(case: sp.Case, count: int, form: str, patience: float) -> list[Figure]:
    seconds, bound = ours(case, count)
    names, given = [f"scen{s}" for s in range(count)], {"case": case, "scenarios": sp.sample(case, count)}
    with contextlib.redirect_stdout(io.StringIO()):
        began = time.perf_counter()
        optimum = peer_whole(names, given, patience * seconds)
        whole = time.perf_counter() - began
        reached = peer_lshaped(names, given, min(whole, PATIENCE * seconds), bound * (1 - 1e-4))
        lshaped = time.perf_counter() - began - whole
    detail = (
        f"{seconds:.1f} s; its extensive form {'unfinished' if optimum is None else 'solved'} after {whole:.0f} s; "
        f"its L-shaped method {1 - reached / bound:.2%} short after {lshaped:.0f} s"
    )
    work = f"Speed of the `lp` bound against mpi-sppy, {count} scenarios, {form}"
    target = 10 if count == PEER_SCENARIOS else None
    figures = [Figure(work, min(whole, lshaped) / seconds, detail, at_least=target)]
    if optimum is not None:
        apart = 100 * abs(bound / optimum - 1)
        figures.append(Figure("Difference between the two bounds", apart, at_most=0.01, unit="%"))
    return figures


def measure() -> Iterator[Figure]:
    case = sp.example("thesis-2")
    ours(case, 5)
    few, many = ours(case, 100)[0], ours(case, 1000)[0]
    detail = f"{many:.1f} s and {few:.1f} s"
    yield Figure("`lp` at 1,000 scenarios against 100", many / few, detail, at_most=12)
    yield from against_peer(case, PEER_SCENARIOS, "all rows", PATIENCE)
    yield from against_peer(case, FEW_SCENARIOS, "all rows", math.inf)
    with patch.object(tightening, "MOST_CELLS", 0):
        yield from against_peer(case, PEER_SCENARIOS, "without the further rows", math.inf)
