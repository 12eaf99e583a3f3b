"""What a user can say about how a file is to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sourceplan.data.errors import InputError, flag, on_command_line

_DECIMAL_MARKS = {".": ".", "point": ".", "dot": ".", "period": ".", ",": ",", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """Overrides of what the reader would work out. `columns` maps a column's name to its heading."""

    encoding: str | None = None
    decimal: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    binding: bool = True
    """False where the options only settle what the file itself leaves open."""

    def __post_init__(self) -> None:
        if self.decimal is not None:
            mark = _DECIMAL_MARKS.get(str(self.decimal).strip().lower())
            if mark is None:
                raise InputError(
                    f"{flag('decimal')}: '{self.decimal}' is no decimal mark. Write point or comma."
                )
            object.__setattr__(self, "decimal", mark)

    def as_hints(self) -> "ReadOptions":
        """The same options as hints, so that those meant for the suppliers cannot garble a run's other files."""
        return replace(self, binding=False)

    def unless_given(
        self, encoding: str | None, decimal: str | None, columns: Mapping[str, str] | None, sheet: str | None
    ) -> "ReadOptions":
        """The options given for one file, if there are any, and otherwise these as hints."""
        own = ReadOptions(encoding, decimal, columns or {}, sheet)
        return self.as_hints() if own == AUTOMATIC else own


def column_flag(name: str, heading: str = "HEADING") -> str:
    """The option that says which heading holds the column `name`, as its user would write it."""
    return f'--column {name}="{heading}"' if on_command_line() else flag("columns", {name: heading})


AUTOMATIC = ReadOptions()
