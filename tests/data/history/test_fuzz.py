"""Random histories read back as written, and damaged ones give a history or an input error."""

import csv
import io
import random
from contextlib import suppress
from datetime import date, timedelta

import numpy as np
import pytest

from sourceplan.data.errors import InputError
from support.histories import history_in, series

FORMATS = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d", "%Y-%m-%dT08:00:00"]
MONTH_FORMATS = ["%Y-%m", "%b-%y", "%B %Y", "%m/%Y", "%Y%m"]
ODD_CELLS = [
    *["", "-", "N/A", "Total", "0", "-4", "1e308", "1e-320", "9" * 400, "nan", "1,234", "5%", "€3", "3 kg", "7"],
    *["0001-01-01", "9999-12-31", "31/02/2020", "1/2/3", "2020-W54", "2020-W05", "W3", "May", "Q1", "2020", "99999"],
    *["00000000", "\u0662", "²", '"', "=1+1", "\x00", "supplier", "date", "year", "month", "week", "day", "price"],
    *["unit", "currency", "component", "quantity", "qty per week", "1 2 3 4", "Jan 1 2", "week ending", "day 5"],
]  # fmt: skip
ODD_OPTIONS = [
    *[{"period": period} for period in ("day", "week", "month")],
    *[{"gaps": "zero"}, {"gaps": "skip"}, {"date_order": "ymd"}, {"since": "2020-03"}, {"until": "2"}],
    *[{"since": "2020-04", "until": "2020-03"}, {"year_column": "date"}, {"month_column": "date"}],
    *[{"cost_column": "quantity"}, {"component_column": "supplier"}, {"value_column": "date"}],
]


def random_history(rng):
    """Rows in a random layout, and the monthly totals that they stand for."""
    names = rng.sample(["Acme, Inc.", "Müller", "O'Neil", "15/9-F", "Sul; Norte"], rng.randint(2, 3))
    months = rng.randint(3, 5)
    every = [day for n in range(160) if (day := date(2020, 1, 1) + timedelta(n)).month <= months]
    daily = rng.random() < 0.3
    dates, form = (every, rng.choice(FORMATS)) if daily else (every[::31], rng.choice(MONTH_FORMATS))
    values = {(name, day): rng.randint(1, 4000) + 0.25 for name in names for day in dates}
    totals = {
        name: [sum(values[name, day] for day in dates if day.month == month + 1) for month in range(months)]
        for name in names
    }
    layout = rng.randrange(3)
    if layout == 0:
        body = [[name, day.strftime(form), value] for (name, day), value in values.items()]
        order = rng.sample(range(3), 3)
        rows = [
            [row[i] for i in order]
            for row in [["supplier", "date", "quantity"], *rng.sample(body, len(body))]
        ]
    else:
        rows = [["supplier" if layout == 1 else "date", *(day.strftime(form) for day in dates)]]
        rows += [[name, *(values[name, day] for day in dates)] for name in names]
        rows = rows if layout == 1 else [list(column) for column in zip(*rows, strict=True)]
    return rows, totals


def as_bytes(rows, rng):
    text, mark = io.StringIO(), rng.choice(".,")
    writer = csv.writer(text, delimiter=rng.choice(",;\t|"), lineterminator=rng.choice(["\n", "\r\n"]))
    writer.writerows([str(c).replace(".", mark) if isinstance(c, float) else c for c in row] for row in rows)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def damaged(rng):
    rows, _ = random_history(rng)
    for _ in range(rng.randint(1, 4)):
        row, column, odd = rng.choice([rows[0], *rows[:8]]), rng.randrange(3), rng.choice(ODD_CELLS)
        kind = rng.randrange(6)
        if kind < 2:
            row[column] = odd
        elif kind == 2:
            rows = [rows[0], *([*each[:column], odd, *each[column + 1 :]] for each in rows[1:])]
        elif kind == 3:
            other = rng.choice(ODD_CELLS)
            rows = [
                [*rows[0], odd],
                *([*each, rng.choice([other, n + 1])] for n, each in enumerate(rows[1:])),
            ]
        else:
            rows = rows[: rng.randint(1, 4)] if kind == 4 else [*rows, list(row)]
    data = bytearray(as_bytes(rows, rng))
    if rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data), rng.choice(ODD_OPTIONS) if rng.random() < 0.4 else {}


def test_random_histories_read_back(tmp_path):
    for seed in range(100):
        rng = random.Random(seed)
        rows, totals = random_history(rng)
        assert series(history_in(tmp_path, as_bytes(rows, rng))) == totals, seed


@pytest.mark.filterwarnings("error")
def test_damaged_histories_give_a_history_or_an_input_error(tmp_path):
    read = 0
    for seed in range(400):
        data, options = damaged(random.Random(seed))
        with suppress(InputError):
            history = history_in(tmp_path, data, **options)
            known = history.delivered[~np.isnan(history.delivered)]
            assert history.delivered.shape == (len(history.names), len(history.months)), seed
            assert np.isfinite(known).all() and (known >= 0).all(), seed
            read += 1
    assert 25 < read < 375
