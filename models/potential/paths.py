"""Paths of a potential model's state, and its rates, densities and curves along them."""

from typing import Any, NamedTuple

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.potential import user_params as given
from ratefit.models.potential.model import Potential
from ratefit.models.sizes import MOST_HELD, check_product, whole_number


class PathArrays(NamedTuple):
    """Apart from the times and the maturities, each array starts with the axes (path, time)."""

    times: Floats
    states: Floats
    rates: Floats
    densities: Floats
    maturities: Floats
    yields: Floats
    seed: int


def simulate_paths(
    model: Potential, state: Any, horizon: float, steps: int, paths: int, maturities: Any, seed: int
) -> PathArrays:
    """Check the user's options, and simulate at even steps."""
    steps, paths = whole_number("steps", steps, 1), whole_number("paths", paths, 1)
    seed = whole_number("seed", seed, 0)
    terms = np.zeros(0) if maturities is None else given.times("maturities", maturities)
    check_product(MOST_HELD, steps=steps, paths=paths, maturities=max(len(terms), 1))
    times = np.linspace(0, given.scalar("horizon", horizon, positive=True), steps + 1)
    rng, states = np.random.default_rng(seed), [np.repeat(model._one(state), paths, axis=0)]
    for time in times[:-1]:
        states.append(model.process._advance(states[-1], time, times[1], rng))
    return _along(model, times, np.stack(states, axis=1), terms, seed)


def along_paths(model: Potential, paths: PathArrays) -> PathArrays:
    """This model's values on the states that another simulated."""
    model.process._states(paths.states[:, 0])
    return _along(model, paths.times, paths.states, paths.maturities, paths.seed)


def exchange_rates(home: Potential, foreign: Potential, paths: PathArrays, spot: float) -> Floats:
    """The home price (path, time) of one foreign unit, which moves as the ratio of the two densities."""
    if foreign.process is not home.process:
        raise ModelError("Two currencies must be built over the same process object.")
    foreign._require_positive()
    abroad, at_home = (_densities(model, paths.times, paths.states) for model in (foreign, home))
    return given.scalar("spot", spot, positive=True) * abroad / at_home


def _along(model: Potential, times: Floats, states: Floats, maturities: Floats, seed: int) -> PathArrays:
    model._require_positive()
    terms = np.append(0, maturities)
    curves = np.stack([model._yields(states[:, at], terms, time) for at, time in enumerate(times)], axis=1)
    densities = _densities(model, times, states)
    return PathArrays(times, states, curves[..., 0], densities, maturities, curves[..., 1:], seed)


def _densities(model: Potential, times: Floats, states: Floats) -> Floats:
    logs = model.function._log(states)
    return np.asarray(np.exp(logs - logs[:, :1] - model.alpha * times))
