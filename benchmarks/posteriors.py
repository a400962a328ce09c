"""Effective draws a second for `vasicek:2`, beside the same model written with PyTensor's `scan`."""

import functools
import time
from types import SimpleNamespace

import arviz
import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numba.core import event

import ratefit as rf
from common import against, duration, header, require, row, wilsons_sample

NAMES = ["rho", "intercept", "sd", "transition"]
SEEDS = (1, 2)


def scan_model(rates, priors, start):
    """Our priors, floor and ordering, with Hamilton's filter in the graph."""
    transforms, arguments = pm.distributions.transforms, {}
    for name, prior in priors.items():
        arguments[name] = {key: np.array(value) for key, value in prior.items() if key != "dist"}
    floored = transforms.Interval(rates.tick / np.sqrt(12), None)
    with pm.Model() as model:
        rho, intercept = (pm.Normal(name, **arguments[name], shape=2) for name in NAMES[:2])
        sd = pm.LogNormal(
            "sd", **arguments["sd"], shape=2, default_transform=floored, transform=transforms.ordered
        )
        transition = pm.Dirichlet("transition", **arguments["transition"])
        densities = pm.logp(
            pm.Normal.dist(rho * rates.values[:-1, None] + intercept, sd), rates.values[1:, None]
        )
        largest = densities.max(axis=1)

        def step(weights, predicted, transition):
            joint = predicted * weights
            return (joint[:, None] * transition).sum(axis=0) / joint.sum(), joint.sum()

        leaving = pt.stack([transition[1, 0], transition[0, 1]])
        (_, totals), _ = pytensor.scan(
            step, [pt.exp(densities - largest[:, None])], [leaving / leaving.sum(), None], [transition]
        )
        pm.Potential("likelihood", pt.sum(pt.log(totals) + largest))
    # From further away, its chains settle in lesser modes.
    return nutpie.compile_pymc_model(model, initial_points=start, jitter_rvs=set())


def effective_draws(idata):
    found = arviz.ess(idata, var_names=NAMES)
    return min(float(found[name].min()) for name in NAMES)


def timed_fit(rates, seed):
    """The fit, the seconds of its sampling and of the whole, and how many functions were compiled."""
    sample, seconds = nutpie.sample, []

    def watched(*arguments, **options):
        began = time.perf_counter()
        trace = sample(*arguments, **options).wait()
        seconds.append(time.perf_counter() - began)
        return SimpleNamespace(wait=lambda: trace)

    nutpie.sample, began = functools.wraps(sample)(watched), time.perf_counter()
    with event.install_recorder("numba:compile") as compilations:
        fit = rf.fit(rates, "vasicek:2", "bayes", seed=seed)
    nutpie.sample = sample
    return fit, seconds[0], time.perf_counter() - began, len(compilations.buffer) // 2


def main():
    rates = wilsons_sample()
    first = timed_fit(rates, 0)[0]
    start = {name: first.ar[name].to_numpy() for name in first.ar} | {
        "transition": first.transition.to_numpy()
    }
    peer, totals = scan_model(rates, first.to_dict()["priors"], start), np.zeros(5)
    for seed in SEEDS:
        fit, sampling, whole, _ = timed_fit(rates, seed)
        began = time.perf_counter()
        trace = nutpie.sample(
            peer, draws=1000, tune=500, chains=4, target_accept=0.9, seed=seed, progress_bar=False
        )
        totals += effective_draws(fit.idata), sampling, whole, time.perf_counter() - began, 0
        totals[-1] += effective_draws(trace)
        for name in NAMES:
            ours, theirs = (idata["posterior"][name].to_numpy() for idata in (fit.idata, trace))
            gap = np.abs(ours.mean((0, 1)) - theirs.mean((0, 1))) / theirs.std((0, 1))
            require(gap.max() < 0.2, f"the posterior means of {name} differ")
    draws, sampling, whole, peer_seconds, peer_draws = totals / len(SEEDS)
    header("Effective draws a second", "Ours", "`scan`", "Ratio", "Target")
    for label, seconds in (
        ("Sampling alone", sampling),
        ("Our whole fit, against its sampling alone", whole),
    ):
        cells = f"{draws:,.0f} in {duration(seconds)}", f"{peer_draws:,.0f} in {duration(peer_seconds)}"
        row(label, *cells, *against(15, draws / seconds / (peer_draws / peer_seconds)))
    compiled = timed_fit(rf.read_rates("us-fedfunds", tick=0.0025), 0)[3]
    print(f"\nA posterior on another series, with another floor, compiled {compiled} functions.")


if __name__ == "__main__":
    main()
