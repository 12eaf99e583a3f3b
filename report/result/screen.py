"""What `solve` and `evaluate` print unless they are asked for more: one screen, whatever the size of the case."""

import textwrap
from collections.abc import Collection, Iterable
from dataclasses import replace

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.phrases import counted, some
from sourceplan.data.types.case_tables import from_today
from sourceplan.data.types.plan import Plan
from sourceplan.report.labels import shortened
from sourceplan.report.numbers import amount
from sourceplan.report.result import bridge, cautions, levers, limits, offers, terminal, wording
from sourceplan.report.result.changes import plan_rows
from sourceplan.report.tables import text_table
from sourceplan.report.terminal import Heading, Paragraph, Printable
from sourceplan.results.result import Result

WIDTH, HEIGHT = 80, 33
"""The room for sentences and the plan's rows. With the table's heading and note, and progress, that is 40 lines."""
FEWEST_ROWS, LAST_NOTE = 5, 3
"""The lines that warnings must leave for the plan, and for the note on what is not shown."""
EARLY_ROWS = 20


def screen(result: Result, details: Collection[str] = ()) -> tuple[list[Printable], list[str]]:
    """Lay out the screen, and give with it the warnings to show, followed by a note that counts the others.

    Warnings, the best lever and then the plan's rows get the room that is left.
    The analyses that `details` names come on top of that.
    """
    paragraphs = [*wording.decision(result), *bridge.concentration(result)], limits.sentences(result)
    signing = offers.sentences(result, offers.MOST_ON_SCREEN)
    before: list[str] = [
        Heading(f"Plan for {wording.scope(result)}"),
        Paragraph(f"{wording.headline(result)}."),
    ]
    before += [*(Paragraph(" ".join(each)) for each in (signing, *paragraphs) if each), ""]
    claim = Paragraph(" ".join(wording.claim(result, brief=True)))
    after = ["", claim] if claim else []
    if unread := result.case.ignored_columns:
        after.append(Paragraph(f"Columns that were not read: {some(unread, 2)}."))
    room = HEIGHT - _height([*before, *after])
    notes = _warnings(result, room - FEWEST_ROWS - LAST_NOTE)
    room -= _height(notes)
    lever = [
        Paragraph(each) for each in levers.sentences(result)[:1] if _height([each]) <= room - FEWEST_ROWS
    ]
    plan = _plan(result, max(room - _height(lever), FEWEST_ROWS))
    has_budget = result.risk is not None and result.risk.aspiration is not None
    asked = wording.risk(result) if "risk" in details or has_budget else []
    asked += wording.exposure(result) if "stress" in details else []
    return [*before, *plan, *lever, *after, *asked, *terminal.analyses(result, details)], notes


def _plan(result: Result, room: int) -> list[Printable]:
    """Give the first rows of the plan, with its names shortened as far as the screen's width demands."""
    header, rows = ["Item", "Supplier", "Share", "Order", "Stock", "In weeks"], plan_rows(result)
    item, supplier, *others = (max(map(len, cells)) for cells in zip(header, *rows[:room], strict=True))
    spare = WIDTH - sum(others) - 2 * len(header)
    widths = [max(spare - other, spare // 2) for other in (supplier, item)]
    shown = [[*map(shortened, row, widths), *row[2:]] for row in rows[:room]]
    note = f"The first {room} of {len(rows):,} rows, by money. " * (len(rows) > room)
    note += "Orders are an average month's" + ": sourceplan orders gives today's" * from_today(result.case)
    return [replace(text_table(header, shown, 2), grouped=1), f"{note}."]


def early_plan(plan: Plan) -> list[str]:
    """List the first rows of a plan whose proof and figures are still to come."""
    rows = [row for row in plan.allocations if row.share or row.base_stock]
    lines = [
        f"  {row.component} / {row.supplier}: {wording.percentage(row.share)}"
        + f", stock {amount(row.base_stock, digits=3)}" * bool(row.base_stock)
        for row in rows[:EARLY_ROWS]
    ]
    rest = f"That is {EARLY_ROWS} of {len(rows):,} rows. " * (len(rows) > EARLY_ROWS)
    return [*lines, f"{rest}Ctrl-C stops here and gives the whole plan, unproven."]


def _warnings(result: Result, room: int) -> list[str]:
    """Give the warnings that could change the decision, at least one and as many as fit. Count the rest."""
    lines: list[str] = []
    hidden: list[Caution] = []
    for text, alike in cautions.joined(result):
        has_room = not lines or _height([*lines, text]) <= room
        if alike[0].weight is Weight.DECISION and has_room and not hidden:
            lines.append(text)
        else:
            hidden += alike
    weighty = sum(each.weight is Weight.DECISION for each in hidden)
    of_input = len(set(hidden) & set(result.case.warnings))
    kinds = {"could change the plan": weighty, "on unused or doubtful inputs": of_input}
    which = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items() if count)
    which = f" ({which})" if which else ""
    rest = [counted(len(hidden), "more warning" if lines else "warning") + which] if hidden else []
    rest += [counted(len(result.defaults), "default")] if result.defaults else []
    rest += [*["all levers"] * result.has_levers, *["the bridge"] * bool(result.bridge), "other tables"]
    return [*lines, f"Not shown: {wording.listed(rest)}. Add --details, or see the report from --out."]


def _height(texts: Iterable[str]) -> int:
    return sum(len(textwrap.wrap(text, WIDTH)) or 1 for text in texts)
