"""What prices assume, and reasons to doubt them."""

from collections.abc import Iterator

import numpy as np

from ratefit.estimation.caveats import ApproximationWarning, Caveat, ConvergenceWarning, FitWarning, listed
from ratefit.estimation.valuation.pricing.explosion import growth_rates, matters
from ratefit.estimation.valuation.pricing.prices import Bands, Valuation
from ratefit.estimation.valuation.pricing.setting import Setting
from ratefit.models.pricing.contracts import ON_RATES
from ratefit.models.pricing.term_structure import TermStructure

#: Numerical errors worth a warning: in a yield, and in an option, in all and as a share of its price.
_YIELD_ERROR, _OPTION_ERROR, _OPTION_SHARE = 1e-5, 1e-5, 0.02
_POOR_FIT_BP = 100


def notes(setting: Setting, structure: TermStructure, bands: Bands | None = None) -> tuple[str, ...]:
    """What prices in this setting assume, in sentences."""
    risk, label = setting.risk_price, ""
    if observed := setting.observed:
        reading = "read as continuously compounded zero yields"
        label = f"{observed.label}, {'bootstrapped from par yields' if observed.from_par else reading}"
    measure = {
        "assumed": "The market price of risk is assumed to be zero, so the parameters serve as risk-neutral "
        "ones and the yields hold no term premium.",
        "given": f"The market price of risk is {risk.value:g}, as given.",
        "estimated": f"The market price of risk is {risk.value:.3g}, estimated from {label}. "
        f"The root mean square error is {risk.rmse_bp or 0:.1f} bp.",
        "curve": f"The drift is matched to {label}, so no market price of risk is needed.",
    }
    found = [measure[risk.source], *structure.pricer.notes(setting.rate)]
    if setting.point.probs.shape[1] > 1 and not setting.regime_given:
        source = (
            f"filtered ones at {setting.fit.rates.label(-1)}" if setting.fit else "chain's stationary ones"
        )
        found.append(f"The regime probabilities are the {source}.")
    if setting.embedding:
        found.append(setting.embedding.note)
    if bands and not setting.matches_curve:
        found.append("The bands hold the uncertainty of the parameters, at this one price of risk.")
    return tuple(found)


def price_caveats(valuation: Valuation[Setting], structure: TermStructure, left_out: float) -> list[Caveat]:
    """Every reason to doubt the prices. `left_out` is the share of the draws that the bands lack."""
    found: list[Caveat] = [
        *_of_inputs(valuation),
        *_of_explosion(valuation, structure),
        *_of_values(valuation),
        *_of_accuracy(valuation),
        *(Caveat("curve-not-matched", FitWarning, message) for message in structure.warnings),
    ]
    if left_out:
        share = f"{max(left_out, 0.01):.0%} of the parameters' draws"
        found.append(
            Caveat(
                "draws-left-out",
                FitWarning,
                f"The bands leave out the {share} that no continuous-time model gives.",
            )
        )
    return found


def _of_inputs(valuation: Valuation[Setting]) -> Iterator[Caveat]:
    setting, risk = valuation.setting, valuation.setting.risk_price
    if setting.fit is not None and not setting.fit.converged:
        yield Caveat("fit-not-converged", ConvergenceWarning, "The fit behind these prices did not converge.")
    if not risk.converged:
        yield Caveat(
            "risk-price-not-converged",
            ConvergenceWarning,
            "The search for the market price of risk did not converge.",
        )
    if (risk.rmse_bp or 0) > _POOR_FIT_BP:
        yield Caveat(
            "yields-missed",
            FitWarning,
            f"At best, the model misses the observed yields by {risk.rmse_bp:.0f} bp.",
        )
    rates = {"Today's rate": setting.rate}
    if valuation.terms.get("option") in ON_RATES:
        rates["The strike"] = valuation.terms["strike"]
    if "coupon" in valuation.terms:
        rates["The coupon"] = valuation.terms["coupon"]
    if setting.observed:
        rates["An observed yield"] = float(np.nanmax(np.abs(setting.observed.yields)))
    if setting.fit is None:
        for parameter in setting.point.model.parameters:
            if parameter.rate_like and parameter.name in setting.params:
                given = setting.params[parameter.name]
                steps = given.values() if isinstance(given, dict) else [given]
                rates[parameter.name] = max(float(np.abs(step).min()) for step in steps)
    for name, rate in rates.items():
        if abs(rate) >= 1 and (setting.fit is None or np.abs(setting.fit.rates.values).max() < 0.5):
            yield Caveat(
                "not-decimal",
                FitWarning,
                f"{name} is {rate:.0%} a year. Rates are decimals here: 4% is 0.04.",
            )
    if setting.matches_curve and setting.observed:
        last = setting.observed.maturities[-1]
        if valuation.maturities.max() + (valuation.future[0] if valuation.future else 0) > last + 1e-9:
            yield Caveat(
                "curve-extrapolated",
                FitWarning,
                f"The curve ends at maturity {last:g}, and its last forward rate is held after.",
            )


def _of_explosion(valuation: Valuation[Setting], structure: TermStructure) -> Iterator[Caveat]:
    growth = growth_rates(structure)
    if (explosive := np.flatnonzero(matters(growth, valuation.maturities.max()))).size:
        verdict = ", and may be meaningless."
        if np.isfinite(valuation.meaningless_from):
            verdict = f", and from {valuation.meaningless_from:g} years they are meaningless."
        if valuation.setting.fit is not None:
            verdict += " Fit with --stationary (stationary=True in Python)."
        fastest = growth.max()
        regimes = (
            f"Regime {explosive[0] + 1} is"
            if len(explosive) == 1
            else f"Regimes {listed(map(str, explosive + 1))} are"
        )
        yield Caveat(
            "explosive-prices",
            FitWarning,
            f"{regimes if len(growth) > 1 else 'The model is'} explosive: the drift pushes the "
            f"rate away at {fastest:.2g} a year instead of pulling it back. Prices beyond about "
            f"{1 / fastest:.2g} years rest on that{verdict}",
        )


def _of_values(valuation: Valuation[Setting]) -> Iterator[Caveat]:
    times, values = valuation.maturities, valuation.values
    if (lost := ~np.isfinite(list(values.values())).all(axis=0)).any():
        yield Caveat(
            "overflow",
            FitWarning,
            f"At {times[lost].min():g} years the model's values overflow, so there is no price.",
        )
    elif valuation.bands and not all(
        np.isfinite(ends[:, times < valuation.withheld_from]).all() for ends in valuation.bands.ends.values()
    ):
        yield Caveat(
            "infinite-bands",
            FitWarning,
            "Some bands have no finite end, since plausible parameters make prices overflow.",
        )
    if (
        valuation.setting.rate > 0
        and not valuation.setting.matches_curve
        and (dear := values["prices"] > 1).any()
    ):
        yield Caveat(
            "negative-yields-priced",
            FitWarning,
            f"The bond of {times[dear].min():g} years costs more than it pays, although today's rate is "
            "positive: the model gives much weight to negative rates.",
        )


def _of_accuracy(valuation: Valuation[Setting]) -> Iterator[Caveat]:
    if valuation.future and (error := valuation.future[1].errors.max()) > 10 * _YIELD_ERROR:
        yield Caveat(
            "rough-future-yields",
            ApproximationWarning,
            f"The moments of future yields may be off by {1e4 * error:.2g} bp.",
        )
    if valuation.simulation:
        return
    if (rough := valuation.yield_errors > _YIELD_ERROR).any():
        yield Caveat(
            "rough-yields",
            ApproximationWarning,
            f"The numerical method did not settle: from {valuation.maturities[rough].min():g} years, "
            f"yields may be off by up to {1e4 * valuation.yield_errors[rough].max():.2g} bp.",
        )
    if "option" in valuation.terms:
        errors = valuation.errors["option_prices"]
        if (
            rough := (errors > _OPTION_ERROR)
            & (errors > _OPTION_SHARE * np.abs(valuation.values["option_prices"]))
        ).any():
            yield Caveat(
                "rough-options",
                ApproximationWarning,
                f"The option prices may be off by up to {errors[rough].max():.2g}.",
            )
