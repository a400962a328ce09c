import pytest


@pytest.fixture(autouse=True)
def unfinished(tmp_path_factory, monkeypatch):
    """The folder of interrupted runs: never the user's own, which could answer for the code under test."""
    from ratefit.estimation.batch import parallel

    folder = tmp_path_factory.mktemp("unfinished")
    monkeypatch.setattr(parallel, "_default_folder", lambda: folder)
    return folder
