"""Saving and opening a fit of either kind. `series` and `curves` each add their own data and point."""

import json
import os
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ratefit.data.errors import DataError
from ratefit.data.paths import user_path
from ratefit.estimation.caveats import Caveat, uncoded
from ratefit.estimation.estimators.estimate import Estimate, Run
from ratefit.estimation.results.curve_result import CurveResult, fitted_of
from ratefit.estimation.results.result import Result, solution_of
from ratefit.estimation.results.solution import Solution
from ratefit.estimation.storage import integrity
from ratefit.estimation.storage.files import load_draws, write_saved
from ratefit.estimation.to_json import to_json

#: Each format's module. They have the same functions, and a series has no need of the curves' imports.
_MODULES = {"ratefit-fit": "series", "ratefit-curve-fit": "curves"}


def _kind(name: str) -> Any:
    return import_module(f"ratefit.estimation.storage.{_MODULES[name]}")


def save_fit(fit: Result | CurveResult, path: str | os.PathLike[str]) -> Path:
    """Nothing is written unless it can be opened again."""
    return write_saved(path, fit.idata, partial(_to_record, fit), _from_record)


def load_fit(path: str | os.PathLike[str]) -> Result | CurveResult:
    """A file of this release or of any earlier one."""
    path = user_path(path)
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise DataError(f"Cannot read the saved fit {str(path)!r}: {error.strerror}.") from None
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict) or record.get("format") not in list(_MODULES):
        raise DataError(
            f"{path.name} is not a saved fit, or it is cut short. Make one with `fit --save` or Fit.save."
        )
    if record.get("format_version") not in range(1, (latest := _kind(record["format"]).VERSION) + 1):
        raise DataError(
            f"{path.name} has format version {record.get('format_version')}, and this ratefit reads up to "
            f"version {latest}. Upgrade ratefit."
        )
    return _from_record(record, path)


def _to_record(fit: Result | CurveResult, draws: str | None) -> dict[str, Any]:
    name = "ratefit-fit" if isinstance(fit, Result) else "ratefit-curve-fit"
    kind, fitted = _kind(name), solution_of(fit) if isinstance(fit, Result) else fitted_of(fit)
    source = fitted.source if isinstance(fitted, Solution) else None
    estimate = (source or fitted).estimate
    state = {
        **kind.data_state(fitted),
        **kind.point_state(source or fitted),
        "quantities": fitted.problem.catalog.names if isinstance(fitted, Solution) else [],
        "covariances": estimate.covariances,
        "details": estimate.details,
        "at_maximum": estimate.at_maximum,
        "estimated_on": source and kind.data_state(source) | {"data": source.problem.data.to_dict()},
        "draws": draws,
        "caveats": [caveat.to_record() for caveat in fitted.caveats],
    }
    return {"format": name, "format_version": kind.VERSION} | fit.to_dict() | {"state": to_json(state)}


def _from_record(record: dict[str, Any], path: Path) -> Result | CurveResult:
    kind = _kind(record["format"])
    try:
        record = kind.upgraded(record)
        integrity.check_types(record)
        state, earlier = record["state"], record["state"].get("estimated_on")
        data = kind.read_data(state, record["data"])
        if "caveats" in state:
            caveats = tuple(map(Caveat.from_record, state["caveats"]))
        else:
            caveats = tuple(uncoded(text) for text in record["warnings"] if text not in data.warnings)
        integrity.check_text([words for code, _, text in caveats for words in (code, text)], "its warnings")

        def estimate(names: list[str], **own: Any) -> Estimate[Any]:
            saved = {
                errors: _by_name(x, state["quantities"], names) for errors, x in state["covariances"].items()
            }
            own.setdefault("covariances", saved)
            return Estimate(
                converged=record["converged"],
                at_maximum=bool(state["at_maximum"]),
                idata=state["draws"] and load_draws(path, state["draws"]),
                details=state["details"],
                **own,
            )

        run = Run(*(record[name] for name in Run._fields))
        estimated_on = kind.read_data(earlier, earlier["data"]) if earlier else data
        fitted = kind.rebuild(record, path, estimated_on, estimate, run, caveats)
        for covariance in fitted.estimate.covariances.values():
            integrity.check_variances(covariance)
        fit: Result | CurveResult = kind.checked(fitted.carried_to(data) if earlier else fitted, record)
        return fit
    except DataError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise DataError(f"The saved fit {path.name} is damaged: {cause}") from None


def _by_name(matrix: Any, names: list[str], wanted: list[str]) -> Any:
    """By name, so that a file still opens when later releases report further quantities."""
    table = pd.DataFrame(np.array(matrix, float), names, names)
    return table.reindex(index=wanted, columns=wanted).to_numpy()
