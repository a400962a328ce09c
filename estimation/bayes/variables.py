"""How a problem's free parameters appear as PyMC's variables. `series` and `panel` each say so for theirs."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Generic, NamedTuple

import numpy as np

from ratefit.estimation.bayes.draws import per_draw, thinned_group
from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.estimators.search import SearchResult
from ratefit.estimation.problem.problem import Problem
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Flags, Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.model import P
from ratefit.models.interface.parameters import Prior

_STARTS = 256


class Variable(NamedTuple):
    """A parameter's free entries. With only some of them free, its name is the parameter's with `_free`."""

    name: str
    parameter: str
    shape: tuple[int, ...] = ()
    dims: tuple[str, ...] = ()
    limits: tuple[float, float] = (-np.inf, np.inf)
    #: Whether its entries are kept increasing, so that regimes cannot swap labels.
    increasing: bool = False
    #: For other samplers: whether it may be rescaled, and whether its prior's draws keep to its limits.
    rescaled: bool = True
    truncated: bool = False
    #: Which of the parameter's entries it holds, where a prior may have an argument for each.
    entries: Flags | None = None


class Variables(ABC, Generic[P]):
    problem: Problem[P]
    variables: list[Variable]
    #: The `pm.Data` that holds the observations, and their values.
    observed_name: str
    observed: Floats
    #: Whether the sampler needs the axes of the normal approximation, since the correlations are so strong.
    needs_whitening = False

    @abstractmethod
    def default_priors(self) -> dict[str, Prior]:
        """By parameter, for those that have a variable."""

    @abstractmethod
    def identity(self) -> Any:
        """All that the PyMC model depends on besides the data and the priors, as plain data."""

    @abstractmethod
    def starts(self, best: P, rng: np.random.Generator) -> dict[str, Floats]:
        """By variable, values (start, ...) around the maximum. From afar, chains find lesser modes."""

    @abstractmethod
    def points_of(self, group: Any) -> list[P]:
        """A point for each draw in an xarray Dataset, chain after chain."""

    @abstractmethod
    def relabelled(self, posterior: Any) -> Any:
        """The Dataset with each draw's states in order, where the sampler cannot keep them so."""

    @abstractmethod
    def dims_of(self, name: str, shape: tuple[int, ...]) -> tuple[str, ...]:
        """The axes of a reported array."""

    @abstractmethod
    def observation_groups(self, groups: Any, rng: np.random.Generator) -> dict[str, Any]:
        """From the `prior` and the `posterior`, ArviZ's groups that have a value for each observation."""

    @abstractmethod
    def conclude(self, estimate: Estimate[P], found: SearchResult[P], points: list[P]) -> Estimate[P]:
        """The estimate moved to the posterior's centre, with what the search has to add to it."""

    def prior_points(self, prior: Any) -> list[P]:
        return self.points_of(prior)

    def scattered(self, best: P, rng: np.random.Generator) -> Floats:
        """Vectors (start, coordinate) a few standard errors from the maximum, within the bounds."""
        layout = self.problem.layout
        vectors = layout.to_vector(best) + 1.5 * self.problem.scales(best) * rng.standard_normal(
            (_STARTS, layout.size)
        )
        vectors = np.where(vectors > layout.lower, vectors, 2 * layout.lower - vectors)
        return np.where(vectors < layout.upper, vectors, 2 * layout.upper - vectors)

    def priors(self, overrides: Mapping[str, Any]) -> dict[str, Prior]:
        """The model's own, with the user's in their place. One without "dist" changes only what it names."""
        priors = self.default_priors()
        for name, override in overrides.items():
            if name not in priors:
                raise ModelError(
                    f"{self.problem.model.name} takes no prior for {name!r}. "
                    f"It has priors for {', '.join(priors)}."
                )
            if not isinstance(override, Mapping) or "dist" not in {*priors[name], *override}:
                raise ModelError(
                    f'The prior for {name} must be like {{"dist": "Normal", "mu": 0, "sigma": 1}}.'
                )
            priors[name] = dict(override) if "dist" in override else priors[name] | dict(override)
        return dict(to_json(priors))

    def assigned(self, group: Any, values: Mapping[str, Floats]) -> Any:
        """The Dataset with other values (draw, ...) for those of its variables that are named."""
        named = [name for name in values if name in group]
        return group.assign({x: group[x].copy(data=values[x].reshape(group[x].shape)) for x in named})

    def pointwise_group(self, posterior: Any, name: str, **axis: Any) -> Any:
        """Each observation's log density given the earlier ones, for as many draws as are worth keeping."""
        model, sample = self.problem.model, self.problem.sample
        scored = thinned_group(posterior, len(sample))
        return per_draw(
            scored,
            name,
            np.array([model.pointwise_loglik(x, sample) for x in self.points_of(scored)]),
            **axis,
        )

    def with_quantities(self, group: Any, points: Sequence[P]) -> Any:
        """The Dataset with every reported quantity. A shared parameter that was sampled stays a scalar."""
        catalog = self.problem.catalog
        with np.errstate(all="ignore"):  # a draw from a prior may be wild
            flat = catalog.evaluate_all(points)
        for name, array in catalog.split(flat.reshape(group.sizes["chain"], group.sizes["draw"], -1)).items():
            if name in group and group[name].ndim < array.ndim:
                array = array[..., 0]
            group = group.assign({name: (("chain", "draw", *self.dims_of(name, array.shape[2:])), array)})
        coords = self.problem.model.coords
        return group.assign_coords({dim: np.array(coords[dim]) for dim in coords if dim in group.dims})
