"""Reading and writing scenarios, as a table or as a NumPy archive."""

import math
import os
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sourceplan.data.atomic import StrPath, atomic
from sourceplan.data.case import Case
from sourceplan.data.errors import MOST_LISTED, InputError, InputWarning, Mistake, shown
from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.data.layouts import SCENARIOS
from sourceplan.data.limits import MAX_MONTHS, MAX_ROWS, MAX_VALUES_IN_MEMORY
from sourceplan.data.names import Roster, fold, key_of
from sourceplan.data.scenarios import Scenarios, align
from sourceplan.data.tables.building import issue_warnings, refuse
from sourceplan.data.tables.options import AUTOMATIC, ReadOptions
from sourceplan.data.tables.records import Records, read_records
from sourceplan.data.tables.writing import write_csv

if TYPE_CHECKING:
    import pandas as pd

ARCHIVE_FORMAT = 1
_ARRAYS = ("format", "component", "supplier", "capacity")
_PRICE = "price_factor"


def read_scenarios(
    path: "StrPath | pd.DataFrame",
    case: AnyCase,
    options: ReadOptions = AUTOMATIC,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    where: str | Sequence[str] | None = None,
    default: Mapping[str, object] | None = None,
    percent: str | Sequence[str] | None = None,
) -> Scenarios:
    """Read scenarios, and check them against a case.

    Parameters
    ----------
    path : path or DataFrame
        An `.npz` file, or a table with the columns `scenario`, `month`, `component`, `supplier` and `capacity`.
    case : Case, path or str
        A case, its folder or file, or the name of a bundled one.
    options, encoding, decimal, columns, sheet, where, default, percent : optional
        As for `read_plan`.

    Returns
    -------
    Scenarios
        The scenarios, with their rows in the order of `case.rows`.
    """
    case, options = case_from(case), options.unless_given(locals())
    file = Path(path) if isinstance(path, str | os.PathLike) else None
    name = str(path) if file else SCENARIOS.name
    try:
        if file and file.suffix.lower() == ".npz":
            scenarios = align(_from_archive(file), case)
        else:
            records = read_records(path, SCENARIOS, options, {row.key[1] for row in case.rows})
            issue_warnings(records)
            scenarios = align(_from_table(records, case), case)
    except InputError as error:
        raise InputError(replace(problem, file=problem.file or name) for problem in error.problems) from None
    if doubt := _price_doubt(scenarios, case):
        warnings.warn(str(Mistake(doubt, name)), InputWarning, stacklevel=2)
    return scenarios


def _price_doubt(scenarios: Scenarios, case: Case) -> str | None:
    if scenarios.price is None:
        varies = any(row.price_cv for row in case.suppliers)
        return (
            f"has no {_PRICE}, so prices stay fixed and the case's price_cv is not used." if varies else None
        )
    mean = float(scenarios.price.mean())
    if 0.5 < mean < 2:
        return None
    return f"its {_PRICE} averages {mean:.3g}, and multiplies the unit cost. Write 1 for the usual price."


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
        with atomic(path) as scratch, scratch.open("wb") as file:
            np.savez(
                file, format=ARCHIVE_FORMAT, component=component, supplier=supplier, **_values(scenarios)
            )
    elif suffix != ".csv":
        raise InputError(Mistake("is no kind of scenario file. End its name in .csv or .npz.", str(path)))
    elif scenarios.capacity.size >= MAX_ROWS:
        text = f"would have {scenarios.capacity.size:,} rows, past the limit of {MAX_ROWS:,}."
        raise InputError(Mistake(f"{text} End its name in .npz, or take fewer scenarios.", str(path)))
    else:
        write_csv(path, [*SCENARIOS.header[:4], *_values(scenarios)], _table_rows(scenarios))


def _values(scenarios: Scenarios) -> dict[str, Any]:
    return {"capacity": scenarios.capacity} | ({} if scenarios.price is None else {_PRICE: scenarios.price})


def _table_rows(scenarios: Scenarios) -> Iterator[tuple[object, ...]]:
    for scenario, months in enumerate(np.stack(list(_values(scenarios).values())).T, 1):
        for month, rows in enumerate(months.tolist(), 1):
            for name, values in zip(scenarios.names, rows, strict=True):
                yield scenario, month, *name, *values


def _from_table(records: Records, case: Case) -> Scenarios:
    problems = list(records.problems)
    months = records.values["month"]
    for index, month in enumerate(months):
        if month is not None and not 1 <= month <= MAX_MONTHS:
            text = f"{shown(month)} is not from 1 to {MAX_MONTHS:,}. Number the months from 1."
            problems.append(records.problem(index, "month", text))
    known = [(row.component, row.supplier) for row in case.rows]
    roster, row_of = Roster(known), {}
    pairs = list(zip(records.values["component"], records.values["supplier"], strict=True))
    for index, pair in enumerate(pairs):
        if pair not in row_of and None not in pair:
            row_of[pair] = roster.index.get(key_of(*pair), -1)
            if row_of[pair] < 0:
                problems.append(records.problem(index, *roster.unknown(*pair)))
    refuse(problems)

    # Sorted, so that the order of a file's rows never changes the sample.
    folded = {label: fold(label) for label in set(records.values["scenario"])}
    labels = sorted(set(folded.values()), key=lambda label: (len(label), label))
    scenario_of = {label: position for position, label in enumerate(labels)}
    present, row = np.unique([row_of[pair] for pair in pairs], return_inverse=True)
    names = tuple(known[position] for position in present)
    shape = (len(names), int(max(months)), len(labels))
    scenario = [scenario_of[folded[label]] for label in records.values["scenario"]]
    cell = np.ravel_multi_index((row, np.array(months, dtype=int) - 1, scenario), shape)
    filled, first = np.unique(cell, return_index=True)
    for repeat in np.setdiff1d(np.arange(len(cell)), first)[:MOST_LISTED]:
        earlier = records.rows[first[np.searchsorted(filled, cell[repeat])]]
        text = f"repeats the scenario, month and supplier of row {earlier}. Remove one of them."
        problems.append(records.problem(int(repeat), None, text))
    if missing := math.prod(shape) - len(filled):
        gap = np.searchsorted(filled - np.arange(len(filled)), 1)
        whose, month, which = np.unravel_index(gap, shape)
        text = (
            f"lacks {missing:,} of its capacities, such as that of {' / '.join(names[whose])} in month "
            f"{month + 1} of scenario {shown(labels[which])}. "
            "Give one for every scenario, month and supplier."
        )
        problems.append(records.problem(None, None, text))
    refuse(problems)
    columns = (records.values[name] for name in ("capacity", _PRICE) if name in records.values)
    return Scenarios(names, *(np.array(cells, dtype=float)[first].reshape(shape) for cells in columns))


def _from_archive(path: Path) -> Scenarios:
    remedy = "Write it again with `sourceplan sample`."
    try:
        with zipfile.ZipFile(path) as archive:
            arrays = {"format": _array(archive, "format")}
            if arrays["format"].tolist() != ARCHIVE_FORMAT:
                raise InputError(f"has a format that this version cannot read. {remedy}")
            arrays |= {name: _array(archive, name) for name in _ARRAYS[1:]}
            if unknown := {name.removesuffix(".npy") for name in archive.namelist()} - {*_ARRAYS, _PRICE}:
                raise InputError(
                    f"has an unknown array, {shown(min(unknown))}. Name it {_PRICE}, or remove it."
                )
            price = _array(archive, _PRICE) if f"{_PRICE}.npy" in archive.namelist() else None
        names = tuple(zip(arrays["component"].tolist(), arrays["supplier"].tolist(), strict=True))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror or error}). Check the path.") from error
    except KeyError as error:
        raise InputError(f"lacks one of the arrays {', '.join(_ARRAYS)}. {remedy}") from error
    except Exception as error:  # zipfile, zlib and NumPy's header parser each fail in their own ways
        raise InputError(f"is damaged, or is no .npz file. {remedy}") from error
    return Scenarios(names, arrays["capacity"], price)


def _array(archive: zipfile.ZipFile, name: str) -> Any:
    """One array, refused on its header alone if it is pickled or would fill the memory."""
    npy: Any = np.lib.format
    with archive.open(f"{name}.npy") as file:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        )
        shape, _, dtype = read_header(file)
        if dtype.kind not in ("U" if name in ("component", "supplier") else "fiu"):
            raise InputError(
                f"its {name} array has the type {dtype}. Save names as text and the rest as real numbers: "
                "pickled objects are never loaded."
            )
        most = MAX_VALUES_IN_MEMORY if name in ("capacity", _PRICE) else MAX_ROWS
        if math.prod(shape) > most or math.prod(shape) * dtype.itemsize > 8 * MAX_VALUES_IN_MEMORY:
            raise InputError(f"its {name} array is past the limit of {most:,} values. Use fewer scenarios.")
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)
