"""What several test files need."""

import os
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import ratefit as rf

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SAVED = Path(__file__).parent / "saved"


def missing(what):
    """Skip for want of something outside the repository. CI has it all, so there it is a failure."""
    if os.environ.get("CI"):
        pytest.fail(f"{what}, and CI may not skip")
    pytest.skip(what)


def shared_file(name):
    """A real series that its publisher's terms keep out of this repository."""
    path = SHARED_DATA / name
    if not path.exists():
        missing(f"../shared/data/{name} is absent")
    return path


@cache
def wilson_rates():
    path = shared_file("canada_tbill_monthly.csv")
    return rf.read_rates(path, start="1951-01", end="2002-12", quote="discount", tenor="3m")


@cache
def us_rates():
    return rf.read_rates("us-tbill", start=1954)


@cache
def us_fit(model, method="mle"):
    """Fits are immutable, so tests can share them."""
    return rf.fit(us_rates(), model, method)


def monthly(values, name="rate", **options):
    """Decimal rates, with NaN for a missing month."""
    months = pd.date_range("1700-01-01", periods=len(values), freq="MS", unit="s")
    return rf.read_rates(pd.Series(values, months, name=name), units="decimal", **options)


CURVE_MATURITIES = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30])


def yield_panel(rows, **options):
    """Monthly curves of decimal yields at `CURVE_MATURITIES`."""
    months = pd.date_range("1990-01-01", periods=len(rows), freq="MS")
    frame = pd.DataFrame(rows, months, [f"{12 * years:g}m" for years in CURVE_MATURITIES])
    return rf.read_yields(frame, units="decimal", **options)


def switching_series(rho, intercept, sd, transition, count, seed):
    """A plain simulator that shares no code with ours."""
    rng = np.random.default_rng(seed)
    values, regime = [0.05], 0
    for _ in range(count + 100):
        regime = rng.choice(len(sd), p=transition[regime])
        values.append(rho[regime] * values[-1] + intercept[regime] + sd[regime] * rng.standard_normal())
    return np.array(values[-count:])


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str


def run_command(capsys, monkeypatch, *arguments):
    """The command line, in this process."""
    from ratefit.cli import main

    monkeypatch.setattr(sys, "argv", ["ratefit", *map(str, arguments)])
    with pytest.raises(SystemExit) as stop:
        main()
    return Outcome(stop.value.code or 0, *capsys.readouterr())
