"""The compiled functions that emissions and transitions may offer. Compiled callers take them by address."""

from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types

from ratefit.models.arrays import Floats, Ints
from ratefit.models.interface.parameters import Point, SearchSpace
from ratefit.models.linking import Prototype

#: (working_params, start, end, periods, `kernel_constants`) to log-densities (step, regime) and their
#: derivatives (step, regime, parameter).
DensityKernel = Callable[[Floats, Floats, Floats, Ints, Floats], tuple[Floats, Floats]]
#: Two arrays of the emission's own, working_params, weights (step, regime) and the gradient under those, to
#: the information (regime, parameter, parameter).
InformationKernel = Callable[[Floats, Floats, Floats, Floats, Floats], Floats]
#: `Emission.tied`, for one regime's working parameters.
TieKernel = Callable[[int, float, Floats, float], float]
#: Those of `OF_REGRESSION`, or of `OF_TRANSITIONS`.
EMKernels = tuple[Any, Any, Any]


class Chain(NamedTuple):
    """The chain along a sample. `matrices[matrix_index[t]]` leads from step t's regime to the next one's."""

    matrices: Floats
    matrix_index: Ints
    #: The law of the first step's regime.
    initial: Floats


class ChainData(NamedTuple):
    """What the kernels of transitions know of a sample."""

    periods: Ints
    gap_lengths: Ints
    gap_index: Ints
    #: The first regime, or -1 if it is drawn from the stationary law.
    first: int
    #: Two tables of the transitions' own.
    design: Floats
    limits: Floats


_INTS, _FLAGS, _FLOAT = types.int64[::1], types.boolean[::1], types.float64
_VECTOR, _MATRIX, _STACK = (types.Array(types.float64, axes, "C") for axes in (1, 2, 3))
_POINT = types.BaseTuple.from_types([_MATRIX, _MATRIX], Point)
_SPACE = types.BaseTuple.from_types([_FLAGS, _VECTOR, _VECTOR, _VECTOR, types.boolean], SearchSpace)
_CHAIN = types.BaseTuple.from_types([_STACK, _INTS, _VECTOR], Chain)
_DATA = types.BaseTuple.from_types([_INTS, _INTS, _INTS, types.intp, _MATRIX, _MATRIX], ChainData)

DENSITY = Prototype(types.Tuple([_MATRIX, _STACK])(_MATRIX, _VECTOR, _VECTOR, _INTS, _VECTOR))
INFORMATION = Prototype(_STACK(_MATRIX, _VECTOR, _MATRIX, _MATRIX, _MATRIX))
TIE = Prototype(_FLOAT(types.intp, _FLOAT, _VECTOR, _FLOAT))
OF_REGRESSION = (
    # Working parameters and terms, to the log-densities of one-period steps.
    Prototype(_MATRIX(_MATRIX, _MATRIX)),
    # Weights (step, regime) and features, to sums (regime, feature).
    Prototype(_MATRIX(_MATRIX, _MATRIX)),
    # `SupportsEM.maximize`, with the origin after the sums.
    Prototype(_MATRIX(_MATRIX, _FLOAT, _MATRIX, _FLAGS, _VECTOR, _VECTOR)),
)
OF_TRANSITIONS = (
    # Parameters, to the chain.
    Prototype(_CHAIN(_MATRIX, _DATA)),
    # Parameters, expected jumps and the first regime's probabilities, to better parameters.
    Prototype(_MATRIX(_MATRIX, _DATA, _STACK, _VECTOR)),
    # `squarem.extrapolate`, after the data.
    Prototype(types.Tuple([_POINT, _FLOAT])(_DATA, _SPACE, _POINT, _POINT, _POINT, _FLOAT)),
)
