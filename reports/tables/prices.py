"""Prices as tables and as a summary."""

import math
from typing import Any

import numpy as np

from ratefit.estimation.valuation.pricing.caveats import notes
from ratefit.estimation.valuation.pricing.prices import (
    Bands,
    PriceResult,
    PricingState,
    Valuation,
    valuation_of,
)
from ratefit.estimation.valuation.pricing.setting import Setting
from ratefit.models.pricing.contracts import ON_RATES, SWAPTIONS
from ratefit.reports.rendering.formats import MISSING, chance, decimals, percent
from ratefit.reports.rendering.table import Cell, Table
from ratefit.reports.tables.fits import slug
from ratefit.reports.tables.summary import Summary

_METHODS = {
    "closed-form": "in closed form",
    "ode": "by the regimes' linear ODE",
    "matrix-exponential": "by a matrix exponential",
    "transform": "by the regimes' transform",
    "pde": "by finite differences",
    "tree": "on a trinomial tree",
    "monte-carlo": "by simulation",
}
#: Each quantity's heading, the factor that it is shown in, and its decimals.
_COLUMNS = {
    "prices": ("Price", 1, 6),
    "yields": ("Yield (%)", 100, 3),
    "forwards": ("Forward (%)", 100, 3),
    "volatilities": ("Volatility (%)", 100, 2),
    "coupon_prices": ("Price", 1, 6),
    "clean_prices": ("Clean price", 1, 6),
    "par_yields": ("Par yield (%)", 100, 3),
    "option_prices": ("Price", 1, 6),
    "swap_rates": ("Forward swap rate (%)", 100, 3),
}
#: The quantities of each table, the first of which has the method and the error.
_BONDS = ("prices", "yields", "forwards", "volatilities")
_COUPON_BONDS, _OPTIONS = ("coupon_prices", "clean_prices", "par_yields"), ("option_prices", "swap_rates")


def summarize_prices(result: PriceResult) -> Summary:
    """Lay out the model, the bonds and any options."""
    valuation = valuation_of(result)
    heading = [state_line(valuation.setting), *valuation.setting.equations()]
    return Summary(heading, price_tables(valuation), result.notes, result.warnings)


def summarize_setting(setting: Setting) -> Summary:
    """Lay out a model of the short rate, its parameters and what its prices assume."""
    table = setting.table().reset_index().rename(columns={"time": "From year", "regime": "Regime"})
    table = table.drop(columns=[name for name in ("From year", "Regime") if table[name].nunique() == 1])
    rows = [[f"{value:.4g}" for value in row] for row in table.to_numpy()]
    parameters = Table(slug("parameters", setting.name), "Parameters, in decimals a year", list(table), rows)
    heading = [state_line(setting), *setting.equations()]
    return Summary(heading, [parameters], notes(setting, setting.structure()))


def state_line(setting: PricingState) -> str:
    """The model, today's short rate and any regimes' probabilities, in one line."""
    probs = setting.record().get("regime_probs", ())
    line = f"{setting.label}, from a short rate of {percent(setting.rate, 4)}"
    if len(probs) < 2:
        return line
    if np.count_nonzero(probs) == 1:
        return f"{line} in regime {np.argmax(probs) + 1}"
    return f"{line}, with {', '.join(f'{chance(p)} for regime {at}' for at, p in enumerate(probs, 1))}"


def price_tables(valuation: Valuation[PricingState]) -> list[Table]:
    """A table for each kind of instrument that was priced."""
    tables = [_table(valuation, "bonds", f"Zero-coupon bonds of {valuation.setting.name} that pay 1", _BONDS)]
    if "coupon" in valuation.terms:
        tables.append(_table(valuation, "coupon-bonds", _coupon_title(valuation.terms), _COUPON_BONDS))
    if "option" in valuation.terms:
        tables.append(_table(valuation, "options", _option_title(valuation.terms), _OPTIONS))
    if valuation.future:
        horizon, ((means,), (sds,), _) = valuation.future
        labels = ["short rate", *(f"{time:g}" for time in valuation.maturities)]
        rows = [
            [at, decimals(100 * mean, 3), decimals(100 * sd, 3)]
            for at, mean, sd in zip(labels, means, sds, strict=True)
        ]
        title = f"Yields in {_years(horizon)}, under the risk-neutral measure"
        tables.append(
            Table(slug("future", valuation.setting.name), title, ["Years", "Mean (%)", "Sd (%)"], rows)
        )
    return tables


def _coupon_title(terms: dict[str, Any]) -> str:
    coupon, period = percent(terms["coupon"]), _years(terms["period"])
    return f"Bonds with a face of 1 and a coupon of {coupon} a year, paid every {period}"


def _option_title(terms: dict[str, Any]) -> str:
    kind, expiry = f"{terms['option'].replace('-', ' ').capitalize()}s", _years(terms["expiry"])
    if terms["option"] in ON_RATES:
        opening, period = f"{kind} at {percent(terms['strike'])} on a notional of 1", _years(terms["period"])
        if terms["option"] in SWAPTIONS:
            return f"{opening}, expiring in {expiry}, paying every {period}"
        return f"{opening}, reset every {period} from {expiry}"
    bonds = "the coupon bonds" if "coupon" in terms else "those bonds"
    if "payoff" in terms:
        return f"{kind} on {bonds}, with the given payoff in {expiry}"
    return f"{kind} on {bonds}, struck at {terms['strike']:g} and expiring in {expiry}"


def _table(valuation: Valuation[PricingState], name: str, title: str, wanted: tuple[str, ...]) -> Table:
    quantities = [quantity for quantity in wanted if quantity in valuation.values]
    priced = quantities[0]
    header = ["Years", *(_COLUMNS[quantity][0] for quantity in quantities)]
    columns = [
        [f"{time:g}" for time in valuation.maturities],
        *(_cells(valuation, quantity) for quantity in quantities),
    ]
    note = f"Priced {_METHODS[method]}" if (method := valuation.methods.get(priced)) else ""
    errors = valuation.errors.get(priced, np.zeros(1))
    if run := valuation.simulation:
        header.insert(2, "Standard error")
        columns.insert(2, [_shown(error, 6) for error in errors])
        note += f", with {run['paths']:,} paths (seed {run['seed']})"
    elif errors.max() > 1e-12:
        note += f", to within about {errors.max():.0e}"
    note += "." if note else ""
    if (bands := valuation.bands) and priced in bands.ends:
        note += bands_note(bands)
    if "volatilities" in quantities:
        note += " Rates are continuously compounded, and volatility is that of the bond's return."
    return Table(
        slug(name, valuation.setting.name), title, header, list(zip(*columns, strict=True)), note.strip()
    )


def _cells(valuation: Valuation[PricingState], quantity: str) -> list[Cell]:
    _, factor, places = _COLUMNS[quantity]
    values = factor * valuation.values[quantity]
    ends = valuation.bands.ends.get(quantity) if valuation.bands else None
    band_places = places - (2 if quantity == "prices" else 1)
    cells: list[Cell] = []
    for at, (maturity, value) in enumerate(zip(valuation.maturities, values, strict=True)):
        band = "" if ends is None and quantity not in valuation.errors else valuation.band_remark(maturity)
        if ends is not None and not band:
            band = ", ".join(_shown(factor * end, band_places) for end in ends[:, at])
        shown = _shown(value, places if ends is None else band_places)
        cells.append((shown, f"[{band}]") if band else shown)
    return cells


def _shown(value: float, places: int) -> str:
    if not math.isfinite(value):
        return MISSING
    return decimals(value, places) if abs(value) < 1e4 else f"{value:.2g}"


def _years(time: float) -> str:
    return f"{time:g} year{'' if time == 1 else 's'}"


def bands_note(bands: Bands) -> str:
    """The sentence, after a space, that says what a table's brackets hold."""
    if bands.draws is None:
        return f" In brackets, {100 * bands.level:g}% delta-method intervals."
    source = "credible intervals" if bands.kind == "posterior" else "intervals"
    return f" In brackets, {100 * bands.level:g}% {source} from {bands.draws:,} draws of the parameters."
