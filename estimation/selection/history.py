"""The stepwise search for the best description of a series."""

from collections.abc import Iterator
from typing import NamedTuple

from ratefit.estimation.selection.search import Entry, ModelSearch, stepwise

_MOST_LAGS = 6
#: On more steps than this, three regimes on top of the other parts would take most of the search's time.
_LONGEST_FOR_THREE_REGIMES = 2000


class ModelParts(NamedTuple):
    #: How the size of a move depends on the level: not at all, through a floor, or as a power.
    base: str = "vasicek"
    lags: int = 0
    variance: str = ""
    tails: str = ""
    regimes: int = 1
    parts: str = ""

    def name(self, rounded: bool) -> str:
        lags = f"ar{self.lags}" if self.lags else ""
        family = "+".join(
            filter(None, [self.base, lags, self.variance, self.tails, "rounded" if rounded else ""])
        )
        return (
            family if self.regimes == 1 else ":".join(filter(None, [family, str(self.regimes), self.parts]))
        )


#: Richest first. Variance and tails give most of the gain on real rates, so the search starts with them.
_STARTS = (ModelParts("vasicek+floor", 1, "gas", "t"), ModelParts(lags=1, tails="t"), ModelParts())


def search_history(search: ModelSearch) -> None:
    """One regime's parts first, since they are quick to fit, and then regimes on the best of those."""
    traits = search.traits
    laws = ("gas", "garch", "") if traits.allows_moving_variance else ("",)

    def attempt(form: ModelParts) -> Entry | None:
        return search.attempt(form.name(traits.rounded))

    def bases(form: ModelParts) -> Iterator[ModelParts]:
        names = ["vasicek+floor", "vasicek", *(["cir", "ckls"] if traits.positive else [])]
        return (form._replace(base=name) for name in names)

    def variances(form: ModelParts) -> Iterator[ModelParts]:
        return (form._replace(variance=name) for name in laws)

    def lags(form: ModelParts) -> Iterator[ModelParts]:
        return (
            form._replace(lags=count) for count in (form.lags + 1, form.lags - 1) if 0 <= count <= _MOST_LAGS
        )

    def tails(form: ModelParts) -> Iterator[ModelParts]:
        yield form._replace(tails="" if form.tails else "t")

    def regimes(form: ModelParts) -> Iterator[ModelParts]:
        if form.regimes == 1:
            yield form._replace(regimes=2, parts="volatility")
        elif form.regimes == 2:
            yield form._replace(parts="")
            if traits.steps <= _LONGEST_FOR_THREE_REGIMES:
                yield form._replace(regimes=3)

    starts = (form for form in _STARTS if form.variance in laws and attempt(form))
    best = stepwise(next(starts, ModelParts()), [bases, variances, lags, tails], attempt)
    if traits.averaged:
        search.attempt("vasicek+averaged")
    stepwise(best, [regimes], attempt)
