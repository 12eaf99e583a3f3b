"""The periods that a scenario is made of. The sampler, the simulation and the bound all count time by this."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.case import Case
from sourceplan.data.types.schema import DAYS_PER_MONTH

Amount = TypeVar("Amount", float, Array)


@dataclass(frozen=True)
class Calendar:
    """A warm-up, and then the periods whose costs are counted. Period 0 is the first of the warm-up."""

    counted: int
    warm_up: int = 0
    period_days: float = DAYS_PER_MONTH
    periods_per_year: int = 12

    @property
    def horizon(self) -> int:
        """The number of periods that are simulated."""
        return self.warm_up + self.counted

    def in_periods(self, days: Amount) -> Amount:
        """Convert a duration in days, such as a lead time, to periods."""
        return days / self.period_days

    def periods_in(self, months: int) -> int:
        """Count the periods that so many months make."""
        return months

    def between_month_ends(self, months: int) -> Array:
        """Give the weight of each month's end in each period's end, as `[month, period]` over so many months."""
        return np.eye(months)

    def per_period(self, per_year: Amount) -> Amount:
        """Convert a yearly rate, such as a holding rate, to a rate for one period."""
        return per_year / self.periods_per_year


def calendar_of(case: Case) -> Calendar:
    """Give the periods of a case, which are its months."""
    return Calendar(counted=case.months, warm_up=case.warm_up_months)
