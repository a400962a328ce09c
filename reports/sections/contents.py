"""What an estimation report is about, and which of its models it dwells on."""

from dataclasses import dataclass
from functools import cached_property

from ratefit.estimation.comparison.candidates import Candidate, ComparisonResult
from ratefit.estimation.comparison.ranking import Ranking, evidence_of
from ratefit.estimation.comparison.stability import Stability
from ratefit.estimation.forecasting.forecast import Forecast
from ratefit.estimation.selection.recommendation import BASELINES, Recommendation


@dataclass(frozen=True, eq=False)
class Contents:
    ranking: Ranking
    #: None if the user chose the models.
    recommendation: Recommendation | None
    stability: Stability | None = None
    forecast: Forecast | None = None

    @property
    def comparison(self) -> ComparisonResult:
        return evidence_of(self.ranking).comparison

    @cached_property
    def leading(self) -> list[Candidate]:
        """The models for history and for pricing; without a recommendation, the best by BIC."""
        if self.recommendation is None:
            return self.comparison.ranking[:1]
        entries = filter(None, [self.recommendation.history, self.recommendation.pricing])
        return self._named([entry.recipe.name for entry in entries]) or self.comparison.ranking[:1]

    @cached_property
    def baselines(self) -> list[Candidate]:
        names = list(BASELINES) if self.recommendation else []
        return [candidate for candidate in self._named(names) if candidate not in self.leading]

    @cached_property
    def others(self) -> list[Candidate]:
        return [each for each in self.comparison.ranking if each not in [*self.leading, *self.baselines]]

    @property
    def in_order(self) -> list[Candidate]:
        return [*self.leading, *self.baselines, *self.others]

    def _named(self, names: list[str]) -> list[Candidate]:
        by_name = {candidate.name: candidate for candidate in self.comparison.candidates}
        return [by_name[name] for name in dict.fromkeys(names) if name in by_name]
