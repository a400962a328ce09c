"""QuantLib's curves and instruments, on dates that fall on our times."""

import numpy as np
import QuantLib as ql

DAYS = ql.Actual365Fixed()
#: 73 days.
PERIOD = 0.2


def quantlib_curve(model):
    today, times = ql.Settings.instance().evaluationDate, np.arange(1, 51)
    prices = [1.0, *model.price(PERIOD * times).prices]
    return ql.YieldTermStructureHandle(ql.DiscountCurve([today + 73 * k for k in range(51)], prices, DAYS))


def quantlib_swaption(curve, option, strike, expiry, maturity):
    today = ql.Settings.instance().evaluationDate
    dates = [today + 73 * k for k in range(round(expiry / PERIOD), round(maturity / PERIOD) + 1)]
    index = ql.IborIndex(
        "", ql.Period(73, ql.Days), 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, DAYS, curve
    )
    side, legs = ql.Swap.Payer if option == "payer-swaption" else ql.Swap.Receiver, ql.Schedule(dates)
    swap = ql.VanillaSwap(side, 1, legs, strike, DAYS, legs, index, 0, DAYS)
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    return swap, ql.Swaption(swap, ql.EuropeanExercise(dates[0]))
