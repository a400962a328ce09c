"""What estimation may ask of a panel model. Its parameters are one vector, which ends with the noise."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, Self, runtime_checkable

import numpy as np

from ratefit.models.arrays import Floats, Ints
from ratefit.models.differences import central_jacobian
from ratefit.models.errors import ModelError


class PanelSample(NamedTuple):
    #: Yields (date, maturity), NaN where missing.
    values: Floats
    maturities: Floats
    #: How many periods of `dt` years each step between dates spans.
    periods: Ints
    dt: float


class Coordinate(NamedTuple):
    """The search's bounds, and the normal prior."""

    lower: float
    upper: float
    mean: float
    sd: float


def logarithm(least: float, most: float, median: float, sd: float) -> Coordinate:
    return Coordinate(np.log(least), np.log(most), np.log(median), sd)


NOISE = logarithm(1e-6, 1.0, 1e-3, 2.0)


class Start(NamedTuple):
    vector: Floats
    #: For `SupportsScoring`: each date's state, held while the parameters are first fitted to them.
    members: Ints | None = None


class Doubt(NamedTuple):
    """A reason to doubt a fit, which estimation turns into a warning."""

    code: str
    message: str
    kind: Literal["fit", "boundary", "approximation"] = "fit"


#: A value, its gradient, and a positive stand-in for its negative Hessian.
Scoring = tuple[float, Floats, Floats]


@runtime_checkable
class SupportsScoring(Protocol):
    """A model with exact first derivatives and Fisher's information, for both of its objectives."""

    def score_likelihood(self, vector: Floats) -> Scoring: ...

    def score_squares(self, vector: Floats, members: Ints | None = None) -> Scoring: ...


class PanelModel(ABC):
    equation: str
    #: The one-factor model, if any, whose short rate moves the whole curve, by kappa, theta and sigma.
    diffusion = ""
    usual_starts, fewest_dates = 6, 3
    #: The columns of the states, and their type.
    state_names: tuple[str, ...] = ("state",)
    state_type: type = float
    #: Whether the likelihood is climbed from the least-squares fit, or else from the start itself.
    opens_by_least_squares = True
    #: The covariance that gives the standard errors by default.
    usual_errors: ClassVar[str] = "sandwich"

    def __init__(self, sample: PanelSample, coordinates: list[Coordinate]) -> None:
        self.sample, self.quoted = sample, np.isfinite(sample.values)
        self.lower, self.upper, self.prior_mean, self.prior_sd = np.array(coordinates).T
        #: Coordinates that enter by their square, so that the scores vanish where they are zero.
        self.squared = np.zeros(len(coordinates), bool)
        #: Coordinates that the search holds until the others have settled.
        self.held_at_first = np.zeros(len(coordinates), bool)
        #: Coordinates that keep their starting values if every maximum is spurious.
        self.held_if_spurious = np.zeros(len(coordinates), bool)
        #: The axes of each parameter that is an array, and the labels along each axis.
        self.dims: dict[str, tuple[str, ...]] = {}
        self.coords: dict[str, Any] = {}

    @abstractmethod
    def start(self, rng: np.random.Generator) -> Start: ...

    @abstractmethod
    def named(self, vector: Floats) -> dict[str, Floats]:
        """The parameters as users see them."""

    @abstractmethod
    def filter(self, vector: Floats) -> tuple[Floats, Floats]:
        """Each date's log-likelihood given the past, and its state."""

    @abstractmethod
    def curves(self, vector: Floats, states: Floats, maturities: Floats) -> Floats:
        """Yields (date, maturity). Maturity 0 is the short rate."""

    @abstractmethod
    def nearest_states(self, vector: Floats) -> Floats:
        """Each date's state by least squares."""

    def review(self, vector: Floats, states: Floats, filtered: bool) -> tuple[list[str], list[Doubt]]:
        """Notes, and reasons for doubt."""
        return [], []

    @property
    def usable_dates(self) -> int:
        """How many dates have enough yields to tell their state."""
        return int((self.quoted.sum(axis=1) >= len(self.state_names)).sum())

    def is_spurious(self, vector: Floats) -> bool:
        """Whether a maximum here is an artefact of the likelihood, to be passed over for a lower one."""
        return False

    def holding(self, vector: Floats) -> Self:
        """The same model, with what can make a maximum spurious held at its value in `vector`."""
        held = copy.copy(self)
        held.lower, held.upper = np.where(self.held_if_spurious, vector, (self.lower, self.upper))
        return held

    def in_order(self, vector: Floats) -> Floats:
        """The one to report, of the vectors that mean the same."""
        return vector

    def pointwise(self, vector: Floats) -> Floats:
        try:
            with np.errstate(all="ignore"):
                return np.nan_to_num(self.filter(vector)[0], nan=-np.inf, neginf=-np.inf)
        except (ModelError, np.linalg.LinAlgError):  # parameters with no finite prices
            return np.full(len(self.quoted), -np.inf)

    def pointwise_and_gradient(self, vector: Floats) -> tuple[Floats, Floats]:
        return self.pointwise(vector), central_jacobian(self.pointwise, vector).sum(axis=0)

    def loglik_and_gradient(self, vector: Floats) -> tuple[float, Floats]:
        pointwise, gradient = self.pointwise_and_gradient(vector)
        return float(pointwise.sum()), gradient

    def residuals(self, vector: Floats) -> Floats:
        fitted = self.curves(vector, self.nearest_states(vector), self.sample.maturities)
        return np.asarray((self.sample.values - fitted)[self.quoted])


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
