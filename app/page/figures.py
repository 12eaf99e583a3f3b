"""The live figures: `evaluate` for both plans on the same scenarios, and how the two differ."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import sourceplan as sp
from sourceplan.model.rules import rules_of
from sourceplan.page.charts import cost_chart
from sourceplan.page.work import Work
from sourceplan.report.numbers import amount, chance, counted, service
from sourceplan.report.result.wording import lasting

KINDS = {"spending": "Spending", "holding": "Holding stock", "lost_sales": "Lost sales"}
REMEMBERED = 12


@dataclass(frozen=True)
class Figure:
    """A number, its text, and its change from the starting plan, which is `better`, `worse` or neither."""

    label: str
    value: float
    text: str
    change: str
    verdict: str


class Scorer:
    """Evaluates one plan at a time, and remembers the latest so that undo needs no scoring."""

    def __init__(self, seed: int, jobs: int | None) -> None:
        self.turn = threading.RLock()
        self._evaluate = partial(sp.evaluate, seed=seed, jobs=jobs, analyses=("risk", "stress"))
        self._known: dict[tuple[int, int, float | None], tuple[sp.Case, sp.Plan, sp.Result]] = {}

    def score(self, work: Work, plan: sp.Plan) -> sp.Result:
        with self.turn:
            key = id(work.case), id(plan), work.budget
            if key in self._known:
                result = self._known.pop(key)[-1]
            else:
                result = self._evaluate(work.case, plan, validation=work.scenarios, aspiration=work.budget)
            self._known[key] = work.case, plan, result  # Keeping them keeps their ids from being reused.
            if len(self._known) > REMEMBERED:
                del self._known[next(iter(self._known))]
            return result


def figures_of(work: Work, scorer: Scorer) -> dict[str, Any]:
    """What the template of the figures shows."""
    before, after = (scorer.score(work, each.plan) for each in (work.start, work.proposed))
    assert before.risk and after.risk
    money = partial(amount, like=before.cost.total, digits=5)

    def cost(label: str, of: Callable[[sp.Result], float]) -> Figure:
        return _figure(label, of(before), of(after), money, money, good=-1)

    def rate(label: str, old: float, new: float) -> Figure:
        return _figure(label, old, new, service, lambda change: f"{100 * change:.1f} pt", good=1)

    stock = (each.review.stock_value for each in (work.start, work.proposed))
    delivered = (result.deployment.mean / work.case.monthly_demand for result in (before, after))
    return {
        "total": cost("Expected cost", lambda result: result.cost.total),
        "error": money(after.cost.total_se),
        "parts": {kind: cost(label, partial(_of_kind, kind)) for kind, label in KINDS.items()},
        "stock": _figure("Stock value", next(stock), next(stock), money, money, good=0),
        "fill_rates": [rate("All products", *delivered)],
        "exposure": cost("Worst exposure", _worst_cost),
        "worst": _worst_loss(after),
        "over_budget": [
            None if r.exceedance is None else chance(r.exceedance) for r in (before.risk, after.risk)
        ],
        "chart": cost_chart(before.risk.cost.histogram, after.risk.cost.histogram, work.budget),
    }


def _figure(
    label: str, old: float, new: float, show: Callable[[float], str], size: Callable[[float], str], good: int
) -> Figure:
    """`good` is 1 if more is better, -1 if less is, and 0 if neither."""
    if size(abs(new - old)) == size(0):
        return Figure(label, new, show(new), "same", "")
    verdict = "" if not good else "better" if (new - old) * good > 0 else "worse"
    return Figure(
        label, new, show(new), ("+" if new > old else "\N{MINUS SIGN}") + size(abs(new - old)), verdict
    )


def _of_kind(kind: str, result: sp.Result) -> float:
    kinds = rules_of(result.case).cost_kinds
    return float(sum(getattr(result.cost, part) for part in kinds if kinds[part] == kind))


def _worst_cost(result: sp.Result) -> float:
    return result.stress.exposures[0].outages[-1].cost if result.stress and result.stress.exposures else 0.0


def _worst_loss(result: sp.Result) -> str:
    if not result.stress or not result.stress.exposures:
        return ""
    worst = result.stress.exposures[0]
    months = counted(worst.outages[-1].months, "month")
    return f"The cost of {months} without {worst.name}: {lasting(worst.stock_lasts, result.stress.horizon)}."
