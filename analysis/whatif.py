"""What a change to the case is worth, with the plan kept and with it re-optimised."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from pydantic import Field

from sourceplan.analysis.effects import Appraiser, Effect, Reoptimized, Standing, standing_of
from sourceplan.analysis.effort import Effort, TimeShare
from sourceplan.analysis.entry_price import EntryPrice
from sourceplan.analysis.findings import Findings, refuse_other_aims
from sourceplan.analysis.ranking import Improvement, rank_suppliers
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.edits.apply import apply_edits, removal
from sourceplan.data.edits.options import proposal_of
from sourceplan.data.edits.selection import chosen_rows, target_to_stop
from sourceplan.data.errors import InputError, flag, on_command_line, shown
from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.data.phrases import some
from sourceplan.data.types.case import Case
from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.locks import Lock
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import Supplier
from sourceplan.model.breaches import plan_breaches
from sourceplan.model.rules import compiled_with
from sourceplan.runtime.budget import affordable, foresee, ledger, time_budget, time_share
from sourceplan.runtime.progress import Progress, silent
from sourceplan.scenarios.sampler import on_common_draws
from sourceplan.solve import warnings as cautions
from sourceplan.solve.inputs import AllKeywords, AnyLocks, AnyPlan, locks_from, plan_from, takes_settings
from sourceplan.solve.run import cores, run_solve
from sourceplan.solve.scoring.scorer import measure_pace
from sourceplan.solve.settings import Settings, check_sizes, settings_of
from sourceplan.solve.side_effects import side_effects

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = (
    "cost",
    "cost_change",
    "cost_change_low",
    "cost_change_high",
    "service_level",
    "service_change",
    "fill_rate",
    "cvar",
    "cvar_change",
    "bad_year_change",
)


class Option(Reoptimized):
    """One of several options, with the plan re-optimised for it."""

    name: str = Field(description="What the user calls it.")
    changes: tuple[str, ...] = Field(description="Its changes and costs, as they were written.")


class WhatIf(Findings):
    """What changes to a case are worth. `kept` and `reoptimized` are measured from `base`, or `None` with no change."""

    changes: tuple[str, ...] = Field(default=(), description="The changes that were made.")
    base: Standing = Field(description="The base plan in the unchanged case.")
    kept: Effect | None = Field(default=None, description="The same plan in the changed case.")
    reoptimized: Reoptimized | None = Field(
        default=None, description="The best plan found for the changed case, unless the budget ran out first."
    )
    options: tuple[Option, ...] = Field(
        default=(), description="The options compared. `changes` are then a part of `case`."
    )
    ranking: tuple[Improvement, ...] | None = Field(
        default=None, description="The improvements, the most valuable first, if they were ranked."
    )
    entry_prices: tuple[EntryPrice, ...] | None = Field(
        default=None, description="With a ranking, what each unused supplier would have to charge."
    )

    def to_frame(self) -> "pd.DataFrame":
        """Tabulate the effect of the changes.

        Returns
        -------
        DataFrame
            A row each for the base, kept and re-optimised plans, or for each option. With no changes, the ranking.
        """
        import pandas as pd

        if self.options:
            return _frame(self.options, Option).set_index("name").drop(columns="allocations").reset_index()
        if self.kept is None:
            return self.ranking_frame()
        plans = {name: getattr(self, name) for name in ("base", "kept", "reoptimized")}
        rows = [{"plan": name, **dict(each)} for name, each in plans.items() if each]
        return pd.DataFrame(rows, columns=["plan", *_SHOWN, "net_cost_change"])

    def ranking_frame(self) -> "pd.DataFrame":
        """Tabulate the ranking.

        Returns
        -------
        DataFrame
            A row for each improvement, the most valuable first.
        """
        return _frame(self.ranking, Improvement)

    def entry_prices_frame(self) -> "pd.DataFrame":
        """Tabulate the prices at which unused suppliers win a share.

        Returns
        -------
        DataFrame
            A row for each unused supplier.
        """
        return _frame(self.entry_prices, EntryPrice)

    def _repr_html_(self) -> str:
        sections: list[str | pd.DataFrame] = []
        if self.kept:
            sections += [
                f"What if {'; '.join(self.changes)}? Figures are for a month.",
                self.to_frame(),
                "net_cost_change leaves out what re-optimising would save with no change.",
            ]
        if self.options:
            sections += ["The options, each with its plan re-optimised:", self.to_frame()]
        if self.ranking is not None:
            table = self.ranking_frame().drop(columns="edit").head(30)
            lead = f"The best {len(table)} of {len(self.ranking)} improvements, by monthly worth:"
            sections += [lead, table]
        if self.entry_prices:
            sections += ["The price at which an unused supplier wins a share:", self.entry_prices_frame()]
        return self._html(sections)


@takes_settings(before="progress")
def whatif(
    case: AnyCase,
    changes: Sequence[str] | str = (),
    *,
    without: Sequence[str] | str = (),
    options: Mapping[str, Sequence[str] | str] | None = None,
    plan: "AnyPlan | None" = None,
    hold: AnyLocks = None,
    rank: bool = False,
    only: str | None = None,
    progress: Progress = silent,
    **keywords: Unpack[AllKeywords],
) -> WhatIf:
    """Work out what changes to a case are worth, with the plan kept and with it re-optimised.

    Parameters
    ----------
    case : Case, path or str
        The case, the path of its folder or workbook, or the name of a bundled case.
    changes : str or sequence of str
        Edits such as `"Frame/Acme:mttr_days*=0.5"`, all made together. `"one_off_cost=9000"` and
        `"running_cost=500"`, which is for a month, are set against what they save.
    without : str or sequence of str
        Firms, regions, or sources such as `"Frame/Acme"`, to take out.
    options : dict, optional
        Options to set side by side: each one's name, and its changes. All are measured from the case with
        `changes` and `without` made.
    plan : Plan, Result, DataFrame or path, optional
        The plan to measure from. By default it is solved for.
    hold : DataFrame, path, Plan or list of Lock, optional
        The cells to hold in every plan that is searched for, as in `optimize`.
    rank : bool, default False
        Also value standard improvements to the unchanged case, and find the prices at which unused
        suppliers win a share. Unless `refine_samples` is given, ranking uses a smaller sample.
    only : str, optional
        The suppliers to rank, such as `"Frame/*"`.
    {settings}
    progress : callable, optional
        Called with what is being done, how much of it is done, and how much there is.

    Returns
    -------
    WhatIf
        The figures of the base, kept and re-optimised plans, and any ranking.

    Examples
    --------
    >>> quick = dict(method="search", replications=1, refine_samples=500, validation=2000, jobs=1)
    >>> sp.whatif("thesis-2", "*/*:unit_cost*=1.1", **quick).kept.cost_change > 0
    True
    """
    settings, refine_samples = settings_of(**keywords), keywords.get("refine_samples")
    case, shared, lost = case_from(case), proposal_of(_listed(changes)), _listed(without)
    edits = shared.edits + [edit for name in lost for edit in removal(target_to_stop(case, name, "without"))]
    texts = shared.texts + tuple(f"without {target}" for target in lost)
    change = flag("set" if on_command_line() else "changes")
    if not (texts or options or rank):
        raise InputError(
            f'There is nothing to value. Give {change} such as "Component/Supplier:column=value", '
            f"{flag('without')} or {flag('rank', True)}."
        )
    if only is not None and not rank:
        raise InputError(f"only: picks the suppliers to rank. Add {flag('rank', True)}, or leave it out.")
    if rank:
        refuse_other_aims(settings, flag("rank", True), f"Value one change at a time with {change}.")
    if options:
        if shared.one_off_cost or shared.running_cost:
            raise InputError(f"{change}: a cost belongs to one option. Write it among that option's changes.")
        case = apply_edits(case, edits)
        proposals = {name: proposal_of(_listed(own)) for name, own in options.items()}
    else:
        proposals = {"": shared._replace(edits=edits)} if texts else {}
    versions = {name: apply_edits(case, each.edits) for name, each in proposals.items()}
    rows = [case.suppliers[n] for n in chosen_rows(case, only)]
    if any(supports(changed) is not supports(case) for changed in versions.values()):
        raise InputError(
            "These changes would put the case under other rules, whose costs cannot be compared. "
            f"Read it with {flag('rules', 'replenishment')}."
        )
    check_sizes(case, settings, replans=bool(versions or refine_samples))
    locks, found, recorded = locks_from(hold, case), dict[str, Any](), settings.model_dump()
    with time_budget(settings.budget), cores(settings.jobs):
        start, warnings = _base_plan(case, plan, settings, locks, progress)
        foresee(Effort.whatif_passes * len(versions) * ledger().least_pass, progress)
        sizes = ("validation", "refine_samples")
        settings = settings.replace(
            **{
                name: affordable(getattr(settings, name), TimeShare.WHATIF_SCORING, "the what-if")
                for name in sizes
            }
        )
        appraiser, compared = Appraiser(start, settings, locks, progress), []
        for done, (name, changed) in enumerate(versions.items()):
            before, after = on_common_draws(case, changed)
            with time_share(1 / (len(versions) - done + rank)):
                base, kept, best = appraiser.effects(before, after, proposals[name])
            own = _about_change(case, changed, None if options else kept, best, warnings)
            own += _about_lead_times(before, after, kept, settings, progress)
            if options:
                compared += [Option(name=name, changes=proposals[name].texts, **dict(best))] if best else []
                own = [Caution(one.code, one.weight, f"{name}: {one.finding}", one.remedy) for one in own]
            else:
                found = {"base": base, "kept": kept, "reoptimized": best}
            warnings += own
        if versions and settings.cvar_weight:
            blend = f"With {flag('cvar_weight')}, re-optimising lowers a blend of mean cost and CVaR"
            warnings.append(Caution("mean-may-rise", Weight.NOTE, f"{blend}, so the mean alone may rise."))
        if not found:
            found = {"base": standing_of(case, start, settings, progress), "options": compared}
        if rank:
            smaller = settings if refine_samples else settings.replace(refine_samples=Effort.rank_scenarios)
            recorded["rank_samples"] = smaller.refine_samples
            solved_with = settings if plan is None else None
            ranked = rank_suppliers(case, start, rows, smaller, locks, progress, solved_with)
            found["ranking"], found["entry_prices"] = ranked
        distinct = cautions.with_budget_named(dict.fromkeys(map(Caution.of, warnings)))
    return WhatIf(changes=texts, warnings=distinct, settings=recorded, case=case, **found)


def _listed(texts: Sequence[str] | str) -> tuple[str, ...]:
    return (texts,) if isinstance(texts, str) else tuple(texts)


def _base_plan(
    case: Case, given: "AnyPlan | None", settings: Settings, locks: Sequence[Lock], progress: Progress
) -> tuple[Plan, list[str]]:
    """Read the plan to measure from, or solve for one, and give the warnings that come with it."""
    optimised = [cautions.about_published()] if case.accounting == "published" else []
    if given is None:
        with time_share(TimeShare.BASE_SOLVE):
            solved = run_solve(case, settings, progress=progress, locks=locks)
        return solved.plan, [*solved.warnings, *optimised]
    plan = plan_from(given, case)
    problem, x = compiled_with(case, plan)
    measure_pace(problem, x, settings.seed, progress, passes=0)
    return plan, [*problem.warnings, *side_effects(problem, x), *plan_breaches(problem, x), *optimised]


def _warnings_of(case: Case, plan: Plan) -> list[Caution]:
    problem, x = compiled_with(case, plan)
    return [*problem.warnings, *side_effects(problem, x)]


def _about_change(
    case: Case, changed: Case, kept: Effect | None, best: Effect | None, known: Sequence[str]
) -> list[Caution]:
    """Warn of what is newly amiss in the changed case, and of the limits that its two plans break."""
    if changed == case:
        return [Caution("no-change", Weight.NOTE, "These changes leave the case as it was.")]
    if best is None:
        finding = (
            "The time budget ran out before the plan was re-optimised, so what that is worth is not known."
        )
        broken = [Caution("kept-plan-breach", Weight.DOUBT, text) for text in (kept.breaches if kept else ())]
        return [Caution("not-reoptimized", Weight.DECISION, finding, f"Raise {flag('budget')}."), *broken]
    # Taking a source out is the commonest change of all, and so is no news.
    new = [one for one in _warnings_of(changed, best.plan) if one not in known and one.code != "closed-row"]
    found = [Caution(one.code, one.weight, f"After the change: {one.finding}", one.remedy) for one in new]
    for text in kept.breaches if kept else ():
        finding = f"The kept plan breaks a limit, so re-optimising may cost more. {text}"
        found.append(Caution("kept-plan-breach", Weight.DOUBT, finding))
    for text in best.breaches:
        finding = f"The re-optimised plan falls short as well. {text}"
        found.append(Caution("reoptimized-plan-breach", Weight.DECISION, finding))
    return found


def _about_lead_times(
    case: Case, changed: Case, kept: Effect, settings: Settings, progress: Progress
) -> Iterator[Caution]:
    """Say why a shorter lead time costs more, or a longer one less, if that is what the change shows."""
    direction = (kept.cost_change_low > 0) - (kept.cost_change_high < 0)
    rows, names = list(changed.suppliers), []
    for n, (old, new) in enumerate(zip(case.suppliers, changed.suppliers, strict=False)):
        shorter = min(old.lead_time_days, new.lead_time_days)
        if (old.lead_time_days - new.lead_time_days) * direction > 0 and _gives_notice(changed, new, shorter):
            rows[n] = new.replace(lead_time_days=old.lead_time_days, lead_time_sd_days=old.lead_time_sd_days)
            names.append(shown(f"{new.component} / {new.supplier}"))
    if not names:
        return
    # The other changes may be what moves the cost, so the lead times are valued apart from them.
    otherwise = standing_of(changed.replace(suppliers=rows), kept.plan, settings, progress)
    if (kept.cost - otherwise.cost) * direction > 0:
        finding = (
            f"A shorter lead time at {some(names, 3)} costs more than a longer one. In the model, a source that "
            "cannot deliver says so when the order is placed, so its lead time is the notice that its backups get."
        )
        remedy = (
            "If you would really hear of it only when the goods are due, do not count on that difference."
        )
        yield Caution("lead-time-is-notice", Weight.DOUBT, finding, remedy)


def _gives_notice(case: Case, row: Supplier, days: float) -> bool:
    """Whether a source can refuse an order, and has a backup that takes longer than `days` to make up for it."""
    refuses = row.capacity_mean is not None or row.mtbf_months or any(h.strikes(row) for h in case.hazards)
    others = (other for other in case.suppliers if other.key[0] == row.key[0] and other.key != row.key)
    return bool(refuses) and any(other.takes_orders and other.lead_time_days > days for other in others)


def _frame(rows: Sequence[Frozen] | None, kind: type[Frozen]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame([row.model_dump() for row in rows or ()], columns=list(kind.model_fields))
