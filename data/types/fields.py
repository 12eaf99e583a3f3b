"""The types of a case's values that are more than a plain number."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, PlainValidator, StringConstraints, ValidationError, WrapValidator

from sourceplan.data.errors import shown
from sourceplan.data.names import REGION_SEPARATOR, fold, tidy
from sourceplan.data.types import distributions

_YES = {"yes", "y", "true", "1", "1.0", "x", "ja", "oui", "si", "wahr"}
_NO = {"no", "n", "false", "0", "0.0", "nein", "non", "falsch"}


class ByComponent(dict[str, int]):
    """A limit for each named component. The mapping can be hashed, since a case must be hashable."""

    @cached_property
    def folded(self) -> dict[str, int]:
        return {fold(name): count for name, count in self.items()}

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def _count(value: object, whose: str = "") -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or value < 0 or not value < 1e9 or value % 1:
        raise ValueError(f"{shown(value)}{whose} is not a number of suppliers. Write a whole one, such as 2.")
    return int(float(value))


def _counts(value: object) -> int | ByComponent | None:
    if not isinstance(value, Mapping):
        return None if value is None else _count(value)
    if len({fold(str(name)) for name in value}) < len(value):
        raise ValueError("names one component twice. Remove one.")
    return ByComponent({str(name): _count(count, f" for {shown(name)}") for name, count in value.items()})


def _regions(value: Any) -> Any:
    """Take the distinct names of regions from a list, or from one text with separators."""
    texts = [value] if isinstance(value, str) else value
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        return () if value is None else value
    names = (tidy(name) for text in texts for name in REGION_SEPARATOR.split(text))
    return tuple({fold(name): name for name in names if name}.values())


def _one_of(family: dict[str, distributions.Spread]) -> BeforeValidator:
    def name(value: object) -> str:
        if (known := distributions.known_name(value, family)) is None:
            raise ValueError(f"{shown(value)} is not known here. Write {distributions.listed(family)}.")
        return known

    return BeforeValidator(name)


def _yes_or_no(value: object) -> bool:
    word = fold(str(value))
    if word not in _YES | _NO:
        raise ValueError(f"{shown(value)} is not known here. Write yes or no.")
    return word in _YES


def _due(value: object, checked: Callable[[object], Any]) -> Any:
    with suppress(ValidationError):
        if value not in (0, "0"):  # Pydantic would take it for the first day of 1970.
            return checked(value)
    raise ValueError(f"{shown(value)} is no date or period. Write it like 2027-04-01, or as a number from 1.")


DATE_OR_PERIOD = WrapValidator(_due)
YesOrNo = Annotated[bool, BeforeValidator(_yes_or_no)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Label = Annotated[
    str, StringConstraints(strip_whitespace=True), BeforeValidator(lambda v: "" if v is None else v)
]
"""A name that may be blank."""
RebateBasis = Annotated[Literal["all", "excess"], BeforeValidator(lambda value: fold(str(value)))]
Regions = Annotated[tuple[str, ...], BeforeValidator(_regions)]
SupplierCount = Annotated[int | dict[str, int] | None, PlainValidator(_counts)]
CapacityDistribution = Annotated[str, _one_of(distributions.CAPACITY)]
DemandDistribution = Annotated[str, _one_of(distributions.DEMAND)]
DurationDistribution = Annotated[str, _one_of(distributions.DURATION)]
FailureDistribution = Annotated[str, _one_of(distributions.FAILURE)]
