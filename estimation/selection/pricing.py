"""The search for a stationary model in continuous time, which prices and long scenarios need."""

from collections.abc import Callable, Iterator

from ratefit.estimation.results.result import solution_of
from ratefit.estimation.selection.long_run import LongRunBands
from ratefit.estimation.selection.search import Entry, ModelSearch, stepwise

_MOST_REGIMES = 3


def search_pricing(search: ModelSearch) -> None:
    """Each diffusion with one regime; then regimes, on a chain in continuous time, for the floor model.

    With regimes `cir` and `ckls` take ten times as long, and their long runs are seldom believable.
    """
    traits = search.traits
    names = ["vasicek", "vasicek+floor", *(["cir", "ckls"] if traits.positive else [])]
    for name in [*names, *(["vasicek+averaged"] if traits.averaged else [])]:
        search.attempt(name, stationary=True)

    def attempt(choice: tuple[str, int]) -> Entry | None:
        name, regimes = choice
        if regimes == 1:
            return search.attempt(name, stationary=True)
        return search.attempt(f"{name}:{regimes}", stationary=True, transitions="continuous")

    def more_regimes(choice: tuple[str, int]) -> Iterator[tuple[str, int]]:
        if choice[1] < _MOST_REGIMES:
            yield choice[0], choice[1] + 1

    stepwise(("vasicek+floor", 1), [more_regimes], attempt)


def best_for_pricing(entries: list[Entry], bands_of: Callable[[Entry], LongRunBands]) -> Entry | None:
    """Among ranked entries, the first with a believable long run; failing that, the first."""
    usable = [
        entry
        for entry in entries
        if entry.fit is not None
        and not entry.flaw
        and entry.recipe.options.get("stationary")
        and solution_of(entry.fit).model.continuous_time is not None
    ]
    return next((entry for entry in usable if bands_of(entry).believable), usable[0] if usable else None)
