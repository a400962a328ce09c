"""Scenario paths, onwards from the end of the data or from given parameters."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratefit.estimation.options import whole_number
from ratefit.estimation.to_json import to_json
from ratefit.models.errors import ModelError
from ratefit.models.interface.sample import Future
from ratefit.models.regimes.origin import Origin
from ratefit.models.sizes import MOST_HELD


class SimulatedPaths:
    """What all simulations share. A subclass adds its own columns and its own part of the record."""

    rates: pd.DataFrame
    seed: int

    def to_pandas(self) -> pd.DataFrame:
        """Tabulate everything that was simulated.

        Returns
        -------
        DataFrame
            A row for each path and step, with the decimal `rate`, and any `regime`, `discount`, factors and
            yields. A yield's column is named by its maturity in years, such as ``10y``.
        """
        return pd.concat([self.rates.unstack().rename("rate"), *self._columns()], axis=1)

    def to_dict(self) -> dict[str, Any]:
        """Give the paths as plain data, ready for JSON.

        Returns
        -------
        dict
            What ``ratefit simulate --json`` prints, without the model's name and the dates.
        """
        return dict(to_json({"seed": self.seed, "rates": self.rates, **self._record()}))

    def _columns(self) -> list[pd.Series | pd.DataFrame]:
        raise NotImplementedError

    def _record(self) -> dict[str, Any]:
        raise NotImplementedError

    def _yields_record(self, yields: pd.DataFrame) -> dict[str, Any]:
        by_path = yields.to_numpy().reshape(*self.rates.T.shape, yields.shape[1])
        return {"maturities": yields.columns, "yields": by_path}


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedRates(SimulatedPaths):
    """Paths of the rate and its regime."""

    rates: pd.DataFrame
    regimes: pd.DataFrame
    seed: int

    def _columns(self) -> list[pd.Series | pd.DataFrame]:
        return [self.regimes.unstack().rename("regime")]

    def _record(self) -> dict[str, Any]:
        return {"regimes": self.regimes}


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedRiskNeutralRates(SimulatedRates):
    """Paths that also have discount factors and yields."""

    discounts: pd.DataFrame
    yields: pd.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def _columns(self) -> list[pd.Series | pd.DataFrame]:
        discounts = self.discounts.unstack().rename("discount")
        return [*super()._columns(), discounts, self.yields.rename(columns="{:g}y".format)]

    def _record(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("discounts", "notes", "warnings")}
        return super()._record() | {"measure": "risk-neutral"} | own | self._yields_record(self.yields)


def simulate_from(
    origin: Origin, future_of: Callable[[int], Future], steps: int, paths: int, seed: int | None
) -> SimulatedRates:
    """Draw paths from an origin. `future_of` makes so many steps, once their number is known to be sound."""
    steps, paths = whole_number("steps", steps, 1, MOST_HELD), whole_number("paths", paths, 1, MOST_HELD)
    if steps * paths > MOST_HELD:
        raise ModelError(
            f"{paths:,} paths of {steps:,} steps are over {MOST_HELD:,} rates. Simulate them in parts, "
            "each with its own seed."
        )
    seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, 0)
    rng = np.random.default_rng(seed)
    rates, regimes, _ = origin.paths(origin.assign(paths, rng), future_of(steps), rng)
    if not np.isfinite(rates).all():
        raise overflow(int(np.isfinite(rates).all(axis=0).argmin()) + 1)
    axes = pd.RangeIndex(1, steps + 1, name="step"), pd.RangeIndex(1, paths + 1, name="path")
    return SimulatedRates(pd.DataFrame(rates.T, *axes), pd.DataFrame(regimes.T + 1, *axes), seed)


def overflow(step: int) -> ModelError:
    """The error for paths that leave the range of a float at this step."""
    return ModelError(
        f"The model is explosive, and its rates overflow at step {step:,}. Ask for fewer steps."
    )
