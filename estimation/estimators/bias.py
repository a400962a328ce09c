"""kappa by indirect inference: the value whose simulated series give, on average, the data's own MLE.

Near a unit root the MLE overstates kappa by about 4 / years. The other parameters keep their MLE,
unless that no longer suits the data: rates near zero determine kappa theta rather than theta.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ratefit.estimation.batch.parallel import FAILURES, parallel_map, task_rng
from ratefit.estimation.caveats import BoundaryWarning, Caveat, ConvergenceWarning, FitWarning
from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.estimators.mle import fit_mle
from ratefit.estimation.estimators.optimize import maximize_lbfgs
from ratefit.estimation.options import whole_number
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.progress import Progress
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Point

#: Series in one task, which are simulated side by side.
_BATCH = 25
_MOST_ROUNDS = 6
#: The corrected kappa is at least this share of the MLE: as good as zero, yet theta keeps its meaning.
_LEAST = 1e-3
#: Falls in the log-likelihood: one that a test at 5% rejects, and one that is rare even at a unit root.
_REJECTED, _IMPLAUSIBLE = 1.92, 6.0


def fit_bias_corrected(
    problem: SeriesProblem,
    seed: int,
    progress: Progress,
    *,
    replications: int = 200,
    errors: str = "sandwich",
) -> Estimate:
    """The standard errors are the MLE's, which the correction leaves alone to first order."""
    replications = whole_number("replications", replications, 20)
    model, dt = problem.model, problem.sample.dt
    column = [p.name for p in model.parameters].index("kappa")
    if problem.constraints.fixed.mask[0, column]:
        raise ModelError("bias-corrected corrects kappa, which is fixed here. Use mle.")
    mle = fit_mle(problem, seed, progress, errors=errors)
    params = model.to_params(mle.point.working_params, dt)
    observed = float(params[0, column])
    if not (observed > 0 and np.isfinite(params).all()):
        message = "The MLE shows no mean reversion to correct, so these are its own estimates."
        return replace(mle, caveats=(*mle.caveats, Caveat("no-reversion-to-correct", FitWarning, message)))

    least = _LEAST * observed
    if model.stationary:
        ends = [
            np.where(np.arange(params.shape[1]) == column, end, mle.point.working_params)
            for end in model.stationary_limits(problem.sample, problem.constraints.held)
        ]
        with np.errstate(all="ignore"):
            least = max(least, float(np.nanmin([model.to_params(end, dt)[0, column] for end in ends])))
    kappa, point, best, refitted = observed, mle.point, mle.point, False
    for _ in range(_MOST_ROUNDS):
        found = _bootstrap(Refits(problem, point, column, seed, replications), progress)
        if point is not best and len(found) < 0.9 * replications:  # as when the held theta lets paths die
            point, refitted = best, True
            found = _bootstrap(Refits(problem, point, column, seed, replications), progress)
        if len(found) < replications / 2:
            raise ModelError(
                f"Most series simulated from the fitted {problem.model.name} could not be fitted, so "
                "kappa's bias cannot be measured. Use mle."
            )
        error, before = found.std(ddof=1) / np.sqrt(len(found)), kappa
        # The mean of the MLE moves almost one for one with kappa.
        kappa = max(kappa + observed - found.mean(), least)
        working_params = model.from_params(np.where(np.arange(params.shape[1]) == column, kappa, params), dt)
        point = Point(
            problem.constraints.fixed.apply(problem.model, working_params, dt), mle.point.transition
        )
        best = _likeliest_at(problem, mle.point, kappa)
        logliks = [problem.model.loglik(each, problem.sample) for each in (best, point)]
        if refitted := refitted or logliks[0] - logliks[1] > _REJECTED:
            point = best
        # Samplers that reject do not reuse their random numbers exactly, so rounds differ by their noise.
        if solved := abs(kappa - before) < 2 * error:
            break

    caveats = list(mle.caveats)
    if kappa == least > _LEAST * observed:
        message = f"The corrected kappa rests on {least:.2g}, the least that stationary allows."
        caveats.append(Caveat("corrected-to-limit", BoundaryWarning, message))
    elif kappa == least:
        message = (
            f"Even without mean reversion the MLE of kappa would average {found.mean():.2g}, more than the "
            f"{observed:.2g} found. So the corrected kappa rests at about zero, and theta means little."
        )
        caveats.append(Caveat("corrected-to-zero", BoundaryWarning, message))
    if refitted:
        message = (
            "The MLE of the other parameters does not suit the corrected kappa, so they are estimated again "
            "with kappa held."
        )
        caveats.append(Caveat("correction-refitted", FitWarning, message))
    lost = problem.model.loglik(mle.point, problem.sample) - problem.model.loglik(point, problem.sample)
    if lost > _IMPLAUSIBLE:
        message = f"The correction costs {lost:.1f} points of log-likelihood, so the data reject it. Use mle."
        caveats.append(Caveat("correction-rejected", FitWarning, message))
    if not solved:
        caveats.append(
            Caveat(
                "correction-not-converged",
                ConvergenceWarning,
                "The correction of kappa did not settle. Try more replications.",
            )
        )
    if failed := replications - len(found):
        message = f"{failed} of {replications} simulated series could not be fitted, and are left out."
        caveats.append(Caveat("replications-failed", FitWarning, message))
    diagnostics = {
        "uncorrected_kappa": observed,
        "simulation_error": float(error),
        "replications": len(found),
    }
    return replace(
        mle,
        point=point,
        covariances=_carried(problem, mle, point) if refitted else mle.covariances,
        converged=mle.converged and bool(solved),
        at_maximum=False,
        details={"diagnostics": diagnostics},
        caveats=tuple(caveats),
    )


def _bounds(problem: SeriesProblem, point: Point) -> dict[str, float]:
    working = problem.model.working
    return {p.name: x for p, x in zip(working, point.working_params[0], strict=True) if not p.regular}


def _likeliest_at(problem: SeriesProblem, mle: Point, kappa: float) -> Point:
    held = SeriesProblem(problem.rates, problem.model, problem.fix | _bounds(problem, mle) | {"kappa": kappa})
    start = held.layout.constrain(mle)
    return maximize_lbfgs(held, start, 1e-6).point if held.layout.size else start


def _carried(problem: SeriesProblem, mle: Estimate, point: Point) -> dict[str, Floats]:
    """The MLE's covariance of the working parameters, by the delta method at another point."""
    # Moves so short that they leave the least kappa on its own side of zero.
    axes = _LEAST * np.diag(problem.scales(mle.point))[~problem.layout.on_bounds(point)]
    by_axis = problem.quantity_jacobian(point, axes)
    names = {p.name for p in problem.model.working}
    working = np.array([quantity.parameter in names for quantity in problem.catalog.quantities])
    carried = {}
    for kind, covariance in mle.covariances.items():
        known = working & np.isfinite(np.diag(covariance) + by_axis.sum(axis=1))
        slopes = by_axis @ np.linalg.pinv(by_axis[known])
        slopes[np.isnan(np.diag(covariance))] = np.nan
        carried[kind] = slopes @ covariance[np.ix_(known, known)] @ slopes.T
    return carried


@dataclass(frozen=True)
class Refits:
    """The MLE of kappa on series like the data: from its first rate, over its steps."""

    problem: SeriesProblem
    point: Point
    column: int
    seed: int
    replications: int

    def __call__(self, batch: int) -> list[float]:
        rates, sample, model = self.problem.rates, self.problem.sample, self.problem.model
        # Unshifted, since adding the shift back would round a rate near the floor onto it.
        unshifted = model.configured(shift=0.0, density=model.density)
        first, count = sample.start[0] + model.shift, min(_BATCH, self.replications - batch * _BATCH)
        rng = task_rng(self.seed, batch)
        paths = unshifted.simulate_histories([self.point] * count, first, sample.future, rng).rates
        bounds, found = _bounds(self.problem, self.point), []
        for path in paths:
            try:
                series = replace(rates, values=np.r_[first, path], tick=0.0)
                again = SeriesProblem(series, unshifted, self.problem.fix | bounds)
                best = maximize_lbfgs(again, again.constraints.guess, 1e-3, rounds=6)
                kappa = model.to_params(best.point.working_params, sample.dt)[0, self.column]
                found.append(float(kappa) if best.finished and np.isfinite(best.loglik) else np.nan)
            except FAILURES:
                found.append(np.nan)
        return found


def _bootstrap(refits: Refits, progress: Progress) -> Floats:
    outcomes = parallel_map(refits, range(math.ceil(refits.replications / _BATCH)), "simulating", progress)
    found = np.array([kappa for outcome in outcomes for kappa in outcome.value or []], float)
    return np.asarray(found[np.isfinite(found)])
