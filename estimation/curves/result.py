"""The result of fitting curves, whatever the model and the method."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ratefit.data.panel import YieldPanel
from ratefit.estimation.curves.fitted import Fitted, root_mean_square
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Floats
from ratefit.models.potential import user_params as given
from ratefit.models.potential.named import CHAIN

BP = 1e4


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
        """A DataFrame with a row for each date; or, where the dates share them, a dict."""
        return self._labelled(self._fitted.params)

    @property
    def stderr(self) -> Any:
        """Like `params`, with NaN where there is none."""
        return self._labelled(self._fitted.stderr)

    @property
    def states(self) -> pd.Series | None:
        """Each date's state, where the dates share their parameters."""
        states = self._states
        return None if states is None else pd.Series(states, self.panel.index, name="state", copy=True)

    @property
    def short_rates(self) -> pd.Series:
        """The short end of each curve. `fit` takes it as it is."""
        return pd.Series(
            self._fitted.curves(np.zeros(1))[:, 0], self.panel.index, name="short rate (decimal)"
        )

    @property
    def errors_bp(self) -> pd.DataFrame:
        """Observed less fitted yields, by date and maturity."""
        return self._by_maturity(self._errors, self.panel.maturities)

    @property
    def rmse_bp(self) -> float:
        """Over every yield, without weights."""
        return float(root_mean_square(self._errors))

    @property
    def loglik(self) -> float | None:
        """Of the decimal yields, for `mle` and `bayes`."""
        return None if self._fitted.pointwise is None else float(self._fitted.pointwise.sum())

    @property
    def converged(self) -> bool:
        return self._fitted.converged

    @property
    def idata(self) -> Any:
        """ArviZ's container, for `bayes`."""
        return self._fitted.idata

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.panel.warnings, *(caveat.message for caveat in self._fitted.caveats))

    def yields(self, maturities: Any = None) -> pd.DataFrame:
        """The fitted curves, by default at the observed maturities. Maturity 0 is the short rate."""
        times = self.panel.maturities if maturities is None else given.times("maturities", maturities)
        return self._by_maturity(self._fitted.curves(times), times)

    def to_panel(self) -> YieldPanel:
        """The fitted curves out to the longest maturity: monthly for a year, then quarterly, then yearly."""
        longest = int(np.ceil(12 * self.panel.maturities[-1] - 1e-9))
        months = np.r_[1:12, 12:60:3, 60:longest:12]
        months = np.append(months[months < longest], longest)
        return replace(
            self.panel,
            values=self._fitted.curves(months / 12),
            maturities=months / 12,
            columns=tuple(f"{count}m" for count in months),
            source=f"{self.model} fitted to {self.panel.source}",
        )

    def to_dict(self) -> dict[str, Any]:
        """What `ratefit curve --json` prints."""
        fitted, shared = self._fitted, self._fitted.states is not None
        columns = {"short_rate": self.short_rates.to_numpy(), **self._sizes(1)}
        columns |= {"state": self._states} if shared else {}
        fits = [
            {"date": self.panel.label(at), **{name: column[at] for name, column in columns.items()}}
            | ({} if shared else self._estimates(at))
            for at in range(len(self.panel))
        ]
        record = {
            "model": self.model,
            "method": self.method,
            "seed": self.seed,
            "options": self._options,
            "data": self.panel.to_dict(),
            **(self._estimates(...) if shared else self._estimates(-1)),
            **self._sizes(None),
            "mean_rmse_bp": self._mean_rmse_bp,
            "by_maturity": {"maturities": self.panel.maturities, **self._sizes(0)},
            **self._scores,
            "converged": self.converged,
            "diagnostics": fitted.diagnostics,
            "notes": fitted.notes,
            "warnings": self.warnings,
            "fits": fits,
        }
        return dict(to_json(record))

    @cached_property
    def _errors(self) -> Floats:
        return BP * (self.panel.values - self._fitted.curves(self.panel.maturities))

    @property
    def _mean_rmse_bp(self) -> float:
        return float(root_mean_square(self._errors, 1).mean())

    @property
    def _states(self) -> Any:
        states = self._fitted.states
        if states is not None and states.ndim > 1:
            return states[:, 0]
        return states.astype(int) if states is not None and self.model.startswith(CHAIN) else states

    @property
    def _scores(self) -> dict[str, float]:
        if self.loglik is None:
            return {}
        count, deviance = self._fitted.parameter_count, -2 * self.loglik
        return {
            "loglik": self.loglik,
            "aic": deviance + 2 * count,
            "bic": deviance + count * np.log(len(self.panel)),
        }

    @property
    def _ranges(self) -> dict[str, Floats]:
        """Each parameter's least, median and greatest value over the dates."""
        return {name: np.quantile(values, [0, 0.5, 1]) for name, values in self._fitted.params.items()}

    def _sizes(self, axis: int | None) -> dict[str, Any]:
        largest = np.fmax.reduce(np.abs(self._errors), axis)
        return {"rmse_bp": root_mean_square(self._errors, axis), "max_error_bp": largest}

    def _estimates(self, at: Any) -> dict[str, Any]:
        kinds = {"params": self._fitted.params, "stderr": self._fitted.stderr}
        return {
            kind: {name: np.asarray(x)[at] for name, x in values.items()} for kind, values in kinds.items()
        }

    def _labelled(self, values: Any) -> Any:
        if self._fitted.states is None:
            return pd.DataFrame(values, self.panel.index, copy=True)
        return {name: np.array(value) if np.ndim(value) else float(value) for name, value in values.items()}

    def _by_maturity(self, values: Floats, maturities: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, self.panel.index, pd.Index(maturities, name="maturity"), copy=True)
