"""The bridge from the user's own plan, and where the money is spent, in tables and words."""

from collections.abc import Sequence
from functools import partial

from sourceplan.data.display import Column, Row, Table
from sourceplan.data.names import fold
from sourceplan.data.phrases import counted
from sourceplan.data.types.case_tables import from_today
from sourceplan.report.result import wording
from sourceplan.report.result.changes import names_of, pair_of
from sourceplan.report.tables import percent
from sourceplan.results.bridge import YEAR, Spend
from sourceplan.results.result import Result

LINES = {
    "price": "Price",
    "duty": "Duty",
    "freight": "Freight",
    "rush": "Rush and expediting",
    "holding": "Holding stock",
    "fixed": "Fixed costs",
    "cash": "Cash saved",
    "margin": "Recovered margin",
    "closing": "Stock written off or revalued",
    "losses": "Expected losses avoided",
    "total": "Saving in all",
}
SUMS = ("cash", "losses", "total")
METHOD = (
    "Figures are rounded, and a negative one is a cost. Price, duty and freight count what is paid beyond the list "
    "terms of each item's cheapest source. The margin is after the goods at those terms, and includes charges for "
    "late delivery. Holding counts as cash, being interest and storage, though no supplier invoices it."
)
LEAST_RISE = 0.01
"""Spend has become more concentrated if the sum of its squared shares has risen by this much."""


def lines(result: Result) -> dict[str, float]:
    """Give the bridge's figures in their order, by the names in `LINES`. Only a run from today has a closing."""
    shown = (name for name in LINES if name != "closing" or from_today(result.case))
    return {name: getattr(result.bridge, name) for name in shown} if result.bridge else {}


def tables(result: Result) -> list[Table]:
    """Give the bridge, and then the spend by firm and by region."""
    bridge, other, money = result.bridge, wording.rival(result), partial(wording.money_column, result)
    if bridge is None or other is None:
        return []
    rows: list[Row] = [
        (LINES[name], None, saved) if name in SUMS else (LINES[name], saved, None)
        for name, saved in lines(result).items()
    ]
    once = "tied up in" if bridge.tied_up > 0 else "freed from"
    rows.append((f"Cash {once} stock, once", None, -bridge.tied_up))
    columns = [Column("Saved in a year"), money("By cause"), money("Sum")]
    found = [Table("Bridge", columns, rows, strong=len(rows) - 2)]
    plans = names_of(result, other)
    columns = [*pair_of(money("A year"), plans), *pair_of(percent("Share"), plans)]
    for name, spends in (("Spend by firm", bridge.firms), ("Spend by region", bridge.regions)):
        rows = [(each.name or "None given", each.before, each.after, *each.shares) for each in spends]
        found += [Table(name, [Column(name), *columns], rows)] if rows else []
    return found


def notes(result: Result) -> list[str]:
    """Say how to read the bridge, and how sure its total is."""
    if result.bridge is None or (other := wording.rival(result)) is None:
        return []
    year = f"A year is twelve times the mean of {counted(result.case.months, 'month')}"
    if error := wording.margin(other.saving):
        year += f", and the saving is good to ± {wording.money(result, YEAR * error)} at 95% confidence"
    more = wording.more_or_less(result, sum(firm.after - firm.before for firm in result.bridge.firms))
    spend = (
        f"Spend with suppliers is {more} a year: it also moves with the goods that are sold or put in stock."
    )
    return [f"{year}.", METHOD, spend]


def concentration(result: Result) -> list[str]:
    """Name the region and the firm that gain most, if spend gathers in fewer of them."""
    if result.bridge is None:
        return []
    regions, firms = _gainer(result.bridge.regions), _gainer(result.bridge.firms)
    rises = [
        f"{each.name} goes from {each.shares[0]:.0%} to {each.shares[1]:.0%}" for each in regions + firms
    ]
    struck = {fold(hazard.region) for hazard in result.case.hazards}
    spared = (each.name for each in regions if fold(each.name) not in struck)
    unpriced = [f"The costs allow for no hazard to all of {name}: add one if it is real." for name in spared]
    return [f"Spend is more concentrated: {', and '.join(rises)}.", *unpriced] if rises else []


def _gainer(spends: Sequence[Spend]) -> list[Spend]:
    """List the one that adds most to the sum of squared shares, if that sum rises by `LEAST_RISE`."""
    rises = {each: each.shares[1] ** 2 - each.shares[0] ** 2 for each in spends if each.name}
    return [max(rises, key=rises.__getitem__)] if sum(rises.values()) >= LEAST_RISE else []
