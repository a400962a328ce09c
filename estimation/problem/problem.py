"""A model on its data, over one flat vector of free coordinates: what every estimator is handed."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Generic, Protocol, Self

from ratefit.data.panel import YieldPanel
from ratefit.data.series import RateSeries
from ratefit.estimation.problem.quantities import Catalog
from ratefit.models.arrays import Flags, Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.model import Model, P
from ratefit.models.user_input import as_mapping


class Layout(Protocol[P]):
    """Between a model's points and the free coordinates, which leave out what is fixed or shared."""

    lower: Floats
    upper: Floats
    size: int
    #: The number of parameters that AIC and BIC charge for.
    parameter_count: int

    def to_vector(self, point: P) -> Floats: ...

    def to_point(self, vector: Floats) -> P: ...

    def gradient(self, vector: Floats, point: P, grad_point: P) -> Floats:
        """Carry a gradient in the parameters at `point` to the free coordinates."""


class Problem(ABC, Generic[P]):
    """`SeriesProblem` and `PanelProblem` each bring their kind of data and of point to this one form."""

    data: RateSeries | YieldPanel
    model: Model[P, Any]
    #: The data as arrays. Its length is the number of terms in the likelihood.
    sample: Any
    layout: Layout[P]
    catalog: Catalog[P]
    #: The user's fixed values, as plain data.
    fix: dict[str, Any]
    #: The covariance that gives the standard errors by default.
    usual_errors = "sandwich"
    #: An earlier estimate, which a refit's search begins from.
    earlier: P | None = None

    def loglik_and_gradient(self, vector: Floats) -> tuple[float, Floats]:
        point = self.layout.to_point(vector)
        loglik, grad_point = self.model.loglik_and_gradient(point, self.sample)
        return loglik, self.layout.gradient(vector, point, grad_point)

    def pointwise_and_gradient(self, vector: Floats) -> tuple[Floats, Floats]:
        point = self.layout.to_point(vector)
        pointwise, grad_point = self.model.pointwise_and_gradient(point, self.sample)
        return pointwise, self.layout.gradient(vector, point, grad_point)

    @property
    @abstractmethod
    def guess(self) -> P:
        """A point that has the fixed values."""

    @abstractmethod
    def starts(self, seed: int, count: int | None, maxima: Sequence[P]) -> Iterator[P]:
        """Points to search from. `maxima` grows by where each of them led."""

    @abstractmethod
    def scales(self, point: P) -> Floats:
        """Roughly each coordinate's standard error if the others were known: an ascent's unit of length."""

    @abstractmethod
    def held(self, point: P) -> Flags:
        """The coordinates that standard errors take as known, such as those on a bound."""

    @abstractmethod
    def quantity_jacobian(self, point: P, axes: Floats) -> Floats:
        """Derivatives (quantity, axis) along moves of the free coordinates; NaN for what has no error."""

    @abstractmethod
    def in_order(self, point: P) -> P:
        """As the model orders it, unless fixed values tell its states apart."""

    @abstractmethod
    def on_data(self, data: Any, refit_from: P | None = None) -> Self:
        """The same model and fixed values on other data. Its points mean the same, unless it is a refit."""

    def admitting(self, point: P) -> P:
        """A point from other data, with what is never estimated moved if these data need it."""
        return point

    def is_spurious(self, point: P) -> bool:
        """Whether a maximum here is an artefact of the likelihood, to be passed over for a lower one."""
        return False


def read_fix(fix: Any) -> Mapping[str, Any]:
    """A user's fixed values, which may be a fit's `params`."""
    if (given := {} if fix is None else as_mapping(fix)) is None:
        raise ModelError('The fixed parameters must be a mapping, such as {"theta": 0.05}.')
    return given
