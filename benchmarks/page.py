"""How long an edit on the page takes to show, from the Enter key to the frame that holds its figures."""

import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, Page, sync_playwright

import sourceplan as sp
from benchmarks.cases import large
from benchmarks.harness import SOURCEPLAN, Figure, best_time
from sourceplan.data.bundled import example_names
from sourceplan.page.opening import live_scenarios
from sourceplan.page.plans import equal_split

EDITS = 5
TIME_AN_EDIT = """async ([selector, text]) => {
  const version = (id) => Number(document.getElementById(id).dataset.version);
  const cell = document.querySelector(selector), before = version("desk"), shown = {};
  cell.focus();
  cell.value = text;
  const began = performance.now();
  cell.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter", bubbles: true }));
  while (Object.keys(shown).length < 3) {
    await new Promise(requestAnimationFrame);
    for (const id of ["desk", "figures", "exposure"]) {
      if (version(id) > before) shown[id] ??= performance.now() - began;
    }
  }
  return shown;
}"""


@contextmanager
def visiting(browser: Browser, case: object) -> Iterator[Page]:
    command = [SOURCEPLAN, "serve", str(case), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout
            with browser.new_page(viewport={"width": 1366, "height": 768}) as page:
                page.goto(server.stdout.readline().strip())
                yield page
        finally:
            server.send_signal(signal.SIGTERM)


def edit_times(page: Page, selector: str) -> dict[str, float]:
    """The median milliseconds until the table, the figures and the exposure show. No value is typed twice."""
    page.wait_for_selector(selector)
    times = [page.evaluate(TIME_AN_EDIT, [selector, str(21 + n)]) for n in range(EDITS + 1)][1:]
    return {part: median(each[part] for each in times) for part in times[0]}


def bare_scoring(case: sp.Case) -> float:
    """The milliseconds that `evaluate` takes on the page's scenarios, with no analyses."""
    plan, count = equal_split(case), live_scenarios(case)
    return 1e3 * best_time(lambda: sp.evaluate(case, plan, validation=count, analyses=False))


def edits_on(browser: Browser, case: object) -> dict[str, dict[str, float]]:
    with visiting(browser, case) as page:
        share = edit_times(page, "[data-column=sharepercent]")
        page.click("#tabs >> text=Suppliers")
        return {"A share": share, "A price": edit_times(page, "[data-column=unit_cost]")}


def bundled(browser: Browser, name: str) -> Iterator[Figure]:
    case, edits = sp.example(name), edits_on(browser, name)
    bare = bare_scoring(case)
    detail = f"{live_scenarios(case):,} scenarios, whose bare scoring takes {bare:.0f} ms"
    for cell, shown in edits.items():
        yield Figure(
            f"{cell} in `{name}`", max(shown.values()), detail, round(max(300, 3 * bare)), unit=" ms"
        )


def many_rows(browser: Browser, case: sp.Case) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        sp.write_case(case, Path(folder, "case"))
        edits = edits_on(browser, Path(folder, "case"))
    for cell, shown in edits.items():
        work = f"{cell} among {len(case.rows)} rows, under the {case.monthly_rules} rules: the table"
        detail = f"figures after {shown['figures']:,.0f} ms, worst exposure after {shown['exposure']:,.0f} ms"
        yield Figure(work, shown["desk"], detail, at_most=1000, unit=" ms")


def measure() -> Iterator[Figure]:
    program = shutil.which(os.environ.get("SOURCEPLAN_BROWSER") or "chromium")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as browser:
        for name in example_names():
            yield from bundled(browser, name)
        for case in (large(100), large(100).replace(demand_cv=0.2)):
            yield from many_rows(browser, case)
