"""Carrying the plans and the locks over to an edited case, and saying what that changed in them."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import sourceplan as sp
from sourceplan.data.edits.sheets import LAYOUTS, Sheets
from sourceplan.data.names import Key
from sourceplan.data.phrases import some
from sourceplan.data.types.case_tables import rows_by_item
from sourceplan.data.types.checks.commitments import unknown_offers
from sourceplan.data.types.checks.levers import lever_breaches
from sourceplan.data.types.plan import current_plan
from sourceplan.page import plans
from sourceplan.page.opening import CURRENT_START, EQUAL_START, Options, live_scenarios, opened
from sourceplan.page.work import Draft, Locked, Reviewed, Work, ahead_of, is_of_item, place
from sourceplan.report.numbers import amount
from sourceplan.results.review import ItemReview, SourceReview

FORMER_START = "the current plan as it last added up"


def edited(state: Work | Draft, sheets: Sheets, options: Options) -> tuple[Work | Draft, list[str]]:
    """Read the edited sheets, and say what else changed. If they have mistakes, the last sound case stays."""
    try:
        if isinstance(state, Work):
            return _carried_over(state, sheets, options)
        return replace(opened(sheets.read(), options), sheets=sheets, budget=None), []
    except sp.InputError as error:
        if isinstance(state, Work):
            state = replace(state, origins=_origins(state, sheets), before_edit=None)
        for mistake in (each for each in error.problems if each.file in LAYOUTS):
            sheets = sheets.with_columns(str(mistake.file), [mistake.column or ""])
        return replace(state, sheets=sheets, mistakes=error.problems), []


def _origins(work: Work, sheets: Sheets) -> dict[tuple[str, int], Key]:
    """Give the source of the last sound case that each row stood for. A row that was removed is forgotten."""
    origins = work.origins if work.mistakes else work.sheets.sources()
    return {row: origins[row] for row in sheets.sources() if row in origins}


@dataclass(frozen=True)
class _Move:
    """Where the rows of a case are after an edit."""

    case: sp.Case
    rows: dict[int, int]
    """The new position of each row that is still there, under any name."""
    heirs: dict[int, list[int]]
    """For each old row, the new positions of all the sources of its item."""

    @classmethod
    def of(cls, old: sp.Case, new: sp.Case, retyped: Mapping[Key, Key]) -> "_Move":
        """Follow a row by its names, or else by its line in the sheet, unless that now belongs to another item."""
        before, after = ({row.key: n for n, row in enumerate(case.rows)} for case in (old, new))
        old_items, new_items = (rows_by_item(case, case.rows) for case in (old, new))
        item_of = {n: name for name, rows in new_items.items() for n in rows}
        moves, heirs = dict[int, int](), dict[int, list[int]]()
        for name, rows in old_items.items():
            allowed = {name} if name in new_items else new_items.keys() - old_items.keys()
            for row in rows:
                key = old.rows[row].key
                if key not in after and retyped.get(key) not in before:
                    key = retyped.get(key, key)
                if key in after and item_of[after[key]] in allowed:
                    moves[row], name = after[key], item_of[after[key]]
                    allowed = {name}
            heirs |= dict.fromkeys(rows, new_items.get(name, []))
        return cls(new, moves, heirs)

    def carry(self, reviewed: Reviewed, locked: Collection[int] = ()) -> tuple[sp.Plan, list[str]]:
        """Carry a plan over, and say which of its offers and levers the case no longer allows."""
        plan = plans.carried(reviewed.plan, self.case, self.rows, locked)
        for item in reviewed.review.items:
            heirs = self.heirs[item.sources[0].row]
            staying = [source for source in item.sources if source.row in self.rows]
            # What the whole item holds outlasts any of its sources.
            if heirs and len(staying) < len(item.sources) and (item.stock or not staying):
                ahead = {row: {"ahead": ()} for row in heirs} | {
                    heirs[0]: {"ahead": ahead_of(item, reviewed.plan)}
                }
                plan = plans.with_cells(plans.with_stock(plan, heirs, _stock(item)), ahead)
        notes = []
        for breach in [
            *unknown_offers(plan.allocations, self.case),
            *lever_breaches(plan.allocations, self.case),
        ]:
            row, column = breach.index or 0, str(breach.column).rstrip("_0123456789")
            plan = plans.with_cells(plan, {row: {column: sp.Allocation.model_fields[column].default}})
            whose = f"{self.case.rows[row].component} / {self.case.rows[row].supplier}"
            notes.append(f"The plan's {column} for {whose} was cleared, as the case no longer allows it.")
        return plan, notes


def _carried_over(work: Work, sheets: Sheets, options: Options) -> tuple[Work, list[str]]:
    case, sources = sheets.read(), sheets.sources()
    warnings = (*work.reading_warnings, *case.warnings)
    case = case.replace(ignored_columns=work.case.ignored_columns, warnings=warnings)
    move = _Move.of(work.case, case, {key: sources[row] for row, key in _origins(work, sheets).items()})
    held = {move.rows.get(row, -1) for row, cell in work.locked if cell == "share"}
    plan, notes = move.carry(work.proposed, held)
    proposed, (start, start_name) = Reviewed.of(case, plan), _start(work, move, notes)
    locked = _locks(work, move, proposed.review, notes)
    # The scenarios stay the same, so that costs can be compared, until the case has grown too slow on them.
    affordable = options.validation or live_scenarios(case)
    return replace(
        work,
        case=case,
        sheets=sheets,
        mistakes=(),
        start=proposed if start == plan else Reviewed.of(case, start),
        start_name=start_name,
        proposed=proposed,
        locked=locked,
        scenarios=affordable if 2 * affordable < work.scenarios else work.scenarios,
        before_edit=(replace(work, before_edit=None), plan),
    ), [*notes, *_changes(work.proposed.review, move, proposed.review)]


def _locks(work: Work, move: _Move, review: sp.Review, notes: list[str]) -> frozenset[Locked]:
    """Move the locks with their rows, or with their items, and note those that have nowhere to go."""
    before, after, locked = _by_row(work.proposed.review), _by_row(review), set()
    for row, cell in sorted(work.locked):
        (item, source), heirs = before[row], move.heirs[row]
        if (heir := heirs[0] if heirs and is_of_item(item, cell) else move.rows.get(row)) is None:
            notes.append(f"The lock on the {cell} of {item.item} / {source.supplier} is gone with its row.")
        else:
            locked.add(place(*after[heir], cell))
    return frozenset(locked)


def _by_row(review: sp.Review) -> dict[int, tuple[ItemReview, SourceReview]]:
    return {source.row: (item, source) for item in review.items for source in item.sources}


def _start(work: Work, move: _Move, notes: list[str]) -> tuple[sp.Plan, str]:
    """Give the starting plan and its name. One that the user did not choose follows the case's current plan."""
    carried = move.carry(work.start)[0]
    start, name = carried, FORMER_START if work.start_name == CURRENT_START else work.start_name
    with suppress(sp.InputError):  # The case's warnings say why its tables give no whole plan.
        if name in (FORMER_START, EQUAL_START) and (current := current_plan(move.case)):
            start, name = current, CURRENT_START
    figures = [[(row.share, row.base_stock) for row in plan.allocations] for plan in (start, carried)]
    if name != work.start_name or figures[0] != figures[1]:
        notes.append(f"The start is now {name}{', as edited' * (name == CURRENT_START)}.")
    return start, name


def _changes(before: sp.Review, move: _Move, after: sp.Review) -> Iterator[str]:
    """Say how an edit changed each item's shares and stock."""
    now = _by_row(after)
    for old in before.items:
        stock = amount(_stock(old), old.use, 3)
        if not (heirs := move.heirs[old.sources[0].row]):
            yield f"{old.item} has left the plan, with its stock of {stock}."
            continue
        new, was = now[heirs[0]][0], {move.rows.get(source.row): source.share for source in old.sources}
        shares = [(each.supplier, f"{was.get(each.row, 0):.1%}", f"{each.share:.1%}") for each in new.sources]
        if shifts := [f"{name} from {first} to {last}" for name, first, last in shares if first != last]:
            yield f"The shares of {new.item} changed: {some(shifts)}."
        if stock != (left := amount(_stock(new), old.use, 3)):
            yield f"The stock of {new.item} went from {stock} to {left}."


def _stock(item: ItemReview) -> float:
    return item.stock.units if item.stock else sum(each.stock.units for each in item.sources if each.stock)
