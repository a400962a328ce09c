"""How to fit a model, as a value that can be sent to a worker and used on many series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ratefit.data.series import RateSeries
from ratefit.estimation.methods import estimate, find_method
from ratefit.estimation.progress import Progress, silent
from ratefit.estimation.results.result import Result
from ratefit.estimation.to_json import to_json
from ratefit.models.errors import ModelError
from ratefit.models.regimes.model import RegimeModel

#: The options that are part of the model, whichever method fits it.
MODEL_OPTIONS = ("transitions", "stationary")


def candidate_name(model: RegimeModel, fix: Mapping[str, Any]) -> str:
    """A model's name, with whatever tells it from other fits of that model in brackets."""
    shift = {"shift": model.shift} if model.shift else {}
    given = [f"{name} = {value}" for name, value in {**fix, **shift}.items()]
    kinds = {"regressors": model.regressors, "transition regressors": model.transition_regressors}
    given += [f"{kind}: {' + '.join(names)}" for kind, names in kinds.items() if names]
    fixed = ", ".join([*given, *(name if value is True else value for name, value in model.options.items())])
    return f"{model.name} ({fixed})" if fixed else model.name


@dataclass(frozen=True, eq=False)
class Recipe:
    model: RegimeModel
    method: str
    #: The keywords of `estimate`, `fix` among them.
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.options.get("fix"), Mapping | None):
            raise ModelError('The fixed parameters must be a mapping, such as {"theta": 0.05}.')
        chosen = {name: self.options.get(name) for name in MODEL_OPTIONS}
        object.__setattr__(self, "model", self.model.with_options(**chosen))

    @property
    def name(self) -> str:
        return candidate_name(self.model, to_json(self.options.get("fix") or {}))

    @property
    def label(self) -> str:
        return f"{self.name} by {self.method}"

    @property
    def identity(self) -> Any:
        return to_json([self.name, self.model.fingerprint(), self.method, self.options])

    @property
    def suits(self) -> bool:
        return find_method(self.method).suits(self.model)

    def specification(self, seed: int) -> dict[str, Any]:
        """The `model` and `options` that make the public `fit` give the same fit."""
        return {"model": self.model.name, "options": {**self.options, **({"seed": seed} if seed else {})}}

    def fit(self, rates: RateSeries, seed: int, progress: Progress = silent) -> Result:
        return estimate(rates, self.model, self.method, seed=seed, progress=progress, **self.options)


def recipes_for(
    models: Sequence[RegimeModel], methods: Sequence[str], options: Mapping[str, Any] | None = None
) -> list[Recipe]:
    """Every model by every method that suits it, each with those of the options that it takes.

    A model that no method suits keeps the first, so that fitting it says why.
    """
    if not models or not methods:
        raise ModelError("Name at least one model and one method.")
    if not isinstance(options, Mapping | None):
        raise ModelError('options must be a mapping, such as {"starts": 10}.')
    options = options or {}
    takes = {
        name: {"fix", "density", *MODEL_OPTIONS, *find_method(name).options} - {"pymc_model"}
        for name in map(str, methods)
    }
    known = set().union(*takes.values())
    if unknown := [name for name in options if name not in known]:
        raise ModelError(
            f"There is no option {unknown[0]!r} for {' or '.join(takes)}. "
            f"Choose from {', '.join(sorted(known))}."
        )
    recipes = []
    for model in {candidate_name(model, {}): model for model in models}.values():
        each = [
            Recipe(model, method, {name: value for name, value in options.items() if name in names})
            for method, names in takes.items()
        ]
        recipes += [recipe for recipe in each if recipe.suits] or each[:1]
    return recipes
