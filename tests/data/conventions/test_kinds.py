"""What a panel's columns hold, and the zero yields that follow."""

import io
from dataclasses import fields

import numpy as np
import pytest

import ratefit as rf
from ratefit.data.zero_yields import zero_yields

pytestmark = pytest.mark.filterwarnings("error::ratefit.data.errors.DataWarning")

YEARS = np.array([1, 2, 5, 10])
#: A curve whose forward rate is flat between those maturities, as the bootstrap takes it to be.
TOTALS = np.cumsum(np.diff(YEARS, prepend=0) * [0.01, 0.025, 0.04, 0.055])
ZEROS = TOTALS / YEARS


def prices(times):
    return np.exp(-np.interp(times, [0, *YEARS], [0, *TOTALS]))


def par(coupons):
    return [coupons * (1 - prices(n)) / prices(np.arange(1, coupons * n + 1) / coupons).sum() for n in YEARS]


def row(first, form):
    return ",".join([first, *(form.format(n=n) for n in YEARS)]) + "\n"


def read(header, decimals, name="stream", scale=100, **options):
    stream = io.StringIO(header + "2021-03-15," + ",".join(f"{scale * value:.12f}" for value in decimals))
    stream.name = name
    return rf.read_yields(stream, **options)


@pytest.mark.parametrize(
    ("header", "quotes"),
    [
        (row("date", "DGS{n}"), par(2)),
        (row("About", "Yield at {n}-year  constant maturity") + row("Time Period", "X{n:02}_N.B"), par(2)),
        (row("Time Period", "RIFLGFCY{n:02}_N.B"), par(2)),
        (row("Date", "SVENPY{n:02}"), par(2)),
        (row("NEW_DATE", "BC_{n}YEAR"), par(2)),
        (row("date", "USSW{n} Curncy"), par(2)),
        (row("date", "US{n}YT=RR"), par(2)),
        ("Daily par yield curve rates\n\n" + row("date", "{n}y"), par(2)),
        (row("date", "EUSA{n} Curncy"), par(1)),
        (row("date", "Par yield with annual coupons: {n} years"), par(1)),
        (row("date", "Par yield with semi-annual coupons: {n} years"), par(2)),
        (row("date", "{n}y spot rate (annually compounded)"), np.expm1(ZEROS)),
        (row("Date", "SVENY{n:02}"), ZEROS),
        (row("date", "{n}y zero yield bootstrapped from par yields"), ZEROS),
        ("Missing values are carried forward\n\n" + row("date", "{n}y"), ZEROS),
        ("Par yields are on the next page\n\n" + row("date", "{n}y zero"), ZEROS),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_a_panel_stays_as_quoted_and_knows_its_zero_yields(header, quotes):
    panel = read(header, quotes)
    np.testing.assert_allclose(panel.values[0], quotes, atol=1e-13)
    np.testing.assert_allclose(zero_yields(panel).values[0], ZEROS, atol=1e-12)
    assert zero_yields(zero_yields(panel)).sha256 == zero_yields(panel).sha256


@pytest.mark.parametrize("quote", [None, "par"])
def test_bills_beside_par_yields_are_discount_rates(quote):
    discounts = (1 - prices([0.25, 1])) / [91.25 / 360, 365 / 360]
    panel = read("date,DTB3,DTB1YR,DGS2,DGS5,DGS10\n", [*discounts, *par(2)[1:]], quote=quote)
    np.testing.assert_allclose(zero_yields(panel).values[0], [0.01, *ZEROS], atol=1e-12)
    bills = read("date,DTB3,DTB1YR\n", discounts, units="percent")
    np.testing.assert_allclose(zero_yields(bills).values[0], 0.01, atol=1e-12)


def test_a_file_is_known_by_its_name_or_its_publishers_headers():
    assert read(row("date", "{n}y"), ZEROS, "par-yield-curve-rates-2023.csv").kind == "par"
    assert read(row("date", "{n}y"), ZEROS, "taux_par_echeance.csv").kind is None
    assert read("Date,3 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr\n", [*ZEROS, *ZEROS]).kind == "par"


@pytest.mark.parametrize("scale", [1, 100])
@pytest.mark.parametrize(
    ("form", "quote"), [("Discount factor {n} years", None), ("{n}y", "discount-factor")]
)
def test_discount_factors_become_yields(form, quote, scale):
    panel = read(row("date", form), prices(YEARS), scale=scale, quote=quote)
    np.testing.assert_allclose(panel.values[0], ZEROS, atol=1e-11)
    with pytest.raises(rf.DataError, match="no plausible yields"):
        read(row("date", form), ZEROS, quote=quote)


@pytest.mark.parametrize(
    ("header", "options"),
    [
        (row("Date", "SVENF{n:02}"), {}),
        (row("date", "Zero-coupon forward rate - {n} yrs"), {}),
        (row("date", "fwd_{n}y"), {}),
        ("UK instantaneous nominal forward curve\n\n" + row("date", "{n}y"), {}),
        (row("date", "{n}y"), {"name": "us_forwards.csv"}),
        (row("date", "{n}y"), {"quote": "forward", "tenor": "1m"}),
    ],
)
def test_forward_rates_are_never_taken_for_yields(header, options):
    panel = read(header, ZEROS, **options)
    assert (panel.kind, panel.tenor) == ("forward", options.get("tenor"))
    np.testing.assert_allclose(panel.values[0], ZEROS)
    for curve in (panel, rf.read_yields(panel.to_pandas(), maturity_unit="years")):
        with pytest.raises(rf.DataError, match="holds forward rates"):
            rf.fit_curve(curve)
        with pytest.raises(rf.DataError, match="holds forward rates"):
            rf.price("ho-lee", {"sigma": 0.01}, curve=curve, maturities=5)


def test_a_quote_overrides_the_headers_with_a_warning():
    with pytest.warns(rf.DataWarning, match="forward rates, but quote is continuous"):
        assert read(row("Date", "SVENF{n:02}"), ZEROS, quote="continuous").kind == "zero"
    with pytest.raises(rf.DataError, match="Set quote to forward"):
        read(row("Date", "SVENY{n:02}"), ZEROS, tenor="1m")


@pytest.mark.parametrize(("quote", "code"), [(None, "SVENY"), ("par", "SVENPY"), ("forward", "SVENF")])
def test_one_curve_is_chosen_from_a_file_of_several(quote, code):
    names = "".join(row("", f"{code}{{n:02}}").rstrip() for code in ("SVENF", "SVENPY", "SVENY"))
    panel = read(f"Date,BETA0,BETA1{names},TAU1\n", [0.04, -0.01, *ZEROS, *par(2), *ZEROS, 0.02], quote=quote)
    assert panel.columns == tuple(f"{code}{n:02}" for n in YEARS)
    np.testing.assert_allclose(panel.values[0], ZEROS, atol=1e-12)


def test_a_forward_rate_among_yields_is_left_out():
    assert read("date,1y,2y,5y5y,10y\n", ZEROS).maturities.tolist() == [1, 2, 10]


def test_a_panel_saved_without_its_kind_is_known_by_its_columns():
    panel = read(row("date", "DGS{n}"), par(2))
    saved = {field.name: getattr(panel, field.name) for field in fields(panel) if field.name != "kind"}
    assert rf.YieldPanel(**saved).kind == "par"
