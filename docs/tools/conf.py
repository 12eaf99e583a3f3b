"""How Sphinx builds the manual: `make docs`. The README is the front page, and the site needs no network."""

import re
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

project = html_title = "sourceplan"
root_doc = "README"
include_patterns = ["README.md", "docs", "docs/**"]
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nitpicky = True
highlight_language = "text"
smartquotes = False

html_theme = "furo"
html_math_renderer = "mathml"
html_show_copyright = False
html_copy_source = False


def add_navigation(app: Sphinx, name: str, source: list[str]) -> None:
    """Make the side bar from the README's table of pages, which has a row for each part."""
    if name == root_doc:
        for part, links in re.findall(r"^\| (.+?) \| (.*\]\(docs/.*)", source[0], re.MULTILINE):
            pages = "\n".join(re.findall(r"\]\((docs/\S+)\.md\)", links))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n\n{pages}\n```\n"


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def write_mathml(writer: Any, node: nodes.Element) -> None:
    """Typeset an equation as MathML, which browsers show with no script or font to fetch."""
    if isinstance(node, nodes.math_block):
        writer.body.append(
            f'<div class="math-wrapper"><p>{convert(node.astext(), display="block")}</p></div>'
        )
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_navigation)
    app.connect("build-finished", add_index)
