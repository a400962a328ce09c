"""Units, quotes, windows, resampling and spacing."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from ratefit.data.conventions.units import find_tick
from ratefit.data.dates.day_counts import year_fraction
from ratefit.data.errors import DataError, DataWarning
from ratefit.data.read import read_rates
from ratefit.data.series import RateSeries

pytestmark = pytest.mark.filterwarnings("error::ratefit.data.errors.DataWarning")

PERCENTS = [5.25, 5.31, 5.18, 5.02, 4.97, 5.11]
DECIMALS = [0.0525, 0.0531, 0.0518, 0.0502, 0.0497, 0.0511]
POINTS = [525, 531, 518, 502, 497, 511]
NEAR_ZERO = [0.05, 0.07, 0.04, 0.11, 0.09, 0.02]


def read(values, header="date,rate", **options):
    months = pd.period_range("2000-01", periods=len(values), freq="M")
    text = header + "\n" + "".join(f"{month},{value}\n" for month, value in zip(months, values, strict=True))
    return read_rates(io.StringIO(text), **options)


def on(dates):
    return pd.Series(0.05 + np.arange(len(dates)) / 10_000, pd.DatetimeIndex(dates))


@pytest.mark.parametrize(
    ("values", "header", "note"),
    [
        (PERCENTS, "date,rate", "percent, from their size"),
        (PERCENTS, "Up by 25 basis points in percent terms\ndate,rate", "percent, from the title"),
        (POINTS, "date,spread (bps)", "bp, from the header"),
        (POINTS, "Yields in basis points\n\ndate,rate", "bp, from the title"),
        ([f"{value} bp" for value in POINTS], "date,rate", "bp, from the sign"),
        (DECIMALS, "date,rate_decimal", "decimal, from the header"),
    ],
)
def test_units_are_found_and_stated(values, header, note):
    rates = read(values, header)
    np.testing.assert_allclose(rates.values, DECIMALS, rtol=1e-15)
    assert any(note in sentence for sentence in rates.notes)


@pytest.mark.parametrize("header", ["date,rate (%)", "date,rate\nUnit,Per cent", "In percent\ndate,rate"])
def test_a_header_settles_rates_near_zero(header):
    assert read(NEAR_ZERO, header).values[0] == 0.0005


@pytest.mark.parametrize(
    ("values", "header", "units"),
    [
        (NEAR_ZERO, "date,rate", "percent"),
        (DECIMALS, "date,rate", "decimal"),
        (POINTS, "date,rate", "bp"),
        (DECIMALS, "date,rate %", "percent"),
        (PERCENTS, "Up by 25 basis points\ndate,rate", "percent"),
    ],
)
def test_units_in_doubt_warn_until_they_are_given(values, header, units):
    with pytest.warns(DataWarning, match="Set units") as caught:
        rates = read(values, header)
    assert (rates.units, rates.warnings, caught[0].filename) == (units, (str(caught[0].message),), __file__)
    assert read(values, header, units="decimal").values.tolist() == values


def test_units_are_judged_on_the_whole_column_not_the_window():
    assert read([1.5, 1.1, 0.6, 0.3, *NEAR_ZERO], start="2000-05").values[0] == 0.0005


@pytest.mark.parametrize("at", [0, 3, 11])
@pytest.mark.parametrize("factor", [10, 0.1, 100, 0.01, 1000])
def test_a_slipped_decimal_point_is_flagged_and_kept(at, factor):
    values = PERCENTS * 2
    values[at] *= factor
    with pytest.warns(DataWarning, match=rf"\(line {at + 2}\) looks like a slipped decimal"):
        assert read(values).values[at] == pytest.approx(values[at] / 100)


def test_one_percent_among_decimals_does_not_decide_the_units():
    with pytest.warns(DataWarning) as caught:
        assert read([*DECIMALS, 5.25, *DECIMALS]).units == "decimal"
    assert "slipped" in str(caught[0].message)


def test_a_change_of_units_is_flagged():
    with pytest.warns(DataWarning, match="hundredfold from 0.0525 at 2000-07"):
        read(PERCENTS + DECIMALS)


def test_tenfold_moves_near_zero_are_not_slips():
    assert not read([0.01, 0.02, 0.01, 0.1, 0.01, 0.03, 0.05, 0.02], "date,%").warnings


@pytest.mark.parametrize(("per", "periods"), [("month", 12), ("day", 252), ("calendar-day", 365)])
def test_rates_per_month_or_day(per, periods):
    rates = read(PERCENTS, per=per)
    np.testing.assert_allclose(rates.values, periods * np.array(DECIMALS))
    assert rates.tick == pytest.approx(periods * 1e-4)
    np.testing.assert_allclose(read(PERCENTS, per=per, quote="simple").values, periods * np.log1p(DECIMALS))


def test_a_header_that_says_per_month_warns_until_per_is_given():
    with pytest.warns(DataWarning, match="per month"):
        read(PERCENTS, "date,Selic % a.m.")
    assert read(PERCENTS, "date,Selic % a.m.", per="month").per == "month"


@pytest.mark.parametrize(
    ("quote", "tenor", "day_count", "years", "price"),
    [
        ("discount", "3m", None, 0.25, 1 - 0.0525 * 91.25 / 360),
        ("discount", "3m", "nominal/365", 0.25, 1 - 0.0525 / 4),
        ("simple", "3m", None, 0.25, 1 / (1 + 0.0525 * 91.25 / 360)),
        ("discount", "13w", None, 91 / 365, 1 - 0.0525 * 91 / 360),
        ("simple", "1d", None, 1 / 365, 1 / (1 + 0.0525 / 360)),
        ("simple", "91d", "actual/365", 91 / 365, 1 / (1 + 0.0525 * 91 / 365)),
        ("simple", "6m", "actual/actual", 182 / 365, 1 / (1 + 0.0525 * 182 / 366)),
        ("simple", "6m", "30/360", 182 / 365, 1 / (1 + 0.0525 / 2)),
        ("bond-equivalent", "91d", None, 91 / 365, 1 / (1 + 0.0525 * 91 / 366)),  # 2000 is a leap year
        ("bond-equivalent", "91d", "actual/365", 91 / 365, 1 / (1 + 0.0525 * 91 / 365)),
        ("bond-equivalent", "9m", "nominal/365", 0.75, 1 / ((1 + 0.0525 / 2) * (1 + 0.0525 / 4))),
        ("bond-equivalent", "10y", None, 10, (1 + 0.0525 / 2) ** -20),
        ("annual", None, None, 1, 1 / 1.0525),
        ("continuous", None, None, 1, np.exp(-0.0525)),
    ],
)
def test_a_converted_quote_keeps_its_price(quote, tenor, day_count, years, price):
    rate = read(PERCENTS, quote=quote, tenor=tenor, day_count=day_count).values[0]
    assert np.exp(-rate * years) == pytest.approx(price, rel=1e-14)


@pytest.mark.parametrize(
    ("issued", "days", "year"),
    [
        ("2023-02-28", 91, 365),
        ("2023-03-01", 91, 366),
        ("2024-02-28", 182, 366),
        ("2024-03-01", 28, 365),
        ("2023-09-07", 364, 366),
        ("2024-09-05", 364, 365),
    ],
)
def test_a_bills_two_quotes_give_its_price(issued, days, year):
    # The Treasury's formulas, 31 CFR 356, appendix B: the year has 366 days if 29 February lies within it.
    price, term = 1 - 0.053 * days / 360, days / year
    if term <= 0.5:
        coupon_equivalent = (1 / price - 1) / term
    else:
        coupon_equivalent = max(np.roots([term / 2 - 0.25, term, 1 - 1 / price]))
    for quote, value in (("discount", 0.053), ("bond-equivalent", coupon_equivalent)):
        quotes = pd.Series([value, 0.051, 0.052, 0.05], pd.bdate_range(issued, periods=4))
        rate = read_rates(quotes, units="decimal", quote=quote, tenor=f"{days}d").values[0]
        assert np.exp(-rate * days / 365) == pytest.approx(price, rel=1e-13)


@pytest.mark.parametrize(
    ("header", "year"),
    [
        ("date,TB3MS", 360),
        ("date,INTGSTUSM193N", 360),
        ("date,INTGSTCAM193N", 365),
        ("date,IR3TTS01GBM156N", 365),
        ("date,Sterling Treasury bills", 365),
        ("Bank of Canada\n\ndate,3-month bill", 365),
        ("Bank of Canada\n\ndate,U.S. 3-month bill", 360),
        ("From example.co.uk\n\ndate,3-month bill", 360),
    ],
)
def test_a_discount_accrues_over_its_markets_year(header, year):
    rates = read(PERCENTS, header, quote="discount", tenor="3m")
    assert np.exp(-rates.values[0] / 4) == pytest.approx(1 - 0.0525 * 91.25 / year, rel=1e-14)
    assert any(str(year) in note for note in rates.notes)


@pytest.mark.parametrize(
    ("start", "end", "day_count", "expected"),
    [
        # Magenschab (2008), appendix A.1.
        ("2000-01-04", "2000-07-04", "actual/365", 0.49863),
        ("2000-01-04", "2000-07-04", "actual/360", 0.50556),
        ("2000-01-04", "2000-07-04", "actual/actual", 0.49727),
        ("2000-01-04", "2000-07-04", "30/360", 0.5),
        ("1999-12-01", "2001-02-01", "actual/actual", 31 / 365 + 1 + 31 / 365),
        ("2000-01-31", "2000-03-31", "30/360", 60 / 360),
    ],
)
def test_day_counts(start, end, day_count, expected):
    fraction = year_fraction(pd.DatetimeIndex([start]), pd.DatetimeIndex([end]), day_count)
    assert fraction[0] == pytest.approx(expected, abs=5e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quote": "discount"}, "needs its tenor"),
        ({"tenor": "3m"}, "set quote too"),
        ({"day_count": "30/360"}, "set quote too"),
        ({"quote": "simple", "tenor": "soon"}, "Cannot read the tenor"),
        ({"quote": "discount", "tenor": "30y"}, "no positive price"),
        ({"quote": "annual", "per": "month"}, "accrues over one month"),
        ({"aggregate": "mean"}, "set resample too"),
        ({"resample": "weekly"}, "nothing is interpolated"),
        ({"frequency": "annual"}, "share a period"),
        ({"start": "01/02/2000"}, "Cannot read the start"),
        ({"start": "2010"}, "they run from 2000-01-01 to 2000-06-01"),
        ({"end": "2000-02"}, "Only 2 rates"),
        ({"tick": -1}, "The tick"),
        ({"column": "other"}, "no column 'other'. Set column to one of: 'rate'"),
        ({"sheet": "one"}, "no sheets"),
        ({"date_column": "rate"}, "holds no dates"),
        *[
            ({option: "odd"}, "Unknown")
            for option in (
                "units",
                "per",
                "quote",
                "day_count",
                "frequency",
                "resample",
                "date_order",
                "decimal",
            )
        ],
    ],
    ids=str,
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(DataError, match=message):
        read(PERCENTS, **options)


@pytest.mark.parametrize(
    ("start", "end", "first", "last"),
    [
        (2001, 2001, "2001-01-01", "2001-12-31"),
        ("2001-Q2", "2002-02", "2001-04-02", "2002-02-28"),
        ("200104", pd.Timestamp("2001-05-15 09:00"), "2001-04-02", "2001-05-15"),
        ("1066", "9999", "2000-01-03", "2002-12-31"),
    ],
)
def test_windows_include_their_whole_periods(start, end, first, last):
    rates = read_rates(on(pd.bdate_range("2000-01-03", "2002-12-31")), start=start, end=end)
    assert (rates.label(0), rates.label(-1)) == (first, last)


@pytest.mark.parametrize(
    ("resample", "rule"), [("weekly", "W-FRI"), ("monthly", "MS"), ("quarterly", "QS"), ("annual", "YS")]
)
@pytest.mark.parametrize("aggregate", ["last", "mean"])
def test_resampling_agrees_with_pandas(resample, rule, aggregate):
    daily = on(pd.bdate_range("1968-02-07", "1972-08-15"))
    rates = read_rates(daily, resample=resample, aggregate=aggregate)
    expected = daily.resample(rule).agg(aggregate)
    np.testing.assert_allclose(rates.values, expected, rtol=1e-14)
    assert (list(rates.index), rates.frequency) == (list(expected.index), resample)
    assert any("biases volatility" in note for note in rates.notes) == (aggregate == "mean")


@pytest.mark.parametrize(
    ("rule", "frequency", "dt"),
    [
        ("B", "daily", 1 / 252),
        ("D", "calendar-daily", 1 / 365),
        ("W-WED", "weekly", 1 / 52),
        ("BME", "monthly", 1 / 12),
        ("QE", "quarterly", 1 / 4),
        ("YS", "annual", 1),
    ],
)
def test_frequencies_and_missing_periods(rule, frequency, dt):
    rates = read_rates(on(pd.date_range("1950-01-01", periods=70, freq=rule).delete(range(20, 30))))
    assert (rates.frequency, rates.dt) == (frequency, dt)
    assert rates.periods.tolist() == [1] * 19 + [11] + [1] * 39


def test_holidays_make_no_longer_step_whatever_the_working_week():
    for week in ("Mon Tue Wed Thu Fri", "Sun Mon Tue Wed Thu"):
        days = pd.bdate_range("2020-01-01", periods=80, freq="C", weekmask=week).delete(
            [9, 30, 31, 32, 33, 34]
        )
        rates = read_rates(on(days))
        assert (rates.frequency, rates.periods.max()) == ("daily", 1)


def test_irregular_dates_use_actual_365():
    rates = read_rates(on(["2020-01-01", "2020-01-04", "2020-02-20", "2020-03-01", "2021-03-01"]))
    np.testing.assert_allclose(rates.periods * rates.dt, np.array([3, 47, 10, 365]) / 365)
    three_a_week = pd.bdate_range("2020-01-01", periods=60, freq="C", weekmask="Mon Tue Wed")
    assert read_rates(on(three_a_week)).frequency == "irregular"


def test_a_weekly_stretch_in_daily_data_is_not_taken_for_holidays():
    days = pd.date_range("2019-10-04", periods=13, freq="W-FRI").append(
        pd.bdate_range("2019-12-30", periods=99)
    )
    assert read_rates(on(days)).periods.tolist() == [5] * 12 + [1] * 99


@pytest.mark.parametrize(("rule", "frequency", "steps"), [("W-FRI", "daily", {5}), ("QS", "monthly", {3})])
def test_a_finer_frequency_than_the_dates_keeps_the_gaps(rule, frequency, steps):
    with pytest.warns(DataWarning, match=f"taken as {frequency}"):
        rates = read_rates(on(pd.date_range("2020-01-01", periods=30, freq=rule)), frequency=frequency)
    assert set(rates.periods) == steps


def test_a_given_frequency_does_not_hide_weekends():
    trading, calendar = (on(pd.date_range("2020-01-01", periods=30, freq=rule)) for rule in "BD")
    assert set(read_rates(trading, frequency="calendar-daily").periods) == {1, 3}
    with pytest.warns(DataWarning, match="look calendar-daily"):
        read_rates(calendar, frequency="daily")


@pytest.mark.parametrize(
    ("rates", "tick"),
    [
        (np.array(DECIMALS), 1e-4),
        (np.array(DECIMALS, np.float32).astype(float), 1e-4),
        (np.array([*DECIMALS, 0.05125]), 1e-4),
        (np.arange(4, 24) * 0.0025, 0.0025),
        (np.sqrt(np.arange(2, 20)) / 97, 0),
    ],
)
def test_tick(rates, tick):
    assert find_tick(rates) == pytest.approx(tick)


@pytest.mark.parametrize("dated", [True, False])
def test_a_series_is_frozen_and_survives_its_record(dated):
    source = on(pd.bdate_range("2020-01-01", periods=9)) if dated else pd.Series(DECIMALS)
    rates = read_rates(
        source, frequency="daily", quote="simple", tenor="1d", day_count="actual/365", tick=0.01
    )
    record = json.loads(json.dumps(rates._to_record()))
    back = RateSeries._from_record(record)
    assert back.to_dict() == rates.to_dict()
    pd.testing.assert_series_equal(back.to_pandas(), rates.to_pandas())
    assert (back.tick, back.values.flags.writeable) == (0.01, False)
    del record["per"], record["day_count"]
    assert RateSeries._from_record(record).per == "year"


def test_the_hash_follows_rates_and_steps_only():
    assert read(PERCENTS).sha256 == read(PERCENTS, "date,other").sha256
    assert read(PERCENTS).sha256 != read([*PERCENTS[:3], "NA", *PERCENTS[3:]]).sha256
