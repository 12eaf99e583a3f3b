"""What the templates show of the desk, for the tab, the search and the page that the address names."""

from collections.abc import Mapping
from typing import Any

from sourceplan.data.bundled import example_names, example_summary
from sourceplan.data.files.case_writing import SETTINGS_SHEET
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.rules import supports
from sourceplan.page.desk import Desk
from sourceplan.page.levers import lever_view
from sourceplan.page.outage import targets
from sourceplan.page.paging import matches, paged
from sourceplan.page.reading import reading_view
from sourceplan.page.runs import Phase
from sourceplan.page.sheet_view import sheet_view
from sourceplan.page.work import Work
from sourceplan.report.result import wording
from sourceplan.results.review import ItemReview, SourceReview

TABS = {
    "plan": "Plan",
    "suppliers": "Suppliers",
    "products": "Products",
    "hazards": "Hazards",
    "discounts": "Discounts",
    "commitments": "Commitments",
    "bom": "Bill of materials",
    "forecast": "Forecast",
    "calendar": "Calendar",
    "stock": "Stock",
    "open_orders": "Open orders",
    SETTINGS_SHEET: "Settings",
}
PARTS = {
    "plan": "Shares and stock",
    "months": "Stock by month",
    "levers": "Levers",
    "offers": "Offers",
    "targets": "Targets",
    "savings": "Savings",
    "orders": "Orders",
}
"""The views under the plan's tab."""


def desk_view(desk: Desk, query: Mapping[str, str]) -> dict[str, Any]:
    work, tab, find = desk.opened, query.get("tab", "plan"), query.get("find", "")
    view: dict[str, Any] = {"desk": desk, "work": work, "tabs": TABS, "find": find, "refusal": desk.refusal}
    view["state"] = state = desk.history.present
    view["horizon"] = wording.horizon(work.case) if work else ""
    if tab == "reading" and desk.survey:
        return view | reading_view(desk.survey) | {"tab": tab}
    if state is None or tab == "open":
        examples = {name: example_summary(name) for name in example_names()}
        return view | {"tab": "open", "examples": examples}
    if work is None:  # A blank case has only its sheets.
        view["tabs"] = {name: label for name, label in TABS.items() if name in state.sheets.tables}
    parts = view["parts"] = _parts(work)
    tab = tab if tab in view["tabs"] or tab in parts else next(iter(view["tabs"]))
    page = int(query["page"]) if query.get("page", "").isdecimal() else 1
    shown = _plan_view(desk, tab, find, page) if tab in parts else sheet_view(desk, tab, find, page)
    return view | shown | {"tab": tab}


def _parts(work: Work | None) -> dict[str, str]:
    """Name the views of the plan. The thesis's rules have only the first."""
    if not (work and supports(work.case).levers):
        return {"plan": PARTS["plan"]} if work else {}
    return {name: label for name, label in PARTS.items() if name != "offers" or work.case.commitments}


def _plan_view(desk: Desk, tab: str, find: str, page: int) -> dict[str, Any]:
    work, optimised = desk.work, desk.optimised
    pairs = [
        (before, after)
        for before, after in zip(work.start.review.items, work.proposed.review.items, strict=True)
        if matches(find, [after.item, *(source.supplier for source in after.sources)])
    ]
    view = lever_view(work) if tab in ("levers", "months", "offers") else {}
    if tab == "offers":
        pairs = [pair for pair in pairs if any(each.row in view["cells"].offers for each in pair[1].sources)]
    findings = []
    if optimised:
        findings = wording.locks(optimised)
        if work.run and work.run.phase is Phase.DONE:
            findings += wording.gap(optimised)
        findings += wording.lever_saving(optimised) if optimised.plain else []
    breaks = [(item.item, text) for item in work.proposed.review.items for text in _breaks(item)]
    # A warning is not repeated if its sentence already stands in the banner or at a cell.
    known = {*work.proposed.review.warnings, *(text for _, text in breaks)}
    return view | {
        "levers_set": {lever for lever in Lever if any(map(lever.is_set, work.proposed.plan.allocations))},
        "paged": paged(pairs if view or tab == "plan" else [], page, lambda pair: len(pair[1].sources)),
        "broken": [item for item, _ in breaks],
        "has_backups": work.proposed.review.items[0].sources[0].backup is not None,
        "targets": targets(work.case) if desk.knock_out.is_on else {},
        "findings": findings,
        "cautions": [text for text in optimised.warnings if text not in known] if optimised else [],
    }


def _breaks(item: ItemReview) -> list[str]:
    reviews: list[ItemReview | SourceReview] = [item, *item.sources]
    return [text for each in reviews for text in (*each.breaks, *(each.stock.breaks if each.stock else ()))]
