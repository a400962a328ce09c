"""Wilson's linear ODE, for regimes that share one speed.

E[exp(u r_T + v * the integral of r) w(regime at T)] is exp(b r) A, where A has one entry for each regime and

    b = u exp(-speed T) + v (1 - exp(-speed T)) / speed,
    dA/dT = (Q + diag(level b + variance b^2 / 2)) A,    A(0) = w.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, special

from ratefit.models.arrays import Floats

#: Real, or complex for a characteristic function.
Values = NDArray[Any]
_Slope = Callable[[Values, float], Values]

#: Beyond the first exponent A may overflow, so its growth is carried apart, in logs. Beyond the second the
#: solver may fail, and such a draw is solved alone so as not to take the others down with it.
_WILD, _HOPELESS = 500.0, 1e12


def solve_regime_ode(
    level: Floats,
    variance: Floats,
    speed: Floats,
    generators: Floats,
    on_rate: complex,
    on_integral: complex,
    ends: Values,
    times: Floats,
) -> Values:
    """A as (draw, regime, time), with NaN where it overflows."""
    stops, back = np.unique(np.append(times, 0), return_inverse=True)
    start = np.broadcast_to(ends, level.shape).astype(np.result_type(ends, on_rate, on_integral, float))
    largest = np.abs(on_integral) * stops[-1] * special.exprel(-speed * stops[-1])
    exponent = (np.abs(level).max(axis=1) + variance.max(axis=1) * largest) * largest * stops[-1]
    tame, solvable = exponent < _WILD, exponent < _HOPELESS
    at_stops = np.empty((*level.shape, len(stops)), start.dtype)
    for group in [
        np.flatnonzero(tame),
        np.flatnonzero(solvable & ~tame),
        *np.flatnonzero(~solvable)[:, None],
    ]:
        if len(group):
            system = level[group], variance[group] / 2, speed[group, None], generators[group]
            solve = _integrate if tame[group[0]] else _integrate_in_logs
            at_stops[group] = solve(_slope_of(*system, on_rate, on_integral), start[group], stops)
    return at_stops[..., back[:-1]]


def _slope_of(
    level: Floats,
    half_variance: Floats,
    speed: Floats,
    generators: Floats,
    on_rate: complex,
    on_integral: complex,
) -> _Slope:
    fall = -speed

    def slope(factors: Values, time: float) -> Any:
        b = special.exprel(fall * time) * ((on_integral + on_rate * fall) * time) + on_rate
        return (generators @ factors[..., None])[..., 0] + (level + half_variance * b) * b * factors

    return slope


def _integrate_in_logs(slope: _Slope, start: Values, stops: Floats) -> Values:
    """The state is A at a constant length, and then 1 plus the log of its growth."""

    def scaled(state: Values, time: float) -> Values:
        shape = state[:, :-1]
        change = slope(shape, time)
        growth = np.vecdot(shape, change).real / np.vecdot(shape, shape).real
        return np.column_stack([change - growth[:, None] * shape, growth])

    at_stops = _integrate(scaled, np.column_stack([start, np.ones(len(start))]), stops)
    with np.errstate(over="ignore", invalid="ignore"):
        factors = at_stops[:, :-1] * np.exp(at_stops[:, -1:].real - 1)
    return np.where(np.isfinite(factors), factors, np.nan)


def _integrate(slope: _Slope, start: Values, stops: Floats) -> Values:
    def flat_slope(flat: Floats, time: float) -> Any:
        return slope(flat.view(start.dtype).reshape(start.shape), time).reshape(-1).view(float)

    flat = np.ascontiguousarray(start).reshape(-1).view(float)
    band = max(len(flat) // len(start) - 1, 0)
    with warnings.catch_warnings(), np.errstate(over="ignore", invalid="ignore"):
        warnings.simplefilter("ignore", integrate.ODEintWarning)
        path, report = integrate.odeint(
            flat_slope, flat, stops, rtol=1e-12, atol=1e-20, ml=band, mu=band, mxstep=20_000, full_output=True
        )
    reached = np.logical_and.accumulate(np.append(True, report["tcur"] >= stops[1:] * (1 - 1e-12)))
    path[~reached] = np.nan
    return np.asarray(np.moveaxis(path.view(start.dtype).reshape(len(stops), *start.shape), 0, -1))
