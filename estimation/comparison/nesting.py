"""Which fitted models are special cases of which others."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ratefit.estimation.results.result import Result, solution_of
from ratefit.models.regimes.model import RegimeModel
from ratefit.models.registry import MODELS

#: Held at these values, they leave the rate no mean to revert to.
_NO_REVERSION = {"kappa": 0.0, "kappa_theta": 0.0, "rho": 1.0}


def restriction(null: Result, alternative: Result) -> Mapping[str, Any] | None:
    """The values that the first holds and the second frees; None unless it is a special case of the second.

    Both have the same number of regimes. The first may also let fewer parts switch.
    """
    small, large = solution_of(null).problem, solution_of(alternative).problem
    if null.regimes != alternative.regimes or small.layout.parameter_count >= large.layout.parameter_count:
        return None
    if small.model.options != large.model.options:
        return None
    if not _has_regressors_of(large.model, small.model):
        return None
    if null.shift != alternative.shift and np.isfinite(small.model.domain[0]):
        return None
    if small.model.family == large.model.family:
        return _beyond(small.fix, large.fix) if set(small.model.parts) <= set(large.model.parts) else None
    # Across models, a parameter or a part of the same name need not be the same thing.
    if large.fix or large.model.parts != large.model.available_parts:
        return None
    for family in MODELS.values():
        cases = {family.name: {}, **family.restrictions}
        inner, outer = (cases.get(problem.model.family) for problem in (small, large))
        if inner is not None and outer is not None and (held := _beyond(inner, outer)):
            return {**held, **small.fix}
    return None


def _has_regressors_of(large: RegimeModel, small: RegimeModel) -> bool:
    """With regressors a step is a regression, which holds no diffusion but one whose step is one too."""
    if large.regressors and not (small.regressors or small.extensions or small.autoregressive):
        return False
    in_mean = set(small.regressors) <= set(large.regressors)
    return in_mean and set(small.transition_regressors) <= set(large.transition_regressors)


def loses_mean_reversion(held: Mapping[str, Any]) -> bool:
    return any(set(np.ravel(held.get(name, []))) == {value} for name, value in _NO_REVERSION.items())


def _beyond(inner: Mapping[str, Any], outer: Mapping[str, Any]) -> dict[str, Any] | None:
    if not all(name in inner and np.array_equal(inner[name], value) for name, value in outer.items()):
        return None
    return {name: value for name, value in inner.items() if name not in outer}
