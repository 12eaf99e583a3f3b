"""A case: the suppliers, their hazards and the demand to be met."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from html import escape
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError, model_validator

from sourceplan.data.errors import InputError, Problem, shown
from sourceplan.data.limits import MAX_MONTHS, MAX_NUMBER
from sourceplan.data.names import Key, fold, key_of
from sourceplan.data.rules import IMPLIED_PLANT, breaches
from sourceplan.data.validation import problems_of

if TYPE_CHECKING:
    import pandas as pd

FINAL_ASSEMBLY = IMPLIED_PLANT[0]
DAYS_PER_MONTH = 30

Accounting = Literal["balanced", "published"]
FailureModel = Literal["poisson", "ageing"]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Amount = Annotated[float, Field(ge=0, le=MAX_NUMBER)]
Positive = Annotated[float, Field(gt=0, le=MAX_NUMBER)]
Fraction = Annotated[float, Field(ge=0, le=1)]


class Frozen(BaseModel):
    """An immutable record that refuses unknown fields, NaN and infinity with an `InputError`."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_by_name=True, serialize_by_alias=True
    )

    if not TYPE_CHECKING:  # Type checkers keep the signatures that pydantic derives from the fields.

        def __init__(self, /, **fields: Any) -> None:
            with self._plain_errors():
                super().__init__(**fields)

        # Without this mark pydantic would route nested records through `__init__`, and lose their place.
        __init__.__pydantic_base_init__ = True

        @classmethod
        def model_validate(cls, *args: Any, **options: Any) -> Self:
            with cls._plain_errors():
                return super().model_validate(*args, **options)

        @classmethod
        def model_validate_json(cls, *args: Any, **options: Any) -> Self:
            with cls._plain_errors():
                return super().model_validate_json(*args, **options)

    @classmethod
    @contextmanager
    def _plain_errors(cls) -> Iterator[None]:
        try:
            yield
        except ValidationError as error:
            names = [field.alias or name for name, field in cls.model_fields.items()]
            raise InputError(problems_of(error, names)) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        names = {field.alias: name for name, field in type(self).model_fields.items() if field.alias}
        changes = {names.get(name, name): value for name, value in changes.items()}
        return type(self)(**{**{name: getattr(self, name) for name in self.model_fields_set}, **changes})


class Named(Frozen):
    """A record about one supplier or plant."""

    component: Name
    supplier: Name

    @property
    def key(self) -> Key:
        return key_of(self.component, self.supplier)


class Supplier(Named):
    """A supplier of one component, or an assembly plant. Quantities and money are per own unit."""

    capacity_mean: Amount
    unit_cost: Amount
    capacity_cv: Amount = 0.0
    mtbf_months: Positive | None = None
    mttr_days: Amount = 0.0
    yield_: Fraction = Field(default=1.0, alias="yield")
    holding_rate: Amount = 0.2
    penalty: Amount | None = None
    min_share: Fraction = 0.0
    max_share: Fraction = 1.0
    max_stock: Amount | None = None
    quantity: Positive = 1.0
    unit: str = ""
    stage: Literal["component", "assembly"] = "component"

    @property
    def is_plant(self) -> bool:
        return self.stage == "assembly" or fold(self.component) == fold(FINAL_ASSEMBLY)


class Hazard(Named):
    """A kind of disaster that stops one supplier: `per_year` events of `mean_days` each."""

    category: str = ""
    per_year: Amount
    mean_days: Amount


class Settings(Frozen):
    """The keys of `case.toml`."""

    name: str = "case"
    demand: Positive
    months: int = Field(default=12, ge=1, le=MAX_MONTHS)
    failure_model: FailureModel = "poisson"
    accounting: Accounting = "balanced"
    product_penalty: Amount | None = None
    currency: str = ""


class Case(Settings):
    """Everything that defines a sourcing problem. However it is built, it obeys `rules.breaches`."""

    suppliers: tuple[Supplier, ...]
    hazards: tuple[Hazard, ...] = ()
    warnings: tuple[str, ...] = ()
    """Likely slips that the reader noticed."""

    @model_validator(mode="after")
    def _obeys_the_rules(self) -> Self:
        problems = []
        for breach in breaches(self.suppliers, self.hazards, self.product_penalty):
            place = breach.table
            if breach.index is not None:
                row = getattr(self, breach.table)[breach.index]
                place += f"[{breach.index}] ({row.component} / {row.supplier})"
            problems.append(Problem(breach.text, place, column=breach.column))
        if problems:
            raise InputError(problems)
        return self

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        return self.replace(**update) if update else super().model_copy(deep=deep)

    @property
    def rows(self) -> tuple[Supplier, ...]:
        """Every supplier and plant, with blank penalties filled and the implied plant if none is given.

        Built on each call: keep it in a variable inside loops.
        """
        rows = self.suppliers
        if not any(row.is_plant for row in rows):
            rows += (
                Supplier(
                    component=FINAL_ASSEMBLY,
                    supplier=IMPLIED_PLANT[1],
                    capacity_mean=self.demand,
                    unit_cost=0.0,
                    max_stock=0.0,
                ),
            )
        return tuple(
            row.model_copy(update={"penalty": self.product_penalty if row.is_plant else 0.0})
            if row.penalty is None
            else row
            for row in rows
        )

    @property
    def defaults(self) -> tuple[str, ...]:
        """A short phrase for each default that stands in for something the user left out."""
        phrases = [
            f"{name} = {getattr(self, name)}"
            for name in ("months", "failure_model", "accounting")
            if name not in self.model_fields_set
        ]

        def note(phrase: str, left_out: list[bool], rows: str = "rows") -> None:
            if any(left_out):
                count = f"all {rows}" if all(left_out) else f"{sum(left_out)} of {len(left_out)} {rows}"
                phrases.append(f"{phrase} ({count})")

        for name, field in Supplier.model_fields.items():
            if isinstance(field.default, float) and name != "mttr_days":
                left_out = [name not in row.model_fields_set for row in self.suppliers]
                note(f"{field.alias or name} = {shown(field.default)}", left_out)
        note("no mtbf_months: never fails", [row.mtbf_months is None for row in self.suppliers])
        note("no max_stock: up to the whole horizon's demand", [r.max_stock is None for r in self.suppliers])
        note("penalty = 0", [row.penalty is None for row in self.suppliers if not row.is_plant], "suppliers")
        plants = [row.penalty is None for row in self.suppliers if row.is_plant]
        penalty = f"penalty = product_penalty, {shown(self.product_penalty)}"
        note(penalty, plants, "plants")
        if not plants:
            phrases.append(f"no plant rows: one free, reliable plant with no stock and {penalty}")
        return tuple(phrases)

    def to_frame(self) -> "pd.DataFrame":
        """The suppliers table, with every default filled in."""
        import pandas as pd

        stage = {True: "assembly", False: "component"}
        return pd.DataFrame([row.model_dump() | {"stage": stage[row.is_plant]} for row in self.suppliers])

    def hazards_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([row.model_dump() for row in self.hazards], columns=list(Hazard.model_fields))

    def _repr_html_(self) -> str:
        summary = (
            f"demand {shown(self.demand)} a month for {self.months} months, "
            f"{self.failure_model} failures, {self.accounting} accounting"
        )
        given = {name.rstrip("_") for row in self.suppliers for name in row.model_fields_set}
        frame = self.to_frame()
        tables = [frame[[name for name in frame.columns if name in given]]]
        tables += [self.hazards_frame()] if self.hazards else []
        notes = [f"Defaults: {'; '.join(self.defaults)}."] if self.defaults else []
        notes += [f"Warning: {warning}" for warning in self.warnings]
        return "".join(
            [
                f"<p><b>{escape(self.name)}</b>: {summary}</p>",
                *(table.fillna("").to_html(index=False, max_rows=60) for table in tables),
                *(f"<p>{escape(note)}</p>" for note in notes),
            ]
        )
