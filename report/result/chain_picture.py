"""The chain as boxes and links, from suppliers on the left to products on the right.

This module lays the picture out, and `templates/chain.html` draws it, so that names are escaped like any other text.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from sourceplan.data.names import fold
from sourceplan.data.phrases import counted, nonzero
from sourceplan.data.types.chain import Item, chain_of
from sourceplan.report.labels import shortened
from sourceplan.report.numbers import service
from sourceplan.report.result import wording
from sourceplan.results.result import Result
from sourceplan.solve.scoring.rows import WEEKS_PER_MONTH

WIDTH, TOP, BOX_HEIGHT, BOX_GAP, LANE_HEIGHT = 928, 22, 38, 10, 6
WIDEST_BOX, NARROWEST_GAP, LETTER_WIDTH = 200, 56, 8
"""These sizes are in pixels, with the picture at full size."""
SLIGHT_WEEKS = 1e-3
"""A stock of no more weeks than this is shown as none."""
MOST_BOXES, MOST_TIERS = 12, 3
"""The most boxes in a column, and the most columns between the bought parts and the products."""


@dataclass(eq=False)
class Box:
    """A firm, an item, or the rest of a column. A box with no name is a lane, in which links pass a column."""

    column: int
    name: str = ""
    detail: str = ""
    worth: float = 0.0
    """The money that passes through the box in a month."""
    kind: str = ""
    """The box's class in the style sheet."""
    x: float = 0.0
    y: float = 0.0
    """The vertical position of the box's middle."""


class Link(NamedTuple):
    start: Box
    end: Box
    share: float | None = None
    """A supplier's share of the orders, which is 0 for a backup. A line of the bill of materials has none."""


@dataclass
class Picture:
    headings: list[str]
    columns: list[list[Box]]
    links: list[Link]
    notes: list[str] = field(default_factory=list)

    @property
    def box_width(self) -> float:
        count = len(self.columns)
        return min((WIDTH - NARROWEST_GAP * (count - 1)) / count, WIDEST_BOX)

    @property
    def height(self) -> float:
        return TOP + max(map(_height, self.columns))

    def lines(self, box: Box) -> tuple[str, str]:
        """Cut a box's name and detail to fit. A detail that is too long first loses all after its comma."""
        letters = int((self.box_width - 16) / LETTER_WIDTH)
        smaller = int(1.4 * letters)
        detail = box.detail if len(box.detail) <= smaller else box.detail.partition(", ")[0]
        return shortened(box.name, letters), shortened(detail, smaller)

    def path(self, link: Link) -> str:
        """Give the SVG path of a link: a curve to the next column, and on through it if it ends in a lane."""
        start, end = link.start, link.end
        left = start.x + self.box_width
        middle = (left + end.x) / 2
        curve = f"M{left:.0f} {start.y:.0f}C{middle:.0f} {start.y:.0f} {middle:.0f} {end.y:.0f} {end.x:.0f} {end.y:.0f}"
        return curve if end.name else f"{curve}h{self.box_width:.0f}"


def picture_of(result: Result) -> Picture:
    items = chain_of(result.case).items
    tiers = _tiers(items)
    boxes = [_item_box(result, item, tier) for item, tier in zip(items, tiers, strict=True)]
    firms, links = _suppliers(result, items, boxes)
    links += [
        Link(boxes[part], box) for item, box in zip(items, boxes, strict=True) for part, _ in item.parts
    ]

    last = max(tiers)
    between = ["Bought parts", *["Sub-assemblies"] * MOST_TIERS][: last - 1]
    columns = [[box for box in (*firms, *boxes) if box.column == n] for n in range(last + 1)]
    picture = Picture(["Suppliers", *between, "Products"], columns, links)
    if any(link.start.column >= link.end.column for link in links):
        picture.notes.append("Some tiers share a column, and the links among them are not drawn.")
    _merge_small_boxes(picture)
    _add_lanes(picture)
    _place(picture)
    return picture


def _tiers(items: Sequence[Item]) -> list[int]:
    """Give each item's column: 1 if it is bought, one past its parts' if it is made, and the last if it is sold."""
    tiers: list[int] = []
    for item in items:
        tiers.append(min(1 + max((tiers[part] for part, _ in item.parts), default=0), 1 + MOST_TIERS))
    last = 1 + max((tier for item, tier in zip(items, tiers, strict=True) if not item.is_product), default=0)
    return [last if item.is_product else tier for item, tier in zip(items, tiers, strict=True)]


def _item_box(result: Result, item: Item, column: int) -> Box:
    rows = [result.rows[n] for n in item.rows]
    weeks = sum(row.base_stock for row in rows) / (item.mean_use or 1) * WEEKS_PER_MONTH
    detail = f"stock {nonzero(weeks, ',.1f')} weeks" if weeks > SLIGHT_WEEKS else "no stock"
    if item.is_product:
        sold = [each for each in result.products if fold(each.product) == fold(item.name)]
        fill = sold[0].fill_rate if sold else result.deployment.mean / result.case.monthly_demand
        detail = f"{service(min(fill, 1))} met" + (f", {detail}" if weeks > SLIGHT_WEEKS else "")
    alone = not item.parts and sum(wording.is_used(result, n) for n in item.rows) == 1
    return Box(column, item.name, detail, item.mean_use * item.value, "alone" if alone else "item")


def _suppliers(result: Result, items: Sequence[Item], boxes: Sequence[Box]) -> tuple[list[Box], list[Link]]:
    """Make a box for each firm that the plan buys from or falls back on, and its links to items."""
    firms: dict[str, Box] = {}
    links = []
    for item, box in zip(items, boxes, strict=True):
        for n in () if item.parts else item.rows:
            row = result.rows[n]
            if wording.is_used(result, n):
                firm = firms.setdefault(fold(row.supplier), Box(0, row.supplier, kind="firm"))
                price = result.case.rows[n].landed_cost if row.unit_cost is None else row.unit_cost
                firm.worth += price * (row.order if row.bought is None else row.bought)
                firm.worth += price * result.case.rows[n].fast_premium * (row.expedited or 0.0)
                paid = wording.money(result, firm.worth, brief=True)
                firm.detail = f"{paid} a month" if firm.worth else "nothing paid"
                links.append(Link(firm, box, row.share))
    return list(firms.values()), links


def _merge_small_boxes(picture: Picture) -> None:
    """Shorten each long column to the boxes through which most money passes, and one box for the rest."""
    stand_in: dict[Box, Box] = {}
    for n, column in enumerate(picture.columns):
        column.sort(key=lambda box: -box.worth)
        if len(column) > MOST_BOXES:
            rest = column[MOST_BOXES - 1 :]
            fraction = sum(box.worth for box in rest) / (sum(box.worth for box in column) or 1)
            merged = Box(n, counted(len(rest), "other"), f"{nonzero(fraction, '.0%')} by value", kind="rest")
            stand_in |= dict.fromkeys(rest, merged)
            column[MOST_BOXES - 1 :] = [merged]
    if stand_in:
        picture.notes.append(f"A long column shows the {MOST_BOXES - 1} through which most money passes.")
    links: dict[tuple[Box, Box], Link] = {}
    for link in picture.links:
        start, end = (stand_in.get(box, box) for box in (link.start, link.end))
        if start.column < end.column:
            links[start, end] = link if (start, end) == link[:2] else Link(start, end)
    picture.links = list(links.values())


def _add_lanes(picture: Picture) -> None:
    """Lead a link through a lane of each column that it passes, so that it is never hidden behind a box."""
    lanes: dict[tuple[Box, int], Box] = {}
    steps: dict[tuple[Box, Box], Link] = {}
    for start, end, share in picture.links:
        passed = [lanes.setdefault((start, n), Box(n)) for n in range(start.column + 1, end.column)]
        steps |= {step: Link(*step, share) for step in pairwise([start, *passed, end])}
    for lane in lanes.values():
        picture.columns[lane.column].append(lane)
    picture.links = list(steps.values())


def _place(picture: Picture) -> None:
    """Move each box to the mean height of its neighbours, sweeping to and fro, so that few links cross."""
    columns, height = picture.columns, picture.height
    neighbours = defaultdict(list)
    for start, end, _ in picture.links:
        neighbours[start].append(end)
        neighbours[end].append(start)

    def stack(n: int) -> None:
        top = (height + TOP - _height(columns[n])) / 2
        for box in columns[n]:
            box.x = n * (WIDTH - picture.box_width) / (len(columns) - 1)
            box.y = top + _height([box]) / 2
            top += _height([box])

    numbers = range(len(columns))
    for n in numbers:
        stack(n)
    for n in [*numbers, *reversed(numbers)] * 2:
        columns[n].sort(
            key=lambda box: (box.kind == "rest", fmean(each.y for each in neighbours[box] or [box]))
        )
        stack(n)


def _height(column: Sequence[Box]) -> float:
    return sum(BOX_HEIGHT + BOX_GAP if box.name else LANE_HEIGHT for box in column)
