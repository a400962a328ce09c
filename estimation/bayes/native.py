"""A taped log-density as C callbacks, so that nutpie's chains run side by side without Python.

nutpie's public `from_pyfunc` holds Python's lock, and its `compile_pymc_model` compiles each graph afresh.
"""

import dataclasses
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
import nutpie
from numba import types

from ratefit.estimation.bayes.tape import Tape, after_likelihood, before_likelihood
from ratefit.models.arrays import Floats, Ints, cached_copy, subroutine
from ratefit.models.interface.kernels import DENSITY, DensityKernel
from ratefit.models.interface.sample import Sample
from ratefit.models.kernel_cache import cached_callback
from ratefit.models.regimes.likelihood import constant_chain_loglik

#: The callbacks' form is nutpie's own affair, so only these are trusted. pyproject.toml has the same cap.
_RELEASES = "0.16."
#: The fields of nutpie's compiled model that sampling does not read.
_UNUSED = {"shared_data", "shared_var_keys", "logp_func", "expand_func", "reparameterized_names"}

_DOUBLES = types.CPointer(types.double)
#: nutpie's codes for a point that the chain should back away from.
_BAD_GRADIENT, _BAD_VALUE = 3, 4
#: The arrays that `_packed` holds, in its order.
_ARRAYS = 11
_NUMBERS, _CODE, _GIVEN, _WORKING, _TRANSITION = range(5)
_START, _END, _PERIODS, _GAP_LENGTHS, _GAP_INDEX, _CONSTANTS = range(5, _ARRAYS)
_densities = DENSITY.call


def native_target(
    tape: Tape,
    kernel: DensityKernel,
    sample: Sample,
    constants: Floats,
    size: int,
    start: Callable[[int], Floats],
) -> Any:
    """What `nutpie.sample` takes. Raises an error if nutpie is not as this module knows it."""
    from nutpie.compile_pymc import CompiledPyMCModel

    names = {field.name for field in dataclasses.fields(CompiledPyMCModel)}
    fields = {
        "dims": {},
        "compiled_logp_func": _callbacks()[0],
        "compiled_expand_func": _callbacks()[1],
        "initial_point_func": start,
        "user_data": _packed(tape, kernel, sample, constants),
        "n_expanded": size,
        "shape_info": (["vector"], [slice(0, size)], [(size,)]),
        "_n_dim": size,
        "_shapes": {"vector": (size,)},
        "_coords": {},
        "_transform_adapt_args": None,
    }
    if not nutpie.__version__.startswith(_RELEASES) or not fields.keys() <= names <= fields.keys() | _UNUSED:
        raise NotImplementedError("its compiled models have changed")
    return CompiledPyMCModel(**dict.fromkeys(names) | fields)


def _packed(tape: Tape, kernel: DensityKernel, sample: Sample, constants: Floats) -> Ints:
    """A callback gets one address, so the arrays lie end to end, after the places where they do."""
    numbers = np.array(
        [len(tape.working_params), len(tape.transition), tape.loglik, DENSITY.address(kernel)], np.int64
    )
    steps = sample.start, sample.end, sample.periods, sample.gap_lengths, sample.gap_index
    arrays = [array.ravel().view(np.int64) for array in (numbers, *tape[:4], *steps, constants)]
    return np.concatenate([np.cumsum([_ARRAYS + 1, *map(len, arrays)], dtype=np.int64), *arrays])


@subroutine
def _ints(address: Any, at: int) -> Ints:
    places = numba.carray(address, _ARRAYS + 1, np.int64)
    return numba.carray(address, places[-1], np.int64)[places[at] : places[at + 1]]  # type: ignore[no-any-return]


@subroutine
def _floats(address: Any, at: int) -> Floats:
    places = numba.carray(address, _ARRAYS + 1, np.int64)
    return numba.carray(address, places[-1], np.float64)[places[at] : places[at + 1]]  # type: ignore[no-any-return]


@subroutine
def _tape(address: Any) -> Tape:
    numbers = _ints(address, _NUMBERS)
    working_params, transition = (
        _ints(address, _WORKING).reshape(numbers[0], -1),
        _ints(address, _TRANSITION).reshape(numbers[1], -1),
    )
    return Tape(
        _ints(address, _CODE).reshape(-1, 4), _floats(address, _GIVEN), working_params, transition, numbers[2]
    )


def _logp(size: int, vector: Any, gradient: Any, value: Any, address: Any) -> int:
    value[0] = np.nan  # a callback that raises returns 0 all the same
    tape, kernel = _tape(address), _ints(address, _NUMBERS)[3]
    state, working_params, transition = before_likelihood(tape, numba.carray(vector, size))
    start, end, periods, constants = (
        _floats(address, _START),
        _floats(address, _END),
        _ints(address, _PERIODS),
        _floats(address, _CONSTANTS),
    )
    densities, scores = _densities(kernel, working_params, start, end, periods, constants)
    loglik, grad_working, grad_transition = constant_chain_loglik(
        densities, scores, transition, _ints(address, _GAP_LENGTHS), _ints(address, _GAP_INDEX)
    )
    value[0] = after_likelihood(
        tape, state, loglik, grad_working, grad_transition, numba.carray(gradient, size)
    )
    for at in range(size):
        if not np.isfinite(gradient[at]):
            return _BAD_GRADIENT
    return 0 if np.isfinite(value[0]) else _BAD_VALUE


def _expand(size: int, expanded: int, vector: Any, draw: Any, address: Any) -> int:
    for at in range(size):
        draw[at] = vector[at]
    return 0


@cache
def _callbacks() -> tuple[Any, Any]:
    logp = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)
    expand = types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr)
    return cached_callback(cached_copy(_logp), logp), cached_callback(cached_copy(_expand), expand)
