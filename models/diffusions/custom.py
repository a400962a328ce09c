"""A user's own model, from two functions."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy

from ratefit.models.arrays import Floats
from ratefit.models.diffusions.diffusion import Diffusion, normal_log_density, quiet
from ratefit.models.diffusions.numerics.scale import Scale
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Held, Parameter
from ratefit.models.interface.sample import Steps

#: Names that results and the PyMC model use for other things.
_TAKEN = {"transition", "generator", "duration", "stationary_prob", "rate", "regime", "to", "step", "dt"}
_TAKEN |= {"chain", "draw"}
_SIZES = 10.0 ** np.arange(-6, 2.6, 0.5)


class Custom(Diffusion):
    """With regimes, `volatility` is the diffusion's positive parameters, `speed` is kappa, and `level` the
    drift's others.
    """

    def __init__(
        self,
        name: str,
        drift: Callable[..., Any],
        diffusion: Callable[..., Any],
        positive: Sequence[str] | None,
        state_space: tuple[float, float],
    ) -> None:
        self.name, self.domain = name, _read_state_space(state_space)
        in_drift, in_diffusion = _arguments("drift", drift), _arguments("diffusion", diffusion)
        names = list(dict.fromkeys(in_drift + in_diffusion))
        if not names:
            raise ModelError(
                "The drift and the diffusion have no parameters: each takes the rate, then those."
            )
        if taken := _TAKEN.intersection(names):
            raise ModelError(f"A parameter cannot be called {taken.pop()!r}, which results use already.")
        positive = [positive] if isinstance(positive, str) else positive
        if unknown := set(positive or ()) - set(names):
            raise ModelError(f"{name} has no parameter {unknown.pop()!r}. It has {', '.join(names)}.")

        def declared(key: str) -> Parameter:
            signed = key in (("sigma",) if positive is None else positive)
            if key in in_drift:
                part = "speed" if key == "kappa" else "level"
            else:
                part = "volatility" if signed else ""
            return Parameter(key, part, positive=signed, size=1e-3)

        self.parameters = self.working = tuple(map(declared, names))
        shown = [", ".join(["r", *keys]) for keys in (in_drift, in_diffusion)]
        self.equation = f"dr = drift({shown[0]}) dt + diffusion({shown[1]}) dW"
        self._functions = drift, diffusion
        self._columns = [[names.index(key) for key in keys] for keys in (in_drift, in_diffusion)]
        self._try_out()

    def _drift(self, r: Floats, v: Floats) -> Any:
        return self._functions[0](r, *(v[at] for at in self._columns[0]))

    def _diffusion(self, r: Floats, v: Floats) -> Any:
        return self._functions[1](r, *(v[at] for at in self._columns[1]))

    def _guess(self, steps: Steps, held: Held) -> Sequence[float]:
        """Euler's likelihood: over each parameter's order of magnitude in turn, then by simplex."""

        def losses(rows: Floats) -> Floats:
            usable = (self._coefficients(rows, steps.start[:, None])[1] > 0).all(axis=0)
            total = -normal_log_density(*self._euler(rows, steps)).sum(axis=0)
            return np.where(usable & np.isfinite(total), total, np.inf)

        free = [at for at, p in enumerate(self.working) if p.name not in held]
        signed = np.array([self.working[at].positive for at in free])

        def maximize_from(start: float) -> Floats:
            best = np.array([held.get(p.name, start) for p in self.working])
            for at in free[::-1] * 2:  # the diffusion first, since it weighs the drift
                tried = (
                    np.r_[best[at], _SIZES] if self.working[at].positive else np.r_[best[at], _SIZES, -_SIZES]
                )
                rows = np.tile(best, (len(tried), 1))
                rows[:, at] = tried
                best = rows[losses(rows).argmin()]

            def moved(x: Floats) -> Floats:
                row = best.copy()
                row[free] *= np.where(signed, np.exp(x), 1 + x)
                return row

            if not free:
                return best
            simplex = {
                "initial_simplex": np.vstack([np.zeros(len(free)), np.eye(len(free)) / 2]),
                "adaptive": True,
            }
            optimum = scipy.optimize.minimize(
                lambda x: losses(moved(x)[None])[0],
                np.zeros(len(free)),
                method="Nelder-Mead",
                options=simplex,
            )
            return moved(optimum.x)

        candidates = np.array([maximize_from(start) for start in (1.0, float(np.abs(steps.start).mean()))])
        if not np.isfinite(losses(candidates)).any():
            raise ModelError(
                f"No parameters were found that give {self.name} a finite drift and a positive diffusion at "
                "every one of these rates."
            )
        return list(candidates[losses(candidates).argmin()])

    @quiet
    def _try_out(self) -> None:
        rates = Scale(*self.domain).rate(np.array([[-3.0], [-2.0], [-1.0]]))
        try:
            np.asarray(self._coefficients(np.full((2, len(self.working)), 0.5), rates), float).reshape(
                2, 3, 2
            )
        except (TypeError, ValueError) as error:
            raise ModelError(
                f"The drift and the diffusion of {self.name} must take NumPy arrays, for the rate and for "
                f"every parameter: use numpy.sqrt for math.sqrt, and numpy.where for `if`. ({error})"
            ) from error


def _arguments(role: str, function: Callable[..., Any]) -> list[str]:
    """Their names, after the rate."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        parameters = []
    if not parameters or any(p.kind not in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) for p in parameters):
        raise ModelError(
            f"The {role} must be a function of the rate and then of each parameter by name, such as "
            "lambda r, sigma: sigma * r."
        )
    return [p.name for p in parameters[1:]]


def _read_state_space(given: Any) -> tuple[float, float]:
    try:
        lower, upper = map(float, given)
    except (TypeError, ValueError):
        lower = upper = np.nan
    if not lower < upper or (lower == -np.inf and upper < np.inf):
        raise ModelError(
            "state_space must be the lowest and the highest rate, such as (0, inf), (0, 0.2) or "
            f"(-inf, inf); got {given!r}."
        )
    return lower, upper
