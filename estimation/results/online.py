"""Wilson's filter kept running: new rates in, regime probabilities and estimates out."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratefit.data.errors import DataError, DataWarning
from ratefit.data.future_regressors import FutureRegressors, by_name, over_steps
from ratefit.estimation.caveats import listed
from ratefit.estimation.estimators.regimes import em
from ratefit.estimation.options import whole_number
from ratefit.estimation.problem.quantities import Catalog, Quantity
from ratefit.estimation.problem.regressors import with_columns
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.results import frames
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Sample, State
from ratefit.models.regimes.forward_only import FilterState

#: A step this unlikely in every regime (about ten sds) is more often a slip than a market move.
_IMPLAUSIBLE = 1e-23


class ForwardFilter:
    """The forward recursion's state, and the estimates that it runs under."""

    def __init__(self, problem: SeriesProblem, point: Point) -> None:
        self._model, self._constraints, self._point = problem.model, problem.constraints, point
        self._state = self._filtered(problem.sample, None)
        self._carried, self._fixed = problem.model.carried_out(point, problem.sample), set(problem.fix)
        self._tick, self._lowest = problem.sample.tick, problem.sample.extremes[0]
        self._last, self._largest = float(problem.sample.end[-1]), float(np.abs(problem.rates.values).max())
        self._nobs = len(problem.sample)

    @property
    def nobs(self) -> int:
        """The number of steps so far: the fit's, and one for each new rate."""
        return self._nobs

    @property
    def loglik(self) -> float:
        """The log-likelihood of every step so far, each under the estimates that held when it arrived."""
        return self._state.loglik

    @property
    def filtered_probs(self) -> pd.Series:
        """The regime probabilities of the latest step."""
        return frames.by_regime(self._state.probs, "filtered_prob")

    @property
    def params(self) -> pd.Series | pd.DataFrame:
        """The continuous-time parameters now in use, laid out as `Fit.params`."""
        return frames.by_parameter(self._named(), self._model.parameters)

    @property
    def ar(self) -> pd.Series | pd.DataFrame:
        """The parameters of ``r' = rho r + intercept + sd e`` now in use."""
        return frames.by_parameter(self._named(), self._model.working)

    @property
    def transition(self) -> pd.DataFrame:
        """One period's transition probabilities now in use, with the current regime in rows."""
        return frames.by_move(self._model.matrix(self._point))

    def update(
        self, rates: ArrayLike, *, periods: int = 1, regressors: FutureRegressors | None = None
    ) -> pd.Series:
        """Take the next rate, or several.

        Parameters
        ----------
        rates : float or sequence of float
            Decimals a year, in the convention of the fitted values: converted, if those were.
        periods : int, default 1
            The periods before each of them; 2 after one missing observation.
        regressors : mapping, DataFrame or Series, optional
            For a fit with regressors, their values beside these rates: numbers or lists by name.

        Returns
        -------
        Series
            The probability of each regime after the last of them.
        """
        new = self._checked(rates)
        gap_lengths = np.full(len(new), whole_number("periods", periods, 1))
        sample = Sample.along(np.append(self._last, new), gap_lengths, self._constraints.dt, self._tick)
        future = with_columns(sample.future, self._model, self._values(regressors, len(new)))
        sample, point = future.observed(sample.start, sample.end, self._carried), self._admitting(sample)
        below, above = self._model.tail_probs(point.working_params, sample)
        densities = self._model.log_densities(point.working_params, sample)
        if not (possible := np.isfinite(densities).any(axis=1)).all():
            raise DataError(
                f"The fitted {self._model.name} gives no chance to a rate of {new[possible.argmin()]:.3%}."
            )
        within = np.exp(densities) * self._tick if self._model.rounded else 0.0
        tails = (np.minimum(below, above) + within).max(axis=1)
        if tails.min() < _IMPLAUSIBLE:
            at = tails.argmin()
            message = (
                f"No regime explains the move from {sample.start[at]:.3%} to {new[at]:.3%}. Check its units."
            )
            warnings.warn(message, DataWarning, stacklevel=2)
        self._point, self._lowest = point, min(self._lowest, float(new.min()))
        self._state = self._filtered(sample, self._state)
        self._carried = self._model.carried_out(point, sample)
        self._last, self._nobs = float(new[-1]), self._nobs + len(new)
        return self.filtered_probs

    def reestimate(self) -> pd.Series | pd.DataFrame:
        """Update the estimates from the filter's sums, and use them from now on.

        The first call is exactly one EM iteration on the whole series. After that the sums mix steps that
        were filtered under different estimates, so refit from time to time. Regimes keep their numbers.
        It needs a Gaussian regression: `vasicek`, with or without lags, regressors and regimes, and
        constant transitions.

        Returns
        -------
        Series or DataFrame
            The new `params`.
        """
        if self._model.sufficient_statistics is None or self._model.transitions.varies:
            raise ModelError(
                f"{self._model.name} has no finite set of sums to update its estimates from. "
                "Fit it again to the longer series."
            )
        self._point = em.maximize(self._constraints, self._point, self._state.expectations())
        return self.params

    def to_pandas(self) -> pd.DataFrame:
        """Tabulate where the filter stands.

        Returns
        -------
        DataFrame
            A row for each regime, with the `params` now in use and the latest `filtered_prob`.
        """
        named = self._named()
        params = {p.name: named[p.name] for p in self._model.parameters}
        return pd.DataFrame(params, self.filtered_probs.index).join(self.filtered_probs)

    def to_dict(self) -> dict[str, Any]:
        """Give where the filter stands as plain data, ready for JSON.

        Returns
        -------
        dict
            The `model`, the latest `rate`, `nobs`, `loglik`, `params`, `transition` and `filtered_probs`.
        """
        params = self.to_pandas().drop(columns="filtered_prob").to_dict("list")
        own = {name: getattr(self, name) for name in ("nobs", "loglik", "transition", "filtered_probs")}
        return dict(to_json({"model": self._model.name, "rate": self._last, "params": params} | own))

    def _filtered(self, sample: Sample, before: FilterState | None) -> FilterState:
        """Varying transitions have no finite set of sums, so only the probabilities are carried."""
        if not self._model.transitions.varies:
            return em.run_filter(self._model, self._point, sample, before)
        origin = State(np.array(self._last), self._carried, before.probs, before.latest) if before else None
        pointwise, _, filtered = self._model.filter(self._point, sample, origin)
        loglik = float(pointwise.sum()) + (before.loglik if before else 0.0)
        return replace(
            FilterState.begin(filtered[-1].copy(), 0), loglik=loglik, latest=int(sample.periods[-1])
        )

    def _admitting(self, sample: Sample) -> Point:
        """The estimates, with any floor moved out of the way of a new lowest rate."""
        lowest, point = float(sample.end.min()), self._point
        if lowest >= self._lowest or (moved := self._model.admitting(point, lowest, self._fixed)) is point:
            return point
        message = (
            f"The rate of {lowest:.3%} reaches the model's floor, which is moved below it. Fit it again."
        )
        warnings.warn(message, DataWarning, stacklevel=3)
        return moved

    def _values(self, given: FutureRegressors | None, steps: int) -> dict[str, Floats]:
        names = self._model.exogenous
        if bool(names) != (given is not None):
            need = f"needs the values of {listed(names)} as regressors" if names else "has no regressors"
            raise ModelError(f"This fit of {self._model.name} {need}.")
        columns = by_name(given, names) if names else {}
        if longer := [name for name, values in columns.items() if np.size(values) > steps]:
            raise DataError(f"There are more values of {listed(longer)} than new rates. Give one for each.")
        return {name: over_steps(name, values, steps) for name, values in columns.items()}

    def _named(self) -> dict[str, Floats]:
        catalog = Catalog(self._model, self._constraints.dt)
        return catalog.split(catalog.evaluate(self._point))

    def _checked(self, rates: ArrayLike) -> Floats:
        try:
            new = np.atleast_1d(np.array(rates, dtype=float))
        except (TypeError, ValueError):
            raise DataError(f"A new rate must be a number; got {rates!r}.") from None
        if new.ndim > 1 or not len(new):
            raise DataError("Give one new rate, or a list of them.")
        if not np.isfinite(new).all():
            raise DataError(
                "A new rate is missing or infinite. Leave it out, and give the next one periods=2."
            )
        if (largest := np.abs(new).max()) > max(1, 5 * self._largest):
            raise DataError(f"A rate of {largest:g} is {largest:.0%} a year. Give decimals: 0.05 for 5%.")
        return new


def quantities_of(running: ForwardFilter) -> dict[str, Quantity]:
    """By parameter, a quantity that has its unit."""
    return {q.parameter: q for q in Catalog(running._model, 1.0).quantities}
