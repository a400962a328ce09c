"""Every model by name, and the names of their regime-switching versions."""

import re
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

from ratefit.models.conditional.build import build
from ratefit.models.conditional.extensions import read_extensions
from ratefit.models.conditional.form import ConditionalForm
from ratefit.models.diffusions.ait_sahalia import AitSahalia
from ratefit.models.diffusions.cir import CoxIngersollRoss
from ratefit.models.diffusions.ckls import BrennanSchwartzDiffusion, Ckls
from ratefit.models.diffusions.custom import Custom
from ratefit.models.diffusions.ehrenfest import Ehrenfest
from ratefit.models.diffusions.elasticity import ConstantElasticity, MarshRosenfeld
from ratefit.models.diffusions.jacobi import Jacobi
from ratefit.models.diffusions.logistic import LogisticDiffusion
from ratefit.models.diffusions.lognormal import Dothan, ExponentialVasicek, GeometricBrownian
from ratefit.models.diffusions.merton import Merton
from ratefit.models.diffusions.vasicek import Vasicek
from ratefit.models.errors import ModelError
from ratefit.models.interface.emission import Emission
from ratefit.models.regimes.discrete import DiscreteTransitions
from ratefit.models.regimes.model import MOST_REGIMES, RegimeModel
from ratefit.models.statespace.observations.averaged import AveragedVasicek

#: Not a model, but a request to choose one.
AUTO = "auto"

MODELS: dict[str, Emission] = {
    "merton": Merton(),
    "vasicek": Vasicek(),
    "cir": CoxIngersollRoss(),
    "dothan": Dothan(),
    "gbm": GeometricBrownian(),
    "brennan-schwartz": BrennanSchwartzDiffusion(),
    "cev": ConstantElasticity(),
    "ckls": Ckls(),
    "exponential-vasicek": ExponentialVasicek(),
    "marsh-rosenfeld": MarshRosenfeld(),
    "logistic": LogisticDiffusion(),
    "jacobi": Jacobi(),
    "ehrenfest": Ehrenfest(),
    "ait-sahalia": AitSahalia(),
}
#: Of the models whose title is not their name with capitals.
_TITLES = {
    "merton": "Merton's random walk",
    "cir": "Cox-Ingersoll-Ross",
    "gbm": "Geometric Brownian motion",
    "cev": "Constant elasticity of variance",
    "ckls": "CKLS",
    "exponential-vasicek": "Exponential Vasicek",
    "ait-sahalia": "A\N{LATIN SMALL LETTER I WITH DIAERESIS}t-Sahalia",
}


def define_model(
    name: str,
    drift: Callable[..., Any],
    diffusion: Callable[..., Any],
    *,
    positive: Sequence[str] | None = None,
    state_space: tuple[float, float] = (0.0, float("inf")),
) -> None:
    """Make a diffusion of your own available by name, to every estimator and the report.

    The model is ``dr = drift dt + diffusion dW``. The name lasts as long as the Python process.

    Parameters
    ----------
    name : str
        Lower-case letters, digits and hyphens. Defining it again replaces it.
    drift, diffusion : callable
        Smooth NumPy functions of the rate and then of parameters, which take their names from the
        arguments: ``lambda r, kappa, theta: kappa * (theta - r)``.
    positive : sequence of str, optional
        The parameters that must be positive. By default `sigma`, if there is one.
    state_space : tuple of float, default (0, inf)
        The lowest and the highest rate: both finite, the lowest alone, or neither.

    Examples
    --------
    >>> import ratefit as rf
    >>> rf.define_model(
    ...     "three-halves",
    ...     drift=lambda r, kappa, theta: kappa * r * (theta - r),
    ...     diffusion=lambda r, sigma: sigma * r**1.5,
    ... )
    >>> fit = rf.fit(rf.read_rates("us-tbill", start="1970", end="1999"), "three-halves")
    >>> list(fit.params.index)
    ['kappa', 'theta', 'sigma']
    """
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_-]*", name):
        raise ModelError(f"A model's name is lower-case letters, digits and hyphens; got {name!r}.")
    if name == AUTO or (name in MODELS and not isinstance(MODELS[name], Custom)):
        raise ModelError(f"{name} is one of ratefit's own models. Choose another name.")
    MODELS[name] = Custom(name, drift, diffusion, positive, state_space)


def find_model(name: str, *, shift: float = 0.0, density: str | None = None) -> RegimeModel:
    """The model called `NAME[+EXTENSION...][:REGIMES[:PARTS]]`, such as `vasicek+t:3:level+volatility`."""
    family, *rest = [piece.strip() for piece in str(name).lower().split(":")]
    emission = _extended(family)
    key = emission.name
    if isinstance(shift, bool) or not isinstance(shift, Real) or not 0 <= float(shift) < 1:
        raise ModelError(f"The shift must be a decimal rate from 0 to 1, such as 0.01 for 1%; got {shift!r}.")
    emission = emission.configured(shift=float(shift), density=density)
    if len(rest) > 2:
        raise ModelError(f"Cannot read the model {name!r}. Write NAME[+EXTENSION...][:REGIMES[:PARTS]].")
    regimes = rest[0] if rest else "1"
    if regimes not in [str(count) for count in range(1, MOST_REGIMES + 1)]:
        misplaced = " Extensions go before the colon, as in vasicek+t:2." if "+" in regimes else ""
        raise ModelError(f"In {name!r}, the number of regimes must be from 1 to {MOST_REGIMES}.{misplaced}")
    available = emission.parts
    if regimes != "1" and "averaged" in emission.extensions:
        raise ModelError(
            f"averaged takes one regime only. With more, a lag approximates it: vasicek+ar1:{regimes}."
        )
    if regimes != "1" and not available:
        raise ModelError(f"{key} cannot have regimes. Write {key!r}.")
    transitions = DiscreteTransitions(int(regimes))
    if len(rest) < 2:
        return RegimeModel(emission, transitions, available)
    parts = {part.strip() for part in rest[1].split("+")}
    if not parts <= set(available):
        raise ModelError(f"In {name!r}, the parts that switch must be among {'+'.join(available)}.")
    if regimes == "1":
        raise ModelError(f"In {name!r}, nothing can switch with one regime. Write {key!r}.")
    return RegimeModel(emission, transitions, tuple(part for part in available if part in parts))


def is_auto(name: object) -> bool:
    """Whether the name asks for a model to be chosen."""
    return isinstance(name, str) and name.strip().lower() == AUTO


def base_name(name: str) -> str:
    """A model's name without its extensions and regimes."""
    return re.split("[+:]", name)[0].strip()


def title_of(name: str) -> str:
    """What a model is called in a sentence, without its extensions and regimes."""
    base = base_name(name)
    return _TITLES.get(base, base.title())


def _extended(family: str) -> Emission:
    base, *words = [word.strip() for word in family.split("+")]
    if base == AUTO:
        raise ModelError(
            f"{AUTO} chooses a model for a series, so it stands alone and works in fit, forecast, backtest "
            "and report. Here, name a model: select recommends some."
        )
    if base not in MODELS:
        raise ModelError(f"Unknown model {base!r}. Choose from {', '.join(MODELS)}.")
    extensions = read_extensions(base, words)
    if "averaged" in extensions:
        return AveragedVasicek()
    return build(ConditionalForm(base, extensions)) if extensions else MODELS[base]
