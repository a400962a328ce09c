"""Saved curve fits: the fit's JSON, with the yields and the numbers that rebuild its curves."""

import os
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ratefit.data.errors import DataError
from ratefit.data.panel import YieldPanel
from ratefit.data.series import date_index
from ratefit.estimation.caveats import Caveat, caveats_of
from ratefit.estimation.curves.methods import specify
from ratefit.estimation.results.curve_result import CurveResult, fitted_of
from ratefit.estimation.results.fitted_curves import DailyCurves, Fitted, SharedCurves, sample_of
from ratefit.estimation.results.storage import CURVE_FORMAT, load_draws, write_saved
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Floats
from ratefit.models.curves.family import CurveFamily

VERSION = 1


def save_curve_fit(fit: CurveResult, path: str | os.PathLike[str]) -> Path:
    return write_saved(path, fit.idata, partial(_to_record, fit), curve_fit_from)


def _to_record(fit: CurveResult, draws: str | None) -> dict[str, Any]:
    fitted, panel = fitted_of(fit), fit.panel
    dated = isinstance(panel.index, pd.DatetimeIndex)
    state: dict[str, Any] = {
        "draws": draws,
        "yields": {field.name: getattr(panel, field.name) for field in fields(panel) if field.init},
        "index_name": panel.index.name,
        "stderr": fitted.stderr,
        "caveats": [caveat.to_record() for caveat in caveats_of(fit)],
    }
    state["yields"]["index"] = (
        [when.isoformat()[:10] for when in panel.index] if dated else panel.index.tolist()
    )
    if isinstance(curves := fitted.curves, DailyCurves):
        state |= {"coefficients": curves.coefficients, "shapes": curves.shapes, "reach": curves.reach}
    else:
        state |= {"vector": curves.vector, "covariance": curves.covariance, "vectors": curves.draws}
    return {"format": CURVE_FORMAT, "format_version": VERSION} | fit.to_dict() | {"state": to_json(state)}


def curve_fit_from(record: dict[str, Any], path: Path) -> CurveResult:
    """The fit in a record. Its numbers are worked out again, and must agree with the record's."""
    if record.get("format_version") != VERSION:
        raise DataError(
            f"{path.name} has format version {record.get('format_version')!r}, and this ratefit reads curve "
            f"fits up to version {VERSION}. Upgrade ratefit."
        )
    try:
        state = record["state"]
        panel = _panel(state["yields"], state["index_name"])
        if panel.sha256 != record["data"]["sha256"]:
            raise ValueError("its yields do not match their hash")
        curves = _curves(record, panel)
        fitted = Fitted(
            panel=panel,
            curves=curves,
            stderr={
                name: np.array(state["stderr"][name], float).reshape(np.shape(value))
                for name, value in curves.params.items()
            },
            converged=bool(record["converged"]),
            diagnostics=dict(record["diagnostics"]),
            idata=state["draws"] and load_draws(path, state["draws"]),
            notes=tuple(map(str, record["notes"])),
            caveats=tuple(map(Caveat.from_record, state["caveats"])),
        )
        fit = CurveResult(record["model"], record["method"], int(record["seed"]), record["options"], fitted)
        pairs = [(record["params"][name], value) for name, value in fitted.estimates()["params"].items()]
        for saved, rebuilt in [*pairs, (record["rmse_bp"], fit.rmse_bp)]:
            if not np.allclose(np.array(saved, float), rebuilt, rtol=1e-6, atol=1e-8):
                raise ValueError("its parameters do not agree with its curves")
        return fit
    except DataError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise DataError(f"The saved fit {path.name} is damaged: {cause}") from None


def _panel(saved: dict[str, Any], index_name: Any) -> YieldPanel:
    known = {field.name: saved[field.name] for field in fields(YieldPanel) if field.name in saved}
    known = {name: tuple(value) if isinstance(value, list) else value for name, value in known.items()}
    dates, maturities = len(saved["index"]), len(saved["columns"])
    index = date_index(saved["index"]) if isinstance(saved["index"][0], str) else pd.Index(saved["index"])
    arrays: dict[str, Any] = {
        "values": np.array(saved["values"], float).reshape(dates, maturities),
        "maturities": _numbers(saved["maturities"], maturities),
        "periods": np.array(saved["periods"], np.int64).reshape(dates - 1),
    }
    return YieldPanel(**known | arrays | {"index": index.rename(index_name)})


def _curves(record: dict[str, Any], panel: YieldPanel) -> DailyCurves | SharedCurves:
    state, made = record["state"], specify(record["model"], record["method"], record["options"]).model
    if isinstance(made, CurveFamily):
        coefficients = _numbers(state["coefficients"], len(panel), len(made.parameters) - made.dimensions)
        shapes = _numbers(state["shapes"], len(panel), made.dimensions)
        return DailyCurves(made, coefficients, shapes, _numbers(state["reach"], len(panel)))
    model = made(sample_of(panel))
    size = len(model.lower)
    return SharedCurves(
        model,
        _numbers(state["vector"], size),
        likelihood="loglik" in record,
        covariance=None if state["covariance"] is None else _numbers(state["covariance"], size, size),
        draws=None if state["vectors"] is None else _numbers(state["vectors"], -1, size),
    )


def _numbers(saved: Any, *shape: int) -> Floats:
    numbers = np.array(saved, float).reshape(shape)
    if not np.isfinite(numbers).all():
        raise ValueError("a number is missing")
    return numbers
