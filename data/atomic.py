"""Writing files whole or not at all, so that a failed run never spoils an earlier file."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path

from sourceplan.data.errors import InputError, Mistake

StrPath = str | os.PathLike[str]


_waiting: ContextVar[dict[Path, Path] | None] = ContextVar("waiting", default=None)
"""The finished scratch files that wait for `together` to end, each with the file that it will replace."""


class FileInUse(InputError):
    """Some files could not be replaced, as on Windows while Excel has them open. All others were written."""

    spares: tuple[Path, ...] = ()
    """The files that hold the new contents instead."""


@contextmanager
def together() -> Iterator[None]:
    """Replace files only once the whole `with` statement has succeeded, so that old and new do not mix."""
    if _waiting.get() is not None:
        yield
        return
    waiting: dict[Path, Path] = {}
    token = _waiting.set(waiting)
    try:
        yield
        try:
            _put_in_place(waiting)
        except KeyboardInterrupt:
            _put_in_place({scratch: target for scratch, target in waiting.items() if scratch.exists()})
            raise
    finally:
        _waiting.reset(token)
        _discard(waiting)


@contextmanager
def atomic(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that replaces `path` only if the writing succeeds."""
    target = Path(path)
    scratch = target.parent / f".partial-{secrets.token_hex(6)}{target.suffix}"
    with together(), _reporting(target):
        waiting = _waiting.get()
        assert waiting is not None
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            waiting[scratch] = target
        except BaseException:
            _discard([scratch])
            raise


def _discard(scratches: Iterable[Path]) -> None:
    for scratch in scratches:
        with suppress(OSError):
            scratch.unlink()


def _put_in_place(waiting: dict[Path, Path]) -> None:
    spares: dict[Path, Path] = {}
    for scratch, target in waiting.items():
        with _reporting(target):
            try:
                scratch.replace(target)
            except PermissionError:
                if not target.is_file():
                    raise
                spares[target] = scratch.rename(_spare_name(target))
    if spares:
        text = "is open in another program, such as Excel, and still has its old contents. Close it."
        error = FileInUse(
            Mistake(f"{text} The new contents are in {spare.name}.", str(target))
            for target, spare in spares.items()
        )
        error.spares = tuple(spares.values())
        raise error


def _spare_name(target: Path) -> Path:
    names = (target.with_stem(f"{target.stem}-new-{number}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


@contextmanager
def _reporting(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = error.strerror or str(error)
        text = f"cannot be written ({reason}). Free some space, or choose a place that you may write to."
        raise InputError(Mistake(text, str(target))) from error


def write_text(path: StrPath, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def refuse_overwrite(outputs: Iterable[StrPath], inputs: Iterable[StrPath | None]) -> None:
    """Stop before any work if an output is one of the files being read."""
    read = [Path(path) for path in inputs if path is not None and Path(path).is_file()]
    for output in map(Path, outputs):
        if output.is_file() and any(output.samefile(path) for path in read):
            text = "is an input of this run and would be overwritten. Choose another place for the output."
            raise InputError(Mistake(text, str(output)))
