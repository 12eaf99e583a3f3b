"""How much work the analyses do. Every tuned count and share of the time is stated here.

`TimeShare` only groups constants. `Effort` is what the counts come to for one problem.
A *cell* is one source in one period of one scenario.
"""

import math
from dataclasses import dataclass


class TimeShare:
    """The fraction of the time that is left which each step may take."""

    ANALYSES, ANALYSES_WITH_OFFERS = 0.18, 0.33
    """The most that a solve leaves for the analyses."""
    OFFERS = 0.6
    """Finding what the offers are worth may take this much."""
    SOLVE_BEFORE_USE = 0.8
    """A solve for a plan to follow leaves the rest for the outlook or the replay."""
    SCORING_BEFORE_ANALYSES = 0.3
    """The scoring of a given plan leaves the rest for the analyses."""
    OUTLOOK = 0.25
    """An outlook or a replay, which records far more, draws no more scenarios than can be scored in this much."""
    SOLVE_BEFORE_LOCKS = 0.65
    """A solve with locks leaves the rest for finding what they cost."""
    PROOF_BEFORE_LOCKS = 0.7
    """The proof of a given plan with locks leaves the rest for finding what they cost."""
    COST_OF_LOCKS = 0.6
    """After a solve, the search for the best plan without the locks may take this much."""
    BASE_SOLVE = 0.4
    """The solve that a frontier or a what-if begins with."""
    FRONTIER, FRONTIER_SCORING = 0.8, 0.01
    """The plans for all the levels, and one pass over the scenarios that they are scored on."""
    REPLANNING, WHATIF_SCORING = 0.7, 0.02
    """The searches of one change or of a whole ranking, and one pass over the scenarios that they are scored on."""
    ONE_SCORING = 0.1
    """The analyses draw no more scenarios than one plan can be scored on in this much."""
    COMPARISONS = 0.6
    """Making the simple plans, and scoring the plan against them, may take this much."""
    MEAN_CAPACITY_PLAN = 0.15
    """The search for the best plan at mean capacities may take this much."""
    BEST_STOCKS = 0.25
    """Each search for the best stocks at fixed shares may take this much."""
    TEXTBOOK = 0.03
    """One pass over the scenarios that a replay fits the textbook's service factor on."""
    LEVERS = 0.25
    """Scoring the plan without each of its levers may take this much."""
    ORDERS = 0.1
    """The search for a better order of the products may take this much, and so may scoring the one that it finds."""
    STRESS = 0.4
    """The stress test tries no more stoppages than can be simulated in this much."""
    WHY = 0.5
    """The search for the plan's reasons may take this much."""


@dataclass(frozen=True)
class Effort:
    """The work that the analyses put into one problem. A default suits any size, and may be read from the class."""

    scenarios: int
    """The most scenarios that the analyses draw, so that they add little time to a large case."""
    simple_plan_scenarios: int
    """The scenarios that the stocks of the simple plans are fitted on."""
    stress_runs: int
    """The most stoppages to simulate. Each runs the whole case, so with no cap time would grow as its square."""
    explained_items: int
    """How many items, from the dearest, have their alternative splits scored."""
    move_scenarios: int
    """The scenarios on which an item's alternative splits are picked, and its stock is fitted anew."""
    alternative_runs: int
    """The scenarios to simulate in scoring those alternatives, summed over all the plans."""
    alternative_scenarios: tuple[int, int] = (512, 10_000)
    """The fewest and the most scenarios that one alternative is scored on."""
    move_sources: int = 5
    """The most sources of one item that share is moved among."""
    refitted_moves: int = 2
    """How many of an item's best moves have their stock fitted anew."""
    fewest_levers: int = 8
    """At least this many levers are valued, however large the case."""
    usual_work: int = 1_500_000
    """With time to score this many scenarios, no analysis is hurried."""
    offer_work: int = 300_000
    """Each offer that is valued adds this many."""
    least_work: int = 3_000
    """An analysis begins only if there is time to score this many scenarios, as none takes less."""
    whatif_passes: int = 6
    """Scoring a change takes at least as long as so many passes over the fewest scenarios."""
    backtest_passes: int = 6
    """A replay, with the search for the textbook's plan, takes at least as long as so many."""
    timeline_work: int = 1_000
    """The timelines are added only if there is time to score this many scenarios."""
    small_change_scenarios: int = 10_000
    """Enough scenarios to tell a plan from one that is nearly the same, as both meet the same draws."""
    erp_scenarios: int = 2_048
    """The scenarios on which the ways that an ERP orders are set against the plan."""
    backup_scenarios: int = 256
    """The scenarios that show which backups are paid most."""
    backups_tried: int = 12
    """How many of the best paid backups the plan is scored without."""
    order_scenarios: int = 512
    """The scenarios on which other orders of the products are tried."""
    orders_tried: int = 8
    """The most such orders to try."""
    fewest_exposures: int = 20
    """The stress test stops at least this many firms and regions, however large the case or short the time."""
    outages_tried: int = 8
    """How many of the dearest suppliers are stopped in looking for an outage in which another takes over."""
    rank_scenarios: int = 2_048
    """The scenarios that a ranking re-optimises on, hundreds of times, unless the user gives a number."""
    rank_work: int = 800_000_000
    """The work allowed for trying improvements on the whole case. One search counts as its sources times its cells."""
    fewest_leaders: int = 3
    """At least this many of the most promising improvements are tried on the whole case."""
    finalists: int = 5
    """A user acts on the best few improvements, so this many get the thorough search that `--set` uses."""
    price_probes: tuple[float, ...] = (0.75, 0.25)
    """The fractions of today's price that are tried in turn, to bracket the price that wins a share."""
    capacity_guesses: int = 40
    """The most guesses at the nominal capacity that a supplier needs."""


def effort_for(cells: int) -> Effort:
    """Size the analyses for a problem in which one scenario has so many `cells`."""
    return Effort(
        scenarios=max(math.ceil(25_000_000 / cells), 2_000),
        simple_plan_scenarios=min(max(2_000_000 // cells, 512), 2_048),
        stress_runs=100_000_000 // cells,
        explained_items=min(max(20_000 // cells, 3), 20),
        move_scenarios=min(max(1_000_000 // cells, 256), 1_024),
        alternative_runs=100_000_000 // cells,
    )
