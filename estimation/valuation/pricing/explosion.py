"""Where an explosive drift takes the meaning out of prices."""

from dataclasses import replace

import numpy as np

from ratefit.estimation.forecasting.plausible import ALWAYS_PLAUSIBLE, largest_plausible_move
from ratefit.estimation.valuation.pricing.prices import Valuation
from ratefit.estimation.valuation.pricing.setting import Setting
from ratefit.models.arrays import Flags, Floats
from ratefit.models.pricing.term_structure import TermStructure

#: A yield this far below both zero and today's rate is the work of the explosion.
_DEEPEST = 0.01
#: The same for the lower end of a band, which may honestly reach further.
_DEEPEST_BAND = 0.05


def growth_rates(structure: TermStructure) -> Floats:
    """How fast each regime pushes a high rate further up, a year."""
    dynamics = structure.pricer.dynamics
    if np.isfinite(dynamics.support[1]) or structure.follows_curve:
        return np.zeros(dynamics.regimes)
    # Far above any real rate, so that only the drift's highest power counts.
    drift = np.array([piece.drift(np.array([100.0, 101.0]))[0] for piece in dynamics.pieces])
    return np.asarray(np.where(drift[..., 1] > 0, drift[..., 1] - drift[..., 0], 0).max(axis=0))


def matters(growth: Floats | float, years: Floats | float) -> Flags:
    return np.asarray(growth * years > 0.25)


def with_meaning_checked(valuation: Valuation[Setting], structure: TermStructure) -> Valuation[Setting]:
    """Mark the maturities whose yields, or whose bands, are beyond belief.

    Where an explosion is the cause, the band is withheld.
    """
    setting, times, bands = valuation.setting, valuation.maturities, valuation.bands
    rate, yields = setting.rate, valuation.values["yields"]
    widest = np.full(len(times), max(ALWAYS_PLAUSIBLE, 2 * abs(rate)))
    if setting.fit is not None:
        widest = np.maximum(widest, largest_plausible_move(setting.fit.rates, times))
    believable = (min(rate, 0) - _DEEPEST < yields) & (yields < rate + widest)
    explosive = matters(growth_rates(structure).max(), times)
    lost = times[explosive & ~believable].min(initial=np.inf)
    if bands is None:
        return replace(valuation, meaningless_from=float(lost))
    limits = bands.ends.get("yields", yields[None])
    too_low = explosive & (limits[0] < min(rate, 0) - _DEEPEST_BAND)
    wide = too_low | ~(np.abs(limits - yields) < widest).all(axis=0)
    withheld = times[too_low].min(initial=lost)
    ends = {name: np.where(times < withheld, pair, np.nan) for name, pair in bands.ends.items()}
    return replace(
        valuation,
        bands=bands._replace(ends=ends),
        meaningless_from=float(lost),
        too_wide_from=float(times[wide].min(initial=np.inf)),
        withheld_from=float(withheld),
    )
