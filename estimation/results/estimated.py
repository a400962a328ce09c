"""What a fit of a series and a fit of curves both offer."""

import copy
from abc import ABC, abstractmethod
from typing import Any, Protocol

import pandas as pd

from ratefit.estimation.estimators.estimate import Estimate, Run
from ratefit.estimation.results.estimates import covariance_table
from ratefit.estimation.results.solution import Solution


class EstimatedRun(Protocol):
    """A `Solution`, or curves that were fitted date by date."""

    @property
    def estimate(self) -> Estimate[Any]: ...

    @property
    def run(self) -> Run: ...


class Estimated(ABC):
    """Rates are decimals and time is in years. Every table is a fresh copy."""

    @property
    @abstractmethod
    def _outcome(self) -> EstimatedRun: ...

    @abstractmethod
    def _likelihood(self) -> Solution[Any]:
        """The solution, or an error if the fit has no likelihood."""

    @property
    @abstractmethod
    def model(self) -> str:
        """The model's full name."""

    @abstractmethod
    def estimates(self) -> pd.DataFrame:
        """Tabulate every quantity with its standard error and interval."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Give the fit as plain data, ready for JSON."""

    @property
    def method(self) -> str:
        """The estimator's name, such as ``mle``."""
        return self._outcome.run.method

    @property
    def seed(self) -> int:
        """The seed of the search's starts and of the sampler."""
        return self._outcome.run.seed

    @property
    def converged(self) -> bool:
        """Whether the estimator reached a maximum, or the sampler passed its checks."""
        return self._outcome.estimate.converged

    @property
    def diagnostics(self) -> dict[str, Any]:
        """How the estimator fared: the starts that agreed, or R-hat, ESS, divergences and BFMI."""
        return copy.deepcopy(dict(self._outcome.estimate.details.get("diagnostics", {})))

    @property
    def idata(self) -> Any:
        """ArviZ's own container of the draws, for `bayes`; otherwise None."""
        return self._outcome.estimate.idata

    def covariance(self, errors: str | None = None) -> pd.DataFrame:
        """Give the covariance matrix of the quantities in `estimates`.

        Parameters
        ----------
        errors : str, optional
            ``sandwich``, ``hessian``, ``hac`` or ``posterior``. By default the kind behind `stderr`.

        Returns
        -------
        DataFrame
            Square, and labelled by the quantities' names.
        """
        return covariance_table(self._likelihood().original, errors)

    def to_pandas(self) -> pd.DataFrame:
        """Tabulate the estimates, as `estimates` does by default.

        Returns
        -------
        DataFrame
            A row for each quantity, with its standard error and 95% interval, in decimals.
        """
        return self.estimates()


def likelihood_of(fit: Estimated) -> Solution[Any]:
    """The internal side of any fit that has a likelihood."""
    return fit._likelihood()
