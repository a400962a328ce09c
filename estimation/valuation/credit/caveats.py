"""What default probabilities assume, and reasons to doubt them."""

from collections.abc import Iterator, Sequence

import numpy as np

from ratefit.estimation.caveats import ApproximationWarning, Caveat, FitWarning
from ratefit.estimation.valuation.credit.result import Assessment
from ratefit.estimation.valuation.pricing import caveats as of_prices
from ratefit.estimation.valuation.pricing.prices import PricingState
from ratefit.estimation.valuation.pricing.setting import Setting
from ratefit.models.credit.methods import gaussian_rate
from ratefit.models.pricing.term_structure import TermStructure

#: The errors in a probability that are worth a warning: a numerical one, and a standard error.
_ROUGH, _NOISY = 1e-3, 3e-3
#: Fewer draws than this, outside a band, leave its ends uncertain.
_DRAWS_OUTSIDE = 4
_FEW_DEFAULTS = 10
#: Below this volatility, a firm's defaults can all fall within one step.
_CALM = 0.01


def notes(assessment: Assessment[Setting], structure: TermStructure) -> tuple[str, ...]:
    fit = assessment.riskless.setting.fit
    of_rate = of_prices.notes(assessment.riskless.setting, structure) if _is_random(structure) else ()
    found = firm_notes(assessment, of_rate)
    if assessment.bands:
        found.append(
            "The bands hold the uncertainty of the rate's parameters alone: the firm's are as given."
        )
    elif fit is not None and fit.idata is None and assessment.simulation:
        found.append("For bands by simulation, which are slow, ask for draws of the parameters, such as 128.")
    return tuple(found)


def firm_notes(assessment: Assessment[PricingState], of_rate: Sequence[str]) -> list[str]:
    """Those that hold under any model of the rate, with that model's own among them."""
    firm = assessment.firm
    found = [
        "The probabilities are under the risk-neutral measure, in which the firm's value grows at the short "
        "rate. They price its bonds, and are not forecasts of how often such firms fail.",
        *of_rate,
    ]
    if firm.barrier and firm.debt and not firm.thresholds(assessment.horizons).any():
        found.append("The debt is no higher than the barrier, so it adds no defaults.")
    if run := assessment.simulation:
        rare = assessment.own.values["probabilities"] * run["paths"] < _FEW_DEFAULTS
        if rare.any():
            found.append(
                f"At {assessment.horizons[rare].max():g} years fewer than {_FEW_DEFAULTS} paths default, so "
                "that probability and its standard error are rough."
            )
    return found


def default_caveats(
    assessment: Assessment[Setting], structure: TermStructure, left_out: float
) -> list[Caveat]:
    found = of_prices.price_caveats(assessment.riskless, structure, left_out)
    if assessment.method == "fortet-1d" and assessment.firm.barrier and _is_random(structure):
        message = (
            "fortet-1d is Lin's approximation, which treats the firm's value as Markov although the rate is "
            "random. It can be off by several percentage points; fortet has no such error."
        )
        found.append(Caveat("fortet-1d", ApproximationWarning, message))
    return found + firm_caveats(assessment)


def firm_caveats(assessment: Assessment[PricingState]) -> list[Caveat]:
    return [*_of_inputs(assessment), *_of_accuracy(assessment), *_of_bands(assessment)]


def _is_random(structure: TermStructure) -> bool:
    rate = gaussian_rate(structure)
    return rate is None or rate.volatility > 0


def _of_inputs(assessment: Assessment[PricingState]) -> Iterator[Caveat]:
    firm = assessment.firm
    if firm.volatility > 1.5:
        yield Caveat(
            "not-decimal",
            FitWarning,
            f"The firm's volatility is {firm.volatility:.0%}. It is a decimal here: 20% is 0.2.",
        )
    if firm.leverage and firm.leverage.target >= 1:
        yield Caveat(
            "not-decimal",
            FitWarning,
            f"The target leverage is {firm.leverage.target:.0%} of the firm's value, so the firm steers into "
            "default. It is a decimal here: 55% is 0.55.",
        )


def _of_accuracy(assessment: Assessment[PricingState]) -> Iterator[Caveat]:
    horizons, curves = assessment.horizons, assessment.curves.values()
    if assessment.firm.volatility < _CALM and assessment.method not in ("closed-form", "monte-carlo"):
        yield Caveat(
            "calm-firm",
            ApproximationWarning,
            f"With a firm's volatility under {_CALM:.0%}, defaults can bunch within one step of "
            f"{assessment.method}, whose error estimate is then too small. Try monte-carlo.",
        )
    if (lost := ~np.isfinite([list(curve.values.values()) for curve in curves]).all(axis=(0, 1))).any():
        yield Caveat(
            "overflow",
            FitWarning,
            f"At {horizons[lost].min():g} years some numbers have no finite value: either the rate "
            "overflows, or the bond is sure to pay nothing.",
        )
    errors = np.fmax.reduce(
        [curve.errors[name] for curve in curves for name in ("probabilities", "forward_probabilities")]
    )
    if (rough := errors > (_NOISY if assessment.simulation else _ROUGH)).any():
        size = f"{min(errors[rough].max(), 1):.2g} in a probability, from {horizons[rough].min():g} years"
        if assessment.simulation:
            message = f"The simulation's standard errors reach {size}. Use more paths."
        else:
            message = (
                f"The {assessment.method} method did not settle, and may be off by {size}. Try monte-carlo."
            )
        yield Caveat("rough-probabilities", ApproximationWarning, message)


def _of_bands(assessment: Assessment[PricingState]) -> Iterator[Caveat]:
    if not (bands := assessment.bands):
        return
    if not np.isfinite(list(bands.ends.values())).all():
        yield Caveat(
            "infinite-bands",
            FitWarning,
            "Some bands have no finite end, since plausible parameters make the rate overflow.",
        )
    if bands.draws and bands.draws * (1 - bands.level) < _DRAWS_OUTSIDE:
        band = f"{100 * bands.level:g}% band"
        yield Caveat(
            "few-band-draws",
            ApproximationWarning,
            f"{bands.draws} draws are too few to place the ends of a {band}.",
        )
