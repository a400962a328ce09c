"""Which fitted models are special cases of which others."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ratefit.estimation.comparison.candidates import model_options
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.results.estimated import likelihood_of
from ratefit.estimation.results.result import Result, solution_of
from ratefit.models.regimes.model import RegimeModel
from ratefit.models.registry import MODELS

#: Held at these values, they leave the rate no mean to revert to.
_NO_REVERSION = {"kappa": 0.0, "kappa_theta": 0.0, "rho": 1.0}


def restriction(null: Any, alternative: Any) -> Mapping[str, Any] | None:
    """The values that the first holds and the second frees; None unless it is a special case of the second.

    Both have the same number of regimes. The first may also let fewer parts switch.
    """
    if not isinstance(null, Result):
        inner, outer = (likelihood_of(fit).problem for fit in (null, alternative))
        alike = null.model == alternative.model and model_options(null) == model_options(alternative)
        fewer = inner.layout.parameter_count < outer.layout.parameter_count
        return _beyond(inner.fix, outer.fix) if alike and fewer else None
    small, large = solution_of(null).problem, solution_of(alternative).problem
    if null.regimes != alternative.regimes or small.layout.parameter_count >= large.layout.parameter_count:
        return None
    if small.model.options != large.model.options:
        return None
    if not _has_regressors_of(large.model, small.model):
        return None
    if null.shift != alternative.shift and np.isfinite(small.model.domain[0]):
        return None
    same_family = small.model.family == large.model.family
    dropped = {} if same_family else large.model.restriction_to(small.model)
    if dropped is not None:
        held = _fixed_beyond(small, large) if set(small.model.parts) <= set(large.model.parts) else None
        return None if held is None else {**dropped, **held}
    # Across models, a parameter or a part of the same name need not be the same thing.
    if large.fix or large.model.parts != large.model.available_parts:
        return None
    for family in MODELS.values():
        cases = {family.name: {}, **family.restrictions}
        within, around = (cases.get(problem.model.family) for problem in (small, large))
        if within is not None and around is not None and (held := _beyond(within, around)):
            return {**held, **small.fix}
    return None


def _has_regressors_of(large: RegimeModel, small: RegimeModel) -> bool:
    """With regressors a step is a regression, which holds no diffusion but one whose step is one too."""
    if large.regressors and not (small.regressors or small.extensions or small.autoregressive):
        return False
    in_mean = set(small.regressors) <= set(large.regressors)
    return in_mean and set(small.transition_regressors) <= set(large.transition_regressors)


def irregularity(held: Mapping[str, Any], alternative: Any) -> str | None:
    """Why chi-square is not the law of the test of these values, if it is not."""
    if not isinstance(alternative, Result):
        return None
    for cause, values in (("unit root", _NO_REVERSION), ("boundary", solution_of(alternative).model.edges)):
        if any(set(np.ravel(held.get(name, []))) == {value} for name, value in values.items()):
            return cause
    return None


def _fixed_beyond(small: SeriesProblem, large: SeriesProblem) -> dict[str, Any] | None:
    """What is never estimated, such as a floor's level, must be the same wherever both have it."""
    never = large.model.default_fix(0.0)
    if any(small.constraints.held.get(name) not in (None, large.constraints.held[name]) for name in never):
        return None
    inner, outer = ({k: v for k, v in each.fix.items() if k not in never} for each in (small, large))
    return _beyond(inner, outer)


def _beyond(inner: Mapping[str, Any], outer: Mapping[str, Any]) -> dict[str, Any] | None:
    if not all(name in inner and np.array_equal(inner[name], value) for name, value in outer.items()):
        return None
    return {name: value for name, value in inner.items() if name not in outer}
