"""The distribution of cost and deliveries, by month and over the whole horizon."""

from typing import TYPE_CHECKING

from pydantic import Field

from sourceplan.data.display import notebook_html
from sourceplan.data.types.frozen import Frozen

if TYPE_CHECKING:
    import pandas as pd


class Histogram(Frozen):
    """Outcomes counted in bins of equal width."""

    low: float = Field(description="Where the first bin starts.")
    high: float = Field(description="Where the last bin ends.")
    counts: tuple[int, ...] = Field(
        description="The number of values in each bin, counted by their weights.", repr=False
    )


class Distribution(Frozen):
    """How one figure varies."""

    mean: float = Field(description="The mean.")
    percentiles: dict[str, float] = Field(description="The value at each percentile, such as '95'.")
    cvar: float = Field(description="The mean of the worst outcomes: the highest costs or lowest deliveries.")
    worst: float = Field(description="The worst outcome that was drawn.")
    histogram: Histogram = Field(description="All the outcomes, counted in bins.")


class Spread(Frozen):
    """How cost and deliveries vary over one span of time: a month, or the whole horizon."""

    cost: Distribution = Field(description="The distribution of cost.")
    deployment: Distribution = Field(description="The distribution of products delivered.")
    aspiration: float | None = Field(default=None, description="The budget for the period, if one was given.")
    exceedance: float | None = Field(default=None, description="The chance of costing more than the budget.")


class Risk(Spread):
    """How cost and deliveries vary from month to month, and over the whole horizon."""

    level: float = Field(description="The quantile beyond which an outcome counts in CVaR.")
    scenarios: int = Field(description="How many scenarios the figures rest on.")
    horizon: Spread = Field(description="The same figures for the sum over all the months of a scenario.")

    def to_frame(self) -> "pd.DataFrame":
        """Tabulate the mean, percentiles, CVaR and worst outcome.

        Returns
        -------
        DataFrame
            A row each for cost and deliveries, in a month and over the horizon.
        """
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

    def __repr__(self) -> str:
        return f"<Risk: a month costs {self.cost.mean:,.0f}, with a CVaR of {self.cost.cvar:,.0f}; see .to_frame()>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        notes = [f"From {self.scenarios:,} scenarios. CVaR is the mean of the worst {1 - self.level:.0%}."]
        notes += [
            f"{period} costs more than {spread.aspiration:,.10g} with a chance of {spread.exceedance:.2%}."
            for period, spread in (("A month", self), ("The horizon", self.horizon))
            if spread.exceedance is not None
        ]
        return notebook_html([self.to_frame(), " ".join(notes)])
