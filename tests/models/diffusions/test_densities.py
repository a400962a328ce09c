"""Densities where they are hard, against high precision and against each other's limits."""

import mpmath as mp
import numpy as np
import pytest
from scipy import linalg, stats

import precise
from examples import MONTH, draw, steps_from
from ratefit.models.diffusions.numerics.bessel import log_scaled_bessels
from ratefit.models.interface.parameters import Point
from ratefit.models.registry import MODELS, find_model

DAY = 1 / 252


def log_density(name, params, start, ends, dt=MONTH, density=None):
    model = MODELS[name].configured(density=density)
    values = model.from_params(np.array(params, float), dt)[None]
    return model.log_densities(values, steps_from(start, ends, dt=dt))[:, 0]


@pytest.mark.parametrize("order", [-0.999, -0.5, 0.0, 0.7, 3.1, 12.0, 39.0, 41.0, 3349.0])
@pytest.mark.parametrize("z", [1e-8, 0.5, 8.0, 24.9, 25.1, 39.9, 40.1, 95.9, 96.1, 825.0, 20_000.0])
def test_the_bessel_function_and_its_slopes(order, z):
    value, by_order, by_log_z = log_scaled_bessels(order, np.array([z]), np.log([z]))[:, 0]
    with mp.workdps(40):
        order, z, h = mp.mpf(order), mp.mpf(z), mp.mpf("1e-15")
        exact = precise.log_bessel(order, z) - z
        slopes = precise.log_bessel(order + h, z) - z, precise.log_bessel(order, z + z * h) - z - z * h
        slopes = [float((moved - exact) / h) for moved in slopes]
    assert value == pytest.approx(float(exact), rel=1e-12, abs=1e-12)
    assert [by_order, by_log_z] == pytest.approx(slopes, rel=1e-9, abs=1e-10)


def test_cir_where_scipy_underflows():
    """2 c r is noncentral chi-square: at 6800, with 6700 degrees of freedom and noncentrality 100."""
    kappa, sigma = 3.0, 0.01
    c = 2 * kappa / (sigma**2 * (1 - np.exp(-kappa)))
    params = kappa, 6700 * sigma**2 / (4 * kappa), sigma
    found = log_density("cir", params, 50 * np.exp(kappa) / c, 3400 / c, dt=1.0)[0]
    assert found - np.log(2 * c) == pytest.approx(-5.68518, abs=1e-5)


@pytest.mark.parametrize(
    ("params", "start", "end", "dt"),
    [
        ((0.04, 0.04, 0.2), 0.0001, 0.0003, MONTH),  # Feller's condition fails
        ((0.04, 0.0004, 0.2), 0.0001, 1e-9, DAY),
        ((0.2, 0.01, 0.25), 1e-7, 1e-45, MONTH),
        ((0.2, 0.01, 0.25), 1e-45, 0.001, MONTH),
        ((0.2, 0.07, 0.06), 0.15, 0.135, DAY),
        ((2.0, 0.05, 0.01), 0.04, 0.0415, MONTH),
        ((-0.3, -0.01, 0.1), 0.04, 0.05, 1.0),
        ((1e-9, 1e6, 0.1), 0.04, 0.05, MONTH),
    ],
)
def test_cir_against_high_precision(params, start, end, dt):
    assert log_density("cir", params, start, end, dt)[0] == pytest.approx(
        precise.cir(*params, start, end, dt), abs=1e-9
    )


@pytest.mark.parametrize(
    ("params", "start", "end", "dt"),
    [
        ((0.22, 0.072, 0.17, 0, 0.25), 0.1761, 0.1098, MONTH),  # April to May 1980
        ((0.22, 0.072, 0.17, 0, 0.25), 0.1461, 0.1334, DAY),
        ((0.22, 0.072, 0.17, 0, 0.25), 0.06, 0.06, DAY),
        ((0.04, 0.04, 0.12, 0, 0.2), 0.0001, 0.0022, DAY),  # the lower bound can be reached
        ((0.04, 0.04, 0.12, 0, 0.2), 0.0001, 0.00001, MONTH),
        ((0.04, 0.04, 0.12, 0, 0.2), 0.0001, 1e-45, MONTH),
        ((0.3, 0.05, 0.45, 0.01, 0.12), 0.119, 0.1199, MONTH),
        ((0.6, 0.05, 0.45, 0.01, 0.12), 0.05, 0.06, MONTH),  # between the sum and the expansion
        ((2.0, 0.05, 1.5, -0.01, 0.12), 0.0, 0.11, 1.0),
    ],
)
def test_jacobi_against_high_precision(params, start, end, dt):
    exact = precise.jacobi(*params, start, end, dt, digits=140)
    assert log_density("jacobi", params, start, end, dt)[0] == pytest.approx(exact, abs=1e-4)


def test_ehrenfest_is_the_exponential_of_its_generator():
    kappa, share, levels = 0.7, 0.3, 12
    up = np.arange(levels + 1)
    generator = kappa * (np.diag(share * (levels - up[:-1]), 1) + np.diag((1 - share) * up[1:], -1))
    probs = linalg.expm((generator - np.diag(generator.sum(axis=1))) * 0.5)
    # Off the grid by 0.4 of a step, which snaps away.
    start, end = np.repeat(0.014 + up / 100, levels + 1), np.tile(0.006 + up / 100, levels + 1)
    found = log_density("ehrenfest", [kappa, 0.01 + 0.12 * share, 0.01, 0.13, levels], start, end, 0.5)
    assert np.exp(found) * 0.01 == pytest.approx(probs.ravel(), rel=1e-9, abs=1e-15)


def test_ehrenfest_tends_to_vasicek():
    """Kaplun's Theorem 3.10. The skew of a binomial, and so the error, falls as the root of the levels."""
    kappa, theta, sigma, p, errors = 0.3, 0.05, 0.02, 1 / 3, []
    for levels in (3_000, 300_000, 30_000_000):
        reach = sigma * np.sqrt(levels / (2 * kappa))
        lower, upper = theta - reach * np.sqrt(p / (1 - p)), theta + reach * np.sqrt((1 - p) / p)
        step = (upper - lower) / levels
        start, *ends = theta + step * np.rint(np.array([-0.01, -0.02, -0.01, 0.005]) / step)
        found = log_density("ehrenfest", [kappa, theta, lower, upper, levels], start, ends)
        errors.append(np.abs(found - log_density("vasicek", [kappa, theta, sigma], start, ends)).max())
    assert errors[2] < errors[1] / 5 < errors[0] / 25
    assert errors[2] < 1e-3


@pytest.mark.parametrize("limit", ["cir", "vasicek"])
def test_jacobi_tends_to_cir_and_to_vasicek(limit):
    """Kaplun's Theorems 4.7 and 4.8."""
    kappa, theta, sigma, ends, errors = 0.3, 0.05, 0.08 if limit == "cir" else 0.02, [0.03, 0.04, 0.055], []
    for far in (1.0, 10.0, 100.0):
        bounded = [sigma / np.sqrt(far), 0, far] if limit == "cir" else [sigma / far, -far, far]
        found = log_density("jacobi", [kappa, theta, *bounded], 0.04, ends)
        errors.append(np.abs(found - log_density(limit, [kappa, theta, sigma], 0.04, ends)).max())
    assert errors[2] < errors[1] / 5 < errors[0] / 25
    assert errors[2] < 2e-3


@pytest.mark.parametrize(
    ("general", "params", "special", "its_params"),
    [
        ("ckls", [0.3, 0.06, 0.08, 0.5], "cir", [0.3, 0.06, 0.08]),
        ("ckls", [0.3, 0.06, 0.005, 0.0], "vasicek", [0.3, 0.06, 0.005]),
        ("ckls", [-0.05, 0.0, 0.8, 1.5], "cev", [0.05, 0.8, 1.5]),
        ("ckls", [-0.05, 0.0, 0.05, 0.3], "cev", [0.05, 0.05, 0.3]),
        ("cev", [0.05, 0.3, 1.0], "gbm", [0.05, 0.3]),
        ("brennan-schwartz", [-0.05, 0.0, 0.3], "gbm", [0.05, 0.3]),
        ("gbm", [0.0, 0.3], "dothan", [0.3]),
        ("marsh-rosenfeld", [0.018, -0.3, 0.08, 1.0], "cir", [0.3, 0.06, 0.08]),
        ("marsh-rosenfeld", [0.02, 0.03, 0.3, 2.0], "gbm", [0.05, 0.3]),
        ("marsh-rosenfeld", [-5.0, 0.3, 0.8, 3.0], "ait-sahalia", [-5.0, 0.3, 0, 0, 0.8, 1.5]),
        ("ait-sahalia", [-8.0, 0.56, 0, 0, 0.3, 1.0], "logistic", [8.0, 0.07, 0.3]),
    ],
)
def test_nested_models_agree(general, params, special, its_params):
    ends = [0.054, 0.06, 0.0601, 0.067]
    assert log_density(general, params, 0.06, ends) == pytest.approx(
        log_density(special, its_params, 0.06, ends), abs=1e-4
    )


@pytest.mark.parametrize("power", [-2.1e-3, 2.1e-3])
def test_marsh_rosenfeld_keeps_its_digits_next_to_the_lognormal_case(power):
    model, values = MODELS["marsh-rosenfeld"], np.array([[0.3, 0.05, 0.012, 2 - power]])
    steps = steps_from(0.06, [0.058, 0.06, 0.061], dt=DAY)
    exact, expanded = (
        m.densities_and_scores(values, steps) for m in (model, model.configured(density="expansion"))
    )
    assert exact[0] == pytest.approx(expanded[0], abs=1e-6)
    assert exact[1] == pytest.approx(expanded[1], rel=1e-3, abs=1e-3)


def test_exponential_vasicek_is_vasicek_in_the_log():
    ends = np.array([0.03, 0.05])
    in_logs = log_density("vasicek", [0.4, np.log(0.06), 0.3], np.log(0.04), np.log(ends))
    assert log_density("exponential-vasicek", [0.4, 0.06, 0.3], 0.04, ends) == pytest.approx(
        in_logs - np.log(ends)
    )


@pytest.mark.parametrize(
    ("density", "order", "step"), [("euler", 0.5, 1e-4), ("shoji-ozaki", 1.5, 0.01), ("expansion", 3, 0.125)]
)
def test_each_approximation_converges_at_its_order(density, order, step):
    """At a step short enough for the leading error to dominate, and long enough for it to exceed rounding."""

    def error(dt):
        ends = 0.04 + 0.016 * np.sqrt(dt) * np.array([-1.5, 0, 2.5])
        return np.abs(
            np.subtract(*(log_density("cir", [0.5, 0.06, 0.08], 0.04, ends, dt, d) for d in (density, None)))
        ).max()

    assert np.log2(error(step) / error(step / 2)) == pytest.approx(order, abs=0.35)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("ait-sahalia", [-4, 0.6, -0.03, 0.0007, 0.8, 1.4]),
        ("ckls", [0.1, 0.02, 3.0, 0.5]),
        ("ckls", [40.0, 0.05, 0.8, 1.5]),
        ("brennan-schwartz", [5.0, 0.05, 3.0]),
    ],
)
@pytest.mark.parametrize("start", [0.0001, 0.04])
def test_the_expansion_has_no_false_peak_where_its_series_diverges(name, params, start):
    logs = np.linspace(-12, 1, 20_000)
    assert np.trapezoid(np.exp(log_density(name, params, start, np.exp(logs)) + logs), logs) < 1.5


def test_cev_is_absorbed_as_often_as_its_density_lacks_mass():
    params, start = np.array([0.0, 0.05, 0.3]), 0.005
    model, ends = MODELS["cev"], np.linspace(0, 0.15, 30_001)[1:]
    drawn = draw(model, model.from_params(params, 1)[None], start, [1, 1], 50_000, 0, dt=0.5)[:, -1]
    absorbed = stats.gamma.sf(start**1.4 / (2 * 0.05**2 * 0.7**2), 1 / 1.4)
    assert 1 - np.exp(log_density("cev", params, start, ends, 1.0)).sum() * ends[0] == pytest.approx(
        absorbed, abs=1e-4
    )
    assert np.mean(drawn == 0) == pytest.approx(absorbed, abs=0.009)


def test_substeps_need_no_floor_where_zero_can_be_reached():
    """CKLS at gamma = 1/2 against CIR's own law, far inside the region where Feller's condition fails."""
    kappa, theta, sigma, start, model = 0.3, 0.01, 0.15, 0.002, MODELS["ckls"]
    values = model.from_params(np.array([kappa, theta, sigma, 0.5]), MONTH)[None]
    drawn = draw(model, values, start, [1] * 12, 20_000, 0)[:, -1]
    scale = sigma**2 * (1 - np.exp(-kappa)) / (4 * kappa)
    exact = stats.ncx2(4 * kappa * theta / sigma**2, start * np.exp(-kappa) / scale, scale=scale)
    assert drawn.min() > 0
    assert drawn.mean() == pytest.approx(exact.mean(), abs=4 * exact.std() / np.sqrt(len(drawn)))
    assert stats.kstest(drawn, exact.cdf).pvalue > 1e-3


def test_the_long_run_of_switching_cir_solves_its_moment_equations():
    kappa, inflow, sigma = np.array([[0.6, -0.1], [0.02, 0.01], [0.05, 0.12]])
    transition = np.array([[0.97, 0.03], [0.09, 0.91]])
    # One regime governs a whole step, whose mean and variance are CIR's own.
    decay, theta, probs = np.exp(-kappa * MONTH), inflow / kappa, np.array([0.75, 0.25])
    level, spread = theta * (1 - decay), sigma**2 * (1 - decay) / kappa
    first = np.linalg.solve(np.eye(2) - decay[:, None] * transition.T, level * probs)
    gains = (level**2 + spread * level / 2) * probs + decay * (2 * level + spread) * (transition.T @ first)
    second = np.linalg.solve(np.eye(2) - decay[:, None] ** 2 * transition.T, gains)
    law = find_model("cir:2").long_run(Point(np.column_stack([kappa, inflow, sigma]), transition), MONTH)
    assert law == pytest.approx((True, first.sum(), np.sqrt(second.sum() - first.sum() ** 2)), rel=1e-9)
