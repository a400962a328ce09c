"""The public names, and what importing them costs."""

import subprocess
import sys
from pathlib import Path

import pytest

import ratefit as rf

ROOT = Path(__file__).parents[2]


def loaded_by(code):
    script = f"import sys; {code}; print(*sys.modules)"
    return set(
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stdout.split()
    )


@pytest.mark.parametrize("name", rf.__all__)
def test_every_public_name_is_documented_and_known_to_type_checkers(name):
    assert getattr(rf, name).__doc__
    assert f"import {name} as {name}\n" in (ROOT / "api" / "__init__.py").read_text()


def test_the_command_line_starts_without_the_numerical_libraries():
    assert not loaded_by("import ratefit.cli") & {"numpy", "pandas", "numba"}


def test_a_likelihood_fit_needs_none_of_the_heavy_libraries():
    loaded = loaded_by("import ratefit; ratefit.fit('us-tbill', 'vasicek:2', 'em').summary()")
    assert not loaded & {"pymc", "arviz", "matplotlib", "statsmodels", "scipy.optimize"}
