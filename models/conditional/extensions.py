"""The extensions that a model's name may have, and which of them combine."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ratefit.models.errors import ModelError

MOST_LAGS = 12
#: The models that take extensions.
BASES = ("vasicek", "cir", "ckls")


class Extension(NamedTuple):
    """A row of the table that `ratefit models` and the manual show."""

    meaning: str
    parameters: tuple[str, ...]
    models: tuple[str, ...]
    with_regimes: str
    #: The extensions that it cannot be combined with.
    excludes: tuple[str, ...] = ("averaged",)


class Phrase(NamedTuple):
    """How an extension reads in a sentence, such as "Vasicek with a floor, on rounded quotes"."""

    preposition: str
    words: str
    #: What a reader of the parameters must know.
    remark: str = ""


#: In the order that names list them.
EXTENSIONS = {
    "floor": Extension("a soft floor, by a shadow rate", ("lower", "width"), ("vasicek",), "shared"),
    "arN": Extension(f"the last N changes, up to {MOST_LAGS}", ("phi1", "..."), BASES, "switches with speed"),
    "garch": Extension("GARCH(1,1) variance", ("alpha", "beta"), BASES, "one for each", ("gas", "averaged")),
    "gas": Extension(
        "score-driven log-scale", ("alpha", "beta"), BASES, "one for each", ("garch", "averaged")
    ),
    "t": Extension("Student's t shocks", ("nu",), BASES, "shared"),
    "rounded": Extension("the chance of the quote's tick", (), BASES, "any"),
    "averaged": Extension(
        "each rate is its period's mean",
        (),
        ("vasicek",),
        "refused",
        ("floor", "arN", "garch", "gas", "t", "rounded"),
    ),
}

_PHRASES = {
    "floor": Phrase(
        "with",
        "a floor",
        "The half-life, theta and sigma are those of the shadow rate, which can go below the floor.",
    ),
    "arN": Phrase("with", "momentum"),
    "garch": Phrase("with", "GARCH volatility"),
    "gas": Phrase("with", "score-driven volatility"),
    "t": Phrase("with", "fat tails"),
    "rounded": Phrase("on", "rounded quotes"),
    "averaged": Phrase("on", "period averages"),
}
_WHY_NOT = {
    "floor": "it has a floor of its own, at zero or at minus its shift. Use vasicek+floor",
    "averaged": "only a Gaussian rate's averages have an exact likelihood. Use +ar1, which approximates them",
}


def read_extensions(base: str, words: Sequence[str]) -> tuple[str, ...]:
    """The words after a model's name, in their usual order. A ModelError says why any are refused."""
    by_kind: dict[str, str] = {}
    for word in words:
        kind = _kind(word)
        if kind in by_kind:
            raise ModelError(f"Give {kind} once; got {by_kind[kind]} and {word}.")
        by_kind[kind] = word
    if by_kind and base not in BASES:
        raise ModelError(
            f"{base} takes no extensions, which need a drift of kappa (theta - r) and a scale that is a "
            f"power of the rate. Choose from {', '.join(BASES)}."
        )
    for kind in by_kind:
        if base not in EXTENSIONS[kind].models:
            raise ModelError(f"{base} does not take {kind}: {_WHY_NOT[kind]}.")
    if {"garch", "gas"} <= set(by_kind):
        raise ModelError("garch and gas are two laws for the same scale. Choose one.")
    if "averaged" in by_kind and len(by_kind) > 1:
        raise ModelError(f"averaged takes no other extension: {_WHY_NOT['averaged']}.")
    return tuple(by_kind[kind] for kind in EXTENSIONS if kind in by_kind)


def phrases_of(extensions: Sequence[str]) -> list[Phrase]:
    """The phrase of each of a model's extensions, in order."""
    return [_PHRASES[_kind(word)] for word in extensions]


def lags_of(extensions: Sequence[str]) -> int:
    return sum(int(word[2:]) for word in extensions if _kind(word) == "arN")


def _kind(word: str) -> str:
    if re.fullmatch(r"ar(n|[0-9]*)", word):
        if word not in [f"ar{lags}" for lags in range(1, MOST_LAGS + 1)]:
            raise ModelError(f"Write ar1 to ar{MOST_LAGS}, for that many lagged changes; got {word!r}.")
        return "arN"
    if word not in EXTENSIONS:
        raise ModelError(f"Unknown extension {word!r}. Choose from {', '.join(EXTENSIONS)}.")
    return word
