import json
import pickle
from itertools import pairwise

import numpy as np
import pytest
from models import identities
from numpy.testing import assert_allclose
from scipy import integrate, stats

import dsge
from dsge import Prior
from dsge._core import engine
from dsge.estimation.priors.families import prior_as_json, prior_from_json, prior_table
from dsge.estimation.priors.laws import prior_of_law

POSITIVE = ["gamma", "inv_gamma", "inv_gamma2", "lognormal", "weibull"]


@pytest.mark.parametrize(
    ("family", "ends"),
    [
        *((family, {}) for family in ["normal", "beta", "uniform", *POSITIVE]),
        *((family, {"minimum": -0.5}) for family in POSITIVE),
        ("beta", {"minimum": 0.1, "maximum": 3}),
    ],
)
def test_the_density_has_the_mean_and_sd_that_were_asked_for(family, ends):
    prior = Prior(family, mean=0.4, sd=0.15, **ends)
    assert not ends or prior.support == pytest.approx((ends["minimum"], ends.get("maximum", np.inf)))
    pieces = [*prior.quantile([1e-13, 0.5, 0.999]), prior.support[1]]
    moments = [
        sum(integrate.quad(lambda x, k=k: x**k * np.exp(prior.log_density(x)), a, b)[0] for a, b in pairwise(pieces))
        for k in range(3)
    ]
    assert_allclose(moments, [1, 0.4, 0.4**2 + 0.15**2], rtol=1e-6)
    points = prior.quantile([0.01, 0.3, 0.99])
    assert_allclose(prior.log_density(points), prior.to_scipy().logpdf(points), rtol=1e-10)


def test_inv_gamma_is_for_a_standard_deviation():
    """With an infinite sd it has two degrees of freedom: the square is inverse gamma with shape 1."""
    expected = stats.invgamma(1, scale=0.1**2 / np.pi).logpdf(0.2**2) + np.log(2 * 0.2)
    assert Prior("inv_gamma", 0.1, np.inf).log_density(0.2) == pytest.approx(expected)


def test_bounds_cut_without_rescaling():
    prior = Prior("normal", 0, 1, lower=0, upper=1)
    assert prior.log_density([-0.1, 0.5, 1.1]).tolist() == pytest.approx([-np.inf, stats.norm.logpdf(0.5), -np.inf])
    assert prior.mass == pytest.approx(0.3413447)
    assert Prior("normal", 0, 1, lower=10).quantile(0.5) == pytest.approx(stats.truncnorm(10, np.inf).median())


@pytest.mark.parametrize(
    "arguments",
    [
        ("beta", 0.5, 0.6),
        ("gamma", -1, 1),
        ("normal", 0, 0),
        ("betta", 0.5, 0.1),
        ("normal", 0),
        ("beta", 0.5, 0.1, 2),
        ("beta", 0.5, 0.1, 0, 1, 3),
        ("gamma", 1, 1, None, None, None, 2),
        ("gamma", 1, 1, None, None, None, 0, 5),
        ("uniform", 1, 1, None, None, None, 0, 5),
        ("student_t", 0, 1),
    ],
)
def test_impossible_priors(arguments):
    with pytest.raises(dsge.ParameterError):
        Prior(*arguments)


def test_a_table_as_a_spreadsheet_saves_it(tmp_path):
    rows = ["rho;Beta;0,7;0,1;;0,99", "cor(a,b);uniform;;;-1;1", "sd(a);inv_gamma_pdf;0,1;Inf;NA;"]
    text = "\n".join(["Priors", "", "Parameter;Distribution;Mean;SD;Lower;Upper", *rows])
    (path := tmp_path / "priors.csv").write_text(text, encoding="utf-16")
    expected = {
        "rho": Prior("beta", 0.7, 0.1, upper=0.99),
        "cor(a, b)": Prior("uniform", lower=-1, upper=1),
        "sd(a)": Prior("inv_gamma", 0.1, np.inf),
    }
    assert dsge.read_priors(path) == expected
    path.write_text(text.replace("0,1;;", "0,9;;"))
    with pytest.raises(dsge.DataError, match=r"line 4 \(rho\): a beta prior needs"):
        dsge.read_priors(path)


def law(name, inner=None, **arguments):
    return {"name": name, "inner": inner, "arguments": arguments}


def by_formula(density):
    return type("Law", (), {"logpdf": staticmethod(lambda x: np.log(density(x)))})


LAWS = [
    (law("Beta", alpha=2, beta=5), stats.beta(2, 5)),
    (law("Beta", mu=0.25, nu=8), stats.beta(2, 6)),
    (law("BetaScaled", alpha=2, beta=5, lower=-1, upper=3), stats.beta(2, 5, -1, 4)),
    (law("Gamma", alpha=3, beta=4), stats.gamma(3, scale=0.25)),
    (law("Gamma", mu=2, sigma=1), stats.gamma(4, scale=0.5)),
    (law("Normal", mu=1, tau=4), stats.norm(1, 0.5)),
    (law("HalfNormal", sigma=0.3), stats.halfnorm(scale=0.3)),
    (law("HalfNormal", tau=25), stats.halfnorm(scale=0.2)),
    (law("Exponential", lam=2), stats.expon(scale=0.5)),
    (law("Exponential", scale=3), stats.expon(scale=3)),
    *((law("InverseGamma", alpha=alpha, beta=2), stats.invgamma(alpha, scale=2)) for alpha in (0.5, 1.9, 2, 3)),
    (law("LogNormal", mu=-1, sigma=0.5), stats.lognorm(0.5, scale=np.exp(-1))),
    (law("Uniform", lower=0, upper=2), stats.uniform(0, 2)),
    (law("Weibull", alpha=0.7, beta=2), stats.weibull_min(0.7, scale=2)),
    (law("StudentT", nu=3, mu=1, lam=4), stats.t(3, 1, 0.5)),
    (law("HalfStudentT", nu=3, sigma=2), by_formula(lambda x: 2 * stats.t(3, 0, 2).pdf(x))),
    (law("SkewStudentT", mu=1, sigma=2, a=3, b=5), stats.jf_skew_t(3, 5, 1, 2)),
    (law("SkewNormal", mu=1, sigma=0.1, alpha=5), stats.skewnorm(5, 1, 0.1)),
    (law("Cauchy", alpha=-1, beta=2), stats.cauchy(-1, 2)),
    (law("HalfCauchy", beta=2), stats.halfcauchy(0, 2)),
    (law("Laplace", mu=0.5, b=2), stats.laplace(0.5, 2)),
    (law("AsymmetricLaplace", q=0.8, mu=0.5, b=3), stats.laplace_asymmetric(2, 0.5, 3)),
    (law("Logistic", mu=0.5, s=2), stats.logistic(0.5, 2)),
    (law("LogLogistic", alpha=2, beta=3), by_formula(lambda x: 1.5 * (x / 2) ** 2 / (1 + (x / 2) ** 3) ** 2)),
    (law("LogitNormal", mu=1, sigma=2), by_formula(lambda x: stats.norm(1, 2).pdf(np.log(x / (1 - x))) / x / (1 - x))),
    (law("Gumbel", mu=1, beta=2), stats.gumbel_r(1, 2)),
    (law("Moyal", mu=1, sigma=2), stats.moyal(1, 2)),
    (law("ExGaussian", mu=1, sigma=2, nu=3), stats.exponnorm(1.5, 1, 2)),
    (law("ChiSquared", nu=3), stats.chi2(3)),
    (law("ScaledInverseChiSquared", nu=3, tau2=2), by_formula(lambda x: stats.chi2(3).pdf(6 / x) * 6 / x**2)),
    (law("Pareto", alpha=2, m=0.1), by_formula(lambda x: 0.02 / x**3)),
    (law("Wald", mu=1, phi=2), by_formula(lambda x: (np.pi * x**3) ** -0.5 * np.exp(-((x - 1) ** 2) / x))),
    (law("Kumaraswamy", a=2, b=3), by_formula(lambda x: 6 * x * (1 - x**2) ** 2)),
    (law("Triangular", lower=-1, c=0.5, upper=2), stats.triang(0.5, -1, 3)),
    (law("Truncated", law("Beta", alpha=2, beta=5), lower=-1, upper=1), stats.beta(2, 5)),
]


@pytest.mark.parametrize(("written", "same"), LAWS, ids=[written["name"] for written, _ in LAWS])
def test_densities_and_gradients_as_preliz_spells_them(written, same):
    prior, x = prior_of_law(written), np.array([0.2, 0.7])
    assert_allclose(prior.log_density(x), same.logpdf(x), atol=1e-10)
    slopes = engine.log_prior_gradients(prior_table([prior]), x[:, None].copy())[:, 0]
    assert_allclose(slopes, (same.logpdf(x + 1e-6) - same.logpdf(x - 1e-6)) / 2e-6, rtol=1e-6, atol=1e-7)
    kept = integrate.quad(lambda x: np.exp(prior.log_density(x)), *prior.quantile([0.2, 0.7]), epsrel=1e-5)[0]
    assert kept == pytest.approx(0.5, abs=1e-5)
    assert prior_from_json(json.loads(json.dumps(prior_as_json(prior), allow_nan=False))) == prior
    assert {pickle.loads(pickle.dumps(prior))} == {prior}


def test_the_gradient_outside_the_prior_is_not_a_number():
    table = prior_table([Prior("normal", 1, 2), Prior("gamma", 1, 1)])
    assert_allclose(engine.log_prior_gradients(table, np.array([[3.0, 1], [3, -1]])), [[-0.5, -1], [np.nan, np.nan]])


def test_priors_in_the_model_file():
    text = "a ~ Exponential(lambda=2) = 0.5; b ~ maxent(Normal(), lower=-1, upper=1) = 0.5;"
    priors = dsge.loads(identities("x[] = a * b;", "", text)).priors
    assert priors["a"] == Prior("gamma", 0.5, 0.5)
    assert (priors["b"].mean, priors["b"].sd) == pytest.approx((0, 1 / stats.norm.ppf(0.945)), abs=1e-5)


@pytest.mark.parametrize(
    ("inner", "lower", "upper", "member"),
    [
        (law("Beta"), 0.3, 0.8, lambda a, b: stats.beta(a, b)),
        (law("Gamma"), 0.2, 3, lambda a, b: stats.gamma(a, scale=b)),
        (law("InverseGamma"), 0.001, 0.05, lambda a, b: stats.invgamma(a, scale=b)),
        (law("Weibull"), 100, 300, lambda a, b: stats.weibull_min(a, scale=b)),
    ],
)
def test_maxent_beats_its_neighbours_with_the_same_mass(inner, lower, upper, member):
    found = prior_of_law(law("maxent", inner, lower=lower, upper=upper, mass=0.9)).to_scipy()
    assert found.cdf(upper) - found.cdf(lower) == pytest.approx(0.9, abs=1e-6)
    own = np.array([*found.args, found.kwds["scale"]][:2])
    # At a constrained maximum, the gradients of the entropy and of the mass point in opposite directions.
    slopes = np.array(
        [
            [up.entropy() - down.entropy(), np.diff(up.cdf([lower, upper]) - down.cdf([lower, upper]))[0]]
            for up, down in ((member(*own * (1 + h)), member(*own * (1 - h))) for h in 1e-5 * np.eye(2))
        ]
    )
    assert np.prod(slopes / np.linalg.norm(slopes, axis=0), axis=1).sum() == pytest.approx(-1, abs=1e-5)


def test_maxent_holds_stated_arguments_fixed():
    prior = prior_of_law(law("maxent", law("StudentT", nu=4), lower=1, upper=3, mass=0.9))
    assert prior.arguments == pytest.approx({"nu": 4, "mu": 2, "sigma": 1 / stats.t(4).ppf(0.95)}, abs=1e-4)
    prior = prior_of_law(law("maxent", law("Gamma", mu=2), lower=1, upper=5, mass=0.9))
    assert (prior.mean, np.diff(prior.to_scipy().cdf([1, 5]))[0]) == pytest.approx((2, 0.9))


@pytest.mark.parametrize(("mean", "lower", "upper"), [(0, -1, 1), (0.2, -1, 1), (0.2, -0.9, 0.9), (1.5, 1, 2)])
def test_a_beta_is_stretched_where_its_bounds_can_mean_nothing_else(mean, lower, upper):
    same = Prior("beta", mean, 0.3, lower, upper).to_scipy()
    assert (same.mean(), same.std(), *same.support()) == pytest.approx((mean, 0.3, lower, upper))


def test_loose_bounds_leave_a_beta_as_it_is_and_say_so():
    with pytest.warns(dsge.DsgeWarning, match="lies between 0 and 1"):
        prior = Prior("beta", 0.5, 0.1, -5, 5)
    assert prior.log_density(0.6) == pytest.approx(stats.beta(12, 12).logpdf(0.6))


def test_stored_priors_keep_their_meaning():
    first_format = prior_from_json(["beta", 0.5, 0.1, -1, 1, None])
    assert first_format.log_density([-0.1, 0.6]).tolist() == pytest.approx([-np.inf, stats.beta(12, 12).logpdf(0.6)])
    assert prior_from_json(prior_as_json(first_format)) == first_format
    assert prior_as_json(Prior("inv_gamma", 0.1, np.inf)) == {"distribution": "inv_gamma", "mean": 0.1, "sd": "inf"}


def test_a_table_in_dynares_words(tmp_path):
    rows = [
        "Name,Prior shape,Prior mean,Prior std. dev.,P3,P4",
        "stderr e,weibull_pdf,1,0.5,0.1,",
        '"corr a, b",beta,0,0.3,-1,1',
    ]
    (path := tmp_path / "priors.csv").write_text("\n".join(rows))
    assert dsge.read_priors(path) == {
        "sd(e)": Prior("weibull", 1, 0.5, minimum=0.1),
        "cor(a, b)": Prior("beta", 0, 0.3, minimum=-1, maximum=1),
    }
