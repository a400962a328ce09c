import gc
import inspect
import re
import secrets
from functools import cache

import pytest

# With these libraries loaded, a full collection takes a fifth of a second, and by default a tenth of the run.
gc.set_threshold(*gc.get_threshold()[:2], 1000)

#: The libraries whose releases differ most between the supported Pythons, and the words for their work.
_LIBRARIES = re.compile(
    "pymc|pytensor|arviz|nutpie|bayes|posterior|idata|numba|compiling|cache_folders", re.I
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Mark the tests that name those libraries: in their path or case, their body or their fixtures."""
    if "libraries" not in config.option.markexpr:
        return
    for item in items:
        fixtures = [getattr(item.module, name, None) for name in item.fixturenames]
        functions = [item.function, *(each.__wrapped__ for each in fixtures if hasattr(each, "__wrapped__"))]
        if _LIBRARIES.search(item.nodeid) or any(map(_names_a_library, functions)):
            item.add_marker("libraries")


@cache
def _names_a_library(function):
    return bool(_LIBRARIES.search(inspect.getsource(function).partition("def ")[2]))


@pytest.fixture(autouse=True)
def unfinished(tmp_path_factory, monkeypatch):
    """The folder of interrupted runs: never the user's own, which could answer for the code under test."""
    from ratefit.estimation.batch import parallel

    folder = tmp_path_factory.getbasetemp() / "unfinished" / secrets.token_hex(8)  # made when it is needed
    monkeypatch.setattr(parallel, "_default_folder", lambda: folder)
    return folder


@pytest.fixture(autouse=True)
def no_idle_cores(monkeypatch):
    """The tests fill the cores already, so work goes to other processes only where a test sets `workers`."""
    from ratefit.estimation.batch import backends

    monkeypatch.setattr(backends, "local_cores", lambda: 1)


@pytest.fixture(autouse=True)
def quick_fonts(monkeypatch):
    """Embedding TrueType fonts takes a third of a figure's time. Reports in module fixtures still do it."""
    from ratefit.reports.rendering import pictures

    monkeypatch.setitem(pictures._STYLE, "pdf.fonttype", 3)


@pytest.fixture(autouse=True)
def own_models_forgotten():
    """A model that one test defines would otherwise join the suites over the registry."""
    from ratefit.models.registry import MODELS

    before = set(MODELS)
    yield
    for name in set(MODELS) - before:
        del MODELS[name]
