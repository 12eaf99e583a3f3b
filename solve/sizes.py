"""How much work suits a case: default sample sizes, the default budget, and how long a proof will take."""

import math

from sourceplan.data.errors import flag
from sourceplan.data.types.case import Case
from sourceplan.model.problem import Problem
from sourceplan.model.sample import LANES
from sourceplan.solve.settings import Settings

USUAL_CELLS = 20_000
"""The size of a sample that `lp` solves in some seconds."""
QUICK_CELLS = 8_000
"""The size of one that it solves in about a second."""
STEADIED_SAMPLES, STEADIED_SCENARIOS = 6, 40
"""A control variate takes out most of the noise, so more of the gap is each sample's fit to its own scenarios."""
PIECE_SCENARIOS = 5
STACKED_STAGES, STACKED_CELLS = 100, 150_000
"""From so many stages on, a sample is solved in one matrix. One of this size takes about 2 GB."""
WHOLE_SCENARIOS = 2
"""With so few, a small relaxation is solved in one piece."""
BRIEF = 15.0
"""The seconds that one core may take over all the samples, for threads to beat starting processes."""
MOST_CELLS = {"refine_samples": 60_000_000, "validation": 250_000_000}
"""What the defaults are cut to on a large case. The first is held in memory, and the second takes time."""
LARGE_CELLS, LARGE_BUDGET = 5_000, 600.0
"""A case with a scenario of this size gets so many seconds, unless the user says how long to take."""
FEWEST_SAMPLES, FEWEST_SCENARIOS = 4, 4
"""A budget that allows less than this gets no proof."""
LONG_WAIT = 1_800
LONG_HORIZON = 120
"""The months beyond which `lp` is slow at any sample size."""


def sized(settings: Settings, problem: Problem) -> Settings:
    """Fill in the sample sizes that the user left out, to suit the case."""
    sizes = {
        name: min(getattr(settings, name), scenarios_in(cells, problem))
        for name, cells in MOST_CELLS.items()
        if name not in settings.model_fields_set
    }
    if "replications" not in settings.model_fields_set:
        if is_split(problem, settings):
            sizes["replications"] = (
                FEWEST_SAMPLES  # The noise of many pieces averages out within each sample.
            )
        elif settings.samples is None and _is_steadied(problem, settings):
            sizes["replications"] = STEADIED_SAMPLES
    return settings.replace(samples=settings.samples or default_samples(problem, settings), **sizes)


def _is_steadied(problem: Problem, settings: Settings) -> bool:
    return settings.refine and not problem.aversion.weight


def is_split(problem: Problem, settings: Settings) -> bool:
    """Whether each sample's bound is found a piece of the problem at a time."""
    return settings.method == "lp" and settings.sampling == "stratified" and bool(problem.pieces)


def is_stacked(problem: Problem) -> bool:
    """Whether `lp` has too many stocks to find by cuts, and no better way to divide the work."""
    plain = problem.contracts is None and not problem.aversion.weight
    return plain and len(problem.stages) >= STACKED_STAGES and not problem.pieces


def scenarios_in(cells: int, problem: Problem) -> int:
    """How many scenarios fit in so many cells, in whole blocks of the simulation and never fewer than one."""
    return max(cells // problem.cells // LANES, 1) * LANES


def default_samples(problem: Problem, settings: Settings) -> int:
    """For `lp`: as many scenarios as keep a sample's solve to some seconds."""
    if is_split(problem, settings):
        return PIECE_SCENARIOS
    if is_stacked(problem):
        return min(max(STACKED_CELLS // problem.cells, FEWEST_SCENARIOS), 8)
    most = max(QUICK_CELLS // problem.cells, STEADIED_SCENARIOS) if _is_steadied(problem, settings) else 50
    return max(min(USUAL_CELLS // problem.cells, most, 50), 8)


def default_budget(settings: Settings, case: Case) -> float | None:
    """The seconds to allow a large case, if the user set no limit of any kind."""
    unlimited = settings.budget is None and settings.time_limit is None and settings.gap is None
    return LARGE_BUDGET if unlimited and len(case.rows) * case.simulated_months >= LARGE_CELLS else None


def sample_seconds(problem: Problem, settings: Settings) -> float:
    """Roughly how long one core takes over one sample. It is a fit to measured solves, good to a factor of three."""
    cells = problem.cells * (settings.samples or 1)
    if settings.method != "lp":
        return min(5e-6 * cells, settings.time_limit or math.inf)
    if is_stacked(problem):  # The interior-point method is slowed by each stage's choice of sources.
        seconds = 1e-3 * problem.cells + 5e-4 * cells * (len(problem) / len(problem.stages)) ** 2
    else:
        pieces = [piece for piece, _ in problem.pieces] if is_split(problem, settings) else [problem]
        # Stating the model costs as much as a few scenarios do. A simplex step takes longer on a larger scenario,
        # and a longer horizon needs more of them.
        work = sum(piece.cells * max(piece.cells / 500, 1) ** 0.5 for piece in pieces)
        seconds = 1.5e-4 * work * ((settings.samples or 1) + 4) * max(problem.months / 24, 1)
    return float(min(seconds, settings.time_limit or math.inf))


def suits_threads(problem: Problem, settings: Settings) -> bool:
    """Whether the samples are soon solved, and by HiGHS alone, which lets go of the interpreter's lock."""
    decomposed = settings.method == "lp" and not settings.solver and (settings.samples or 1) > WHOLE_SCENARIOS
    brief = sample_seconds(problem, settings) * settings.replications <= BRIEF and not problem.contracts
    return decomposed and brief and problem.relaxation_is_reusable


def samples_within(seconds: float, problem: Problem, settings: Settings, jobs: int) -> Settings | None:
    """The settings, with fewer samples and then smaller ones if need be, or `None` if no proof fits the time.

    This is settled before any sample is drawn, so that the bound cannot depend on which of them were quick.
    """

    def fits(trial: Settings) -> bool:
        # One poor bound widens the whole interval, so samples get time to spare while there can be fewer.
        # After that, one that is stopped after two thirds of its time has most of its bound, unless it is stacked.
        needed = 1.5 if trial.replications > FEWEST_SAMPLES or is_stacked(problem) else 2 / 3
        return needed * sample_seconds(problem, trial) * math.ceil(trial.replications / jobs) <= seconds

    while not fits(settings):
        if settings.replications > FEWEST_SAMPLES:
            settings = settings.replace(replications=max(settings.replications * 3 // 4, FEWEST_SAMPLES))
        elif (settings.samples or 1) > FEWEST_SCENARIOS:
            settings = settings.replace(samples=max((settings.samples or 1) * 3 // 4, FEWEST_SCENARIOS))
        else:
            return None
    return settings


def about_long_wait(problem: Problem, settings: Settings, jobs: int) -> str | None:
    """What to say before starting on samples that will take far longer than usual."""
    seconds = sample_seconds(problem, settings) * math.ceil(settings.replications / jobs)
    if seconds < LONG_WAIT:
        return None
    cause = "months" if problem.months > LONG_HORIZON else "samples"
    return (
        f"These settings may take about {duration(seconds)}, so expect a long wait or lower {flag(cause)}. "
        f"Or set a {flag('budget')}."
    )


def duration(seconds: float) -> str:
    """An estimate, to the two figures that it may deserve."""
    for name, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{float(f'{seconds / length:.2g}'):,.0f} {name}"
    return f"{max(seconds, 2):.0f} seconds"
