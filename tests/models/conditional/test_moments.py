"""Moments of the extended models: exact ones against simulation, and those that do not exist."""

from dataclasses import replace

import numpy as np
import pytest
from conditional_cases import DT, case, simulated
from scipy import integrate

from ratefit.estimation.forecasting.moments import exact_moments
from ratefit.estimation.problem.user_params import point_from_params
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Future
from ratefit.models.regimes.origin import Origin


def changed(name, **values):
    model, params, _ = case(name)
    return model, point_from_params(model, params | values, DT)


@pytest.mark.parametrize(
    "name",
    ["vasicek+t", "vasicek+ar2:2 z", "vasicek+ar1+garch+t", "vasicek+ar1+gas+t", "vasicek+ar1+garch:2"],
)
def test_exact_forecast_moments_are_those_of_the_paths(name):
    apart = {"intercept": [0.001, 0.004], "rho": [0.98, 0.9]} if ":" in name else {}
    model, point = changed(name, **apart, **({"nu": 9} if "+t" in name else {}))
    origin, rng = Origin.after(model, [point], simulated(model, point, 60, seed=1)), np.random.default_rng(2)
    future = replace(Future.regular(10, DT), regressors=rng.standard_normal((10, 1)))
    rates = origin.paths(origin.assign(100_000, rng), future, rng).rates
    mean, sd = exact_moments(origin, future)
    assert np.abs((rates.mean(axis=0) - mean) / sd).max() < 4 / np.sqrt(len(rates))
    assert rates.std(axis=0) == pytest.approx(sd, rel=0.015)


@pytest.mark.parametrize(
    "name",
    ["vasicek+ar3", "vasicek+floor", "vasicek+gas", "vasicek+ar1+gas+t", "vasicek+garch", "vasicek+ar2+t:2",
     "vasicek+floor+ar1+gas+t", "cir+garch"],
)  # fmt: skip
def test_the_long_run_is_that_of_a_long_history(name):
    model, point = changed(name, **({"alpha": 0.04} if "gas" in name else {}))
    rates, law = simulated(model, point, 400_000, seed=3).end, model.long_run(point, DT)
    assert law.stationary
    assert law.mean == pytest.approx(rates.mean(), abs=0.05 * law.sd)
    assert law.sd == pytest.approx(rates.std(), rel=0.04)


@pytest.mark.parametrize(
    ("name", "values", "exists"),
    [
        ("vasicek+ar3", {"phi1": 1.2}, (False, False, False)),
        ("ckls+t", {"gamma": 1.2}, (False, False, False)),
        # Nelson (1990): ARCH(1) is stationary up to alpha = 3.56, and has a mean up to pi / 2.
        ("vasicek+garch", {"beta": 0, "feedback": 3.6}, (False, False, False)),
        ("vasicek+garch", {"beta": 0, "feedback": 3.5}, (True, False, False)),
        ("vasicek+garch", {"beta": 0, "feedback": 1.6}, (True, False, False)),
        ("vasicek+garch", {"beta": 0, "feedback": 1.55}, (True, True, False)),
        ("vasicek+gas", {"alpha": 0.3}, (True, True, False)),
        ("vasicek z", {}, (True, False, False)),
    ],
)
def test_a_long_run_moment_that_does_not_exist_is_nan(name, values, exists):
    model, point = changed(name, **values)
    law = model.long_run(point, DT)
    assert (law.stationary, np.isfinite(law.mean), np.isfinite(law.sd)) == exists


@pytest.mark.parametrize(
    ("name", "values", "orders"),
    [
        ("vasicek+ar1+garch+t", {}, [6, 6, 6]),
        ("ckls+t", {"gamma": 0.7}, [6, 6, 6]),
        ("ckls+t", {"gamma": 2}, [6, 3, 1.5]),
        ("cir+garch+t", {}, [6, 4, 6 / 1.75]),
        ("vasicek+gas", {"alpha": 0.25}, [np.inf, 2, 2]),
    ],
)
def test_the_order_of_the_moments_ahead(name, values, orders):
    model, point = changed(name, **values)
    assert model.finite_orders(Point.stack([point]), 3) == pytest.approx(orders)


def test_the_floored_diffusions_coefficients_and_laws_agree():
    model, _, point = case("vasicek+floor")
    process, params = model.continuous_time, model.to_params(point.working_params[0], DT)
    rates, instant = np.array([-0.002, 0.01, 0.08]), 1e-6
    mean, variance = process.moments(params, rates, instant)
    assert (mean - rates) / instant == pytest.approx(process.drift(params, rates), rel=1e-4)
    assert variance / instant == pytest.approx(process.diffusion(params, rates) ** 2, rel=1e-4)
    grid = np.linspace(-0.0025, 0.2, 5001)
    density = process.stationary_density(params, grid)
    assert integrate.trapezoid(density, grid) == pytest.approx(1)
    assert integrate.trapezoid(grid * density, grid) == pytest.approx(model.long_run(point, DT).mean)
