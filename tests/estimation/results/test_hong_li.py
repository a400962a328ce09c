import numpy as np
import pytest
from scipy import integrate, special, stats

import ratefit as rf
from ratefit.estimation.results import hong_li as module
from ratefit.estimation.results.hong_li import LAGS, hong_li
from support import monthly, switching_series, us_fit


def quartic(u):
    return 15 / 16 * np.maximum(1 - u**2, 0) ** 2


def by_the_definition(uniforms):
    """The paper's formulas, on a fine grid."""
    count, grid = len(uniforms), (np.arange(600) + 0.5) / 600
    h = uniforms.std(ddof=1) * count ** (-1 / 6)

    def up_to(end, function=quartic):
        return integrate.quad(function, -1, min(end, 1))[0]

    masses = np.array([up_to(min(x, 1 - x) / h) for x in grid])
    kernels = quartic((grid - uniforms[:, None]) / h) / (h * masses)
    at_edge = integrate.quad(lambda b: up_to(b, lambda u: quartic(u) ** 2) / up_to(b) ** 2, 0, 1)[0]
    centre = ((1 / h - 2) * 5 / 7 + 2 * at_edge) ** 2 - 1
    heights = quartic(np.linspace(-1, 1, 2001)) / 1000
    variance = 2 * (1000 * np.sum(np.convolve(heights, heights) ** 2)) ** 2
    distances = [
        (count - lag) * np.mean((kernels[lag:].T @ kernels[:-lag] / (count - lag) - 1) ** 2)
        for lag in range(1, LAGS + 1)
    ]
    return np.sum(h * (np.array(distances) - centre) / np.sqrt(variance)) / np.sqrt(LAGS)


@pytest.mark.parametrize("count", [25, 700])
def test_the_statistic_is_the_papers(count, monkeypatch):
    monkeypatch.setattr(module, "_BATCH", 100)
    uniforms = np.random.default_rng(0).random(count) ** 1.3
    assert hong_li(uniforms).statistic == pytest.approx(by_the_definition(uniforms), rel=2e-3, abs=0.02)


@pytest.mark.parametrize("estimated", [False, True])
def test_the_size_is_right_where_the_normal_limit_is_not(estimated):
    rng, found = np.random.default_rng(0), []
    for shocks in rng.standard_normal((600, 200)):
        z = stats.zscore(shocks) if estimated else shocks
        found.append(hong_li(special.ndtr(z), np.column_stack([z, z**2]) if estimated else None))
    statistics, pvalues = np.transpose(found)
    assert stats.binomtest(int(np.sum(pvalues < 0.05)), len(found), 0.05).pvalue > 0.01
    assert np.mean(pvalues < 0.5) == pytest.approx(0.5, abs=0.07)
    assert estimated or np.mean(statistics > 1.645) > 0.12


def test_it_sees_dependence_that_leaves_the_margins_and_the_correlations_alone():
    z = np.random.default_rng(0).standard_normal(2001)
    signs = np.where(np.abs(z[:-1]) > 0.6745, 1, -1) * np.sign(z[1:])
    assert hong_li(special.ndtr(z[1:] * signs)).pvalue < 1e-6


def test_a_fit_passes_only_under_its_own_model():
    rates = monthly(
        switching_series([0.95] * 2, [0.0025] * 2, [0.001, 0.004], [[0.95, 0.05], [0.1, 0.9]], 600, 0)
    )
    assert rf.fit(rates, "vasicek:2", starts=4).residual_tests().loc["hong_li", "pvalue"] > 0.01
    assert rf.fit(rates).residual_tests().loc["hong_li", "pvalue"] < 1e-4
    tests = us_fit("vasicek").residual_tests()
    assert list(tests.index) == ["uniformity", "normality", "autocorrelation", "arch", "hong_li"]


def test_too_few_steps_give_no_answer_and_a_peg_is_rejected():
    assert np.isnan(hong_li(np.linspace(0.1, 0.9, 9))).all()
    assert hong_li(np.full(100, 0.5), np.ones((100, 2))).pvalue < 1e-10
