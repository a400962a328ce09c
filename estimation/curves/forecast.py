"""Tomorrow's curve: step the short rate, and read the model's curve at the new rate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ratefit.data.panel import YieldPanel
from ratefit.estimation.curves.fitted import Fitted
from ratefit.estimation.curves.result import CurveResult
from ratefit.estimation.options import fraction, whole_number
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Floats
from ratefit.models.curves.affine import affine_yields
from ratefit.models.curves.rate_steps import SCHEMES, RateSteps
from ratefit.models.errors import ModelError


class Origins(NamedTuple):
    """Each date's fitted curve, its slope in the short rate, and how that rate moves."""

    curves: Floats
    slopes: Floats
    rates: RateSteps

    def at(self, rates: Floats) -> Floats:
        """Curves (..., origin, maturity) at later rates (..., origin)."""
        return self.curves + (rates - self.rates.rate)[..., None] * self.slopes


def origins_of(model: str, fitted: Fitted, maturities: Floats, rows: slice = slice(None)) -> Origins:
    rate = fitted.curves(np.zeros(1))[:, 0]
    kappa, theta, sigma = (
        np.broadcast_to(fitted.params[x], rate.shape)[rows] for x in ("kappa", "theta", "sigma")
    )
    _, slopes = affine_yields(model, kappa, 0.0, sigma, maturities)
    return Origins(
        fitted.curves(maturities)[rows], slopes, RateSteps(model == "cir", kappa, theta, sigma, rate[rows])
    )


def step_of(panel: YieldPanel) -> float:
    """In years: the usual gap between curves."""
    return panel.dt * (float(np.median(panel.periods)) if len(panel.periods) else 1.0)


@dataclass(frozen=True, eq=False, repr=False)
class CurveForecastResult:
    _fit: CurveResult
    #: steps, horizon, scheme, level and, for a simulation, paths and seed.
    _terms: Mapping[str, Any]
    _maturities: Floats
    #: today, mean, lower, upper and, for a simulation, stderr.
    _values: Mapping[str, Floats]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_pandas(self) -> pd.DataFrame:
        """A row for each maturity, from 0 for the short rate."""
        return pd.DataFrame(self._values, pd.Index(self._maturities, name="maturity"), copy=True)

    def to_dict(self) -> dict[str, Any]:
        record = {
            "date": self._fit.panel.label(-1),
            **self._terms,
            "maturities": self._maturities,
            **self._values,
        }
        return dict(to_json(record | {"notes": self.notes, "warnings": self.warnings}))


def forecast_curve(
    fit: CurveResult, steps: int, scheme: str, paths: int | None, level: float, seed: int
) -> CurveForecastResult:
    if fit.model not in ("vasicek", "cir"):
        raise ModelError(
            f"A curve is forecast from vasicek or cir, whose short rate moves it, not from {fit.model}."
        )
    if scheme not in SCHEMES:
        raise ModelError(f"Unknown scheme {scheme!r}. Choose from {', '.join(SCHEMES)}.")
    steps, dt = whole_number("steps", steps, 1), step_of(fit.panel)
    terms = {"steps": steps, "horizon": steps * dt, "scheme": scheme, "level": fraction("level", level)}
    maturities, tails = np.append(0, fit.panel.maturities), 0.5 + np.array([-0.5, 0.5]) * level
    origin, more = origins_of(fit.model, fit._fitted, maturities, slice(-1, None)), {}
    if paths is None:
        mean, ends = (
            origin.rates.moments(steps, dt, scheme)[0],
            origin.rates.quantiles(tails, steps, dt, scheme),
        )
    else:
        terms |= {"paths": whole_number("paths", paths, 2), "seed": whole_number("seed", seed, 0)}
        drawn = origin.rates.simulate(paths, steps, dt, scheme, np.random.default_rng(seed))
        mean, ends = drawn.mean(axis=0), np.quantile(drawn, tails, axis=0)
        more = {"stderr": origin.slopes[0] * drawn.std(ddof=1) / np.sqrt(paths)}
    curves = origin.at(np.vstack([origin.rates.rate, mean, ends]))[:, 0]
    values = dict(zip(("today", "mean", "lower", "upper"), curves, strict=True)) | more

    notes = [
        "The band covers the moves of the short rate, and not the error of the fit or of the parameters."
    ]
    doubts = []
    if fit.method == "least-squares":
        notes.append(
            "One curve gives only risk-neutral parameters, so the forecast assumes no price of risk."
        )
        if not fit._fitted.stderr["sigma"][-1] < origin.rates.sigma[0] / 2:
            doubts.append(
                "This curve barely determines sigma, so the band's width means little. Vasicek by mle learns "
                "sigma from the panel."
            )
    if scheme == "euler" and origin.rates.kappa[0] * dt > 0.5:
        doubts.append("kappa times the step is above 0.5, which is too coarse for Euler's scheme.")
    if scheme == "euler" and fit.model == "cir" and steps > 1 and paths is None:
        doubts.append("The band takes several Euler steps of CIR to be normal. Give paths to simulate it.")
    return CurveForecastResult(fit, terms, maturities, values, tuple(notes), tuple(doubts))
