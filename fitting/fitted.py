"""The result of a fit: a table of suppliers, which becomes a case once it has costs."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from sourceplan.data.atomic import StrPath, refuse_overwrite
from sourceplan.data.cautions import Caution
from sourceplan.data.display import notebook_html, table_of
from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.history.deliveries import History
from sourceplan.data.keywords import takes_keywords
from sourceplan.data.names import fold, key_of, suggestion
from sourceplan.data.phrases import some
from sourceplan.data.tables.rows.detection import read_table
from sourceplan.data.tables.writing import Sheet, write_csv, write_workbook
from sourceplan.data.types.case import Case
from sourceplan.data.types.rules import chosen_rules
from sourceplan.data.types.schema import (
    CASE_ENTRIES,
    CaseKeywords,
    Discount,
    Hazard,
    Supplier,
    settings_among,
)

if TYPE_CHECKING:
    import pandas as pd

LEAST_MONTHS = 3
"""The fewest months with deliveries or sales that anything is fitted to."""
_COLUMNS = (
    "component",
    "supplier",
    "capacity_mean",
    "unit_cost",
    "capacity_cv",
    "mtbf_months",
    "mttr_days",
)
_OPTIONAL_COLUMNS = ("yield", "lead_time_days", "lead_time_sd_days", "unit", "capacity_floor")
"""The columns that are written only where the history gives them."""


@dataclass(frozen=True)
class SupplierFit:
    """One supplier's parameters, and how a sample drawn from them compares with its history."""

    component: str
    """The item that is supplied."""
    supplier: str
    """The name of the supplier."""
    months: int
    """The number of months in the supplier's history or, if there are orders, of months with an order."""
    first_month: str
    """The first of those months."""
    last_month: str
    """The last of those months."""
    capacity_mean: float
    """The mean monthly capacity, before outages and rejects. See `capacity_is_floor`."""
    capacity_cv: float
    """The standard deviation of that capacity, over its mean."""
    mtbf_months: float | None
    """The mean months from one outage to the next. None if no outage is fitted."""
    mttr_days: float | None
    """The mean days that an outage lasts."""
    unit_cost: float | None
    """The mean price, weighted by quantity, or None where the history has no prices."""
    unit: str
    """The unit of the quantities, if the history names one."""
    observed_mean: float
    """What the supplier delivered in a month, on average."""
    observed_cv: float
    """The standard deviation of a month's deliveries, over their mean."""
    fitted_mean: float
    """The mean of a sample from these parameters."""
    fitted_cv: float
    """The CV of that sample."""
    trend: float
    """The last third of the history over the first, less 1; 0 if there is no clear trend."""
    cautions: tuple[str, ...] = ()
    """Any of `short`, `trend`, `stopped`, `sparse`, `lumpy`, `spike`, `floor`, `borrowed` and `poor fit`."""
    yield_: float | None = None
    """The fraction of what came that was not rejected."""
    lead_time_days: float | None = None
    """The mean days from order to receipt, weighted by quantity."""
    lead_time_sd_days: float | None = None
    """The standard deviation of the days from order to receipt."""
    observed_fill: float | None = None
    """The fraction of the ordered quantity that was delivered. None where the history has no orders."""
    fitted_fill: float | None = None
    """The fraction of the same orders that a sample from these parameters delivers."""
    capacity_is_floor: bool = False
    """Whether `capacity_mean` is only the most delivered in a month. A table then has it as `capacity_floor`."""

    def to_dict(self) -> dict[str, Any]:
        """Give the fields by the names that files use."""
        return {name.removesuffix("_"): value for name, value in vars(self).items()}


def _cells(row: SupplierFit, keeps_floor: bool) -> dict[str, Any]:
    """Give a supplier's cells in a case. A capacity that is only a floor is blank, unless it `keeps_floor`."""
    cells = {key: cell for key, cell in row.to_dict().items() if key in _COLUMNS + _OPTIONAL_COLUMNS}
    return cells | {"capacity_mean": None} if row.capacity_is_floor and not keeps_floor else cells


@dataclass(frozen=True)
class Skipped:
    """A supplier with too little history to fit."""

    component: str
    """The item that is supplied."""
    supplier: str
    """The name of the supplier."""
    months: int
    """The number of months in the supplier's history."""
    reason: str
    """Why that history is not enough."""


@dataclass(frozen=True, repr=False)
class Fit:
    """The suppliers fitted to a history, those skipped for lack of it, and what to distrust."""

    suppliers: tuple[SupplierFit, ...]
    """Each supplier of each part that was fitted."""
    skipped: tuple[Skipped, ...]
    """The suppliers with too little history."""
    warnings: tuple[Caution, ...]
    """What to know before relying on the fit."""
    history: History
    """The history as it was read."""

    def to_frame(self) -> "pd.DataFrame":
        """Give the fit as a table.

        Returns
        -------
        DataFrame
            A row for each fitted supplier.
        """
        import pandas as pd

        rows = [row.to_dict() | {"cautions": ", ".join(row.cautions)} for row in self.suppliers]
        # A column that holds nothing but None would not be numeric otherwise.
        optional = [each.name.removesuffix("_") for each in fields(SupplierFit) if each.type == float | None]
        return pd.DataFrame(rows).astype(dict.fromkeys(optional, float))

    def to_dict(self) -> dict[str, Any]:
        """Give the fit as plain values.

        Returns
        -------
        dict
            What `sourceplan fit --json` prints.
        """
        return {
            "format": 1,
            "suppliers": [row.to_dict() for row in self.suppliers],
            "skipped": [asdict(row) for row in self.skipped],
            "currency": self.history.currency,
            "table": asdict(self.history.reading),
            "warnings": list(map(str, self.warnings)),
        }

    @takes_keywords(CASE_ENTRIES)
    def to_case(
        self,
        *,
        demand: float,
        unit_cost: "float | Mapping[Any, float] | pd.Series[float] | None" = None,
        capacity_mean: "float | Mapping[Any, float] | pd.Series[float] | None" = None,
        quantity: Mapping[str, float] | None = None,
        hazards: Sequence[Hazard] | None = None,
        discounts: Sequence[Discount] | None = None,
        **settings: Unpack[CaseKeywords],
    ) -> Case:
        """Make a case of the fitted suppliers.

        Parameters
        ----------
        demand : float
            The products wanted each month.
        unit_cost : float or mapping, optional
            One cost, or costs by supplier or by (component, supplier). They override the history's.
        capacity_mean : float or mapping, optional
            The monthly capacities that you know, given in the same way. A supplier whose history shows only a
            floor otherwise has no limit or, under the thesis's rules, that floor.
        quantity : mapping, optional
            The units of each component in one product.
        hazards, discounts : sequence, optional
            The case's `Hazard` and `Discount` records.
        {settings}

        Returns
        -------
        Case
            The case, which keeps the fit's warnings.
        """
        given = settings_among({"demand": demand, **settings})
        given |= {key: tuple(rows) for key, rows in (("hazards", hazards), ("discounts", discounts)) if rows}
        per_product = self._by_name(quantity or {}, "quantity", "component")
        unlimited = chosen_rules(given.get("rules"), "demand_cv" in given).unlimited_capacity
        rows = [
            _cells(row, keeps_floor=not unlimited) | {"quantity": per_product.get(fold(row.component))}
            for row in self.suppliers
        ]
        for column, stated in (("unit_cost", unit_cost), ("capacity_mean", capacity_mean)):
            for row, value in zip(rows, self._by_supplier(stated, column), strict=True):
                row[column] = row[column] if value is None else value
        if unpriced := [shown(row["supplier"]) for row in rows if row["unit_cost"] is None]:
            raise InputError(f"There is no cost for {some(unpriced)}. Pass unit_cost={{supplier: cost}}.")
        filled = ({key: cell for key, cell in row.items() if cell not in (None, "")} for row in rows)
        implied = {"currency": self.history.currency, "warnings": self.warnings}
        return Case(suppliers=tuple(Supplier(**row) for row in filled), **(implied | given))

    def _by_supplier(self, given: Any, keyword: str) -> list[float | None]:
        if not hasattr(given, "items"):
            return [given] * len(self.suppliers)
        named = self._by_name(given, keyword, "supplier")
        return [
            named.get(key_of(r.component, r.supplier), named.get(fold(r.supplier))) for r in self.suppliers
        ]

    def _by_name(self, given: Any, keyword: str, role: str) -> dict[object, float]:
        names = [name[role == "supplier"] for name in self.history.names]
        known = {*map(fold, names), *(key_of(*name) for name in self.history.names if role == "supplier")}
        values: dict[object, float] = {}
        for name, value in given.items():
            key = tuple(fold(str(each)) for each in name) if isinstance(name, tuple) else fold(str(name))
            if key not in known:
                hint = suggestion(str(name), names) or " Use the name that the history gives."
                raise InputError(f"{keyword}: {shown(name)} is not a {role} in the history.{hint}")
            values[key] = value
        return values

    def write(self, path: StrPath, *, force: bool = False) -> None:
        """Write the fitted suppliers as a table that `read_case` reads.

        Parameters
        ----------
        path : path
            A name that ends in `.csv` or `.xlsx`.
        force : bool, default False
            Whether to replace a file that has been added to by hand.
        """
        check_destination(path, self.history, force)
        fits = [
            _cells(row, keeps_floor=False)
            | {"capacity_floor": row.capacity_mean if row.capacity_is_floor else None}
            for row in self.suppliers
        ]
        given = [name for name in _OPTIONAL_COLUMNS if any(row[name] not in (None, "") for row in fits)]
        header = [*_COLUMNS, *given]
        rows = [[row[name] for name in header] for row in fits]
        if Path(path).suffix.lower() == ".xlsx":
            write_workbook(path, [Sheet("suppliers", header, rows)])
        else:
            write_csv(path, header, rows)

    def __repr__(self) -> str:
        fitted, skipped = len(self.suppliers), len(self.skipped)
        return f"<Fit: {fitted:,} suppliers fitted, {skipped:,} with too little history>"

    def _repr_html_(self) -> str:
        frame = self.to_frame().drop(columns=["first_month", "last_month", "trend", "capacity_is_floor"])
        frame = frame.loc[:, (frame.notna() & (frame != "")).any()]
        table = table_of(frame, lambda x: f"{x:,.0f}" if x >= 1000 else f"{x:.3g}")
        notes = [f"Warning: {warning}" for warning in self.warnings]
        if self.skipped:
            notes.insert(0, f"Too little history: {some([row.supplier for row in self.skipped], 20)}.")
        months = self.history.months
        source = "deliveries" if self.history.ordered is None else "orders"
        return notebook_html([f"Suppliers fitted to {source}, {months[0]} to {months[-1]}", table, *notes])


def check_destination(path: StrPath, history: History, force: bool) -> None:
    """Refuse to replace the history, or a table with columns, suppliers or figures that the history cannot give."""
    refuse_overwrite([path], [history.file])
    target = Path(path)
    if target.suffix.lower() not in (".csv", ".xlsx"):
        text = "is no kind of table that can be written. End it in .csv or .xlsx."
        raise InputError(Mistake(text, str(path)))
    if not force and target.is_file() and target.stat().st_size and not _is_replaceable(target, history):
        text = f"holds entries that the fit would not write again. Choose another place, or pass {flag('force', True)}."
        raise InputError(Mistake(text, str(path)))


def _is_replaceable(path: Path, history: History) -> bool:
    try:
        table = read_table(path)
    except InputError:
        return False
    tallies = zip(_OPTIONAL_COLUMNS, (history.yields, history.lead_times, history.lead_times), strict=False)
    given = {name for name, tally in tallies if tally and tally.sums.any()} | {"unit", "capacity_floor"}
    if table.headings[: len(_COLUMNS)] != _COLUMNS or not set(table.headings) <= {*_COLUMNS, *given}:
        return False
    if table.headings[-1] == "capacity_floor" and any(row[2] != "" != row[-1] for row in table.rows):
        return False
    costs = {key_of(*name): cost for name, cost in zip(history.names, history.unit_costs, strict=True)}
    for component, supplier, _, cost, *_ in table.rows:
        own = rounded(costs.get(key_of(str(component), str(supplier))), 6)
        if cost != "" and (own is None or str(cost).removesuffix(".0") != repr(own).removesuffix(".0")):
            return False
    return True


def rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else float(f"{value:.{digits}g}")


def check_min_months(min_months: int) -> None:
    if min_months < LEAST_MONTHS:
        remedy = f"Write {LEAST_MONTHS} or more."
        raise InputError(f"{flag('min_months')}: {min_months} is too few to fit. {remedy}")


def filled_in(template: Caution, names: str, **options: str) -> Caution:
    """Put the names into a warning's finding, and the user's spelling of any options into its remedy."""
    finding, remedy = template.finding.format(names), template.remedy.format(**options)
    return Caution(template.code, template.weight, finding, remedy)
