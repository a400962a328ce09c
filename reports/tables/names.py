"""A model's name in words."""

import re

from ratefit.models.regimes.model import RegimeModel
from ratefit.reports.rendering.formats import listed

_BASES = {
    "merton": "Merton's random walk",
    "cir": "Cox-Ingersoll-Ross",
    "gbm": "Geometric Brownian motion",
    "cev": "Constant elasticity of variance",
    "ckls": "CKLS",
    "exponential-vasicek": "Exponential Vasicek",
    "ait-sahalia": "A\N{LATIN SMALL LETTER I WITH DIAERESIS}t-Sahalia",
}
_EXTENSIONS = {
    "floor": "a floor",
    "ar": "momentum",
    "garch": "GARCH volatility",
    "gas": "score-driven volatility",
    "t": "fat tails",
}
_OBSERVED = {"rounded": "on rounded quotes", "averaged": "on period averages"}


def in_words(model: RegimeModel) -> str:
    """Such as "Vasicek with a floor and 2 regimes"."""
    base = model.family.split("+")[0]
    kinds = [re.sub(r"\d+", "", word) for word in model.extensions]
    features = [_EXTENSIONS[kind] for kind in kinds if kind in _EXTENSIONS]
    if model.regimes > 1:
        parts = "" if model.parts == model.available_parts else f" of {listed(model.parts)}"
        features.append(f"{model.regimes} regimes{parts}")
    words = _BASES.get(base, base.title()) + (f" with {listed(features)}" if features else "")
    return ", ".join([words, *(_OBSERVED[kind] for kind in kinds if kind in _OBSERVED)])


def named(model: RegimeModel, name: str | None = None) -> str:
    """In words, with the short name beside."""
    details = (name or "").removeprefix(model.name).strip(" ()")
    return f"{in_words(model)} ({model.name}{'; ' if details else ''}{details})"
