"""Models whose dates share their parameters: each likelihood against brute force, and then recovery."""

import itertools
from functools import partial

import numpy as np
import pytest
from scipy import linalg, optimize, special, stats

import ratefit as rf
from ratefit import potential as pot
from ratefit.estimation.problem.panel import panel_sample
from ratefit.models.differences import central_jacobian
from ratefit.models.panels.registry import build_panel_model
from support import CURVE_MATURITIES as TIMES
from support import yield_panel

COSH = {"alpha": 0.06, "beta": 0.4, "gamma": 0.15, "c": 3.0}
COSH_MODEL = pot.Model(pot.OrnsteinUhlenbeck(0.4), pot.Cosh(0.15, 3.0), 0.06)
CHAIN = pot.ChainModel([[-1.0, 1.0], [0.6, -0.6]], [0.3, 1], 0.05)


def observed(model, state, count, noise=5e-4, gaps=False):
    paths = model.simulate(state, (count - 1) / 12, count - 1, maturities=TIMES, seed=1)
    yields = paths.yields[0] + noise * np.random.default_rng(2).standard_normal((count, len(TIMES)))
    if gaps:
        yields[2], yields[3, 4] = np.nan, np.nan
    return yield_panel(yields), paths.states[0, :, 0]


def built(name, panel):
    model = build_panel_model(name, panel.maturities, panel.dt, {})
    return model, partial(model.pointwise_loglik, sample=panel_sample(panel))


def log_densities(panel, curves, noise):
    return np.nansum(stats.norm.logpdf(panel.values[:, None], curves, noise), axis=2)


def test_the_kalman_likelihood_is_one_multivariate_normal():
    panel, _ = observed(COSH_MODEL, 0.0, 8, gaps=True)
    model, pointwise = built("vasicek", panel)
    vector = np.array([np.log(0.3), 4, np.log(0.02), 1.8, np.log(2e-3)])
    params = {"kappa": 0.3, "theta": 0.04, "sigma": 0.02}
    risk_price = float(model.named(vector)["risk_price"])
    mean, higher = (
        rf.price("vasicek", params, rate=r, risk_price=risk_price, maturities=TIMES).yields
        for r in (0.04, 1.04)
    )
    clock = np.append(0, np.cumsum(panel.periods)) / 12
    rates = 0.02**2 / 0.6 * np.exp(-0.3 * np.abs(clock - clock[:, None]))
    covariance = np.kron(rates, np.outer(higher - mean, higher - mean)) + 4e-6 * np.eye(panel.values.size)
    errors = (panel.values - mean.to_numpy()).ravel()
    seen = np.isfinite(errors)
    wanted = stats.multivariate_normal(cov=covariance[np.ix_(seen, seen)]).logpdf(errors[seen])
    assert pointwise(vector).sum() == pytest.approx(wanted, abs=1e-6)


def test_the_kalman_fit_reaches_the_higher_of_two_maxima():
    """A climb from the least-squares fit stops 16 points lower on these years."""
    panel = rf.read_yields("us-treasury", start=2015, end=2018)
    _, pointwise = built("vasicek", panel)
    box = [np.log([0.01, 2]), (-2, 5), np.log([1e-3, 0.1]), (-1, 3), np.log([1e-4, 1e-2])]
    evolved = optimize.differential_evolution(lambda x: -pointwise(x).sum(), box, tol=1e-4, seed=0)
    assert rf.fit_curve(panel, "vasicek", "mle").loglik == pytest.approx(-evolved.fun, abs=0.01)


def test_vasicek_separates_the_two_measures():
    rng, rates = np.random.default_rng(0), [0.04]
    for _ in range(299):
        rates.append(
            0.04
            + np.exp(-0.5 / 12) * (rates[-1] - 0.04)
            + 0.01 * np.sqrt(-np.expm1(-1 / 12)) * rng.standard_normal()
        )
    neutral = {"kappa": 0.5, "theta": 0.06, "sigma": 0.01}
    base, higher = (rf.price("vasicek", neutral, rate=r, maturities=TIMES).yields.to_numpy() for r in (0, 1))
    yields = base + np.outer(rates, higher - base) + 5e-4 * rng.standard_normal((300, len(TIMES)))
    fit = rf.fit_curve(yield_panel(yields), "vasicek", "mle", starts=1)
    truth = neutral | {"theta": 0.04, "risk_neutral_theta": 0.06, "risk_price": -1, "noise": 5e-4}
    assert fit.converged
    assert all(abs(fit.params[name] - value) < 4 * fit.stderr[name] for name, value in truth.items())
    assert fit.params["risk_neutral_theta"] - fit.params["theta"] > 2 * fit.stderr["theta"]


@pytest.mark.parametrize("noise", [5e-4, 5e-3])
def test_the_state_filter_agrees_with_a_dense_grid(noise):
    truth = COSH_MODEL
    panel, _ = observed(truth, 0.0, 12, noise, gaps=True)
    grid = np.linspace(-3, 3, 1201)
    weights, wanted = stats.norm.pdf(grid, 0, 0.8**-0.5) * 0.005, 0.0
    for densities, periods in zip(
        log_densities(panel, truth.yields(grid, TIMES), noise), [*panel.periods, 1], strict=True
    ):
        total = special.logsumexp(densities, b=weights)
        kept = np.exp(-0.4 * periods / 12)
        moves = stats.norm.pdf(grid, kept * grid[:, None], np.sqrt((1 - kept**2) / 0.8)) * 0.005
        weights, wanted = weights * np.exp(densities - total) @ moves, wanted + total
    vector = np.array([6, *np.log([0.4, 0.15, 3, noise])])
    assert built("potential-cosh", panel)[1](vector).sum() == pytest.approx(wanted, abs=0.2)


@pytest.mark.parametrize("reversible", [False, True])
def test_the_chains_likelihood_sums_every_path_and_has_an_exact_gradient(reversible):
    panel, _ = observed(CHAIN, 1, 6, 5e-3, gaps=True)
    model, pointwise = built("potential-chain:3" + ":reversible" * reversible, panel)
    vector = np.append(
        model.prior_mean[:-1] + np.random.default_rng(0).normal(0, 0.5, len(model.lower) - 1), -4
    )
    params = model.named(vector)
    chain = pot.ChainModel(params["generator"], params["g"], params["alpha"])
    densities = log_densities(panel, chain.yields([1, 2, 3], TIMES), np.exp(-4))
    steps = np.log([linalg.expm(params["generator"] * periods / 12) for periods in panel.periods])
    terms = [
        np.log(chain.process.stationary_probs[path[0]])
        + densities[range(5), path].sum()
        + steps[range(4), path[:-1], path[1:]].sum()
        for path in itertools.product(range(3), repeat=5)
    ]
    loglik, gradient = model.loglik_and_gradient(vector, panel_sample(panel))
    assert loglik == pytest.approx(special.logsumexp(terms), abs=1e-9)
    assert gradient == pytest.approx(central_jacobian(pointwise, vector).sum(axis=0), abs=1e-6)
    assert pointwise(model.in_order(vector, panel_sample(panel))).sum() == pytest.approx(loglik, abs=1e-9)


def test_the_chain_is_recovered_and_can_be_priced():
    panel, states = observed(CHAIN, 1, 120)
    fit = rf.fit_curve(panel, "potential-chain:2", "mle", starts=3)
    assert list(fit.states) == list(states)
    assert (np.abs(fit.params["generator"] - CHAIN.process.generator) < 4 * fit.stderr["generator"]).all()
    priced = rf.price(fit.model, fit.params, regime=fit.states.iloc[-1], maturities=TIMES)
    assert priced.yields.to_numpy() == pytest.approx(fit.yields().iloc[-1].to_numpy())


def test_the_cosh_model_is_recovered_by_each_method():
    panel, _ = observed(COSH_MODEL, 0.0, 60)
    first, squares, fit = (
        rf.fit_curve(panel, "potential-cosh", m, starts=3) for m in ("first-day", "least-squares", "mle")
    )
    assert squares.rmse_bp <= min(first.rmse_bp, fit.rmse_bp, 5)
    assert np.linalg.norm(first.errors_bp.iloc[0]) <= np.linalg.norm(squares.errors_bp.iloc[0])
    assert all(abs(fit.params[name] - value) < 4 * fit.stderr[name] for name, value in COSH.items())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["potential-cosh", "potential-chain:2"])
def test_a_posterior_is_close_to_the_likelihood(name):
    model, state = (CHAIN, 1) if "chain" in name else (COSH_MODEL, 0.0)
    panel, _ = observed(model, state, 100)
    fit = rf.fit_curve(panel, name, "mle", starts=3)
    drawn = rf.fit_curve(panel, name, "bayes", starts=3, draws=300, tune=200, chains=2)
    assert drawn.to_dict()["diagnostics"]["max_rhat"] < 1.05
    for key in ("alpha", "noise"):
        assert float(drawn.idata["posterior"][key].mean()) == pytest.approx(
            fit.params[key], abs=fit.stderr[key]
        )
        assert drawn.stderr[key] == pytest.approx(fit.stderr[key], rel=0.4)
