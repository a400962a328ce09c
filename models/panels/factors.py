"""What the models of level, slope and curvature share: their real-world law, their noise and their start.

The vector holds the curve's own coordinates, then the factors' mean, the shocks, the reversion and the noise.
With L the shocks' Cholesky factor, the speed is L (I / 2 + S) P / L, for a skew-symmetric S and a positive
definite P. That reaches every stationary law and no other, and L / P L' is its long-run covariance.

A quantity with a limit is the limit plus a square. A maximum on the limit is then an ordinary one, and a
sampler needs no constraint.
"""

from abc import abstractmethod

import numpy as np
from scipy import linalg

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.panels.linear import FactorLaw, LinearGaussianModel, cross_sections
from ratefit.models.panels.model import Coordinate, Doubt, PanelSample, Start, logarithm

NOISES = ("common", "by-maturity")
#: Means and noises are held in percent.
PERCENT = 100.0
#: The least noise: 0.01 bp.
_LEAST_NOISE = 1e-6
#: A start's curve is the best fitting of this many random ones.
_CANDIDATES = 8
#: A maximum is spurious if a factor's shocks are this many times the size of its moves.
_DISTORTED = 2.0
#: Reversion hides part of a step's shock. Any faster than this, a year, it does not excuse a volatility.
_FASTEST = 5.0


class FactorModel(LinearGaussianModel):
    usual_starts, fewest_dates = 4, 20
    usual_errors = "hac"

    def __init__(self, sample: PanelSample, size: int, curve: list[Coordinate], noise: str) -> None:
        if noise not in NOISES:
            raise ModelError(f"Unknown noise {noise!r}. Choose from {', '.join(NOISES)}.")
        if len(sample.maturities) <= size:
            raise ModelError(
                f"{size} factors need yields at {size + 1} maturities or more, and there are "
                f"{len(sample.maturities)}."
            )
        self.size, self._below = size, np.tril_indices(size, -1)
        self.state_names = ("level", "slope", "curvature")[:size]
        ratios = [Coordinate(-1e3, 1e3, 0, 2)] * len(self._below[0])
        blocks = {
            "curve": curve,
            "mean": [Coordinate(-500, 500, mean, sd) for mean, sd in ((5, 5), (-1, 3), (0, 3))[:size]],
            "shocks": [logarithm(1e-6, 5, 0.01, 1.5)] * size + ratios,
            "precision": [logarithm(1e-3, 1e2, 1, 1)] * size + ratios,
            "skew": ratios,
            "noise": [Coordinate(-100, 100, 0, 0.5)] * (1 if noise == "common" else len(sample.maturities)),
        }
        super().__init__(sample, [coordinate for block in blocks.values() for coordinate in block])
        ends = np.cumsum([len(block) for block in blocks.values()])
        self._slices = {
            name: slice(end - len(blocks[name]), end) for name, end in zip(blocks, ends, strict=True)
        }
        self.squared[self._slices["noise"]] = True
        # From a poor start, the first steps would otherwise mend the curves with huge volatilities.
        for name in ("shocks", "precision", "skew"):
            self.held_at_first[self._slices[name]] = self.arbitrage_free
        self.held_if_spurious[self._slices["shocks"]] = True
        self._common_noise = noise == "common"
        self.dims = dict.fromkeys(("mean", "volatility", "shock_sd"), ("factor",))
        self.dims |= dict.fromkeys(("reversion", "transition", "correlation"), ("factor", "other"))
        self.coords = {axis: list(self.state_names) for axis in ("factor", "other")}
        if not self._common_noise:
            self.dims["noise"], self.coords["maturity"] = ("maturity",), sample.maturities

    @abstractmethod
    def draw_curve(self, rng: np.random.Generator) -> Floats:
        """Random coordinates of the curve, for a start."""

    @abstractmethod
    def curve_params(self, vector: Floats, law: FactorLaw) -> dict[str, Floats]: ...

    def part(self, vector: Floats, name: str) -> Floats:
        return vector[..., self._slices[name]]

    def law(self, vector: Floats) -> FactorLaw:
        shocks, root = (self._triangle(self.part(vector, name)) for name in ("shocks", "precision"))
        skew = np.zeros_like(root)
        skew[..., *self._below] = self.part(vector, "skew")
        inverse_shocks, inverse_root = np.linalg.inv([shocks, root])
        speed = shocks @ (np.eye(self.size) / 2 + skew - skew.mT) @ root @ root.mT @ inverse_shocks
        long_run = shocks @ inverse_root.mT
        return FactorLaw(
            self.part(vector, "mean") / PERCENT, speed, shocks @ shocks.mT, long_run @ long_run.mT
        )

    def noise_variances(self, vector: Floats) -> Floats:
        variances = _LEAST_NOISE**2 + (self.part(vector, "noise") / PERCENT) ** 2
        return variances * np.ones(len(self.sample.maturities))

    def named(self, vector: Floats) -> dict[str, Floats]:
        law, noise = self.law(vector), np.sqrt(self.noise_variances(vector))
        return {
            **self.curve_params(vector, law),
            "mean": law.mean,
            **self.law_params(law),
            "noise": noise[0] if self._common_noise else noise,
        }

    def law_params(self, law: FactorLaw) -> dict[str, Floats]:
        volatility, correlation = sds_and_correlations(law.covariance)
        return {"reversion": law.speed, "volatility": volatility, "correlation": correlation}

    def in_order(self, vector: Floats) -> Floats:
        return np.where(self.squared, np.abs(vector), vector)

    def start(self, rng: np.random.Generator) -> Start:
        """Diebold and Li's two steps: each date's factors by least squares, then their autoregression."""
        candidates = np.tile(self.prior_mean, (_CANDIDATES, 1))
        candidates[:, self._slices["curve"]] = [self.draw_curve(rng) for _ in candidates]
        self.part(candidates, "shocks")[:, : self.size] = np.log(1e-3)  # too small to bend the curves
        vector = min(candidates, key=lambda candidate: np.nanmean(self._errors(candidate) ** 2))
        for _ in range(2):  # the shocks bend the curves, which moves the factors
            self._set_law(vector, self.nearest_states(vector))
            self.center_curve(vector)
        errors = self._errors(vector)
        squares = np.nansum(errors**2, axis=0) / np.maximum(np.isfinite(errors).sum(axis=0), 1)
        # Least squares leaves some maturities almost no error, which must not be taken for no noise.
        noise = np.sqrt(squares.mean() if self._common_noise else squares + squares.mean() / 2)
        vector[self._slices["noise"]] = (PERCENT * noise + 1e-4) * rng.lognormal(0, 0.3, np.shape(noise))
        return Start(vector.clip(self.lower, self.upper))

    def center_curve(self, vector: Floats) -> None:
        """Set in place whatever coordinate only shifts the average curve."""

    def review(self, vector: Floats, states: Floats, filtered: bool) -> tuple[list[str], list[Doubt]]:
        law, sample, doubts = self.law(vector), self.sample, []
        notes = ["The states are the filtered factors. They start from their stationary law."]
        exact = np.sqrt(self.noise_variances(vector)) < 2 * _LEAST_NOISE
        if exact.any() and not self._common_noise:
            listed = ", ".join(f"{maturity:.3g}" for maturity in sample.maturities[exact])
            notes.append(
                f"The likelihood is highest with no noise at {listed} years, which is fitted exactly."
            )
        half_life, span = (
            np.log(2) / np.linalg.eigvals(law.speed).real.min(),
            sample.periods.sum() * sample.dt,
        )
        if half_life > span / 2:
            message = (
                f"The slowest factor has a half-life of {half_life:.3g} years, in a panel of {span:.3g}. Its "
                "mean is barely determined, and so are distant forecasts and term premiums."
            )
            doubts.append(Doubt("unit-root", message))
        if self.arbitrage_free and (ratio := self._distortion(vector, states)) > _DISTORTED:
            message = (
                f"A factor's volatility is {ratio:.1f} times that of its moves: the fit uses it to bend the "
                "curves. The curves stand, but forecast bands and option prices are far too large. Try more "
                "starts, fewer factors or fewer maturities."
            )
            doubts.append(Doubt("distorted-volatility", message))
        return notes, doubts

    def is_spurious(self, vector: Floats) -> bool:
        """Convexity can mend a lasting misfit of the curve, which the likelihood counts on every date."""
        return self.arbitrage_free and self._distortion(vector, self.filter(vector)[1]) > _DISTORTED

    def _distortion(self, vector: Floats, states: Floats) -> float:
        """The greatest ratio of a factor's shocks, in the model, to the surprises in its filtered values."""
        system = self.system(vector)
        expected = (system.transitions[self.gap_index] @ states[:-1, :, None])[..., 0]
        surprises = states[1:] - expected - system.state_intercepts[self.gap_index]
        variances = np.diagonal(system.shock_covariances, axis1=1, axis2=2)[self.gap_index]
        lengths = -np.expm1(-2 * _FASTEST * self.sample.dt * self.sample.periods) / (2 * _FASTEST)
        variances = np.maximum(variances, np.outer(lengths, np.diag(self.law(vector).covariance)))
        # A drift that forecasts worse than no change must not excuse it either.
        least = min(
            np.mean(moves**2 / variances, axis=0).min() for moves in (surprises, np.diff(states, axis=0))
        )
        return float(1 / np.sqrt(least + 1e-300))

    def _errors(self, vector: Floats) -> Floats:
        intercepts, loadings = self.yield_loadings(vector, self.law(vector), self.sample.maturities)
        centred = self.sample.values - intercepts
        return np.asarray(centred - cross_sections(centred, loadings) @ loadings.T)

    def _triangle(self, coordinates: Floats) -> Floats:
        """From the logarithms of the diagonal, then the entries below it as multiples of their column's."""
        unit = np.zeros((*coordinates.shape[:-1], self.size, self.size), coordinates.dtype) + np.eye(
            self.size
        )
        unit[..., *self._below] = coordinates[..., self.size :]
        return np.asarray(unit * np.exp(coordinates[..., None, : self.size]))

    def _triangle_coordinates(self, triangle: Floats) -> Floats:
        return np.append(np.log(np.diag(triangle)), (triangle / np.diag(triangle))[self._below])

    def _set_law(self, vector: Floats, factors: Floats) -> None:
        known = np.isfinite(factors).all(axis=1)
        clock = self.sample.dt * np.append(0, np.cumsum(self.sample.periods))[known]
        mean, roots = factors[known].mean(axis=0), np.sqrt(np.diff(clock))[:, None]
        earlier, changes = (factors[known][:-1] - mean) * roots, np.diff(factors[known], axis=0) / roots
        speed = -np.linalg.lstsq(earlier, changes)[0].T
        residuals = changes + earlier @ speed.T
        covariance = residuals.T @ residuals / len(residuals)
        shocks = np.linalg.cholesky(
            covariance + (1e-4 * np.diag(covariance).max() + 1e-10) * np.eye(self.size)
        )
        speed += max(1 / (clock[-1] - clock[0]) - np.linalg.eigvals(speed).real.min(), 0) * np.eye(self.size)
        whitened = np.linalg.solve(shocks, speed @ shocks)
        long_run = linalg.solve_continuous_lyapunov(whitened, np.eye(self.size))
        vector[self._slices["mean"]] = PERCENT * mean
        vector[self._slices["shocks"]] = self._triangle_coordinates(shocks)
        root = np.linalg.cholesky(np.linalg.inv(long_run))
        vector[self._slices["precision"]] = self._triangle_coordinates(root)
        vector[self._slices["skew"]] = (whitened @ long_run)[self._below]


def sds_and_correlations(covariance: Floats) -> tuple[Floats, Floats]:
    sds = np.sqrt(np.diag(covariance))
    return sds, covariance / np.outer(sds, sds)
