"""A model's regressors as arrays: along the rates, and over the steps that follow them."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ratefit.data.future_regressors import by_name, over_steps, trading_dates, without_history
from ratefit.data.regressors import Regressors, attach
from ratefit.data.series import RateSeries
from ratefit.estimation.caveats import Caveat, FitWarning, issue, listed
from ratefit.estimation.problem.samples import later_dates
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.sample import Future, Sample
from ratefit.models.regimes.model import RegimeModel
from ratefit.models.regressors import add_regressors

#: In place of future values: each regressor stays at its latest.
LAST = "last"


def with_given_regressors(
    rates: RateSeries,
    model: RegimeModel,
    regressors: Regressors | None,
    transition_regressors: Regressors | None,
) -> tuple[RateSeries, RegimeModel]:
    """The series with the values of a user's regressors, and the model with their names."""
    rates, of_mean, of_transitions = attach_both(rates, regressors, transition_regressors)
    return rates, add_regressors(model, of_mean, of_transitions)


def attach_both(
    rates: RateSeries, regressors: Regressors | None, transition_regressors: Regressors | None
) -> tuple[RateSeries, tuple[str, ...], tuple[str, ...]]:
    """The series with both kinds of regressor, and the names of each kind."""
    first, of_mean = attach(rates, regressors, "regressors")
    both, of_transitions = attach(first, transition_regressors, "transition_regressors")
    for name in of_mean:
        if not np.array_equal(first.regressors[name][1:], both.regressors[name][1:]):
            raise ModelError(f"A regressor and a transition regressor differ, but are both called {name}.")
    return both, of_mean, of_transitions


def with_columns(future: Future, model: RegimeModel, values: Mapping[str, Floats]) -> Future:
    """The same steps with the model's regressors, from a value for each step by name."""

    def table(names: Sequence[str]) -> Floats | None:
        return np.column_stack([values[name] for name in names]) if names else None

    return replace(
        future, regressors=table(model.regressors), transition_regressors=table(model.transitions.exogenous)
    )


def with_given_values(
    model: RegimeModel, regressors: Any, transition_regressors: Any
) -> tuple[RegimeModel, dict[str, Any]]:
    """Where there is no series: the model with the regressors' names, and their values as they were given."""
    of_mean, of_transitions = _given_values(regressors), _given_values(transition_regressors)
    model = add_regressors(model, list(of_mean), list(of_transitions))
    values = of_transitions | of_mean
    if missing := [name for name in model.exogenous if values[name] is None]:
        raise ModelError(f'With no table to look in, give values too, as in {{"{missing[0]}": [0.5, 0.4]}}.')
    return model, {name: values[name] for name in model.exogenous}


def repeated(values: Mapping[str, Floats], steps: int) -> dict[str, Floats]:
    """The regressors of a study's series, which begin again if the series is longer than they are."""
    return {name: np.resize(column, steps) for name, column in values.items()}


def _given_values(given: Any) -> dict[str, Any]:
    """None for a regressor that is only named."""
    if given is None:
        return {}
    if isinstance(given, str):
        return {name.strip(): None for name in given.split(",") if name.strip()}
    if isinstance(given, list | tuple):
        return {name: values for each in given for name, values in _given_values(each).items()}
    return by_name(given)


def sample_with_regressors(sample: Sample, rates: RateSeries, model: RegimeModel) -> Sample:
    """A date's value enters the step that ends on it."""
    if not model.exogenous:
        return sample
    if missing := [name for name in model.exogenous if name not in rates.regressors]:
        raise ModelError(f"{model.name} needs the values of {listed(missing)} beside the rates.")
    values = {name: rates.regressors[name][1:] for name in model.exogenous}
    return with_columns(sample.future, model, values).observed(sample.start, sample.end)


class LaterSteps(NamedTuple):
    future: Future
    dates: pd.DatetimeIndex | None
    caveats: list[Caveat]


def future_after(rates: RateSeries, model: RegimeModel, steps: int, given: Any) -> Future:
    """The steps of `later_steps`, whose caveats are issued."""
    future, _, caveats = later_steps(rates, model, steps, given)
    issue(caveats)
    return future


def later_steps(rates: RateSeries, model: RegimeModel, steps: int, given: Any) -> LaterSteps:
    """The steps after the rates, with the future regressors that the user gives."""
    future, dates = Future.regular(steps, rates.dt, rates.tick), later_dates(rates, steps)
    if (given := read_future(rates, model, given)) is None:
        return LaterSteps(future, dates, [])
    histories = {name: rates.regressors[name][1:] for name in given}
    given, doubtful = without_history(given, histories, steps, dates is not None)
    if (
        dates is not None
        and rates.frequency == "daily"
        and len(days := trading_dates(given, rates.index, steps))
    ):
        # Any weekdays that are added have no value, so the error names the first of them.
        dates = days.append(pd.bdate_range(days[-1] + pd.offsets.BDay(), periods=steps - len(days)))
        dates = dates.as_unit("s").rename("date")
    values = {name: over_steps(name, each, steps, dates, rates.frequency) for name, each in given.items()}
    caveats = [
        Caveat(
            "regressors-from-first",
            FitWarning,
            f"Only the first {steps:,} of the values given for {name} are used. If those are its history, "
            "give only the later ones, or give them dates.",
        )
        for name in doubtful
    ]
    return LaterSteps(with_columns(future, model, values), dates, caveats)


def read_future(rates: RateSeries, model: RegimeModel, given: Any) -> dict[str, Any] | None:
    """A user's future regressors by name, with any file read. None for a model without regressors."""
    names = model.exogenous
    if not names:
        if given is not None:
            raise ModelError(f"This fit of {model.name} has no regressors, so it takes no future_regressors.")
        return None
    if given is None:
        raise ModelError(
            f"This fit needs the future values of its regressors, {listed(names)}. Give future_regressors "
            f'(--future-regressors): a table, numbers or lists by name such as {{"{names[0]}": '
            f"{rates.regressors[names[0]][-1]:.4g}}}, or {LAST} to hold each at its last value."
        )
    if isinstance(given, str) and given == LAST:
        given = {name: rates.regressors[name][-1] for name in names}
    return by_name(given, names)


def held_at(future: Future, step: Future) -> Future:
    """The same steps, with every regressor held at its value in one earlier step."""
    regressors, of_transitions = (
        None if row is None else np.repeat(row, len(future), axis=0)
        for row in (step.regressors, step.transition_regressors)
    )
    return replace(future, regressors=regressors, transition_regressors=of_transitions)


def digest(columns: Mapping[str, Floats]) -> dict[str, str]:
    """A hash of each regressor's values, which tells one piece of work from another."""
    return {
        name: hashlib.sha256(values.astype("<f8").tobytes()).hexdigest() for name, values in columns.items()
    }


def check_regressors(model: RegimeModel, sample: Sample) -> None:
    """Refuse a regressor that says nothing which the intercept, the last rate and the others do not."""
    if sample.regressors is not None:
        columns = dict(zip(model.regressors, sample.regressors.T, strict=True))
        _check_rank("regressor", {"the last rate": sample.start} | columns)
        for name, values in columns.items():
            if np.ptp(sample.end) > 0 and abs(np.corrcoef(values, sample.end)[0, 1]) > 1 - 1e-12:
                raise ModelError(f"The regressor {name} is the rates themselves, so it cannot explain them.")
    _check_rank("transition regressor", model.transition_values(sample))


def _check_rank(kind: str, columns: Mapping[str, Floats]) -> None:
    earlier: dict[str, Floats] = {}
    for name, values in columns.items():
        centred = values - values.mean()
        if (size := np.linalg.norm(centred)) <= 1e-12 * np.linalg.norm(values):
            if name == "the last rate":
                continue
            raise ModelError(
                f"The {kind} {name} never changes in this sample, so it only repeats the intercept. "
                "Leave it out."
            )
        table = np.column_stack([*earlier.values(), centred / size])
        if len(values) > table.shape[1] and np.linalg.matrix_rank(table, 1e-7) < table.shape[1]:
            raise ModelError(
                f"In this sample the {kind} {name} follows exactly from {listed(earlier)}, so their effects "
                "cannot be told apart. Leave one out."
            )
        earlier[name] = centred / size
