"""The PyMC model: priors on the working parameters, and the data as one observed variable.

The data, the limits and the priors' arguments enter as `pm.Data`, so that other samplers compile it once.
Shapes are static: if PyTensor must infer them, its graph differs between runs and misses the disk cache.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ratefit.estimation.bayes.distributions import prior_variable
from ratefit.estimation.bayes.op import PointwiseLogLikelihood, SeriesSource
from ratefit.estimation.bayes.series import SeriesVariables
from ratefit.estimation.bayes.starting import Standardized, start_near
from ratefit.estimation.bayes.variables import Variable, Variables
from ratefit.models.arrays import Floats, Ints
from ratefit.models.interface.parameters import Point, Prior

_Units = dict[str, Standardized] | None


class _Increasing(pm.distributions.transforms.Ordered):  # type: ignore[misc]
    """Parts equal values a little, since PyMC starts every regime at the prior's one centre."""

    def forward(self, value: Any, *inputs: Any) -> Any:
        gaps = super().forward(value, *inputs)
        return pt.switch(pt.isinf(gaps), np.log(1e-3), gaps)


def build_model(
    form: Variables[Any], priors: Mapping[str, Prior], starts: Mapping[str, Floats] | None = None
) -> Any:
    """With `starts`, for any sampler. Its graph then depends on the data, so it cannot serve other series."""
    units: _Units = None if starts is None else {}
    with pm.Model(
        coords={dim: np.array(labels) for dim, labels in form.problem.model.coords.items()}
    ) as model:
        drawn = {each.name: _declare(each, priors[each.parameter], units) for each in form.variables}
        (_observe_rates if isinstance(form, SeriesVariables) else _observe_yields)(form, drawn)
    if starts is not None and units is not None:
        start_near(model, starts, units)
    return model


def _declare(variable: Variable, prior: Prior, units: _Units) -> Any:
    transforms = [_Increasing()] if variable.increasing else []
    if units is not None and variable.rescaled:
        transforms.append(units.setdefault(variable.name, Standardized()))
    if len(transforms) > 1:
        transforms = [pm.distributions.transforms.Chain(transforms)]
    placement: dict[str, Any] = {"shape": variable.shape, "dims": variable.dims or None}
    placement |= {"transform": transforms[0]} if transforms else {}
    if (free := variable.entries) is not None:
        prior = {key: np.array(x)[free] if np.shape(x) == free.shape else x for key, x in prior.items()}
    truncate = units is not None and variable.truncated
    return prior_variable(variable.name, prior, variable.limits, truncate, **placement)


def _data(source: Any, sample: Any) -> tuple[Any, list[Any]]:
    """The likelihood, and its last four inputs."""
    likelihood = PointwiseLogLikelihood(source)
    steps = {"step_lengths": sample.gap_lengths, "step_kind": sample.gap_index}
    whole = [pt.cast(pm.Data(name, value), "int64") for name, value in steps.items()]
    return likelihood, [*whole, pm.Data("dt", sample.dt), pm.Data("model_key", likelihood.total.key)]


def _observe_yields(form: Any, drawn: Mapping[str, Any]) -> None:
    """A yield that is missing is given as zero, and plays no part."""
    sample = form.problem.sample
    likelihood, data = _data(form, sample)

    def logp(
        yields: Any, values: Any, quoted: Any, gap_lengths: Any, gap_index: Any, dt: Any, key: Any
    ) -> Any:
        return likelihood(
            values[None], np.ones((1, 1)), quoted.ravel(), yields.ravel(), gap_lengths, gap_index, dt, key
        )

    pm.CustomDist(
        "yields",
        pt.concatenate([variable.ravel() for variable in drawn.values()]),
        pm.Data("quoted", sample.quoted.astype(float)),
        *data,
        logp=logp,
        signature="(p),(t,m),(l),(n),(),(c)->(t,m)",
        observed=pm.Data(form.observed_name, form.observed, dims=("date", "maturity")),
        dims=("date", "maturity"),
    )


def _working_value(form: SeriesVariables, drawn: Mapping[str, Any], column: int, earlier: list[Any]) -> Any:
    model, fixed = form.problem.model, form.problem.constraints.fixed
    name, held = model.working[column].name, fixed.mask[:, column]
    if not held.any():
        return drawn[name]
    dims, entries = ("regime",) if model.switches[column] else (), []
    for regime in range(model.regimes if dims else 1):
        if not held[regime]:
            entries.append(drawn[f"{name}_free"][int((~held[:regime]).sum())])
        elif np.isnan(param := fixed.continuous[regime, column]):
            entries.append(pt.as_tensor(fixed.working[regime, column]))
        else:
            others = [value[regime] if getattr(value, "ndim", 0) else value for value in earlier]
            entries.append(pt.as_tensor(model.tied(column, param, others, form.problem.sample.dt)))
    return pm.Deterministic(name, pt.stack(entries) if dims else entries[0].copy(), dims=dims)


def _transition(form: SeriesVariables, drawn: Mapping[str, Any]) -> Any:
    transitions, guess = form.problem.model.transitions, form.problem.guess.transition
    if (free := drawn.get(f"{(name := transitions.variable)}_free")) is None:
        return drawn[name] if name in drawn else pt.as_tensor(guess)
    return pm.Deterministic(name, transitions.from_sampled(free), dims=form.dims_of(name, guess.shape))


def _observe_rates(form: Any, drawn: Mapping[str, Any]) -> None:
    model, sample = form.problem.model, form.problem.sample
    working: list[Any] = [None] * len(form.columns)
    for column in form.columns:
        working[column] = _working_value(form, drawn, column, working)
    likelihood, data = _data(SeriesSource(model, sample.future), sample)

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

    pm.CustomDist(
        "rate",
        pt.stack(pt.broadcast_arrays(*map(pt.atleast_1d, working)), axis=1),
        _transition(form, drawn),
        pm.Data("first_rate", sample.start[0]),
        *data,
        logp=logp,
        random=random,
        signature="(k,p),(a,b),(),(l),(n),(),(c)->(n)",
        observed=pm.Data(form.observed_name, form.observed, dims="step"),
        dims="step",
    )
