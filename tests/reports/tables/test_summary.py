"""The table that `fit` prints."""

import numpy as np
import pytest

from support import us_fit


def rows_of(model):
    table = us_fit(model).summary().tables[0]
    return table.header, {label: cells for label, *cells in table.rows}


def test_regimes_are_columns_and_half_lives_and_basis_points_come_first():
    (header, rows), fit = rows_of("vasicek:3"), us_fit("vasicek:3")
    assert header == ["", "Regime 1", "Regime 2", "Regime 3"]
    assert list(rows)[:4] == ["half_life (years)", "kappa", "theta (%)", "sigma (bp)"]
    assert len(rows) <= 15
    assert [float(cell[0]) for cell in rows["sigma (bp)"]] == pytest.approx(
        1e4 * np.array(fit.params["sigma"]), rel=0.01
    )
    assert [float(cell[0]) for cell in rows["transition to 2"]] == pytest.approx(
        fit.transition[2].to_numpy(), abs=1e-3
    )


def test_a_shared_value_is_shown_once_and_one_regime_keeps_its_standard_errors():
    assert rows_of("vasicek:2:volatility")[1]["rho"][1] == "same"
    header, rows = rows_of("vasicek")
    shown = float(rows["sd (bp)"][header.index("Std. error") - 1])
    assert shown == pytest.approx(1e4 * us_fit("vasicek").estimates().loc["sd", "stderr"], rel=0.05)
