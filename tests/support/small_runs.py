"""Run in a notebook's kernel before its first cell, this makes every sample small and every solve short."""

import sourceplan as sp
from sourceplan.solve.effort import Levers, Scoring

Levers.CELLS = Levers.CHOOSING_CELLS = 20_000
Scoring.LONG_RUN_SCENARIOS = 128
SIZES = {"samples": 4, "replications": 2, "validation": 1_000, "refine_samples": 500, "jobs": 1}
STUDY_SIZES = {"samples": 2, "replications": 2, "validation": 500, "refine_samples": 200, "months": 2}


def shrink(name):
    """Replace a public function by the decorated one, which gets the original first."""
    original = getattr(sp, name)
    return lambda smaller: setattr(sp, name, lambda *args, **given: smaller(original, *args, **given))


@shrink("whatif")
def _whatif(whatif, *args, **given):
    return whatif(*args, **given | SIZES)


@shrink("optimize")
def _optimize(optimize, case, **given):
    limit = {"time_limit": 2} if "time_limit" in given else {}
    limit |= {"budget": 10} if case == "purifiers" else {}
    case = case.replace(months=2) if "saa" in given else case
    return optimize(case, **given | limit | ({} if "scenarios" in given else SIZES))


@shrink("evaluate")
def _evaluate(evaluate, *args, **given):
    return evaluate(*args, **given | ({"validation": SIZES["validation"]} if "validation" in given else {}))


@shrink("sample")
def _sample(sample, case, samples, **given):
    return sample(case, min(samples, 2), **given)


@shrink("sample_history")
def _sample_history(sample_history, history, samples, **given):
    return sample_history(history, min(samples, 200), **given)


@shrink("run_study")
def _run_study(run_study, study, out):
    grid = {key: values[:2] for key, values in study["grid"].items()}
    settings = {key: value for key, value in (study["settings"] | STUDY_SIZES).items() if key not in grid}
    return run_study(study | {"grid": grid, "settings": settings, "seeds": study["seeds"][:1]}, out, jobs=1)
