"""Where are we exposed? Each firm or region stops, while the others deliver their mean capacity.

Holding the others at their mean, and demand at its forecast, shows one loss alone, with no sampling error, and
lets each stoppage be one scenario of the ordinary simulation.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sourceplan.analysis.contents import contents_of
from sourceplan.analysis.effort import Effort, TimeShare, effort_for
from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.names import fold
from sourceplan.data.types.calendar import Calendar
from sourceplan.data.types.case_tables import rows_by_item
from sourceplan.data.types.months import season_months
from sourceplan.data.types.rules import supports
from sourceplan.model.outcome import NO_SHORTAGE, Outcome, Record
from sourceplan.model.problem import Problem, steady_scenarios
from sourceplan.model.sample import LANES, Sample
from sourceplan.model.standby import without_empty_backups
from sourceplan.model.stock import stock_by_item
from sourceplan.results.outage import Basis
from sourceplan.results.stress import Exposure, Outage, ProductLoss, Stress, name_of
from sourceplan.runtime.budget import affordable

MONTHS = (1, 3, 6)
LONGEST_OUTAGE = 60
RECOVERY_MONTHS = 6
"""A run lasts this much longer than its longest stoppage and the longest chain of lead times."""

_Target = tuple[tuple[int, ...], dict[str, Any]]
"""The rows that stop together, and the fields of their `Exposure` that say what they are."""


class Stoppage(NamedTuple):
    """The sources at these positions in `case.rows` stop for `months`, from month `start` (the first is 0)."""

    rows: Sequence[int]
    months: int
    start: int = 0
    days: int | None = None
    """Its exact length, which `months` then rounds up."""
    delay: float = 0.0
    """With `days`, the periods that pass between the beginning of its month and its own."""
    left: float = 0.0
    of: Basis = "capacity"
    """The sources still deliver the fraction `left` of this."""

    def covered(self, calendar: Calendar, periods: int) -> Array:
        """Give the fraction of each of so many counted periods that it lasts."""
        first, last = np.array([self.start, self.start + self.months]) * calendar.periods_per_year / 12
        if self.days is None:  # A period takes after the month that it begins in.
            first, last = np.ceil([first, last])
        else:
            first, last = first + self.delay, first + self.delay + calendar.in_periods(self.days)
        covered: Array = np.diff(np.clip(np.arange(periods + 1.0), float(first), float(last)))
        return covered.round(9)


NO_STOPPAGE = Stoppage((), 0)


@dataclass(frozen=True, eq=False)
class Trial:
    """A plan in a world whose only surprise is a stoppage. A run lasts `horizon` months from the stoppage's start."""

    problem: Problem
    x: Array
    mean_capacity: Array
    """Each source's mean capacity, in its own unit and in the order of `case.rows`."""
    longest: int
    """The months that the longest stoppage lasts."""

    @property
    def horizon(self) -> int:
        return self.longest + self.problem.lead_periods + RECOVERY_MONTHS

    @property
    def cycle(self) -> int:
        """The months after which the seasons repeat or, from today, the counted ones. A stoppage may start in each."""
        if self.problem.calendar.outset:
            return self.problem.case.months
        return max(self.problem.calendar.months_in(self.problem.cycle), 1)

    def sample(self, stoppages: Sequence[Stoppage]) -> Sample:
        problem, calendar, sources = self.problem, self.problem.calendar, self.problem.sources
        months = calendar.rounded_up(max(self.cycle - 1, *(each.start for each in stoppages)) + self.horizon)
        if problem.case.commitments:  # Only whole years are settled as they would be.
            months += ((problem.case.months if calendar.outset else 0) - months) % 12
        means = np.tile(self.mean_capacity[:, None, None], (1, months, len(stoppages)))
        steady = steady_scenarios(problem, means, dated=True)
        capacity = steady.capacity.copy()
        orders = sources.orders(self.x[problem.space.shares])[sources.in_case_order]
        for scenario, each in enumerate(stoppages):
            rows, counted = list(each.rows), capacity[:, calendar.warm_up :, scenario]
            usual, covered = counted[rows], each.covered(calendar, counted.shape[1])
            basis = usual if each.of == "capacity" else orders[rows, None] / calendar.periods_per_month
            counted[rows] = (1 - covered) * usual + covered * np.minimum(each.left * basis, usual)
        return problem.rules.sample(replace(steady, capacity=capacity))

    def cost(self, outcome: Outcome, shown: int | None = None) -> Array:
        """Give each period's cost, with all that closes or is settled spread over those `shown`, or the `horizon`."""
        shown = shown or self.horizon
        cost: Array = outcome.cost + outcome.terms.get("closing", 0) * (len(outcome.cost) / shown - 1)
        if settlement := outcome.settlement:
            cost += settlement.spread.sum(axis=0) / shown - settlement.spread
        return cost

    def changes(self, stoppages: Sequence[Stoppage], measure: Callable[[Sample], Array]) -> Array:
        """Work out what each stoppage adds to `measure`, as `[figure, month from its start, stoppage]`."""
        found = []
        for first in range(0, len(stoppages), LANES - 1):
            batch = stoppages[first : first + LANES - 1]
            values = measure(self.sample([*batch, NO_STOPPAGE]))
            months: Indices = np.add.outer(np.arange(self.horizon), [each.start for each in batch])
            found.append(values[:, months, np.arange(len(batch))] - values[:, months, -1])
        return np.concatenate(found, axis=2)

    def could_start(self, rows: Sequence[int]) -> Mask:
        """Mark the months of the `cycle` that begin in the season of a hazard of all these rows, or else all months."""
        case, first = self.problem.case, int(self.problem.calendar.time_of_year)
        seasons = {each.season for each in case.hazards if all(each.strikes(case.rows[n]) for n in rows)}
        months = [month for season in seasons for month in season_months(season)]
        found = np.isin((first + np.arange(self.cycle)) % 12 + 1, months)
        return found if found.any() else ~found

    def worst_starts(self, stoppages: Sequence[Stoppage]) -> list[Stoppage]:
        """Move each stoppage to the month in which it costs most, of those in which it could start."""

        def measure(sample: Sample) -> Array:
            cost = self.cost(self.problem.rules.simulate(sample, self.x))
            return cost[None] / float(np.abs(cost[:, -1]).max() or 1)

        costs = self._from_each_start(stoppages, measure)[0].sum(axis=0).round(9)
        worst = (
            np.where([self.could_start(each.rows) for each in stoppages], costs, -np.inf)
            .argmax(axis=1)
            .tolist()
        )
        return [each._replace(start=start) for each, start in zip(stoppages, worst, strict=True)]

    def stock_lasts(self, stopped: Sequence[Sequence[int]]) -> list[float]:
        """Find how many months pass, at worst, before a sale is lost when each group of rows stops for good."""
        problem, x = self.problem, self.x
        usual, contents = problem.rules.simulate(self.sample([NO_STOPPAGE]), x), contents_of(problem.case)
        months = np.add.outer(np.arange(self.horizon), np.arange(self.cycle))
        demand = np.broadcast_to(usual.demand, usual.shortage.shape)[:, months, 0]
        stoppages = [Stoppage(rows, self.horizon) for rows in stopped]
        lost = self._from_each_start(stoppages, lambda sample: problem.rules.simulate(sample, x).shortage)
        return [
            _months_covered(
                np.maximum(lost[:, :, n], 0) * self.could_start(rows), demand, contents[list(rows)]
            )
            for n, rows in enumerate(stopped)
        ]

    def _from_each_start(self, stoppages: Sequence[Stoppage], measure: Callable[[Sample], Array]) -> Array:
        """Give the `changes` from each month of the seasons' cycle, as `[figure, month, stoppage, start]`."""
        cycle = self.cycle
        starts = [each._replace(start=start) for each in stoppages for start in range(cycle)]
        return self.changes(starts, measure).reshape(-1, self.horizon, len(stoppages), cycle)

    def outages(self, stoppages: Sequence[Stoppage]) -> list[Outage]:
        problem, x = self.problem, self.x
        names = problem.products
        usual = problem.rules.simulate(self.sample([NO_STOPPAGE]), x)

        def measure(sample: Sample) -> Array:
            outcome = problem.rules.simulate(sample, x, Record.LOSSES)
            totals = [self.cost(outcome), outcome.wasted_parts]
            return np.concatenate([outcome.shortage, totals, outcome.shortage_costs])

        extra = self.changes(stoppages, measure)
        slight = np.full(len(extra), 1e-9 * np.abs(usual.cost).max())
        slight[: len(names)] = NO_SHORTAGE * usual.mean_demand
        extra[np.abs(extra) <= slight[:, None, None]] = 0
        lost, (cost, parts), lost_money = np.split(extra.sum(axis=1), [len(names), len(names) + 2])
        return [
            Outage(
                months=each.months,
                start_month=each.start + 1 if self.cycle > 1 else None,
                lost_deployment=lost[:, n].sum(),
                cost=cost[n],
                unbuilt_parts=parts[n],
                products=[
                    ProductLoss(product=names[p], lost=lost[p, n], cost=money)
                    for p, money in enumerate(lost_money[:, n])
                    if lost[p, n] or money
                ],
            )
            for n, each in enumerate(stoppages)
        ]


def stress_of(problem: Problem, x: Array, mean_capacity: Array, months: Sequence[int] = MONTHS) -> Stress:
    """Stop each firm and region for each number of `months`. `mean_capacity` is as in `Trial`."""
    trial = Trial(problem, x, mean_capacity, max(months))
    targets = list(_targets(trial))
    if not targets:
        return Stress(horizon=trial.horizon, exposures=())
    runs = (len(months) + 1) * trial.cycle
    fewest = Effort.fewest_exposures
    most = min(max(effort_for(problem.cells).stress_runs // runs, fewest), len(targets))
    most = affordable(most * runs, TimeShare.STRESS, "the stress test", fewest * runs) // runs
    untested = len(targets) - most
    targets = _least_covered(trial, targets, most) if untested else targets
    worst = trial.worst_starts([Stoppage(rows, length) for rows, _ in targets for length in months])
    outages, lasts = iter(trial.outages(worst)), trial.stock_lasts([rows for rows, _ in targets])
    exposures = [
        Exposure(
            **fields,
            stock_lasts=survives if survives < np.inf else None,
            outages=[next(outages) for _ in months],
        )
        for (_, fields), survives in zip(targets, lasts, strict=True)
    ]
    exposures.sort(key=lambda exposure: (-exposure.outages[-1].cost, exposure.name))
    return Stress(horizon=trial.horizon, exposures=exposures, untested=untested)


def _least_covered(trial: Trial, targets: list[_Target], count: int) -> list[_Target]:
    """Pick the `count` targets whose longest stoppage takes the most months of an item's use beyond its stock."""
    space, sources, x = trial.problem.space, trial.problem.sources, trial.x
    cover = stock_by_item(trial.problem, x[space.stocks]) / sources.use
    beyond = (trial.longest * x[space.shares] - cover[sources.item_of])[sources.in_case_order]
    return sorted(targets, key=lambda target: (-beyond[list(target[0])].max(), -len(target[0])))[:count]


def _targets(trial: Trial) -> Iterator[_Target]:
    """List the firms, sources and regions that the plan relies on."""
    problem = trial.problem
    case, rows, row_of = problem.case, problem.case.rows, problem.sources.case_row
    alone = {found[0] for found in rows_by_item(case, rows).values() if len(found) == 1}
    working = set(row_of[_at_work(trial)].tolist())
    labels = defaultdict(list)
    used = problem.space.used(without_empty_backups(problem, trial.x))
    for label, group in _groups(problem, np.sort(row_of[used])):
        if working.intersection(group):
            labels[tuple(group)].append(label)
    for stopped, (first, *others) in labels.items():
        only_plant = all(rows[n].is_plant and n in alone for n in stopped)
        items = tuple(dict.fromkeys(rows[n].component for n in stopped))
        common: dict[str, Any] = {"items": items, "only_plant": only_plant}
        listed = [(stopped, first | common | {"also": [name_of(**label) for label in others]})]
        # Users' programs for the thesis's rules look up any supplier, plant or region by name, so there every name
        # has an exposure of its own. `Stress.findings` leaves out the repeats and the only plants.
        if not supports(case).firms:
            yield from listed + [(stopped, label | common) for label in others]
        elif not only_plant:
            yield from listed


def _at_work(trial: Trial) -> Mask:
    """Mark the sources that get orders when nothing goes wrong. One that only stands by gets none."""
    problem, x = trial.problem, trial.x
    if not supports(problem.case).backups:
        return problem.space.used(x)
    rerouted = problem.rules.simulate(trial.sample([NO_STOPPAGE]), x, Record.FLOWS).rerouted.max(axis=(1, 2))
    working: Mask = (x[problem.space.shares] > 0) | (rerouted > NO_SHORTAGE * problem.sources.whole_order)
    return working


def _groups(problem: Problem, used: Indices) -> Iterator[tuple[dict[str, str], list[int]]]:
    """Group the `used` rows by firm and by region, leaving out a plant that the case only implies.

    Under the thesis's rules, rows that share a supplier's name are one firm only if a hazard strikes them together.
    """
    case, rows = problem.case, problem.case.rows
    firms, regions = defaultdict(list), defaultdict(list)
    spelt = {fold(region): region for row in reversed(rows) for region in row.regions}
    for n in used[used < len(case.suppliers)].tolist():
        firms[rows[n].key[1]].append(n)
        for region in rows[n].regions:
            regions[fold(region)].append(n)
    struck = {hazard.key[1] for hazard in case.hazards if not hazard.component}
    for firm, own in firms.items():
        if len(own) == 1 or not supports(case).firms:
            yield from (({"component": rows[n].component, "supplier": rows[n].supplier}, [n]) for n in own)
        if len(own) > 1 and (supports(case).firms or firm in struck):
            yield {"supplier": rows[own[0]].supplier}, own
    yield from (({"region": spelt[region]}, own) for region, own in regions.items())


def _months_covered(lost: Array, demand: Array, contents: Array) -> float:
    """Count the months of use that stock covers, for the stopped item that runs out first.

    `lost` and `demand` are `[product, month, start]`, and `contents` is `[stopped row, product]`. Products that run
    short of one item together count as one, in its units: which of them is served first says nothing of its stock.
    """
    losing = lost > NO_SHORTAGE * demand
    first = np.where(losing.any(axis=1), losing.argmax(axis=1), np.inf)
    together = (first <= first.min(axis=0) + 1)[:, None]
    # A product may also be harmed through a shared line or part, without holding any of the stopped items.
    pools = np.vstack([contents, np.eye(len(lost))[~contents.any(axis=0)]])
    missed, wanted = (np.tensordot(pools, each * together, 1) for each in (lost, demand))
    return float(_months_until_short(missed / np.where(wanted > 0, wanted, 1)).min())


def _months_until_short(short: Array) -> Array:
    """Count the months with no loss, plus the fraction of a full month's loss that stock spares in the next.

    `short` is the fraction of demand that is lost, with months on its second axis, which the result lacks.
    """
    losing = short > NO_SHORTAGE
    first = losing.argmax(axis=1)
    then = np.take_along_axis(short, first[:, None], axis=1)[:, 0]
    return np.where(losing.any(axis=1), first + 1 - then / np.maximum(short.max(axis=1), NO_SHORTAGE), np.inf)
