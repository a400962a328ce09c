"""Potential models and their paths, as the user gets them. `potential` has them under their short names."""

from typing import Any

import numpy as np
import pandas as pd

from ratefit.estimation.results.simulation import SimulatedRates
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Floats
from ratefit.models.potential.chain import ChainModel
from ratefit.models.potential.model import Potential
from ratefit.models.potential.paths import PathArrays, along_paths, exchange_rates, simulate_paths
from ratefit.reports.tables.simulations import summarize_paths
from ratefit.reports.tables.summary import Summary
from ratefit.results import Plotted


class PotentialPaths(Plotted, PathArrays):
    """Simulated paths of a potential model, from `Model.simulate`.

    It prints the spread of the paths, and `plot` draws the short rate's.

    Attributes
    ----------
    times : ndarray
        In years, from 0.
    states : ndarray
        By path, time and coordinate.
    rates : ndarray
        The short rate, by path and time.
    densities : ndarray
        The state-price density, by path and time, from 1 at time 0.
    maturities : ndarray
        In years.
    yields : ndarray
        Zero yields, by path, time and maturity.
    seed : int
        The seed that gives these paths again.
    """

    def to_pandas(self) -> pd.DataFrame:
        """Tabulate everything that was simulated.

        Returns
        -------
        DataFrame
            A row for each path and step, from step 0, with the `time`, the decimal `rate`, the `density`,
            each coordinate of the state, such as ``state 1``, and each yield, such as ``10y``.
        """
        paths, times = self.rates.shape
        columns = {"time": np.tile(self.times, paths), "rate": self.rates, "density": self.densities}
        columns |= {f"state {at + 1}": self.states[..., at] for at in range(self.states.shape[2])}
        columns |= {f"{years:g}y": self.yields[..., at] for at, years in enumerate(self.maturities)}
        rows = pd.MultiIndex.from_product([range(1, paths + 1), range(times)], names=["path", "step"])
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, rows, copy=True)

    def to_dict(self) -> dict[str, Any]:
        """Give the paths as plain data, ready for JSON.

        Returns
        -------
        dict
            The attributes, with each array as nested lists.
        """
        return dict(to_json(self._asdict()))

    def _summarize(self) -> Summary:
        rates = pd.DataFrame(self.rates.T)[1:]
        yields = pd.DataFrame(
            self.yields.reshape(self.rates.size, len(self.maturities)),
            self.to_pandas().index,
            self.maturities,
        )
        notes = [f"Each step is {self.times[1]:g} years."]
        return summarize_paths(SimulatedRates(rates, pd.DataFrame(), self.seed), yields, notes)

    def _draw(self, ax: Any) -> Any:
        from ratefit.reports.figures.forecasts import simulated_paths

        ax = simulated_paths(pd.DataFrame(self.rates.T, self.times), ax=ax)
        ax.set_xlabel("Years")
        ax.locator_params("x", integer=False)
        return ax


class PotentialModel(Potential):
    """A model of the term structure whose state-price density is ``exp(-alpha t) f(X)``.

    With G the generator of X, the short rate is ``(alpha - G) f / f``, and a bond that pays 1 at time T
    costs ``exp(-alpha T) E f(X_T) / f(X_0)``.

    Parameters
    ----------
    process : Process
        The state X, such as `OrnsteinUhlenbeck` or `SquareRoot`.
    function : Function
        The positive function f, such as `Cosh` or `Quadratic`, of as many dimensions.
    alpha : float
        The rate at which the density decays, a decimal a year.

    Examples
    --------
    >>> from ratefit import potential
    >>> process = potential.OrnsteinUhlenbeck(speed=0.1)
    >>> model = potential.Model(process, potential.ExponentialLinear(0.1), alpha=0.05)
    >>> round(float(model.rate(1.0)), 4)
    0.055
    """

    def simulate(
        self,
        state: Any,
        horizon: float,
        steps: int = 100,
        *,
        paths: int = 1,
        maturities: Any = None,
        seed: int = 0,
    ) -> PotentialPaths:
        """Simulate the state, the rate, the density and the curve, at even steps.

        Parameters
        ----------
        state : array_like
            Where the paths start.
        horizon : float
            In years.
        steps : int, default 100
            Steps up to the horizon.
        paths : int, default 1
            The number of paths.
        maturities : float or sequence of float, optional
            In years, of the yields to record. By default none.
        seed : int, default 0
            Seed of the paths.

        Returns
        -------
        PotentialPaths
            Arrays by path and time.
        """
        return PotentialPaths(*simulate_paths(self, state, horizon, steps, paths, maturities, seed))

    def along(self, paths: PotentialPaths) -> PotentialPaths:
        """Compute this currency's rates, density and curve on paths that another currency simulated.

        Parameters
        ----------
        paths : PotentialPaths
            From a model over the same process.

        Returns
        -------
        PotentialPaths
            The same states, with this model's rates, densities and yields.
        """
        return PotentialPaths(*along_paths(self, paths))

    def exchange_rate(self, foreign: Potential, paths: PotentialPaths, spot: float = 1.0) -> Floats:
        """Compute the price of one foreign unit in this currency: the ratio of the two densities.

        Parameters
        ----------
        foreign : Model
            The other currency, built over the same process object.
        paths : PotentialPaths
            From either model's `simulate`.
        spot : float, default 1
            The exchange rate at time 0.

        Returns
        -------
        ndarray
            By path and time.
        """
        return exchange_rates(self, foreign, paths, spot)


class ChainPotentialModel(ChainModel, PotentialModel):
    """A potential model on a finite chain, whose short rate is never negative.

    With ``f = (alpha - Q)^-1 g``, the short rate is ``g / f``.

    Parameters
    ----------
    chain : Chain or array_like
        The chain, or its generator Q.
    g : sequence of float
        A value for each state, zero or more.
    alpha : float
        The positive rate at which the state-price density decays, a decimal a year.
    """
