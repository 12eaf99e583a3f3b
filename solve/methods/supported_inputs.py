"""The check that a method honours a case's inputs, which is kept with the settings."""

from sourceplan.solve.settings import refuse_unhonoured

__all__ = ["refuse_unhonoured"]
