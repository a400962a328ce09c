"""All that the common path of estimation asks of a model, whether of a series or of a panel."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from typing_extensions import TypeVar

from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Point

#: A full set of a model's parameters: a `Point` for a series, and a flat vector for a panel.
P = TypeVar("P", default=Point)
Sample_contra = TypeVar("Sample_contra", contravariant=True, default=object)


class Reported(NamedTuple):
    """An array of quantities in a fit's estimates."""

    #: Where each lives: "real", "signed" (never zero), "probability" or "correlation". Intervals stay inside.
    support: str
    shape: tuple[int, ...] = ()
    #: In the units of a rate, so that tables show it in percent.
    rate_like: bool = False
    #: The names of its axes, where the model has labels for them. Otherwise its entries count from 1.
    dims: tuple[str, ...] = ()


class Model(Protocol[P, Sample_contra]):
    """A likelihood, and the quantities that its parameters stand for."""

    @property
    def name(self) -> str: ...

    @property
    def reported(self) -> Mapping[str, Reported]:
        """What `quantities` gives."""

    @property
    def coords(self) -> Mapping[str, Sequence[object]]:
        """The labels along each named axis."""

    def equations(self) -> list[str]: ...

    def pointwise_loglik(self, point: P, sample: Sample_contra, /) -> Floats:
        """Each observation's log density given the earlier ones, with every constant."""

    def loglik_and_gradient(self, point: P, sample: Sample_contra, /) -> tuple[float, P]: ...

    def pointwise_and_gradient(self, point: P, sample: Sample_contra, /) -> tuple[Floats, P]:
        """The gradient is that of the sum."""

    def quantities(self, points: Sequence[P], dt: float, /) -> Mapping[str, Floats]:
        """Everything that is reported, by name, with a first axis for the points."""

    def in_order(self, point: P, sample: Sample_contra, /) -> P:
        """The one to report, of the points that mean the same."""
