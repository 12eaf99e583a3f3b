"""The report in a real browser."""

import pytest

from sourceplan.api.planning import evaluate, optimize
from sourceplan.report.result.folder import write_report
from support.browser import lay_out_for_print, opened
from support.results import HOSTILE, hostile_case, hostile_chain, large_case_and_plan

# Texts of one plot that overlap or leave it. A box is taller than its letters, so a quarter of it may be shared.
MISPLACED = """() => [...document.querySelectorAll("svg")].flatMap(svg => {
    const frame = svg.getBoundingClientRect();
    const texts = [...svg.querySelectorAll("text")].map(text => [text.textContent, text.getBoundingClientRect()]);
    const shared = (a, b, low, high) => Math.min(a[high], b[high]) - Math.max(a[low], b[low]);
    const meet = (a, b) => shared(a, b, "left", "right") > 0
        && shared(a, b, "top", "bottom") > Math.min(a.height, b.height, a.width) / 4;
    return texts.filter(([_, a], n) => a.left < frame.left - 2 || a.right > frame.right + 2
        || texts.some(([_, b], m) => m != n && meet(a, b))).map(([words]) => words);
})"""
FOLDED_ROWS = "[...document.querySelectorAll('tr')].filter(row => !row.checkVisibility()).length"


def three_suppliers():
    settings = {"method": "search", "samples": 50, "replications": 2, "refine": False, "validation": 500}
    case = hostile_case()  # A supplier is in the stress test only if the plan uses it.
    case = case.replace(suppliers=[row.replace(min_share=0.05) for row in case.suppliers])
    return optimize(case, aspiration=1200, jobs=1, **settings)


def five_hundred_suppliers():
    return evaluate(*large_case_and_plan(), validation=50, jobs=1, analyses=["risk", "comparisons", "stress"])


def chain():
    return evaluate(*hostile_chain(), validation=50, jobs=1, analyses=["risk", "comparisons", "stress"])


@pytest.mark.slow
@pytest.mark.parametrize("make", [three_suppliers, five_hundred_suppliers, chain])
def test_the_report_opens_cleanly_on_a_desktop_and_a_phone(browser, make, tmp_path):
    result, path = make(), tmp_path / "report.html"
    write_report(result, path)
    sections = ["plan", "changes", *["bridge"] * bool(result.bridge), *["why"] * bool(result.why), "costs"]
    sections += ["months", "risk", "comparisons", "stress", "outage", *["gap"] * bool(result.bound), "inputs"]
    for width in (1200, 360):
        with opened(browser, path, width) as (page, faults):
            assert page.evaluate("[...document.querySelectorAll('section')].map(each => each.id)") == sections
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.locator("svg").count() == 15 + bool(result.bound) + bool(result.bridge)
            assert page.evaluate(MISPLACED) == []
            assert page.locator("script, img, s, u, iframe").count() == 0
            assert page.locator("h1").count() == 1
            if make is three_suppliers:
                assert all(name in page.text_content("#inputs") for name in HOSTILE)
                assert "$\\nonsense$" in page.locator("#stress svg").first.text_content()
            assert page.evaluate(FOLDED_ROWS) > 0
            lay_out_for_print(page)
            assert page.evaluate(FOLDED_ROWS) == 0
            assert faults == []


def test_the_checks_notice_a_bad_page(browser, tmp_path):
    path = tmp_path / "bad.html"
    path.write_text(
        '<script>console.error("x")</script><img src="missing.png">'
        '<svg><text x="9" y="20">one</text><text x="12" y="22">two</text></svg>'
    )
    with opened(browser, path, 360) as (page, faults):
        assert page.evaluate(MISPLACED) == ["one", "two"]
        assert {fault.partition(":")[0] for fault in faults} == {"console", "request"}
