"""What the models of level, slope and curvature share: their real-world law, their noise and their start."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.coordinates import (
    RootOfSquares,
    Transform,
    WorkingParameter,
    in_percent,
    positive,
)
from ratefit.models.interface.model import Reported
from ratefit.models.panels.model import ModelCaveat, PanelSample, Review, Start
from ratefit.models.panels.state_space import StateSpaceModel
from ratefit.models.statespace.dynamics.law import FactorLaw, StationaryForm, sds_and_correlations

NOISES = ("common", "by-maturity")
#: The least noise: 0.01 bp.
_LEAST_NOISE = 1e-6
#: A start's curve is the best fitting of this many random ones.
_CANDIDATES = 8
#: A maximum is spurious if a factor's shocks are this many times the size of its moves.
_DISTORTED = 2.0
#: Reversion hides part of a step's shock. Any faster than this, a year, it does not excuse a volatility.
_FASTEST = 5.0


class FactorModel(StateSpaceModel):
    """The vector holds the curve's own parameters, then the factors' `StationaryForm`, then the noise."""

    usual_starts, fewest_dates, usual_errors = 4, 20, "hac"
    needs_zero_yields = True
    # From a poor start, the first steps would otherwise mend the curves with huge volatilities.
    held_at_first: tuple[str, ...] = StationaryForm._fields[1:]
    held_if_spurious = ("shock_scale", "shock_ratio")
    #: The names of what `law_params` gives: a matrix, a row of sds and their correlations.
    law_names = ("reversion", "volatility", "correlation")

    def __init__(
        self, name: str, maturities: Floats, dt: float, size: int, curve: list[WorkingParameter], noise: str
    ) -> None:
        if noise not in NOISES:
            raise ModelError(f"Unknown noise {noise!r}. Choose from {', '.join(NOISES)}.")
        if len(maturities) <= size:
            raise ModelError(
                f"{size} factors need yields at {size + 1} maturities or more, and there are "
                f"{len(maturities)}."
            )
        self.size, self._curve_size = size, len(curve)
        self.state_names = names = ("level", "slope", "curvature")[:size]
        ratio = WorkingParameter("", Transform(), -1e3, 1e3, 0, 2, "pair")
        by_maturity = None if noise == "common" else "maturity"
        parameters = [
            *curve,
            in_percent("mean", -500, 500, (5, -1, 0)[:size], (5, 3, 3)[:size])._replace(dim="factor"),
            positive("shock_scale", 1e-6, 5, 0.01, 1.5, "factor"),
            ratio._replace(name="shock_ratio"),
            positive("precision_scale", 1e-3, 1e2, 1, 1, "factor"),
            ratio._replace(name="precision_ratio"),
            ratio._replace(name="skew"),
            WorkingParameter("noise", RootOfSquares(100.0, _LEAST_NOISE), -100, 100, 0, 0.5, by_maturity),
        ]
        pairs = [f"{later} on {earlier}" for earlier, later in combinations(names, 2)]
        coords = {"factor": names, "other": names, "pair": pairs, "maturity": maturities.tolist()}
        super().__init__(name, maturities, dt, parameters, coords)

    @abstractmethod
    def draw_curve(self, rng: np.random.Generator) -> Floats:
        """Random coordinates of the curve, for a start."""

    @property
    @abstractmethod
    def curve_reported(self) -> dict[str, Reported]: ...

    @abstractmethod
    def curve_params(self, vector: Floats, law: FactorLaw) -> list[Floats]:
        """In the order of `curve_reported`, for a vector or a stack of them."""

    def law(self, vector: Floats) -> FactorLaw:
        return StationaryForm._make(self.value(vector, name) for name in StationaryForm._fields).law

    def law_params(self, law: FactorLaw) -> tuple[Floats, Floats, Floats]:
        return law.speed, *sds_and_correlations(law.covariance)

    @cached_property
    def reported(self) -> dict[str, Reported]:
        def over(support: str, rate_like: bool, *dims: str) -> Reported:
            return Reported(support, tuple(len(self.coords[dim]) for dim in dims), rate_like, dims)

        matrix, sds, correlation = self.law_names
        return self.curve_reported | {
            "mean": over("real", True, "factor"),
            matrix: over("real", False, "factor", "other"),
            sds: over("signed", True, "factor"),
            correlation: over("correlation", False, "factor", "other"),
            "noise": over("signed", True, *filter(None, [self.parameters["noise"].dim])),
        }

    def named(self, vector: Floats) -> dict[str, Floats]:
        law = self.law(vector)
        values = *self.curve_params(vector, law), law.mean, *self.law_params(law), self.value(vector, "noise")
        return dict(zip(self.reported, values, strict=True))

    def quantities(self, vectors: Sequence[Floats], dt: float) -> dict[str, Floats]:
        return self.named(np.array(vectors))

    def start(self, sample: PanelSample, rng: np.random.Generator) -> Start:
        """Diebold and Li's two steps: each date's factors by least squares, then their autoregression."""
        candidates = np.tile(self.prior_mean, (_CANDIDATES, 1))
        candidates[:, : self._curve_size] = [self.draw_curve(rng) for _ in candidates]
        self.part(candidates, "shock_scale")[:] = np.log(1e-3)  # too small to bend the curves
        vector = min(candidates, key=lambda candidate: np.nanmean(self.misfits(candidate, sample) ** 2))
        years = sample.dt * np.append(0, np.cumsum(sample.periods))
        for _ in range(2):  # the shocks bend the curves, which moves the factors
            factors = self.nearest_states(vector, sample)
            known = np.isfinite(factors).all(axis=1)
            for name, value in StationaryForm.regressed(factors[known], years[known])._asdict().items():
                self.part(vector, name)[:] = self.parameters[name].transform.coordinate(value)
            self.center_curve(vector, sample)
        errors = self.misfits(vector, sample)
        squares = np.nansum(errors**2, axis=0) / np.maximum(np.isfinite(errors).sum(axis=0), 1)
        # Least squares leaves some maturities almost no error, which must not be taken for no noise.
        noise = np.sqrt(squares + squares.mean() / 2 if self.parameters["noise"].dim else squares.mean())
        self.part(vector, "noise")[:] = (100 * noise + 1e-4) * rng.lognormal(0, 0.3, np.shape(noise))
        return Start(vector.clip(self.lower, self.upper))

    def center_curve(self, vector: Floats, sample: PanelSample) -> None:
        """Set in place whatever coordinate only shifts the average curve."""

    def misfits(self, vector: Floats, sample: PanelSample) -> Floats:
        """The yields (date, maturity) less the nearest linear curves."""
        yields = self.linear_yields(vector, self.maturities)
        return np.asarray(sample.values - yields.at(yields.nearest_states(sample.values)))

    def review(self, vector: Floats, sample: PanelSample, states: Floats, filtered: bool) -> Review:
        notes, caveats = ["The states are the filtered factors. They start from their stationary law."], []
        exact = np.sqrt(self.noise_variances(vector)) < 2 * _LEAST_NOISE
        if exact.any() and self.parameters["noise"].dim:
            listed = ", ".join(f"{maturity:.3g}" for maturity in self.maturities[exact])
            notes.append(
                f"The likelihood is highest with no noise at {listed} years, which is fitted exactly."
            )
        half_life = np.log(2) / np.linalg.eigvals(self.law(vector).speed).real.min()
        if half_life > (span := sample.periods.sum() * sample.dt) / 2:
            message = (
                f"The slowest factor has a half-life of {half_life:.3g} years, in a panel of {span:.3g}. Its "
                "mean is barely determined, and so are distant forecasts and term premiums."
            )
            caveats.append(ModelCaveat("unit-root", message))
        if self.arbitrage_free and (ratio := self._distortion(vector, sample, states)) > _DISTORTED:
            message = (
                f"A factor's volatility is {ratio:.1f} times that of its moves: the fit uses it to bend the "
                "curves. The curves stand, but forecast bands and option prices are far too large. Try more "
                "starts, fewer factors or fewer maturities."
            )
            caveats.append(ModelCaveat("distorted-volatility", message))
        return notes, caveats

    def is_spurious(self, vector: Floats, sample: PanelSample) -> bool:
        """Convexity can mend a lasting misfit of the curve, which the likelihood counts on every date."""
        if not self.arbitrage_free:
            return False
        return self._distortion(vector, sample, self.filter(vector, sample)[1]) > _DISTORTED

    def _distortion(self, vector: Floats, sample: PanelSample, states: Floats) -> float:
        """The greatest ratio of a factor's shocks, in the model, to the surprises in its filtered values."""
        system, gaps = self.system(vector, sample), sample.gap_index
        expected = (system.transitions[gaps] @ states[:-1, :, None])[..., 0]
        surprises = states[1:] - expected - system.state_intercepts[gaps]
        variances = np.diagonal(system.shock_covariances, axis1=1, axis2=2)[gaps]
        lengths = -np.expm1(-2 * _FASTEST * sample.dt * sample.periods) / (2 * _FASTEST)
        variances = np.maximum(variances, np.outer(lengths, np.diag(self.law(vector).covariance)))
        # A drift that forecasts worse than no change must not excuse it either.
        least = min(
            np.mean(moves**2 / variances, axis=0).min() for moves in (surprises, np.diff(states, axis=0))
        )
        return float(1 / np.sqrt(least + 1e-300))
