"""Small invented delivery histories."""

import numpy as np
import pandas as pd

from sourceplan.data.history.reading import read_history
from support.tables import saved


def history_in(folder, content, **options):
    return read_history(saved(folder, content, "deliveries.csv"), **options)


def series(history):
    """`{supplier: its months}`, with None where a month is unknown or outside its deliveries."""
    return {
        supplier: [None if np.isnan(value) else round(value, 9) for value in row]
        for (_, supplier), row in zip(history.names, history.delivered.tolist(), strict=True)
    }


def ledger(rows, header="supplier,date,quantity"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def monthly(**suppliers):
    """A DataFrame with a column for each supplier, from January 2020."""
    frame = pd.DataFrame({name: pd.Series(values, dtype=float) for name, values in suppliers.items()})
    return frame.set_axis(pd.period_range("2020-01", periods=len(frame), freq="M"))
