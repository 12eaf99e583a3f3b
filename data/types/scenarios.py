"""Scenarios: possible futures of every supplier's capacity."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, InputWarning, Mistake, flag, shown
from sourceplan.data.limits import UNLIMITED
from sourceplan.data.names import Key, Roster, fold, key_of, suggestion
from sourceplan.data.types.calendar import Calendar, calendar_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import Period

if TYPE_CHECKING:
    import pandas as pd

_DRAWS = {"capacity": "capacity", "price": "price factor", "lead_time": "lead time", "demand": "demand"}
"""The arrays that have a month and a scenario, and what messages call one of their values."""
HEADINGS = {
    "capacity": "capacity",
    "price": "price_factor",
    "lead_time": "lead_time_days",
    "demand": "demand",
}
"""The name that files give each array of draws."""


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
    lead_time : array, optional
        The days that each month's order takes, shaped like `capacity`. By default they are the case's means.
    demand : array, optional
        The demand, indexed by `[product, month, scenario]`. By default it is the case's forecast.
    products : sequence of str, optional
        The name of each row of `demand`.
    period : {"month", "week"}, optional
        What the second axis counts, and so whose amounts these are. By default, the period of the case.
    """

    names: tuple[tuple[str, str], ...]
    capacity: Array
    price: Array | None = None
    weight: Array | None = field(default=None, kw_only=True)
    lead_time: Array | None = field(default=None, kw_only=True)
    demand: Array | None = field(default=None, kw_only=True)
    products: tuple[str, ...] = field(default=(), kw_only=True)
    period: Period | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        try:
            names = tuple((str(component), str(supplier)) for component, supplier in self.names)
            products = tuple(map(str, self.products))
            draws = {name: np.asarray(values, dtype=np.float64) for name, values in draws_of(self).items()}
            shape = draws["capacity"].shape
        except (TypeError, ValueError, KeyError) as error:
            raise InputError("Scenarios need (component, supplier) names and an array of numbers.") from error
        if len(shape) != 3 or shape[0] != len(names) or 0 in shape:
            raise InputError(
                f"The capacities have the shape {shape}. "
                f"Give {len(names)} rows, one for each name, by one or more months and scenarios."
            )
        if self.period not in (None, *get_args(Period)):
            raise InputError(f"The scenarios' period is {shown(self.period)}. Write month or week.")
        object.__setattr__(self, "names", names)
        object.__setattr__(self, "products", products)
        if bool(products) != ("demand" in draws) or len(set(map(fold, products))) < len(products):
            raise InputError("The scenarios' demand and products go together. Name each row of demand once.")
        for name, values in draws.items():
            rows: Sequence[tuple[str, str]] = names
            wanted, like = shape, "that of the capacities"
            if name == "demand":
                rows = [(product, "") for product in products]
                wanted, like = (len(products), *shape[1:]), "products by months by scenarios"
            if values.shape != wanted:
                raise InputError(f"The {_DRAWS[name]}s have the shape {values.shape}. Give {like}, {wanted}.")
            object.__setattr__(self, name, _checked(values, _DRAWS[name], rows, self.step))
        if self.weight is not None:
            object.__setattr__(self, "weight", _checked_weight(self.weight, len(self)))
        if len(set(self.keys)) < len(names):
            raise InputError("The scenarios name one supplier of a component twice. Remove or rename one.")

    def __len__(self) -> int:
        return int(self.capacity.shape[2])

    @property
    def months(self) -> int:
        """The length of a scenario in months, with any warm-up."""
        return Calendar(0, period=self.step).months_in(self.periods)

    @property
    def periods(self) -> int:
        """The length of a scenario in its own months or weeks."""
        return int(self.capacity.shape[1])

    @property
    def step(self) -> Period:
        """What a file of these scenarios calls its periods."""
        return self.period or "month"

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
        return f"<Scenarios: {len(self):,} of {self.periods} {self.step}s, {len(self.names)} suppliers and plants>"

    def to_frame(self) -> "pd.DataFrame":
        """Give the scenarios as a table.

        Returns
        -------
        DataFrame
            A row for each scenario, month and supplier or product, with the columns of a scenario file.
        """
        import pandas as pd

        names, columns = table_columns(self)
        scenario, month, row = np.indices((len(self), self.periods, len(names))).reshape(3, -1)
        labels = np.array(names, dtype=object)
        return pd.DataFrame(
            {
                "scenario": scenario + 1,
                self.step: month + 1,
                "component": labels[row, 0],
                "supplier": labels[row, 1],
            }
            | {heading: values.T.ravel() for heading, values in columns.items()}
        )


def table_columns(scenarios: Scenarios) -> tuple[list[tuple[str, str]], dict[str, Array]]:
    """Lay scenarios out as a table: the names in a month's rows, products last, and columns with NaN for blanks."""
    sources, products = len(scenarios.names), len(scenarios.products)
    columns = {
        HEADINGS[kind]: np.pad(
            values,
            ((sources, 0) if kind == "demand" else (0, products), (0, 0), (0, 0)),
            constant_values=np.nan,
        )
        for kind, values in draws_of(scenarios).items()
    }
    if scenarios.weight is not None:
        columns["probability"] = np.broadcast_to(scenarios.probabilities, columns["capacity"].shape)
    return [*scenarios.names, *((product, "") for product in scenarios.products)], columns


def draws_of(scenarios: Scenarios) -> dict[str, Array]:
    """Map the name of each array of draws that the scenarios have to that array."""
    return {name: values for name in _DRAWS if (values := getattr(scenarios, name)) is not None}


def with_draws(scenarios: Scenarios, draws: dict[str, Any], **others: Any) -> Scenarios:
    """The scenarios with some of their arrays, or other fields, replaced."""
    return replace(scenarios, **draws, **others)


def _checked(values: Array, what: str, names: Sequence[tuple[str, str]], period: Period) -> Array:
    """Refuse negative or infinite draws. Give a read-only view, so that the caller's array stays writeable."""
    if not (values.min() >= 0 and values.max() < np.inf):
        row, month, scenario = np.argwhere(~(np.isfinite(values) & (values >= 0)))[0]
        raise InputError(
            f"{_label(*names[row])} has the {what} {values[row, month, scenario]} in {period} "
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


def on_horizon(case: Case, scenarios: Scenarios) -> Case:
    """Let the scenarios set the horizon of a case that states none, to their months after its warm-up."""
    calendar = calendar_of(case)
    months = calendar.months_in(scenarios.periods - calendar.warm_up)
    return case if "months" in case.model_fields_set or months < 1 else case.replace(months=months)


def align(scenarios: Scenarios, case: Case) -> Scenarios:
    """Put the scenarios in the order of the case's rows and products. If they already are, return them as is."""
    rows, keys, calendar = case.rows, scenarios.keys, calendar_of(case)
    if scenarios.period not in (None, calendar.period):
        raise InputError(
            f"The scenarios step by the {scenarios.period} and the case by the {calendar.period}. "
            f"Read the case with {flag('period', scenarios.period)}, or sample it again."
        )
    if scenarios.step != calendar.period:
        scenarios = replace(scenarios, period=calendar.period)
    problems = [] if scenarios.periods == calendar.horizon else [_other_horizon(scenarios.periods, calendar)]
    if not problems and keys == tuple(row.key for row in rows):
        return _with_products_of(case, scenarios)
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

    implied = {"capacity": rows[-1].capacity_mean or UNLIMITED, "price": 1.0, "lead_time": 0.0}
    places = [position.get(row.key) for row in rows]
    ordered = {
        name: _stacked([implied[name] if place is None else values[place] for place in places], values)
        for name, values in draws_of(scenarios).items()
        if name in implied
    }
    names = tuple((row.component, row.supplier) for row in rows)
    return _with_products_of(case, with_draws(scenarios, ordered, names=names))


def _other_horizon(periods: int, calendar: Calendar) -> str:
    warm_up, whole, unit = calendar.warm_up, calendar.horizon, f"{calendar.period}s"
    split = f": {warm_up} of warm-up and {calendar.counted} that count" if warm_up else ""
    months = calendar.months_in(periods - warm_up)
    setting = flag("months", months) if months > 0 else f"a warm_up below {calendar.months_in(periods)}"
    fits = months < 1 or calendar.periods_in(months) == periods - warm_up
    remedy = f"Read the case with {setting}, or use" if fits else "Use"
    return f"The scenarios last {periods} {unit} and the case {whole}{split}. {remedy} scenarios of {whole} {unit}."


def _with_products_of(case: Case, scenarios: Scenarios) -> Scenarios:
    """Give the scenarios a row of demand for every product or for none. A missing product gets its forecast."""
    if not supports(case).chains:
        if scenarios.demand is None and scenarios.lead_time is None:
            return scenarios
        text = "The scenarios' demand and lead times are not used by the thesis's rules."
        remedy = f"To use them, pass {flag('rules', 'replenishment')}."
        warnings.warn(Caution("unused-draws", Weight.DOUBT, text, remedy), InputWarning, 3)
        return replace(scenarios, lead_time=None, demand=None, products=())
    if scenarios.demand is None:
        return scenarios
    products = {fold(item.name): item for item in chain_of(case).product_items}
    given = dict(zip(map(fold, scenarios.products), scenarios.demand, strict=True))
    if list(given) == list(products):
        return scenarios
    names = tuple(item.name for item in products.values())
    if unknown := [name for name in scenarios.products if fold(name) not in products]:
        raise InputError(Mistake(unknown_product(name, names)) for name in unknown[:20])
    demand = [
        given[key] if key in given else item.forecast_over(calendar_of(case))[:, None]
        for key, item in products.items()
    ]
    return replace(scenarios, demand=_stacked(demand, scenarios.demand), products=names)


def unknown_product(name: str, products: Sequence[str]) -> str:
    hint = suggestion(name, products) or f" Name one, such as {shown(products[0])}."
    return f"{shown(name)} is not a product in the case.{hint}"


def _stacked(rows: Sequence[Array | float], like: Array) -> Array:
    return np.stack([np.broadcast_to(row, like.shape[1:]) for row in rows])


def _label(component: str, supplier: str) -> str:
    return f"{shown(supplier)} of {shown(component)}" if supplier else shown(component)
