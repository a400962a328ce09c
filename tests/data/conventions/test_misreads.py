"""Values and dates that look like something else: near-zero percents, returns, dates of change, odd steps."""

import io

import numpy as np
import pandas as pd
import pytest

from ratefit.data.errors import DataError, DataWarning
from ratefit.data.read import read_rates

pytestmark = pytest.mark.filterwarnings("error::ratefit.data.errors.DataWarning")

DAYS = pd.bdate_range("2012-01-02", periods=120)
MONTHS = pd.date_range("2000-01-01", periods=120, freq="MS")
CHANGES = pd.Series(
    [5.0, 5.25, 5.5, 5.0, 4.5, 4.25],
    pd.to_datetime(["2001-01-10", "2001-02-15", "2001-02-24", "2001-09-04", "2001-10-16", "2002-06-09"]),
)


def around(level, move, index):
    """Rates that revert to `level`, with normal moves of this size."""
    deviations = [0.0]
    for shock in np.random.default_rng(0).normal(0, move, len(index) - 1):
        deviations.append(0.9 * deviations[-1] + shock)
    return pd.Series(level + np.array(deviations), index)


def as_file(series, header="date,rate"):
    return io.StringIO(f"{header}\n{series.to_csv(header=False)}")


@pytest.mark.parametrize(
    "percents",
    [
        around(0.06, 0.007, DAYS).round(3),
        around(0.06, 0.007, DAYS).round(3).astype(np.float32),
        around(0.08, 0.01, DAYS).round(6),
        around(0.12, 0.02, MONTHS).round(2),
        around(-0.2, 0.002, DAYS).round(3),
    ],
)
def test_percents_near_zero_are_told_by_their_moves(percents):
    for source in (percents, as_file(percents)):
        with pytest.warns(DataWarning, match="look like percents"):
            np.testing.assert_allclose(read_rates(source).values, percents / 100, rtol=1e-6)


def test_an_arrays_moves_are_judged_by_its_frequency():
    values = around(0.06, 0.007, DAYS).round(3).to_numpy()
    assert read_rates(values, frequency="annual").units == "decimal"
    with pytest.warns(DataWarning, match="look like percents"):
        assert read_rates(values, frequency=1 / 250).units == "percent"


def test_wild_unrounded_values_stay_decimals_with_a_warning():
    with pytest.warns(DataWarning, match="as percents near zero would"):
        assert read_rates(around(0.06, 0.007, DAYS)).units == "decimal"


@pytest.mark.parametrize(
    "decimals",
    [
        around(0.14, 0.005, DAYS).round(4),
        around(0.001, 0.0001, DAYS).round(5),
        around(0.05, 0.003, MONTHS).round(3),
        around(-0.005, 0.0002, DAYS),
    ],
)
def test_ordinary_decimals_pass_in_silence(decimals):
    assert read_rates(decimals).units == "decimal"


@pytest.mark.parametrize(
    "label",
    [
        "Target plus 25 bp",
        "Set 25 basis points above the target",
        "The Bank announces each change to this rate in basis points at noon",
        "Interest on balances is paid at a fraction of the target for the overnight rate",
    ],
)
def test_a_description_does_not_change_the_units(label):
    with pytest.warns(DataWarning, match="The header mentions"):
        assert read_rates(as_file(around(3, 0.1, MONTHS).round(2), f"date,{label}")).units == "percent"


def test_units_in_a_long_headers_brackets_count():
    header = "date,Spread of commercial paper over bills of the same term (basis points)"
    assert read_rates(as_file(around(30, 1, MONTHS).round(1), header)).units == "bp"


@pytest.mark.parametrize(
    ("header", "index", "level", "per"),
    [
        ("date,RF", MONTHS, 0.35, "month"),
        ("date,t30ret", MONTHS, 0.35, "month"),
        ("Returns on bills\ndate,bills", DAYS, 0.018, "day"),
        ("date,rf", pd.date_range("2000-01-07", periods=50, freq="W-FRI"), 0.09, "week"),
    ],
)
def test_returns_are_suspected_from_their_words(header, index, level, per):
    returns = around(level, level / 100, index).round(4)
    with pytest.warns(DataWarning, match=f"Set per to {per} or year"):
        read_rates(as_file(returns, header), units="percent")
    assert not read_rates(as_file(returns, header), units="percent", per="year").warnings
    assert not read_rates(as_file(returns + 4, header)).warnings


def test_returns_are_suspected_from_the_days_that_they_cover():
    monthly = around(0.05, 0.0005, MONTHS) * MONTHS.days_in_month / 360
    daily = around(0.05, 0.0005, DAYS) * np.where(DAYS.day_of_week == 4, 3, 1) / 360
    for returns, per in ((monthly, "month"), (daily, "day")):
        with pytest.warns(DataWarning, match=f"number of days.*Set per to {per}"):
            read_rates(returns)


@pytest.mark.parametrize("resample", [None, "monthly"])
def test_dates_of_change_are_noticed(resample):
    with pytest.warns(DataWarning, match="Set fill to forward"):
        read_rates(CHANGES, resample=resample)
    assert not read_rates(CHANGES, resample=resample, fill="none").warnings


def test_uneven_market_rates_are_no_policy_rate_unless_the_header_says_so():
    market = CHANGES + np.array([0.01, 0.07, 0.03, 0.09, 0.02, 0.06])
    assert not read_rates(market).warnings
    with pytest.warns(DataWarning, match="Set fill to forward"):
        read_rates(market.rename_axis("Effective date"))


@pytest.mark.parametrize("aggregate", ["last", "mean"])
def test_carrying_forward_agrees_with_pandas(aggregate):
    rates = read_rates(CHANGES, fill="forward", resample="monthly", aggregate=aggregate)
    expected = CHANGES.asfreq("D").ffill().resample("MS").agg(aggregate)
    np.testing.assert_allclose(rates.values, expected / 100, rtol=1e-14)
    assert (set(rates.periods), rates.averaged) == ({1}, aggregate == "mean")


def test_a_window_starts_and_ends_at_the_rate_in_force():
    rates = read_rates(CHANGES, fill="forward", start="2001-06", end="2001-12")
    expected = CHANGES.asfreq("D").ffill()[pd.bdate_range("2001-06-01", "2001-12-31")]
    assert (rates.frequency, list(rates.index)) == ("daily", list(expected.index))
    np.testing.assert_allclose(rates.values, expected / 100, rtol=1e-14)
    assert read_rates(CHANGES, fill="forward").to_pandas().tail(1).to_dict() == {
        pd.Timestamp("2002-06-10"): 0.0425
    }


def test_regular_rates_are_carried_at_their_own_frequency():
    rates = around(5, 0.1, MONTHS)
    filled = read_rates(rates.drop(MONTHS[5:8]), fill="forward")
    np.testing.assert_allclose(filled.values[4:9] * 100, rates.iloc[[4, 4, 4, 4, 8]])


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (CHANGES.to_numpy(), {"fill": "forward", "frequency": "daily"}, "cannot be carried"),
        (CHANGES, {"fill": "forward", "frequency": "irregular"}, "Set frequency"),
        (CHANGES, {"fill": "forward", "start": 2010}, "No rates lie between"),
        (CHANGES, {"fill": "forward", "start": 2003, "end": 2000}, "No rates lie between"),
        (CHANGES, {"fill": "back"}, "Unknown fill"),
        *[
            (CHANGES, {"frequency": step}, "Unknown frequency")
            for step in (0, -1, "1/0", np.nan, np.inf, True)
        ],
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_options_that_cannot_apply(source, options, message):
    with pytest.raises(DataError, match=message):
        read_rates(source, **options)


@pytest.mark.parametrize("step", [1 / 250, "1/250", "0.004", 250])
def test_a_numeric_step(step):
    series = around(5, 0.1, DAYS).drop(DAYS[20:30])
    dated, undated = (read_rates(source, frequency=step) for source in (series, series.to_numpy()))
    assert (dated.frequency, dated.dt, dated.periods.max()) == ("daily", 0.004, 11)
    assert (undated.frequency, undated.dt, undated.periods.max()) == ("daily", 0.004, 1)


def test_a_step_with_no_name_counts_periods_by_the_calendar():
    fortnights = pd.date_range("2020-01-07", periods=40, freq="14D").delete(5)
    rates = read_rates(around(5, 0.1, fortnights), frequency="1/26")
    assert (rates.frequency, rates.dt, rates.periods.sum()) == ("regular", 1 / 26, 39)


@pytest.mark.parametrize(
    ("rule", "extra", "frequency"), [("W-WED", "2020-02-03", "weekly"), ("MS", "2020-12-09", "monthly")]
)
def test_one_short_step_leaves_the_frequency(rule, extra, frequency):
    dates = pd.date_range("2020-01-01", periods=12, freq=rule).union([pd.Timestamp(extra)])
    rates = read_rates(around(5, 0.1, dates))
    assert (rates.frequency, rates.periods.tolist()) == (frequency, [1] * 12)
    assert any("under half a period" in note for note in rates.notes)


def test_a_daily_stretch_does_not_pass_for_short_weeks():
    dates = pd.date_range("2010-01-01", periods=200, freq="W-FRI")
    assert (
        read_rates(around(5, 0.1, dates.union(pd.bdate_range(dates[-1], periods=6)))).frequency == "irregular"
    )
