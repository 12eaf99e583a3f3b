"""A result's warnings in the order in which to read them: by weight, and then by the money at stake."""

from collections import defaultdict

from sourceplan.data.cautions import UNCODED, Caution
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.rules import supports
from sourceplan.results.result import Result

MOST_JOINED = 2


def ranked(result: Result) -> list[Caution]:
    """Order the warnings.

    A stake that was not measured is taken to be the spend on what the warning names. If it names nothing, that is
    an average item's cost for a warning about the input, and the whole cost for one about the plan.
    """
    spend, of_input = _spend_by_name(result), set(result.case.warnings)

    def rank(warning: Caution) -> tuple[int, float]:
        named = sum(money for name, money in spend.items() if name in warning.finding)
        unnamed = result.cost.total / (len(result.items) or 1) if warning in of_input else result.cost.total
        return -warning.weight, -((named or unnamed) if warning.stake is None else warning.stake)

    return sorted(result.warnings, key=rank)


def _spend_by_name(result: Result) -> dict[str, float]:
    """Give the spend a month on each firm and item, as a warning would name it. A source stands for its item."""
    spend: dict[str, float] = defaultdict(float)
    for row, given in zip(result.rows, result.case.rows, strict=True):
        for name in (f"{row.component} / ", f"'{row.supplier}'", f"'{row.component}'"):
            spend[name] += (row.order if row.bought is None else row.bought) * given.landed_cost
    items = chain_of(result.case).items if supports(result.case).chains else ()
    return spend | {f"'{item.name}'": item.mean_use * item.value for item in items}


def joined(result: Result) -> list[tuple[str, list[Caution]]]:
    """Give a text for each kind of warning, with those that it stands for.

    One kind has one code and one remedy. A bare sentence, as in a stored result, is a kind of its own.
    """
    kinds: dict[tuple[str, str], list[Caution]] = defaultdict(list)
    for warning in ranked(result):
        kinds[warning.code, warning if warning.code == UNCODED else warning.remedy].append(warning)
    return [(_as_one(alike), alike) for alike in kinds.values()]


def _as_one(alike: list[Caution]) -> str:
    more = [f"The same goes for {len(alike) - MOST_JOINED:,} more."] if alike[MOST_JOINED:] else []
    return " ".join([*(each.finding for each in alike[:MOST_JOINED]), *more, alike[0].remedy]).strip()
