"""The base of every model of a panel. Its parameters are one flat vector."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, runtime_checkable

import numpy as np

from ratefit.models.arrays import Flags, Floats, Ints
from ratefit.models.differences import central_jacobian
from ratefit.models.errors import ModelError
from ratefit.models.interface.coordinates import WorkingParameter, positive
from ratefit.models.interface.model import Reported

NOISE = positive("noise", 1e-6, 1.0, 1e-3, 2.0)
RATE, POSITIVE_RATE, POSITIVE = Reported("real", (), True), Reported("signed", (), True), Reported("signed")


@dataclass(frozen=True, eq=False)
class PanelSample:
    #: Yields (date, maturity), NaN where missing.
    values: Floats
    maturities: Floats
    #: How many periods of `dt` years each step between dates spans.
    periods: Ints
    dt: float

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def quoted(self) -> Flags:
        return np.isfinite(self.values)

    @cached_property
    def filled(self) -> Floats:
        """The yields, with zero where they are missing."""
        return np.nan_to_num(self.values)

    @cached_property
    def gap_lengths(self) -> Ints:
        """The distinct `periods`. One is always among them, so that a single date has a system too."""
        return np.unique(np.append(self.periods, 1))

    @cached_property
    def gap_index(self) -> Ints:
        return np.searchsorted(self.gap_lengths, self.periods)


class Start(NamedTuple):
    vector: Floats
    #: For `SupportsScoring`: each date's state, held while the parameters are first fitted to them.
    members: Ints | None = None


class ModelCaveat(NamedTuple):
    """A model's own reason to doubt a fit, which estimation turns into a warning."""

    code: str
    message: str
    kind: Literal["fit", "boundary", "approximation"] = "fit"


#: Notes, and reasons for doubt.
Review = tuple[list[str], list[ModelCaveat]]
#: A value, its gradient, and a positive stand-in for its negative Hessian.
Scoring = tuple[float, Floats, Floats]


@runtime_checkable
class SupportsScoring(Protocol):
    """A model with exact first derivatives and Fisher's information, for both of its objectives."""

    def score_likelihood(self, vector: Floats, sample: PanelSample) -> Scoring: ...

    def score_squares(self, vector: Floats, sample: PanelSample, members: Ints | None = None) -> Scoring: ...


class PanelModel(ABC):
    """It is made from its name, the panel's maturities and period, and its `options` by keyword."""

    equation: str
    options: ClassVar[tuple[str, ...]] = ()
    #: The one-factor model, if any, whose short rate moves the whole curve, by kappa, theta and sigma.
    diffusion = ""
    usual_starts, fewest_dates = 6, 3
    #: The covariance that gives the standard errors by default.
    usual_errors = "sandwich"
    #: The columns of the states, and their type.
    state_names: tuple[str, ...] = ("state",)
    state_type: type = float
    #: Whether its states can be numbered in any order, so that a posterior's draws must be relabelled.
    swaps_states = False
    #: Whether a panel that is known to hold par yields is first turned into zero yields.
    needs_zero_yields = False
    #: Whether the likelihood's ascent begins at the least-squares fit, or else at the start itself.
    opens_by_least_squares = True
    #: The parameters that the search holds until the others have settled.
    held_at_first: tuple[str, ...] = ()
    #: Those that keep their starting values if every maximum is spurious.
    held_if_spurious: tuple[str, ...] = ()

    def __init__(
        self,
        name: str,
        maturities: Floats,
        dt: float,
        parameters: Sequence[WorkingParameter],
        coords: Mapping[str, Sequence[Any]] | None = None,
    ) -> None:
        """The last of the `parameters` is the `noise`. `coords` has the labels along each of their axes."""
        self.name, self.maturities, self.dt, self.coords = name, maturities, dt, dict(coords or {})
        self.parameters = {p.name: p for p in parameters}
        sizes = [len(self.coords[p.dim]) if p.dim else 1 for p in parameters]
        ends = np.cumsum(sizes)
        #: Each parameter's place in the vector.
        self.slices = {p.name: slice(end - n, end) for p, n, end in zip(parameters, sizes, ends, strict=True)}
        self.lower, self.upper, self.prior_mean, self.prior_sd = (
            np.concatenate(
                [np.full(n, getattr(p, field), float) for p, n in zip(parameters, sizes, strict=True)]
            )
            for field in ("lower", "upper", "mean", "sd")
        )
        self.even = self.flags([p.name for p in parameters if p.transform.even])

    @classmethod
    def methods(cls) -> tuple[str, ...]:
        """The estimators that suit it, with its default first."""
        return ("least-squares", "first-day", "mle", "bayes")

    @abstractmethod
    def start(self, sample: PanelSample, rng: np.random.Generator) -> Start: ...

    @abstractmethod
    def filter(self, vector: Floats, sample: PanelSample) -> tuple[Floats, Floats]:
        """Each date's log-likelihood given the past, and its state."""

    @abstractmethod
    def curves(self, vector: Floats, states: Floats, maturities: Floats) -> Floats:
        """Yields (date, maturity). Maturity 0 is the short rate."""

    @abstractmethod
    def nearest_states(self, vector: Floats, sample: PanelSample) -> Floats:
        """Each date's state by least squares."""

    # The parameters

    @property
    @abstractmethod
    def reported(self) -> Mapping[str, Reported]:
        """What `named` gives."""

    def named(self, vector: Floats) -> dict[str, Floats]:
        """The parameters as users see them."""
        return {name: self.value(vector, name) for name in self.reported}

    def quantities(self, vectors: Sequence[Floats], dt: float) -> dict[str, Floats]:
        named = [self.named(vector) for vector in vectors]
        return {name: np.array([each[name] for each in named]) for name in self.reported}

    def part(self, vector: Floats, name: str) -> Floats:
        """A parameter's coordinates (..., entry), as a view."""
        return vector[..., self.slices[name]]

    def value(self, vector: Floats, name: str) -> Floats:
        """A working parameter's own value, from a vector or a stack of them."""
        parameter, coordinates = self.parameters[name], self.part(vector, name)
        return parameter.transform.value(coordinates if parameter.dim else coordinates[..., 0])

    def flags(self, names: Sequence[str]) -> Flags:
        """Which coordinates belong to these parameters."""
        flags = np.zeros(len(self.lower), bool)
        for name in names:
            flags[self.slices[name]] = True
        return flags

    def in_order(self, vector: Floats, sample: PanelSample) -> Floats:
        """The one to report, of the vectors that mean the same."""
        return np.where(self.even, np.abs(vector), vector)

    def equations(self) -> list[str]:
        return [self.equation]

    # The likelihood

    def pointwise_loglik(self, vector: Floats, sample: PanelSample) -> Floats:
        try:
            with np.errstate(all="ignore"):
                return np.nan_to_num(self.filter(vector, sample)[0], nan=-np.inf, neginf=-np.inf)
        except (ModelError, np.linalg.LinAlgError):  # parameters with no finite prices
            return np.full(len(sample), -np.inf)

    def pointwise_and_gradient(self, vector: Floats, sample: PanelSample) -> tuple[Floats, Floats]:
        slopes = central_jacobian(lambda trial: self.pointwise_loglik(trial, sample), vector)
        return self.pointwise_loglik(vector, sample), slopes.sum(axis=0)

    def loglik_and_gradient(self, vector: Floats, sample: PanelSample) -> tuple[float, Floats]:
        pointwise, gradient = self.pointwise_and_gradient(vector, sample)
        return float(pointwise.sum()), gradient

    def residuals(self, vector: Floats, sample: PanelSample) -> Floats:
        """The quoted yields less the nearest curves, in one row."""
        fitted = self.curves(vector, self.nearest_states(vector, sample), sample.maturities)
        return np.asarray((sample.values - fitted)[sample.quoted])

    # What a fit should be told

    def review(self, vector: Floats, sample: PanelSample, states: Floats, filtered: bool) -> Review:
        """`filtered` is false where the states were fitted by least squares."""
        return [], []

    def is_spurious(self, vector: Floats, sample: PanelSample) -> bool:
        """Whether a maximum here is an artefact of the likelihood, to be passed over for a lower one."""
        return False


def persistence(errors: Floats, axis: int | None = None) -> Floats:
    """The autocorrelation, from one date to the next, of errors (date, maturity) with mean zero."""
    errors = np.nan_to_num(errors)
    return np.asarray((errors[1:] * errors[:-1]).sum(axis) / np.maximum((errors**2).sum(axis), 1e-300))


def score_safely(score: Callable[[Floats], Scoring], vector: Floats) -> Scoring:
    """A trial far from the data may overflow, which only means that it is no better."""
    try:
        with np.errstate(all="ignore"):
            scored = score(vector)
        if all(np.isfinite(part).all() for part in scored):
            return scored
    except ValueError:
        pass
    return -np.inf, np.zeros(len(vector)), np.eye(len(vector))
