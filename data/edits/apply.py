"""Making changes to a case."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from sourceplan.data.edits.products import changed_forecast, product_changes, products_named
from sourceplan.data.edits.selection import region_named, select, unquoted
from sourceplan.data.edits.syntax import EVERYONE, SCRAP, Edit, parse_edit, refusal
from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.data.names import fold, suggestion
from sourceplan.data.periods.days import first_day
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import item_name, rows_by_item
from sourceplan.data.types.chain import STORAGE_TERMS, chain_of
from sourceplan.data.types.checks.chain import LINE_FIGURES
from sourceplan.data.types.checks.contracts import COUNT_KEYS, OVERALL
from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import (
    RECORD_TYPES,
    CalendarRow,
    CaseSettings,
    Commitment,
    Discount,
    Hazard,
    Named,
    Supplier,
    firm_scope,
)
from sourceplan.data.types.spans import ONE_DAY

_DATED_TERMS = ("duty_rate", "freight_per_unit", "expedite_premium")


def removal(target: str) -> list[str]:
    """The changes that take suppliers, or a region, out: they make, hold and offer nothing."""
    return [
        f"{target}:{change}" for change in ("capacity_mean=0", "min_share=0", "max_stock=0", "offer=none")
    ]


def apply_edits(case: AnyCase, texts: Iterable[str] | str) -> Case:
    """Make changes to a case, one after another. Only the end result has to be a valid case.

    Parameters
    ----------
    case : Case, path or str
        A case, its folder or file, or the name of a bundled one.
    texts : str or iterable of str
        Changes written as `Component/Supplier:column=value`, `Product:column=value` or `setting=value`, with
        `*=` to scale. A `*` stands for any name. Names and regions are those before any change.

    Returns
    -------
    Case
        A changed copy.

    Examples
    --------
    >>> import sourceplan as sp
    >>> sp.apply_edits("thesis-2", ["demand=120", "*/*:unit_cost*=1.1"]).demand
    120.0
    """
    case = case_from(case)
    problems, rows = list[Mistake](), case.rows
    edits: dict[tuple[str, int], list[Edit]] = defaultdict(list)
    limits: dict[str, Any] = {}
    offers, closures = list(case.commitments), list[CalendarRow]()
    for text in [texts] if isinstance(texts, str) else texts:
        try:
            edit = parse_edit(text)
            if edit.column in COUNT_KEYS:
                limits[edit.column] = _limit(case, limits.get(edit.column, getattr(case, edit.column)), edit)
            elif edit.cell.table == "commitments":
                offers = _changed_offers(rows, len(case.suppliers), offers, edit)
            elif edit.cell.table == "calendar":
                last = first_day(str(edit.value)) - ONE_DAY
                named = (rows[n] for n in select(edit.target, rows, len(case.suppliers)))
                closures += [
                    CalendarRow(component=row.component, supplier=row.supplier, to=last) for row in named
                ]
            else:
                for place in _places(case, rows, edit):
                    edits[place].append(edit)
        except InputError as error:
            problems += error.problems
        except ValueError as error:
            problems += refusal(text, error).problems

    def changed(record: Any, changes: Mapping[str, Any], place: str) -> Any:
        try:
            return record.replace(**changes) if changes else record
        except InputError as error:
            where = f"Once changed, {place}"
            problems.extend(Mistake(p.text, where, column=_heading(p.column)) for p in error.problems)
            return record

    given_settings = case.model_fields_set & set(CaseSettings.model_fields)
    old = CaseSettings(**{name: getattr(case, name) for name in given_settings})
    new = changed(old, _changes(old, edits["settings", 0]) | limits, "the case")
    settings = {name: getattr(new, name) for name in new.model_fields_set}
    # Blank penalties and the implied plant follow the new settings.
    tables = {name: getattr(case, name) for name in RECORD_TYPES}
    rows, listed = Case.model_construct(**settings, **tables).rows, len(case.suppliers)
    stated = (*case.suppliers, *_as_stated(case, rows[listed:]))
    suppliers = [
        changed(given, _supplier_changes(row, edits["suppliers", n]), _label(row))
        for n, (given, row) in enumerate(zip(stated, rows, strict=True))
    ]
    while len(suppliers) > listed and suppliers[-1] == stated[len(suppliers) - 1]:
        suppliers.pop()
    hazards = [changed(h, _changes(h, edits["hazards", n]), _label(h)) for n, h in enumerate(case.hazards)]
    discounts = [
        changed(tier, changes, f"a discount of {_label(tier)}")
        for n, tier in enumerate(case.discounts)
        if (changes := _discount_changes(tier, edits["discounts", n])) is not None
    ]
    of_products = [edits["products", n] for n in range(len(case.products))]
    try:
        if any(of_products):
            settings["products"] = tuple(
                changed(product, product_changes(case, product, own), shown(product.product))
                for product, own in zip(case.products, of_products, strict=True)
            )
            settings["forecast"] = changed_forecast(case, of_products)
        if offers or case.commitments:
            settings["commitments"] = offers
        if case.calendar or closures:
            of_sources = [(row, edits["suppliers", n]) for n, row in enumerate(rows) if edits["suppliers", n]]
            settings["calendar"] = (*_changed_calendar(case.calendar, of_sources), *closures)
        result = case.replace(**settings, suppliers=suppliers, hazards=hazards, discounts=discounts)
    except InputError as error:
        problems += [Mistake(p.text, f"Once changed, {p.file}", column=p.column) for p in error.problems]
    if problems:
        raise InputError(problems)
    return result


def _changed_offers(
    rows: Sequence[Supplier], listed: int, offers: list[Commitment], edit: Edit
) -> list[Commitment]:
    """Change the offers that an edit names, by their own name or by their source. `offer=` adds one, or removes."""
    adds, name = edit.column == "offer" and edit.value is not None, fold(unquoted(edit.target))
    named = [
        each
        for each in offers
        if name in (fold(each.offer), fold(f"{each.component}/{each.supplier}/{each.offer}"))
    ]
    if adds or not named:
        if not adds and "/" not in edit.target and not region_named(edit.target, rows):
            hint = suggestion(edit.target, [each.offer for each in offers])
            raise ValueError(
                f"names no offer.{hint or ' Add one first, with Component/Supplier:offer=NAME.'}"
            )
        sources = {rows[n].key: rows[n] for n in select(edit.target, rows, listed)}
        if adds:
            return [
                *offers,
                *(
                    Commitment(component=row.component, supplier=row.supplier, offer=edit.value)
                    for row in sources.values()
                ),
            ]
        named = [each for each in offers if each.key in sources]
    if edit.column == "offer":
        return [each for each in offers if each not in named]
    if not named:
        raise ValueError("names a source with no offer. Add one first, with Component/Supplier:offer=NAME.")

    def changed(offer: Commitment) -> Commitment:
        in_force = offer.replace(rebate_from=offer.threshold) if edit.scales else offer
        try:
            return offer.replace(**_changes(in_force, [edit]))
        except InputError as error:
            raise ValueError(error.problems[0].text) from None

    return [changed(each) if each in named else each for each in offers]


def _changed_calendar(
    calendar: Sequence[CalendarRow], edited: Sequence[tuple[Supplier, Sequence[Edit]]]
) -> Iterator[CalendarRow]:
    """Make a source's new duty, freight or premium hold on the days for which the calendar gives one too.

    A row that is for several sources stays, and the edited source gets a row of its own after it, which wins.
    """
    for entry in calendar:
        own = []
        for row, edits in edited:
            dated = [e for e in edits if e.column in _DATED_TERMS and getattr(entry, e.column) is not None]
            if dated and entry.applies_to(row):
                changes = {name: cell or 0.0 for name, cell in _changes(entry, dated).items()}
                names = {"component": row.component, "supplier": row.supplier, "reason": entry.reason}
                own += [(CalendarRow(from_=entry.from_, to=entry.to, **names), changes)] * bool(changes)
        if own and entry.component and entry.supplier:
            yield entry.replace(**own[0][1])
        else:
            yield from (entry, *(blank.replace(**changes) for blank, changes in own))


def _as_stated(case: Case, implied: Sequence[Supplier]) -> Sequence[Supplier]:
    """Write implied plants as rows of the suppliers table, which must state the holding rate of their parts."""
    if not implied or not supports(case).chains:
        return implied
    rates = {fold(item.name): item.holding_rate for item in chain_of(case).items}
    return [row.replace(holding_rate=rates[row.key[0]]) for row in implied]


def _places(case: Case, rows: Sequence[Supplier], edit: Edit) -> list[tuple[str, int]]:
    """Find the rows that an edit applies to, each as a table and a position in it."""
    table = edit.cell.table
    if products := products_named(case, edit):
        return [("products", index) for index in products]
    if table == "settings":
        return [(table, 0)]
    chosen = select(edit.target, rows, len(case.suppliers))
    keys = {rows[index].key for index in chosen}
    tiers = [("discounts", n) for n, tier in enumerate(case.discounts) if tier.key in keys]
    if table == "suppliers":
        if edit.cell.name in LINE_FIGURES and supports(case).shared_lines:
            lines = {fold(rows[index].line) for index in chosen} - {""}
            chosen = sorted({*chosen, *(n for n, row in enumerate(rows) if fold(row.line) in lines)})
        elif edit.column in STORAGE_TERMS:
            items = {item for item, _ in keys}
            chosen = sorted({*chosen, *(n for n, row in enumerate(case.suppliers) if row.key[0] in items)})
        elif edit.column == "firm_cost":
            firms = {firm for _, firm in keys}
            chosen = sorted({*chosen, *(n for n, row in enumerate(case.suppliers) if row.key[1] in firms)})
        return [(table, index) for index in chosen] + (tiers if edit.column == "unit_cost" else [])
    if table == "discounts":
        found = tiers
    elif region := region_named(edit.target, rows):
        found = [(table, n) for n, hazard in enumerate(case.hazards) if fold(hazard.region) == fold(region)]
    else:
        # A region's or firm's hazard is one for all its rows, so it changes only if they are all named.
        others = [row for row in rows[: len(case.suppliers)] if row.key not in keys]
        spared = {scope for row in others for scope in (firm_scope(row.supplier), *map(fold, row.regions))}
        found = [
            (table, n)
            for n, hazard in enumerate(case.hazards)
            if (hazard.scope not in spared if hazard.scope else hazard.key in keys)
        ]
    if not found:
        shared = " To change a region's hazards, name the region alone." * any(h.region for h in case.hazards)
        raise ValueError(
            f"names nothing that has a {table[:-1]} of its own. Add one to the {table} table first."
            + shared * (table == "hazards")
        )
    return found


def _limit(case: Case, old: int | Mapping[str, int] | None, edit: Edit) -> Any:
    """Give the new `min_suppliers` or `max_suppliers`, for all components or for those that the target names."""
    if edit.target == EVERYONE:
        return edit.value
    chosen = set(select(edit.target, case.suppliers, len(case.suppliers)))
    table: dict[str, Any] = dict(old) if isinstance(old, Mapping) else {} if old is None else {OVERALL: old}
    for indices in rows_by_item(case).values():
        if chosen.isdisjoint(indices):
            continue
        if not chosen.issuperset(indices):
            raise ValueError(f"{edit.column} belongs to a whole component. Write Component/* before it.")
        name = item_name(case, case.suppliers[indices[0]])
        spellings = {fold(name), *(case.suppliers[index].key[0] for index in indices)}
        table = {key: count for key, count in table.items() if fold(key) not in spellings}
        no_limit = 0 if edit.column == "min_suppliers" else len(indices)
        table[name] = no_limit if edit.value is None else edit.value
    return table


def _changes(record: Frozen, edits: Sequence[Edit]) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for edit in edits:
        name, value = edit.cell.name, edit.value
        old = changes.get(name, getattr(record, name))
        if edit.scales and old is None and isinstance(record, Named):
            old = _spread_in_force(record.model_copy(update=changes), name)
        if edit.scales and (old is None or value == 1):
            continue
        if value is None:
            value = edit.cell.field.default
        elif isinstance(value, float) and edit.column == SCRAP:
            value = round(1 - value * (1 - old if edit.scales else 1), 15)
        elif edit.scales:
            value *= old
        if not edit.scales or value != old:
            changes[name] = value
    return changes


def _spread_in_force(record: Named, name: str) -> float | None:
    """Give the value that a blank CV or shape stands for, if its distribution lets it vary."""
    if name not in record.SPREADS:
        return None
    chooser, family = record.SPREADS[name]
    spread = family.get(fold(getattr(record, chooser)))
    return spread.default if spread and spread.least < spread.most else None


def _supplier_changes(row: Supplier, edits: Sequence[Edit]) -> dict[str, Any]:
    changes = _changes(row, edits)
    if changes.get("mtbf_months", row.mtbf_months) is None:
        # A source that never fails loses its repair time, unless an edit gave it one by name, which is refused.
        named = any(e.column == "mttr_days" and "/" in e.target and "*" not in e.target for e in edits)
        if not named and changes.get("mttr_days", row.mttr_days):
            changes["mttr_days"] = 0.0
    return changes


def _discount_changes(tier: Discount, edits: Sequence[Edit]) -> dict[str, Any] | None:
    """Give a tier's changes, or None to drop it. Its price scales with the list price, and never exceeds a new one."""
    if any(edit.value is None for edit in edits):
        return None
    changes: dict[str, Any] = {}
    for edit in edits:
        now = tier.model_copy(update=changes)
        own = _changes(now, [edit])
        if edit.column != "unit_cost" or edit.scales or own["unit_cost"] < now.unit_cost:
            changes |= own
    return changes


def _label(record: Supplier | Hazard | Discount) -> str:
    if isinstance(record, Hazard) and record.scope:
        return f"a hazard of {shown(record.region or record.supplier)}"
    return f"{shown(record.component)} / {shown(record.supplier)}"


def _heading(field: str | None) -> str | None:
    return field and field.rstrip("_")
