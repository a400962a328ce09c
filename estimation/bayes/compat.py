"""The differences between PyMC 5 with ArviZ 0.23, and PyMC 6 with ArviZ 1."""

import inspect
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from ratefit.models.arrays import Floats


def arviz() -> Any:
    """ArviZ, imported quietly. 0.23 announces 1.0 once a day, and notes that in the user's cache folder."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        try:
            return import_module("arviz")
        except OSError:  # that folder is full or unreadable
            from unittest.mock import patch

            with TemporaryDirectory() as folder, patch("platformdirs.user_cache_dir", return_value=folder):
                return import_module("arviz")


def _is_old() -> bool:
    return bool(arviz().__version__.startswith("0."))


def to_container(groups: Mapping[str, Any]) -> Any:
    """An InferenceData, or in ArviZ 1 a DataTree, from xarray Datasets."""
    import xarray

    return arviz().InferenceData(**groups) if _is_old() else xarray.DataTree.from_dict(dict(groups))


def container_of_draws(named: Mapping[str, Floats]) -> Any:
    """A posterior of nothing but these arrays (chain, draw)."""
    import xarray

    chains, draws = next(iter(named.values())).shape
    variables = {name: (("chain", "draw"), values) for name, values in named.items()}
    return to_container(
        {"posterior": xarray.Dataset(variables, {"chain": range(chains), "draw": range(draws)})}
    )


def to_groups(idata: Any) -> dict[str, Any]:
    """The xarray Datasets of an InferenceData or a DataTree, by name."""
    if hasattr(idata, "children"):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def bfmi(idata: Any) -> Floats:
    """For each chain."""
    by_chain = arviz().bfmi(idata)
    return np.asarray(by_chain if _is_old() else by_chain["energy"], float)


def gradient_method(op_class: type) -> str:
    """What PyTensor calls an Op's reverse-mode derivative."""
    return "pullback" if hasattr(op_class, "pullback") else "L_op"


def low_rank_adaptation(sample: Callable[..., Any]) -> dict[str, Any]:
    """nutpie's option to learn the posterior's correlations, which halves the steps of a draw."""
    renamed = "adaptation" in inspect.signature(sample).parameters
    choice = {"adaptation": "low_rank"} if renamed else {"low_rank_modified_mass_matrix": True}
    return choice | {"mass_matrix_eigval_cutoff": 1.5}


class Loo(NamedTuple):
    pointwise: Floats
    pareto_k: Floats
    effective_parameters: float
    #: ArviZ's own result.
    native: Any


def loo(idata: Any, efficiency: float) -> Loo:
    """Leave-one-out scores by Pareto-smoothed importance sampling. `efficiency` is the ESS of a draw."""
    elpd = arviz().loo(idata, pointwise=True, reff=efficiency, **({"scale": "log"} if _is_old() else {}))
    pointwise, count = (elpd.loo_i, elpd.p_loo) if _is_old() else (elpd.elpd_i, elpd.p)
    return Loo(np.asarray(pointwise, float), np.asarray(elpd.pareto_k, float), float(count), elpd)


def stacking_weights(scores: Mapping[str, Any]) -> dict[str, float]:
    """Each model's weight in the best mixture of their predictions, from ArviZ's own results of `loo`."""
    if len(scores) == 1:
        return dict.fromkeys(scores, 1.0)
    exact = {"ic": "loo", "scale": "log"} if _is_old() else {"round_to": "none"}
    return dict(arviz().compare(dict(scores), method="stacking", **exact)["weight"])


@contextmanager
def _without_numba() -> Iterator[None]:
    """ArviZ 0.23 would spend several seconds compiling a histogram."""
    switch = arviz().Numba if _is_old() else None
    if switch is None or not switch.numba_flag:
        yield
        return
    switch.disable_numba()
    try:
        yield
    finally:
        switch.enable_numba()


def diagnostic_plot(kind: str, idata: Any, columns: int, size: tuple[float, float], **options: Any) -> Any:
    """The matplotlib Figure of ArviZ's own `rank` or `energy` plot, which pyplot no longer holds."""
    from matplotlib import pyplot
    from matplotlib.text import Text

    plot = getattr(arviz(), f"plot_{kind}")
    with pyplot.ioff(), _without_numba(), warnings.catch_warnings():
        for category in (DeprecationWarning, FutureWarning):  # of ArviZ's own calls, which no user can mend
            warnings.simplefilter("ignore", category)
        if _is_old():
            if kind == "rank":
                options["grid"] = math.ceil(len(options["var_names"]) / columns), columns
                options["kind"] = "vlines"  # bars take several times as long to draw
            axes = plot(idata, figsize=size, backend_kwargs={"layout": "constrained"}, **options)
            figure = np.ravel(axes)[0].figure
        else:
            if kind == "rank":
                options["col_wrap"] = columns
            figure_kwargs = {"figsize": size, "layout": "constrained"}
            figure = (
                plot(idata, backend="matplotlib", figure_kwargs=figure_kwargs, **options).viz["figure"].item()
            )
    pyplot.close(figure)
    for text in figure.findobj(Text):
        text.set_fontsize(9)
    return figure
