"""The likelihood of every combination of extensions, with its derivatives carried forward step by step."""

import math

import numpy as np

from ratefit.models.arrays import Floats, Ints, compiled, inlined, subroutine
from ratefit.models.conditional.kernels.shocks import log_interval, log_peak, log_shape, weight
from ratefit.models.conditional.kernels.step import (
    CONSTANT,
    FLOOR_AT,
    FORM_SIZE,
    GAMMA_AT,
    GARCH,
    GAS,
    INTERCEPT,
    LAGS,
    LAGS_AT,
    MOST_LOG_SCALE,
    NU_AT,
    POWER,
    REGRESSORS_AT,
    RHO,
    SCALE_AT,
    SCALE_KIND,
    SD,
    SHIFT,
    TICK,
    TINY,
    log_level,
    next_garch,
    next_gas,
    to_shadow,
)
from ratefit.models.diffusions.numerics.autoregression import compound

#: What to return besides the log-densities.
DENSITIES, SCORES, STATES = range(3)
#: GARCH starts as if every earlier shock were like the first few changes, with weights that fall this fast.
BACKCAST_STEPS, BACKCAST_DECAY = 12, 0.8


@inlined
def _shadow(rate: float, lower: float, width: float) -> tuple[float, float]:
    """The shadow rate and its derivative in the width. Without a floor the width is 0."""
    if width == 0:
        return rate, 0.0
    return to_shadow(rate, lower, width), -width / (2 * max(rate - lower, TINY))  # type: ignore[return-value]


@inlined
def _backcast(
    start: Floats, end: Floats, periods: Ints, lower: float, width: float, gamma: float, shift: float
) -> tuple[float, float, float]:
    """A mean square of the first changes, and its derivatives in the width and in gamma."""
    total = by_width = by_gamma = weights = 0.0
    share = 1.0
    for t in range(min(len(start), BACKCAST_STEPS)):
        first, first_by_width = _shadow(start[t], lower, width)
        last, last_by_width = _shadow(end[t], lower, width)
        level = log_level(start[t], shift)
        weighted = share * math.exp(-2 * gamma * level) * (last - first) / periods[t]
        total += weighted * (last - first)
        by_width += 2 * weighted * (last_by_width - first_by_width)
        by_gamma -= 2 * level * weighted * (last - first)
        weights, share = weights + share, share * BACKCAST_DECAY
    return total / weights, by_width / weights, by_gamma / weights


@inlined
def _state_derivatives(
    kind: int, before: float, after: float, z: float, sd: float, alpha: float, beta: float, nu: float
) -> tuple[float, float, float, float, float, float]:
    """Of the scale's next state, in its last one, the shock, sd, alpha (GARCH's feedback), beta and nu."""
    inverse = 1 / nu
    if kind == GARCH:
        kept, square = 1 - 2 * inverse, before * z * z
        impact = (1 - beta) * alpha * kept
        by_beta, by_nu = (
            before - sd * sd - alpha * kept * square,
            2 * (1 - beta) * alpha * square * inverse**2,
        )
        by_sd, by_alpha = 2 * (1 - beta) * sd, (1 - beta) * kept * square
        return beta + impact * z * z, 2 * impact * before * z, by_sd, by_alpha, by_beta, by_nu
    if kind == GAS and abs(after) < MOST_LOG_SCALE:
        damping = weight(z, nu)
        rest = damping / (1 + inverse)
        by_nu = alpha * (z * z - 1) * (z * rest * inverse) ** 2
        return beta, 2 * alpha * z * damping * rest, 0.0, damping * z * z - 1, before, by_nu
    return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0


@compiled
def recursion(
    working_params: Floats,
    form: Floats,
    start: Floats,
    end: Floats,
    periods: Ints,
    regressors: Floats,
    carried: Floats,
    origins: Floats,
    wanted: int,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Run each row of parameters along the steps.

    `carried` (row, entry) holds the scale's state, if it moves, and then the lagged changes. It has no rows
    at the start of a history. `origins`, unless empty, gives each row a first rate of its own.

    Returns the log-densities (step, row); for `SCORES`, their derivatives (step, row, parameter); and for
    `STATES`, the shocks (step, row, 2) at the quote's lower and upper edge and what each step carries out.
    """
    count, (rows, size) = len(start), working_params.shape
    lags, kind, shift, tick = int(form[LAGS]), int(form[SCALE_KIND]), form[SHIFT], form[TICK]
    floor_at, lags_at, regressors_at = int(form[FLOOR_AT]), int(form[LAGS_AT]), int(form[REGRESSORS_AT])
    # The derivatives have a spare last entry, which column -1 writes to.
    gamma_at, nu_at, alpha_at = int(form[GAMMA_AT]), int(form[NU_AT]), int(form[SCALE_AT])
    width_at, beta_at = floor_at + 1 if floor_at >= 0 else -1, alpha_at + 1
    first_lag, log_tick = 0 if kind == CONSTANT else 1, math.log(tick) if tick > 0 else 0.0

    densities = np.empty((count, rows))
    scores = np.empty((count if wanted == SCORES else 0, rows, size))
    shocks = np.empty((count if wanted == STATES else 0, rows, 2))
    states = np.empty((len(shocks), rows, first_lag + lags))
    d_miss, d_direct, d_state = np.zeros(size + 1), np.zeros(size + 1), np.zeros(size + 1)
    changes, changes_by_width = np.zeros(lags), np.zeros(lags)
    nu, peak, peak_by_nu = np.nan, 0.0, 0.0

    for row in range(rows):
        params = working_params[row]
        rho, intercept, sd = params[RHO], params[INTERCEPT], params[SD]
        lower, width = (params[floor_at], params[width_at]) if floor_at >= 0 else (-np.inf, 0.0)
        gamma = params[gamma_at] if gamma_at >= 0 else form[POWER]
        has_power = gamma_at >= 0 or gamma != 0
        alpha, beta = (0.0, 0.0) if kind == CONSTANT else (params[alpha_at], params[beta_at])
        if nu != (own_nu := params[nu_at] if nu_at >= 0 else np.inf):
            nu = own_nu
            peak, peak_by_nu = log_peak(nu)
        kept, kept_by_nu = 1 - 2 / nu, 2 / (nu * nu)

        state, log_scale_by_sd = 0.0, 0.0 if kind == GARCH else 1 / sd
        for p in range(size + 1):
            d_state[p] = 0.0
        for lag in range(lags):
            changes[lag] = carried[row, first_lag + lag] if len(carried) else 0.0
            changes_by_width[lag] = 0.0
        if kind != CONSTANT and len(carried):
            state = carried[row, 0]
        elif kind == GARCH:
            square, by_width, by_gamma = _backcast(start, end, periods, lower, width, gamma, shift)
            state = sd * sd + alpha * kept * square
            d_state[SD], d_state[alpha_at] = 2 * sd, kept * square
            d_state[width_at], d_state[gamma_at] = alpha * kept * by_width, alpha * kept * by_gamma
            d_state[nu_at] = alpha * kept_by_nu * square

        length = 0
        power = total = d_power = d_total = spread = spread_by_rho = 0.0
        for t in range(count):
            if periods[t] != length:
                length = periods[t]
                power, total, squares, d_power, d_total, d_squares = compound(rho, length)
                spread, spread_by_rho = math.sqrt(squares), 0.5 * d_squares / squares
            rate = origins[row] if t == 0 and len(origins) else start[t]
            first, first_by_width = _shadow(rate, lower, width)
            last, last_by_width = _shadow(end[t], lower, width)

            # The mean. The equation is of the rate plus the shift.
            inflow = intercept
            for j in range(regressors.shape[1]):
                inflow += params[regressors_at + j] * regressors[t, j]
            mean, mean_by_width = power * (first + shift) + total * inflow - shift, power * first_by_width
            for lag in range(lags):
                mean += params[lags_at + lag] * changes[lag]
                mean_by_width += params[lags_at + lag] * changes_by_width[lag]

            # The scale
            level = log_level(rate, shift) if has_power else 0.0
            exponent = gamma * level + (state if kind == GAS else 0.0)
            base = math.sqrt(state) if kind == GARCH else sd
            precision = (math.exp(-exponent) if has_power or kind == GAS else 1.0) / (base * spread)
            z = (last - mean) * precision

            # The log-density, and its derivatives in the miss, the log-scale, the width and nu
            below = above = z
            if tick > 0:
                low, low_by_width = _shadow(end[t] - tick / 2, lower, width)
                high, high_by_width = _shadow(end[t] + tick / 2, lower, width)
                below, above = (low - mean) * precision, (high - mean) * precision
                value, by_below, by_above, by_nu = log_interval(below, above, nu, peak, peak_by_nu)
                value -= log_tick
                by_miss, by_log_scale = (
                    (by_below + by_above) * precision,
                    -below * by_below - above * by_above,
                )
                by_width = precision * (
                    by_below * (low_by_width - last_by_width) + by_above * (high_by_width - last_by_width)
                )
            else:
                value, by_nu = log_shape(z, nu)
                jacobian = 1 + last_by_width * last_by_width
                value += peak + math.log(jacobian * precision)
                by_nu += peak_by_nu
                slope = z * weight(z, nu)
                by_miss, by_log_scale = -slope * precision, slope * z - 1
                by_width = 2 * (jacobian - 1) / (width * jacobian) if width else 0.0
            possible = end[t] > lower and value > -np.inf
            densities[t, row] = value if possible else -np.inf

            before = state
            if kind == GARCH:
                state = next_garch(state, z, sd, alpha, beta, nu)
            elif kind == GAS:
                state = next_gas(state, z, alpha, beta, nu)

            if wanted == SCORES:
                d_miss[RHO], d_miss[INTERCEPT] = -d_power * (first + shift) - d_total * inflow, -total
                d_miss[width_at] = last_by_width - mean_by_width
                for lag in range(lags):
                    d_miss[lags_at + lag] = -changes[lag]
                for j in range(regressors.shape[1]):
                    d_miss[regressors_at + j] = -total * regressors[t, j]
                # The log-scale's derivatives are these, and more through the state.
                d_direct[RHO], d_direct[SD], d_direct[gamma_at] = spread_by_rho, log_scale_by_sd, level
                through_state = 0.5 / before if kind == GARCH else 1.0
                by_state, by_z, state_by_sd, state_by_alpha, state_by_beta, state_by_nu = _state_derivatives(
                    kind, before, state, z, sd, alpha, beta, nu
                )
                if not possible:
                    by_miss = by_log_scale = by_width = by_nu = 0.0
                for p in range(size):
                    d_log_scale = d_direct[p] + through_state * d_state[p]
                    scores[t, row, p] = by_miss * d_miss[p] + by_log_scale * d_log_scale
                    d_state[p] = by_state * d_state[p] + by_z * (precision * d_miss[p] - z * d_log_scale)
                if width_at >= 0:
                    scores[t, row, width_at] += by_width
                if nu_at >= 0:
                    scores[t, row, nu_at] += by_nu
                if kind != CONSTANT:
                    d_state[SD] += state_by_sd
                    d_state[alpha_at] += state_by_alpha
                    d_state[beta_at] += state_by_beta
                    d_state[nu_at] += state_by_nu

            # A step of several periods spreads its change evenly over them.
            for lag in range(lags - 1, -1, -1):
                if lag >= length:
                    changes[lag], changes_by_width[lag] = (
                        changes[lag - length],
                        changes_by_width[lag - length],
                    )
                else:
                    changes[lag] = (last - first) / length
                    changes_by_width[lag] = (last_by_width - first_by_width) / length
            if wanted == STATES:
                shocks[t, row, 0], shocks[t, row, 1] = below, above
                if first_lag:
                    states[t, row, 0] = state
                for lag in range(lags):
                    states[t, row, first_lag + lag] = changes[lag]
    return densities, scores, shocks, states


@subroutine
def density_kernel(
    working_params: Floats, start: Floats, end: Floats, periods: Ints, constants: Floats
) -> tuple[Floats, Floats]:
    """A `DensityKernel`, whose constants are the form and then the regressors (step, regressor), flat."""
    regressors = constants[FORM_SIZE:].reshape((len(start), (len(constants) - FORM_SIZE) // len(start)))
    no_rows = np.empty((0, 0))
    return recursion(
        working_params, constants, start, end, periods, regressors, no_rows, np.empty(0), SCORES
    )[:2]
