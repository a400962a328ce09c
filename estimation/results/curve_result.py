"""The public face of fitted curves, whatever the model and the method."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ratefit.data.panel import YieldPanel
from ratefit.estimation.caveats import issue, messages
from ratefit.estimation.options import fraction
from ratefit.estimation.results.estimated import Estimated
from ratefit.estimation.results.estimates import estimates_record, estimates_table
from ratefit.estimation.results.fitted_curves import FittedCurves, root_mean_square
from ratefit.estimation.results.panel_solution import PanelSolution
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.panels.state_space import StateSpaceModel
from ratefit.models.potential import user_params as given


@dataclass(frozen=True, eq=False, repr=False)
class CurveResult(Estimated):
    _fitted: FittedCurves

    @property
    def _outcome(self) -> FittedCurves:
        return self._fitted

    def _likelihood(self) -> PanelSolution:
        if (solution := panel_solution_of(self)) is None or not solution.problem.likelihood:
            raise ModelError(
                f"{self.model} by {self.method} has no likelihood, so it has no covariance and no rank among "
                "other fits. Its errors are in rmse_bp. For a likelihood, fit a model such as "
                "gaussian3 by mle."
            )
        return solution

    @property
    def model(self) -> str:
        """The model's full name."""
        return self._fitted.model.name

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
        return self._labelled(self._fitted.estimates(slice(None))["stderr"])

    @property
    def states(self) -> Any:
        """Each date's state as a Series, or its factors as a DataFrame; None for a fit of each date alone."""
        if not (columns := self._fitted.state_columns):
            return None
        table = pd.DataFrame(columns, self.panel.index, copy=True)
        return table.iloc[:, 0] if len(columns) == 1 else table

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
    def aic(self) -> float | None:
        """Akaike's criterion, ``2 k - 2 loglik`` with `k` free parameters; None for least squares."""
        return self._fitted.scores.get("aic")

    @property
    def bic(self) -> float | None:
        """Schwarz's criterion, ``k log(nobs) - 2 loglik``, where lower is better; None for least squares."""
        return self._fitted.scores.get("bic")

    @property
    def nobs(self) -> int:
        """The number of dates. The likelihood includes the first."""
        return len(self.panel)

    @property
    def pointwise_loglik(self) -> pd.Series | None:
        """The log density of each curve given the earlier ones, by date; None for least squares."""
        if self.loglik is None:
            return None
        return pd.Series(self._likelihood().pointwise, self.panel.index, name="loglik", copy=True)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the yields or the fit, in sentences."""
        return (*self.panel.warnings, *messages(self._fitted.caveats))

    def estimates(self, level: float = 0.95) -> pd.DataFrame:
        """Tabulate every parameter with its standard error and interval.

        A posterior's intervals are its quantiles. Other fits' are Wald's, on the log scale for what is
        positive and on Fisher's for a correlation, and a fit of each date alone has Student's.

        Parameters
        ----------
        level : float, default 0.95
            The coverage of the intervals.

        Returns
        -------
        DataFrame
            A row for each parameter, such as ``mean[level]``, with `estimate`, `stderr`, `lower`, `upper` and
            the interval's `method`. Where several dates each have their own, the rows are (date, name).
        """
        if solution := panel_solution_of(self):
            return estimates_table(solution, level)
        spare = np.isfinite(self.panel.values).sum(axis=1) - self._fitted.parameter_count
        values, stderr = self.params, self.stderr
        half = stderr.mul(special.stdtrit(spare, 0.5 + fraction("level", level) / 2), axis=0)
        columns = {"estimate": values, "stderr": stderr, "lower": values - half, "upper": values + half}
        rows = pd.MultiIndex.from_product([values.index, values.columns], names=["date", "name"])
        table = pd.DataFrame({name: column.to_numpy().ravel() for name, column in columns.items()}, rows)
        table["method"] = np.where(table["lower"].isna(), "", "student")
        return table.droplevel("date") if self.nobs == 1 else table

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
        ends = np.ceil(12 * self._fitted.longest_fitted - 1e-9).astype(int)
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
        fitted, solution = self._fitted, panel_solution_of(self)
        columns = {"short_rate": self.short_rates.to_numpy(), **fitted.error_sizes(1), **fitted.state_columns}
        fits = [
            {"date": self.panel.label(at), **{name: column[at] for name, column in columns.items()}}
            | ({} if solution else fitted.estimates(at))
            for at in range(len(self.panel))
        ]
        record = {
            "model": self.model,
            "method": self.method,
            "seed": self.seed,
            "options": fitted.run.options,
            "data": self.panel.to_dict(),
            **fitted.estimates(),
            **fitted.error_sizes(None),
            "mean_rmse_bp": fitted.mean_rmse_bp,
            "by_maturity": {"maturities": self.panel.maturities, **fitted.error_sizes(0)},
            **fitted.scores,
            "converged": self.converged,
            "diagnostics": {},
            **fitted.estimate.details,
            "notes": fitted.estimate.notes,
            "warnings": self.warnings,
            "nobs": self.nobs,
            "parameter_count": fitted.parameter_count,
            "versions": fitted.run.versions,
        }
        if solution:
            estimates = estimates_record(self.estimates())
            record |= {"errors": solution.errors, "estimates": estimates, "fix": solution.problem.fix}
        record["fits"] = fits
        return dict(to_json(record))

    def _labelled(self, values: Any) -> Any:
        if panel_solution_of(self) is None:
            return pd.DataFrame(values, self.panel.index, copy=True)
        return {name: np.array(value) if np.ndim(value) else float(value) for name, value in values.items()}

    def _by_maturity(self, values: Floats, maturities: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, self.panel.index, pd.Index(maturities, name="maturity"), copy=True)


def fitted_of(fit: CurveResult) -> FittedCurves:
    """The internal side of a curve fit."""
    return fit._fitted


def panel_solution_of(fit: CurveResult) -> PanelSolution | None:
    """The same, if the dates share their parameters."""
    fitted = fitted_of(fit)
    return fitted if isinstance(fitted, PanelSolution) else None


def state_space_of(fit: CurveResult) -> tuple[PanelSolution, StateSpaceModel] | None:
    """The solution and its model, if that has Gaussian factors."""
    solution = panel_solution_of(fit)
    return (solution, solution.model) if solution and isinstance(solution.model, StateSpaceModel) else None
