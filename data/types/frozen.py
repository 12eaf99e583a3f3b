"""The base of every record type."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from sourceplan.data.errors import InputError
from sourceplan.data.types.validation import problems_of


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
        """Make a copy with some fields changed.

        Parameters
        ----------
        **changes
            The new value of each field, by its name.

        Returns
        -------
        Self
            The copy, checked like a new record.
        """
        names = {field.alias: name for name, field in type(self).model_fields.items() if field.alias}
        changes = {names.get(name, name): value for name, value in changes.items()}
        return type(self)(**{**{name: getattr(self, name) for name in self.model_fields_set}, **changes})
