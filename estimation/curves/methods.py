"""Which models fit a panel of yields, by which methods and with which options."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ratefit.data.panel import YieldPanel
from ratefit.estimation.bayes.settings import Settings
from ratefit.estimation.by_date.fit import fit_by_date
from ratefit.estimation.curves.estimators.shared import LIKELIHOOD_METHODS, fit_shared
from ratefit.estimation.options import several
from ratefit.estimation.progress import Progress
from ratefit.estimation.results.fitted_curves import Fitted
from ratefit.models.curves.affine import CirCurve, VasicekCurve
from ratefit.models.curves.family import CurveFamily
from ratefit.models.curves.nelson_siegel import NelsonSiegel
from ratefit.models.errors import ModelError
from ratefit.models.panels.factors import FactorModel
from ratefit.models.panels.gaussian import GaussianFactors
from ratefit.models.panels.model import PanelModel, PanelSample
from ratefit.models.panels.nelson_siegel import ArbitrageFreeNelsonSiegel, DynamicNelsonSiegel
from ratefit.models.panels.potential_chain import PotentialChain
from ratefit.models.panels.potential_one_factor import OneFactorModel
from ratefit.models.panels.vasicek import KalmanVasicek
from ratefit.models.potential import user_params as given
from ratefit.models.potential.named import CHAIN, ONE_FACTOR, is_potential, read_name

_HUMPS = {"nelson-siegel": 1, "svensson": 2}
FACTOR_MODELS: dict[str, Callable[..., FactorModel]] = {
    "gaussian2": partial(GaussianFactors, size=2),
    "gaussian3": partial(GaussianFactors, size=3),
    "dynamic-nelson-siegel": DynamicNelsonSiegel,
    "arbitrage-free-nelson-siegel": partial(ArbitrageFreeNelsonSiegel, noise="common"),
}
#: Those that take their yields for zero yields, so that par yields are bootstrapped first.
ARBITRAGE_FREE = ("gaussian2", "gaussian3", "arbitrage-free-nelson-siegel")
#: The first of each is its default.
METHODS = {
    **dict.fromkeys([*_HUMPS, "cir"], ("least-squares",)),
    "vasicek": ("least-squares", *LIKELIHOOD_METHODS),
    **dict.fromkeys(FACTOR_MODELS, LIKELIHOOD_METHODS),
    **dict.fromkeys([CHAIN, *ONE_FACTOR], ("least-squares", "first-day", "mle", "bayes")),
}
_USUAL_STATES, _MOST_STATES = 5, 15


class Specification(NamedTuple):
    """A model by its full name, with its options applied."""

    name: str
    method: str
    #: A family to fit to each date, or what makes the model of a whole panel.
    model: CurveFamily | Callable[[PanelSample], PanelModel]
    #: The options that are the method's, not the model's.
    method_options: dict[str, Any]


def specify(model: str, method: str | None, options: Mapping[str, Any]) -> Specification:
    name, states, reversible = (
        read_name(model) if is_potential(model) else (str(model).strip().lower(), None, False)
    )
    if name not in METHODS:
        raise ModelError(f"Unknown curve model {model!r}. Choose from {', '.join(METHODS)}.")
    method = METHODS[name][0] if method is None else method
    if method not in METHODS[name]:
        raise ModelError(f"{name} is fitted by {', '.join(METHODS[name])}, not by {method!r}.")
    by_date = method == "least-squares" and not is_potential(name)
    of_method = ["weights"] if by_date else ["starts", *(Settings._fields if method == "bayes" else ())]
    known = [*of_method, *_model_options(name, by_date)]
    for option in options:
        if option not in known:
            raise ModelError(f"{name} by {method} has no option {option!r}. It takes {', '.join(known)}.")
    own = {option: _read(option, value) for option, value in options.items() if option not in of_method}
    built: CurveFamily | Callable[[PanelSample], PanelModel]
    if name in _HUMPS:
        built = NelsonSiegel(_HUMPS[name], **own)
    elif by_date:
        built = VasicekCurve(**own) if name == "vasicek" else CirCurve(**own)
    elif name == CHAIN:
        states = _USUAL_STATES if states is None else states
        if not 2 <= states <= _MOST_STATES:
            raise ModelError(f"A chain is fitted with 2 to {_MOST_STATES} states, not {states}.")
        name = f"{CHAIN}:{states}{':reversible' if reversible else ''}"
        built = partial(PotentialChain, size=states, reversible=reversible)
    elif name in ONE_FACTOR:
        built = partial(OneFactorModel, kind=ONE_FACTOR[name])
    else:
        built = KalmanVasicek if name == "vasicek" else partial(FACTOR_MODELS[name], **own)
    return Specification(name, method, built, {key: options[key] for key in of_method if key in options})


def fit_panel(panel: YieldPanel, specification: Specification, seed: int, progress: Progress) -> Fitted:
    _, method, model, options = specification
    if isinstance(model, CurveFamily):
        return fit_by_date(panel, model, options.get("weights"), progress)
    return fit_shared(panel, model, method, seed, progress, **options)


def _model_options(name: str, by_date: bool) -> list[str]:
    if by_date:
        return ["constraints", "decay_bounds"] if name in _HUMPS else ["bounds"]
    if name in FACTOR_MODELS:
        return ["noise", "decay_bounds"] if name.endswith("nelson-siegel") else ["noise"]
    return []


def _read(option: str, value: Any) -> Any:
    if option == "decay_bounds":
        return tuple(given.vector(option, value, 2))
    if option == "constraints":
        return several(option, value) if np.size(value) else ()
    return value
