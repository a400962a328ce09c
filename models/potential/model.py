"""A process, a function and alpha: the state-price density is exp(-alpha t) f(X)."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.potential import user_params as given
from ratefit.models.potential.functions import Function
from ratefit.models.potential.process import DiffusionProcess, Process

#: A rate this little below zero is rounding.
_ROUNDING = 1e-10


class RateCheck(NamedTuple):
    """Whether the short rate stays at or above zero, and where it does not, from `Model.check_rate`.

    Attributes
    ----------
    nonnegative : bool
        True if no state with a negative rate was found.
    lowest : float
        The lowest rate found. Raising alpha raises every rate by as much.
    state : ndarray
        The state with that rate.
    intervals : tuple of pairs
        In one dimension, the ranges of states with a negative rate.
    """

    nonnegative: bool
    lowest: float
    state: Floats
    intervals: tuple[tuple[float, float], ...]


class Potential:
    """Rates and bonds under the density exp(-alpha t) f(X). `potential.Model` adds simulation to it."""

    def __init__(self, process: Process, function: Function, alpha: float) -> None:
        if not (
            isinstance(process, Process) and isinstance(function, Function) and process._accepts(function)
        ):
            raise ModelError("A potential model needs a process, and a function of as many dimensions.")
        self.process, self.function, self.alpha = process, function, given.scalar("alpha", alpha)

    def rate(self, state: Any, time: float = 0.0) -> Floats:
        """Compute the short rate, ``(alpha - G) f / f``.

        Parameters
        ----------
        state : array_like
            One state, or a list of them.
        time : float, default 0
            In years. It matters only to a process that depends on time.

        Returns
        -------
        float or ndarray
            A decimal a year, or one for each of a list of states.
        """
        return self._like(state, self._rates(self._priced(state), given.scalar("time", time)))

    def prices(self, state: Any, maturities: Any, time: float = 0.0) -> Floats:
        """Price zero-coupon bonds that pay 1.

        Parameters
        ----------
        state : array_like
            One state, or a list of them.
        maturities : float or sequence of float
            In years after `time`.
        time : float, default 0
            In years. It matters only to a process that depends on time.

        Returns
        -------
        ndarray
            By maturity, with a first axis for a list of states.
        """
        maturities = given.times("maturities", maturities)
        return np.asarray(np.exp(-maturities * self.yields(state, maturities, time)))

    def yields(self, state: Any, maturities: Any, time: float = 0.0) -> Floats:
        """Compute continuously compounded zero yields. At maturity 0, that is the short rate.

        Parameters
        ----------
        state : array_like
            One state, or a list of them.
        maturities : float or sequence of float
            In years after `time`.
        time : float, default 0
            In years. It matters only to a process that depends on time.

        Returns
        -------
        ndarray
            By maturity, with a first axis for a list of states.
        """
        states, time = self._priced(state), given.scalar("time", time)
        return self._like(state, self._yields(states, given.times("maturities", maturities), time))

    def check_rate(self, time: float = 0.0) -> RateCheck:
        """Search the state space, out to 10,000 in each coordinate, for negative rates.

        Parameters
        ----------
        time : float, default 0
            In years. It matters only to a process that depends on time.

        Returns
        -------
        RateCheck
            Whether there are none, the lowest rate, and where the negative ones are.
        """
        self._require_positive()
        time = given.scalar("time", time)
        with np.errstate(all="ignore"):
            states = self._probed(lambda states: self._rates(states, time))
            rates = self._rates(states, time)
        at, negative, intervals = np.nanargmin(rates), rates < -_ROUNDING, []
        if self.process.dimension == 1 and self.process._on_a_line:
            line = states[:, 0]

            def edge(after: int) -> float:
                if after == len(line):
                    return np.inf
                if after == 0:
                    return -np.inf if line[0] < 0 else 0.0
                return float(
                    optimize.brentq(lambda x: self.rate(x, time) + _ROUNDING, line[after - 1], line[after])
                )

            changes = np.flatnonzero(np.diff(negative, prepend=False, append=False))
            intervals = [(edge(first), edge(stop)) for first, stop in changes.reshape(-1, 2)]
        return RateCheck(not negative.any(), float(rates[at]), states[at], tuple(intervals))

    def _rates(self, states: Floats, time: float) -> Floats:
        return self.alpha - self.process._generated(self.function, states, time)

    def _yields(self, states: Floats, maturities: Floats, time: float = 0.0) -> Floats:
        yields, later = np.empty((len(states), len(maturities))), maturities > 0
        if later.any():
            means = self.process._log_mean(self.function, states, time, maturities[later])
            yields[:, later] = self.alpha - (means - self.function._log(states)[:, None]) / maturities[later]
        if not later.all():
            yields[:, ~later] = self._rates(states, time)[:, None]
        return yields

    @cached_property
    def _not_positive(self) -> Floats:
        probes = self._probed(self.function._log)
        return probes[~(self.function._log(probes) > -np.inf)]

    def _probed(self, height: Callable[[Floats], Floats]) -> Floats:
        """The process's probes, and the minimum of `height`, which may lie between them."""
        probes = self.process._probes()
        if not isinstance(self.process, DiffusionProcess):
            return probes

        def lowest(states: Floats) -> Floats:
            return np.asarray(states[np.nan_to_num(height(states), nan=-np.inf).argmin()])

        best, rng = lowest(probes), np.random.default_rng(0)
        for radius in np.geomspace(1, 1e-6, 40):
            near = best + radius * (1 + np.abs(best)) * rng.standard_normal((100, len(best)))
            best = lowest(np.vstack([best, self.process._nearest(near)]))
        return np.unique(np.vstack([probes, best]), axis=0)

    def _priced(self, state: Any) -> Floats:
        states = self.process._states(state)
        self._require_positive(states)
        return states

    def _require_positive(self, also: Floats | None = None) -> None:
        states = self._not_positive
        if also is not None and not len(states):
            states = also[~(self.function._log(also) > -np.inf)]
        if len(states):
            nearest = states[np.abs(states).sum(axis=1).argmin()]
            raise ModelError(
                f"f is not positive at the state {', '.join(f'{x:.3g}' for x in nearest)}, which the process "
                "can reach, so it gives no state-price density."
            )

    def _one(self, state: Any) -> Floats:
        states = self._priced(state)
        if len(states) > 1:
            raise ModelError(f"Give one state to start from, not {len(states)}.")
        return states

    def _like(self, state: Any, values: Floats) -> Floats:
        single = np.ndim(state) == (self.process.dimension > 1)
        return values[0] if single else values
