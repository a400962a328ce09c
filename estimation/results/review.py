"""Reasons to doubt an estimate, whichever estimator gave it."""

from collections.abc import Iterator

import numpy as np

from ratefit.estimation.caveats import ApproximationWarning, BoundaryWarning, Caveat, FitWarning, listed
from ratefit.estimation.estimators.uncertainty import on_bounds, unseen_moves
from ratefit.estimation.results.result import Result, solution_of
from ratefit.models.interface.emission import DENSITIES
from ratefit.models.regimes.generator import why_no_generator

#: A regime with fewer steps than this describes some outliers rather than a state of the market.
FEWEST_STEPS = 10
#: Dickey and Fuller's 5% point for a regression with a constant.
_UNIT_ROOT = 2.86
#: Below this estimate of kappa times the years, intervals cover too little: see docs/studies.md.
_AMPLE = 30
#: With fewer changes of regime than this, so do those of a switching model.
_AMPLE_CHANGES = 15
#: An error this small in the log-likelihood changes no comparison of models.
_HARMLESS = 0.1


def review(result: Result) -> Iterator[Caveat]:
    yield from _floors(result)
    yield from _limits(result)
    yield from _density(result)
    yield from _mean_reversion(result)
    if result.regimes > 1:
        yield from _chain(result)


def _floors(result: Result) -> Iterator[Caveat]:
    problem, values = solution_of(result).problem, solution_of(result).point.working_params
    lower = problem.constraints.lower
    # A posterior never touches its bound, but piles up against it.
    margin = 1.1 if solution_of(result).estimate.idata is not None else 1 + 1e-6
    volatile = np.array([p.part == "volatility" for p in problem.model.working])
    floored = volatile & (lower > 0) & (values <= lower * margin) & ~problem.constraints.fixed.mask
    if not floored.any():
        return
    source = (
        "the rounding error of the quotes" if result.rates.tick else "about a thousandth of a typical change"
    )
    yield Caveat(
        BoundaryWarning,
        f"The volatility{_in(result, floored.any(axis=1))} rests on its floor, {source} "
        f"({problem.constraints.smallest_sd * 1e4:.2g} bp a step). The rate is pegged or "
        "fitted exactly there, "
        "and the log-likelihood, AIC and BIC depend on that floor.",
    )


def _limits(result: Result) -> Iterator[Caveat]:
    problem, point = solution_of(result).problem, solution_of(result).point
    for column, flags in enumerate(on_bounds(problem, point).T):
        p, value = problem.model.working[column], point.working_params[flags.argmax(), column]
        if not flags.any() or (p.part == "volatility" and p.positive):
            continue
        where, shown = _in(result, flags) * bool(problem.model.switches[column]), f"{value:.4g}"
        if p.regular:
            cause = "The data would take it further, so the model does not suit them in that respect"
        elif np.abs(problem.rates.values - value).min() < np.ptp(problem.rates.values):
            cause = (
                "It is as near the rates as their rounding allows, and the log-likelihood depends on that gap"
            )
        else:
            cause = "The data show no such bound"
        yield Caveat(
            BoundaryWarning,
            f"{p.name}{where} rests on its limit of {shown}, and has no standard error. {cause}.",
        )
    if result.idata is None and solution_of(result).profiled:
        yield Caveat(
            ApproximationWarning,
            "An estimated bound is not regular, so its 95% profile interval is rough: in simulations such "
            "intervals covered 85 to 95% of the time.",
        )
    if result.idata is not None and (settled := problem.constraints.settled):
        yield Caveat(
            ApproximationWarning,
            f"The posterior holds {listed(settled)} at the likeliest values, since the likelihood jumps as "
            "they move. It leaves out their uncertainty.",
        )


def _density(result: Result) -> Iterator[Caveat]:
    problem, values = solution_of(result).problem, solution_of(result).point.working_params
    model = problem.model
    if (
        model.density == "grid"
        and (states := model.states(model.to_params(values[0], problem.sample.dt))) is not None
    ):
        step = states[1] - states[0]
        places = (problem.rates.values - states[0]) / step
        if np.abs(places - np.rint(places)).max() > 1e-6:
            yield Caveat(
                ApproximationWarning,
                f"The rates are snapped to a grid with a step of {1e4 * step:.3g} bp, where a typical "
                f"change is {1e4 * problem.sample.typical_change:.3g} bp. The likelihood is probability over "
                "grid step, and compares only roughly with a density.",
            )
    error = 0.0
    if (errors := model.density_errors(values, problem.sample)) is not None:
        error = float(
            np.sum(np.where(np.isfinite(errors), errors, 0) * solution_of(result).at_point.smoothed)
        )
    if abs(error) > _HARMLESS or model.density == "euler":
        amount = f"{float(f'{abs(error):.2g}'):,g}"
        size = f", which here puts it about {amount} too {'high' if error > 0 else 'low'}"
        if model.densities[0] == "expansion":  # measured against its own half steps, which are strained too
            size = f", which here may put it off by {amount}, or a few times that"
        yield Caveat(
            ApproximationWarning,
            f"The log-likelihood rests on {DENSITIES[model.density]}{size * (abs(error) > _HARMLESS)}. "
            "The estimates are approximate too.",
        )


def _mean_reversion(result: Result) -> Iterator[Caveat]:
    named, errors = (
        solution_of(result).named,
        solution_of(result).problem.catalog.split(solution_of(result).stderr),
    )
    model = solution_of(result).model
    if "kappa" not in named:
        return
    kappa, stderr = np.atleast_1d(named["kappa"]), np.atleast_1d(errors["kappa"])
    if np.isnan(kappa).any():
        yield Caveat(
            FitWarning,
            f"The rate overshoots its mean at every step{_in(result, np.isnan(kappa))} (rho "
            "is not positive), "
            "which no continuous-time process does: only the discrete parameters exist.",
        )
    if (kappa < 0).any():
        rho = ", rho > 1" if model.autoregressive else ""
        verdict = "At these estimates the process as a whole is not stationary."
        if result.long_run.stationary:
            finite = "" if np.isfinite(result.long_run.sd) else ", but its variance is infinite"
            verdict = f"The process as a whole is still stationary{finite}."
        yield Caveat(
            FitWarning,
            f"The rate moves away from theta{_in(result, kappa < 0)} (kappa < 0{rho}), so theta is no "
            f"long-run mean there. {verdict}",
        )
    if result.regimes == 1 and 0 < kappa[0] < _UNIT_ROOT * stderr[0]:
        # The bias is 4 / years in the speed of reversion, of which kappa may be a multiple.
        bias = 4 / solution_of(result).sample.years.sum() * _kappa_per_speed(result)
        biased = f"kappa is then biased upwards, by about {bias:.2g} on a sample this long, and the"
        yield Caveat(
            FitWarning,
            f"Mean reversion cannot be told from a random walk: kappa is {kappa[0] / stderr[0]:.1f} standard "
            f"errors from zero, where {_UNIT_ROOT} are needed. "
            f"{'The' if 'uncorrected_kappa' in result.diagnostics else biased} intervals of kappa and theta "
            "are too narrow.",
        )
    elif result.regimes == 1 and stderr[0] > 0 < kappa[0] and (spanned := _reversions(result)) < _AMPLE:
        yield Caveat(
            FitWarning,
            f"The sample spans only {spanned / np.log(2):.1f} half-lives of the rate. On so few, the 95% "
            "intervals of kappa and theta are too narrow: they may cover only 80 to 90% of the time.",
        )
    elif result.regimes > 1 and (weak := np.abs(kappa) < 2 * stderr).any():
        yield Caveat(
            FitWarning,
            f"kappa is within two standard errors of zero{_in(result, weak)}, so theta is barely determined "
            "there, whatever its interval says.",
        )


def _kappa_per_speed(result: Result) -> float:
    """1 where the drift is linear. The speed is the drift's fall across the data, by least squares."""
    model, sample = solution_of(result).model, solution_of(result).sample
    if model.continuous_time is None:
        return 1.0
    drift = model.continuous_time.coefficients(
        solution_of(result).point.working_params[0], sample.start, sample.dt
    )[0]
    speed = -np.polyfit(sample.start, drift, 1)[0]
    return float(solution_of(result).named["kappa"] / speed) if speed > 0 else 1.0


def _reversions(result: Result) -> float:
    """The speed of reversion times the years."""
    return float(
        solution_of(result).named["kappa"] / _kappa_per_speed(result) * solution_of(result).sample.years.sum()
    )


def _chain(result: Result) -> Iterator[Caveat]:
    problem, point = solution_of(result).problem, solution_of(result).point
    occupation = solution_of(result).inference.smoothed.sum(axis=0)
    if problem.layout.size:
        for regime in np.flatnonzero(occupation < FEWEST_STEPS):
            yield Caveat(
                FitWarning,
                f"Regime {regime + 1} is nearly empty: it holds {occupation[regime]:.1f} of "
                f"{result.nobs} steps, "
                "too few to trust its estimates or their errors. Try fewer regimes.",
            )
    leaving = solution_of(result).named["stationary_prob"] / solution_of(result).named["duration"]
    changes = leaving.sum() * problem.sample.years.sum()
    if problem.layout.estimates_transition and result.idata is None and changes < _AMPLE_CHANGES:
        yield Caveat(
            FitWarning,
            f"The sample holds only about {changes:.0f} changes of regime. On so few, the 95% intervals are "
            "too narrow: they may cover only 70 to 85% of the time.",
        )
    if (unseen := unseen_moves(problem, point)).any():
        entries = listed(f"{i + 1} to {j + 1}" for i, j in np.argwhere(unseen))
        yield Caveat(
            BoundaryWarning,
            f"The chance of going from regime {entries} is estimated at zero, and has no standard error.",
        )
    if np.isnan(solution_of(result).named.get("generator", 0)).any():
        reason = why_no_generator(problem.model.matrix(point))
        yield Caveat(
            FitWarning,
            f"The transition matrix has no generator: {reason}. The discrete "
            "model stands, but it has no continuous-time form.",
        )
    if len(problem.sample.gap_lengths) > 1:
        yield Caveat(
            ApproximationWarning,
            "Within a step of several periods the rate is taken to follow one regime; the chain itself moves "
            "on by the whole step.",
        )


def _in(result: Result, flags: np.ndarray | np.bool_) -> str:
    if result.regimes == 1:
        return ""
    return f" in regime{'s' if flags.sum() > 1 else ''} {listed(str(at + 1) for at in np.flatnonzero(flags))}"
