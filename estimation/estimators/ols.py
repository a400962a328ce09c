"""Ordinary least squares of each rate on the one before."""

from typing import Any

import numpy as np

from ratefit.estimation.caveats import ApproximationWarning, Caveat
from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.estimators.leverage import allow_for_leverage
from ratefit.estimation.estimators.regimes.em import sufficient_statistics
from ratefit.estimation.estimators.uncertainty import check_errors, preferring
from ratefit.estimation.likelihood.curvature import default_lags, long_run_covariance
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.progress import Progress
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Sample

#: The column of the sd among a regression's working parameters.
_SD = 2


def regress(sample: Sample, terms: Floats | None = None) -> Any:
    """statsmodels' fit over the one-period steps, or None if they cannot give one.

    The terms (step, coefficient) are by default the last rate and a constant.
    """
    from statsmodels.regression.linear_model import OLS

    single = sample.periods == 1
    terms = (np.column_stack([sample.start, np.ones(len(sample))]) if terms is None else terms)[single]
    if len(terms) <= terms.shape[1] or np.ptp(terms[:, 0]) == 0:
        return None
    return OLS(sample.end[single], terms).fit()


def fit_ols(problem: SeriesProblem, seed: int, progress: Progress, *, errors: str = "sandwich") -> Estimate:
    """The sd divides by n - 2, as in any regression table, so it is slightly above the likelihood's."""
    check_errors(errors)
    if problem.fix:
        raise ModelError("ols cannot hold parameters fixed. Use mle.")
    fitted = regress(problem.sample, sufficient_statistics(problem.model).regression_terms(problem.sample))
    if fitted is None or 2 * fitted.nobs < len(problem.sample):
        raise ModelError(
            "ols uses only the one-period steps, and needs most steps to be such, with three or more from "
            "different rates. Use mle, which takes any step."
        )
    slope = float(np.clip(fitted.params[0], problem.constraints.lower[0], problem.constraints.upper[0]))
    size, held = len(problem.model.working), int(slope != fitted.params[0])
    # The coordinates of the free coefficients, and last that of the sd.
    free = [*np.delete(np.arange(size), _SD)[held:], _SD]
    if held:  # `stationary` holds the slope, which leaves a regression on the other terms
        regressors = fitted.model.exog
        fitted = type(fitted.model)(fitted.model.endog - slope * regressors[:, 0], regressors[:, 1:]).fit()
    sd = max(float(np.sqrt(fitted.scale)), problem.constraints.smallest_sd)
    point = Point(np.insert([slope, *fitted.params[1 - held :]], _SD, sd)[None], np.ones((1, 1)))

    # Each step's influence on those coordinates, of which the sd's is its log.
    shocks = fitted.resid
    on_sd = (shocks**2 - np.mean(shocks**2)) / (2 * sd**2 * len(shocks))
    influence = np.vstack([fitted.model.pinv_wexog * shocks, on_sd])
    classical = np.zeros((len(free), len(free)))
    classical[:-1, :-1], classical[-1, -1] = fitted.normalized_cov_params * sd**2, 0.5 / fitted.df_resid
    scales = np.sqrt(np.diag(classical))
    slopes = problem.quantity_jacobian(point, scales[:, None] * np.eye(size)[free]) / scales
    covariances = {"sandwich": influence @ influence.T, "hessian": classical}
    if errors == "hac":
        covariances["hac"] = long_run_covariance(influence.T, default_lags(len(shocks)))
    covariances = {kind: slopes @ matrix @ slopes.T for kind, matrix in covariances.items()}
    covariances = allow_for_leverage(
        problem, point, covariances, slopes * scales, problem.sample.periods == 1
    )

    caveats = []
    if left_out := len(problem.sample) - len(shocks):
        message = (
            f"ols leaves out the steps longer than one period ({left_out} of "
            f"{len(problem.sample)}); mle uses them."
        )
        caveats.append(Caveat("gaps-left-out", ApproximationWarning, message))
    return Estimate(
        point=point,
        covariances=preferring(errors, covariances),
        caveats=tuple(caveats),
    )
