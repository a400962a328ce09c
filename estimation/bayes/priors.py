"""Priors as plain data, so that they can be shown, saved and given on the command line."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.to_json import to_json
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Prior


def choose_priors(problem: SeriesProblem, overrides: Mapping[str, Any] | None) -> dict[str, Prior]:
    """The model's own priors for what is free, with the user's in their place.

    An override without "dist" changes only the arguments that it names.
    """
    model, held = problem.model, np.atleast_1d(problem.constraints.fixed.mask.all(axis=0))
    defaults = model.priors(problem.sample, problem.constraints.guess.working_params[0])
    priors = {p.name: defaults[p.name] for p, fixed in zip(model.working, held, strict=True) if not fixed}
    if problem.layout.estimates_transition:
        priors[model.transitions.variable] = model.transitions.prior()
    if not isinstance(overrides, Mapping | None):
        raise ModelError('The priors must be a mapping, such as {"rho": {"mu": 1, "sigma": 0.05}}.')
    for name, override in (overrides or {}).items():
        if name not in priors:
            raise ModelError(
                f"{model.name} takes no prior for {name!r}. It has priors for {', '.join(priors)}."
            )
        if not isinstance(override, Mapping):
            raise ModelError(f'The prior for {name} must be like {{"dist": "Normal", "mu": 0, "sigma": 1}}.')
        priors[name] = dict(override) if "dist" in override else priors[name] | dict(override)
    return dict(to_json(priors))
