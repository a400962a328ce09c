"""The caveats of many fits, with each kind worded once."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ratefit.estimation.caveats import Caveat
from ratefit.estimation.comparison.candidates import Candidate
from ratefit.estimation.results.estimated import likelihood_of
from ratefit.reports.rendering.formats import listed
from ratefit.reports.tables.advice import ADVICE

#: Kinds whose message names a parameter, so that one model's cannot stand for another's.
_PARTICULAR = {"on-bound", "flat-likelihood"}


@dataclass
class SharedCaveat:
    """One kind of caveat, and the fits that have it."""

    code: str
    #: Those of the first fit that has it.
    messages: list[str]
    #: The estimators whose fits have it, by model.
    estimators: dict[Candidate, list[str]] = field(default_factory=dict)

    @property
    def text(self) -> str:
        """The first model's own words, what to do about them, and the other models that are concerned."""
        first, *others = (_name(candidate, labels) for candidate, labels in self.estimators.items())
        sentences = list(self.messages)
        if self.code in ADVICE:
            sentences.append(ADVICE[self.code])
        if others:
            sentences.append(f"A warning of this kind also applies to {listed(others)}.")
        return f"{first}: {' '.join(sentences)}"


def shared_caveats(candidates: Sequence[Candidate]) -> list[SharedCaveat]:
    """Each kind, in the words of the first candidate that has it, and of that one's best fit."""
    kinds: dict[tuple[str, str], SharedCaveat] = {}
    for candidate in candidates:
        best_first = sorted(candidate.fits.items(), key=lambda item: item[1] is not candidate.best)
        for label, fit in best_first:
            own: dict[tuple[str, str], list[str]] = {}
            for caveat in likelihood_of(fit).caveats:
                own.setdefault(_kind(caveat, candidate), []).append(caveat.message)
            for (code, scope), messages in own.items():
                shared = kinds.setdefault((code, scope), SharedCaveat(code, messages))
                shared.estimators.setdefault(candidate, []).append(label)
    return list(kinds.values())


def _kind(caveat: Caveat, candidate: Candidate) -> tuple[str, str]:
    if not caveat.code:  # from a saved fit that holds only the words
        return "", caveat.message
    return caveat.code, candidate.name if caveat.code in _PARTICULAR else ""


def _name(candidate: Candidate, labels: Sequence[str]) -> str:
    return candidate.name if len(labels) == len(candidate.fits) else f"{candidate.name} by {'/'.join(labels)}"
