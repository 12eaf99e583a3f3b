"""What the results of the analyses share: a JSON form, and tables in a notebook."""

import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from pydantic import Field

from sourceplan.data.cautions import Caution
from sourceplan.data.display import notebook_html
from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.types.case import Case
from sourceplan.data.types.frozen import Frozen
from sourceplan.results.result import FORMAT
from sourceplan.solve.settings import Settings

if TYPE_CHECKING:
    import pandas as pd


def refuse_other_aims(settings: Settings, analysis: str, remedy: str) -> None:
    """Refuse risk aversion and a service level, for an analysis that compares plans by their mean cost."""
    text = f"{analysis} compares plans by their mean cost, and cannot take this into account. {remedy}"
    if given := [name for name in ("cvar_weight", "min_service") if getattr(settings, name)]:
        raise InputError(Mistake(text, column=name) for name in given)


class Findings(Frozen):
    """The result of an analysis. Its `case` and `settings` are enough to repeat it."""

    format: int = Field(default=FORMAT, description="The version of the JSON form.")
    warnings: tuple[Caution, ...] = Field(
        default=(), description="What to know before relying on the figures."
    )
    settings: dict[str, Any] = Field(description="The settings used, with defaults filled in.")
    case: Case = Field(description="The case that was analysed.")

    def to_dict(self) -> dict[str, Any]:
        """Convert the findings to plain Python values.

        Returns
        -------
        dict
            The figures, followed by the warnings, settings and case.
        """
        fields = self.model_dump(mode="json")
        inputs = {name: fields.pop(name) for name in ("warnings", "settings", "case")}
        return fields | inputs

    def to_json(self) -> str:
        """Convert the findings to strict JSON.

        Returns
        -------
        str
            The text of `to_dict()`.
        """
        return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.case.name!r}: see .to_frame()>"

    __str__ = __repr__

    def _html(self, sections: Iterable["str | pd.DataFrame"]) -> str:
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        return notebook_html([*sections, *self.case.ignored_notes, *warnings])
