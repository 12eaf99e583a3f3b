"""The checks of discounts, distributions and the choice of suppliers."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from sourceplan.data.errors import Breach, shown
from sourceplan.data.names import Key, Roster, fold, suggestion
from sourceplan.data.types import distributions
from sourceplan.data.types.checks import feasibility
from sourceplan.data.types.fields import ByComponent
from sourceplan.data.types.schema import FINAL_ASSEMBLY, CaseSettings, Discount, Hazard, Product, Supplier

COUNT_KEYS = ("min_suppliers", "max_suppliers")
OVERALL = "default"
"""The key, in a table of limits by component, of the limit for every component that is not named."""
SETTINGS = "settings"


def _stated_limit(limit: int | ByComponent | None, rows: Sequence[Supplier]) -> int | None:
    """Give the `min_suppliers` or `max_suppliers` that applies to the item with these sources."""
    if not isinstance(limit, ByComponent):
        return None if rows[0].is_plant else limit
    own = {row.key[0] for row in rows} | ({fold(FINAL_ASSEMBLY)} if rows[0].is_plant else set())
    by_name = limit.folded
    overall = None if rows[0].is_plant else by_name.get(OVERALL)
    return next((by_name[name] for name in sorted(own) if name in by_name), overall)


def count_limits(settings: CaseSettings, rows: Sequence[Supplier]) -> tuple[int, int]:
    least, most = (_stated_limit(getattr(settings, key), rows) for key in COUNT_KEYS)
    return least or 0, len(rows) if most is None else min(most, len(rows))


def unknown_limit_names(settings: CaseSettings, suppliers: Sequence[Supplier]) -> Iterator[Breach]:
    for key in COUNT_KEYS:
        if isinstance(limit := getattr(settings, key), Mapping):
            known = {fold(name): name for name in (*(r.component for r in suppliers), FINAL_ASSEMBLY)}
            for name in [name for name in limit if fold(name) not in known and fold(name) != OVERALL][:20]:
                hint = suggestion(name, known.values()) or f" Name one, or write {OVERALL} for all others."
                yield Breach(f"{shown(name)} is not a component in the case.{hint}", SETTINGS, None, key)


def limits_on_implied_plant(settings: CaseSettings) -> Iterator[Breach]:
    for key in COUNT_KEYS:
        limit = getattr(settings, key)
        if isinstance(limit, Mapping) and fold(FINAL_ASSEMBLY) in map(fold, limit):
            text = f"names '{FINAL_ASSEMBLY}', but the case has no plant rows. Add them, or remove the limit."
            yield Breach(text, SETTINGS, None, key, ("component", "stage"))


def conflicting_limits(
    settings: CaseSettings, rows: Sequence[Supplier], name: str, first: int, use: float
) -> Iterator[Breach]:
    """Report limits on orders and suppliers that contradict each other, though the shares alone allow a split."""
    least, most = count_limits(settings, rows)
    if least > len(rows):
        text = (
            f"is {least} for {name}, but the case lists only {len(rows)}. Add a supplier, or give limits by "
            f"component: [min_suppliers], then lines such as {OVERALL} = {least} and "
            f'"{rows[0].component}" = {len(rows)}.'
        )
        yield Breach(text, SETTINGS, None, "min_suppliers", ("component",))
    elif most == 0:
        yield Breach(f"is 0 for {name}. Write 1 or more, or leave it out.", SETTINGS, None, "max_suppliers")
    elif least > most:
        text = f"is {least} for {name}, more than max_suppliers, {most}. Lower the one or raise the other."
        yield Breach(text, SETTINGS, None, "min_suppliers")
    elif not math.isnan(use) and (least or most < len(rows) or any(r.min_order for r in rows)):
        item = feasibility.ItemLimits(rows, use, least, most, settings.least_share)
        if limits := feasibility.conflict(item):
            *others, last = feasibility.describe(item, limits)
            text = f"no split of the orders for {name} can keep "
            text += f"{', '.join(others)} and {last} together. Relax one." if others else f"{last}. Relax it."
            yield Breach(text, "suppliers", first, None, (*limits, "least_share", "quantity"))


def discount_breaches(suppliers: Sequence[Supplier], discounts: Sequence[Discount]) -> Iterator[Breach]:
    if not discounts:
        return
    roster = Roster((row.component, row.supplier) for row in suppliers)
    tiers: dict[Key, list[int]] = defaultdict(list)
    reads = ("component", "supplier", "min_order")
    for index, discount in enumerate(discounts):
        if discount.key not in roster.index:
            column, text = roster.unknown(discount.component, discount.supplier)
            yield Breach(text, "discounts", index, column, reads[:2])
        elif not math.isnan(discount.min_order):
            tiers[discount.key].append(index)
    for key, indices in tiers.items():
        price, earlier = suppliers[roster.index[key]].unit_cost, None
        for index in sorted(indices, key=lambda index: discounts[index].min_order):
            tier = discounts[index]
            if earlier is not None and tier.min_order == discounts[earlier].min_order:
                text = f"{shown(tier.min_order)} is listed twice for {shown(tier.supplier)}. Keep one price."
                yield Breach(text, "discounts", index, "min_order", reads, earlier)
            elif tier.unit_cost > price:
                source = "in the suppliers table" if earlier is None else "for a smaller order"
                text = (
                    f"{shown(tier.unit_cost)} is more than the {shown(price)} {source}. "
                    "Give prices that fall as the order grows."
                )
                yield Breach(text, "discounts", index, "unit_cost", reads, earlier)
            price, earlier = tier.unit_cost, index


def spread_breaches(row: Supplier | Hazard | Product, table: str, index: int) -> Iterator[Breach]:
    """Find each CV or shape that the chosen distribution cannot have."""
    for column, (chooser, family) in row.SPREADS.items():
        name, value = getattr(row, chooser), getattr(row, column)
        if name is None or value is None or _allows(spread := family[name], value):
            continue
        if spread.least == spread.most:
            text = f"is {shown(value)}, but the {name} distribution always has {shown(spread.least)}."
            remedy = "Leave it blank"
        else:
            text = f"{shown(value)} is too {'large' if value > spread.most else 'small'} for the {name} "
            text += f"distribution: {spread.why}." if spread.why else "distribution."
            remedy = f"Write from {shown(spread.least)} to {shown(math.floor(spread.most * 1000) / 1000)}"
        able = " or ".join(other for other, its in family.items() if _allows(its, value))
        remedy += f", or set {chooser} to {able}." if able else "."
        yield Breach(f"{text} {remedy}", table, index, column, (chooser,))


def _allows(spread: distributions.Spread, value: float) -> bool:
    return spread.least <= value <= spread.most
