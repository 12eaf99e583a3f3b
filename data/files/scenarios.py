"""Reading and writing scenarios, as a table or as a NumPy archive."""

import math
import os
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.atomic import StrPath, atomic
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import MOST_LISTED, InputError, InputWarning, Mistake, as_caution, flag, shown
from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.data.keywords import takes_keywords
from sourceplan.data.limits import MAX_MONTHS, MAX_ROWS, MAX_VALUES_IN_MEMORY
from sourceplan.data.names import Roster, fold, key_of
from sourceplan.data.phrases import some
from sourceplan.data.tables.building import issue_warnings, refuse
from sourceplan.data.tables.cells.numbers import is_missing, is_numeric
from sourceplan.data.tables.columns.headings import match_headings
from sourceplan.data.tables.columns.input_tables import DEMAND_SCENARIOS, SCENARIOS
from sourceplan.data.tables.layout import DAY, Column, Layout
from sourceplan.data.tables.options import AUTOMATIC, ReadKeywords, ReadOptions
from sourceplan.data.tables.reading import open_table, records_of
from sourceplan.data.tables.records import Records
from sourceplan.data.tables.writing import write_csv
from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.rules import supports
from sourceplan.data.types.scenarios import (
    HEADINGS,
    Scenarios,
    align,
    draws_of,
    table_columns,
    unknown_product,
)
from sourceplan.data.types.schema import Period

if TYPE_CHECKING:
    import pandas as pd

ARCHIVE_FORMAT = 1
_ARRAYS = ("format", "component", "supplier", "capacity")
_WEIGHTS = ("probability", "weight")
"""The names that an archive may give its array of weights."""
_PRICE = HEADINGS["price"]
_OPTIONAL_ARRAYS = (_PRICE, "lead_time_days", "demand", "product", "period", *_WEIGHTS)


@takes_keywords()
def read_scenarios(
    path: "StrPath | pd.DataFrame",
    case: AnyCase,
    options: ReadOptions = AUTOMATIC,
    **reading: Unpack[ReadKeywords],
) -> Scenarios:
    """Read scenarios, and check them against a case.

    Parameters
    ----------
    path : path or DataFrame
        An `.npz` file, or a table with the columns `scenario`, `month`, `component`, `supplier` and `capacity`.
        It may add `price_factor`, `lead_time_days`, and `demand` in rows that name a product and no supplier.
        A `probability` or `weight` column weights the scenarios. For a case that steps by the week, `week`
        takes the place of `month`, and amounts are a week's.
    case : Case, path or str
        A case, its folder or file, or the name of a bundled one.
    options, encoding, decimal, columns, sheet, where, default, percent : optional
        As for `read_plan`.

    Returns
    -------
    Scenarios
        The scenarios, with their rows in the order of `case.rows`.
    """
    case, options = case_from(case), options.unless_given(reading)
    file = Path(path) if isinstance(path, str | os.PathLike) else None
    name = str(path) if file else SCENARIOS.name
    try:
        if file and file.suffix.lower() == ".npz":
            given = _from_archive(file)
        else:
            records = _records(path, case, options)
            issue_warnings(records)
            given = _from_table(records, case)
        scenarios = align(given, case)
    except InputError as error:
        raise InputError(replace(problem, file=problem.file or name) for problem in error.problems) from None
    for doubt in _doubts(given, scenarios.price, case):
        warnings.warn(as_caution(Mistake(doubt, name)), InputWarning, stacklevel=2)
    return scenarios


def _doubts(given: Scenarios, price: Array | None, case: Case) -> Iterator[Caution]:
    """Warn of odd price factors, and of whatever varies in the case but not in the scenarios."""
    if price is None and any(row.price_cv for row in case.suppliers):
        text = f"has no {_PRICE}, so prices stay fixed and the case's price_cv is not used."
        yield Caution("undrawn-prices", Weight.DOUBT, text)
    if price is not None and not 0.5 < (mean := float(price.mean())) < 2:
        text = f"its {_PRICE} averages {mean:.3g}, and multiplies the unit cost."
        yield Caution("odd-price-factor", Weight.DECISION, text, "Write 1 for the usual price.")
    rules, drawn = supports(case), set(map(fold, given.products))
    if rules.lead_times and given.lead_time is None and any(r.lead_time_sd_days for r in case.suppliers):
        text = "has no lead_time_days, so lead times stay at their means and lead_time_sd_days is not used."
        yield Caution("undrawn-lead-times", Weight.DOUBT, text)
    items = chain_of(case).items if rules.chains else ()
    if steady := [shown(i.name) for i in items if i.has_random_demand and fold(i.name) not in drawn]:
        text = f"has no demand for {some(steady, 1)}, so it stays at the forecast and does not vary."
        yield Caution("undrawn-demand", Weight.DOUBT, text)


def write_scenarios(scenarios: Scenarios, path: StrPath) -> None:
    """Write scenarios at full precision.

    Parameters
    ----------
    scenarios : Scenarios
        The scenarios, such as `sample` returns.
    path : path
        A name that ends in `.csv` or, for a large sample, `.npz`.
    """
    suffix = Path(path).suffix.lower()
    if suffix == ".npz":
        component, supplier = np.array(scenarios.names, dtype=str).T
        arrays: dict[str, Any] = {HEADINGS[kind]: values for kind, values in draws_of(scenarios).items()}
        if scenarios.weight is not None:
            arrays["probability"] = scenarios.probabilities
        if scenarios.products:
            arrays["product"] = np.array(scenarios.products, dtype=str)
        if scenarios.step != "month":
            arrays["period"] = np.array(scenarios.step)
        with atomic(path) as scratch, scratch.open("wb") as file:
            np.savez(file, format=ARCHIVE_FORMAT, component=component, supplier=supplier, **arrays)
    elif suffix != ".csv":
        raise InputError(Mistake("is no kind of scenario file. End its name in .csv or .npz.", str(path)))
    elif (rows := (len(scenarios.names) + len(scenarios.products)) * scenarios.capacity[0].size) >= MAX_ROWS:
        text = f"would have {rows:,} rows, past the limit of {MAX_ROWS:,}."
        raise InputError(Mistake(f"{text} End its name in .npz, or take fewer scenarios.", str(path)))
    else:
        names, columns = table_columns(scenarios)
        header = [*_in_periods(SCENARIOS, scenarios.step).header[:4], *columns]
        write_csv(path, header, _table_rows(names, list(columns.values())))


def _table_rows(names: Sequence[tuple[str, str]], columns: Sequence[Array]) -> Iterator[tuple[object, ...]]:
    for scenario, months in enumerate(np.stack(columns).T, 1):
        for month, rows in enumerate(np.where(np.isnan(months), np.array(None), months).tolist(), 1):
            for name, values in zip(names, rows, strict=True):
                yield scenario, month, *name, *values


def _in_periods(layout: Layout, period: Period) -> Layout:
    """Under weeks the table counts weeks, and its amounts are a week's."""

    def weekly(column: Column) -> Column:
        if column.name == "month":
            return replace(column, name="week", synonyms="period, week number, week no, month")
        return replace(column, per=7 * DAY) if column.per else column

    return layout if period == "month" else replace(layout, columns=tuple(map(weekly, layout.columns)))


def _records(source: "StrPath | pd.DataFrame", case: Case, options: ReadOptions) -> Records:
    """Read the table. A blank supplier repeats the one above, except in a row with a demand and no capacity."""
    period = calendar_of(case).period
    plain, with_demand = _in_periods(SCENARIOS, period), _in_periods(DEMAND_SCENARIOS, period)
    table, layout = open_table(source, with_demand, options), plain
    found = match_headings(table, with_demand, options).positions
    if "month" not in found and period == "month" and "week" in map(fold, table.headings):
        raise InputError(f"counts weeks, but the case steps by the month. Pass {flag('period', 'week')}.")
    demands = table.column(found["demand"]) if "demand" in found else []
    if found.keys() >= {"supplier", "capacity", "demand"}:
        pairs = zip(demands, table.column(found["capacity"]), strict=True)
        if any(is_numeric(demand) and is_missing(capacity) for demand, capacity in pairs):
            layout = with_demand
    records = records_of(table, layout, options, {name for row in case.rows for name in row.key})
    if layout is plain and any(map(is_numeric, demands)):
        remedy = "Give a product's demand in rows of its own, with no supplier and no capacity."
        records.warn("demand", Caution("unused-demand", Weight.DOUBT, "is not used.", remedy))
    return records


def _positions(records: Records, case: Case, products: Sequence[str]) -> list[int]:
    """Give each record's position among `case.rows` and then `products`. An unknown name is a fault."""
    roster = Roster((row.component, row.supplier) for row in case.rows)
    position_of = {key: n for n, key in enumerate([*roster.index, *map(fold, products)])}
    demands = records.values.get("demand", [None] * len(records.rows))
    positions, seen = [], dict[tuple[str, str | None], int]()
    for index, pair in enumerate(zip(records.values["component"], records.values["supplier"], strict=True)):
        (component, supplier), is_demand = pair, demands[index] is not None
        if is_demand and (supplier is not None or records.values["capacity"][index] is not None):
            text = "stands beside a supplier or a capacity. Give it in a row that names the product alone."
            records.fault(index, "demand", text)
        elif pair not in seen and component is not None and (is_demand or supplier is not None):
            seen[pair] = position_of.get(fold(component) if is_demand else key_of(*pair), -1)
            if seen[pair] < 0 and len(records.problems) <= MOST_LISTED and is_demand:
                records.fault(index, "component", unknown_product(component, products))
            elif seen[pair] < 0 and not is_demand:
                records.fault(index, *roster.unknown(*pair))
        positions.append(seen.get(pair, -1))
    return positions


def _product_names(records: Records, case: Case) -> list[str]:
    """The products that a table may give a demand for. The thesis's rules use none, so any name will do."""
    if not supports(case).chains:
        pairs = zip(records.values["component"], records.values.get("demand", ()), strict=False)
        return list({fold(name): name for name, demand in pairs if name and demand is not None}.values())
    return [item.name for item in chain_of(case).product_items]


def _from_table(records: Records, case: Case) -> Scenarios:
    problems, calendar = records.problems, calendar_of(case)
    period, last = calendar.period, max(calendar.periods_in(MAX_MONTHS), calendar.horizon)
    months = records.values[period]
    for index, month in enumerate(months):
        if month is not None and not 1 <= month <= last:
            text = f"{shown(month)} is not from 1 to {last:,}. Number the {period}s from 1."
            problems.append(records.problem(index, period, text))
    sources, products = case.rows, _product_names(records, case)
    known = [(row.component, row.supplier) for row in sources] + [(name, "") for name in products]
    positions = _positions(records, case, products)
    refuse(problems)

    # The labels are sorted, so that the order of a file's rows never changes the sample.
    folded = {label: fold(label) for label in set(records.values["scenario"])}
    labels = sorted(set(folded.values()), key=lambda label: (len(label), label))
    scenario_of = {label: position for position, label in enumerate(labels)}
    present, row = np.unique(positions, return_inverse=True)
    names = tuple(known[position] for position in present)
    count = int(np.searchsorted(present, len(sources)))
    shape = (len(names), int(max(months)), len(labels))
    scenario = [scenario_of[folded[label]] for label in records.values["scenario"]]
    cell = np.ravel_multi_index((row, np.array(months, dtype=int) - 1, scenario), shape)
    filled, first = np.unique(cell, return_index=True)
    for repeat in np.setdiff1d(np.arange(len(cell)), first)[:MOST_LISTED]:
        earlier = records.rows[first[np.searchsorted(filled, cell[repeat])]]
        text = f"repeats the scenario, {period} and supplier of row {earlier}. Remove one of them."
        problems.append(records.problem(int(repeat), None, text))
    if missing := math.prod(shape) - len(filled):
        gap = np.searchsorted(filled - np.arange(len(filled)), 1)
        whose, month, which = np.unravel_index(gap, shape)
        text = (
            f"lacks {missing:,} of its {'values' if count < len(names) else 'capacities'}, such as that of "
        )
        text += f"{' / '.join(filter(None, names[whose]))} in {period} {month + 1} of scenario "
        text += f"{shown(labels[which])}. Give one for every scenario, {period} and supplier."
        problems.append(records.problem(None, None, text))
    refuse(problems)
    arrays = {}
    for name in records.values.keys() & HEADINGS.values():
        values = np.array(records.values[name], dtype=float)[first].reshape(shape)
        arrays[name] = values[count:] if name == "demand" else values[:count]
    if (days := arrays.get("lead_time_days")) is not None:
        means = np.array([sources[position].lead_time_days for position in present[:count]])
        arrays["lead_time_days"] = np.where(np.isnan(days), means[:, None, None], days)
    arrays |= _weights(records, scenario, labels)
    return _scenarios(names[:count], [product for product, _ in names[count:]], arrays)


def _weights(records: Records, scenario: list[int], labels: list[str]) -> dict[str, Array]:
    """Read the array of weights, if there is one. A scenario's weight may stand on one of its rows or on several."""
    stated, problems = dict[int, float](), dict[int, Mistake]()
    for index, weight in enumerate(records.values.get("probability", ())):
        if weight is None:
            continue
        first = stated.setdefault(scenario[index], weight)
        if weight <= 0:
            text = f"{shown(weight)} is not above 0. Give a higher number, or leave the scenario out."
        elif weight != first:
            text = f"{shown(weight)} differs from this scenario's earlier {shown(first)}. Give it just one."
        else:
            continue
        problems.setdefault(scenario[index], records.problem(index, "probability", text))
    for position in set(range(len(labels) if stated else 0)) - set(stated):
        text = f"is blank for scenario {shown(labels[position])}. Give one for every scenario, or for none."
        problems[position] = records.problem(None, "probability", text)
    refuse([problems[position] for position in sorted(problems)])
    return {"probability": np.array([stated[n] for n in range(len(labels))])} if stated else {}


def _from_archive(path: Path) -> Scenarios:
    remedy = "Write it again with `sourceplan sample`."
    try:
        with zipfile.ZipFile(path) as archive:
            if _array(archive, "format").tolist() != ARCHIVE_FORMAT:
                raise InputError(f"has a format that this version cannot read. {remedy}")
            others = {name.removesuffix(".npy") for name in archive.namelist()} - set(_ARRAYS)
            if others >= set(_WEIGHTS):
                raise InputError("has both a probability and a weight array. Remove one.")
            if unknown := others - set(_OPTIONAL_ARRAYS):
                text = f"has an unknown array, {shown(min(unknown))}."
                raise InputError(f"{text} Name it {' or '.join(_OPTIONAL_ARRAYS)}, or remove it.")
            arrays = {name: _array(archive, name) for name in (*_ARRAYS, *others)}
        products = tuple(arrays["product"].reshape(-1).tolist()) if "product" in arrays else ()
        names = tuple(zip(arrays["component"].tolist(), arrays["supplier"].tolist(), strict=True))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror or error}). Check the path.") from error
    except KeyError as error:
        raise InputError(f"lacks one of the arrays {', '.join(_ARRAYS)}. {remedy}") from error
    except Exception as error:  # zipfile, zlib and NumPy's header parser each fail in their own ways
        raise InputError(f"is damaged, or is no .npz file. {remedy}") from error
    return _scenarios(names, products, arrays)


def _scenarios(
    names: Sequence[tuple[str, str]], products: Sequence[str], arrays: Mapping[str, Any]
) -> Scenarios:
    draws = {kind: arrays[heading] for kind, heading in HEADINGS.items() if heading in arrays}
    weight = next((arrays[name] for name in _WEIGHTS if name in arrays), None)
    period = arrays["period"].tolist() if "period" in arrays else None
    return Scenarios(tuple(names), products=tuple(products), weight=weight, period=period, **draws)


def _array(archive: zipfile.ZipFile, name: str) -> Any:
    """Read one array, unless its header shows that it is pickled or would fill the memory."""
    npy: Any = np.lib.format
    with archive.open(f"{name}.npy") as file:
        is_version_1 = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0)(file)
        if dtype.kind not in ("U" if name in ("component", "supplier", "product", "period") else "fiu"):
            text = f"its {name} array has the type {dtype}. Save names as text and the rest as real numbers"
            raise InputError(f"{text}: pickled objects are never loaded.")
        most = MAX_VALUES_IN_MEMORY if name in HEADINGS.values() else MAX_ROWS
        if math.prod(shape) > most or math.prod(shape) * dtype.itemsize > 8 * MAX_VALUES_IN_MEMORY:
            raise InputError(f"its {name} array is past the limit of {most:,} values. Use fewer scenarios.")
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)
