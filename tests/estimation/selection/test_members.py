"""A new member of the pool is one class. This one is the file to copy."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ratefit as rf
from ratefit.estimation.batch.parallel import task_rng
from ratefit.estimation.forecasting import walk
from ratefit.estimation.forecasting.forecast import Forecast, quantile_label
from ratefit.estimation.forecasting.scores import PathPrediction
from ratefit.estimation.progress import silent
from ratefit.estimation.selection import members
from ratefit.estimation.selection.recommendation import best_pool
from support import monthly

SD = 0.001
RATES = monthly(0.05 + SD * np.random.default_rng(0).standard_normal(120).cumsum())


@dataclass(frozen=True)
class KnownWalk(members.Member):
    sd: float
    rates: rf.RateSeries | None = None
    name = "a known walk"
    specification = None

    def fit(self, history, seed):
        return replace(self, rates=history)

    def predict(self, history, block):
        last, ahead = history.values[block.origins, None], np.array(block.horizons)
        shocks = [
            task_rng(block.seed, at).normal(0, self.sd, (ahead[-1], block.paths)) for at in block.origins
        ]
        log_density = stats.norm.logpdf(block.outcomes(history.values), last, self.sd * np.sqrt(ahead))
        paths = last[..., None] + np.cumsum(shocks, axis=1)[:, ahead - 1]
        return PathPrediction(np.broadcast_to(last, log_density.shape), log_density, paths)

    def forecast(self, steps, *, quantiles, paths, seed, **options):
        ahead = np.arange(1, steps + 1)
        law = stats.norm(self.rates.values[-1], self.sd * np.sqrt(ahead))
        columns = {"mean": law.mean(), "sd": law.std()} | {quantile_label(p): law.ppf(p) for p in quantiles}
        return Forecast(None, pd.DataFrame(columns, ahead), quantiles, None, paths, seed, True, ())


@pytest.fixture
def _two_walks(monkeypatch):
    walks = {"right": KnownWalk(SD), "too wide": KnownWalk(30 * SD)}
    monkeypatch.setattr(members, "members_for", lambda rates: walks)


@pytest.mark.usefixtures("_two_walks")
def test_the_pool_learns_to_prefer_a_new_member_that_is_right():
    pool = best_pool(RATES, 0, silent)
    weights = pool.weights[0]
    assert list(pool.members) == ["right", "too wide"]
    assert weights[0] > 0.95
    assert pool.forecast(1).table["sd"].item() == pytest.approx(SD * np.sqrt(weights @ [1, 900]))


@pytest.mark.usefixtures("_two_walks")
def test_the_scores_do_not_depend_on_how_many_origins_are_asked_for_at_once(monkeypatch):
    def forecasts():
        return rf.backtest(RATES, models="auto,vasicek", refit=30, paths=200, workers=1).forecasts

    whole = forecasts()
    monkeypatch.setattr(walk, "_MOST_VALUES", 3000)
    pd.testing.assert_frame_equal(forecasts(), whole, rtol=1e-12)


def test_a_pool_that_no_window_can_fit_leaves_the_other_forecasters_their_scores(monkeypatch):
    class Unfit(KnownWalk):
        def fit(self, history, seed):
            raise rf.ModelError("These rates never move.")

    monkeypatch.setattr(members, "members_for", lambda rates: {"unfit": Unfit(SD)})
    table = rf.backtest(RATES, models="auto,vasicek", horizons=1, refit=30, paths=200, workers=1).table
    assert table["forecasts"].tolist() == [60, 0, 60]
    with pytest.raises(
        rf.ModelError, match=r"No member of the pool could be fitted\. These rates never move"
    ):
        best_pool(RATES, 0, silent)
