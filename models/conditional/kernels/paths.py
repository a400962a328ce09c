"""Simulated paths of every combination of extensions."""

import math

import numpy as np

from ratefit.models.arrays import Floats, Ints, compiled
from ratefit.models.conditional.kernels.step import (
    CONSTANT,
    FLOOR_AT,
    GAMMA_AT,
    GARCH,
    GAS,
    INTERCEPT,
    LAGS,
    LAGS_AT,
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
    from_shadow,
    log_level,
    next_garch,
    next_gas,
    to_shadow,
)
from ratefit.models.diffusions.numerics.autoregression import compound

#: No path goes further from zero than this, a million percent, so an explosive one stays finite.
CEILING = 1e4


@compiled
def draw_paths(
    working_params: Floats,
    form: Floats,
    regimes: Ints,
    start: Floats,
    carried: Floats,
    periods: Ints,
    regressors: Floats,
    shocks: Floats,
) -> tuple[Floats, Floats]:
    """Rates (path, step) from shocks of unit scale, and what each path carries (path, regime, entry) out."""
    lags, kind, shift, tick = int(form[LAGS]), int(form[SCALE_KIND]), form[SHIFT], form[TICK]
    floor_at, lags_at, regressors_at = int(form[FLOOR_AT]), int(form[LAGS_AT]), int(form[REGRESSORS_AT])
    gamma_at, nu_at, alpha_at = int(form[GAMMA_AT]), int(form[NU_AT]), int(form[SCALE_AT])
    first_lag, positive = 0 if kind == CONSTANT else 1, gamma_at >= 0 or form[POWER] != 0
    count = working_params.shape[1]
    rates, carried = np.empty(regimes.shape), carried.copy()
    means, scales, changes = np.empty(count), np.empty(count), np.empty(lags)

    for path in range(len(rates)):
        params, rate = working_params[path], start[path]
        lower, width = (params[0, floor_at], params[0, floor_at + 1]) if floor_at >= 0 else (-np.inf, 0.0)
        gamma = params[0, gamma_at] if gamma_at >= 0 else form[POWER]
        nu = params[0, nu_at] if nu_at >= 0 else np.inf
        least = -shift if positive else lower
        shadow = to_shadow(rate, lower, width) if width else rate
        for lag in range(lags):
            changes[lag] = carried[path, 0, first_lag + lag]

        for t in range(len(periods)):
            regime = regimes[path, t]
            exponent = gamma * log_level(rate, shift) if positive else 0.0
            for i in range(count):  # every regime's scale moves on, whichever holds
                if kind == CONSTANT and i != regime:
                    continue
                power, total, squares = params[i, RHO], 1.0, 1.0
                if periods[t] > 1:
                    power, total, squares, _, _, _ = compound(params[i, RHO], periods[t])
                inflow = params[i, INTERCEPT]
                for j in range(regressors.shape[1]):
                    inflow += params[i, regressors_at + j] * regressors[t, j]
                means[i] = power * (shadow + shift) + total * inflow - shift
                for lag in range(lags):
                    means[i] += params[i, lags_at + lag] * changes[lag]
                variance = carried[path, i, 0] if kind == GARCH else params[i, SD] ** 2
                scales[i] = math.sqrt(variance * squares)
                if positive or kind == GAS:
                    scales[i] *= math.exp(exponent + (carried[path, i, 0] if kind == GAS else 0.0))

            moved = min(max(means[regime] + scales[regime] * shocks[path, t], -CEILING), CEILING)
            drawn = from_shadow(moved, lower, width) if width else moved
            if positive:  # reflected at zero
                drawn = max(abs(drawn + shift), TINY) - shift
            if tick > 0:  # to the grid of the first rate, and never onto a floor
                ticks = max(
                    np.rint((drawn - start[path]) / tick), np.ceil((least - start[path]) / tick + 1e-6)
                )
                drawn = np.rint((start[path] + tick * ticks) * 1e15) / 1e15  # so that 5% is 0.05
            if positive or tick > 0:
                moved = to_shadow(drawn, lower, width) if width else drawn

            for i in range(count if kind != CONSTANT else 0):
                z, state = (moved - means[i]) / scales[i], carried[path, i, 0]
                alpha, beta = params[i, alpha_at], params[i, alpha_at + 1]
                if kind == GARCH:
                    carried[path, i, 0] = min(
                        next_garch(state, z, params[i, SD], alpha, beta, nu), CEILING**2
                    )
                else:
                    carried[path, i, 0] = next_gas(state, z, alpha, beta, nu)
            for lag in range(lags - 1, -1, -1):
                changes[lag] = (
                    changes[lag - periods[t]] if lag >= periods[t] else (moved - shadow) / periods[t]
                )
            rates[path, t] = rate = drawn
            shadow = moved

        for i in range(count):
            for lag in range(lags):
                carried[path, i, first_lag + lag] = changes[lag]
    return rates, carried
