"""Which offers to sign, what each is worth, and the risk of missing its volume."""

from sourceplan.data.display import Column, Row, Table
from sourceplan.data.phrases import some
from sourceplan.data.types.rules import supports
from sourceplan.report.numbers import amount, chance, rounded
from sourceplan.report.result import wording
from sourceplan.report.tables import numeric, percent
from sourceplan.results.bridge import YEAR
from sourceplan.results.offers import OfferRow
from sourceplan.results.result import Result

MOST_ON_SCREEN = 2


def sentences(result: Result, most: int | None = None) -> list[str]:
    """Say what to sign. Give a sentence for the `most` valuable of those offers, and then one for the others."""
    if not (result.case.commitments and supports(result.case).backups):
        return []
    names = [f"{row.offer} with {row.supplier}" for row in result.rows if row.offer]
    chosen = some(names, 3) if names[3:] else wording.listed(names or ["no offer"])
    said = [f"{'It signs' if result.replications is None else 'Sign'} {chosen}."]
    signed = {(row.component, row.supplier): row for row in result.offers if row.signed}
    unsigned = [row for row in result.offers if not row.signed and (row.worth or row.against)]
    # The next best choice is another of the source's offers or, if none of those is worth anything, no contract.
    rivals = {(row.component, row.supplier): row for row in sorted(unsigned, key=_worth) if _worth(row) >= 0}
    shown = sorted(signed, key=lambda source: _worth(rivals.get(source)) - _worth(signed[source]))[:most]
    said += [_about(result, signed[source], rivals.get(source)) for source in shown]
    others = sorted(
        (_worth(signed.get((row.component, row.supplier))) - _worth(row), row.offer)
        for row in unsigned
        if row not in map(rivals.get, shown)
    )
    costs = [f"{wording.more_or_less(result, extra, brief=True)} with {name}" for extra, name in others]
    said += [f"A year would cost {some(costs, most or len(costs))}."] * bool(costs)
    return said + ["These are mean costs, which were not the only aim."] * bool(
        result.objective and result.offers
    )


def _worth(row: OfferRow | None) -> float:
    return YEAR * row.worth.value if row and row.worth else 0.0


def _about(result: Result, row: OfferRow, rival: OfferRow | None) -> str:
    text, gain = row.offer, _worth(row) - _worth(rival)
    if row.worth:
        verb, size = "saves" if gain >= 0 else "costs", wording.money(result, abs(gain), brief=True)
        text += f" {verb} {size} a year against {rival.offer if rival else 'no contract'}"
    low, high = (amount(each, row.volume, 3) for each in (row.volume_low, row.volume_high))
    text += f": expect to buy {amount(row.volume, digits=3)}" + f" ({low} to {high})" * (low != high)
    for miss in {miss.target: miss for miss in (row.promise, row.rebate) if miss}.values():
        risk = (
            f"{chance(miss.chance)} of years, by {rounded(miss.by)}" if miss.chance else "no simulated year"
        )
        text += f"; {rounded(miss.target)} is missed in {risk}"
    return f"{text}."


def tables(result: Result) -> list[Table]:
    return [_worths(result), _volumes(result)] if result.offers else []


def _worths(result: Result) -> Table:
    rows: list[Row] = []
    for row in result.offers:
        worth = _worth(row) if row.worth else row.against and "baseline"
        error = row.worth and YEAR * (wording.margin(row.worth) or 0)
        signed = "yes" if row.signed else "no"
        rows.append((row.component, row.supplier, row.offer, signed, worth, error, row.fees, row.rebates))
    columns = [Column(name) for name in ("Component", "Supplier", "Offer", "Signed")]
    money = "Worth a year", "Give or take", "Fees", "Rebate"
    return Table("Offers", columns + [wording.money_column(result, name) for name in money], rows, grouped=1)


def _volumes(result: Result) -> Table:
    """Set each offer's volume against its promise, and against the threshold of its rebate."""
    rows: list[Row] = []
    for row in result.offers:
        own = row.component, row.offer, row.volume, row.volume_low, row.volume_high
        named = {"promise": row.promise, "rebate": row.rebate}
        named = {"both": row.promise} if row.promise == row.rebate else named
        found = [
            (*own, name, miss.target, miss.chance, miss.by or None) for name, miss in named.items() if miss
        ]
        rows += found or [(*own, None, None, None, None)]
    like = min((row.volume_high for row in result.offers if row.volume_high), default=1)
    *volumes, target, by = (numeric(name, like, 3) for name in ("Volume", "Low", "High", "To reach", "By"))
    columns = [Column("Component"), Column("Offer"), *volumes, Column("For"), target]
    return Table("Volumes", [*columns, percent("Missed", chance), by], rows, grouped=1)


def notes(result: Result) -> list[str]:
    period = (
        "the first year's" if result.case.months >= 12 else f"for the {result.case.months} counted months"
    )
    return [
        "An offer's worth is against no contract with its source, with the rest of the plan found anew each time.",
        f"Volumes, fees and rebates are {period}. One volume in twenty lies below Low, and one in twenty above High.",
        "No top-up at the year's end, and no relief under force majeure, is simulated.",
    ] * bool(result.offers)
