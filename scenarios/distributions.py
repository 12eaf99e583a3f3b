"""The distributions on offer. Each is one function, scaled to a mean of 1."""

import numpy as np

from sourceplan.data.scenarios import Array
from sourceplan.scenarios.streams import Draws

# Amounts. Each turns standard Normal values into its own, so a change of distribution keeps good months good.


def normal(z: Array, cv: float, draws: Draws) -> Array:
    z *= cv
    z += 1
    return np.maximum(z, 0, out=z)


def gamma(z: Array, cv: float, draws: Draws) -> Array:
    from sourceplan.scenarios.variates import to_gamma

    to_gamma(z.reshape(-1), max(cv, 1e-100) ** -2, draws.word("gamma"))
    return z


# Durations. Each is a quantile function.


def exponential(u: Array, cv: float) -> Array:
    return -np.log(1 - u)
