"""Corrections to Wald's interval, whose errors are too small on a short or clustered sample."""

import numpy as np
import scipy
from scipy import special

from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.arrays import Flags, Floats

#: The most low frequencies that measure a long-run variance. More would miss slow moves of the volatility.
_MOST_FREQUENCIES = 20
#: Where the terms cluster, only so many of the lowest are free of that.
_FEWEST_FREQUENCIES = 4
#: A sample's skewness is far below that of heavy tails, so it counts this many times. Set by simulation.
_SKEWNESS_WEIGHT = 3.0
#: Satterthwaite's count for the variance of scores that are products of two normals, whose kurtosis is 9.
_STEPS_A_DEGREE = 4
_FEWEST_DEGREES = 2.0


def corrected_margins(problem: SeriesProblem, estimate: Estimate, level: float) -> Floats:
    """How many standard errors each interval extends (side, quantity); NaN where Wald's stands."""
    margins = np.full((2, len(problem.catalog.names)), np.nan)
    if "hessian" not in estimate.covariances:
        return margins
    kind, covariance = next(iter(estimate.covariances.items()))
    with np.errstate(all="ignore"):
        own = np.sqrt(np.diag(covariance))
        widest = np.fmax(own, np.sqrt(np.diag(estimate.covariances["hessian"])))
        if problem.model.regimes > 1:
            margins[:] = special.stdtrit(_degrees_of_freedom(problem, estimate), 0.5 + level / 2) * widest
        elif kind != "hessian" and (scales := _scales(problem) & (own > 0)).any():
            margins[:, scales] = _clustered(_influence(problem, estimate, scales), widest[scales], level)
        return np.asarray(margins / own)


def student_variance(steps: float) -> float:
    """The variance of a t statistic whose standard error rests on so many steps."""
    degrees = max(steps / _STEPS_A_DEGREE, 3)
    return degrees / (degrees - 2)


def _degrees_of_freedom(problem: SeriesProblem, estimate: Estimate) -> Floats:
    """A regime's parameters rest on its steps, and the chain's on the changes of regime."""
    model, sample = problem.model, problem.sample
    _, probs, jumps = model.smooth(estimate.point, sample)
    steps = probs.sum(axis=0)
    changes = jumps.sum() - np.trace(jumps.sum(axis=0))
    columns = {p.name: at for form in (model.parameters, model.working) for at, p in enumerate(form)}
    degrees = []
    for quantity in problem.catalog.quantities:
        if quantity.parameter not in columns:
            degrees.append(changes)
        elif model.switches[columns[quantity.parameter]]:
            degrees.append(steps[quantity.regimes[0] - 1] / _STEPS_A_DEGREE)
        else:
            degrees.append(len(sample) / _STEPS_A_DEGREE)
    return np.maximum(degrees, _FEWEST_DEGREES)


def _scales(problem: SeriesProblem) -> Flags:
    model = problem.model
    names = {p.name for p in model.parameters + model.working if p.part == "volatility" and p.positive}
    return np.array([quantity.parameter in names for quantity in problem.catalog.quantities])


def _influence(problem: SeriesProblem, estimate: Estimate, chosen: Flags) -> Floats:
    """How far each step moves each chosen quantity's estimate."""
    model = problem.model
    scores = model.densities_and_scores(estimate.point.working_params, problem.sample)[1][:, 0]
    working = [problem.catalog.names.index(p.name) for p in model.working]
    influence = scores @ np.nan_to_num(estimate.covariances["hessian"][working][:, chosen])
    return np.asarray(influence - influence.mean(axis=0))


def _clustered(influence: Floats, least_errors: Floats, level: float) -> Floats:
    """The two margins of error of a mean of skewed terms that come in clusters, as squared shocks do.

    The long-run variance is the equal-weighted cosine estimate (Lazarus, Lewis, Stock and Watson, 2018).
    If the terms' ranks show clustering at the 5% level, the estimate from the lowest few counts too.
    Cornish and Fisher's term then lengthens the side of the long tail, for skewness beyond a normal shock's.
    """
    steps, normal = len(influence), special.ndtri(0.5 + level / 2)
    count = max(int(min(0.4 * steps ** (2 / 3), _MOST_FREQUENCIES)), 1)
    long_run, plain = _long_run_error(influence, count), np.linalg.norm(influence, axis=0)
    margin = np.maximum(special.stdtrit(count, 0.5 + level / 2) * long_run, normal * least_errors)
    skewness = np.sum(influence**3, axis=0) / plain**3 * np.maximum(long_run / plain, 1) ** 2
    excess = np.maximum(np.outer([-1, 1], skewness) - np.sqrt(8 / steps), 0)
    further = _SKEWNESS_WEIGHT * excess * (2 * normal**2 + 1) / 6 * np.maximum(long_run, plain)
    # The expansion fails once its second term passes the first.
    further = np.minimum(further, margin)

    ranks = influence.argsort(axis=0).argsort(axis=0)
    power = count * _long_run_error(ranks / ranks.std(axis=0), count) ** 2 / steps
    few = min(count, _FEWEST_FREQUENCIES)
    slow = special.stdtrit(few, 0.5 + level / 2) * _long_run_error(influence, few)
    return np.asarray(
        np.where(power > special.chdtri(count, 0.05), np.maximum(margin, slow), margin) + further
    )


def _long_run_error(terms: Floats, frequencies: int) -> Floats:
    """The standard error of each column's sum, from its lowest frequencies."""
    waves = scipy.fft.dct(terms, norm="ortho", axis=0)[1 : frequencies + 1]
    return np.asarray(np.sqrt(len(terms) * np.mean(waves**2, axis=0)))


def bound_level(level: float) -> float:
    """The level at which a profile interval of an estimated bound covers `level` of the time.

    Twice the log-likelihood ratio of an end point is chi-squared with two degrees of freedom, not one.
    """
    return float(special.chdtr(1, special.chdtri(2, 1 - level)))
