"""The parameters that a study's series are drawn from: the same each time, or drawn from priors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratefit.estimation.bayes.estimator import pymc_model_of
from ratefit.estimation.bayes.series import SeriesVariables
from ratefit.estimation.caveats import listed
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Point


@dataclass(frozen=True, eq=False)
class KnownTruth:
    point: Point

    @property
    def identity(self) -> Any:
        return list(self.point)

    def draw(self, rng: np.random.Generator) -> Point:
        return self.point


@dataclass(frozen=True, eq=False)
class PriorTruth:
    """For simulation-based calibration. The problem gives only the model's shape; its rates are not used."""

    problem: SeriesProblem
    priors: Mapping[str, Any]

    def __post_init__(self) -> None:
        # The default priors are scaled to the data, so no truth can be drawn from them before there is any.
        needed = [name for name in SeriesVariables(self.problem).priors(self.priors) if name != "transition"]
        if vague := [name for name in needed if "dist" not in self.priors.get(name, {})]:
            raise ModelError(
                f'A calibration needs a prior with its "dist" for every parameter. Add {listed(vague)}.'
            )

    @property
    def identity(self) -> Any:
        return self.priors

    def draw(self, rng: np.random.Generator) -> Point:
        model = pymc_model_of(self.problem, self.priors)
        from ratefit.estimation.bayes.sampler import sample_prior

        return SeriesVariables(self.problem).points_of(sample_prior(model, 1, int(rng.integers(2**31))))[0]
