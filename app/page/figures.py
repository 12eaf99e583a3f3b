"""The live figures: `evaluate` for both plans on the same scenarios, and how the two differ."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from sourceplan.data.phrases import counted
from sourceplan.page.charts import cost_chart
from sourceplan.page.scorer import MONTHS_WITHOUT, Scorer
from sourceplan.page.work import Work
from sourceplan.report.numbers import amount, chance, service
from sourceplan.report.result.wording import exposed, lasting
from sourceplan.results.comparisons import COST_KINDS

COST_LABELS = {"spending": "Spending", "holding": "Holding stock", "lost_sales": "Lost sales"}


@dataclass(frozen=True)
class Figure:
    """A number, its text, and its change from the starting plan, which is `better`, `worse` or neither."""

    label: str
    value: float
    text: str
    change: str
    verdict: str


def figures_of(work: Work, scorer: Scorer) -> dict[str, Any]:
    """Give the values that `figures.html` shows."""
    before, after = (scorer.result(work, each.plan) for each in (work.start, work.proposed))
    assert before.risk and after.risk
    money = partial(amount, like=before.cost.total, digits=5)

    def cost(label: str, terms: Sequence[str]) -> Figure:
        old, new = (sum(getattr(each.cost, term) for term in terms) for each in (before, after))
        return _figure(label, old, new, money, money, good=-1)

    def rate(label: str, old: float, new: float) -> Figure:
        return _figure(label, old, new, service, lambda change: f"{100 * change:.1f} pt", good=1)

    old_stock, new_stock = (sum(item.stock_value for item in each.items) for each in (before, after))
    products = zip(before.products, after.products, strict=True)
    return {
        "total": cost("Expected cost", ["total"]),
        "edit": _effect_of_edit(work, scorer, after.cost.total, money),
        "error": money(after.cost.total_se),
        "costs": {kind: cost(COST_LABELS[kind], terms) for kind, terms in COST_KINDS.items()},
        "stock": _figure("Stock value", old_stock, new_stock, money, money, good=0),
        "fill_rates": [rate(new.product, old.fill_rate, new.fill_rate) for old, new in products],
        "over_budget": [
            None if r.exceedance is None else chance(r.exceedance) for r in (before.risk, after.risk)
        ],
        "chart": cost_chart(before.risk.cost.histogram, after.risk.cost.histogram, work.budget),
    }


def _effect_of_edit(work: Work, scorer: Scorer, cost: float, money: Callable[[float], str]) -> Figure | None:
    """Compare the cost with that before the latest edit to the case, unless the plan has changed since."""
    if work.before_edit is None or work.before_edit[1] is not work.proposed.plan:
        return None
    earlier = work.before_edit[0]
    before = scorer.result(earlier, earlier.proposed.plan).cost.total
    return _figure(money(before), before, cost, money, money, good=0)


def exposure_of(work: Work, scorer: Scorer) -> dict[str, Any]:
    """Give the values that `exposure.html` shows.

    The worst exposure has a panel of its own, since in a large case it takes far longer than the other
    figures.
    """
    before, after = (scorer.stress(work, each.plan) for each in (work.start, work.proposed))
    old, new = (each.findings[0].outages[-1].cost if each.findings else 0.0 for each in (before, after))
    money, worst = partial(amount, like=max(abs(old), abs(new))), ""
    if findings := after.findings:
        lasts = lasting(findings[0], after.horizon)
        worst = f"The cost of {counted(MONTHS_WITHOUT, 'month')} without {exposed(findings[0])}: {lasts}."
    return {"exposure": _figure("Worst exposure", old, new, money, money, good=-1), "worst": worst}


def _figure(
    label: str, old: float, new: float, show: Callable[[float], str], size: Callable[[float], str], good: int
) -> Figure:
    """Compare a new figure with the old. `good` is 1 if more is better, -1 if less is, and 0 if neither."""
    if size(abs(new - old)) == size(0):
        return Figure(label, new, show(new), "same", "")
    verdict = "" if not good else "better" if (new - old) * good > 0 else "worse"
    return Figure(
        label, new, show(new), ("+" if new > old else "\N{MINUS SIGN}") + size(abs(new - old)), verdict
    )
