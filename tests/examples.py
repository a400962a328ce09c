"""Realistic parameters for every registered model, and series drawn from them."""

from functools import cache

import numpy as np

from ratefit.models.interface.sample import Steps
from ratefit.models.registry import MODELS
from support import monthly

MONTH = 1 / 12

EXAMPLES = {
    "merton": {"mu": 0.002, "sigma": 0.02},
    "vasicek": {"kappa": 0.5, "theta": 0.06, "sigma": 0.02},
    "cir": {"kappa": 0.5, "theta": 0.06, "sigma": 0.08},
    "dothan": {"sigma": 0.15},
    "gbm": {"mu": 0.01, "sigma": 0.15},
    "brennan-schwartz": {"kappa": 0.5, "theta": 0.06, "sigma": 0.3},
    "cev": {"mu": 0.01, "sigma": 0.06, "gamma": 0.8},
    "ckls": {"kappa": 0.5, "theta": 0.06, "sigma": 0.6, "gamma": 1.3},
    "exponential-vasicek": {"kappa": 0.5, "theta": 0.06, "sigma": 0.3},
    "marsh-rosenfeld": {"beta": 0.15, "alpha": -0.82, "sigma": 0.15, "gamma": 1.4},
    "logistic": {"kappa": 8.0, "theta": 0.07, "sigma": 0.3},
    "jacobi": {"kappa": 0.5, "theta": 0.05, "sigma": 0.45, "lower": 0.01, "upper": 0.12},
    "ehrenfest": {"kappa": 0.8, "theta": 0.056, "lower": 0.0, "upper": 0.16, "levels": 20.0},
    "ait-sahalia": {
        "alpha2": -6.0,
        "alpha1": 0.6,
        "alpha0": -0.03,
        "alpha_m1": 0.001,
        "sigma": 0.7,
        "gamma": 1.4,
    },
}


def params_of(name, **changes):
    return np.array(list((EXAMPLES[name] | changes).values()), float)


def values_of(name, **changes):
    return MODELS[name].from_params(params_of(name, **changes), MONTH)[None]


def steps_from(start, ends, periods=1, dt=MONTH):
    start, ends = np.broadcast_arrays(np.array(start, float), np.atleast_1d(np.array(ends, float)))
    return Steps(start.copy(), ends.copy(), np.full(len(ends), periods), dt)


def draw(model, values, start, periods, paths, seed, dt=MONTH):
    """Rates (path, step) under one regime."""
    regimes = np.zeros((paths, len(periods)), np.int64)
    rng = np.random.default_rng(seed)
    return model.draw_paths(
        np.tile(values, (paths, 1, 1)), regimes, np.full(paths, start), np.array(periods), dt, rng
    )


@cache
def series_of(name, count=600):
    return monthly(np.r_[0.04, draw(MODELS[name], values_of(name), 0.04, [1] * count, 1, 0)[0]])
