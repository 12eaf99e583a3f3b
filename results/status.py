"""How the work on one sample can end."""

from enum import StrEnum


class Status(StrEnum):
    OPTIMAL = "optimal"
    LOCAL_OPTIMUM = "local optimum"
    TIME_LIMIT = "time limit"
    ITERATION_LIMIT = "iteration limit"
    FAILED = "failed"
