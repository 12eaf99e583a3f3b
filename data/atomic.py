"""Writing files so that nothing is lost."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sourceplan.data.errors import InputError, Mistake

StrPath = str | os.PathLike[str]


@contextmanager
def atomic(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that replaces `path` only if the block succeeds."""
    target = Path(path)
    scratch = target.parent / f".partial-{secrets.token_hex(6)}{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        reason = error.strerror or str(error)
        text = f"cannot be written ({reason}). Free some space, or choose a place that you may write to."
        raise InputError(Mistake(text, str(target))) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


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
