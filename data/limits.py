"""The stated limits: well above real use, and low enough that a refusal comes quickly."""

from sourceplan.data.errors import InputError, Mistake, flag

MAX_FILE_BYTES = 500_000_000
MAX_WORKBOOK_BYTES = 200_000_000
"""The largest size of a workbook once it is unpacked."""
MAX_ROWS = 5_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 30_000_000
MAX_MONTHS = 1_200
MAX_SAMPLES = 100_000_000
"""The most scenarios in a sample that is drawn in batches, and never held whole."""
MAX_VALUES_IN_MEMORY = 250_000_000
"""The most rows x months x scenarios in a sample that is held whole. They take 2 GB."""
MAX_EVENTS_PER_MONTH = 1_000
MAX_NUMBER = 1e15
"""Past this number, whole units are no longer exact in floating point."""
UNLIMITED = MAX_NUMBER
"""The capacity that scenarios give to a source with no limit, except in a month that it loses in full."""
MAX_CV = 100
MAX_LEAD_DAYS = 3_600


def check_in_memory(rows: int, months: int, samples: int, setting: str | None = None) -> None:
    """Refuse a sample that is too large to hold whole. `setting` names the option that set its size."""
    if rows * months * samples > MAX_VALUES_IN_MEMORY:
        text = (
            f"{samples:,} scenarios of {rows:,} suppliers and plants over {months:,} months are past the "
            f"limit of {MAX_VALUES_IN_MEMORY:,} capacities held in memory. "
            f"Use at most {MAX_VALUES_IN_MEMORY // (rows * months):,} scenarios, or fewer months."
        )
        raise InputError(Mistake(text, column=setting and flag(setting)))
