"""What `select` and `auto` achieve, beside arch's EGARCH-t and a random walk."""

import sys

import numpy as np
from arch import arch_model
from scipy import stats

import ratefit as rf
from common import header, real_file, row

REFIT, YEAR = 60, 12
SERIES = {
    "US bills from 1954": lambda: rf.read_rates("us-tbill", start="1954"),
    "Canadian bills, 1951-2002": lambda: rf.read_rates(
        real_file("canada_tbill_monthly.csv"), start="1951-01", end="2002-12"
    ),
    "US bills at month ends": lambda: rf.read_rates(real_file("us_tbill_daily.csv"), resample="monthly"),
    "Federal funds": lambda: rf.read_rates("us-fedfunds"),
    "US 3-month zero yield, 1946-1991": lambda: rf.read_rates(
        real_file("us_zero_curve_monthly.csv"), column="r3"
    ),
    "Euro 3-month yield at month ends": lambda: rf.read_rates(
        real_file("euro_3m_daily.csv"), resample="monthly"
    ),
}


def egarch(percent):
    """On the last rate and the last change, in percent, on which its optimiser does best."""
    changes = np.diff(percent)
    terms = np.column_stack([percent[:-1], np.append(0, changes[:-1])])
    return arch_model(changes, x=terms, mean="LS", vol="EGARCH", dist="t", rescale=False)


def best_params(model):
    """From arch's own start and from two others, since its optimiser sometimes stops far from the maximum."""
    starts = [None, *(np.array([0, 0, 0.3, -0.2, 0.4, beta, 4]) for beta in (0.9, 0.95))]
    fits = [model.fit(disp="off", show_warning=False, starting_values=start) for start in starts]
    return max(fits, key=lambda fit: np.nan_to_num(fit.loglikelihood, nan=-np.inf)).params


def scores_on_tick(rates, known):
    """Each step's log probability of its tick, over the tick, from a fit to the first `known` rates."""
    percent = 100 * rates.values
    params = best_params(egarch(percent[:known]))
    filtered, nu = egarch(percent).fix(params), params["nu"]
    law = stats.t(nu, scale=filtered.conditional_volatility * np.sqrt((nu - 2) / nu) / 100)
    size, half = np.abs(filtered.resid) / 100, rates.tick / 2
    return np.log((law.sf(size - half) - law.sf(size + half)) / rates.tick) if half else law.logpdf(size)


def marked(text, holds):
    return text if holds else f"{text}, **missed**"


def measure(name, rates):
    best, window = rf.fit(rates, "auto"), len(rates) // 2
    peer_bic = 7 * np.log(len(rates) - 1) - 2 * scores_on_tick(rates, len(rates)).sum()
    refits = range(window, len(rates), REFIT)
    peer = np.concatenate([scores_on_tick(rates, known)[known - 1 :][:REFIT] for known in refits]).mean()
    table = rf.backtest(rates, models="auto", horizons=[1, YEAR], refit=REFIT, paths=1000, workers=1).table
    month, year = table.loc["auto", "mle", 1], table.loc["auto", "mle", YEAR]
    gain, ratio = month["log_score"] - peer, year["crps"] / table.loc[("random walk", "", YEAR), "crps"]
    row(
        name,
        f"`{best.model}`",
        marked(f"{best.bic - peer_bic:+.0f}", best.bic - peer_bic <= 5),
        f"{peer:.3f}",
        marked(f"{gain:+.3f}", gain >= -0.02),
        marked(f"{ratio:.3f}", ratio <= 0.97),
        marked(f"{year['coverage']:.0%}", year["coverage"] >= 0.9),
    )
    return gain


if __name__ == "__main__":
    header(
        "Series",
        "Model for the history",
        "Its BIC less arch's",
        "arch's log score",
        "`auto`'s gain on it",
        "CRPS a year ahead, over a random walk's",
        "95% band covers",
    )
    gains = [
        measure(name, read()) for name, read in SERIES.items() if all(word in name for word in sys.argv[1:])
    ]
    print(f"\nThe mean gain in log score is {marked(f'{np.mean(gains):.3f}', np.mean(gains) >= 0.05)}.")
