"""exp in a form that the compiler turns into vector instructions, which it cannot do with the C library's."""

import math

import numpy as np

from ratefit.models.arrays import Floats, inlined

_TAYLOR = tuple(1 / math.factorial(order) for order in range(13, -1, -1))
#: log 2 in two parts, of which the first has few enough digits for its multiples to be exact.
_LOG_TWO, _LOG_TWO_REST = 0.6931471803691238, 1.9082149292705877e-10
#: Added to a whole number k, this leaves the exponent field of 2^k in the lowest bits.
_TO_EXPONENT = 2.0**52 + 1023


@inlined
def exponentiate(values: Floats) -> None:
    """In place, to one unit in the last digit, for values up to 0. Below -708 the answer is 0."""
    for at in range(len(values)):
        value = values[at]
        halvings = np.floor(value * (1 / math.log(2)) + 0.5)
        rest = (value - halvings * _LOG_TWO) - halvings * _LOG_TWO_REST
        series = 0.0
        for coefficient in _TAYLOR:
            series = series * rest + coefficient
        power = np.int64(np.float64(halvings + _TO_EXPONENT).view(np.int64) << 52).view(np.float64)
        values[at] = 0.0 if value < -708 else series * power
