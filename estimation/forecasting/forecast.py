"""The law of the rate at each step ahead."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ratefit.data.future_regressors import FutureRegressors
from ratefit.data.series import RateSeries
from ratefit.estimation.caveats import Caveat, FitWarning, issue, listed, messages
from ratefit.estimation.forecasting.moments import STOPPED, exact_moments, moment_orders, regime_probs
from ratefit.estimation.forecasting.plausible import first_implausible
from ratefit.estimation.options import fraction, real_number, several, switch, whole_number
from ratefit.estimation.problem.regressors import LAST, later_steps
from ratefit.estimation.results.result import Result, solution_of
from ratefit.estimation.results.simulation import overflow
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Floats
from ratefit.models.interface.sample import Future
from ratefit.models.regimes.origin import Origin
from ratefit.models.sizes import MOST_DRAWN, check_product

QUANTILES = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975)
PATHS = 50_000
#: With no moments beyond this order, a simulated sd is typically a few percent too low, or far more.
_ROUGH_SD = 3.0


def quantile_label(probability: float) -> str:
    """The name of a quantile's column, such as 2.5%."""
    return f"{100 * probability:.10g}%"


class Source(Protocol):
    """What made a forecast: a fit, or a pool of them."""

    @property
    def rates(self) -> RateSeries: ...
    @property
    def model(self) -> str: ...
    @property
    def method(self) -> str: ...
    @property
    def warnings(self) -> tuple[str, ...]: ...


@dataclass(frozen=True, eq=False)
class Forecast:
    fit: Source
    table: pd.DataFrame
    quantiles: tuple[float, ...]
    threshold: float | None
    paths: int
    seed: int
    #: Whether the mean and sd are from closed forms rather than from the paths.
    exact_moments: bool
    #: Of the forecast itself, without the fit's.
    caveats: tuple[Caveat, ...]
    #: Whether the paths differ in their parameters.
    parameter_uncertainty: bool = False
    #: Whether it is the mixture of several fits' forecasts.
    pooled: bool = False

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.fit.warnings, *messages(self.caveats))

    @property
    def meaningless_from(self) -> dict[str, int]:
        """By `mean`, `sd` and `bands`: the first step at which it is beyond any plausible rate."""
        return _meaningless_from(self.fit.rates, self.table, self.quantiles)

    @property
    def regime_columns(self) -> list[str]:
        return [name for name in self.table if name.startswith("regime_")]

    @property
    def settings(self) -> dict[str, Any]:
        return {
            "model": self.fit.model,
            "method": self.fit.method,
            "meaningless_from": self.meaningless_from,
            **{
                name: getattr(self, name)
                for name in (
                    "threshold",
                    "paths",
                    "seed",
                    "exact_moments",
                    "parameter_uncertainty",
                    "warnings",
                )
            },
        }

    def to_dict(self) -> dict[str, Any]:
        table = self.table
        record = self.settings | {
            "rate": self.fit.rates.values[-1],
            "steps": table.index,
            "dates": [when.isoformat()[:10] for when in table["date"]] if "date" in table else None,
            **{name: table.get(name) for name in ("years", "mean", "sd", "prob_above", "prob_crossed")},
            "quantiles": {f"{p:.12g}": table[quantile_label(p)] for p in self.quantiles},
            "regime_probs": table[self.regime_columns] if self.regime_columns else None,
            "data": self.fit.rates.to_dict(),
        }
        return dict(to_json(record))


def make_forecast(
    fit: Result,
    steps: int,
    quantiles: Sequence[float] = QUANTILES,
    threshold: float | None = None,
    paths: int = PATHS,
    seed: int = 0,
    future_regressors: FutureRegressors | None = None,
    parameter_uncertainty: bool = False,
) -> Forecast:
    """Forecast from the end of a fit's rates, and issue the forecast's caveats."""
    steps, paths = whole_number("steps", steps, 1), whole_number("paths", paths, 100)
    check_product(MOST_DRAWN, steps=steps, paths=paths)
    levels = tuple(sorted({fraction("A quantile", p) for p in several("quantiles", quantiles)}))
    threshold = None if threshold is None else real_number("threshold", threshold)
    seed = whole_number("seed", seed, 0)

    future, dates, of_regressors = later_steps(fit.rates, solution_of(fit).model, steps, future_regressors)
    uncertain = switch("parameter_uncertainty", parameter_uncertainty)
    origin = solution_of(fit).uncertain_origin(seed) if uncertain else solution_of(fit).origin
    table, regime_shares = _from_paths(origin, future, levels, threshold, paths, np.random.default_rng(seed))
    if moments := exact_moments(origin, future):
        table["mean"], table["sd"] = moments
    largest, bands = table.pop("largest"), table[list(map(quantile_label, levels))]
    finite = np.isfinite(table).all(axis=1) & (bands.abs() < STOPPED * origin.model.ceiling).all(axis=1)
    if not finite.all():
        raise overflow(int(finite.idxmin()))
    orders = moment_orders(origin, largest.to_numpy())
    table.loc[orders <= 1, "mean"] = table.loc[orders <= 2, "sd"] = np.nan
    table = table.copy()  # many quantiles leave it in pieces, which pandas warns of
    table.insert(0, "years", table.index * future.dt)
    if dates is not None:
        table.insert(0, "date", dates)
    if fit.regimes > 1:
        exact = regime_probs(origin, future)
        table[[f"regime_{at + 1}" for at in range(fit.regimes)]] = regime_shares if exact is None else exact
    caveats = (
        *of_regressors,
        *_threshold_caveats(fit, threshold),
        *_moment_caveats(orders, moments is not None),
    )
    caveats += tuple(_assumed_regressors(origin.model.exogenous, future_regressors))
    caveats += tuple(_lost_meaning(_meaningless_from(fit.rates, table, levels)))
    issue(caveats)
    return Forecast(
        fit, table, levels, threshold, paths, seed, moments is not None, caveats, len(origin.states.rate) > 1
    )


def _from_paths(
    origin: Origin,
    future: Future,
    levels: Sequence[float],
    threshold: float | None,
    paths: int,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, Floats | None]:
    """The table, and the share of paths (step, regime) in each regime if the transitions vary."""
    shares = []
    blocks, crossed = [], np.zeros((1, paths), bool)
    for drawn, regimes, _ in origin.blocks(origin.assign(paths, rng), future, rng):
        if origin.model.transitions.varies:
            shares.append((regimes[..., None] == np.arange(origin.model.regimes)).mean(axis=0))
        rates = np.ascontiguousarray(drawn.T)
        with np.errstate(over="ignore", invalid="ignore"):
            found: dict[str, Floats] = {"mean": rates.mean(axis=1), "sd": rates.std(axis=1, ddof=1)}
            found["largest"] = np.maximum(rates.max(axis=1), -rates.min(axis=1))
            found |= zip(
                map(quantile_label, levels), np.quantile(np.sort(rates), levels, axis=1), strict=True
            )
            if threshold is not None:
                beyond = (rates - threshold) * np.sign(threshold - origin.rate) >= 0
                crossed = np.logical_or.accumulate(beyond) | crossed[-1]
                found |= {
                    "prob_above": (rates > threshold).mean(axis=1),
                    "prob_crossed": crossed.mean(axis=1),
                }
        blocks.append(pd.DataFrame(found))
    table = pd.concat(blocks).set_axis(pd.RangeIndex(1, len(future) + 1, name="step"))
    return table, np.vstack(shares) if shares else None


def _moment_caveats(orders: Floats, exact: bool) -> list[Caveat]:
    if orders[-1] <= 2:
        message = f"The model's tails are so heavy that it has no sd from step {np.argmax(orders <= 2) + 1}"
        if orders[-1] <= 1:
            message += f", and no mean from step {np.argmax(orders <= 1) + 1}"
        return [Caveat("no-moments", FitWarning, f"{message}. Use the quantiles, which are sound.")]
    if orders[-1] <= _ROUGH_SD and not exact:
        message = "The model's tails are so heavy that paths tend to understate its sd. Use the quantiles."
        return [Caveat("rough-sd", FitWarning, message)]
    return []


def _meaningless_from(rates: RateSeries, table: pd.DataFrame, levels: Sequence[float]) -> dict[str, int]:
    # A quantile far in a tail may rightly be far away.
    central = [quantile_label(p) for p in levels if QUANTILES[0] <= p <= QUANTILES[-1]]
    return first_implausible(rates, table, central)


def _lost_meaning(steps: dict[str, int]) -> list[Caveat]:
    if not steps:
        return []
    parts = listed(f"its {name} from step {step}" for name, step in steps.items())
    sound = "" if "bands" in steps else " Rare explosive paths cause that, so use the quantiles."
    message = (
        f"The forecast goes beyond any plausible rate, and is meaningless there: {parts}.{sound} For long "
        "horizons, fit with --stationary (stationary=True in Python), or choose another model."
    )
    return [Caveat("meaningless-forecast", FitWarning, message)]


def _assumed_regressors(names: Sequence[str], given: FutureRegressors | None) -> list[Caveat]:
    if not names:
        return []
    values = "stay at their last values" if isinstance(given, str) and given == LAST else "are as given"
    message = (
        f"The forecast assumes that the regressors ({', '.join(names)}) {values}. Its bands leave out "
        "the doubt about them."
    )
    return [Caveat("regressors-assumed", FitWarning, message)]


def _threshold_caveats(fit: Result, threshold: float | None) -> list[Caveat]:
    if threshold is not None and abs(threshold) > max(0.5, 3 * np.abs(fit.rates.values).max()):
        message = f"The threshold is {100 * threshold:g}% a year. It is a decimal rate: 0.05 means 5%."
        return [Caveat("not-decimal", FitWarning, message)]
    return []
