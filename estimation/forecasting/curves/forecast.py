"""A later curve: step the short rate or the factors, and read the model's curve at the new state."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from ratefit.data.panel import YieldPanel
from ratefit.estimation.caveats import Caveat, FitWarning, messages
from ratefit.estimation.forecasting.curves.factors import project
from ratefit.estimation.options import fraction, whole_number
from ratefit.estimation.results.curve_result import CurveResult, fitted_of, state_space_of
from ratefit.estimation.results.fitted_curves import FittedCurves
from ratefit.estimation.results.panel_solution import PanelSolution
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Floats
from ratefit.models.curves.affine import affine_yields
from ratefit.models.curves.rate_steps import SCHEMES, RateSteps
from ratefit.models.errors import ModelError
from ratefit.models.panels.state_space import StateSpaceModel


class CurveOrigins(NamedTuple):
    """Each date's fitted curve, its slope in the short rate, and how that rate moves."""

    curves: Floats
    slopes: Floats
    rates: RateSteps

    @classmethod
    def of(cls, fitted: FittedCurves, maturities: Floats, rows: slice = slice(None)) -> Self:
        """On these dates, for curves whose model declares a `diffusion`."""
        rate, name = fitted.curves(np.zeros(1))[:, 0], fitted.model.diffusion
        kappa, theta, sigma = (
            np.broadcast_to(fitted.params[x], rate.shape)[rows] for x in ("kappa", "theta", "sigma")
        )
        _, slopes = affine_yields(name, kappa, 0.0, sigma, maturities)
        return cls(fitted.curves(maturities)[rows], slopes, RateSteps(name, kappa, theta, sigma, rate[rows]))

    def at(self, rates: Floats) -> Floats:
        """Curves (..., origin, maturity) at later rates (..., origin)."""
        return self.curves + (rates - self.rates.rate)[..., None] * self.slopes


def step_of(panel: YieldPanel) -> float:
    """In years: the usual gap between curves."""
    return panel.dt * (float(np.median(panel.periods)) if len(panel.periods) else 1.0)


@dataclass(frozen=True, eq=False)
class Outlook:
    """A forecast as the rest of ratefit sees it."""

    fit: CurveResult
    #: steps, horizon, scheme, level and, for a simulation, paths and seed.
    terms: Mapping[str, Any]
    maturities: Floats
    #: today, mean, lower and upper; stderr for a simulation; the adjusted forecast and its band for factors.
    values: Mapping[str, Floats]
    notes: tuple[str, ...]
    caveats: tuple[Caveat, ...]


@dataclass(frozen=True, eq=False, repr=False)
class CurveForecastResult:
    _outlook: Outlook

    @property
    def notes(self) -> tuple[str, ...]:
        """What the forecast assumes, in sentences."""
        return self._outlook.notes

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the forecast, in sentences."""
        return messages(self._outlook.caveats)

    def to_pandas(self) -> pd.DataFrame:
        """Tabulate the forecast, in decimals.

        Returns
        -------
        DataFrame
            A row for each maturity, from 0 for the short rate: the fitted curve `today`, the `mean`, and the
            band's `lower` and `upper` ends. Models of factors add `adjusted`, which keeps part of today's
            fitting error, and its own band.
        """
        outlook = self._outlook
        return pd.DataFrame(outlook.values, pd.Index(outlook.maturities, name="maturity"), copy=True)

    def to_dict(self) -> dict[str, Any]:
        """Give the forecast as plain data, ready for JSON.

        Returns
        -------
        dict
            What ``ratefit curve --forecast STEPS --json`` prints under ``forecast``.
        """
        outlook = self._outlook
        record = {"date": outlook.fit.panel.label(-1), **outlook.terms, "maturities": outlook.maturities}
        return dict(to_json({**record, **outlook.values, "notes": self.notes, "warnings": self.warnings}))


def outlook_of(forecast: CurveForecastResult) -> Outlook:
    """The internal side of a forecast."""
    return forecast._outlook  # noqa: SLF001


def forecast_curve(
    fit: CurveResult, steps: int, scheme: str, paths: int | None, level: float, seed: int
) -> Outlook:
    """The law of the curve `steps` dates after the last, from the short rate if it alone moves the curve."""
    linear, one_factor = state_space_of(fit), fitted_of(fit).model.diffusion
    if not one_factor and linear is None:
        raise ModelError(
            f"A curve is forecast from vasicek or cir, whose short rate moves it, not from {fit.model}; or "
            "from a model of factors, such as dynamic-nelson-siegel or gaussian3."
        )
    if linear and not linear[1].linear:
        raise ModelError(
            f"The yields of {fit.model} are not linear, so they have no exact forecast. Simulate them."
        )
    if scheme not in SCHEMES:
        raise ModelError(f"Unknown scheme {scheme!r}. Choose from {', '.join(SCHEMES)}.")
    steps, dt = whole_number("steps", steps, 1), step_of(fit.panel)
    terms = {"steps": steps, "horizon": steps * dt, "scheme": scheme, "level": fraction("level", level)}
    if linear is None or one_factor:
        return _from_short_rate(fit, terms, paths, seed)
    if scheme != "exact" or paths is not None:
        raise ModelError(
            f"The forecast of {fit.model} is exact, so it takes no scheme or paths. For paths, simulate."
        )
    return _from_factors(fit, *linear, terms)


def _from_factors(
    fit: CurveResult, curves: PanelSolution, model: StateSpaceModel, terms: dict[str, Any]
) -> Outlook:
    maturities, steps = np.append(0, fit.panel.maturities), terms["steps"]
    means, variances = (part[:, -1] for part in project(model, curves.point, curves.sample, steps))
    sds = np.nan_to_num(curves.sds(lambda vector: project(model, vector, curves.sample, steps).means[0, -1]))
    margins = special.ndtri(0.5 + terms["level"] / 2) * np.sqrt(variances + sds**2)
    names = ("mean", "lower", "upper", "adjusted", "adjusted_lower", "adjusted_upper")
    bands = np.stack([means, means - margins, means + margins], axis=1).reshape(len(names), -1)
    values = {"today": curves.curves(maturities)[-1], **dict(zip(names, bands, strict=True))}
    covered = (
        ", the yields' noise and the parameters' uncertainty"
        if curves.band_kind
        else " and the yields' noise"
    )
    notes = (
        f"The bands cover the factors' moves{covered}.",
        "The adjusted forecast keeps as much of today's fitting error as has usually lasted that long. For "
        "the next few quotes it is the better one.",
    )
    caveats = tuple(caveat for caveat in curves.caveats if caveat.code == "distorted-volatility")
    return Outlook(fit, terms, maturities, values, notes, caveats)


def _from_short_rate(fit: CurveResult, terms: dict[str, Any], paths: int | None, seed: int) -> Outlook:
    steps, scheme, dt, fitted = terms["steps"], terms["scheme"], step_of(fit.panel), fitted_of(fit)
    maturities, tails = np.append(0, fit.panel.maturities), 0.5 + np.array([-0.5, 0.5]) * terms["level"]
    origin, more = CurveOrigins.of(fitted, maturities, slice(-1, None)), {}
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
    caveats = fitted.extrapolation(maturities, slice(-1, None))
    if fit.method == "least-squares":
        notes.append(
            "One curve gives only risk-neutral parameters, so the forecast assumes no price of risk."
        )
        if not fitted.estimates()["stderr"]["sigma"] < origin.rates.sigma[0] / 2:
            message = (
                "This curve barely determines sigma, so the band's width means little. Vasicek by mle learns "
                "sigma from the panel."
            )
            caveats.append(Caveat("weak-sigma", FitWarning, message))
    if scheme == "euler" and origin.rates.kappa[0] * dt > 0.5:
        message = "kappa times the step is above 0.5, which is too coarse for Euler's scheme."
        caveats.append(Caveat("coarse-euler", FitWarning, message))
    if scheme == "euler" and origin.rates.square_root and steps > 1 and paths is None:
        message = "The band takes several Euler steps of CIR to be normal. Give paths to simulate it."
        caveats.append(Caveat("normal-band", FitWarning, message))
    return Outlook(fit, terms, maturities, values, tuple(notes), tuple(caveats))
