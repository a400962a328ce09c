"""Likelihoods, whole fits and EM iterations, beside statsmodels, pymle-diffusion and hmmlearn."""

import contextlib
import io
import logging
import time
import warnings

import numpy as np
from hmmlearn.hmm import GaussianHMM
from pymle.core.TransitionDensity import ExactDensity
from pymle.fit.AnalyticalMLE import AnalyticalMLE
from pymle.models.CIR import CIR
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import ratefit as rf
from common import against, cpu_time, duration, header, race, real_file, require, row, wilsons_sample
from ratefit.estimation.estimators.regimes import em
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.results.result import solution_of
from ratefit.models.regimes.chain import stationary_probs
from ratefit.models.registry import find_model


def statsmodels_model(rates, regimes):
    """In percent, on which its optimiser does best, and what that takes from the log-likelihood."""
    percent = 100 * rates.values
    model = MarkovRegression(percent[1:], regimes, exog=percent[:-1], switching_variance=True)
    return model, (len(rates) - 1) * np.log(100)


def compared(label, ours, theirs, target, *more, rounds=3, clock=cpu_time):
    mine, peers = race(ours, theirs, rounds=rounds, clock=clock)
    row(label, duration(mine), duration(peers), *(against(target, peers / mine)), *more)


def likelihood(label, rates):
    fit, (peer, jacobian) = rf.fit(rates, "vasicek:2"), statsmodels_model(rates, 2)
    ar, problem, point = fit.ar, solution_of(fit).problem, solution_of(fit).point
    params = np.concatenate([fit.transition[1], 100 * ar["intercept"], ar["rho"], (100 * ar["sd"]) ** 2])
    require(abs(peer.loglike(params) + jacobian - problem.model.loglik(point, problem.sample)) < 1e-6, label)
    compared(
        label,
        lambda: problem.model.loglik(point, problem.sample),
        lambda: peer.loglike(params),
        20,
        rounds=10,
        clock=time.perf_counter,
    )


def switching_fit(label, rates, regimes):
    (peer, jacobian), name = statsmodels_model(rates, regimes), f"vasicek:{regimes}"
    gain = rf.fit(rates, name).loglik - peer.fit().llf - jacobian
    require(gain > -1e-6, f"statsmodels has the higher likelihood on {label}")
    compared(
        f"`{name}`, {label}",
        lambda: rf.fit(rates, name).stderr,
        lambda: peer.fit().bse,
        15 if regimes == 2 else 10,
        f"{gain:.1f}",
    )


def cir_fit(label, rates):
    def peer():
        estimator = AnalyticalMLE(
            rates.values, [(1e-3, 10), (1e-3, 0.5), (1e-3, 1)], rates.dt, ExactDensity(CIR())
        )
        with contextlib.redirect_stdout(io.StringIO()):
            return estimator.estimate_params(np.array([0.5, 0.05, 0.1]))

    gain = rf.fit(rates, "cir").loglik - peer().log_like
    require(gain > -1e-6, f"pymle has the higher likelihood on {label}")
    compared(f"`cir`, {label}", lambda: rf.fit(rates, "cir").stderr, peer, 20, f"{gain:z.1f}")


def em_iteration(label, rates):
    """With rho held at 1, the changes are a Gaussian hidden Markov model."""
    held, free = (SeriesProblem(rates, find_model("vasicek:2"), fix) for fix in ({"rho": 1}, None))
    change = held.sample.typical_change
    point = held.constraints.guess._replace(working_params=np.array([[1, 0, change / 2], [1, 0, 2 * change]]))
    changes = 100 * np.diff(rates.values)[:, None]

    def ours(problem, e_step):
        expect = e_step(problem)
        return lambda: em.maximize(problem.constraints, point, expect(point))

    def peer():
        model = GaussianHMM(2, n_iter=1, init_params="", covars_prior=0, implementation="scaling")
        model.startprob_, model.transmat_ = stationary_probs(point.transition), point.transition
        model.means_, model.covars_ = (
            100 * point.working_params[:, [1]],
            (100 * point.working_params[:, [2]]) ** 2,
        )
        return model.fit(changes)

    theirs, mine = peer(), 100 * ours(held, em.forward_only)().working_params[:, 1:]
    updated = np.column_stack([theirs.means_, np.sqrt(theirs.covars_.ravel())])
    require(np.allclose(mine, updated, rtol=1e-4, atol=1e-6), f"hmmlearn's update differs on {label}")
    calls = ours(held, em.forward_only), ours(free, em.forward_only), ours(free, em.forward_backward)
    row(label, *map(duration, race(peer, *calls, rounds=3)))


def main():
    warnings.simplefilter("ignore")  # again, since statsmodels turns its own back on
    logging.disable()
    monthly, daily = rf.read_rates("us-tbill"), rf.read_rates(real_file("us_tbill_daily.csv"))
    lengths = {f"{len(rates):,} {rates.frequency} rates": rates for rates in (monthly, daily)}
    samples = {
        "`us-tbill`": monthly,
        "`us-tbill` from 1954": rf.read_rates("us-tbill", start=1954),
        "Wilson's sample": wilsons_sample(),
    }
    header("One `vasicek:2` likelihood", "Ours", "statsmodels", "Ratio", "Target")
    for label, rates in lengths.items():
        likelihood(label, rates)
    header("A whole fit", "Ours", "Peer", "Ratio", "Target", "Log-likelihood gained")
    for regimes in (2, 3):
        for label, rates in samples.items():
            switching_fit(label, rates, regimes)
    for label, rates in samples.items():
        cir_fit(label, rates)
    header("One EM iteration", "hmmlearn", "Ours, rho held", "rho free", "rho free, forward-backward")
    for label, rates in lengths.items():
        em_iteration(label, rates)


if __name__ == "__main__":
    main()
