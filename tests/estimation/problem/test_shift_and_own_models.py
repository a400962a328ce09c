"""Displaced models, users' own models, and both on the command line and in the report."""

import json
import math
import re

import numpy as np
import pytest

import ratefit as rf
from examples import series_of
from ratefit.models.registry import MODELS
from support import monthly, run_command, us_rates

POSITIVE = series_of("cir")
NEGATIVE = monthly(POSITIVE.values - 0.03)


def test_rates_at_or_below_zero_are_named_and_a_shift_is_offered():
    values = POSITIVE.values.copy()
    values[[3, 14]] = 0, -0.007
    with pytest.raises(rf.ModelError, match=r"1700-04 \(0%\) and 1701-03 \(-0.7%\). Give --shift 0.02"):
        rf.fit(monthly(values), "cir")
    with pytest.raises(rf.ModelError, match=r"above -0.5%, which fails at 1701-03"):
        rf.fit(monthly(values), "cir", shift=0.005)


def test_a_shifted_fit_is_the_fit_of_the_shifted_rates(tmp_path):
    plain = rf.fit(POSITIVE, "cir")
    fit = rf.load(rf.fit(NEGATIVE, "cir", shift=0.03).save(tmp_path / "fit.json"))
    assert NEGATIVE.values.min() < 0
    assert [fit.shift, fit.loglik, *fit.params] == pytest.approx(
        [0.03, plain.loglik, *plain.params], rel=1e-5
    )
    assert fit.long_run.mean == pytest.approx(plain.long_run.mean - 0.03, rel=1e-5)
    assert "plus a shift of 3%" in str(fit.summary())
    assert rf.fit(NEGATIVE, "vasicek", shift=0.03).shift == 0


@pytest.mark.parametrize("sigma", [0.06, 0.07, 0.1, 0.15])
def test_an_expansion_that_is_strained_measures_its_error(sigma):
    rates, given = rf.read_rates("us-tbill"), {"kappa": 0.04, "theta": 0.04, "sigma": sigma}
    with pytest.warns(rf.ApproximationWarning, match="closed-form expansion.*or a few times that"):
        fit = rf.fit(rates, "ckls", fix=given | {"gamma": 0.5})
    stated = float(re.search(r"off by ([\d.]+),", " ".join(fit.warnings))[1])
    assert 1 < abs(rf.fit(rates, "cir", fix=given).loglik - fit.loglik) / stated < 4


def test_an_expansion_that_is_not_strained_gives_no_warning():
    assert not any("expansion" in warning for warning in rf.fit(POSITIVE, "ckls").warnings)


def test_a_peg_cannot_make_the_likelihood_infinite():
    values = POSITIVE.values[:200].copy()
    values[60:100] = values[60]
    with pytest.warns(rf.BoundaryWarning, match="rests on its floor"):
        fit = rf.fit(monthly(values.round(4)), "cir:2", starts=8)
    assert fit.pointwise_loglik.max() < -np.log(1e-4 / 20)


@pytest.mark.parametrize(
    ("twin", "diffusion", "options"),
    [
        ("cir", lambda r, sigma: sigma * np.sqrt(r), {}),
        ("vasicek", lambda r, sigma: sigma, {"state_space": (-np.inf, np.inf)}),
        ("ckls", lambda r, sigma, gamma: sigma * r**gamma, {}),
        ("jacobi", lambda r, sigma: sigma * np.sqrt(r * (0.2 - r)), {"state_space": (0, 0.2)}),
    ],
)
def test_a_users_model_matches_its_built_in_twin(twin, diffusion, options):
    rf.define_model("mine", lambda r, kappa, theta: kappa * (theta - r), diffusion, **options)
    mine = rf.fit(POSITIVE, "mine")
    built_in = rf.fit(POSITIVE, twin, fix={"lower": 0, "upper": 0.2} if twin == "jacobi" else None)
    names = mine.params.index
    assert mine.converged
    assert mine.loglik == pytest.approx(built_in.loglik, abs=1e-3)
    assert mine.params.to_numpy() == pytest.approx(built_in.params[names].to_numpy(), rel=1e-3)
    assert mine.stderr.to_numpy() == pytest.approx(built_in.stderr[names].to_numpy(), rel=1e-2)
    assert mine.long_run == pytest.approx(built_in.long_run, rel=1e-3)


@pytest.mark.slow
def test_a_users_model_gets_every_estimator_and_the_report(tmp_path):
    rf.define_model(
        "three-halves", lambda r, kappa, theta: kappa * r * (theta - r), lambda r, sigma: sigma * r**1.5
    )
    rates = series_of("ckls")
    fits = [rf.fit(rates, "three-halves", method) for method in ("mle", "em", "euler", "gmm")]
    fits.append(rf.fit(rates, "three-halves", "bias-corrected", replications=20))
    fits.append(rf.fit(rates, "three-halves", "bayes", draws=200, tune=200, chains=2))
    for fit in fits:
        assert ((fit.params - fits[0].params).abs() < 2 * fits[0].stderr).all()
    page = rf.report(fits, tmp_path).read_text(encoding="utf-8")
    assert "three-halves by gmm: J test" in page
    assert "closed-form expansion" in page


def test_a_saved_fit_of_an_unknown_model_says_what_to_do(tmp_path):
    rf.define_model("mine", lambda r: 0, lambda r, sigma: sigma * r)
    path = rf.fit(POSITIVE, "mine").save(tmp_path / "fit.json")
    assert rf.load(path).loglik == pytest.approx(rf.fit(POSITIVE, "dothan").loglik, abs=1e-4)
    del MODELS["mine"]
    with pytest.raises(rf.DataError, match="call define_model first"):
        rf.load(path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": "cir"}, "own models"),
        ({"name": "a:b"}, "lower-case"),
        ({"drift": 0.1}, "must be a function"),
        ({"drift": lambda r, *params: r}, "each parameter by name"),
        ({"drift": lambda r, rate: rate}, "cannot be called 'rate'"),
        ({"diffusion": lambda r, sigma: sigma * math.sqrt(r)}, "NumPy arrays"),
        ({"positive": ["eta"]}, "no parameter 'eta'"),
        ({"state_space": (1, 0)}, "lowest and the highest"),
    ],
)
def test_a_faulty_definition_is_refused(changes, message):
    given = {"name": "mine", "drift": lambda r, mu: mu * r, "diffusion": lambda r, sigma: sigma * r}
    with pytest.raises(rf.ModelError, match=message):
        rf.define_model(**given | changes)


def test_a_diffusion_that_is_never_positive_is_refused():
    rf.define_model("mine", lambda r, mu: mu, lambda r, sigma: -sigma * r)
    with pytest.raises(rf.ModelError, match="positive diffusion"):
        rf.fit(POSITIVE, "mine")


def test_the_models_command(capsys, monkeypatch):
    listed = json.loads(run_command(capsys, monkeypatch, "models", "--json").stdout)["models"]
    assert [model["name"] for model in listed] == list(MODELS)
    assert [model["name"] for model in listed if "ols" in model["methods"]] == ["vasicek"]
    text = run_command(capsys, monkeypatch, "models").stdout
    assert all(model.equation in text for model in MODELS.values())


def test_shift_density_and_profile_on_the_command_line(capsys, monkeypatch):
    arguments = [
        "fit",
        "us-tbill",
        "--start=1954",
        "--model=cir",
        "--shift=0.01",
        "--density=expansion",
        "--profile",
        "sigma",
    ]
    found = json.loads(run_command(capsys, monkeypatch, *arguments, "--json").stdout)
    exact = rf.fit(us_rates(), "cir", shift=0.01)
    assert (found["shift"], found["density"]) == (0.01, "expansion")
    assert found["profile"] == {"sigma": pytest.approx(exact.profile_interval("sigma")._asdict(), rel=1e-4)}
    assert "profile-likelihood intervals" in run_command(capsys, monkeypatch, *arguments).stdout
    mistake = run_command(capsys, monkeypatch, *arguments[:-1], "gamma")
    assert mistake.status == 2
    assert "no parameter 'gamma' to profile" in mistake.stderr
