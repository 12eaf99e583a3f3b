"""A change's effect on cost, service and risk, with the plan kept and re-optimised."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import Field

from sourceplan.analysis.effort import Effort, TimeShare
from sourceplan.analysis.replanning import Baseline, baseline, kept_to_targets, planner_for, replan, signable
from sourceplan.data.edits.options import Proposal
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import is_seasonal
from sourceplan.data.types.locks import Lock
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.schema import Allocation
from sourceplan.model.breaches import plan_breaches
from sourceplan.model.outcome import COST, SERVICE
from sourceplan.model.rules import compiled_with
from sourceplan.model.targets import targets_of
from sourceplan.results.comparisons import Change, Performance
from sourceplan.results.rows import misses
from sourceplan.runtime.budget import in_time, keeping_back, ledger, time_share
from sourceplan.runtime.progress import Progress
from sourceplan.solve.levels import percent, sampled
from sourceplan.solve.scoring.batches import validation_sample
from sourceplan.solve.scoring.rows import limit_rows
from sourceplan.solve.scoring.score import Score
from sourceplan.solve.scoring.scorer import score_plans
from sourceplan.solve.settings import Settings


class Standing(Performance):
    """A plan with its monthly figures."""

    allocations: tuple[Allocation, ...] = Field(description="The plan's rows.", repr=False)

    @property
    def plan(self) -> Plan:
        return Plan(allocations=self.allocations)


class Effect(Standing):
    """A plan's figures in the changed case, and how far they moved, with paired 95% intervals."""

    cost_change: float = Field(description="Its monthly cost less the base plan's. A saving is negative.")
    cost_change_low: float = Field(description="The lower end of its paired 95% interval.")
    cost_change_high: float = Field(description="The upper end of that interval.")
    service_change: float = Field(description="Its service level less the base plan's.")
    service_change_low: float = Field(description="The lower end of its paired 95% interval.")
    service_change_high: float = Field(description="The upper end of that interval.")
    cvar_change: float = Field(description="Its `cvar` less the base plan's.")
    bad_year: float = Field(
        description="The worst year in twenty: the mean cost of the first 12 months in the dearest 5% of scenarios."
    )
    bad_year_change: float = Field(description="Its `bad_year` less the base plan's.")
    bad_year_change_low: float = Field(description="The lower end of its paired 95% interval.")
    bad_year_change_high: float = Field(description="The upper end of that interval.")
    breaches: tuple[str, ...] = Field(
        default=(),
        description="The limits, ceilings and contract rules of the changed case that this plan breaks.",
    )


class Reoptimized(Effect):
    """The figures of the best plan found for the changed case."""

    net_cost_change: float = Field(
        description="From the best plan before the change to the best after, so that a poor base plan does not swell "
        "it."
    )
    net_cost_change_low: float = Field(description="The lower end of its paired 95% interval.")
    net_cost_change_high: float = Field(description="The upper end of that interval.")
    net_bad_year_change: float = Field(description="The change in `bad_year`, between the same two plans.")
    net_bad_year_change_low: float = Field(description="The lower end of its paired 95% interval.")
    net_bad_year_change_high: float = Field(description="The upper end of that interval.")
    one_off_cost: float = Field(
        description="What the change costs once. No cost or change above includes it."
    )
    running_cost: float = Field(description="What it costs each month, likewise.")
    gain: float = Field(
        description="What is left each month: the saving in `net_cost_change`, less `running_cost`."
    )
    payback_months: float | None = Field(
        description="The months until `gain` has repaid `one_off_cost`, without interest. With no gain, `None`."
    )


def standing_of(case: Case, plan: Plan, settings: Settings, progress: Progress) -> Standing:
    return Standing(**standing_fields(_scores([(case, plan)], settings, progress)[0], plan))


@dataclass(frozen=True, eq=False)
class Appraiser:
    """Measures changes from one plan. No version of the case is searched twice."""

    plan: Plan
    settings: Settings
    locks: Sequence[Lock]
    progress: Progress
    _baselines: dict[tuple[Case, bool], Baseline] = field(default_factory=dict)
    _found: dict[tuple[Case, Case], tuple[Plan, Plan]] = field(default_factory=dict)

    def effects(
        self, case: Case, changed: Case, proposal: Proposal
    ) -> tuple[Standing, Effect, Reoptimized | None]:
        """Score the base plan before the change and after it, and the re-optimised plan if there is time to find it."""
        plan, settings, progress = self.plan, self.settings, self.progress
        same = signable(plan, changed)
        if changed != case and (case, changed) not in self._found:
            progress("Re-optimising", 0, 1)
            stops = ledger().stops
            with keeping_back(Effort.whatif_passes * ledger().least_pass), time_share(TimeShare.REPLANNING):
                found = in_time(lambda: self._best_plans(case, changed))
            # Two searches that were stopped differ by where they stopped, and not by what the change is worth.
            if found is None or ledger().stops > stops:
                self._baselines.clear()
                base, kept = _scores([(case, plan), (changed, same)], settings, progress)
                return *self._unsearched(base, kept, changed), None
            self._found[case, changed] = found
        before, after = self._found.get((case, changed), (plan, plan))
        base, kept, best = _scores([(case, plan), (changed, same), (changed, after)], settings, progress)
        old, new = _scores([(case, before), (changed, after)], settings, progress)
        net = new.change(COST)
        # A change that neither plan feels is no reason to leave the base plan.
        if net.value == kept.change(COST).value == 0 and _broken(kept, changed, same, settings) == _broken(
            base, case, plan, settings
        ):
            best, after = kept, same
        gain = 0.0 - net.value - proposal.running_cost
        reoptimized = Reoptimized(
            **_effect_fields(best, base, changed, after, settings),
            **_interval_fields("net_cost_change", net),
            **_interval_fields("net_bad_year_change", new.bad_year(less=old)),
            one_off_cost=proposal.one_off_cost,
            running_cost=proposal.running_cost,
            gain=gain,
            payback_months=max(proposal.one_off_cost, 0) / gain if gain > 0 else None,
        )
        return *self._unsearched(base, kept, changed), reoptimized

    def _unsearched(self, base: Score, kept: Score, changed: Case) -> tuple[Standing, Effect]:
        effect = Effect(**_effect_fields(kept, base, changed, signable(self.plan, changed), self.settings))
        return Standing(**standing_fields(base, self.plan)), effect

    def _best_plans(self, case: Case, changed: Case) -> tuple[Plan, Plan]:
        """Give the best plans found before the change and after it."""
        plan, level, seasonal = (
            self.plan,
            self.settings.min_service,
            is_seasonal(case) or is_seasonal(changed),
        )
        planner = replace(planner_for(case, self.settings, self.locks), builds_ahead=seasonal)
        if not any(targets_of(each, level) for each in (case, changed)):
            if (case, seasonal) not in self._baselines:
                self._baselines[case, seasonal] = baseline(planner, plan)
            found = replan(self._baselines[case, seasonal], changed)
            return found.before, found.after
        best = []
        for share, each in ((0.5, planner), (1.0, planner.for_case(changed).with_room_for(plan))):
            with time_share(share):
                has_targets = targets_of(each.case, level)
                best.append(kept_to_targets(each, plan)[0] if has_targets else baseline(each, plan).best)
        return best[0], best[1]


def _broken(score: Score, case: Case, plan: Plan, settings: Settings) -> tuple[str, ...]:
    problem, x = compiled_with(case, plan)
    broken = (*plan_breaches(problem, x), *misses(limit_rows(problem, score)))
    if score.service_level < (level := settings.min_service or 0.0):
        broken += (f"Its service level of {sampled(score.service_level)} is below {percent(level)}.",)
    return broken


def standing_fields(score: Score, plan: Plan) -> dict[str, Any]:
    return {**dict(score.performance()), "allocations": plan.allocations}


def _interval_fields(name: str, change: Change) -> dict[str, Any]:
    return {name: change.value, f"{name}_low": change.low, f"{name}_high": change.high}


def _effect_fields(
    score: Score, base: Score, changed: Case, plan: Plan, settings: Settings
) -> dict[str, Any]:
    return {
        **standing_fields(score, plan),
        **_interval_fields("cost_change", score.change(COST)),
        **_interval_fields("service_change", score.change(SERVICE)),
        "cvar_change": score.performance().cvar - base.performance().cvar,
        "bad_year": score.bad_year().value,
        **_interval_fields("bad_year_change", score.bad_year(less=base)),
        "breaches": _broken(score, changed, plan, settings),
    }


def _scores(entries: Sequence[tuple[Case, Plan]], settings: Settings, progress: Progress) -> list[Score]:
    scenarios = validation_sample(entries[0][0], settings.seed, settings.validation)
    return score_plans(entries, scenarios, "Scoring the plans", progress)
