"""The manual is true to the product: its links lead somewhere, its reference is current, and its blocks run."""

import ast
import re
import runpy
import shutil
import webbrowser
from contextlib import ExitStack
from dataclasses import replace

import pytest
from werkzeug.serving import BaseWSGIServer

from sourceplan.analysis.effort import effort_for
from sourceplan.solve.settings import Settings
from support.dask_cluster import Loopback
from support.manual import CLUSTER, PAGES, ROOT, RUN, SHOWN, blocks, follow

MOST = {"samples": 2, "replications": 2, "validation": 256, "refine_samples": 32, "jobs": 1}
INNER_SIZES = {
    "solve.effort.Samples.PILOT_SCENARIOS": 32,
    "solve.effort.Samples.POOL_SCENARIOS": 64,
    "solve.effort.Search.MOST_STEPS": 4,
    "solve.effort.Search.MOST_PASSES": 1,
    "solve.effort.Targets.USUAL_CHECKING": 256,
    "solve.effort.Targets.FEWEST_CHECKING": 256,
    "solve.effort.Targets.MOST_CHOICES": 1,
    "solve.effort.Levers.CELLS": 1,
    "solve.effort.Levers.CHOOSING_CELLS": 1,
    "analysis.effort.Effort.rank_scenarios": 32,
    "analysis.why.effort_for": lambda cells: replace(effort_for(cells), move_scenarios=32),
}
"""The sizes that no setting reaches."""
TEXTS = {page: page.read_text(encoding="utf-8") for page in PAGES}
WITH_CODE = [page for page in PAGES if any(block.language in RUN for block in blocks(TEXTS[page]))]


def anchors(page):
    headings = re.findall(r"^#+ (.+)", TEXTS[page], re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    notebooks = {file: file.read_text(encoding="utf-8") for file in ROOT.glob("notebooks/*.ipynb")}
    broken = []
    for page, text in (TEXTS | notebooks).items():
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", text):
            name, _, anchor = link.partition("#")
            target = (page.parent / name).resolve() if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def test_the_readme_lists_every_page():
    listed = TEXTS[PAGES[0]].partition("## Manual")[2]
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in listed] == []


def test_the_reference_is_that_of_the_source():
    filled = runpy.run_path(ROOT / "docs/tools/reference.py")["filled"]
    assert [page.name for page, text in TEXTS.items() if filled(text) != text] == [], "Run make reference."
    assert "The lower bound on" in filled("<!-- from the source: results Result -->\n<!-- end -->")


def test_troubleshooting_quotes_real_messages():
    folders = ("analysis", "app/api", "data", "fitting", "model", "results", "scenarios", "solve", "studies")
    trees = [ast.parse(file.read_bytes()) for folder in folders for file in (ROOT / folder).rglob("*.py")]
    nodes = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant))
    wording = "\n".join(str(node.value) for node in nodes)
    quoted = re.findall(r'(?<=[|,] )"(.+?)"', TEXTS[ROOT / "docs/reference/troubleshooting.md"])
    assert len(quoted) > 50
    assert [phrase for phrase in quoted if phrase not in wording] == []


def test_every_block_is_in_a_language_that_is_run_or_only_shown():
    languages = {block.language for text in TEXTS.values() for block in blocks(text)}
    assert set(RUN) <= languages <= {*RUN, *SHOWN}


@pytest.fixture
def reader(tmp_path, monkeypatch):
    """An empty folder, in which every run is small and the page's server ends once it listens."""
    whole = Settings.__init__

    def small(self, **given):
        if given.get("gap"):  # Samples that may not grow never reach a small one.
            given["gap"] = 0.5
        whole(self, **given | {name: min(given.get(name) or most, most) for name, most in MOST.items()})

    monkeypatch.setattr(Settings, "__init__", small)
    for name, value in INNER_SIZES.items():
        monkeypatch.setattr(f"sourceplan.{name}", value)
    monkeypatch.setattr(BaseWSGIServer, "serve_forever", lambda server: None)
    monkeypatch.setattr(webbrowser, "open", lambda address: True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("code", ["```sh\nsourceplan solve --no-such-flag\n```", "```python\nassert 0\n```"])
def test_a_wrong_block_fails(code, reader):
    with pytest.raises(AssertionError):
        follow(code)


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.stem)
def test_a_pages_blocks_run(page, reader, tmp_path):
    text = TEXTS[page]
    if page.name == "first-plan.md":
        shutil.copytree(page.parent / "nordhaven", tmp_path / "nordhaven")
    with ExitStack() as stack:
        if CLUSTER in text:
            cluster = stack.enter_context(Loopback(tmp_path))
            cluster.add_workers(1)
            text = text.replace(CLUSTER, cluster.address)
        follow(text)
