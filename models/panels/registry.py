"""The models of the curve by name: those of a whole panel, and the families that are fitted date by date."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.curves.affine import CirCurve, VasicekCurve
from ratefit.models.curves.family import CurveFamily
from ratefit.models.curves.nelson_siegel import NelsonSiegel
from ratefit.models.errors import ModelError
from ratefit.models.panels.gaussian import GaussianFactors
from ratefit.models.panels.model import PanelModel
from ratefit.models.panels.nelson_siegel import ArbitrageFreeNelsonSiegel, DynamicNelsonSiegel
from ratefit.models.panels.potential_chain import PotentialChain
from ratefit.models.panels.potential_one_factor import OneFactorModel
from ratefit.models.panels.vasicek import KalmanVasicek
from ratefit.models.potential import user_params as given
from ratefit.models.potential.named import CHAIN, ONE_FACTOR, is_potential, read_name
from ratefit.models.registry import MODELS
from ratefit.models.user_input import several


class FamilyEntry(NamedTuple):
    build: Callable[..., CurveFamily]
    options: tuple[str, ...]


FAMILIES = {
    "nelson-siegel": FamilyEntry(partial(NelsonSiegel, 1), ("constraints", "decay_bounds")),
    "svensson": FamilyEntry(partial(NelsonSiegel, 2), ("constraints", "decay_bounds")),
    "cir": FamilyEntry(CirCurve, ("bounds",)),
    "vasicek": FamilyEntry(VasicekCurve, ("bounds",)),
}
FACTOR_MODELS: dict[str, type[PanelModel]] = {
    "gaussian2": GaussianFactors,
    "gaussian3": GaussianFactors,
    "dynamic-nelson-siegel": DynamicNelsonSiegel,
    "arbitrage-free-nelson-siegel": ArbitrageFreeNelsonSiegel,
}
PANEL_MODELS: dict[str, type[PanelModel]] = {
    "vasicek": KalmanVasicek,
    **FACTOR_MODELS,
    CHAIN: PotentialChain,
    **dict.fromkeys(ONE_FACTOR, OneFactorModel),
}


def is_curve_model(model: object) -> bool:
    """Whether it names a model of a panel that no model of a series shares its name with."""
    return (
        is_potential(model) or str(model).strip().lower() in (PANEL_MODELS | FAMILIES).keys() - MODELS.keys()
    )


def base_name(model: object) -> str:
    """The key of a user's name in `FAMILIES`, in `PANEL_MODELS` or in both."""
    name = read_name(str(model))[0] if is_potential(model) else str(model).strip().lower()
    if name not in (known := FAMILIES | PANEL_MODELS):
        raise ModelError(f"Unknown curve model {model!r}. Choose from {', '.join(known)}.")
    return name


def build_panel_model(model: str, maturities: Floats, dt: float, options: Mapping[str, Any]) -> PanelModel:
    """It takes those of the options that are its own."""
    kind: Any = PANEL_MODELS[base_name(model)]
    built: PanelModel = kind(model.strip().lower(), maturities, dt, **_own(kind.options, options))
    return built


def build_family(model: str, options: Mapping[str, Any]) -> CurveFamily:
    """It takes those of the options that are its own."""
    entry = FAMILIES[base_name(model)]
    return entry.build(**_own(entry.options, options))


def _own(names: tuple[str, ...], options: Mapping[str, Any]) -> dict[str, Any]:
    own = {name: options[name] for name in names if name in options}
    if "decay_bounds" in own:
        own["decay_bounds"] = tuple(given.vector("decay_bounds", own["decay_bounds"], 2))
    if "constraints" in own:
        own["constraints"] = several("constraints", own["constraints"]) if np.size(own["constraints"]) else ()
    return own
