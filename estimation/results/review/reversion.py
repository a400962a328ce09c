"""Caveats of mean reversion that is absent, weak or seen too briefly."""

from collections.abc import Iterator

import numpy as np

from ratefit.estimation.caveats import Caveat, FitWarning
from ratefit.estimation.results.review.wording import in_regimes
from ratefit.estimation.results.series_solution import SeriesSolution

#: Dickey and Fuller's 5% point for a regression with a constant.
_UNIT_ROOT = 2.86
#: Below this estimate of kappa times the years, Wald's intervals cover too little: see docs/intervals.md.
_AMPLE = 30


def review_reversion(solution: SeriesSolution) -> Iterator[Caveat]:
    named, errors = solution.named, solution.problem.catalog.split(solution.stderr)
    model = solution.model
    if "kappa" not in named:
        return
    kappa, stderr = np.atleast_1d(named["kappa"]), np.atleast_1d(errors["kappa"])
    forgets = np.isnan(kappa) & (np.atleast_1d(named.get("rho", np.nan)) == 0)
    if forgets.any():
        yield Caveat(
            "forgets",
            FitWarning,
            f"The rate forgets its last value at every step{in_regimes(solution, forgets)} (rho is 0), as "
            "if kappa were infinite: only the discrete parameters exist.",
        )
    if (overshoots := np.isnan(kappa) & ~forgets).any():
        yield Caveat(
            "overshoots",
            FitWarning,
            f"The rate overshoots its mean at every step{in_regimes(solution, overshoots)} (rho is "
            "not positive), which no continuous-time process does: only the discrete parameters exist.",
        )
    if (kappa < 0).any():
        rho = ", rho > 1" if model.autoregressive else ""
        verdict = "At these estimates the process as a whole is not stationary."
        long_run = model.long_run(solution.point, solution.problem.rates.dt)
        if model.transitions.varies:
            verdict = "Whether the process as a whole is stationary depends on when that regime holds."
        elif long_run.stationary:
            finite = "" if np.isfinite(long_run.sd) or model.regressors else ", but its variance is infinite"
            verdict = f"The process as a whole is still stationary{finite}."
        yield Caveat(
            "explosive",
            FitWarning,
            f"The rate moves away from theta{in_regimes(solution, kappa < 0)} (kappa < 0{rho}), so theta "
            f"is no long-run mean there. {verdict} For long forecasts and prices, fit with --stationary "
            "(stationary=True in Python).",
        )
    # Whether the intervals of kappa and theta are those that hold near a unit root.
    calibrated = model.linear_drift and solution.estimate.idata is None
    if solution.model.regimes == 1 and 0 < kappa[0] < _UNIT_ROOT * stderr[0]:
        # The bias is 4 / years in the speed of reversion, of which kappa may be a multiple.
        bias = 4 / solution.sample.years.sum() * _kappa_per_speed(solution)
        corrected = "uncorrected_kappa" in solution.estimate.details.get("diagnostics", {})
        biased = f" kappa is then biased upwards, by about {bias:.2g} on a sample this long."
        shown = np.floor(100 * kappa[0] / stderr[0]) / 100  # rounding up could reach the threshold
        yield Caveat(
            "unit-root",
            FitWarning,
            f"Mean reversion cannot be told from a random walk: kappa is {shown:.2f} standard "
            f"errors from zero, where {_UNIT_ROOT} are needed."
            + ("" if corrected else biased)
            + ("" if calibrated else " The intervals of kappa and theta are too narrow."),
        )
    elif (
        not calibrated
        and solution.model.regimes == 1
        and stderr[0] > 0 < kappa[0]
        and (spanned := _reversions(solution)) < _AMPLE
    ):
        yield Caveat(
            "few-half-lives",
            FitWarning,
            f"The sample spans only {spanned / np.log(2):.1f} half-lives of the rate. On so few, the 95% "
            "intervals of kappa and theta are too narrow: they may cover only 80 to 90% of the time.",
        )
    elif solution.model.regimes > 1 and (weak := np.abs(kappa) < 2 * stderr).any():
        yield Caveat(
            "weak-reversion",
            FitWarning,
            f"kappa is within two standard errors of zero{in_regimes(solution, weak)}, so theta is barely "
            f"determined there{'' if calibrated else ', whatever its interval says'}.",
        )


def _kappa_per_speed(solution: SeriesSolution) -> float:
    """1 where the drift is linear. The speed is the drift's fall across the data, by least squares."""
    model, sample = solution.model, solution.sample
    if model.continuous_time is None:
        return 1.0
    drift = model.continuous_time.coefficients(solution.point.working_params[0], sample.start, sample.dt)[0]
    speed = -np.polyfit(sample.start, drift, 1)[0]
    return float(solution.named["kappa"] / speed) if speed > 0 else 1.0


def _reversions(solution: SeriesSolution) -> float:
    """The speed of reversion times the years."""
    return float(solution.named["kappa"] / _kappa_per_speed(solution) * solution.sample.years.sum())
