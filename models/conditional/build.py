"""The emission for a combination, with every capability that the combination has."""

from collections.abc import Sequence
from functools import lru_cache

from ratefit.models.conditional.emission import Conditional
from ratefit.models.conditional.extensions import BASES
from ratefit.models.conditional.form import ConditionalForm
from ratefit.models.conditional.regression import Regression
from ratefit.models.conditional.shadow import FlooredVasicek
from ratefit.models.errors import ModelError
from ratefit.models.interface.emission import Emission


@lru_cache(256)
def build(form: ConditionalForm) -> Emission:
    """The most capable class of emission that this form allows."""
    if form == ConditionalForm("vasicek", ("floor",)):
        return FlooredVasicek()
    if form.is_gaussian_regression and not (form.has("floor") or form.has_power):
        return Regression(form)
    return Conditional(form)


def with_regressors(emission: Emission, names: Sequence[str]) -> Emission:
    """The model with a coefficient in its mean for each name. That makes it a model in discrete time."""
    if not names:
        return emission
    base = emission.name.partition("+")[0]
    if base not in BASES or "averaged" in emission.name:
        raise ModelError(
            f"{emission.name} takes no regressors, which need a linear mean for each step. "
            f"Choose from {', '.join(BASES)}, with any extension but averaged."
        )
    if emission.density != emission.densities[0]:
        raise ModelError(f"With regressors, {base} is a model in discrete time, and has no other density.")
    return build(ConditionalForm(base, emission.extensions, tuple(names))).configured(shift=emission.shift)
