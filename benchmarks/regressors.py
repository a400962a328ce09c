"""Switching regressions and varying transitions: our whole search beside statsmodels' one start."""

import numpy as np
import pandas as pd
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import ratefit as rf
from common import against, duration, header, race, real_file, require, row


def compared(label, rates, model, regressors=None, transition_regressors=None):
    def ours():
        return rf.fit(rates, model, regressors=regressors, transition_regressors=transition_regressors)

    fit, percent = ours(), 100 * rates.values
    record = fit.to_dict()
    columns = pd.DataFrame(fit.rates.regressors, range(len(rates)))[1:].assign(rate=percent[:-1], one=1.0)
    peer = MarkovRegression(
        percent[1:],
        fit.regimes,
        exog=columns[["rate", *record["regressors"]]].to_numpy(),
        exog_tvtp=columns[["one", *record["transition_regressors"]]].to_numpy()
        if transition_regressors
        else None,
        switching_variance=model.count(":") == 1,
    )
    gain = fit.loglik - peer.fit().llf - fit.nobs * np.log(100)
    require(not gain < -1e-4, f"statsmodels has the higher likelihood on {label}")
    mine, peers = race(lambda: ours().stderr, lambda: peer.fit().bse, rounds=2)
    row(f"`{model}`, {label}", duration(mine), duration(peers), *against(5, peers / mine), f"{gain:z.1f}")


if __name__ == "__main__":
    taylor = rf.read_rates(real_file("us_taylor_rule_quarterly.csv"), column="fedfunds")
    canada = rf.read_rates(real_file("canada_tbill_monthly.csv"), start="1951-01", end="2002-12")
    header("Fit", "ratefit", "statsmodels", "Ratio", "Target", "Gain in log-likelihood")
    compared("Taylor rule", taylor, "vasicek:2:level+speed", "ogap,inf")
    compared("Taylor rule", taylor, "vasicek:3:level+speed", "ogap,inf")
    compared("Taylor rule, transitions by the gap", taylor, "vasicek:2", "ogap,inf", "ogap")
    compared("Canadian bills, transitions by the rate", canada, "vasicek:2", None, "rate")
    compared(
        "US bills, transitions by the rate", rf.read_rates("us-tbill", start=1954), "vasicek:2", None, "rate"
    )
