"""Each continuous distribution of PyMC as a prior, against SciPy's density."""

import numpy as np
import pytest
from scipy import special, stats

import ratefit as rf
from ratefit.estimation.bayes import compat

compat.arviz()

import pymc as pm  # noqa: E402

from ratefit.estimation.bayes.density import uncompiled  # noqa: E402
from ratefit.estimation.bayes.distributions import prior_variable  # noqa: E402
from ratefit.estimation.bayes.sampler import sample_prior  # noqa: E402

UNLIMITED = (-np.inf, np.inf)
PLACED = {"mu": 0.4, "sigma": 0.5}
#: By name: the arguments, and a function in proportion to the density.
FAMILIES = {
    "AsymmetricLaplace": ({"kappa": 2, "mu": 0.4, "b": 4}, stats.laplace_asymmetric(2, 0.4, 0.25).pdf),
    "Beta": ({"alpha": 2, "beta": 3}, stats.beta(2, 3).pdf),
    "Cauchy": ({"alpha": 0.4, "beta": 0.5}, stats.cauchy(0.4, 0.5).pdf),
    "ChiSquared": ({"nu": 1}, stats.chi2(1).pdf),
    "ExGaussian": (PLACED | {"nu": 0.25}, stats.exponnorm(0.5, 0.4, 0.5).pdf),
    "Exponential": ({"lam": 2}, stats.expon(0, 0.5).pdf),
    "Flat": ({}, np.ones_like),
    "Gamma": ({"alpha": 2, "beta": 4}, stats.gamma(2, 0, 0.25).pdf),
    "Gumbel": ({"mu": 0.4, "beta": 0.5}, stats.gumbel_r(0.4, 0.5).pdf),
    "HalfCauchy": ({"beta": 0.5}, stats.halfcauchy(0, 0.5).pdf),
    "HalfFlat": ({}, lambda x: 1.0 * (x > 0)),
    "HalfNormal": ({"sigma": 0.5}, stats.halfnorm(0, 0.5).pdf),
    "HalfStudentT": ({"nu": 4, "sigma": 0.5}, lambda x: (x > 0) * stats.t(4, 0, 0.5).pdf(x)),
    "Interpolated": ({"x_points": [0, 0.25, 1], "pdf_points": [0, 3, 0]}, stats.triang(0.25).pdf),
    "InverseGamma": ({"alpha": 3, "beta": 1}, stats.invgamma(3).pdf),
    "Kumaraswamy": ({"a": 2, "b": 3}, lambda x: x * stats.beta(1, 3).pdf(x**2)),
    "Laplace": ({"mu": 0.4, "b": 0.5}, stats.laplace(0.4, 0.5).pdf),
    "Logistic": ({"mu": 0.4, "s": 0.5}, stats.logistic(0.4, 0.5).pdf),
    "LogitNormal": (PLACED, lambda x: stats.norm(0.4, 0.5).pdf(special.logit(x)) / (x * (1 - x))),
    "LogNormal": (PLACED, stats.lognorm(0.5, 0, np.exp(0.4)).pdf),
    "Moyal": (PLACED, stats.moyal(0.4, 0.5).pdf),
    "Normal": (PLACED, stats.norm(0.4, 0.5).pdf),
    "NormalMixture": (
        {"w": [0.25, 0.75], "mu": [0, 1], "sigma": 1},
        lambda x: stats.norm.pdf(x) + 3 * stats.norm.pdf(x, 1),
    ),
    "Pareto": ({"alpha": 2, "m": 0.3}, stats.pareto(2, 0, 0.3).pdf),
    "Rice": ({"nu": 0.25, "sigma": 0.5}, stats.rice(0.5, 0, 0.5).pdf),
    "SkewNormal": (PLACED | {"alpha": 2}, stats.skewnorm(2, 0.4, 0.5).pdf),
    "SkewStudentT": (PLACED | {"a": 2, "b": 3}, stats.jf_skew_t(2, 3, 0.4, 0.5).pdf),
    "StudentT": (PLACED | {"nu": 4}, stats.t(4, 0.4, 0.5).pdf),
    "Triangular": ({"lower": -1, "c": 0.5, "upper": 1}, stats.triang(0.75, -1, 2).pdf),
    "TruncatedNormal": (PLACED | {"upper": 0.9}, stats.truncnorm(-np.inf, 1, 0.4, 0.5).pdf),
    "Uniform": ({"lower": -1, "upper": 2}, stats.uniform(-1, 3).pdf),
    "VonMises": ({"mu": 0.4, "kappa": 2}, stats.vonmises(2, 0.4).pdf),
    "Wald": ({"mu": 0.5, "lam": 1}, stats.invgauss(0.5).pdf),
    "Weibull": ({"alpha": 2, "beta": 0.5}, stats.weibull_min(2, 0, 0.5).pdf),
}


def test_the_table_has_every_continuous_distribution():
    assert set(pm.distributions.continuous.__all__) - set(FAMILIES) <= {"PolyaGamma"}  # it needs a package


TRUNCATED = ("Gamma", "HalfFlat", "Interpolated", "LogitNormal", "SkewNormal", "Triangular")


@pytest.mark.parametrize(
    ("name", "limits", "truncate"),
    [
        ("LogitNormal", UNLIMITED, False),
        *((name, (0.2, np.inf), False) for name in FAMILIES),
        *((name, (0.2, 0.8), True) for name in TRUNCATED),
    ],
)
def test_a_prior_has_its_density_wherever_a_sampler_can_step(name, limits, truncate):
    arguments, density = FAMILIES[name]
    with pm.Model() as model, uncompiled():
        variable = prior_variable("x", {"dist": name, **arguments}, limits, truncate, shape=(4,))
        outputs = [*model.replace_rvs_by_values([variable]), *model.logp(jacobian=False, sum=False)]
        point = {model.value_vars[0].name: np.array([-1.5, -0.5, 0.25, 1.5])}
        values, logp = model.compile_fn(outputs, inputs=model.value_vars)(point)
    assert ((limits[0] < values) & (values < limits[1])).all()
    assert np.ptp(logp - np.log(density(values))) < 1e-7
    if truncate and "Flat" not in name:
        drawn = sample_prior(model, 5, 0)["x"]
        assert limits[0] <= drawn.min() < drawn.max() <= limits[1]


def test_a_prior_without_a_distribution_function_is_truncated_too():
    with pm.Model() as model:
        prior = {"dist": "SkewNormal", **PLACED, "alpha": 2, "lower": 0.5, "upper": 1.5}
        prior_variable("x", prior, UNLIMITED, shape=(500,))
    law, drawn = stats.skewnorm(2, 0.4, 0.5), sample_prior(model, 1, 0)["x"].to_numpy().ravel()
    shares = (law.cdf(drawn) - law.cdf(0.5)) / (law.cdf(1.5) - law.cdf(0.5))
    assert stats.kstest(shares, "uniform").pvalue > 0.001


def test_what_cannot_be_drawn_is_nan_and_the_rest_is_drawn():
    with pm.Model() as model:
        scale = pm.HalfFlat("scale", shape=2)
        pm.Deterministic("doubled", 2 * pm.Normal("child", 0, scale))
        pm.CustomDist("only_a_density", logp=lambda value: -(value**2))
        pm.Normal("proper", 5, 1e-3)
    drawn = sample_prior(model, 3, 0)
    assert all(drawn[name].isnull().all() for name in ("scale", "child", "doubled", "only_a_density"))
    assert drawn["child"].shape == (1, 3, 2)
    np.testing.assert_allclose(drawn["proper"], 5, atol=0.01)


@pytest.mark.parametrize(
    ("prior", "cause"),
    [
        ({"dist": "Poisson", "mu": 1}, "no continuous PyMC distribution"),
        ({"dist": "HurdleGamma", "psi": 0.5, "alpha": 1, "beta": 1}, "no continuous PyMC distribution"),
        ({"dist": "Pareto", "alpha": 1}, "missing .* 'm'"),
        ({"dist": "Uniform", "lower": 2, "upper": 3}, "allows no value between 0 and 1"),
    ],
)
def test_an_unusable_prior_names_its_cause(prior, cause):
    with pm.Model(), pytest.raises(rf.ModelError, match=cause):
        prior_variable("x", prior, (0, 1))
