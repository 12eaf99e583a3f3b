"""The cases that come with the package."""

from pathlib import Path

from sourceplan.data.atomic import StrPath, write_text
from sourceplan.data.case import Case
from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.names import suggestion

_FOLDER = Path(__file__).parents[1] / "examples"


def example_names() -> list[str]:
    return sorted(path.parent.name for path in _FOLDER.glob("*/case.toml"))


def example_folder(name: str) -> Path:
    names = example_names()
    if name not in names:
        hint = suggestion(str(name), names) or f" Choose from {', '.join(names)}."
        raise InputError(f"There is no bundled case called {shown(name)}.{hint}")
    return _FOLDER / name


def example_summary(name: str) -> str:
    """What the case is: the comment on the first line of its `case.toml`."""
    return (example_folder(name) / "case.toml").read_text("utf-8").splitlines()[0].lstrip("# ")


def example(name: str) -> Case:
    """A bundled case, such as `thesis-2`."""
    from sourceplan.data.files.case import load_case

    return load_case(example_folder(name)).case


def copy_example(name: str, destination: StrPath) -> list[Path]:
    """Copy a bundled case to a folder, or to a workbook if the name ends in `.xlsx`, replacing nothing."""
    from sourceplan.data.files.case_writing import write_case

    target, files = Path(destination), sorted(example_folder(name).iterdir())
    as_workbook = target.suffix.lower() == ".xlsx"
    copies = [target] if as_workbook else [target / file.name for file in files]
    if taken := [copy for copy in copies if copy.exists() or copy.is_symlink()]:
        raise InputError(
            Mistake("already exists. Choose another place, or remove it.", str(c)) for c in taken
        )
    if as_workbook:
        write_case(example(name), target)
    else:
        for file, copy in zip(files, copies, strict=True):
            write_text(copy, file.read_text("utf-8"))
    return copies
