"""`default_risk` and its command: results, bands, figures and refusals."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import ratefit as rf
from credit_cases import FIRM, VASICEK, risk
from pricing_cases import LIN_CURVE, PARAMS
from support import SAVED, monthly, run_command, us_fit

POSTERIOR = SAVED / "v1-bayes.json"
FIRM_FLAGS = ["--value", 150, "--firm-volatility", 0.2, "--horizons", "1,4"]
RATE_FLAGS = ["--model", "vasicek", "--params", json.dumps(VASICEK), "--rate", 0.04]


@pytest.mark.parametrize(
    ("terms", "method"),
    [
        ({"model": None, "params": None}, "closed-form"),
        ({"barrier": None}, "closed-form"),
        ({}, "fortet"),
        ({"model": None, "params": None, "rate": None, "curve": LIN_CURVE}, "fortet"),
        ({"barrier": 149.999}, "tree"),
        ({"model": "cir"}, "tree"),
        ({"model": "vasicek:2", "params": PARAMS["vasicek:2"], "paths": 64}, "monte-carlo"),
    ],
)
def test_auto_takes_the_first_method_that_applies(terms, method):
    assert risk(**terms).method == method


def test_a_matched_models_riskless_bonds_are_the_curves():
    found = risk("logistic", {"kappa": 1, "sigma": 0.04}, rate=None, curve=LIN_CURVE).to_pandas()
    assert found["riskless_prices"].tolist() == pytest.approx(np.exp([-LIN_CURVE[1], -4 * LIN_CURVE[4]]))


def test_bonds_rest_on_the_riskless_prices_of_the_same_model():
    model = rf.PricingModel("vasicek", VASICEK, rate=0.04, risk_price=-0.3)
    found = rf.default_risk(model, **FIRM, barrier=75, horizons=[4, 1, 4], recovery=1)
    assert found.prices.tolist() == pytest.approx(model.price([4, 1, 4]).prices.tolist())
    assert found.spreads.tolist() == [0, 0, 0]
    assert found.probabilities.iloc[0] == found.probabilities.iloc[2] > found.probabilities.iloc[1]
    assert "The market price of risk is -0.3, as given." in found.notes


@pytest.mark.parametrize("terms", [{}, {"method": "monte-carlo", "paths": 1000, "seed": 3}])
def test_each_other_correlation_is_what_it_would_be_alone(terms):
    swept = risk(correlation=0.2, other_correlations=[0.8, -0.8, 0.2], **terms)
    assert swept.by_correlation.index.levels[0].tolist() == [-0.8, 0.2, 0.8]
    for correlation in (-0.8, 0.2):
        alone = risk(correlation=correlation, **terms)
        assert swept.by_correlation.loc[correlation, "spreads"].tolist() == pytest.approx(
            alone.spreads.tolist()
        )
    assert swept.spreads.tolist() == pytest.approx(alone.spreads.tolist())


def test_a_simulation_records_its_seed_and_depends_on_it():
    first, again, other = (risk(method="monte-carlo", paths=100, seed=seed).to_dict() for seed in (1, 1, 2))
    assert first == again
    assert first["probabilities"] != other["probabilities"]
    assert (first["seed"], first["paths"]) == (1, 100)
    assert any("Use more paths" in warning for warning in first["warnings"])
    assert any("fewer than 10 paths default" in note for note in first["notes"])


def test_a_well_determined_fits_bands_are_the_delta_methods():
    truth, terms = {"kappa": 2, "theta": 0.05, "sigma": 0.02}, FIRM | {"debt": 100, "horizons": 10}
    path = rf.simulate("vasicek", truth, 3000, frequency="monthly", seed=0).rates[1]
    fit = rf.fit(monthly(path.to_numpy()))
    params, names = dict(fit.params.items()), list(truth)

    def spread(name, factor):
        moved = params | {name: params[name] * factor}
        return rf.default_risk("vasicek", moved, rate=fit.rates.values[-1], **terms).spreads[10]

    slopes = np.array([(spread(name, 1.01) - spread(name, 0.99)) / (0.02 * params[name]) for name in names])
    reach = 1.96 * np.sqrt(slopes @ fit.covariance().loc[names, names].to_numpy() @ slopes)
    found = rf.default_risk(fit, **terms).to_pandas().loc[10]
    assert found["spreads_upper"] - found["spreads"] == pytest.approx(reach, rel=0.1)
    assert found["spreads"] - found["spreads_lower"] == pytest.approx(reach, rel=0.1)
    assert "bands" not in rf.default_risk(fit, **terms, draws=0).to_dict()


def test_a_band_does_not_depend_on_the_other_horizons():
    terms, ends = FIRM | {"barrier": 75, "draws": 16, "level": 0.6}, ["spreads_lower", "spreads_upper"]
    alone, among = (
        rf.default_risk(us_fit("vasicek"), **terms | {"horizons": each}).to_pandas().loc[5, ends]
        for each in (5, [1, 5, 30])
    )
    assert among.to_numpy() == pytest.approx(alone.to_numpy(), rel=1e-3)


def test_a_simulation_has_bands_around_an_estimate_on_request():
    terms = FIRM | {"debt": 150, "horizons": 1, "method": "monte-carlo", "paths": 256, "level": 0.5}
    assert any("ask for draws" in note for note in rf.default_risk(us_fit("vasicek"), **terms).notes)
    row = rf.default_risk(us_fit("vasicek"), **terms, draws=8).to_pandas().loc[1]
    assert row["prices_lower"] < row["prices"] < row["prices_upper"]


def test_a_posterior_gives_bands():
    terms = FIRM | {"debt": 150, "horizons": 2, "paths": 2048, "draws": 10, "level": 0.6}
    found = rf.default_risk(rf.load(POSTERIOR), **terms)
    row, bands = found.to_pandas().loc[2], found.to_dict()["bands"]
    assert (bands["kind"], bands["level"], bands["draws"]) == ("posterior", 0.6, 10)
    for name in ("probabilities", "prices", "spreads"):
        assert 0 < row[f"{name}_lower"] < row[f"{name}_upper"] < 2 * row[name]
    assert "60% credible intervals from 10 draws" in " ".join(repr(found).split())


@pytest.mark.slow
def test_with_full_recovery_the_band_is_that_of_the_riskless_bond():
    posterior, ends = rf.load(POSTERIOR), ["prices_lower", "prices_upper"]
    safe = rf.default_risk(posterior, **FIRM, debt=100, recovery=1, paths=32, horizons=0.5).to_pandas()
    riskless = rf.price(posterior, maturities=0.5).to_pandas()
    assert safe[ends].to_numpy() == pytest.approx(riskless[ends].to_numpy(), abs=1e-6)


def test_the_figure_draws_each_correlation_and_the_band():
    found = rf.default_risk(
        us_fit("vasicek"), **FIRM, debt=100, horizons=[5, 1], other_correlations=[-0.5, 0.5]
    )
    chances, spreads = rf.plot.default_risk(found, ax=Figure())
    assert [text.get_text() for text in spreads.get_legend().texts] == ["0.5", "0", "-0.5", "95% band"]
    assert chances.lines[1].get_ydata() == pytest.approx(100 * found.probabilities[[1, 5]].to_numpy())
    assert spreads.lines[0].get_ydata()[1] == pytest.approx(
        1e4 * found.by_correlation.loc[(0.5, 5), "spreads"]
    )
    assert "Risk-neutral" in chances.get_title("left")


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"barrier": 150}, "must start below the firm's value"),
        ({"barrier": {0: 160, 5: 75}}, "must start below the firm's value"),
        ({"barrier": {1: 75}}, "start at 0"),
        ({"barrier": {}}, "start at 0"),
        ({"barrier": {0: 75, "0": 80}}, "all differ"),
        ({"barrier": {"soon": 75}}, "maps times in years"),
        ({"barrier": lambda time: 75 - 30 * time}, "barrier must be positive"),
        ({"barrier": "75"}, "barrier must be a finite number"),
        ({"barrier": None, "debt": None}, "give a barrier, a debt, or both"),
        ({"debt": 0}, "debt must be positive"),
        ({"value": np.nan}, "value must be a finite number"),
        ({"firm_volatility": 20}, "20% is 0.2"),
        ({"firm_volatility": 0}, "volatility must be positive"),
        ({"correlation": 1.01}, "correlation must be from -1 to 1"),
        ({"other_correlations": [0, -2]}, "correlation must be from -1 to 1"),
        ({"recovery": 40}, "recovery must be from 0 to 1"),
        ({"horizons": [1, -1]}, "horizons must be from"),
        ({"leverage": {"target": 0.5}}, "Leverage takes a speed"),
        ({"leverage": {"speed": 1, "lambda": 2}}, "Leverage takes a speed"),
        ({"leverage": {"speed": -1}}, "speed of leverage must be from 0"),
        ({"leverage": {"speed": 1}, "barrier": {0: 75, 5: 80}}, "moves its own barrier"),
        ({"method": "pde"}, "Unknown method"),
        ({"method": "closed-form"}, "needs a constant rate"),
        ({"method": "fortet", "model": "cir"}, "needs a Gaussian rate"),
        (
            {"method": "tree", "model": "cir:2", "params": PARAMS["cir:2"]},
            "needs a diffusion with one regime",
        ),
        ({"model": "ehrenfest", "params": PARAMS["ehrenfest"], "correlation": 0.5}, "no Brownian shock"),
        ({"paths": 1000}, "paths is for the monte-carlo method"),
        ({"paths": 5, "method": "monte-carlo"}, "32 or more"),
        ({"draws": 10}, "given parameters have none"),
        ({"model": None}, "name a model to use the params"),
        ({"model": None, "params": None, "rate": None}, "Give today's short rate"),
    ],
)
def test_impossible_inputs_are_refused(terms, words):
    with pytest.raises(rf.ModelError, match=words):
        risk(**terms)


def test_keywords_that_would_be_ignored_are_refused():
    with pytest.raises(rf.ModelError, match="takes no rate"):
        risk(rf.PricingModel("vasicek", VASICEK, rate=0.04), None)
    with pytest.raises(TypeError, match=r"default_risk.*'horizon'"):
        risk(horizon=5)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"rate": 4}, "Rates are decimals"),
        ({"firm_volatility": 2}, "20% is 0.2"),
        ({"firm_volatility": 0.002}, "defaults can bunch"),
        ({"leverage": {"speed": 0.1, "target": 55}}, "steers into default"),
        ({"params": VASICEK | {"kappa": -0.5}, "horizons": 30, "barrier": None}, "no finite value"),
        (
            {"model": "cir", "params": VASICEK | {"sigma": 1.0}, "correlation": 1, "horizons": 2},
            "did not settle",
        ),
    ],
)
def test_doubtful_numbers_come_with_a_warning(terms, words):
    with pytest.warns(rf.FitWarning) as caught:
        found = risk(**terms)
    assert [str(each.message) for each in caught] == list(found.warnings)
    assert any(words in warning for warning in found.warnings)
    json.dumps(found.to_dict(), allow_nan=False)


def test_the_command_gives_what_the_function_does(capsys, monkeypatch):
    flags = ["--barrier", '{"0": 75, "10": 90}', "--debt", 100, "--correlation", -0.5, "--recovery", 0.25]
    flags += ["--other-correlations", "-0.8,0.8", "--json"]
    status, stdout, stderr = run_command(
        capsys, monkeypatch, "default-risk", *RATE_FLAGS, *FIRM_FLAGS, *flags
    )
    expected = risk(barrier={0: 75, 10: 90}, correlation=-0.5, recovery=0.25, other_correlations=[-0.8, 0.8])
    record = json.loads(stdout)
    assert (status, stderr) == (0, "")
    assert record == expected.to_dict()
    assert (record["measure"], record["risk_price_source"]) == ("risk-neutral", "assumed")
    assert risk(barrier=record["barrier"], correlation=-0.5).probabilities.tolist() == record["probabilities"]


def test_the_command_reads_a_saved_fit_and_draws(capsys, monkeypatch, tmp_path):
    us_fit("vasicek").save(tmp_path / "fit.json")
    flags = ["--fit", tmp_path / "fit.json", "--debt", 100, "--leverage", '{"speed": 0.2}']
    flags += ["--figure", tmp_path / "risk.svg"]
    status, stdout, _ = run_command(capsys, monkeypatch, "default-risk", *FIRM_FLAGS, *flags)
    text = " ".join(stdout.split())
    assert status == 0
    for words in (
        "under the risk-neutral measure",
        "leverage reverts to 66.7%",
        "95% intervals from 256 draws",
    ):
        assert words in text
    assert (tmp_path / "risk.svg").read_text().startswith("<?xml")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--barrier", 200], "must start below the firm's value"),
        (["--barrier", "low"], "--barrier takes a number"),
        (["--barrier", "{0: 75}"], "--barrier is not valid JSON"),
        (["--debt", 100, "--correlation", 2], "from -1 to 1"),
        (["--debt", 100, "--fit", POSTERIOR], "either --model"),
    ],
)
def test_a_mistake_on_the_command_line_is_one_message(capsys, monkeypatch, flags, words):
    status, stdout, stderr = run_command(
        capsys, monkeypatch, "default-risk", *RATE_FLAGS, *FIRM_FLAGS, *flags
    )
    assert (status, stdout, stderr.count("\n")) == (2, "", 1)
    assert words in stderr
