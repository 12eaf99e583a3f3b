"""Short random walks over the page. `python -m benchmarks walks` takes many more."""

import pytest

from support.page import desk_for, four_firms
from support.visits import figure, settle, visiting_desk
from support.walk import Walk, walk_without_browser
from support.workers import held_workers

pytestmark = pytest.mark.slow
CELLS = "(cells) => cells.map((cell) => [cell.id, cell.type === 'checkbox' ? cell.checked : cell.value])"


class Keys:
    """Hands that use a browser, which must show what the server renders."""

    def __init__(self, page):
        self.page, self.tab = page, "plan"

    def use(self, tab, control, value="", do=None):
        if tab != self.tab:
            for view in dict.fromkeys(["plan", tab]):  # The levers are reached from the plan.
                self.page.click(f"[data-view^='tab={view}&']")
            self.tab = tab
        selector = "".join(f"[{name}='{text}']" for name, text in control.attrs.items() if "data-" in name)
        target = self.page.locator(selector)
        if do == "paste":
            target.evaluate(PASTE, value)
        elif control.get("type") == "text":
            target.fill(value)
            target.press("Enter")
        else:  # As a user can, this presses even an Undo that has nothing to undo.
            target.dispatch_event("click")
        settle(self.page)

    def reload(self):
        self.page.reload()
        settle(self.page)

    def compare(self, pages, total):
        settle(self.page)
        served = [
            [cell["id"], cell.has_attr("checked") if cell["type"] == "checkbox" else cell["value"]]
            for cell in pages[self.tab].select("table input")
        ]
        assert self.page.eval_on_selector_all("#editing table:not(.answer *) input", CELLS) == served
        assert figure(self.page, "total") == total


PASTE = """(cell, text) => {
  const event = new Event("paste", { bubbles: true, cancelable: true });
  cell.dispatchEvent(Object.assign(event, { clipboardData: { getData: () => text } }));
}"""


def test_a_walk_in_the_browser(browser):
    desk = desk_for(four_firms())
    with held_workers() as workers, visiting_desk(browser, desk) as page:
        Walk(desk, workers, 0, Keys(page)).go(15)


def test_a_walk_under_the_thesis_rules():
    walk_without_browser(seed=1, steps=20)
