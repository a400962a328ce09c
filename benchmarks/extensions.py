"""What each extension buys on US bills, and the speed of its fit beside arch."""

import tracemalloc

import numpy as np
import pandas as pd
from arch import arch_model

import ratefit as rf
from common import against, duration, header, race, real_file, require, row

FLOOR_MODEL = "vasicek+floor+ar1+gas+t+rounded"
ALONE = [f"vasicek+{word}" for word in ("floor", "ar1", "t", "garch", "gas", "rounded")]
LADDER = ["vasicek+floor+ar1", "vasicek+floor+ar1+t", "vasicek+floor+ar1+gas+t", FLOOR_MODEL]
RIVALS = ["vasicek+ar1+garch+t", "ckls+ar1+gas+t", "vasicek:3"]


def arch_fit(rates, volatility):
    """On the last rate and the last change, in percent, on which its optimiser does best."""
    percent = 100 * rates.values
    changes = np.diff(percent)
    terms = np.column_stack([percent[:-1], np.append(0, changes[:-1])])
    model = arch_model(changes, x=terms, mean="LS", vol=volatility, dist="t", rescale=False)
    return model.fit(disp="off")


def decimal_loglik(fitted):
    return fitted.loglikelihood + fitted.nobs * np.log(100)


def band_in_thirty_years(fit):
    try:
        band = 100 * fit.forecast(360, paths=10_000).iloc[-1][["2.5%", "97.5%"]]
    except rf.ModelError:
        return "overflows"
    return " to ".join(f"{end:z.1f}" for end in band)


def what_each_buys(rates):
    models = ["vasicek", *ALONE, *LADDER, *RIVALS]
    scores = rf.backtest(rates, models=models, horizons=[1, 12], refit=60, paths=1000, workers=1).table
    scores = scores.droplevel("method")
    header("Model", "Log-likelihood", "BIC", "Tests passed", "Log score", "CRPS", "95% band in 30 years (%)")
    for name in models:
        fit = rf.fit(rates, name)
        tests = fit.residual_tests()
        row(
            f"`{name}`",
            f"{fit.loglik:.1f}",
            f"{fit.bic:.0f}",
            f"{(tests['pvalue'] > 0.05).sum()} of {len(tests)}",
            f"{scores.loc[(name, 1), 'log_score']:.2f}",
            f"{scores.loc[(name, 12), 'crps'] / scores.loc[('random walk', 12), 'crps']:.2f}",
            band_in_thirty_years(fit),
        )
    peer = arch_fit(rates, "EGARCH")
    bic = peer.num_params * np.log(peer.nobs) - 2 * decimal_loglik(peer)
    row("arch's EGARCH-t", f"{decimal_loglik(peer):.1f}", f"{bic:.0f}", "", "", "", "")


def speed(rates):
    header("Whole fit", "ratefit", "arch", "Times as fast", "Target")
    for name, volatility, target in (("vasicek+ar1+garch+t", "GARCH", 5), (FLOOR_MODEL, "EGARCH", 1)):
        require(rf.fit(rates, name).loglik > decimal_loglik(arch_fit(rates, volatility)) - 1, name)
        ours, theirs = race(
            lambda n=name: rf.fit(rates, n), lambda v=volatility: arch_fit(rates, v), rounds=5
        )
        row(
            f"`{name}`, beside {volatility}-t",
            duration(ours),
            duration(theirs),
            *against(target, theirs / ours),
        )


def growth():
    daily = rf.read_rates(real_file("us_tbill_daily.csv")).values
    series = [
        rf.read_rates(
            pd.Series(np.resize(np.append(daily, daily[::-1]), times * len(daily))),
            units="decimal",
            frequency="daily",
        )
        for times in (1, 10)
    ]
    header("Model", f"{len(daily):,} days", "Ten times as many", "Ratio", "Peak memory")
    for name in [*ALONE, "vasicek+averaged", FLOOR_MODEL]:
        rf.fit(series[0], name)  # loads the compiled code
        short, long = race(
            *(lambda r=rates, n=name: rf.fit(r, n) for rates in series), rounds=1, seconds=1e-4
        )
        tracemalloc.start()
        rf.fit(series[1], name)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        row(f"`{name}`", duration(short), duration(long), f"{long / short:.1f}", f"{peak / 1e6:.0f} MB")


if __name__ == "__main__":
    bills = rf.read_rates("us-tbill", start="1954", end="2022-09")
    what_each_buys(bills)
    speed(bills)
    growth()
