"""The web pages that ERPs save as `.xls`. All their tables make one sheet, as when Excel opens them."""

import email
import email.policy
from html.parser import HTMLParser

from sourceplan.data.names import tidy
from sourceplan.data.tables.formats.cells import UNSAVED, Cells, UnreadSheet


def web_sheets(text: str, source: str) -> dict[str, UnreadSheet]:
    parser = _Tables(Cells(source))
    parser.feed(text)
    parser.close()
    parser.end_cell()
    return {"page": UnreadSheet.of(parser.cells)} if parser.cells.rows else {}


def archived_pages(data: bytes) -> bytes:
    """Join the pages inside a web archive, which is what SAP calls MHTML."""
    sections = email.message_from_bytes(data, policy=email.policy.default).walk()
    pages = (each.get_payload(decode=True) for each in sections if each.get_content_type() == "text/html")
    return b"".join(page for page in pages if isinstance(page, bytes))


class _Tables(HTMLParser):
    """A parser of HTML tables. Closing tags may be left out, so a cell also ends where the next one starts."""

    def __init__(self, cells: Cells) -> None:
        super().__init__()
        self.cells = cells
        self._number, self._column = 0, 1
        self._taken_until: dict[int, int] = {}
        self._attributes: dict[str, str | None] = {}
        self._text: list[str] | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", "tr", "td", "th"):
            self.end_cell()
        if tag == "table":
            self._taken_until.clear()
        elif tag == "tr":
            self._number, self._column = self._number + 1, 1
        elif tag in ("td", "th"):
            self._attributes, self._text = dict(attrs), []
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th"):
            self.end_cell()

    def handle_data(self, data: str) -> None:
        if self._text is not None and self.cdata_elem is None:
            self._text.append(data)

    def end_cell(self) -> None:
        if self._text is None:
            return
        text, self._text = tidy("".join(self._text)), None
        while self._taken_until.get(self._column, -1) >= self._number:
            self._column += 1
        width, bottom = self._span("colspan"), self._number + self._span("rowspan") - 1
        self.cells.count(self._number, self._column + width - 1, width)
        self.cells.put(self._number, self._column, text or (UNSAVED if "x:fmla" in self._attributes else ""))
        if bottom > self._number:
            self.cells.merges.append((self._column, self._number, bottom))
            self._taken_until |= dict.fromkeys(range(self._column, self._column + width), bottom)
        self._column += width

    def _span(self, name: str) -> int:
        written = self._attributes.get(name) or ""
        return max(int(written), 1) if written.isdecimal() else 1
