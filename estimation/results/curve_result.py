"""The result of fitting curves, whatever the model and the method."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ratefit.data.panel import YieldPanel
from ratefit.estimation.caveats import Caveat, issue, messages
from ratefit.estimation.results.fitted_curves import Fitted, SharedCurves, root_mean_square
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Floats
from ratefit.models.panels.linear import LinearGaussianModel
from ratefit.models.potential import user_params as given


@dataclass(frozen=True, eq=False, repr=False)
class CurveResult:
    """Rates are decimals and time is in years. Every table is a fresh copy."""

    model: str
    method: str
    seed: int
    _options: dict[str, Any]
    _fitted: Fitted

    @property
    def panel(self) -> YieldPanel:
        """The yields that were fitted."""
        return self._fitted.panel

    @property
    def params(self) -> Any:
        """The parameters: a DataFrame with a row for each date or, where the dates share them, a dict."""
        return self._labelled(self._fitted.params)

    @property
    def stderr(self) -> Any:
        """The parameters' standard errors, laid out as `params` is, with NaN where there is none."""
        return self._labelled(self._fitted.stderr)

    @property
    def states(self) -> Any:
        """Each date's state as a Series, or its factors as a DataFrame; None for a fit of each date alone."""
        if not (columns := self._fitted.state_columns):
            return None
        table = pd.DataFrame(columns, self.panel.index, copy=True)
        return table["state"] if len(columns) == 1 else table

    @property
    def short_rates(self) -> pd.Series:
        """The short end of each fitted curve, which `ratefit.fit` takes as it is."""
        return pd.Series(
            self._fitted.curves(np.zeros(1))[:, 0], self.panel.index, name="short rate (decimal)"
        )

    @property
    def errors_bp(self) -> pd.DataFrame:
        """Observed less fitted yields in basis points, by date and maturity."""
        return self._by_maturity(self._fitted.errors_bp, self.panel.maturities)

    @property
    def rmse_bp(self) -> float:
        """The root mean square error in basis points, over every yield and without weights."""
        return float(root_mean_square(self._fitted.errors_bp))

    @property
    def loglik(self) -> float | None:
        """The log-likelihood of the decimal yields; None for least squares."""
        return self._fitted.scores.get("loglik")

    @property
    def converged(self) -> bool:
        """Whether the search arrived, or the sampler passed its checks."""
        return self._fitted.converged

    @property
    def idata(self) -> Any:
        """ArviZ's container of the posterior for ``bayes``, and otherwise None."""
        return self._fitted.idata

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the yields or the fit, in sentences."""
        return (*self.panel.warnings, *messages(self._caveats))

    @property
    def _caveats(self) -> tuple[Caveat, ...]:
        return self._fitted.caveats

    def yields(self, maturities: Any = None) -> pd.DataFrame:
        """Read the fitted curves at any maturities, with a warning beyond the yields that were fitted.

        Parameters
        ----------
        maturities : float or sequence of float, optional
            In years, where 0 is the short rate. By default the panel's.

        Returns
        -------
        DataFrame
            Decimal yields, with a row for each date and a column for each maturity.
        """
        times = self.panel.maturities if maturities is None else given.times("maturities", maturities)
        issue(self._fitted.extrapolation(times))
        return self._by_maturity(self._fitted.curves(times), times)

    def to_panel(self) -> YieldPanel:
        """Tabulate the fitted curves, each as far as the yields that it was fitted to.

        Returns
        -------
        YieldPanel
            Maturities are monthly for a year, then quarterly to five years, then yearly.
        """
        ends = np.ceil(12 * self._fitted.curves.reach - 1e-9).astype(int)
        months = np.union1d(np.r_[1:12, 12:60:3, 60 : ends.max() : 12], ends)
        months = months[months <= ends.max()]
        return replace(
            self.panel,
            values=np.where(months <= ends[:, None], self._fitted.curves(months / 12), np.nan),
            maturities=months / 12,
            columns=tuple(f"{count}m" for count in months),
            source=f"{self.model} fitted to {self.panel.source}",
        )

    def to_dict(self) -> dict[str, Any]:
        """Give the fit as plain data, ready for JSON.

        Returns
        -------
        dict
            What ``ratefit curve --json`` prints.
        """
        fitted = self._fitted
        columns = {"short_rate": self.short_rates.to_numpy(), **fitted.error_sizes(1), **fitted.state_columns}
        fits = [
            {"date": self.panel.label(at), **{name: column[at] for name, column in columns.items()}}
            | ({} if fitted.shared else fitted.estimates(at))
            for at in range(len(self.panel))
        ]
        record = {
            "model": self.model,
            "method": self.method,
            "seed": self.seed,
            "options": self._options,
            "data": self.panel.to_dict(),
            **fitted.estimates(),
            **fitted.error_sizes(None),
            "mean_rmse_bp": fitted.mean_rmse_bp,
            "by_maturity": {"maturities": self.panel.maturities, **fitted.error_sizes(0)},
            **fitted.scores,
            "converged": self.converged,
            "diagnostics": fitted.diagnostics,
            "notes": fitted.notes,
            "warnings": self.warnings,
            "fits": fits,
        }
        return dict(to_json(record))

    def _labelled(self, values: Any) -> Any:
        if self._fitted.shared is None:
            return pd.DataFrame(values, self.panel.index, copy=True)
        return {name: np.array(value) if np.ndim(value) else float(value) for name, value in values.items()}

    def _by_maturity(self, values: Floats, maturities: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, self.panel.index, pd.Index(maturities, name="maturity"), copy=True)


def fitted_of(fit: CurveResult) -> Fitted:
    """The internal side of a curve fit."""
    return fit._fitted


def linear_model_of(fit: CurveResult) -> tuple[SharedCurves, LinearGaussianModel] | None:
    """The curves and their model, if the fit is of the Kalman filter."""
    shared = fitted_of(fit).shared
    return (shared, shared.model) if shared and isinstance(shared.model, LinearGaussianModel) else None
