import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import ratefit as rf
from pricing_cases import LIN_CURVE, MATCHED
from support import us_fit


@pytest.mark.slow
def test_the_section_prices_the_best_model_in_continuous_time(tmp_path):
    fits = [us_fit("vasicek+floor+ar1+gas+t"), us_fit("vasicek:2")]
    page = rf.report(fits, tmp_path, forecast=False, term_structure={"risk_price": -0.1}).read_text()
    results = json.loads((tmp_path / "results.json").read_text())
    assert "vasicek+floor+ar1+gas+t cannot be priced" in page
    assert "Term structure" in page
    record = results["term_structure"]
    assert record == rf.price(fits[1], maturities=record["maturities"], risk_price=-0.1).to_dict()
    assert any("10-year yield" in finding and "set to -0.1" in finding for finding in results["findings"])
    assert any("explosive" in warning for warning in results["warnings"])
    assert "figures/term-structure.png" in results["files"]


def test_the_figure_shows_yields_forwards_and_the_matched_curve():
    prices = rf.price("ho-lee", MATCHED["ho-lee"], curve=LIN_CURVE, maturities=[20, 1])
    yields, _, observed = rf.plot.term_structure(prices, ax=Figure()).lines
    assert yields.get_xydata() == pytest.approx(np.array([[0, 100 * prices.rate], [1, 0.175], [20, 2.478]]))
    assert len(observed.get_xdata()) == 20
