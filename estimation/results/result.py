"""The public face of a solution on a series."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from ratefit.data.series import RateSeries
from ratefit.estimation.batch.parallel import running_on
from ratefit.estimation.bayes.predictive import check_predictions
from ratefit.estimation.estimators.profile import Interval
from ratefit.estimation.options import fraction
from ratefit.estimation.results import frames
from ratefit.estimation.results.estimated import Estimated
from ratefit.estimation.results.estimates import estimates_record, estimates_table
from ratefit.estimation.results.residuals import normal_residuals, residual_tests, step_scores
from ratefit.estimation.results.series_solution import SeriesSolution
from ratefit.estimation.to_json import to_json
from ratefit.models.errors import ModelError
from ratefit.models.interface.emission import LongRun


@dataclass(frozen=True, eq=False, repr=False)
class Result(Estimated):
    """A fitted model. Rates are decimals and time is in years. Every table is a fresh copy."""

    _solution: SeriesSolution
    #: Reasons to doubt the result, in sentences.
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Fit {self.model} by {self.method}: loglik {self.loglik:.2f}, warnings {len(self.warnings)}>"

    @property
    def _outcome(self) -> SeriesSolution:
        return self._solution

    def _likelihood(self) -> SeriesSolution:
        return self._solution

    @property
    def rates(self) -> RateSeries:
        """The series that was fitted, as a `RateSeries`."""
        return self._solution.problem.rates

    @property
    def model(self) -> str:
        """The model's name, such as ``vasicek:2``."""
        return self._solution.model.name

    @property
    def regimes(self) -> int:
        """The number of regimes, which is 1 for a model that does not switch."""
        return self._solution.model.regimes

    @property
    def density(self) -> str:
        """The transition density behind the likelihood, such as `exact`, `expansion` or `euler`."""
        return self._solution.model.density

    @property
    def shift(self) -> float:
        """The decimal added to the rate for a positive model.

        The parameters describe the rate plus this. Everything else is of the rate itself.
        """
        return self._solution.model.shift

    @property
    def nobs(self) -> int:
        """The number of steps, one fewer than the rates, since the likelihood is given the first."""
        return len(self._solution.sample)

    @property
    def loglik(self) -> float:
        """The log-likelihood of the decimal rates given the first.

        It is at `params`, which for a posterior is its centre rather than the maximum.
        """
        return self._solution.scores["loglik"]

    @property
    def aic(self) -> float:
        """Akaike's criterion, ``2 k - 2 loglik`` with `k` free parameters. Lower is better."""
        return self._solution.scores["aic"]

    @property
    def bic(self) -> float:
        """Schwarz's criterion, ``k log(nobs) - 2 loglik`` with `k` free parameters. Lower is better."""
        return self._solution.scores["bic"]

    @property
    def params(self) -> pd.Series | pd.DataFrame:
        """The continuous-time parameters: a Series, or with regimes a DataFrame with a row for each."""
        return frames.by_parameter(self._solution.named, self._solution.model.parameters)

    @property
    def stderr(self) -> pd.Series | pd.DataFrame:
        """Standard errors of `params`; NaN for what is fixed, on a bound or undetermined."""
        return frames.by_parameter(
            self._solution.problem.catalog.split(self._solution.stderr), self._solution.model.parameters
        )

    @property
    def ar(self) -> pd.Series | pd.DataFrame | None:
        """The parameters of r' = rho r + intercept + sd e, or None if a period has no such form."""
        model = self._solution.model
        return frames.by_parameter(self._solution.named, model.working) if model.autoregressive else None

    @property
    def transition(self) -> pd.DataFrame:
        """One period's transition probabilities, with the current regime in rows."""
        return frames.by_move(self._solution.model.matrix(self._solution.point))

    @property
    def transition_by_date(self) -> pd.DataFrame:
        """The one-period transition probabilities into each date, with a column for each move.

        They vary only with `transition_regressors`. Then `transition`, `durations` and `stationary_probs`
        are those of a chain whose regressors stay at their sample means.
        """
        solution = self._solution
        matrices = solution.model.transitions.by_step(solution.point.transition, solution.sample)
        moves = pd.MultiIndex.from_product([frames.regime_index(self.regimes, end) for end in ("from", "to")])
        return pd.DataFrame(matrices.reshape(self.nobs, -1), self.rates.index[1:], moves)

    @property
    def generator(self) -> pd.DataFrame | None:
        """Jump rates a year, or None where no continuous-time chain has this transition matrix."""
        if self._solution.model.transitions.varies:
            return None
        generator = self._solution.named.get("generator", np.zeros((1, 1)))
        return None if np.isnan(generator).any() else frames.by_move(generator)

    @property
    def durations(self) -> pd.Series:
        """The expected stay in each regime, in years."""
        return frames.by_regime(self._solution.named.get("duration", np.array([np.inf])), "duration")

    @property
    def stationary_probs(self) -> pd.Series:
        """The share of time that the chain spends in each regime in the long run."""
        return frames.by_regime(self._solution.named.get("stationary_prob", np.ones(1)), "stationary_prob")

    @property
    def long_run(self) -> LongRun:
        """Whether the rate as a whole is stationary, and its stationary mean and sd."""
        return self._solution.model.long_run(self._solution.point, self.rates.dt)

    @property
    def pointwise_loglik(self) -> pd.Series:
        """The log density of each rate given the earlier ones, by date. These sum to `loglik`."""
        return frames.by_step(self.rates, self._solution.at_point.pointwise, "loglik")

    @property
    def filtered_probs(self) -> pd.DataFrame:
        """Regime probabilities for the step that ends at each date, given the rates up to that date."""
        return frames.by_step_and_regime(self.rates, self._solution.inference.filtered)

    @property
    def smoothed_probs(self) -> pd.DataFrame:
        """Probability of each regime at each date, given the whole series."""
        return frames.by_step_and_regime(self.rates, self._solution.inference.smoothed)

    @property
    def most_likely_path(self) -> pd.Series:
        """The likeliest sequence of regimes as a whole, at `params`."""
        path = self._solution.model.most_likely_path(self._solution.point, self._solution.sample)
        return frames.by_step(self.rates, path + 1, "regime")

    @property
    def residuals(self) -> pd.Series:
        """Each rate's place in its one-step forecast, as a normal score: N(0, 1) if the model is right."""
        solution = self._solution
        scores = normal_residuals(
            solution.model, solution.sample, solution.point, solution.at_point, self.seed
        )
        return frames.by_step(self.rates, scores, "residual")

    @property
    def loglik_trace(self) -> pd.Series:
        """The log-likelihood after each iteration of `em`; empty for other estimators."""
        return pd.Series(self._solution.estimate.trace, name="loglik", dtype=float).rename_axis("iteration")

    def estimates(
        self,
        level: float = 0.95,
        *,
        intervals: str = "auto",
        resamples: int | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> pd.DataFrame:
        """Tabulate every quantity, continuous and discrete, with its standard error and interval.

        Under a linear drift, the intervals of kappa and theta hold near a unit root, and there are rows for
        the `half_life` in years and, with one regime, `kappa_median_unbiased`. An end that the data do not
        set is infinite.

        Parameters
        ----------
        level : float, default 0.95
            The coverage of the intervals.
        intervals : str, default "auto"
            ``auto`` takes the soundest quick method for each quantity. ``wald`` takes the estimate plus and
            minus so many standard errors. ``bootstrap`` fits again to series simulated from this fit.
        resamples : int, optional
            The series of the bootstrap, from 39 to 100,000; by default 399. They depend on the fit's seed.
        workers : int, optional
            Processes for the bootstrap. By default every core, if the work is long.
        scheduler : str, optional
            The address of a Dask scheduler, to run the bootstrap on its cluster.

        Returns
        -------
        DataFrame
            A row for each quantity, with `estimate`, `stderr`, `lower`, `upper` and the interval's `method`.
        """
        with running_on(workers, scheduler):
            return estimates_table(self._solution, level, intervals, resamples)

    def profile_interval(self, name: str, level: float = 0.95) -> Interval:
        """Find the values of a parameter that a likelihood-ratio test accepts.

        These are the values at which ``2 (loglik - profile loglik)`` is below the chi-squared quantile with
        one degree of freedom.

        Parameters
        ----------
        name : str
            The parameter, named as in `estimates`.
        level : float, default 0.95
            The coverage of the interval.

        Returns
        -------
        Interval
            `lower` and `upper`. An end that the data do not set is infinite, or the parameter's own limit.
        """
        return self._solution.profile_interval(name, fraction("level", level))

    def residual_tests(self) -> pd.DataFrame:
        """Test the residuals' distribution, autocorrelation and remaining ARCH.

        Returns
        -------
        DataFrame
            A row for each property, with its `test`, `statistic` and `pvalue`. A small p-value is a misfit.
            The last row, `hong_li`, tests the one-step densities as a whole.
        """
        scores = step_scores(self._solution.problem, self._solution.point)
        return residual_tests(self.residuals.to_numpy(), scores)

    def predictive_checks(self, group: str = "posterior") -> pd.DataFrame:
        """Set statistics of the data beside their range in series drawn from a Bayesian fit.

        Parameters
        ----------
        group : str, default "posterior"
            Draw the series from the ``posterior`` or from the ``prior``.

        Returns
        -------
        DataFrame
            A row for each statistic: `observed`, the drawn series' `median`, their 95% range from `lower`
            to `upper`, and `pvalue`, the share at or above the data's. Near 0 or 1 is a misfit.
        """
        if self.idata is None:
            raise ModelError("Predictive checks need a posterior: fit with method='bayes'.")
        return check_predictions(self.idata, self._solution.sample, group)

    def to_dict(self, *, intervals: str = "auto", resamples: int | None = None) -> dict[str, Any]:
        """Give the fit as plain data, ready for JSON.

        Parameters
        ----------
        intervals : str, default "auto"
            ``auto``, ``wald`` or ``bootstrap``, as in `estimates`.
        resamples : int, optional
            The series of the bootstrap; by default 399.

        Returns
        -------
        dict
            What ``ratefit fit --json`` prints.
        """
        model, catalog = self._solution.model, self._solution.problem.catalog
        named, errors = self._solution.named, catalog.split(self._solution.stderr)
        shown = [p.name for p in model.parameters] + (["generator"] if "generator" in named else [])
        if model.transitions.varies:
            shown += [name for name in model.transitions.fixable if name in named]
        absent = {"generator": None} if self.generator is None else {}
        record: dict[str, Any] = {
            "model": self.model,
            "method": self.method,
            "params": {name: named[name] for name in shown} | absent,
            "stderr": {name: errors[name] for name in shown} | absent,
            "errors": self._solution.errors,
            "density": self.density,
            "shift": self.shift,
            "transitions": model.transitions.kind,
            "stationary": model.stationary,
            "regressors": model.regressors,
            "transition_regressors": model.transition_regressors,
        }
        if model.autoregressive:
            record["ar"] = {p.name: named[p.name] for p in model.working}
        if self.regimes > 1:
            record |= {
                "transition": self.transition,
                "durations": self.durations,
                "stationary_probs": self.stationary_probs,
                "last_probs": self._solution.inference.filtered[-1],
            }
        record |= {
            name: getattr(self, name) for name in ("loglik", "aic", "bic", "nobs", "converged", "warnings")
        }
        record |= {
            "parameter_count": self._solution.problem.layout.parameter_count,
            "long_run": self.long_run._asdict(),
            "estimates": estimates_record(self.estimates(intervals=intervals, resamples=resamples)),
            "loglik_trace": self._solution.estimate.trace,
            "diagnostics": {},
            **self._solution.estimate.details,
            "fix": self._solution.problem.fix,
            "seed": self.seed,
            "options": self._solution.run.options,
            "data": self.rates.to_dict(),
            "versions": self._solution.run.versions,
        }
        return dict(to_json(record))

    @classmethod
    def _from(cls, result: "Result") -> Self:
        """The same fit as this class."""
        return cls(result._solution, result.warnings)


def solution_of(result: Result) -> SeriesSolution:
    """The internal side of a result. It is a function since every member without an underscore is public."""
    return result._solution
