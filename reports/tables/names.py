"""A model's name in words."""

from ratefit.models.conditional.extensions import phrases_of
from ratefit.models.regimes.model import RegimeModel
from ratefit.models.registry import title_of
from ratefit.reports.rendering.formats import listed


def in_words(model: RegimeModel) -> str:
    """Such as "Vasicek with a floor and 2 regimes"."""
    phrases = phrases_of(model.extensions)
    features = [phrase.words for phrase in phrases if phrase.preposition == "with"]
    if model.regimes > 1:
        parts = "" if model.parts == model.available_parts else f" of {listed(model.parts)}"
        features.append(f"{model.regimes} regimes{parts}")
    words = title_of(model.name) + (f" with {listed(features)}" if features else "")
    return ", ".join([words, *(f"on {phrase.words}" for phrase in phrases if phrase.preposition == "on")])


def named(model: RegimeModel, name: str | None = None) -> str:
    """In words, with the short name beside."""
    details = (name or "").removeprefix(model.name).strip(" ()")
    return f"{in_words(model)} ({model.name}{'; ' if details else ''}{details})"
