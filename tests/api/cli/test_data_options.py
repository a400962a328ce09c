"""The reader's options, as flags of every command that takes DATA."""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest

from ratefit.cli.data_options import takes_data
from ratefit.data.read import read_rates


def describe(text, *flags):
    command = [Path(sys.executable).with_name("ratefit"), "describe", "-", "--json", *flags]
    return subprocess.run(command, input=text.encode("utf-16"), capture_output=True, check=False)


def test_every_keyword_is_an_option():
    options = inspect.signature(takes_data(lambda data: None)).parameters
    assert list(options)[1:] == list(inspect.signature(read_rates).parameters)[1:]


def test_an_ambiguous_table_on_standard_input_is_refused_then_settled():
    text = "data;valor\n" + "".join(f"01/{month:02}/2020;1,{month:02}\n" for month in range(1, 13))
    refused = describe(text)
    assert (refused.returncode, refused.stdout) == (2, b"")
    assert b"Set --date-order to dmy or mdy" in b" ".join(refused.stderr.split())
    settled = json.loads(
        describe(text, "--date-order", "dmy", "--per", "month", "--resample", "quarterly").stdout
    )
    assert (settled["nobs"], settled["last"]) == (4, pytest.approx(12 * 0.0112))


def test_a_policy_rate_is_carried_forward_at_a_numeric_step():
    text = "date,rate\n2020-01-06,1.5\n2020-01-09,1.25\n2020-01-17,1.0\n"
    result = json.loads(describe(text, "--fill", "forward", "--frequency", "1/250").stdout)
    assert (result["nobs"], result["mean"]) == (10, pytest.approx((3 * 0.015 + 6 * 0.0125 + 0.01) / 10))
