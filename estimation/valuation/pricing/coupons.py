"""Coupon bonds and swap rates, which follow from any model's zero-coupon prices."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ratefit.estimation.valuation.pricing.inputs import check_periods
from ratefit.models.arrays import Floats
from ratefit.models.pricing.contracts import SWAPTIONS, CouponSchedule, Payments, paid_value, schedule
from ratefit.models.sizes import MOST_HELD, check_product

#: Zero-coupon prices (..., date) and estimates of their errors, given the dates.
Discounts = Callable[[Floats], tuple[Floats, Floats]]


def coupon_values(
    terms: dict[str, Any], maturities: Floats, discounts: Discounts
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Values and error estimates (..., maturity). They are empty unless there is a coupon or a swaption."""
    if terms.get("option") in SWAPTIONS:
        swaps = schedule(maturities, terms["period"], terms["expiry"])
        prices, _ = discounts(np.append(terms["expiry"], swaps.dates))
        return {"swap_rates": swaps.par_rates(prices[..., 1:], prices[..., :1])}, {}
    if "coupon" not in terms:
        return {}, {}
    bonds = _schedule(terms, maturities)
    (prices, errors), amounts = discounts(bonds.dates), bonds.amounts(terms["coupon"])
    values = with_clean_prices({"coupon_prices": paid_value(prices, amounts)}, terms, maturities)
    return values | {"par_yields": bonds.par_rates(prices)}, {"coupon_prices": paid_value(errors, amounts)}


def with_clean_prices(
    values: dict[str, Floats], terms: dict[str, Any], maturities: Floats
) -> dict[str, Floats]:
    if "coupon" not in terms:
        return values
    accrued = terms["coupon"] * _schedule(terms, maturities).accrued
    return values | {"clean_prices": values["coupon_prices"] - accrued}


def bond_payments(terms: dict[str, Any], maturities: Floats) -> dict[str, Payments]:
    """What a simulation must discount, by the name of its prices."""
    check_product(MOST_HELD, payments=len(maturities), maturities=len(maturities))
    dates, rows = np.unique(maturities, return_inverse=True)
    found = {"prices": Payments(dates, (np.arange(len(dates))[:, None] == rows).astype(float))}
    if "coupon" in terms:
        bonds = _schedule(terms, maturities)
        found["coupon_prices"] = Payments(bonds.dates, bonds.amounts(terms["coupon"]))
    return found


def _schedule(terms: dict[str, Any], maturities: Floats) -> CouponSchedule:
    check_periods(terms, maturities)
    return schedule(maturities, terms["period"])
