"""Rates that a model cannot produce. They are refused by date, and never clipped or dropped."""

import math

import numpy as np

from ratefit.data.series import RateSeries
from ratefit.estimation.caveats import listed
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Held
from ratefit.models.regimes.model import RegimeModel

_NAMED = 5


def check_domain(model: RegimeModel, rates: RateSeries, held: Held) -> None:
    outside = np.flatnonzero(model.outside(rates.values, held))
    if not len(outside):
        return
    named = [f"{rates.label(at)} ({100 * rates.values[at]:.4g}%)" for at in outside[:_NAMED]]
    if len(outside) > _NAMED:
        named.append(f"{len(outside) - _NAMED:,} more up to {rates.label(outside[-1])}")
    lowest, (floor, cap) = float(rates.values.min()), model.domain
    if lowest + model.shift <= floor:
        # Whole percents, and at least half of one clear of the lowest rate.
        shift = math.ceil(100 * (floor - lowest) + 0.5 - 1e-9) / 100
        need = f"rates above {100 * (floor - model.shift):.4g}%" if floor - model.shift else "positive rates"
        remedy = (
            f"Give --shift {shift:g} (shift={shift:g} in Python) to fit it to the rate plus "
            f"{100 * shift:g}%, or choose other dates or a model such as vasicek."
        )
    elif np.isfinite(cap):
        need, remedy = f"rates below {100 * (cap - model.shift):.4g}%", "Choose other dates or another model."
    else:
        need, remedy = "rates within its fixed bounds", "Widen the bounds, or leave them out of fix."
    raise ModelError(f"{model.family} needs {need}, which fails at {listed(named)}. {remedy}")
