"""A case's contracts, shared disasters and distributions, as short tables of text."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from sourceplan.data.case import FINAL_ASSEMBLY, Case, Hazard, Supplier
from sourceplan.data.checks.contracts import count_limits
from sourceplan.data.checks.rows import stages
from sourceplan.data.errors import shown
from sourceplan.data.names import Key, fold


@dataclass(frozen=True)
class Terms:
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    note: str = ""


def term_tables(case: Case) -> Iterator[Terms]:
    """The tables that have something to say, without their empty columns. A plain case has none."""
    for terms in (_contracts(case), _counts(case), _regions(case), _distributions(case)):
        if terms.rows:
            used = [index for index in range(len(terms.header)) if any(row[index] for row in terms.rows)]
            header, *rows = (tuple(row[index] for index in used) for row in (terms.header, *terms.rows))
            yield Terms(header, rows, terms.note)


def _contracts(case: Case) -> Terms:
    tiers: dict[Key, list[str]] = defaultdict(list)
    for tier in sorted(case.discounts, key=lambda tier: tier.min_order):
        tiers[tier.key].append(f"{shown(tier.unit_cost)} from {shown(tier.min_order)}")
    rows = []
    for row in case.suppliers:
        numbers = (shown(value) if value else "" for value in (row.fixed_cost, row.min_order, row.price_cv))
        if any(cells := (*numbers, "; ".join(tiers[row.key]))):
            rows.append((row.component, row.supplier, *cells))
    note = "Fixed costs and orders are per month."
    if any(row.price_cv for row in case.suppliers):
        together = case.price_model == "market"
        note += f" The prices of a component move {'together' if together else 'independently'}."
    return Terms(("Component", "Supplier", "Fixed cost", "Min order", "Price CV", "Discounts"), rows, note)


def _counts(case: Case) -> Terms:
    rows: list[tuple[str, ...]] = []
    for component, indices in stages(case.suppliers).items():
        stage = [case.suppliers[index] for index in indices]
        least, most = count_limits(case, stage)
        if least or most < len(stage):
            name = FINAL_ASSEMBLY if component is None else stage[0].component
            rows.append((name, str(len(stage)), str(least or ""), str(most) * (most < len(stage))))
    note = (
        f"A supplier counts towards the least from a share of {shown(case.least_share * 100)}%, "
        "and towards the most with any share or stock."
    )
    return Terms(("Component", "Suppliers", "At least", "At most"), rows, note)


def _regions(case: Case) -> Terms:
    members: dict[str, list[str]] = defaultdict(list)
    hazards: dict[str, list[str]] = defaultdict(list)
    names: dict[str, str] = {}
    for row in case.suppliers:
        for region in row.regions:
            names.setdefault(fold(region), region)
            members[fold(region)].append(row.supplier)
    for hazard in case.hazards:
        hazards[fold(hazard.region)].append(
            f"{hazard.category or 'Hazard'}: {hazard.per_year:.3g} a year, {hazard.mean_days:.3g} days, "
            f"{hazard.severity:.0%} lost"
        )
    rows: list[tuple[str, ...]] = [
        (name, "; ".join(hazards[key]) or "none", ", ".join(dict.fromkeys(members[key])))
        for key, name in names.items()
    ]
    return Terms(("Region", "Shared hazards", "Suppliers and plants"), rows)


def _distributions(case: Case) -> Terms:
    rows: list[tuple[str, ...]] = []
    records: tuple[Supplier | Hazard, ...] = (*case.suppliers, *case.hazards)
    for row in records:
        for field, (chooser, family) in row.SPREADS.items():
            if (name := getattr(row, chooser)) != type(row).model_fields[chooser].default:
                spread = f", {field} {shown(row.spread(field))}" * (family[name].least < family[name].most)
                what = chooser.removesuffix("_distribution")
                if isinstance(row, Hazard):
                    rows.append(
                        (
                            row.component,
                            row.region or row.supplier,
                            f"{row.category} {what}".strip(),
                            name + spread,
                        )
                    )
                else:
                    rows.append((row.component, row.supplier, what, name + spread))
    return Terms(("Component", "Supplier or region", "Of", "Distribution"), rows)
