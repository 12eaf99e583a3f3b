"""What the levers of a plan do, and what each is worth."""

from pydantic import Field

from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.levers import Lever
from sourceplan.results.comparisons import Change


class LeverWorth(Frozen):
    """One lever on one item."""

    lever: Lever = Field(description="expedite, cap, wait or ahead.")
    item: str = Field(description="The item that it is set on.")
    worth: Change = Field(
        description="What the plan costs a month more without it, with nothing else changed. "
        "Without ahead, the item holds its mean stock all year. After a solve, limits count at their prices."
    )
