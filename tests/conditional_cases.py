"""Combinations of extensions at plausible parameters, and a plain likelihood that shares no code."""

from dataclasses import replace

import numpy as np
from scipy import stats

from ratefit.estimation.problem.user_params import point_from_params
from ratefit.models.conditional.build import with_regressors
from ratefit.models.interface.sample import Future
from ratefit.models.registry import find_model

DT, TICK, FIRST = 1 / 12, 1e-4, 0.04

#: Every extension alone, every pair in some name, each base, and regimes. `z` is a regressor.
COMBINATIONS = [
    "vasicek+floor",
    "vasicek+ar3",
    "vasicek+t",
    "vasicek+garch",
    "vasicek+gas",
    "vasicek+rounded",
    "vasicek z",
    "vasicek+ar1+garch+t",
    "vasicek+floor+ar1+gas+t+rounded",
    "vasicek+floor+ar2+garch+t+rounded z",
    "vasicek+floor+gas+rounded",
    "cir+ar1+gas+t z",
    "cir+garch",
    "ckls+ar2+garch+t+rounded",
    "ckls+t",
    "vasicek+floor:2",
    "vasicek+ar2:2 z",
    "vasicek+garch+t:2",
    "vasicek+floor+ar1+gas+t+rounded:2",
    "ckls+ar1+garch:2",
]


def case(name):
    """The model, its parameters by name, and the same as a point."""
    name, *regressors = name.split()
    model = find_model(name)
    model = replace(model, emission=with_regressors(model.emission, regressors))
    garch = "garch" in name
    known = {
        "rho": 0.96,
        "intercept": 0.002,
        "sd": 0.001,
        "sd_at_5pct": 0.001,
        "gamma": 0.7,
        "lower": -0.0025,
        "width": 0.08,
        "phi1": 0.3,
        "phi2": -0.15,
        "phi3": 0.1,
        "coef_z": 0.0005,
        "feedback": 0.7,
        "alpha": 0.08,
        "beta": 0.75 if garch else 0.9,
        "nu": 6.0,
    }
    if "floor" in name:
        known |= {"intercept": 0.0, "sd": 0.004}
    params = {p.name: known[p.name] for p in model.working}
    if model.regimes > 1:
        scale = model.working[2].name
        params |= {scale: [params[scale], 3 * params[scale]], "transition": [[0.97, 0.03], [0.06, 0.94]]}
    return model, params, point_from_params(model, params, DT)


def simulated(model, point, steps, seed, gaps=False):
    rng = np.random.default_rng(seed)
    periods = rng.choice([1, 2, 5], steps, p=[0.9, 0.07, 0.03]) if gaps else np.ones(steps, np.int64)
    regressors = rng.standard_normal((steps, 1)) if model.emission.regressors else None
    future = Future(periods, DT, TICK if model.rounded else 0.0, regressors)
    rates = model.simulate_histories([point], FIRST, future, rng).rates[0]
    return future.observed(np.append(FIRST, rates[:-1]), rates)


def plain_log_densities(name, p, sample):
    """Of one regime and one-period steps, straight from the manual's equations."""
    words = name.split()[0].split(":")[0].split("+")
    nu, sd = p.get("nu", np.inf), p.get("sd", p.get("sd_at_5pct"))
    shock = stats.t(nu) if "t" in words else stats.norm()
    gamma = {"vasicek": 0, "cir": 0.5, "ckls": p.get("gamma")}[words[0]]

    def shadow(r):
        return r if "floor" not in words else r - p["width"] ** 2 / (4 * (r - p["lower"]))

    x = shadow(np.append(sample.start[0], sample.end))
    levels, changes = (np.abs(sample.start) / 0.05) ** gamma, np.diff(x)
    means = p["intercept"] + p["rho"] * x[:-1]
    for lag in range(1, 4):
        means[lag:] += p.get(f"phi{lag}", 0) * changes[:-lag]
    if "coef_z" in p:
        means += p["coef_z"] * sample.regressors[:, 0]
    misses, scales = (x[1:] - means) / levels, np.full(len(sample), sd)
    if "garch" in words:
        alpha, beta = p["feedback"] * (1 - p["beta"]) * (1 - 2 / nu), p["beta"]
        backcast = np.average((changes / levels)[:12] ** 2, weights=0.8 ** np.arange(12))
        variance = sd**2 + alpha * backcast / (1 - beta)
        for t, miss in enumerate(misses):
            scales[t] = variance**0.5
            variance = (1 - beta) * sd**2 + alpha * miss**2 + beta * variance
    if "gas" in words:
        h = 0
        for t, miss in enumerate(misses):
            scales[t] = sd * np.exp(h)
            z = miss / scales[t]
            h = p["beta"] * h + p["alpha"] * (((nu + 1) / (nu + z**2) if "t" in words else 1) * z**2 - 1)
    scales = scales * levels
    if "rounded" in words:
        low, high = ((shadow(sample.end + side * sample.tick / 2) - means) / scales for side in (-1, 1))
        mass = np.where(low > 0, shock.sf(low) - shock.sf(high), shock.cdf(high) - shock.cdf(low))
        return np.log(mass / sample.tick)
    jacobian = (shadow(sample.end + 1e-20j)).imag / 1e-20
    return shock.logpdf((x[1:] - means) / scales) + np.log(jacobian / scales)
