"""The months or weeks along which a history is laid out."""

import re
from dataclasses import dataclass
from datetime import date
from typing import ClassVar

import numpy as np

from sourceplan.data.arrays import Indices
from sourceplan.data.errors import InputError, flag, shown
from sourceplan.data.periods.dates import EPOCH, Moment, read_dates


@dataclass(frozen=True)
class TimeAxis:
    """A history's days and months, counted from 1970 or, if periods are merely numbered, in months of 30 days."""

    unit: ClassVar[str] = "month"
    numbered: bool = False

    def month(self, day: Indices) -> Indices:
        return day // 30 if self.numbered else day.astype("M8[D]").astype("M8[M]").astype(np.int64)

    def first_day(self, month: Indices) -> Indices:
        return month * 30 if self.numbered else month.astype("M8[M]").astype("M8[D]").astype(np.int64)

    def label(self, month: int) -> str:
        return f"month {month + 1}" if self.numbered else f"{1970 + month // 12}-{month % 12 + 1:02}"

    def date_of(self, month: int) -> date | None:
        return None if self.numbered else date.fromordinal(EPOCH + int(self.first_day(np.array(month))))

    def parse(self, keyword: str, text: str) -> int:
        """Read the month that `since` or `until` names. A year stands for the whole of that year."""
        return int(self.month(np.array(self._read(keyword, text)[0].day)))

    def _read(self, keyword: str, text: str) -> tuple[Moment, int]:
        """Read an option's time. Give it with its own number, if it is a numbered week."""
        text = str(text).strip()
        if not self.numbered and re.fullmatch(r"\d{4}", text):
            text += "-01" if keyword == "since" else "-12"
        dates = read_dates([text], None, None, self.unit if self.numbered else None)
        if dates.faults or dates.numbered != self.numbered or (self.numbered and dates.period != self.unit):
            like = "its number, such as 13" if self.numbered else "one like 2024-03"
            fault = f"{shown(text)} is not a {self.unit} of this history."
            raise InputError(f"{flag(keyword)}: {fault} Write {like}.")
        return dates.moments[text], dates.first_number


@dataclass(frozen=True)
class WeekAxis(TimeAxis):
    """An axis with weeks in the place of months, so that whatever adds up by month adds up by week."""

    unit = "week"
    origin: int = 0
    """The first day of some week."""
    first_number: int = 1

    def month(self, day: Indices) -> Indices:
        return (day - self.origin) // 7

    def first_day(self, month: Indices) -> Indices:
        return self.origin + 7 * month

    def label(self, month: int) -> str:
        return f"week {month + self.first_number}" if self.numbered else str(self.date_of(month))

    def parse(self, keyword: str, text: str) -> int:
        """Read the week that an option names. A month stands for the weeks that begin in it."""
        moment, number = self._read(keyword, text)
        if self.numbered:
            return number - self.first_number
        day, months = np.array(moment.day), TimeAxis()
        if moment.kind == "month":
            day = day + 6 if keyword == "since" else months.first_day(months.month(day) + 1) - 1
        return int(self.month(day))
