"""How long an edit on the page takes to show, from the Enter key to the frame that holds its figures.

`python -m benchmarks.page --commit COMMIT` or `--python PYTHON` gives each time over that of another version.
"""

import argparse
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, Page, sync_playwright

import sourceplan as sp
from benchmarks.__main__ import HEADING, line
from benchmarks.cases import large
from benchmarks.environments import release
from benchmarks.harness import Figure, best_time
from benchmarks.released import Side, both_sides
from sourceplan.data.bundled import example_names
from sourceplan.page.opening import live_scenarios
from sourceplan.page.plans import equal_split

EDITS = 5
OURS = Side(Path(sys.executable), os.environ)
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
def visiting(browser: Browser, case: object, side: Side) -> Iterator[Page]:
    command = [str(side.python), "-m", "sourceplan", "serve", str(case), "--no-browser"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, env=side.env
    ) as server:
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


def edits_on(browser: Browser, case: object, side: Side = OURS) -> dict[str, dict[str, float]]:
    with visiting(browser, case, side) as page:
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


def beside(browser: Browser, name: str, sides: tuple[Side, Side]) -> Iterator[Figure]:
    """Each side goes first once, as a shared machine's speed drifts, and its quicker time counts."""
    times = [edits_on(browser, name, side) for side in (*sides, *reversed(sides))]
    for cell in times[0]:
        ours, theirs = (min(max(times[n][cell].values()) for n in own) for own in ((0, 3), (1, 2)))
        yield Figure(f"{cell} in `{name}`", ours / theirs, f"{ours:.0f} ms and {theirs:.0f} ms", peak_mb=0)


@contextmanager
def chromium() -> Iterator[Browser]:
    program = shutil.which(os.environ.get("SOURCEPLAN_BROWSER") or "chromium")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as browser:
        yield browser


def measure() -> Iterator[Figure]:
    with chromium() as browser:
        for name in example_names():
            yield from bundled(browser, name)
        for case in (large(100), large(100).replace(demand_cv=0.2)):
            yield from many_rows(browser, case)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    other = parser.add_mutually_exclusive_group(required=True)
    other.add_argument("--commit", help="the commit to install, with Flask, and measure against")
    other.add_argument("--python", type=Path, help="an interpreter that already has the other version")
    parser.add_argument("cases", nargs="*", default=["e-bike", "pumps", "thesis-2"], help="names or paths")
    chosen = parser.parse_args()
    sides = both_sides(chosen.python or release(chosen.commit, "[page]") / "python")
    print(HEADING, flush=True)
    with chromium() as browser:
        for name in chosen.cases:
            print(*map(line, beside(browser, name, sides)), sep="\n", flush=True)


if __name__ == "__main__":
    main()
