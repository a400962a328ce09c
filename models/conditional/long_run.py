"""The stationary law of the rate: exact where the model is linear, and otherwise simulated."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats, Ints
from ratefit.models.conditional import moments
from ratefit.models.conditional.forecast import log_score_mgf
from ratefit.models.conditional.form import ConditionalForm
from ratefit.models.conditional.kernels import step
from ratefit.models.interface.emission import LongRun
from ratefit.models.regimes.chain import walk_chain

#: From regimes (path, step), a first rate and a generator, to rates (path, step).
Simulator = Callable[[Ints, float, np.random.Generator], Floats]

_SIMULATED, _FEWEST_PATHS = 4_000_000, 16
#: Each path lasts this many times the model's memory, and its first quarter is dropped.
_MEMORIES = 16
#: An even grid of normal scores. Unlike Gauss's rule it copes with a floor that is almost a kink.
_SCORES = np.linspace(-8.5, 8.5, 681)
_WEIGHTS = special.softmax(-(_SCORES**2) / 2)


def floored_moments(mean: Floats, sd: Floats, lower: float, width: float) -> tuple[Floats, Floats]:
    """The mean and the variance of the rate, when the shadow rate is normal."""
    rates = step.from_shadow(np.asarray(mean)[..., None] + np.asarray(sd)[..., None] * _SCORES, lower, width)
    means = rates @ _WEIGHTS
    return means, (rates - means[..., None]) ** 2 @ _WEIGHTS


def long_run(
    form: ConditionalForm,
    working_params: Floats,
    transition: Floats,
    probs: Floats,
    shift: float,
    simulate: Simulator,
) -> LongRun:
    """With regressors the moments depend on the regressors' own law, so they are NaN."""
    if not np.isfinite(probs).all() or not moments.is_stationary(form, working_params, transition, probs):
        return LongRun(False, np.nan, np.nan)
    has_mean, has_sd = (moments.has_long_run_moment(form, working_params, transition, k) for k in (1, 2))
    if form.regressors or not has_mean:
        return LongRun(True, np.nan, np.nan)
    variances = _shock_variances(form, working_params) if has_sd else None
    mean, sd = _linear_moments(form, working_params, transition, probs, variances)
    mean -= shift

    if form.has("floor") and form.is_gaussian_regression and len(probs) == 1:
        floor = (float(form.value(name, working_params[0])) for name in ("lower", "width"))
        mean, variance = map(float, floored_moments(np.array(mean), np.array(sd), *floor))
        sd = variance**0.5
    elif form.has("floor") or form.has_power:
        mean, sd = _simulated(form, working_params, transition, probs, mean, shift, simulate)
    elif has_sd and variances is None:
        sd = _simulated(form, working_params, transition, probs, mean, shift, simulate)[1]
    return LongRun(True, mean, sd if has_sd else np.nan)


def _shock_variances(form: ConditionalForm, working_params: Floats) -> Floats | None:
    """The long-run variance of each regime's whole shock, where it has a closed form."""
    nu = form.value("nu", working_params, np.inf)
    variances = np.asarray(working_params[:, step.SD] ** 2 / (1 - 2 / nu))
    if not form.scale_moves:
        return variances
    if len(working_params) > 1:
        return None
    if form.has("garch"):
        return variances / (1 - form.value("feedback", working_params))
    beta = float(form.value("beta", working_params[0]))
    weights = 2 * beta ** np.arange(
        min(1 + 12 / (1 - beta), 1e6)
    )  # h is a weighted sum of independent scores
    with np.errstate(over="ignore"):
        return np.asarray(variances * np.exp(log_score_mgf(form, working_params[0], weights).sum()))


def _linear_moments(
    form: ConditionalForm, working_params: Floats, transition: Floats, probs: Floats, variances: Floats | None
) -> tuple[float, float]:
    """The mean and sd of x, from the linear equations of E[y; regime] and E[y y'; regime]."""
    matrices, intercepts = moments.companions(form, working_params), working_params[:, step.INTERCEPT]
    entering = (np.arange(form.lags + 1) < 2).astype(float)  # a shock moves x and its latest change alike

    def solve(growth: Floats, inflow: Floats) -> Floats:
        carry = moments.carry(growth, transition)
        found = np.linalg.solve(np.eye(len(carry)) - carry, (transition.T @ inflow).ravel())
        return np.asarray(found.reshape(inflow.shape))

    first = solve(matrices, np.outer(intercepts * probs, entering))
    mean = float(first[:, 0].sum())
    if variances is None or not np.isfinite(variances).all():
        return mean, np.nan
    cross = np.einsum("i,iab,ib,c->iac", intercepts, matrices, first, entering)
    own = np.multiply.outer((intercepts**2 + variances) * probs, np.outer(entering, entering))
    second = solve(moments.squared(matrices), (cross + cross.swapaxes(1, 2) + own).reshape(len(probs), -1))
    return mean, float(np.sqrt(max(second[:, 0].sum() - mean**2, 0)))


def _simulated(
    form: ConditionalForm,
    working_params: Floats,
    transition: Floats,
    probs: Floats,
    centre: float,
    shift: float,
    simulate: Simulator,
) -> tuple[float, float]:
    """From a fixed seed. NaN if the model forgets its start too slowly for that to be trusted."""
    persistence = max(
        moments.radius(moments.carry(moments.companions(form, working_params), transition)),
        moments.radius(transition - probs),
        float(form.value("beta", working_params).max()),
    )
    steps = max(200, int(_MEMORIES / max(1 - persistence, 1e-12)))
    if steps * _FEWEST_PATHS > _SIMULATED:
        return np.nan, np.nan
    rng, index = np.random.default_rng(0), np.zeros(_SIMULATED // steps * steps, np.int64)
    regimes = walk_chain(transition[None].copy(), index, probs, rng.random(len(index))).reshape(-1, steps)
    if form.has("floor"):
        centre = float(
            step.from_shadow(centre, *(form.value(name, working_params[0]) for name in ("lower", "width")))
        )
    rates = simulate(regimes, abs(centre + shift) - shift if form.has_power else centre, rng)[:, steps // 4 :]
    return float(rates.mean()), float(rates.std())
