"""The reasons for a plan, as sentences and as tables."""

from sourceplan.data.display import Column, Table
from sourceplan.data.phrases import counted
from sourceplan.report.numbers import in_words
from sourceplan.report.result.wording import (
    is_negligible,
    listed,
    margin,
    money,
    money_column,
    percentage,
    sample,
)
from sourceplan.report.tables import numeric, only_columns, percent
from sourceplan.results.comparisons import Change
from sourceplan.results.result import Result
from sourceplan.results.why import Move, Reason

CAUSES = {
    "demand": "for uneven demand",
    "lead_time": "for lead times",
    "outages": "for outages",
    "surplus": "beyond what costs least",
}
LEAST_FRACTION = 0.02
"""A cause that explains less of a stock than this is left out of the sentence."""


def reasons(result: Result) -> list[str]:
    """Write a paragraph for each item whose alternatives were scored, with the dearest item first."""
    found = result.why.reasons[: result.why.priced] if result.why else ()
    said = ((reason.item, [*_split(result, reason), *_stock(result, reason)]) for reason in found)
    return [f"{item}: {' '.join(sentences)}" for item, sentences in said if sentences]


def method(result: Result) -> list[str]:
    if result.why is None or not result.why.reasons:
        return []
    why = result.why
    notes = [
        f"Each alternative changes one item, and is scored beside the plan on {sample(result, why.scenarios)}. "
        "The next-best split has the item's stock fitted anew."
    ]
    if result.has_levers:
        notes.append("The levers stay as they are.")
    if any(row.binds for row in result.limits):
        notes.append("Shortages and stock are charged at the prices of the limits too.")
    if why.priced < len(why.reasons):
        notes.append(f"That was done for the dearest {why.priced} of {counted(len(why.reasons), 'item')}.")
    return notes


def split_table(result: Result) -> Table:
    columns = [
        Column("Item"),
        Column("From"),
        Column("To"),
        percent("Share moved"),
        money_column(result, "Adds a month"),
        numeric("± (95%)", result.cost.total),
        Column("Forbidden by"),
    ]
    rows = [
        (
            reason.item,
            move.giver,
            move.taker,
            move.share,
            move.extra_cost.value,
            margin(move.extra_cost),
            " ".join(move.breaks),
        )
        for reason in (result.why.reasons if result.why else ())
        for move in (reason.next_best, reason.barred)
        if move
    ]
    return Table("Other splits", columns, rows)


def stock_table(result: Result) -> Table:
    """Split each safety stock by cause. The table is empty where all stock guards only against outages."""
    stocked = [reason for reason in (result.why.reasons if result.why else ()) if reason.safety_stock]
    like = max((reason.safety_stock for reason in stocked), default=0.0)
    headings = ("Safety stock", "For demand", "For lead times", "For outages", "Surplus")
    columns = [Column("Item"), *(numeric(heading, like, 4) for heading in headings)]
    rows = [(reason.item, reason.safety_stock, *dict(reason.causes).values()) for reason in stocked]
    table = Table("Stock by cause", columns, rows if any(map(_has_other_causes, stocked)) else [])
    return only_columns(table, range(5 + any(reason.causes.surplus for reason in stocked)))


def _has_other_causes(reason: Reason) -> bool:
    return reason.causes.outages < reason.safety_stock * (1 - 1e-9)


def _effect(result: Result, extra: Change) -> str:
    size = money(result, abs(extra.value))
    if is_negligible(result, extra):
        return "would cost about the same"
    return f"would cost {size} a month more" if extra.value > 0 else f"would save {size} a month"


def _moving(move: Move) -> str:
    share = percentage(move.share)
    moved = f"the whole {share}" if move.is_all else f"{share.removesuffix('%')} points"
    return f"{moved} from {move.giver} to {move.taker}"


def _split(result: Result, reason: Reason) -> list[str]:
    sentences = []
    if move := reason.next_best:
        sentences.append(
            f"The next-best split moves {_moving(move)}, and {_effect(result, move.extra_cost)}."
        )
    if move := reason.barred:
        effect = _effect(result, move.extra_cost)
        sentences.append(
            f"A limit binds: moving {_moving(move)} {effect}, but is not allowed ({move.breaks[0].rstrip('.')})."
        )
    return sentences


def _stock(result: Result, reason: Reason) -> list[str]:
    if reason.stock_saves is None:
        return []
    stock = reason.safety_stock
    sentence = (
        f"Doing without its stock of {in_words(stock, digits=3)} {_effect(result, reason.stock_saves)}."
    )
    causes = [
        f"{units / stock:.0%} is {CAUSES[name]}"
        for name, units in reason.causes
        if units >= LEAST_FRACTION * stock
    ]
    return [sentence, f"Of that stock, {listed(causes)}."] if _has_other_causes(reason) else [sentence]
