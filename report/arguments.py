"""The check that a public plot or writer was given the right kind of result."""

from sourceplan.data.errors import InputError


def require(result: object, kind: type, source: str) -> None:
    """Refuse a `result` that is not of this kind, and name the `source` of one that is."""
    if not isinstance(result, kind):
        raise InputError(
            f"result: expected a {kind.__name__}, but got {type(result).__name__}. Give what {source} returned."
        )
