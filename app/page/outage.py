"""The knock-out: `outage` for both plans, as a chart of stock and a chart of sales."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sourceplan as sp
from sourceplan.analysis.outage import Event, event_of, follow
from sourceplan.data.edits.selection import target_of, target_of_firm
from sourceplan.data.names import fold
from sourceplan.page.charts import period_chart
from sourceplan.page.scorer import Scorer
from sourceplan.page.work import Work
from sourceplan.report.analyses.outage import outage_account, period_names


@dataclass(frozen=True)
class KnockOut:
    is_on: bool = False
    target: str = ""
    """What stops, written as `outage` takes it. If it is empty, the worst exposure stops."""
    start: str = ""
    """Its first day, or a month's number. If it is empty, it begins when that costs most."""
    days: int = 90
    left: float = 0.0
    of: str = "purchases"

    def event(self, case: sp.Case, target: str) -> Event:
        try:
            return event_of(
                case, target, start=self.start or None, days=self.days, left=self.left, of=self.of
            )
        except sp.InputError as error:  # The message begins with the name of an argument.
            text = str(error).partition(": ")[2]
            raise sp.InputError(text[:1].upper() + text[1:]) from None


def targets(case: sp.Case) -> dict[str, dict[str, str]]:
    """List what can be knocked out, by kind. Each target maps to the name that the page shows for it."""
    rows = case.suppliers
    firms = {row.key[1]: row.supplier for row in rows}
    regions = {fold(region): region for row in rows for region in row.regions}
    size = Counter(row.key[1] for row in rows)
    return {
        "Regions": {f"Region {name}": f"Region {name}" for _, name in sorted(regions.items())},
        "Firms": {target_of_firm(name): name for _, name in sorted(firms.items())},
        "One item of a firm": {
            target_of(row): f"{row.component} / {row.supplier}" for row in rows if size[row.key[1]] > 1
        },
    }


def outage_of(work: Work, knock_out: KnockOut, scorer: Scorer) -> dict[str, Any]:
    """Give the values that `outage.html` shows."""
    names = {target: name for kind in targets(work.case).values() for target, name in kind.items()}
    target = knock_out.target if knock_out.target in names else _worst(work, scorer)
    event = knock_out.event(work.case, target)._replace(name=names.get(target, target))
    after = follow(work.case, work.proposed.plan, event)
    before = follow(work.case, work.start.plan, event._replace(month=event.month or after.start_month))
    use = {fold(source.component): item.use for item in work.proposed.review.items for source in item.sources}
    affected = [(old, new) for old, new in zip(before.items, after.items, strict=True) if new.affected]
    old, new = min(affected, key=lambda pair: _cover(pair[1].stock, use[fold(pair[1].item)]))
    sales = {
        "demand": _totals(after, "demand"),
        "start": _totals(before, "sales"),
        "line": _totals(after, "sales"),
    }
    periods, in_banner = period_names(after), work.proposed.review.warnings
    return {
        "sentences": outage_account(after)[0],
        "cautions": [each for each in after.warnings if each not in in_banner],
        "before": before,
        "after": after,
        "item": new.item,
        "affected": len(affected),
        "stock": period_chart({"start": old.stock, "line": new.stock}, periods, after.covered),
        "sales": period_chart(sales, periods, after.covered),
    }


def _cover(stock: Sequence[float], use: float) -> list[float]:
    """Give each month's stock in months of use, lowest first.

    All months count, since with lead times the lowest stock comes after the stoppage.
    """
    return sorted(round(units / (use or 1), 6) for units in stock)


def _worst(work: Work, scorer: Scorer) -> str:
    findings = scorer.stress(work, work.proposed.plan).findings
    if not findings:
        raise sp.InputError("No supplier stands out as the worst to lose. Choose one.")
    return findings[0].name


def _totals(trace: sp.OutageTrace, series: str) -> list[float]:
    return [
        sum(month) for month in zip(*(getattr(product, series) for product in trace.products), strict=True)
    ]
