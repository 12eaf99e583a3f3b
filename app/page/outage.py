"""The knock-out switch."""

from dataclasses import dataclass


@dataclass(frozen=True)
class KnockOut:
    is_on: bool = False
