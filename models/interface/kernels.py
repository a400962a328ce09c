"""The compiled functions that an emission may offer. Compiled callers take them by address."""

from collections.abc import Callable

from numba import types

from ratefit.models.arrays import Floats, Ints
from ratefit.models.linking import Prototype

#: (working_params, start, end, periods, `kernel_constants`) to log-densities (step, regime) and their
#: derivatives (step, regime, parameter).
DensityKernel = Callable[[Floats, Floats, Floats, Ints, Floats], tuple[Floats, Floats]]
#: Two arrays of the emission's own, working_params, weights (step, regime) and the gradient under those, to
#: the information (regime, parameter, parameter).
InformationKernel = Callable[[Floats, Floats, Floats, Floats, Floats], Floats]
#: `Emission.tied`, for one regime's working parameters.
TieKernel = Callable[[int, float, Floats, float], float]

_VECTOR, _MATRIX, _STACK = (types.Array(types.float64, axes, "C") for axes in (1, 2, 3))
DENSITY = Prototype(types.Tuple([_MATRIX, _STACK])(_MATRIX, _VECTOR, _VECTOR, types.int64[::1], _VECTOR))
INFORMATION = Prototype(_STACK(_MATRIX, _VECTOR, _MATRIX, _MATRIX, _MATRIX))
TIE = Prototype(types.float64(types.intp, types.float64, _VECTOR, types.float64))
