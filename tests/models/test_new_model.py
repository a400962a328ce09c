"""A model with history, defined in this file alone, gets every estimator, residuals and forecasts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, special, stats

import ratefit as rf
from ratefit.estimation.results.result import solution_of
from ratefit.models.interface.emission import Emission, LongRun
from ratefit.models.interface.parameters import Parameter
from ratefit.models.registry import MODELS
from support import monthly

#: The share of the variance that is carried to the next step.
MEMORY = 0.7


class GarchWalk(Emission):
    """A random walk whose variance remembers its earlier changes."""

    name = "garch-walk"
    equation = "r' = r + sqrt(v) e,  v' = sd^2 + alpha (r' - r)^2 + 0.7 v"
    parameters = working = (
        Parameter("sd", "volatility", positive=True, rate_like=True),
        Parameter("alpha", "", positive=True),
    )
    state_size = 1

    def initial_state(self, working_params, rate, dt):
        return working_params[:, :1] ** 2 / (1 - MEMORY)

    def carried_states(self, working_params, sample):
        sd, alpha = working_params.T
        news = sd**2 + alpha * (sample.end - sample.start)[:, None] ** 2
        variances, _ = signal.lfilter(
            [1], [1, -MEMORY], news, axis=0, zi=MEMORY * self._first(working_params, sample).T
        )
        return variances[..., None]

    def log_densities(self, working_params, sample):
        shocks, sds = self._shocks(working_params, sample)
        return -0.5 * shocks**2 - np.log(sds * np.sqrt(2 * np.pi))

    def tail_probs(self, working_params, sample):
        shocks, _ = self._shocks(working_params, sample)
        return special.ndtr(shocks), special.ndtr(-shocks)

    def simulate(self, working_params, regimes, start, carried, future, rng):
        sd, alpha = working_params.transpose(2, 0, 1)
        variances, changes = carried[..., 0], np.empty(regimes.shape)
        for step, regime in enumerate(regimes.T):
            in_force = variances[np.arange(len(regime)), regime]
            changes[:, step] = np.sqrt(in_force) * rng.standard_normal(len(regime))
            variances = sd**2 + alpha * changes[:, [step]] ** 2 + MEMORY * variances
        return start[:, None] + changes.cumsum(axis=1), variances[..., None]

    def long_run(self, working_params, transition, stationary_probs, dt):
        return LongRun(False, np.nan, np.nan)

    def guess(self, sample, held):
        return np.array([0.4 * sample.typical_change, 0.1])

    def _first(self, working_params, sample):
        if sample.carried is not None:
            return sample.carried
        return self.initial_state(working_params, sample.start[0], sample.dt)

    def _shocks(self, working_params, sample):
        later = self.carried_states(working_params, sample)[:-1, :, 0]
        sds = np.sqrt(np.vstack([self._first(working_params, sample).T, later]))
        return (sample.end - sample.start)[:, None] / sds, sds


TRUTH = {"sd": 0.0004, "alpha": 0.25}


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(MODELS, "garch-walk", GarchWalk())


def history(count, seed):
    """Rates that end in a storm, and the next step's variance. It shares no code with the model."""
    rng, rates, variance = np.random.default_rng(seed), [0.05], TRUTH["sd"] ** 2 / (1 - MEMORY)
    for shock in [*rng.standard_normal(count - 3), 3.0, -3.0]:
        change = shock * variance**0.5
        rates.append(rates[-1] + change)
        variance = TRUTH["sd"] ** 2 + TRUTH["alpha"] * change**2 + MEMORY * variance
    return monthly(np.array(rates)), variance


@pytest.mark.parametrize("method", ["mle", "em", pytest.param("bayes", marks=pytest.mark.slow)])
def test_each_estimator_recovers_it(method):
    options = {"draws": 400, "tune": 300, "chains": 2} if method == "bayes" else {}
    fit = rf.fit(history(1500, 0)[0], "garch-walk", method, **options)
    for name, value in TRUTH.items():
        assert abs(fit.params[name] - value) < 3 * fit.stderr[name] < 0.6 * value


def test_its_own_simulations_have_standard_normal_residuals():
    paths = rf.fit(history(50, 0)[0], "garch-walk", fix=TRUTH).simulate(4000, seed=0).rates
    residuals = rf.fit(monthly(np.ravel(paths)), "garch-walk", fix=TRUTH).residuals.to_numpy()
    assert stats.kstest(residuals, "norm").pvalue > 0.01
    assert abs(np.corrcoef(residuals[1:] ** 2, residuals[:-1] ** 2)[0, 1]) < 3 / np.sqrt(4000)


def test_the_forecast_starts_from_the_variance_that_the_history_left():
    rates, variance = history(300, 0)
    table = rf.fit(rates, "garch-walk", fix=TRUTH).forecast(6)
    persistence = TRUTH["alpha"] + MEMORY
    long_run = TRUTH["sd"] ** 2 / (1 - persistence)
    expected = long_run + (variance - long_run) * persistence ** np.arange(6)
    assert variance > 3 * long_run
    assert_allclose(table["sd"], np.sqrt(expected.cumsum()), rtol=0.02)
    assert not table.attrs["exact_moments"]


def test_with_regimes_filtering_in_two_halves_equals_filtering_whole():
    fix = {"sd": [0.0003, 0.0008], "alpha": 0.2, "transition": [[0.95, 0.05], [0.1, 0.9]]}
    solution = solution_of(rf.fit(history(200, 0)[0], "garch-walk:2", fix=fix))
    model, point, sample = solution.model, solution.point, solution.sample
    (state,) = model.states_after(point, sample[:80], [-1])
    assert_allclose(model.filter(point, sample[80:], state)[0], model.pointwise_loglik(point, sample)[80:])


def test_it_can_be_backtested():
    scores = rf.backtest(history(1000, 0)[0], models="garch-walk", horizons=1, refit=250, paths=200).table
    assert scores.loc[("garch-walk", "mle", 1), "log_score_gain"] > 0


def test_price_refuses_it():
    fit = rf.fit(history(50, 0)[0], "garch-walk", fix=TRUTH)
    with pytest.raises(rf.ModelError, match=r"garch-walk.* exists only in discrete time"):
        rf.price(fit, maturities=[1])
