"""Checks on the options of a report's parts, so that a mistake is refused before anything is fitted."""

import io
import os
from collections.abc import Callable, Mapping
from typing import Any

from ratefit.data.errors import DataError
from ratefit.data.future_regressors import by_name, over_steps
from ratefit.data.series import RateSeries
from ratefit.estimation.forecasting.backtest import plan_schedule
from ratefit.estimation.methods import find_method
from ratefit.estimation.options import fraction, real_number, several, whole_number
from ratefit.estimation.problem.regressors import LAST
from ratefit.estimation.problem.samples import later_dates
from ratefit.estimation.valuation.pricing.inputs import years
from ratefit.estimation.valuation.pricing.observed import as_yields, one_curve
from ratefit.models.errors import ModelError
from ratefit.models.sizes import LIMITS, MOST_DRAWN, MOST_HELD, check_product

_Options = Mapping[str, Any]


def check_parts(wanted: Mapping[str, _Options], rates: RateSeries) -> None:
    """Refuse every option that is wrong whichever model wins."""
    for name, options in wanted.items():
        options = {key: value for key, value in options.items() if value is not None}
        try:
            for method in several("methods", options.get("methods", "mle")):
                find_method(str(method))
            _CHECKS[name](options, rates)
        except (ModelError, DataError) as error:
            raise type(error)(f"In the report's {name}: {error}") from None


def usual_steps(rates: RateSeries) -> int:
    """How far a report forecasts by default: two years, or three months of daily rates."""
    return min(round(2 / rates.dt), 63)


def _backtest(options: _Options, rates: RateSeries) -> None:
    if options.get("future_regressors", LAST) not in (LAST, "actual"):
        raise ModelError("future_regressors is last or actual: the values come from the data.")
    paths = whole_number("paths", options.get("paths", 200), 200)
    if schedule := {
        key: options[key] for key in ("horizons", "window", "rolling", "refit") if key in options
    }:
        check_product(MOST_HELD, paths=paths, horizon=plan_schedule(rates, **schedule).horizons[-1])


def _study(options: _Options, rates: RateSeries) -> None:
    sizes = {
        whole_number("A size", size, 10, LIMITS["sizes"])
        for size in several("sizes", options.get("sizes", 10))
    }
    replications = whole_number("replications", options.get("replications", 2), 2)
    check_product(
        MOST_DRAWN, replications=replications, sizes=sum(sizes) if "sizes" in options else len(rates)
    )


def _term_structure(options: _Options, _: RateSeries) -> None:
    years("maturities", options.get("maturities", 1))
    real_number("risk_price", options.get("risk_price", 0))
    fraction("level", options.get("level", 0.95))
    if "yields" in options and "risk_price" in options:
        raise ModelError("Give the price of risk, or yields to estimate it from, not both.")
    if "date" in options and "yields" not in options:
        raise ModelError("A date picks a curve from a panel, so it goes with yields.")
    if "yields" in options and not _is_stream(options["yields"]):
        one_curve(as_yields(options["yields"]), options.get("date"))


def _forecast(options: _Options, rates: RateSeries) -> None:
    steps = whole_number("steps", options.get("steps", usual_steps(rates)), 1)
    check_product(MOST_DRAWN, steps=steps, paths=whole_number("paths", options.get("paths", 100), 100))
    for quantile in several("quantiles", options.get("quantiles", 0.5)):
        fraction("A quantile", quantile)
    real_number("threshold", options.get("threshold", 0))
    given = options.get("future_regressors", LAST)
    if (isinstance(given, str) and given == LAST) or _is_stream(given):
        return
    if rates.regressors:
        for name, values in by_name(given, list(rates.regressors)).items():
            over_steps(name, values, steps, later_dates(rates, steps), rates.frequency)
    elif isinstance(given, str | os.PathLike):
        by_name(given)


def _is_stream(source: Any) -> bool:
    """A stream can be read only once, so it is left for its part."""
    return source == "-" if isinstance(source, str) else isinstance(source, io.IOBase)


_CHECKS: dict[str, Callable[[_Options, RateSeries], None]] = {
    "backtest": _backtest,
    "study": _study,
    "term_structure": _term_structure,
    "forecast": _forecast,
}
