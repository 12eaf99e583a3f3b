"""What a user can say about how a history is to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from sourceplan.data.errors import InputError, flag, shown

_CHOICES = {"period": ("day", "week", "month"), "date_order": ("dmy", "mdy", "ymd"), "gaps": ("zero", "skip")}


@dataclass(frozen=True)
class HistoryOptions:
    """Overrides of what the reader would work out. `read_history` describes each."""

    supplier_column: str | None = None
    value_column: str | None = None
    component_column: str | None = None
    cost_column: str | None = None
    date_column: str | None = None
    year_column: str | None = None
    month_column: str | None = None
    period: str | None = None
    date_order: str | None = None
    gaps: str | None = None
    since: str | None = None
    until: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (given := getattr(self, name)) is not None:
                if (choice := str(given).strip().lower()) not in choices:
                    raise InputError(
                        f"{flag(name)}: {shown(given)} is unknown. Write {' or '.join(choices)}."
                    )
                object.__setattr__(self, name, choice)
        if self.date_column and (self.year_column or self.month_column):
            raise InputError(
                f"Pass either {flag('date_column')}, or {flag('year_column')} with {flag('month_column')}."
            )

    @property
    def headings(self) -> dict[str, str]:
        """The columns that were named, by their role."""
        named = {name: heading for name, heading in vars(self).items() if heading is not None}
        return {name.removesuffix("_column"): str(h) for name, h in named.items() if name.endswith("_column")}

    def with_columns(self, columns: Mapping[str, str]) -> "HistoryOptions":
        """Apply the command line's `--column supplier=Vendor`, which means `--supplier-column Vendor`."""
        roles = [name.removesuffix("_column") for name in vars(self) if name.endswith("_column")]
        for name in columns.keys() - set(roles):
            raise InputError(f"--column: a history has no {shown(name)}. Write one of {', '.join(roles)}.")
        return replace(self, **{f"{name}_column": heading for name, heading in columns.items()})
