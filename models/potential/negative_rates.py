"""Where a potential model's short rate is negative, in words."""

import numpy as np

from ratefit.models.potential.model import Potential


def describe_negative_rates(model: Potential) -> str | None:
    """A sentence, or None if the rate is nowhere negative."""
    check = model.check_rate()
    if check.nonnegative:
        return None
    where = f"at some states, such as ({', '.join(f'{x:.3g}' for x in check.state)})"
    if check.intervals:
        where = "for states " + " and ".join(_in_words(*interval) for interval in check.intervals)
    return f"The short rate is negative {where}."


def _in_words(low: float, high: float) -> str:
    if np.isinf(low):
        return "of any value" if np.isinf(high) else f"below {high:.3g}"
    return f"above {low:.3g}" if np.isinf(high) else f"from {low:.3g} to {high:.3g}"
