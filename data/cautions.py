"""Warnings to the user, as records."""

from enum import IntEnum
from typing import Any, Self

from pydantic_core import core_schema

UNCODED = "uncoded"
"""The code of a warning that came as a bare sentence, as those of a stored result do."""
STORAGE_AS_MAX_STOCK = "storage-as-max-stock"
"""The code of the reader's note that a heading about storage was read as `max_stock`. Results then watch the stock."""


class Weight(IntEnum):
    """How much a warning matters. The heavier of two is the one to read first."""

    NOTE = 1
    """The warning tells what was done or left out, and the figures hold."""
    DOUBT = 2
    """A figure or a proof may be less sure than it looks."""
    DECISION = 3
    """The plan itself may be the wrong one to follow."""


class Caution(str):
    """A warning, which stops nothing: what was found, how much that matters, and what to do about it.

    A caution is also its own sentence, since that is what users and their programs get in `warnings`.
    Input that is refused gives a `Mistake` instead.
    """

    code: str
    """The kind of warning, such as `unused-column`. Tests and reports go by this, and not by the words."""
    weight: Weight
    finding: str
    remedy: str
    stake: float | None
    """What it may cost a month, where that was measured."""

    def __new__(
        cls, code: str, weight: Weight, finding: str, remedy: str = "", stake: float | None = None
    ) -> Self:
        caution = super().__new__(cls, f"{finding} {remedy}" if remedy else finding)
        caution.code, caution.weight, caution.finding, caution.remedy = code, weight, finding, remedy
        caution.stake = stake
        return caution

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.code, self.weight, self.finding, self.remedy, self.stake

    @classmethod
    def of(cls, sentence: str) -> Self:
        """Keep a warning as it is, or make one of a bare sentence."""
        return sentence if isinstance(sentence, cls) else cls(UNCODED, Weight.DOUBT, sentence)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> core_schema.CoreSchema:
        """Let a record's field of this type take any text, and be written as plain text."""
        return core_schema.no_info_wrap_validator_function(
            lambda value, as_text: cls.of(value if isinstance(value, cls) else as_text(value)),
            core_schema.str_schema(),
            serialization=core_schema.plain_serializer_function_ser_schema(str),
        )
