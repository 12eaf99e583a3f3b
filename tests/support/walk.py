"""A seeded random walk over the page's controls, which knows the page only by its HTML. It holds three things.

What is shown is what is scored. No value changes unless the user changed it or was told. Undo returns exactly.
"""

import random
import re
from contextlib import closing
from dataclasses import dataclass, field

from bs4 import BeautifulSoup

import sourceplan as sp
from sourceplan.page.routes import create_app
from support.page import OPTIONS, desk_for, four_firms
from support.workers import held_workers

CASE_COLUMNS = ("component", "supplier", "unit_cost")
BUTTONS = ("back_to_start", "keep_as_start", "unlock_all", "back_to_optimised", "cancel", "dismiss")
REFUSED = ("lots", "-3", "1e99")


@dataclass
class Sight:
    """What the page shows. A cell of the plan is known by its item, its supplier and its column."""

    plan: dict = field(default_factory=dict)
    locked: set = field(default_factory=set)
    case: dict = field(default_factory=dict)
    start: list = field(default_factory=list)
    locks_cost: list = field(default_factory=list)
    total: float = 0.0


class Requests:
    """Hands that send what the page's scripts would, with no browser."""

    def __init__(self, desk):
        self.client = create_app(desk, "localhost", "key").test_client()

    def get(self, path):
        return BeautifulSoup(self.client.get(f"{path}&token=key").text, "html.parser")

    def use(self, tab, control, value="", do=None):
        fields = {name[5:]: text for name, text in control.attrs.items() if name.startswith("data-")}
        is_typed = control.get("type") == "text" and not do
        fields["label"] = control["aria-label"] if is_typed else ""
        fields |= {"do": do or fields["do"], "value": value, "find": ""}
        assert self.client.post(f"/act?token=key&tab={tab}", data=fields).status_code == 200

    def reload(self):
        pass

    def compare(self, pages, total):
        pass


class Walk:
    def __init__(self, desk, workers, seed, hands=None):
        self.desk, self.workers, self.random = desk, workers, random.Random(seed)
        self.eyes = Requests(desk)
        self.hands = hands or self.eyes
        self.past, self.future, self.log = [], [], []
        self.is_searching, self.typed, self.sight = False, set(), Sight()
        self.look()

    def go(self, steps):
        moves = {
            self.edit_plan: 8,
            self.lock: 4,
            self.refuse: 2,
            self.edit_case: 2,
            self.rename: 1,
            self.paste: 1,
            self.remove: 1,
            self.button: 3,
            self.optimise: 2,
            self.answer: 3,
            self.undo: 4,
            self.redo: 2,
            self.reload: 1,
        }
        for move in self.random.choices(list(moves), list(moves.values()), k=steps):
            self.log.append(move.__name__)
            try:
                self.step(move)
            except AssertionError as error:
                error.add_note("\n".join(map(str, self.log)))
                raise

    def step(self, move):
        before, steps, was_running = self.sight, len(self.desk.history.past), self.shows("progress")
        move()
        if move in (self.undo, self.redo):
            return
        if len(self.desk.history.past) > steps:
            self.past.append(before)
            self.future.clear()
            if move != self.answer:
                assert not self.is_searching or "search was stopped" in self.told, "untold: a search ended"
                assert not was_running or self.shows("progress") or "was stopped" in self.told, (
                    "untold: a proof"
                )
            self.is_searching = False
        else:
            assert self.sight == before, "undo: a change is no step"

    # The moves

    def edit_plan(self):
        tab, cell = self.pick(_is_plan_cell)
        key, before = _key(cell), self.sight
        if cell["type"] == "checkbox":
            text = "off" if cell.has_attr("checked") else "on"
        else:
            text = self.random.choice(["0", "5", "10", "20", "30", "45", "60", "100"])
        self.use(tab, cell, text)
        if self.is_refused(cell):
            return self.expect(before)
        assert _number(self.sight.plan[key] or "0") == _number(text), "untold: the typed value is not shown"
        # As the hint says, the shares that were neither typed nor locked take the rest.
        rest = {each for each in before.plan if each[::2] == key[::2] == (key[0], "share")} - before.locked
        told = {
            each for each in before.plan if each[0] == key[0] and f"{each[1]} " in self.told
        } - before.locked
        self.expect(before, {key} | (rest - self.typed) | told, locks=self.lever_locks(key))
        return self.typed.add(key)

    def refuse(self):
        (tab, cell), before = self.pick(lambda cell: cell.has_attr("data-unit")), self.sight
        self.use(tab, cell, self.random.choice(REFUSED))
        self.use(tab, self.pages[tab].find(id=cell["data-lock"]))
        assert self.is_refused(cell), "untold: a refusal is not shown"
        self.expect(before)

    def lock(self):
        (tab, button), before = self.pick(lambda button: button.has_attr("aria-pressed")), self.sight
        self.use(tab, button)
        self.expect(before, locks=_cells_of(button, before.plan))

    def edit_case(self):
        self.change_case(self.pick_row("unit_cost"), self.random.choice(["3", "4.5", "8", "12", "dear"]))

    def paste(self):
        block = f"Valve\tNew {len(self.log)}\n" if self.random.random() < 0.5 else "6\n7\n"
        cell = self.pages["suppliers"].select("[data-column=component]")[-1]
        if "\t" in block:
            block = f"component\tsupplier\tunit_cost\tcapacity_mean\n{block.strip()}\t6\t50\n"
        self.change_case(cell if "\t" in block else self.pick_row("unit_cost"), block, do="paste")

    def rename(self):
        cell = self.pick_row("supplier")
        self.change_case(cell, f"Firm {len(self.log)}")

    def remove(self):
        self.change_case(self.random.choice(self.pages["suppliers"].select("button.remove")), "")

    def change_case(self, control, text, do=None):
        before = self.sight
        self.use("suppliers", control, text, do)
        if not do and control.name == "input":
            assert self.sight.case[control["data-row"], control["data-column"]] == text, "untold: not taken"
        if control.get("data-column") == "unit_cost" and not do:
            assert len(before.case.items() - self.sight.case.items()) <= 1, "untold: the case changed"
        self.expect_carried(before)

    def button(self):
        before, buttons = self.sight, self.pages["plan"].find_all(attrs={"data-do": BUTTONS})
        if not (shown := [button for button in buttons if not button.has_attr("disabled")]):
            return
        action = (button := self.random.choice(shown))["data-do"]
        self.use("plan", button)
        self.is_searching &= action != "cancel"
        free = before.plan.keys() - before.locked if action.startswith("back_to") else ()
        self.expect(before, free, locks=before.locked if action == "unlock_all" else ())
        self.typed = set() if free else self.typed

    def optimise(self):
        before = self.sight
        self.use("plan", self.pages["plan"].select_one("[data-do=optimise]"))
        self.is_searching = self.shows("progress") and not self.shows("refusal")
        self.expect(before)

    def answer(self):
        before, steps = self.sight, len(self.desk.history.past)
        self.workers.answer()
        self.reload()
        assert not self.pages["plan"].find_all(class_="failure")
        assert (len(self.desk.history.past) > steps) == self.is_searching, "untold: a search came or went"
        self.expect(before, before.plan.keys() - before.locked if self.is_searching else ())
        self.typed = set() if self.is_searching else self.typed

    def undo(self):
        self.travel("undo", self.past, self.future)

    def redo(self):
        self.travel("redo", self.future, self.past)

    def travel(self, action, ahead, behind):
        expected = self.sight
        if ahead:
            behind.append(expected)
            expected, self.is_searching, self.typed = ahead.pop(), False, set()
        self.use("plan", self.pages["plan"].select_one(f"[data-do={action}]"))
        assert self.sight == expected, f"undo: {action} leads elsewhere"

    def reload(self):
        self.hands.reload()
        self.look()

    # The hands and the eyes

    def pick(self, is_wanted):
        """Pick a control, most often one of the first view."""
        found = {tab: page.find_all(is_wanted) for tab, page in self.pages.items()}
        tab = self.random.choice([tab for tab in found if found[tab]] + ["plan"] * 2)
        return tab, self.random.choice(found[tab])

    def pick_row(self, column):
        return self.random.choice(self.pages["suppliers"].select(f"input[data-column={column}]")[:-1])

    def use(self, tab, control, value="", do=None):
        self.log.append((control.get("aria-label") or control.text, value))
        self.hands.use(tab, control, value, do)
        self.look()

    def shows(self, name):
        return self.pages["plan"].find(id=name) is not None

    def is_refused(self, cell):
        return f"{cell['aria-label']}: “" in self.told

    def look(self):
        tabs = ["plan", "suppliers"] + ["levers"] * (self.desk.work.case.monthly_rules == "replenishment")
        self.pages = {tab: self.eyes.get(f"/desk?tab={tab}") for tab in tabs}
        self.told = self.pages["plan"].find(id="notes").text if self.shows("notes") else ""
        sight = Sight(total=float(self.eyes.get("/panel/figures?").find(id="figure-total")["data-value"]))
        for tag in (tag for page in self.pages.values() for tag in page.find_all()):
            if _is_plan_cell(tag):
                is_typed_over = tag.has_attr("aria-invalid")
                sight.plan[_key(tag)] = self.sight.plan[_key(tag)] if is_typed_over else _text(tag)
            elif tag.get("aria-pressed") == "true":
                sight.locked |= _cells_of(tag, sight.plan)
            elif tag.get("data-column") in CASE_COLUMNS:
                sight.case[tag["data-row"], tag["data-column"]] = tag["value"]
            elif "old" in tag.get("class", ()) or tag.get("id") == "start":
                sight.start.append(tag.text)
        sight.locks_cost = re.findall(r"Holding.*?no locks", self.pages["plan"].find(id="run").text)
        self.sight = sight
        self.hands.compare(self.pages, sight.total)
        self.check_score()

    # The checks

    def check_score(self):
        """The cells, to the digits that they show, are a plan and a case that `evaluate` gives the cost of."""
        work, sight = self.desk.work, self.sight
        for key, text in sight.plan.items():
            half_a_digit = 0.5001 * 10 ** -len(text.rstrip("%").partition(".")[2])
            value = _value(work.proposed.plan, *key)
            assert abs((value or 0) - _number(text or "0")) <= half_a_digit, f"scored: {key} is {value}"
        if not self.shows("mistakes"):
            cells = [text for text in sight.case.values() if text]
            rows = [(row.component, row.supplier, f"{row.unit_cost:g}") for row in work.case.suppliers]
            assert cells == [text for row in rows for text in row], "scored: another case"
        settings = {"validation": work.scenarios, "seed": OPTIONS.seed, "jobs": 1, "analyses": False}
        total = sp.evaluate(work.case, work.proposed.plan, **settings).cost.total
        assert abs(sight.total - total) <= 1e-9 * total, "scored: another cost"

    def lever_locks(self, key):
        """A lever that is switched off holds nothing, so its lock may go."""
        return {each for each in self.sight.plan if each[:2] == key[:2] and each[2].startswith("ahead")}

    def expect(self, before, cells=(), locks=()):
        """Only these cells of the plan, and these locks, may differ from before."""
        now = self.sight
        both = before.plan.keys() & now.plan.keys()
        changed = {key for key in both if before.plan[key] != now.plan[key]}
        assert changed <= set(cells), f"untold: {changed - set(cells)} changed"
        assert (before.locked ^ now.locked) & both <= set(locks), "untold: a lock changed"
        assert before.case == now.case, "untold: the case changed"

    def expect_carried(self, before):
        """After an edit of the case, an item's cells and locks differ only if the notes name the item."""
        for item in {key[0] for key in before.plan}:
            old, new = (_in_order(sight, item) for sight in (before, self.sight))
            if old.keys() - new.keys() and new.keys() - old.keys():  # A supplier was renamed.
                old, new = dict(enumerate(old.values())), dict(enumerate(new.values()))
            kept = all(new[key] == value for key, value in old.items() if key in new)
            assert kept or item in self.told, f"untold: {item} went from {old} to {new}"
        self.typed &= self.sight.plan.keys()


def walk_without_browser(seed, steps):
    """Odd seeds walk under the thesis's rules."""
    desk = desk_for(four_firms("thesis" if seed % 2 else "replenishment"))
    with held_workers() as workers, closing(desk.optimiser):
        Walk(desk, workers, seed).go(steps)


def _is_plan_cell(tag):
    is_first_unit = tag.get("data-column") in ("sharepercent", "stockunits")
    return is_first_unit or tag.get("data-do") in ("set_backup", "set_lever")


def _key(cell):
    column = cell.get("data-column", "backup").removesuffix("percent").removesuffix("units")
    is_of_item = " / " not in cell["aria-label"]
    return cell["data-component"], "" if is_of_item else cell["data-supplier"], column


def _text(cell):
    return ("on" if cell.has_attr("checked") else "off") if cell["type"] == "checkbox" else cell["value"]


def _number(text):
    return float({"on": 1, "off": 0}.get(text, text.replace(",", "").rstrip("%")))


def _cells_of(lock, cells):
    item, supplier, _ = _key(lock)
    return {key for key in cells if key[:2] == (item, supplier) and key[2].split("-")[0] == lock["data-cell"]}


def _in_order(sight, item):
    return {key: (text, key in sight.locked) for key, text in sight.plan.items() if key[0] == item}


def _value(plan, item, supplier, cell):
    rows = [row for row in plan.allocations if row.component == item and supplier in ("", row.supplier)]
    column, _, month = {"stock": "base_stock"}.get(cell, cell).partition("-")
    if column == "ahead":
        return sum(row.ahead[int(month) % len(row.ahead)] for row in rows if row.ahead)
    return sum(getattr(row, column) or 0 for row in rows) * (100 if cell == "share" else 1)
