"""A whole model of a panel in one file. It gets every estimator, forecasts, updates and saving for free."""

import numpy as np
import pytest
from scipy import special, stats

import ratefit as rf
from ratefit.models.interface.coordinates import in_percent, positive
from ratefit.models.panels.model import NOISE, POSITIVE, POSITIVE_RATE, RATE, Start
from ratefit.models.panels.registry import PANEL_MODELS
from ratefit.models.panels.state_space import StateSpaceModel
from ratefit.models.statespace.dynamics.law import FactorLaw
from ratefit.models.statespace.observations.yields import Observation
from support import CURVE_MATURITIES, yield_panel


class ParallelShifts(StateSpaceModel):
    """The curve keeps its shape, and its level reverts to a mean."""

    equation = "y(t) = level + slope log(1 + t); d level = speed (mean - level) dt + sigma dW"
    arbitrage_free, usual_starts, state_names = False, 2, ("level",)

    def __init__(self, name, maturities, dt):
        level = positive("speed", 1e-3, 20, 0.5, 1), in_percent("mean", -50, 50, 4, 5)
        others = positive("sigma", 1e-4, 1, 0.01, 1), in_percent("slope", -10, 10, 0, 1), NOISE
        super().__init__(name, maturities, dt, [*level, *others])

    @property
    def reported(self):
        return {
            "speed": POSITIVE,
            "mean": RATE,
            "sigma": POSITIVE_RATE,
            "slope": RATE,
            "noise": POSITIVE_RATE,
        }

    def start(self, sample, rng):
        return Start(self.prior_mean + 0.2 * rng.standard_normal(len(self.prior_mean)))

    def law(self, vector):
        speed, sigma = (self.value(vector, name)[..., None, None] for name in ("speed", "sigma"))
        return FactorLaw(self.value(vector, "mean")[..., None], speed, sigma**2, sigma**2 / (2 * speed))

    def yield_loadings(self, vector, law, maturities):
        intercepts = self.value(vector, "slope")[..., None] * np.log1p(maturities)
        return intercepts, np.ones((*intercepts.shape, 1))


class SoftFloor(Observation):
    def __init__(self, shadow):
        self.shadow = shadow

    def at(self, states):
        return 0.005 * np.logaddexp(0, self.shadow.at(states) / 0.005)


class FlooredShifts(ParallelShifts):
    """A nonlinear observation needs only this."""

    linear = False

    def observation(self, vector, maturities):
        return SoftFloor(self.linear_yields(vector, maturities))


TRUTH = {"speed": 1.0, "mean": 0.01, "sigma": 0.012, "slope": 0.004, "noise": 5e-4}


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(PANEL_MODELS, "parallel", ParallelShifts)
    monkeypatch.setitem(PANEL_MODELS, "floored", FlooredShifts)


def observed(count, floored=False):
    rng, kept, levels = np.random.default_rng(0), np.exp(-1 / 12), [0.01]
    for shock in rng.normal(0, 0.012 * np.sqrt((1 - kept**2) / 2), count - 1):
        levels.append(0.01 + kept * (levels[-1] - 0.01) + shock)
    curves = np.add.outer(levels, 0.004 * np.log1p(CURVE_MATURITIES))
    curves = 0.005 * np.logaddexp(0, curves / 0.005) if floored else curves
    return yield_panel(curves + rng.normal(0, 5e-4, curves.shape))


@pytest.mark.parametrize("method", ["mle", "em", "bayes"])
def test_every_estimator_recovers_it_and_it_forecasts_updates_and_saves(method, tmp_path):
    sampling = {"draws": 200, "tune": 150, "chains": 2} if method == "bayes" else {}
    fit = rf.fit_curve(observed(120), "parallel", method, **sampling)
    table = fit.estimates(0.999)
    assert all(table.loc[name, "lower"] < value < table.loc[name, "upper"] for name, value in TRUTH.items())
    later = rf.load(fit.update(observed(120)).save(tmp_path / "fit.json"))
    assert later.params == fit.params
    speed, mean, level = fit.params["speed"], fit.params["mean"], fit.states.iloc[-1]
    short_rate = later.forecast(12).to_pandas().loc[0, "mean"]
    assert short_rate == pytest.approx(mean + np.exp(-speed) * (level - mean))
    assert "slope (%)" in str(later)


def test_the_extended_filter_is_the_textbooks():
    panel, kept, terms = observed(24, floored=True), np.exp(-1 / 12), []
    mean, variance = 0.01, 0.012**2 / 2
    for row in panel.values:
        shadow = (mean + 0.004 * np.log1p(CURVE_MATURITIES)) / 0.005
        errors, slopes = row - 0.005 * np.logaddexp(0, shadow), special.expit(shadow)
        covariance = variance * np.outer(slopes, slopes) + 5e-4**2 * np.eye(len(row))
        terms.append(stats.multivariate_normal(cov=covariance).logpdf(errors))
        gain = variance * np.linalg.solve(covariance, slopes)
        mean = 0.01 + kept * (mean + gain @ errors - 0.01)
        variance = kept**2 * variance * (1 - gain @ slopes) + 0.012**2 * (1 - kept**2) / 2
    assert rf.fit_curve(panel, "floored", fix=TRUTH).pointwise_loglik.tolist() == pytest.approx(terms)


def test_a_nonlinear_observation_is_fitted_and_simulated():
    held = {name: TRUTH[name] for name in ("speed", "mean", "sigma")}
    fit = rf.fit_curve(observed(24, floored=True), "floored", starts=1, fix=held)
    assert abs(fit.params["slope"] - 0.004) < 4 * fit.stderr["slope"]
    assert fit.simulate(24, 200, seed=0).yields.to_numpy().min() > 0
    with pytest.raises(rf.ModelError, match="fitted by mle, bayes"):
        rf.fit_curve(fit.panel, "floored", "em")
