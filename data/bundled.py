"""The cases that come with the package."""

from pathlib import Path

from sourceplan.data.errors import InputError, shown
from sourceplan.data.names import suggestion

_FOLDER = Path(__file__).parent / "examples"


def example_names() -> list[str]:
    return sorted(path.parent.name for path in _FOLDER.glob("*/case.toml"))


def example_folder(name: str) -> Path:
    names = example_names()
    if name not in names:
        hint = suggestion(str(name), names) or f" Choose from {', '.join(names)}."
        raise InputError(f"There is no bundled case called {shown(name)}.{hint}")
    return _FOLDER / name


def example_summary(name: str) -> str:
    """Describe a bundled case by the comment on the first line of its `case.toml`."""
    return (example_folder(name) / "case.toml").read_text("utf-8").splitlines()[0].lstrip("# ")
