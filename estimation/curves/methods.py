"""Which models fit a panel of yields, by which methods and with which options."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ratefit.data.panel import YieldPanel
from ratefit.estimation.bayes.settings import Settings
from ratefit.estimation.curves.by_date import fit_by_date
from ratefit.estimation.curves.fitted import Fitted
from ratefit.estimation.curves.shared import fit_shared
from ratefit.estimation.options import several
from ratefit.estimation.progress import Progress
from ratefit.models.curves.affine import CirCurve, VasicekCurve
from ratefit.models.curves.nelson_siegel import DECAY_BOUNDS, NelsonSiegel
from ratefit.models.errors import ModelError
from ratefit.models.panels.potential_chain import PotentialChain
from ratefit.models.panels.potential_one_factor import OneFactorModel
from ratefit.models.panels.vasicek import KalmanVasicek
from ratefit.models.potential import user_params as given
from ratefit.models.potential.named import CHAIN, ONE_FACTOR, is_potential, read_name

_HUMPS = {"nelson-siegel": 1, "svensson": 2}
_EVERY = ("least-squares", "first-day", "mle", "bayes")
METHODS = {
    **dict.fromkeys([*_HUMPS, "cir"], _EVERY[:1]),
    "vasicek": ("least-squares", "mle", "bayes"),
    **dict.fromkeys([CHAIN, *ONE_FACTOR], _EVERY),
}
_USUAL_STATES, _MOST_STATES = 5, 15


def fit_panel(
    panel: YieldPanel, model: str, method: str, seed: int, progress: Progress, options: dict[str, Any]
) -> tuple[str, Fitted]:
    """The model's full name, and its fit."""
    name, states, reversible = (
        read_name(model) if is_potential(model) else (str(model).strip().lower(), None, False)
    )
    if name not in METHODS:
        raise ModelError(f"Unknown curve model {model!r}. Choose from {', '.join(METHODS)}.")
    if method not in METHODS[name]:
        raise ModelError(f"{name} is fitted by {', '.join(METHODS[name])}, not by {method!r}.")
    allow = partial(_allow, f"{name} by {method}", options)
    if name in _HUMPS:
        allow(["weights", "constraints", "decay_bounds"])
        least, most = given.vector("decay_bounds", options.get("decay_bounds", DECAY_BOUNDS), 2)
        constraints = (
            several("constraints", options["constraints"]) if np.size(options.get("constraints", ())) else ()
        )
        family = NelsonSiegel(_HUMPS[name], (least, most), constraints)
        return name, fit_by_date(panel, family, options.get("weights"), progress)
    if method == "least-squares" and not is_potential(name):
        allow(["weights"])
        affine = VasicekCurve() if name == "vasicek" else CirCurve()
        return name, fit_by_date(panel, affine, options.get("weights"), progress)
    allow(["starts", *(Settings._fields if method == "bayes" else ())])
    make: Any = partial(OneFactorModel, kind=ONE_FACTOR[name]) if name in ONE_FACTOR else KalmanVasicek
    if name == CHAIN:
        states = _USUAL_STATES if states is None else states
        if not 2 <= states <= _MOST_STATES:
            raise ModelError(f"A chain is fitted with 2 to {_MOST_STATES} states, not {states}.")
        name = f"{CHAIN}:{states}{':reversible' * reversible}"
        make = partial(PotentialChain, size=states, reversible=reversible)
    return name, fit_shared(panel, make, method, seed, progress, **options)


def _allow(subject: str, options: dict[str, Any], known: Sequence[str]) -> None:
    for option in options:
        if option not in known:
            raise ModelError(f"{subject} has no option {option!r}. It takes {', '.join(known)}.")
