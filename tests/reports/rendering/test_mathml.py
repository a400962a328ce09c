"""Typeset equations."""

from xml.etree import ElementTree

import pytest

from ratefit.models.registry import MODELS, find_model
from ratefit.reports.rendering.mathml import typeset


def tree(line):
    return ElementTree.fromstring(f"<p>{typeset(line)}</p>")


def test_roots_powers_and_greek_letters_are_typeset():
    (formula,) = tree("dr = kappa (theta - r) dt + sigma sqrt(r) r^gamma dW")
    assert "".join(formula.find("msqrt").itertext()) == "r"
    assert [part.text for part in formula.find("msup")] == ["r", "\N{GREEK SMALL LETTER GAMMA}"]


@pytest.mark.parametrize("name", [*MODELS, "vasicek+floor+ar2+gas+t+rounded:2", "ckls+garch"])
def test_every_models_equations_are_well_formed(name):
    trees = [tree(line) for line in find_model(name).equations()]
    assert trees[0].find("math") is not None


def test_a_users_name_stays_text():
    assert tree("x = <script>1</script>, with <b>bold</b>").find(".//script") is None
