"""Starting values for one regime, from least squares on the series that the model's equation is of."""

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.conditional.form import ConditionalForm
from ratefit.models.conditional.kernels import step
from ratefit.models.diffusions.power import clear_of_zero
from ratefit.models.interface.parameters import Held
from ratefit.models.interface.sample import Sample

#: Widths to try, as shares of the mean height above the floor.
_WIDTHS = np.array([1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4])
_GAMMAS = np.arange(0.125, 2, 0.25)
#: Typical of interest rates.
_USUAL = {"nu": 5.0, "feedback": 0.95, "beta": 0.8}
_USUAL_GAS = {"alpha": 0.12, "beta": 0.95}
#: Under normal shocks the score has no bound, and a larger alpha lets one outlier derail the scale.
_USUAL_NORMAL_GAS = {"alpha": 0.02, "beta": 0.9}
_SHORT = 200
#: Steps are weighted by the size of the changes this many steps either side.
_NEIGHBOURS = 6


def design(form: ConditionalForm, sample: Sample, start: Floats, end: Floats) -> Floats:
    """The terms (step, coefficient) of one period's mean, given x before and after each step."""
    earlier = np.zeros(form.lags) if sample.carried is None else sample.carried[0, ::-1][: form.lags]
    repeats = np.minimum(sample.periods, form.lags)
    changes = np.concatenate([earlier, np.repeat((end - start) / sample.periods, repeats)])
    positions = form.lags + np.cumsum(repeats) - repeats
    lagged = [changes[positions - lag] for lag in range(1, form.lags + 1)]
    given = [sample.regressors] if form.regressors and sample.regressors is not None else []
    return np.column_stack([start, np.ones(len(start)), *lagged, *given])


def guess(form: ConditionalForm, sample: Sample, shift: float, given: Held) -> Floats:
    """Working parameters that take `given` values of the floor, gamma, nu and the scale's recursion."""
    usual = _USUAL | ({} if not form.has("gas") else _USUAL_GAS if form.has("t") else _USUAL_NORMAL_GAS)
    row = np.array([given.get(p.name, usual.get(p.name, 0.0)) for p in form.working])
    if form.has("floor") and "width" not in given:
        row[form.columns["width"]] = _likeliest_width(form, sample, given["lower"])
    start, end = (form.to_shadow(row, rates) + shift for rates in (sample.start, sample.end))
    spreads = np.sqrt(sample.periods)
    if form.has_power:
        levels = np.log(clear_of_zero(start, end) / step.PIVOT)
        if form.base == "ckls" and "gamma" not in given:
            stretches = np.exp(-np.outer(_GAMMAS, levels))
            row[form.columns["gamma"]] = _GAMMAS[
                _likeliest(form, stretches * (end - start) / spreads, stretches)
            ]
        spreads = spreads * np.exp(form.gamma(row) * levels)

    terms = design(form, sample, start, end) * (sample.periods / spreads)[:, None]
    changes = (end - start) / spreads
    weights = np.ones(len(changes)) if form.is_gaussian_regression else _robust_weights(form, changes)
    sizes = np.linalg.norm(terms, axis=0) + 1e-300
    coefficients = np.linalg.lstsq(terms / sizes * weights[:, None], changes * weights, rcond=1e-7)[0] / sizes
    row[form.coefficient_columns] = coefficients
    row[step.RHO] += 1
    if not 0.05 < row[step.RHO] < 1 - 1e-9:  # kappa and theta must exist, in case either is held
        rho = np.clip(row[step.RHO], 0.05, 1 - 0.1 / sample.periods.sum())
        row[step.INTERCEPT] += (row[step.RHO] - rho) * np.average(start, weights=weights**2)
        row[step.RHO] = rho
    row[step.SD] = _typical_scale(form, changes - terms @ coefficients) + 1e-6 * np.abs(changes).mean()
    return row


def other_recursions(form: ConditionalForm, sample: Sample, reached: Floats) -> list[Held]:
    """Further starts for a moving scale, where its likelihood tends to have several maxima.

    That is under normal shocks, on a short sample, and where a parameter has `reached` an extreme.
    """
    if not form.scale_moves:
        return []
    reaction, beta = reached[form.columns["alpha"]], reached[form.columns["beta"]]
    if form.has("t") and len(sample) > _SHORT and reaction > 1e-3 and 0.3 < beta < 0.999:
        return []
    if form.has("garch"):
        return [
            {"feedback": 0.4, "beta": 0.2},
            {"feedback": 1.0, "beta": 0.96},
            {"feedback": 2.0, "beta": 0.6},
        ]
    starts = [(0.2, 0.5), (0.04, 0.99)] + (
        [] if form.has("t") else [(0.2, 0.9), (0.07, 0.97), (0.05, 0.7), (0.01, 0.995)]
    )
    return [{"alpha": alpha, "beta": beta} for alpha, beta in starts]


def _likeliest_width(form: ConditionalForm, sample: Sample, lower: float) -> float:
    widths = _WIDTHS[:, None] * (sample.start.mean() - lower)
    bends = widths**2 / (4 * (sample.end - lower))
    changes = (sample.end - sample.start) * (1 + bends / (sample.start - lower)) / np.sqrt(sample.periods)
    return float(widths[_likeliest(form, changes, 1 + bends / (sample.end - lower)), 0])


def _likeliest(form: ConditionalForm, changes: Floats, jacobians: Floats) -> int:
    """Of several transforms (transform, step), the best for a random walk with normal or Laplace steps."""
    if form.scale_moves or form.has("t"):
        log_scales = np.log(np.abs(changes).mean(axis=1))
    else:
        log_scales = np.log((changes**2).mean(axis=1)) / 2
    return int(np.argmax(np.log(jacobians).mean(axis=1) - log_scales))


def _robust_weights(form: ConditionalForm, changes: Floats) -> Floats:
    """About one over each step's scale, so that no outlier or turbulent spell sets the mean."""
    sizes = np.abs(changes)
    scales = np.full(len(sizes), sizes.mean())
    if form.scale_moves:
        window = np.full(2 * _NEIGHBOURS + 1, 1 / (2 * _NEIGHBOURS + 1))
        scales = 0.1 * scales + np.convolve(sizes, window)[_NEIGHBOURS:-_NEIGHBOURS]
    return np.asarray(1 / (np.hypot(scales, sizes / 2) if form.has("t") else scales))


def _typical_scale(form: ConditionalForm, misses: Floats) -> float:
    if form.has("garch"):  # its sd is that of a long calm
        return float(0.25 * np.abs(misses).mean())
    return float(0.75 * np.abs(misses).mean() if form.has("t") else np.sqrt(np.mean(misses**2)))
