"""A sole supplier with one rare hazard, and the exact cost of any stock, worked out without sampling."""

from functools import cache

import numpy as np
from scipy.signal import fftconvolve

from sourceplan.data.types.case import Case
from sourceplan.data.types.schema import Hazard, Supplier

PRICE, HOLDING, MOST_DAYS = 10, 0.2, 2400


def quake(years, months, mean_days=20, penalty=50_000):
    """The supplier makes exactly the demand, and is stopped once in so many years."""
    names = {"component": "Part", "supplier": "Sole"}
    row = Supplier(**names, capacity_mean=100, unit_cost=PRICE, holding_rate=12 * HOLDING / PRICE)
    hazard = Hazard(**names, category="Quake", per_year=1 / years, mean_days=mean_days)
    return Case(demand=100, months=months, product_penalty=penalty, suppliers=[row], hazards=[hazard])


def quake_cost(case, stock):
    """Stock is never refilled, so the cost follows from the output that is lost up to each month."""
    chances = days_lost(case.hazards[0].per_year, case.hazards[0].mean_days, case.months)
    lost = np.arange(chances.shape[1]) * 100 / 30
    holding = HOLDING * chances.sum(axis=0) @ np.maximum(stock - lost, 0)
    unsold = chances[-1] @ np.maximum(lost - stock, 0)
    return 100 * PRICE + (holding + (case.product_penalty - PRICE) * unsold) / case.months


def least_quake_cost(case):
    return min(quake_cost(case, days * 100 / 30) for days in range(30 * case.months + 1))


@cache
def days_lost(per_year, mean_days, months):
    """The chances of each whole number of days lost so far, as `[month, days]`. Lengths keep their mean."""
    fading = np.exp(-1 / mean_days)
    one = mean_days * (1 - fading) ** 2 * fading ** (np.arange(MOST_DAYS) - 1.0)
    one[0] = 1 - mean_days * (1 - fading)
    begun = np.fft.irfft(np.exp(per_year / 12 * (np.fft.rfft(one, 2 * MOST_DAYS) - 1)))[None, :MOST_DAYS]

    def month(state):
        """`state` is indexed by the days lost so far and the days still owed."""
        owed = fftconvolve(state, begun, axes=1)[:, :MOST_DAYS]
        after = np.zeros((len(state) + 30, MOST_DAYS))
        after[30:, :-30] = owed[:, 30:]
        for days in range(30):
            after[days : days + len(state), 0] += owed[:, days]
        return after

    state, chances = np.eye(1, MOST_DAYS), np.zeros((months, 30 * months + 1))
    for _ in range(60):
        state = month(state).sum(axis=0, keepdims=True)
    for row in chances:
        state = month(state)
        row[: len(state)] = state.sum(axis=1)
    return chances
