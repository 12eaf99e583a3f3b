"""One plan's statistics over some scenarios, and the figures that results take from them."""

from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.cvar import Aversion, cvar, quantile, worst
from sourceplan.model.outcome import COST, DELIVERED, SERVICE
from sourceplan.results.comparisons import Change, Performance
from sourceplan.results.proof import CONFIDENCE
from sourceplan.results.result import Cost, Deployment
from sourceplan.solve.scoring.moments import Moments, estimate

CVAR_CONFIDENCE = 0.95


@dataclass(frozen=True, eq=False)
class Score:
    """Adding the scores of two batches of scenarios gives the score of both."""

    terms: dict[str, Moments]
    figures: Moments
    changes: Moments
    """Each figure less that of the first plan that was scored on the same scenarios."""
    delivery: Moments
    source_service: Moments
    products: Moments
    """Each product's forecast, demand, shortage and service level."""
    shortage: Moments
    """Each product's mean shortage, with its error."""
    stock_value: Moments | None
    capacity: Moments | None
    """The moments of each row's capacity. Only the first plan of those that were scored together has them."""
    dearest: tuple[Array, Array]
    """The costs of the worst periods, and their chances."""
    first_year: Array
    """What the first 12 counted months cost in each scenario, and the scenarios' chances, as two rows."""

    def __add__(self, other: "Score") -> "Score":
        costs, chances = (np.concatenate(pair) for pair in zip(self.dearest, other.dearest, strict=True))
        return Score(
            {name: term + other.terms[name] for name, term in self.terms.items()},
            self.figures + other.figures,
            self.changes + other.changes,
            self.delivery + other.delivery,
            self.source_service + other.source_service,
            self.products + other.products,
            self.shortage + other.shortage,
            self.stock_value and other.stock_value and self.stock_value + other.stock_value,
            self.capacity and other.capacity and self.capacity + other.capacity,
            worst(costs, chances, CVAR_CONFIDENCE) if len(other.dearest[0]) else self.dearest,
            np.hstack([self.first_year, other.first_year]),
        )

    @property
    def service_level(self) -> float:
        """The service level, rounded so that 9 periods in 10 do not fall short of a level of 0.9."""
        return round(float(self.figures.mean[SERVICE]), 13)

    @property
    def fill_rate(self) -> float:
        _, demand, shortage, _ = self.products.mean.sum(axis=1)
        return round(float(1 - shortage / demand), 13) if demand else 1.0

    def cost(self) -> Cost:
        terms = {name: float(term.mean) for name, term in self.terms.items()}
        return Cost(**terms, total=self.figures.mean[COST], total_se=self.figures.error[COST])

    def deployed(self) -> Deployment:
        delivery = self.delivery
        return Deployment(
            mean=float(delivery.mean),
            cv=float(delivery.cv),
            service_level=self.service_level,
            fill_rate=self.fill_rate,
        )

    def performance(self) -> Performance:
        return Performance(
            cost=self.figures.mean[COST],
            cost_se=self.figures.error[COST],
            service_level=self.service_level,
            deployment=self.figures.mean[DELIVERED],
            fill_rate=self.fill_rate,
            stock_value=self.stock_value and float(self.stock_value.mean),
            cvar=cvar(*self.dearest, CVAR_CONFIDENCE),
        )

    def change(self, figure: int) -> Change:
        """Give how a figure differs from the first plan's, with the interval of the paired difference."""
        return _change(self.changes[figure])

    def bad_year(self, less: "Score | None" = None) -> Change:
        """Give the mean cost of the dearest year in twenty, or how it differs from another's on the same scenarios.

        It is the mean of one term for each scenario, so the differences of those terms give the interval.
        """
        chances, tail = self.first_year[1] / self.first_year[1].sum(), Aversion(1.0, CVAR_CONFIDENCE)

        def terms(costs: Array) -> Array:
            return tail.at_threshold(costs, quantile(costs, chances, CVAR_CONFIDENCE))

        return _change(
            estimate(terms(self.first_year[0]) - (terms(less.first_year[0]) if less else 0), chances)
        )


def _change(moments: Moments) -> Change:
    from scipy.special import stdtrit

    mean, count = float(moments.mean), moments.count
    if count < 2:
        return Change(value=mean, low=None, high=None)
    margin = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * moments.error)
    return Change(value=mean, low=mean - margin, high=mean + margin)
