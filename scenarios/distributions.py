"""The distributions that a case may name. Each is one function, scaled to a mean of 1.

To add one, write its function, list it at the foot of this file, and give its range in `data/types/distributions.py`.
"""

import math
from collections.abc import Callable

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.scenarios.streams import Draws

# These functions turn standard Normal values `z` into amounts, and may overwrite `z`. Each rises with `z`, so
# that a good period stays good when the CV or the distribution changes.


def normal(z: Array, cv: float, draws: Draws) -> Array:
    z *= cv
    z += 1
    return np.maximum(z, 0, out=z)


def gamma(z: Array, cv: float, draws: Draws) -> Array:
    from sourceplan.scenarios.variates import to_gamma

    to_gamma(z.reshape(-1), max(cv, 1e-100) ** -2, draws.word("gamma"))
    return z


def lognormal(z: Array, cv: float, draws: Draws | None = None) -> Array:
    variance = math.log1p(cv**2)
    return np.exp(math.sqrt(variance) * z - variance / 2)


def triangular(z: Array, cv: float, draws: Draws) -> Array:
    from scipy.special import erfc

    offset: Array = np.copysign(1 - np.sqrt(erfc(np.abs(z) / math.sqrt(2))), z)
    return 1 + min(math.sqrt(6) * cv, 1) * offset


# These functions give lengths of time at the quantiles `u`, which lie strictly between 0 and 1.


def exponential(u: Array, spread: float) -> Array:
    return -np.log(1 - u)


def lognormal_time(u: Array, cv: float) -> Array:
    from scipy.special import ndtri

    return lognormal(ndtri(u), cv)


def fixed(u: Array, spread: float) -> Array:
    return np.ones_like(u)


def weibull(u: Array, shape: float) -> Array:
    return exponential(u, 1) ** (1 / shape) / math.gamma(1 + 1 / shape)


CAPACITY: dict[str, Callable[[Array, float, Draws], Array]] = {
    "normal": normal,
    "gamma": gamma,
    "lognormal": lognormal,
    "triangular": triangular,
}
DURATION: dict[str, Callable[[Array, float], Array]] = {
    "exponential": exponential,
    "lognormal": lognormal_time,
    "fixed": fixed,
}
FAILURE: dict[str, Callable[[Array, float], Array]] = {"exponential": exponential, "weibull": weibull}
