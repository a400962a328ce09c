"""The report that recommends a model."""

import json
import re

import pytest

import ratefit as rf
from support import monthly, us_rates


def results(page):
    return json.loads(page.with_name("results.json").read_text(), parse_constant=pytest.fail)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    rates = rf.read_rates("us-tbill", start="1997", end="2004")
    out = tmp_path_factory.mktemp("report")
    return rf.report(rates, out, models="auto,vasicek", methods="em,mle", term_structure=True, workers=1)


def test_it_opens_with_a_picture_the_recommendations_and_the_scorecard(page):
    first = re.search(r'<section id="findings">.*?</section>', page.read_text(encoding="utf-8"), re.S)[0]
    order = [first.index(text) for text in ("<img", "To describe", "To forecast", "For prices", "Scorecard")]
    assert order == sorted(order)


def test_each_purpose_is_served_by_its_own_model(page):
    record = results(page)
    history, pricing = (record["recommended"][purpose]["model"] for purpose in ("history", "pricing"))
    fits = {fit["method"]: fit["loglik"] for fit in record["fits"] if fit["model"] == history}
    assert fits["em"] == pytest.approx(fits["mle"], abs=1e-3)
    assert (record["forecast"]["model"], record["term_structure"]["model"]) == ("auto", pricing)
    assert record["stability"]["model"] == history
    assert {row["model"] for row in record["selection"]["backtest"]["scores"]} >= {"auto", "random walk"}


def test_each_caveat_appears_once(page):
    items = re.findall(
        r"<li>(.*?)</li>", "".join(re.findall(r'<ul class="warnings">.*', page.read_text("utf-8")))
    )
    assert len(items) >= len(results(page)["warnings"]) > 0
    assert len(set(items)) == len(items)


def test_a_series_too_short_to_choose_for_still_has_a_report(tmp_path):
    record = results(
        rf.report(monthly(us_rates().values[:15]), tmp_path, models="auto,vasicek", methods="mle")
    )
    assert record["recommended"] is None
    assert record["warnings"][0].startswith("No model is recommended. Choosing a model takes at least 20")
