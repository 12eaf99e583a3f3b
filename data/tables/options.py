"""What a user can say about how a file is to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sourceplan.data.errors import InputError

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
                raise InputError(f"--decimal: '{self.decimal}' is no decimal mark. Write point or comma.")
            object.__setattr__(self, "decimal", mark)

    def as_hints(self) -> "ReadOptions":
        """For a run's other files: flags meant for a planner's suppliers must not garble a clean plan."""
        return replace(self, binding=False)


AUTOMATIC = ReadOptions()
