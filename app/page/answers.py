"""The dear answers about the new plan. Each is worked out only for a view that is open, or for a download."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import sourceplan as sp
from sourceplan.analysis.bridge import bridge_of
from sourceplan.analysis.comparisons import comparisons_of
from sourceplan.analysis.suite import add_analyses, checked_questions
from sourceplan.model.rules import problem_of
from sourceplan.page.files import Files
from sourceplan.page.opening import CURRENT_START, Options
from sourceplan.page.scorer import Memory, Scorer
from sourceplan.page.work import Work
from sourceplan.report.orders import tables
from sourceplan.report.result.page import section_values
from sourceplan.report.style import inline_svg
from sourceplan.results.comparisons import CURRENT
from sourceplan.runtime.budget import ledger, time_budget
from sourceplan.runtime.progress import silent
from sourceplan.solve.run import cores
from sourceplan.solve.scoring.batches import validation_sample
from sourceplan.solve.warnings import about_budget

SECONDS = 60
"""The time that a view's analysis may take, unless the searches were given another."""


class Answers:
    def __init__(self, options: Options, scorer: Scorer) -> None:
        self._options, self._scorer = options, scorer
        self._results = defaultdict[tuple[str, ...], Memory[sp.Result]](Memory)
        self._orders = Memory[sp.Orders]()
        self.panels: dict[str, Callable[[Work], dict[str, Any]]] = {
            "lever_worths": partial(self._section, "levers"),
            "stock_plots": partial(self._section, "levers"),
            "offer_worths": partial(self._section, "offers"),
            "limit_prices": self._limits,
            "saving_causes": self._savings,
            "order_list": self._order_list,
        }
        """What gives the values of each macro of `answers.html`."""

    def analysed(self, work: Work, *analyses: str, seconds: float | None = None) -> sp.Result:
        """Add these analyses to the new plan's figures, with all that a search learnt if it is the search's plan."""
        found, start, plan = work.optimised, work.start.plan, work.proposed.plan
        learnt = {name: getattr(found, name) for name in ("bound", "plain", "hold", "limits") if found}
        scored = self._scorer.result(work, plan)

        def analyse() -> sp.Result:
            warnings = dict.fromkeys([*scored.warnings, *(found.warnings if found else ())])
            rival = start if "comparisons" in analyses and start != plan else None
            ceiling = work.budget if "risk" in analyses else None
            asked = checked_questions(work.case, ceiling, rival, analyses, _name_of_start(work))
            result = scored.replace(**learnt, warnings=tuple(warnings))
            with time_budget(seconds):
                result = add_analyses(result, asked, None, self._options.jobs, silent)
                return result.replace(warnings=(*result.warnings, *about_budget(ledger().hurried)))

        detail = work.start, work.start_name, work.budget, *learnt.values()
        return self._results[analyses].recall(work.case, plan, detail, analyse)

    def orders(self, work: Work) -> sp.Orders:
        plan, options = work.proposed.plan, self._options
        following = partial(sp.orders, work.case, plan, seed=options.seed, jobs=options.jobs)

        def order() -> sp.Orders:
            if not work.last_orders:
                return following()
            name = work.last_orders[0]
            try:
                with Files.uploaded([work.last_orders], {}).on_disk() as path:
                    return following(previous=path)
            except sp.InputError as error:  # Its mistakes name a temporary folder.
                raise sp.InputError(
                    replace(each, file=each.file and name) for each in error.problems
                ) from None

        return self._orders.recall(work.case, plan, work.last_orders, order)

    def _section(self, analysis: str, work: Work) -> dict[str, Any]:
        result = self.analysed(work, analysis, seconds=self._options.seconds or SECONDS)
        scored = self._scorer.result(work, work.proposed.plan)
        said = {*scored.warnings, *(work.optimised.warnings if work.optimised else ())}
        return section_values(result) | {"cautions": [each for each in result.warnings if each not in said]}

    def _limits(self, work: Work) -> dict[str, Any]:
        """Set the plan against its limits. Only a search learns their prices."""
        return section_values(work.optimised or self._scorer.result(work, work.proposed.plan))

    def _savings(self, work: Work) -> dict[str, Any]:
        """Bridge the start to the new plan. The report's other comparisons would take ten times as long."""
        start, plan = work.start.plan, work.proposed.plan
        result, problem = self._scorer.result(work, plan), problem_of(work.case, plans=[plan, start])
        scenarios = validation_sample(work.case, self._options.seed, work.scenarios)
        with cores(self._options.jobs):
            found = comparisons_of(problem, result, {_name_of_start(work): start}, None, scenarios, silent)
            bridge = bridge_of(found, problem, problem.vector(plan), scenarios, silent)
        return section_values(result.replace(comparisons=found, bridge=bridge))

    def _order_list(self, work: Work) -> dict[str, Any]:
        orders, in_banner = self.orders(work), work.proposed.review.warnings
        return {
            "result": orders.replace(warnings=()),
            "cautions": [each for each in orders.warnings if each not in in_banner],
            "say": tables,
            "plot": inline_svg(sp.plot_outlook(orders), "Each item's projected stock"),
        }


def _name_of_start(work: Work) -> str:
    return CURRENT if work.start_name == CURRENT_START else "at the start"
