"""The generalised method of moments, as Chan, Karolyi, Longstaff and Sanders (1992) use it.

With e = change - drift * t, both e and e^2 - diffusion^2 * t are taken to be uncorrelated with 1 and r. A
drift or a diffusion with more than two parameters of its own gets further powers of r.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from ratefit.estimation.caveats import ApproximationWarning, Caveat, ConvergenceWarning, FitWarning
from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.likelihood.curvature import default_lags, long_run_covariance
from ratefit.estimation.options import whole_number
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.progress import Progress
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError

_MOST_ROUNDS = 100
#: The weights have settled when a round moves the estimate by less than this many standard errors.
_SETTLED = 1e-5


class Moments:
    def __init__(self, problem: SeriesProblem, lags: int) -> None:
        self._problem, self._lags = problem, lags
        rates = problem.sample.start
        powers = np.vander((rates - rates.mean()) / (rates.std() or 1), len(problem.model.working) + 2, True)
        self._instruments = [powers[:, :count] for count in _instrument_counts(problem)]

    def by_step(self, working_params: Floats) -> Floats:
        sample = self._problem.sample
        with np.errstate(all="ignore"):
            drift, diffusion = self._problem.model.require_continuous_time().coefficients(
                working_params, sample.start, sample.dt
            )
        miss = sample.end - sample.start - drift * sample.years
        misses = (
            miss / sample.typical_change,
            (miss**2 - diffusion**2 * sample.years) / sample.typical_change**2,
        )
        return np.hstack([one[:, None] * terms for one, terms in zip(misses, self._instruments, strict=True)])

    def weighted(self, at: Floats) -> Callable[[Floats], Floats]:
        """From values to the moments' sums, standardised by Newey and West's covariance `at` some values."""
        moments = self.by_step(at)
        try:
            root = scipy.linalg.cholesky(
                long_run_covariance(moments - moments.mean(axis=0), self._lags), lower=True
            )
        except (scipy.linalg.LinAlgError, ValueError):
            raise ModelError("These rates vary too little for gmm to weigh its moments. Use mle.") from None
        whiten = scipy.linalg.inv(root)
        return lambda working_params: whiten @ self.by_step(working_params).sum(axis=0)


def fit_gmm(problem: SeriesProblem, seed: int, progress: Progress, *, lags: int | None = None) -> Estimate:
    """The weights are iterated until they settle, so the answer does not depend on a first step."""
    count, layout = len(problem.sample), problem.layout
    lags = default_lags(count) if lags is None else whole_number("lags", lags, 0)
    if lags >= count:
        raise ModelError(f"lags must be fewer than the {count} steps; got {lags}.")
    moments, point = Moments(problem, lags), problem.constraints.guess
    scales = problem.scales(point)
    for _ in range(_MOST_ROUNDS):
        weighted = moments.weighted(point.working_params[0])
        start = layout.to_vector(point)
        vector, found = _minimize(
            lambda at, weighted=weighted: weighted(layout.to_point(at).working_params[0]),
            start,
            scales,
            layout.lower,
            layout.upper,
        )
        point = layout.to_point(vector)
        converged = bool(found.success and np.linalg.norm(found.jac @ ((vector - start) / scales)) < _SETTLED)
        if converged:
            break

    free = ~layout.on_bounds(point)
    slopes = problem.quantity_jacobian(point, np.diag(scales)[free])
    inverse = np.linalg.pinv(found.jac[:, free])
    test = _chi_square(2 * found.cost, len(found.fun) - int(free.sum()))
    diagnostics: dict[str, Any] = {"lags": lags, "j_test": test}
    if problem.model.restrictions and not problem.fix:
        diagnostics["restrictions"] = _restrictions(problem, weighted, point.working_params[0])
    return Estimate(
        point=point,
        converged=converged,
        at_maximum=False,
        covariances={"hac": slopes @ inverse @ inverse.T @ slopes.T},
        details={"diagnostics": diagnostics},
        caveats=_caveats(converged, test),
    )


def _instrument_counts(problem: SeriesProblem) -> list[int]:
    """For the drift and for the diffusion: 2, or as many as the ways that the free parameters can move it."""
    model, sample, layout = problem.model, problem.sample, problem.layout
    vector = layout.to_vector(problem.constraints.guess)
    moves = np.diag(problem.scales(problem.constraints.guess) / 1000)
    with np.errstate(all="ignore"):
        centre, *moved = (
            np.array(
                model.require_continuous_time().coefficients(
                    layout.to_point(at).working_params[0], sample.start, sample.dt
                )
            )
            for at in (vector, *(vector + moves))
        )
    changed = np.abs(np.array(moved) - centre).max(axis=2) > 1e-11 * np.abs(centre).max(axis=1)
    in_diffusion = changed[:, 1]
    # Vasicek's rho moves sigma too, but it is the drift that tells of it.
    return [max(2, int(np.sum(changed[:, 0]))), max(2, int(np.sum(in_diffusion & ~changed[:, 0])))]


def _minimize(
    misses: Callable[..., Floats], start: Floats, scales: Floats, lower: Any, upper: Any
) -> tuple[Floats, Any]:
    bounds = (lower - start) / scales, (upper - start) / scales
    with np.errstate(all="ignore"):
        found = scipy.optimize.least_squares(
            lambda move: misses(start + move * scales),
            np.clip(0, *bounds),
            "3-point",
            bounds,
            method="dogbox",
            x_scale="jac",
            ftol=1e-13,
            xtol=1e-11,
        )
    return start + found.x * scales, found


def _restrictions(
    problem: SeriesProblem, weighted: Callable[[Floats], Floats], working_params: Floats
) -> dict[str, Any]:
    """Newey and West's test of each special case: the rise in the criterion, under the general weights."""
    model = problem.model
    logged = np.array([p.positive for p in model.working])
    sizes = np.array([1.0 if p.positive else p.size for p in model.working])

    def least(held: Any) -> tuple[float, Floats]:
        start = np.array(
            [held.get(p.name, value) for p, value in zip(model.working, working_params, strict=True)]
        )
        free = np.array([p.name not in held for p in model.working])

        def moved(change: Floats) -> Floats:
            trial = start.copy()
            trial[free] = np.where(
                logged[free], start[free] * np.exp(change * logged[free]), start[free] + change
            )
            return trial

        # Without limits, since a special case need not keep the rate positive.
        change, found = _minimize(
            lambda at: weighted(moved(at)), np.zeros(free.sum()), sizes[free], -np.inf, np.inf
        )
        return 2 * found.cost, moved(change)

    table, general = {}, least({})[0]
    for name, held in model.restrictions.items():
        criterion, best = least(held)
        forms = zip(
            model.working + model.parameters,
            np.r_[best, model.to_params(best, problem.sample.dt)],
            strict=True,
        )
        params = {p.name: float(value) if np.isfinite(value) else None for p, value in forms}
        table[name] = _chi_square(max(criterion - general, 0), len(held)) | {"params": params}
    return table


def _chi_square(statistic: float, df: int) -> dict[str, Any]:
    return {
        "statistic": float(statistic),
        "df": df,
        "pvalue": float(scipy.special.chdtrc(df, statistic)) if df else None,
    }


def _caveats(converged: bool, test: dict[str, Any]) -> tuple[Caveat, ...]:
    message = (
        "gmm matches the moments of one Euler step, so the estimates are approximate where steps are long."
    )
    caveats = [Caveat("euler-moments", ApproximationWarning, message)]
    if not converged:
        caveats.append(
            Caveat(
                "not-converged", ConvergenceWarning, "The fit did not converge: gmm's weights never settled."
            )
        )
    if test["df"] and test["pvalue"] < 0.05:
        message = (
            f"The J test rejects the model's moments (p = {test['pvalue']:.2g}), so other weights would "
            "give other estimates."
        )
        caveats.append(Caveat("moments-rejected", FitWarning, message))
    return tuple(caveats)
