"""The exact mean and sd some steps ahead, where the rate is linear in its shocks.

Under heavy tails, paths would understate the sd however many there were.
"""

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats
from ratefit.models.conditional.form import ConditionalForm
from ratefit.models.conditional.kernels import step
from ratefit.models.conditional.moments import companions
from ratefit.models.interface.sample import State


def has_exact_moments(form: ConditionalForm, regimes: int) -> bool:
    linear = not (form.has("floor") or form.has_power or form.has("rounded"))
    return linear and not (form.has("gas") and (regimes > 1 or not form.has("t")))


@np.errstate(over="ignore", invalid="ignore")
def exact_moments(
    form: ConditionalForm, working_params: Floats, states: State, matrices: Floats, regressors: Floats
) -> tuple[Floats, Floats]:
    """After each one-period step, averaged over a stack of points. `states.probs` is the first step's law.

    With y = (1, the rate less its first value, the lagged changes), E[y y'; regime] and GARCH's
    E[variances; regime] move by linear maps. `regressors` has a row for each step, and may have no columns.
    """
    points, regimes, _ = working_params.shape
    size, rate, probs = form.lags + 2, float(states.rate[0]), states.probs
    growth = np.zeros((points, regimes, size, size))
    growth[..., 0, 0] = 1
    growth[..., 1:, 1:] = companions(form, working_params)
    entering = np.isin(np.arange(size), (1, 2)).astype(float)  # a shock moves the rate and its latest change
    drifts = working_params[..., step.INTERCEPT] + (working_params[..., step.RHO] - 1) * rate
    coefficients = working_params[..., form.coefficient_columns[size:]]

    first = np.column_stack(
        [np.ones(points), np.zeros(points), states.carried[:, 0, int(form.scale_moves) :]]
    )
    products = np.einsum("pi,pa,pb->piab", probs, first, first)
    calm, kept = working_params[..., step.SD] ** 2, 1 - 2 / form.value("nu", working_params, np.inf)
    beta = form.value("beta", working_params)
    # (point, the regime that holds, the regime whose squared scale it is)
    variances = probs[..., None] * (states.carried[..., 0] if form.has("garch") else calm)[:, None]
    log_factors = np.zeros_like(calm)

    totals = np.empty((len(regressors), 2))
    for at, row in enumerate(regressors):
        growth[..., 1:, 0] = (drifts + coefficients @ row)[..., None] * entering[1:]
        shocks = np.einsum("pii->pi", variances) / kept
        if form.has("gas"):
            shocks = shocks * np.exp(log_factors + 2 * beta**at * states.carried[..., 0])
            log_factors += log_score_mgf(form, working_params, 2 * beta**at)
        if form.has("garch"):
            gaps = growth[:, :, None, 1] - growth[:, None, :, 1]  # between two regimes' means
            misses = np.einsum("pija,piab,pijb->pij", gaps, products, gaps) + shocks[..., None]
            impact = (form.value("feedback", working_params) * kept)[:, None] * misses
            inflow = products[..., :1, 0] * calm[:, None] + impact
            variances = beta[:, None] * variances + (1 - beta[:, None]) * inflow
        products = growth @ products @ growth.swapaxes(-1, -2)
        products += shocks[..., None, None] * np.outer(entering, entering)
        totals[at] = products[..., 1, :2].sum(axis=(0, 1)) / points
        products, variances = (
            np.einsum("pij,pi...->pj...", matrices, each) for each in (products, variances)
        )
    return rate + totals[:, 0], np.sqrt(np.maximum(totals[:, 1] - totals[:, 0] ** 2, 0))


def log_score_mgf(form: ConditionalForm, working_params: Floats, weights: Floats) -> Floats:
    """log E exp(weight * alpha * score) for GAS's score. Under t, e^2 / (nu + e^2) has a beta law."""
    multiples = weights * form.value("alpha", working_params)
    if not form.has("t"):
        return np.asarray(-0.5 * np.log1p(-2 * multiples) - multiples)
    nu = form.value("nu", working_params)
    return np.asarray(np.log(special.hyp1f1(0.5, (nu + 1) / 2, multiples * (nu + 1))) - multiples)
