import pytest


@pytest.fixture(autouse=True)
def unfinished(tmp_path_factory, monkeypatch):
    """The folder of interrupted runs: never the user's own, which could answer for the code under test."""
    from ratefit.estimation.batch import parallel

    folder = tmp_path_factory.mktemp("unfinished")
    monkeypatch.setattr(parallel, "_default_folder", lambda: folder)
    return folder


@pytest.fixture(autouse=True)
def own_models_forgotten():
    """A model that one test defines would otherwise join the suites over the registry."""
    from ratefit.models.registry import MODELS

    before = set(MODELS)
    yield
    for name in set(MODELS) - before:
        del MODELS[name]
