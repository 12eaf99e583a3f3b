"""What a solve was told to leave alone, and what that costs."""

from pydantic import Field

from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.locks import Lock
from sourceplan.results.comparisons import Change


class Hold(Frozen):
    """A plan with locks, beside the best that the search finds without them, on the same scenarios."""

    locks: tuple[Lock, ...] = Field(description="The cells that were held.")
    free_cost: float = Field(description="The mean cost a month of the best plan found with no locks.")
    extra_cost: Change = Field(description="The mean cost a month of this plan, less `free_cost`.")
