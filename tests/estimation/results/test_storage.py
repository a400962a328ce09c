import functools
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ratefit as rf
from ratefit.estimation.bayes import compat
from ratefit.estimation.results.result import solution_of
from support import SAVED, monthly, us_fit, us_rates


def assert_holds(found, saved, where="fit"):
    """Everything that was saved is there, up to rounding; later releases may add keys."""
    if isinstance(saved, dict):
        for key, value in saved.items():
            assert_holds(found[key], value, f"{where}.{key}")
    elif isinstance(saved, list):
        for one, other in zip(found, saved, strict=True):
            assert_holds(one, other, where)
    else:
        assert found == (pytest.approx(saved, rel=1e-7, abs=1e-12) if isinstance(saved, float) else saved), (
            where
        )


@pytest.fixture
def posterior():
    return rf.load(SAVED / "v1-bayes.json")


@pytest.mark.parametrize("path", sorted(SAVED.glob("*.json")), ids=lambda path: path.stem)
def test_every_released_format_opens_whole(path):
    """The samples are as the release that introduced each version wrote them. Never rewrite them."""
    saved = json.loads(path.read_text())
    for key in ("format", "format_version", "state"):
        del saved[key]
    if path.stem == "v1-shifted":  # its long run was wrong: the lattice lost the mass at zero
        del saved["long_run"]
    fit = rf.load(path)
    # Files whose intervals name no method hold Wald's.
    wald = fit.idata is None and not any("method" in row for row in saved["estimates"].values())
    assert_holds(fit.to_dict(intervals="wald" if wald else "auto"), saved)


@pytest.mark.parametrize("path", sorted(SAVED.glob("curves/*.json")), ids=lambda path: path.stem)
def test_every_released_format_of_a_curve_fit_opens_whole(path):
    saved = json.loads(path.read_text())
    for key in ("format", "format_version", "state"):
        del saved[key]
    assert_holds(rf.load(path).to_dict(), saved)


@pytest.mark.parametrize(
    "make",
    [
        lambda: us_fit("vasicek", "ols"),
        lambda: us_fit("vasicek:3", "em"),
        lambda: rf.fit(us_rates(), "vasicek:2", fix={"theta": [np.nan, 0.05]}, starts=4, errors="hessian"),
        lambda: rf.fit(us_rates(), fix={"kappa": 0.1, "theta": 0.05, "sigma": 0.01}),
    ],
)
def test_a_fit_comes_back_the_same(make, tmp_path):
    fit = make()
    again = rf.load(fit.save(tmp_path / "new" / "fit.json"))
    assert again.to_dict() == fit.to_dict()
    assert again.smoothed_probs.equals(fit.smoothed_probs)
    assert str(again.summary()) == str(fit.summary())


def test_draws_come_back_the_same_and_saving_again_leaves_no_strays(posterior, tmp_path):
    path = tmp_path / "fit.json"
    again = rf.load(posterior.save(path))
    before, after = compat.to_groups(posterior.idata), compat.to_groups(again.idata)
    assert before.keys() == after.keys()
    assert all(before[name].equals(after[name]) for name in before)
    assert sorted(file.suffix for file in tmp_path.iterdir()) == [".json", ".nc"]
    us_fit("vasicek").save(path)
    assert list(tmp_path.iterdir()) == [path]


def test_overwriting_a_copy_keeps_the_originals_draws(posterior, tmp_path):
    original = posterior.save(tmp_path / "a.json")
    us_fit("vasicek").save(shutil.copy(original, tmp_path / "b.json"))
    assert rf.load(original).idata is not None


def test_an_interrupted_save_leaves_the_earlier_file_whole(tmp_path, monkeypatch):
    path = us_fit("vasicek").save(tmp_path / "fit.json")
    before = path.read_bytes()

    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("os.fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        us_fit("vasicek:2").save(path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda record: record.update(format_version=999), "Upgrade ratefit"),
        (lambda record: record.pop("format"), "not a saved fit"),
        (lambda record: record.pop("state"), "damaged: it lacks 'state'"),
        (lambda record: record["state"]["rates"]["values"].reverse(), "do not match their hash"),
        (lambda record: record["state"].update(transition=[[0.5, 0.5]]), "do not fit its model"),
        (lambda record: record["state"].update(draws="../other.nc"), "damaged"),
    ],
)
def test_a_damaged_file_says_what_is_wrong(spoil, cause, tmp_path):
    path = rf.fit(monthly(us_rates().values[:30])).save(tmp_path / "fit.json")
    record = json.loads(path.read_text())
    spoil(record)
    path.write_text(json.dumps(record))
    with pytest.raises(rf.DataError, match=cause):
        rf.load(path)


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        ("state.rates.periods", [1], "differ in number"),
        ("state.rates.index", [1, 2, 3], "differ in number"),
        ("state.rates.dt", -1, "no length"),
        ("state.rates.tick", 0.01, "two values for the tick"),
        ("state.rates.frequency", "hourly", "frequency is unknown"),
        ("state.transition", [[0.9, 0.9], [0.5, 0.1]], "not probabilities"),
        ("state.transition", [[1.5, -0.5], [0.5, 0.5]], "not probabilities"),
        ("state.transition", [[0.5, 0.5], [0.5, 0.5]], "two values for transition"),
        ("state.values.sd", [-0.001, -0.007], "sd is negative"),
        ("state.values.rho", [5, 5], "two values for rho"),
        ("state.values.rho", [10**400, 1], "damaged"),
        ("state.details", [], "wrong type"),
        ("converged", "yes", "wrong type"),
    ],
)
def test_an_edited_file_is_refused(place, value, cause, tmp_path):
    record = json.loads((Path(__file__).parents[2] / "saved" / "v1-em.json").read_text())
    *parents, key = place.split(".")
    functools.reduce(dict.get, parents, record)[key] = value
    (tmp_path / "fit.json").write_text(json.dumps(record))
    with pytest.raises(rf.DataError, match=cause):
        rf.load(tmp_path / "fit.json")


@pytest.mark.parametrize(
    ("name", "edit", "cause"),
    [
        (
            "v3-updated",
            lambda r: r["state"]["rates"]["regressors"]["GS10"].reverse(),
            "do not match their hashes",
        ),
        ("v3-updated", lambda r: r["state"]["rates"]["regressors"]["GS5"].pop(), "GS5 lacks a value"),
        ("v3-updated", lambda r: r["transition_regressors"].reverse(), "two values for logit"),
        ("v3-updated", lambda r: r["state"]["estimated_on"]["rates"]["values"].reverse(), "their hash"),
        ("curves/v1-factors", lambda r: r["state"]["yields"]["index"].reverse(), "dates are out of order"),
        (
            "curves/v1-factors",
            lambda r: r["state"]["covariance"][0].__setitem__(0, -1),
            "variance is negative",
        ),
        (
            "curves/v1-factors",
            lambda r: r["state"]["covariance"][0].__setitem__(1, 9),
            "correlation is beyond",
        ),
        ("curves/v1-factors", lambda r: r["state"].update(vectors=[]), "only part of a posterior"),
        ("curves/v1-factors", lambda r: r["state"]["yields"].update(notes=[1]), "are not text"),
        ("curves/v1-by-date", lambda r: r["state"]["yields"]["columns"].__setitem__(0, 1), "are not text"),
        ("curves/v1-by-date", lambda r: r["state"]["reach"].__setitem__(0, 99), "no maturity of its own"),
        (
            "curves/v2-updated",
            lambda r: r["state"]["yields"]["index"].__setitem__(-1, "2050-01-01"),
            "two spans",
        ),
        ("curves/v2-updated", lambda r: r["stderr"].update(kappa1=9), "do not agree"),
        ("curves/v2-updated", lambda r: r["options"].update(draws=9), "no option"),
        ("curves/v2-updated", lambda r: r.update(converged="yes"), "wrong type"),
    ],
)
def test_edited_regressors_and_curves_are_refused(name, edit, cause, tmp_path):
    edit(record := json.loads((SAVED / f"{name}.json").read_text()))
    (tmp_path / "fit.json").write_text(json.dumps(record))
    with pytest.raises(rf.DataError, match=cause):
        rf.load(tmp_path / "fit.json")


def test_the_first_curve_format_gains_intervals_and_can_be_saved_again(tmp_path):
    for name in ("v1-factors", "v1-bayes"):
        fit = rf.load(SAVED / "curves" / f"{name}.json")
        assert np.sqrt(np.diag(fit.covariance())[0]) == pytest.approx(fit.estimates()["stderr"].iloc[0])
        assert rf.load(fit.save(tmp_path / "fit.json")).to_dict() == fit.to_dict()


def test_a_fit_that_could_not_be_opened_is_not_saved(tmp_path):
    fit = us_fit("vasicek")
    path, solution = fit.save(tmp_path / "fit.json"), solution_of(fit)
    before = path.read_bytes()
    point = solution.point._replace(working_params=solution.point.working_params * [1, 1, -1])
    spoilt = rf.Fit(replace(solution, estimate=replace(solution.estimate, point=point)))
    with pytest.raises(rf.DataError, match="Nothing was saved"):
        spoilt.save(path)
    assert path.read_bytes() == before


def test_a_posterior_is_saved_through_a_link_under_the_home_folder(tmp_path, monkeypatch):
    posterior = rf.load(Path(__file__).parents[2] / "saved" / "v1-bayes.json")
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "kept").mkdir()
    (tmp_path / "latest.json").symlink_to("kept/fit.json")
    posterior.save("~/latest.json")
    for name in ("~/latest.json", "~/kept/fit.json"):
        assert rf.load(name).params.equals(posterior.params)


def test_missing_or_changed_draws_say_so(posterior, tmp_path):
    path = posterior.save(tmp_path / "fit.json")
    (draws,) = tmp_path.glob("*.nc")
    draws.write_bytes(draws.read_bytes()[:-1])
    with pytest.raises(rf.DataError, match="changed or cut short"):
        rf.load(path)
    draws.unlink()
    with pytest.raises(rf.DataError, match="must be kept in the same folder"):
        rf.load(path)


def test_caveats_keep_their_codes_and_a_file_without_codes_keeps_its_words(tmp_path):
    fit, path = us_fit("vasicek"), tmp_path / "fit.json"
    fit.save(path)
    caveats = solution_of(rf.load(path)).caveats
    assert caveats == solution_of(fit).caveats
    kinds = [(caveat.code, caveat.category) for caveat in caveats]
    assert kinds == [("averaged", rf.ApproximationWarning), ("unit-root", rf.FitWarning)]

    record = json.loads(path.read_text())
    del record["state"]["caveats"]
    path.write_text(json.dumps(record))
    assert rf.load(path).warnings == fit.warnings


@pytest.mark.parametrize(
    ("method", "options", "at_maximum"),
    [("mle", {}, True), ("gmm", {}, False), ("bias-corrected", {"replications": 25}, False)],
)
def test_whether_a_fit_is_at_the_maximum_is_known_from_old_files_too(tmp_path, method, options, at_maximum):
    fit = rf.fit(us_rates(), "vasicek", method, **options)
    record = json.loads(fit.save(tmp_path / "new.json").read_text())
    del record["state"]["at_maximum"]
    record["format_version"] = 2
    (tmp_path / "old.json").write_text(json.dumps(record))
    for each in (fit, rf.load(tmp_path / "new.json"), rf.load(tmp_path / "old.json")):
        assert solution_of(each).estimate.at_maximum is at_maximum
