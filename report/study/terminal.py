"""A study as its user reads it on a terminal."""

from sourceplan.report.study import tables
from sourceplan.report.terminal import Printable
from sourceplan.studies.outcome import StudyResult

MOST_ROWS = 40
MOST_FAILURES = 10


def dry_run_summary(result: StudyResult) -> list[Printable]:
    count = len(result.study.runs)
    total = f"All runs are valid: {count:,} in all, and {count - result.reused:,} still to solve."
    return [tables.run_list(result), "", total]


def study_summary(result: StudyResult) -> list[Printable]:
    groups = result.groups()
    if not groups:
        return [tables.tally(result)]
    notes = ["Figures are means over the seeds.", *tables.notes(result, groups[:MOST_ROWS])]
    if len(groups) > MOST_ROWS:
        notes.append(f"These are the first {MOST_ROWS} of {len(groups):,} rows.")
    return [tables.means(result, groups[:MOST_ROWS]), " ".join(notes), "", tables.tally(result)]


def failure_message(result: StudyResult) -> str:
    found = tables.failures(result)
    lead = f"{len(found):,} of the runs failed. results.csv has every reason, and the same command tries them again."
    return "\n  ".join([lead, *found[:MOST_FAILURES]])
