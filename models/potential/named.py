"""The potential models that have a name, and so can be fitted and priced from the command line."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeGuard

from ratefit.models.errors import ModelError
from ratefit.models.potential import user_params as given
from ratefit.models.potential.chain import ChainModel
from ratefit.models.potential.functions import (
    Cosh,
    ExponentialLinear,
    ExponentialQuadratic,
    Exponentials,
    Quadratic,
)
from ratefit.models.potential.model import Potential
from ratefit.models.potential.processes.gaussian import OrnsteinUhlenbeck

CHAIN = "potential-chain"
CHAIN_EQUATION = "X is a Markov chain with generator Q, f = (alpha - Q)^-1 g, and r = g / f"


class OneFactor(NamedTuple):
    """f of a Gaussian state, which reverts to zero at the speed beta if the model has one."""

    function: Callable[..., Any]
    formula: str
    #: Those of the function, in order.
    arguments: tuple[str, ...]
    reverts: bool = True

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("alpha", *(["beta"] if self.reverts else []), *self.arguments)

    @property
    def equation(self) -> str:
        drift = "-beta X dt + " if self.reverts else ""
        return f"dX = {drift}dW, f(x) = {self.formula}, and r = (alpha - G) f / f"

    def build(self, params: Mapping[str, float]) -> Potential:
        function = self.function(*(params[name] for name in self.arguments))
        return Potential(OrnsteinUhlenbeck(params.get("beta", 0.0)), function, params["alpha"])


ONE_FACTOR = {
    "potential-cosh": OneFactor(Cosh, "cosh(gamma (x + c))", ("gamma", "c")),
    "potential-exponential-linear": OneFactor(ExponentialLinear, "exp(gamma x)", ("gamma",)),
    "potential-exponential-quadratic": OneFactor(ExponentialQuadratic, "exp(q (x - c)^2 / 2)", ("q", "c")),
    "potential-quadratic": OneFactor(Quadratic, "1 + q (x - c)^2 / 2", ("q", "c")),
    "potential-rational-lognormal": OneFactor(
        lambda *slopes: Exponentials(slopes), "exp(gamma1 x) + exp(gamma2 x)", ("gamma1", "gamma2"), False
    ),
}


def is_potential(model: object) -> bool:
    """Whether this is a potential model, or the name of one."""
    return is_built(model) or (isinstance(model, str) and model.strip().lower().startswith("potential"))


def is_built(model: object) -> TypeGuard[Potential]:
    """Whether this is a potential model that the user has built from a process and a function."""
    return isinstance(model, Potential)


def read_name(name: str) -> tuple[str, int | None, bool]:
    """NAME, or potential-chain[:STATES[:reversible]], as those three parts."""
    base, *parts = name.strip().lower().split(":")
    if base in (CHAIN, *ONE_FACTOR) and not parts:
        return base, None, False
    if base != CHAIN:
        raise ModelError(f"Unknown potential model {name!r}. Choose from {', '.join([CHAIN, *ONE_FACTOR])}.")
    if not (parts[0].isdecimal() and len(parts[0]) < 4 and parts[1:] in ([], ["reversible"])):
        raise ModelError(f"Name a chain like {CHAIN}:5 or {CHAIN}:5:reversible; got {name!r}.")
    return base, int(parts[0]), len(parts) > 1


def from_params(name: str, params: Mapping[str, Any] | None) -> tuple[Potential, float | None]:
    """The model, and the state if the parameters hold one. A fit's `noise` plays no part in prices."""
    base, states, _ = read_name(name)
    needed = ("generator", "g", "alpha") if base == CHAIN else (*ONE_FACTOR[base].parameters, "state")
    values = {} if params is None else dict(params)
    lacking = [key for key in needed if key not in values]
    if wrong := lacking or [key for key in values if key not in (*needed, "noise")]:
        fault = "is missing" if lacking else "is not one of them"
        raise ModelError(f"{base} takes the parameters {', '.join(needed)}; {wrong[0]!r} {fault}.")
    if base != CHAIN:
        numbers = {key: given.scalar(key, values[key]) for key in needed}
        return ONE_FACTOR[base].build(numbers), numbers["state"]
    model = ChainModel(values["generator"], values["g"], values["alpha"])
    if states not in (None, len(model.g)):
        raise ModelError(f"{name} has {states} states, but the generator has {len(model.g)}.")
    return model, None
