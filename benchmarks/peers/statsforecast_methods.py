"""Run by statsforecast's own Python: forecast a year of each series in one file, by each method, into another."""

import sys
import warnings

import numpy as np
from statsforecast import models

warnings.simplefilter("ignore")
sold, year = np.load(sys.argv[1]), int(sys.argv[3])
methods = {
    "AutoETS": models.AutoETS(season_length=year),
    "Theta": models.Theta(season_length=year),
    "SES": models.SimpleExponentialSmoothingOptimized(),
    "Croston": models.CrostonClassic(),
    "TSB": models.TSB(alpha_d=0.2, alpha_p=0.2),
    "ADIDA": models.ADIDA(),
}


def forecast(method, series):
    """A series that a method refuses, as too short, gets its mean."""
    try:
        return np.maximum(method.forecast(series, year)["mean"], 0)
    except NotImplementedError:
        return np.full(year, series.mean())


lives = [row[~np.isnan(row)] for row in sold]
np.savez(sys.argv[2], **{name: [forecast(each, life) for life in lives] for name, each in methods.items()})
