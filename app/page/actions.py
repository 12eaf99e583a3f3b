"""What each control of the page does. A control names its action, and sends its `data-` attributes and value."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import sourceplan as sp
from sourceplan.analysis.stress import LONGEST_OUTAGE
from sourceplan.data.bundled import example_folder
from sourceplan.data.edits.pasting import pasted
from sourceplan.data.edits.renaming import renamed
from sourceplan.data.edits.sheets import Sheets, typed_number
from sourceplan.data.errors import shown
from sourceplan.data.limits import MAX_NUMBER
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.schema import DAYS_PER_MONTH
from sourceplan.page import plans
from sourceplan.page.carrying import edited
from sourceplan.page.choices import BLANK, Choice
from sourceplan.page.desk import Desk, OneCell, Refusal
from sourceplan.page.files import Files
from sourceplan.page.levers import with_lever
from sourceplan.page.opening import opened
from sourceplan.page.reading import Survey, survey_of
from sourceplan.page.sheet_view import found_rows
from sourceplan.page.work import LOCKABLE, Draft, Work, place

Fields = Mapping[str, str]
Action = Callable[[Desk, Fields], None]

ACTIONS: dict[str, Action] = {}


def action(function: Action) -> Action:
    ACTIONS[function.__name__] = function
    return function


def act(desk: Desk, fields: Fields) -> None:
    with _attempt(desk, fields):
        ACTIONS[fields["do"]](desk, fields)


def upload(desk: Desk, uploads: Iterable[tuple[str, bytes]]) -> None:
    """Show how the files are read, or open them at once if that leaves nothing to check."""
    with _attempt(desk, {}):
        before, desk.survey = desk.survey, None
        files = Files.uploaded(uploads, desk.options.flags)
        # Files that could not be opened, and come again once they are mended, keep their choices.
        if before and not before.case and before.files.uploads.keys() == files.uploads.keys():
            files = replace(files, choices=before.files.choices)
        desk.survey = survey_of(files)
        if desk.survey.case and desk.survey.is_as_written:
            _open(desk, desk.survey)
            desk.survey = None


def take_last_orders(desk: Desk, name: str, content: bytes) -> None:
    with _attempt(desk, {}):
        desk.history.add(replace(desk.work, last_orders=(name, content)))


@contextmanager
def _attempt(desk: Desk, fields: Fields) -> Iterator[None]:
    """Run an action. Bad input changes nothing but the desk's refusals."""
    with desk.mutex:
        cell, typed, lock = (fields.get(name, "") for name in ("label", "value", "lock"))
        desk.refusal = None
        desk.refused.pop(cell, None)
        if int(fields.get("seen", desk.version)) == desk.version:  # Or else the notes have yet to be shown.
            desk.notes = []
        try:
            yield
        except sp.InputError as error:
            desk.refusal = Refusal(str(error).splitlines(), cell, typed, lock, desk.history.present)
            if cell:
                desk.refused[cell] = desk.refusal
        desk.changed()


@action
def dismiss(desk: Desk, fields: Fields) -> None:
    """Drop the values that were refused, and the notes."""
    desk.refused, desk.notes = {}, []


@action
def set_share(desk: Desk, fields: Fields) -> None:
    """Set a share from a percentage, or from an order in units."""
    work = desk.work
    item, source = work.find(fields["component"], fields["supplier"])
    share = _amount(fields["value"], percent=fields["unit"] == "percent")
    if fields["unit"] == "units":
        share = _divided(share, item.use)
    desk.history.add(work.with_share(item, source, share))
    changed, _ = desk.work.find(source.component, source.supplier)
    for old, new in zip(item.sources, changed.sources, strict=True):
        was_typed = old is not source and work.case.rows[old.row].key in work.typed
        if was_typed and (shares := f"{old.share:.1%}") != f"{new.share:.1%}":
            desk.notes.append(f"{new.supplier} went from {shares} to {new.share:.1%}, to make 100% in all.")
        if new.backup and old.can_stand_by and not old.backup:
            desk.notes.append(f"{new.supplier} has orders now, so it is a backup too.")


@action
def set_stock(desk: Desk, fields: Fields) -> None:
    """Set a stock from units, weeks or money."""
    work = desk.work
    item, source = work.find(fields["component"], fields["supplier"])
    stock, rows = (item.stock, [s.row for s in item.sources]) if item.stock else (source.stock, [source.row])
    assert stock is not None
    units = _amount(fields["value"])
    if fields["unit"] == "weeks":
        units *= item.weekly_use
    elif fields["unit"] == "money":
        units = _divided(units, stock.unit_value)
    desk.history.add(work.with_plan(plans.with_stock(work.proposed.plan, rows, units)))


@action
def set_backup(desk: Desk, fields: Fields) -> None:
    work = desk.work
    _, source = work.find(fields["component"], fields["supplier"])
    backup = fields["value"] == "on"
    desk.history.add(work.with_plan(plans.with_cells(work.proposed.plan, {source.row: {"backup": backup}})))


@action
def set_lever(desk: Desk, fields: Fields) -> None:
    work, text = desk.work, fields["value"].strip()
    item, source = work.find(fields["component"], fields["supplier"])
    is_signed = fields["cell"] in (Lever.EXPEDITE.column, Lever.AHEAD.column)
    value = _amount(text, least=-MAX_NUMBER if is_signed else 0) if text else None
    desk.history.add(with_lever(work, item, source, fields["cell"], int(fields["month"]), value))


@action
def set_fill_target(desk: Desk, fields: Fields) -> None:
    text = f"{100 * _fraction(fields['value']):.10g}%" if fields["value"].strip() else ""
    set_cell(desk, {**fields, "table": "products", "value": text})


@action
def sign_offer(desk: Desk, fields: Fields) -> None:
    work = desk.work
    _, source = work.find(fields["component"], fields["supplier"])
    plan = plans.with_cells(work.proposed.plan, {source.row: {"offer": fields["value"]}})
    desk.history.add(work.with_plan(plan))


@action
def toggle_lock(desk: Desk, fields: Fields) -> None:
    work = desk.work
    if any(each.lock == fields.get("lock") and each.work is work for each in desk.refused.values()):
        desk.notes.append("The lock is as it was, since the value was refused.")
    elif fields["cell"] in LOCKABLE:
        cell = place(*work.find(fields["component"], fields["supplier"]), fields["cell"])
        toggled = replace(work, locked=work.locked ^ {cell})
        held = [sum(lock.cells for lock in each.locks) for each in (work, toggled)]
        if cell not in work.locked and held[0] == held[1]:
            raise sp.InputError(
                "A blank lever has no value to lock. Type one, or let Optimise look for no lever."
            )
        desk.history.add(toggled)


@action
def unlock_all(desk: Desk, fields: Fields) -> None:
    desk.history.add(replace(desk.work, locked=frozenset()))


@action
def set_budget(desk: Desk, fields: Fields) -> None:
    budget = _amount(fields["value"]) if fields["value"].strip() else None
    desk.history.add(replace(desk.work, budget=budget))


@action
def keep_as_start(desk: Desk, fields: Fields) -> None:
    name = "the optimised plan" if desk.optimised else "the plan that you kept"
    desk.history.add(replace(desk.work, start=desk.work.proposed, start_name=name))


@action
def back_to_start(desk: Desk, fields: Fields) -> None:
    desk.history.add(desk.work.back_at_start())
    if desk.work.proposed is not desk.work.start:
        desk.notes.append("The locked cells keep their values, so the plan still differs from the start.")


@action
def back_to_optimised(desk: Desk, fields: Fields) -> None:
    if optimum := desk.work.optimum:
        desk.history.add(replace(desk.work.with_plan(optimum.plan), typed=()))


@action
def optimise(desk: Desk, fields: Fields) -> None:
    if desk.work.mistakes:
        raise sp.InputError("The case has mistakes. Mend them, or undo, and then optimise.")
    desk.optimiser.start(desk.work, desk.adopt)


@action
def cancel(desk: Desk, fields: Fields) -> None:
    desk.optimiser.stop()


@action
def set_cell(desk: Desk, fields: Fields) -> None:
    """Type into a sheet. A new name for an item or a firm renames it everywhere, unless its row is being mended."""
    before, table, row, column = desk.state, fields["table"], int(fields["row"]), fields["column"]
    sheets = before.sheets.with_cells(table, {row: {column: fields["value"]}})
    is_faulty = any((mistake.file, mistake.row) == (table, row) for mistake in before.mistakes)
    everywhere = None if is_faulty else renamed(before.sheets, table, row, column, fields["value"])
    _edit(desk, before, everywhere or sheets)
    if everywhere:
        old, new = (shown(each.tables[table][row][column]) for each in (before.sheets, sheets))
        desk.notes.append(f"{old} is now {new} everywhere. Random draws go by name, so costs may shift.")
        desk.one_cell = OneCell(before, desk.state, sheets) if everywhere.tables != sheets.tables else None


@action
def rename_one_cell(desk: Desk, fields: Fields) -> None:
    if desk.one_cell and desk.one_cell.renamed is desk.state:
        _edit(desk, desk.one_cell.before, desk.one_cell.sheets)


@action
def paste(desk: Desk, fields: Fields) -> None:
    table, first = fields["table"], int(fields["row"])
    rows = [row for row in found_rows(desk, table, fields["find"]) if row >= first]
    sheets, notes = pasted(desk.state.sheets, table, rows, fields["column"], fields["value"])
    desk.notes += notes
    _edit(desk, desk.state, sheets)


@action
def remove_row(desk: Desk, fields: Fields) -> None:
    _edit(desk, desk.state, desk.state.sheets.without_row(fields["table"], int(fields["row"])))


@action
def add_column(desk: Desk, fields: Fields) -> None:
    sheets = desk.state.sheets.with_columns(fields["table"], [fields["value"]])
    desk.history.add(replace(desk.state, sheets=sheets))


@action
def open_blank(desk: Desk, fields: Fields) -> None:
    desk.history.add(edited(Draft(Sheets.blank()), Sheets.blank(), desk.options)[0])


def _edit(desk: Desk, before: Work | Draft, sheets: Sheets) -> None:
    if sheets.tables != before.sheets.tables:
        state, notes = edited(before, sheets, desk.options)
        desk.history.add(state)
        desk.notes += notes


@action
def switch_knock_out(desk: Desk, fields: Fields) -> None:
    desk.knock_out = replace(desk.knock_out, is_on=fields["value"] == "on")


@action
def choose_knock_out(desk: Desk, fields: Fields) -> None:
    desk.knock_out = replace(desk.knock_out, target=fields["value"])


@action
def set_knock_out(desk: Desk, fields: Fields) -> None:
    term, text, longest = fields["term"], fields["value"].strip(), LONGEST_OUTAGE * DAYS_PER_MONTH
    value: Any = text
    if term == "days":
        if _amount(text) not in range(1, longest + 1):
            raise sp.InputError(f"Give whole days, from 1 to {longest:,}.")
        value = int(_amount(text))
    elif term == "left":
        value = _fraction(text)
    desk.knock_out = replace(desk.knock_out, **{term: value})


@action
def forget_orders(desk: Desk, fields: Fields) -> None:
    desk.history.add(replace(desk.work, last_orders=None))


@action
def open_example(desk: Desk, fields: Fields) -> None:
    _open(desk, survey_of(Files(str(example_folder(fields["name"])), flags=desk.options.flags)))


@action
def open_files(desk: Desk, fields: Fields) -> None:
    if desk.survey:
        _open(desk, desk.survey)


def _open(desk: Desk, survey: Survey) -> None:
    if survey.case is None:
        raise sp.InputError("\n".join(survey.mistakes))
    desk.history.add(replace(opened(survey.case, desk.options), files=survey.files))


@action
def survey_files(desk: Desk, fields: Fields) -> None:
    desk.survey = survey_of(desk.work.files) if desk.work.files else None


@action
def choose(desk: Desk, fields: Fields) -> None:
    """Read the files again with one more choice. Its `text` may have a blank, which the value fills."""
    text, value = fields.get("text", BLANK), fields["value"].strip()
    if desk.survey and (value or BLANK not in text):
        choice = Choice(fields["key"], text.replace(BLANK, value))
        desk.survey = survey_of(desk.survey.files.choosing(fields.get("subject", choice.subject), choice))


@action
def forget_choice(desk: Desk, fields: Fields) -> None:
    if desk.survey:
        desk.survey = survey_of(desk.survey.files.choosing(fields["subject"], None))


@action
def undo(desk: Desk, fields: Fields) -> None:
    desk.history.undo()


@action
def redo(desk: Desk, fields: Fields) -> None:
    desk.history.redo()


def _amount(text: str, percent: bool = False, least: float = 0) -> float:
    """Read a typed number, of which a blank is 0. Where a percentage is wanted, its sign may be left out."""
    try:
        number = typed_number(text.strip() or "0")
    except ValueError as error:
        raise sp.InputError(str(error)) from None
    if number.percent and not percent:
        raise sp.InputError(f"{shown(text)} is a percentage. Write an amount.")
    if not least <= number.value <= MAX_NUMBER:
        raise sp.InputError(
            f"{shown(text)} is not allowed. Write a number from {least:g} to {MAX_NUMBER:.0e}."
        )
    return number.value / 100 if percent and not number.percent else number.value


def _fraction(text: str) -> float:
    if (fraction := _amount(text, percent=True)) > 1:
        raise sp.InputError("Give a percentage from 0 to 100.")
    return fraction


def _divided(amount: float, by: float) -> float:
    if not by:
        raise sp.InputError(
            "This item's use or value is 0, so this cell cannot be set. Use the first column."
        )
    return amount / by
