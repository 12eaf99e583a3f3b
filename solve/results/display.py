"""How results show themselves in a notebook."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_FRACTIONS = ("service", "target", "share", "fill", "cut")


def notebook_html(parts: Iterable["str | pd.DataFrame"]) -> str:
    """Render sentences and tables as escaped HTML, with columns of fractions as percentages."""
    body = "\n".join(f"<p>{escape(part)}</p>" if isinstance(part, str) else _table(part) for part in parts)
    # Jupyter would typeset what lies between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _table(frame: "pd.DataFrame") -> str:
    percent: Any = {
        name: "{:z.2%}".format for name in frame.columns if any(word in name for word in _FRACTIONS)
    }
    return frame.to_html(
        index=False, formatters=percent, float_format="{:z,.2f}".format, na_rep="", max_rows=60
    )
