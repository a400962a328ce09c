"""The sampler outlives the damaged caches of the libraries under it, and does not swallow Ctrl-C."""

import os
import subprocess
import sys

import numpy as np
import pytest

from ratefit.estimation.bayes import compat

compat.arviz()

import pymc as pm  # noqa: E402
from pytensor.link.numba import cache  # noqa: E402

from ratefit.estimation.bayes import sampler  # noqa: E402
from ratefit.estimation.bayes.density import Density, despite_cache  # noqa: E402
from ratefit.estimation.bayes.settings import Settings  # noqa: E402

pytestmark = pytest.mark.slow


def test_a_model_is_compiled_though_pytensors_cache_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "NUMBA_CACHE_PATH", tmp_path)
    with pm.Model() as model:
        pm.Normal("x")
    Density(model).compiled()
    for index in tmp_path.glob("*.nbi"):
        index.write_bytes(b"")
    with pytest.warns(UserWarning, match="PyTensor's cache is damaged"):
        value, gradient = despite_cache(Density(model).compiled)(np.array([2.0]))
    assert (value, *gradient) == pytest.approx((-2 - np.log(2 * np.pi) / 2, -2))


def test_arviz_is_imported_though_its_cache_folder_cannot_be_made(tmp_path):
    (tmp_path / "arviz").touch()
    code = "from ratefit.estimation.bayes import compat; compat.arviz().rhat"
    subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)}, check=True
    )


@pytest.mark.parametrize("at", [5, 35])
def test_ctrl_c_stops_pymcs_step_methods(at, monkeypatch):
    calls, step = [], pm.BinaryGibbsMetropolis.astep

    def interrupted(self, *given):
        calls.append(given)
        if len(calls) == at:
            raise KeyboardInterrupt
        return step(self, *given)

    monkeypatch.setattr(pm.BinaryGibbsMetropolis, "astep", interrupted)
    with pm.Model() as model:
        pm.Bernoulli("z", 0.5)
    with pytest.raises(KeyboardInterrupt):
        sampler._by_step_methods(model, [{"z": 0}], Settings(10, 10, 2), 0)
    assert len(calls) <= at + 1
