"""An untried release of nutpie must not slow the sampler without a word."""

import pytest

from ratefit.estimation.bayes import native


def test_an_unknown_nutpie_is_called_through_python_with_a_warning(monkeypatch):
    monkeypatch.setattr(native, "SUPPORTED", False)
    with pytest.warns(UserWarning, match="nutpie .* four times as long"):
        assert native.native_target(None, None, None, None, 1, None) is None
