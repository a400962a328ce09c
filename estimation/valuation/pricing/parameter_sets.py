"""Sets of continuous-time parameters to price under: given ones, a fit's, or its draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy import linalg

from ratefit.estimation.caveats import listed
from ratefit.estimation.results.result import Result, solution_of
from ratefit.estimation.valuation.pricing.embedding import embedding_of
from ratefit.estimation.valuation.pricing.inputs import LONGEST
from ratefit.models.arrays import Flags, Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.continuous_time import ContinuousTime
from ratefit.models.interface.parameters import Point
from ratefit.models.pricing.dynamics import Change
from ratefit.models.regimes.generator import nearby_generator, why_no_generator
from ratefit.models.regimes.model import RegimeModel
from ratefit.models.user_input import as_mapping, check_names, read_by_regime, read_chain_matrix, read_numbers

_MOST_PIECES = 500


@dataclass(frozen=True, eq=False)
class ParameterSets:
    model: ContinuousTime
    #: (set, regime, parameter)
    params: Floats
    #: (set, regime, regime)
    generators: Floats
    #: The chance of each regime today: (set, regime).
    probs: Floats
    #: Only given parameters change with time, so there is then one set.
    changes: tuple[Change, ...] = ()

    def __len__(self) -> int:
        return len(self.params)

    def __getitem__(self, kept: Flags) -> Self:
        return replace(
            self, params=self.params[kept], generators=self.generators[kept], probs=self.probs[kept]
        )

    @property
    def usable(self) -> Flags:
        return np.asarray(
            np.isfinite(self.params).all(axis=(1, 2)) & np.isfinite(self.generators).all(axis=(1, 2))
        )

    @property
    def pieces(self) -> list[Change]:
        return [Change(0.0, self.params, self.generators), *self.changes]

    def with_probs(self, probs: Floats) -> Self:
        return replace(self, probs=np.tile(probs, (len(self), 1)))

    def named(self) -> dict[str, Any]:
        """The first set, in the form that `read_params` reads."""
        pieces, regime = self.pieces, 0 if self.probs.shape[1] == 1 else slice(None)
        steps = {
            p.name: {piece.time: piece.params[0, regime, at] for piece in pieces}
            for at, p in enumerate(self.model.parameters)
        }
        if self.probs.shape[1] > 1:
            steps["generator"] = {piece.time: piece.generators[0] for piece in pieces}
        return {name: _without_repeats(by_time) for name, by_time in steps.items()}


def _without_repeats(steps: dict[float, Any]) -> Any:
    """A constant's one value, or the values by the times at which they change."""
    later = {time: new for (_, old), (time, new) in pairwise(steps.items()) if not np.array_equal(old, new)}
    return {0.0: steps[0], **later} if later else steps[0]


def parameter_sets_at(fit: Result, points: Sequence[Point]) -> ParameterSets:
    """With each point's own filtered regime probabilities at the last date.

    A transition matrix with no generator takes the valid one nearest to it.
    """
    model, sample = solution_of(fit).model, solution_of(fit).sample
    process = model.require_continuous_time()
    params = model.to_params(np.array([point.working_params for point in points]), sample.dt)
    if model.regimes == 1:
        return ParameterSets(process, params, np.zeros((len(points), 1, 1)), np.ones((len(points), 1)))
    generators = model.quantities(points, sample.dt)["generator"]
    for at in np.flatnonzero(np.isnan(generators).any(axis=(1, 2))).tolist():
        generators[at] = nearby_generator(model.matrix(points[at])) / sample.dt
    probs = np.array([model.filter(point, sample)[2][-1] for point in points])
    return ParameterSets(process, params, generators, probs)


def why_not_priced(fit: Result) -> str:
    """Empty if the fit has a continuous-time form."""
    opening = f"This fit of {fit.model} cannot be priced, because"
    if not (solution_of(fit).model.continuous_time or solution_of(fit).model.hidden_diffusion):
        nearest = solution_of(fit).model.nearest_diffusion
        return f"{opening} it exists only in discrete time. The nearest model that can be is {nearest}."
    if lacking := [name for name, value in fit.params.items() if not np.isfinite(value).all()]:
        return (
            f"{opening} no continuous-time {listed(lacking)} gives its steps. Fit it with --stationary "
            "(stationary=True in Python), or fix the speed."
        )
    if fit.generator is not None:
        return ""
    opening += f" it has no generator: {why_no_generator(fit.transition.to_numpy())}."
    if (embedding := embedding_of(fit)) is None:
        return f"{opening} Fix the generator in place of the transition."
    if embedding.rejected:
        return (
            f"{opening} The data reject the best chain in continuous time, which costs "
            f"{embedding.cost:.1f} in log-likelihood. Try fewer regimes, or insist with "
            '--transitions continuous (transitions="continuous" in Python).'
        )
    return why_not_priced(embedding.fit) if embedding.fit else ""


def point_of(fit: Result) -> ParameterSets:
    if cause := why_not_priced(fit):
        raise ModelError(cause)
    return parameter_sets_at(fit, [solution_of(fit).point]).with_probs(fit.filtered_probs.to_numpy()[-1])


def read_params(model: RegimeModel, given: Any, defaults: Mapping[str, float]) -> ParameterSets:
    """The regime probabilities are the stationary ones of today's chain, or NaN if it has several sets."""
    process, regimes = model.require_continuous_time(), model.regimes
    known = [p.name for p in process.parameters] + (["generator"] if regimes > 1 else [])
    if (given := as_mapping(given)) is None:
        raise ModelError(f"Give the parameters of {model.name} by name: {', '.join(known)}.")
    check_names(model.name, given, known)
    given = {**model.default_fix(0.0), **defaults, **given}
    if missing := [name for name in known if name not in given]:
        raise ModelError(f"The parameters of {model.name} lack {listed(missing)}.")
    steps = {name: _read_steps(name, given[name]) for name in known}
    times = sorted({time for by_time in steps.values() for time in by_time})
    if len(times) > _MOST_PIECES:
        raise ModelError(f"Parameters can change at {_MOST_PIECES} times at most; got {len(times):,}.")
    pieces = []
    current: dict[str, Any] = {}
    for time in times:
        current |= {name: by_time[time] for name, by_time in steps.items() if time in by_time}
        pieces.append(_read_piece(model, time, current))
    changes = tuple(new for old, new in pairwise(pieces) if not all(map(np.array_equal, old[1:], new[1:])))
    _, params, generators = pieces[0]
    laws = linalg.null_space(generators[0].T, 1e-13).T
    probs = np.abs(laws) / np.abs(laws).sum() if len(laws) == 1 else np.full((1, regimes), np.nan)
    return ParameterSets(process, params, generators, probs, changes)


def _read_steps(name: str, given: Any) -> dict[float, Any]:
    """A parameter's values by the time from which each holds."""
    if not isinstance(given, Mapping):
        return {0.0: given}
    try:
        steps = {round(float(time), 9): value for time, value in given.items()}
    except (TypeError, ValueError):
        steps = {}
    if 0 not in steps or len(steps) < len(given) or not all(0 <= time <= LONGEST for time in steps):
        raise ModelError(
            f"To change with time, {name} maps different times, from 0 up to {LONGEST:g} years, to the value "
            'that holds from each, such as {"0": 0.01, "5": 0.02}.'
        )
    return steps


def _read_piece(model: RegimeModel, time: float, given: Mapping[str, Any]) -> Change:
    process, regimes = model.require_continuous_time(), model.regimes
    params = np.column_stack(
        [read_by_regime(p.name, _priceable(p.name, given[p.name]), regimes) for p in process.parameters]
    )
    for row in params:
        # With no volatility there is no likelihood, but there are prices.
        process.check(
            {p.name: x for p, x in zip(process.parameters, row, strict=True) if x or p.part != "volatility"}
        )
    generator = np.zeros((1, 1))
    if regimes > 1:
        generator = read_chain_matrix("generator", _priceable("The generator", given["generator"]), regimes)
    return Change(time, params[None], generator[None])


def _priceable(name: str, value: Any) -> Floats:
    numbers = read_numbers(name, value)
    if np.isnan(numbers).any():
        raise ModelError(
            f"{name} has no value. A fit gives none where no continuous-time model has its steps, and "
            "then it cannot be priced."
        )
    if np.abs(numbers).max(initial=0) > 1e12:
        raise ModelError(f"{name} is too large to price with.")
    return numbers
