"""Reading a file's bytes, and decoding them to text."""

import re
from dataclasses import dataclass
from pathlib import Path

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.limits import MAX_FILE_BYTES
from sourceplan.data.tables.options import ReadOptions

_MARKED = ("utf-8-sig", "utf-16", "utf-32")
_UNICODE = (*_MARKED, "ascii", "utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
# Windows-1250 is no candidate: with it, the detector reads most long Western files as Central European.
_CODE_PAGES = ("cp1252", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5")
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)


@dataclass(frozen=True)
class Decoded:
    text: str
    encoding: str
    doubt: Caution | None = None
    """A warning, where the encoding is no more than a guess."""


def read_bytes(path: Path) -> bytes:
    """Read the whole file, or refuse one that is too large. A pipe is read only as far as the limit."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size if path.is_file() else MAX_FILE_BYTES
            if size <= MAX_FILE_BYTES and len(data := file.read(size + 1)) <= MAX_FILE_BYTES:
                return data
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        in_use = "If it is open in another program, such as Excel, close it. If not, check its permissions."
        remedy = in_use if isinstance(error, PermissionError) else "Check the path."
        raise InputError(Mistake(f"cannot be read ({reason}). {remedy}", str(path))) from error
    remedy = "Save only the rows and columns that are needed."
    raise InputError(Mistake(f"is past the limit of {MAX_FILE_BYTES // 10**6} MB. {remedy}", str(path)))


def decode(data: bytes, source: str, options: ReadOptions) -> Decoded:
    """Decode text, with `\\n` for line endings.

    The option overrules the detector, except on a byte-order mark. As a mere hint, it yields to all Unicode.
    """
    import chardet

    data = data.removesuffix(b"\x1a")  # Old programs end a file with this mark.
    candidates = (*_UNICODE, *_CODE_PAGES)
    found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=candidates)["encoding"] or ""
    stated = None if found.lower() in (_MARKED if options.binding else _UNICODE) else options.encoding
    encoding = stated or {"ascii": "UTF-8", "utf-8": "UTF-8", "UTF-8-SIG": "UTF-8"}.get(found, found)
    remedy = f"Save it as .xlsx or as CSV UTF-8, or name its encoding with {flag('encoding')}."
    if not encoding:
        raise InputError(Mistake(f"is not text. {remedy}", source))
    try:
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\x00\x1a")
    except LookupError:
        text = f"{shown(encoding)} is not known. Write one such as utf-8, utf-16, cp1252 or cp1251."
        raise InputError(Mistake(text, column=flag("encoding"))) from None
    except ValueError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(Mistake(f"is not valid {encoding}. {remedy}", source, line)) from None
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    doubt = None
    if not stated and found.lower() not in (*_UNICODE, "windows-1252"):
        finding = f"is not UTF-8, and was read as {encoding}."
        remedy = f"If its names look wrong, pass {flag('encoding')}, such as cp1252 or cp1250."
        doubt = Caution("guessed-encoding", Weight.DOUBT, finding, remedy)
    return Decoded(_CODE_FENCE.sub("", text) if "```" in text else text, encoding, doubt)
