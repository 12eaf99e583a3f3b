"""Scenarios: possible futures of every supplier's capacity."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.case import Case
from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.names import Key, Roster, key_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Possible futures of every supplier's capacity. `len()` gives their number.

    Parameters
    ----------
    names : sequence of (str, str)
        The component and the supplier of each row.
    capacity : array
        The effective capacity, indexed by `[row, month, scenario]`, in each component's own unit.
    price : array, optional
        Factors on the unit cost, with the same shape and a mean of 1. By default prices are fixed.
    weight : array, optional
        How likely each scenario is, on any scale. By default they are equally likely.
    """

    names: tuple[tuple[str, str], ...]
    capacity: Array
    price: Array | None = None
    weight: Array | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        try:
            names = tuple((str(component), str(supplier)) for component, supplier in self.names)
            capacity = np.asarray(self.capacity, dtype=np.float64)
            price = None if self.price is None else np.asarray(self.price, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise InputError("Scenarios need (component, supplier) names and an array of numbers.") from error
        if capacity.ndim != 3 or len(capacity) != len(names) or capacity.size == 0:
            raise InputError(
                f"The capacities have the shape {capacity.shape}. "
                f"Give {len(names)} rows, one for each name, by one or more months and scenarios."
            )
        if price is not None and price.shape != capacity.shape:
            raise InputError(
                f"The price factors have the shape {price.shape}. Give that of the capacities, {capacity.shape}."
            )
        object.__setattr__(self, "names", names)
        object.__setattr__(self, "capacity", _checked(capacity, "capacity", names))
        object.__setattr__(self, "price", None if price is None else _checked(price, "price factor", names))
        if self.weight is not None:
            object.__setattr__(self, "weight", _checked_weight(self.weight, len(self)))
        if len(set(self.keys)) < len(names):
            raise InputError("The scenarios name one supplier of a component twice. Remove or rename one.")

    def __len__(self) -> int:
        return int(self.capacity.shape[2])

    @property
    def months(self) -> int:
        return int(self.capacity.shape[1])

    @property
    def probabilities(self) -> Array:
        """The probability of each scenario. They add up to 1."""
        if self.weight is None:
            return np.full(len(self), 1 / len(self))
        relative: Array = self.weight / self.weight.max()
        return relative / float(relative.sum())

    @property
    def keys(self) -> tuple[Key, ...]:
        return tuple(key_of(*name) for name in self.names)

    def __repr__(self) -> str:
        return f"<Scenarios: {len(self):,} of {self.months} months, {len(self.names)} suppliers and plants>"

    def to_frame(self) -> "pd.DataFrame":
        """Give the scenarios as a table.

        Returns
        -------
        DataFrame
            A row for each scenario, month and supplier, with the columns of a scenario file.
        """
        import pandas as pd

        scenario, month, row = np.indices(self.capacity.shape[::-1]).reshape(3, -1)
        names = np.array(self.names, dtype=object)
        return pd.DataFrame(
            {
                "scenario": scenario + 1,
                "month": month + 1,
                "component": names[row, 0],
                "supplier": names[row, 1],
                "capacity": self.capacity.T.ravel(),
            }
            | ({} if self.price is None else {"price_factor": self.price.T.ravel()})
        )


def _checked(values: Array, what: str, names: tuple[tuple[str, str], ...]) -> Array:
    """A read-only view, so that the caller's own array stays writeable."""
    if not (values.min() >= 0 and values.max() < np.inf):
        row, month, scenario = np.argwhere(~(np.isfinite(values) & (values >= 0)))[0]
        raise InputError(
            f"{_label(*names[row])} has the {what} {values[row, month, scenario]} in month "
            f"{month + 1} of scenario {scenario + 1}. Give a finite number, 0 or more."
        )
    view = values.view()
    view.flags.writeable = False
    return view


def _checked_weight(given: Array, count: int) -> Array:
    try:
        weight = np.array(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError("The scenarios' weights are not numbers. Give one for each scenario.") from error
    if weight.shape != (count,):
        raise InputError(f"The weights have the shape {weight.shape}. Give {count}, one for each scenario.")
    if len(wrong := np.flatnonzero(~(np.isfinite(weight) & (weight > 0)))):
        raise InputError(
            f"Scenario {wrong[0] + 1} has the weight {weight[wrong[0]]}. "
            "Give a finite number above 0, or leave the scenario out."
        )
    weight.flags.writeable = False
    return weight


def align(scenarios: Scenarios, case: Case) -> Scenarios:
    """The scenarios with their rows in the order of `case.rows`; the same object if they already are."""
    rows, keys = case.rows, scenarios.keys
    problems = []
    if scenarios.months != case.months:
        problems.append(
            f"The scenarios last {scenarios.months} months and the case {case.months}. "
            f"Read the case with {flag('months', scenarios.months)}, or use scenarios of {case.months} months."
        )
    elif keys == tuple(row.key for row in rows):
        return scenarios
    roster = Roster((row.component, row.supplier) for row in rows)
    position = {key: index for index, key in enumerate(keys)}
    problems += [
        roster.unknown(*name)[1]
        for name, key in zip(scenarios.names, keys, strict=True)
        if key not in roster.index
    ]
    problems += [
        f"The scenarios have no capacities for {_label(row.component, row.supplier)}. "
        "Add them, or sample this case again."
        for row in case.suppliers
        if row.key not in position
    ]
    if problems:
        raise InputError(map(Mistake, problems))

    def ordered(values: Array, implied: float) -> Array:
        result = np.empty((len(rows), *values.shape[1:]))
        for index, row in enumerate(rows):
            result[index] = values[position[row.key]] if row.key in position else implied
        return result

    names = tuple((row.component, row.supplier) for row in rows)
    price = None if scenarios.price is None else ordered(scenarios.price, 1.0)
    return Scenarios(names, ordered(scenarios.capacity, case.demand), price, weight=scenarios.weight)


def _label(component: str, supplier: str) -> str:
    return f"{shown(supplier)} of {shown(component)}"
