"""What the results of the analyses share: a JSON form, and tables in a notebook."""

import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from sourceplan.data.case import Case, Frozen
from sourceplan.solve.display import notebook_html
from sourceplan.solve.result import FORMAT

if TYPE_CHECKING:
    import pandas as pd


class Findings(Frozen):
    """`case` and `settings` are enough to repeat the analysis."""

    format: int = FORMAT
    warnings: tuple[str, ...] = ()
    settings: dict[str, Any]
    case: Case

    def to_dict(self) -> dict[str, Any]:
        fields = self.model_dump(mode="json")
        inputs = {name: fields.pop(name) for name in ("warnings", "settings", "case")}
        return fields | inputs

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.case.name!r}: see .to_frame()>"

    __str__ = __repr__

    def _html(self, parts: Iterable["str | pd.DataFrame"]) -> str:
        return notebook_html([*parts, *(f"Warning: {warning}" for warning in self.warnings)])
