"""A potential model's rate under the risk-neutral measure, simulated so that a firm can share its shocks.

The process's own law is not that measure. Under it, each Brownian motion of a diffusion gains the drift
d log f / dB, and a chain's rate of jumping from i to j is multiplied by f(j) / f(i).
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from ratefit.models.arrays import Floats, Ints
from ratefit.models.potential.chain import ChainModel
from ratefit.models.potential.functions import SmoothFunction
from ratefit.models.potential.model import Potential
from ratefit.models.potential.process import DiffusionProcess
from ratefit.models.pricing.monte_carlo import draw_regimes
from ratefit.models.regimes.generator import from_generator

#: The move of a Brownian motion that shows which way the rate goes with it.
_STEP_SIZE = 1e-6


def potential_integrals(
    model: Potential, starts: Floats, probs: Floats, times: Floats, shocks: Floats, rng: np.random.Generator
) -> Iterator[Floats]:
    """The integral of the rate over each step, on each path, given the rate's shocks (step, path)."""
    today = draw_regimes(np.tile(probs, (shocks.shape[1], 1)), rng)
    if isinstance(model, ChainModel):
        return _of_chain(model, today, times, rng)
    return _of_diffusion(model, starts[today], times, shocks, rng)


def _of_chain(model: ChainModel, states: Ints, times: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """A step's integral is its mean, given the states at both ends."""
    jumps = model.process.generator * model.f / model.f[:, None]
    generator, size = jumps - np.diag(jumps.sum(axis=1)), len(jumps)
    system = np.block([[generator, np.diag(model.g / model.f)], [np.zeros_like(generator), generator]])
    for gap in np.diff(times):
        moves, totals = from_generator(generator, gap), linalg.expm(system * gap)[:size, size:]
        before, states = states, draw_regimes(moves[states], rng)
        yield totals[before, states] / moves[before, states]


def _of_diffusion(
    model: Potential, states: Floats, times: Floats, shocks: Floats, rng: np.random.Generator
) -> Iterator[Floats]:
    """The added drift is taken by Heun's method, and the integral by the trapezoid rule."""
    process, function = model.process, model.function
    assert isinstance(process, DiffusionProcess)
    assert isinstance(function, SmoothFunction)

    def added_drift(states: Floats, time: float) -> Floats:
        return np.asarray(
            np.einsum("nd,ndk->nk", function._derivatives(states)[0], process._loadings(states, time))
        )

    rates = model._rates(states, 0.0)
    for time, gap, shock in zip(times[:-1], np.diff(times), shocks, strict=True):
        loadings = np.moveaxis(process._loadings(states, time), -1, 0)
        changes = [model._rates(states + _STEP_SIZE * loading, time) - rates for loading in loadings]
        moves = np.sqrt(gap) * _normals_along(np.column_stack(changes), shock, rng)
        first = added_drift(states, time)
        second = added_drift(process._driven(states, time, gap, moves + first * gap, rng), time + gap)
        states = process._driven(states, time, gap, moves + (first + second) * gap / 2, rng)
        before, rates = rates, model._rates(states, time + gap)
        yield gap * (before + rates) / 2


def _normals_along(directions: Floats, shocks: Floats, rng: np.random.Generator) -> Floats:
    """Independent standard normals (path, motion), whose part in each path's direction is its shock."""
    if directions.shape[1] == 1:
        return np.where(directions < 0, -1, 1) * shocks[:, None]
    directions = np.where(directions.any(axis=1, keepdims=True), directions, 1)
    units = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    normals = rng.standard_normal(units.shape)
    return np.asarray(normals + units * (shocks - np.vecdot(units, normals))[:, None])
