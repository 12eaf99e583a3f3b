"""Columns of a case that were not read, and those among them that look as if they would change the answer."""

import re
from collections.abc import Iterator

from sourceplan.data.errors import Mistake, shown
from sourceplan.data.tables.records import Records
from sourceplan.data.tables.units import tokens

_REMEDIES = {
    r"lead ?times?|lt|transit|(delivery|shipping) (time|days|weeks)": (
        "To allow for the wait, the replenishment rules take lead_time_days."
    ),
    r"tariffs?|dut(y|ies)|customs|freight|surcharges?|landed|(shipping|transport|logistics) (costs?|fees?)": (
        "Give duty as duty_rate and freight as freight_per_unit, and add anything else to unit_cost."
    ),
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
