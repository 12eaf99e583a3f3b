"""What each standard improvement is worth at each supplier, and what price wins an unused one a share."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from pydantic import Field

from sourceplan.analysis.effort import Effort, TimeShare
from sourceplan.analysis.entry_price import EntryPrice, entry_price, share_of
from sourceplan.analysis.replanning import (
    Baseline,
    Planner,
    Replanned,
    baseline,
    baseline_around,
    planner_for,
    replan,
    with_targets_priced,
)
from sourceplan.data.edits.apply import apply_edits
from sourceplan.data.edits.selection import ANY, quoted, target_of, target_of_firm
from sourceplan.data.errors import InputError
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import lists_products, rows_by_item
from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.locks import Lock
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import FINAL_ASSEMBLY, Supplier
from sourceplan.model.outcome import COST, SERVICE
from sourceplan.model.targets import targets_of
from sourceplan.runtime.budget import affordable, in_time, is_past, time_share
from sourceplan.runtime.progress import Progress
from sourceplan.runtime.threads import in_threads
from sourceplan.solve.scoring.batches import validation_sample
from sourceplan.solve.scoring.scorer import score_plans
from sourceplan.solve.settings import Settings

IMPROVEMENTS = {
    "halve repair time": "mttr_days*=0.5",
    "double MTBF": "mtbf_months*=2",
    "halve CV": "capacity_cv*=0.5",
    "halve scrap": "scrap_rate*=0.5",
    "10% more capacity": "capacity_mean*=1.1",
}
SUPPLY_IMPROVEMENTS = {
    "25% shorter lead time": "lead_time_days*=0.75",
    "halve lead-time spread": "lead_time_sd_days*=0.5",
    "50% more flexibility": "flexibility*=1.5",
    "50% more backup capacity": "backup_capacity*=1.5",
}
"""The improvements to columns that only rules with lead times and backups use."""
FORECAST_IMPROVEMENTS = {"25% less forecast error": "demand_cv*=0.75"}
HAZARD_IMPROVEMENTS = {"halve hazard frequency": "per_year*=0.5", "halve hazard length": "mean_days*=0.5"}


class Improvement(Frozen):
    """One improvement, valued alone."""

    component: str = Field(
        description="The item or, for a forecast, the product. Empty for a region's or firm's hazards."
    )
    supplier: str = Field(description="The supplier, firm or region. Empty for a forecast.")
    improvement: str = Field(description="What is improved, in words.")
    edit: str = Field(description="The same change, as `--set` takes it.")
    worth: float = Field(
        default=0.0,
        description="The monthly saving from the best plan before to the best after: the most to pay for it.",
    )
    worth_low: float = Field(default=0.0, description="The lower end of its paired 95% interval.")
    worth_high: float = Field(default=0.0, description="The upper end of that interval.")
    service_change: float = Field(default=0.0, description="What it adds to the service level.")
    whole_case: bool = Field(
        default=True,
        description="False if it was valued on its own component, as though no other were ever short.",
    )


@dataclass(frozen=True, eq=False)
class _Trial:
    entry: Improvement
    unchanged: Case
    found: Replanned


def rank_suppliers(
    case: Case,
    plan: Plan,
    rows: Sequence[Supplier],
    settings: Settings,
    locks: Sequence[Lock],
    progress: Progress,
    solved_with: Settings | None = None,
) -> tuple[list[Improvement], list[EntryPrice]]:
    """Rank the improvements at `rows`, best first, and the entry prices of the unused rows, nearest first.

    Each improvement is tried on its own item. The most promising are then tried on the whole case:
    in a small case, all that save anything. The best of those are searched thoroughly.
    `solved_with` holds the settings of the solve that found `plan`, if one did.
    """
    progress("Polishing the base plan", 0, 1)
    if case.warm_up_months:  # The warm-up is fixed, so that a shorter lead time changes nothing else.
        case = case.replace(warm_up=case.warm_up_months)
    with time_share(TimeShare.REPLANNING, "the ranking, which leaves out what it did not reach"):
        if targets_of(case):
            with time_share(TimeShare.BASE_SOLVE):
                case = with_targets_priced(planner_for(case, settings, locks), plan)
        whole = in_time(lambda: baseline(planner_for(case, settings, locks, quick=True), plan))
        trials, prices = _tried(whole, rows, progress, solved_with) if whole else ([], [])
    return (
        sorted(_scored(trials, settings, progress), key=lambda entry: (-entry.worth, entry.edit)),
        sorted(prices, key=lambda entry: 2 if entry.price_cut is None else entry.price_cut),
    )


def _tried(
    whole: Baseline, rows: Sequence[Supplier], progress: Progress, solved_with: Settings | None
) -> tuple[list[_Trial], list[EntryPrice]]:
    case, plan = whole.planner.case, whole.given
    trials, prices, done = list[_Trial](), list[EntryPrice](), 0
    for indices in rows_by_item(case, rows).values():
        progress("Trying each supplier", done, len(rows))
        if is_past():
            break
        base = baseline_around(whole, rows[indices[0]])

        def assess(row: Supplier, base: Baseline = base) -> tuple[list[_Trial], list[EntryPrice]]:
            unused = share_of(row, plan) < 1e-6 or (not solved_with and share_of(row, whole.best) < 1e-6)
            price = [entry_price(base, row)] if unused else []
            # A search that had no time finds nothing, which would read as a price that no cut can reach.
            return ([], []) if is_past() else (list(_supplier_trials(whole, base, row)), price)

        for own, price in in_threads(assess, [rows[index] for index in indices]):
            trials, prices, done = trials + own, prices + price, done + 1
            progress("Trying each supplier", done, len(rows))
    for name, target in _struck_together(case, rows):
        trials += _trials(whole, whole, ("", name), target, HAZARD_IMPROVEMENTS)
    for product, target in _forecast_targets(case, rows):
        trials += _trials(whole, whole, (product, ""), target, FORECAST_IMPROVEMENTS)
    if solved_with and not is_past() and any(entry.price_cut == 0 for entry in prices):
        prices = _agreeing_with_solve(
            prices, planner_for(case, solved_with, whole.planner.locks, quick=True), plan
        )
    return _with_finalists_settled(whole, _leaders_in_full(whole, trials, progress), progress), prices


def _agreeing_with_solve(prices: list[EntryPrice], planner: Planner, plan: Plan) -> list[EntryPrice]:
    """Where the small sample lets in a supplier that the solve left out, price it on the solve's own sample."""
    case, whole = planner.case, baseline(planner, plan)
    rows = {(row.component, row.supplier): row for row in case.suppliers}

    def settled(entry: EntryPrice) -> EntryPrice:
        row = rows[entry.component, entry.supplier]
        return entry_price(baseline_around(whole, row), row, left_out=True) if entry.price_cut == 0 else entry

    return list(map(settled, prices))


def _struck_together(case: Case, rows: Sequence[Supplier]) -> list[tuple[str, str]]:
    """List the name and edit target of each region and firm that has a hazard and includes any of `rows`."""
    struck = {each.scope: each for each in case.hazards if each.scope and any(map(each.strikes, rows))}
    return [
        (each.region or each.supplier, each.region or target_of_firm(each.supplier))
        for each in struck.values()
    ]


def _forecast_targets(case: Case, rows: Sequence[Supplier]) -> list[tuple[str, str]]:
    """List each product's name and edit target. If `rows` are only some suppliers, list only their products."""
    everyone, items = len(rows) == len(case.suppliers), {row.key[0] for row in rows}
    if not lists_products(case):
        return [(FINAL_ASSEMBLY, ANY)] * (everyone and supports(case).chains)
    return [(each.product, quoted(each.product)) for each in case.products if everyone or each.key in items]


def _supplier_trials(whole: Baseline, base: Baseline, row: Supplier) -> Iterator[_Trial]:
    case, names = whole.planner.case, (row.component, row.supplier)
    changes = {name: edit for name, edit in IMPROVEMENTS.items() if row.mttr_days or "mtbf" not in edit}
    if supports(case).lead_times:
        changes |= SUPPLY_IMPROVEMENTS
    yield from _trials(whole, base, names, target_of(row), changes)
    if any(not hazard.scope and hazard.strikes(row) for hazard in case.hazards):
        # In a piece of the case, a region's or firm's hazard could pass for this supplier's own.
        base = whole if _struck_together(case, [row]) else base
        yield from _trials(whole, base, names, target_of(row), HAZARD_IMPROVEMENTS)


def _trials(
    whole: Baseline, base: Baseline, names: tuple[str, str], target: str, changes: Mapping[str, str]
) -> Iterator[_Trial]:
    """Try each of the `changes` on `target`, in the case of `base`, which is `whole` or a piece of it."""
    case, (component, supplier) = base.planner.case, names
    for name, change in changes.items():
        edit = f"{target}:{change}"
        if is_past():
            return
        try:
            improved = apply_edits(case, [edit])
        except InputError:  # The case cannot hold it, as with a number that is already the largest allowed.
            continue
        if improved != case and (found := in_time(partial(replan, base, improved))):
            entry = Improvement(component=component, supplier=supplier, improvement=name, edit=edit)
            yield _Trial(entry.replace(whole_case=base is whole), case, found)


def _leaders_in_full(whole: Baseline, trials: Iterable[_Trial], progress: Progress) -> list[_Trial]:
    """Try on the whole case the most promising improvements that were tried only on a piece of it."""
    ranked = sorted(trials, key=lambda trial: -trial.found.saving)
    work = len(whole.planner.problem.sources) * whole.planner.sample.capacity.size
    searches = max(Effort.rank_work // work, Effort.fewest_leaders)
    leaders = [n for n, trial in enumerate(ranked) if trial.found.saving and not trial.entry.whole_case]
    return _retried(whole, ranked, leaders[:searches], "Re-optimising the leaders", progress)


def _with_finalists_settled(whole: Baseline, trials: Iterable[_Trial], progress: Progress) -> list[_Trial]:
    ranked = sorted(trials, key=lambda trial: -trial.found.saving)
    finalists = ranked[: Effort.finalists]
    best = [n for n, trial in enumerate(finalists) if trial.found.saving and trial.entry.whole_case]
    if not best or is_past():
        return ranked
    progress("Settling the best", 0, len(best))
    thorough = baseline(replace(whole.planner, quick=False), whole.given)
    return _retried(thorough, ranked, best, "Settling the best", progress)


def _retried(
    whole: Baseline, trials: Sequence[_Trial], chosen: Sequence[int], text: str, progress: Progress
) -> list[_Trial]:
    """Return the trials, with the `chosen` ones made anew on the whole case."""
    case, renewed = whole.planner.case, list(trials)

    def in_full(n: int) -> _Trial:
        entry = trials[n].entry.replace(whole_case=True)
        found = in_time(lambda: replan(whole, apply_edits(case, [entry.edit])))
        return _Trial(entry, case, found) if found else trials[n]

    for done, trial in enumerate(in_threads(in_full, chosen)):
        progress(text, done + 1, len(chosen))
        renewed[chosen[done]] = trial
    return renewed


def _scored(trials: Sequence[_Trial], settings: Settings, progress: Progress) -> Iterator[Improvement]:
    """Value each trial on fresh scenarios. Trials that start from one plan share one drawing of them."""
    groups: dict[tuple[int, int], list[_Trial]] = defaultdict(list)
    for trial in trials:
        groups[id(trial.unchanged), id(trial.found.before)].append(trial)
    count = affordable(settings.validation, 1 / (len(trials) + len(groups) + 1), "the scoring")
    for done, group in enumerate(groups.values()):
        progress("Scoring the improvements", done, len(groups))
        case = group[0].unchanged
        entries = [(case, group[0].found.before), *((t.found.changed, t.found.after) for t in group)]
        scores = score_plans(entries, validation_sample(case, settings.seed, count))
        for trial, score in zip(group, scores[1:], strict=True):
            change = score.change(COST)
            yield trial.entry.replace(
                worth=0.0 - change.value,
                worth_low=0.0 - (change.high or 0.0),
                worth_high=0.0 - (change.low or 0.0),
                service_change=score.change(SERVICE).value,
            )
