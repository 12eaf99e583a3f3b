"""The checks of the commitments table, and of the offers that a plan signs."""

from collections.abc import Iterator, Sequence

from sourceplan.data.errors import Breach, shown
from sourceplan.data.names import Roster, fold
from sourceplan.data.types.case_tables import CaseTables, offers_by_source
from sourceplan.data.types.checks.chain import repeats
from sourceplan.data.types.schema import NO_OFFER, Named

TABLE = "commitments"


def commitment_breaches(case: CaseTables) -> Iterator[Breach]:
    if not case.commitments:
        return
    roster, names = Roster((row.component, row.supplier) for row in case.suppliers), ("component", "supplier")
    for index, earlier in repeats((*row.key, fold(row.offer)) for row in case.commitments):
        row = case.commitments[index]
        text = f"{shown(row.offer)} is listed twice for {shown(row.supplier)}. Give each offer its own name."
        yield Breach(text, TABLE, index, "offer", names, earlier)
    for index, row in enumerate(case.commitments):
        if row.key not in roster.index:
            column, text = roster.unknown(row.component, row.supplier)
            yield Breach(text, TABLE, index, column, names)
        if fold(row.offer) == NO_OFFER:
            yield Breach("is what a plan writes to sign nothing. Choose another name.", TABLE, index, "offer")
        if row.shortfall_fee > 0 and row.volume == 0:
            text = (
                "has no value, so the shortfall_fee would never be paid. Give the units promised for a year."
            )
            yield Breach(text, TABLE, index, "volume")


def unknown_offers(rows: Sequence[Named], case: CaseTables) -> Iterator[Breach]:
    """Find the allocations or locks that sign an offer which their source does not make."""
    offers, sources = offers_by_source(case), {row.key for row in case.rows}
    for index, row in enumerate(rows):
        signed, own = getattr(row, "offer", None), [each.offer for each in offers.get(row.key, ())]
        if signed and row.key in sources and fold(signed) not in (NO_OFFER, *map(fold, own)):
            text = f"{shown(signed)} is no offer of {shown(row.supplier)} for {shown(row.component)}."
            remedy = f"Write {' or '.join(map(shown, own))}" if own else "Add it to the commitments table"
            yield Breach(f"{text} {remedy}, or clear the cell.", "plan", index, "offer")
