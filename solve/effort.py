"""How much work a solve does. Every tuned count, tolerance and share of the time is stated here.

The classes without instances only group constants. `Effort` is what they come to for one problem and budget.
A *cell* is one source in one period of one scenario.
"""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.rules import supports
from sourceplan.model.problem import Problem
from sourceplan.model.sample import LANES
from sourceplan.solve.settings import Settings


class TimeShare:
    """The fraction of the time that is left which each step may take."""

    ANSWER = 0.95
    """Finding, bounding and scoring the plan. The rest is for the long run."""
    ANSWER_BEFORE_SERVICE = 0.5
    """The same, if the plan's service may have to be raised afterwards."""
    PACE = 0.05
    """A whole batch is timed only if the fewest scenarios took less than this."""
    FIRST_PLAN, FIRST_SAMPLE = 0.15, 0.02
    """The search for a first plan, and one pass over the scenarios that it is fitted on."""
    VALIDATION = 0.05
    """One pass over the validation scenarios."""
    PROOF = 0.6
    """What the samples can count on, when it is decided whether to leave them any time."""
    REFINING = 0.3
    REFINING_WITHOUT_PROOF = 0.7
    REFINING_SAMPLE = 0.15
    """One pass over the scenarios that the plan is refined on."""
    SAMPLES = 0.9
    """Solving the samples, and the scoring that follows them."""
    SAMPLE_PLAN = 0.3
    """The search for one sample's own plan, before its bound is begun."""
    GIVEN_SCENARIOS = 0.9
    GIVEN_SCENARIOS_PLAN = 0.4
    SERVICE, TARGETS = 0.6, 0.6
    """Raising the service of a solved plan, or meeting the case's own targets before the proof."""
    TARGET_CHOICES = 0.7
    TOLL_TRIAL = 0.1
    """Each step that settles whether the bound is to have tolls."""
    TARGET_SAMPLE = 0.01
    """One pass over each of the samples that targets are met on."""
    LONG_RUN = 0.7
    BEFORE_LEVERS, LEVERS = 0.6, 0.6
    """The share of the plain plan, if levers are sought afterwards, and then that of their search."""
    LEVERS_BEFORE_TARGETS = 0.7
    LEVER_STARTS, LEVER_DROPPING = 0.3, 0.7


class Descent(NamedTuple):
    """One run of the quasi-Newton method, on the mean cost of a cloud of plans."""

    blur: float
    """The cloud's width, in shares and in periods of use."""
    tolerance: float
    scenarios: float = math.inf
    """The most scenarios that it uses. A wide cloud hides the detail that more would add."""


class Search:
    """The local search."""

    THOROUGH = (
        Descent(3e-2, 1e-5, 512),
        Descent(5e-3, 1e-6),
        Descent(1e-3, 1e-6),
        Descent(1e-4, 1e-6),
        Descent(1e-6, 1e-6),
    )
    QUICK = (Descent(5e-3, 1e-5), Descent(3e-4, 3e-6))
    """These descents suit a start that is already good."""
    MEMORY, PATIENCE = 20, 6
    """The steps that the curvature is learnt from, and the steps over which too small a gain ends a descent."""
    MOST_STEPS, MOST_LINE_TRIALS = 400, 20
    MOST_DIRECTIONS = 5
    """How many times a step's direction is worked out, each time with more entries held at their limits."""
    ROUGH_DESCENTS = 2
    """The starts are compared after so many descents."""
    NLP_TRIES = 3
    """A step of `nlp` that loses its way among the kinks does better to simulate its plan afresh than to go on."""

    WIDE_ITEMS = 25
    """A problem with so many items is *wide*. Each of its items learns its own curvature."""
    WIDE_QUICK = (Descent(7e-4, 4e-5),)
    WIDE = (Descent(3e-2, 2e-4, 256), Descent(5e-3, 2e-4, 1024), Descent(1e-3, 2e-4))
    """A wide problem stops sooner, since further digits would fit only the sample."""
    REGROWTH = (Descent(5e-3, 1e-5, 1024),)
    """This grows a wide plan's stocks back from half their size."""
    ITEM_GROWTH = 3.0
    """An item's step is at most so many times its latest ones, as the line search cannot hold it back alone."""
    WIDE_SCENARIOS, MOST_FITS = 15_000, 4
    """The scenarios that a wide plan should have seen in all, and the most samples to spread them over."""

    SCREEN, SCREEN_SCENARIOS = (Descent(1e-2, 2e-4),), 512
    """A choice of suppliers is first tried in this way, and only the best `FINALISTS` are polished."""
    FINALISTS = 3
    NEAR = 1e-3
    """In a large chain, a finalist must first come within this fraction of the present plan's avoidable cost."""
    MOST_CHOICES, MOST_PASSES = 64, 4
    """The choices that are tried for an item at once, and how often the search comes back to it."""
    MOST_VARIANTS = 200 * MOST_CHOICES
    """The choices that are looked through to find those that the contracts allow."""
    BEYOND_THRESHOLD = 1.3
    """A share that is to reach a rebate starts at so many times the share that does so in an average year."""
    REBATE_RAMP = 5e-3
    """A descent smooths the step of a rebate over this fraction of its threshold, and over its blur besides."""
    WHOLE_SOURCES = 12
    """With more sources than this, an item's trials leave out the items that barely affect it."""
    BACKUP_CELLS, FEWEST_BACKUP_TRIALS = 2_000_000, 3
    """Trials of backups end once those that failed have had samples of so many cells, or after so many."""
    BACKUP_GAIN = 1e-3
    """A backup is turned off only if that saves this fraction of the avoidable cost, as less may be an accident."""


class Lasting:
    """The check that a plan does not live off its opening stock, and the search for one that does not."""

    CHECKED_MONTHS, FITTED_MONTHS = 120, 360
    """The lengths of their scenarios. The first half of each is not counted."""
    MOST_CELLS = 30_000_000
    PILING = 2e-3
    """Stock that grows by less than this fraction of what is used is not piling up."""
    LEANING, ERRORS = 0.05, 2
    """A plan leans on its opening stock if that saves this fraction of its avoidable cost, and so many errors."""
    STOCK_FACTOR, STOCK_PERIODS = 2, 2
    """The counted months may raise a lasting plan's stock by this factor, or to so many periods of use."""


class LeverStart(NamedTuple):
    """Where each lever is set at first, by what a plan does without it."""

    stock: float
    """The quantile of the stock on hand at which a trigger is set."""
    orders: float
    """The quantile of a source's orders at which its cap is set."""
    waiting: float
    """The fraction of a backup's usual call that it lets wait."""
    cheapest: bool = False
    """Whether an item with a fast lane begins with the most that it may at its cheapest source."""


class Levers:
    """The search for levers."""

    STARTS = (LeverStart(0.15, 0.85, 0.2), LeverStart(0.4, 0.6, 0.6, cheapest=True))
    CLEAR = 0.02
    """A lever starts so far, in months of use, from an amount that recurs, since the cost has a kink there."""
    MOST = 1000
    """No lever that is set goes beyond so many months of use."""
    FITTING = (36, 84)
    """The months that settle, and then those that count, in the scenarios that levers are fitted on."""
    LONG_RUN = (180, 180)
    """The months that settle and that count where a saving is checked over the long run."""
    CELLS, ROUGH_RATIO = 2_000_000, 4
    """The size of the samples that plans are fitted and compared on. A rough fit takes one scenario in so many."""
    CHOOSING_CELLS = 6_000_000
    """The size of the samples on which the plan with levers must beat the plain one."""
    USUAL_SECONDS = 20.0
    """With less time than this, all those samples are smaller in proportion."""
    ROUGH = (Descent(3e-2, 2e-5), Descent(5e-3, 1e-5))
    MIDDLE = (Descent(5e-3, 1e-5),)
    FINE = (Descent(5e-3, 2e-6), Descent(3e-4, 2e-6))
    WORTH, ERRORS = 0.005, 3
    """A lever must save this fraction of its item's avoidable cost, and so many standard errors."""
    ROUGHNESS, SLIGHT_STEP = 0.15, 0.01
    """A change in `ahead` is charged this fraction of a month's holding, or less if it is under so many months' use."""
    REACHED, BEYOND_REACH = 0.9, 0.5
    """An `ahead` is out of reach if it is so many months of use above this quantile of the stock."""
    SAME, SLIGHT_LOSS = (0.4, 0.2, 0.1, 0.05, 0.02), 2e-3
    """Months whose `ahead` differs by less than one of these fractions of its peak are made the same.

    The first is taken that adds no more than `SLIGHT_LOSS` of the avoidable cost, over all the items.
    """


class Rounds(NamedTuple):
    """How finely a plan is settled on its targets."""

    descents: tuple[Descent, ...]
    most: int
    near: float
    """A shortfall is aimed this fraction under what is allowed, and may miss that aim by as much."""
    width: float = 0.2
    """The shortage, as a fraction of the demand, that begins to count as a short month."""


class Targets:
    """The search for a plan that keeps targets. A *force* is a price times what its target allows."""

    ERRORS, MOST_MARGIN = 3.0, 0.3
    """The standard errors by which a plan must keep each target, up to this fraction of a product's shortfall."""
    CHECKING_CELLS, USUAL_CHECKING, FEWEST_CHECKING = 20_000_000, 10_000, 1_024
    """The size of the sample on which it must."""
    MOST_CHOICES = 4
    """The most choices of suppliers that are settled."""
    ROUGH_SCENARIOS, ROUGH_ROUNDS = 1_024, Rounds((Descent(5e-3, 3e-6),), 6, 0.02)
    FINE_ROUNDS = Rounds((Descent(5e-4, 1e-6), Descent(1e-5, 3e-7)), 12, 5e-3)
    """A price is read at the cloud's corner, so the last cloud must be next to none."""
    SHARPER = (FINE_ROUNDS._replace(most=6, width=0.05), FINE_ROUNDS._replace(most=6, width=0.02))
    """A level in months goes on to these."""
    USUAL_FORCE = 0.01
    """The first guess at a force, as a fraction of a month's goods or of the cap."""
    STIFFNESS, STIFFENING, MOST_STIFFENING = 5.0, 3.0, 27.0
    """A pull's stiffness over its force, a factor on it after a round that did not halve the miss, and its limit."""
    CAP_RATIO = 4.0
    """Stock moves far less than a shortfall does, so a cap is so many times as stiff and as near."""
    MOST_FORCE = 10.0
    """A target is out of reach if its force passes so many times the whole cost."""
    CONFLICTING, LEEWAY, EASING = 0.02, 0.02, 30.0
    """Targets with this fraction of the greatest force then conflict with it.

    It is eased to this fraction beyond the nearest plan's usage, and the search sets out with prices so much lower.
    """
    TOLL_SCENARIOS = 8
    """The size of the sample that settles whether the bound is to have tolls."""
    LINES, HALVINGS = 2, 9
    """The lines between plans on which a level in months is sought, and how many times each is halved."""


class Samples:
    """The sizes of the samples, where the user gives none."""

    USUAL_CELLS, QUICK_CELLS = 20_000, 8_000
    """The sizes of sample that `lp` solves in some seconds, and in about one."""
    FEWEST_USUAL, MOST_USUAL = 8, 50
    CONTROLLED_SAMPLES, CONTROLLED_SCENARIOS = 6, 40
    """A control variate removes most of the noise, so a few large samples then do better than many small ones."""
    CONTROL_RATIO = 20
    """A control variate pays if it is scored on so many times the scenarios that all the samples hold."""
    FEWEST_SAMPLES, FEWEST_SCENARIOS = 4, 4
    """A budget that allows less than this gets no proof."""
    STACKED_CELLS, MOST_STACKED = 150_000, 8
    """A stacked sample of so many cells takes about 2 GB."""
    PIECE_SCENARIOS, FEWEST_PIECE_SCENARIOS = 5, 3
    """The scenarios of a piece of average cost, and the fewest that any piece gets."""
    PILOT_SCENARIOS, PILOT_CELLS = 1024, 12_000_000
    """The first plan is fitted on so many scenarios, as far as the cells allow."""
    POOL_SCENARIOS, POOL_RATIO, POOL_CELLS = 4096, 40, 12_000_000
    """A stratified sample is picked from so many scenarios, or so many times its own, as far as the cells allow."""
    REFINING_CELLS, VALIDATION_CELLS = 60_000_000, 250_000_000
    """The refining sample is capped because it is held in memory, and the validation sample to save time."""
    GAP_CELLS, GAP_SECONDS = 100_000_000, 600.0
    """How far the samples may grow to meet a target gap, and for how long if the user sets no limit."""
    GROWTH_MARGIN, GROWTH_RANGE = 1.3, (2, 4)
    """The samples then grow by so many times the factor that seems needed, kept within this range."""
    LEAST_GROWTH = 1.3
    """If the time allows less growth than this, another round is not worth making."""
    LARGE_CELLS, LARGE_BUDGET = 5_000, 600.0
    """A case whose scenario has so many cells gets so many seconds, unless the user says how long to take."""


class Bounds:
    """The bound on one sample."""

    STACKED_ITEMS = 100
    """With so many items, there are too many stocks to find by cuts."""
    SPLIT_CHOICES, MOST_COPIES = 50, 3
    """A chain is split if it has so many more sources than items, unless that makes it over so many times as large."""
    WHOLE_SCENARIOS, WHOLE_CELLS = 2, 250
    """A sample within both of these may be solved sooner whole than by cuts."""
    TOLERANCE, SINGLE_TOLERANCE, STACKED_TOLERANCE = 5e-5, 1e-7, 1e-4
    """One of several samples needs no fine tolerance, since their bounds differ by far more. A single one does."""
    PIECE_TOLERANCE, LOOSEST_PIECE = 2e-3, 1e-2
    """The tolerance of a piece of average cost, and the loosest. Splitting itself loses a few times the former."""
    PIECE_OF_ROOM = 0.04
    """The former is at most this fraction of what the plan costs above the floor, where that is little."""
    PIECE_BLUR = 5e-3
    """The `Descent.blur` of the search for a piece's own plan."""
    KEPT_PIECES = 8
    """So many of the pieces that ran out of time keep their cuts. All of them might not fit in memory."""
    PIECE_SPARE = 2.0
    """A piece may take so many times its even share of the time that is left, among the next `KEPT_PIECES`."""
    PIECES_START = 5.0
    """The seconds that pass before the first piece is begun, in starting workers and drawing pools."""
    WORK, FEWEST_ROUNDS, MOST_ROUNDS = 1_000_000, 25, 100
    """With no time limit, each of several samples gets so many cells times rounds of cuts, within these limits."""
    UNHURRIED_ROUNDS = 1000
    MOST_BINARIES, OF_SLACK = 60, 0.1
    """These are the `Stopping.binaries` and `Stopping.of_slack` of such a sample."""
    MOST_SCALINGS = 4
    """How many units of money a bound may be tried in."""
    INSIDE = 1e-3
    """How far towards an even plan the first cuts are made. At a limit, the duals may give any slope, however steep."""
    FIRST_RADIUS, RADIUS_SOURCES = 0.006, 20
    """The radius of the first trust region, in shares. It shrinks for a problem with more sources than this."""
    AMOUNT_REACH = 3
    """An amount, counted in periods of use, may move so many times as far as a share."""
    MOST_GROUPS = 50
    """The master problem estimates the costs of at most so many groups of scenarios."""
    MOST_INTEGER_SOLVES, MOST_NODES = 12, 200
    """How many times the master problem is solved with whole binaries, and the nodes that each solve may take."""
    FEWEST_INTEGER_ROUNDS = 3
    """Each choice of binaries gets at least so many rounds of cuts."""
    BRIEF_SECONDS = 15.0
    """If one core solves all the samples within this time, threads beat starting processes."""


class Branching:
    """The boxes of plans in which one sample is bounded. A *visit* is one spell of cuts on one box."""

    CELLS, MOST_VISITS, SINGLE_VISITS = 40_000, 8, 31
    """With no time to fill, a sample's visits have so many cells in all. One of several gets fewer than a single."""
    SAMPLE_CELLS, FEWEST_SCENARIOS = 5_000, 20
    """Where slack outweighs sampling error, the usual sample is this small, which leaves its time to the visits."""
    SLACK, LEAST_SLACK = 3e-3, 3e-4
    """These are the `Stopping.slack` with no time to fill, and with some."""
    SPARE, GROWTH, MOST_SAMPLES = 2.0, 0.3, 10
    """Time beyond so many times the usual is spare. Scenarios grow by this power of it, in up to so many samples."""
    TIME = 0.93
    """Splitting ends after this fraction of a sample's time, so that its last boxes and its plan are finished."""
    SLACK_OF_TARGET = 0.6
    """The part of a target gap that is left to slack, unless sampling needs less than the rest."""
    ROUNDS, OF_SLACK = 7, 0.04
    """A visit has so many rounds of cuts, and may stop short by this fraction of the box's slack."""
    CLEAR = 0.25
    """A visit ends once its box is so far above the next lowest, as a fraction of the way to the plan's cost."""
    KEPT_ROUNDS = 20
    """A box hands on the cuts of so many rounds."""
    PROBED_SCENARIOS, STALE = 4, 0.3
    """Gains are measured on so many scenarios, and again once the splits have left this fraction of them."""
    NARROWEST, LEAST_GAIN = 0.01, 2e-5
    """No range under so many shares or periods of use is split, nor any that gains under this fraction of the cost."""


class Scoring:
    """The scoring of a plan, and the figures beside it."""

    PASSES, PASSES_WITH_RIVALS = 2, 5
    """About how many passes over the validation scenarios follow the samples, and how many if each gives a plan."""
    RISK_PERIODS = 1_200_000
    """Percentiles need every value at once, so they rest on no more periods than this."""
    USAGE_SCENARIOS, USAGE_CELLS = 4096, 20_000_000
    """Quantities vary far less than costs do, so they rest on fewer scenarios."""
    LONG_RUN_MONTHS, LONG_RUN_SCENARIOS = 360, 512
    LONG_RUN_CELLS, MOST_LONG_RUN_CELLS = 30_000_000, 60_000_000
    """What the long run is cut to on a large case, and the size of one tile beyond which it is left out."""
    QUICK_CELLS = 2_000_000
    """A batch of so many cells is always timed, however short the budget."""
    LEAST_PASSES = 3
    """The most hurried solve takes about as long as so many passes over the fewest scenarios."""
    CACHED_DRAWS = 10_000_000
    """The most capacities that a `ScenarioCache` keeps. Prices and lead times can each take as much room again."""


class Way(Enum):
    """How the samples of a solve are bounded."""

    CUTS = auto()
    STACKED = auto()
    PIECES = auto()


@dataclass(frozen=True)
class Stopping:
    """When to stop improving a bound. Whichever limit is met first ends the work."""

    tolerance: float
    rounds: int = Bounds.UNHURRIED_ROUNDS
    deadline: float = math.inf
    binaries: float = math.inf
    """With more binaries than this, they stay fractions. The bound is then a little lower, and much sooner found."""
    of_slack: float = 0.0
    """The bound may stop short by this fraction of what lies between it and the starting plan's cost."""
    exact: bool = True
    """Whether the interior-point method goes on to the last digits."""
    enough: float = math.inf
    """A bound that is as high as this needs no more cuts."""
    visits: float = 1
    slack: float = 0.0
    """Branching stops once the bound is within this fraction of the starting plan's cost."""


@dataclass(frozen=True, eq=False)
class Effort:
    """The work that one solve puts into one problem. Its `settings` have every size filled in."""

    problem: Problem
    settings: Settings
    way: Way | None
    """How the samples are bounded, or `None` if the method is not `lp`."""
    slack: float | None = None
    """If this is given, branching goes on until the slack is this fraction of the cost, or time is up."""

    @property
    def samples(self) -> int:
        """The number of scenarios in each sample."""
        return self.settings.samples or 1

    @property
    def pilot_scenarios(self) -> int:
        return min(Samples.PILOT_SCENARIOS, scenarios_in(Samples.PILOT_CELLS, self.problem))

    @property
    def pool_scenarios(self) -> int:
        wanted = max(Samples.POOL_SCENARIOS, Samples.POOL_RATIO * self.samples)
        return max(min(wanted, Samples.POOL_CELLS // self.problem.cells), 2 * self.samples)

    @property
    def has_control_variate(self) -> bool:
        """Whether the refined plan's cost on each sample is used to take the noise out of the bounds."""
        enough = self.settings.validation >= Samples.CONTROL_RATIO * self.samples * self.settings.replications
        return enough and _allows_control_variate(self.problem, self.settings)

    @property
    def bounds_alone(self) -> bool:
        """Whether the samples are too small to give plans that could beat the refined one."""
        starts_from_refined = self.settings.refine and self.settings.sampling == "stratified"
        return starts_from_refined and self.way in (Way.STACKED, Way.PIECES)

    @property
    def branches_on_shares(self) -> bool:
        """Whether more time would narrow the slack of a sample's bound."""
        return self.way is Way.CUTS and _has_free_shares(self.problem)

    @property
    def sample_seconds(self) -> float:
        """Roughly how long one core takes over one sample. This is fitted to measured solves, to a factor of three."""
        problem, sources, cells = self.problem, self.problem.sources, self.problem.cells * self.samples
        by_another_solver = (self.settings.solver or "highs").strip().lower() != "highs"
        if self.way is None:
            seconds = 5e-6 * cells
        elif self.way is Way.STACKED or (self.way is Way.CUTS and by_another_solver):
            # A sample that is solved in one piece is slowed by each item's choice of sources.
            seconds = 1e-3 * problem.cells + 5e-4 * cells * (len(sources) / len(sources.items)) ** 2
        else:
            is_split = self.way is Way.PIECES
            pieces = [piece.problem for piece in problem.rules.pieces()] if is_split else [problem]
            # Stating the model costs as much as a few scenarios do. A simplex step takes longer on a larger
            # scenario, and a longer horizon needs more steps.
            work = sum(piece.cells * max(piece.cells / 500, 1) ** 0.5 for piece in pieces)
            seconds = 1.5e-4 * work * (self.samples + 4) * max(problem.calendar.counted / 24, 1)
        return float(min(seconds, self.settings.time_limit or math.inf))

    @property
    def suits_threads(self) -> bool:
        """Whether the samples are soon solved, and by HiGHS alone, which lets go of the interpreter's lock.

        Under rules with lead times, each sample may need a relaxation of its own, which threads compile in turn.
        """
        by_highs = self.way is not None and not self.settings.solver and self.samples > Bounds.WHOLE_SCENARIOS
        brief = self.sample_seconds * self.settings.replications <= Bounds.BRIEF_SECONDS
        one_relaxation = not supports(self.problem.case).lead_times
        return by_highs and brief and one_relaxation and not self.problem.contracts

    def proof_seconds(self, jobs: int) -> float:
        """Estimate how long so many cores take over all the samples."""
        return self.sample_seconds * math.ceil(self.settings.replications / jobs)

    def stopping(self, cells: int, tolerance: float, deadline: float) -> Stopping:
        """Say when to stop the bound on a sample of this size. A time limit, or a single sample, lifts most limits."""
        visits = self._visits(cells)
        slack = Branching.SLACK if self.slack is None else self.slack
        if self.settings.time_limit is not None or self.settings.replications == 1:
            return Stopping(tolerance, deadline=deadline, visits=visits, slack=slack)
        rounds = min(max(Bounds.WORK // cells, Bounds.FEWEST_ROUNDS), Bounds.MOST_ROUNDS)
        hurried = Stopping(tolerance, rounds, deadline, Bounds.MOST_BINARIES, Bounds.OF_SLACK, exact=False)
        return replace(hurried, visits=visits, slack=slack)

    def _visits(self, cells: int) -> float:
        """The thesis's relaxation is seldom loose, so it is branched on only if there is time to fill."""
        if self.slack is not None:
            return math.inf
        most = Branching.MOST_VISITS if self.settings.replications > 1 else Branching.SINGLE_VISITS
        return max(min(Branching.CELLS // cells, most), 1) if supports(self.problem.case).lead_times else 1

    def with_settings(self, **changes: object) -> "Effort":
        return replace(self, settings=self.settings.replace(**changes))

    def within(self, seconds: float, jobs: int) -> "Effort | None":
        """Fit the samples to the time or, failing that, bound as many of their pieces as it allows."""
        return self.in_full(seconds, jobs) or self._in_pieces(seconds, jobs)

    def _in_pieces(self, seconds: float, jobs: int) -> "Effort | None":
        if self.way is None or self.settings.sampling != "stratified" or not self.problem.rules.pieces():
            return None
        replications = min(self.settings.replications, Samples.FEWEST_SAMPLES)
        # Reaching more pieces gains more than giving each more scenarios would.
        fewer = self.with_settings(replications=replications, samples=Samples.FEWEST_PIECE_SCENARIOS)
        largest = max((piece.problem for piece in self.problem.rules.pieces()), key=lambda each: each.cells)
        first = Bounds.PIECES_START + replace(fewer, problem=largest, way=Way.CUTS).proof_seconds(jobs)
        return replace(fewer, way=Way.PIECES) if first <= seconds else None

    def in_full(self, seconds: float, jobs: int) -> "Effort | None":
        """Take fewer samples, and then smaller ones, until they fit the time. Give `None` if no proof fits.

        This is settled before any sample is drawn, so that the bound cannot depend on which of them were quick.
        """
        replications = self.settings.replications
        # One poor bound widens the whole interval, so samples get time to spare while there can be fewer. After
        # that, one that is stopped after two thirds of its time has most of its bound, unless it is stacked.
        needed = 1.5 if replications > Samples.FEWEST_SAMPLES or self.way is Way.STACKED else 2 / 3
        if needed * self.proof_seconds(jobs) <= seconds:
            return self
        if replications > Samples.FEWEST_SAMPLES:
            less = self.with_settings(replications=max(replications * 3 // 4, Samples.FEWEST_SAMPLES))
        elif self.samples > Samples.FEWEST_SCENARIOS:
            less = self.with_settings(samples=max(self.samples * 3 // 4, Samples.FEWEST_SCENARIOS))
        else:
            return None
        return less.in_full(seconds, jobs)


def effort_for(problem: Problem, settings: Settings, way: Way | None) -> Effort:
    """Fill in the sample sizes that the user left out, to suit the problem."""
    sizes = {
        "refine_samples": min(settings.refine_samples, scenarios_in(Samples.REFINING_CELLS, problem)),
        "validation": min(settings.validation, scenarios_in(Samples.VALIDATION_CELLS, problem)),
    }
    if way is Way.PIECES:
        # The noise of many pieces averages out within each sample.
        sizes["replications"] = Samples.FEWEST_SAMPLES
    elif settings.samples is None and _allows_control_variate(problem, settings):
        is_brief = _branches_by_default(problem) and settings.budget is None and settings.gap is None
        sizes["replications"] = Samples.FEWEST_SAMPLES if is_brief else Samples.CONTROLLED_SAMPLES
    left_out = {name: size for name, size in sizes.items() if name not in settings.model_fields_set}
    samples = settings.samples or _default_samples(problem, settings, way)
    return Effort(problem, settings.replace(samples=samples, **left_out), way)


def filling(effort: Effort, asked: Settings, seconds: float, jobs: int) -> Effort:
    """Spend time that is to spare on branching, and some of it on those sample sizes that were not `asked` for.

    With contracts a sample's time is too hard to foresee, and one that overran would give less than a smaller one.
    """
    settings, problem = effort.settings, effort.problem
    spare = seconds / effort.proof_seconds(jobs) / Branching.SPARE
    if effort.way is not Way.CUTS or problem.contracts or spare <= 1:
        return effort
    growth = spare**Branching.GROWTH
    in_pairs = min(2 * int(growth * settings.replications / 2), Branching.MOST_SAMPLES)
    replications = max(in_pairs, settings.replications)
    validation = round(settings.validation * min(growth, 3) ** 2)
    sizes = {
        "replications": replications,
        "samples": round(effort.samples * growth * settings.replications / replications),
        "validation": min(validation, scenarios_in(Samples.VALIDATION_CELLS, problem)),
    }
    left_out = {name: size for name, size in sizes.items() if name not in asked.model_fields_set}
    return replace(effort.with_settings(**left_out), slack=Branching.LEAST_SLACK)


def default_budget(settings: Settings, case: Case) -> float | None:
    """Give the seconds to allow a large case, if the user set no limit of any kind."""
    unlimited = settings.budget is None and settings.time_limit is None and settings.gap is None
    is_large = len(case.rows) * calendar_of(case).horizon >= Samples.LARGE_CELLS
    return Samples.LARGE_BUDGET if unlimited and is_large else None


def scenarios_in(cells: int, problem: Problem) -> int:
    """Count the scenarios that fit in so many cells, in whole tiles and never fewer than one tile."""
    return max(cells // problem.cells // LANES, 1) * LANES


def _has_free_shares(problem: Problem) -> bool:
    """Tell whether some item has a choice of sources, and no contract has the shares' limits built in."""
    return len(problem.sources) > len(problem.sources.items) and not problem.contracts


def _branches_by_default(problem: Problem) -> bool:
    """Tell whether slack outweighs sampling error, so that time is better spent on branching than on samples."""
    return supports(problem.case).lead_times and _has_free_shares(problem)


def _allows_control_variate(problem: Problem, settings: Settings) -> bool:
    return settings.refine and not problem.aversion.weight


def _default_samples(problem: Problem, settings: Settings, way: Way | None) -> int:
    """Give `lp` as many scenarios as keep a sample's solve to some seconds. Other methods have a fixed default."""
    if way is Way.PIECES:
        return Samples.PIECE_SCENARIOS
    if way is Way.STACKED:
        fitting = Samples.STACKED_CELLS // problem.cells
        return min(max(fitting, Samples.FEWEST_SCENARIOS), Samples.MOST_STACKED)
    most = Samples.MOST_USUAL
    if _allows_control_variate(problem, settings):
        most = min(max(Samples.QUICK_CELLS // problem.cells, Samples.CONTROLLED_SCENARIOS), most)
        if _branches_by_default(problem):
            most = min(max(Branching.SAMPLE_CELLS // problem.cells, Branching.FEWEST_SCENARIOS), most)
    return max(min(Samples.USUAL_CELLS // problem.cells, most), Samples.FEWEST_USUAL)
