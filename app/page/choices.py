"""The choices that stand on the page for the command line's flags, and messages that name them in plain words."""

import re
from typing import NamedTuple

from sourceplan.data.cautions import Caution
from sourceplan.data.errors import Mistake
from sourceplan.data.types.schema import CaseSettings

BLANK = "…"
"""The place in an offered choice that the user has yet to fill."""
_LABELS = {
    "column": "Read as",
    "tables": "Table",
    "sheet": "Sheet",
    "encoding": "Encoding",
    "decimal": "Decimal mark",
    "where": "Rows to keep",
    "default": "Value for blanks",
    "percent": "Percentages in",
    "units": "Unit factor",
    "rates": "Exchange rate",
    "demand": "Demand a month",
    "product_penalty": "Cost of a lost sale",
    "skip_unused": "Leave out unused items",
}
_PLACEHOLDERS = {
    "column": ".*NAME=HEADING$|HEADING$",
    "percent": "HEADING$",
    "default": "(?<==)(VALUE|NAME)$",
    "where": "(?<==)VALUE$",
    "units": r"(?<== )\?",
    "rates": r"\?$",
}
_FLAG = re.compile(r"⟦(\w+) ?([^⟧]*)⟧")
_PHRASES = {
    r"set skip_unused = true in case\.toml": "pass ⟦skip_unused true⟧",
    r"\[(units|rates)\]( in case\.toml)?": r"⟦\1⟧",
    r"list it under \[tables\]": "choose that beside its name",
    r"Add one, or give the file itself as the case": "Choose below which file has the suppliers' offers",
    r", or set it in case\.toml or on the sheet 'case'|run sourceplan orders or ": "",
    r", set product_penalty in case\.toml": "",
    r"plan, ahead_(\d+): is (.*)base_stock": r"Month \1 is \2the safety stock",
    r"settings, horizon: is from-today, but no": "No",
    r"Add stock\.csv, with the columns item and on_hand": "Fill in the table Stock",
    r"in case\.toml": "in the settings",
    r"\bpass ⟦": "choose ⟦",
    r"\bPass ⟦": "Choose ⟦",
}
"""What messages say to a user of the command line, and what the page says in its place."""


class Choice(NamedTuple):
    """A flag that reads or changes a case, by its keyword, with its value as the command line takes it."""

    key: str
    text: str = BLANK

    @classmethod
    def named(cls, flag: re.Match[str]) -> "Choice":
        key, text = flag[1], flag[2].strip('"').replace('="', "=", 1)
        return cls(key, re.sub(_PLACEHOLDERS.get(key, "^$"), BLANK, text) or BLANK)

    @property
    def is_on_page(self) -> bool:
        return self.key in _LABELS or self.key in CaseSettings.model_fields

    @property
    def subject(self) -> str:
        """What the choice settles. A later choice with the same subject takes its place."""
        if self.key in ("where", "percent"):
            return f"{self.key} {self.text}"
        return f"{self.key} {self.text.partition('=')[0]}" if "=" in self.text else self.key

    @property
    def label(self) -> str:
        name, equals, value = self.text.partition("=")
        if self.key == "column" and equals:
            name = name.rpartition(".")[2]
            return f"Read '{value}' as {name}" if value else f"Read no column as {name}"
        if self.key == "tables":
            return f"Read {value.replace('/', ' joined to ')} as {name}"
        title = _LABELS.get(self.key) or self.key.replace("_", " ").capitalize()
        return title if self.text == BLANK else f"{title}: {self.text}"


def offered(message: str) -> list[Choice]:
    """List the choices that a message offers."""
    choices = map(Choice.named, _FLAG.finditer(_rephrased(message)))
    return [each for each in choices if each.is_on_page and each != Choice("column")]


def in_plain_words(value: object) -> object:
    """Word a message for the page, and leave any other value as it is.

    A warning loses a remedy that only the command line has, such as more scenarios.
    """
    if not (isinstance(value, Caution | Mistake) or (type(value) is str and _FLAG.search(value))):
        return value
    text = str(value)
    if isinstance(value, Caution) and _FLAG.search(value.remedy) and not _can_be_followed(value.remedy):
        text = value.finding.rstrip(".:;") + "."
    return _FLAG.sub(lambda flag: f"“{Choice.named(flag).label}”", _rephrased(text))


def _can_be_followed(remedy: str) -> bool:
    return any(Choice.named(flag).is_on_page for flag in _FLAG.finditer(remedy))


def _rephrased(text: str) -> str:
    for phrase, plain in _PHRASES.items():
        text = re.sub(phrase, plain, text)
    return text
