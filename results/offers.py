"""What each yearly offer is worth, and what signing it risks."""

from pydantic import Field

from sourceplan.data.types.frozen import Frozen
from sourceplan.results.comparisons import Change


class Miss(Frozen):
    """How a year's volume stands against one that an offer names."""

    target: float = Field(description="The volume to reach. A part of a year has its part of the offer's.")
    chance: float = Field(description="The chance that less is ordered.")
    by: float = Field(description="The mean shortfall of the years that miss it.")


class OfferRow(Frozen):
    """An offer in the first counted year: under the plan if that signs it, and otherwise under the best that does."""

    component: str = Field(description="The item that it covers.")
    supplier: str = Field(description="The supplier that makes it.")
    offer: str = Field(description="Its name.")
    signed: bool = Field(description="Whether the plan signs it.")
    worth: Change | None = Field(
        description="What the best plan that signs it saves a month against the best that signs none with this "
        "source. Both are plain plans. There is no figure if neither can be set against the other, or time ran out."
    )
    against: str = Field(
        description="If the source needs a contract: its dearest offer, which stands in for none."
    )
    volume: float = Field(description="The units to expect to order.")
    volume_low: float = Field(description="One year in twenty orders less.")
    volume_high: float = Field(description="One year in twenty orders more.")
    promise: Miss | None = Field(description="How the promised volume is kept, if there is one.")
    rebate: Miss | None = Field(description="How the rebate's threshold is reached, if there is one.")
    fees: float = Field(description="The shortfall fees to expect for the year.")
    rebates: float = Field(description="The rebate to expect for the year.")
