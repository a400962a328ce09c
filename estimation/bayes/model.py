"""The PyMC model: priors on the working parameters, and the rates as one observed variable.

The rates, the limits and the priors' arguments enter as `pm.Data`, so that other samplers compile it once.
Shapes are static: if PyTensor must infer them, its graph differs between runs and misses the disk cache.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ratefit.estimation.bayes.distributions import prior_variable
from ratefit.estimation.bayes.draws import dims_of
from ratefit.estimation.bayes.op import PointwiseLogLikelihood
from ratefit.estimation.bayes.starting import Standardized, start_near
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.arrays import Floats, Ints
from ratefit.models.interface.parameters import Point, Prior

OBSERVED = "rate"

_Units = dict[str, Standardized] | None


class _Increasing(pm.distributions.transforms.Ordered):  # type: ignore[misc]
    """Parts equal values a little, since PyMC starts every regime at the prior's one centre."""

    def forward(self, value: Any, *inputs: Any) -> Any:
        gaps = super().forward(value, *inputs)
        return pt.switch(pt.isinf(gaps), np.log(1e-3), gaps)


def build_model(
    problem: SeriesProblem, priors: Mapping[str, Prior], starts: Mapping[str, Floats] | None = None
) -> Any:
    """With `starts`, for any sampler. Its graph then depends on the data, so it cannot serve other series."""
    units: _Units = None if starts is None else {}
    regimes = np.arange(1, problem.model.regimes + 1)
    with pm.Model(coords={"regime": regimes, "to": regimes} if len(regimes) > 1 else {}) as model:
        tied = ~np.isnan(problem.constraints.fixed.continuous).all(axis=0)
        working: list[Any] = [None] * tied.size
        for column in np.argsort(tied, kind="stable").tolist():  # a tied value needs the others first
            working[column] = _working_value(problem, priors, column, working, units)
        working_params = pt.stack(pt.broadcast_arrays(*map(pt.atleast_1d, working)), axis=1)
        _observe(problem, working_params, _transition(problem, priors))
    if starts is not None and units is not None:
        start_near(model, starts, units)
    return model


def ordered_column(problem: SeriesProblem) -> int | None:
    """The parameter kept increasing so that regimes cannot swap labels; None if fixed values name them.

    Under a moving scale no parameter orders them, and a limit on one would cut through the mode.
    """
    if problem.model.ordered_by_sample:
        return None
    fixed = problem.constraints.fixed
    free = [column for column in problem.model.ordering if not fixed.mask[:, column].any()]
    return free[0] if free and not fixed.labels_regimes else None


def _working_value(
    problem: SeriesProblem, priors: Mapping[str, Prior], column: int, earlier: list[Any], units: _Units
) -> Any:
    model, fixed = problem.model, problem.constraints.fixed
    name, held = model.working[column].name, fixed.mask[:, column]
    dims = ("regime",) if model.switches[column] else ()
    limits = problem.constraints.lower[column], problem.constraints.upper[column]

    def variable(label: str, ordered: bool, **placement: Any) -> Any:
        transforms = [_Increasing()] if ordered else []
        if units is not None:
            transforms.append(units.setdefault(label, Standardized()))
        if len(transforms) > 1:
            transforms = [pm.distributions.transforms.Chain(transforms)]
        placement |= {"transform": transforms[0]} if transforms else {}
        # A user's own draws from the prior must keep to the limits too. A positive variable's hardly matter.
        truncate = units is not None and not model.working[column].positive
        return prior_variable(label, priors[name], limits, truncate, **placement)

    if not held.any():
        return variable(
            name, column == ordered_column(problem), dims=dims, shape=(model.regimes,) * len(dims)
        )

    free = [] if held.all() else variable(f"{name}_free", False, shape=int((~held).sum()))
    entries = []
    for regime in range(model.regimes if dims else 1):
        if not held[regime]:
            entries.append(free[int((~held[:regime]).sum())])
        elif np.isnan(param := fixed.continuous[regime, column]):
            entries.append(pt.as_tensor(fixed.working[regime, column]))
        else:
            others = [value[regime] if getattr(value, "ndim", 0) else value for value in earlier]
            entries.append(pt.as_tensor(model.tied(column, param, others, problem.sample.dt)))
    return pm.Deterministic(name, pt.stack(entries) if dims else entries[0].copy(), dims=dims)


def _transition(problem: SeriesProblem, priors: Mapping[str, Prior]) -> Any:
    name, guess = problem.model.transitions.variable, problem.constraints.guess.transition
    if not problem.layout.estimates_transition:
        return pt.as_tensor(guess)
    transitions, dims, unlimited = (
        problem.model.transitions,
        dims_of(problem, name, guess.shape),
        (-np.inf, np.inf),
    )
    if (sampled := transitions.to_sampled(guess)) is None:
        return prior_variable(name, priors[name], unlimited, dims=dims, shape=guess.shape)
    free = prior_variable(f"{name}_free", priors[name], unlimited, shape=sampled.shape)
    return pm.Deterministic(name, transitions.from_sampled(free), dims=dims)


def _observe(problem: SeriesProblem, working_params: Any, transition: Any) -> None:
    model, sample = problem.model, problem.sample
    likelihood = PointwiseLogLikelihood(model, sample.future)

    def logp(
        end: Any,
        working_params: Any,
        transition: Any,
        first: Any,
        gap_lengths: Any,
        matrix_index: Any,
        dt: Any,
        key: Any,
    ) -> Any:
        start = pt.concatenate([first[None], end[:-1]])
        return likelihood(working_params, transition, start, end, gap_lengths, matrix_index, dt, key)

    def random(
        working_params: Floats,
        transition: Floats,
        first: float,
        gap_lengths: Ints,
        matrix_index: Ints,
        dt: float,
        key: Floats,
        rng: Any,
        size: Any,
    ) -> Floats:
        future = replace(sample.future, periods=np.array(gap_lengths[matrix_index], np.int64), dt=float(dt))
        point = Point(working_params, transition)
        return np.asarray(model.simulate_histories([point], first, future, rng).rates[0])

    series = {
        "first_rate": sample.start[0],
        "step_lengths": sample.gap_lengths,
        "step_kind": sample.gap_index,
    }
    inputs = [
        pm.Data(name, value)
        for name, value in (series | {"dt": sample.dt, "model_key": likelihood.total.key}).items()
    ]
    pm.CustomDist(
        OBSERVED,
        working_params,
        transition,
        inputs[0],
        *(pt.cast(whole, "int64") for whole in inputs[1:3]),
        *inputs[3:],
        logp=logp,
        random=random,
        signature="(k,p),(a,b),(),(l),(n),(),(c)->(n)",
        observed=pm.Data("later_rates", sample.end, dims="step"),
        dims="step",
    )
