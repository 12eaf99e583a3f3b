"""A change's effect on cost, service and risk, with the plan kept and re-optimised."""

from collections.abc import Sequence
from typing import Any

from pydantic import Field

from sourceplan.data.case import Case
from sourceplan.data.frozen import Frozen
from sourceplan.data.plan import Allocation, Plan
from sourceplan.model.thesis.network import network_of
from sourceplan.runtime.progress import Progress
from sourceplan.solve.analysis.replanning import baseline, fitting, replan
from sourceplan.solve.levels import percent, sampled
from sourceplan.solve.results.comparisons import Change
from sourceplan.solve.scoring.paired import Paired, paired
from sourceplan.solve.scoring.scorer import validation_sample
from sourceplan.solve.search.service_choices import ServiceSearch
from sourceplan.solve.settings import Settings
from sourceplan.solve.warnings import about_plan


class Standing(Frozen):
    """A plan's monthly figures. `cvar` is the mean cost of the worst 5% of months."""

    cost: float
    cost_se: float
    service_level: float
    deployment: float
    cvar: float
    allocations: tuple[Allocation, ...] = Field(repr=False)

    @property
    def plan(self) -> Plan:
        return Plan(allocations=self.allocations)


class Effect(Standing):
    """A plan's figures in the changed case, and how far they moved, with paired 95% intervals."""

    cost_change: float
    cost_change_low: float
    cost_change_high: float
    service_change: float
    service_change_low: float
    service_change_high: float
    cvar_change: float
    breaches: tuple[str, ...] = ()
    """The limits and ceilings of the changed case that this plan breaks."""


class Reoptimized(Effect):
    """The net change is from the best plan before to the best after. A poor base plan does not swell it."""

    net_cost_change: float
    net_cost_change_low: float
    net_cost_change_high: float


def standing_of(case: Case, plan: Plan, settings: Settings, progress: Progress) -> Standing:
    return Standing(**standing_fields(_scores([(case, plan)], settings, progress)[0], plan))


def effects_of(
    case: Case, changed: Case, plan: Plan, settings: Settings, progress: Progress
) -> tuple[Standing, Effect, Reoptimized]:
    """The base plan before the change and after it, and the re-optimised plan."""
    before = after = plan
    if changed != case:
        progress("Re-optimising", 0, 1)
        found = replan(baseline(fitting(case, settings), plan), changed)
        before, after = found.before, found.after
        if level := settings.min_service:
            progress(f"Raising service to {percent(level)}", 0, 1)
            before = ServiceSearch(case, settings, before).plan_for(level)
            after = ServiceSearch(changed, settings, after).plan_for(level)
    base, kept, best = _scores([(case, plan), (changed, plan), (changed, after)], settings, progress)
    net = _scores([(case, before), (changed, after)], settings, progress)[1].cost_change
    # A change that neither plan feels is no reason to leave the base plan.
    if net.value == kept.cost_change.value == 0 and breaches(changed, plan) == breaches(case, plan):
        best, after = kept, plan
    return (
        Standing(**standing_fields(base, plan)),
        Effect(**_effect_fields(kept, changed, plan, settings)),
        Reoptimized(
            **_effect_fields(best, changed, after, settings), **interval_fields("net_cost_change", net)
        ),
    )


def breaches(case: Case, plan: Plan) -> tuple[str, ...]:
    network = network_of(case)
    return tuple(about_plan(case, network, network.decision(plan, case)))


def standing_fields(score: Paired, plan: Plan) -> dict[str, Any]:
    return {**score.model_dump(include=set(Standing.model_fields)), "allocations": plan.allocations}


def interval_fields(name: str, change: Change) -> dict[str, Any]:
    return {name: change.value, f"{name}_low": change.low, f"{name}_high": change.high}


def _effect_fields(score: Paired, changed: Case, plan: Plan, settings: Settings) -> dict[str, Any]:
    broken = breaches(changed, plan)
    if score.service_level < (level := settings.min_service or 0.0):
        broken += (f"Its service level of {sampled(score.service_level)} is below {percent(level)}.",)
    return {
        **standing_fields(score, plan),
        **interval_fields("cost_change", score.cost_change),
        **interval_fields("service_change", score.service_change),
        "cvar_change": score.cvar_change,
        "breaches": broken,
    }


def _scores(entries: Sequence[tuple[Case, Plan]], settings: Settings, progress: Progress) -> list[Paired]:
    source = validation_sample(entries[0][0], settings.seed, settings.validation)
    return paired(entries, source, "Scoring the plans", progress)
