"""Whatever nutpie changes in its compiled models, its public interface gives the same draws."""

import dataclasses

import pytest

import ratefit as rf
from ratefit.estimation.bayes import compat

compat.arviz()

import nutpie.compile_pymc  # noqa: E402

from ratefit.estimation.bayes import native, sampler  # noqa: E402

MODEL = nutpie.compile_pymc.CompiledPyMCModel
PACKED = native._packed


def posterior():
    rates = rf.read_rates("us-tbill", start=2000, end=2007)
    return rf.fit(rates, "vasicek:2", "bayes", draws=20, tune=30, chains=2).idata["posterior"]


@pytest.fixture(scope="module")
def through_callbacks():
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(sampler, "_through_python")
        return posterior()


def other_data(tape, kernel, sample, constants):
    return PACKED(tape, kernel, dataclasses.replace(sample, end=sample.end + 1e-4), constants)


WITH_NEW_FIELD = dataclasses.make_dataclass("New", ["new"], bases=(MODEL,), frozen=True, kw_only=True)
CHANGES = {
    "a later release": (nutpie, "__version__", "0.99.0"),
    "a new field": (nutpie.compile_pymc, "CompiledPyMCModel", WITH_NEW_FIELD),
    "a method that fails": (MODEL, "_make_model", None),
    "callbacks that are misread": (native, "_packed", other_data),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_nutpie_is_called_through_python_with_a_warning(change, through_callbacks, monkeypatch):
    monkeypatch.setattr(*CHANGES[change])
    with pytest.warns(UserWarning, match="nutpie .* through Python"):
        assert posterior().equals(through_callbacks)
