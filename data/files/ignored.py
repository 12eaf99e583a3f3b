"""Columns of a case that were not read, and those among them that look as if they would change the answer."""

import re
from collections.abc import Iterator

from sourceplan.data.errors import Mistake, shown
from sourceplan.data.tables.records import Records
from sourceplan.data.tables.units import tokens

_REMEDIES = {
    r"lead ?times?|lt|transit|(delivery|shipping) (time|days|weeks)": (
        "To allow for the wait, count it in lead_time_days, which the replenishment rules take."
    ),
    r"tariffs?|dut(y|ies)|customs|freight|surcharges?|landed|(shipping|transport|logistics) (costs?|fees?)": (
        "Give duty as duty_rate and freight as freight_per_unit, and add anything else to unit_cost."
    ),
    r"base (quantity|qty)|basismenge": "Give each quantity for one unit of its parent.",
    r"scrap|wastage|shrinkage": "Raise the quantity in the bill of materials by it, or give a source's yield.",
    r"on hand|opening stock": "A plan is for the long run, and starts with its own safety stocks.",
    r"service (level|target)": "Stock follows the cost of a shortage. A least service level is set for a whole solve.",
    r"exchange rate|fx": "Give every price in one currency.",
    r"discounts?|rebates?|price breaks?": "Take it off unit_cost, or give its tiers in the discounts table.",
    r"disruptions?|outages?|stoppages?|shutdowns?|disasters?|hazards?|(risk|failure) probability": (
        "Give rare stoppages in the hazards table, and frequent ones as mtbf_months and mttr_days."
    ),
    r"otif|otd|on time|fill rate": "Give how deliveries vary as capacity_cv, mtbf_months and mttr_days.",
    r"shelf life|expiry": "Stock never expires in the model. Limit it with max_stock.",
    r"(lot|batch|pack) size|order multiple": "The replenishment rules take lot_size.",
}
"""By the words of a heading: how to give the model what that column says."""


def costly_omissions(records: Records) -> Iterator[Mistake]:
    """Warn of each ignored column that could change the plan, unless a warning names it already."""
    for heading in records.ignored:
        words = " ".join(tokens(heading))
        remedies = (remedy for pattern, remedy in _REMEDIES.items() if re.search(rf"\b({pattern})\b", words))
        remedy = next(remedies, None)
        if remedy and not any(shown(heading) in warning.text for warning in records.warnings):
            text = f"the column {shown(heading)} is ignored, though it could change the plan. {remedy}"
            yield Mistake(text, records.source)
