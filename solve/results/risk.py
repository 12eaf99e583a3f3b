"""The distribution of cost and deployment, by month and over the whole horizon."""

from typing import TYPE_CHECKING

from sourceplan.data.frozen import Frozen
from sourceplan.solve.results.display import notebook_html

if TYPE_CHECKING:
    import pandas as pd


class Histogram(Frozen):
    """Equal bins from `low` to `high`, with the number of values in each."""

    low: float
    high: float
    counts: tuple[int, ...]


class Distribution(Frozen):
    """`cvar` is the mean of the worst outcomes: the highest costs, or the lowest deployments."""

    mean: float
    percentiles: dict[str, float]
    cvar: float
    worst: float
    histogram: Histogram


class Spread(Frozen):
    """`exceedance` is the chance of a cost above `aspiration`."""

    cost: Distribution
    deployment: Distribution
    aspiration: float | None = None
    exceedance: float | None = None


class Risk(Spread):
    """One month's outcomes. `horizon` has their sums over all the months of a scenario."""

    level: float
    scenarios: int
    horizon: Spread

    def to_frame(self) -> "pd.DataFrame":
        """A row each for cost and deployment, in a month and over the horizon."""
        import pandas as pd

        return pd.DataFrame(
            {
                "figure": f"{name}, {period}",
                "mean": values.mean,
                **{f"p{rank}": value for rank, value in values.percentiles.items()},
                "cvar": values.cvar,
                "worst": values.worst,
            }
            for period, spread in (("a month", self), ("whole horizon", self.horizon))
            for name, values in (("cost", spread.cost), ("deployment", spread.deployment))
        )

    def _repr_html_(self) -> str:
        notes = [f"From {self.scenarios:,} scenarios. CVaR is the mean of the worst {1 - self.level:.0%}."]
        notes += [
            f"{period} costs more than {spread.aspiration:,.10g} with a chance of {spread.exceedance:.2%}."
            for period, spread in (("A month", self), ("The horizon", self.horizon))
            if spread.exceedance is not None
        ]
        return notebook_html([self.to_frame(), " ".join(notes)])
