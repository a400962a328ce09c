"""A model with regressors in its mean, in its transitions, or in both."""

from collections.abc import Sequence
from dataclasses import replace

from ratefit.models.conditional.build import with_regressors
from ratefit.models.errors import ModelError
from ratefit.models.regimes.logit import LogitTransitions
from ratefit.models.regimes.model import RegimeModel


def add_regressors(model: RegimeModel, of_mean: Sequence[str], of_transitions: Sequence[str]) -> RegimeModel:
    """Without names of a kind, the model keeps those that it has."""
    model = replace(model, emission=with_regressors(model.emission, of_mean))
    if not of_transitions:
        return model
    if model.regimes == 1:
        raise ModelError(
            f"{model.name} has one regime, so it has no transitions for transition_regressors to move. "
            "Name a model with regimes, such as vasicek:2."
        )
    chain = LogitTransitions(model.regimes, regressors=tuple(of_transitions))
    return replace(model, transitions=chain).with_options(transitions=model.transitions.kind)
