"""Saved fits: versioned JSON, with a posterior's draws in a NetCDF file beside it. Nothing is pickled."""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ratefit.data.atomic import check_replaceable, is_stream, replacing, resolved
from ratefit.data.errors import DataError
from ratefit.data.paths import user_path
from ratefit.data.series import RateSeries
from ratefit.estimation.bayes import compat
from ratefit.estimation.caveats import Caveat, uncoded
from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.results import integrity
from ratefit.estimation.results.result import Result, solution_of
from ratefit.estimation.results.series_solution import Run, SeriesSolution
from ratefit.estimation.to_json import to_json
from ratefit.models.interface.parameters import Point
from ratefit.models.registry import MODELS, base_name, find_model
from ratefit.models.regressors import add_regressors

FORMAT, VERSION = "ratefit-fit", 2
CURVE_FORMAT = "ratefit-curve-fit"

_Curves = TypeVar("_Curves")


def save_result(result: Result, path: str | os.PathLike[str]) -> Path:
    return write_saved(path, solution_of(result).estimate.idata, partial(_to_record, result), _from_record)


def write_saved(
    path: str | os.PathLike[str],
    idata: Any,
    to_record: Callable[[str | None], dict[str, Any]],
    from_record: Callable[[dict[str, Any], Path], object],
) -> Path:
    """The draws go first, under a name made from their hash, so the JSON always names a whole file.

    `to_record` takes that name. Nothing is written unless `from_record` can open the record again.
    """
    path = user_path(path)
    check_replaceable(path)
    if idata is not None and is_stream(path):
        raise DataError(f"A posterior is saved as two files, so it cannot go to {str(path)!r}. Name a file.")
    target = resolved(path)
    earlier = _draws_name(target) if target.is_file() else None
    with ExitStack() as undo:
        others = set() if idata is None else set(target.parent.glob("*.nc"))
        draws = None if idata is None else _save_draws(idata, target)
        if draws and target.with_name(draws) not in others:
            undo.callback(_remove_unused_draws, target, draws)
        text = json.dumps(to_record(draws), allow_nan=False)
        try:
            from_record(json.loads(text), path)
        except DataError as error:
            raise DataError(f"Nothing was saved, since the file could not be opened again. {error}") from None
        with replacing(path) as temporary:
            temporary.write_text(text + "\n", encoding="utf-8")
    if earlier:
        _remove_unused_draws(target, earlier)
    return path


def _to_record(result: Result, draws: str | None) -> dict[str, Any]:
    estimate = solution_of(result).estimate
    state = {
        "rates": result.rates._to_record(),
        "values": {
            p.name: column
            for p, column in zip(
                solution_of(result).model.working, estimate.point.working_params.T, strict=True
            )
        },
        "transition": estimate.point.transition,
        "quantities": solution_of(result).problem.catalog.names,
        "covariances": estimate.covariances,
        "details": estimate.details,
        "at_maximum": estimate.at_maximum,
        "settled": solution_of(result).problem.constraints.settled,
        "draws": draws,
        "caveats": [caveat.to_record() for caveat in solution_of(result).caveats],
    }
    return {"format": FORMAT, "format_version": VERSION} | result.to_dict() | {"state": to_json(state)}


def load_result(
    path: str | os.PathLike[str], from_curve_record: Callable[[dict[str, Any], Path], _Curves]
) -> Result | _Curves:
    """A fit of rates, or whatever `from_curve_record` makes of a curve fit's record."""
    path = user_path(path)
    record = _read_record(path)
    return from_curve_record(record, path) if record["format"] == CURVE_FORMAT else _from_record(record, path)


def _from_record(record: dict[str, Any], path: Path) -> Result:
    try:
        state = record["state"]
        integrity.check_types(record)
        if (base := base_name(record["model"])) not in MODELS:
            raise DataError(
                f"{path.name} is a fit of {base!r}, which this ratefit does not have. If it is your own "
                "model, call define_model first."
            )
        model = find_model(record["model"], shift=record.get("shift", 0.0), density=record.get("density"))
        model = model.with_options(transitions=record.get("transitions"), stationary=record.get("stationary"))
        model = add_regressors(model, record.get("regressors", ()), record.get("transition_regressors", ()))
        rates = RateSeries._from_record(state["rates"])
        integrity.check_rates(rates, record["data"])
        problem = SeriesProblem(rates, model, record["fix"], state.get("settled"))
        values = np.column_stack([np.array(state["values"][p.name], float) for p in problem.model.working])
        point = Point(values, np.array(state["transition"], float))
        integrity.check_point(problem, point)
        estimate = Estimate(
            point=point,
            converged=record["converged"],
            at_maximum=_at_maximum(record),
            covariances={
                kind: _by_name(m, state["quantities"], problem) for kind, m in state["covariances"].items()
            },
            idata=state["draws"] and load_draws(path, state["draws"]),
            trace=tuple(record["loglik_trace"]),
            details=state["details"],
        )
        run = Run(*(record[name] for name in Run._fields))
        solution = SeriesSolution(problem, estimate, run, _caveats(record, problem.rates))
        integrity.check_solution(solution, record["estimates"])
        return Result(solution, solution.warnings)
    except DataError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise DataError(f"The saved fit {path.name} is damaged: {cause}") from None


def _at_maximum(record: dict[str, Any]) -> bool:
    """Earlier releases did not save it, and left the maximum in these two cases only."""
    state = record["state"]
    left = record["method"] == "gmm" or "uncorrected_kappa" in state["details"].get("diagnostics", {})
    return bool(state.get("at_maximum", not left))


def _caveats(record: dict[str, Any], rates: RateSeries) -> tuple[Caveat, ...]:
    if "caveats" in record["state"]:
        return tuple(map(Caveat.from_record, record["state"]["caveats"]))
    return tuple(uncoded(message) for message in record["warnings"] if message not in rates.warnings)


def _by_name(matrix: Any, names: list[str], problem: SeriesProblem) -> Any:
    """By name, so that a file still opens when later releases report further quantities."""
    wanted = problem.catalog.names
    return (
        pd.DataFrame(np.array(matrix, float), names, names).reindex(index=wanted, columns=wanted).to_numpy()
    )


def _read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise DataError(f"Cannot read the saved fit {str(path)!r}: {error.strerror}.") from None
    except (ValueError, RecursionError):
        record = None
    if isinstance(record, dict) and record.get("format") == CURVE_FORMAT:
        return record  # it has versions of its own
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise DataError(
            f"{path.name} is not a saved fit, or it is cut short. Make one with `fit --save` or Fit.save."
        )
    if record.get("format_version") not in range(1, VERSION + 1):
        raise DataError(
            f"{path.name} has format version {record.get('format_version')}, and this ratefit reads up to "
            f"version {VERSION}. Upgrade ratefit."
        )
    return record


def _draws_name(path: Path) -> str | None:
    try:
        return str(_read_record(path)["state"]["draws"])
    except (DataError, LookupError, TypeError):
        return None


def _remove_unused_draws(path: Path, name: str) -> None:
    """Only draws under this file's own name: a renamed copy may share its draws with the original."""
    if re.fullmatch(re.escape(path.name) + r"\.[0-9a-f]{12}\.nc", name) and _draws_name(path) != name:
        path.with_name(name).unlink(missing_ok=True)


def _save_draws(idata: Any, path: Path) -> str:
    import xarray

    groups = {name: group.drop_attrs().drop_encoding() for name, group in compat.to_groups(idata).items()}
    content = bytes(xarray.DataTree.from_dict(groups).to_netcdf(engine="h5netcdf"))
    name = f"{path.name}.{hashlib.sha256(content).hexdigest()[:12]}.nc"
    with replacing(path.with_name(name)) as temporary:
        if path.is_file():  # the draws of a private fit are private
            shutil.copymode(path, temporary)
        temporary.write_bytes(content)
    return name


def load_draws(path: Path, name: str) -> Any:
    import xarray

    draws = path.with_name(name)  # refuses a name that leads to another folder
    if not draws.exists():
        draws = resolved(path).with_name(name)
    try:
        content = draws.read_bytes()
    except OSError:
        raise DataError(
            f"The draws of {path.name} are in {name}, which must be kept in the same folder."
        ) from None
    if not name.endswith(f"{hashlib.sha256(content).hexdigest()[:12]}.nc"):
        raise DataError(f"{name}, which holds the draws of {path.name}, has been changed or cut short.")
    with xarray.open_datatree(draws, engine="h5netcdf") as tree:
        return compat.to_container(compat.to_groups(tree.load()))
